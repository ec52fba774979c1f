//! The steady response to a harmonic input, over its frequency.

use super::super::span::{Span, Varied, spread};
use super::super::{Content, Results};
use super::{PLOTS, Respond, Setup, amplitude_or_one, read_frequencies, require_finite, transfer, unwrapped_degrees};
use crate::analysis::plant::Linear;
use crate::analysis::signals::{Drive, Signals};
use crate::elastic::worst::{self, Worst};
use crate::file::document::Item;
use crate::file::units::{LENGTH, MASS};
use crate::output::Files;
use crate::read::{Formula, Formulas};
use crate::{Error, Model, Result};
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_vibration::modes::Mode;
use kreisel_vibration::response::{Mark, MarkKind, is_hidden, marks, near_modes};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::f64::consts::TAU;

const DEFAULT_COUNT: usize = 400;
const MAX_NUMBERS: usize = 20_000_000;
const KINDS: [(MarkKind, &str); 3] = [
    (MarkKind::Resonance, "resonance"),
    (MarkKind::Apparent, "apparent resonance"),
    (MarkKind::Absorption, "absorption"),
];

pub(super) struct Keys {
    amplitude: Option<Formula>,
    unbalance: Option<Formula>,
    frequencies: Option<Span>,
    spin: Option<Varied>,
}

struct Harmonic {
    setup: Setup,
    /// The amplitude, or else the unbalance.
    size: f64,
    is_unbalance: bool,
    is_logarithmic: bool,
    frequencies: Vec<f64>,
    /// By outputs: at the frequencies, and the marks.
    responses: Vec<Vec<Complex>>,
    marks: Vec<Vec<Mark>>,
    /// By outputs, with more angular frequencies where the modes call for them.
    curves: Vec<Vec<(f64, Complex)>>,
    /// The largest amplitude of stress in each elastic body.
    worst: Vec<Worst>,
}

/// For each angular frequency, the outputs by the inputs.
type Responder<'a> = Box<dyn Fn(&[f64]) -> Result<Vec<Matrix<Complex>>> + Sync + 'a>;

impl Keys {
    pub fn read(item: &Item, amplitude: Option<Formula>, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        if item.get("unbalance").is_some() {
            item.forbid(&["amplitude"], "beside `unbalance`")?;
        }
        Ok(Self {
            amplitude,
            unbalance: formulas.optional(item, "unbalance", MASS * LENGTH)?,
            frequencies: item.get("frequencies").map(|item| read_frequencies(item, formulas)).transpose()?,
            spin: item.get("spin").map(|name| Varied::read(name.text()?, name, model, formulas)).transpose()?,
        })
    }

    fn frequencies(&self, setup: &Setup) -> Result<Vec<f64>> {
        let Some(span) = &self.frequencies else {
            let roots = setup.lowest_roots()?;
            let [lowest, highest] =
                [roots.first(), roots.last()].map(|root| root.map_or(1.0, |root| root.norm() / TAU));
            // Uneven factors keep the points off the natural frequencies.
            return Ok(spread([0.1003 * lowest, 4.99 * highest], DEFAULT_COUNT, true));
        };
        let frequencies = span.rising(&setup.plant.parameters, DEFAULT_COUNT)?;
        if frequencies[0] < 0.0 || frequencies.len() * setup.signals.outputs.len() > MAX_NUMBERS {
            return Err(Error::input(format!(
                "frequencies must not be negative, and with the outputs may make {MAX_NUMBERS} values"
            ))
            .help("correct `frequencies`"));
        }
        Ok(frequencies)
    }

    fn responder<'a>(
        &'a self,
        (plan, model): (&'a Respond, &'a Model),
        signals: &'a Signals,
        linear: &Linear,
        omegas: &[f64],
    ) -> Result<Responder<'a>> {
        let Some(spin) = &self.spin else {
            let transfer = transfer(linear, omegas)?;
            return Ok(Box::new(move |omegas: &[f64]| Ok(transfer.at(omegas)?)));
        };
        Ok(Box::new(move |omegas| {
            let at = |&omega: &f64| {
                let plant =
                    plan.view.plant(&model.with([(spin.knob, if spin.unit == "Hz" { omega / TAU } else { omega })]))?;
                Ok(transfer(&plant.linear(signals)?, &[omega])?.at(&[omega])?.remove(0))
            };
            omegas.par_iter().map(at).collect::<Vec<_>>().into_iter().collect()
        }))
    }

    pub fn run(&self, plan: &Respond, model: &Model) -> Result<Results> {
        let mut setup = plan.setup(model)?;
        let (frequencies, is_unbalance) = (self.frequencies(&setup)?, self.unbalance.is_some());
        let size = amplitude_or_one(self.unbalance.as_ref().or(self.amplitude.as_ref()), &setup.plant.parameters)?;
        let mut warnings = std::mem::take(&mut setup.warnings);
        if is_unbalance
            && setup.signals.inputs.iter().any(|input| !matches!(input.1, Drive::Force(_)))
            && matches!(setup.plant.source, super::super::plant::Source::Bodies(..))
        {
            return Err(Error::input(format!("an unbalance gives a force, but the input is {}", setup.input()))
                .help("choose a coordinate that is not prescribed as the `input`"));
        }
        if is_unbalance
            && self.spin.is_none()
            && setup.linear.dense().is_ok_and(|system| !system.damping.is_symmetric())
        {
            warnings.push("the gyroscopic terms stay those of one speed while the unbalance runs through all; name the speed's parameter as `spin`".to_owned());
        }
        let omegas: Vec<f64> = frequencies.iter().map(|frequency| TAU * frequency).collect();
        let weights = &[Complex::ONE, -Complex::I][..setup.signals.inputs.len()];
        let scaled = |responder: &Responder, omegas: &[f64]| -> Result<Vec<Vec<Complex>>> {
            let scaled = |(response, omega): (Matrix<Complex>, &f64)| {
                (response * (size * if is_unbalance { omega * omega } else { 1.0 })).times(weights)
            };
            Ok(responder(omegas)?.into_iter().zip(omegas).map(scaled).collect())
        };
        let responder = self.responder((plan, model), &setup.signals, &setup.linear, &omegas)?;
        let respond = |omegas: &[f64]| scaled(&responder, omegas);
        let rows = respond(&omegas)?;
        require_finite(rows.iter().flatten().map(|response| response.norm()))?;

        let (band, modes) = (
            [omegas[0], omegas[omegas.len() - 1]],
            setup.modes.as_deref().filter(|_| self.spin.is_none()).unwrap_or_default(),
        );
        let is_range = self.frequencies.as_ref().is_none_or(|span| matches!(span, Span::Range { .. }));
        let mut samples: Vec<(f64, Vec<Complex>)> = omegas.iter().copied().zip(rows.iter().cloned()).collect();
        if is_range && !modes.is_empty() {
            let more = [
                near_modes(modes, band),
                spread([band[0].max(1e-3 * band[1]), band[1]], if omegas.len() < 200 { 211 } else { 2 }, true),
            ]
            .concat();
            samples
                .par_extend(more.into_par_iter().filter_map(|omega| Some((omega, respond(&[omega]).ok()?.remove(0)))));
            samples.sort_by(|a, b| a.0.total_cmp(&b.0));
            samples.dedup_by(|a, b| a.0 - b.0 <= 1e-9 * a.0);
        }
        let outputs = 0..setup.signals.outputs.len();
        let curves: Vec<Vec<_>> =
            outputs.clone().map(|k| samples.iter().map(|(omega, row)| (*omega, row[k])).collect()).collect();
        let find = |k: usize| {
            find_marks(&setup, (k, &curves[k]), modes, weights, &|omega| Some(respond(&[omega]).ok()?[0][k]))
        };
        let marks: Vec<Vec<Mark>> = outputs.clone().map(|k| if is_range { find(k) } else { Vec::new() }).collect();
        drop(responder);
        let mut worst = Vec::new();
        if let super::super::plant::Source::Bodies(assembly, _) = &setup.plant.source {
            let peaks =
                marks.iter().flatten().filter(|mark| mark.kind == MarkKind::Resonance && mark.response.is_some());
            let omegas: Vec<f64> = samples.iter().map(|sample| sample.0).chain(peaks.map(|mark| mark.omega)).collect();
            let frequencies: Vec<f64> = omegas.iter().map(|omega| omega / TAU).collect();
            let amplitudes = |signals: Signals| -> Result<Matrix<Complex>> {
                let responder = self.responder((plan, model), &signals, &setup.plant.linear(&signals)?, &omegas)?;
                Ok(Matrix::from_columns(signals.outputs.len(), scaled(&responder, &omegas)?))
            };
            for (body, _, states) in worst::recovered(&assembly.definition) {
                let first = 2 * assembly.definition.mechanism.prescribed().len();
                let signals = setup.signals.with_shown(first + states.start..first + states.end);
                worst.extend(Worst::harmonic(body, &amplitudes(signals)?, &frequencies));
            }
            for body in &assembly.definition.spinning {
                let signals = setup.signals.with_coordinates(body.rates.clone());
                worst.extend(Worst::harmonic_of_waves(body, &amplitudes(signals)?, &frequencies));
            }
        }
        let responses = outputs.map(|k| rows.iter().map(|row| row[k]).collect()).collect();
        let is_logarithmic = self.frequencies.as_ref().is_none_or(Span::is_logarithmic);
        Ok(Results::new(
            model.name(),
            Harmonic { setup, size, is_unbalance, is_logarithmic, frequencies, responses, marks, curves, worst },
            warnings,
        ))
    }
}

fn find_marks(
    setup: &Setup,
    (output, samples): (usize, &[(f64, Complex)]),
    modes: &[Mode],
    weights: &[Complex],
    curve: &(dyn Fn(f64) -> Option<Complex> + Sync),
) -> Vec<Mark> {
    let band = samples[0].0..samples[samples.len() - 1].0;
    let masses: Vec<f64> = setup.linear.dense().map_or(Vec::new(), |system| {
        (0..system.size()).map(|i| Some(system.mass[(i, i)].abs()).filter(|mass| *mass > 0.0).unwrap_or(1.0)).collect()
    });
    let groups = modes
        .chunk_by(|a, b| a.value == b.value)
        .filter(|members| members[0].value.im > 0.0 && band.contains(&members[0].value.im));
    let (hidden, shown): (Vec<_>, Vec<_>) =
        groups.partition(|members| is_hidden(members, &setup.linear.ports, weights, output, &masses));
    let undamped = |low: f64, high: f64| {
        shown
            .iter()
            .map(|members| &members[0])
            .find(|mode| mode.growth() == 0.0 && (low..high).contains(&mode.value.im))
            .map(|mode| mode.value.im)
    };
    // Each mark of a large system costs several solutions.
    let mut found = marks(samples, curve, &undamped, if setup.modes.is_some() { 100 } else { 10 });
    if samples.iter().any(|sample| sample.1 != Complex::ZERO) {
        let apparent = |omega: f64| {
            Some(Mark {
                kind: MarkKind::Apparent,
                omega,
                response: Some(curve(omega).or_else(|| curve(omega * (1.0 + 1e-7)))?),
            })
        };
        found.extend(hidden.iter().filter_map(|members| apparent(members[0].value.im)));
    }
    found.sort_by(|a, b| a.omega.total_cmp(&b.omega));
    found
}

fn name(kind: MarkKind) -> &'static str {
    KINDS.iter().find(|entry| entry.0 == kind).map_or("", |entry| entry.1)
}

impl Harmonic {
    fn plots(&self, output: usize) -> [Plot; 3] {
        let label = &self.setup.signals.outputs[output].0;
        let phases = unwrapped_degrees(self.curves[output].iter().map(|sample| sample.1));
        let plot = |title: &str, labels: [&str; 2], point: &dyn Fn(usize, f64, Complex) -> [f64; 2]| {
            let line = Curve::styled(
                &label.name,
                Style::Line,
                self.curves[output].iter().enumerate().map(|(k, &(omega, response))| point(k, omega / TAU, response)),
            );
            let of_kind = |&(kind, name): &(MarkKind, &str)| {
                let place = |mark: &Mark| {
                    let nearest =
                        self.curves[output].partition_point(|sample| sample.0 < mark.omega).min(phases.len() - 1);
                    // An absorption that reaches zero, and an unbounded peak, are marked beside the curve's last point.
                    let beside = self.curves[output][nearest].1;
                    point(
                        nearest,
                        mark.omega / TAU,
                        mark.response.filter(|response| response.norm() > 1e-3 * beside.norm()).unwrap_or(beside),
                    )
                };
                Curve::styled(name, Style::Marks, self.marks[output].iter().filter(|mark| mark.kind == kind).map(place))
            };
            Plot::new(
                &format!("{}: {title}", label.name),
                labels[0],
                labels[1],
                [line].into_iter().chain(KINDS.iter().map(of_kind)).collect(),
            )
        };
        let axis = |name: &str| crate::report::with_unit(name, &label.unit);
        [
            Plot {
                is_logarithmic: [self.is_logarithmic, true],
                ..plot("amplitude, zero to peak", ["frequency [Hz]", &axis("amplitude")], &|_, frequency, response| {
                    [frequency, response.norm()]
                })
            },
            Plot {
                is_logarithmic: [self.is_logarithmic, false],
                ..plot("phase", ["frequency [Hz]", "phase [°]"], &|k, frequency, _| [frequency, phases[k]])
            },
            Plot {
                is_to_scale: true,
                ..plot("Nyquist plot", [&axis("real part"), &axis("imaginary part")], &|_, _, response| {
                    [response.re, response.im]
                })
            },
        ]
    }
}

impl Content for Harmonic {
    fn title(&self) -> &'static str {
        "Response"
    }

    fn json(&self) -> Value {
        let own = json!({ "amplitudes": "zero-to-peak", if self.is_unbalance { "unbalance" } else { "amplitude" }: self.size, "frequency_hz": self.frequencies, "largest_stress": Worst::json(&self.worst) });
        self.setup.json(own, |k| {
            let part = |pick: fn(&Complex) -> f64| self.responses[k].iter().map(pick).collect::<Value>();
            let mark = |mark: &Mark| json!({ "kind": name(mark.kind), "frequency_hz": mark.omega / TAU, "amplitude": mark.response.map(|response| response.norm()) });
            json!({ "amplitude": part(|x| x.norm()), "phase": part(|x| x.arg()), "real": part(|x| x.re), "imag": part(|x| x.im), "marks": self.marks[k].iter().map(mark).collect::<Value>() })
        })
    }

    fn overview(&self) -> Vec<Block> {
        let size = if self.is_unbalance {
            format!("from an unbalance of {} kg m", figure(self.size, 9))
        } else {
            format!("with the amplitude {}", self.setup.quantity(self.size))
        };
        let mut blocks =
            self.setup.notes(format!("The input is {}, {size}. All amplitudes are zero-to-peak.", self.setup.input()));
        let mut table = Table::new(&["output", "frequency [Hz]", "amplitude", "unit", "phase [°]", ""]);
        for (k, label) in self.setup.outputs().enumerate() {
            let mut row = |frequency: f64, response: Option<Complex>, note: &str| {
                let [amplitude, phase] = response.map_or(["unbounded".to_owned(), String::new()], |response| {
                    [figure(response.norm(), 7), figure(response.arg().to_degrees(), 5)]
                });
                table.push([&label.name, &figure(frequency, 7), &amplitude, &label.unit, &phase, note]);
            };
            let (points, last) =
                (self.frequencies.iter().zip(&self.responses[k]).enumerate(), self.frequencies.len() - 1);
            let mut rows: Vec<_> = points
                .filter(|(i, _)| last < 10 || [0, last].contains(i))
                .map(|(_, (frequency, response))| (*frequency, Some(*response), ""))
                .collect();
            rows.extend(self.marks[k].iter().map(|mark| (mark.omega / TAU, mark.response, name(mark.kind))));
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            rows.into_iter().for_each(|(frequency, response, note)| row(frequency, response, note));
        }
        blocks.push(Block::Table(table));
        blocks.extend(Worst::table(&self.worst));
        blocks
    }

    fn details(&self) -> Vec<Block> {
        let is_excited = |k: &usize| {
            self.frequencies.len() > 1 && self.responses[*k].iter().any(|response| *response != Complex::ZERO)
        };
        (0..self.responses.len())
            .filter(is_excited)
            .take(PLOTS)
            .map(|k| Block::Plots(self.plots(k).into()))
            .chain(Worst::pictures(&self.worst))
            .collect()
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        super::super::results::write_numbers(self, files)?;
        Worst::write_grids(&self.worst, files)
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let of_output = |(label, responses): (&super::Label, &Vec<Complex>)| {
            let part = |name: &str, pick: fn(&Complex) -> f64| {
                (format!("{}.{name}", label.name), responses.iter().map(pick).collect())
            };
            [part("amplitude_zero_to_peak", |x| x.norm()), part("phase", |x| x.arg())]
        };
        [("frequency_hz".to_owned(), self.frequencies.clone())]
            .into_iter()
            .chain(self.setup.outputs().zip(&self.responses).flat_map(of_output))
            .collect()
    }
}
