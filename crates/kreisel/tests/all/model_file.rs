//! Values, units, functions, tables, shapes and parts.

use crate::*;
use kreisel::Options;
use std::f64::consts::{PI, TAU};

#[test]
fn formulas_use_parameters_and_functions_in_any_order() {
    let text = r#"
        parameters = { c = "twice(b)^2", b = "a + 1", a = "500 mm", wave = "a*cos(t)" }
        functions.twice = { of = ["x"], value = "2*x" }
        outputs = { c_out = "c", wave_out = "wave", mixed = "-2^2 + clamp(7, 1, 3) + atan2(1, 1) + sign(-a) + if(t >= 1 or a < 0, 10, 20)" }"#;
    assert_ends(
        &simulate(&[BLOCK, text], 1.0),
        &[("c_out", 9.0), ("wave_out", 0.5 * 1_f64.cos()), ("mixed", 8.0 + PI / 4.0)],
        1e-14,
    );
    let mut model = model(&[BLOCK, text]);
    model.set_parameter("a", 1.0).unwrap();
    assert!(model.parameters().unwrap().contains(&("c", 16.0)));
}

#[test]
fn hertz_are_revolutions_where_an_angular_speed_is_expected() {
    let text =
        "parameters.f = \"2 Hz\"\noutputs = { phase = \"2*pi*f*0.25\", slip = \"abs(phi_dot - f)/f + 1 - phi_dot/f\" }";
    for rate in ["f", "2*pi*f", "2 Hz", "120 rpm", "120 1/min"] {
        assert_ends(
            &simulate(&[PENDULUM, text, &format!("initial.phi_dot = \"{rate}\"")], 0.0),
            &[("phi_dot", 2.0 * TAU), ("phase", PI), ("slip", 0.0)],
            1e-14,
        );
    }
    let directory = directory_with(&[("m.toml", &format!("{BLOCK}parameters = {{ n = \"1 rpm\", f = \"1 Hz\" }}"))]);
    let mut options = Options::default();
    options.set = vec![("n".into(), "3 Hz".into()), ("f".into(), "180 rpm".into())];
    let model = Model::load_with(directory.path().join("m.toml"), &options).unwrap();
    model
        .parameters()
        .unwrap()
        .iter()
        .zip([3.0 * TAU, 3.0])
        .for_each(|((_, value), expected)| assert_near(*value, expected, 1e-14));
}

/// The mass, and the angular momentum for a unit spin about each axis.
fn inertia(body: &str) -> [f64; 4] {
    let rest = "joints.j = { type = \"custom\", from = \"ground\", to = \"b\", rotation = { axis = [1, 1, 1], angle = \"sqrt(3)*t\" } }\noutputs.h.momentum = \"angular\"";
    let body = format!("bodies.b = {{ {body} }}");
    let simulation = simulate(&[&body, rest], 0.0);
    let [x, y, z] = ["h_x", "h_y", "h_z"].map(|name| simulation.last(name).unwrap());
    [model(&[&body, rest]).assemble().unwrap().mass(), x, y, z]
}

#[test]
fn shapes_agree_with_integration_over_their_volume() {
    type Inside = fn(f64, f64, f64) -> bool;
    let solids: [(&str, Inside); 6] = [
        (r#""box", size = [2, 1, 0.5]"#, |_, y, z| y.abs() < 0.5 && z.abs() < 0.25),
        (r#""cylinder", radius = 0.8, length = 1, axis = [1, 0, 0]"#, |x, y, z| x.abs() < 0.5 && y.hypot(z) < 0.8),
        (r#""hollow_cylinder", radius = 1, inner_radius = 0.5, length = 1"#, |x, y, z| {
            z.abs() < 0.5 && (0.5..1.0).contains(&x.hypot(y))
        }),
        (r#""sphere", radius = 1"#, |x, y, z| x * x + y * y + z * z < 1.0),
        (r#""hollow_sphere", radius = 1, inner_radius = 0.7"#, |x, y, z| {
            (0.49..1.0).contains(&(x * x + y * y + z * z))
        }),
        (r#""torus", radius = 0.6, tube_radius = 0.4"#, |x, y, z| (x.hypot(y) - 0.6).hypot(z) < 0.4),
    ];
    for (shape, is_inside) in solids {
        let (n, mut sums) = (2_000_000, [0.0; 4]);
        for i in 0..n {
            // Multiples of these irrational numbers fill the cube evenly.
            let [x, y, z] = [1, 2, 3].map(|k| 2.0 * (f64::from(i) / 1.220_744_084_605_759_f64.powi(k)).fract() - 1.0);
            let mass = f64::from(is_inside(x, y, z)) * 3.0 * 8.0 / f64::from(n);
            sums.iter_mut()
                .zip([1.0, y * y + z * z, z * z + x * x, x * x + y * y])
                .for_each(|(sum, moment)| *sum += mass * moment);
        }
        inertia(&format!("shapes = [{{ type = {shape}, density = 3 }}]"))
            .into_iter()
            .zip(sums)
            .for_each(|(formula, sum)| assert_near(formula, sum, 1e-3 * sum));
    }
}

#[test]
fn thin_and_combined_shapes_equal_solid_ones() {
    for (shapes, solid) in [
        (r#""rod", length = 2, density = 3"#, r#""cylinder", radius = 1e-9, length = 2, mass = 6"#),
        (r#""plate", size = [2, 1], density = 3"#, r#""box", size = [2, 1, 0], mass = 6"#),
        (
            r#""shell", radius = 1, length = 2, density = 3"#,
            r#""hollow_cylinder", radius = 1, inner_radius = 1, length = 2, mass = "12*pi""#,
        ),
        (
            r#""box", size = [1, 1, 1], at = [0.5, 0, 0], density = 1 }, { type = "box", size = [1, 1, 1], at = [-0.5, 0, 0], density = 1"#,
            r#""box", size = [2, 1, 1], density = 1"#,
        ),
        (
            r#""sphere", radius = 2, density = 1 }, { type = "sphere", radius = 1, density = 1, cut = true"#,
            r#""hollow_sphere", radius = 2, inner_radius = 1, density = 1"#,
        ),
    ] {
        let [shapes, solid] = [shapes, solid].map(|shape| inertia(&format!("shapes = [{{ type = {shape} }}]")));
        shapes.into_iter().zip(solid).for_each(|(a, b)| assert_near(a, b, 1e-12));
    }
}

#[test]
fn a_csv_table_keeps_its_units_and_warns_when_it_is_left() {
    let text = format!(
        "{BLOCK}tables.f = {{ file = \"f.csv\", columns = [\"Time\", 3] }}\nforces.f = {{ type = \"joint\", coordinate = \"x\", value = \"f(t)\" }}"
    );
    let directory = directory_with(&[
        ("m.toml", &text),
        ("f.csv", "\u{feff}Rig 1\r\ntime [ms];note;force [kN]\r\n0;a;0\r\n\r\n1000;b;0,004\r\n"),
    ]);
    let model = Model::load(directory.path().join("m.toml")).unwrap();
    let [within, beyond] = [1.0, 2.0].map(|until| model.simulate(&Settings::until(until)).unwrap());
    assert_ends(&within, &[("x_dot", 1.0)], 1e-12);
    assert_ends(&beyond, &[("x_dot", 3.0)], 1e-12);
    assert!(within.warnings().is_empty() && beyond.warnings()[0].contains("leaves the table `f`"));
}

#[test]
fn parts_have_their_own_names_parameters_and_attachments() {
    let oscillator = format!(
        "{BLOCK}parameters.k = \"2 N/m\"\ninitial.x = 1\nforces.s = {{ type = \"bushing\", from = \"anchor\", to = \"block\", stiffness = \"k\" }}"
    );
    let pair = r#"
        parameters.stiff = 8
        parts.soft = { include = "oscillator.toml", attach.anchor = "ground" }
        parts.hard = { include = "oscillator.toml", attach.anchor = "ground", parameters.k = "stiff" }"#;
    let top = r#"
        parts.a = { include = "pair.toml" }
        parts.b = { include = "pair.toml", parameters.stiff = 18, attach.ground = { body = "ground", at = [0, 5, 0] } }
        initial.b_soft_x = 2
        outputs.far.position = "b_hard_block""#;
    let directory = directory_with(&[("oscillator.toml", &oscillator), ("pair.toml", pair), ("top.toml", top)]);
    let simulation = Model::load(directory.path().join("top.toml")).unwrap().simulate(&settings(1.0, 1e-10)).unwrap();
    let cos = f64::cos;
    assert_ends(
        &simulation,
        &[
            ("a_soft_x", cos(1.0)),
            ("a_hard_x", cos(2.0)),
            ("b_soft_x", 2.0 * cos(1.0)),
            ("far_x", cos(3.0)),
            ("far_y", 5.0),
        ],
        1e-9,
    );
}

#[test]
fn keywords_ignore_letter_case() {
    let text = "Bodies.block.MASS = \"2.0D+00 kg\"\nJoints.x = { Type = \"Prismatic\", From = \"ground\", To = \"block\", Axis = [1, 0, 0] }";
    assert_eq!(model(&[text]).assemble().unwrap().mass(), 2.0);
}

#[test]
fn the_manual_names_every_key_and_type() {
    fn collect(schema: &serde_json::Value, words: &mut Vec<String>) {
        words.extend(schema["properties"].as_object().into_iter().flat_map(|keys| keys.keys().cloned()));
        words.extend(schema["const"].as_str().map(str::to_owned));
        let children = schema
            .as_object()
            .into_iter()
            .flat_map(|object| object.values())
            .chain(schema.as_array().into_iter().flatten());
        children.for_each(|child| collect(child, words));
    }
    let read =
        |page: &str| std::fs::read_to_string(format!("{}/../../docs/{page}.md", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let (manual, mut words) = (
        [
            "model-file",
            "elements",
            "equations",
            "linear-systems",
            "stability",
            "response",
            "rotors",
            "sweeps",
            "elastic-bodies",
            "reduction",
            "bodies-of-revolution",
            "spinning-bodies",
            "sliding-contact",
            "railway",
        ]
        .map(read)
        .concat(),
        Vec::new(),
    );
    collect(&kreisel::schema(), &mut words);
    words.retain(|word| !manual.contains(&format!("`{word}`")));
    assert_eq!(words, [""; 0]);
}
