//! The shapes of continuum elements: their nodes, faces and interpolation, numbered as in Abaqus.
//!
//! A shape function is the combination of the shape's monomials that is one at its node and zero at the others.

use crate::Point;
use kreisel_numerics::dense::{Factors, Matrix};
use kreisel_symbolic::Vec3;
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Triangle3,
    Triangle6,
    Tetrahedron4,
    Tetrahedron10,
    Wedge6,
    Wedge15,
    Brick8,
    Brick20,
}

use Shape::*;

struct Interpolation {
    powers: Vec<[i32; 3]>,
    /// Nodes × monomials.
    factors: Matrix,
}

impl Shape {
    pub const ALL: [Self; 8] = [Triangle3, Triangle6, Tetrahedron4, Tetrahedron10, Wedge6, Wedge15, Brick8, Brick20];

    pub fn node_count(self) -> usize {
        [3, 6, 4, 10, 6, 15, 8, 20][self as usize]
    }

    /// The shape of its corners.
    pub fn linear(self) -> Self {
        Self::ALL[self as usize & !1]
    }

    pub fn is_quadratic(self) -> bool {
        self != self.linear()
    }

    pub fn dimension(self) -> usize {
        if self.linear() == Triangle3 { 2 } else { 3 }
    }

    /// The nodes of each face: the corners, clockwise from outside, then the middles of the edges that follow them.
    /// A triangle's faces are its edges.
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Triangle3 => &[&[0, 1], &[1, 2], &[2, 0]],
            Triangle6 => &[&[0, 1, 3], &[1, 2, 4], &[2, 0, 5]],
            Tetrahedron4 => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
            Tetrahedron10 => &[&[0, 1, 2, 4, 5, 6], &[0, 3, 1, 7, 8, 4], &[1, 3, 2, 8, 9, 5], &[2, 3, 0, 9, 7, 6]],
            Wedge6 => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
            Wedge15 => &[
                &[0, 1, 2, 6, 7, 8],
                &[3, 5, 4, 11, 10, 9],
                &[0, 3, 4, 1, 12, 9, 13, 6],
                &[1, 4, 5, 2, 13, 10, 14, 7],
                &[2, 5, 3, 0, 14, 11, 12, 8],
            ],
            Brick8 => &[&[0, 1, 2, 3], &[4, 7, 6, 5], &[0, 4, 5, 1], &[1, 5, 6, 2], &[2, 6, 7, 3], &[3, 7, 4, 0]],
            Brick20 => &[
                &[0, 1, 2, 3, 8, 9, 10, 11],
                &[4, 7, 6, 5, 15, 14, 13, 12],
                &[0, 4, 5, 1, 16, 12, 17, 8],
                &[1, 5, 6, 2, 17, 13, 18, 9],
                &[2, 6, 7, 3, 18, 14, 19, 10],
                &[3, 7, 4, 0, 19, 15, 16, 11],
            ],
        }
    }

    /// The corners of each edge, in the order of a quadratic shape's middle nodes.
    pub fn edges(self) -> &'static [[usize; 2]] {
        match self {
            Triangle3 | Triangle6 => &[[0, 1], [1, 2], [2, 0]],
            Tetrahedron4 | Tetrahedron10 => &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
            Wedge6 | Wedge15 => &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
            Brick8 | Brick20 => {
                &[[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]]
            }
        }
    }

    /// Where the nodes lie in the element's own coordinates.
    pub(crate) fn natural_nodes(self) -> Vec<Point> {
        let extruded = |base: &[[f64; 2]]| {
            [-1.0, 1.0].iter().flat_map(|&z| base.iter().map(move |&[x, y]| Vec3([x, y, z]))).collect()
        };
        let mut nodes: Vec<Point> = match self {
            Triangle3 | Triangle6 => vec![Point::ZERO, Point::unit(0), Point::unit(1)],
            Tetrahedron4 | Tetrahedron10 => vec![Point::ZERO, Point::unit(0), Point::unit(1), Point::unit(2)],
            Wedge6 | Wedge15 => extruded(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]),
            Brick8 | Brick20 => extruded(&[[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]),
        };
        for &[a, b] in self.edges().iter().filter(|_| self.is_quadratic()) {
            nodes.push((nodes[a] + nodes[b]) * 0.5);
        }
        nodes
    }

    fn has_monomial(self, [i, j, k]: [i32; 3]) -> bool {
        let degree = 1 + i32::from(self.is_quadratic());
        match self {
            Triangle3 | Triangle6 => i + j <= degree && k == 0,
            Tetrahedron4 | Tetrahedron10 => i + j + k <= degree,
            Wedge6 | Wedge15 => i + j <= degree && k <= degree && i + j + k <= degree + 1,
            Brick8 | Brick20 => i / 2 + j / 2 + k / 2 < degree,
        }
    }

    fn interpolation(self) -> &'static Interpolation {
        static ALL: [OnceLock<Interpolation>; 8] = [const { OnceLock::new() }; 8];
        ALL[self as usize].get_or_init(|| {
            let powers: Vec<_> = (0..27).map(|m| [m % 3, m / 3 % 3, m / 9]).filter(|&p| self.has_monomial(p)).collect();
            let (nodes, n) = (self.natural_nodes(), self.node_count());
            let values = Matrix::from_fn(n, n, |m, node| monomial(powers[m], nodes[node]));
            // All factors are multiples of an eighth.
            let factors = Factors::new(&values).solve(&Matrix::identity(n)).map(|x| (8.0 * x).round() / 8.0);
            Interpolation { powers, factors }
        })
    }

    pub fn values(self, at: Point) -> Vec<f64> {
        let Interpolation { powers, factors } = self.interpolation();
        factors.times(&powers.iter().map(|&p| monomial(p, at)).collect::<Vec<_>>())
    }

    /// The shape functions' gradients in the element's own coordinates.
    pub fn slopes(self, at: Point) -> Vec<Point> {
        let Interpolation { powers, factors } = self.interpolation();
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let slope = |&(mut p): &[i32; 3]| {
                let power = p[axis];
                p[axis] = (power - 1).max(0);
                f64::from(power) * monomial(p, at)
            };
            factors.times(&powers.iter().map(slope).collect::<Vec<_>>())
        });
        (0..x.len()).map(|node| Vec3([x[node], y[node], z[node]])).collect()
    }
}

fn monomial(powers: [i32; 3], at: Point) -> f64 {
    (0..3).map(|i| at[i].powi(powers[i])).product()
}
