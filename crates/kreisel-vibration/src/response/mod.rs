//! Forced and free response, over frequency and over time.

mod marks;
mod periodic;
mod random;
mod transfer;
mod transient;

pub use marks::{Mark, MarkKind, is_hidden, marks};
pub use periodic::{SAMPLES, harmonics, synthesise};
pub use random::{features, moments};
pub use transfer::Transfer;
pub use transient::{Extremes, transient};

use crate::modes::Mode;

/// Values that resolve a peak of this half width, without hitting an undamped one.
pub fn near_peak(centre: f64, width: f64) -> impl Iterator<Item = f64> {
    let width = width.max(1e-4 * centre.abs());
    [0.1, 0.35, 0.7, 1.0, 1.5, 2.5, 4.0, 8.0]
        .into_iter()
        .flat_map(move |widths| [centre - widths * width, centre + widths * width])
}

/// Angular frequencies that resolve the peak of each mode.
pub fn near_modes(modes: &[Mode], band: [f64; 2]) -> Vec<f64> {
    let around = |mode: &Mode| near_peak(mode.value.im, mode.growth().abs());
    let is_sharp = |mode: &&Mode| mode.growth().abs() < 0.1 * mode.value.im;
    modes.iter().filter(is_sharp).flat_map(around).filter(|omega| (band[0]..band[1]).contains(omega)).collect()
}
