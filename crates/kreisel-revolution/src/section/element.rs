//! Isoparametric triangles of 6 nodes and quadrilaterals of 9. Natural coordinates run from 0 to 1.

use crate::SectionPoint;
use crate::plane::distance;
use kreisel_fem::Material;
use std::array::from_fn;
use std::f64::consts::TAU;

pub(super) type Natural = [f64; 2];

const TRIANGLE: [Natural; 6] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, 0.0], [0.5, 0.5], [0.0, 0.5]];
const QUADRILATERAL: [Natural; 9] =
    [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.5, 0.0], [1.0, 0.5], [0.5, 1.0], [0.0, 0.5], [0.5, 0.5]];

/// The corners, the middles of the sides, and a quadrilateral's centre.
pub(crate) struct Element {
    pub nodes: Vec<usize>,
    pub places: Vec<SectionPoint>,
    pub material: Material,
}

/// The shape functions N at a point.
pub(super) struct Station {
    pub at: SectionPoint,
    pub values: [f64; 9],
    /// ∂N/∂r, ∂N/∂z and N/r. On the axis the last is ∂N/∂r, its limit for all sums that vanish there.
    pub slopes: [[f64; 3]; 9],
    pub determinant: f64,
    /// The natural coordinates' derivatives by r and z.
    inverse: [[f64; 2]; 2],
}

/// The parabola that is 1 at `node` and 0 at the others of 0, ½ and 1, with its slope.
fn parabola(node: f64, x: f64) -> (f64, f64) {
    match node {
        0.0 => ((1.0 - x) * (1.0 - 2.0 * x), 4.0 * x - 3.0),
        1.0 => (x * (2.0 * x - 1.0), 4.0 * x - 1.0),
        _ => (4.0 * x * (1.0 - x), 4.0 - 8.0 * x),
    }
}

impl Element {
    pub(super) fn corner_count(&self) -> usize {
        self.nodes.len() / 2
    }

    fn is_triangle(&self) -> bool {
        self.corner_count() == 3
    }

    /// Each as the places in `nodes` of its start, its middle and its end.
    pub(super) fn sides(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let count = self.corner_count();
        (0..count).map(move |k| [k, count + k, (k + 1) % count])
    }

    pub(super) fn natural_nodes(&self) -> &'static [Natural] {
        if self.is_triangle() { &TRIANGLE } else { &QUADRILATERAL }
    }

    pub(super) fn centre(&self) -> Natural {
        [if self.is_triangle() { 1.0 / 3.0 } else { 0.5 }; 2]
    }

    /// How far a point lies beyond the nearest side; negative inside.
    pub(super) fn excess(&self, [x, y]: Natural) -> f64 {
        (-x).max(-y).max(if self.is_triangle() { x + y - 1.0 } else { x.max(y) - 1.0 })
    }

    pub(super) fn side_lengths(&self) -> impl Iterator<Item = f64> {
        self.sides().map(|[from, _, to]| distance(self.places[from], self.places[to]))
    }

    /// The values, and the derivatives by the natural coordinates.
    fn shape(&self, [x, y]: Natural) -> [[f64; 3]; 9] {
        if !self.is_triangle() {
            return QUADRILATERAL.map(|node| {
                let ((a, da), (b, db)) = (parabola(node[0], x), parabola(node[1], y));
                [a * b, da * b, a * db]
            });
        }
        let areas = [[1.0 - x - y, -1.0, -1.0], [x, 1.0, 0.0], [y, 0.0, 1.0]];
        from_fn(|k| {
            let ([a, ax, ay], [b, bx, by]) = (areas[k % 3], areas[(k + 1) % 3]);
            match k {
                0..3 => [a * (2.0 * a - 1.0), ax * (4.0 * a - 1.0), ay * (4.0 * a - 1.0)],
                3..6 => [4.0 * a * b, 4.0 * (ax * b + a * bx), 4.0 * (ay * b + a * by)],
                _ => [0.0; 3],
            }
        })
    }

    pub(super) fn station(&self, natural: Natural) -> Station {
        let (shape, mut sums) = (self.shape(natural), [[0.0; 2]; 3]);
        for (place, shape) in self.places.iter().zip(&shape) {
            (0..6).for_each(|k| sums[k / 2][k % 2] += shape[k / 2] * place[k % 2]);
        }
        let [at, along_x, along_y] = sums;
        let determinant = along_x[0] * along_y[1] - along_x[1] * along_y[0];
        let inverse = [[along_y[1], -along_y[0]], [-along_x[1], along_x[0]]].map(|row| row.map(|x| x / determinant));
        let is_on_axis = at[0] * at[0] <= 1e-14 * determinant.abs();
        let slopes = shape.map(|[value, by_x, by_y]| {
            let [by_r, by_z] = from_fn(|c| by_x * inverse[0][c] + by_y * inverse[1][c]);
            [by_r, by_z, if is_on_axis { by_r } else { value / at[0] }]
        });
        Station { at, values: shape.map(|shape| shape[0]), slopes, determinant, inverse }
    }

    /// The points of a rule of degree 5, Radon's or Gauss's, each with the volume of its ring.
    pub(super) fn quadrature(&self) -> Vec<(Station, f64)> {
        let mut rule = Vec::with_capacity(9);
        if self.is_triangle() {
            rule.push((self.centre(), 9.0 / 80.0));
            for root in [-(15_f64.sqrt()), 15_f64.sqrt()] {
                let (a, weight) = ((6.0 + root) / 21.0, (155.0 + root) / 2400.0);
                rule.extend([[a, a], [1.0 - 2.0 * a, a], [a, 1.0 - 2.0 * a]].map(|natural| (natural, weight)));
            }
        } else {
            let line = [(0.5 - 0.15_f64.sqrt(), 5.0 / 18.0), (0.5, 4.0 / 9.0), (0.5 + 0.15_f64.sqrt(), 5.0 / 18.0)];
            rule.extend(line.iter().flat_map(|x| line.map(|y| ([x.0, y.0], x.1 * y.1))));
        }
        let weighted = |(natural, weight): (Natural, f64)| {
            let station = self.station(natural);
            let volume = TAU * station.at[0] * station.determinant * weight;
            (station, volume)
        };
        rule.into_iter().map(weighted).collect()
    }

    /// The least Jacobian at a node over that at the centre; not above zero if the element folds over.
    pub fn evenness(&self) -> f64 {
        let centre = self.station(self.centre()).determinant;
        let ratios = self.natural_nodes().iter().map(|&node| self.station(node).determinant / centre);
        if centre == 0.0 { 0.0 } else { ratios.fold(1.0, f64::min) }
    }

    /// By Newton's method; `None` for a point that is far outside.
    pub(super) fn natural(&self, point: SectionPoint) -> Option<Natural> {
        let mut natural = self.centre();
        for _ in 0..20 {
            let Station { at, inverse, .. } = self.station(natural);
            let step = inverse.map(|row| row[0] * (point[0] - at[0]) + row[1] * (point[1] - at[1]));
            natural = from_fn(|c| (natural[c] + step[c]).clamp(-0.25, 1.25));
            if step[0].abs() + step[1].abs() < 1e-8 {
                return Some(natural);
            }
        }
        None
    }
}
