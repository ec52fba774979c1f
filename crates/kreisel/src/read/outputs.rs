//! `[outputs]`: formulas, motions, forces, reactions and energies.

use super::Reader;
use super::formula::{Quantity, Scope};
use super::names::Meaning;
use crate::Result;
use crate::file::document::Item;
use crate::file::keys;
use crate::file::units::{self, ACCELERATION, ANGLE, ANGULAR_SPEED, Dimension, FORCE, LENGTH, SPEED, TIME, TORQUE};
use kreisel_multibody::{Measure, Place, Vec3};
use kreisel_symbolic::Expr;

/// The kinds that forces may use come first.
const KINDS: [&str; 20] = [
    "position",
    "orientation",
    "velocity",
    "angular_velocity",
    "distance",
    "acceleration",
    "angular_acceleration",
    "coordinate_acceleration",
    "force",
    "torque",
    "reaction_force",
    "reaction_torque",
    "drive",
    "energy",
    "momentum",
    "deformation",
    "section_force",
    "section_torque",
    "stress",
    "wheel",
];
const EARLY_KINDS: usize = 5;

/// A name with its unit, and a label with its formula.
type Output = ((String, String), (String, Expr));

impl Reader<'_> {
    /// Declares the outputs that need all forces (`late`), or the others.
    pub(super) fn declare_outputs(&mut self, late: bool) -> Result<()> {
        for (scope, name, item) in self.section("outputs")? {
            let kind = if item.is_table() {
                item.check(&keys::OUTPUT).and_then(|_| item.one_of(&KINDS)).map(Some)?
            } else {
                None
            };
            if late != kind.is_some_and(|(kind, _)| KINDS[EARLY_KINDS..].contains(&kind)) {
                continue;
            }
            match kind {
                Some(("section_force" | "section_torque", _)) => {}
                Some(("deformation" | "stress", _)) => item.forbid(&["normal"], "on what is no section force")?,
                _ => item.forbid(&["at", "normal", "spins"], "outside an elastic body")?,
            }
            if !matches!(kind, Some(("velocity" | "angular_velocity" | "acceleration" | "angular_acceleration", _))) {
                item.forbid(&["material"], "on what is no velocity or acceleration")?;
            }
            let is_vector = match kind {
                Some(("force", element)) => self.find(scope, element, "force or constraint", &self.elements)?.len() > 1,
                None | Some(("distance" | "coordinate_acceleration" | "drive" | "energy", _)) => false,
                Some(_) => true,
            };
            let components = match item.get("component") {
                _ if item.get("stress").or(item.get("wheel")).is_some() => vec![(name, None)],
                _ if !is_vector => item.forbid(&["component"], "on a single number").map(|()| vec![(name, None)])?,
                Some(component) => vec![(name, Some(component.choice(keys::COMPONENTS)?))],
                None => (0..3).map(|i| (format!("{name}_{}", keys::COMPONENTS[i]), Some(i))).collect(),
            };
            for (name, component) in components {
                self.declare(name.clone(), item, Meaning::Output(scope.part, item, component))?;
                self.output_names.push(name);
            }
        }
        Ok(())
    }

    /// In the order of the file.
    pub(super) fn read_outputs(&mut self) -> Result<Vec<Output>> {
        let order: indexmap::IndexSet<_> =
            self.section("outputs")?.into_iter().map(|(_, _, item)| item.path.clone()).collect();
        let mut names = std::mem::take(&mut self.output_names);
        names.sort_by_key(|name| order.get_index_of(&self.symbols[name].item.path));
        let output = |name: String| {
            let (index, _, symbol) = self.symbols.get_full(&name).expect("it was declared");
            let item = symbol.item.clone();
            let quantity = self.resolve(index)?;
            let unit = if item.get("energy").is_some() {
                "J".to_owned()
            } else {
                quantity.dimension.map_or_else(String::new, |dimension| dimension.to_string())
            };
            Ok(((name, unit), (self.label(&item), quantity.formula)))
        };
        names.into_iter().map(output).collect()
    }

    pub(super) fn output(&mut self, scope: Scope, item: &Item, component: Option<usize>) -> Result<Quantity> {
        if !item.is_table() {
            return self.quantity(scope, item);
        }
        let (kind, subject) = item.one_of(&KINDS)?;
        if kind == "stress" {
            return self.stress_output(scope, item, subject);
        }
        if kind == "wheel" {
            return self.wheel_output(scope, item, subject);
        }
        let Some(component) = component else {
            item.forbid(&["frame", "relative_to"], "on a single number")?;
            return self.scalar_output(scope, kind, subject);
        };
        let (vector, dimension) = self.vector_output(scope, item, kind, subject)?;
        Ok(Quantity::new(vector.0.get(component).copied().unwrap_or_else(|| vector.length()), dimension))
    }

    fn scalar_output(&mut self, scope: Scope, kind: &str, subject: &Item) -> Result<Quantity> {
        Ok(match kind {
            "distance" => {
                let [from, to] = subject.array()?;
                let (from, to) = (self.place(scope, from)?, self.place(scope, to)?);
                Quantity::new(self.builder().line(from, to)[0], LENGTH)
            }
            "coordinate_acceleration" => {
                let coordinate = self.coordinate(scope, subject)?;
                Quantity::new(coordinate.freedom.acceleration, coordinate.rate_dimension().map(|rate| rate / TIME))
            }
            "drive" => {
                let coordinate = self.coordinate(scope, subject)?;
                let drive = self.builder().drive(&coordinate.freedom);
                Quantity::new(
                    drive.ok_or_else(|| {
                        subject.error("this coordinate is not prescribed").help("give its joint a `motion`")
                    })?,
                    coordinate.force_dimension(),
                )
            }
            "energy" => {
                let [kinetic, potential] = self.builder().energies();
                Quantity::new([kinetic, potential, kinetic + potential][subject.choice(keys::ENERGIES)?], TORQUE)
            }
            _ => self.find(scope, subject, "force or constraint", &self.elements)?[0],
        })
    }

    fn vector_output(
        &mut self,
        scope: Scope,
        item: &Item,
        kind: &str,
        subject: &Item,
    ) -> Result<(Vec3<Expr>, Dimension)> {
        let mut place = |key| item.get(key).map(|item| self.place(scope, item)).transpose();
        let (frame, observer) = (place("frame")?, place("relative_to")?);
        let (measure, dimension) = match kind {
            "position" => (Measure::Position, LENGTH),
            "orientation" => (Measure::Orientation, ANGLE),
            "velocity" => (Measure::Velocity, SPEED),
            "angular_velocity" => (Measure::AngularVelocity, ANGULAR_SPEED),
            "acceleration" => (Measure::Acceleration, ACCELERATION),
            "angular_acceleration" => (Measure::AngularAcceleration, ANGULAR_SPEED / TIME),
            "deformation" | "section_force" | "section_torque" => {
                return self.recovered_vector(scope, item, kind, subject);
            }
            _ => {
                return item
                    .forbid(&["relative_to"], "on what is no motion")
                    .and_then(|()| self.load_output(scope, item, kind, subject, frame.unwrap_or(Place::GROUND)));
            }
        };
        if measure == Measure::Orientation && observer.is_some() {
            item.forbid(&["frame"], "on angles that are `relative_to` a place")?;
        }
        let is_pose = matches!(measure, Measure::Position | Measure::Orientation);
        let observer = observer.or(frame.filter(|_| is_pose)).unwrap_or(Place::GROUND);
        let mut place = self.place(scope, subject)?;
        if item.get("material").map_or(Ok(false), Item::flag)? {
            place = self.builder().material(place);
        }
        let vector = self.builder().measure(measure, place, observer);
        let axes = frame.filter(|frame| (frame.body, frame.pose) != (observer.body, observer.pose));
        Ok((axes.map_or(vector, |axes| self.builder().turn(vector, observer, axes)), dimension))
    }

    fn load_output(
        &mut self,
        scope: Scope,
        item: &Item,
        kind: &str,
        subject: &Item,
        axes: Place,
    ) -> Result<(Vec3<Expr>, Dimension)> {
        Ok(match kind {
            "momentum" => {
                let momentum = self.builder().momentum();
                let (vector, dimension) =
                    [(momentum.linear, units::MASS * SPEED), (momentum.angular, units::INERTIA / TIME)]
                        [subject.choice(keys::MOMENTA)?];
                (self.builder().turn(vector, Place::GROUND, axes), dimension)
            }
            "reaction_force" | "reaction_torque" => {
                let joint = *self.find(scope, subject, "joint", &self.joints)?;
                let reaction = self.builder().reaction(joint, axes);
                if kind == "reaction_force" { (reaction.linear, FORCE) } else { (reaction.angular, TORQUE) }
            }
            _ => {
                item.forbid(&["frame"], "on an element's force, which comes in the element's own axes")?;
                let (first, dimension) = if kind == "force" { (0, FORCE) } else { (3, TORQUE) };
                let forces = self.find(scope, subject, "force or constraint", &self.elements)?;
                let components = forces
                    .get(first..first + 3)
                    .ok_or_else(|| subject.error("only bushings and loads have a `torque`").help("use `force`"))?;
                (Vec3(std::array::from_fn(|i| components[i].formula)), dimension)
            }
        })
    }
}
