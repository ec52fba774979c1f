//! Meshes of lines and blocks, joined where their nodes meet.

use crate::{Continuum, Element, Fault, MAX_NODES, Point, Property, Shape, Structure, describe};
use kreisel_symbolic::Vec3;
use rustc_hash::FxHashMap;

/// A cell's corners count x, y and z as the bits 1, 2 and 4.
const BRICK: &[&[usize]] = &[&[0, 1, 3, 2, 4, 5, 7, 6]];
const WEDGES: &[&[usize]] = &[&[0, 1, 3, 4, 5, 7], &[0, 3, 2, 4, 7, 6]];
/// Around the cell's diagonal, so that neighbouring cells match.
const TETRAHEDRA: &[&[usize]] =
    &[&[0, 1, 3, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 6, 4, 7], &[0, 4, 5, 7], &[0, 5, 1, 7]];
const TRIANGLES: &[&[usize]] = &[&[0, 1, 3], &[0, 3, 2]];

pub struct Mesher<'a> {
    structure: &'a mut Structure,
    tolerance: f64,
    /// The nodes in each cube of a grid that is much wider than the tolerance.
    cubes: FxHashMap<[i64; 3], Vec<usize>>,
    next_name: u64,
}

impl<'a> Mesher<'a> {
    /// Nodes within the tolerance of each other become one, also with those that the structure has.
    pub fn new(structure: &'a mut Structure, tolerance: f64) -> Self {
        let last = structure.node_names.iter().filter_map(|name| name.parse::<u32>().ok()).max().unwrap_or(0);
        let (tolerance, next_name) = (tolerance.max(1e-100), u64::from(last) + 1);
        let mut mesher = Self { structure, tolerance, cubes: FxHashMap::default(), next_name };
        for node in 0..mesher.structure.points.len() {
            mesher.cubes.entry(mesher.cube(mesher.structure.points[node], 0.0)).or_default().push(node);
        }
        mesher
    }

    fn cube(&self, point: Point, shift: f64) -> [i64; 3] {
        point.0.map(|x| ((x + shift) / (16.0 * self.tolerance)).round() as i64)
    }

    /// The node at this place, which is added if there is none.
    pub fn node(&mut self, point: Point) -> usize {
        let [low, high] = [-self.tolerance, self.tolerance].map(|shift| self.cube(point, shift));
        let cubes = (low[0]..=high[0])
            .flat_map(|i| (low[1]..=high[1]).flat_map(move |j| (low[2]..=high[2]).map(move |k| [i, j, k])));
        let near = cubes.filter_map(|cube| self.cubes.get(&cube)).flatten().copied();
        near.filter(|&node| (self.structure.points[node] - point).length() <= self.tolerance).min().unwrap_or_else(
            || {
                let node = self.structure.add_node(self.next_name.to_string(), point);
                self.next_name += 1;
                self.cubes.entry(self.cube(point, 0.0)).or_default().push(node);
                node
            },
        )
    }

    fn check_room(&self, name: &str, nodes: f64) -> Result<(), Fault> {
        match self.structure.points.len() as f64 + nodes <= MAX_NODES as f64 {
            true => Ok(()),
            false => Err(Fault::new(format!("`{name}` takes the mesh beyond {MAX_NODES} nodes"), "use fewer elements")),
        }
    }

    fn add(&mut self, name: &str, number: usize, property: usize, points: &[Point]) -> Result<(), Fault> {
        let nodes: Vec<usize> = points.iter().map(|&point| self.node(point)).collect();
        if let Some(twice) = (1..nodes.len()).find(|&k| nodes[..k].contains(&nodes[k])) {
            let message = format!("an element of `{name}` has two nodes at {}", describe(points[twice]));
            return Err(Fault::new(message, "move its points apart, or use fewer elements"));
        }
        self.structure.elements.push(Element { name: format!("{name}.{number}"), property, nodes });
        Ok(())
    }

    /// Adds the nodes of the elements from `first` on to the set of this name, in the order of their use.
    fn name_nodes(&mut self, name: &str, first: usize) {
        let Structure { elements, node_sets, points, .. } = &mut *self.structure;
        let (set, mut is_new) = (node_sets.entry(name.to_uppercase()).or_default(), vec![true; points.len()]);
        set.iter().for_each(|&node| is_new[node] = false);
        let nodes = elements[first..].iter().flat_map(|element| &element.nodes);
        set.extend(nodes.filter(|&&node| std::mem::take(&mut is_new[node])));
    }

    /// An element from each point to the next.
    pub fn line(
        &mut self,
        points: &[Point],
        name: &str,
        mut property_of: impl FnMut(Point, Point) -> Property,
    ) -> Result<(), Fault> {
        if points.len() < 2 || !points.iter().all(|point| point.length().is_finite()) {
            return Err(Fault::new(format!("`{name}` is not a line"), "give two or more finite points"));
        }
        self.check_room(name, points.len() as f64)?;
        let first = self.structure.elements.len();
        for (k, ends) in points.windows(2).enumerate() {
            let property = property_of(ends[0], ends[1]);
            if self.structure.properties.last() != Some(&property) {
                self.structure.add_property(property);
            }
            self.add(name, k + 1, self.structure.properties.len() - 1, ends)?;
            self.structure.place(&self.structure.elements[first + k])?;
        }
        self.name_nodes(name, first);
        Ok(())
    }

    /// A box along the axes, divided into cells. Plane elements fill its side at the low z.
    pub fn block(
        &mut self,
        low: Point,
        high: Point,
        mut divisions: [usize; 3],
        name: &str,
        continuum: Continuum,
    ) -> Result<(), Fault> {
        let (shape, extent) = (continuum.shape, high - low);
        divisions[shape.dimension()..].fill(1);
        if !extent.length().is_finite() || (0..shape.dimension()).any(|i| extent[i] <= 0.0) {
            let message = format!("`{name}` from {} to {} is empty", describe(low), describe(high));
            return Err(Fault::new(message, "give a second corner that is higher in each direction"));
        }
        if divisions.contains(&0) {
            return Err(Fault::new(format!("`{name}` has no elements"), "give one or more in each direction"));
        }
        let steps = if shape.is_quadratic() { 2.0 } else { 1.0 };
        self.check_room(name, divisions[..shape.dimension()].iter().map(|&n| steps * n as f64 + 1.0).product())?;
        let pieces = match shape.linear() {
            Shape::Triangle3 => TRIANGLES,
            Shape::Tetrahedron4 => TETRAHEDRA,
            Shape::Wedge6 => WEDGES,
            _ => BRICK,
        };
        let (first, property) =
            (self.structure.elements.len(), self.structure.add_property(Property::Continuum(continuum)));
        let [nx, ny, nz] = divisions;
        for cell in 0..nx * ny * nz {
            let index = [cell % nx, cell / nx % ny, cell / (nx * ny)];
            let coordinate =
                |bits: usize, i: usize| low[i] + extent[i] * (index[i] + (bits >> i & 1)) as f64 / divisions[i] as f64;
            for (k, piece) in pieces.iter().enumerate() {
                let mut points: Vec<Point> =
                    piece.iter().map(|&bits| Vec3([0, 1, 2].map(|i| coordinate(bits, i)))).collect();
                for &[a, b] in shape.edges().iter().filter(|_| shape.is_quadratic()) {
                    points.push((points[a] + points[b]) * 0.5);
                }
                self.add(name, cell * pieces.len() + k + 1, property, &points)?;
            }
        }
        self.structure.place(&self.structure.elements[first])?;
        self.name_nodes(name, first);
        Ok(())
    }
}
