//! A string or beam that runs along x between two guides, in coordinates that stand still.
//!
//! m (ẅ + 2 v ẇ' + v² w'') + (1 + β D/Dt) (EI w'''' − T w'') = 0, with the material's derivative D/Dt = ∂/∂t + v ∂/∂x.
//! The deflection w along z is a sum of polynomials, whose error falls faster than any power of their number.

use crate::surface::{NEAR, Sample, Surface};
use kreisel_fem::gauss;
use kreisel_multibody::{Fault, Freedom, Vec3, dot};
use kreisel_numerics::dense::{Matrix, symmetric_pencil};
use kreisel_symbolic::{Expr, Scalar};
use kreisel_vibration::{ModalBody, ModalMarker, Quadratic};
use std::array::from_fn;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ends {
    Pinned,
    Clamped,
}

#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub length: f64,
    pub width: f64,
    pub thickness: f64,
    pub mass_per_length: f64,
    pub tension: f64,
    pub bending_stiffness: f64,
    /// β
    pub damping: f64,
    pub ends: Ends,
    pub functions: usize,
}

/// Its coordinates are the modes at rest.
pub struct MovingBand {
    band: Band,
    /// By the polynomials.
    modes: Matrix,
    stiffness: Vec<f64>,
    /// The forces are minus these times v q', v q and v² q.
    transport: [Matrix; 3],
}

/// A function of x with its first three derivatives.
type Jet = [f64; 4];

/// The product with a function that has this value and slope, and no curvature.
fn times(jet: Jet, value: f64, slope: f64) -> Jet {
    from_fn(|k| value * jet[k] + k as f64 * slope * jet[k.saturating_sub(1)])
}

impl Band {
    /// Legendre's polynomials, times what makes them meet the ends.
    fn polynomials(&self, x: f64) -> Vec<Jet> {
        let (s, slope) = (2.0 * x / self.length - 1.0, 2.0 / self.length);
        let hold = |jet: Jet| times(times(jet, 1.0 + s, slope), 1.0 - s, -slope);
        let first = hold([1.0, 0.0, 0.0, 0.0]);
        let mut jets = vec![if self.ends == Ends::Clamped { hold(first) } else { first }];
        for i in 1..self.functions {
            let (n, raised, before) = (i as f64, times(jets[i - 1], s, slope), jets[i.saturating_sub(2)]);
            jets.push(from_fn(|k| ((2.0 * n - 1.0) * raised[k] - (n - 1.0) * before[k]) / n));
        }
        jets
    }

    /// The integrals of the products of two derivatives.
    fn products(&self, orders: [usize; 2]) -> Matrix {
        let mut sum = Matrix::zeros(self.functions, self.functions);
        for (at, weight) in gauss(self.functions + 4) {
            let jets = self.polynomials(at * self.length);
            sum.add_scaled(
                weight * self.length,
                &Matrix::from_fn(jets.len(), jets.len(), |i, j| jets[i][orders[0]] * jets[j][orders[1]]),
            );
        }
        sum
    }

    pub fn discretise(self) -> Result<MovingBand, Fault> {
        let of_strain = |more: usize| {
            self.products([1, 1 + more]) * self.tension + &(self.products([2, 2 + more]) * self.bending_stiffness)
        };
        let (stiffness, modes) = symmetric_pencil(&of_strain(0), &(self.products([0, 0]) * self.mass_per_length))
            .filter(|(stiffness, _)| stiffness.iter().all(|own| own.is_normal() && *own > 0.0))
            .ok_or_else(|| {
                Fault::new(
                    "",
                    "the band has no mass or no stiffness",
                    "give it a length, a mass, and a tension or a bending stiffness",
                )
            })?;
        let [inertia, skew] = [(self.products([1, 1]), 0), (self.products([0, 1]), 1)].map(|(matrix, part)| {
            modes.adjoint_times(&(&matrix * &modes)).symmetric_and_skew()[part].clone() * self.mass_per_length
        });
        let transport = [skew * 2.0, modes.adjoint_times(&(&of_strain(1) * &modes)) * self.damping, inertia * -1.0];
        Ok(MovingBand { band: self, modes, stiffness, transport })
    }
}

impl MovingBand {
    /// One derivative of each mode.
    fn shapes(&self, x: f64, order: usize) -> Vec<f64> {
        let values: Vec<f64> = self.band.polynomials(x).iter().map(|jet| jet[order]).collect();
        (0..values.len()).map(|j| dot(self.modes.column(j), &values)).collect()
    }

    /// The band at rest, with a marker of this name at each x. Its frame must not move.
    pub fn body(&self, markers: &[(String, f64)]) -> ModalBody {
        let (Band { length, mass_per_length, .. }, count) = (self.band, self.stiffness.len());
        let (mass, linear) = (mass_per_length * length, |linear: Vec<f64>| Quadratic { linear, quadratic: None });
        let none = || linear(vec![0.0; count]);
        let mut moment = vec![0.0; count];
        gauss(count + 4).into_iter().for_each(|(at, weight)| {
            kreisel_numerics::add_scaled(&mut moment, weight * mass, &self.shapes(at * length, 0))
        });
        let marker = |(name, x): &(String, f64)| ModalMarker {
            name: name.clone(),
            position: [*x, 0.0, 0.0],
            motion: [
                none(),
                none(),
                linear(self.shapes(*x, 0)),
                none(),
                linear(self.shapes(*x, 1).iter().map(|slope| -slope).collect()),
                none(),
            ],
        };
        ModalBody {
            mass,
            moment: [0.5 * mass * length, 0.0, 0.0],
            tensor: from_fn(|i| from_fn(|j| if i == j && i > 0 { mass * length * length / 3.0 } else { 0.0 })),
            size: length,
            damping: self.stiffness.iter().map(|own| own * self.band.damping).collect(),
            stiffness: self.stiffness.clone(),
            moment_change: [none(), none(), linear(moment)],
            turn: from_fn(|_| none()),
            tensor_change: from_fn(|_| none()),
            coriolis: [None, None, None],
            markers: markers.iter().map(marker).collect(),
            has_stiffening: true,
        }
    }

    /// What a constant speed adds to the force on each coordinate.
    pub fn forces(&self, speed: Expr, coordinates: &[Freedom]) -> Vec<Expr> {
        let [gyroscopic, circulatory, inertial] = &self.transport;
        let term = |i: usize, (j, own): (usize, &Freedom)| {
            own.rate * (speed * gyroscopic[(i, j)])
                + own.position.unwrap_or(Expr::ZERO) * (speed * (speed * inertial[(i, j)] + circulatory[(i, j)]))
        };
        (0..coordinates.len()).map(|i| -Expr::sum(coordinates.iter().enumerate().map(|own| term(i, own)))).collect()
    }
}

impl Surface for MovingBand {
    fn sample(&self, Vec3([x, y, z]): Vec3<f64>, normal: Vec3<f64>) -> Option<Sample> {
        let (Band { length, width, thickness, .. }, side) = (self.band, normal[2]);
        let excess =
            [(x - 0.5 * length).abs() - 0.5 * length, y.abs() - 0.5 * width, (z - 0.5 * side * thickness).abs()];
        (side.abs() > 1.0 - NEAR && excess.iter().all(|own| *own <= NEAR * length)).then_some(())?;
        let w = [0, 1, 2].map(|order| self.shapes(x, order));
        let derivative = |order: usize| {
            w[order].iter().zip(&w[order + 1]).map(|(&value, slope)| Vec3([-z * slope, 0.0, value])).collect()
        };
        Some(Sample {
            displacements: derivative(0),
            slopes: w[1].iter().map(|slope| Vec3::unit(0) * (side * slope)).collect(),
            transports: derivative(1),
        })
    }
}
