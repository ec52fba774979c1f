//! Properties of seeded random trees with every type of joint.

use crate::*;
use fastrand::Rng;
use kreisel::Backend;

fn vector(random: &mut Rng) -> String {
    format!("{:?}", [(); 3].map(|()| (random.f64() - 0.5) * f64::from(random.u8(..4) > 0)).map(|x| x + 0.0))
}

fn axis(random: &mut Rng) -> &'static str {
    ["[1, 0, 0]", "[0, -1, 0]", "[0, 0, 1]", "[1, 2, -2]", "[0, 3, 4]"][random.usize(..5)]
}

fn place(random: &mut Rng, body: &str) -> String {
    format!("{{ body = \"{body}\", at = {}, rotation = {{ cardan = {} }} }}", vector(random), vector(random))
}

/// Only the first joint, `j0`, touches the ground. Some joints point towards it.
pub fn tree(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let mut text = format!("gravity = {}\nparameters.scale = 1.5\n", vector(random));
    for i in 0..random.usize(2..7) {
        let inertia = format!("inertia = [0.2, 0.3, \"0.25*scale\"], inertia_rotation.euler = {}", vector(random));
        text += &format!(
            "bodies.b{i} = {{ mass = \"{}*scale\", center_of_mass = {}, {inertia} }}\n",
            1.0 + random.f64(),
            vector(random)
        );
        let parent = if i == 0 { "ground".to_owned() } else { format!("b{}", random.usize(..i)) };
        let mut ends = [place(random, &parent), place(random, &format!("b{i}"))];
        if i > 0 && random.u8(..3) == 0 {
            ends.reverse();
        }
        let kind = match random.u8(..10) {
            0 => "\"fixed\"".to_owned(),
            1 => "\"spherical\"".to_owned(),
            2 => "\"free\"".to_owned(),
            3 => format!("\"revolute\", axis = {}, motion = \"sin(2*t)\"", axis(random)),
            4 => format!(
                "\"custom\", coordinates = [\"s{i}\"], translation = [\"s{i}\", \"sin(s{i} + t)\", 0], rotation.rodrigues = [\"s{i}/4\", \"t/3\", 0.2]"
            ),
            kind => format!(
                "\"{}\", axis = {}",
                ["revolute", "prismatic", "cylindrical", "planar", "universal"][usize::from(kind) - 5],
                axis(random)
            ),
        };
        text += &format!("joints.j{i} = {{ from = {}, to = {}, type = {kind} }}\n", ends[0], ends[1]);
        if i > 0 {
            let ends = format!("from = {}, to = {}", place(random, "b0"), place(random, &format!("b{i}")));
            let element = [
                "\"spring\", stiffness = 3, damping = 0.2, length = 0.4",
                "\"damper\", damping = 0.3, kind = \"point\"",
                "\"load\", frame = \"b0\", torque = [\"sin(t)\", 0, 0.2]",
            ];
            text += &format!("forces.f{i} = {{ {ends}, type = {} }}\n", element[random.usize(..3)]);
        }
    }
    text
}

/// Gives every rate a random value.
fn in_motion(text: &str, seed: u64) -> Model {
    let (mut model, mut random) = (model(&[text]), Rng::with_seed(seed));
    for name in
        model.assemble().unwrap().state_names().into_iter().filter(|name| name.ends_with("_dot") || name.contains("_w"))
    {
        model.set_initial(name, random.f64() - 0.5).unwrap();
    }
    model
}

#[test]
fn compiled_interpreted_and_plain_evaluation_agree() {
    for seed in 0..60 {
        let assembly = model(&[&tree(seed)]).assemble().unwrap();
        let mut random = Rng::with_seed(seed);
        let state: Vec<f64> = assembly.initial_state().iter().map(|x| x + random.f64() - 0.5).collect();
        let [plain, interpreted, compiled] = [Backend::Plain, Backend::Interpreted, Backend::Compiled]
            .map(|backend| assembly.dynamics(backend).derivative(0.3, &state).unwrap().to_vec());
        for i in 0..state.len() {
            assert_near(interpreted[i], plain[i], 1e-12 * (1.0 + plain[i].abs()));
            assert_near(compiled[i], plain[i], 1e-12 * (1.0 + plain[i].abs()));
        }
    }
}

/// `simulate` checks the energy balance, with the work of drives and moving joints.
#[test]
fn energy_balances_and_the_ground_reaction_changes_the_momentum() {
    for seed in 100..140 {
        let tree = tree(seed);
        let outputs = "outputs = { p = { momentum = \"linear\" }, r = { reaction_force = \"j0\" } }";
        let text = format!("{}\n{outputs}", tree.split_once('\n').unwrap().1);
        let mut settings = settings(0.5, 1e-11);
        settings.interval = Some(1e-3);
        for text in [&tree, &text] {
            assert!(in_motion(text, seed).simulate(&settings).unwrap().energy_drift() < 1e-8, "{text}");
        }
        let simulation = in_motion(&text, seed).simulate(&settings).unwrap();
        for axis in ["x", "y", "z"] {
            let [p, r] = ["p", "r"].map(|name| simulation.column(&format!("{name}_{axis}")).unwrap());
            assert_near(derivative(&p, 300, 1e-3), r[300], 1e-6);
        }
    }
}

fn derivative(values: &[f64], i: usize, h: f64) -> f64 {
    (8.0 * (values[i + 1] - values[i - 1]) - values[i + 2] + values[i - 2]) / (12.0 * h)
}

#[test]
fn velocities_and_accelerations_are_derivatives_for_any_observer() {
    for seed in 200..220 {
        let random = &mut Rng::with_seed(seed);
        let (point, observer) = (place(random, "b1"), place(random, if seed % 2 == 0 { "b0" } else { "ground" }));
        let kinds = ["position", "velocity", "acceleration", "angular_velocity", "angular_acceleration"];
        let outputs: String = kinds
            .iter()
            .map(|kind| format!("outputs.{kind} = {{ {kind} = {point}, relative_to = {observer} }}\n"))
            .collect();
        let mut settings = settings(0.4, 1e-12);
        settings.interval = Some(1e-3);
        let simulation = in_motion(&(tree(seed) + &outputs), seed).simulate(&settings).unwrap();
        for (value, rate) in [(0, 1), (1, 2), (3, 4)] {
            for axis in ["x", "y", "z"] {
                let [value, rate] =
                    [value, rate].map(|kind| simulation.column(&format!("{}_{axis}", kinds[kind])).unwrap());
                assert_near(derivative(&value, 300, 1e-3), rate[300], 1e-7);
            }
        }
    }
}

/// A free joint beside another takes its place in the tree, and leaves it to constraints.
#[test]
fn a_joint_has_the_same_reaction_when_it_closes_a_loop() {
    for seed in 300..330 {
        let tree = tree(seed);
        let as_loop = format!("joints.extra = {{ type = \"free\", from = \"ground\", to = \"b1\" }}\n{tree}");
        let reference = in_motion(&tree, seed);
        let (assembly, mut looped) = (reference.assemble().unwrap(), model(&[&as_loop]));
        assembly
            .state_names()
            .into_iter()
            .zip(assembly.initial_state())
            .for_each(|(name, &value)| looped.set_initial(name, value).unwrap());
        let [reference, looped] =
            [reference, looped].map(|model| model.simulate(&settings(0.3, 1e-11)).unwrap().reactions());
        for (reference, looped) in reference.iter().zip(&looped[1..]) {
            assert!(looped.indeterminate.is_empty());
            (0..3).for_each(|i| assert_near(looped.force[i], reference.force[i], 1e-7));
            (0..3).for_each(|i| assert_near(looped.torque[i], reference.torque[i], 1e-7));
        }
    }
}
