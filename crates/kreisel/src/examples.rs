//! The example models that are built in.

/// A model file with the files that it needs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The name for `kreisel example`.
    pub name: &'static str,
    /// One line about it.
    pub description: &'static str,
    /// Names and texts; the model comes first.
    pub files: &'static [(&'static str, &'static str)],
}

macro_rules! example {
    ($name:literal, $description:literal, $($file:literal),+) => {
        Example { name: $name, description: $description, files: &[$(($file, include_str!(concat!("../examples/", $file)))),+] }
    };
}

/// With the parts of the coach.
macro_rules! coach {
    ($($text:literal),+) => {
        example!($($text),+, "coach_vehicle.toml", "coach_bogie.toml", "coach_side.toml", "coach_yaw_damper.toml", "coach_wheelset.toml",
            "coach_elastic_wheelset.toml", "coach_axle_box.toml", "coach_sleeper.toml")
    };
}

/// All built-in examples.
pub fn examples() -> &'static [Example] {
    &[
        example!("pendulum_on_cart", "A pendulum on a sprung cart: the model file in brief", "pendulum_on_cart.toml"),
        example!("slider_crank", "A driven slider-crank with friction: inverse dynamics", "slider_crank.toml"),
        example!("andrews", "Andrews' squeezing mechanism: three loops", "andrews.toml"),
        example!("double_four_bar", "The double four-bar, through its singular positions", "double_four_bar.toml"),
        example!("bricard", "The rectangular Bricard mechanism, with a redundant constraint", "bricard.toml"),
        example!("spatial_four_bar", "A spatial four-bar with a ball and a universal joint", "spatial_four_bar.toml"),
        example!("tumbling_body", "A free body that tumbles about its middle axis", "tumbling_body.toml"),
        example!("rolling_disc", "A disc that rolls on a plane", "rolling_disc.toml"),
        example!(
            "half_car",
            "Two included wheel suspensions on a road from a CSV file",
            "half_car.toml",
            "suspension.toml",
            "road.csv"
        ),
        example!(
            "habelt",
            "Habelt's pendulum on a moving base: equations in symbols, with special cases",
            "habelt.toml"
        ),
        example!("double_pendulum", "The planar double pendulum, in absolute angles", "double_pendulum.toml"),
        example!("top", "A heavy symmetric top in Euler angles", "top.toml"),
        example!("robot_arm", "A robot arm from a URDF, under PID control", "robot_arm.toml", "arm.urdf"),
        example!("bicycle", "The Whipple bicycle: steady rolling, its modes and its stable speeds", "bicycle.toml"),
        example!("ziegler", "Ziegler's pendulum under a follower load, where damping destabilises", "ziegler.toml"),
        example!("mode_coupling", "Flutter from friction, in a system given by its matrices", "mode_coupling.toml"),
        example!(
            "brake",
            "Hetzler's disc brake: squeal from friction between a spinning plate and two pads",
            "brake.toml"
        ),
        example!(
            "solid_brake",
            "A hat-shaped disc between solid pads: squeal from the geometry",
            "solid_brake.toml",
            "brake_pad.toml"
        ),
        example!("mathieu", "Mathieu's equation: Floquet multipliers and a map of stability", "mathieu.toml"),
        example!("sleeping_top", "An upright top and its critical spin", "sleeping_top.toml"),
        example!(
            "quarter_car",
            "A quarter car on harmonic, stepped and random roads, with a sweep",
            "quarter_car.toml"
        ),
        example!("absorber", "A tuned absorber against a force and an unbalance", "absorber.toml"),
        example!("side_beam", "A bogie's side beam: which reduced bases keep its shear force", "side_beam.toml"),
        example!("spin_up_beam", "A beam on a hub that spins up: geometric stiffening", "spin_up_beam.toml"),
        example!(
            "elastic_slider_crank",
            "A slider-crank with an elastic rod, and its stresses",
            "elastic_slider_crank.toml"
        ),
        example!("beck", "Beck's column: flutter of an elastic body under a follower load", "beck.toml"),
        example!(
            "bogie_frame",
            "A solid frame on springs: reduction, stresses, modes and response",
            "bogie_frame.toml"
        ),
        example!("wheelset_modes", "A wheelset from its cross-section: modes by wave number", "wheelset_modes.toml"),
        example!("rotor", "Friswell's rotor with two discs: whirl, Campbell diagram and critical speeds", "rotor.toml"),
        example!("fan", "An overhung fan in cross-coupled bearings: unbalance and unstable whirl", "fan.toml"),
        example!("run_up", "The fan runs up through its critical speeds", "run_up.toml", "fan.toml"),
        example!("wheelset", "A sprung wheelset on its rails: conicity, critical speed and hunting", "wheelset.toml"),
        coach!("coach", "A passenger coach: critical speed and hunting", "coach.toml"),
        coach!("coach_curve", "The coach runs into a canted curve on rough track", "coach_curve.toml"),
        coach!("coach_elastic", "The coach hunts on spinning elastic wheelsets", "coach_elastic.toml"),
    ]
}
