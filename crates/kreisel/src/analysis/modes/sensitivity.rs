//! The effect of every parameter on every eigenvalue.
//!
//! A parameter also moves the point of operation. So the derivatives of the matrices come from
//! differences of fourth order between exact linearisations, each at its own point; from there on
//! the formulas for the eigenvalues are exact.

use super::super::plant::Linear;
use super::super::signals::Signals;
use super::super::view::View;
use crate::model::Knob;
use crate::{Model, Result};
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_numerics::largest;
use kreisel_vibration::System;
use kreisel_vibration::modes::{Mode, Sensitivities, Sensitivity};
use kreisel_vibration::stability::Subject;
use rayon::prelude::*;

/// Each stencil as its multiples of the step with their weights.
const CENTRAL: &[(f64, f64)] = &[(-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)];
const ONE_SIDED: &[(f64, f64)] = &[(0.0, -25.0), (1.0, 48.0), (2.0, -36.0), (3.0, 16.0), (4.0, -3.0)];

pub(super) struct Influence {
    pub parameter: String,
    pub value: f64,
    pub law: Sensitivity,
}

impl Influence {
    /// The change of λ with the parameter's relative change; at a defective eigenvalue, that of its power.
    pub fn relative(&self) -> Complex {
        self.law.coefficient * self.value
    }
}

/// The coefficients of y, y' and y'', and the period as a fourth matrix of one entry.
type Sample = [Matrix; 4];

fn sample(system: System, period: f64) -> Sample {
    [system.stiffness, system.damping, system.mass, Matrix::from_rows(&[[period]])]
}

fn combination(weights: impl Iterator<Item = f64>, samples: &[Sample], base: &Sample) -> Sample {
    let mut sum = base.clone().map(|term| term * 0.0);
    for (weight, sample) in weights.zip(samples) {
        // Taking the base off first leaves exact zeros where nothing changes.
        (0..4).for_each(|k| sum[k].add_scaled(weight, &(sample[k].clone() - &base[k])));
    }
    sum
}

/// `None` if no stencil fits in where the matrices are smooth.
fn derivative(value: f64, base: &Sample, at: impl Fn(f64) -> Option<Sample>) -> Option<Sample> {
    let steps = [1e-3, 3e-5, 1e-6, 1e-9].map(|share| share * if value == 0.0 { 1.0 } else { value.abs() });
    let attempt = |stencil: &[(f64, f64)], step: f64| {
        let samples: Vec<Sample> = stencil.iter().map(|point| at(value + point.0 * step)).collect::<Option<_>>()?;
        let slope = combination(stencil.iter().map(|point| point.1 / 12.0), &samples, base);
        // The fourth difference shows a kink, a jump, or a step that is too long.
        let weights = if stencil == CENTRAL { [1.0, -4.0, -4.0, 1.0, 0.0] } else { [1.0, -4.0, 6.0, -4.0, 1.0] };
        let roughness = combination(weights.into_iter(), &samples, base);
        let is_smooth = (0..4).all(|k| {
            roughness[k].largest()
                <= 1e-6 * slope[k].largest()
                    + 1e-10 * base[k].largest()
                    + 1e-14 * largest(base[..3].iter().map(Matrix::largest))
        });
        is_smooth.then(|| slope.map(|term| term * (1.0 / step)))
    };
    let is_valid = |sign: f64| at(value + sign * steps[2]).is_some();
    let (stencil, sign) = match [is_valid(-1.0), is_valid(1.0)] {
        [true, true] => (CENTRAL, 1.0),
        [is_lower_valid, _] => (ONE_SIDED, if is_lower_valid { -1.0 } else { 1.0 }),
    };
    steps.into_iter().take(if value == 0.0 { 4 } else { 3 }).find_map(|step| attempt(stencil, sign * step))
}

/// For each of the subject's `modes`, the parameters by their rank.
pub(super) fn influences(
    model: &Model,
    view: &View,
    linear: &Linear,
    subject: &Subject,
    modes: &[Mode],
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec<Influence>>> {
    let (system, period) = match subject {
        Subject::Constant(system) | Subject::Projected(system, ..) => (system.clone(), 0.0),
        Subject::Periodic(monodromy) => (monodromy.as_system(), monodromy.period),
    };
    let (laws, size, base) = (Sensitivities::new(&system, modes), system.size(), sample(system, period));
    let at = |position: usize, value: f64| {
        let plant = view.plant(&model.with([(Knob::Parameter(position), value)])).ok()?;
        let (system, period) = match subject {
            Subject::Projected(_, basis, _) => (plant.sparse().ok()?.onto(basis), 0.0),
            Subject::Constant(_) => {
                // Matrices that start to depend on time have no eigenvalues to compare.
                plant.floquet_period().is_none().then_some(())?;
                (
                    plant
                        .linear(&Signals::default())
                        .ok()
                        .filter(|own| own.coordinates == linear.coordinates)?
                        .dense()
                        .ok()?
                        .clone(),
                    0.0,
                )
            }
            Subject::Periodic(_) => {
                let period = plant.floquet_period().unwrap_or(period);
                (plant.monodromy(period, super::ACCURACY).ok()?.as_system(), period)
            }
        };
        (system.size() == size).then(|| sample(system, period))
    };
    let parameters = model.parameters()?;
    let of_parameter = |(position, &(_, value)): (usize, &(&str, f64))| {
        (!model.is_structural(position)).then_some(())?;
        let [stiffness, damping, mass, stretch] = derivative(value, &base, |value| at(position, value))?;
        let mut laws = laws.to(&System::new(mass, damping, stiffness));
        if let Subject::Periodic(monodromy) = subject {
            // From the multiplier μ = exp(λ T) to the exponent.
            for (law, multiplier) in
                laws.iter_mut().zip(modes).filter_map(|(law, multiplier)| Some((law.as_mut()?, multiplier)))
            {
                law.coefficient /= (multiplier.value * period).powi(law.order as i32);
                law.coefficient -= if law.order == 1 {
                    monodromy.mode(multiplier).value * stretch[(0, 0)] / period
                } else {
                    Complex::ZERO
                };
            }
        }
        Some(laws)
    };
    let all: Vec<_> = parameters.par_iter().enumerate().map(of_parameter).collect();
    let (structural, unknown): (Vec<usize>, Vec<usize>) =
        (0..all.len()).filter(|&i| all[i].is_none()).partition(|&i| model.is_structural(i));
    let [structural, unknown] =
        [structural, unknown].map(|own| own.iter().map(|&i| parameters[i].0).collect::<Vec<_>>());
    if !structural.is_empty() {
        warnings.push(format!("no sensitivity is given for these parameters, since they change a mesh and with it the modal coordinates; a sweep shows their effect: {}", structural.join(", ")));
    }
    if !unknown.is_empty() {
        warnings.push(format!("no sensitivity is given for these parameters, since the linear system does not change smoothly with them here: {}", unknown.join(", ")));
    }
    if all.iter().flatten().flatten().any(Option::is_none) {
        warnings.push("a defective eigenvalue with chains of unequal length follows no single root law, so its sensitivities are left out".to_owned());
    }
    let of_mode = |k: usize| {
        let influence = |(&(name, value), laws): (&(&str, f64), &Option<Vec<Option<Sensitivity>>>)| {
            Some(Influence {
                parameter: name.to_owned(),
                value,
                law: laws.as_ref()?[k].filter(|law| law.coefficient.is_finite())?,
            })
        };
        ranked(parameters.iter().zip(&all).filter_map(influence).collect())
    };
    Ok((0..modes.len()).map(of_mode).collect())
}

/// By the effect of a relative change on the real part, and where that has none, on the eigenvalue.
fn ranked(mut influences: Vec<Influence>) -> Vec<Influence> {
    let floor = 1e-9 * largest(influences.iter().map(|influence| influence.relative().norm()));
    let rank = |influence: &Influence| {
        let effect = influence.relative();
        [
            if influence.law.order == 1 && effect.re.abs() > floor { effect.re.abs() } else { 0.0 },
            effect.norm(),
            influence.law.coefficient.norm(),
        ]
    };
    influences.sort_by(|a, b| rank(b).partial_cmp(&rank(a)).unwrap_or(std::cmp::Ordering::Equal));
    influences
}
