//! What a model file puts on the nodes of a mesh: couplings, masses, springs, supports and loads.

use super::members::COINCIDENT;
use crate::Result;
use crate::elastic::{Case, FrequencyStep};
use crate::file::document::{Item, Value};
use crate::file::elastic_keys::{self as keys, COUPLINGS};
use crate::file::units::{ACCELERATION, ANGLE, ANGULAR_SPEED, FORCE, LENGTH, MASS, TORQUE};
use crate::read::Reader;
use crate::read::formula::Scope;
use indexmap::IndexMap;
use kreisel_fem::{Bond, Coupling, DIRECTIONS, Element, Field, LoadCase, Point, Property, Structure, describe};
use kreisel_multibody::{Mat3, Vec3};

/// A part while it is being read.
#[derive(Default)]
pub(super) struct Draft {
    pub structure: Structure,
    pub is_in_si: bool,
    pub cases: Vec<Case>,
    pub frequency_step: Option<FrequencyStep>,
    /// The node of each.
    pub markers: IndexMap<String, usize>,
}

pub(in crate::read) fn listed<'a>(table: &'a Item, key: &str) -> Result<&'a [Item]> {
    Ok(table.get(key).map(Item::list).transpose()?.unwrap_or_default())
}

/// Those under the key `directions`; all where it is absent.
pub(in crate::read) fn chosen_directions(table: &Item, names: &[&str; 6]) -> Result<[bool; 6]> {
    let mut chosen = [table.get("directions").is_none(); 6];
    listed(table, "directions")?.iter().try_for_each(|item| item.choice(names).map(|k| chosen[k] = true))?;
    Ok(chosen)
}

/// The one node at a point. A node of an element goes before a coupling's.
pub(super) fn node_at(structure: &Structure, point: Point, item: &Item) -> Result<usize> {
    let (distance, is_carried) = (|node: &usize| (structure.points[*node] - point).length(), structure.carried_nodes());
    let reach = COINCIDENT * structure.size();
    let mut near: Vec<usize> = (0..structure.points.len()).filter(|node| distance(node) <= reach).collect();
    if near.iter().any(|&node| is_carried[node]) {
        near.retain(|&node| is_carried[node]);
    }
    match near[..] {
        [node] => Ok(node),
        [a, b, ..] => Err(item
            .error(format!(
                "the nodes {} and {} are both at {}",
                structure.node_names[a],
                structure.node_names[b],
                describe(point)
            ))
            .help("name the one that is meant, by its number in quotes or by a set")),
        [] => {
            let nearest = (0..structure.points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let nearest =
                nearest.map_or_else(String::new, |node| format!("; the nearest is {}", structure.describe_node(node)));
            Err(item
                .error(format!("the mesh has no node at {}{nearest}", describe(point)))
                .help("move the point to a node; a marker or a mass can also be coupled to `nodes`"))
        }
    }
}

impl Reader<'_> {
    /// One or more: those of a marker, a set, a node's name, a point or a box.
    fn nodes(&mut self, scope: Scope, item: &Item, draft: &Draft) -> Result<Vec<usize>> {
        let structure = &draft.structure;
        let nodes = match &item.value {
            Value::Text(name) => {
                let single = draft.markers.get(name).map(|&node| vec![node]);
                let named = || {
                    structure.node_names.iter().position(|own| own.eq_ignore_ascii_case(name)).map(|node| vec![node])
                };
                single.or_else(|| structure.node_sets.get(&name.to_uppercase()).cloned()).or_else(named).ok_or_else(
                    || {
                        item.error(format!("`{name}` is no marker, set or node of the mesh"))
                            .help("give a point [x, y, z], or a box { from, to }")
                            .suggest(name, draft.markers.keys().chain(structure.node_sets.keys()).map(String::as_str))
                    },
                )?
            }
            Value::Table(_) => {
                let ([low, high], reach) =
                    (item.check(&keys::REGION).and_then(|_| self.corners(scope, item))?, COINCIDENT * structure.size());
                let is_inside = |point: Point| (0..3).all(|i| (low[i] - reach..=high[i] + reach).contains(&point[i]));
                let is_carried = structure.carried_nodes();
                (0..is_carried.len()).filter(|&node| is_carried[node] && is_inside(structure.points[node])).collect()
            }
            _ => vec![node_at(structure, self.point(scope, item)?, item)?],
        };
        let [low, high] = structure.bounds().map(describe);
        (!nodes.is_empty())
            .then_some(nodes)
            .ok_or_else(|| item.error("this holds no nodes").help(format!("the mesh reaches from {low} to {high}")))
    }

    fn node(&mut self, scope: Scope, item: &Item, draft: &Draft) -> Result<usize> {
        match self.nodes(scope, item, draft)?[..] {
            [node] => Ok(node),
            _ => Err(item.error("this needs one node, but has several").help("couple a marker to them, and name that")),
        }
    }

    /// The node that a point, or a table with `at` and `nodes`, stands for. It is made where they call for a coupling.
    pub(super) fn attach(&mut self, scope: Scope, name: &str, item: &Item, draft: &mut Draft) -> Result<usize> {
        let Some(selection) = item.get("nodes") else {
            item.forbid(&["coupling"], "without `nodes`")?;
            let at = if item.is_table() { item.require("at")? } else { item };
            return node_at(&draft.structure, self.point(scope, at)?, at);
        };
        let nodes = self.nodes(scope, selection, draft)?;
        let structure = &mut draft.structure;
        let at = item.get("at").map_or_else(|| Ok(structure.centre_of(&nodes)), |at| self.point(scope, at))?;
        if nodes.len() == 1 && (structure.points[nodes[0]] - at).length() <= COINCIDENT * structure.size() {
            return Ok(nodes[0]);
        }
        let is_rigid =
            item.get("coupling").map_or(Ok(nodes.len() == 1), |choice| choice.choice(COUPLINGS).map(|k| k == 1))?;
        let (reference, bond) = (
            structure.add_node(name.to_owned(), at),
            if is_rigid { Bond::Rigid([true; 6]) } else { Bond::Distributing },
        );
        structure.couplings.push(Coupling { name: name.to_owned(), reference, nodes, bond });
        Ok(reference)
    }

    pub(super) fn read_attachments(&mut self, scope: Scope, part: &Item, draft: &mut Draft) -> Result<()> {
        let add = |structure: &mut Structure, name: String, property: Property, nodes: Vec<usize>| {
            let property = structure.add_property(property);
            structure.elements.push(Element { name, property, nodes });
        };
        let mut elements = Vec::new();
        for (item, name) in listed(part, "masses")?.iter().zip((1..).map(|k| format!("mass{k}"))) {
            item.check(&keys::POINT_MASS)?;
            let (node, mut inertia) = (self.attach(scope, &name, item, draft)?, Mat3::ZERO);
            if let Some(given) = item.get("inertia") {
                let tensor = self.tensor(scope, given)?;
                for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
                    inertia.0[i].0[j] = self.fix(given, tensor[i][j])?;
                }
            }
            elements.push((
                name,
                Property::Mass { mass: self.magnitude(scope, item.require("mass")?, MASS)?, inertia },
                vec![node],
            ));
        }
        for (item, name) in listed(part, "springs")?.iter().zip((1..).map(|k| format!("spring{k}"))) {
            item.check(&keys::NODE_SPRING)?;
            let nodes = ["from", "to"]
                .iter()
                .filter_map(|key| item.get(key))
                .map(|end| self.node(scope, end, draft))
                .collect::<Result<Vec<_>>>()?;
            let direction = if nodes.len() == 1 { Some(item.require("direction")?) } else { item.get("direction") };
            let direction = direction.map(|item| item.choice(&DIRECTIONS)).transpose()?;
            let dimension = if direction >= Some(3) { TORQUE / ANGLE } else { FORCE / LENGTH };
            let stiffness = self.magnitude(scope, item.require("stiffness")?, dimension)?;
            elements.push((name, Property::Spring { stiffness, directions: direction.map(|k| [k; 2]) }, nodes));
        }
        // Only now, so that no box takes in the node of an earlier mass.
        elements.into_iter().for_each(|(name, property, nodes)| add(&mut draft.structure, name, property, nodes));
        Ok(())
    }

    /// They hold in a deck's steps too.
    pub(super) fn read_supports(&mut self, scope: Scope, part: &Item, draft: &mut Draft) -> Result<()> {
        let mut supports = Vec::new();
        let mut hold = |nodes: &[usize], held: [bool; 6]| {
            supports
                .extend(nodes.iter().flat_map(|&node| (0..6).filter(move |&k| held[k]).map(move |k| ((node, k), 0.0))));
        };
        for item in listed(part, "supports")? {
            item.check(&keys::SUPPORT)?;
            hold(&self.nodes(scope, item.require("nodes")?, draft)?, chosen_directions(item, &DIRECTIONS)?);
        }
        let is_carried = draft.structure.carried_nodes();
        hold(
            &(0..is_carried.len()).filter(|&node| is_carried[node]).collect::<Vec<_>>(),
            chosen_directions(part, &DIRECTIONS)?.map(|moves| !moves),
        );
        let of_steps = draft
            .cases
            .iter_mut()
            .map(|case| &mut case.supports)
            .chain(draft.frequency_step.as_mut().map(|step| &mut step.supports));
        of_steps.chain([&mut draft.structure.supports]).for_each(|own| own.extend(&supports));
        Ok(())
    }

    /// Force and torque.
    pub(super) fn wrench(&mut self, scope: Scope, item: &Item) -> Result<[f64; 6]> {
        item.check(&keys::NODE_LOAD)?;
        let [force, torque] = [("force", FORCE), ("torque", TORQUE)].map(|(key, dimension)| {
            item.get(key).map_or(Ok([0.0; 3]), |vector| self.numbers::<3>(scope, vector, dimension))
        });
        let both = [force?, torque?];
        Ok(std::array::from_fn(|k| both[k / 3][k % 3]))
    }

    pub(super) fn read_load_cases(&mut self, scope: Scope, part: &Item, draft: &mut Draft) -> Result<()> {
        for (name, item) in part.entries("loads")? {
            item.check(&keys::LOAD_CASE)?;
            let mut vector = |key: &str, dimension| {
                item.get(key).map_or(Ok(Vec3::ZERO), |item| self.numbers(scope, item, dimension).map(Vec3))
            };
            let (gravity, spin) = (vector("gravity", ACCELERATION)?, vector("spin", ANGULAR_SPEED)?);
            let mut loads = LoadCase {
                field: Field { uniform: gravity, ..Field::centrifugal(Vec3::ZERO, spin) },
                ..LoadCase::default()
            };
            for load in listed(item, "forces")? {
                let (wrench, to) = (self.wrench(scope, load)?, load.require("to")?);
                let nodes = if load.get("torque").is_some() {
                    vec![self.node(scope, to, draft)?]
                } else {
                    self.nodes(scope, to, draft)?
                };
                for (&node, share) in nodes.iter().zip(draft.structure.shares(&nodes)) {
                    loads.forces.extend((0..6).filter(|&k| wrench[k] != 0.0).map(|k| ((node, k), share * wrench[k])));
                }
            }
            if draft.cases.iter().any(|case| case.name == name) {
                return Err(item.key_error(format!("the deck has a step `{name}` too")).help("rename one of them"));
            }
            draft.cases.push(Case {
                name: name.to_owned(),
                supports: draft.structure.supports.clone(),
                loads,
                is_nonlinear: false,
            });
        }
        Ok(())
    }
}
