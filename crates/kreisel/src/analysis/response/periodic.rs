//! The steady response to a periodic input, as the sum of its harmonics.

use super::super::span::spread;
use super::super::view::positive;
use super::super::{Content, Results};
use super::{PLOTS, Setup, extremes, require_finite};
use crate::file::document::Item;
use crate::file::units::{Dimension, TIME};
use crate::read::{Formula, Formulas};
use crate::{Model, Result};
use kreisel_numerics::dense::Complex;
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_vibration::response::{SAMPLES, harmonics, synthesise};
use serde_json::{Value, json};
use std::f64::consts::TAU;

const ROWS: usize = 4_000;

pub(super) struct Keys {
    signal: Formula,
    period: Formula,
}

struct Periodic {
    setup: Setup,
    period: f64,
    times: Vec<f64>,
    /// By outputs.
    harmonics: Vec<Vec<Complex>>,
    values: Vec<Vec<f64>>,
}

fn rms(harmonics: &[Complex]) -> f64 {
    (0.5 * harmonics.iter().map(Complex::norm_sqr).sum::<f64>()).sqrt()
}

impl Keys {
    pub fn read(item: &Item, dimension: Option<Dimension>, formulas: &mut Formulas) -> Result<Self> {
        Ok(Self {
            signal: formulas.of_time(item.require("signal")?, dimension)?,
            period: formulas.constant(item.require("period")?, TIME)?,
        })
    }

    pub fn run(&self, mut setup: Setup, model: &Model) -> Result<Results> {
        let (period, mut warnings) =
            (positive(&self.period, &setup.plant.parameters)?, std::mem::take(&mut setup.warnings));
        let times: Vec<f64> = (0..SAMPLES).map(|k| (k as f64 + 0.5) * period / SAMPLES as f64).collect();
        let (input, left_out) = harmonics(self.signal.values(&setup.plant.parameters, &times)?);
        let present: Vec<usize> = (0..input.len()).filter(|&k| input[k] != Complex::ZERO).collect();
        let responses = setup.responses(&present.iter().map(|&k| TAU * k as f64 / period).collect::<Vec<_>>())?;
        let of_output = |output: usize| {
            let mut own = vec![Complex::ZERO; input.len()];
            present.iter().zip(&responses).for_each(|(&k, response)| own[k] = response[(output, 0)] * input[k]);
            own
        };
        let harmonics: Vec<Vec<Complex>> = (0..setup.signals.outputs.len()).map(of_output).collect();
        require_finite(harmonics.iter().map(|own| rms(own)))?;
        let is_rough =
            |own: &[Complex]| left_out > 1e-9 && (left_out > 0.2 || rms(&own[own.len() / 2..]) > 1e-3 * rms(&own[1..]));
        let rough: Vec<&str> = setup
            .outputs()
            .zip(&harmonics)
            .filter(|entry| is_rough(entry.1))
            .map(|entry| entry.0.name.as_str())
            .collect();
        if !rough.is_empty() {
            let count = input.len() - 1;
            warnings.push(format!(
                "{count} harmonics do not resolve these outputs, which ripple near the signal's jumps and kinks: {}",
                rough.join(", ")
            ));
        }
        let values = harmonics.iter().map(|own| synthesise(own, ROWS)).collect();
        Ok(Results::new(
            model.name(),
            Periodic { setup, period, times: spread([0.0, period], ROWS + 1, false), harmonics, values },
            warnings,
        ))
    }
}

impl Periodic {
    fn json_with(&self, has_rows: bool) -> Value {
        let mut own = json!({ "amplitudes": "zero-to-peak", "period": self.period });
        if has_rows {
            own["t"] = json!(self.times);
        }
        self.setup.json(own, |k| {
            let ([minimum, maximum], harmonics) = (extremes(&self.values[k]), &self.harmonics[k]);
            let mut json =
                json!({ "mean": harmonics[0].re, "rms": rms(&harmonics[1..]), "minimum": minimum, "maximum": maximum });
            if has_rows {
                json["amplitude"] = harmonics[1..].iter().map(|x| x.norm()).collect();
                json["phase"] = harmonics[1..].iter().map(|x| x.arg()).collect();
                json["values"] = json!(self.values[k]);
            }
            json
        })
    }
}

impl Content for Periodic {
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
        let mut blocks = self.setup.notes(format!(
            "The input is {}, with the period {} s.",
            self.setup.input(),
            figure(self.period, 9)
        ));
        let mut table = Table::new(&["output", "mean", "RMS about the mean", "lowest", "highest", "unit"]);
        for ((label, values), harmonics) in self.setup.outputs().zip(&self.values).zip(&self.harmonics) {
            let figures = [[harmonics[0].re, rms(&harmonics[1..])], extremes(values)]
                .concat()
                .into_iter()
                .map(|value| figure(value, 7));
            table.push([label.name.clone()].into_iter().chain(figures).chain([label.unit.clone()]));
        }
        blocks.push(Block::Table(table));
        blocks
    }

    fn details(&self) -> Vec<Block> {
        let lines = |(label, harmonics): (&super::Label, &Vec<Complex>)| {
            let points = harmonics.iter().enumerate().skip(1).take(60).map(|(k, x)| [k as f64 / self.period, x.norm()]);
            Plot::new(
                &format!("{}: harmonics, zero to peak", label.name),
                "frequency [Hz]",
                &label.with_unit(),
                vec![Curve::styled(&label.name, Style::Dots, points)],
            )
        };
        vec![
            Block::Plots(self.setup.plots("t [s]", &self.times, &self.values)),
            Block::Plots(self.setup.outputs().zip(&self.harmonics).take(PLOTS).map(lines).collect()),
        ]
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        self.setup.columns(("t", &self.times), &self.values)
    }
}
