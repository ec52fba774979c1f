//! Periodic coefficients: x(T) = Φ x(0), with the multipliers μ = exp(λ T) as the eigenvalues of Φ.
//!
//! Φ is integrated by the Magnus method of order 6 (Blanes, Casas and Ros, *Improved high order
//! integrators based on the Magnus expansion*). It keeps a conservative system's multipliers on the
//! unit circle and is exact where the coefficients are constant, so stiffness alone costs no steps.

use crate::free::Quotient;
use crate::modes::{self, Mode};
use crate::state_space::Form;
use crate::{FreeMotions, System, Trouble};
use kreisel_numerics::dense::{Complex, Echelon, Factors, Matrix, balance, exponential};

const MAX_STEPS: usize = 100_000;
/// A multiplier is known if it is this many times the error of Φ.
const RESOLVED: f64 = 1e3;

pub struct Monodromy {
    pub period: f64,
    /// The coordinates that lead the free motions.
    pub free: Vec<usize>,
    /// Φ, without the free motions.
    pub(crate) quotient: Quotient,
    size: usize,
    accuracy: f64,
    /// The error that the entries of Φ may have.
    error: f64,
}

impl Monodromy {
    /// `accuracy` is the error allowed in Φ, relative to its norm.
    pub fn new<E: From<Trouble>>(
        at: &mut dyn FnMut(f64) -> Result<System, E>,
        period: f64,
        accuracy: f64,
    ) -> Result<Self, E> {
        // The start is no special instant, at which a coefficient might happen to vanish.
        let probe = at(0.371 * period)?;
        let (form, mut free) = (Form::new(&probe), FreeMotions::find(&probe));
        for share in [0.093, 0.788].into_iter().take(if free.leaders.is_empty() { 0 } else { 2 }) {
            let stiffness = at(share * period)?.stiffness;
            let is_annulled = |shape: &[f64]| {
                let sizes = stiffness.map(f64::abs).times(&shape.iter().map(|x| x.abs()).collect::<Vec<_>>());
                stiffness.times(shape).iter().zip(sizes).all(|(force, terms)| force.abs() <= 1e-11 * terms)
            };
            free.retain(is_annulled);
        }
        let mut inverse = (Matrix::default(), Matrix::default());
        let mut state_matrix = |system: &System| {
            let leading = form.leading(system);
            if leading != inverse.0 {
                let factors = Factors::new(&leading);
                if Form::new(system) != form || factors.clearance() < 1e-13 {
                    return Err(Trouble::VaryingOrder);
                }
                inverse = (leading, factors.solve(&Matrix::identity(system.size())));
            }
            Ok(form.state_matrix(&(&inverse.1 * &form.right(system))))
        };
        let mut typical = state_matrix(&probe)?.map(f64::abs);
        typical.add_to_diagonal(1.0 / period);
        let scales = balance(&mut typical);
        let inverses: Vec<f64> = scales.iter().map(|scale| 1.0 / scale).collect();
        let balanced =
            integrate::<E>(&mut |t| Ok(state_matrix(&at(t)?)?.scaled(&inverses, &scales)), period, accuracy)?;
        let (n, states) = (probe.size(), form.states());
        let free_states = free_states(&balanced, &free.shapes, &scales, accuracy);
        let mut motions = Matrix::zeros(2 * n, free_states.columns());
        let mut sizes = vec![1.0; 2 * n];
        for (state, &(i, is_rate)) in states.iter().enumerate() {
            let place = i + usize::from(is_rate) * n;
            sizes[place] = scales[state];
            (0..motions.columns()).for_each(|k| motions[(place, k)] = free_states[(state, k)] * scales[state]);
        }
        let quotient = Quotient::new(balanced.scaled(&scales, &inverses), &states, &motions, &sizes);
        free.leaders.truncate(free.shapes.columns());
        let error = (accuracy * balanced.largest()).max(f64::MIN_POSITIVE);
        Ok(Self { period, free: free.leaders, quotient, size: n, accuracy, error })
    }

    /// The multipliers as the eigenvalues of a system, for their sensitivities.
    pub fn as_system(&self) -> System {
        let n = self.quotient.matrix.rows();
        System::new(Matrix::zeros(n, n), Matrix::identity(n), self.quotient.matrix.clone() * -1.0)
    }

    /// The modes of [`Self::as_system`], in the order of their exponents, with those that are lost last.
    pub fn multipliers(&self) -> Result<Vec<Mode>, Trouble> {
        let system = self.as_system();
        let mut multipliers = modes::modes(&system, &FreeMotions::none(system.size()))?;
        let rank = |mode: &Mode| if self.is_lost(mode) { f64::INFINITY } else { self.exponent(mode.value).norm() };
        multipliers.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        Ok(multipliers)
    }

    fn is_lost(&self, multiplier: &Mode) -> bool {
        multiplier.value.norm() < RESOLVED * self.error
    }

    /// With 0 ≤ imag ≤ π/T.
    pub(crate) fn exponent(&self, multiplier: Complex) -> Complex {
        Complex::new(multiplier.norm().max(0.01 * self.error).ln(), multiplier.arg().abs()) / self.period
    }

    /// A multiplier's mode, with the exponent as its value and the coordinates at t = 0 as its shape.
    pub fn mode(&self, multiplier: &Mode) -> Mode {
        let whole = Some(self.quotient.right(multiplier.value, &multiplier.right))
            .filter(|whole| whole.iter().all(|x| x.is_finite()));
        let mut right = whole.unwrap_or_else(|| self.quotient.left(&multiplier.right));
        right.truncate(self.size);
        let peak = right.iter().copied().max_by(|a, b| a.norm().total_cmp(&b.norm())).filter(|peak| peak.norm() > 0.0);
        right.iter_mut().for_each(|x| *x /= peak.unwrap_or(Complex::ONE));
        if self.is_lost(multiplier) {
            // Beside a mode that grows very fast the bound is positive, which is no sign of growth.
            let bound = (RESOLVED * self.error).ln() / self.period;
            let (value, tolerance) = (bound.into(), bound.max(0.0));
            return Mode { value, tolerance, is_bound: true, right, multiplicity: 1, vectors: 1, ..Mode::default() };
        }
        Mode {
            value: self.exponent(multiplier.value),
            tolerance: (10.0 * multiplier.tolerance / multiplier.value.norm().max(1.0) + 10.0 * self.accuracy)
                / self.period,
            right,
            left: Vec::new(),
            quotients: [0.0; 5],
            ..multiplier.clone()
        }
    }
}

/// The free shapes, and the states that drift along them: (Φ − I) x = shapes · a. All are balanced.
fn free_states(monodromy: &Matrix, shapes: &Matrix, scales: &[f64], accuracy: f64) -> Matrix {
    let n = monodromy.rows();
    let mut still =
        Matrix::from_fn(n, shapes.columns(), |i, k| if i < shapes.rows() { shapes[(i, k)] / scales[i] } else { 0.0 });
    if still.columns() == 0 {
        return still;
    }
    let lengths: Vec<f64> =
        (0..still.columns()).map(|k| 1.0 / kreisel_numerics::dense::norm(still.column(k))).collect();
    still = still.scaled(&vec![1.0; n], &lengths);
    let mut excess = monodromy.clone();
    excess.add_to_diagonal(-1.0);
    let null =
        Echelon::of(excess.beside(&still), n + still.columns(), 100.0 * accuracy * monodromy.largest()).null_space();
    null.select_rows(&(0..n).collect::<Vec<_>>())
}

fn commutator(a: &Matrix, b: &Matrix) -> Matrix {
    a * b - &(b * a)
}

fn integrate<E: From<Trouble>>(
    at: &mut dyn FnMut(f64) -> Result<Matrix, E>,
    period: f64,
    accuracy: f64,
) -> Result<Matrix, E> {
    let (mut t, mut step, mut at_start) = (0.0, period / 17.0, at(0.0)?);
    let (mut monodromy, offset) = (Matrix::identity(at_start.rows()), 0.15_f64.sqrt());
    // The estimate is that of the order 4, and the result two orders better.
    let allowed = 0.5 * accuracy.powf(2.0 / 3.0);
    for _ in 0..MAX_STEPS {
        let is_last = t + 1.01 * step >= period;
        let h = if is_last { period - t } else { step };
        let [first, middle, last] = [at(t + (0.5 - offset) * h)?, at(t + 0.5 * h)?, at(t + (0.5 + offset) * h)?];
        let at_end = at(t + h)?;
        let slope = (last.clone() - &first) * (h / (2.0 * offset));
        let bend = (last + &first - &middle - &middle) * (h * 10.0 / 3.0);
        let mean = middle * h;
        let inner = commutator(&mean, &slope);
        let nested = commutator(&mean, &(bend.clone() * 2.0 + &inner)) * (-1.0 / 60.0);
        let higher = commutator(&(mean.clone() * -20.0 - &bend + &inner), &(slope.clone() + &nested)) * (1.0 / 240.0);
        // The ends show a jump that the inner nodes would miss.
        let missed_bend = (at_end.clone() + &at_start) * (2.0 * h) - &(mean.clone() * 4.0) - &bend;
        let missed_slope = (at_end.clone() - &at_start) * h - &slope;
        let estimate = (inner * (1.0 / 12.0) + &higher).norm_1() + 0.01 * missed_bend.norm_1();
        let is_smooth = missed_slope.norm_1() <= 0.2 * (slope.norm_1() + bend.norm_1());
        let error =
            (estimate * period / (allowed * h)).max(if is_smooth { 0.0 } else { missed_slope.norm_1() / accuracy });
        if error <= 1.0 || estimate + missed_slope.norm_1() <= 0.1 * accuracy || h < 1e-14 * period {
            monodromy = &exponential(&(mean + &(bend * (1.0 / 12.0)) + &higher)) * &monodromy;
            if !monodromy.is_finite() {
                return Err(Trouble::NotConverged.into());
            }
            if is_last {
                return Ok(monodromy);
            }
            (t, at_start) = (t + h, at_end);
            step = (h * (0.85 * error.powf(-0.25)).clamp(0.9, 4.0)).min(period / 11.0);
        } else {
            step = h * (0.85 * error.powf(-0.25)).clamp(0.3, 0.85);
        }
    }
    Err(Trouble::TooStiff.into())
}
