//! The stationary response to a random input: S_out(f) = |H(f)|² S_in(f), and its integrals.

use super::super::span::{Span, spread};
use super::super::{Content, Results};
use super::{Setup, read_frequencies, require_finite, transfer};
use crate::file::document::Item;
use crate::read::{Formula, Formulas};
use crate::{Error, Model, Result};
use kreisel_report::{Block, Plot, Table, figure};
use kreisel_vibration::response::{moments, near_modes};
use serde_json::{Value, json};
use std::f64::consts::TAU;

const DEFAULT_COUNT: usize = 400;

pub(super) struct Keys {
    density: Formula,
    frequencies: Span,
}

struct Random {
    setup: Setup,
    is_logarithmic: bool,
    frequencies: Vec<f64>,
    /// By outputs: the density, and the RMS value with the rate of upward crossings of zero.
    densities: Vec<Vec<f64>>,
    figures: Vec<[f64; 2]>,
}

impl Keys {
    pub fn read(item: &Item, formulas: &mut Formulas) -> Result<Self> {
        Ok(Self {
            density: formulas.of_frequency(item.require("density")?)?,
            frequencies: read_frequencies(item.require("frequencies")?, formulas)?,
        })
    }

    pub fn run(&self, mut setup: Setup, model: &Model) -> Result<Results> {
        let (warnings, parameters) = (std::mem::take(&mut setup.warnings), &setup.plant.parameters);
        let frequencies = self.frequencies.rising(parameters, DEFAULT_COUNT)?;
        let band = [frequencies[0], frequencies[frequencies.len() - 1]];
        if band[0] < 0.0 || band[0] == band[1] {
            return Err(Error::input("a random input needs a band of frequencies from zero up")
                .help("write `frequencies` as FROM:TO"));
        }
        let angular = |frequencies: &[f64]| frequencies.iter().map(|frequency| TAU * frequency).collect::<Vec<_>>();
        // The integral starts from panels of its own, so that it does not depend on the rows that are asked for.
        let peaks = near_modes(setup.modes.as_deref().unwrap_or_default(), band.map(|end| TAU * end))
            .into_iter()
            .map(|omega| omega / TAU);
        let mut panels = [
            spread(band, 200, false),
            spread([band[0].max(1e-6 * band[1]), band[1]], 200, true),
            peaks.collect(),
            self.density.knots(band),
        ]
        .concat();
        panels.sort_by(f64::total_cmp);
        panels.dedup();
        let transfer = transfer(&setup.linear, &angular(&panels))?;
        let densities = |frequencies: &[f64]| -> Result<Vec<Vec<f64>>> {
            let input = self.density.values(parameters, frequencies)?;
            if let Some((frequency, _)) = frequencies.iter().zip(&input).find(|entry| *entry.1 < 0.0) {
                return Err(self
                    .density
                    .item
                    .error(format!("the density is negative at {} Hz", figure(*frequency, 6)))
                    .help("a spectral density never is"));
            }
            Ok(transfer
                .at(&angular(frequencies))?
                .iter()
                .zip(input)
                .map(|(response, input)| response.entries().iter().map(|x| x.norm_sqr() * input).collect())
                .collect())
        };
        let rows = densities(&frequencies)?;
        require_finite(rows.iter().flatten().copied())?;
        let moments = moments(&panels, &densities)?.ok_or_else(|| {
            Error::input("the variance is unbounded, or its integral does not converge")
                .help("damp each mode within the band, and keep the density finite there")
        })?;
        let figures = moments
            .into_iter()
            .map(|[variance, second]| [variance.sqrt(), if variance > 0.0 { (second / variance).sqrt() } else { 0.0 }])
            .collect();
        let densities = (0..setup.signals.outputs.len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
        Ok(Results::new(
            model.name(),
            Random { setup, is_logarithmic: self.frequencies.is_logarithmic(), frequencies, densities, figures },
            warnings,
        ))
    }
}

impl Content for Random {
    fn title(&self) -> &'static str {
        "Response"
    }

    fn json(&self) -> Value {
        let mut json = self.brief();
        json["frequency_hz"] = json!(self.frequencies);
        self.setup
            .outputs()
            .zip(&self.densities)
            .for_each(|(label, density)| json["outputs"][&label.name]["density"] = json!(density));
        json
    }

    fn brief(&self) -> Value {
        self.setup
            .json(Value::Null, |k| json!({ "rms": self.figures[k][0], "crossing_frequency_hz": self.figures[k][1] }))
    }

    fn overview(&self) -> Vec<Block> {
        let [from, to] = [self.frequencies[0], self.frequencies[self.frequencies.len() - 1]].map(|end| figure(end, 6));
        let mut blocks = self.setup.notes(format!(
            "The input is {}, random from {from} to {to} Hz. Densities are one-sided and per Hz.",
            self.setup.input()
        ));
        let mut table = Table::new(&["output", "RMS", "unit", "upward crossings of zero [1/s]"]);
        self.setup.outputs().zip(&self.figures).for_each(|(label, [rms, rate])| {
            table.push([&label.name, &figure(*rms, 7), &label.unit, &figure(*rate, 5)])
        });
        blocks.push(Block::Table(table));
        blocks
    }

    fn details(&self) -> Vec<Block> {
        let plot = |(plot, label): (Plot, &super::Label)| Plot {
            y_label: format!(
                "density [{}/Hz]",
                if label.unit.is_empty() { "1".to_owned() } else { format!("({})²", label.unit) }
            ),
            is_logarithmic: [self.is_logarithmic, true],
            ..plot
        };
        vec![Block::Plots(
            self.setup
                .plots("frequency [Hz]", &self.frequencies, &self.densities)
                .into_iter()
                .zip(self.setup.outputs())
                .map(plot)
                .collect(),
        )]
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        self.setup.columns(("frequency_hz", &self.frequencies), &self.densities)
    }
}
