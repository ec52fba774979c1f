//! URDF. The target `model` also builds the robots.
#![no_main]

use kreisel_fuzz::{check_finite, check_flaw};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match kreisel_formats::urdf::parse(text) {
        Err(flaw) => check_flaw(&flaw, text),
        Ok(robot) => {
            robot.warnings.iter().for_each(|flaw| check_flaw(flaw, text));
            check_finite(robot.links.iter().filter_map(|link| Some(link.inertial.as_ref()?.mass)));
            check_finite(robot.joints.iter().flat_map(|it| [it.origin.xyz, it.origin.rpy, it.axis]).flatten());
        }
    }
});
