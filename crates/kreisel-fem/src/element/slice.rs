//! The mass of beams, bars and point masses, as small rigid bodies at the points of integration.
//!
//! A particle at r from a slice's centre moves by u + θ × r + ½ θ × (θ × r). All integrals over r follow from
//! E = ∫ r rᵀ dm = ½ tr J − J.

use super::{congruent, outer, scale};
use crate::{Field, Point};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::Mat3;

pub struct Slice {
    /// Its share of a beam or bar.
    pub length: f64,
    pub mass: f64,
    pub place: Point,
    /// Takes the element's motion to u.
    pub shift: Matrix,
    /// The central tensor J, and what takes the element's motion to θ.
    pub rotary: Option<(Mat3<f64>, Matrix)>,
}

/// ∫ r rᵀ dm
fn spread(inertia: &Mat3<f64>) -> Mat3<f64> {
    scale(Mat3::IDENTITY, 0.5 * inertia.trace()) + scale(*inertia, -1.0)
}

/// The tensor of inertia of a particle about the origin.
pub fn particle_tensor(mass: f64, place: Point) -> Mat3<f64> {
    scale(scale(Mat3::IDENTITY, place.dot(place)) + outer(place, -place), mass)
}

fn add_form(sum: &mut Matrix, shapes: &Matrix, form: Mat3<f64>) {
    sum.add_scaled(1.0, &shapes.adjoint_times(&(&super::dense(&form) * shapes)));
}

impl Slice {
    pub fn add_mass_form(&self, form: &Mat3<f64>, sum: &mut Matrix) {
        add_form(sum, &self.shift, scale(*form, self.mass));
        if let Some((inertia, turn)) = &self.rotary {
            let arms = [0, 1, 2].map(|i| Mat3::crossing(Point::unit(i)));
            let entry = |i: usize, j: usize| (arms[i].transposed() * *form * arms[j] * spread(inertia)).trace();
            add_form(sum, turn, Mat3::from_fn(entry));
        }
    }

    pub fn add_field_load(&self, field: &Field, sum: &mut [f64]) {
        add_work(sum, &self.shift, field.at(self.place) * self.mass);
        if let Some((inertia, turn)) = &self.rotary {
            add_work(sum, turn, (field.gradient * spread(inertia)).axial() * 2.0);
        }
    }

    pub fn add_field_stiffness(&self, field: &Field, sum: &mut Matrix) {
        if let Some((inertia, turn)) = &self.rotary {
            let moment = field.gradient * spread(inertia);
            sum.add_scaled(
                1.0,
                &congruent(&super::dense(&(scale(Mat3::IDENTITY, moment.trace()) + scale(moment, -1.0))), turn),
            );
        }
    }
}

/// sum += shapesᵀ · load
pub fn add_work(sum: &mut [f64], shapes: &Matrix, load: Point) {
    sum.iter_mut().enumerate().for_each(|(j, sum)| *sum += kreisel_numerics::dot(shapes.column(j), &load.0));
}
