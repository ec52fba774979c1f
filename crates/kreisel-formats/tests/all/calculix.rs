//! Runs a deck here and in CalculiX, and compares the results.

use kreisel_fem::{Fault, Part, Structure, Wanted};
use kreisel_formats::deck::{self, Deck, Procedure};
use std::io::Write;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

pub const MEMORY: u64 = 2 << 30;

/// Says that a test lacks something, which it must not in CI.
pub fn skip(missing: &str) {
    assert!(std::env::var("CI").as_deref() != Ok("true"), "{missing} is not installed");
    // Past the harness, which hides what a passing test prints.
    _ = writeln!(std::io::stderr(), "skipped: {missing} is not installed");
}

/// The directory with the files `job.*`.
pub fn run(text: &str) -> Option<TempDir> {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("job.inp"), text).unwrap();
    let Ok(output) = Command::new("ccx").arg("job").current_dir(&directory).output() else {
        skip("CalculiX (ccx)");
        return None;
    };
    let log = String::from_utf8_lossy(&output.stdout);
    assert!(!log.contains("*ERROR"), "{log}");
    Some(directory)
}

pub fn read(text: &str) -> Deck {
    deck::read(Path::new("job.inp"), text, &mut |_| Err("there is no such file".to_owned())).unwrap()
}

/// The first table of frequencies, and the last of a static step's displacements.
#[derive(Debug, Default)]
pub struct Results {
    /// ω², without free motions.
    pub values: Vec<f64>,
    pub displacements: Vec<(String, [f64; 3])>,
}

impl Results {
    pub fn of_calculix(text: &str) -> Option<Self> {
        run(text).map(|directory| Self::parse(&std::fs::read_to_string(directory.path().join("job.dat")).unwrap()))
    }

    pub fn parse(listing: &str) -> Self {
        let rows = |table: &str, width: usize| -> Vec<Vec<f64>> {
            let row = |line: &str| line.split_whitespace().map(kreisel_formats::text::fortran_number).collect();
            let rows = table.lines().filter(|line| !line.trim().is_empty()).map(row);
            let is_row = |row: &Option<Vec<f64>>| row.as_ref().is_some_and(|row| row.len() >= width);
            rows.skip_while(|row| !is_row(row)).take_while(is_row).flatten().collect()
        };
        let (statics, modes) = listing.split_once("E I G E N V A L U E   O U T P U T").unwrap_or((listing, ""));
        let mut values: Vec<f64> = rows(modes, 4).iter().map(|row| row[1]).collect();
        let highest = values.last().copied().unwrap_or(0.0);
        let is_free = values.len() > 6 && values[5].abs() < 1e-7 * highest;
        values.drain(..if is_free { 6 } else { 0 });
        let displacements = rows(statics.rsplit_once(" displacements (").map_or("", |parts| parts.1), 4);
        let displacements = displacements.iter().map(|row| (row[0].to_string(), [row[1], row[2], row[3]])).collect();
        Self { values, displacements }
    }

    pub fn of_deck(deck: &Deck) -> Result<Self, Fault> {
        let part = Part::new(deck.structure.clone(), MEMORY)?;
        let (mut results, mut state) = (Self::default(), None);
        for step in &deck.steps {
            if let Procedure::Frequency { count } = step.procedure {
                let preload = state.as_ref().filter(|_| step.is_perturbation);
                results.values = part.modes(&step.supports, Wanted::Count(count), preload)?.values;
                break;
            }
            let deflection = state.insert(part.deflection(&step.supports, &step.loads, step.is_nonlinear)?);
            let moved =
                |(node, name): (usize, &String)| (name.clone(), part.translation(&deflection.displacements, node).0);
            results.displacements = deck.structure.node_names.iter().enumerate().map(moved).collect();
        }
        Ok(results)
    }

    pub fn of_structure(structure: Structure, count: usize) -> Self {
        let supports = structure.supports.clone();
        let modes = Part::new(structure, MEMORY).unwrap().modes(&supports, Wanted::Count(count), None).unwrap();
        Self { values: modes.values, ..Self::default() }
    }

    /// The largest relative error of a frequency, and that of a displacement against the largest displacement.
    pub fn errors(&self, reference: &Self) -> [f64; 2] {
        assert!(self.values.len() >= reference.values.len(), "{:?} against {:?}", self.values, reference.values);
        let worst = |errors: Vec<f64>| errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0);
        let frequencies = self.values.iter().zip(&reference.values).map(|(own, other)| (own / other).sqrt() - 1.0);
        let own: std::collections::HashMap<_, _> = self.displacements.iter().cloned().collect();
        let scale = worst(reference.displacements.iter().flat_map(|row| row.1).collect()).max(1e-300);
        let shared = reference.displacements.iter().filter_map(|(name, other)| Some((own.get(name)?, other)));
        let displacements = shared.flat_map(|(own, other)| [0, 1, 2].map(|i| (own[i] - other[i]) / scale));
        [worst(frequencies.collect()), worst(displacements.collect())]
    }

    pub fn assert_near(&self, reference: &Self, tolerance: f64, name: &str) {
        assert!(reference.values.len() + reference.displacements.len() > 0, "{name} has no reference");
        assert!(reference.displacements.is_empty() || !self.displacements.is_empty(), "{name} has no displacements");
        let errors = self.errors(reference);
        println!("{name}: frequencies {:.1e}, displacements {:.1e}", errors[0], errors[1]);
        assert!(
            errors.iter().all(|error| *error < tolerance),
            "{name}: {errors:?}, {:?}, {:?}",
            self.values,
            reference.values
        );
    }
}

pub fn compare(name: &str, text: &str, tolerance: f64) {
    if let Some(reference) = Results::of_calculix(text) {
        Results::of_deck(&read(text)).unwrap().assert_near(&reference, tolerance, name);
    }
}

pub const STEEL: &str = "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000, 0.3\n*DENSITY\n7.8e-9\n";

/// Nodes `NALL`, and elements `EALL` of steel.
pub fn mesh_cards(kind: &str, points: &[[f64; 3]], elements: &[Vec<usize>]) -> String {
    let mut text = "*NODE, NSET=NALL\n".to_owned();
    for (node, [x, y, z]) in points.iter().enumerate() {
        text += &format!("{}, {x:.10}, {y:.10}, {z:.10}\n", node + 1);
    }
    text += &format!("*ELEMENT, TYPE={kind}, ELSET=EALL\n");
    for (element, nodes) in elements.iter().enumerate() {
        let numbers: Vec<String> = [element].iter().chain(nodes).map(|index| (index + 1).to_string()).collect();
        text += &(numbers.chunks(16).map(|line| line.join(", ")).collect::<Vec<_>>().join(",\n") + "\n");
    }
    text + STEEL + "*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL\n"
}

pub fn set_card(name: &str, nodes: impl Iterator<Item = usize>) -> String {
    nodes.fold(format!("*NSET, NSET={name}\n"), |text, node| format!("{text}{}\n", node + 1))
}

/// A tapered, sheared bar of 5 × 2 × 2 cells with the ends `ROOT` and `TIP`.
pub fn bar(kind: &str) -> String {
    const CORNERS: [[usize; 3]; 8] =
        [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2]];
    let count: usize = kind[3..].trim_end_matches(['R', 'I']).parse().unwrap();
    let (pieces, edges): (&[&str], &str) = match count {
        4 | 10 => (&["0126", "0236", "0376", "0746", "0456", "0516"], "011220031323"),
        6 | 15 => (&["012456", "023467"], "011220344553031425"),
        _ => (&["01234567"], "011223304556677404152637"),
    };
    let digits = |text: &str| text.bytes().map(|digit| usize::from(digit - b'0')).collect::<Vec<_>>();
    let (mut places, mut elements) = (Vec::<[usize; 3]>::new(), Vec::new());
    for cell in (0..20).map(|i| [i / 4 * 2, i / 2 % 2 * 2, i % 2 * 2]) {
        for piece in pieces {
            let mut nodes: Vec<_> = digits(piece).iter().map(|&c| [0, 1, 2].map(|i| cell[i] + CORNERS[c][i])).collect();
            for edge in digits(edges).chunks(2).take(count - piece.len()) {
                nodes.push([0, 1, 2].map(|i| (nodes[edge[0]][i] + nodes[edge[1]][i]) / 2));
            }
            let mut number = |place| {
                places.iter().position(|other| *other == place).unwrap_or_else(|| {
                    places.push(place);
                    places.len() - 1
                })
            };
            elements.push(nodes.into_iter().map(&mut number).collect());
        }
    }
    // CalculiX' reduced and incompatible bricks fail the patch test where they taper, and are no reference there.
    let taper = if ["C3D8R", "C3D8I"].contains(&kind) { 0.0 } else { 0.2 };
    let point = |[i, j, k]: [f64; 3]| [10.0 * i, j * (6.0 - taper * i) + 0.5 * k, 4.0 * k + 0.3 * i];
    let points: Vec<_> = places.iter().map(|place| point(place.map(|i| i as f64))).collect();
    let end = |name, i| set_card(name, (0..places.len()).filter(|&node| places[node][0] == i));
    mesh_cards(kind, &points, &elements) + &end("ROOT", 0) + &end("TIP", 10)
}
