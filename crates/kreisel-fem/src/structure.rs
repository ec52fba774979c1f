//! A mesh with all that belongs to it, in consistent units.

use crate::{Fault, Point, Section, Shape};
use indexmap::IndexMap;
use kreisel_numerics::sparse::Symmetric;
use kreisel_symbolic::{Mat3, Vec3};
use std::sync::Arc;

pub const MAX_NODES: usize = 3_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    pub youngs_modulus: f64,
    pub poissons_ratio: f64,
    pub density: f64,
}

impl Material {
    pub fn shear_modulus(&self) -> f64 {
        self.youngs_modulus / (2.0 + 2.0 * self.poissons_ratio)
    }

    pub fn check(self) -> Result<Self, Fault> {
        let wrong = |what: &str, value: f64, range: &str| Err(Fault::new(format!("{what} is {value}"), range));
        match self {
            _ if !(1e-50..1e50).contains(&self.youngs_modulus) => {
                wrong("Young's modulus", self.youngs_modulus, "give one above zero")
            }
            _ if !(0.0..1e50).contains(&self.density) => wrong("the density", self.density, "give zero or more"),
            _ if self.poissons_ratio <= -1.0 || self.poissons_ratio.is_nan() => {
                wrong("Poisson's ratio", self.poissons_ratio, "give one above −1")
            }
            _ => Ok(self),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variant {
    Full,
    Reduced,
    Incompatible,
}

/// A solid element, or a plane one in x and y.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Continuum {
    pub shape: Shape,
    pub variant: Variant,
    pub material: Material,
    /// Of a plane element.
    pub thickness: f64,
    pub is_plane_strain: bool,
    /// Integrates as CalculiX does: the mass at the points of the stiffness, and a 6-node wedge at two.
    pub follows_calculix: bool,
}

#[derive(Clone, Debug, PartialEq)]
#[allow(clippy::large_enum_variant)] // Elements share a few properties.
pub enum Property {
    Continuum(Continuum),
    /// The section's y axis is the part of `y_axis` across the beam.
    Beam {
        section: Section,
        material: Material,
        y_axis: Point,
        is_shear_rigid: bool,
    },
    Bar {
        area: f64,
        material: Material,
    },
    Mass {
        mass: f64,
        inertia: Mat3<f64>,
    },
    /// Between a direction of each of two nodes, or from one node to the frame; without directions, along their line.
    Spring {
        stiffness: f64,
        directions: Option<[usize; 2]>,
    },
}

#[derive(Clone, Debug)]
pub struct Element {
    pub name: String,
    pub property: usize,
    /// In the order of Abaqus.
    pub nodes: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Bond {
    /// The nodes follow the reference node in these of their directions.
    Rigid([bool; 6]),
    /// The reference node follows the mean motion of the nodes, weighted by area where they cover faces.
    Distributing,
}

#[derive(Clone, Debug)]
pub struct Coupling {
    pub name: String,
    pub reference: usize,
    pub nodes: Vec<usize>,
    pub bond: Bond,
}

/// A node and one of its six directions.
pub type Freedom = (usize, usize);

/// Matrices from another program, with the freedom of each row.
pub struct Given {
    pub freedoms: Vec<Freedom>,
    pub stiffness: Symmetric,
    pub mass: Symmetric,
}

#[derive(Clone, Default)]
pub struct Structure {
    pub points: Vec<Point>,
    pub node_names: Vec<String>,
    pub properties: Vec<Property>,
    pub elements: Vec<Element>,
    pub couplings: Vec<Coupling>,
    /// Each is Σ factor · displacement = 0.
    pub equations: Vec<Vec<(Freedom, f64)>>,
    /// Each with its displacement, which counts in static load cases only.
    pub supports: Vec<(Freedom, f64)>,
    pub given: Option<Arc<Given>>,
    /// By name in capitals.
    pub node_sets: IndexMap<String, Vec<usize>>,
}

impl Structure {
    pub fn add_node(&mut self, name: String, point: Point) -> usize {
        self.points.push(point);
        self.node_names.push(name);
        self.points.len() - 1
    }

    pub fn add_property(&mut self, property: Property) -> usize {
        self.properties.push(property);
        self.properties.len() - 1
    }

    /// The corners of the box around all nodes.
    pub fn bounds(&self) -> [Point; 2] {
        bounds(self.points.iter().copied())
    }

    /// The diagonal of that box, or 1 for a single point.
    pub fn size(&self) -> f64 {
        let [low, high] = self.bounds();
        Some((high - low).length()).filter(|size| *size > 0.0).unwrap_or(1.0)
    }

    /// Whether each node belongs to an element or to the given matrices.
    pub fn carried_nodes(&self) -> Vec<bool> {
        let mut is_carried = vec![false; self.points.len()];
        let given = self.given.iter().flat_map(|given| &given.freedoms).map(|freedom| &freedom.0);
        self.elements.iter().flat_map(|element| &element.nodes).chain(given).for_each(|&node| is_carried[node] = true);
        is_carried
    }

    pub fn describe_node(&self, node: usize) -> String {
        format!("node {} at {}", self.node_names[node], describe(self.points[node]))
    }

    pub fn describe_freedom(&self, (node, direction): Freedom) -> String {
        format!("direction {} of {}", crate::DIRECTIONS[direction], self.describe_node(node))
    }

    /// Bytes that differ between any two structures that behave differently.
    pub fn fingerprint(&self, take: &mut dyn FnMut(&[u8])) {
        self.points.iter().flat_map(|point| point.0).for_each(|x| take(&x.to_le_bytes()));
        for element in &self.elements {
            [element.property, element.nodes.len()]
                .iter()
                .chain(&element.nodes)
                .for_each(|&i| take(&(i as u64).to_le_bytes()));
        }
        take(format!("{:?}", (&self.properties, &self.couplings, &self.equations, &self.supports)).as_bytes());
        if let Some(given) = &self.given {
            take(format!("{:?}", given.freedoms).as_bytes());
            for (i, j, value) in given.stiffness.entries().chain(given.mass.entries()) {
                take([i as u64, j as u64, value.to_bits()].map(u64::to_le_bytes).as_flattened());
            }
        }
    }
}

pub fn bounds(points: impl Iterator<Item = Point> + Clone) -> [Point; 2] {
    [f64::min, f64::max].map(|pick| Vec3([0, 1, 2].map(|i| points.clone().map(|p| p[i]).reduce(pick).unwrap_or(0.0))))
}

/// To six digits of the largest component.
pub fn describe(point: Point) -> String {
    let scale = 10_f64.powi(5 - kreisel_numerics::largest(point.0).max(1e-9).log10().floor() as i32);
    let [x, y, z] = point.0.map(|x| (x * scale).round() / scale + 0.0);
    format!("({x}, {y}, {z})")
}
