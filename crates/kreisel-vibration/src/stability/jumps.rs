//! Where the point of operation jumps, as in a snap-through. The roots need not show that: both points may be stable.
//!
//! A large move between two values is followed into the half that holds more of it. A continuous one dwindles.

use super::boundary::PRECISION;
use super::{Spectrum, Station};

/// A move by this share of a variable's whole excursion is large.
const LARGE: f64 = 0.05;

/// [`Spectrum::point`] alone, which costs less than the roots.
pub type PointAt<'a, E> = &'a (dyn Fn(f64) -> Result<Vec<[f64; 2]>, E> + Sync);

/// For each variable of the point of operation, the least move that is large.
pub(super) fn limits(stations: &[Station]) -> Vec<f64> {
    let limit = |i: usize| {
        let entries = || stations.iter().filter_map(|station| station.spectrum.point.get(i));
        let [low, high] = [f64::min, f64::max].map(|pick| entries().map(|entry| entry[0]).reduce(pick).unwrap_or(0.0));
        LARGE * (high - low) + 1e-6 * kreisel_numerics::largest(entries().flatten().copied())
    };
    (0..stations.first().map_or(0, |station| station.spectrum.point.len())).map(limit).collect()
}

/// The value at which the point jumps, if it does.
pub(super) fn between<E>(ends: [(f64, &Spectrum); 2], limits: &[f64], point_at: PointAt<E>) -> Result<Option<f64>, E> {
    let distance = |a: &[[f64; 2]], b: &[[f64; 2]]| {
        kreisel_numerics::largest(a.iter().zip(b).zip(limits).map(|((a, b), limit)| (a[0] - b[0]) / limit))
    };
    let [mut low, mut high] = ends.map(|(value, spectrum)| (value, spectrum.point.clone()));
    let least = PRECISION * (low.0.abs() + high.0.abs());
    while distance(&low.1, &high.1) > 1.0 {
        let value = 0.5 * (low.0 + high.0);
        if high.0 - low.0 <= least || value == low.0 || value == high.0 {
            return Ok(Some(value));
        }
        let point = point_at(value)?;
        if distance(&low.1, &point) > distance(&point, &high.1) {
            high = (value, point);
        } else {
            low = (value, point);
        }
    }
    Ok(None)
}
