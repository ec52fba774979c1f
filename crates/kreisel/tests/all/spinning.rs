//! Spinning bodies of revolution in a machine, against closed forms, invariants, and their two sets of coordinates.

use super::elastic_motion::assert_share;
use super::*;
use kreisel::Backend;
use std::f64::consts::{PI, TAU};

const STEEL: &str = "materials.steel = { youngs_modulus = 2.1e11, poissons_ratio = 0.3, density = 7850 }";
const GIMBAL: &str = "joints.j = { type = 'gimbal', from = 'ground', to = 'w' }";
const FIXED: &str = "joints.j = { type = 'fixed', from = 'ground', to = 'w' }";

/// A soft wheel with a rim on one side, whose modes are slow enough to be followed.
fn wheel(keys: &str, markers: &str) -> String {
    format!(
        "materials.soft = {{ youngs_modulus = 2e7, poissons_ratio = 0.3, density = 1000 }}
         bodies.w.markers = {{ {markers} }}
         bodies.w.revolution = {{ material = 'soft', element_size = 0.05, modes = 9, highest_wave = 3, {keys}, regions = [\
            {{ from = [0, -0.1], to = [0.05, 0.15] }}, {{ from = [0.05, 0], to = [0.25, 0.02] }}, {{ from = [0.25, 0], to = [0.3, 0.06] }}] }}"
    )
}

const HUBS: &str = "a = { center = -0.1, directions = [] }, b = { center = 0.15, directions = [] }";
const RIM: &str = "rim = { ring = [0.3, 0.06], angle = -0.7, directions = [] }";
const BEARINGS: &str = "
    forces.a = { type = 'bushing', from = { body = 'ground', at = [0, 0, -0.1] }, to = 'w.a', stiffness = [2e4, 3e4, 1e4], damping = 20 }
    forces.b = { type = 'bushing', from = { body = 'ground', at = [0, 0, 0.15] }, to = 'w.b', stiffness = 2e4, damping = 20 }";

/// A disc of 10 kg in the middle of a light shaft of 1 m, on rigid bearings.
fn jeffcott(keys: &str) -> String {
    format!(
        "parameters.speed = 0
         materials.light = {{ youngs_modulus = 2.1e11, poissons_ratio = 0.3, density = 1e-2 }}
         bodies.w.revolution = {{ material = 'light', shaft = [{{ length = 1, diameter = 0.02, elements = 4 }}], motion = 'speed*t', inertia_shapes = false, {keys}, \
            discs = [{{ at = 0.5, mass = 10, axial_inertia = 2e-3, transverse_inertia = 1e-3 }}], \
            supports = [{{ from = [0, 0], directions = ['r', 'phi', 'z'] }}, {{ from = [0, 1], directions = ['r'] }}] }}
         bodies.w.markers = {{ middle = {{ center = 0.5, directions = [] }}, top = {{ ring = [0.01, 0.5], angle = 0.4, directions = [] }} }}
         {FIXED}"
    )
}

fn frequencies(model: &Model) -> Vec<f64> {
    fields(&analyse(model, "modes", json!({}))["modes"], &["imag"])
}

fn nearest(values: &[f64], to: f64) -> f64 {
    values.iter().copied().min_by(|a, b| (a - to).abs().total_cmp(&(b - to).abs())).unwrap()
}

/// The largest difference in each output, as a share of its size.
#[track_caller]
fn assert_same_motion(one: &Simulation, other: &Simulation, names: &[&str], share: f64) {
    for name in names {
        let [a, b] = [one, other].map(|simulation| simulation.column(name).unwrap());
        let range = a.iter().map(|value| (value - a[0]).abs()).fold(0.0, f64::max);
        let difference = a.iter().zip(&b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(range > 0.0 && difference <= share * range, "{name} differs by {difference:e} of {range:e}");
    }
}

#[test]
fn both_sets_of_coordinates_give_the_same_motion() {
    let rest = "
        forces.push = { type = 'load', to = 'w.rim', force = [3, 20, -8] }
        forces.slider = { type = 'bushing', from = 'ground', to = 'w.rim', stiffness = [0, 0, 300], damping = [0, 0, 1] }
        [outputs]
        p = { position = 'w.rim' }
        turn = { orientation = 'w.rim' }
        v = { velocity = 'w.rim', material = true }
        omega = { angular_velocity = 'w.rim', material = true }
        a = { acceleration = 'w.rim' }
        g = { position = 'w.gauge' }
        s = { stress = 'w', at = [0, 0.05, 0], spins = true, component = 'yy' }
        u = { deformation = 'w', at = [0, 0.3, 0], component = 'z' }";
    let markers = format!("{HUBS}, {RIM}, gauge = {{ ring = [0.25, 0], spins = true, directions = [] }}");
    for (spin, more) in [
        ("motion = '10*t + 100*t^2'", "outputs.torque = { drive = 'w_spin' }"),
        ("stiffening = true", "initial.w_spin_dot = 30"),
    ] {
        let [one, other] = ["non-spinning", "body-fixed"].map(|coordinates| {
            let keys = format!("coordinates = '{coordinates}', damping_ratio = 0.02, {spin}");
            let (before, after) =
                if more.starts_with("outputs") { ("", more.trim_start_matches("outputs.")) } else { (more, "") };
            simulate(&[before, &wheel(&keys, &markers), GIMBAL, BEARINGS, rest, after], 0.1)
        });
        let last = if more.starts_with("outputs") { "torque" } else { "w_spin_dot" };
        let names = ["p_x", "p_z", "turn_x", "turn_z", "v_y", "v_z", "omega_x", "a_z", "g_z", "s", "u", "j_rx", last];
        assert_same_motion(&one, &other, &names, 1e-6);
    }
}

#[test]
fn a_tumbling_body_keeps_energy_and_momentum_with_masses_on_both_kinds_of_marker() {
    let markers = format!("{HUBS}, {RIM}, gauge = {{ ring = [0.25, 0], spins = true, directions = [] }}");
    let rest = "
        bodies.housing = { mass = 1, center_of_mass = [0.01, 0.02, 0], inertia = [0.02, 0.03, 0.04] }
        bodies.shoe = { mass = 0.2, inertia = 1e-4 }
        bodies.weight = { mass = 0.1, inertia = [1e-4, 2e-4, 2e-4] }
        joints.shoe = { type = 'fixed', from = 'w.rim', to = 'shoe' }
        joints.weight = { type = 'revolute', from = 'w.gauge', to = 'weight', axis = [1, 1, 0] }
        joints.bearing = { type = 'fixed', from = 'housing', to = 'w.a' }
        initial = { base_wx = 2, base_wy = -1, base_wz = 3, w_spin_dot = 25, w_q1 = 0.002, w_q4 = 0.004, w_q8_dot = 0.3, weight_dot = 4 }
        outputs = { p = { momentum = 'linear' }, l = { momentum = 'angular' }, end = { position = 'shoe', relative_to = 'housing' } }";
    for coordinates in ["non-spinning", "body-fixed", "rotor-approximation"] {
        // The tree enters by the carrier, and by a marker.
        for root in ["w", "housing"] {
            let base = format!("joints.base = {{ type = 'free', from = 'ground', to = '{root}' }}");
            let simulation =
                simulate(&[&wheel(&format!("coordinates = '{coordinates}'"), &markers), &base, rest], 0.05);
            for name in ["p_x", "p_y", "p_z", "l_x", "l_y", "l_z"] {
                let values = simulation.column(name).unwrap();
                assert_all_near(&values, &vec![values[0]; values.len()], 1e-7);
            }
            assert_near(simulation.last("energy.work").unwrap(), 0.0, 1e-9);
            assert!((simulation.last("end_z").unwrap() - simulation.column("end_z").unwrap()[0]).abs() > 1e-5);
        }
    }
}

#[test]
fn the_linear_system_and_all_backends_agree_with_the_equations_of_motion() {
    let rest = "
        bodies.shoe = { mass = 0.2, inertia = 1e-4 }
        joints.shoe = { type = 'fixed', from = 'w.rim', to = 'shoe' }
        forces.push = { type = 'load', to = 'w.rim', force = [0, 0, -8] }
        forces.drive = { type = 'joint', coordinate = 'w_spin', value = '2*(30 - w_spin_dot)' }
        initial.guess.w_spin_dot = 30";
    let model = model(&[&wheel("damping_ratio = 0.05", &format!("{HUBS}, {RIM}")), GIMBAL, BEARINGS, rest]);
    let linear = analyse(&model, "linearize", json!({}));
    let (assembly, point) = (model.assemble().unwrap(), &analyse(&model, "equilibrium", json!({}))["state"]);
    let (names, states) = (assembly.state_names(), linear["states"].as_array().unwrap());
    let state: Vec<f64> = names.iter().map(|name| number(&point[*name])).collect();
    // The shoe's joint has a copy of the spin, which moves with it.
    let is_it = |name: &str, own: &Value| name.rsplit('.').next() == own.as_str() || name == own;
    let mut dynamics =
        [Backend::Plain, Backend::Interpreted, Backend::Compiled].map(|backend| assembly.dynamics(backend));
    let size = numbers(&linear["A"]).into_iter().map(f64::abs).fold(0.0, f64::max);
    for (j, column) in states.iter().enumerate() {
        let own = column.as_str().unwrap().rsplit('.').next().unwrap().into();
        let [above, below] = [1e-6, -1e-6].map(|step| {
            let moved: Vec<f64> =
                names.iter().zip(&state).map(|(name, x)| x + step * f64::from(is_it(name, &own))).collect();
            dynamics[j % 3].derivative(0.0, &moved).unwrap().to_vec()
        });
        for (i, row) in states.iter().enumerate() {
            let k = names.iter().position(|name| name == row).unwrap();
            assert_near((above[k] - below[k]) / 2e-6, number(&linear["A"][i][j]), 1e-8 * size);
        }
    }
    let (mass, n) = (numbers(&linear["M"]), states.len() / 2);
    (0..n * n).for_each(|k| assert_near(mass[k], mass[k % n * n + k / n], 1e-12));
}

#[test]
fn steady_rolling_is_an_equilibrium_whose_steps_do_not_grow_with_the_spin() {
    let run = |coordinates: &str, speed: f64| {
        let keys = format!("coordinates = '{coordinates}', damping_ratio = 0.02, motion = '{speed}*t'");
        let load =
            "forces.push = { type = 'load', to = 'w.rim', force = [0, 20, -8] }\noutputs.p = { position = 'w.rim' }";
        model(&[&wheel(&keys, &format!("{HUBS}, {RIM}")), GIMBAL, BEARINGS, load])
    };
    let keys = json!({ "until": 1, "max_step": 1, "start": "equilibrium" });
    let steps = [1.0, 10.0, 40.0].map(|speed| {
        let model = run("non-spinning", speed);
        let (point, end) = (analyse(&model, "equilibrium", json!({})), analyse(&model, "simulate", keys.clone()));
        assert_eq!(analyse(&model, "linearize", json!({}))["point"]["coefficients"], "constant");
        assert_near(number(&end["final"]["p_z"]), number(&point["outputs"]["p_z"]), 1e-12);
        number(&end["steps"])
    });
    assert!(steps.iter().all(|count| *count <= steps[0] + 2.0 && *count < 20.0), "{steps:?}");
    let steps = [10.0, 40.0]
        .map(|speed| number(&analyse(&run("body-fixed", speed), "simulate", json!({ "until": 1 }))["steps"]));
    assert!(steps[1] > 1.5 * steps[0], "{steps:?}");
}

#[test]
fn a_pure_translation_adds_no_material_velocity() {
    let rest = "
        forces.push = { type = 'load', to = 'w.middle', force = [300, -200, 0] }
        outputs = { p = { position = 'w.middle' }, v = { velocity = 'w.top', material = true }, still = { velocity = 'w.top' } }";
    let model = with(model(&[&jeffcott("modes = 2, damping_ratio = 0.1"), rest]), &[("speed", 50.0)]);
    let outputs = &analyse(&model, "equilibrium", json!({}))["outputs"];
    assert!(number(&outputs["p_x"]) > 1e-3);
    let actual = ["v_x", "v_y", "v_z", "still_x", "still_y"].map(|name| number(&outputs[name]));
    assert_all_near(&actual, &[-0.5 * 0.4_f64.sin(), 0.5 * 0.4_f64.cos(), 0.0, 0.0, 0.0], 1e-10);
}

#[test]
fn the_material_at_a_still_marker_moves_like_a_spinning_marker_that_passes() {
    let markers =
        format!("{HUBS}, {RIM}, passing = {{ ring = [0.3, 0.06], angle = -2.7, spins = true, directions = [] }}");
    let outputs = ["velocity", "angular_velocity", "acceleration"].map(|kind| {
        format!(
            "outputs.{kind}_a = {{ {kind} = 'w.rim', material = true }}\noutputs.{kind}_b = {{ {kind} = 'w.passing' }}"
        )
    });
    let load = "forces.push = { type = 'load', to = 'w.rim', force = [3, 20, -8] }";
    let simulation =
        simulate(&[&wheel("motion = '200*t^2'", &markers), GIMBAL, BEARINGS, load, &outputs.join("\n")], 0.1);
    for (kind, axis) in ["velocity", "angular_velocity", "acceleration"]
        .into_iter()
        .flat_map(|kind| ["x", "y", "z"].map(|axis| (kind, axis)))
    {
        let [a, b] = ["a", "b"].map(|side| simulation.last(&format!("{kind}_{side}_{axis}")).unwrap());
        assert_near(a, b, 1e-9 * (1.0 + b.abs()));
    }
}

#[test]
fn a_marker_moves_across_the_section() {
    let markers = format!(
        "{HUBS}, there = {{ ring = [0.3, 0.03], angle = 1, directions = [] }}, \
         moving = {{ ring = [0.3, 0], to = [0.3, 0.06], along = '0.2 + 2*t + 1.0*y', angle = 1, directions = [] }}, \
         shaft = {{ center = -0.1, to = -0.05, along = '5*t', directions = [] }}"
    );
    let rest = "
        bodies.steering.mass = 50
        joints.y = { type = 'prismatic', from = 'ground', to = 'steering', axis = [0, 0, 1] }
        forces.slider = { type = 'bushing', from = 'ground', to = 'w.moving', stiffness = [0, 0, 300] }
        forces.ring = { type = 'bushing', from = 'ground', to = 'w.shaft', stiffness = [500, 0, 100], rotational_stiffness = [5, 5, 0] }
        initial.y_dot = 1
        outputs = { p = { position = 'w.moving' }, v = { velocity = 'w.moving' }, a = { acceleration = 'w.moving' }, \
            s = { position = 'w.shaft' }, sv = { velocity = 'w.shaft' }, off = { position = 'w.moving', frame = 'w.there' } }";
    let [one, other] = ["non-spinning", "body-fixed"].map(|coordinates| {
        let keys = format!("coordinates = '{coordinates}', damping_ratio = 0.02, motion = '30*t'");
        let mut settings = settings(0.1, 1e-10);
        settings.interval = Some(2e-5);
        model(&[&wheel(&keys, &markers), GIMBAL, BEARINGS, rest]).simulate(&settings).unwrap()
    });
    assert!(one.energy_drift() < 1e-6, "{}", one.energy_drift());
    assert_same_motion(&one, &other, &["p_z", "v_z", "a_z", "s_x", "y"], 1e-6);
    for (value, rate) in [("p_x", "v_x"), ("p_z", "v_z"), ("v_z", "a_z"), ("s_x", "sv_x"), ("s_z", "sv_z")] {
        let ([value, rate], row) = ([value, rate].map(|name| one.column(name).unwrap()), 3000);
        assert_share((value[row + 1] - value[row - 1]) / 4e-5, rate[row], 1e-4);
    }
    let along = 0.4 + one.last("y").unwrap();
    assert_near(one.last("off_z").unwrap(), 0.06 * (along - 0.5), 1e-7);
    let error = model(&[&wheel("motion = '30*t'", &markers), GIMBAL, BEARINGS, rest])
        .simulate(&settings(0.3, 1e-6))
        .map(drop)
        .unwrap_err();
    assert!(error.to_string().contains("has left its path") && error.to_string().contains("shaft"), "{error}");
}

#[test]
fn a_jump_of_the_spin_is_the_same_in_both_sets_of_coordinates() {
    let rest = "forces.push = { type = 'load', to = 'w.rim', force = [3, 20, -8] }\noutputs.p = { position = 'w.rim' }";
    let [one, other] = ["non-spinning", "body-fixed"].map(|coordinates| {
        let keys = format!("coordinates = '{coordinates}', motion = '5*t + 30*max(t - 0.03, 0)'");
        simulate(&[&wheel(&keys, &format!("{HUBS}, {RIM}")), GIMBAL, BEARINGS, rest], 0.06)
    });
    assert_same_motion(&one, &other, &["p_x", "p_z", "j_rx"], 1e-6);
}

#[test]
fn a_rings_modes_split_by_less_than_their_wave_number_and_it_nutates() {
    let ring = |speed: f64, coordinates: &str| {
        let body = format!(
            "bodies.w.revolution = {{ material = 'steel', regions = [{{ from = [0.995, -0.02], to = [1.005, 0.02] }}], modes = 6, \
             element_size = 0.01, motion = '{speed}*t', coordinates = '{coordinates}' }}"
        );
        frequencies(&model(&[STEEL, &body, GIMBAL]))
    };
    let (still, spinning, speed) = (ring(0.0, "non-spinning"), ring(0.5, "non-spinning"), 0.5);
    for n in [2.0_f64, 3.0] {
        let thin = n * (n * n - 1.0) / (n * n + 1.0).sqrt() * (2.1e11 * 1e-4 / 12.0 / 7850.0_f64).sqrt();
        let (at_rest, split) = (nearest(&still, thin), speed * n * (n * n - 1.0) / (n * n + 1.0));
        assert_share(at_rest, thin, 2e-3);
        assert_share(nearest(&spinning, at_rest + split) - nearest(&spinning, at_rest - split), 2.0 * split, 1e-3);
    }
    let (axial, transverse) = (1.0 + 0.005_f64.powi(2), 0.5 * (1.0 + 0.005_f64.powi(2)) + 0.04_f64.powi(2) / 12.0);
    assert_share(spinning[0], speed * axial / transverse, 1e-5);
    // The approximation has the nutation, and no split.
    let approximate = ring(0.5, "rotor-approximation");
    assert_share(approximate[0], speed * axial / transverse, 1e-5);
    assert_share(approximate[1], still[0], 1e-6);
    assert_share(approximate[2], still[0], 1e-6);
}

#[test]
fn a_clamped_annulus_splits_by_its_wave_number_about_the_stiffened_frequency() {
    let unit = (2.1e11 * 0.002_f64.powi(2) / (12.0 * 0.91 * 7850.0)).sqrt();
    let body = "
        parameters.speed = 0
        bodies.w.revolution = { material = 'steel', regions = [{ from = [0.3, -0.001], to = [1, 0.001] }], modes = 30, highest_wave = 4, \
            supports = [{ from = [0.3, -0.001], to = [0.3, 0.001] }], motion = 'speed*t' }";
    let model = model(&[STEEL, body, FIXED]);
    let table = [
        (0.0, [6.6604, 6.5523, 7.9565, 13.2757, 22.0738]),
        (5.0, [8.6587, 8.9713, 11.0261, 16.3661, 24.9533]),
        (10.0, [12.8257, 13.8395, 17.2004, 23.2903, 32.0678]),
    ];
    for (spin, row) in table {
        let all: Vec<f64> =
            frequencies(&with(model.clone(), &[("speed", spin * unit)])).iter().map(|omega| omega / unit).collect();
        for (n, expected) in (0..).map(f64::from).zip(row) {
            let (forward, backward) = (nearest(&all, expected + n * spin), expected - n * spin);
            // Past a standing wave the backward one runs forwards too.
            let backward = nearest(&all, backward.abs()) * backward.signum();
            assert_share(0.5 * (forward + backward), expected, 0.01);
            assert_near(0.5 * (forward - backward), n * spin, 2e-3);
        }
    }
}

#[test]
fn inner_damping_makes_a_jeffcott_rotor_whirl_above_the_closed_form() {
    let outer = "forces.air = { type = 'bushing', from = { body = 'ground', at = [0, 0, 0.5] }, to = 'w.middle', damping = [30, 30, 0] }";
    let omega = frequencies(&model(&[&jeffcott("modes = 2")]))[0];
    assert_share(omega, (48.0 * 2.1e11 * PI * 0.02_f64.powi(4) / 64.0 / 10.0).sqrt(), 1e-3);
    let scan = analyse(
        &model(&[&jeffcott("modes = 2, rayleigh = [2, 0]"), outer]),
        "stability",
        json!({ "vary": { "speed": "0:400:11" } }),
    );
    assert_all_near(
        &fields(&scan["boundaries"], &["value", "frequency_hz"]),
        &[omega * (1.0 + 30.0 / 20.0), omega / TAU],
        2e-3,
    );
}

#[test]
fn a_material_point_of_a_bent_shaft_sees_an_alternating_stress() {
    let rest = "
        forces.push = { type = 'load', to = 'w.middle', force = [0, -100, 0] }
        outputs.still = { stress = 'w', at = [0, -0.01, 0.25], component = 'zz' }
        outputs.gauge = { stress = 'w', at = [0, -0.01, 0.25], component = 'zz', spins = true }
        outputs.peak = { stress = 'w', at = [0, 0.01, 0.25], component = 'von_mises' }";
    let model = with(model(&[&jeffcott("modes = 2"), rest]), &[("speed", 3.0)]);
    let (end, expected) = (
        &analyse(&model, "simulate", json!({ "until": 0.7, "start": "equilibrium" }))["final"],
        12.5 * 32.0 / (PI * 0.02_f64.powi(3)),
    );
    assert_share(number(&end["still"]), expected, 1e-3);
    assert_share(number(&end["gauge"]), expected * 2.1_f64.cos(), 1e-3);
    assert_share(number(&end["peak"]), expected, 1e-3);
}

#[test]
fn an_unbalance_acts_like_a_small_mass_on_a_spinning_marker() {
    let shaft = jeffcott("modes = 2, damping_ratio = 0.02")
        .replace("speed*t", "300*t^2")
        .replace("top = {", "top = { spins = true,");
    let (force, mass) = (
        "forces.u = { type = 'unbalance', to = 'w.middle', amount = 1e-6, angle = 0.4 }",
        "bodies.m.mass = 1e-4\njoints.m = { type = 'fixed', from = 'w.top', to = 'm' }",
    );
    let [one, other] =
        [force, mass].map(|unbalance| simulate(&[&shaft, unbalance, "outputs.p = { position = 'w.middle' }"], 0.3));
    assert_same_motion(&one, &other, &["p_x", "p_y"], 1e-3);
}

#[test]
fn bad_markers_and_joints_are_named() {
    let free = "joints.j = { type = 'free', from = 'ground', to = 'w' }";
    let moving = "m = { ring = [0.3, 0], to = [0.3, 0.06], along = 't' }";
    for (markers, rest, words) in [
        ("far = { ring = [0.4, 0] }", GIMBAL, "far"),
        ("far = { center = 0.3 }", GIMBAL, "far"),
        ("m = [0, 0, 0]", GIMBAL, "center = z"),
        ("m = { ring = [0, 0] }", GIMBAL, "give `center`"),
        ("m = { center = 0, angle = 1 }", GIMBAL, "angle"),
        (HUBS, free, "`gimbal`"),
        (moving, "joints.j = { type = 'fixed', from = 'ground', to = 'w.m' }", "has a path"),
        (
            HUBS,
            &format!("{GIMBAL}\noutputs.s = {{ stress = 'w', at = [0.5, 0, 0], component = 'xx' }}"),
            "no node near",
        ),
        (
            HUBS,
            &format!("{GIMBAL}\nforces.u = {{ type = 'unbalance', to = 'ground', amount = 1 }}"),
            "no place of a body of revolution",
        ),
    ] {
        let error = Model::from_toml(&[&wheel("stiffening = true", markers), rest].join("\n"))
            .map(drop)
            .unwrap_err()
            .to_string();
        assert!(error.contains(words), "{error}");
    }
}
