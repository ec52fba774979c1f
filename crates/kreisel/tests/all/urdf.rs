//! URDF import against equivalent model files and closed forms.

use crate::*;
use kreisel::Options;

const INERTIAL: &str = r#"<inertial><origin xyz="0 0 -0.5"/><mass value="2"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial>"#;

fn robot(inertial: &str, kind: &str, details: &str) -> String {
    format!(
        r#"<robot name="r"><link name="world"/>
        <link name="bob">{inertial}<visual><geometry><mesh filename="package://absent/bob.stl"/></geometry></visual></link>
        <joint name="phi" type="{kind}"><parent link="world"/><child link="bob"/><axis xyz="0 1 0"/>{details}</joint></robot>"#
    )
}

fn load(text: &str, options: &Options) -> kreisel::Result<Model> {
    Model::load_with(directory_with(&[("r.urdf", text)]).path().join("r.urdf"), options)
}

fn swing(text: &str, options: &Options, until: f64) -> Simulation {
    let mut model = load(text, options).unwrap();
    model.set_initial("phi", 0.3).unwrap();
    model.simulate(&settings(until, 1e-10)).unwrap()
}

#[test]
fn rotated_inertial_frames_and_damping_match_a_model_file() {
    // Roll, then yaw about the fixed z axis, takes the frame's x axis to y.
    let inertial = INERTIAL
        .replace("/><mass", " rpy=\"1.5707963267948966 0 1.5707963267948966\"/><mass")
        .replace(r#"ixx="0" iyy="0" izz="0""#, r#"ixx="0.2" iyy="0.3" izz="0.4""#);
    let ours = PENDULUM.replace("mass = 2", "mass = 2, inertia = 0.2")
        + "forces.d = { type = \"joint\", coordinate = \"phi\", damping = 0.1 }\ninitial.phi = 0.3";
    let theirs = swing(&robot(&inertial, "continuous", r#"<dynamics damping="0.1"/>"#), &Options::default(), 2.0);
    assert_ends(&theirs, &[("phi", simulate(&[&ours], 2.0).last("phi").unwrap())], 1e-10);
}

#[test]
fn limits_and_friction_act_only_on_request() {
    let text = robot(
        INERTIAL,
        "revolute",
        r#"<limit lower="0.1" upper="1" effort="100" velocity="1"/><dynamics friction="5"/>"#,
    );
    let warnings = load(&text, &Options::default()).unwrap().warnings().join("\n");
    assert!(warnings.contains("--joint-limits") && warnings.contains("--joint-friction"));
    assert!(swing(&text, &Options::default(), 0.7).last("phi").unwrap() < -0.29);
    let (mut limits, mut friction) = (Options::default(), Options::default());
    (limits.joint_limits, friction.joint_friction) = (true, true);
    assert_ends(&swing(&text, &limits, 3.0), &[("phi", 0.1 - 9.81 * 0.1_f64.sin() / 1e5)], 1e-8);
    assert_ends(&swing(&text, &friction, 3.0), &[("phi", 0.3)], 1e-12);
}

#[test]
fn planar_and_floating_joints_fall_freely() {
    let inertial = INERTIAL.replace(r#"ixx="0" iyy="0" izz="0""#, r#"ixx="1" iyy="1" izz="1""#);
    let mut floating_base = Options::default();
    floating_base.floating_base = true;
    for (kind, options, freedoms, height) in [
        ("planar", Options::default(), 3, "phi_z"),
        ("floating", Options::default(), 6, "phi_z"),
        ("fixed", floating_base, 6, "base_z"),
    ] {
        let model = load(&robot(&inertial, kind, ""), &options).unwrap();
        assert_eq!(model.assemble().unwrap().degrees_of_freedom(), freedoms);
        assert_ends(&model.simulate(&Settings::until(2.0)).unwrap(), &[(height, -19.62)], 1e-10);
    }
}

/// A twin that hangs the other way round, and follows with the factor −1, doubles mass and weight alike.
#[test]
fn a_mimic_joint_follows_its_leader() {
    let twin = format!(
        r#"<link name="twin">{INERTIAL}</link><joint name="psi" type="continuous"><parent link="world"/><child link="twin"/>
        <origin rpy="0 -0.2 0"/><axis xyz="0 1 0"/><mimic joint="phi" multiplier="-1" offset="0.2"/></joint></robot>"#
    );
    let single = robot(INERTIAL, "continuous", "");
    let phi = swing(&single, &Options::default(), 1.0).last("phi").unwrap();
    assert_ends(
        &swing(&single.replace("</robot>", &twin), &Options::default(), 1.0),
        &[("phi", phi), ("psi", 0.2 - phi)],
        1e-9,
    );
}

#[test]
fn doubtful_and_faulty_files_name_the_link_or_joint() {
    let text = robot(INERTIAL, "continuous", "");
    for (right, wrong, words) in [
        (r#"ixx="0""#, r#"ixx="1""#, ["bodies.bob", "unphysical"]),
        (r#"izz="0""#, r#"izz="-0.01""#, ["bodies.bob", "negative"]),
        ("<axis", "<axes", ["joint `phi`", "<axes>"]),
    ] {
        let warnings =
            load(&text.replace(right, wrong), &Options::default()).unwrap().assemble().unwrap().warnings().join("\n");
        assert!(words.iter().all(|word| warnings.contains(word)), "{warnings}");
    }
    for (right, wrong, words) in [
        (r#"value="2""#, r#"value="${m}""#, ["link `bob`", "xacro"]),
        (r#"value="2""#, r#"value="-2""#, ["bodies.bob", "negative"]),
        (r#"value="2""#, r#"value="0""#, ["joints.phi", "singular"]),
        (r#"child link="bob""#, r#"child link="bop""#, ["joints.phi", "did you mean `bob`"]),
        ("continuous", "screw", ["joint `phi`", "no type of joint"]),
        ("</robot>", "", ["r.urdf", "XML"]),
    ] {
        let error = load(&text.replace(right, wrong), &Options::default())
            .and_then(|model| model.assemble())
            .err()
            .unwrap()
            .to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}
