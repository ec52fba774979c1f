//! What a deck's cards mean, however they are written, and what is refused.

use crate::calculix::{STEEL, read};
use kreisel_fem::{Property, Section};
use kreisel_formats::deck::{self, Deck, Procedure};
use kreisel_formats::{Located, text};
use kreisel_symbolic::Vec3;
use std::path::Path;

const NODES: &str = "1, 0, 0, 0\n2, 1.5, 0, 0\n3, 0, 1, 0\n4, 0, 0, 1\n";
const REST: &str = "*ELEMENT, TYPE=C3D4, ELSET=ALL\n1, 1, 2, 3, 4\n*NSET, NSET=BASE, GENERATE\n1, 3\n\
    *SOLID SECTION, ELSET=ALL, MATERIAL=STEEL\n*BOUNDARY\nBASE, 1, 3\n";
const STEP: &str = "*STEP\n*STATIC\n*CLOAD\n4, 3, 2.5\n*END STEP\n";

fn plain() -> String {
    format!("*NODE\n{NODES}{STEEL}{REST}{STEP}")
}

fn read_files(files: &[(&str, &str)]) -> Result<Deck, Box<Located>> {
    let find = |path: &Path| files.iter().find(|file| path == Path::new(file.0)).map(|file| file.1.to_owned());
    deck::read(Path::new(files[0].0), files[0].1, &mut |path| find(path).ok_or("there is no such file".to_owned()))
}

fn meaning(deck: &Deck) -> (Vec<u8>, String) {
    let mut bytes = Vec::new();
    deck.structure.fingerprint(&mut |more| bytes.extend(more));
    (bytes, deck.steps.iter().map(|step| format!("{:?}", (step.procedure, &step.supports, &step.loads))).collect())
}

#[test]
fn the_spelling_and_the_order_of_cards_do_not_matter() {
    let clean = plain();
    let windows: Vec<u8> =
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for variant in [
        clean.to_lowercase(),
        text::decode(&windows).unwrap(),
        format!("A title, with a comma\n\n{clean}"),
        clean.replace('\n', " ,\n\n** a comment\n"),
        clean.replace(", ", ",\t").replace("SOLID SECTION", "SolidSection"),
        clean.replace("210000", "2.1D+05").replace("7.8e-9", "7.8-9").replace("1.5, 0, 0", "1.5"),
        clean.replace(", MATERIAL=STEEL", ",\n MATERIAL = \"Steel\"").replace("1, 1, 2, ", "1, 1, 2,\n"),
        clean.replace("BASE, GENERATE\n1, 3", "A\n1, 2, 2\n*NSET, NSET=BASE\nA\n*NSET, NSET=BASE\n3, 1"),
        clean.replace("4, 3, 2.5", "4, 3, 2\n4, 3, .5").replace("BASE, 1, 3", "BASE, PINNED"),
        format!("{REST}{STEEL}*NODE\n{NODES}{STEP}"),
    ] {
        assert_eq!(meaning(&read(&variant)), meaning(&read(&clean)), "{variant}");
    }
}

#[test]
fn included_files_are_read_in_place() {
    for start in ["*NODE, INPUT=mesh\\Nodes.inp", "*NODE\n*INCLUDE, INPUT=\"mesh/Outer.inp\""] {
        let main = plain().replace(&format!("*NODE\n{NODES}"), &format!("{start}\n"));
        let files =
            [("a/main.inp", &*main), ("a/mesh/Outer.inp", "*include,input=Nodes.inp"), ("a/mesh/Nodes.inp", NODES)];
        assert_eq!(meaning(&read_files(&files).unwrap()), meaning(&read(&plain())));
    }
    let cycle = read_files(&[("a", "*INCLUDE, INPUT=b"), ("b", "** back\n*INCLUDE, INPUT=a")]).err().unwrap();
    assert_eq!((cycle.path.to_str(), &*cycle.flaw.message), (Some("b"), "`a` includes itself"));
    let endless = deck::read(Path::new("a"), "*INCLUDE, INPUT=x/a", &mut |path| {
        Ok(format!("*INCLUDE, INPUT=x/{}", path.display()))
    });
    assert!(endless.err().unwrap().flaw.message.contains("nested"));
}

const ASSEMBLY: &str = "*Heading\n Two rods\n*Preprint, echo=NO\n*Part, name=Rod\n*Node\n1, 0., 0., 0.\n2, 2., 0., 0.\n\
    *Element, type=B33\n1, 1, 2\n*Elset, elset=Set-1, generate\n1, 1, 1\n*Nset, nset=End\n2,\n\
    *Beam Section, elset=Set-1, material=Steel, temperature=GRADIENTS, section=CIRC\n0.1\n0.,1.,0.\n*End Part\n\
    *Assembly, name=Assembly\n*Instance, name=Rod-1, part=Rod\n*End Instance\n\
    *Instance, name=\"Rod 2\", part=Rod\n1., 0., 3.\n1., 1., 0., 1., 1., 1., 90.\n*End Instance\n\
    *Node\n1, 5., 5., 5.\n*Nset, nset=_Picked, internal, instance=\"Rod 2\"\n1,\n*Nset, nset=Ref\n1,\n\
    *Surface, type=NODE, name=Ends\nRod-1.End, 1.\n\"Rod 2\".2, 1.\n\
    *Coupling, constraint name=Tie, ref node=Ref, surface=Ends\n*Kinematic\n*End Assembly\n";

#[test]
fn instances_are_shifted_and_then_turned() {
    let text = format!("{ASSEMBLY}{STEEL}*Boundary\n_Picked, ENCASTRE\nRod-1.1, XSYMM\n");
    let Deck { structure, title, .. } = read(&text);
    assert_eq!(title.as_deref(), Some("Two rods"));
    assert_eq!(structure.node_names, ["ROD-1.1", "ROD-1.2", "ROD 2.1", "ROD 2.2", "1"]);
    assert!((structure.points[3] - Vec3([2.0, 3.0, 3.0])).length() < 1e-14);
    let Property::Beam { section, y_axis, is_shear_rigid: true, .. } = &structure.properties[1] else { panic!() };
    assert!((*y_axis - Vec3([-1.0, 0.0, 0.0])).length() < 1e-14);
    assert_eq!(*section, Section::tube(0.2, 0.0).unwrap());
    assert_eq!((structure.couplings[0].reference, &structure.couplings[0].nodes[..]), (4, &[1, 3][..]));
    let held: Vec<_> = structure.supports.iter().map(|support| support.0).collect();
    assert_eq!(held, [(0, 0), (0, 4), (0, 5), (2, 0), (2, 1), (2, 2), (2, 3), (2, 4), (2, 5)]);

    let shells = text.replace("B33", "S4R").replace("Beam Section", "Shell Section");
    let nodes = deck::read_nodes(Path::new("a"), &shells, &mut |_| unreachable!()).unwrap();
    assert_eq!((&nodes.points, &nodes.node_sets["_PICKED"]), (&structure.points, &vec![2]));
}

#[test]
fn abaqus_preloads_after_nonlinear_steps_and_keeps_their_loads() {
    for (nlgeom, is_preloaded) in [("YES", true), ("NO", false)] {
        let steps = format!(
            "*Step, name=Pull, nlgeom={nlgeom}\n*Static\n1., 1., 1e-05, 1.\n*Cload\nRef, 1, 7.\n*End Step\n\
            *Step, perturbation\n*Frequency, eigensolver=Lanczos\n4, , , , ,\n*Boundary\nRef, 2\n*End Step\n\
            *Step\n*Static\n*Output, field\n*End Step\n"
        );
        let Deck { steps, notes, .. } = read(&format!("{ASSEMBLY}{STEEL}{steps}"));
        assert_eq!((steps[1].procedure, steps[1].is_perturbation), (Procedure::Frequency { count: 4 }, is_preloaded));
        assert_eq!((&steps[2].loads.forces[..], steps[2].is_nonlinear), (&[((4, 0), 7.0)][..], is_preloaded));
        assert_eq!((steps[1].supports.len(), steps[2].supports.len()), (1, 0));
        assert!(notes.iter().any(|note| note.flaw.message == "*OUTPUT is passed over"));
    }
}

#[test]
fn what_bears_on_the_result_is_refused_by_name_and_place() {
    let beam =
        "*ELEMENT, TYPE=B31, ELSET=B\n2, 1, 2\n*BEAM SECTION, ELSET=B, MATERIAL=STEEL, SECTION=CIRC\n0.25\n*BOUNDARY";
    let mass = "*ELEMENT, TYPE=MASS, ELSET=M\n2, 4\n*MASS, ELSET=M\n1\n*STEP\n*DLOAD\nM, GRAV, 1, 1";
    for (old, new, message, place) in [
        ("*DENSITY", "*Plastic\n200, 0\n*DENSITY", "*PLASTIC is not supported", "*Plastic"),
        ("C3D4", "S4R", "shells enter as matrices", "S4R"),
        ("C3D4", "C3D4H", "type C3D4H is not", "C3D4H"),
        ("*ELASTIC", "*ELASTIC, TYPE=ORTHO", "TYPE=ORTHO of *ELASTIC", "TYPE"),
        ("210000, 0.3", "210000, 0.3, 20\n190000, 0.3, 300", "one temperature", "190000, 0.3, 300"),
        ("*ELASTIC\n210000, 0.3\n", "", "STEEL has no *ELASTIC", "*MATERIAL, NAME=STEEL"),
        ("210000", "-1", "Young's modulus is -1", "-1, 0.3"),
        ("MATERIAL=STEEL", "MATERIAL=Stel", "no material `STEL`", "Stel"),
        ("*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL\n", "", "element 1 has no section", "1, 1, 2, 3, 4"),
        ("1, 1, 2, 3, 4", "1, 1, 2, 3, 44", "no node 44", "44"),
        ("1, 1, 2, 3, 4", "1, 1, 2, 3", "needs 4 nodes", "1, 1, 2, 3"),
        ("BASE, 1, 3", "BAS, 1, 3", "no node set `BAS`", "BAS"),
        ("BASE, 1, 3", "BASE, 11", "degree of freedom 11", "11"),
        ("2, 1.5,", "2, 1,5,", "decimal point", "2, 1,5, 0, 0"),
        ("2, 1.5,", "2, nan,", "not a number", "nan"),
        ("2, 1.5,", "1, 1.5,", "defined again", "1, 1.5, 0, 0"),
        ("*CLOAD", "*CLOAD, AMPLITUDE=A", "AMPLITUDE=A of *CLOAD", "AMPLITUDE"),
        ("*CLOAD\n4, 3, 2.5", "*DLOAD\n1, P5, 1", "no face `P5`", "P5"),
        ("1, 1, 2, 3, 4", "1, 1, 2, 3, 4, 4", "*ELEMENT: element 1", "1, 1, 2, 3, 4, 4"),
        ("*END STEP", "*END STEP\n4, 2, 1", "not belong under *END STEP", "4, 2, 1"),
        ("*STATIC\n*CLOAD\n4, 3, 2.5", "Title, 2\n4, 3, 2.5\n*STATIC", "not belong under *STEP", "4, 3, 2.5"),
        ("*CLOAD", "*NODE FILE\nU\nCLOAD", "not belong under *NODE FILE", "CLOAD"),
        ("*END STEP", "", "has no end", "*STEP"),
        (
            "*END STEP",
            "*END STEP\n*STEP, PERTURBATION\n*FREQUENCY\n1\n*END STEP\n*STEP\n*STATIC\n*END STEP",
            "differ",
            "4, 3, 2.5",
        ),
        ("*BOUNDARY", beam, "radius to Abaqus", "0.25"),
        ("*STEP", mass, "apply them to all", "M, GRAV, 1, 1"),
    ] {
        let Located { text, flaw, .. } = *read_files(&[("a", &plain().replace(old, new))]).err().expect(new);
        assert!(format!("{} {}", flaw.message, flaw.remedy).contains(message), "{flaw:?}");
        assert_eq!(&text[flaw.span], place);
    }
}

#[test]
fn damaged_decks_do_not_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    let words =
        ["", "0", "-1", "1e59", "18446744073709551615", "\"", "*", "é", "=", "\n", ",", "1", "2", "ALL", "*END STEP\n"];
    for text in [plain(), format!("{ASSEMBLY}{STEEL}")] {
        for _ in 0..5000 {
            let mut pieces: Vec<&str> = text
                .split_inclusive([',', '\n', '='])
                .flat_map(|it| <[_; 2]>::from(it.split_at(it.len() - 1)))
                .collect();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..pieces.len());
                pieces[at] = words[random.usize(..words.len())];
            }
            if let Err(located) = read_files(&[("a", &pieces.concat())]) {
                assert!(located.text.get(located.flaw.span.clone()).is_some());
            }
        }
    }
}
