//! One state of a contact, point by point.

use super::grid::Grid;
use super::{Contact, Work};
use crate::patch::{Patch, Station};
use kreisel_multibody::Fault;
use kreisel_numerics::dense::{Complex, Matrix};
use std::sync::Arc;

/// A point of integration.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// In the contact's plane.
    pub at: [f64; 2],
    pub area: f64,
    pub pressure: f64,
}

pub struct Inspection {
    pub spots: Vec<Spot>,
    patch: Patch<f64>,
    grid: Arc<Grid>,
    /// See [`Work::slopes`].
    slopes: Matrix,
}

impl Inspection {
    /// For these values of the element's constants and inputs.
    pub fn new(contact: &Arc<Contact>, constants: &[f64], inputs: &[f64]) -> Result<Self, Fault> {
        let mut work = Work::new(contact.clone(), constants)?;
        let (slopes, grid) = (work.slopes(inputs), work.grid.clone());
        work.load(inputs);
        let spot = |(p, &Station { at, area, .. }): (usize, &Station)| Spot {
            at,
            area,
            pressure: work.traction(p, inputs).pressure,
        };
        let spots = grid.stations.iter().enumerate().map(spot).collect();
        Ok(Self { spots, patch: contact.layout.patch.map(|i| constants[i]), grid, slopes })
    }

    /// For each column of the inputs' amplitudes in a small harmonic motion, and for each spot, the mean power that the
    /// tractions along the normal and in the plane give to that motion.
    pub fn powers(&self, amplitudes: &Matrix<Complex>) -> Vec<Vec<[f64; 2]>> {
        let width = self.grid.relative.rows();
        let rates = amplitudes.select_rows(&(width..2 * width).collect::<Vec<_>>());
        let (forces, velocities) =
            (self.slopes.adjoint().times_complex(amplitudes), self.grid.relative.adjoint().times_complex(&rates));
        let power = |row: usize, j: usize| 0.5 * (forces[(row, j)].conj() * velocities[(row, j)]).re;
        let of_motion = |j: usize| {
            (0..self.spots.len()).map(|p| [power(3 * p, j), power(3 * p + 1, j) + power(3 * p + 2, j)]).collect()
        };
        (0..amplitudes.columns()).map(of_motion).collect()
    }

    /// The x and y of a square of so many pixels a side, and by rows the nearest of the spots where the patch is.
    pub fn picture(&self, pixels: usize) -> ([Vec<f64>; 2], Vec<Vec<Option<usize>>>) {
        let places: Vec<[f64; 2]> =
            self.patch.border().into_iter().chain(self.spots.iter().map(|spot| spot.at)).collect();
        let [xs, ys] = [0, 1].map(|k| {
            let [low, high] =
                places.iter().fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at[k]), high.max(at[k])]);
            (0..pixels).map(|i| low + (high - low) * (i as f64 + 0.5) / pixels as f64).collect::<Vec<_>>()
        });
        let nearest = |at: [f64; 2]| {
            let distance = |spot: &usize| (0..2).map(|k| (self.spots[*spot].at[k] - at[k]).powi(2)).sum::<f64>();
            self.patch.covers(at).then(|| (0..self.spots.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))))?
        };
        let rows = ys.iter().map(|&y| xs.iter().map(|&x| nearest([x, y])).collect()).collect();
        ([xs, ys], rows)
    }
}
