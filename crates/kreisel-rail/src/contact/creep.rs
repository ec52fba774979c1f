//! The tangential force on a wheel from its creepage.
//!
//! x is the direction of rolling, and z the normal into the wheel. At (x, y) in the ellipse, the wheel slips on the rail
//! by (ξ − φ y, η + φ x) for each metre that it rolls.

use crate::cells::Real;
use crate::lanes::Lanes;
use kreisel_symbolic::Unary;
use std::f64::consts::PI;

const STRIPS: usize = 8;
const STEPS: usize = 8;
/// Gauss and Legendre's points and weights across the ellipse.
const ACROSS: [[f64; 2]; STRIPS / 2] = [
    [0.183_434_642_495_65, 0.362_683_783_378_362],
    [0.525_532_409_916_329, 0.313_706_645_877_887],
    [0.796_666_477_413_627, 0.222_381_034_453_374],
    [0.960_289_856_497_536, 0.101_228_536_290_376],
];
/// Within this share of its bound, a traction passes from sticking to sliding along a parabola.
const ROUNDING: f64 = 0.15;
/// Keeps the length of a zero vector differentiable.
const TINY: f64 = 1e-30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Creep {
    Fastsim,
    Linear,
    ShenHedrickElkins,
    Polach,
}

#[derive(Clone, Copy)]
pub(super) struct Ellipse<S> {
    /// The semi-axes along and across the rolling.
    pub a: S,
    pub b: S,
    /// C11, C22, C23 and C33, times the shear modulus.
    pub stiffness: [S; 4],
    /// μ N, above zero.
    pub limit: S,
}

/// The points of FASTSIM in a unit circle.
pub(super) struct Grid {
    across: [f64; STRIPS],
    /// The length of a step, and the area that a point stands for.
    steps: [f64; STRIPS],
    areas: [f64; STRIPS],
    /// For each step from the leading edge, x and the bound of the traction. The bounds add up to a force of 1.
    along: [[f64; STRIPS]; STEPS],
    bounds: [[f64; STRIPS]; STEPS],
}

impl Grid {
    pub fn new() -> Self {
        let strips: [[f64; 2]; STRIPS] =
            std::array::from_fn(|j| [ACROSS[j / 2][0] * if j % 2 == 0 { 1.0 } else { -1.0 }, ACROSS[j / 2][1]]);
        let steps = strips.map(|[y, _]| 2.0 * (1.0 - y * y).sqrt() / STEPS as f64);
        let areas: [f64; STRIPS] = std::array::from_fn(|j| steps[j] * strips[j][1]);
        let along: [[f64; STRIPS]; STEPS] =
            std::array::from_fn(|i| steps.map(|step| step * (0.5 * (STEPS - 1) as f64 - i as f64)));
        let shape = along.map(|x| std::array::from_fn::<_, STRIPS, _>(|j| 1.0 - x[j] * x[j] - strips[j][0].powi(2)));
        let total: f64 = shape.iter().map(|own| kreisel_numerics::dot(own, &areas)).sum();
        let bounds = shape.map(|own| own.map(|bound| bound / total));
        Self { across: strips.map(|strip| strip[0]), steps, areas, along, bounds }
    }

    /// Kalker, *A fast algorithm for the simplified theory of rolling contact*, with a flexibility for each creepage.
    #[inline(always)]
    fn fastsim<S: Real, L: Lanes<Number = S>>(
        &self,
        lanes: L,
        Ellipse { a, b, stiffness, limit }: Ellipse<S>,
        [xi, eta, phi]: [S; 3],
    ) -> [S; 3] {
        // Tractions are counted in μ N/(a b), and lengths in the semi-axes.
        let scale = a * b / limit;
        let shift = [(stiffness[0] * xi * scale).times(0.375), (stiffness[1] * eta * scale).times(0.375)];
        let spin = (stiffness[2] * phi * scale * (b / a).sqrt()).times(4.0 / PI);
        let (zero, spin_y) = (lanes.constant(0.0), lanes.all(spin * a));
        // For each group of strips: the traction along x and y, their sums, and that of x times the second.
        let mut groups = [[zero; 5]; STRIPS];
        for i in 0..STEPS {
            for (group, [along, across, sum_x, sum_y, lever]) in groups[..STRIPS / L::WIDTH].iter_mut().enumerate() {
                let j = group * L::WIDTH;
                let step = lanes.constants(&self.steps[j..]) * lanes.constant(if i == 0 { 0.5 } else { 1.0 });
                let (x, bound) = (lanes.constants(&self.along[i][j..]), lanes.constants(&self.bounds[i][j..]));
                let trial_x =
                    *along - (lanes.all(shift[0]) - lanes.all(spin * b) * lanes.constants(&self.across[j..])) * step;
                let trial_y = *across - (lanes.all(shift[1]) + spin_y * (x + step * lanes.constant(0.5))) * step;
                let size = (trial_x * trial_x + trial_y * trial_y + lanes.constant(TINY)).root();
                let held = size.smaller(bound * lanes.constant(1.0 + ROUNDING));
                let within = (held - bound * lanes.constant(1.0 - ROUNDING)).larger(zero);
                let width = bound * lanes.constant(4.0 * ROUNDING);
                let factor = (held * width - within * within) / (size * width);
                (*along, *across) = (trial_x * factor, trial_y * factor);
                (*sum_x, *sum_y, *lever) = (*sum_x + *along, *sum_y + *across, *lever + *across * x);
            }
        }
        let [mut force_x, mut force_y, mut moment] = [zero; 3];
        for (group, &[_, _, sum_x, sum_y, lever]) in groups[..STRIPS / L::WIDTH].iter().enumerate() {
            let (area, y) =
                (lanes.constants(&self.areas[group * L::WIDTH..]), lanes.constants(&self.across[group * L::WIDTH..]));
            (force_x, force_y) = (force_x + sum_x * area, force_y + sum_y * area);
            moment = moment + (lanes.all(a) * lever - lanes.all(b) * sum_x * y) * area;
        }
        [force_x.total() * limit, force_y.total() * limit, moment.total() * limit]
    }
}

#[inline(always)]
fn linear<S: Real>(
    Ellipse { a, b, stiffness: [c11, c22, c23, c33], .. }: Ellipse<S>,
    [xi, eta, phi]: [S; 3],
) -> [S; 3] {
    let (area, mean) = (a * b, (a * b).sqrt());
    [-area * c11 * xi, -area * (c22 * eta + mean * c23 * phi), area * (mean * c23 * eta - area * c33 * phi)]
}

/// Shen, Hedrick and Elkins, *A comparison of alternative creep force models for rail vehicle dynamic analysis*.
fn shen_hedrick_elkins<S: Real>(ellipse: Ellipse<S>, creepage: [S; 3]) -> [S; 3] {
    let [x, y, _] = linear(ellipse, creepage);
    let share = (x * x + y * y).plus(TINY).sqrt() / ellipse.limit;
    let factor =
        share.plus(-3.0).if_positive(S::ONE / share, (share * share.times(1.0 / 27.0).plus(-1.0 / 3.0)).plus(1.0));
    [x * factor, y * factor, S::ZERO]
}

/// Polach, *A fast wheel-rail forces calculation computer code*. Each creepage has its own coefficient in place of his
/// mean one, so that the force has a derivative where they vanish.
fn polach<S: Real>(
    Ellipse { a, b, stiffness: [c11, c22, c23, _], limit }: Ellipse<S>,
    [xi, eta, phi]: [S; 3],
) -> [S; 3] {
    let with_spin = eta + phi * a;
    let lateral = (with_spin * with_spin).larger(eta * eta).plus(TINY);
    let gradient = (a * b / limit).times(0.25 * PI) * (c11 * c11 * xi * xi + c22 * c22 * lateral).sqrt();
    let saturation = (S::ONE / (gradient * gradient).plus(1.0) + gradient.apply(Unary::Atan) / gradient).times(0.5);
    let widening = (-a / b).apply(Unary::Exp).times(-6.3).plus(7.3);
    let of_spin = (b * (a * b).sqrt() * c23 / (limit * widening)).times(8.0 / 3.0) * lateral.sqrt();
    let inverse = S::ONE / (of_spin * of_spin).plus(1.0);
    let delta = S::ONE - inverse.times(2.0);
    // His K_M over its value for a small creepage.
    let fading = (delta * delta * delta.times(-0.5).plus(0.75)).plus(-0.25)
        + (of_spin * of_spin * inverse * inverse * inverse).times(4.0);
    let from_spin = (a * b).sqrt() * c23 * phi * fading * (lateral / (xi * xi + lateral)).sqrt();
    [-a * b * c11 * xi * saturation, -a * b * (c22 * eta * saturation + from_spin), S::ZERO]
}

impl Creep {
    /// Along x and y, and the moment about z.
    #[inline(always)]
    pub(super) fn force<S: Real>(
        self,
        (grid, lanes): (&Grid, impl Lanes<Number = S>),
        ellipse: Ellipse<S>,
        creepage: [S; 3],
    ) -> [S; 3] {
        match self {
            Self::Fastsim => grid.fastsim(lanes, ellipse, creepage),
            Self::Linear => linear(ellipse, creepage),
            Self::ShenHedrickElkins => shen_hedrick_elkins(ellipse, creepage),
            Self::Polach => polach(ellipse, creepage),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn one() -> impl Lanes<Number = f64> {
        crate::lanes::Vector::new(pulp::Scalar::new())
    }

    fn ellipses() -> impl Iterator<Item = Ellipse<f64>> {
        let table = super::super::hertz::table(0.28);
        [-3.0, -1.0, 0.0, 1.5, 4.0].into_iter().map(move |logarithm| {
            let [a, b, _, c11, c22, c23, c33] = table.at(logarithm);
            Ellipse { a: 5e-3 * a, b: 5e-3 * b, stiffness: [c11, c22, c23, c33].map(|c| 8.2e10 * c), limit: 1.5e4 }
        })
    }

    #[test]
    fn every_law_meets_the_linear_theory_at_small_creepage() {
        for (ellipse, creepage) in
            ellipses().flat_map(|own| [[1e-6, 0.0, 0.0], [0.0, 1e-6, 0.0], [0.0, 0.0, 1e-4]].map(|c| (own, c)))
        {
            let expected = linear(ellipse, creepage);
            for law in [Creep::Fastsim, Creep::ShenHedrickElkins, Creep::Polach] {
                let found = law.force((&Grid::new(), one()), ellipse, creepage);
                let error = (found[0] - expected[0]).hypot(found[1] - expected[1]) / expected[0].hypot(expected[1]);
                assert!(error < 0.015, "{law:?} at {creepage:?}: {error}");
            }
        }
    }

    #[test]
    fn friction_bounds_the_force_and_takes_energy() {
        let (mut random, grid) = (fastrand::Rng::with_seed(5), Grid::new());
        for ellipse in ellipses().flat_map(|own| [own; 400]) {
            let size = 10_f64.powf(-5.0 * random.f64());
            let creepage = [1.0, 1.0, 200.0].map(|unit| unit * size * (random.f64() - 0.5));
            for law in [Creep::Fastsim, Creep::ShenHedrickElkins] {
                let [x, y, _] = law.force((&grid, one()), ellipse, creepage);
                assert!(x.hypot(y) <= ellipse.limit * (1.0 + 1e-12), "{law:?} at {creepage:?}");
            }
            let creepage = [creepage[0], creepage[1], 0.0];
            for law in [Creep::Fastsim, Creep::ShenHedrickElkins, Creep::Polach] {
                let [x, y, _] = law.force((&grid, one()), ellipse, creepage);
                assert!(x * creepage[0] + y * creepage[1] < 0.0 && x.hypot(y) <= ellipse.limit * (1.0 + 1e-12));
                assert!(x.hypot(y) > 0.98 * ellipse.limit || creepage[0].hypot(creepage[1]) < 0.1, "{law:?}");
            }
        }
    }
}
