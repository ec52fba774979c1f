//! The system in first order: x' = A x + B u, with the outputs C x + D₀ u + D₁ u' + D₂ u'' + ….
//!
//! With a singular mass matrix, some equations of E x' = A x + B u are algebraic. They are solved for
//! as many states, which are put into the other equations, until E is regular. That covers massless
//! nodes and Lagrange multipliers alike, and leaves no infinite eigenvalue.
//!
//! Where a derivative of an input acts, as through a damper on a moving base, x is the state less
//! the share that follows that input at once.

use crate::system::clean_product;
use crate::{Ports, System, Trouble};
use kreisel_numerics::dense::{Echelon, Factors, Matrix, equilibrate};

/// An equilibrated matrix with a pivot below this is singular.
const SINGULAR: f64 = 1e-13;

#[derive(Clone, Debug)]
pub struct StateSpace {
    /// For each state its coordinate, and whether it is that coordinate's rate.
    pub states: Vec<(usize, bool)>,
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    /// The coefficients of u, u' and so on: at least one.
    pub d: Vec<Matrix>,
}

/// A polynomial in d/dt, by rising powers.
type Operator = Vec<Matrix>;

fn add_term(operator: &mut Operator, power: usize, term: &Matrix) {
    while operator.len() <= power {
        operator.push(Matrix::zeros(term.rows(), term.columns()));
    }
    operator[power].add_scaled(1.0, term);
}

impl StateSpace {
    pub fn new(system: &System, ports: &Ports) -> Result<Self, Trouble> {
        let coordinates = Self::of_coordinates(system, &ports.forces)?;
        let mut c = Matrix::zeros(ports.output_count(), coordinates.states.len());
        let mut d = Operator::new();
        // Horner's scheme in d/dt.
        for output in ports.outputs.iter().rev() {
            d.insert(0, &c * &coordinates.b);
            c = &c * &coordinates.a + &(output * &coordinates.c);
            coordinates.d.iter().enumerate().for_each(|(power, term)| add_term(&mut d, power, &(output * term)));
        }
        for (power, term) in ports.direct.iter().enumerate() {
            for (own, &more) in d[power].entries_mut().iter_mut().zip(term.entries()) {
                *own = if (*own + more).abs() <= 1e-13 * more.abs() { 0.0 } else { *own + more };
            }
        }
        while d.len() > 1 && d.last().is_some_and(Matrix::is_zero) {
            d.pop();
        }
        Ok(Self { c, d, ..coordinates })
    }

    /// Without inputs, and with the coordinates as outputs.
    pub fn unforced(system: &System) -> Result<Self, Trouble> {
        Self::of_coordinates(system, &[Matrix::zeros(system.size(), 0)])
    }

    /// With the coordinates as outputs, and the force Σ forces[k] u⁽ᵏ⁾.
    pub(crate) fn of_coordinates(system: &System, forces: &[Matrix]) -> Result<Self, Trouble> {
        let (form, n) = (Form::new(system), system.size());
        let (states, leading) = (form.states(), Factors::new(&form.leading(system)));
        let (c, d) =
            (Matrix::from_fn(n, states.len(), |i, j| f64::from(i == j)), vec![Matrix::zeros(n, forces[0].columns())]);
        let (mut space, mut b) = if leading.clearance() > SINGULAR {
            let b: Operator = forces.iter().map(|force| form.spread(&leading.solve(force))).collect();
            (Self { states, a: form.state_matrix(&leading.solve(&form.right(system))), b: Matrix::default(), c, d }, b)
        } else {
            Descriptor::new(system, &form, forces, c, d).reduced(&form)?
        };
        while let Some(highest) = b.pop() {
            let Some(power) = b.len().checked_sub(1) else {
                space.b = highest;
                break;
            };
            b[power].add_scaled(1.0, &(&space.a * &highest));
            add_term(&mut space.d, power, &(&space.c * &highest));
        }
        if space.a.is_finite() { Ok(space) } else { Err(Trouble::NotConverged) }
    }

    /// The state that has these coordinates and rates, where no input acts.
    pub fn state(&self, coordinates: &[f64], rates: &[f64]) -> Vec<f64> {
        self.states.iter().map(|&(i, is_rate)| if is_rate { rates[i] } else { coordinates[i] }).collect()
    }
}

/// Which coordinates have a rate among the states. All coordinates come first.
#[derive(PartialEq)]
pub(crate) struct Form {
    massive: Vec<usize>,
    /// For each coordinate, the state whose derivative is its highest one.
    highest: Vec<usize>,
}

impl Form {
    pub fn new(system: &System) -> Self {
        let (n, massive) = (system.size(), system.massive());
        let mut highest: Vec<usize> = (0..n).collect();
        massive.iter().zip(n..).for_each(|(&j, state)| highest[j] = state);
        Self { massive, highest }
    }

    pub fn states(&self) -> Vec<(usize, bool)> {
        (0..self.highest.len()).map(|j| (j, false)).chain(self.massive.iter().map(|&j| (j, true))).collect()
    }

    /// The coefficients of the highest derivatives.
    pub fn leading(&self, system: &System) -> Matrix {
        let column =
            |(j, &state): (usize, &usize)| if state == j { system.damping.column(j) } else { system.mass.column(j) };
        Matrix::from_columns(system.size(), self.highest.iter().enumerate().map(column))
    }

    /// The other terms, on the right-hand side and by states.
    pub fn right(&self, system: &System) -> Matrix {
        let by_coordinates = (0..system.size()).map(|j| system.stiffness.column(j));
        let by_rates = self.massive.iter().map(|&j| system.damping.column(j));
        Matrix::from_columns(system.size(), by_coordinates.chain(by_rates)) * -1.0
    }

    /// From rows for the highest derivatives to rows for the states' derivatives.
    fn spread(&self, highest: &Matrix) -> Matrix {
        let mut spread = Matrix::zeros(self.highest.len() + self.massive.len(), highest.columns());
        for j in 0..highest.columns() {
            let column = spread.column_mut(j);
            self.highest.iter().zip(highest.column(j)).for_each(|(&state, &entry)| column[state] = entry);
        }
        spread
    }

    pub fn state_matrix(&self, highest: &Matrix) -> Matrix {
        let mut a = self.spread(highest);
        self.massive.iter().for_each(|&j| a[(j, self.highest[j])] = 1.0);
        a
    }
}

/// E x' = A x + B u, with the coordinates C x + D u.
struct Descriptor {
    states: Vec<(usize, bool)>,
    e: Matrix,
    a: Matrix,
    b: Operator,
    c: Matrix,
    d: Operator,
}

/// The elimination of an equilibrated matrix beside the identity, and the scales.
fn eliminated(matrix: &Matrix, weight: impl Fn(usize) -> f64) -> (Echelon, [Vec<f64>; 2]) {
    let [rows, columns] = equilibrate(matrix);
    let mut echelon = Echelon::new(matrix.scaled(&rows, &columns).beside(&Matrix::identity(matrix.rows())));
    echelon.eliminate(SINGULAR, |_, j| if j < matrix.columns() { weight(j) } else { 0.0 });
    echelon.matrix = echelon.matrix.map(|entry| if entry.abs() < 1e-15 { 0.0 } else { entry });
    (echelon, [rows, columns])
}

impl Descriptor {
    fn new(system: &System, form: &Form, forces: &[Matrix], c: Matrix, d: Operator) -> Self {
        let (states, leading) = (form.states(), form.spread(&form.leading(system)));
        let mut e = Matrix::identity(states.len());
        form.highest.iter().enumerate().for_each(|(j, &state)| e.column_mut(state).copy_from_slice(leading.column(j)));
        let b = forces.iter().map(|force| form.spread(force)).collect();
        Self { states, e, a: form.state_matrix(&form.right(system)), b, c, d }
    }

    /// Returns B apart, since it is still a polynomial.
    fn reduced(mut self, form: &Form) -> Result<(StateSpace, Operator), Trouble> {
        while self.eliminate_algebraic(form)? {}
        let factors = Factors::new(&self.e);
        let space =
            StateSpace { states: self.states, a: factors.solve(&self.a), b: Matrix::default(), c: self.c, d: self.d };
        Ok((space, self.b.iter().map(|term| factors.solve(term)).collect()))
    }

    /// Returns whether there were algebraic equations.
    fn eliminate_algebraic(&mut self, form: &Form) -> Result<bool, Trouble> {
        let (n, (of_e, [scales, _])) = (self.states.len(), eliminated(&self.e, |_| 1.0));
        let algebraic = of_e.free_rows();
        if algebraic.is_empty() {
            return Ok(false);
        }
        let combinations = Matrix::from_fn(algebraic.len(), n, |i, j| of_e.matrix[(algebraic[i], n + j)] * scales[j]);
        // What has no mass goes first, so that the states that remain are the familiar ones.
        let is_massless = |j: usize| form.highest[self.states[j].0] == self.states[j].0;
        let (solved, [rows, columns]) =
            eliminated(&clean_product(&combinations, &self.a), |j| if is_massless(j) { 1.0 } else { 1e-3 });
        if let Some(&row) = solved.free_rows().first() {
            return Err(Trouble::Undetermined(self.states[algebraic[row]].0));
        }
        let kept: Vec<usize> = solved.free_columns().into_iter().filter(|&j| j < n).collect();
        let (mut basis, mut particular) = (Matrix::zeros(n, kept.len()), Matrix::zeros(n, algebraic.len()));
        kept.iter().enumerate().for_each(|(k, &j)| basis[(j, k)] = 1.0);
        for &(row, state) in &solved.pivots {
            let entry = |j: usize| -solved.matrix[(row, j)] * columns[state];
            kept.iter().enumerate().for_each(|(k, &j)| basis[(state, k)] = entry(j) / columns[j]);
            (0..algebraic.len()).for_each(|k| particular[(state, k)] = entry(n + k) * rows[k]);
        }
        let mut differential: Vec<usize> = of_e.pivots.iter().map(|pivot| pivot.0).collect();
        differential.sort_unstable();
        let (e, a) = (self.e.select_rows(&differential), self.a.select_rows(&differential));
        let mut b: Operator = self.b.iter().map(|term| term.select_rows(&differential)).collect();
        for (power, term) in self.b.iter().enumerate() {
            let forced = clean_product(&particular, &clean_product(&combinations, term));
            add_term(&mut b, power, &clean_product(&a, &forced));
            add_term(&mut b, power + 1, &(clean_product(&e, &forced) * -1.0));
            add_term(&mut self.d, power, &clean_product(&self.c, &forced));
        }
        (self.e, self.a, self.c) =
            (clean_product(&e, &basis), clean_product(&a, &basis), clean_product(&self.c, &basis));
        (self.b, self.states) = (b, kept.iter().map(|&j| self.states[j]).collect());
        Ok(true)
    }
}
