//! The stationary response to a random input: S_out(f) = |H(f)|² S_in(f), and its integrals.

use super::super::span::{Span, spread};
use super::super::{Content, Results};
use super::{Setup, read_frequencies, require_finite, transfer};
use crate::file::document::Item;
use crate::read::{Formula, Formulas};
use crate::{Error, Model, Result};
use kreisel_report::{Block, Plot, Table, figure};
use kreisel_vibration::response::{features, moments, near_modes};
use serde_json::{Value, json};
use std::f64::consts::TAU;

const DEFAULT_COUNT: usize = 400;
/// The density is searched for narrow features at so many even and so many logarithmic steps.
const SEARCHED: usize = 50_000;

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

    fn features(&self, parameters: &[f64], band: [f64; 2]) -> Vec<f64> {
        let search = |frequencies: Vec<f64>| {
            // A gap in the formula's domain is reported only if the integral meets it.
            let density =
                |chunk: &[f64]| self.density.values(parameters, chunk).unwrap_or_else(|_| vec![0.0; chunk.len()]);
            features(&frequencies, &frequencies.chunks(500).flat_map(density).collect::<Vec<_>>())
        };
        let ranges = [(band, false), ([band[0].max(1e-6 * band[1]), band[1]], true)];
        let varying = ranges.into_iter().filter(|_| self.density.has_argument());
        varying.flat_map(|(range, is_logarithmic)| search(spread(range, SEARCHED, is_logarithmic))).collect()
    }

    pub fn run(&self, mut setup: Setup, model: &Model) -> Result<Results> {
        let (mut warnings, parameters) = (std::mem::take(&mut setup.warnings), &setup.plant.parameters);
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
            self.features(parameters, band),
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
        if self.density.values(parameters, &panels)?.iter().all(|density| *density == 0.0) {
            warnings.push("the density is zero at every frequency that was tried; if it has a narrow peak, narrow the `frequencies` to that".to_owned());
        }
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
