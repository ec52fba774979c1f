//! The example decks that come with CalculiX.

use crate::calculix::{self, MEMORY, Results, compare, read};
use kreisel_fem::Part;
use kreisel_formats::deck::{self, Deck};
use kreisel_formats::text;
use std::f64::consts::PI;
use std::path::Path;
use std::process::Command;

const EXAMPLES: &str = "/usr/share/doc/calculix-ccx-test/examples/test";
/// CalculiX expands beams to solids. In these, that is far from beam theory or gives only rotations, so closed forms
/// are the reference.
const BY_CLOSED_FORM: [&str; 8] =
    ["beamtor", "boxprofile", "rot1", "rot2", "rot3", "simplebeam", "simplebeampipe4", "swing"];
/// Their keywords are all supported, and the solver gives the cause.
const UNSOLVED: [(&str, &str); 3] = [
    ("beamp2rotate", "nothing holds the rotation about x"),
    ("beamrb", "couplings hold for small rotations only"),
    ("truss", "nothing holds the rotation about z"),
];

/// Debian packs the larger files.
fn example(name: &str) -> Option<String> {
    let path = Path::new(EXAMPLES).join(name);
    let unpack = || Command::new("gzip").arg("-dc").arg(&path).output().ok().filter(|it| it.status.success());
    text::decode(&std::fs::read(&path).ok().or_else(|| unpack().map(|output| output.stdout))?)
}

#[test]
fn the_frequency_examples_of_calculix_agree() {
    for name in ["beamf", "beam8f", "beamf2"] {
        let Some(text) = example(&format!("{name}.inp")) else { return calculix::skip("calculix-ccx-test") };
        compare(name, &text, 1e-3);
    }
}

#[test]
fn coarse_beam_examples_agree_with_closed_forms() {
    if example("swing.inp").is_none() {
        return calculix::skip("calculix-ccx-test");
    }
    // In the last static step, along or about an axis.
    let motion = |name: &str, node: &str, direction: usize| {
        let Deck { structure, steps, .. } = read(&example(&format!("{name}.inp")).unwrap());
        let node = structure.node_names.iter().position(|own| own == node).unwrap();
        let (part, step) = (Part::new(structure, MEMORY).unwrap(), steps.last().unwrap());
        let deflection = part.deflection(&step.supports, &step.loads, step.is_nonlinear).unwrap();
        deflection.displacements[part.number((node, direction)).unwrap()]
    };
    // A moment bends the outer half into an arc.
    let radius = 210_000.0 * 0.03 * 0.015_f64.powi(3) / 12.0 / 1e-3;
    // The top beam, 3 long, whose ends are held against turning by the bending and twisting of two legs.
    let (bending, twisting, leg) =
        (210_000.0 * 0.05_f64.powi(4) / 12.0, 210_000.0 / 2.6 * 0.1406 * 0.05_f64.powi(4), 4.25_f64.sqrt());
    let held = 2.0 * (4.0 * bending * 4.0 + twisting * 0.25) / leg.powi(3);
    let moment = 9e-3 / (16.0 * bending) / (1.5 / bending + 1.0 / held);
    // Bredt's torsion constant over the polar moment.
    let share = 47_f64.powi(3) * 3.0 / ((50_f64.powi(4) - 44_f64.powi(4)) / 6.0);
    let box_modes = Results::of_deck(&read(&example("boxprofile.inp").unwrap())).unwrap().values;
    for (name, own, expected, tolerance) in [
        ("simplebeam", motion("simplebeam", "1", 0), 12e3 / (3e7 * 0.25_f64.powi(4)), 1e-3),
        ("rot1", motion("rot1", "5", 1), 0.08 / radius, 1e-6),
        ("rot2", motion("rot2", "5", 1), 0.08 / radius, 1e-6),
        ("rot3", motion("rot3", "5", 1), radius * (1.0 - (0.4 / radius).cos()), 1e-2),
        ("beamtor", motion("beamtor", "4", 3), 0.01 / (210_000.0 / 2.6 * 0.2037 * 0.08 * 0.05_f64.powi(3)), 1e-2),
        (
            "simplebeampipe4",
            motion("simplebeampipe4", "1", 5),
            26.0 / (1e7 * PI / 2.0 * (0.11_f64.powi(4) - 1e-4)),
            1e-6,
        ),
        ("swing", motion("swing", "37", 1), (moment * 9.0 / 8.0 - 27e-3 / 48.0) / bending, 1e-2),
        ("boxprofile", box_modes[4].sqrt(), PI / 2e3 * (70_000.0 / 2.6 / 7.85e-9 * share).sqrt(), 1e-2),
    ] {
        assert!((own / expected - 1.0).abs() < tolerance, "{name}: {own} against {expected}");
    }
}

#[test]
#[ignore = "solves every example of CalculiX that is accepted"]
fn every_example_of_calculix_is_right_or_refused() {
    let files = std::fs::read_dir(EXAMPLES).expect("calculix-ccx-test is installed");
    let files = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> =
        files.filter_map(|file| Some(file.trim_end_matches(".gz").strip_suffix(".inp")?.to_owned())).collect();
    names.sort();
    let (mut solved, mut refused) = (0, 0);
    for name in &names {
        let text = example(&format!("{name}.inp")).unwrap();
        let open = &mut |path: &Path| example(path.to_str().unwrap()).ok_or("there is no such file".to_owned());
        match deck::read(Path::new(name), &text, open) {
            Err(located) => {
                let (message, place) = (&located.flaw.message, &located.flaw.span);
                println!("{name} is refused: {message}");
                let line_end = place.start + located.text[place.start..].find('\n').unwrap();
                let mut above = located.text[..line_end].lines().rev().map(str::trim);
                let card = above.find(|line| line.starts_with('*') && !line.starts_with("**")).unwrap();
                assert!(message.contains(&card.split(',').next().unwrap().trim().to_uppercase()), "{name}: {card}");
                refused += 1;
            }
            Ok(deck) => solved += usize::from(solve(name, &text, &deck)),
        }
    }
    println!("Of {} decks, {solved} are solved and {refused} are refused by their keyword.", names.len());
    assert!(solved >= 48 && solved + refused + UNSOLVED.len() == names.len());
}

/// Whether the deck has results, which must then be right.
fn solve(name: &str, text: &str, deck: &Deck) -> bool {
    let results = match Results::of_deck(deck) {
        Ok(results) => results,
        Err(fault) => {
            println!("{name} is not solved: {}", fault.message);
            assert!(UNSOLVED.iter().any(|known| known.0 == name && fault.message.contains(known.1)));
            return false;
        }
    };
    if !BY_CLOSED_FORM.contains(&name) {
        let listed = text.to_uppercase().replacen("*STEP", &listing_set(deck), 1);
        let listed = listed.replace(",SOLVER=ITERATIVE CHOLESKY", "");
        let listed = listed.replace("*END STEP", "*NODE PRINT, NSET=LISTED, FREQUENCY=1\nU\n*END STEP");
        let has_beams = deck.notes.iter().any(|note| note.flaw.message.contains("CalculiX expands"));
        let reference = Results::of_calculix(&listed).expect("ccx is installed");
        results.assert_near(&reference, if has_beams { 0.015 } else { 1e-5 }, name);
    }
    true
}

/// The nodes of all elements, above the first step.
fn listing_set(deck: &Deck) -> String {
    let names = deck.structure.node_names.iter().zip(deck.structure.carried_nodes()).filter(|node| node.1);
    names.fold("*NSET, NSET=LISTED\n".to_owned(), |text, node| text + node.0 + "\n") + "*STEP"
}
