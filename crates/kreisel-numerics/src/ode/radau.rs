//! Radau IIA with three stages: implicit, of order 5 and L-stable (Hairer and Wanner, *Solving
//! Ordinary Differential Equations II*).
//!
//! The stage increments solve Z = h A F(y + Z). In the eigenvectors of A, whose eigenvalues are 1/μ,
//! a simplified Newton step splits into one real and one complex system with the matrix μ/h − ∂f/∂y.
//! A system with ports has [`Ported`] in place of those.

use super::ported::{Ported, Transform};
use super::shifted::Shifted;
use super::{Attempt, Point, Statistics, System, worst_error};
use crate::add_scaled;

use faer::c64;
use std::array::from_fn;

const ROOT6: f64 = 2.449_489_742_783_178;
const NODES: [f64; 3] = [(4.0 - ROOT6) / 10.0, (4.0 + ROOT6) / 10.0, 1.0];
const A: [[f64; 3]; 3] = [
    [(88.0 - 7.0 * ROOT6) / 360.0, (296.0 - 169.0 * ROOT6) / 1800.0, (-2.0 + 3.0 * ROOT6) / 225.0],
    [(296.0 + 169.0 * ROOT6) / 1800.0, (88.0 + 7.0 * ROOT6) / 360.0, (-2.0 - 3.0 * ROOT6) / 225.0],
    [(16.0 - ROOT6) / 36.0, (16.0 + ROOT6) / 36.0, 1.0 / 9.0],
];
const ERROR_WEIGHTS: [f64; 3] = [(-13.0 - 7.0 * ROOT6) / 3.0, (-13.0 + 7.0 * ROOT6) / 3.0, -1.0 / 3.0];
const MAX_ITERATIONS: usize = 7;
/// Newton's iteration ends when what is left of it is this share of the allowed error.
const NEWTON_TOLERANCE: f64 = 0.01;
/// The same with ports, where a further iteration costs more of the step.
const PORTED_TOLERANCE: f64 = 0.05;

enum Matrices {
    Dense { jacobian: Vec<f64>, real: Box<Shifted<f64>>, complex: Box<Shifted<c64>> },
    Ported(Box<Ported>),
}

/// An eigenvalue 1/μ of A with its vectors, scaled to leftᵀ right = 1.
struct Eigen {
    mu: c64,
    left: [c64; 3],
    right: [c64; 3],
}

impl Eigen {
    fn new(mu: c64) -> Self {
        let shifted = |i: usize, j: usize| A[i][j] - f64::from(i == j) / mu;
        let cross = |m: &dyn Fn(usize, usize) -> c64| -> [c64; 3] {
            from_fn(|k| m(0, (k + 1) % 3) * m(1, (k + 2) % 3) - m(0, (k + 2) % 3) * m(1, (k + 1) % 3))
        };
        let (right, left) = (cross(&shifted), cross(&|i, j| shifted(j, i)));
        let product: c64 = (0..3).map(|k| left[k] * right[k]).sum();
        Self { mu, left: left.map(|x| x / product), right }
    }
}

pub(super) struct Radau {
    real: Eigen,
    complex: Eigen,
    matrices: Matrices,
    /// The time of the Jacobian, unless a new one is due.
    jacobian_time: Option<f64>,
    factored_step: f64,
    increments: [Vec<f64>; 3],
    rates: [Vec<f64>; 3],
    /// The increments and size of the last accepted step.
    accepted: [Vec<f64>; 3],
    accepted_step: Option<f64>,
    /// Newton's rate of convergence in the last attempt, and what may be expected of it before it is measured.
    contraction: f64,
    expected_contraction: f64,
    real_work: Vec<f64>,
    complex_work: Vec<c64>,
    state: Vec<f64>,
    allowed: Vec<f64>,
}

impl Radau {
    pub(super) fn new(n: usize, system: &dyn System) -> Self {
        let (root, root_squared) = (3_f64.cbrt(), 9_f64.cbrt());
        let stages = || [(); 3].map(|()| vec![0.0; n]);
        let real = Eigen::new(c64::new(3.0 + root_squared - root, 0.0));
        let complex = Eigen::new(c64::new(3.0 + (root - root_squared) / 2.0, 0.75_f64.sqrt() * (root + root_squared)));
        let transform = Transform {
            forward: [real.left.map(|x| x.re), complex.left.map(|x| x.re), complex.left.map(|x| x.im)],
            back: from_fn(|k| [real.right[k].re, 2.0 * complex.right[k].re, -2.0 * complex.right[k].im]),
            shift: [real.mu.re, complex.mu.re, complex.mu.im],
        };
        let matrices = match system.ports() {
            Some(ports) => Matrices::Ported(Box::new(Ported::new(n, ports, system.chains(), transform))),
            None => Matrices::Dense {
                jacobian: vec![0.0; n * n],
                real: Box::new(Shifted::new(n, system.chains())),
                complex: Box::new(Shifted::new(n, system.chains())),
            },
        };
        Self {
            real,
            complex,
            matrices,
            jacobian_time: None,
            factored_step: 0.0,
            increments: stages(),
            rates: stages(),
            accepted: stages(),
            accepted_step: None,
            contraction: 0.0,
            expected_contraction: 1.0,
            real_work: vec![0.0; n],
            complex_work: vec![c64::default(); n],
            state: vec![0.0; n],
            allowed: vec![0.0; n],
        }
    }

    /// Forgets what was learnt from earlier steps.
    pub(super) fn restart(&mut self) {
        (self.jacobian_time, self.accepted_step) = (None, None);
        self.expected_contraction = 1.0;
    }

    /// The step to try in place of this one.
    pub(super) fn fitting_step(&self, h: f64) -> f64 {
        if matches!(self.matrices, Matrices::Ported(_)) { Ported::shorten(h) } else { h }
    }

    /// With ports, gives the derivative at the end of the step that was tried from its polynomial, and returns true.
    /// An evaluation there would cost more, and show what is left of Newton's iteration times the contacts' stiffness.
    pub(super) fn end_rate(&self, h: f64, rate: &mut [f64]) -> bool {
        let is_ported = matches!(self.matrices, Matrices::Ported(_));
        if is_ported {
            rate.fill(0.0);
            for (k, increment) in self.increments.iter().enumerate() {
                let share = |eigen: &Eigen| (eigen.right[2] * eigen.mu * eigen.left[k]).re;
                add_scaled(rate, (share(&self.real) + 2.0 * share(&self.complex)) / h, increment);
            }
        }
        is_ported
    }

    /// Whether a new Jacobian is worth its cost, after an iteration from this time that was slow or failed.
    fn wants_jacobian(&self, t: Option<f64>) -> bool {
        match &self.matrices {
            Matrices::Dense { .. } => t.map_or(self.contraction > 0.03, |t| self.jacobian_time != Some(t)),
            Matrices::Ported(ported) => ported.is_outdated(),
        }
    }

    /// Tries the step from `start` to `end.t`, and leaves the new state in `end.y`.
    pub(super) fn attempt(
        &mut self,
        system: &mut dyn System,
        start: &Point,
        end: &mut Point,
        statistics: &mut Statistics,
    ) -> Attempt {
        let h = end.t - start.t;
        system.allowed_errors(&start.y, &mut self.allowed);
        let iterations = loop {
            self.update_matrices(system, start, h, statistics);
            match self.newton(system, start, h, statistics) {
                Ok(iterations) => break iterations,
                Err((size, worst)) if !self.wants_jacobian(Some(start.t)) => {
                    return Attempt { error: if size.is_finite() { 2.0 } else { f64::NAN }, worst, factor: 0.4 };
                }
                Err(_) => self.jacobian_time = None,
            }
        };
        end.y.copy_from_slice(&start.y);
        add_scaled(&mut end.y, 1.0, &self.increments[2]);

        system.allowed_errors(&end.y, &mut self.allowed);
        self.real_work.copy_from_slice(&start.rate);
        let (mut error, mut worst) = self.estimate_error(h);
        if error > 1.0 {
            // A second pass through the matrix keeps very stiff components from inflating the estimate.
            self.state.copy_from_slice(&start.y);
            add_scaled(&mut self.state, 1.0, &self.real_work);
            system.derivative(start.t, &self.state, &mut self.real_work);
            statistics.evaluations += 1;
            (error, worst) = self.estimate_error(h);
        }
        let safety = 0.9 * (2 * MAX_ITERATIONS + 1) as f64 / (2 * MAX_ITERATIONS + iterations) as f64;
        let factor = if error.is_nan() { 0.25 } else { (safety / error.sqrt().sqrt()).clamp(0.2, 8.0) };
        // An unchanged step needs no new factors.
        Attempt { error, worst, factor: if error <= 1.0 && (0.95..1.2).contains(&factor) { 1.0 } else { factor } }
    }

    pub(super) fn accept(&mut self, h: f64) {
        std::mem::swap(&mut self.accepted, &mut self.increments);
        self.accepted_step = Some(h);
        if let Matrices::Ported(ported) = &mut self.matrices {
            ported.accept();
        }
        if self.wants_jacobian(None) {
            self.jacobian_time = None;
        }
    }

    /// The state at `t` within the accepted step, from the collocation polynomial.
    pub(super) fn interpolate(&self, [start, end]: [&Point; 2], t: f64, y: &mut [f64]) {
        y.copy_from_slice(&start.y);
        for (weight, increment) in lagrange((t - start.t) / (end.t - start.t)).into_iter().zip(&self.accepted) {
            add_scaled(y, weight, increment);
        }
    }

    fn update_matrices(&mut self, system: &mut dyn System, start: &Point, h: f64, statistics: &mut Statistics) {
        let (n, is_due) = (start.y.len(), self.jacobian_time.is_none());
        self.jacobian_time.get_or_insert(start.t);
        match &mut self.matrices {
            Matrices::Dense { jacobian, real, complex } => {
                if is_due {
                    statistics.jacobians += 1;
                    system.jacobian(start.t, &start.y, jacobian);
                    // An infinite slope, as of √x at 0, must not stop the iteration, which needs only an estimate.
                    jacobian.iter_mut().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
                }
                if is_due || (h - self.factored_step).abs() > 1e-6 * h {
                    statistics.factorisations += 1;
                    real.factor(self.real.mu.re / h, |i, j| jacobian[j * n + i]);
                    complex.factor(self.complex.mu / h, |i, j| jacobian[j * n + i]);
                    self.factored_step = h;
                }
            }
            Matrices::Ported(ported) => {
                if is_due {
                    ported.renew(system, start, &mut self.state, statistics);
                }
                let is_on_ladder = ported.choose_rung(h, statistics);
                // Trust fades, so that the rate is measured again now and then.
                let expected = self.expected_contraction.max(1e-6).powf(0.9);
                self.expected_contraction = if is_on_ladder { expected } else { 1.0 };
            }
        }
    }

    /// The number of iterations, or the size and place of the last correction if they fail.
    fn newton(
        &mut self,
        system: &mut dyn System,
        start: &Point,
        h: f64,
        statistics: &mut Statistics,
    ) -> Result<usize, (f64, usize)> {
        let guess = |node: f64, previous: f64| {
            let [a, b, c] = lagrange(1.0 + node * h / previous);
            [a, b, c - 1.0]
        };
        let guesses = NODES.map(|node| self.accepted_step.map_or([0.0; 3], |previous| guess(node, previous)));
        for (increment, guess) in self.increments.iter_mut().zip(guesses) {
            increment.fill(0.0);
            guess.into_iter().zip(&self.accepted).for_each(|(weight, old)| add_scaled(increment, weight, old));
        }
        let (tolerance, trust) = match &mut self.matrices {
            Matrices::Dense { .. } => (NEWTON_TOLERANCE, 1.0),
            Matrices::Ported(ported) => {
                ported.begin_attempt(guesses, &self.allowed);
                (PORTED_TOLERANCE, self.expected_contraction)
            }
        };
        let mut last = (f64::INFINITY, 0);
        for iteration in 1..=MAX_ITERATIONS {
            for stage in 0..3 {
                self.state.copy_from_slice(&start.y);
                add_scaled(&mut self.state, 1.0, &self.increments[stage]);
                let (t, rate) = (start.t + NODES[stage] * h, &mut self.rates[stage]);
                match &mut self.matrices {
                    Matrices::Dense { .. } => system.derivative(t, &self.state, rate),
                    Matrices::Ported(ported) => ported.derivative(system, stage, t, &self.state, rate),
                }
            }
            statistics.evaluations += 3;
            let (size, worst) = self.correct(system, h, iteration == 1);
            self.contraction = size / last.0;
            last = (size, worst);
            if iteration > 1 {
                self.expected_contraction = self.contraction.min(1.0);
            }
            if let (Matrices::Ported(ported), 3..) = (&mut self.matrices, iteration) {
                ported.note_waste(3);
            }
            let left = if iteration == 1 { size * trust } else { size * self.contraction / (1.0 - self.contraction) };
            if size < f64::MAX && (size < 0.1 * tolerance || (0.0..tolerance).contains(&left)) {
                return Ok(iteration);
            }
            if size.is_nan() || size >= f64::MAX || self.contraction >= 1.0 {
                break;
            }
        }
        if let Matrices::Ported(ported) = &mut self.matrices {
            ported.note_waste(12);
        }
        Err(last)
    }

    /// One Newton step. Returns its size relative to the allowed errors, and the worst component.
    fn correct(&mut self, system: &mut dyn System, h: f64, is_first: bool) -> (f64, usize) {
        for i in 0..self.state.len() {
            let residual = |eigen: &Eigen| -> c64 {
                let project = |stages: &[Vec<f64>; 3]| (0..3).map(|k| eigen.left[k] * stages[k][i]).sum::<c64>();
                project(&self.rates) - eigen.mu / h * project(&self.increments)
            };
            (self.real_work[i], self.complex_work[i]) = (residual(&self.real).re, residual(&self.complex));
        }
        match &mut self.matrices {
            Matrices::Dense { real, complex, .. } => {
                real.solve(&mut self.real_work);
                complex.solve(&mut self.complex_work);
            }
            Matrices::Ported(ported) => {
                let tolerances = [PORTED_TOLERANCE, if is_first { 0.0 } else { 4.0 * PORTED_TOLERANCE }];
                if !ported.correct(system, (&mut self.real_work, &mut self.complex_work), tolerances) {
                    return (f64::MAX, worst_error(&self.real_work, &self.allowed).1);
                }
            }
        }
        for i in 0..self.state.len() {
            let changes: [f64; 3] = from_fn(|k| {
                self.real.right[k].re * self.real_work[i] + 2.0 * (self.complex.right[k] * self.complex_work[i]).re
            });
            (0..3).for_each(|k| self.increments[k][i] += changes[k]);
            self.state[i] = crate::largest(changes);
        }
        worst_error(&self.state, &self.allowed)
    }

    /// Turns the derivative in `real_work` into the error estimate of order 3.
    fn estimate_error(&mut self, h: f64) -> (f64, usize) {
        for (weight, increment) in ERROR_WEIGHTS.into_iter().zip(&self.increments) {
            add_scaled(&mut self.real_work, weight / h, increment);
        }
        match &mut self.matrices {
            Matrices::Dense { real, .. } => real.solve(&mut self.real_work),
            Matrices::Ported(ported) => ported.solve(&mut self.real_work),
        }
        worst_error(&self.real_work, &self.allowed)
    }
}

/// The weights of the three increments in the cubic through them and zero.
fn lagrange(theta: f64) -> [f64; 3] {
    from_fn(|k| {
        let others = [0.0, NODES[(k + 1) % 3], NODES[(k + 2) % 3]];
        others.into_iter().map(|other| (theta - other) / (NODES[k] - other)).product()
    })
}
