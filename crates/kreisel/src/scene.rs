//! The animation of a model's bodies.

use crate::Assembly;
use crate::elastic::picture;
use crate::read::Spinning;
use kreisel_multibody::Vec3;
use kreisel_report::{Block, Connector, Scene, Solid};

pub(crate) fn still(assembly: &Assembly, state: &[f64]) -> Block {
    animation(assembly, [(0.0, state.to_vec())])
}

/// Each frame is a time with a state.
pub(crate) fn animation(assembly: &Assembly, frames: impl IntoIterator<Item = (f64, Vec<f64>)>) -> Block {
    spinning_animation(assembly, frames, &|_, _| 0.0)
}

/// `angle` gives a body's spin in the frame of a number.
pub(crate) fn spinning_animation(
    assembly: &Assembly,
    frames: impl IntoIterator<Item = (f64, Vec<f64>)>,
    angle: &dyn Fn(&Spinning, usize) -> f64,
) -> Block {
    let gravity = &assembly.constants[assembly.definition.gravity.clone()];
    let up = Some(-Vec3([gravity[0], gravity[1], gravity[2]]))
        .filter(|up| up.length() > 0.0)
        .map_or(Vec3::unit(2), Vec3::normalised);
    let (times, states): (Vec<f64>, Vec<Vec<f64>>) = frames.into_iter().unzip();
    // The view travels with a vehicle on a track, unless something is drawn on the ground.
    let is_ground_drawn = assembly.definition.drawings.iter().any(|drawing| drawing.bodies.contains(&0));
    let followed = assembly.definition.guide.filter(|_| !is_ground_drawn);
    // The material of each spinning body gets a pose beyond those of the mechanism.
    let spinning = &assembly.definition.spinning;
    let frame = |(k, (&t, state)): (usize, (&f64, &Vec<f64>))| {
        let mut poses = assembly.instance.poses(t, state);
        if let Some(origin) = followed.map(|guide| poses[guide - 1].origin) {
            poses.iter_mut().for_each(|pose| pose.origin = pose.origin - origin);
        }
        let spun = spinning.iter().map(|body| poses[body.carrier - 1] * body.spun(angle(body, k)));
        poses.iter().copied().chain(spun).flat_map(|pose| pose.entries()).map(|x| x as f32).collect()
    };
    let frames: Vec<Vec<f32>> = times.iter().zip(&states).enumerate().map(frame).collect();
    let count = frames.first().map_or(spinning.len(), |frame| frame.len() / 12);
    let mut scene = Scene { solids: Vec::new(), connectors: Vec::new(), skins: Vec::new(), up: up.0, times, frames };
    for (body, coordinates) in assembly.definition.elastic.iter().zip(assembly.definition.mechanism.modal_coordinates())
    {
        let weights: Vec<Vec<f64>> = states.iter().map(|state| state[coordinates.clone()].to_vec()).collect();
        match body.recovery.as_ref().filter(|recovery| !recovery.part().structure.elements.is_empty()) {
            Some(recovery) => {
                let shape = |j: usize| picture::translations(recovery.part(), recovery.shapes().column(j));
                scene.skins.push(picture::skin(&recovery.part().structure, body.frame, &shape, &weights, None));
            }
            // Without a mesh, a line from its centre to each marker.
            None => scene.connectors.extend((1..=body.modal.markers.len()).map(|marker| Connector {
                bodies: [body.frame, body.frame + marker],
                points: [body.modal.moment.map(|moment| moment / body.modal.mass), [0.0; 3]].concat(),
                is_spring: false,
            })),
        }
    }
    for (body, number) in spinning.iter().zip(count + 1 - spinning.len()..) {
        let frames = states.iter().enumerate().map(|(k, state)| (state.as_slice(), angle(body, k)));
        scene.skins.push(body.skin(number, frames));
    }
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
