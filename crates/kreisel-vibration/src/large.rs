//! The lowest modes of a large sparse system, through a small dense one that has them too.
//!
//! The basis holds the coordinates of a block Krylov sequence of the shifted and inverted first-order
//! form (Bai and Su, *SOAR: a second-order Arnoldi method for the solution of the quadratic eigenvalue
//! problem*), and of its adjoint. It grows until the wanted modes meet the full equations.

use crate::modes::{self, Mode};
use crate::pencil::typical_rate;
use crate::{FreeMotions, Scales, System, Trouble};
use kreisel_numerics::dense::{Complex, Matrix, norm};
use kreisel_numerics::sparse::{Sparse, SparseLu};

/// An eigenvalue may be repeated this often.
const BLOCK: usize = 8;
const MAX_BASIS: usize = 1_200;
/// A wanted mode is done when its correction by inverse iteration is this share of it.
const CONVERGED: f64 = 1e-7;

#[derive(Clone, Debug)]
pub struct SparseSystem {
    /// The coefficients of y, y' and y''.
    pub terms: [Sparse; 3],
}

/// y = basis · (the small system's coordinates)
pub struct Projection {
    pub basis: Matrix,
    pub system: System,
}

impl SparseSystem {
    pub fn size(&self) -> usize {
        self.terms[0].rows()
    }

    pub fn to_dense(&self) -> System {
        System::new(self.terms[2].to_dense(), self.terms[1].to_dense(), self.terms[0].to_dense())
    }

    /// As [`System::without`].
    pub fn without(mut self, [no_d, no_g, no_n]: [bool; 3]) -> Self {
        let n = self.size();
        let has_mass: Vec<bool> = (0..n).map(|j| self.terms[2].column(j).any(|entry| entry.1 != 0.0)).collect();
        for (term, no_symmetric, no_skew) in
            [(0, false, no_n), (1, no_d, no_g)].into_iter().filter(|entry| entry.1 || entry.2)
        {
            let [symmetric, skew] = [no_symmetric, no_skew].map(|is_left_out| if is_left_out { 0.0 } else { 0.5 });
            let parts = |(i, j, x): (usize, usize, f64)| {
                if has_mass[i] && has_mass[j] {
                    [(i, j, (symmetric + skew) * x), (j, i, (symmetric - skew) * x)]
                } else {
                    [(i, j, x), (i, j, 0.0)]
                }
            };
            self.terms[term] = Sparse::new(n, n, self.terms[term].entries().flat_map(parts));
        }
        self
    }

    /// For each coordinate the factor that brings its diagonal terms near 1, and the typical rate.
    pub(crate) fn scales(&self) -> (Vec<f64>, f64) {
        let diagonal = |i: usize| self.terms.each_ref().map(|term| term.get(i, i).abs());
        let rate = typical_rate((0..self.size()).map(diagonal));
        let scale =
            |[k, d, m]: [f64; 3]| Some((m + (d + k / rate) / rate).sqrt().recip()).filter(|scale| scale.is_normal());
        ((0..self.size()).map(|i| scale(diagonal(i)).unwrap_or(1.0)).collect(), rate)
    }

    /// Symmetric and skew parts stay exactly so.
    pub fn onto(&self, basis: &Matrix) -> System {
        let [k, d, m] = self.terms.each_ref().map(|term| {
            let transposed = term.transposed();
            let [symmetric, skew] = [(0, 0.5), (1, -0.5)].map(|(part, sign)| {
                let half = Sparse::sum(&[(0.5, term), (sign, &transposed)]);
                basis.adjoint_times(&half.times(basis)).symmetric_and_skew()[part].clone()
            });
            symmetric + &skew
        });
        System::new(m, d, k)
    }

    /// A small system whose `count` lowest modes are those of this one.
    pub fn project(&self, count: usize) -> Result<Projection, Trouble> {
        let (n, (scales, rate)) = (self.size(), self.scales());
        let lu = SparseLu::new(&self.terms.each_ref()).ok_or(Trouble::NotConverged)?;
        // The shift is just large enough to make a free structure's matrix regular.
        let shift = 3e-7 * rate;
        let solve = lu.factor(&[1.0, shift, shift * shift].map(Complex::from)).ok_or(Trouble::NotConverged)?;
        let adjoint = self.terms.each_ref().map(Sparse::transposed);
        let mut sequences = vec![Sequence::new(&self.terms, false, &scales)];
        sequences.extend((adjoint != self.terms).then(|| Sequence::new(&adjoint, true, &scales)));
        let (mut basis, mut wanted) = (Matrix::zeros(n, 0), 3 * count + 4 * BLOCK);
        let [stiffest, most_damped] = [0, 1].map(|k| {
            kreisel_numerics::largest(self.terms[k].entries().map(|(i, j, value)| value * scales[i] * scales[j]))
        });
        while wanted * sequences.len() <= MAX_BASIS {
            while sequences[0].basis.columns() < 2 * wanted {
                let before = sequences[0].basis.columns();
                for sequence in &mut sequences {
                    extend(&mut basis, &sequence.advance(&solve, shift, rate)?);
                }
                if sequences[0].basis.columns() == before || basis.columns() >= wanted * sequences.len() {
                    break;
                }
            }
            let (r, unscaled) = (basis.columns(), basis.scaled(&scales, &vec![1.0; basis.columns()]));
            let system = System {
                scales: Some(Scales {
                    forces: vec![0.003 * stiffest; r],
                    dampings: vec![0.003 * most_damped; r],
                    coordinates: vec![1.0; r],
                }),
                ..self.onto(&unscaled)
            };
            let lowest = modes::modes(&system, &FreeMotions::find(&system))?;
            // One more than is wanted shows that none has been skipped.
            let has_converged = |mode: &Mode| {
                let shape = unscaled.times_complex(&Matrix::from_columns(r, [&mode.right]));
                let mut correction = self.forces(mode.value, &shape);
                solve(&mut correction, false);
                let outside = remainder(&basis, &correction, &scales);
                outside <= CONVERGED * norm(&mode.right)
                    || self.residual(mode.value, shape.entries()) < 2.0 * f64::EPSILON
            };
            if lowest.iter().take(count + 1).all(has_converged) {
                return Ok(Projection { basis: unscaled, system });
            }
            wanted += wanted / 2;
        }
        Err(Trouble::NotConverged)
    }

    fn forces(&self, value: Complex, shapes: &Matrix<Complex>) -> Matrix<Complex> {
        let mut forces = Matrix::zeros(shapes.rows(), shapes.columns());
        self.terms.iter().zip(0..).for_each(|(term, power)| forces.add_scaled(value.powi(power), &term.times(shapes)));
        forces
    }

    /// As [`Mode::residual`], of a right vector in all coordinates.
    pub fn residual(&self, value: Complex, shape: &[Complex]) -> f64 {
        let (n, (scales, _)) = (self.size(), self.scales());
        let norm_1 = |term: &Sparse| {
            kreisel_numerics::largest(
                (0..n).map(|j| term.column(j).map(|(i, x)| x.abs() * scales[i] * scales[j]).sum()),
            )
        };
        let size: f64 = self.terms.iter().zip(0..).map(|(term, power)| norm_1(term) * value.norm().powi(power)).sum();
        let forces = self.forces(value, &Matrix::from_columns(n, [shape])).scaled(&scales, &[1.0]);
        norm(forces.entries())
            / (size * norm(&shape.iter().zip(&scales).map(|(x, scale)| x / scale).collect::<Vec<_>>()))
    }
}

/// The length of what the basis lacks of a vector, in scaled coordinates.
fn remainder(basis: &Matrix, vector: &Matrix<Complex>, scales: &[f64]) -> f64 {
    let parts = Matrix::from_fn(vector.rows(), 2, |i, k| [vector[(i, 0)].re, vector[(i, 0)].im][k] / scales[i]);
    norm((basis * &basis.adjoint_times(&parts) - &parts).entries())
}

/// Adds what is new in the vectors to an orthonormal basis, and returns that.
fn extend(basis: &mut Matrix, vectors: &Matrix) -> Matrix {
    let without = |basis: &Matrix, vectors: Matrix| {
        let along = basis * &basis.adjoint_times(&vectors);
        vectors - &along
    };
    let (rest, mut new) = (without(basis, without(basis, vectors.clone())), Matrix::zeros(basis.rows(), 0));
    for k in 0..rest.columns() {
        let vector = without(&new, without(&new, rest.select_columns([k])));
        let length = norm(vector.entries());
        if length > 1e-13 * norm(vectors.column(k)) {
            let vector =
                if length < 0.01 * norm(rest.column(k)) { without(&new, without(basis, vector)) } else { vector };
            new.push_column((vector * (1.0 / length)).entries());
        }
    }
    (0..new.columns()).for_each(|k| basis.push_column(new.column(k)));
    new
}

/// Orthonormal vectors of scaled coordinates above scaled rates.
struct Sequence<'a> {
    terms: &'a [Sparse; 3],
    is_adjoint: bool,
    scales: &'a [f64],
    basis: Matrix,
    newest: Matrix,
}

impl<'a> Sequence<'a> {
    fn new(terms: &'a [Sparse; 3], is_adjoint: bool, scales: &'a [f64]) -> Self {
        let (rows, mut random) = (2 * scales.len(), fastrand::Rng::with_seed(0));
        Self {
            terms,
            is_adjoint,
            scales,
            basis: Matrix::zeros(rows, 0),
            newest: Matrix::from_fn(rows, 2 * BLOCK, |_, _| random.f64() - 0.5),
        }
    }

    /// Returns the scaled coordinates of the next block.
    fn advance(
        &mut self,
        solve: &impl Fn(&mut Matrix<Complex>, bool),
        shift: f64,
        rate: f64,
    ) -> Result<Matrix, Trouble> {
        // The low modes are far slower than the typical rate.
        let (n, count, unit) = (self.scales.len(), self.newest.columns(), 1e-3 * rate);
        let [coordinates, rates] = [(0, 1.0), (n, unit)]
            .map(|(first, unit)| Matrix::from_fn(n, count, |i, k| self.newest[(first + i, k)] * self.scales[i] * unit));
        let mut next = (self.terms[2].times(&(coordinates.clone() * shift + &rates))
            + &self.terms[1].times(&coordinates))
            .complex();
        solve(&mut next, self.is_adjoint);
        let entry = |i: usize, k: usize| match i.checked_sub(n) {
            None => -next[(i, k)].re / self.scales[i],
            Some(i) => (coordinates[(i, k)] - shift * next[(i, k)].re) / (self.scales[i] * unit),
        };
        let block =
            Some(Matrix::from_fn(2 * n, count, entry)).filter(Matrix::is_finite).ok_or(Trouble::NotConverged)?;
        self.newest = extend(&mut self.basis, &block);
        Ok(self.newest.select_rows(&(0..n).collect::<Vec<_>>()))
    }
}
