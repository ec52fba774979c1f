//! A reduced body's errors against its whole mesh, as JSON, tables and plots.

use kreisel_fem::reduce::{Comparison, Curves, Deviation, Diagram, Pair};
use kreisel_numerics::largest;
use kreisel_report::{Block, Curve, Plot, Table, figure};
use serde_json::{Map, Value, json};
use std::f64::consts::TAU;

const DIAGRAMS: usize = 4;
/// The displacements, then the section forces; each with its unit and the group that it is measured against.
#[rustfmt::skip]
const QUANTITIES: [(&str, &str, usize); 9] = [
    ("displacement along x", "m", 0), ("deflection along y", "m", 0), ("deflection along z", "m", 0),
    ("axial force", "N", 1), ("shear force along y", "N", 1), ("shear force along z", "N", 1),
    ("torque", "N m", 2), ("bending moment about y", "N m", 2), ("bending moment about z", "N m", 2),
];

/// For each quantity, its largest error under any load, with that load's name.
fn worst(comparison: &Comparison) -> Vec<(&'static str, Deviation, &str)> {
    let mut all: Vec<(&str, Deviation, &str)> = Vec::new();
    for response in &comparison.responses {
        for (name, deviation) in response.deviations() {
            match all.iter_mut().find(|entry| entry.0 == name) {
                Some(entry) if entry.1.error < deviation.error => *entry = (name, deviation, &response.name),
                Some(_) => {}
                None => all.push((name, deviation, &response.name)),
            }
        }
    }
    all
}

pub(super) fn add_json(comparison: &Comparison, json: &mut Value) {
    let pairs = |pairs: &[Pair]| {
        pairs
            .iter()
            .map(|pair| json!({ "full_hz": pair.full / TAU, "reduced_hz": pair.reduced / TAU, "error": pair.error() }))
            .collect()
    };
    let by_quantity = |value: fn(&Deviation) -> f64| {
        worst(comparison)
            .iter()
            .map(|entry| (entry.0.replace(' ', "_"), json!(value(&entry.1))))
            .collect::<Map<_, _>>()
            .into()
    };
    json["frequencies"] = pairs(&comparison.free);
    json["sprung_frequencies"] = pairs(&comparison.sprung);
    json["errors"] = by_quantity(|deviation| deviation.error);
    json["largest"] = by_quantity(|deviation| deviation.largest.full);
}

fn percent(share: f64) -> String {
    if share.abs() < 1e-9 { "0".to_owned() } else { figure(100.0 * share, 3) }
}

pub(super) fn tables(comparison: &Comparison) -> Vec<Block> {
    let mut responses = Table::new(&["", "largest in the mesh", "reduced", "unit", "largest error [%]", "under"]);
    for (name, Deviation { largest, error }, load) in worst(comparison) {
        let unit = match name {
            "stress" => "Pa",
            "torque" | "bending moment" => "N m",
            _ if name.ends_with("force") => "N",
            _ => "m",
        };
        responses.push([name, &figure(largest.full, 6), &figure(largest.reduced, 6), unit, &percent(error), load]);
    }
    let frequencies = |(title, pairs): (&str, &Vec<Pair>)| {
        let mut table = Table::new(&[title, "mesh [Hz]", "reduced [Hz]", "error [%]"]);
        for (number, pair) in (1..).zip(pairs) {
            table.push([
                number.to_string(),
                figure(pair.full / TAU, 7),
                figure(pair.reduced / TAU, 7),
                percent(pair.error()),
            ]);
        }
        table
    };
    let modes = [("mode alone", &comparison.free), ("mode on the springs", &comparison.sprung)].map(frequencies);
    [responses].into_iter().chain(modes).filter(|table| !table.rows.is_empty()).map(Block::Table).collect()
}

fn values(curves: &Curves, quantity: usize) -> Vec<f64> {
    match quantity.checked_sub(3) {
        None => curves.displacements.iter().map(|own| own[quantity]).collect(),
        Some(k) => curves.forces.iter().map(|own| own[k]).collect(),
    }
}

/// Those quantities along each run of beams that are more than rounding.
pub(super) fn plots(comparison: &Comparison, basis: &str) -> Vec<Block> {
    let along = |diagram: &Diagram| {
        let sizes: Vec<f64> = (0..QUANTITIES.len()).map(|k| largest(values(&diagram.full, k))).collect();
        let plot = |k: usize| {
            let ((name, unit, group), reduced) = (QUANTITIES[k], format!("{basis} basis"));
            let curves = [("whole mesh", &diagram.full), (&reduced, &diagram.reduced)];
            let curves = curves.map(|(label, curves)| Curve::new(label, &diagram.positions, &values(curves, k)));
            (sizes[k] > 1e-6 * largest(sizes[3 * group..][..3].iter().copied())).then(|| {
                Plot::new(
                    &format!("{}: {name}", diagram.name),
                    "along the beam [m]",
                    &format!("{name} [{unit}]"),
                    curves.into(),
                )
            })
        };
        Block::Plots((0..QUANTITIES.len()).filter_map(plot).collect())
    };
    comparison.diagrams.iter().take(DIAGRAMS).map(along).collect()
}
