//! For each component of the state and for the work, the size below which its error is measured absolutely.

use crate::{Kind, Mechanism, Variable};
use kreisel_numerics::largest;

/// The error of a modal coordinate is measured against so many times the largest deformation, or else the body's size.
const DEFORMATION_FLOOR: f64 = 1e3;

/// A spring in series with a damper counts like the other lengths, up to this size.
const DEFLECTION_FLOOR: f64 = 1e-3;

pub(super) fn initial(mechanism: &Mechanism) -> Vec<f64> {
    let floor = |(i, variable): (usize, &Variable)| match variable.kind {
        Kind::Quaternion => 1.0,
        _ if mechanism.rates().contains(&i) => 1e-3,
        _ => 1e-6,
    };
    let mut floors: Vec<f64> = mechanism.state.iter().enumerate().map(floor).chain([1e-4]).collect();
    for layout in &mechanism.elastic {
        for ((i, rate), stiffness) in layout.in_state(0).zip(layout.in_state(1)).zip(&layout.body.stiffness) {
            floors[rate] *= layout.scale();
            floors[i] = floors[rate] / stiffness.sqrt();
        }
    }
    floors
}

/// Raises them to the sizes that the motion has reached. Like quantities share a floor, so that one that stays near
/// zero is not followed into its noise.
pub(super) fn raise(floors: &mut [f64], mechanism: &Mechanism, y: &[f64], kinetic_energy: f64, is_implicit: bool) {
    for (range, is_position) in [(mechanism.positions(), true), (mechanism.rates(), false)] {
        let mut peaks = [0.0_f64; 2];
        let group = |i: usize| usize::from(mechanism.state[i].kind == Kind::Length);
        let range = range.filter(|&i| mechanism.state[i].kind != Kind::Modal);
        range.clone().for_each(|i| peaks[group(i)] = peaks[group(i)].max(y[i].abs()));
        range.for_each(|i| floors[i] = floors[i].max(peaks[group(i)].min(1.0)));
        if is_position {
            let deflections = (mechanism.rates().end..mechanism.state.len()).filter(|&i| group(i) == 1);
            deflections.for_each(|i| floors[i] = floors[i].max(peaks[1].min(DEFLECTION_FLOOR)));
        }
    }
    // A mode counts by how far it moves the body, and its rate by the amplitude that it would lead to. So a stiff mode
    // whose share in the deformation is below the tolerance is not followed. An explicit step would fill such a
    // mode with noise, which shows in the stresses; there it counts by its energy.
    for layout in &mechanism.elastic {
        let (scale, frequencies) = (layout.scale(), layout.body.stiffness.iter().map(|k| k.sqrt()));
        let modes = layout.in_state(0).zip(layout.in_state(1)).zip(frequencies);
        if is_implicit {
            let floor = (DEFORMATION_FLOOR * largest(y[layout.in_state(0)].iter().copied())).clamp(1e-6 * scale, scale);
            for ((i, rate), omega) in modes {
                floors[i] = floors[i].max(floor);
                floors[rate] = floors[rate].max(floors[i] * omega);
            }
        } else {
            let floor = largest(modes.clone().map(|((i, _), omega)| y[i] * omega)).max(1e-9 * scale);
            for ((i, rate), omega) in modes {
                (floors[i], floors[rate]) = (floors[i].max(floor / omega), floors[rate].max(floor));
            }
        }
    }
    for i in mechanism.position_count..y.len() {
        floors[i] = floors[i].max(0.1 * y[i].abs());
    }
    let work = y.len() - 1;
    floors[work] = floors[work].max(10.0 * kinetic_energy.max(y[work].abs()));
}
