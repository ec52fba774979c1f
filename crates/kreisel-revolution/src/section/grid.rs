//! A section's mesh, checked and made uniform: quadratic, counterclockwise, and with no point that is not a node.

use super::{Element, MAX_SECTION_ELEMENTS, SectionMesh};
use crate::faults::{check_material, within};
use crate::plane::{COINCIDENT, between, bounds, describe, distance, is_finite, unreached};
use crate::{Fault, SectionPoint};
use std::array::from_fn;
use std::collections::HashMap;

pub(super) struct Grid {
    pub points: Vec<SectionPoint>,
    pub elements: Vec<Element>,
    /// The box round each element, with a margin.
    pub boxes: Vec<[SectionPoint; 2]>,
    /// The sides that belong to one element only, each with that element.
    pub boundary: Vec<(usize, [usize; 3])>,
    pub tolerance: f64,
}

fn describe_element(index: usize, first: SectionPoint) -> String {
    format!("element {} near {}", index + 1, describe(first))
}

impl Grid {
    pub fn new(mesh: &SectionMesh) -> Result<Self, Fault> {
        check(mesh)?;
        let used = mesh.elements.iter().flat_map(|element| &element.0);
        let [low, high] = bounds(used.map(|&node| mesh.points[node]));
        let tolerance = COINCIDENT * distance(low, high);
        let mut grid =
            Self { points: Vec::new(), elements: Vec::new(), boxes: Vec::new(), boundary: Vec::new(), tolerance };
        grid.take_elements(mesh)?;
        grid.connect()?;
        Ok(grid)
    }

    fn add_point(&mut self, [r, z]: SectionPoint) -> usize {
        self.points.push([if r.abs() <= self.tolerance { 0.0 } else { r }, z]);
        self.points.len() - 1
    }

    fn take_elements(&mut self, mesh: &SectionMesh) -> Result<(), Fault> {
        let (mut numbers, mut lists) = (vec![None; mesh.points.len()], Vec::new());
        let mut middles = HashMap::new();
        let key = |nodes: &[usize], count: usize, k: usize| {
            let (a, b) = (nodes[k], nodes[(k + 1) % count]);
            [a.min(b), a.max(b)]
        };
        for (index, (nodes, _)) in mesh.elements.iter().enumerate() {
            let number = |&node: &usize| *numbers[node].get_or_insert_with(|| self.add_point(mesh.points[node]));
            let nodes: Vec<usize> = nodes.iter().map(number).collect();
            let count = if matches!(nodes.len(), 3 | 6) { 3 } else { 4 };
            for (k, &middle) in nodes[count..].iter().take(count).enumerate() {
                if *middles.entry(key(&nodes, count, k)).or_insert(middle) != middle {
                    let element = describe_element(index, self.points[middle]);
                    let message = format!("{element} and its neighbour have different middle nodes");
                    return Err(Fault::new(message, "merge the nodes that coincide"));
                }
            }
            lists.push((count, nodes));
        }
        for (index, (count, mut nodes)) in lists.into_iter().enumerate() {
            for k in nodes.len() - count..count {
                let ends = key(&nodes, count, k);
                let middle = between(ends.map(|node| self.points[node]), 0.5);
                nodes.push(*middles.entry(ends).or_insert_with(|| self.add_point(middle)));
            }
            if nodes.len() == 8 {
                // Where the element of 8 nodes has its centre.
                let share = |k: usize, c: usize| self.points[nodes[k]][c] * if k < 4 { -0.25 } else { 0.5 };
                let centre = from_fn(|c| (0..8).map(|k| share(k, c)).sum());
                nodes.push(self.add_point(centre));
            }
            let places = nodes.iter().map(|&node| self.points[node]).collect();
            self.add_element(index, Element { nodes, places, material: mesh.elements[index].1 })?;
        }
        Ok(())
    }

    fn add_element(&mut self, index: usize, mut element: Element) -> Result<(), Fault> {
        if let Some(&point) = element.places.iter().find(|point| point[0] < 0.0) {
            let message = format!("the section crosses the axis: it has a node at {}", describe(point));
            return Err(Fault::new(message, "mesh only the half with r ≥ 0"));
        }
        let (count, area) = (element.corner_count(), element.station(element.centre()).determinant);
        if area < 0.0 {
            element.nodes[1..count].reverse();
            element.nodes[count..2 * count].reverse();
            element.places = element.nodes.iter().map(|&node| self.points[node]).collect();
        }
        let longest = element.side_lengths().fold(0.0, f64::max);
        let has_volume = element.quadrature().iter().all(|(station, volume)| *volume > 0.0 && station.at[0] > 0.0);
        if !(has_volume && area.abs() > 1e-9 * longest * longest && element.evenness() > 1e-6) {
            let message = format!("{} has no area or folds over", describe_element(index, element.places[0]));
            return Err(Fault::new(message, "check the order of its nodes, or use smaller elements there"));
        }
        let [low, high] = bounds(element.places.iter().copied());
        self.boxes.push([low.map(|x| x - 0.15 * longest), high.map(|x| x + 0.15 * longest)]);
        self.elements.push(element);
        Ok(())
    }

    /// Finds the boundary, and refuses elements that overlap or that share no side with the rest.
    fn connect(&mut self) -> Result<(), Fault> {
        let sides: Vec<(usize, [usize; 3])> = (self.elements.iter().enumerate())
            .flat_map(|(index, element)| element.sides().map(move |side| (index, side.map(|k| element.nodes[k]))))
            .collect();
        let mut owners = HashMap::new();
        for &(index, [from, middle, to]) in &sides {
            if let Some(other) = owners.insert([from, to], index) {
                let place = describe(self.points[middle]);
                let message = format!("elements {} and {} overlap at {place}", other + 1, index + 1);
                return Err(Fault::new(message, "mesh each area once"));
            }
        }
        let mut links = Vec::new();
        for (index, side) in sides {
            match owners.get(&[side[2], side[0]]) {
                Some(&other) => links.push([index, other]),
                None => self.boundary.push((index, side)),
            }
        }
        let Some(apart) = unreached(self.elements.len(), &links) else { return Ok(()) };
        let [first, other] = [0, apart].map(|index| describe_element(index, self.elements[index].places[0]));
        Err(Fault::new(
            format!("the section is in separate pieces: nothing joins {other} to {first}"),
            "let the pieces share sides and their nodes, or make each a body of its own",
        ))
    }
}

fn check(mesh: &SectionMesh) -> Result<(), Fault> {
    if !(1..=MAX_SECTION_ELEMENTS).contains(&mesh.elements.len()) {
        let message = format!("the section has {} elements", mesh.elements.len());
        return Err(Fault::new(message, format!("give 1 to {MAX_SECTION_ELEMENTS} triangles or quadrilaterals")));
    }
    for (index, (nodes, material)) in mesh.elements.iter().enumerate() {
        let name = || format!("element {}", index + 1);
        check_material(*material).map_err(|fault| within(&name(), fault))?;
        if !matches!(nodes.len(), 3 | 4 | 6 | 8 | 9) {
            let remedy = "give triangles of 3 or 6 nodes, and quadrilaterals of 4, 8 or 9";
            return Err(Fault::new(format!("{} has {} nodes", name(), nodes.len()), remedy));
        }
        if !nodes.iter().all(|&node| mesh.points.get(node).is_some_and(|point| is_finite(*point))) {
            return Err(Fault::new(format!("{} has a node that is missing or not finite", name()), "give its place"));
        }
    }
    Ok(())
}
