//! Isoparametric solid and plane elements of isotropic material, with the energy ∫ ½ λ (tr E)² + μ E : E of Green's
//! strain E (St Venant-Kirchhoff).
//!
//! The incompatible brick has three bubbles 1 − ξ² as inner nodes, with Taylor's correction for the patch test,
//! which CalculiX lacks: the two agree on parallelepipeds only. The reduced 8-node brick has its mean strain,
//! and Flanagan and Belytschko's stiffness against hourglass motion.

mod mass;

use super::rules::{Rules, Station};
use super::{Shape, outer, scale};
use crate::{Continuum, Point, Variant};
use kreisel_numerics::dense::{Factors, Matrix};
use kreisel_symbolic::{Mat3, Vec3};

const BUBBLES: usize = 3;
/// Of the stiffness against stretching, the share that resists hourglass motion. CalculiX's matrices show the same.
const HOURGLASS_SHARE: f64 = 0.0005;

pub struct Solid {
    kind: Continuum,
    rules: &'static Rules,
    points: Vec<Point>,
    lambda: f64,
    mu: f64,
    samples: Vec<Sample>,
    mass_rule: &'static [Station],
    /// At the points of that rule.
    masses: Vec<f64>,
}

/// A point of integration, with the gradients of the shape functions and then those of the bubbles.
struct Sample {
    volume: f64,
    gradients: Vec<Point>,
}

pub enum Defect {
    Inverted,
    Flat,
}

/// ∂x/∂ξ. A plane element's third coordinate runs through its thickness.
fn jacobian(kind: &Continuum, points: &[Point], slopes: &[Point]) -> Mat3<f64> {
    let mut sum = points.iter().zip(slopes).fold(Mat3::ZERO, |sum, (&x, &slope)| sum + outer(x - points[0], slope));
    if kind.shape.dimension() == 2 {
        sum.0[2] = Point::unit(2) * kind.thickness;
    }
    sum
}

fn cofactors(j: &Mat3<f64>) -> Mat3<f64> {
    Mat3([j[1].cross(j[2]), j[2].cross(j[0]), j[0].cross(j[1])])
}

/// For each point of integration on a face: the shape functions, and the area as an inward vector.
pub fn face_areas(kind: &Continuum, points: &[Point], face: usize) -> impl Iterator<Item = (&'static [f64], Point)> {
    Rules::of(kind.shape).faces[face].iter().map(move |on| {
        let j = jacobian(kind, points, &on.station.slopes);
        (&on.station.values[..], (j * on.tangents[0]).cross(j * on.tangents[1]) * on.station.weight)
    })
}

impl Solid {
    pub fn new(kind: Continuum, points: Vec<Point>) -> Result<Self, Defect> {
        let (rules, dimension) = (Rules::of(kind.shape), kind.shape.dimension());
        let (mu, nu) = (kind.material.shear_modulus(), kind.material.poissons_ratio);
        let lambda = 2.0 * mu * nu / if dimension == 2 && !kind.is_plane_strain { 1.0 - nu } else { 1.0 - 2.0 * nu };
        let is_reduced = kind.variant == Variant::Reduced && kind.shape.linear() == Shape::Brick8
            || kind.follows_calculix && kind.shape == Shape::Wedge6;
        let rule = if is_reduced { &rules.reduced } else { &rules.full };
        let mass_rule = if kind.follows_calculix { rule } else { &rules.mass };

        let size = points.iter().map(|&x| (x - points[0]).length()).fold(0.0, f64::max);
        let least = 1e-12 * size * size * if dimension == 2 { kind.thickness } else { size };
        let determinant = |station: &Station| jacobian(&kind, &points, &station.slopes).determinant();
        let determinants: Vec<f64> = mass_rule.iter().chain(rule).chain(&rules.stress).map(determinant).collect();
        if !determinants.iter().all(|&determinant| determinant > least) {
            return Err(if determinants.iter().any(|&d| d < -least) { Defect::Inverted } else { Defect::Flat });
        }
        let masses = mass_rule.iter().zip(determinants).map(|(at, d)| kind.material.density * at.weight * d).collect();

        let mut solid = Self { kind, rules, points, lambda, mu, samples: Vec::new(), mass_rule, masses };
        solid.samples = match solid.has_mean_strain() {
            true => vec![solid.mean_sample()],
            false => rule.iter().map(|station| solid.sample(station)).collect(),
        };
        if solid.has_mean_strain() && kind.follows_calculix {
            solid.masses = vec![kind.material.density * solid.samples[0].volume];
        }
        Ok(solid)
    }

    fn has_mean_strain(&self) -> bool {
        (self.kind.shape, self.kind.variant) == (Shape::Brick8, Variant::Reduced)
    }

    fn has_bubbles(&self) -> bool {
        (self.kind.shape, self.kind.variant) == (Shape::Brick8, Variant::Incompatible)
    }

    pub fn dimension(&self) -> usize {
        self.kind.shape.dimension()
    }

    pub fn size(&self) -> usize {
        self.dimension() * self.points.len()
    }

    fn sample(&self, station: &Station) -> Sample {
        let j = jacobian(&self.kind, &self.points, &station.slopes);
        let determinant = j.determinant();
        let inverse = scale(cofactors(&j), 1.0 / determinant);
        let mut gradients: Vec<Point> = station.slopes.iter().map(|&slope| inverse * slope).collect();
        if self.has_bubbles() {
            let central = cofactors(&jacobian(&self.kind, &self.points, &self.rules.reduced[0].slopes));
            gradients.extend((0..BUBBLES).map(|k| central * Point::unit(k) * (-2.0 * station.at[k] / determinant)));
        }
        Sample { volume: station.weight * determinant, gradients }
    }

    fn mean_sample(&self) -> Sample {
        let samples: Vec<Sample> = self.rules.full.iter().map(|station| self.sample(station)).collect();
        let volume: f64 = samples.iter().map(|sample| sample.volume).sum();
        let mean = |a: usize| samples.iter().fold(Point::ZERO, |sum, s| sum + s.gradients[a] * (s.volume / volume));
        Sample { volume, gradients: (0..self.points.len()).map(mean).collect() }
    }

    /// Between the nodes, and alike in each direction. It takes no energy from a linear field, however large.
    fn hourglass_stiffness(&self) -> Matrix {
        let (Sample { volume, gradients }, corners) = (&self.samples[0], self.kind.shape.natural_nodes());
        let patterns = [&[0, 1][..], &[1, 2], &[0, 2], &[0, 1, 2]].map(|axes| {
            let signs: Vec<f64> = corners.iter().map(|at| axes.iter().map(|&i| at[i]).product()).collect();
            let linear =
                signs.iter().zip(&self.points).fold(Point::ZERO, |sum, (&h, &x)| sum + (x - self.points[0]) * h);
            signs.iter().zip(gradients).map(|(h, g)| h - linear.dot(*g)).collect::<Vec<f64>>()
        });
        let stretching = self.kind.material.youngs_modulus * volume * gradients.iter().map(|g| g.dot(*g)).sum::<f64>();
        let factor = HOURGLASS_SHARE * stretching;
        Matrix::from_fn(8, 8, |a, b| factor * patterns.iter().map(|pattern| pattern[a] * pattern[b]).sum::<f64>())
    }

    /// The symmetric matrix with these blocks for each pair of nodes or bubbles.
    fn assemble(&self, block: impl Fn(usize, usize) -> Mat3<f64>) -> Matrix {
        let (count, d) = (self.samples[0].gradients.len(), self.dimension());
        let hourglass = self.has_mean_strain().then(|| self.hourglass_stiffness());
        let mut matrix = Matrix::zeros(d * count, d * count);
        for a in 0..count {
            for b in 0..=a {
                let block = block(a, b) + scale(Mat3::IDENTITY, hourglass.as_ref().map_or(0.0, |h| h[(a, b)]));
                for i in 0..d {
                    for j in 0..d {
                        matrix[(d * a + i, d * b + j)] = block[i][j];
                        matrix[(d * b + j, d * a + i)] = block[i][j];
                    }
                }
            }
        }
        matrix
    }

    /// Each entry of a matrix between nodes, times a block.
    fn spread(&self, between: &Matrix, block: &Mat3<f64>) -> Matrix {
        let d = self.dimension();
        let mut matrix = Matrix::zeros(d * between.rows(), d * between.rows());
        for (i, j) in (0..d).flat_map(|i| (0..d).map(move |j| (i, j))).filter(|&(i, j)| block[i][j] != 0.0) {
            for b in 0..between.rows() {
                let column = matrix.column_mut(d * b + j)[i..].iter_mut().step_by(d);
                column.zip(between.column(b)).for_each(|(entry, factor)| *entry = factor * block[i][j]);
            }
        }
        matrix
    }

    /// With the bubbles' freedoms last. For isotropy, a block follows from ∫ ∇Nₐ ∇Nᵦᵀ alone.
    fn whole_stiffness(&self) -> Matrix {
        let count = self.samples.len();
        let of_node = |a: usize| self.samples.iter().map(move |sample| sample.gradients[a] * sample.volume.sqrt());
        let weighted: Vec<Point> = (0..self.samples[0].gradients.len()).flat_map(of_node).collect();
        self.assemble(|a, b| {
            let pairs = weighted[a * count..][..count].iter().zip(&weighted[b * count..][..count]);
            let sum = pairs.fold(Mat3::ZERO, |sum, (&of_a, &of_b)| sum + outer(of_a, of_b));
            scale(sum, self.lambda) + scale(sum.transposed() + scale(Mat3::IDENTITY, sum.trace()), self.mu)
        })
    }

    /// Takes the nodes' motion to that of the nodes and of the bubbles in equilibrium.
    fn relaxation(&self, whole: &Matrix) -> Matrix {
        let (outer, inner): (Vec<usize>, Vec<usize>) = (0..whole.rows()).partition(|&i| i < self.size());
        let bubbles = Factors::new(&whole.select(&inner, &inner)).solve(&whole.select(&inner, &outer));
        Matrix::identity(self.size()).above(&(bubbles * -1.0))
    }

    fn linear_relaxation(&self) -> Option<Matrix> {
        self.has_bubbles().then(|| self.relaxation(&self.whole_stiffness()))
    }

    fn condensed(&self, whole: Matrix) -> Matrix {
        if self.has_bubbles() { super::congruent(&whole, &self.relaxation(&whole)) } else { whole }
    }

    pub fn stiffness(&self) -> Matrix {
        self.condensed(self.whole_stiffness())
    }

    fn vector(&self, motion: &[f64], node: usize) -> Point {
        let d = self.dimension();
        Vec3([motion[d * node], motion[d * node + 1], if d == 3 { motion[d * node + 2] } else { 0.0 }])
    }

    fn flattened(&self, vectors: impl IntoIterator<Item = Point>) -> Vec<f64> {
        vectors.into_iter().flat_map(|vector| vector.0.into_iter().take(self.dimension())).collect()
    }

    /// ∂u/∂x
    fn gradient(&self, sample: &Sample, motion: &[f64]) -> Mat3<f64> {
        sample.gradients.iter().enumerate().fold(Mat3::ZERO, |sum, (a, &g)| sum + outer(self.vector(motion, a), g))
    }

    fn stress(&self, twice_strain: Mat3<f64>) -> Mat3<f64> {
        scale(Mat3::IDENTITY, 0.5 * self.lambda * twice_strain.trace()) + scale(twice_strain, self.mu)
    }

    pub fn geometric_stiffness(&self, motion: &[f64]) -> Matrix {
        let relaxation = self.linear_relaxation();
        let motion = relaxation.as_ref().map_or_else(|| motion.to_vec(), |relaxation| relaxation.times(motion));
        let count = self.samples[0].gradients.len();
        let mut between = Matrix::zeros(count, count);
        for sample in &self.samples {
            let h = self.gradient(sample, &motion);
            let stress = scale(self.stress(h + h.transposed()), sample.volume);
            for (b, &of_b) in sample.gradients.iter().enumerate() {
                let traction = stress * of_b;
                between.column_mut(b).iter_mut().zip(&sample.gradients).for_each(|(sum, g)| *sum += g.dot(traction));
            }
        }
        let whole = self.spread(&between, &Mat3::IDENTITY);
        match relaxation {
            Some(relaxation) => super::congruent(&whole, &relaxation),
            None => whole,
        }
    }

    /// At each sample, the deformation gradient and the second Piola-Kirchhoff stress.
    fn states(&self, motion: &[f64]) -> Vec<[Mat3<f64>; 2]> {
        let state = |h: Mat3<f64>| [Mat3::IDENTITY + h, self.stress(h + h.transposed() + h.transposed() * h)];
        self.samples.iter().map(|sample| state(self.gradient(sample, motion))).collect()
    }

    fn whole_force(&self, motion: &[f64]) -> Vec<f64> {
        let mut forces = vec![Point::ZERO; self.samples[0].gradients.len()];
        for (sample, [f, stress]) in self.samples.iter().zip(self.states(motion)) {
            let nominal = scale(f * stress, sample.volume);
            forces.iter_mut().zip(&sample.gradients).for_each(|(force, &g)| *force = *force + nominal * g);
        }
        if self.has_mean_strain() {
            let hourglass = self.hourglass_stiffness();
            for (a, force) in forces.iter_mut().enumerate() {
                *force = (0..8).fold(*force, |sum, b| sum + self.vector(motion, b) * hourglass[(a, b)]);
            }
        }
        self.flattened(forces)
    }

    fn whole_tangent(&self, motion: &[f64]) -> Matrix {
        self.tangent_at(self.states(motion))
    }

    /// The tangent in the shape of a linear solution, with that solution's own stresses.
    pub fn displaced_stiffness(&self, motion: &[f64]) -> Matrix {
        let motion = self.linear_relaxation().map_or_else(|| motion.to_vec(), |relaxation| relaxation.times(motion));
        let state = |h: Mat3<f64>| [Mat3::IDENTITY + h, self.stress(h + h.transposed())];
        self.condensed(self.tangent_at(self.samples.iter().map(|at| state(self.gradient(at, &motion))).collect()))
    }

    fn tangent_at(&self, states: Vec<[Mat3<f64>; 2]>) -> Matrix {
        let stretches: Vec<_> = states.iter().map(|[f, _]| *f * f.transposed()).collect();
        self.assemble(|a, b| {
            self.samples.iter().zip(&states).zip(&stretches).fold(
                Mat3::ZERO,
                |sum, ((sample, [f, stress]), stretch)| {
                    let (of_a, of_b) = (sample.gradients[a] * sample.volume, sample.gradients[b]);
                    let product = outer(*f * of_a, *f * of_b);
                    let shear = product.transposed() + scale(*stretch, of_a.dot(of_b));
                    sum + scale(product, self.lambda)
                        + scale(shear, self.mu)
                        + scale(Mat3::IDENTITY, of_a.dot(*stress * of_b))
                },
            )
        })
    }

    /// The nodes' motion, then the bubbles' in equilibrium by Newton's method. Not finite if there is none.
    fn relaxed(&self, motion: &[f64]) -> Vec<f64> {
        let (mut whole, n) = (motion.to_vec(), self.size());
        if !self.has_bubbles() {
            return whole;
        }
        let inner: Vec<usize> = (n..n + 3 * BUBBLES).collect();
        whole.resize(n + inner.len(), 0.0);
        let tolerance = 1e-10 * kreisel_numerics::largest(motion.iter().copied());
        for _ in 0..30 {
            let tangent = Factors::new(&self.whole_tangent(&whole).select(&inner, &inner));
            let step = tangent.solve_vector(&self.whole_force(&whole)[n..]);
            kreisel_numerics::add_scaled(&mut whole[n..], -1.0, &step);
            if kreisel_numerics::largest(step) <= tolerance {
                return whole;
            }
        }
        vec![f64::NAN; whole.len()]
    }

    pub fn internal_force(&self, motion: &[f64]) -> Vec<f64> {
        self.whole_force(&self.relaxed(motion))[..self.size()].to_vec()
    }

    pub fn tangent_stiffness(&self, motion: &[f64]) -> Matrix {
        self.condensed(self.whole_tangent(&self.relaxed(motion)))
    }

    /// Takes the nodes' motion to the six stresses at each of these nodes.
    pub fn stress_operator(&self, nodes: &[usize]) -> Matrix {
        let (count, d) = (self.samples[0].gradients.len(), self.dimension());
        let samples: Vec<Sample> = match self.has_mean_strain() {
            true => Vec::new(),
            false => self.rules.stress.iter().map(|station| self.sample(station)).collect(),
        };
        let has_normal_stress = d == 3 || self.kind.is_plane_strain;
        let mut operator = Matrix::zeros(6 * nodes.len(), d * count);
        for (row, &node) in nodes.iter().enumerate() {
            for b in 0..count {
                let shares =
                    samples.iter().enumerate().map(|(p, s)| s.gradients[b] * self.rules.extrapolation[(node, p)]);
                let g = shares.reduce(|sum, share| sum + share).unwrap_or(self.samples[0].gradients[b]);
                for i in 0..d {
                    let h = outer(Point::unit(i), g);
                    let s = self.stress(h + h.transposed());
                    let zz = if has_normal_stress { s[2][2] } else { 0.0 };
                    let entries = [s[0][0], s[1][1], zz, s[0][1], s[1][2], s[0][2]];
                    operator.column_mut(d * b + i)[6 * row..][..6].copy_from_slice(&entries);
                }
            }
        }
        match self.linear_relaxation() {
            Some(relaxation) => &operator * &relaxation,
            None => operator,
        }
    }
}
