//! Nodes, elements, sets and surfaces, and the look-up of their names.

use super::source::{Card, Piece, Result};
use super::{Reader, with_keyword};
use crate::MAX_ELEMENTS;
use kreisel_fem::{Element, MAX_NODES, Point, Shape, Variant};
use kreisel_symbolic::{Mat3, Vec3};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub const SHELLS: &str = "shells enter as matrices: export stiffness and mass, and give them as `matrices`";
pub const NO_PROPERTY: usize = usize::MAX;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Continuum {
        shape: Shape,
        variant: Variant,
        is_plane_strain: bool,
    },
    Bar,
    Beam {
        is_shear_rigid: bool,
    },
    /// With the number of directions that its card names.
    Spring(usize),
    Mass,
    RotaryInertia,
    /// The reference node of a distributing coupling.
    Coupling,
    /// Only its nodes are wanted.
    Other,
}

impl Kind {
    /// With its number of nodes.
    fn of(name: &str) -> Option<(Self, usize)> {
        let continuum = |shape: Shape, variant| {
            (Self::Continuum { shape, variant, is_plane_strain: name.starts_with("CPE") }, shape.node_count())
        };
        Some(match name {
            "C3D4" => continuum(Shape::Tetrahedron4, Variant::Full),
            "C3D10" => continuum(Shape::Tetrahedron10, Variant::Full),
            "C3D6" => continuum(Shape::Wedge6, Variant::Full),
            "C3D15" => continuum(Shape::Wedge15, Variant::Full),
            "C3D8" => continuum(Shape::Brick8, Variant::Full),
            "C3D8R" => continuum(Shape::Brick8, Variant::Reduced),
            "C3D8I" => continuum(Shape::Brick8, Variant::Incompatible),
            "C3D20" => continuum(Shape::Brick20, Variant::Full),
            "C3D20R" => continuum(Shape::Brick20, Variant::Reduced),
            "CPS3" | "CPE3" => continuum(Shape::Triangle3, Variant::Full),
            "CPS6" | "CPE6" => continuum(Shape::Triangle6, Variant::Full),
            "T3D2" => (Self::Bar, 2),
            "B31" | "B31R" => (Self::Beam { is_shear_rigid: false }, 2),
            "B32" | "B32R" => (Self::Beam { is_shear_rigid: false }, 3),
            "B33" => (Self::Beam { is_shear_rigid: true }, 2),
            "SPRINGA" => (Self::Spring(0), 2),
            "SPRING1" => (Self::Spring(1), 1),
            "SPRING2" => (Self::Spring(2), 2),
            "MASS" => (Self::Mass, 1),
            "ROTARYI" => (Self::RotaryInertia, 1),
            "DCOUP3D" => (Self::Coupling, 1),
            _ => return None,
        })
    }
}

/// The labels of one instance, or of the assembly. Each stands for a range, as a three-node beam is split in two.
#[derive(Default)]
pub struct Scope {
    /// The instance's name and a dot.
    prefix: String,
    labels: [FxHashMap<u64, Range<usize>>; 2],
    shift: Option<Point>,
    /// A point on the axis, and the rotation.
    pub turn: Option<(Point, Mat3<f64>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Member {
    Node,
    Element,
}

impl Member {
    fn name(self) -> &'static str {
        ["node", "element"][self as usize]
    }
}

impl Scope {
    pub fn of_instance(card: Card) -> Result<Self> {
        let mut scope = Self { prefix: card.required("NAME")?.name() + ".", ..Self::default() };
        for line in card.counted_lines(0..=2, "a line with a shift and one with a rotation")? {
            if line.fields().count() <= 3 && scope.shift.is_none() && scope.turn.is_none() {
                scope.shift = Some(Vec3(line.numbers(1, "a shift")?));
                continue;
            }
            let [ax, ay, az, bx, by, bz, degrees] = line.numbers(7, "two points on an axis and an angle")?;
            let axis = unit(Vec3([bx - ax, by - ay, bz - az]), line)?;
            let (sine, cosine) = degrees.to_radians().sin_cos();
            let turned = |v: Point| v * cosine + axis.cross(v) * sine + axis * (axis.dot(v) * (1.0 - cosine));
            let rotation = Mat3::from_fn(|i, j| turned(Vec3::unit(j))[i]);
            scope.turn = (degrees != 0.0).then_some((Vec3([ax, ay, az]), rotation));
        }
        Ok(scope)
    }

    /// The shift comes first.
    fn place(&self, point: Point) -> Point {
        let point = self.shift.map_or(point, |shift| point + shift);
        self.turn.map_or(point, |(origin, rotation)| origin + rotation * (point - origin))
    }

    pub fn qualify(&self, name: Piece) -> String {
        format!("{}{}", self.prefix, name.name())
    }

    fn find(&self, member: Member, label: u64, place: Piece) -> Result<Range<usize>> {
        self.labels[member as usize].get(&label).cloned().ok_or_else(|| {
            let message = format!("there is no {} {}{label}", member.name(), self.prefix);
            place.flaw(message, format!("define it under *{}, or correct the number", member.name().to_uppercase()))
        })
    }
}

pub fn unit(direction: Point, place: Piece) -> Result<Point> {
    if direction.length() < 1e-100 {
        return place.refuse("this direction has no length", "give one that is not zero");
    }
    Ok(direction * direction.length().recip())
}

#[derive(Clone, Default)]
pub struct Surface {
    /// Each an element and one of its faces. A surface of nodes has none.
    pub faces: Vec<(usize, usize)>,
    pub nodes: Vec<usize>,
}

pub fn tidy<T: Ord>(list: &mut Vec<T>) {
    list.sort();
    list.dedup();
}

impl<'a> Reader<'a> {
    pub(super) fn read_mesh(&mut self, cards: &[Card<'a>]) -> Result<()> {
        with_keyword(cards, &["NODE"]).try_for_each(|card| self.read_nodes(card))?;
        let node_sets = || with_keyword(cards, &["NSET"]);
        if !self.wants_nodes_only || node_sets().any(|card| card.value("ELSET").is_some()) {
            with_keyword(cards, &["ELEMENT"]).try_for_each(|card| self.read_elements(card))?;
            with_keyword(cards, &["ELSET"]).try_for_each(|card| self.read_set(card, Member::Element))?;
        }
        node_sets().try_for_each(|card| self.read_set(card, Member::Node))?;
        if self.wants_nodes_only && self.scope.prefix.is_empty() {
            self.structure.elements.clear();
        }
        Ok(())
    }

    fn read_nodes(&mut self, card: Card) -> Result<()> {
        card.allow(&["NSET", "SYSTEM=R"])?;
        let mut nodes = Vec::new();
        for line in card.lines() {
            let [label, x, y, z] = line.split(1, "a node's number and up to three coordinates")?;
            let (label, point) = (label.label()?, self.scope.place(Vec3([x.number()?, y.number()?, z.number()?])));
            let next = self.structure.points.len();
            let node = self.scope.labels[Member::Node as usize].entry(label).or_insert(next..next + 1).start;
            if node == MAX_NODES {
                return line.refuse(format!("a mesh may have {MAX_NODES} nodes"), "use a coarser one");
            } else if node == next {
                self.structure.add_node(format!("{}{label}", self.scope.prefix), point);
            } else if self.structure.points[node] != point {
                return line.refuse(format!("{} is defined again", self.structure.describe_node(node)), "renumber one");
            }
            nodes.push(node);
        }
        card.value("NSET").map_or(Ok(()), |name| self.extend_set(Member::Node, name, nodes))
    }

    fn read_elements(&mut self, card: Card<'a>) -> Result<()> {
        card.allow(&["TYPE", "ELSET"])?;
        let name = card.required("TYPE")?;
        let word = name.word();
        let Some((kind, count)) = Kind::of(&word).or(self.wants_nodes_only.then_some((Kind::Other, 0))) else {
            let is_shell = ["S3", "S4", "S6", "S8", "S9", "SC", "STRI", "M3D"].iter().any(|it| word.starts_with(it));
            let others = "use C3D4, 6, 8, 8R, 8I, 10, 15, 20, 20R, CPS3, CPS6, CPE3, CPE6, T3D2, B31, B32, B33, \
                springs and masses, or give the part as `matrices`";
            let message = format!("the element type {word} is not supported");
            return name.refuse(message, if is_shell { SHELLS } else { others });
        };
        let first = self.structure.elements.len();
        let mut lines = card.lines();
        while let Some(line) = lines.next() {
            let mut fields = line.fields();
            let label = fields.next().unwrap_or(line).label()?;
            let (mut nodes, mut last) = (Vec::with_capacity(count), line);
            loop {
                for field in fields {
                    nodes.push(self.node(field)?);
                }
                let goes_on = if kind == Kind::Other { last.text.ends_with(',') } else { nodes.len() < count };
                let Some(next) = goes_on.then(|| lines.next()).flatten() else { break };
                (fields, last) = (next.fields(), next);
            }
            let name = format!("{}{label}", self.scope.prefix);
            if nodes.len() != count && kind != Kind::Other {
                return line.refuse(format!("element {name} of type {word} needs {count} nodes"), "list just those");
            }
            let start = self.structure.elements.len();
            let pieces = match kind {
                Kind::Coupling => {
                    let set = self.scope.qualify(card.required("ELSET")?);
                    self.coupling_nodes.entry(set).or_default().extend(nodes);
                    Vec::new()
                }
                Kind::Beam { .. } => nodes.windows(2).map(<[usize]>::to_vec).collect(),
                _ => vec![nodes],
            };
            if self.scope.labels[Member::Element as usize].insert(label, start..start + pieces.len()).is_some() {
                return line.refuse(format!("element {name} is defined again"), "renumber one");
            } else if start >= MAX_ELEMENTS {
                return line.refuse(format!("a mesh may have {MAX_ELEMENTS} elements"), "use a coarser one");
            }
            for nodes in pieces {
                self.structure.elements.push(Element { name: name.clone(), property: NO_PROPERTY, nodes });
                self.origins.push((kind, line));
            }
        }
        if word.starts_with("B32") {
            self.note(card.head, "each three-node beam is read as two straight beams", "refine where it is curved");
        }
        let elements = (first..self.structure.elements.len()).collect();
        card.value("ELSET").map_or(Ok(()), |name| self.extend_set(Member::Element, name, elements))
    }

    fn read_set(&mut self, card: Card, member: Member) -> Result<()> {
        card.allow(&[card.keyword, "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"])?;
        let scope = match card.value("INSTANCE") {
            None => &self.scope,
            Some(name) => self.instances.get(&name.name()).ok_or_else(|| {
                name.flaw(format!("there is no instance {}", name.name()), "name one of the assembly's instances")
            })?,
        };
        let mut members = Vec::new();
        if let (Member::Node, Some(set)) = (member, card.value("ELSET")) {
            members = self.nodes_of(&self.members_in(scope, Member::Element, set)?);
        }
        let generates = card.value("GENERATE").is_some();
        for line in card.lines() {
            if generates {
                members.extend(self.generate(scope, member, line)?);
            } else {
                for field in line.fields().filter(|field| !field.is_empty()) {
                    members.extend(self.members_in(scope, member, field)?);
                }
            }
        }
        self.extend_set(member, card.required(card.keyword)?, members)
    }

    /// The numbering may have gaps.
    fn generate(&self, scope: &Scope, member: Member, line: Piece) -> Result<Vec<usize>> {
        let [first, last, step] = line.split(2, "the first number, the last, and the step")?;
        let (first, last, step) = (first.label()?, last.label()?, if step.is_empty() { 1 } else { step.label()? });
        if step == 0 || last < first {
            return line.refuse("this range does not rise", "give the first number, the last, and a step of 1 or more");
        }
        let labels = &scope.labels[member as usize];
        let count = ((last - first) / step).min(labels.len() as u64) as usize;
        self.spend(32 * count, line)?;
        let found: Vec<_> = if count < labels.len() {
            (first..=last).step_by(step as usize).filter_map(|label| labels.get(&label)).collect()
        } else {
            let is_within = |label: &u64| (first..=last).contains(label) && (label - first).is_multiple_of(step);
            labels.iter().filter(|entry| is_within(entry.0)).map(|entry| entry.1).collect()
        };
        if found.is_empty() {
            return line.refuse(format!("there is no {} from {first} to {last}", member.name()), "correct the range");
        }
        Ok(found.into_iter().cloned().flatten().collect())
    }

    fn extend_set(&mut self, member: Member, name: Piece, mut members: Vec<usize>) -> Result<()> {
        let sets = if member == Member::Node { &mut self.structure.node_sets } else { &mut self.element_sets };
        let set = sets.entry(self.scope.qualify(name)).or_default();
        tidy(&mut members);
        let is_in_order = members.is_empty() || set.last() < members.first();
        set.extend(members);
        if is_in_order {
            return Ok(());
        }
        tidy(set);
        let size = set.len();
        self.spend(size, name)
    }

    pub(super) fn nodes_of(&self, elements: &[usize]) -> Vec<usize> {
        let mut nodes = elements.iter().flat_map(|&element| &self.structure.elements[element].nodes).copied().collect();
        tidy(&mut nodes);
        nodes
    }

    /// What a number, a set's name or `INSTANCE.NUMBER` stands for.
    fn members_in(&self, scope: &Scope, member: Member, field: Piece) -> Result<Vec<usize>> {
        if let Ok(label) = field.text.parse() {
            return Ok(scope.find(member, label, field)?.collect());
        }
        let sets = if member == Member::Node { &self.structure.node_sets } else { &self.element_sets };
        let name = scope.qualify(field);
        if let Some(set) = sets.get(&name) {
            self.spend(32 * set.len(), field)?;
            return Ok(set.clone());
        }
        match name.rsplit_once('.').and_then(|(instance, label)| self.instances.get(instance).zip(label.parse().ok())) {
            Some((scope, label)) => Ok(scope.find(member, label, field)?.collect()),
            None => field.refuse(format!("there is no {} set `{name}`", member.name()), choices(sets.keys())),
        }
    }

    /// One or more.
    pub(super) fn members(&self, member: Member, field: Piece) -> Result<Vec<usize>> {
        let members = self.members_in(&self.scope, member, field)?;
        if members.is_empty() {
            return field.refuse(format!("the set {} is empty", field.name()), format!("list its {}s", member.name()));
        }
        Ok(members)
    }

    pub(super) fn node(&self, field: Piece) -> Result<usize> {
        if let Ok(label) = field.text.parse() {
            return Ok(self.scope.find(Member::Node, label, field)?.start);
        }
        match self.members(Member::Node, field)?[..] {
            [node] => Ok(node),
            _ => field.refuse(format!("the set {} has several nodes", field.name()), "name a single node here"),
        }
    }

    /// The face that a label such as `S2` or `P2` names.
    pub(super) fn face(&self, element: usize, label: Piece) -> Result<usize> {
        let number = label.word().get(1..).and_then(|digit| digit.parse::<usize>().ok());
        match (self.origins[element].0, number) {
            (Kind::Continuum { shape, .. }, Some(number)) if (1..=shape.faces().len()).contains(&number) => {
                Ok(number - 1)
            }
            _ => label.refuse(
                format!("element {} has no face `{}`", self.structure.elements[element].name, label.text),
                "number a face of a solid or an edge of a triangle; load a beam with PX, PY or PZ",
            ),
        }
    }

    pub(super) fn read_surfaces(&mut self, cards: &[Card]) -> Result<()> {
        for card in with_keyword(cards, &["SURFACE"]) {
            card.allow(&["NAME", "TYPE=ELEMENT", "TYPE=NODE", "INTERNAL"])?;
            let name = self.scope.qualify(card.required("NAME")?);
            let mut surface = self.surfaces.swap_remove(&name).unwrap_or_default();
            let has_nodes = card.value("TYPE").is_some_and(|kind| kind.word() == "NODE");
            for line in card.lines() {
                if has_nodes {
                    let [nodes, _area] = line.split(1, "a node or a node set")?;
                    surface.nodes.extend(self.members(Member::Node, nodes)?);
                    continue;
                }
                let [elements, label] = line.split(2, "an element or an element set, and a face such as S1")?;
                for element in self.members(Member::Element, elements)? {
                    let face = self.face(element, label)?;
                    surface.faces.push((element, face));
                    if let Kind::Continuum { shape, .. } = self.origins[element].0 {
                        let nodes = &self.structure.elements[element].nodes;
                        surface.nodes.extend(shape.faces()[face].iter().map(|&i| nodes[i]));
                    }
                }
            }
            tidy(&mut surface.faces);
            tidy(&mut surface.nodes);
            // So that a model file can name the surface as an interface.
            self.structure.node_sets.entry(name.clone()).or_insert_with(|| surface.nodes.clone());
            self.surfaces.insert(name, surface);
        }
        Ok(())
    }

    pub(super) fn surface(&self, field: Piece) -> Result<&Surface> {
        let name = self.scope.qualify(field);
        let Some(surface) = self.surfaces.get(&name) else {
            return field.refuse(format!("there is no surface `{name}`"), choices(self.surfaces.keys()));
        };
        self.spend(32 * surface.nodes.len(), field)?;
        Ok(surface)
    }
}

/// The remedy for an unknown name.
pub fn choices<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = if names.len() > 12 { ", …" } else { "" };
    match names.take(12).map(String::as_str).collect::<Vec<_>>().join(", ") {
        list if list.is_empty() => "define it".to_owned(),
        list => format!("define it, or use one of {list}{more}"),
    }
}
