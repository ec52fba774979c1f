//! Published benchmarks and invariants.

use crate::*;
use kreisel::Method;
use std::collections::BTreeSet;

/// Hairer and Wanner, "Solving Ordinary Differential Equations II", and the Bari test set.
#[test]
fn andrews_mechanism_has_the_published_angles_and_forces() {
    let model = example("andrews");
    let start = model.simulate(&Settings::until(0.0)).unwrap();
    assert_ends(&start, &[("beta", -0.061_713_890_014_276_45), ("epsilon", 1.230_547_444_549_821)], 1e-12);
    assert_ends(
        &start,
        &[("on_b3_x", 98.566_870_396_241_09), ("on_b3_y", -6.122_688_344_255_663), ("on_b4_x", 0.0), ("on_b6_y", 0.0)],
        1e-8,
    );
    for method in [Method::Automatic, Method::Implicit] {
        let mut settings = Settings::until(0.03);
        settings.method = method;
        let end = model.simulate(&settings).unwrap();
        let angles = [
            ("beta", 15.810_771_196_299_04),
            ("theta", -15.756_371_059_842_98),
            ("gamma", 0.040_822_240_130_731),
            ("phi", -0.534_730_116_322_695),
            ("delta", 0.524_409_965_880_530),
            ("omega", 0.534_730_116_322_695),
            ("epsilon", 1.048_080_741_042_263),
        ];
        assert_ends(&end, &angles, 1e-6);
        assert_ends(&end, &[("beta_dot", 1_139.920_302_151), ("theta_dot", -1_424.379_294_994)], 1e-3);
        let forces = [
            ("on_b3_x", 199.175_333),
            ("on_b3_y", -29.755_312),
            ("on_b4_x", 23.066_541),
            ("on_b4_y", 31.452_714),
            ("on_b6_x", 22.642_492),
            ("on_b6_y", 11.617_407),
        ];
        assert_ends(&end, &forces, 1e-4);
    }
}

/// The values come from the exact reduction 3 θ'' = −3.5 g cos θ.
#[test]
fn the_double_four_bar_passes_its_singular_positions() {
    let model = example("double_four_bar");
    for (until, x, y) in [
        (1.0, -0.195_020_301_9, -0.980_799_205_7),
        (5.0, -0.811_310_461_0, -0.584_615_545_4),
        (10.0, 0.328_458_111_5, 0.944_518_538_2),
    ] {
        assert_ends(&model.simulate(&Settings::until(until)).unwrap(), &[("top_x", x), ("top_y", y)], 1e-5);
    }
    for settings in many_settings(10.0) {
        let simulation = model.simulate(&settings).unwrap_or_else(|error| panic!("{settings:?}: {error}"));
        let error = simulation.last("top_x").unwrap() - 0.328_458_111_5;
        assert!(
            error.abs() < 1e-7 + 1e3 * settings.tolerance && simulation.warnings().is_empty(),
            "{error}, {settings:?}"
        );
    }
}

/// Each tolerance lands its steps elsewhere around the singular positions.
fn many_settings(until: f64) -> impl Iterator<Item = Settings> {
    (0..150).map(move |i| {
        let mut settings = settings(until, 1e-3 * 0.857_f64.powi(i));
        settings.method = if i % 3 == 0 { Method::Implicit } else { Method::Automatic };
        settings
    })
}

/// Crossed, the linkage passes its flat positions on a branch that is curved in its coordinates.
#[test]
fn an_antiparallelogram_stays_crossed() {
    let model = model(&[r#"
        bodies.left = { mass = 1, inertia = 2, center_of_mass = [0.5, 0, 0] }
        bodies.right = { mass = 1, inertia = 0.1, center_of_mass = [0.5, 0, 0] }
        bodies.coupler = { mass = 1, inertia = 0.3, center_of_mass = [1, 0, 0] }
        joints.a = { type = "revolute", from = "ground", to = "left", axis = [0, 0, 1] }
        joints.b = { type = "revolute", from = { body = "left", at = [1, 0, 0] }, to = "coupler", axis = [0, 0, 1] }
        joints.c = { type = "revolute", from = { body = "coupler", at = [2, 0, 0] }, to = { body = "right", at = [1, 0, 0] }, axis = [0, 0, 1] }
        joints.d = { type = "revolute", from = { body = "ground", at = [2, 0, 0] }, to = "right", axis = [0, 0, 1] }
        initial = { a = 1, a_dot = 3, guess.d = -2 }
        outputs.crossed = "sin(d/2)*cos(a/2) + 3*sin(a/2)*cos(d/2)""#]);
    for settings in many_settings(8.0) {
        let simulation = model.simulate(&settings).unwrap_or_else(|error| panic!("{settings:?}: {error}"));
        let allowed = 1e-7 + 2e3 * settings.tolerance;
        assert!(
            simulation.last("a").unwrap() > 15.0 && simulation.energy_drift() < allowed,
            "{}, {settings:?}",
            simulation.energy_drift()
        );
        assert!(simulation.column("crossed").unwrap().iter().all(|gap| gap.abs() < allowed), "{settings:?}");
    }
}

#[test]
fn the_bricard_mechanism_has_one_redundant_constraint() {
    let model = example("bricard");
    let assembly = model.assemble().unwrap();
    assert_eq!((assembly.degrees_of_freedom(), assembly.redundant_constraints()), (1, 1));
    for (until, [x, y, z]) in [
        (1.0, [0.274_481, -0.886_708, -0.462_330]),
        (2.0, [-0.778_135, -0.980_353, -0.197_253]),
        (10.0, [0.999_731, -1.0, -0.000_269]),
    ] {
        let simulation = model.simulate(&Settings::until(until)).unwrap();
        assert_ends(&simulation, &[("corner_x", x), ("corner_y", y), ("corner_z", z)], 1e-6);
        assert!(simulation.energy_drift() < 1e-3);
        assert!(simulation.reactions().iter().any(|reaction| !reaction.indeterminate.is_empty()));
    }
}

/// Turning joints round moves the cut, and makes the tree run through them backwards.
#[test]
fn a_spatial_four_bar_moves_the_same_wherever_it_is_cut() {
    let text = std::fs::read_to_string(example_path("spatial_four_bar")).unwrap();
    let bodies = &text[..text.find("[joints]").unwrap()];
    let joints = [
        ("phi", "revolute", [r#""ground""#, r#""crank""#], [", axis = [0, 1, 0]", ", axis = [0, -1, 0]"]),
        ("ball", "spherical", [r#""crank.pin""#, r#""coupler""#], ["", ""]),
        (
            "cross",
            "universal",
            [r#""coupler.end""#, r#""rocker.pin""#],
            [", axis = [0, 0, 1], second_axis = [1, 0, 0]", ", axis = [1, 0, 0], second_axis = [0, 0, 1]"],
        ),
        (
            "psi",
            "revolute",
            [r#""rocker""#, r#"{ body = "ground", at = [0.1, 0.5, 0.3] }"#],
            [", axis = [1, 0, 0]", ", axis = [-1, 0, 0]"],
        ),
    ];
    let (mut cuts, mut first) = (BTreeSet::new(), None);
    for flips in 0..16 {
        let mut text = format!("{bodies}[initial]\nphi = 0\nphi_dot = 12\n[joints]\n");
        for (i, (name, kind, ends, axes)) in joints.iter().enumerate() {
            let flip = flips >> i & 1;
            text += &format!(
                "{name} = {{ type = \"{kind}\", from = {}, to = {}{} }}\n",
                ends[flip],
                ends[1 - flip],
                axes[flip]
            );
        }
        cuts.insert(model(&[&text]).assemble().unwrap().to_json()["loop_joints"][0].to_string());
        let simulation = simulate(&[&text], 1.0);
        let mut results = vec![simulation.last("phi").unwrap(), simulation.last("psi").unwrap()];
        for (i, reaction) in simulation.reactions().into_iter().enumerate() {
            results.extend(
                reaction.force.into_iter().chain(reaction.torque).map(|x| if flips >> i & 1 == 1 { -x } else { x }),
            );
        }
        results
            .iter()
            .zip(first.get_or_insert(results.clone()))
            .for_each(|(result, first)| assert_near(*result, *first, 1e-7));
    }
    assert_eq!(cuts.len(), 4);
}

#[test]
fn a_tumbling_body_keeps_its_energy_and_angular_momentum() {
    let simulation = example("tumbling_body").simulate(&settings(100.0, 1e-10)).unwrap();
    assert!(simulation.energy_drift() < 1e-9 * simulation.last("energy.kinetic").unwrap());
    for name in ["momentum_x", "momentum_y", "momentum_z"] {
        let momentum = simulation.column(name).unwrap();
        momentum.iter().for_each(|value| assert_near(*value, momentum[0], 1e-9));
    }
    assert!(simulation.column("pose_wy").unwrap().iter().any(|spin| *spin < -6.0), "it must flip");
}

#[test]
fn every_example_runs_with_a_sound_energy_balance() {
    for entry in kreisel::examples() {
        let mut options = kreisel::Options::default();
        options.set.extend((entry.name == "solid_brake").then(|| ("fineness".to_owned(), "1".to_owned())));
        options.set.extend((entry.name == "coach_elastic").then(|| ("modes".to_owned(), "6".to_owned())));
        let model = Model::load_with(example_path(entry.name), &options).unwrap();
        // A coach has megajoules in its motion.
        let is_coach = entry.name.starts_with("coach");
        for (name, analysis) in model.analyses() {
            let analysis = match (entry.name, analysis.kind()) {
                (_, "simulate") if is_coach => analysis.with("until", 0.5).with("tolerance", 1e-4),
                ("brake", "simulate") => analysis.with("until", 0.05),
                ("solid_brake", "sweep") => {
                    analysis.with("vary.mu", "0.3:0.6:2").with("vary.speed", "30 rpm:150 rpm:2")
                }
                _ => analysis,
            };
            let results = model.analyse(&analysis).unwrap();
            assert_eq!(results.warnings(), [""; 0], "{}: {name}", entry.name);
            assert!(
                results
                    .simulation()
                    .is_none_or(|simulation| simulation.energy_drift() < if is_coach { 1.0 } else { 1e-5 }),
                "{}",
                entry.name
            );
        }
    }
}
