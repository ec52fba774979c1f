//! A rigid wheelset that touches both rails in points.
//!
//! Seen along the rail, a wheel with the radius r(s) and the axle a shows the points of its circles that lie at the
//! angle θ ahead of the lowest, where sin θ = r' aₓ / √(1 − aₓ²). Only these can touch.

use crate::cells::{Cells, Real, bisect};
use crate::lanes::Lanes;
use crate::profile::{BACK, Profile};
use kreisel_multibody::Fault;
use kreisel_symbolic::{FREE, Interpolation, Outside, Table};
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

/// The largest roll that is looked for.
const ROLL: f64 = 0.1;

/// A wheel on its rail.
pub struct Pair {
    pub wheel: Profile,
    pub rail: Arc<Profile>,
    pub radius: f64,
    /// From the middle of the wheelset to the running circle, and from that of the track to the rail's top.
    pub wheel_offset: f64,
    pub rail_offset: f64,
    pub(crate) depths: Cells<1>,
    samples: Vec<[f64; 3]>,
}

/// A wheel's attitude, for its outline.
#[derive(Clone, Copy)]
pub(crate) struct Outline<S> {
    /// aₓ, and q = √(1 − aₓ²).
    pub yaw: S,
    pub across: S,
    /// aₓ²/q and aₓ²/q².
    squares: [S; 2],
    /// The axle's y and z, over q.
    cos: S,
    sin: S,
}

impl<S: Real> Outline<S> {
    /// From the x and z of the axle.
    #[inline(always)]
    pub fn new(x: S, z: S) -> Self {
        let across = (S::ONE - x * x).sqrt();
        let (inverse, square) = (S::ONE / across, x * x);
        let (squares, sin) = ([square * inverse, square * inverse * inverse], z * inverse);
        Self { yaw: x, across, squares, cos: (S::ONE - sin * sin).sqrt(), sin }
    }

    /// cos θ, by a series that has a value for any slope.
    #[inline(always)]
    pub fn closeness(&self, slope: S) -> S {
        let square = slope * slope * self.squares[1];
        S::ONE - square * (square * square.times(0.0625).plus(0.125)).plus(0.5)
    }

    /// y and z of what has these parts along the axle and downwards, as seen along the rail.
    #[inline(always)]
    pub fn turned(&self, outwards: S, down: S) -> [S; 2] {
        [outwards * self.cos + down * self.sin, outwards * self.sin - down * self.cos]
    }

    /// [`Self::point`] for several.
    #[inline(always)]
    pub fn points<L: Lanes<Number = S>>(&self, place: L, radius: L, slope: L) -> [L; 2] {
        let (square, half) = (slope * slope * place.all(self.squares[1]), place.constant(0.5));
        let series = square.mul_add(square.mul_add(place.constant(0.0625), place.constant(0.125)), half);
        let outwards = place.mul_add(place.all(self.across), radius * slope * place.all(-self.squares[0]));
        let (down, cos, sin) = (radius - radius * square * series, place.all(self.cos), place.all(self.sin));
        [outwards.mul_add(cos, down * sin), outwards.mul_add(sin, down * place.all(-self.cos))]
    }

    /// y and z of a point of the profile, from the wheel's centre.
    #[inline(always)]
    pub fn point(&self, place: S, radius: S, slope: S) -> [S; 2] {
        self.turned(place * self.across - radius * slope * self.squares[0], radius * self.closeness(slope))
    }
}

/// A wheelset that is shifted to the left. Pairs are for the left and the right wheel.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub roll: f64,
    /// Of the axle's centre above the rails' tops, less the radius.
    pub lift: f64,
    /// From the running circle and from the rail's top, to the field side.
    pub on_wheel: [f64; 2],
    pub on_rail: [f64; 2],
    pub radii: [f64; 2],
    /// Against the track's plane; positive where the normal leans to the middle.
    pub angles: [f64; 2],
}

impl Pair {
    /// The gauge is measured at a depth below the rails' tops.
    pub fn new(
        (wheel, radius, back_to_back): (Profile, f64, f64),
        (rail, gauge, depth): (Arc<Profile>, f64, f64),
    ) -> Result<Self, Fault> {
        let (wheel_offset, rail_offset) = (0.5 * back_to_back + BACK, 0.5 * gauge - rail.gauge_point(depth));
        let (samples, depths) = (wheel.samples(), rail.depths());
        let pair = Self { wheel, rail, radius, wheel_offset, rail_offset, depths, samples };
        let ([inner, outer], top) = (pair.bounds(), rail_offset - wheel_offset);
        let fault = |message: &str| Fault::new("", message, "check `gauge`, `back_to_back` and the profiles");
        if !(inner..outer).contains(&top) {
            return Err(fault("the wheels of a centred wheelset are not over the rails"));
        }
        match pair.position(0.0, 0.0).angles[0].abs() < 0.5 {
            true => Ok(pair),
            false => Err(fault("a centred wheelset stands on both its flanges")),
        }
    }

    /// The places on the wheel between which the rail's top must stay: short of the flange's tip, which is
    /// then on the rail's crown, and the outer end.
    pub(crate) fn bounds(&self) -> [f64; 2] {
        let inner = self.samples.iter().filter(|sample| sample[0] < 0.0).rev().max_by(|a, b| a[1].total_cmp(&b[1]));
        let tip = inner.filter(|sample| sample[1] > 0.01).map_or(self.samples[0][0], |tip| tip[0] + 0.02);
        [tip, self.samples[self.samples.len() - 1][0]]
    }

    /// How high the left wheel lifts the axle's centre, the sample that touches, and its y on the rail.
    fn touch(&self, shift: f64, roll: f64, yaw: f64) -> (f64, [f64; 3], f64) {
        let outline = Outline::new(yaw.sin() * roll.cos(), roll.sin());
        let at = |[place, gain, slope]: [f64; 3]| {
            let [y, z] = outline.point(self.wheel_offset + place, self.radius + gain, slope);
            [-self.depths.at(shift + y - self.rail_offset)[0] - z, shift + y - self.rail_offset]
        };
        let heights = self.samples.iter().map(|&sample| at(sample)[0]).zip(0_usize..);
        let best = heights.fold((f64::MIN, 0), |best, next| if next.0 > best.0 { next } else { best }).1;
        let near = &self.samples[best.clamp(1, self.samples.len() - 2) - 1..][..3];
        let [before, here, after] = [0, 1, 2].map(|i| at(near[i])[0]);
        let x = (0.5 * (after - before) / (2.0 * here - before - after).max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0);
        let between = |[a, b, c]: [f64; 3]| b + 0.5 * x * (c - a + x * (a - 2.0 * b + c));
        let sample = [0, 1, 2].map(|k| between([0, 1, 2].map(|i| near[i][k])));
        (between([before, here, after]), sample, at(sample)[1])
    }

    pub fn position(&self, shift: f64, yaw: f64) -> Position {
        let both = |roll: f64| [1.0, -1.0].map(|side| self.touch(side * shift, side * roll, yaw));
        let roll = bisect([-ROLL, ROLL], 36, |roll| {
            let [left, right] = both(roll);
            right.0 - left.0
        });
        let wheels = both(roll);
        let angle = |(_, [.., slope], _): (f64, [f64; 3], f64), roll: f64| {
            let outline = Outline::new(yaw.sin() * roll.cos(), roll.sin());
            let [y, z] = outline.turned(slope / outline.across, -outline.closeness(slope));
            (-y).atan2(z)
        };
        Position {
            roll,
            lift: wheels[0].0 - self.radius,
            on_wheel: wheels.map(|wheel| wheel.1[0]),
            on_rail: wheels.map(|wheel| wheel.2),
            radii: wheels.map(|wheel| self.radius + wheel.1[1]),
            angles: [angle(wheels[0], roll), angle(wheels[1], -roll)],
        }
    }
}

/// For each shift as an amplitude, the slope of the cone that has the same wavelength in kinematic hunting,
/// y'' = −Δr(y) / (2 e r). The shifts rise from zero. NaN where the wheelset does not return from one.
pub fn equivalent_conicity(shifts: &[f64], differences: &[f64]) -> Vec<f64> {
    const POINTS: usize = 200;
    let table = Table::new(String::new(), shifts.to_vec(), differences, Interpolation::Linear, Some(Outside::Linear));
    let conicity = |&amplitude: &f64| {
        let speed = |angle: f64| {
            (table.evaluate(amplitude, -1, FREE) - table.evaluate(amplitude * angle.sin(), -1, FREE)).sqrt()
        };
        let angles = (0..POINTS).map(|i| FRAC_PI_2 * (i as f64 + 0.5) / POINTS as f64);
        (angles.map(|angle| amplitude * angle.cos() / speed(angle)).sum::<f64>() / POINTS as f64).powi(-2)
    };
    [0.5 * table.evaluate(0.0, 1, FREE)].into_iter().chain(shifts[1..].iter().map(conicity)).collect()
}
