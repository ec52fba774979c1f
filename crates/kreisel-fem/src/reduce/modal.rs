//! The modal body of a set of shapes.
//!
//! The displacement is u = Φ q + ½ Σ qᵢ qⱼ ψᵢⱼ, where ψ is the static response to the quadratic strain of Φ, relieved
//! by inertia where the part is free. ψ is never formed: by reciprocity, a load f works on it with the matrix
//! −Φᵀ K_G(w) Φ, where w is the static response to f. A marker's motion is the work of its unit loads, and the
//! changes of the first moment, the turn and the tensor of inertia are the work of unit fields.

use super::{Interface, Recipe};
use crate::freedoms::lever;
use crate::statics::picked;
use crate::{Fault, Field, Held, Part, Placed, Point};
use kreisel_numerics::add_scaled;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::{Pencil, Symmetric};
use kreisel_symbolic::Mat3;
use kreisel_vibration::{ModalBody, ModalMarker, Quadratic, TENSOR_ENTRIES};
use std::array::from_fn;

/// Below this share of its natural unit, a factor is rounding.
const NOISE: f64 = 1e-10;
const FIELDS: usize = 12;

/// The unit fields, then the unit loads of each marker.
pub(super) struct Probes {
    field_loads: Matrix,
    /// To each, with stiffening.
    responses: Vec<Response>,
}

struct Response {
    motion: Vec<f64>,
    /// The geometric stiffness of the couplings.
    arms: Symmetric,
    /// The inertia forces that balance the load.
    relief: Field,
}

/// eᵢ for the first moment, eᵢ × x for the turn, and G x for each entry xᵀ G x of the tensor.
fn fields() -> [Field; FIELDS] {
    from_fn(|k| match k {
        0..3 => Field { uniform: Point::unit(k), gradient: Mat3::ZERO },
        3..6 => Field { uniform: Point::ZERO, gradient: Mat3::crossing(Point::unit(k - 3)) },
        _ => {
            let [a, b] = TENSOR_ENTRIES[k - 6];
            let entry =
                |i, j| f64::from(a == b && i == j) - 0.5 * (f64::from([i, j] == [a, b]) + f64::from([j, i] == [a, b]));
            Field { uniform: Point::ZERO, gradient: Mat3::from_fn(entry) }
        }
    })
}

impl Probes {
    pub fn new(held: &Held, pencil: &mut Pencil, recipe: &Recipe) -> Result<Self, Fault> {
        let part = held.part;
        let mut probes = Self { field_loads: part.field_loads(&fields())?, responses: Vec::new() };
        if !recipe.has_stiffening || part.structure.given.is_some() {
            return Ok(probes);
        }
        let count = FIELDS + 6 * recipe.interfaces.len();
        pencil.reserve(6 * count).map_err(|failure| held.fault(failure))?;
        let mut loads = probes.field_loads.beside(&Matrix::zeros(part.freedom_count(), count - FIELDS));
        for j in FIELDS..count {
            if let Some(number) = part.number((recipe.interfaces[(j - FIELDS) / 6].node, (j - FIELDS) % 6)) {
                loads[(number, j)] = 1.0;
            }
        }
        let motions = held.expand(&pencil.solve(&held.gather(&loads)).map_err(|failure| held.fault(failure))?);
        let (surplus, accelerations) = held.relieved(&(loads - &part.matrices()?.stiffness.times(&motions)))?;
        let reliefs = &held.free.fields * &accelerations;
        probes.responses.extend((0..count).map(|j| Response {
            motion: motions.column(j).to_vec(),
            arms: held.arm_stiffness(surplus.column(j)),
            relief: Field::from_entries(from_fn(|k| -reliefs[(k, j)])),
        }));
        Ok(probes)
    }

    pub fn body(
        &self,
        held: &Held,
        interfaces: &[Interface],
        shapes: &Matrix,
        stiffness: Vec<f64>,
    ) -> Result<ModalBody, Fault> {
        let (part, fields, count) = (held.part, fields(), stiffness.len());
        let (properties, size) = (part.mass_properties()?, part.structure.size());
        let projector = Projector { part, shapes, across: shapes.adjoint() };
        let stiffening = |probe: usize| match self.responses.get(probe) {
            Some(Response { motion, arms, relief }) => {
                let elements = projector.of(|placed, numbers| {
                    let own = placed.geometric_stiffness(&picked(motion, numbers));
                    Some(placed.field_stiffness(relief).iter().fold(own, |sum, within| sum + within))
                })?;
                Ok((elements + &shapes.adjoint_times(&arms.times(shapes))) * -1.0)
            }
            None => Ok::<_, Fault>(Matrix::zeros(count, count)),
        };
        // A coordinate of this size moves the part by about its own size.
        let reach = properties.mass.sqrt() * size;
        let polynomial = |linear: &[f64], quadratic: Matrix, unit: f64| {
            let [quadratic, _] = quadratic.symmetric_and_skew();
            Quadratic {
                linear: linear.iter().map(|&x| if x.abs() * reach > NOISE * unit { x } else { 0.0 }).collect(),
                quadratic: (quadratic.largest() * reach * reach > NOISE * unit).then_some(quadratic),
            }
        };

        let (work, mut changes) = (shapes.adjoint_times(&self.field_loads), Vec::new());
        for (k, field) in fields.iter().enumerate() {
            let unit = properties.mass * size * lever(k, size);
            if k < 6 && held.free.names.len() == 6 {
                changes.push(Quadratic { linear: vec![0.0; count], quadratic: None });
                continue;
            }
            // The particles of a point mass or a beam's section move on circles.
            let second = stiffening(k)? - &projector.of(|placed, _| placed.field_stiffness(field))?;
            changes.push(match k {
                0..6 => polynomial(work.column(k), second, unit),
                _ => {
                    let linear: Vec<f64> = work.column(k).iter().map(|work| 2.0 * work).collect();
                    polynomial(&linear, (second + &projector.mass_form(&field.gradient)?) * 2.0, unit)
                }
            });
        }
        let mut coriolis = [None, None, None];
        for i in 0..3 {
            let [_, skew] = projector.mass_form(&Mat3::crossing(Point::unit(i)))?.symmetric_and_skew();
            coriolis[i] = (skew.largest() > NOISE).then_some(skew);
        }
        let mut markers = Vec::new();
        for (index, interface) in interfaces.iter().enumerate() {
            let mut motion = Vec::new();
            for direction in 0..6 {
                let linear =
                    part.number((interface.node, direction)).map_or(vec![0.0; count], |number| shapes.row(number));
                motion.push(polynomial(
                    &linear,
                    stiffening(FIELDS + 6 * index + direction)?,
                    size / lever(direction, size),
                ));
            }
            let (name, position) = (interface.name.clone(), part.structure.points[interface.node].0);
            markers.push(ModalMarker { name, position, motion: from_fn(|k| motion[k].clone()) });
        }
        Ok(ModalBody {
            mass: properties.mass,
            moment: properties.moment.0,
            tensor: properties.tensor.0.map(|row| row.0),
            size,
            damping: vec![0.0; count],
            stiffness,
            moment_change: from_fn(|k| changes[k].clone()),
            turn: from_fn(|k| changes[3 + k].clone()),
            tensor_change: from_fn(|k| changes[6 + k].clone()),
            coriolis,
            markers,
            has_stiffening: !self.responses.is_empty(),
        })
    }
}

/// That of any shapes of unit mass over all freedoms, without markers and without stiffening.
pub fn modal_body(held: &Held, shapes: &Matrix, stiffness: Vec<f64>) -> Result<ModalBody, Fault> {
    Probes { field_loads: held.part.field_loads(&fields())?, responses: Vec::new() }.body(held, &[], shapes, stiffness)
}

/// Φᵀ K_G Φ, from the stresses of a motion in the elements.
pub fn geometric_stiffness(part: &Part, shapes: &Matrix, motion: &[f64]) -> Result<Matrix, Fault> {
    let projector = Projector { part, shapes, across: shapes.adjoint() };
    projector.of(|placed, numbers| Some(placed.geometric_stiffness(&picked(motion, numbers))))
}

/// Forms Φᵀ A Φ.
struct Projector<'a> {
    part: &'a Part,
    shapes: &'a Matrix,
    /// Φᵀ, in which a freedom's entries lie together.
    across: Matrix,
}

impl Projector<'_> {
    /// For the A that is assembled from the elements' blocks.
    fn of(&self, block: impl Fn(&Placed, &[usize]) -> Option<Matrix> + Sync) -> Result<Matrix, Fault> {
        let mut product = Matrix::zeros(self.across.rows(), self.across.columns());
        self.part.for_elements(
            |_, placed, numbers| {
                block(placed, numbers).map(|block| &self.across.select_columns(numbers.iter().copied()) * &block)
            },
            |numbers, terms| {
                let Some(terms) = terms else { return };
                numbers.iter().enumerate().for_each(|(k, &i)| add_scaled(product.column_mut(i), 1.0, terms.column(k)));
            },
        )?;
        Ok(&product * self.shapes)
    }

    /// For A = ∫ Nᵀ · form · N dm.
    fn mass_form(&self, form: &Mat3<f64>) -> Result<Matrix, Fault> {
        let (part, mut sum) = (self.part, self.of(|placed, _| Some(placed.mass_form(form)))?);
        if let Some(given) = &part.structure.given {
            let mass = part.nodal_mass(given);
            let along = |direction: usize| {
                let entry = |node, j| part.number((node, direction)).map_or(0.0, |number| self.shapes[(number, j)]);
                Matrix::from_fn(mass.size(), self.shapes.columns(), entry)
            };
            for (a, b) in (0..9).map(|k| (k / 3, k % 3)).filter(|&(a, b)| form[a][b] != 0.0) {
                sum.add_scaled(form[a][b], &along(a).adjoint_times(&mass.times(&along(b))));
            }
        }
        Ok(sum)
    }
}
