//! `response`: what the linear system does when it is excited or let go.

mod harmonic;
mod periodic;
mod random;
mod transient;
mod unbalance;

use super::modes::free_motions;
use super::plant::{Coefficients, Label, Linear, Plant};
use super::signals::{Catalogue, Drive, Signals};
use super::span::Span;
use super::view::View;
use super::{Control, Plan, Results};
use crate::file::analysis_keys::EXCITATIONS;
use crate::file::document::Item;
use crate::file::units::{self, Unit};
use crate::read::{Formula, Formulas};
use crate::{Error, Model, Result};
use kreisel_multibody::steady::Output;
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_report::{Block, Curve, Plot, figure};
use kreisel_vibration::FreeMotions;
use kreisel_vibration::modes::{self, Mode, Verdict};
use kreisel_vibration::response::Transfer;
use serde_json::{Value, json};
use std::f64::consts::TAU;

/// Up to this size the modes cost little beside the response.
const MODES_UP_TO: usize = 300;
const PLOTS: usize = 8;

/// The keys that belong to some excitations only, and to which.
const SPECIAL_KEYS: [(&str, &[&str]); 13] = [
    ("input", &["harmonic", "step", "impulse", "periodic", "random"]),
    ("amplitude", &["harmonic", "step", "impulse"]),
    ("frequencies", &["harmonic", "random"]),
    ("unbalance", &["harmonic"]),
    ("quadrature", &["harmonic"]),
    ("spin", &["harmonic"]),
    ("until", &["free", "step", "impulse"]),
    ("interval", &["free", "step", "impulse"]),
    ("signal", &["periodic"]),
    ("period", &["periodic"]),
    ("density", &["random"]),
    ("vary", &["unbalance"]),
    ("rotor", &["unbalance"]),
];

enum Excitation {
    Harmonic(harmonic::Keys),
    Transient(transient::Keys),
    Periodic(periodic::Keys),
    Random(random::Keys),
    Unbalance(unbalance::Keys),
}

pub(super) struct Respond {
    view: View,
    kind: &'static str,
    /// The input, and the one in quadrature.
    inputs: [Option<(Label, Drive)>; 2],
    outputs: Option<Vec<(Label, Output, usize)>>,
    excitation: Excitation,
}

/// A linear system with its input and outputs, ready to be excited.
struct Setup {
    kind: &'static str,
    plant: Plant,
    signals: Signals,
    linear: Linear,
    omitted: Vec<&'static str>,
    /// `None` for a system that is too large to solve for them in passing.
    modes: Option<Vec<Mode>>,
    warnings: Vec<String>,
}

fn read_frequencies(item: &Item, formulas: &mut Formulas) -> Result<Span> {
    Span::read(item, &mut |value| formulas.frequency(value))
}

impl Respond {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let implied = [("signal", 4), ("density", 5), ("vary", 6)]
            .into_iter()
            .find(|entry| item.get(entry.0).is_some())
            .map_or(0, |entry| entry.1);
        let kind = EXCITATIONS[item.get("excitation").map_or(Ok(implied), |item| item.choice(EXCITATIONS))?];
        let foreign: Vec<&str> = SPECIAL_KEYS.iter().filter(|key| !key.1.contains(&kind)).map(|key| key.0).collect();
        item.forbid(&foreign, &format!("where the `excitation` is {kind}"))?;
        let catalogue = Catalogue::new(model);
        let [input, quadrature] =
            ["input", "quadrature"].map(|key| item.get(key).map(|name| catalogue.input(name)).transpose());
        let inputs = [input?, quadrature?];
        let dimension = inputs[0]
            .as_ref()
            .and_then(|input| Unit::parse(&input.0.unit).ok().filter(|_| !input.0.unit.is_empty()))
            .map(|unit| unit.dimension);
        let amplitude = formulas.optional(
            item,
            "amplitude",
            dimension.map(|dimension| if kind == "impulse" { dimension * units::TIME } else { dimension }),
        )?;
        let excitation = match kind {
            "harmonic" => Excitation::Harmonic(harmonic::Keys::read(item, amplitude, model, formulas)?),
            "periodic" => Excitation::Periodic(periodic::Keys::read(item, dimension, formulas)?),
            "random" => Excitation::Random(random::Keys::read(item, formulas)?),
            "unbalance" => Excitation::Unbalance(unbalance::Keys::read(item, model, formulas)?),
            _ => Excitation::Transient(transient::Keys::read(item, amplitude, formulas)?),
        };
        let mut view = View::read(item, model, formulas)?;
        // Here the period is the signal's.
        view.period = None;
        Ok(Self { view, kind, inputs, outputs: catalogue.outputs(item)?, excitation })
    }

    fn setup(&self, model: &Model) -> Result<Setup> {
        let (plant, catalogue) = (self.view.plant(model)?, Catalogue::new(model));
        let plain = plant.linear(&Signals::default())?;
        let default_input = || {
            catalogue.motions().next().or_else(|| plain.names().into_iter().find_map(|name| catalogue.find_input(name)))
        };
        let inputs: Vec<_> = [self.inputs[0].clone().or_else(default_input), self.inputs[1].clone()]
            .into_iter()
            .flatten()
            .filter(|_| self.kind != "free")
            .collect();
        let outputs = self.outputs.clone().unwrap_or_else(|| catalogue.default_outputs(&plain.coordinates));
        if outputs.is_empty() || (inputs.is_empty() && self.kind != "free") {
            return Err(Error::input("the model has nothing that could move").help("free a coordinate"));
        }
        let signals = Signals::new(model, inputs, outputs)?;
        let mut warnings = plant.doubts(true);
        let modes = match &plain.coefficients {
            Coefficients::Dense(system) if system.size() <= MODES_UP_TO => {
                Some(modes::modes(system, &free_motions(&plant, system)).map_err(|trouble| plain.explain(trouble))?)
            }
            _ => None,
        };
        match (&modes, &plain.coefficients) {
            _ if matches!(self.excitation, Excitation::Transient(_)) => {}
            (Some(modes), _) if modes::verdict(modes) == Verdict::Unstable => warnings.push("the system is unstable, so it never settles into this response".to_owned()),
            (Some(_), _) => {}
            (None, Coefficients::Dense(system)) if system.is_passive() => {}
            (None, _) => warnings.push("a system this large is not checked for stability here; if `modes` finds it unstable, it never settles into this response".to_owned()),
        }
        Ok(Setup {
            kind: self.kind,
            linear: plant.linear(&signals)?,
            plant,
            signals,
            omitted: self.view.omitted(),
            modes,
            warnings,
        })
    }
}

impl Plan for Respond {
    fn run(&self, model: &Model, control: &Control) -> Result<Results> {
        match &self.excitation {
            Excitation::Harmonic(keys) => keys.run(self, model),
            Excitation::Transient(keys) => keys.run(self.setup(model)?, model),
            Excitation::Periodic(keys) => keys.run(self.setup(model)?, model),
            Excitation::Random(keys) => keys.run(self.setup(model)?, model),
            Excitation::Unbalance(keys) => keys.run(self, model, control),
        }
    }
}

fn amplitude_or_one(amplitude: Option<&Formula>, parameters: &[f64]) -> Result<f64> {
    amplitude.map_or(Ok(1.0), |amplitude| amplitude.value(parameters))
}

fn transfer(linear: &Linear, omegas: &[f64]) -> Result<Transfer> {
    match &linear.coefficients {
        Coefficients::Dense(system) => Transfer::dense(system, linear.ports.clone(), omegas),
        Coefficients::Sparse(system) => Transfer::sparse(system, linear.ports.clone()),
    }
    .map_err(|trouble| linear.explain(trouble))
}

impl Setup {
    fn outputs(&self) -> impl Iterator<Item = &Label> {
        self.signals.outputs.iter().map(|output| &output.0)
    }

    fn responses(&self, omegas: &[f64]) -> Result<Vec<Matrix<Complex>>> {
        Ok(transfer(&self.linear, omegas)?.at(omegas)?)
    }

    /// The lowest eigenvalues that are not zero, from which the default ranges come.
    fn lowest_roots(&self) -> Result<Vec<Complex>> {
        let roots = |modes: &[Mode]| {
            modes
                .iter()
                .filter(|mode| mode.value != Complex::ZERO)
                .take(12)
                .map(|mode| Complex::new(mode.growth(), mode.value.im))
                .collect()
        };
        let Some(modes) = &self.modes else {
            let small = self.plant.sparse()?.project(12)?.system;
            return Ok(roots(&modes::modes(&small, &FreeMotions::find(&small))?));
        };
        Ok(roots(modes))
    }

    /// Such as "the force on `x`".
    fn input(&self) -> String {
        let describe = |(label, drive): &(Label, Drive)| match drive {
            Drive::Force(_) => format!("the force on `{}`", label.name),
            _ => format!("`{}`", label.name),
        };
        self.signals.inputs.iter().map(describe).collect::<Vec<_>>().join(" and, 90° later, ")
    }

    fn quantity(&self, value: f64) -> String {
        format!("{} {}", figure(value, 9), self.signals.inputs[0].0.unit).trim_end().to_owned()
    }

    fn notes(&self, own: String) -> Vec<Block> {
        let omitted = (!self.omitted.is_empty()).then(|| format!("Left out: {}.", self.omitted.join(", ")));
        let point = self.plant.describe().map(|point| format!("{point} Outputs are deviations from there."));
        point.into_iter().chain(omitted).chain([own]).map(Block::Text).collect()
    }

    /// `of_output` gives the entries of each output, by its position.
    fn json(&self, own: Value, of_output: impl Fn(usize) -> Value) -> Value {
        let input = |k: usize| self.signals.inputs.get(k).map(|input| &input.0.name);
        let mut json = json!({ "excitation": self.kind, "input": input(0), "quadrature": input(1), "without": self.omitted, "point": self.plant.to_json() });
        own.as_object().into_iter().flatten().for_each(|(key, value)| json[key] = value.clone());
        json["outputs"] = self.outputs().enumerate().map(|(k, label)| (label.name.clone(), of_output(k))).collect();
        json
    }

    /// One plot for each of the first outputs.
    fn plots(&self, x_label: &str, x: &[f64], values: &[Vec<f64>]) -> Vec<Plot> {
        let plot = |(label, values): (&Label, &Vec<f64>)| {
            Plot::new(&label.name, x_label, &label.with_unit(), vec![Curve::new(&label.name, x, values)])
        };
        self.outputs().zip(values).take(PLOTS).map(plot).collect()
    }

    fn columns(&self, first: (&str, &[f64]), values: &[Vec<f64>]) -> Vec<(String, Vec<f64>)> {
        [(first.0.to_owned(), first.1.to_vec())]
            .into_iter()
            .chain(self.outputs().map(|label| label.name.clone()).zip(values.iter().cloned()))
            .collect()
    }
}

fn require_finite(values: impl IntoIterator<Item = f64>) -> Result<()> {
    let overflow =
        || Error::input("the response overflows the range of numbers").help("use a smaller input").in_computation();
    kreisel_numerics::largest(values).is_finite().then_some(()).ok_or_else(overflow)
}

/// The phases, running on without jumps of a whole turn.
fn unwrapped_degrees(responses: impl Iterator<Item = Complex>) -> Vec<f64> {
    let mut turns = 0.0;
    let phase = |response: Complex| {
        turns += (response.arg() - turns + 0.5 * TAU + 1e-9).rem_euclid(TAU) - 0.5 * TAU - 1e-9;
        turns.to_degrees()
    };
    responses.map(phase).collect()
}

fn extremes(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0))
}
