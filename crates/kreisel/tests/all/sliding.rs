//! Sliding contact and moving continua, against an independent calculation of Hetzler's brake and closed forms.

use super::elastic_motion::assert_share;
use super::*;
use std::f64::consts::TAU;

const RPM: f64 = TAU / 60.0;

fn brake_text() -> String {
    std::fs::read_to_string(example_path("brake")).unwrap().replace("upper_tilt = 2e-5", "")
}

fn brake(parameters: &[(&str, f64)]) -> Model {
    with(model(&[&brake_text()]), parameters)
}

/// The growth rate and frequency of each mode that grows.
fn growing(modes: &Value) -> Vec<[f64; 2]> {
    fields(&modes["modes"], &["real", "frequency_hz"])
        .as_chunks::<2>()
        .0
        .iter()
        .copied()
        .filter(|mode| mode[0] > 0.0)
        .collect()
}

pub fn hertz(model: &Model, keys: Value) -> Vec<f64> {
    fields(&analyse(model, "modes", keys)["modes"], &["frequency_hz"])
}

#[track_caller]
pub fn assert_shares(actual: &[f64], expected: &[f64], share: f64) {
    assert_eq!(actual.len(), expected.len(), "{actual:?}");
    actual.iter().zip(expected).for_each(|(&actual, &expected)| assert_share(actual, expected, share));
}

/// The value and frequency of each boundary at which a mode starts to grow.
fn onsets(model: &Model, range: &str, without: &[&str]) -> Vec<[f64; 2]> {
    let scan = analyse(model, "stability", json!({ "vary": { "mu": range }, "without": without }));
    let onsets = scan["boundaries"].as_array().unwrap().iter().filter(|boundary| boundary["becomes"] == "unstable");
    onsets.map(|boundary| ["value", "frequency_hz"].map(|key| number(&boundary[key]))).collect()
}

#[test]
fn the_brakes_disc_and_pads_have_the_computed_frequencies() {
    let text = brake_text();
    let disc =
        [text.split("# A pad's").next().unwrap(), "[joints]\nhub = { type = 'fixed', from = 'ground', to = 'disc' }"];
    let at_rest = [541.58, 690.52, 1533.35, 2875.60, 4639.43];
    let split: Vec<f64> =
        (1..).zip(at_rest).flat_map(|(k, own)| [-10.0, 10.0].map(|turns| own + f64::from(k) * turns)).collect();
    assert_shares(&hertz(&with(model(&disc), &[("speed", 600.0 * RPM)]), json!({})), &split, 2e-5);
    let expected = [
        482.07, 529.03, 646.12, 651.28, 1181.53, 1309.98, 1386.57, 1497.69, 1770.62, 2172.03, 2994.28, 3021.25,
        4690.07, 4715.54,
    ];
    assert_shares(&hertz(&brake(&[("mu", 0.0), ("speed", 0.0), ("lining_damping", 0.0)]), json!({})), &expected, 2e-5);
}

#[test]
fn the_brake_has_the_computed_growth_rates() {
    for (damping, expected) in [
        (0.0, &[[5.928, 646.56], [36.543, 3011.30], [6.869, 4711.66]][..]),
        (1e-7, &[[5.134, 646.56], [21.117, 3011.37]]),
    ] {
        let modes = growing(&analyse(&brake(&[("disc_damping", damping)]), "modes", json!({})));
        assert_eq!(modes.len(), expected.len(), "{modes:?}");
        for (own, expected) in modes.iter().zip(expected) {
            assert_share(own[0], expected[0], 1e-3);
            assert_share(own[1], expected[1], 2e-5);
        }
    }
}

#[test]
fn the_brake_has_the_computed_thresholds() {
    let near_3_khz = |onsets: Vec<[f64; 2]>| onsets.into_iter().find(|onset| (onset[1] - 3e3).abs() < 100.0).unwrap();
    assert_shares(&near_3_khz(onsets(&brake(&[("speed", 0.0)]), "0.4:0.7:7", &["D", "G"])), &[0.5652, 3007.8], 2e-4);
    for (speed, expected) in [(40.0, 0.5514), (120.0, 0.3489), (600.0, 0.1787)] {
        assert_share(near_3_khz(onsets(&brake(&[("speed", speed * RPM)]), "0.1:0.7:7", &[]))[0], expected, 1e-3);
    }
    assert_shares(&onsets(&brake(&[("speed", 5.0 * RPM)]), "0:0.8:9", &[])[0], &[0.6433, 3006.0], 1e-3);
    assert_shares(&onsets(&brake(&[]), "0:0.2:5", &[])[0], &[0.0528, 646.0], 2e-3);
    assert!(onsets(&brake(&[("speed", RPM)]), "0:2:11", &[]).is_empty());
}

#[test]
fn with_g_and_n_but_no_damping_the_brake_is_unstable() {
    for mu in [0.01, 0.3] {
        assert_eq!(analyse(&brake(&[("mu", mu)]), "modes", json!({ "without": ["D"] }))["stability"], "unstable");
    }
}

#[test]
fn each_term_of_the_linearisation_can_be_left_out() {
    let matrix = |model: &Model, without: &[&str], name: &str| {
        numbers(&analyse(model, "linearize", json!({ "without": without }))[name])
    };
    let size = |entries: Vec<f64>| entries.into_iter().map(f64::abs).fold(0.0, f64::max);
    let undamped = brake(&[("lining_damping", 0.0)]);
    assert!(size(matrix(&undamped, &["pressure"], "N")) < 1e-3 * size(matrix(&undamped, &[], "N")));
    assert!(size(matrix(&undamped, &["direction"], "D")) < 1e-12 && size(matrix(&undamped, &[], "D")) > 1.0);
    let varied = model(&[&brake_text()
        .replace("\"mu\"\ntilt = false", "'mu*(1 + (pressure - 500/(pad_half_angle*(0.125^2 - 0.08^2)))/1e6)'")]);
    for name in ["D", "N"] {
        let [plain, held, whole] = [(&brake(&[]), &[][..]), (&varied, &["coefficient", "tilt"]), (&varied, &["tilt"])]
            .map(|(model, without)| matrix(model, without, name));
        assert_all_near(&held, &plain, 1e-9 * size(plain.clone()));
        assert!(name == "D" || size(whole) > 1.1 * size(plain));
    }
    let tilted = growing(&analyse(&model(&[&brake_text().replace("tilt = false", "")]), "modes", json!({})));
    assert!((1.005..1.04).contains(&(tilted[1][0] / 36.543)), "{tilted:?}");
}

#[test]
fn the_contacts_shares_add_up_to_the_growth_rate() {
    let modes = analyse(&brake(&[]), "modes", json!({}));
    for mode in modes["modes"].as_array().unwrap() {
        let rates = ["upper_lining", "lower_lining"]
            .map(|name| ["pressure", "friction"].map(|kind| number(&mode["growth_from_contacts"][name][kind])));
        assert_near(rates.as_flattened().iter().sum(), number(&mode["real"]), 1e-6);
        assert!(rates[0][0] < 0.0);
        assert_near(mode["energy_shares"].as_object().unwrap().values().map(number).sum(), 1.0, 1e-12);
    }
    let contact = &analyse(&brake(&[]), "equilibrium", json!({}))["contacts"]["upper_lining"];
    let area = 24_f64.to_radians() * (0.125_f64.powi(2) - 0.08_f64.powi(2));
    assert_shares(&numbers(&contact["points"]["pressure"]), &[500.0 / area; 48], 1e-9);
}

#[test]
fn small_motion_grows_at_the_eigenvalues_rate_by_the_work_of_friction() {
    let model = brake(&[("disc_damping", 1e-7)]);
    let (modes, point) = (analyse(&model, "modes", json!({})), analyse(&model, "equilibrium", json!({})));
    let mode = modes["modes"]
        .as_array()
        .unwrap()
        .iter()
        .max_by(|a, b| number(&a["real"]).total_cmp(&number(&b["real"])))
        .unwrap();
    let ([growth, omega], [re, im]) =
        (["real", "imag"].map(|key| number(&mode[key])), ["real", "imag"].map(|key| numbers(&mode["shape"][key])));
    let names: Vec<&str> = modes["coordinates"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect();
    let (mut started, size) = (model.clone(), 1e-8 / re.iter().chain(&im).map(|x| x.abs()).fold(0.0, f64::max));
    for (i, name) in names.iter().enumerate() {
        started.set_initial(name, number(&point["state"][*name]) + size * re[i]).unwrap();
        started.set_initial(&format!("{name}_dot"), size * (growth * re[i] - omega * im[i])).unwrap();
    }
    let (cycles, per_cycle) = (60, 16);
    let mut settings = settings(cycles as f64 * TAU / omega, 1e-10);
    (settings.interval, settings.method) = (Some(TAU / omega / per_cycle as f64), kreisel::Method::Explicit);
    let simulation = started.simulate(&settings).unwrap();
    let [y, v] = ["", "_dot"]
        .map(|end| names.iter().map(|name| simulation.column(&format!("{name}{end}")).unwrap()).collect::<Vec<_>>());
    let at = |row: usize| {
        [
            names.iter().zip(&y).map(|(name, y)| y[row] - number(&point["state"][*name])).collect(),
            v.iter().map(|v| v[row]).collect::<Vec<f64>>(),
        ]
    };
    // The energy and the damping are those of the brake without friction.
    let [whole, smooth] = [0.7, 0.0].map(|mu| analyse(&with(model.clone(), &[("mu", mu)]), "linearize", json!({})));
    let form = |system: &Value, name: &str, a: &[f64], b: &[f64]| {
        numbers(&system[name]).iter().enumerate().map(|(k, entry)| a[k / a.len()] * entry * b[k % a.len()]).sum::<f64>()
    };
    let energy = |[y, v]: [Vec<f64>; 2]| 0.5 * (form(&smooth, "M", &v, &v) + form(&smooth, "K", &y, &y));
    let power = |system: &Value, [y, v]: &[Vec<f64>; 2]| {
        -form(system, "D", v, v) - form(system, "K", v, y) - form(system, "N", v, y)
    };
    let (last, step) = (cycles * per_cycle, TAU / omega / per_cycle as f64);
    assert_share((energy(at(last)) / energy(at(0))).ln() / (2.0 * settings.until), growth, 1e-3);
    let work = |of: &dyn Fn(&[Vec<f64>; 2]) -> f64| {
        (last - per_cycle..=last)
            .map(|row| of(&at(row)) * if row % per_cycle == 0 { 0.5 * step } else { step })
            .sum::<f64>()
    };
    let friction = work(&|state| power(&whole, state) - power(&smooth, state));
    let lost = work(&|state| power(&smooth, state) + form(&smooth, "K", &state[1], &state[0]));
    assert!(friction > 0.0 && lost < 0.0);
    assert_share(friction + lost, energy(at(last)) - energy(at(last - per_cycle)), 0.01);
}

#[test]
fn a_penalty_tends_to_the_multipliers_as_it_stiffens() {
    let of = |keys: &str| {
        let (layer, text) = (
            "stiffness = \"lining_modulus/lining_thickness\"\ndamping = \"lining_damping*lining_modulus/lining_thickness\"",
            brake_text(),
        );
        let model = with(
            model(&[&text.replace(layer, &format!("cells = [1, 2]\n{keys}"))]),
            &[("mu", 0.3), ("disc_damping", 1e-7)],
        );
        eigenvalues(&analyse(&model, "modes", json!({ "count": 10 })))
    };
    let exact = of("normal = 'multipliers'");
    let errors = [1e12, 1e13, 1e14].map(|stiffness| {
        let own = of(&format!("normal = 'penalty'\nstiffness = {stiffness:e}"));
        own.iter().zip(&exact).map(|(own, exact)| (own - exact).abs()).fold(0.0, f64::max)
    });
    assert!(errors[2] < 0.12 * errors[1] && errors[1] < 0.15 * errors[0] && errors[2] < 1e-3 * exact[19], "{errors:?}");
}

/// 2 kg on a spring of 800 N/m and a damper of 3 N s/m, on a belt.
fn slider(normal: &str, coefficient: &str) -> String {
    format!(
        "gravity = [0, 0, -10]
         parameters = {{ slope = 0, belt = 1.5 }}
         bodies.block.mass = 2
         joints.j = {{ type = 'custom', from = 'ground', to = 'block', coordinates = ['x', 'z'], translation = ['x', 0, 'z'] }}
         forces.spring = {{ type = 'joint', coordinate = 'x', stiffness = 800, damping = 3 }}
         forces.contact = {{ type = 'sliding_contact', from = 'ground', to = 'block', velocity = ['belt', 0, 0], {normal}, \
            polygon = [[-0.1, -0.05], [0.1, -0.05], [0.1, 0.05], [-0.1, 0.05]], points = [2, 2], coefficient = '{coefficient}' }}"
    )
}

#[test]
fn a_falling_friction_curve_destabilises_a_mass_at_the_closed_form_slope() {
    for normal in [
        "normal = 'multipliers'",
        "stiffness = 1e7, damping = 1e3",
        "pressure = '1e9*compression^1.5*(1 + compression_dot)'",
    ] {
        let model = model(&[&slider(normal, "0.4 - slope*(sliding_speed - 1.5)")]);
        let scan = analyse(&model, "stability", json!({ "vary": { "slope": "0:0.25:6" } }));
        assert_all_near(&fields(&scan["boundaries"], &["value", "frequency_hz"]), &[3.0 / 20.0, 20.0 / TAU], 1e-8);
        assert_near(number(&analyse(&model, "equilibrium", json!({}))["state"]["x"]), 0.01, 1e-12);
    }
    let swinging = simulate(&[&slider("normal = 'multipliers'", "0.4")], 0.3);
    let omega = (400.0 - 0.5625_f64).sqrt();
    assert_ends(
        &swinging,
        &[("x", 0.01 * (1.0 - (-0.225_f64).exp() * ((0.3 * omega).cos() + 0.75 / omega * (0.3 * omega).sin())))],
        1e-9,
    );
}

#[test]
fn a_table_in_speed_and_pressure_gives_the_formulas_linear_system() {
    let formula = "0.5 - 0.1*sliding_speed + 1e-4*pressure*(1 + sliding_speed)";
    let table =
        "{ sliding_speeds = [0, 1, 2], pressures = ['0 kPa', '4 kPa'], values = [[0.5, 0.4, 0.3], [0.9, 1.2, 1.5]] }";
    let text = slider("stiffness = 1e7, damping = 1e3", formula);
    let [one, other] = [text.clone(), text.replace(&format!("'{formula}'"), table)]
        .map(|text| numbers(&analyse(&model(&[&text]), "linearize", json!({}))["A"]));
    assert_all_near(&one, &other, 1e-6);
}

#[test]
fn steps_with_a_contact_on_a_spinning_body_do_not_allocate() {
    let assembly = example("brake").assemble().unwrap();
    for method in [kreisel::Method::Explicit, kreisel::Method::Implicit] {
        let allocations = |until: f64| {
            let mut settings = settings(until, 1e-6);
            (settings.method, settings.backend, settings.interval) = (method, kreisel::Backend::Compiled, Some(until));
            allocation_counter::measure(|| drop(assembly.simulate(&settings, &mut |_| true).unwrap())).count_total
        };
        allocations(1e-4);
        assert_eq!(allocations(2e-3), allocations(6e-3), "{method:?}");
    }
}

#[test]
fn a_layer_lifts_off_in_part_under_a_load_off_its_core() {
    let rest = "
        bodies.block = { mass = 2, inertia = 0.01 }
        joints.j = { type = 'custom', from = 'ground', to = 'block', coordinates = ['z', 'a'], translation = [0, 0, 'z'], rotation = { axis = [1, 0, 0], angle = 'a' } }
        forces.load = { type = 'load', to = { body = 'block', at = [0, 0.06, 0] }, force = [0, 0, -100] }
        forces.contact = { type = 'sliding_contact', from = 'ground', to = 'block', velocity = [1, 0, 0], stiffness = 1e10, coefficient = 0.3, \
            polygon = [[0, -0.1], [0.1, -0.1], [0.1, 0.1], [0, 0.1]], points = [1, 200] }";
    let contact = &analyse(&model(&[rest]), "equilibrium", json!({}))["contacts"]["contact"];
    assert_share(number(&contact["closed_area"]), 0.1 * 3.0 * 0.04, 0.02);
    assert_share(number(&contact["largest_pressure"]), 200.0 / 0.012, 1e-3);
}

#[test]
fn a_plate_has_the_tabulated_frequencies_at_rest_and_spinning() {
    let unit = (2.1e11 * 0.002_f64.powi(2) / (12.0 * 0.91 * 7850.0)).sqrt();
    for (n, expected) in [(0.0, [6.6604, 12.8257]), (1.0, [6.5523, 13.8395]), (4.0, [22.0738, 32.0678])] {
        for (spin, expected) in [0.0, 10.0].into_iter().zip(expected) {
            let plate = format!(
                "materials.steel = {{ youngs_modulus = 2.1e11, poissons_ratio = 0.3, density = 7850 }}
                 joints.j = {{ type = 'fixed', from = 'ground', to = 'w' }}
                 bodies.w.revolution = {{ material = 'steel', motion = '{}*t', plate = {{ radius = 1, inner_radius = 0.3, thickness = 0.002, radial_functions = 10, waves = [{n}, {n}] }} }}",
                spin * unit
            );
            let all = hertz(&model(&[&plate]), json!({}));
            assert!(
                all.iter().any(|own| (own * TAU / unit - expected - n * spin).abs() < 2e-4),
                "{n}, {spin}: {all:?}"
            );
        }
    }
}

#[test]
fn the_solid_model_of_a_thin_disc_tends_to_the_plate() {
    let errors = [0.004, 0.001].map(|thickness: f64| {
        let [plate, solid] = [
            "plate = { radius = 0.13, inner_radius = 0.05, thickness = 'disc_thickness', radial_functions = 7, waves = [0, 5] }",
            "regions = [{ from = [0.05, '-disc_thickness/2'], to = [0.13, 'disc_thickness/2'] }], modes = 45, highest_wave = 5, \
             supports = [{ from = [0.05, '-disc_thickness/2'], to = [0.05, 'disc_thickness/2'] }]",
        ]
        .map(|disc| {
            let (before, after) = brake_text().split_once("[bodies.disc.revolution]").map(|(before, after)| (before.to_owned(), after.split_once("# A pad's").unwrap().1.to_owned())).unwrap();
            let text = format!("{before}[bodies.disc]\nrevolution = {{ material = 'iron', motion = 'speed*t', {disc} }}\n#{after}");
            let scaled = [ ("lining_modulus", 1e7 * (thickness / 0.01).powi(3)), ("pad_mass", 5.0 * thickness), ("normal_force", 1e3 * thickness.powi(3)), ("lining_damping", 0.0)];
            let matrices = with(model(&[&text.replace("0.005", &(0.5 * thickness).to_string()).replace("disc_thickness", &thickness.to_string())]), &scaled);
            eigenvalues(&matrices.analyse(&analysis("modes", json!({ "count": 8 }))).unwrap().to_json())
        });
        let size = |k: usize| plate[k | 1];
        (0..plate.len()).map(|k| (solid[k] - plate[k]).abs() / size(k)).fold(0.0, f64::max)
    });
    assert!(errors[1] < 0.4 * errors[0] && errors[1] < 2e-3, "{errors:?}");
}

#[test]
fn a_fitted_map_has_the_growth_rates_of_single_points() {
    let map = analyse(&brake(&[]), "stability", json!({ "vary": { "mu": "0:1:31", "speed": "5 rpm:600 rpm:31" } }));
    for (i, j) in [(0, 0), (7, 1), (30, 2), (19, 23)] {
        let point = brake(&[("mu", i as f64 / 30.0), ("speed", (5.0 + 595.0 * j as f64 / 30.0) * RPM)]);
        assert_near(
            number(&map["largest_real_part"][i][j]),
            number(&analyse(&point, "modes", json!({}))["largest_real_part"]),
            1e-6,
        );
    }
}

#[test]
fn contacts_without_a_linearisation_or_a_place_are_named() {
    assert_refused(&brake(&[("speed", 0.0)]), "modes", json!({}), "at zero speed friction has no linearisation");
    assert_eq!(
        analyse(&brake(&[("speed", 0.0)]), "modes", json!({ "without": ["direction"] }))["stability"],
        "unstable"
    );
    assert_refused(&brake(&[("normal_force", -10.0)]), "modes", json!({}), "wholly open");
    assert_refused(
        &model(&[&brake_text().replace("[0.08, 0.125]", "[0.08, 0.1301]")]),
        "modes",
        json!({}),
        "the patch is off `disc`",
    );
    assert_refused(
        &model(&[&brake_text().replace("side = \"below\"", "")]),
        "modes",
        json!({}),
        "the patch is off `disc`",
    );
    assert_refused(
        &model(&[&slider("normal = 'multipliers'", "0.4").replace("-10]", "10]")]),
        "modes",
        json!({}),
        "the contact opens",
    );
    // Painlevé's rod leans against the belt's motion.
    let rod = "
        gravity = [0, 0, -10]
        parameters.mu = 0.5
        bodies.rod = { mass = 1, center_of_mass = [0.5, 0, 1], inertia = 0.01 }
        joints.j = { type = 'planar', from = 'ground', to = 'rod', axis = [0, 1, 0] }
        forces.contact = { type = 'sliding_contact', from = 'ground', to = 'rod', velocity = [1, 0, 0], normal = 'multipliers', coefficient = 'mu', \
            polygon = [[-1e-3, -1e-3], [1e-3, -1e-3], [1e-3, 1e-3], [-1e-3, 1e-3]] }";
    assert!(model(&[rod]).assemble().is_ok());
    assert_refused(&with(model(&[rod]), &[("mu", 0.53)]), "simulate", json!({ "until": 1 }), "Painlevé");
}

/// The growth rate and frequency of each mode below 14 kHz that grows by more than 1 1/s.
fn solid_squeal(changes: &[(&str, &str)]) -> Vec<[f64; 2]> {
    let mut options = kreisel::Options::default();
    options.set = [&[("fineness", "1"), ("mu", "0.6")], changes]
        .concat()
        .into_iter()
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    let modes = analyse(&Model::load_with(example_path("solid_brake"), &options).unwrap(), "modes", json!({}));
    growing(&modes).into_iter().filter(|mode| mode[0] > 1.0 && mode[1] < 14e3).collect()
}

#[test]
fn the_solid_brakes_growing_modes_are_converged_in_basis_and_quadrature() {
    let usual = solid_squeal(&[]);
    assert!(!usual.is_empty());
    for (change, share) in [(("points", "20"), 0.01), (("highest_frequency", "24 kHz"), 0.01)] {
        let finer = solid_squeal(&[change]);
        assert_eq!(finer.len(), usual.len(), "{finer:?} against {usual:?}");
        for (finer, usual) in finer.iter().zip(&usual) {
            assert_share(usual[0], finer[0], share);
            assert_share(usual[1], finer[1], 0.1 * share);
        }
    }
}
