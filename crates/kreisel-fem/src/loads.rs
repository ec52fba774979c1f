//! Loads, and the nodal forces that do the same work. They keep their directions as the part deforms.

use crate::{Fault, Freedom, Part, Point};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::Mat3;

/// The force per mass at x is uniform + gradient · x.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field {
    pub uniform: Point,
    pub gradient: Mat3<f64>,
}

impl Default for Field {
    fn default() -> Self {
        Self { uniform: Point::ZERO, gradient: Mat3::ZERO }
    }
}

impl Field {
    /// Of a steady spin about an axis through the point.
    pub fn centrifugal(point: Point, axis_times_speed: Point) -> Self {
        let gradient = Mat3::crossing(-axis_times_speed) * Mat3::crossing(axis_times_speed);
        Self { uniform: -(gradient * point), gradient }
    }

    pub fn at(&self, point: Point) -> Point {
        self.uniform + self.gradient * point
    }

    /// The uniform part, then the gradient by rows.
    pub fn entries(&self) -> [f64; 12] {
        std::array::from_fn(|k| if k < 3 { self.uniform[k] } else { self.gradient[k / 3 - 1][k % 3] })
    }

    pub fn from_entries(entries: [f64; 12]) -> Self {
        let uniform = kreisel_symbolic::Vec3([entries[0], entries[1], entries[2]]);
        Self { uniform, gradient: Mat3::from_fn(|i, j| entries[3 + 3 * i + j]) }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LoadCase {
    pub forces: Vec<(Freedom, f64)>,
    /// An element, one of its faces counted from 0, and the pressure onto it.
    pub pressures: Vec<(usize, usize, f64)>,
    /// A beam or bar, and the force per length on it.
    pub line_loads: Vec<(usize, Point)>,
    pub field: Field,
}

impl Part {
    /// Over all freedoms.
    pub fn loads(&self, case: &LoadCase) -> Result<Vec<f64>, Fault> {
        let structure = &self.structure;
        let mut loads = self.field_loads(&[case.field])?.column(0).to_vec();
        let mut add = |freedom: Freedom, force: f64| match self.number(freedom) {
            Some(number) => {
                loads[number] += force;
                Ok(())
            }
            None if force == 0.0 => Ok(()),
            None => Err(Fault::new(
                format!("a load acts in {}, which nothing carries", structure.describe_freedom(freedom)),
                "load a node of an element; a torque on a solid needs a coupling",
            )),
        };
        for &(freedom, force) in &case.forces {
            add(freedom, force)?;
        }
        for &(index, face, pressure) in &case.pressures {
            let element = &structure.elements[index];
            let Some(forces) = structure.place(element)?.pressure_load(face, pressure) else {
                let message = format!("element {} has no face {} to take a pressure", element.name, face + 1);
                return Err(Fault::new(message, "name a face of a solid, or an edge of a plane element"));
            };
            structure.freedoms_of(element).into_iter().zip(forces).try_for_each(|(at, force)| add(at, force))?;
        }
        for &(index, load) in &case.line_loads {
            let element = &structure.elements[index];
            let Some(forces) = structure.place(element)?.line_load(load) else {
                let message = format!("element {} cannot take a force per length", element.name);
                return Err(Fault::new(message, "name a beam or a bar"));
            };
            structure.freedoms_of(element).into_iter().zip(forces).try_for_each(|(at, force)| add(at, force))?;
        }
        match loads.iter().all(|load| load.is_finite()) {
            true => Ok(loads),
            false => Err(Fault::new("a load is not a finite number", "check the loads and their units")),
        }
    }

    /// All freedoms × fields.
    pub fn field_loads(&self, fields: &[Field]) -> Result<Matrix, Fault> {
        let mut loads = Matrix::zeros(self.freedom_count(), fields.len());
        if fields.iter().all(|field| *field == Field::default()) {
            return Ok(loads);
        }
        self.for_elements(
            |_, placed, _| fields.iter().map(|field| placed.field_load(field)).collect::<Vec<_>>(),
            |numbers, forces| {
                for (j, forces) in forces.iter().enumerate() {
                    numbers.iter().zip(forces).for_each(|(&i, force)| loads[(i, j)] += force);
                }
            },
        )?;
        if let Some(given) = &self.structure.given {
            // Matrices tell nothing of the mass between the nodes, so the field is taken as a motion of the nodes.
            let motions = Matrix::from_fn(given.freedoms.len(), fields.len(), |i, j| match given.freedoms[i] {
                (node, direction @ 0..3) => fields[j].at(self.structure.points[node])[direction],
                (_, direction) => fields[j].gradient.axial()[direction - 3],
            });
            let forces = given.mass.times(&motions);
            for (i, number) in given.freedoms.iter().enumerate().filter_map(|(i, &at)| Some((i, self.number(at)?))) {
                (0..fields.len()).for_each(|j| loads[(number, j)] += forces[(i, j)]);
            }
        }
        Ok(loads)
    }
}
