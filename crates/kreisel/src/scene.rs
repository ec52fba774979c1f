//! The animation of a model's bodies.

use crate::Assembly;
use kreisel_multibody::{Pose, Vec3};
use kreisel_report::{Block, Connector, Scene, Solid};

pub(crate) fn still(assembly: &Assembly, state: &[f64]) -> Block {
    animation(assembly, [(0.0, assembly.instance.poses(0.0, state))])
}

/// Each frame is a time with the poses of the bodies.
pub(crate) fn animation(assembly: &Assembly, frames: impl IntoIterator<Item = (f64, Vec<Pose<f64>>)>) -> Block {
    let gravity = &assembly.constants[assembly.definition.gravity.clone()];
    let up = Some(-Vec3([gravity[0], gravity[1], gravity[2]]))
        .filter(|up| up.length() > 0.0)
        .map_or(Vec3::unit(2), Vec3::normalised);
    let frame = |(t, poses): (f64, Vec<Pose<f64>>)| {
        (t, poses.iter().flat_map(|pose| pose.entries()).map(|x| x as f32).collect())
    };
    let (times, frames) = frames.into_iter().map(frame).unzip();
    let mut scene = Scene { solids: Vec::new(), connectors: Vec::new(), up: up.0, times, frames };
    for drawing in &assembly.definition.drawings {
        let numbers = &assembly.constants[drawing.numbers.clone()];
        match drawing.form {
            "line" | "spring" => scene.connectors.push(Connector {
                bodies: drawing.bodies,
                points: numbers.to_vec(),
                is_spring: drawing.form == "spring",
            }),
            form => scene.solids.push(Solid {
                body: drawing.bodies[0],
                form,
                pose: numbers[..12].to_vec(),
                size: numbers[12..].to_vec(),
            }),
        }
    }
    Block::Animation(scene)
}
