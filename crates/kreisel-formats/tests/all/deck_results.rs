//! Decks against CalculiX.

use crate::calculix::{self, Results, bar, compare, read};

const HELD: &str = "*BOUNDARY\nROOT, 1, 3\n";
const MODES: &str = "*STEP\n*FREQUENCY\n6\n*END STEP\n";

fn statics(loads: &str) -> String {
    format!("*STEP\n*STATIC\n{loads}\n*NODE PRINT, NSET=NALL\nU\n*END STEP\n")
}

#[test]
fn each_solid_element_agrees_in_modes_and_under_every_load() {
    for kind in ["C3D4", "C3D10", "C3D6", "C3D15", "C3D8", "C3D8R", "C3D20", "C3D20R"] {
        let loads = "*CLOAD\nTIP, 2, 3\n*DLOAD\n17, P1, 2\n18, P2, -3\n19, P3, 1\n20, P4, 4\n\
            EALL, GRAV, 2e6, 0, 3, 4\nEALL, CENTRIF, 1e5, 0, 5, 0, 1, 0, 2";
        compare(kind, &(bar(kind) + HELD + &statics(loads) + MODES), 1e-3);
    }
}

/// CalculiX keeps the bubbles as unknowns of the eigenproblem, and spares them gravity. That shows in short waves.
#[test]
fn the_incompatible_brick_agrees_in_stiffness_and_lowest_modes() {
    let steps = statics("*CLOAD\nTIP, 2, 3\n*DLOAD\n17, P1, 2\n18, P2, -3") + &MODES.replace('6', "2");
    compare("C3D8I", &(bar("C3D8I") + HELD + &steps), 1e-3);
}

#[test]
fn preloaded_modes_agree() {
    for options in ["", ", NLGEOM"] {
        for loads in [
            "*CLOAD\nTIP, 1, -900\nTIP, 3, 100",
            "*DLOAD\nEALL, CENTRIF, 2e7, 0, 0, 0, 0, 0, 1",
            "*DLOAD\n17, P4, 90\n20, P2, 20",
        ] {
            let steps = statics(loads).replacen("*STEP", &format!("*STEP{options}"), 1)
                + &MODES.replacen("*STEP", "*STEP, PERTURBATION", 1);
            compare(&format!("{loads}{options}"), &(bar("C3D20R") + HELD + &steps), 1e-3);
        }
    }
}

#[test]
fn loads_add_up_in_a_step_and_replace_those_before() {
    let first = statics(
        "*CLOAD\nTIP, 2, 3\nTIP, 3, 1\n*DLOAD\n20, P2, 5\nEALL, GRAV, 1e6, 0, 0, 1\n*BOUNDARY\nTIP, 1, 1, 0.01",
    );
    for second in [
        "*CLOAD\nTIP, 2, 1\nTIP, 2, 4",
        "*CLOAD, OP=NEW\nTIP, 3, -2",
        "*DLOAD\n20, P2, 1\n20, P2, 2\nEALL, GRAV, 3e6, 0, 0, 1\nEALL, GRAV, 1e6, 0, 1, 0",
        "*DLOAD, OP=NEW\n19, P1, 2",
        "*DSLOAD\nTOP, P, 3",
        "*BOUNDARY, OP=NEW\nROOT, 1, 3\nTIP, 3, 3, 0.1\nTIP, 3, 3, 0.02",
    ] {
        compare(
            second,
            &(bar("C3D8") + "*SURFACE, NAME=TOP\n18, S2\n20, S2\n" + HELD + &first + &statics(second)),
            1e-5,
        );
    }
}

#[test]
fn couplings_equations_springs_and_masses_agree() {
    let model = "*NODE\n9002, 0, 0, 0\n*NODE, NSET=NALL\n9001, 110, 9, 12\n".to_owned() + &bar("C3D20") + HELD;
    let end = "*SURFACE, NAME=END\n17, S4\n18, S4\n19, S4\n20, S4\n*COUPLING, REF NODE=9001, SURFACE=END, CONSTRAINT NAME=C\n";
    let push = "*CLOAD\n9001, 1, 500\n9001, 2, 30";
    for (name, cards, loads) in [
        ("rigid body", "*RIGID BODY, NSET=TIP, REF NODE=9001, ROT NODE=9002\n*BOUNDARY\n9002, 2\n", "\n9002, 1, 4000"),
        ("kinematic", &format!("{end}*KINEMATIC\n1, 3\n"), ""),
        ("distributing", &format!("{end}*DISTRIBUTING\n1, 6\n"), "\n9001, 4, 4000"),
        ("mean", "*ELEMENT, TYPE=DCOUP3D, ELSET=D\n900, 9001\n*DISTRIBUTING COUPLING, ELSET=D\nTIP, 1\n100, 5\n", ""),
        (
            "equation",
            "*EQUATION\n3\n9001, 1, 2, 150, 1, -1,\n160, 3, 0.5\n2\n9001, 2, 1, 170, 2, -1\n*BOUNDARY\n9001, 3\n",
            "",
        ),
    ] {
        let text = format!("{model}{cards}{}", statics(&format!("{push}{loads}")));
        // CalculiX only spreads the loads of a distributing coupling, and leaves its reference node in place.
        let text = if name == "distributing" { text.replacen("*NODE, NSET=NALL", "*NODE", 1) } else { text };
        compare(name, &text, 1e-3);
    }
    let extras = "*ELEMENT, TYPE=SPRINGA, ELSET=A\n901, 170, 9001\n*SPRING, ELSET=A\n\n3000.\n\
        *ELEMENT, TYPE=SPRING1, ELSET=B\n902, 160\n*SPRING, ELSET=B\n3\n500.\n\
        *ELEMENT, TYPE=SPRING2, ELSET=C\n903, 150, 100\n*SPRING, ELSET=C\n2, 3\n8000.\n\
        *ELEMENT, TYPE=MASS, ELSET=M\n904, 140\n*MASS, ELSET=M\n5e-5\n*BOUNDARY\n9001, 1, 3\n";
    compare("springs and a mass", &(model + extras + &statics("*CLOAD\nTIP, 3, 1") + MODES), 1e-3);
}

/// CalculiX expands beams to solids, which agree with beam theory only roughly. Mistaken sizes or axes would not.
#[test]
fn beam_sections_have_the_sizes_and_axes_of_calculix() {
    let nodes: String = (0..=40).map(|i| format!("{}, {}, 0, 0\n", i + 1, 25 * i)).collect();
    let elements: String =
        (0..20).map(|i| format!("{}, {}, {}, {}\n", i + 1, 2 * i + 1, 2 * i + 2, 2 * i + 3)).collect();
    for section in
        ["RECT\n10, 20", "RECT\n10, 20\n0, 2, 0", "CIRC\n12, 12", "PIPE\n10, 1", "BOX\n10, 20, 1, 1, 1, 1\n0, 1, 0"]
    {
        let text = format!(
            "*NODE, NSET=NALL\n{nodes}*ELEMENT, TYPE=B32R, ELSET=EALL\n{elements}{}\
            *BEAM SECTION, ELSET=EALL, MATERIAL=STEEL, SECTION={section}\n*BOUNDARY\n1, 1, 6\n{}",
            calculix::STEEL,
            statics("*CLOAD\n41, 2, 1\n41, 3, 2"),
        );
        compare(section, &text, 0.03);
    }
}

#[test]
fn a_change_of_units_changes_no_result() {
    let cards = "*NODE\n901, 120, 9, 9\n902, 170, 20, 9\n903, 170, 50, 30\n*RIGID BODY, NSET=TIP, REF NODE=901\n\
        *ELEMENT, TYPE=B31, ELSET=B\n901, 901, 902\n*BEAM SECTION, ELSET=B, MATERIAL=STEEL, SECTION=RECT\n5, 8\n\
        *ELEMENT, TYPE=T3D2, ELSET=T\n902, 902, 903\n*SOLID SECTION, ELSET=T, MATERIAL=STEEL\n0.1\n\
        *ELEMENT, TYPE=ROTARYI, ELSET=J\n903, 902\n*ROTARY INERTIA, ELSET=J\n0.01, 0.02, 0.02, 0.001\n\
        *ELEMENT, TYPE=MASS, ELSET=M\n904, 902\n*MASS, ELSET=M\n1e-5\n\
        *ELEMENT, TYPE=SPRING2, ELSET=S\n905, 902, 901\n*SPRING, ELSET=S\n4, 5\n1e6\n\
        *EQUATION\n2\n902, 6, 100, 902, 3, 1\n*BOUNDARY\n903, PINNED\n";
    let loads = "*CLOAD\n902, 2, 50\n902, 4, 2000\n*DLOAD\n901, PZ, 1\n20, P2, 1\n, GRAV, 1e6, 0, 1, 0\n\
        , CENTRIF, 1e4, 0, 9, 0, 0, 0, 1\n*BOUNDARY\n903, 1, 1, 0.1\n902, 5, 5, 0.001";
    let mut deck = read(&(bar("C3D8") + cards + HELD + &statics(loads) + MODES));
    let mut expected = Results::of_deck(&deck).unwrap();
    expected.displacements.iter_mut().for_each(|row| row.1 = row.1.map(|x| x * 1e-3));
    deck.structure.scale(1e-3, 1e3);
    for step in &mut deck.steps {
        step.loads.scale(1e-3, 1e3);
        kreisel_fem::scale_supports(&mut step.supports, 1e-3);
    }
    Results::of_deck(&deck).unwrap().assert_near(&expected, 1e-7, "in SI");
}
