//! The forces between the left wheel and a straight rail along x, whose top is the origin.

mod creep;
mod hertz;
mod touch;

pub use creep::Creep;

use crate::cells::{Cells, Real, bisect};
use crate::geometry::{Outline, Pair};
use crate::lanes::{Lanes, Vector};
use creep::{Ellipse, Grid};
use kreisel_multibody::{Evaluator, Fault, Native, Vec3};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Dual, Unary};
use std::sync::Arc;
use touch::{Placed, Points, Spot};

/// y and z of the wheel's centre; x and z of its axle; the velocity and the angular velocity of its material there
/// against that of the rail; μ; a gain in radius, and how far ahead that puts the lowest point.
pub(crate) const INPUTS: usize = 13;
const POSE: [usize; 5] = [0, 1, 2, 3, 11];
/// What follows the force and the torque about the wheel's centre among the outputs. From the third on they are means
/// by the normal force.
pub const QUANTITIES: [&str; 8] = [
    "normal",
    "wear_number",
    "flange_share",
    "position",
    "angle",
    "longitudinal_creepage",
    "lateral_creepage",
    "spin_creepage",
];
pub(crate) const OUTPUTS: usize = 6 + QUANTITIES.len();
/// Below this speed, creep passes into viscous damping.
const CRAWL: f64 = 0.01;
/// The least curvature of the gap across the rail.
const FLATTEST: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub creep: Creep,
    pub shear_modulus: f64,
    pub poissons_ratio: f64,
    /// The normal force grows by this share for a unit rate of approach.
    pub damping: f64,
    /// The depth ν over which neighbouring points share the load.
    pub blend: f64,
}

/// A wheel with the spots of its tread and its flange.
struct Touch<S> {
    outline: Outline<S>,
    radius: S,
    spots: [Option<Spot<S>>; 2],
}

pub struct Contact {
    pub pair: Pair,
    settings: Settings,
    points: Points,
    hertz: Cells<7>,
    grid: Grid,
}

impl Contact {
    pub fn new(pair: Pair, settings: Settings) -> Self {
        let (points, hertz) = (Points::new(&pair, settings.blend), hertz::table(settings.poissons_ratio));
        Self { pair, settings, points, hertz, grid: Grid::new() }
    }

    /// The height of a centred axle above the rails' tops, at rest under this load on each wheel.
    pub(crate) fn height(&self, load: f64) -> f64 {
        let (mut inputs, mut scratch) = ([0.0; INPUTS], self.points.scratch());
        inputs[0] = self.pair.wheel_offset - self.pair.rail_offset;
        bisect([-0.05, 0.05].map(|lift| self.pair.radius + lift), 56, |height| {
            inputs[1] = height;
            load - self.forces(Vector::new(pulp::Scalar::new()), &inputs, &mut scratch)[2] + f64::MIN_POSITIVE
        })
    }

    /// The slope of Δr/2 over the shift of a centred wheelset, as these contacts have it.
    pub fn centred_conicity(&self) -> f64 {
        const SHIFT: f64 = 1e-6;
        let (Pair { wheel_offset, rail_offset, .. }, height) = (&self.pair, self.height(5e4));
        // The depth and the gain in radius, of the left wheel less the right one.
        let differences = |roll: f64| {
            let [left, right] = [1.0, -1.0].map(|side: f64| {
                let mut inputs = [0.0; INPUTS];
                inputs[..2]
                    .copy_from_slice(&[wheel_offset - rail_offset + side * SHIFT, height + side * roll * wheel_offset]);
                inputs[3] = side * roll;
                let spots = self.touch(Vector::new(pulp::Scalar::new()), &inputs, &mut self.points.scratch()).spots;
                let add = |sum: [f64; 2], spot: &Spot<f64>| {
                    [sum[0] + spot.share * spot.depth, sum[1] + spot.share * spot.gain]
                };
                spots.iter().flatten().fold([0.0; 2], add)
            });
            [left[0] - right[0], left[1] - right[1]]
        };
        differences(bisect([-10.0 * SHIFT, 10.0 * SHIFT], 30, |roll| -differences(roll)[0]))[1] / (2.0 * SHIFT)
    }

    /// Whether the rail's profile ends so near to a centred wheel that its edge bears on the contact.
    pub fn feels_an_edge(&self) -> bool {
        let (rail, place) = (&self.pair.rail, self.pair.position(0.0, 0.0).on_rail[0]);
        let [y, z, slope] = rail.sample(bisect(rail.reach, 44, |arc| rail.point(arc)[0] - place));
        let gaps = rail.reach.map(|arc| rail.point(arc)).map(|end| end[1] - z - slope * (end[0] - y));
        gaps.iter().any(|gap| *gap < touch::CUT * self.settings.blend)
    }

    #[inline(always)]
    fn forces<S: Real>(&self, lanes: impl Lanes<Number = S>, inputs: &[S], scratch: &mut [S]) -> [S; OUTPUTS] {
        self.forces_at(lanes, &self.touch(lanes, inputs, scratch), inputs)
    }

    /// It reads the inputs of [`POSE`] alone.
    #[inline(always)]
    fn touch<S: Real>(&self, lanes: impl Lanes<Number = S>, inputs: &[S], scratch: &mut [S]) -> Touch<S> {
        let (outline, radius) = (Outline::new(inputs[2], inputs[3]), inputs[11].plus(self.pair.radius));
        let wheel = Placed { pair: &self.pair, outline, centre: [inputs[0], inputs[1]], radius };
        Touch { outline, radius, spots: self.points.touch(lanes, &wheel, scratch) }
    }

    #[inline(always)]
    fn forces_at<S: Real>(&self, lanes: impl Lanes<Number = S>, wheel: &Touch<S>, inputs: &[S]) -> [S; OUTPUTS] {
        let (outline, mut sums) = (wheel.outline, [S::ZERO; OUTPUTS]);
        for (zone, spot) in wheel.spots.into_iter().enumerate() {
            if let Some(spot) = spot {
                self.add_spot(lanes, wheel, (spot, zone as f64), inputs, &mut sums);
            }
        }
        if sums[6].value() > 0.0 {
            let inverse = S::ONE / sums[6];
            sums[8..].iter_mut().for_each(|sum| *sum = *sum * inverse);
        }
        // An attitude that has no outline must not pass for a wheel in the air.
        sums[2] += (outline.turned(S::ONE, S::ONE)[0] + inputs[0] + inputs[1]).times(0.0);
        sums
    }

    #[inline(always)]
    fn add_spot<S: Real>(
        &self,
        lanes: impl Lanes<Number = S>,
        wheel: &Touch<S>,
        (spot, zone): (Spot<S>, f64),
        inputs: &[S],
        sums: &mut [S; OUTPUTS],
    ) {
        let (Settings { creep, shear_modulus, poissons_ratio, damping, .. }, outline) = (self.settings, &wheel.outline);
        let radius = wheel.radius + spot.gain;
        let [y, z] = outline.point(spot.place, radius, spot.slope);
        let arm = Vec3([(spot.place + radius * spot.slope) * outline.yaw + inputs[12], y, z]);
        let [y, z] = outline.turned(spot.slope / outline.across, -outline.closeness(spot.slope));
        let inverse = S::ONE / (y * y + z * z).sqrt();
        let (normal, lateral) = (Vec3([S::ZERO, y * inverse, z * inverse]), Vec3([S::ZERO, z * inverse, -y * inverse]));
        let turning = Vec3([inputs[7], inputs[8], inputs[9]]);
        let slip = Vec3([inputs[4], inputs[5], inputs[6]]).plus_cross(turning, arm);

        let (approach, curvature) = (spot.depth * normal[2], spot.curvature * normal[2]);
        let (along, across) = (inverse / radius, (curvature * curvature).plus(FLATTEST * FLATTEST).sqrt());
        let [a, b, firmness, c11, c22, c23, c33] = self.hertz.at((across / along).apply(Unary::Log));
        let length = (approach.times(2.0) / (along + across)).sqrt();
        let damped = slip.dot(normal).times(-damping).plus(1.0);
        let pressing =
            (firmness * approach * length * spot.share * damped).times(shear_modulus / (1.0 - poissons_ratio));
        if approach.value() <= 0.0 || pressing.value() <= 0.0 {
            return;
        }

        let rolling = inputs[4] - slip[0].times(0.5);
        let slowness = S::ONE / (rolling * rolling + (slip[0] * slip[0]).times(0.25)).plus(CRAWL * CRAWL).sqrt();
        let creepage = [slip[0] * slowness, slip.dot(lateral) * slowness, turning.dot(normal) * slowness];
        let length = match spot.share.value() < 1.0 {
            true => length * spot.share.apply(Unary::Log).times(1.0 / 3.0).apply(Unary::Exp),
            false => length,
        };
        let stiffness = [c11, c22, c23, c33].map(|own| own.times(shear_modulus));
        let ellipse = Ellipse { a: a * length, b: b * length, stiffness, limit: pressing * inputs[10] };
        // Rolling backwards mirrors the ellipse, and with it the spin.
        let sense = rolling * slowness;
        let [forward, sideways, moment] = match ellipse.limit.value() > 1e-30 {
            true => creep.force((&self.grid, lanes), ellipse, [creepage[0], creepage[1], creepage[2] * sense]),
            false => [S::ZERO; 3],
        };
        let force = Vec3([forward, S::ZERO, S::ZERO]) + lateral * sideways + normal * pressing;
        let torque = (normal * (moment * sense)).plus_cross(arm, force);
        let work = forward * creepage[0] + sideways * creepage[1] + moment * sense * creepage[2];
        let means = [S::number(zone), spot.place, -normal[1], creepage[0], creepage[1], creepage[2]];
        for k in 0..3 {
            sums[k] += force[k];
            sums[3 + k] += torque[k];
        }
        sums[6] += pressing;
        sums[7] -= work;
        for k in 0..means.len() {
            sums[8 + k] += means[k] * pressing;
        }
    }
}

pub(crate) struct Element(pub Arc<Contact>);

struct Running {
    contact: Arc<Contact>,
    scratch: Vec<f64>,
    processor: pulp::Arch,
    /// The last inputs with their outputs. A difference quotient leaves most wheels as they are.
    last: ([f64; INPUTS], [f64; OUTPUTS]),
    /// For the last pose, which one by a velocity leaves as it is.
    touch: Option<Touch<f64>>,
}

impl Native for Element {
    fn prepare(&self, _: &[f64]) -> Result<Box<dyn Evaluator>, Fault> {
        let (scratch, last) = (self.0.points.scratch(), ([f64::NAN; INPUTS], [0.0; OUTPUTS]));
        Ok(Box::new(Running { contact: self.0.clone(), scratch, processor: pulp::Arch::new(), last, touch: None }))
    }
}

impl pulp::WithSimd for &mut Running {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, simd: L) {
        let touch = match self.touch.take() {
            Some(touch) => touch,
            None => self.contact.touch(Vector::new(simd), &self.last.0, &mut self.scratch),
        };
        self.last.1 = self.contact.forces_at(Vector::new(simd), self.touch.insert(touch), &self.last.0);
    }
}

impl Evaluator for Running {
    fn evaluate(&mut self, inputs: &[f64], outputs: &mut [f64]) {
        if self.last.0 != inputs {
            self.touch.take_if(|_| POSE.iter().any(|&k| self.last.0[k] != inputs[k]));
            self.last.0.copy_from_slice(inputs);
            self.processor.dispatch(&mut *self);
        }
        outputs.copy_from_slice(&self.last.1);
    }

    fn jacobian(&mut self, inputs: &[f64]) -> Matrix {
        let seeded: Vec<Dual<INPUTS>> =
            inputs.iter().zip(0..).map(|(&value, lane)| Dual::seeded(value, lane)).collect();
        let outputs = self.contact.forces(seeded[0], &seeded, &mut self.contact.points.scratch());
        Matrix::from_fn(OUTPUTS, INPUTS, |i, j| outputs[i].slopes[j])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Profile;

    fn contact(wheel: Profile, rail: Profile, creep: Creep) -> Arc<Contact> {
        let pair = Pair::new((wheel, 0.46, 1.36), (Arc::new(rail), 1.435, 0.014)).unwrap();
        let settings = Settings { creep, shear_modulus: 8.2e10, poissons_ratio: 0.28, damping: 0.3, blend: 1e-5 };
        Arc::new(Contact::new(pair, settings))
    }

    #[test]
    fn a_cylinder_on_a_like_cylinder_has_the_approach_of_a_sphere() {
        let contact =
            contact(Profile::tread(0.0, 0.0).unwrap(), Profile::round_head(0.46, 0.072).unwrap(), Creep::Linear);
        let expected = (0.75 * 5e4 * 0.72 / 8.2e10 / 0.46_f64.sqrt()).powf(2.0 / 3.0);
        assert!(((0.46 - contact.height(5e4)) / expected - 1.0).abs() < 1e-3);
    }

    #[test]
    fn the_jacobian_agrees_with_differences_on_tread_and_flange() {
        let mut random = fastrand::Rng::with_seed(2);
        for creep in [Creep::Fastsim, Creep::Linear, Creep::ShenHedrickElkins, Creep::Polach] {
            let contact = contact(Profile::s1002().unwrap(), Profile::uic60(0.025).unwrap(), creep);
            let mut element = Element(contact.clone()).prepare(&[]).unwrap();
            let mut forces = |inputs: &[f64]| {
                let mut outputs = [0.0; OUTPUTS];
                element.evaluate(inputs, &mut outputs);
                outputs
            };
            for shift in [-3e-3, 2e-4, 4.7e-3, 6.2e-3, 6.4e-3, 8e-3] {
                let sizes = [0.0, 0.0, 0.02, 1e-4, 0.1, 0.1, 0.01, 0.01, 0.1, 0.1, 0.1, 1e-5, 0.01];
                let mut inputs = sizes.map(|size| size * (random.f64() - 0.5));
                inputs[0] = contact.pair.wheel_offset - contact.pair.rail_offset + shift;
                (inputs[4], inputs[8], inputs[10]) = (inputs[4] + 23.0, inputs[8] + 50.0, inputs[10] + 0.3);
                inputs[1] = bisect([0.44, 0.5], 40, |z| {
                    inputs[1] = z;
                    5e4 - forces(&inputs)[6]
                });
                let exact = Element(contact.clone()).prepare(&[]).unwrap().jacobian(&inputs);
                for j in 0..INPUTS {
                    let step = if [0, 1, 3, 11].contains(&j) { 1e-9 } else { 1e-6 };
                    let [above, below] = [step, -step].map(|step| {
                        let mut moved = inputs;
                        moved[j] += step;
                        forces(&moved)
                    });
                    let size = kreisel_numerics::largest(exact.column(j)[..6].iter().copied());
                    for i in 0..6 {
                        let error = (above[i] - below[i]) / (2.0 * step) - exact[(i, j)];
                        assert!(
                            error.abs() <= 1e-4 * size + 1.0,
                            "{creep:?} at {shift}: {i} by {j}: {error} of {size}"
                        );
                    }
                }
            }
        }
    }
}
