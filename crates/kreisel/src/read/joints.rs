//! `[joints]`: each type as a translation and a rotation in its coordinates.

use super::Reader;
use super::checks::Rule;
use super::formula::{Quantity, Scope};
use super::names::Meaning;
use crate::Result;
use crate::file::document::Item;
use crate::file::keys;
use crate::file::units::{self, ANGLE, Dimension, LENGTH, TIME};
use kreisel_multibody::{Freedom, Joint, Kind, Mat3, Rotation, Vec3};
use kreisel_symbolic::{Expr, substitute, syntax, variables};

const AXES: [&str; 3] = ["x", "y", "z"];
/// Each loop brings six constraints, whose cost grows with the cube of their number.
const MAX_LOOPS: usize = 400;

/// A freedom that forces and constraints can name.
#[derive(Clone)]
pub(super) struct Coordinate {
    pub freedom: Freedom,
    /// `None` where a custom joint does not show it.
    pub dimension: Option<Dimension>,
}

impl Coordinate {
    pub fn rate_dimension(&self) -> Option<Dimension> {
        self.dimension.map(|dimension| dimension / TIME)
    }

    pub fn force_dimension(&self) -> Option<Dimension> {
        self.dimension.map(|dimension| if dimension == ANGLE { units::TORQUE } else { units::FORCE })
    }
}

pub(crate) fn dimension(kind: Kind) -> Option<Dimension> {
    match kind {
        Kind::Length => Some(LENGTH),
        Kind::Angle => Some(ANGLE),
        Kind::Quaternion => Some(units::NUMBER),
        Kind::Modal | Kind::Other => None,
    }
}

/// The coordinate axis that a unit vector lies along, in either sense.
fn aligned(axis: Vec3<Expr>) -> Option<usize> {
    (0..3).find(|&i| axis == Vec3::unit(i) || axis == -Vec3::unit(i))
}

fn coordinate(joint: &mut Joint, name: String, kind: Kind) -> Expr {
    joint.freedoms.push(Freedom::coordinate(name, kind));
    joint.freedoms[joint.freedoms.len() - 1].position.expect("a coordinate has a position")
}

fn slide(joint: &mut Joint, name: String, axis: Vec3<Expr>) {
    joint.translation = joint.translation + axis * coordinate(joint, name, Kind::Length);
}

fn turn(joint: &mut Joint, name: String, axis: Vec3<Expr>) {
    let angle = coordinate(joint, name, Kind::Angle);
    if let Rotation::Turns(turns) = &mut joint.rotation {
        turns.push((axis, angle));
    }
}

impl Reader<'_> {
    pub(super) fn read_joints(&mut self) -> Result<Vec<Joint>> {
        let (entries, mut joints) = (self.section("joints")?, Vec::new());
        if let Some((_, _, item)) = entries.get(self.bodies.len() - 1 + MAX_LOOPS) {
            return Err(item
                .key_error(format!("a model may have {MAX_LOOPS} closed loops"))
                .help("replace some joints by bushings"));
        }
        for (scope, name, item) in &entries {
            if self.joints.insert(name.clone(), joints.len()).is_some() {
                return Err(item.key_error(format!("there is already a joint `{name}`")).help("rename one of them"));
            }
            joints.push(self.joint(*scope, name, item)?);
        }
        self.follow_tracks(&mut joints, &entries)?;
        for (joint, (_, _, item)) in joints.iter().zip(&entries) {
            for freedom in &joint.freedoms {
                self.declare_freedom(freedom, item)?;
            }
            for (name, variable) in joint.quaternion.iter().flatten() {
                self.declare(name.clone(), item, Meaning::Known(Quantity::new(*variable, units::NUMBER)))?;
            }
        }
        // A custom joint may use any coordinate, so its formulas are read once all have their names.
        for (joint, (scope, name, item)) in joints.iter_mut().zip(&entries) {
            if item.check(&keys::JOINT)? == "custom" {
                self.custom(*scope, item, joint)?;
            }
            if let Some(motion) = item.get("motion") {
                self.prescribe(*scope, name, motion, joint)?;
            }
            // What a coordinate measures, and whether it is prescribed, is known only now.
            for freedom in &joint.freedoms {
                self.symbols.swap_remove(&freedom.name);
                self.symbols.swap_remove(&freedom.rate_name);
                self.declare_freedom(freedom, item)?;
            }
        }
        joints
            .iter_mut()
            .zip(&entries)
            .try_for_each(|(joint, (_, name, item))| self.copy_foreign_coordinates(name, item, joint))?;
        Ok(joints)
    }

    pub(super) fn declare_freedom(&mut self, freedom: &Freedom, item: &Item) -> Result<()> {
        let coordinate = Coordinate { freedom: freedom.clone(), dimension: dimension(freedom.kind) };
        if let Some(position) = freedom.position {
            self.declare(freedom.name.clone(), item, Meaning::Known(Quantity::new(position, coordinate.dimension)))?;
        }
        self.declare(
            freedom.rate_name.clone(),
            item,
            Meaning::Known(Quantity::new(freedom.rate, coordinate.rate_dimension())),
        )?;
        self.freedoms.insert(freedom.name.clone(), coordinate);
        Ok(())
    }

    /// The recursion needs each joint to depend on its own coordinates only, so it gets copies of the others.
    fn copy_foreign_coordinates(&mut self, name: &str, item: &Item, joint: &mut Joint) -> Result<()> {
        if item.get("translation").is_none() && item.get("rotation").is_none() {
            return Ok(());
        }
        let formulas: Vec<Expr> =
            Mat3::entries(&joint.rotation.matrix()).into_iter().chain(joint.translation.0).collect();
        let (used, mut copies) = (variables(&formulas), Vec::new());
        let mut allowed: Vec<Expr> =
            joint.freedoms.iter().filter_map(|freedom| freedom.position).chain([self.time]).collect();
        for leader in self.freedoms.values().map(|coordinate| &coordinate.freedom) {
            let Some(position) =
                leader.position.filter(|position| used.contains(position) && !allowed.contains(position))
            else {
                continue;
            };
            let copy = Freedom::coordinate(format!("{name}.{}", leader.name), leader.kind);
            copies.extend(copy.position.map(|own| (position, own)));
            joint.freedoms.push(Freedom { leader: Some(Box::new(leader.clone())), ..copy });
            allowed.push(position);
        }
        let replace = |formula: Expr| substitute(&[formula], copies.iter().copied())[0];
        (joint.translation, joint.rotation) = (Vec3(joint.translation.0.map(replace)), joint.rotation.map(replace));
        self.restrict(item, &formulas, &allowed, "parameters, time and coordinates")
    }

    fn joint(&mut self, scope: Scope, name: &str, item: &Item) -> Result<Joint> {
        let kind = item.check(&keys::JOINT)?;
        let [from, to] = self.ends(scope, item)?;
        let mut joint = Joint::fixed(&self.label(item), from, to);
        let axis = self.direction_or(scope, item, "axis", if kind == "universal" { 0 } else { 2 })?;
        let (along, about) = (|i: usize| format!("{name}_{}", AXES[i]), |i: usize| format!("{name}_r{}", AXES[i]));
        let own = aligned(axis).unwrap_or(2);
        match kind {
            "revolute" => turn(&mut joint, name.to_owned(), axis),
            "prismatic" => slide(&mut joint, name.to_owned(), axis),
            "cylindrical" => {
                slide(&mut joint, along(own), axis);
                turn(&mut joint, about(own), axis);
            }
            "planar" => {
                let others = (0..3).filter(|&i| i != own);
                for (i, oblique) in others.zip(axis.perpendiculars()) {
                    slide(&mut joint, along(i), if aligned(axis).is_some() { Vec3::unit(i) } else { oblique });
                }
                turn(&mut joint, about(own), axis);
            }
            "universal" => {
                let second =
                    item.get("second_axis").map_or(Ok(axis.perpendiculars()[0]), |item| self.direction(scope, item))?;
                self.check(item, &axis.cross(second).0, Rule::Direction)
                    .map_err(|_| item.error("the two axes are parallel").help("change `second_axis`"))?;
                let (i, j) = aligned(axis).zip(aligned(second)).unwrap_or((0, 1));
                turn(&mut joint, about(i), axis);
                turn(&mut joint, about(j), second);
            }
            "gimbal" => {
                (0..3).for_each(|i| slide(&mut joint, along(i), Vec3::unit(i)));
                for (i, oblique) in [1, 2].map(|step| (own + step) % 3).into_iter().zip(axis.perpendiculars()) {
                    turn(&mut joint, about(i), if aligned(axis).is_some() { Vec3::unit(i) } else { oblique });
                }
            }
            "spherical" | "free" => {
                (0..if kind == "free" { 3 } else { 0 }).for_each(|i| slide(&mut joint, along(i), Vec3::unit(i)));
                let quaternion =
                    ["w", "x", "y", "z"].map(|component| (format!("{name}_q{component}"), Expr::variable()));
                joint.rotation = Rotation::Quaternion(quaternion.each_ref().map(|component| component.1));
                joint.quaternion = Some(quaternion);
                joint.freedoms.extend(AXES.map(|axis| Freedom::angular_velocity(format!("{name}_w{axis}"))));
            }
            "custom" => self.custom_coordinates(scope, item, &mut joint)?,
            _ => {}
        }
        Ok(joint)
    }

    /// A coordinate that several custom joints list belongs to the first.
    fn custom_coordinates(&mut self, scope: Scope, item: &Item, joint: &mut Joint) -> Result<()> {
        for entry in item.get("coordinates").map(Item::list).transpose()?.unwrap_or_default() {
            if !syntax::is_name(entry.text()?) {
                return Err(entry
                    .error("a formula cannot use this name")
                    .help("use letters, digits and `_`, and start with a letter"));
            }
            let name = self.full_name(scope, entry.text()?);
            if self.custom_names.insert(name.clone()) {
                coordinate(joint, name, Kind::Other);
            }
        }
        Ok(())
    }

    fn custom(&mut self, scope: Scope, item: &Item, joint: &mut Joint) -> Result<()> {
        joint.translation = item.get("translation").map_or(Ok(Vec3::ZERO), |item| self.vector(scope, item, LENGTH))?;
        for entry in
            item.get("rotation").map(|item| item.list().unwrap_or(std::slice::from_ref(item))).unwrap_or_default()
        {
            joint.rotation =
                match (std::mem::replace(&mut joint.rotation, Rotation::NONE), self.rotation(scope, entry)?) {
                    (Rotation::Turns(first), Rotation::Turns(second)) => Rotation::Turns([first, second].concat()),
                    (first, second) => Rotation::Matrix(first.matrix() * second.matrix()),
                };
        }
        for freedom in &mut joint.freedoms {
            let is_it = |formula: Expr| [Some(formula), Some(-formula)].contains(&freedom.position);
            if matches!(&joint.rotation, Rotation::Turns(turns) if turns.iter().any(|turn| is_it(turn.1))) {
                freedom.kind = Kind::Angle;
            } else if joint.translation.0.into_iter().any(is_it) {
                freedom.kind = Kind::Length;
            }
        }
        Ok(())
    }

    fn prescribe(&mut self, scope: Scope, joint_name: &str, motion: &Item, joint: &mut Joint) -> Result<()> {
        // A coordinate is called here as it is without its joint's or its part's name.
        let prefixes = [format!("{joint_name}_"), self.full_name(scope, "")];
        let short = |freedom: &Freedom| {
            prefixes.iter().find_map(|prefix| freedom.name.strip_prefix(prefix)).unwrap_or(&freedom.name).to_owned()
        };
        let names: Vec<String> = joint.freedoms.iter().map(short).collect();
        let entries = match motion.table() {
            Ok(table) => table.iter().collect(),
            Err(_) if names.len() == 1 => vec![(&names[0], motion)],
            Err(_) => return Err(motion.expected(&format!("a table with some of the keys {}", names.join(", ")))),
        };
        for (name, item) in entries {
            let index =
                (0..names.len()).find(|&i| names[i] == *name || joint.freedoms[i].name == self.full_name(scope, name));
            let index = index.ok_or_else(|| {
                item.key_error(format!("the joint has no coordinate `{name}`"))
                    .suggest(name, names.iter().map(String::as_str))
            })?;
            let formula = self.value(scope, item, dimension(joint.freedoms[index].kind))?;
            self.restrict(item, &[formula], &[self.time], "parameters and time")?;
            joint.freedoms[index].motion = Some(formula);
        }
        Ok(())
    }
}
