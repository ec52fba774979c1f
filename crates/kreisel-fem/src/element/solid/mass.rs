//! The mass of solid and plane elements, ∫ Nᵀ N dm, and their loads, ∫ Nᵀ f.

use super::{Solid, face_areas};
use crate::element::rules::Station;
use crate::{Field, Point};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::Mat3;
use std::borrow::Cow;

impl Solid {
    /// The mass and place of each point of integration.
    pub fn particles(&self) -> impl Iterator<Item = (f64, Point)> {
        self.mass_rule.iter().zip(&self.masses).map(|(station, &mass)| {
            let place = station.values.iter().zip(&self.points).fold(Point::ZERO, |sum, (&n, &x)| sum + x * n);
            (mass, place)
        })
    }

    /// Takes the nodes' motion to that of all that has mass, if that includes the bubbles, as in CalculiX.
    fn mass_relaxation(&self) -> Option<Matrix> {
        self.kind.follows_calculix.then(|| self.linear_relaxation()).flatten()
    }

    fn values<'a>(&self, station: &'a Station) -> Cow<'a, [f64]> {
        match self.has_bubbles() && self.kind.follows_calculix {
            true => [&station.values[..], &station.at.0.map(|x| 1.0 - x * x)].concat().into(),
            false => Cow::Borrowed(&station.values),
        }
    }

    pub fn mass_form(&self, form: &Mat3<f64>) -> Matrix {
        let n = self.values(&self.mass_rule[0]).len();
        let mut between = Matrix::zeros(n, n);
        for (station, mass) in self.mass_rule.iter().zip(&self.masses) {
            let values = self.values(station);
            for (b, of_b) in values.iter().enumerate() {
                between.column_mut(b).iter_mut().zip(&*values).for_each(|(sum, of_a)| *sum += mass * (of_a * of_b));
            }
        }
        let whole = self.spread(&between, form);
        match self.mass_relaxation() {
            Some(relaxation) => relaxation.adjoint_times(&(&whole * &relaxation)),
            None => whole,
        }
    }

    fn distributed(&self, forces: impl Iterator<Item = (impl AsRef<[f64]>, Point)>) -> Vec<f64> {
        let mut sums = Vec::new();
        for (values, force) in forces {
            sums.resize(values.as_ref().len(), Point::ZERO);
            sums.iter_mut().zip(values.as_ref()).for_each(|(sum, &value)| *sum = *sum + force * value);
        }
        self.flattened(sums)
    }

    pub fn field_load(&self, field: &Field) -> Vec<f64> {
        let forces = self.particles().map(|(mass, place)| field.at(place) * mass);
        let whole = self.distributed(self.mass_rule.iter().map(|station| self.values(station)).zip(forces));
        match self.mass_relaxation() {
            Some(relaxation) => relaxation.adjoint().times(&whole),
            None => whole,
        }
    }

    /// The derivative of a unit pressure's load by the motion. It is quadratic, so that central differences are exact.
    pub fn pressure_softening(&self, face: usize, motion: &[f64]) -> Matrix {
        let (d, step) = (self.dimension(), (self.points[1] - self.points[0]).length());
        let load = |j: usize, shift: f64| {
            let mut points: Vec<Point> =
                self.points.iter().enumerate().map(|(a, &x)| x + self.vector(motion, a)).collect();
            points[j / d].0[j % d] += shift;
            self.distributed(face_areas(&self.kind, &points, face))
        };
        let loads: Vec<_> = (0..self.size()).map(|j| [load(j, step), load(j, -step)]).collect();
        Matrix::from_fn(self.size(), self.size(), |i, j| (loads[j][0][i] - loads[j][1][i]) / (2.0 * step))
    }

    pub fn pressure_load(&self, face: usize, pressure: f64) -> Option<Vec<f64>> {
        (face < self.rules.faces.len()).then(|| {
            self.distributed(face_areas(&self.kind, &self.points, face).map(|(values, area)| (values, area * pressure)))
        })
    }
}
