//! Free motions: those that no force resists.
//!
//! They are the solutions y = z with (K + N) z = 0, and the steady drifts y = w + z t that go with
//! them. Their eigenvalues are zero and mostly defective, so rounding would scatter them by √ε and
//! make some look unstable. They are therefore divided out of the state matrix beforehand.

use crate::System;
use crate::system::clean_product;
use kreisel_numerics::dense::{Complex, Echelon, Factors, Matrix, equilibrate};

#[derive(Clone, Debug, Default)]
pub struct FreeMotions {
    /// For each, the coordinate in which it is 1 and the other ones of its kind are 0.
    pub leaders: Vec<usize>,
    /// One column for each that stands still. The others, which come last, circle in spinning axes.
    pub shapes: Matrix,
    /// Columns of coordinates above rates.
    circling: Matrix,
    /// The rows that annul the stiffness, and a matrix that solves with it where that is possible.
    left: Matrix,
    inverse: Matrix,
}

/// Scales for the stiffness, and the pivot below which it then counts as singular.
fn scales(system: &System) -> ([Vec<f64>; 2], f64) {
    let n = system.size() as f64;
    match &system.scales {
        Some(scales) => {
            let rows = scales.forces.iter().map(|&force| if force > 0.0 { 1.0 / force } else { 1.0 }).collect();
            ([rows, scales.coordinates.clone()], 5e-14 * n.sqrt())
        }
        None => (equilibrate(&system.stiffness), 8.0 * f64::EPSILON * n.powf(0.75)),
    }
}

/// The null vectors of a scaled matrix, in the units before scaling, and their leading columns.
fn null_space(echelon: &Echelon, columns: &[f64]) -> (Matrix, Vec<usize>) {
    let (n, null) = (columns.len(), echelon.null_space());
    let leaders: Vec<usize> = echelon.free_columns().into_iter().filter(|&j| j < n).collect();
    let entry =
        |i, k: usize| if null[(i, k)].abs() < 1e-14 { 0.0 } else { null[(i, k)] * columns[i] / columns[leaders[k]] };
    (Matrix::from_fn(n, leaders.len(), entry), leaders)
}

impl FreeMotions {
    pub fn none(size: usize) -> Self {
        Self { shapes: Matrix::zeros(size, 0), circling: Matrix::zeros(2 * size, 0), ..Self::default() }
    }

    pub fn find(system: &System) -> Self {
        let (n, ([rows, columns], least)) = (system.size(), scales(system));
        let mut free = Self::none(n);
        if Factors::with_scales(&system.stiffness, [rows.clone(), columns.clone()]).clearance() < 1e-8 {
            let mut echelon = Echelon::new(system.stiffness.scaled(&rows, &columns).beside(&Matrix::identity(n)));
            // Of equal pivots the later one is taken, which leaves the earlier coordinates to lead.
            echelon.eliminate(least, |_, j| if j < n { 1.0 + 0.01 * j as f64 / n as f64 } else { 0.0 });
            (free.shapes, free.leaders) = null_space(&echelon, &columns);
            let operation = |row: usize, i: usize| {
                Some(echelon.matrix[(row, n + i)]).filter(|x| x.abs() > 1e-14).unwrap_or(0.0) * rows[i]
            };
            let empty = echelon.free_rows();
            free.left = Matrix::from_fn(empty.len(), n, |k, i| operation(empty[k], i));
            free.inverse = Matrix::zeros(n, n);
            for &(row, j) in &echelon.pivots {
                (0..n).for_each(|i| free.inverse[(j, i)] = operation(row, i) * columns[j]);
            }
        }
        if let Some(turning) = &system.turning {
            free.add_circling(system, turning, &rows, &columns);
        }
        free
    }

    /// Finds the tilts of a spinning body that change no force as they turn with y' = S y.
    fn add_circling(&mut self, system: &System, turning: &Matrix, rows: &[f64], columns: &[f64]) {
        let (n, unit) = (system.size(), turning.clone() * (1.0 / turning.largest()));
        let forces = &(&system.mass * turning + &system.damping) * turning + &system.stiffness;
        let once = &forces * &unit;
        let both = once.scaled(rows, columns).above(&(&once * &unit).scaled(rows, columns));
        let tilts = &unit * &null_space(&Echelon::of(both, n, 1e-11), columns).0;
        let independent = Echelon::of(tilts.adjoint(), n, 1e-9);
        for &(row, leader) in &independent.pivots {
            let tilt = independent.matrix.row(row);
            self.circling.push_column(&[tilt.as_slice(), &turning.times(&tilt)].concat());
            self.leaders.push(leader);
        }
    }

    /// Keeps those of [`Self::shapes`] that `is_free` confirms. Returns how many it did not.
    pub fn retain(&mut self, mut is_free: impl FnMut(&[f64]) -> bool) -> usize {
        let still = self.shapes.columns();
        let kept: Vec<usize> =
            (0..self.leaders.len()).filter(|&k| k >= still || is_free(self.shapes.column(k))).collect();
        self.shapes = self.shapes.select_columns(kept.iter().copied().filter(|&k| k < still));
        self.leaders = kept.iter().map(|&k| self.leaders[k]).collect();
        still - self.shapes.columns()
    }

    /// Leaders for the shapes among the coordinates of a larger system, of which this `basis` spans a part.
    pub fn leaders_in(&self, basis: &Matrix) -> Vec<usize> {
        let shapes = (basis * &self.shapes).adjoint();
        let (n, mut echelon) = (shapes.columns(), Echelon::new(shapes));
        echelon.eliminate(0.0, |_, j| 1.0 - 0.01 * j as f64 / n as f64);
        let mut leaders: Vec<usize> = echelon.pivots.iter().map(|pivot| pivot.1).collect();
        leaders.sort_unstable();
        leaders
    }

    /// How many null vectors of the stiffness were not retained.
    pub(crate) fn unconfirmed(&self) -> usize {
        self.left.rows() - self.shapes.columns()
    }

    /// A basis of all free motions, as coordinates above rates.
    pub(crate) fn basis(&self, system: &System) -> Matrix {
        let (n, k) = (system.size(), self.shapes.columns());
        if k == 0 {
            return self.circling.clone();
        }
        // A drift is possible where the forces of its velocity can be held by the stiffness.
        let (forces, abs) = (&system.damping * &self.shapes, |matrix: &Matrix| matrix.map(f64::abs));
        let mut sizes = abs(&system.damping);
        if let Some(scales) = &system.scales {
            sizes.add_scaled(5e-3, &Matrix::from_fn(n, n, |i, j| scales.dampings[i] / scales.coordinates[j]));
        }
        let (unheld, terms) = (&self.left * &forces, &abs(&self.left) * &(&sizes * &abs(&self.shapes)));
        let [rows, columns] = equilibrate(&terms);
        let drifts = null_space(&Echelon::of(unheld.scaled(&rows, &columns), k, 1e-11), &columns).0;
        let rates = clean_product(&self.shapes, &drifts);
        let offsets = &self.inverse * &clean_product(&system.damping, &rates) * -1.0;
        self.shapes.above(&Matrix::zeros(n, k)).beside(&offsets.above(&rates)).beside(&self.circling)
    }
}

/// A state matrix with an invariant subspace divided out. The states `pivots` give way to the
/// subspace's own coordinates, and the `rest` are counted from it.
pub(crate) struct Quotient {
    pub matrix: Matrix,
    pivots: Vec<usize>,
    rest: Vec<usize>,
    /// The subspace's basis in the rows of the rest; in those of the pivots it is the identity.
    basis: Matrix,
    /// The rows of the pivots, in the columns of the rest, and the motion within the subspace.
    coupling: Matrix,
    inner: Matrix,
}

impl Quotient {
    /// `motions` are coordinates above rates, and `sizes` those of the coordinates, then of the rates.
    pub fn new(a: Matrix, states: &[(usize, bool)], motions: &Matrix, sizes: &[f64]) -> Self {
        let (n, count) = (states.len(), motions.columns());
        if count == 0 {
            let (basis, coupling) = (Matrix::zeros(n, 0), Matrix::zeros(0, n));
            return Self {
                matrix: a,
                pivots: Vec::new(),
                rest: (0..n).collect(),
                basis,
                coupling,
                inner: Matrix::default(),
            };
        }
        let place = |state: usize| states[state].0 + usize::from(states[state].1) * motions.rows() / 2;
        let transposed = Matrix::from_fn(count, n, |k, state| motions[(place(state), k)] / sizes[place(state)]);
        let lengths: Vec<f64> =
            (0..count).map(|k| 1.0 / kreisel_numerics::largest(transposed.row(k)).max(1e-300)).collect();
        let echelon = Echelon::of(transposed.scaled(&lengths, &vec![1.0; n]), n, 1e-12);
        let (pivots, rest): (Vec<usize>, _) =
            (echelon.pivots.iter().map(|pivot| pivot.1).collect(), echelon.free_columns());
        let basis = Matrix::from_fn(rest.len(), pivots.len(), |i, k| {
            echelon.matrix[(echelon.pivots[k].0, rest[i])] * sizes[place(rest[i])] / sizes[place(pivots[k])]
        });
        let coupling = a.select(&pivots, &rest);
        let onto_rest = Matrix::identity(rest.len()).beside(&(basis.clone() * -1.0));
        let matrix = clean_product(&onto_rest, &a.select(&rest, &rest).above(&coupling));
        let inner = a.select(&pivots, &pivots) + &(&coupling * &basis);
        Self { matrix, pivots, rest, basis, coupling, inner }
    }

    /// Of a system's state matrix by its free motions.
    pub fn of(a: Matrix, states: &[(usize, bool)], system: &System, free: &FreeMotions) -> Self {
        let pencil = crate::pencil::Pencil::new(system);
        let sizes: Vec<f64> =
            [1.0, pencil.rate].iter().flat_map(|rate| pencil.columns.iter().map(move |size| size * rate)).collect();
        Self::new(a, states, &free.basis(system), &sizes)
    }

    /// A right eigenvector of the whole matrix. It is not finite if the subspace has that eigenvalue too.
    pub fn right(&self, value: Complex, reduced: &[Complex]) -> Vec<Complex> {
        let mut shifted = self.inner.complex() * -1.0;
        shifted.add_to_diagonal(value);
        let within = Factors::new(&shifted).solve_vector(&self.coupling.complex().times(reduced));
        let carried = self.basis.complex().times(&within);
        self.merged(&within, reduced.iter().zip(carried).map(|(own, carried)| own + carried))
    }

    pub fn left(&self, reduced: &[Complex]) -> Vec<Complex> {
        self.merged(&(self.basis.adjoint().complex() * -1.0).times(reduced), reduced.iter().copied())
    }

    fn merged(&self, at_pivots: &[Complex], rest: impl Iterator<Item = Complex>) -> Vec<Complex> {
        let mut whole = vec![Complex::ZERO; self.pivots.len() + self.rest.len()];
        self.pivots
            .iter()
            .chain(&self.rest)
            .zip(at_pivots.iter().copied().chain(rest))
            .for_each(|(&i, x)| whole[i] = x);
        whole
    }
}
