//! The reactions of joints and the forces of drives, at one instant.

use crate::read::Definition;
use kreisel_multibody::{Kind, Reactions, Variable};
use kreisel_report::{Block, Table, figure};
use serde_json::{Map, Value, json};

const COMPONENTS: [&str; 6] = ["torque_x", "torque_y", "torque_z", "force_x", "force_y", "force_z"];

/// What a joint exerts on its `to` body, at the joint and in ground axes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reaction {
    /// The joint's name.
    pub joint: String,
    /// The force.
    pub force: [f64; 3],
    /// The torque about the origin of the joint's `to` frame.
    pub torque: [f64; 3],
    /// The components that redundant constraints leave open, such as `force_z`. Their values are one choice of many.
    pub indeterminate: Vec<&'static str>,
}

#[derive(Default)]
pub(crate) struct Loads {
    pub joints: Vec<Reaction>,
    /// Each prescribed coordinate with the force that drives it, and whether that is indeterminate.
    drives: Vec<(Variable, f64, bool)>,
}

impl Loads {
    pub fn new(definition: &Definition, Reactions { values, indeterminate }: &Reactions) -> Self {
        let reaction = |(joint, (values, is_open)): (&String, (&[f64], &[bool]))| Reaction {
            joint: joint.clone(),
            torque: [values[0], values[1], values[2]],
            force: [values[3], values[4], values[5]],
            indeterminate: [3, 4, 5, 0, 1, 2].into_iter().filter(|&i| is_open[i]).map(|i| COMPONENTS[i]).collect(),
        };
        let prescribed = definition.mechanism.prescribed().iter().zip(6 * definition.joints.len()..);
        Self {
            joints: definition
                .joints
                .iter()
                .zip(values.chunks(6).zip(indeterminate.reactions.chunks(6)))
                .map(reaction)
                .collect(),
            drives: prescribed
                .map(|([coordinate, _], i)| (coordinate.clone(), values[i], indeterminate.reactions[i]))
                .collect(),
        }
    }

    /// The reactions, and the drives.
    pub fn to_json(&self) -> [Map<String, Value>; 2] {
        let reaction = |Reaction { joint, force, torque, indeterminate }: &Reaction| {
            (joint.clone(), json!({ "force": force, "torque": torque, "indeterminate": indeterminate }))
        };
        let drive = |(coordinate, value, is_open): &(Variable, f64, bool)| {
            (coordinate.name.clone(), json!({ "value": value, "indeterminate": is_open }))
        };
        [self.joints.iter().map(reaction).collect(), self.drives.iter().map(drive).collect()]
    }

    pub fn blocks(&self) -> Vec<Block> {
        let cell = |value: f64, is_open: bool| if is_open { "indeterminate".to_owned() } else { figure(value, 6) };
        let mut reactions = Table::new(&["joint", "Fx [N]", "Fy [N]", "Fz [N]", "Mx [N m]", "My [N m]", "Mz [N m]"]);
        let size = kreisel_numerics::largest(
            self.joints.iter().flat_map(|reaction| [reaction.force, reaction.torque].concat()),
        );
        for reaction in &self.joints {
            let values = [reaction.torque, reaction.force].concat();
            let component = |i: usize| {
                cell(
                    if values[i].abs() < 1e-12 * size { 0.0 } else { values[i] },
                    reaction.indeterminate.contains(&COMPONENTS[i]),
                )
            };
            reactions.push([reaction.joint.clone()].into_iter().chain([3, 4, 5, 0, 1, 2].map(component)));
        }
        let mut drives = Table::new(&["prescribed coordinate", "drive", "unit"]);
        for (coordinate, value, is_open) in &self.drives {
            drives.push([&coordinate.name, &cell(*value, *is_open), force_unit(coordinate.kind)]);
        }
        let text = Block::Text("Reactions on each joint's second body, at the joint, in ground axes:".to_owned());
        [text, Block::Table(reactions)]
            .into_iter()
            .chain((!drives.rows.is_empty()).then_some(Block::Table(drives)))
            .collect()
    }
}

/// Of a generalised force on such a coordinate.
pub(crate) fn force_unit(kind: Kind) -> &'static str {
    match kind {
        Kind::Angle => "N m",
        Kind::Length => "N",
        _ => "",
    }
}
