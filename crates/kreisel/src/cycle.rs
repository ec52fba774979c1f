//! The oscillation of each output at the end of a simulation.

use crate::Simulation;
use crate::report::{axis, with_unit};
use crate::simulation::{Column, Role};
use kreisel_report::{Block, Curve, Plot, Table, figure};
use serde_json::{Value, json};

/// A period ends where the signal rises through its middle, after it has been this share of its swing below.
const DEAD_BAND: f64 = 0.25;
const LEAST_ROWS: f64 = 6.0;

#[derive(Debug)]
struct Cycle {
    mean: f64,
    /// The mean of half the swing in each whole period, or without one half of the whole swing.
    amplitude: f64,
    frequency: Option<f64>,
    extremes: [f64; 2],
    /// How far the amplitudes of the periods lie apart, over their mean.
    spread: Option<f64>,
}

/// The peak of `sign` times the signal within a range of rows, by a parabola through three.
fn peak(values: &[f64], rows: std::ops::Range<usize>, sign: f64) -> f64 {
    let top = rows.max_by(|&a, &b| (sign * values[a]).total_cmp(&(sign * values[b]))).unwrap_or(0);
    match values.get(top.wrapping_sub(1)..top.saturating_add(2)) {
        Some(&[a, b, c]) if sign * (2.0 * b - a - c) > (c - a).abs() => b + (c - a).powi(2) / (8.0 * (2.0 * b - a - c)),
        _ => values[top],
    }
}

fn measure(times: &[f64], values: &[f64]) -> Cycle {
    let extremes = [-1.0, 1.0].map(|sign| peak(values, 0..values.len(), sign));
    let (middle, swing) = (0.5 * (extremes[0] + extremes[1]), extremes[1] - extremes[0]);
    let (mut is_armed, mut rises) = (false, Vec::new());
    for i in 1..values.len() {
        is_armed |= values[i - 1] < middle - DEAD_BAND * swing;
        if values[i] >= middle && std::mem::take(&mut is_armed) {
            rises.push((i, times[i] - (times[i] - times[i - 1]) * (values[i] - middle) / (values[i] - values[i - 1])));
        }
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let (&[first, .., last], true) = (&rises[..], swing > 1e-12 * middle.abs()) else {
        return Cycle { mean: mean(values), amplitude: 0.5 * swing, frequency: None, extremes, spread: None };
    };
    let half_swing = |pair: &[(usize, f64)]| {
        0.5 * (peak(values, pair[0].0..pair[1].0, 1.0) - peak(values, pair[0].0..pair[1].0, -1.0))
    };
    let amplitudes: Vec<f64> = rises.windows(2).map(half_swing).collect();
    let [least, most] = [f64::min, f64::max].map(|pick| amplitudes.iter().copied().fold(amplitudes[0], pick));
    Cycle {
        mean: mean(&values[first.0..last.0]),
        amplitude: mean(&amplitudes),
        frequency: Some(amplitudes.len() as f64 / (last.1 - first.1)),
        extremes,
        spread: (amplitudes.len() > 1).then(|| (most - least) / mean(&amplitudes)),
    }
}

impl Simulation {
    /// A column's rows within the last stretch of time.
    fn ending(&self, column: &Column, window: f64) -> Vec<f64> {
        let start = self.last_value(&self.columns[0]) - window;
        let near = ((start / self.interval) as usize).saturating_sub(1);
        let first = near + self.rows.column(0, near).take_while(|t| *t < start).count();
        self.rows.column(column.index, first).collect()
    }

    /// Those of the outputs, or of the coordinates if there are none.
    fn cycles(&self, window: f64) -> Vec<(&Column, Cycle)> {
        let role =
            if self.columns.iter().any(|column| column.role == Role::Output) { Role::Output } else { Role::Coordinate };
        let (times, columns) =
            (self.ending(&self.columns[0], window), self.columns.iter().filter(|own| own.role == role));
        columns.map(|column| (column, measure(&times, &self.ending(column, window)))).collect()
    }

    /// A warning where the rows are too far apart for a cycle.
    pub(crate) fn coarse_cycles(&self, window: f64) -> Option<String> {
        let is_coarse = |own: &(&Column, Cycle)| {
            own.1.frequency.is_some_and(|frequency| frequency * self.interval * LEAST_ROWS > 1.0)
                && own.1.spread.is_some_and(|spread| spread < 0.5)
        };
        let names: Vec<&str> =
            self.cycles(window).iter().filter(|own| is_coarse(own)).map(|own| own.0.name.as_str()).collect();
        (!names.is_empty()).then(|| {
            format!("the cycle of `{}` has under {LEAST_ROWS} rows in a period, so it may be misread; give a shorter `interval`", names.join("`, `"))
        })
    }

    pub(crate) fn cycles_json(&self, window: f64) -> Value {
        let entry = |(column, Cycle { mean, amplitude, frequency, extremes, spread }): (&Column, Cycle)| {
            let [lowest, highest] = extremes;
            let figures = json!({ "amplitude": amplitude, "frequency_hz": frequency, "mean": mean, "lowest": lowest, "highest": highest, "spread": spread });
            (column.name.clone(), figures)
        };
        self.cycles(window).into_iter().map(entry).collect()
    }

    pub(crate) fn cycles_table(&self, window: f64) -> Block {
        let heading = format!("over the last {} s", figure(window, 6));
        let mut table = Table::new(&[&heading, "amplitude", "frequency [Hz]", "mean", "lowest", "highest", "spread"]);
        for (column, cycle) in self.cycles(window) {
            let values = [
                Some(cycle.amplitude),
                cycle.frequency,
                Some(cycle.mean),
                Some(cycle.extremes[0]),
                Some(cycle.extremes[1]),
                cycle.spread,
            ];
            let cells = values.map(|value| value.map_or_else(String::new, |value| figure(value, 5)));
            table.push([with_unit(&column.name, &column.unit)].into_iter().chain(cells));
        }
        Block::Table(table)
    }

    /// Each of the first few against its rate, which is taken from the rows.
    pub(crate) fn cycle_portraits(&self, window: f64) -> Vec<Block> {
        let times = self.ending(&self.columns[0], window);
        let portrait = |(column, _): (&Column, Cycle)| {
            let values = self.ending(column, window);
            let rates = values.windows(3).zip(times.windows(3)).map(|(x, t)| (x[2] - x[0]) / (t[2] - t[0]));
            let curve = Curve::new(&column.name, &values[1..values.len() - 1], &rates.collect::<Vec<_>>());
            let unit = if column.unit.is_empty() { "1" } else { &column.unit };
            Plot::new(&column.name, &axis(&column.name, &column.unit), &format!("its rate [{unit}/s]"), vec![curve])
        };
        let plots: Vec<Plot> =
            self.cycles(window).into_iter().filter(|own| own.1.frequency.is_some()).take(4).map(portrait).collect();
        if plots.is_empty() {
            Vec::new()
        } else {
            vec![Block::Heading("The cycle at the end".to_owned()), Block::Plots(plots)]
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_has_its_amplitude_and_frequency_on_few_rows() {
        let times: Vec<f64> = (0..200).map(|i| 0.01 * f64::from(i)).collect();
        let values: Vec<f64> =
            times.iter().map(|t| 1.0 + 0.3 * (std::f64::consts::TAU * 4.7 * t + 1.0).sin()).collect();
        let cycle = measure(&times, &values);
        assert!((cycle.amplitude - 0.3).abs() < 1e-4 && (cycle.frequency.unwrap() - 4.7).abs() < 1e-3, "{cycle:?}");
        assert!((cycle.mean - 1.0).abs() < 1e-3 && cycle.spread.unwrap() < 1e-3, "{cycle:?}");
        assert!(measure(&times, &times).frequency.is_none());
    }
}
