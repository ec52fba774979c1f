//! Every fault in a model gets a message with the part, the place and a remedy.

use crate::*;
use kreisel::ErrorKind;

#[track_caller]
fn assert_refused(outcome: kreisel::Result<Model>, words: &[&str]) {
    let error = outcome
        .and_then(|model| model.assemble())
        .err()
        .unwrap_or_else(|| panic!("accepted, not refused with {words:?}"));
    let text = error.to_string();
    assert!(
        error.kind() == ErrorKind::Input && ["-->", "help:"].iter().chain(words).all(|word| text.contains(word)),
        "{words:?} in:\n{text}"
    );
}

#[test]
fn faults_in_a_pendulum_are_located() {
    for (right, wrong, words) in [
        ("mass = 2", "mas = 2", &["bodies.bob.mas", "model:3:16", "did you mean `mass`"][..]),
        ("mass = 2", "mass = -2", &["bodies.bob.mass", "negative"]),
        ("mass = 2", "mass = \"2 m\"", &["bodies.bob.mass", "wrong unit", "kg"]),
        ("mass = 2", "mass = \"2 kgg\"", &["unknown unit", "`kg`"]),
        ("mass = 2", "mass = \"2*t\"", &["depends on `t`"]),
        ("mass = 2", "mass = \"1/0\"", &["no finite number"]),
        ("mass = 2", "mass = nan", &["not a finite number"]),
        ("mass = 2", "mass = 2 kg", &["quotes"]),
        ("mass = 2", "mass = 2, inertia = [1, 1, -1]", &["bodies.bob.inertia", "negative"]),
        ("mass = 2", "mass = 2, inertia = [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]", &["not symmetric"]),
        ("mass = 2", "mass = 0", &["joints.phi", "singular"]),
        ("axis = [0, 1, 0]", "axis = [0, 0, 1]", &["joints.phi", "singular"]),
        ("axis = [0, 1, 0]", "axis = [0, 0, 0]", &["joints.phi.axis", "length zero"]),
        ("axis = [0, 1, 0]", "axis = [0, 1]", &["list of 3"]),
        (", axis = [0, 1, 0]", "", &["joints.phi", "`axis` is missing"]),
        ("revolute", "revolut", &["did you mean `revolute`"]),
        ("type", "tpye", &["did you mean `type`"]),
        ("to = \"bob\"", "to = \"bop\"", &["joints.phi.to", "did you mean `bob`"]),
        ("to = \"bob\"", "to = \"bob.center\"", &["did you mean `centre`"]),
        ("to = \"bob\"", "to = \"ground\"", &["same body"]),
        (
            "to = \"bob\"",
            "to = { body = \"bob\", rotation.matrix = [[1, 0, 0], [0, 1, 0.1], [0, 0, 1]] }",
            &["not orthogonal"],
        ),
        ("joints.phi", "joints.t", &["reserved"]),
    ] {
        assert_refused(Model::from_toml(&PENDULUM.replace(right, wrong)), words);
    }
}

#[test]
fn faults_in_further_parts_are_located() {
    for (addition, words) in [
        ("format = 2", &["format 1"][..]),
        ("parameters = { a = \"b + 1\", b = \"2*a\" }", &["parameters.a", "a → b → a"]),
        ("parameters.length = 1\noutputs.y = \"2*lenght\"", &["outputs.y", "model:7:16", "did you mean `length`"]),
        ("parameters = { m = \"1 kg\", l = \"1 m\", sum = \"m + l\" }", &["parameters.sum", "wrong unit"]),
        ("parameters.m = {}", &["parameters.m", "`m` has no value"]),
        ("parameters.phi = 1", &["already taken"]),
        ("parameters.f = \"1 Hz\"\noutputs.y = \"sin(f*t)\"", &["Hz", "2*pi"]),
        ("functions.f = { of = [\"x\"], value = \"f(x)\" }\noutputs.y = \"f(1)\"", &["circular"]),
        ("tables.f.points = [[0, 1], [2, 1], [1, 1]]", &["tables.f", "does not rise"]),
        ("tables.f.file = \"absent.csv\"", &["tables.f.file", "absent.csv"]),
        ("bodies.loose.mass = 1", &["bodies.loose", "free"]),
        ("initial.phi_dt = 1", &["did you mean `phi_dot`"]),
        ("initial.phi = \"2 m\"", &["initial.phi", "wrong unit"]),
        (
            "forces.f = { type = \"spring\", from = \"ground\", to = \"bob\", stiffness = 1, length = 1 }",
            &["forces.f", "no direction"],
        ),
        ("forces.f = { type = \"joint\", coordinate = \"phi\", value = \"1/phi\" }", &["forces.f", "no finite number"]),
        (
            "forces.f = { type = \"joint\", coordinate = \"phi\", value = \"r_x\" }\noutputs.r.reaction_force = \"phi\"",
            &["`r_x` cannot be used"],
        ),
        ("constraints.c = { type = \"equation\", equation = \"phi_dot^2 = 1\" }", &["constraints.c", "not linear"]),
        (
            "constraints.c = { type = \"equation\", equation = \"cos(phi) = 2\" }",
            &["constraints.c", "no coordinates meet"],
        ),
        (
            "constraints.c = { type = \"equation\", equation = \"phi = 1\" }\ninitial.phi = 2",
            &["constraints.c", "`phi` contradict"],
        ),
        (
            "constraints.c = { type = \"equation\", equation = \"phi = t\" }\ninitial.phi_dot = 2",
            &["`phi_dot` contradict"],
        ),
        (
            "joints.far = { type = \"spherical\", from = { body = \"ground\", at = [2, 0, 0] }, to = \"bob.centre\" }",
            &["joints.", "cannot close"],
        ),
        (
            "joints.twin = { type = \"revolute\", from = \"ground\", to = \"bob\", axis = [0, 1, 0], motion = \"t\" }\njoints.weld = { type = \"fixed\", from = \"ground\", to = \"bob\" }",
            &["joints.", "locks"],
        ),
    ] {
        assert_refused(Model::from_toml(&format!("{PENDULUM}\n{addition}")), words);
    }
}

#[test]
fn faults_in_parts_are_located() {
    let part = |entry: &str| format!("parts.p = {{ include = \"block.toml\", {entry} }}");
    let files = [
        ("a.toml", "parts.b.include = \"b.toml\"".to_owned(), &["a.toml → b.toml → a.toml"][..]),
        ("b.toml", "parts.a.include = \"a.toml\"".to_owned(), &["circular includes"]),
        ("c.toml", part("parameters.kk = 1"), &["parts.p.parameters.kk", "did you mean `k`"]),
        ("d.toml", part("parameters.k = \"1 kg\""), &["parts.p.parameters.k", "wrong unit"]),
        ("e.toml", part("attach.gound = \"ground\""), &["no place `gound`"]),
    ];
    let block = format!("{BLOCK}parameters.k = \"1 N/m\"");
    let directory = directory_with(
        &files
            .iter()
            .map(|(name, text, _)| (*name, text.as_str()))
            .chain([("block.toml", block.as_str())])
            .collect::<Vec<_>>(),
    );
    files.iter().for_each(|(name, _, words)| assert_refused(Model::load(directory.path().join(name)), words));
}

#[test]
fn a_changed_parameter_is_checked_again() {
    let mut model = example("pendulum_on_cart");
    model.set_parameter("m", -1.0).unwrap();
    assert_refused(Ok(model), &["bodies.arm.mass", "negative"]);
}

#[test]
fn runaway_definitions_are_refused() {
    let doubling: String = (1..60)
        .map(|i| format!("functions.f{i} = {{ of = [\"x\"], value = \"f{0}(x) + f{0}(x + 1)\" }}\n", i - 1))
        .collect();
    assert_refused(
        Model::from_toml(&format!(
            "{BLOCK}{doubling}functions.f0 = {{ of = [\"x\"], value = \"x\" }}\noutputs.y = \"f59(1)\""
        )),
        &["limit"],
    );
    let backwards: String = (0..5000).map(|i| format!("parameters.p{i} = \"p{}\"\n", i + 1)).collect();
    assert_refused(Model::from_toml(&format!("{BLOCK}{backwards}parameters.p5000 = 1")), &["limit"]);
    assert_refused(Model::from_toml(&format!("{BLOCK}gravity = {}", "[".repeat(100_000))), &[]);
    assert_refused(Model::from_toml(&format!("<robot>{}", "<a>".repeat(100_000))), &["nest"]);
}

/// Seeded damage to the examples may be accepted or refused, but never panics.
#[test]
fn damaged_files_never_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let pieces = ["0", "-1", "1e308", "\"t\"", "\"\"", "[]", "{}", "true", "\"ground\"", "[0, 0, 0]", "\"é^\""];
    for _ in 0..400 {
        let text = kreisel::examples()[random.usize(..8)].files[0].1;
        let values: Vec<usize> = text.match_indices("= ").map(|(at, _)| at + 2).collect();
        let start = values[random.usize(..values.len())];
        let end = start
            + text[start..].find(if text[start..].starts_with('[') { &[']'][..] } else { &[',', '\n', '}'] }).unwrap();
        let damaged = format!(
            "{}{}{}",
            &text[..start],
            pieces[random.usize(..pieces.len())],
            text[end..].trim_start_matches(']')
        );
        if let Ok(simulation) = Model::from_toml(&damaged).and_then(|model| model.simulate(&settings(1e-3, 1e-6))) {
            assert!(simulation.names().iter().all(|name| simulation.last(name).unwrap().is_finite()), "{damaged}");
        }
    }
}
