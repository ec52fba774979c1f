//! Bodies of revolution on their own: each way to describe one, their modes and bases, and bad input.

use crate::command_line::json;
use crate::elastic_motion::assert_share;
use crate::*;
use std::f64::consts::{PI, TAU};

pub const STEEL: &str = "materials.steel = { youngs_modulus = 2.1e11, poissons_ratio = 0.3, density = 7850 }";
const SHAFT: &str = "shaft = [{ length = 1, diameter = 0.04, elements = 20 }]";
/// A ring of 20 × 20 mm.
const RING: &str = "regions = [{ from = [0.1, 0], to = [0.12, 0.02] }]";

fn text(keys: &str) -> String {
    format!("{STEEL}\n[bodies.w.revolution]\nmaterial = 'steel'\n{keys}")
}

fn facts(keys: &str) -> Value {
    analyse(&model(&[&text(&format!("modes = 0\n{keys}"))]), "reduce", json!({}))["part"].take()
}

fn frequencies_of(modes: &Value, wave: u64, family: &str) -> Vec<f64> {
    let own = modes["modes"].as_array().unwrap().iter();
    let own = own.filter(|mode| mode["wave_number"] == wave && mode["family"] == family);
    own.map(|mode| number(&mode["frequency_hz"])).collect()
}

/// The values are from ring elements of 12.5 mm in another program.
#[test]
fn the_wheelset_has_its_mass_and_frequencies() {
    let modes = analyse(&example("wheelset_modes"), "modes", json!({}));
    for (key, value) in [("mass", 886.62), ("axial_inertia", 73.63), ("transverse_inertia", 469.38)] {
        assert_share(number(&modes["part"][key]), value, 1e-4);
    }
    assert_eq!(numbers(&modes["part"]["axis"]), [0.0, 1.0, 0.0]);
    assert_eq!(modes["free_motions"].as_array().unwrap().len(), 6);
    assert!(modes["modes"].as_array().unwrap().iter().all(|mode| number(&mode["residual"]) < 1e-8));
    for (wave, family, expected) in [
        (0, "torsion", &[71.7][..]),
        (0, "umbrella", &[152.4, 214.5]),
        (1, "bending", &[73.6, 73.6, 99.1, 99.1, 196.4, 196.4, 467.3, 467.3]),
        (2, "wave", &[312.7; 4]),
        (3, "wave", &[907.5; 4]),
    ] {
        let found = frequencies_of(&modes, wave, family);
        assert!(found.len() >= expected.len(), "{family}: {found:?}");
        found.into_iter().zip(expected).for_each(|(found, &expected)| assert_share(found, expected, 0.01));
    }
}

#[test]
fn a_count_takes_a_pair_whole_and_says_so() {
    let shaft = model(&[&text(SHAFT)]);
    let modes = warned(&shaft, "modes", json!({ "count": 3 }), "pair");
    assert_eq!(fields(&modes["modes"], &["wave_number"]), [1.0; 4]);
    assert_eq!(analyse(&shaft, "modes", json!({ "count": 4 }))["modes"], modes["modes"]);
}

#[test]
fn outlines_have_the_mass_and_inertia_of_their_solids() {
    // A sphere from two corners and an arc, with a torus cut out of it.
    let hole = "[{ at = [0.04, 0], via = [0.05, -0.01] }, { at = [0.06, 0], via = [0.05, 0.01] }]";
    let sphere = facts(&format!(
        "regions = [{{ outline = [[0, -0.1], {{ at = [0, 0.1], via = [0.1, 0] }}], holes = [{hole}] }}]"
    ));
    let [ball, torus] = [4.0 / 3.0 * PI * 1e-3, 2.0 * PI * PI * 0.05 * 1e-4].map(|volume| 7850.0 * volume);
    assert_share(number(&sphere["mass"]), ball - torus, 1e-4);
    assert_share(number(&sphere["axial_inertia"]), 0.4 * ball * 1e-2 - torus * (0.0025 + 0.75e-4), 1e-4);
    // By Pappus' rule, fillets at two opposite corners take off the same wherever their centroids lie.
    let corners =
        "[{ at = [0.1, 0], fillet = '5 mm' }, [0.12, 0], { at = [0.12, 0.02], fillet = '5 mm' }, [0.1, 0.02]]";
    let area = 4e-4 - 2.0 * 25e-6 * (1.0 - PI / 4.0);
    assert_share(
        number(&facts(&format!("regions = [{{ outline = {corners} }}]"))["mass"]),
        7850.0 * TAU * 0.11 * area,
        1e-4,
    );
    let [half, whole] = ["", "\nmirror = true"].map(|mirror| facts(&format!("axis = [-2, 0, 0]\n{RING}{mirror}")));
    assert_share(number(&whole["mass"]), 2.0 * number(&half["mass"]), 1e-12);
    assert_all_near(
        &numbers(&json!([half["center_of_mass"], whole["center_of_mass"]])),
        &[-0.01, 0.0, 0.0, 0.0, 0.0, 0.0],
        1e-12,
    );
}

#[test]
fn a_shaft_carries_its_discs_and_follows_its_parameters() {
    let keys = "start = -0.5\nshaft = [{ length = 'l', diameter = 0.02 }]\nhighest_wave = 0\nmodes = 1
        discs = [{ at = 'l - 0.5', diameter = 0.4, thickness = 0.05 }]\nsupports = [{ from = [0, -0.5] }]";
    let rotor = model(&["parameters.l = 1", &text(keys)]);
    let (disc, polar) = (7850.0 * PI * (0.04 - 1e-4) * 0.05, PI * 0.02_f64.powi(4) / 32.0);
    for length in [1.0, 0.6] {
        let modes = analyse(&with(rotor.clone(), &[("l", length)]), "modes", json!({}));
        assert_share(number(&modes["part"]["mass"]), disc + 7850.0 * PI * 1e-4 * length, 1e-12);
        let inertia = disc * (0.04 + 1e-4) / 2.0 + 7850.0 * polar * length / 3.0;
        assert_share(
            frequencies_of(&modes, 0, "torsion")[0],
            (2.1e11 / 2.6 * polar / length / inertia).sqrt() / TAU,
            1e-6,
        );
        assert_eq!(modes["free_motions"], json!([]));
    }
    for (directions, free) in [
        ("'r', 'z'", json!(["rotation about y", "rotation about z", "rotation about x"])),
        ("'about_r', 'about_z'", json!(["translation along y", "translation along z", "translation along x"])),
    ] {
        let keys = format!("axis = [1, 0, 0]\n{SHAFT}\nsupports = [{{ from = [0, 0], directions = [{directions}] }}]");
        assert_eq!(analyse(&model(&[&text(&keys)]), "modes", json!({ "count": 2 }))["free_motions"], free);
    }
}

/// The ring's section in millimetres: linear quadrilaterals in `inner`, and triangles in `outer`.
fn plane_mesh() -> String {
    let nodes = (0..25).map(|k| format!("{} {} {} 0\n", k + 1, 100 + 5 * (k % 5), 5 * (k / 5)));
    let cells = (1..20).filter(|a| a % 5 > 0).flat_map(|a| match (a + 1, a + 6, a + 5) {
        (b, c, d) if a % 5 < 3 => vec![format!("3 2 1 1 {a} {b} {c} {d}")],
        (b, c, d) => vec![format!("2 2 2 2 {a} {b} {c}"), format!("2 2 2 2 {a} {d} {c}")],
    });
    let cells: String = cells.zip(1..).map(|(cell, tag)| format!("{tag} {cell}\n")).collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 1 \"inner\"\n2 2 \"outer\"\n$EndPhysicalNames\n\
         $Nodes\n25\n{}$EndNodes\n$Elements\n24\n{cells}$EndElements\n",
        nodes.collect::<String>()
    )
}

/// The whole ring in millimetres, about a line along x at y = 30.
fn deck() -> String {
    let (count, mut deck) = (48, "*NODE\n".to_owned());
    let node = |step: usize, corner: usize| 1 + 16 * (step % count) + corner;
    for (step, corner) in (0..16 * count).map(|k| (k / 16, k % 16)) {
        let [r, x] = [15 + corner % 4, corner / 4].map(|steps| steps as f64 * 20.0 / 3.0);
        let (sin, cos) = (TAU * step as f64 / count as f64).sin_cos();
        deck += &format!("{}, {x:.9}, {:.9}, {:.9}\n", node(step, corner), 30.0 + r * cos, r * sin);
    }
    deck += "*ELEMENT, TYPE=C3D8I, ELSET=RING\n";
    for (step, first) in (0..count).flat_map(|step| [0, 1, 2, 4, 5, 6, 8, 9, 10].map(|first| (step, first))) {
        let nodes = (0..8).map(|k| node(step + 1 - k / 4, first + [0, 1, 5, 4][k % 4]).to_string());
        deck += &format!("{}, {}\n", node(step, first), nodes.collect::<Vec<_>>().join(", "));
    }
    deck + "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000, 0.3\n*DENSITY\n7.85e-9\n*SOLID SECTION, ELSET=RING, MATERIAL=STEEL\n"
}

#[test]
fn a_plane_and_a_spatial_mesh_give_the_ring_of_the_regions() {
    let plane = text("mesh = 'ring.msh'\nunits = 'mm-t-s'");
    let light =
        "\nmaterials.outer = 'light'\n[materials.light]\nyoungs_modulus = 7e10\npoissons_ratio = 0.3\ndensity = 2700";
    let directory = directory_with(&[
        ("ring.msh", &plane_mesh()),
        ("ring.inp", &deck()),
        ("step.inp", &(deck() + "*STEP\n*FREQUENCY\n4\n*END STEP\n*STEP\n*STATIC\n*BOUNDARY\n1, 1, 3\n*END STEP\n")),
        ("step.toml", "bodies.w.revolution = { mesh = 'step.inp', units = 'mm-t-s', modes = 0 }"),
        ("regions.toml", &text(RING)),
        ("plane.toml", &plane),
        ("two.toml", &format!("{plane}{light}")),
        ("typo.toml", &format!("{plane}{}", light.replace("outer", "outre"))),
        ("spatial.toml", "bodies.w.revolution = { mesh = 'ring.inp', units = 'mm-t-s' }"),
    ]);
    let here = directory.path();
    let [regions, plane, spatial] =
        ["regions", "plane", "spatial"].map(|name| json(here, &format!("modes {name}.toml --count 4 --out {name}"), 0));
    for (other, mass, frequency) in [(&plane, 1e-12, 1e-3), (&spatial, 3e-3, 0.03)] {
        assert_share(number(&other["part"]["mass"]), number(&regions["part"]["mass"]), mass);
        assert_eq!(fields(&other["modes"], &["wave_number"]), [2.0; 4]);
        let pairs = frequencies_of(other, 2, "wave").into_iter().zip(frequencies_of(&regions, 2, "wave"));
        pairs.for_each(|(found, expected)| assert_share(found, expected, frequency));
    }
    assert_all_near(&numbers(&spatial["part"]["center_of_mass"]), &[0.01, 0.03, 0.0], 1e-9);
    assert!(spatial["part"]["fit"]["fewest_nodes"] == 48 && number(&spatial["modes"][0]["misfit"]) < 1e-6);
    assert!(["plane/modes.vtu", "spatial/report.html"].iter().all(|file| here.join(file).exists()));

    assert!(
        json(here, "check step.toml", 0)["warnings"][0].as_str().unwrap().contains("changes the boundary conditions")
    );

    let mass = PI * 0.02 * (7850.0 * (0.11 * 0.11 - 0.01) + 2700.0 * (0.12 * 0.12 - 0.11 * 0.11));
    let check = json(here, "check two.toml", 0);
    assert_share(number(&check["mass"]), mass, 1e-12);
    assert_eq!(check["revolutions"]["w"]["elements"], 24);
    assert!(json(here, "check typo.toml", 2)["error"].as_str().unwrap().contains("did you mean `outer`"));
}

#[test]
fn a_reduction_tells_what_each_wave_number_holds() {
    let keys = format!(
        "{RING}\nmodes = 4\nhighest_wave = 3\n[bodies.w.markers]\ntop = {{ ring = [0.12, 0.02], directions = ['z'] }}"
    );
    let machine = "joints.j = { type = 'gimbal', from = 'ground', to = 'w' }";
    let [alone, joined] = ["", machine].map(|joint| analyse(&model(&[joint, &text(&keys)]), "reduce", json!({})));
    assert_eq!(alone, joined);
    // The centrifugal load has a shape too.
    let shares = fields(&alone["waves"], &["wave_number", "static_shapes"]);
    assert_eq!(shares, [0.0, 2.0, 1.0, 2.0, 2.0, 2.0, 3.0, 2.0]);
    assert_eq!((&alone["coordinates"], &alone["waves"][2]["eigenmodes_hz"]), (&json!(12), &alone["eigenmodes_hz"]));
    let more = analyse(&model(&[machine, &text(&keys)]), "reduce", json!({ "modes": 6 }));
    assert_eq!(more["coordinates"], 14);
}

/// Each error must point at the `@`.
#[test]
fn bad_input_is_named_at_its_place() {
    let square = "{ from = [0, 0], to = [1, 1] }";
    #[rustfmt::skip]
    let cases = [
        (format!("regions = [{square}, @{{ outline = [[1, 0], [2, 1], [2, 0], [1, 1]] }}]"), "crosses or touches itself"),
        ("regions = [{ outline = [[0, 0], [1, 0], @[-0.1, 1]] }]".into(), "across the axis"),
        ("regions = [@{ name = 'bead', outline = [[0.1, 0], [1, 0], [1, 1], [0.1, 1], { at = [0.1, 0.9], via = [0, 0.8] }] }]".into(), "`bead`"),
        (format!("regions = [@{square}, {{ from = [0.5, 0.5], to = [2, 2] }}]"), "overlap"),
        (format!("regions = [{square}, @{{ from = [2, 0], to = [3, 1] }}]"), "separate pieces"),
        ("regions = [@{ outline = [[0, 0], { at = [1, 0], fillet = 2 }, [1, 1]] }]".into(), "does not fit"),
        ("regions = [{ outline = @[] }]".into(), "no corners"),
        ("regions = [@{ from = [0, 0], to = [1, 0] }]".into(), "no area"),
        ("regions = [{ outline = [[0, 0], [1, 0], @[1, 1, 0]] }]".into(), "a point [r, z]"),
        ("regions = @[]".into(), "no regions"),
        ("mirror = true\nregions = [@{ from = [0, -1], to = [1, 1] }]".into(), "overlaps its image"),
        (format!("{RING}\nelement_size = @0"), "this length is 0"),
        (format!("{RING}\nelement_size = @'1 um'"), "elements"),
        (format!("{RING}\n@{SHAFT}"), "exclude each other"),
        (format!("{RING}\n@discs = []"), "without `shaft`"),
        (format!("{RING}\n@motion = 't'"), "without joints"),
        (format!("{RING}\naxis = @[0, 0, 0]"), "length zero"),
        (format!("{RING}\nsupports = [@{{ from = [0.5, 0] }}]"), "off the body"),
        (format!("{RING}\nsupports = [{{ from = [0.1, 0], directions = @['about_z'] }}]"), "only a shaft"),
        (format!("{RING}\n[bodies.w.markers]\nrim = @{{ ring = [0.5, 0] }}"), "`rim` is off the body"),
        (format!("{SHAFT}\ndiscs = [{{ at = @2, mass = 1 }}]"), "off the shaft"),
        (format!("{SHAFT}\ndiscs = [@{{ at = 1, diameter = 0.03, thickness = 0.01 }}]"), "leaves nothing"),
        (format!("{SHAFT}\ndiscs = [@{{ at = 1, mass = 1, axial_inertia = 1 }}]"), "`transverse_inertia` is missing"),
        (format!("{SHAFT}\ndiscs = [@{{ at = 1, mass = 1, axial_inertia = 3, transverse_inertia = 1 }}]"), "more than twice"),
        ("shaft = [{ length = @-1, diameter = 0.1 }]".into(), "this length is -1"),
        ("shaft = [{ length = 1, diameter = @'3 kg' }]".into(), "kg"),
        ("shaft = @[]".into(), "no pieces"),
        ("mesh = @'none.msh'\nunits = 'm-kg-s'".into(), "cannot read"),
    ];
    let mut misses = Vec::new();
    for (keys, words) in cases {
        let marked = text(&keys);
        let before = &marked[..marked.find('@').unwrap()];
        let place = format!("model:{}:{}\n", before.split('\n').count(), before.rsplit('\n').next().unwrap().len() + 1);
        match Model::from_toml(&marked.replace('@', "")).and_then(|model| model.analyse(&Analysis::new("reduce"))) {
            Err(error) if [words, &place, "help:"].iter().all(|own| error.to_string().contains(own)) => {}
            other => misses.push(format!("{keys}\n{other:?}")),
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n\n"));
    let shaft = model(&[&text(SHAFT)]);
    assert_refused(&shaft, "static", json!({}), "no load cases");
    assert_refused(&shaft, "reduce", json!({ "basis": "fixed" }), "on a body of revolution");
    assert_refused(&shaft, "modes", json!({ "body": "v" }), "did you mean `w`");
}
