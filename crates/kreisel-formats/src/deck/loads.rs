//! Supports and loads. Loads on one place add up within a step, and replace those of earlier steps.

use super::Reader;
use super::mesh::{Kind, Member, unit};
use super::source::{Card, Piece, Result};
use kreisel_fem::{Field, Freedom, LoadCase, Property};
use kreisel_symbolic::{Mat3, Vec3};
use std::collections::BTreeMap;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Support(Freedom),
    Force(Freedom),
    /// An element and its face, and whether Abaqus keeps it apart as a load on a surface.
    Pressure(usize, usize, bool),
    /// A beam and a global direction.
    Line(usize, usize),
    /// The name of a set, and the bits of a direction or of a point and an axis.
    Gravity(String, [u64; 3]),
    Spin(String, [[u64; 3]; 2]),
}

impl Target {
    fn keyword(&self) -> &'static str {
        match self {
            Self::Support(_) => "BOUNDARY",
            Self::Force(_) => "CLOAD",
            Self::Pressure(_, _, true) => "DSLOAD",
            _ => "DLOAD",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Applied<'a> {
    pub value: f64,
    /// From 1, or 0 above the steps.
    pub step: usize,
    pub line: Piece<'a>,
}

/// What is in force.
#[derive(Clone, Default)]
pub struct State<'a> {
    pub applied: BTreeMap<Target, Applied<'a>>,
    pub step: usize,
}

impl<'a> State<'a> {
    fn apply(&mut self, target: Target, value: f64, line: Piece<'a>) {
        let adds = !matches!(target, Target::Support(_));
        let entry = self.applied.entry(target).or_insert(Applied { value: 0.0, step: self.step, line });
        let earlier = if adds && entry.step == self.step { entry.value } else { 0.0 };
        *entry = Applied { value: earlier + value, step: self.step, line };
    }

    pub fn supports(&self) -> Vec<(Freedom, f64)> {
        let support = |(target, applied): (&Target, &Applied)| match target {
            Target::Support(freedom) => Some((*freedom, applied.value)),
            _ => None,
        };
        self.applied.iter().filter_map(support).collect()
    }
}

impl<'a> Reader<'a> {
    pub(super) fn read_load(&self, card: Card<'a>, state: &mut State<'a>) -> Result<()> {
        card.allow(&["OP=MOD", "OP=NEW", "TYPE=DISPLACEMENT"])?;
        if card.value("OP").is_some_and(|operation| operation.word() == "NEW") {
            let keyword = if card.keyword == "DSLOAD" && !self.is_abaqus { "DLOAD" } else { card.keyword };
            self.spend(state.applied.len(), card.head)?;
            state.applied.retain(|target, applied| applied.step == state.step || target.keyword() != keyword);
        }
        card.lines().try_for_each(|line| match card.keyword {
            "BOUNDARY" => self.read_support(line, state),
            "CLOAD" => {
                let [nodes, direction, value] = line.split(3, "nodes, a degree of freedom and a force")?;
                let (direction, value) = (direction.direction()?, value.number()?);
                for node in self.members(Member::Node, nodes)? {
                    state.apply(Target::Force(self.freedom(node, direction)), value, line);
                }
                Ok(())
            }
            _ => self.read_distributed(card, line, state),
        })
    }

    fn read_support(&self, line: Piece<'a>, state: &mut State<'a>) -> Result<()> {
        let [nodes, first, last, value] = line.split(2, "nodes, the first and last degree of freedom, and a value")?;
        let directions = match first.word().as_str() {
            "ENCASTRE" => (0..6).collect(),
            "PINNED" => vec![0, 1, 2],
            "XSYMM" => vec![0, 4, 5],
            "YSYMM" => vec![1, 3, 5],
            "ZSYMM" => vec![2, 3, 4],
            "XASYMM" => vec![1, 2, 3],
            "YASYMM" => vec![0, 2, 4],
            "ZASYMM" => vec![0, 1, 5],
            _ => first.directions_to(last)?.collect(),
        };
        let value = value.number()?;
        for node in self.members(Member::Node, nodes)? {
            for &direction in &directions {
                if direction < 3 || !self.rotation_nodes.contains_key(&node) {
                    state.apply(Target::Support(self.freedom(node, direction)), value, line);
                }
            }
        }
        Ok(())
    }

    fn read_distributed(&self, card: Card, line: Piece<'a>, state: &mut State<'a>) -> Result<()> {
        let [place, kind, value, rest @ ..] = line.split::<9>(3, "a place, a kind of load, and its values")?;
        let (word, value) = (kind.word(), value.number()?);
        let vector =
            |at: usize| Ok::<_, Box<_>>(Vec3([rest[at].number()?, rest[at + 1].number()?, rest[at + 2].number()?]));
        let bits = |vector: Vec3<f64>| vector.0.map(|x| (x + 0.0).to_bits());
        match (card.keyword, word.as_str()) {
            ("DLOAD", "GRAV") => state.apply(Target::Gravity(place.name(), bits(unit(vector(0)?, line)?)), value, line),
            ("DLOAD", "CENTRIF") if value < 0.0 => {
                return line.refuse("the square of the speed is negative", "give zero or more");
            }
            ("DLOAD", "CENTRIF") => {
                state.apply(Target::Spin(place.name(), [vector(0)?, unit(vector(3)?, line)?].map(bits)), value, line);
            }
            (_, "P" | "P1" | "P2" | "P3" | "P4" | "P5" | "P6" | "PX" | "PY" | "PZ") if line.fields().count() > 3 => {
                return line.refuse("this load takes one value", "write it with a decimal point");
            }
            (_, "P") => {
                let faces = &self.surface(place)?.faces;
                if faces.is_empty() {
                    return place.refuse(format!("the surface {} has no faces", place.name()), "use TYPE=ELEMENT");
                }
                for &(element, face) in faces {
                    state.apply(Target::Pressure(element, face, self.is_abaqus), value, line);
                }
            }
            ("DLOAD", "P1" | "P2" | "P3" | "P4" | "P5" | "P6") => {
                for element in self.members(Member::Element, place)? {
                    state.apply(Target::Pressure(element, self.face(element, kind)?, false), value, line);
                }
            }
            ("DLOAD", "PX" | "PY" | "PZ") => {
                for element in self.members(Member::Element, place)? {
                    if !matches!(self.origins[element].0, Kind::Beam { .. }) {
                        let name = &self.structure.elements[element].name;
                        return kind.refuse(format!("{word} loads beams, and element {name} is none"), "use P1 to P6");
                    }
                    state.apply(Target::Line(element, usize::from(word.as_bytes()[1] - b'X')), value, line);
                }
            }
            _ => {
                let remedy = "use P1 to P6, PX, PY, PZ, GRAV or CENTRIF under *DLOAD, or P under *DSLOAD";
                return kind.refuse(format!("the load type {word} is not supported"), remedy);
            }
        }
        Ok(())
    }

    pub(super) fn load_case(&self, state: &State) -> Result<LoadCase> {
        let mut case = LoadCase::default();
        let mut fields = Vec::new();
        for (target, &Applied { value, line, .. }) in state.applied.iter().filter(|entry| entry.1.value != 0.0) {
            let vector = |bits: [u64; 3]| Vec3(bits.map(f64::from_bits));
            match *target {
                Target::Support(_) => {}
                Target::Force(freedom) => case.forces.push((freedom, value)),
                Target::Pressure(element, face, _) => case.pressures.push((element, face, value)),
                Target::Line(element, direction) => {
                    case.line_loads.push((element, Vec3([0, 1, 2].map(|i| if i == direction { value } else { 0.0 }))));
                }
                Target::Gravity(_, direction) => {
                    fields.push((line, Field { uniform: vector(direction) * value, gradient: Mat3::ZERO }));
                }
                Target::Spin(_, [point, axis]) => {
                    fields.push((line, Field::centrifugal(vector(point), vector(axis) * value.sqrt())));
                }
            }
        }
        if !fields.is_empty() {
            case.field = self.common_field(&fields)?;
        }
        Ok(case)
    }

    /// The sum of these lines' fields, which must be the same on all elements that have mass.
    fn common_field(&self, fields: &[(Piece, Field)]) -> Result<Field> {
        let elements = &self.structure.elements;
        let mut sums = vec![Field::default(); elements.len()];
        for (line, field) in fields {
            let members = match line.fields().next().filter(|place| !place.is_empty()) {
                Some(place) => self.members(Member::Element, place)?,
                None => self.spend(elements.len(), *line).map(|()| (0..elements.len()).collect())?,
            };
            for element in members {
                let sum = &mut sums[element];
                *sum = Field { uniform: sum.uniform + field.uniform, gradient: sum.gradient + field.gradient };
            }
        }
        let line = fields[0].0;
        let mut heavy = (0..elements.len()).filter(|&element| self.has_mass(element));
        let first =
            heavy.next().ok_or_else(|| line.flaw("this load finds no mass", "give the materials a *DENSITY"))?;
        match heavy.find(|&element| sums[element] != sums[first]) {
            Some(other) => line.refuse(
                format!(
                    "GRAV and CENTRIF differ between elements {} and {}",
                    elements[first].name, elements[other].name
                ),
                "apply them to all elements",
            ),
            None => Ok(sums[first]),
        }
    }

    pub(super) fn has_mass(&self, element: usize) -> bool {
        match &self.structure.properties[self.structure.elements[element].property] {
            Property::Continuum(continuum) => continuum.material.density > 0.0,
            Property::Beam { material, .. } | Property::Bar { material, .. } => material.density > 0.0,
            Property::Mass { mass, inertia } => *mass > 0.0 || *inertia != Mat3::ZERO,
            Property::Spring { .. } => false,
        }
    }
}
