//! Which directions of which nodes can move, and their numbers.

use crate::{Bond, Fault, Freedom, MAX_NODES, Point, Structure};

const ABSENT: u32 = u32::MAX;

/// Numbered node by node.
pub(crate) struct Freedoms {
    numbers: Vec<[u32; 6]>,
    pub list: Vec<Freedom>,
    /// Whether an element or a given matrix acts on it. The others belong to couplings and equations alone.
    pub is_carried: Vec<bool>,
}

impl Freedoms {
    pub fn new(structure: &Structure) -> Result<Self, Fault> {
        check(structure)?;
        let mut is_carried = vec![[false; 6]; structure.points.len()];
        for &(node, direction) in structure.given.iter().flat_map(|given| &given.freedoms) {
            if std::mem::replace(&mut is_carried[node][direction], true) {
                let message =
                    format!("the matrices have two rows for {}", structure.describe_freedom((node, direction)));
                return Err(Fault::new(message, "check their node map"));
            }
        }
        for element in &structure.elements {
            for (node, direction) in structure.freedoms_of(element) {
                *is_carried[node].get_mut(direction).ok_or_else(|| missing(&format!("element {}", element.name)))? =
                    true;
            }
        }
        let mut exists = is_carried.clone();
        for coupling in &structure.couplings {
            exists[coupling.reference] = [true; 6];
            if let Bond::Rigid(directions) = coupling.bond {
                for &node in coupling.nodes.iter().filter(|&&node| is_carried[node] == [false; 6]) {
                    (0..6).for_each(|direction| exists[node][direction] |= directions[direction]);
                }
            }
        }
        for &((node, direction), _) in structure.equations.iter().flatten() {
            if !exists[node][direction] && is_carried[node] != [false; 6] {
                let message = format!(
                    "an equation names {}, which its elements lack",
                    structure.describe_freedom((node, direction))
                );
                return Err(Fault::new(message, "the nodes of solids and bars have no rotations: use a coupling"));
            }
            exists[node][direction] = true;
        }
        let all = (0..exists.len()).flat_map(|node| (0..6).map(move |direction| (node, direction)));
        let list: Vec<Freedom> = all.filter(|&(node, direction)| exists[node][direction]).collect();
        let mut numbers = vec![[ABSENT; 6]; exists.len()];
        list.iter().zip(0..).for_each(|(&(node, direction), number)| numbers[node][direction] = number);
        Ok(Self {
            numbers,
            is_carried: list.iter().map(|&(node, direction)| is_carried[node][direction]).collect(),
            list,
        })
    }

    pub fn number(&self, (node, direction): Freedom) -> Option<usize> {
        self.numbers.get(node)?.get(direction).filter(|number| **number != ABSENT).map(|&number| number as usize)
    }
}

/// The motion in a direction at the end of an arm, from a unit of each of the six rigid motions at its start.
pub(crate) fn rigid_row(arm: Point, direction: usize) -> [f64; 6] {
    std::array::from_fn(|motion| match (direction, motion) {
        (0..3, 3..6) => Point::unit(motion - 3).cross(arm)[direction],
        _ => f64::from(direction == motion),
    })
}

/// What makes a rotation comparable with a displacement, in a body of this size.
pub(crate) fn lever(direction: usize, size: f64) -> f64 {
    if direction < 3 { 1.0 } else { size }
}

fn missing(what: &str) -> Fault {
    Fault::new(format!("{what} refers to a node, direction or property that does not exist"), "check its numbers")
}

fn check(structure: &Structure) -> Result<(), Fault> {
    let count = structure.points.len();
    if count > MAX_NODES {
        return Err(Fault::new(format!("the part has {count} nodes"), format!("use at most {MAX_NODES}")));
    }
    if structure.elements.is_empty() && structure.given.as_ref().is_none_or(|given| given.freedoms.is_empty()) {
        return Err(Fault::new("the part has no elements", "give it elements or matrices"));
    }
    if let Some(node) = structure.points.iter().position(|point| !point.0.iter().all(|x| x.abs() < 1e50)) {
        return Err(Fault::new(
            format!("node {} is at no finite place", structure.node_names[node]),
            "check its coordinates",
        ));
    }
    let exists = |&(node, direction): &Freedom| node < count && direction < 6;
    for element in &structure.elements {
        if element.property >= structure.properties.len() || element.nodes.iter().any(|&node| node >= count) {
            return Err(missing(&format!("element {}", element.name)));
        }
    }
    for coupling in &structure.couplings {
        if coupling.nodes.iter().chain([&coupling.reference]).any(|&node| node >= count) {
            return Err(missing(&format!("`{}`", coupling.name)));
        }
        if coupling.nodes.is_empty() {
            return Err(Fault::new(format!("`{}` couples no nodes", coupling.name), "give it nodes of the mesh"));
        }
    }
    if !structure.equations.iter().flatten().all(|(freedom, factor)| exists(freedom) && factor.is_finite()) {
        return Err(missing("an equation"));
    }
    if let Some(given) = &structure.given {
        if !given.freedoms.iter().all(exists)
            || [&given.stiffness, &given.mass].map(|matrix| matrix.size()) != [given.freedoms.len(); 2]
        {
            return Err(missing("a row of the matrices"));
        }
        if let Some(row) = given.mass.diagonal().iter().position(|mass| *mass < 0.0) {
            let message = format!("the mass in {} is negative", structure.describe_freedom(given.freedoms[row]));
            return Err(Fault::new(message, "check the mass matrix"));
        }
    }
    Ok(())
}
