//! Free motion, and the response to a step or an impulse.

use super::super::plant::Source;
use super::super::view::positive;
use super::super::{Content, Results};
use super::{Setup, amplitude_or_one, extremes};
use crate::file::document::Item;
use crate::file::units::TIME;
use crate::read::{Formula, Formulas};
use crate::{Error, Model, Result};
use kreisel_report::{Block, Table, figure};
use kreisel_vibration::StateSpace;
use kreisel_vibration::response::{Extremes, transient};
use serde_json::{Value, json};
use std::f64::consts::TAU;

const DEFAULT_ROWS: f64 = 2_000.0;
const MAX_NUMBERS: f64 = 2e7;

pub(super) struct Keys {
    amplitude: Option<Formula>,
    until: Option<Formula>,
    interval: Option<Formula>,
}

struct Transient {
    setup: Setup,
    amplitude: f64,
    times: Vec<f64>,
    /// By outputs.
    values: Vec<Vec<f64>>,
    extremes: Vec<[f64; 2]>,
}

impl Keys {
    pub fn read(item: &Item, amplitude: Option<Formula>, formulas: &mut Formulas) -> Result<Self> {
        Ok(Self {
            amplitude,
            until: formulas.optional(item, "until", TIME)?,
            interval: formulas.optional(item, "interval", TIME)?,
        })
    }

    pub fn run(&self, mut setup: Setup, model: &Model) -> Result<Results> {
        let (parameters, linear) = (&setup.plant.parameters, &setup.linear);
        let space = StateSpace::new(linear.dense()?, &linear.ports).map_err(|trouble| linear.explain(trouble))?;
        let until = self.until.as_ref().map_or_else(|| default_end(&setup), |until| positive(until, parameters))?;
        let steps = self.interval.as_ref().map_or(Ok(DEFAULT_ROWS), |interval| {
            positive(interval, parameters).map(|interval| (until / interval - 1e-9).ceil().max(1.0))
        })?;
        if steps * (1 + setup.signals.outputs.len()) as f64 > MAX_NUMBERS {
            return Err(Error::input(format!("the results would hold more than {MAX_NUMBERS:e} numbers"))
                .help("choose a longer `interval`"));
        }
        let (amplitude, mut warnings) =
            (amplitude_or_one(self.amplitude.as_ref(), parameters)?, std::mem::take(&mut setup.warnings));
        let (start, input) = match setup.kind {
            "step" => (vec![0.0; space.states.len()], vec![amplitude]),
            "impulse" => (space.b.times(&[amplitude]), vec![0.0]),
            _ => (free_start(&setup, model, &space, &mut warnings)?, Vec::new()),
        };
        if space.d.iter().skip(usize::from(setup.kind == "step")).any(|term| !term.is_zero()) {
            warnings.push("an output holds an impulse at t = 0, which no row of numbers can show".to_owned());
        }
        let overflow = |_| {
            Error::input("the motion grows past the range of numbers")
                .help("end it sooner with `until`")
                .in_computation()
        };
        let rows = transient(&space, &start, &input, until, steps as usize).map_err(overflow)?;
        let roots: Option<Vec<_>> = setup.modes.as_ref().map(|modes| modes.iter().map(|mode| mode.value).collect());
        let found = Extremes::new(&space, &start, &input, until, &rows, roots.as_deref()).map_err(overflow)?;
        let (times, values) = (super::super::span::spread([0.0, until], steps as usize + 1, false), rows.to_rows());
        warnings.extend(doubt_on_rows(&setup, &values, &found));
        Ok(Results::new(model.name(), Transient { setup, amplitude, times, values, extremes: found.values }, warnings))
    }
}

fn doubt_on_rows(setup: &Setup, values: &[Vec<f64>], found: &Extremes) -> Option<String> {
    if !found.is_complete {
        return Some("the fastest motion is not followed to the end, so the rows, `minimum` and `maximum` may miss some of it; choose a shorter `until` or `interval`".to_owned());
    }
    // An output may be nothing but rounding errors.
    let floor = 1e-12 * kreisel_numerics::largest(found.values.iter().flatten().copied());
    let is_missed = |k: usize| {
        let ([low, high], [lowest, highest]) = (extremes(&values[k]), found.values[k]);
        (low - lowest).max(highest - high) > 0.02 * (highest - lowest) + floor
    };
    let (_, label) = setup.outputs().enumerate().find(|entry| is_missed(entry.0))?;
    Some(format!(
        "the rows miss fast motion of `{}`, which its `minimum` and `maximum` include; choose a shorter `interval` to see it",
        label.name
    ))
}

/// Until the slowest mode has died away or gone through ten periods, or the fastest growth shows.
fn default_end(setup: &Setup) -> Result<f64> {
    let roots = setup.lowest_roots()?;
    let settled =
        roots.iter().map(|root| (6.0 / root.re.abs()).min(10.0 * TAU / root.im)).reduce(f64::max).unwrap_or(1.0);
    let end = roots.iter().filter(|root| root.re > 0.0).fold(settled, |end, root| end.min(6.0 / root.re));
    Ok(figure(end, 2).parse().unwrap_or(end))
}

/// The initial state as a deviation from the point of operation.
fn free_start(setup: &Setup, model: &Model, space: &StateSpace, warnings: &mut Vec<String>) -> Result<Vec<f64>> {
    let (system, n) = (setup.linear.dense()?, setup.linear.coordinates.len());
    let mut values = vec![0.0; 2 * n];
    match &setup.plant.source {
        Source::Matrices(matrices, _) => {
            let constants = model.evaluate()?.constants;
            let given: Vec<_> = matrices
                .initial
                .iter()
                .map(|&(position, value)| (position, constants[value]))
                .chain(model.changed_initial())
                .collect();
            given.iter().for_each(|&(position, value)| values[position] = value);
            if let Some((position, _)) =
                given.iter().find(|(position, _)| !space.states.contains(&(position % n, *position >= n)))
            {
                let name = format!(
                    "{}{}",
                    setup.linear.coordinates[position % n].name,
                    if *position >= n { "_dot" } else { "" }
                );
                return Err(Error::input(format!(
                    "`{name}` is tied to other coordinates or has no mass, so it takes no initial value"
                ))
                .help("remove that value"));
            }
        }
        Source::Bodies(assembly, operation) => {
            let (mechanism, offsets) = (assembly.instance.mechanism(), operation.initial_offsets());
            let (all, change) = (mechanism.linear_coordinates(), |state: usize| {
                assembly.initial_state()[state] - operation.state()[state]
            });
            for (i, label) in setup.linear.coordinates.iter().enumerate() {
                match all.iter().position(|variable| variable.name == label.name) {
                    Some(rate) => (values[i], values[n + i]) = (offsets[rate], change(mechanism.rates().start + rate)),
                    None => {
                        values[i] = mechanism
                            .state()
                            .iter()
                            .position(|variable| variable.name == label.name)
                            .map_or(0.0, change)
                    }
                }
            }
            if let Some(turning) = &system.turning {
                let (coordinates, rates) = values.split_at_mut(n);
                kreisel_numerics::add_scaled(rates, 1.0, &turning.times(coordinates));
            }
        }
    }
    if values.iter().all(|value| *value == 0.0) {
        warnings.push("the motion starts at the point of operation, so nothing moves; disturb it under [initial] or with --initial".to_owned());
    }
    Ok(space.state(&values[..n], &values[n..]))
}

impl Transient {
    fn json_with(&self, has_rows: bool) -> Value {
        let mut own =
            json!({ "until": self.times.last(), "amplitude": (self.setup.kind != "free").then_some(self.amplitude) });
        if has_rows {
            own["t"] = json!(self.times);
        }
        self.setup.json(own, |k| {
            let [minimum, maximum] = self.extremes[k];
            let mut json = json!({ "final": self.values[k].last(), "minimum": minimum, "maximum": maximum });
            if has_rows {
                json["values"] = json!(self.values[k]);
            }
            json
        })
    }
}

impl Content for Transient {
    fn title(&self) -> &'static str {
        "Response"
    }

    fn json(&self) -> Value {
        self.json_with(true)
    }

    fn brief(&self) -> Value {
        self.json_with(false)
    }

    fn overview(&self) -> Vec<Block> {
        let mut blocks = self.setup.notes(match self.setup.kind {
            "step" => format!(
                "At t = 0, {} steps to {}. Initial deviations are left out.",
                self.setup.input(),
                self.setup.quantity(self.amplitude)
            ),
            "impulse" => {
                format!(
                    "At t = 0, {} is an impulse of {} s. Initial deviations are left out.",
                    self.setup.input(),
                    self.setup.quantity(self.amplitude)
                )
            }
            _ => "Free motion from the initial state.".to_owned(),
        });
        let mut table = Table::new(&[
            "output",
            "minimum",
            "maximum",
            &format!("at t = {} s", figure(self.times[self.times.len() - 1], 9)),
            "unit",
        ]);
        for ((label, values), extremes) in self.setup.outputs().zip(&self.values).zip(&self.extremes) {
            let [minimum, maximum] = extremes.map(|value| figure(value, 7));
            table.push([&label.name, &minimum, &maximum, &figure(values[values.len() - 1], 9), &label.unit]);
        }
        blocks.push(Block::Table(table));
        blocks
    }

    fn details(&self) -> Vec<Block> {
        vec![Block::Plots(self.setup.plots("t [s]", &self.times, &self.values))]
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        self.setup.columns(("t", &self.times), &self.values)
    }
}
