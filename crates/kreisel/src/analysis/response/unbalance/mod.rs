//! The steady response to the unbalances of spinning bodies, over a parameter that sets their speed.
//!
//! Each speed has its own point of operation and matrices. With χ = χ₀ + Ω t, the inputs cos χ and sin χ give an
//! output Re(X exp(i |Ω| t)), so a lag is a negative phase in either sense of the spin.

mod show;

use super::super::plant::{Label, Plant};
use super::super::signals::{Catalogue, Drive, Signals};
use super::super::span::{Span, Varied, read_vary, spread};
use super::super::{Control, Results, interruption};
use super::{Respond, require_finite, transfer};
use crate::file::document::Item;
use crate::read::{Description, Formulas};
use crate::{Error, Model, Result};
use kreisel_multibody::steady::Output;
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_report::figure;
use kreisel_vibration::Variation;
use kreisel_vibration::response::{Mark, MarkKind, marks, near_peak};
use kreisel_vibration::stability::Scan;
use kreisel_vibration::whirl::{Orbit, Rotor};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const DEFAULT_COUNT: usize = 201;
const MAX_COUNT: usize = 100_000;
const MAX_NUMBERS: usize = 20_000_000;
/// The modes are followed over so many values, for the sharp peaks and for stability.
const SCANNED: usize = 101;
const MAX_PEAKS: usize = 12;
const KEPT_WARNINGS: usize = 12;

pub(super) struct Keys {
    varied: Varied,
    span: Span,
    /// The spinning bodies whose unbalances act.
    rotors: Vec<usize>,
    item: Item,
}

/// The response at one value of the parameter.
#[derive(Clone)]
struct Sample {
    value: f64,
    spin: f64,
    is_excited: bool,
    outputs: Vec<Complex>,
    orbits: Vec<Orbit>,
}

impl Sample {
    /// The outputs, then the orbits' major semi-axes.
    fn curve(&self, index: usize) -> Complex {
        index
            .checked_sub(self.outputs.len())
            .map_or_else(|| self.outputs[index], |orbit| self.orbits[orbit].major.into())
    }
}

struct Unbalanced {
    varied: Varied,
    is_logarithmic: bool,
    omitted: Vec<&'static str>,
    outputs: Vec<Label>,
    /// The markers that have orbits.
    markers: Vec<String>,
    samples: Vec<Sample>,
    /// With more values at sharp peaks.
    refined: Vec<Sample>,
    /// For each curve, each with whether it is bounded.
    peaks: Vec<Vec<(Sample, bool)>>,
}

/// What stays the same from speed to speed.
struct Setting<'a> {
    keys: &'a Keys,
    plan: &'a Respond,
    model: &'a Model,
    signals: Signals,
    output_count: usize,
}

impl Keys {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let spinning = match &model.loaded.description {
            Description::Bodies(definition) if !definition.spinning.is_empty() => &definition.spinning,
            _ => {
                return Err(item.get("excitation").unwrap_or(item).error("this excitation needs a spinning body").help(
                    "describe the rotor under `revolution`, or use a harmonic excitation with `unbalance` and `spin`",
                ));
            }
        };
        let (mut axes, vary) = (read_vary(item, model, formulas)?, item.require("vary")?);
        let (Some((varied, span)), true) = (axes.pop(), axes.is_empty()) else {
            return Err(vary.error("one parameter must be varied").help("name the one that sets the speed"));
        };
        let names = || spinning.iter().map(|body| body.revolution.name.as_str());
        let rotors = match item.get("rotor") {
            None => (0..spinning.len()).collect(),
            Some(rotor) => {
                let name = rotor.text()?.trim();
                let unknown = || rotor.error(format!("unknown spinning body `{name}`")).suggest(name, names());
                vec![names().position(|own| own == name).ok_or_else(unknown)?]
            }
        };
        if let Some(body) = spinning.iter().find(|body| body.is_body_fixed) {
            return Err(item
                .key_error(format!("`{}` deforms in body-fixed coordinates", body.revolution.name))
                .help("leave out its `coordinates`, or simulate"));
        }
        Ok(Self { varied, span, rotors, item: vary.header() })
    }

    pub fn run(&self, plan: &Respond, model: &Model, control: &Control) -> Result<Results> {
        let values = self.span.rising(&model.parameter_values_but([self.varied.knob])?, DEFAULT_COUNT)?;
        let mut setting = Setting { keys: self, plan, model, signals: Signals::default(), output_count: 0 };
        let first = setting.plant(values[0])?;
        let outputs = setting.choose_signals(&first)?;
        if values.len() > MAX_COUNT || values.len() * outputs.len() > MAX_NUMBERS {
            let message = format!("a range may have {MAX_COUNT} values, and with the outputs make {MAX_NUMBERS}");
            return Err(self.item.error(message).help("use fewer"));
        }
        let is_range = matches!(self.span, Span::Range { .. });
        let ends = [values[0], values[values.len() - 1]];
        let scanned = if is_range { spread(ends, SCANNED, self.span.is_logarithmic()) } else { values.clone() };
        let (visited, total) = (AtomicUsize::new(0), (values.len() + scanned.len()) as f64);
        let plant = |value: f64| match control.proceeds((visited.fetch_add(1, Relaxed) as f64 / total).min(1.0)) {
            true => setting.plant(value),
            false => Err(interruption()),
        };
        let at = |value: f64| setting.sample(&plant(value)?, value);
        let solve =
            |&value: &f64| plant(value).and_then(|plant| Ok((setting.sample(&plant, value)?, plant.doubts(true))));
        let solved: Result<Vec<_>> = values.par_iter().map(solve).collect::<Vec<_>>().into_iter().collect();
        let (samples, doubts): (Vec<Sample>, Vec<_>) = solved?.into_iter().unzip();
        if samples.iter().any(|sample| sample.spin != 0.0) && !samples.iter().any(|sample| sample.is_excited) {
            return Err(self
                .item
                .error("no unbalance acts")
                .help("add a force of type `unbalance` to a spinning body"));
        }
        let doubts: BTreeSet<String> = doubts.into_iter().flatten().collect();
        let mut warnings: Vec<String> = doubts.into_iter().take(KEPT_WARNINGS).collect();

        let spectrum = |value: f64| plant(value)?.spectrum(0.0);
        let scan = Scan::new(&scanned, &spectrum, &|value| Ok(spectrum(value)?.point));
        warnings.extend(self.doubt_on_stability(&scan));
        let markers = markers(&first)?;
        let (mut refined, mut peaks) = (samples.clone(), vec![Vec::new(); outputs.len() + markers.len()]);
        if is_range {
            let criticals = scan.critical_speeds(&[1.0], &|_| true, &|value| spectrum(value).ok()).0;
            let more = criticals.iter().flat_map(|critical| near_peak(critical.value, critical.half_width));
            let more: Vec<f64> = more
                .filter(|value| (ends[0]..ends[1]).contains(value))
                .chain(scanned.into_iter().filter(|_| values.len() < SCANNED))
                .collect();
            refined.par_extend(more.into_par_iter().filter_map(|value| at(value).ok()));
            refined.sort_by(|a, b| a.value.total_cmp(&b.value));
            refined.dedup_by(|a, b| a.value - b.value <= 1e-9 * a.value.abs());
            peaks = (0..peaks.len()).map(|curve| find_peaks(&refined, curve, &|value| at(value).ok())).collect();
        }
        if !control.proceeds(1.0) {
            return Err(interruption());
        }
        let (varied, is_logarithmic, omitted) = (self.varied.clone(), self.span.is_logarithmic(), plan.view.omitted());
        let content = Unbalanced { varied, is_logarithmic, omitted, outputs, markers, samples, refined, peaks };
        Ok(Results::new(model.name(), content, warnings))
    }

    fn doubt_on_stability(&self, scan: &Scan<Error>) -> Option<String> {
        let place = |value: f64| format!("{} = {}", self.varied.name, figure(value, 6));
        let unstable = scan.stations.iter().find(|station| station.spectrum.roots.iter().any(|root| root.grows()));
        let Some(station) = unstable else {
            let (value, error) = scan.failures.first()?;
            return Some(format!("stability is not known at {}: {}", place(*value), error.headline()));
        };
        let onset = scan.boundaries.first().map_or(station.value, |boundary| boundary.value.min(station.value));
        Some(format!(
            "the machine turns unstable at {}; wherever it is, it never settles into this response",
            place(onset)
        ))
    }
}

impl Setting<'_> {
    fn plant(&self, value: f64) -> Result<Plant> {
        self.plan.view.plant(&self.model.with([(self.keys.varied.knob, value)]))
    }

    /// Returns the outputs that are reported; those that give the orbits follow them.
    fn choose_signals(&mut self, plant: &Plant) -> Result<Vec<Label>> {
        let catalogue = Catalogue::new(self.model);
        let mut outputs: Vec<(Label, Output, usize)> =
            self.plan.outputs.clone().unwrap_or_else(|| catalogue.default_outputs(&[]));
        if outputs.is_empty() && markers(plant)?.is_empty() {
            outputs = catalogue.default_outputs(&plant.linear(&Signals::default())?.coordinates);
        }
        let labels: Vec<Label> = outputs.iter().map(|output| output.0.clone()).collect();
        let inputs =
            self.keys.rotors.iter().flat_map(|&r| [0, 1].map(|part| (Label::default(), Drive::Unbalance(r, part))));
        outputs.extend(plant.rotor_outputs());
        (self.signals, self.output_count) = (Signals::new(self.model, inputs.collect(), outputs)?, labels.len());
        Ok(labels)
    }

    fn sample(&self, plant: &Plant, value: f64) -> Result<Sample> {
        let Keys { varied, item, .. } = self.keys;
        let refuse = |what: &str| item.error(format!("at {} = {}, {what}", varied.name, figure(value, 9)));
        if plant.variation() != Variation::Constant && plant.time.is_none() {
            return Err(refuse("the matrices depend on time, so the response is not harmonic")
                .help("keep the spin constant, and put no other force on a marker that spins; or simulate"));
        }
        let (linear, (rotors, angles)) = (plant.linear(&self.signals)?, plant.rotors()?);
        let acts = |k: usize| {
            let has_entries =
                |term: &Matrix| [2 * k, 2 * k + 1].iter().flat_map(|&j| term.column(j)).any(|x| *x != 0.0);
            linear.ports.forces.iter().chain(&linear.ports.direct).any(has_entries)
        };
        let acting: Vec<(usize, usize)> =
            self.keys.rotors.iter().copied().enumerate().filter(|&(k, r)| rotors[r].spin != 0.0 && acts(k)).collect();
        let spin = rotors[acting.first().map_or(self.keys.rotors[0], |entry| entry.1)].spin;
        let mut weights = vec![Complex::ZERO; self.signals.inputs.len()];
        for &(k, r) in &acting {
            if (rotors[r].spin.abs() - spin.abs()).abs() > 1e-9 * spin.abs() {
                return Err(refuse("the unbalanced bodies spin at different speeds")
                    .help("name one of them as `rotor`; their responses add up"));
            }
            let sense = rotors[r].spin.signum();
            weights[2 * k] = Complex::from_polar(1.0, sense * angles[r]);
            weights[2 * k + 1] = weights[2 * k] * Complex::new(0.0, -sense);
        }
        let omega = spin.abs();
        let mut outputs = match acting.is_empty() {
            true => vec![Complex::ZERO; self.signals.outputs.len()],
            false => transfer(&linear, &[omega])?.at(&[omega])?[0].times(&weights),
        };
        require_finite(outputs.iter().map(|output| output.norm()))?;
        let motions = Rotor::motions(&rotors, Complex::new(0.0, omega), &outputs.split_off(self.output_count));
        let orbits = rotors.iter().zip(&motions).flat_map(|(rotor, motion)| rotor.orbits(motion)).collect();
        Ok(Sample { value, spin, is_excited: !acting.is_empty(), outputs, orbits })
    }
}

fn markers(plant: &Plant) -> Result<Vec<String>> {
    let rotors = plant.rotors()?.0;
    let bodies = plant.spinning().iter().map(|body| &body.revolution.name).zip(&rotors);
    Ok(bodies.flat_map(|(body, rotor)| rotor.centres().map(move |marker| format!("{body}.{}", marker.name))).collect())
}

/// The search for peaks takes positive values, so each sign is searched alone.
fn find_peaks(samples: &[Sample], curve: usize, at: &(dyn Fn(f64) -> Option<Sample> + Sync)) -> Vec<(Sample, bool)> {
    let mut peaks = Vec::new();
    for sign in [-1.0, 1.0] {
        let own = samples.iter().filter(|sample| sign * sample.value >= 0.0);
        let mut points: Vec<(f64, Complex)> = own.map(|sample| (sample.value.abs(), sample.curve(curve))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let found = marks(&points, &|size| Some(at(sign * size)?.curve(curve)), &|_, _| None, MAX_PEAKS);
        let sample = |mark: Mark| {
            let (value, is_bounded) = (sign * mark.omega, mark.response.is_some());
            Some((Sample { value, ..at(if is_bounded { value } else { value * (1.0 - 1e-8) })? }, is_bounded))
        };
        peaks.extend(found.into_iter().filter(|mark| mark.kind == MarkKind::Resonance).filter_map(sample));
    }
    peaks.sort_by(|a, b| a.0.value.total_cmp(&b.0.value));
    peaks
}
