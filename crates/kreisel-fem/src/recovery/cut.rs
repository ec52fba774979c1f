//! The force and torque across a cut, as the sum of the nodal forces of the elements on one side.
//!
//! An element belongs to the side of its centre, so the cut follows the faces nearest the plane. Loads, couplings
//! and point masses at the cut's nodes count to the side of the normal; at the part's end they count as outside it.

use super::Recovery;
use crate::{Element, Fault, Point, Property, Structure, describe};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::Mat3;

struct Plane<'a> {
    structure: &'a Structure,
    point: Point,
    normal: Point,
    /// For each node, the elements that can carry a force away from it.
    users: Vec<Vec<usize>>,
}

fn carries(structure: &Structure, element: &Element) -> bool {
    let property = &structure.properties[element.property];
    !matches!(property, Property::Mass { .. } | Property::Spring { directions: Some(_), .. })
}

impl<'a> Plane<'a> {
    fn new(structure: &'a Structure, point: Point, normal: Point) -> Self {
        let mut users = vec![Vec::new(); structure.points.len()];
        for (index, element) in structure.elements.iter().enumerate().filter(|entry| carries(structure, entry.1)) {
            element.nodes.iter().for_each(|&node| users[node].push(index));
        }
        Self { structure, point, normal: normal.normalised(), users }
    }

    fn height(&self, node: usize) -> f64 {
        (self.structure.points[node] - self.point).dot(self.normal)
    }

    fn nodes(&self, element: usize) -> &[usize] {
        &self.structure.elements[element].nodes
    }

    /// Below this, heights near the element count as equal.
    fn tolerance(&self, element: usize) -> f64 {
        let [low, high] = crate::bounds(self.nodes(element).iter().map(|&node| self.structure.points[node]));
        1e-4 * (high - low).length()
    }

    fn is_ahead(&self, element: usize) -> bool {
        (self.structure.mean_of(self.nodes(element)) - self.point).dot(self.normal) > self.tolerance(element)
    }

    fn nearest(&self, nodes: impl Iterator<Item = usize>) -> Option<usize> {
        let distance = |node: &usize| (self.structure.points[*node] - self.point).length();
        nodes.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// If the part ends at this node and the plane is near, whether the part lies ahead.
    fn end_side(&self, node: usize) -> Option<bool> {
        let users = &self.users[node];
        let rises = users.iter().flat_map(|&element| self.nodes(element)).map(|&n| self.height(n) - self.height(node));
        let (low, high) = rises.fold((0.0, 0.0), |(low, high): (f64, f64), rise| (low.min(rise), high.max(rise)));
        let (tolerance, is_ahead) = (self.tolerance(users[0]), high > -low);
        let is_end = high.min(-low) <= tolerance && high - low > 2.0 * tolerance;
        let is_near = self.height(node).abs() < 0.5 * (high - low);
        (is_end && is_near && users.iter().all(|&element| self.is_ahead(element) == is_ahead)).then_some(is_ahead)
    }

    /// Which nodes make the section, and on which side to sum the forces.
    fn section(&self) -> Option<(Vec<bool>, bool)> {
        let is_ahead: Vec<bool> = (0..self.structure.elements.len()).map(|element| self.is_ahead(element)).collect();
        let is_between = |node: usize| self.users[node].iter().any(|&e| is_ahead[e] != is_ahead[self.users[node][0]]);
        let nearest = self.nearest((0..self.users.len()).filter(|&node| !self.users[node].is_empty()))?;
        let end = self.end_side(nearest);
        let start = match end {
            Some(_) => nearest,
            None => self.nearest((0..self.users.len()).filter(|&node| is_between(node)))?,
        };
        let (mut is_in, mut open) = (vec![false; self.users.len()], vec![start]);
        is_in[start] = true;
        while let Some(node) = open.pop() {
            // Only a continuum has more than two nodes, and makes a section of several.
            for &element in self.users[node].iter().filter(|&&element| self.nodes(element).len() > 2) {
                let tolerance = self.tolerance(element);
                for &next in self.nodes(element) {
                    let is_on_end = end.is_some() && (self.height(next) - self.height(start)).abs() <= tolerance;
                    if !is_in[next] && (is_on_end || is_between(next)) {
                        is_in[next] = true;
                        open.push(next);
                    }
                }
            }
        }
        Some((is_in, end == Some(true)))
    }
}

impl Recovery {
    /// The nearest node of the section that [`Self::cut`] takes, if the point lies further from it than the elements
    /// at that section are wide.
    pub fn distant_cut(&self, point: Point, normal: Point) -> Option<usize> {
        let (plane, points) = (Plane::new(&self.part.structure, point, normal), &self.part.structure.points);
        let (is_in, _) = plane.section()?;
        let nodes = (0..is_in.len()).filter(|&node| is_in[node]);
        let around = nodes.clone().flat_map(|node| &plane.users[node]).flat_map(|&element| plane.nodes(element));
        let [low, high] = crate::bounds(around.map(|&node| points[node]));
        plane.nearest(nodes).filter(|&node| (points[node] - point).length() > (high - low).length())
    }

    /// The force, and the torque about the point, that the side towards the normal puts on the other, through the
    /// connected section nearest the point: six rows over the state.
    pub fn cut(&self, point: Point, normal: Point) -> Result<Matrix, Fault> {
        let structure = &self.part.structure;
        if !(point.length() + normal.normalised().length()).is_finite() {
            return Err(Fault::new("the cut has no plane", "give a finite point, and a normal that is not zero"));
        }
        let (plane, carries) = (Plane::new(structure, point, normal), |element| carries(structure, element));
        let Some((is_in, side)) = plane.section() else {
            let message = format!("the plane through {} across {} cuts no elements", describe(point), describe(normal));
            return Err(Fault::new(message, "give a point of the mesh, and a normal along the member"));
        };
        let mut sum = Matrix::zeros(6, self.state_count());
        for (index, element) in structure.elements.iter().enumerate() {
            if !carries(element) || !element.nodes.iter().any(|&node| is_in[node]) || plane.is_ahead(index) != side {
                continue;
            }
            let freedoms = structure.freedoms_of(element);
            let resultant = Matrix::from_fn(6, freedoms.len(), |i, j| match freedoms[j] {
                (node, _) if !is_in[node] => 0.0,
                (node, direction @ 0..3) if i >= 3 => Mat3::crossing(structure.points[node] - point)[i - 3][direction],
                (_, direction) => f64::from(i == direction),
            });
            let forces = &resultant * &self.nodal_forces(index, &self.place(index));
            sum.add_scaled(if side { -1.0 } else { 1.0 }, &forces);
        }
        Ok(sum)
    }
}
