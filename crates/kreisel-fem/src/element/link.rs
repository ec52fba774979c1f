//! A bar or spring along the line between two nodes. A bar has Green's strain, and a spring its change of length.

use super::rules::gauss;
use super::{Slice, outer, scale};
use crate::Point;
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Mat3, Vec3};

pub struct Link {
    pub ends: [Point; 2],
    pub stiffness: f64,
    /// A bar's area and density.
    pub bar: Option<[f64; 2]>,
}

fn between_ends(block: Mat3<f64>) -> Matrix {
    Matrix::from_fn(6, 6, |i, j| block[i % 3][j % 3] * if i / 3 == j / 3 { 1.0 } else { -1.0 })
}

fn relative(motion: &[f64]) -> Point {
    Vec3([0, 1, 2].map(|i| motion[3 + i] - motion[i]))
}

impl Link {
    pub fn chord(&self) -> Point {
        self.ends[1] - self.ends[0]
    }

    pub fn geometric_stiffness(&self, motion: &[f64]) -> Matrix {
        let (along, length) = (self.chord().normalised(), self.chord().length());
        let directions = Mat3::IDENTITY + outer(along, along * if self.bar.is_some() { 0.0 } else { -1.0 });
        between_ends(scale(directions, self.stiffness * along.dot(relative(motion)) / length))
    }

    pub fn force_and_tangent(&self, motion: &[f64]) -> (Vec<f64>, Matrix) {
        let (chord, length) = (self.chord() + relative(motion), self.chord().length());
        let (growth, stretched) = ((chord + self.chord()).dot(relative(motion)), chord.length());
        // The force is tension · chord, and the tension's gradient is rise · chord.
        let [tension, rise] = match self.bar {
            Some(_) => [0.5 * growth, 1.0].map(|x| x * self.stiffness / (length * length)),
            None => [growth / (stretched + length), length / (stretched * stretched)]
                .map(|x| x * self.stiffness / stretched),
        };
        let force = [(chord * -tension).0, (chord * tension).0].concat();
        (force, between_ends(scale(Mat3::IDENTITY, tension) + scale(outer(chord, chord), rise)))
    }

    pub fn slices(&self) -> Vec<Slice> {
        let Some([area, density]) = self.bar else { return Vec::new() };
        let slice = |(s, weight): (f64, f64)| {
            let (length, place) = (weight * self.chord().length(), self.ends[0] + self.chord() * s);
            let shift = Matrix::from_fn(3, 6, |i, j| if i == j % 3 { [1.0 - s, s][j / 3] } else { 0.0 });
            Slice { length, mass: density * area * length, place, shift, rotary: None }
        };
        gauss(2).into_iter().map(slice).collect()
    }
}
