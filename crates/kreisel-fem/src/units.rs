//! A change of units. `length` and `mass` are the old units in the new ones, and the unit of time stays.

use crate::{Freedom, Given, LoadCase, Material, Property, Structure};
use kreisel_numerics::sparse::Symmetric;
use kreisel_symbolic::Mat3;
use std::sync::Arc;

/// The factor of a displacement. That of the load which works on it is mass · length² over this.
fn motion(direction: usize, length: f64) -> f64 {
    if direction < 3 { length } else { 1.0 }
}

pub fn scale_supports(supports: &mut [(Freedom, f64)], length: f64) {
    supports.iter_mut().for_each(|((_, direction), value)| *value *= motion(*direction, length));
}

impl Structure {
    /// From mm, t and s to SI, the factors are 1e-3 and 1e3.
    pub fn scale(&mut self, length: f64, mass: f64) {
        if (length, mass) == (1.0, 1.0) {
            return;
        }
        let energy = mass * length * length;
        let coupling = |i: usize, j: usize| energy / (motion(i, length) * motion(j, length));
        let convert = |material: &mut Material| {
            material.youngs_modulus *= mass / length;
            material.density *= mass / length.powi(3);
        };
        self.points.iter_mut().for_each(|point| *point = *point * length);
        for property in &mut self.properties {
            match property {
                Property::Continuum(continuum) => {
                    convert(&mut continuum.material);
                    continuum.thickness *= length;
                }
                Property::Beam { section, material, .. } => {
                    convert(material);
                    *section = section.scaled(length);
                }
                Property::Bar { area, material } => {
                    convert(material);
                    *area *= length * length;
                }
                Property::Mass { mass: own, inertia } => {
                    *own *= mass;
                    *inertia = Mat3::from_fn(|i, j| inertia[i][j] * energy);
                }
                Property::Spring { stiffness, directions } => {
                    let [i, j] = directions.unwrap_or_default();
                    *stiffness *= coupling(i, j);
                }
            }
        }
        for ((_, direction), factor) in self.equations.iter_mut().flatten() {
            *factor /= motion(*direction, length);
        }
        scale_supports(&mut self.supports, length);
        if let Some(given) = &mut self.given {
            let freedoms = given.freedoms.clone();
            let [stiffness, mass] = [&given.stiffness, &given.mass].map(|matrix| {
                let entries =
                    matrix.entries().map(|(i, j, value)| (i, j, value * coupling(freedoms[i].1, freedoms[j].1)));
                Symmetric::new(matrix.size(), entries)
            });
            *given = Arc::new(Given { freedoms, stiffness, mass });
        }
    }
}

impl LoadCase {
    /// See [`Structure::scale`].
    pub fn scale(&mut self, length: f64, mass: f64) {
        for ((_, direction), force) in &mut self.forces {
            *force *= mass * length * length / motion(*direction, length);
        }
        self.pressures.iter_mut().for_each(|pressure| pressure.2 *= mass / length);
        self.line_loads.iter_mut().for_each(|load| load.1 = load.1 * mass);
        self.field.uniform = self.field.uniform * length;
    }
}
