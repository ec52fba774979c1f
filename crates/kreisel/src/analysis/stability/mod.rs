//! `stability`: the eigenvalues over one parameter, or a map over two.

mod campbell;
mod chart;
mod locus;
mod remote;

pub(super) use remote::MapWorker;

use super::plant::Plant;
use super::span::{Span, Varied, read_vary};
use super::view::View;
use super::{Content, Control, Plan, Results, interruption};
use crate::file::document::Item;
use crate::read::Formulas;
use crate::{Error, Model, Result};
use campbell::{Campbell, Orders};
use kreisel_report::figure;
use kreisel_vibration::stability::{Map, Scan, Survey};
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// For one parameter and for two: the default number of values, and the accuracy of a monodromy matrix.
const COUNTS: [usize; 2] = [101, 81];
const ACCURACIES: [f64; 2] = [1e-12, 1e-8];
const MAX_POINTS: [usize; 2] = [100_000, 4_000_000];
const KEPT_WARNINGS: usize = 12;

pub(super) struct Stability {
    view: View,
    axes: Vec<(Varied, Span)>,
    orders: Orders,
    keys: Item,
    /// Where `vary` stands.
    item: Item,
}

/// What is learnt on the way, from any thread.
struct Log<'a> {
    control: &'a Control<'a>,
    total: usize,
    visited: AtomicUsize,
    is_interrupted: AtomicBool,
    is_periodic: AtomicBool,
    /// The first in the order of their text, so that the order of the work does not matter.
    warnings: Mutex<BTreeSet<String>>,
}

impl<'a> Log<'a> {
    fn new(control: &'a Control<'a>, total: usize) -> Self {
        let (is_interrupted, is_periodic) = Default::default();
        Self { control, total, visited: 0.into(), is_interrupted, is_periodic, warnings: Mutex::default() }
    }

    /// Counts so many points, unless the run is interrupted.
    fn count(&self, points: usize) -> Result<()> {
        if self.is_interrupted.load(Relaxed)
            || !self.control.proceeds((self.visited.fetch_add(points, Relaxed) as f64 / self.total as f64).min(1.0))
        {
            self.is_interrupted.store(true, Relaxed);
            return Err(interruption());
        }
        Ok(())
    }

    fn note(&self, doubts: Vec<String>, is_periodic: bool) {
        for warning in doubts {
            let mut warnings = self.warnings.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            if warnings.insert(warning) && warnings.len() > KEPT_WARNINGS {
                warnings.pop_last();
            }
        }
        if is_periodic {
            self.is_periodic.store(true, Relaxed);
        }
    }
}

fn is_costly(model: &Model) -> bool {
    matches!(model.loaded.description, crate::read::Description::Bodies(_))
}

/// What both kinds of result say of themselves.
struct Header {
    axes: Vec<Varied>,
    is_logarithmic: Vec<bool>,
    omitted: Vec<&'static str>,
    is_periodic: bool,
    /// The values without a result, and why.
    failures: Vec<(Vec<f64>, String)>,
}

impl Header {
    fn notes(&self) -> Vec<String> {
        let omitted = (!self.omitted.is_empty()).then(|| format!("Left out: {}.", self.omitted.join(", ")));
        let periodic =
            self.is_periodic.then(|| "The coefficients are periodic, so the roots are Floquet exponents.".to_owned());
        omitted.into_iter().chain(periodic).collect()
    }

    fn json(&self) -> serde_json::Value {
        let failures: Vec<_> = self
            .failures
            .iter()
            .take(1_000)
            .map(|(values, error)| serde_json::json!({ "values": values, "error": error }))
            .collect();
        let names: Vec<_> = self.axes.iter().map(|axis| &axis.name).collect();
        serde_json::json!({ "parameters": names, "without": self.omitted, "floquet": self.is_periodic, "failed": self.failures.len(), "failures": failures })
    }
}

impl Stability {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let (axes, vary) = (read_vary(item, model, formulas)?, item.require("vary")?);
        if !(1..=2).contains(&axes.len()) {
            return Err(vary
                .error(format!("{} parameters are varied", axes.len()))
                .help("vary one or two; a `sweep` takes more"));
        }
        if axes.len() == 2 {
            item.forbid(&["orders"], "in a map over two parameters")?;
        }
        let orders = Orders::read(item, model, formulas)?;
        Ok(Self { view: View::read(item, model, formulas)?, axes, orders, keys: item.clone(), item: vary.header() })
    }

    /// Those of the model's parameters, and those along each axis.
    fn values(&self, model: &Model) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let parameters = model.parameter_values_but(self.axes.iter().map(|axis| axis.0.knob))?;
        let kind = self.axes.len() - 1;
        let values: Vec<Vec<f64>> =
            self.axes.iter().map(|axis| axis.1.rising(&parameters, COUNTS[kind])).collect::<Result<_>>()?;
        let total: usize = values.iter().map(Vec::len).product();
        if total > MAX_POINTS[kind] || values.iter().any(|values| values.len() < 2) {
            let message = format!("a range needs two values at least, and all together {} at most", MAX_POINTS[kind]);
            return Err(self.item.error(message).help("write FROM:TO or FROM:TO:COUNT"));
        }
        Ok((parameters, values))
    }

    fn plant(&self, model: &Model, values: &[f64], log: &Log) -> Result<Plant> {
        log.count(1)?;
        let plant =
            self.view.plant(&model.with(self.axes.iter().map(|axis| axis.0.knob).zip(values.iter().copied())))?;
        log.note(plant.doubts_on_stability(), plant.floquet_period().is_some());
        Ok(plant)
    }

    fn place(&self, values: &[f64]) -> String {
        self.axes
            .iter()
            .zip(values)
            .map(|(axis, value)| format!("{} = {}", axis.0.name, figure(*value, 9)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn finish<C: Content>(
        &self,
        model: &Model,
        log: Log,
        mut failures: Vec<(Vec<f64>, Error)>,
        has_result: bool,
        content: impl FnOnce(Header, &mut Vec<String>) -> C,
    ) -> Result<Results> {
        let (is_interrupted, stop) = (log.is_interrupted.into_inner(), interruption().to_string());
        failures.retain(|failure| !is_interrupted || failure.1.to_string() != stop);
        if !has_result {
            return Err(failures.into_iter().next().map_or_else(interruption, |failure| failure.1));
        }
        let mut warnings: Vec<String> = log.warnings.into_inner().unwrap_or_default().into_iter().collect();
        warnings.extend(failures.first().map(|(values, error)| {
            format!(
                "{} points have no result, and no boundary is sought beside them; the first is {}: {error}",
                failures.len(),
                self.place(values)
            )
        }));
        let header = Header {
            axes: self.axes.iter().map(|axis| axis.0.clone()).collect(),
            is_logarithmic: self.axes.iter().map(|axis| axis.1.is_logarithmic()).collect(),
            omitted: self.view.omitted(),
            is_periodic: log.is_periodic.into_inner(),
            failures: failures.into_iter().map(|(values, error)| (values, error.headline())).collect(),
        };
        let results = Results::new(model.name(), content(header, &mut warnings), warnings);
        if is_interrupted { Err(interruption().with_partial(results)) } else { Ok(results) }
    }
}

impl Plan for Stability {
    fn run(&self, model: &Model, control: &Control) -> Result<Results> {
        let ((parameters, values), kind) = (self.values(model)?, self.axes.len() - 1);
        let log = Log::new(control, values.iter().map(Vec::len).product());
        if let [xs, ys] = values.as_slice() {
            let Map { cells, boundary } = match control.workers {
                Some(workers) => self.map_on(workers, model, [xs, ys], &log)?,
                None => {
                    let at = |point: [f64; 2]| self.plant(model, &point, &log)?.subject(ACCURACIES[kind]);
                    let survey = Survey::new([xs, ys], &at, is_costly(model));
                    Map::new([xs, ys], &mut |probes| survey.cells(probes, &at, &|| log.count(1)))
                }
            };
            let mut failures = Vec::new();
            let keep = |(k, cell): (usize, Result<_>)| {
                cell.map_err(|error| failures.push((vec![xs[k % xs.len()], ys[k / xs.len()]], error))).ok()
            };
            let cells: Vec<_> = cells.into_iter().enumerate().map(keep).collect();
            let has_result = cells.iter().any(Option::is_some);
            return self.finish(model, log, failures, has_result, |header, _| chart::Chart {
                header,
                values: [xs.clone(), ys.clone()],
                cells,
                boundary,
            });
        }
        if control.workers.is_some() {
            return Err(self
                .item
                .error("a scan over one parameter chooses its points as it goes, and takes no workers")
                .help("leave them out, or repeat the scan in a sweep"));
        }
        let orders = self.orders.values(model, &parameters)?;
        let spectrum = |value: f64| self.plant(model, &[value], &log)?.spectrum(ACCURACIES[kind]);
        let scan = Scan::new(&values[0], &spectrum, &|value| Ok(self.plant(model, &[value], &log)?.sized_state()));
        let branches = locus::branches(&scan.stations, self.view.count);
        let campbell = Campbell::new(model, &scan, (&branches, orders), &spectrum);
        let mut failures: Vec<_> = scan.failures.into_iter().map(|(value, error)| (vec![value], error)).collect();
        failures.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
        self.finish(model, log, failures, !scan.stations.is_empty(), |header, warnings| {
            let of_point = |&jump: &f64| format!("at {} the point of operation jumps to another, as in a snap-through; each side has its own stability", self.place(&[jump]));
            warnings.extend(scan.jumps.iter().take(KEPT_WARNINGS).map(of_point));
            let is_told = |value: f64| scan.jumps.iter().any(|jump| (jump - value).abs() <= 1e-8 * value.abs());
            let of_roots = scan.boundaries.iter().filter(|boundary| boundary.is_jump && !is_told(boundary.value));
            warnings.extend(of_roots.map(|jump| format!("at {} the roots jump across the axis", self.place(&[jump.value]))));
            if !scan.is_resolved {
                warnings.push("so many roots come close to each other that a narrow window of instability may be missed; use more values or a shorter range".to_owned());
            }
            match &campbell {
                Some(campbell) => warnings.extend_from_slice(&campbell.warnings),
                None if self.orders.are_given() => warnings.push("the coefficients are periodic, so the modes have no waves, and no critical speeds are sought".to_owned()),
                None => {}
            }
            let (values, states) = scan.stations.iter().map(|station| (station.value, locus::state_at(station))).unzip();
            let (boundaries, jumps) = (scan.boundaries, scan.jumps);
            locus::Locus { header, values, states, branches, count: self.view.count, boundaries, jumps, campbell }
        })
    }
}
