//! Whether a system's coefficients depend on time, and with which period.

use crate::System;
use std::f64::consts::TAU;

/// Coefficients that differ by less than this share are the same.
const SAME: f64 = 1e-9;
const MAX_DENOMINATOR: u32 = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variation {
    Constant,
    Periodic(f64),
    /// Or periodic with a period that the formulas do not show.
    Other,
}

/// Times at which a change would show, from the angular frequencies in the formulas. If those also
/// hold time in other ways, a wide range is added.
pub fn probe_times(frequencies: &[f64], holds_time: bool) -> Vec<f64> {
    let [lowest, highest] = [f64::min, f64::max].map(|pick| frequencies.iter().copied().reduce(pick));
    let mut times: Vec<f64> =
        highest.map(|highest| 0.71 / highest).into_iter().chain(lowest.map(|lowest| 2.33 / lowest)).collect();
    times.extend([0.00131, 0.0373, 0.419, 1.93, 11.3, 101.7].into_iter().filter(|_| holds_time));
    times
}

impl Variation {
    /// `at` gives `None` where the system does not exist.
    pub fn of(at: &mut dyn FnMut(f64) -> Option<System>, start: &System, frequencies: &[f64], times: &[f64]) -> Self {
        if times.iter().all(|&t| at(t).is_some_and(|later| later.agrees_with(start, SAME))) {
            return Self::Constant;
        }
        let mut is_period = |period: f64| {
            let repeats = |t: f64| {
                at(t).zip(at(t + period)).is_some_and(|(first, second)| first.agrees_with(&second, 100.0 * SAME))
            };
            [0.137 * period, 0.611 * period]
                .into_iter()
                .chain(times.iter().copied().filter(|&t| t > period))
                .all(repeats)
        };
        let alone = frequencies.iter().take(4).map(|frequency| TAU / frequency);
        let Some(mut period) = common_period(frequencies).into_iter().chain(alone).find(|&period| is_period(period))
        else {
            return Self::Other;
        };
        // An unsymmetric rotor looks the same after half a turn.
        if is_period(0.5 * period) {
            period *= 0.5;
        }
        Self::Periodic(period)
    }
}

/// The shortest time in which all these angular frequencies go through whole periods.
fn common_period(frequencies: &[f64]) -> Option<f64> {
    let lowest = frequencies.iter().copied().reduce(f64::min)?;
    let is_whole = |cycles: f64| (cycles - cycles.round()).abs() <= 1e-10 * cycles;
    let fits = |cycles: &f64| frequencies.iter().all(|frequency| is_whole(cycles * frequency / lowest));
    (1..=MAX_DENOMINATOR).map(f64::from).find(fits).map(|cycles| cycles * TAU / lowest)
}
