//! Elements at their places, with their matrices and loads over [`Structure::freedoms_of`].

mod beam;
mod link;
mod rules;
mod section;
mod shape;
mod slice;
mod solid;

pub use rules::gauss;
pub use section::{Section, von_mises};
pub use shape::Shape;
pub(crate) use solid::face_areas;

use crate::{Continuum, Element, Fault, Field, Freedom, Point, Property, Structure, describe};
use beam::Beam;
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::Mat3;
use link::Link;
use slice::Slice;
use solid::{Defect, Solid};

/// An element with its geometry and material.
pub struct Placed {
    pub(crate) kind: Kind,
    size: usize,
    slices: Vec<Slice>,
}

pub(crate) enum Kind {
    Solid(Solid),
    Beam(Box<Beam>),
    Link(Link),
    /// A point mass, or a spring in given directions.
    Constant(Matrix),
}

#[inline(always)]
fn outer(a: Point, b: Point) -> Mat3<f64> {
    Mat3([b * a[0], b * a[1], b * a[2]])
}

#[inline(always)]
fn scale(matrix: Mat3<f64>, factor: f64) -> Mat3<f64> {
    Mat3([matrix[0] * factor, matrix[1] * factor, matrix[2] * factor])
}

fn dense(matrix: &Mat3<f64>) -> Matrix {
    Matrix::from_fn(3, 3, |i, j| matrix[i][j])
}

/// The symmetric part of basisᵀ · matrix · basis.
fn congruent(matrix: &Matrix, basis: &Matrix) -> Matrix {
    let [symmetric, _] = basis.adjoint_times(&(matrix * basis)).symmetric_and_skew();
    symmetric
}

impl Structure {
    /// Node by node.
    pub fn freedoms_of(&self, element: &Element) -> Vec<Freedom> {
        let count = match &self.properties[element.property] {
            Property::Continuum(continuum) => continuum.shape.dimension(),
            Property::Beam { .. } => 6,
            Property::Mass { inertia, .. } if *inertia != Mat3::ZERO => 6,
            Property::Spring { directions: Some(directions), .. } => {
                return element.nodes.iter().copied().zip(*directions).collect();
            }
            _ => 3,
        };
        element.nodes.iter().flat_map(|&node| (0..count).map(move |direction| (node, direction))).collect()
    }

    pub fn place(&self, element: &Element) -> Result<Placed, Fault> {
        let points: Vec<Point> = element.nodes.iter().map(|&node| self.points[node]).collect();
        let placed = Placed::new(&self.properties[element.property], points);
        placed.map_err(|fault| {
            let place = element.nodes.first().map(|_| format!(" at {}", describe(self.mean_of(&element.nodes))));
            Fault {
                message: format!("element {}{} {}", element.name, place.unwrap_or_default(), fault.message),
                ..fault
            }
        })
    }

    pub(crate) fn mean_of(&self, nodes: &[usize]) -> Point {
        nodes.iter().fold(Point::ZERO, |sum, &node| sum + self.points[node] * (nodes.len() as f64).recip())
    }
}

/// The faults of these functions continue a sentence that names the element.
fn check_amount(name: &str, value: f64, may_be_zero: bool) -> Result<f64, Fault> {
    match (0.0..1e100).contains(&value) && (may_be_zero || value > 0.0) {
        true => Ok(value),
        false => Err(Fault::new(format!("has {name} of {value}"), "give one above zero")),
    }
}

fn of_material(fault: Fault) -> Fault {
    Fault { message: format!("has a material in which {}", fault.message), ..fault }
}

fn ends_of(points: &[Point]) -> Result<[Point; 2], Fault> {
    match (points[1] - points[0]).length() > 1e-12 * points[0].length() + 1e-50 {
        true => Ok([points[0], points[1]]),
        false => Err(Fault::new("has no length", "move its nodes apart, or merge them and remove it")),
    }
}

fn solid_of(continuum: Continuum, points: Vec<Point>) -> Result<Solid, Fault> {
    let nu = continuum.material.check().map_err(of_material)?.poissons_ratio;
    let is_plane = continuum.shape.dimension() == 2;
    if nu > 0.5 || nu == 0.5 && (!is_plane || continuum.is_plane_strain) {
        return Err(Fault::new(format!("has a Poisson's ratio of {nu}"), "give one below 0.5"));
    }
    if is_plane {
        check_amount("a thickness", continuum.thickness, false)?;
        if points.iter().any(|&x| (x[2] - points[0][2]).abs() > 1e-6 * (x - points[0]).length()) {
            return Err(Fault::new("is a plane element, but its nodes differ in z", "mesh the part in x and y"));
        }
    }
    Solid::new(continuum, points).map_err(|defect| match defect {
        Defect::Inverted => Fault::new("is inverted", "check the order of its nodes, or mesh this region again"),
        Defect::Flat => Fault::new("is flat", "check its nodes' coordinates, or mesh this region again"),
    })
}

fn point_mass(mass: f64, inertia: Mat3<f64>, place: Point) -> Result<Slice, Fault> {
    let tensor = dense(&inertia);
    let [symmetric, skew] = tensor.symmetric_and_skew();
    let least = kreisel_numerics::dense::symmetric_eigen(&symmetric)
        .map_or(f64::NAN, |(values, _)| values.into_iter().fold(f64::INFINITY, f64::min));
    if !tensor.is_finite() || least.is_nan() || skew.largest().max(-least) > 1e-9 * tensor.largest() {
        return Err(Fault::new(
            "has an impossible inertia",
            "give a symmetric tensor without a negative principal moment",
        ));
    }
    let size = if tensor.is_zero() { 3 } else { 6 };
    let picked = |first: usize| Matrix::from_fn(3, size, |i, j| f64::from(first + i == j));
    let rotary = (size == 6).then(|| (inertia, picked(3)));
    Ok(Slice { length: 0.0, mass: check_amount("a mass", mass, true)?, place, shift: picked(0), rotary })
}

impl Placed {
    fn new(property: &Property, points: Vec<Point>) -> Result<Self, Fault> {
        let needed = match property {
            Property::Continuum(continuum) => continuum.shape.node_count(),
            Property::Mass { .. } => 1,
            Property::Spring { directions: Some(_), .. } => points.len().clamp(1, 2),
            _ => 2,
        };
        if points.len() != needed {
            return Err(Fault::new(format!("has {} nodes", points.len()), format!("give it {needed}")));
        }
        if !points.iter().all(|point| point.length() < 1e50) {
            return Err(Fault::new("has a node at no finite place", "check its nodes' coordinates"));
        }
        let of_link = |link: Link| Self { size: 6, slices: link.slices(), kind: Kind::Link(link) };
        Ok(match *property {
            Property::Continuum(continuum) => {
                let solid = solid_of(continuum, points)?;
                Self { size: solid.size(), slices: Vec::new(), kind: Kind::Solid(solid) }
            }
            Property::Beam { section, material, y_axis, is_shear_rigid } => {
                let ends = ends_of(&points)?;
                let x = (ends[1] - ends[0]).normalised();
                let z = x.cross(y_axis.normalised());
                if z.length().is_nan() || z.length() < 1e-6 {
                    let message = format!("lies along its section's y axis, {}", describe(y_axis));
                    return Err(Fault::new(message, "give a direction across the beam"));
                }
                let axes = Mat3([x, z.normalised().cross(x), z.normalised()]);
                let beam = Beam::new(ends, axes, section, material.check().map_err(of_material)?, is_shear_rigid);
                Self { size: 12, slices: beam.slices(), kind: Kind::Beam(Box::new(beam)) }
            }
            Property::Bar { area, material } => {
                let (ends, material) = (ends_of(&points)?, material.check().map_err(of_material)?);
                let stiffness =
                    material.youngs_modulus * check_amount("an area", area, false)? / (ends[1] - ends[0]).length();
                of_link(Link { ends, stiffness, bar: Some([area, material.density]) })
            }
            Property::Mass { mass, inertia } => {
                let slice = point_mass(mass, inertia, points[0])?;
                let size = slice.shift.columns();
                Self { size, slices: vec![slice], kind: Kind::Constant(Matrix::zeros(size, size)) }
            }
            Property::Spring { stiffness, directions } => {
                let stiffness = check_amount("a stiffness", stiffness, true)?;
                if directions.is_none() {
                    return Ok(of_link(Link { ends: ends_of(&points)?, stiffness, bar: None }));
                }
                let matrix = Matrix::from_fn(needed, needed, |i, j| if i == j { stiffness } else { -stiffness });
                Self { size: needed, slices: Vec::new(), kind: Kind::Constant(matrix) }
            }
        })
    }

    fn zeros(&self) -> Matrix {
        Matrix::zeros(self.size, self.size)
    }

    pub fn stiffness(&self) -> Matrix {
        match &self.kind {
            Kind::Solid(solid) => solid.stiffness(),
            Kind::Beam(beam) => beam.stiffness(),
            Kind::Link(link) => link.force_and_tangent(&[0.0; 6]).1,
            Kind::Constant(matrix) => matrix.clone(),
        }
    }

    /// From the linear stresses of this displacement.
    pub fn geometric_stiffness(&self, motion: &[f64]) -> Matrix {
        match &self.kind {
            Kind::Solid(solid) => solid.geometric_stiffness(motion),
            Kind::Beam(beam) => beam.geometric_stiffness(motion),
            Kind::Link(link) => link.geometric_stiffness(motion),
            Kind::Constant(_) => self.zeros(),
        }
    }

    /// The gradient of the strain energy at a large displacement. Rotations are rotation vectors, below a full turn.
    pub fn internal_force(&self, motion: &[f64]) -> Vec<f64> {
        match &self.kind {
            Kind::Solid(solid) => solid.internal_force(motion),
            Kind::Beam(beam) => beam.force_and_tangent(motion).0,
            Kind::Link(link) => link.force_and_tangent(motion).0,
            Kind::Constant(matrix) => matrix.times(motion),
        }
    }

    /// The tangent at a linear solution. Green's strain would find false membrane stresses in its rotations.
    pub fn displaced_stiffness(&self, motion: &[f64]) -> Matrix {
        match &self.kind {
            Kind::Solid(solid) => solid.displaced_stiffness(motion),
            _ => self.stiffness() + &self.geometric_stiffness(motion),
        }
    }

    /// The derivative of the internal force.
    pub fn tangent_stiffness(&self, motion: &[f64]) -> Matrix {
        match &self.kind {
            Kind::Solid(solid) => solid.tangent_stiffness(motion),
            Kind::Beam(beam) => beam.force_and_tangent(motion).1,
            Kind::Link(link) => link.force_and_tangent(motion).1,
            Kind::Constant(matrix) => matrix.clone(),
        }
    }

    pub fn mass(&self) -> Matrix {
        self.mass_form(&Mat3::IDENTITY)
    }

    /// ∫ Nᵀ · form · N dm
    pub fn mass_form(&self, form: &Mat3<f64>) -> Matrix {
        if let Kind::Solid(solid) = &self.kind {
            return solid.mass_form(form);
        }
        let mut sum = self.zeros();
        self.slices.iter().for_each(|slice| slice.add_mass_form(form, &mut sum));
        sum
    }

    /// The mass, its first moment, and the tensor of inertia about the origin, by the rule of the mass matrix.
    pub fn mass_properties(&self) -> (f64, Point, Mat3<f64>) {
        let add = |(total, moment, tensor): (f64, Point, Mat3<f64>), (mass, place): (f64, Point)| {
            (total + mass, moment + place * mass, tensor + slice::particle_tensor(mass, place))
        };
        let own = self.slices.iter().flat_map(|slice| &slice.rotary).fold(Mat3::ZERO, |sum, rotary| sum + rotary.0);
        let start = (0.0, Point::ZERO, own);
        match &self.kind {
            Kind::Solid(solid) => solid.particles().fold(start, add),
            _ => self.slices.iter().map(|slice| (slice.mass, slice.place)).fold(start, add),
        }
    }

    /// ∫ Nᵀ · field dm
    pub fn field_load(&self, field: &Field) -> Vec<f64> {
        if let Kind::Solid(solid) = &self.kind {
            return solid.field_load(field);
        }
        let mut sum = vec![0.0; self.size];
        self.slices.iter().for_each(|slice| slice.add_field_load(field, &mut sum));
        sum
    }

    /// The geometric stiffness of a field's stresses within a point mass or a beam's section, which no displacement
    /// shows. In a field, the stiffness changes by this, plus the geometric stiffness, less the gradient's mass form.
    pub fn field_stiffness(&self, field: &Field) -> Option<Matrix> {
        self.slices.first()?.rotary.as_ref()?;
        let mut sum = self.zeros();
        self.slices.iter().for_each(|slice| slice.add_field_stiffness(field, &mut sum));
        Some(sum)
    }

    /// Takes the motion to the six stresses at each node. `None` but for a continuum.
    pub fn stress_operator(&self) -> Option<Matrix> {
        let Kind::Solid(solid) = &self.kind else { return None };
        Some(solid.stress_operator(&(0..self.size / solid.dimension()).collect::<Vec<_>>()))
    }

    /// `None` without such a face.
    pub fn pressure_load(&self, face: usize, pressure: f64) -> Option<Vec<f64>> {
        if let Kind::Solid(solid) = &self.kind { solid.pressure_load(face, pressure) } else { None }
    }

    /// From a force per length. `None` but for beams and bars.
    pub fn line_load(&self, load: Point) -> Option<Vec<f64>> {
        self.slices.first().filter(|slice| slice.length > 0.0)?;
        let mut sum = vec![0.0; self.size];
        self.slices.iter().for_each(|slice| slice::add_work(&mut sum, &slice.shift, load * slice.length));
        Some(sum)
    }
}
