//! The branches of roots over one parameter, and its boundaries.

use super::super::Content;
use super::Header;
use kreisel_numerics::dense::Complex;
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_vibration::stability::{Boundary, Station};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::f64::consts::TAU;

/// Unless a count is given, the report draws the branches that are ever among this many lowest.
const DRAWN: usize = 40;

pub(super) struct Locus {
    header: Header,
    values: Vec<f64>,
    /// For each value whether a root grows, and the largest real part.
    states: Vec<(bool, f64)>,
    /// Each with whether it is drawn, and its root at each value where it has one.
    branches: Vec<(bool, Vec<Option<Complex>>)>,
    boundaries: Vec<Boundary>,
    /// Of the point of operation.
    jumps: Vec<f64>,
}

fn kind(boundary: &Boundary) -> &'static str {
    if boundary.is_divergence() { "divergence" } else { "flutter" }
}

fn state(is_unstable: bool) -> &'static str {
    if is_unstable { "unstable" } else { "stable" }
}

impl Locus {
    /// Keeps the branches that are ever among the `count` lowest, or ever grow.
    pub fn new(
        header: Header,
        stations: &[Station],
        boundaries: Vec<Boundary>,
        jumps: Vec<f64>,
        count: Option<usize>,
    ) -> Self {
        let mut ranks = BTreeMap::new();
        for station in stations {
            for (rank, (root, branch)) in station.spectrum.roots.iter().zip(&station.branches).enumerate() {
                let least = ranks.entry(*branch).or_insert(usize::MAX);
                *least = if root.grows() { 0 } else { rank.min(*least) };
            }
        }
        ranks.retain(|_, rank| count.is_none_or(|count| *rank < count));
        let mut branches: BTreeMap<_, _> = ranks
            .into_iter()
            .map(|(branch, rank)| (branch, (rank < count.unwrap_or(DRAWN), vec![None; stations.len()])))
            .collect();
        for (k, station) in stations.iter().enumerate() {
            for (root, branch) in station.spectrum.roots.iter().zip(&station.branches) {
                branches.entry(*branch).and_modify(|branch| {
                    branch.1[k] = (!root.is_bound).then(|| Complex::new(root.growth(), root.value.im))
                });
            }
        }
        let state = |station: &Station| {
            let largest = station.spectrum.roots.iter().map(|root| root.growth()).reduce(f64::max).unwrap_or(0.0);
            (largest > 0.0, largest)
        };
        let (values, states) = stations.iter().map(|station| (station.value, state(station))).unzip();
        Self { header, values, states, branches: branches.into_values().collect(), boundaries, jumps }
    }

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
        let curve = |(number, (_, roots)): (usize, &(bool, Vec<Option<Complex>>))| {
            let points = self
                .values
                .iter()
                .zip(roots)
                .map(|(&value, root)| root.map_or([f64::NAN; 2], |root| point(value, root)));
            Curve::styled(&format!("branch {number}"), Style::Line, points)
        };
        let marks = Curve::styled(
            "boundaries",
            Style::Marks,
            self.boundaries.iter().map(|boundary| point(boundary.value, Complex::new(0.0, boundary.root.value.im))),
        );
        Plot::new(
            title,
            labels[0],
            labels[1],
            (1..).zip(&self.branches).filter(|entry| entry.1.0).map(curve).chain([marks]).collect(),
        )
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
        json["branches"] = self.branches.iter().map(|(_, roots)| json!({ "real": part(roots, |root| root.re), "frequency_hz": part(roots, |root| root.im / TAU) })).collect();
        json
    }

    fn brief(&self) -> Value {
        let boundary = |boundary: &Boundary| json!({ "value": boundary.value, "frequency_hz": boundary.root.value.im / TAU, "kind": kind(boundary), "becomes": state(boundary.becomes_unstable), "jump": boundary.is_jump });
        let mut json = self.header.json();
        json["boundaries"] = self.boundaries.iter().map(boundary).collect();
        json["jumps"] = json!(self.jumps);
        json["stable_ranges"] = json!(self.stable_ranges());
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
        blocks
    }

    fn details(&self) -> Vec<Block> {
        let (label, is_logarithmic) = (self.header.axes[0].label(), [self.header.is_logarithmic[0], false]);
        vec![Block::Plots(vec![
            Plot {
                is_logarithmic,
                ..self.plot("Growth rates", [&label, "real part [1/s]"], |value, root| [value, root.re])
            },
            Plot {
                is_logarithmic,
                ..self.plot("Frequencies", [&label, "frequency [Hz]"], |value, root| [value, root.im / TAU])
            },
            self.plot("Root locus", ["real part [1/s]", "frequency [Hz]"], |_, root| [root.re, root.im / TAU]),
        ])]
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let of_branch = |(number, (_, roots)): (usize, &(bool, Vec<Option<Complex>>))| {
            let part = |name: &str, pick: fn(Complex) -> f64| {
                (format!("{name}.{number}"), roots.iter().map(|root| root.map_or(f64::NAN, pick)).collect())
            };
            [part("real", |root| root.re), part("frequency_hz", |root| root.im / TAU)]
        };
        [(self.header.axes[0].name.clone(), self.values.clone())]
            .into_iter()
            .chain((1..).zip(&self.branches).flat_map(of_branch))
            .collect()
    }
}
