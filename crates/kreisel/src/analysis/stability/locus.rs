//! The branches of roots over one parameter, and its boundaries.

use super::super::Content;
use super::super::rotors::LEAST_SHARE;
use super::Header;
use super::campbell::Campbell;
use crate::Result;
use crate::output::Files;
use kreisel_numerics::dense::Complex;
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_vibration::stability::{Boundary, Station};
use kreisel_vibration::whirl::Wave;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::f64::consts::TAU;

/// Unless a count is given, the report draws the branches that are ever among this many lowest; fewer in a Campbell diagram.
const DRAWN: [usize; 2] = [40, 10];

pub(super) struct Branch {
    /// Its number in the scan.
    pub number: usize,
    /// Its lowest place among the roots; 0 if it ever grows.
    pub rank: usize,
    /// At each value where it has one.
    pub roots: Vec<Option<Complex>>,
    pub waves: Vec<Option<Wave>>,
}

pub(super) struct Locus {
    pub header: Header,
    pub values: Vec<f64>,
    /// For each value whether a root grows, and the largest real part.
    pub states: Vec<(bool, f64)>,
    pub branches: Vec<Branch>,
    pub count: Option<usize>,
    pub boundaries: Vec<Boundary>,
    /// Of the point of operation.
    pub jumps: Vec<f64>,
    pub campbell: Option<Campbell>,
}

fn kind(boundary: &Boundary) -> &'static str {
    if boundary.is_divergence() { "divergence" } else { "flutter" }
}

fn state(is_unstable: bool) -> &'static str {
    if is_unstable { "unstable" } else { "stable" }
}

/// The branches that are ever among the `count` lowest, or ever grow.
pub(super) fn branches(stations: &[Station], count: Option<usize>) -> Vec<Branch> {
    let mut ranks = BTreeMap::new();
    for station in stations {
        for (rank, (root, branch)) in station.spectrum.roots.iter().zip(&station.branches).enumerate() {
            let least = ranks.entry(*branch).or_insert(usize::MAX);
            *least = if root.grows() { 0 } else { rank.min(*least) };
        }
    }
    ranks.retain(|_, rank| count.is_none_or(|count| *rank < count));
    let empty = |(number, rank)| {
        (number, Branch { number, rank, roots: vec![None; stations.len()], waves: vec![None; stations.len()] })
    };
    let mut branches: BTreeMap<_, _> = ranks.into_iter().map(empty).collect();
    for (k, station) in stations.iter().enumerate() {
        for (root, branch) in station.spectrum.roots.iter().zip(&station.branches) {
            branches.entry(*branch).and_modify(|branch| {
                branch.roots[k] = (!root.is_bound).then(|| Complex::new(root.growth(), root.value.im));
                branch.waves[k] = root.wave.filter(|wave| wave.share > LEAST_SHARE);
            });
        }
    }
    branches.into_values().collect()
}

/// Whether a root grows, and the largest real part.
pub(super) fn state_at(station: &Station) -> (bool, f64) {
    let largest = station.spectrum.roots.iter().map(|root| root.growth()).reduce(f64::max).unwrap_or(0.0);
    (largest > 0.0, largest)
}

impl Locus {
    /// The stretches without a growing root. A value without a result ends one.
    fn stable_ranges(&self) -> Vec<[f64; 2]> {
        let (mut ranges, mut start) = (Vec::new(), Some(self.values[0]).filter(|_| !self.states[0].0));
        for (k, step) in self.values.windows(2).enumerate() {
            let mut crossed = self.boundaries.iter().filter(|boundary| (step[0]..=step[1]).contains(&boundary.value));
            let has_gap = self.header.failures.iter().any(|failure| (step[0]..step[1]).contains(&failure.0[0]));
            if has_gap || self.states[k + 1].0 {
                ranges.extend(start.take().map(|start| {
                    [
                        start,
                        crossed.find(|boundary| boundary.becomes_unstable).map_or(step[0], |boundary| boundary.value),
                    ]
                }));
            }
            if start.is_none() && !self.states[k + 1].0 {
                start = Some(
                    crossed.rfind(|boundary| !boundary.becomes_unstable).map_or(step[1], |boundary| boundary.value),
                );
            }
        }
        ranges.extend(start.map(|start| [start, self.values[self.values.len() - 1]]));
        ranges.retain(|[from, to]| to - from > 1e-9 * (self.values[self.values.len() - 1] - self.values[0]));
        ranges
    }

    fn plot(&self, title: &str, labels: [&str; 2], point: impl Fn(f64, Complex) -> [f64; 2]) -> Plot {
        let curve = |(index, branch): (usize, &Branch)| {
            let name = self.campbell.as_ref().map_or(format!("branch {}", index + 1), |own| own.name(index, branch));
            let points = self
                .values
                .iter()
                .zip(&branch.roots)
                .map(|(&value, root)| root.map_or([f64::NAN; 2], |root| point(value, root)));
            Curve::styled(&name, Style::Line, points)
        };
        let marks = Curve::styled(
            "boundaries",
            Style::Marks,
            self.boundaries.iter().map(|boundary| point(boundary.value, Complex::new(0.0, boundary.root.value.im))),
        );
        Plot::new(title, labels[0], labels[1], self.drawn().into_iter().map(curve).chain([marks]).collect())
    }

    /// Each with its place among all.
    fn drawn(&self) -> Vec<(usize, &Branch)> {
        let count = self.count.unwrap_or(DRAWN[usize::from(self.campbell.is_some())]);
        self.branches.iter().enumerate().filter(|(_, branch)| branch.rank < count).collect()
    }
}

impl Content for Locus {
    fn title(&self) -> &'static str {
        "Stability"
    }

    fn json(&self) -> Value {
        let mut json = self.brief();
        let part = |roots: &[Option<Complex>], pick: fn(Complex) -> f64| {
            roots.iter().map(|root| root.map(pick)).collect::<Vec<_>>()
        };
        json["values"] = json!(self.values);
        json["largest_real_part"] = self.states.iter().map(|state| state.1).collect();
        json["branches"] = self.branches.iter().map(|Branch { roots, .. }| json!({ "real": part(roots, |root| root.re), "frequency_hz": part(roots, |root| root.im / TAU) })).collect();
        self.campbell.iter().for_each(|campbell| campbell.add_curves(&mut json, &self.branches));
        json
    }

    fn brief(&self) -> Value {
        let boundary = |boundary: &Boundary| json!({ "value": boundary.value, "frequency_hz": boundary.root.value.im / TAU, "kind": kind(boundary), "becomes": state(boundary.becomes_unstable), "jump": boundary.is_jump });
        let mut json = self.header.json();
        json["boundaries"] = self.boundaries.iter().map(boundary).collect();
        json["jumps"] = json!(self.jumps);
        json["stable_ranges"] = json!(self.stable_ranges());
        self.campbell.iter().for_each(|campbell| campbell.add_brief(&mut json));
        json
    }

    fn overview(&self) -> Vec<Block> {
        let (axis, range) =
            (&self.header.axes[0], |[from, to]: [f64; 2]| format!("from {} to {}", figure(from, 10), figure(to, 10)));
        let (stable, whole) = (self.stable_ranges(), range([self.values[0], self.values[self.values.len() - 1]]));
        let verdict = match stable.is_empty() {
            true => "it is unstable wherever there is a result".to_owned(),
            false => format!("it is stable {}", stable.into_iter().map(range).collect::<Vec<_>>().join(" and ")),
        };
        let mut blocks: Vec<Block> = self
            .header
            .notes()
            .into_iter()
            .chain([format!("As {} runs {whole}, {verdict}.", axis.label())])
            .chain(self.jumps.iter().map(|jump| format!("At {} the point of operation jumps.", figure(*jump, 10))))
            .map(Block::Text)
            .collect();
        let mut table = Table::new(&[&axis.label(), "kind", "frequency [Hz]", "above it the mode is"]);
        for boundary in &self.boundaries {
            table.push([
                figure(boundary.value, 10).as_str(),
                if boundary.is_jump { "jump" } else { kind(boundary) },
                &figure(boundary.root.value.im / TAU, 7),
                state(boundary.becomes_unstable),
            ]);
        }
        blocks.extend((!table.rows.is_empty()).then_some(Block::Table(table)));
        blocks.extend(self.campbell.iter().flat_map(|campbell| campbell.overview(&axis.label(), &self.drawn())));
        blocks
    }

    fn details(&self) -> Vec<Block> {
        let (label, is_logarithmic) = (self.header.axes[0].label(), [self.header.is_logarithmic[0], false]);
        let over_values = |plot: Plot| Plot { is_logarithmic, ..plot };
        let growth =
            over_values(self.plot("Growth rates", [&label, "real part [1/s]"], |value, root| [value, root.re]));
        let locus = self.plot("Root locus", ["real part [1/s]", "frequency [Hz]"], |_, root| [root.re, root.im / TAU]);
        let Some(campbell) = &self.campbell else {
            let frequencies =
                self.plot("Frequencies", [&label, "frequency [Hz]"], |value, root| [value, root.im / TAU]);
            return vec![Block::Plots(vec![growth, over_values(frequencies), locus])];
        };
        let is_damped =
            self.branches.iter().flat_map(|branch| branch.roots.iter().flatten()).any(|root| root.re != 0.0);
        let diagram = Block::Plots(vec![over_values(campbell.plot(&label, &self.drawn()))]);
        [diagram].into_iter().chain(is_damped.then_some(Block::Plots(vec![growth, locus]))).collect()
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        super::super::results::write_numbers(self, files)?;
        self.campbell.iter().try_for_each(|campbell| campbell.write_critical_speeds(files))
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let of_branch = |(number, Branch { roots, .. }): (usize, &Branch)| {
            let part = |name: &str, pick: fn(Complex) -> f64| {
                (format!("{name}.{number}"), roots.iter().map(|root| root.map_or(f64::NAN, pick)).collect())
            };
            [part("real", |root| root.re), part("frequency_hz", |root| root.im / TAU)]
        };
        [(self.header.axes[0].name.clone(), self.values.clone())]
            .into_iter()
            .chain((1..).zip(&self.branches).flat_map(of_branch))
            .chain(self.campbell.iter().flat_map(|campbell| campbell.columns(&self.branches)))
            .collect()
    }
}
