//! Running strings and beams, against closed forms.

use super::elastic_motion::assert_share;
use super::sliding::{assert_shares, hertz};
use super::*;
use std::f64::consts::PI;

fn band(keys: &str, rest: &str) -> Model {
    let body = format!(
        "parameters.v = 0\nbodies.b.elastic.band = {{ length = 2, mass_per_length = 0.5, speed = 'v', {keys} }}"
    );
    model(&[&body, "joints.guides = { type = 'fixed', from = 'ground', to = 'b' }", rest])
}

#[test]
fn a_moving_string_and_beam_have_the_closed_forms() {
    for v in [0.0, 8.0, -15.0] {
        let expected = [1.0, 2.0, 3.0].map(|n| n * (400.0 - v * v) / (2.0 * 2.0 * 20.0));
        assert_shares(
            &hertz(&with(band("tension = 200, functions = 30", ""), &[("v", v)]), json!({ "count": 3 })),
            &expected,
            1e-8,
        );
    }
    for (ends, waves) in [("pinned", 1.0), ("clamped", 2.0)] {
        let beam = band(
            &format!("tension = 200, bending_stiffness = 30, ends = '{ends}', damping = 1e-12, functions = 10"),
            "",
        );
        let scan = analyse(&beam, "stability", json!({ "vary": { "v": "20:33:4" }, "without": ["D", "N"] }));
        assert_share(
            number(&scan["boundaries"][0]["value"]),
            ((200.0 + 30.0 * (waves * PI / 2.0).powi(2)) / 0.5).sqrt(),
            1e-7,
        );
    }
}

#[test]
fn friction_off_a_beams_neutral_line_bends_it() {
    let rest = "
        bodies.shoe.mass = 1e-3
        joints.z = { type = 'prismatic', from = { body = 'ground', at = [0.5, 0, 0.01] }, to = 'shoe', axis = [0, 0, 1] }
        forces.press = { type = 'joint', coordinate = 'z', value = -10 }
        forces.contact = { type = 'sliding_contact', from = { body = 'b', at = [0.5, 0, 0.01] }, to = 'shoe', normal = 'multipliers', coefficient = 0.5, tilt = false, \
            polygon = [[-1e-3, -0.01], [1e-3, -0.01], [1e-3, 0.01], [-1e-3, 0.01]] }";
    let [ahead, back] = [1e-3, -1e-3].map(|v| {
        let beam = with(band("bending_stiffness = 3e3, thickness = 0.02, functions = 40", rest), &[("v", v)]);
        number(&analyse(&beam, "equilibrium", json!({}))["state"]["z"])
    });
    assert_share(0.5 * (ahead + back), -10.0 * (0.5 * 1.5_f64).powi(2) / (3.0 * 3e3 * 2.0), 1e-4);
    // The torque μ N h/2 works on the slope a b (b − a)/(3 EI L) of a unit force.
    assert_share(0.5 * (ahead - back), 0.05 * 0.5 * 1.5 * 1.0 / (3.0 * 3e3 * 2.0), 1e-3);
}
