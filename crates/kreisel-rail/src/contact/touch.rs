//! Where a wheel touches, as means over its profile.
//!
//! Each point counts with the weight exp(g/ν), where g is how far it lies below the rail's surface (Arnold and Netter,
//! *Approximation of contact geometry in the dynamical simulation of wheel-rail systems*). The means move smoothly where
//! a point of contact would jump. For a parabola g, its peak is the mean of g plus ν/2, and its curvature the mean of
//! g'²/ν, which cannot be negative where the wheel is hollower than the rail. Tread and flange each have their own
//! means, and share the load by their weights.

use crate::cells::Real;
use crate::geometry::{Outline, Pair};
use std::ops::Range;

const LANES: usize = 8;
/// Points whose weight is below exp(−CUT) are left out.
const CUT: f64 = 18.0;
/// The tightest radius that the spacing of the points allows for.
const TIGHTEST: f64 = 0.013;
/// Between these angles of the profile, the tread passes into the flange.
const ROOT: [f64; 2] = [0.5, 0.9];

/// Points of the wheel's profile: whole blocks, with one more at each end.
#[derive(Default)]
pub(super) struct Points {
    places: Vec<f64>,
    gains: Vec<f64>,
    slopes: Vec<f64>,
    /// For the tread and the flange, the widths that they stand for.
    widths: [Vec<f64>; 2],
    /// One over the arc between each one's neighbours.
    inverse_spans: Vec<f64>,
    /// The first of each block and the very last, with place, gain and slope.
    coarse: [Vec<f64>; 3],
    /// The points from here on belong wholly to the tread.
    tread: usize,
    /// ν
    blend: f64,
    /// By how much g may exceed both ends of a block within it.
    bulge: f64,
}

/// The means of a zone.
#[derive(Clone, Copy)]
pub(super) struct Spot<S> {
    pub share: S,
    /// Vertically.
    pub depth: S,
    pub place: S,
    pub gain: S,
    pub slope: S,
    /// −g'' along the arc.
    pub curvature: S,
}

pub(super) struct Scratch<S> {
    lateral: Vec<S>,
    depths: Vec<S>,
}

impl Points {
    pub fn new(pair: &Pair, blend: f64) -> Self {
        let (profile, spacing) = (&pair.wheel, 1.1 * (blend * TIGHTEST).sqrt());
        // A steep face makes the weights narrower.
        let step = |arc: f64| spacing * (1.0 + profile.sample(arc)[2].powi(2)).powf(-0.375);
        let mut arcs = vec![profile.reach[0]];
        while let Some(&arc) = arcs.last().filter(|arc| **arc < profile.reach[1]) {
            arcs.push(arc + step(arc + 0.5 * step(arc)));
        }
        arcs.truncate((arcs.len() - 3) / LANES * LANES + 2);
        let mut points = Self { blend, bulge: 10.0 * spacing * spacing / TIGHTEST, ..Self::default() };
        let mut steepest = 0.0_f64;
        for &arc in arcs.iter().rev() {
            let [place, gain, slope] = profile.sample(arc);
            steepest = if place < 0.0 { steepest.max(-slope.atan()) } else { 0.0 };
            let x = ((steepest - ROOT[0]) / (ROOT[1] - ROOT[0])).clamp(0.0, 1.0);
            let (flange, width) = (x * x * (3.0 - 2.0 * x), step(arc) * profile.tangent(arc)[0]);
            points.tread += usize::from(flange > 0.0);
            let values = [place, gain, slope, width * (1.0 - flange), width * flange, 0.5 / step(arc)];
            points.lists().into_iter().zip(values).for_each(|(list, value)| list.push(value));
        }
        points.lists().into_iter().for_each(|list| list.reverse());
        points.coarse = [&points.places, &points.gains, &points.slopes]
            .map(|list| list[1..].iter().step_by(LANES).copied().collect());
        points
    }

    fn lists(&mut self) -> [&mut Vec<f64>; 6] {
        let [tread, flange] = &mut self.widths;
        [&mut self.places, &mut self.gains, &mut self.slopes, tread, flange, &mut self.inverse_spans]
    }

    pub fn scratch<S: Real>(&self) -> Scratch<S> {
        Scratch { lateral: vec![S::ZERO; self.places.len()], depths: vec![S::ZERO; self.places.len()] }
    }

    /// The tread's and the flange's spot. The wheel's centre is given from the rail's top.
    #[inline(always)]
    pub fn touch<S: Real>(&self, wheel: &Placed<S>, scratch: &mut Scratch<S>) -> [Option<Spot<S>>; 2] {
        let [places, gains, slopes] = &self.coarse;
        let deepest = wheel.sink([places, gains, slopes], scratch);
        if deepest + self.bulge + self.blend < 0.0 {
            return [None; 2];
        }
        let (coarse, least) = (&scratch.depths[..places.len()], deepest - self.bulge - CUT * self.blend);
        let first = coarse.iter().position(|depth| depth.value() > least).unwrap_or(0).saturating_sub(1);
        let end = (coarse.iter().rposition(|depth| depth.value() > least).unwrap_or(0) + 1).min(coarse.len() - 1);
        let near = LANES * first..LANES * end + 2;
        let deepest =
            wheel.sink([&self.places[near.clone()], &self.gains[near.clone()], &self.slopes[near.clone()]], scratch);
        let Scratch { lateral: weights, depths } = scratch;
        for (weight, &depth) in weights[..near.len()].iter_mut().zip(depths.iter()) {
            *weight = fading(depth.plus(-deepest).times(1.0 / self.blend));
        }
        let tread = self.sums(0, near.clone(), weights, depths);
        let flange = if near.start < self.tread { self.sums(1, near, weights, depths) } else { [S::ZERO; 6] };
        let total = tread[0] + flange[0];
        [self.spot(tread, total), self.spot(flange, total)]
    }

    #[inline(always)]
    fn sums<S: Real>(&self, zone: usize, near: Range<usize>, weights: &[S], depths: &[S]) -> [S; 6] {
        let mut sums = [[S::ZERO; LANES]; 6];
        for start in (0..near.len() - 2).step_by(LANES) {
            let own = near.start + start + 1..near.start + start + 1 + LANES;
            let (widths, spans) = (&self.widths[zone][own.clone()], &self.inverse_spans[own.clone()]);
            let (places, gains, slopes) = (&self.places[own.clone()], &self.gains[own.clone()], &self.slopes[own]);
            let (weights, depths) = (&weights[start + 1..][..LANES], &depths[start..][..LANES + 2]);
            for i in 0..LANES {
                let (weight, rise) = (weights[i].times(widths[i]), (depths[i + 2] - depths[i]).times(spans[i]));
                sums[0][i] += weight;
                sums[1][i] += weight * depths[i + 1];
                sums[2][i] += weight.times(places[i]);
                sums[3][i] += weight.times(gains[i]);
                sums[4][i] += weight.times(slopes[i]);
                sums[5][i] += weight * rise * rise;
            }
        }
        let mut totals = [S::ZERO; 6];
        for (total, own) in totals.iter_mut().zip(&sums) {
            *total = ((own[0] + own[4]) + (own[2] + own[6])) + ((own[1] + own[5]) + (own[3] + own[7]));
        }
        totals
    }

    #[inline(always)]
    fn spot<S: Real>(&self, sums: [S; 6], total: S) -> Option<Spot<S>> {
        let inverse = S::ONE / sums[0];
        let spot = Spot {
            share: sums[0] / total,
            depth: (sums[1] * inverse).plus(0.5 * self.blend),
            place: sums[2] * inverse,
            gain: sums[3] * inverse,
            slope: sums[4] * inverse,
            curvature: (sums[5] * inverse).times(1.0 / self.blend),
        };
        (spot.share.value() > 1e-9 && spot.depth.value() > 0.0).then_some(spot)
    }
}

pub(super) struct Placed<'a, S> {
    pub pair: &'a Pair,
    pub outline: Outline<S>,
    pub centre: [S; 2],
    pub radius: S,
}

impl<S: Real> Placed<'_, S> {
    /// Writes g of these points to the start of the scratch, and returns the largest.
    #[inline(always)]
    fn sink(&self, [places, gains, slopes]: [&[f64]; 3], scratch: &mut Scratch<S>) -> f64 {
        let count = places.len();
        let (lateral, depths) = (&mut scratch.lateral[..count], &mut scratch.depths[..count]);
        let (gains, slopes) = (&gains[..count], &slopes[..count]);
        for i in 0..count {
            let [y, z] = self.outline.point(S::number(places[i]), self.radius.plus(gains[i]), S::number(slopes[i]));
            (lateral[i], depths[i]) = (self.centre[0] + y, -(self.centre[1] + z));
        }
        let mut deepest = f64::MIN;
        for i in 0..count {
            depths[i] -= self.pair.depths.at(lateral[i])[0];
            deepest = if depths[i].value() > deepest { depths[i].value() } else { deepest };
        }
        deepest
    }
}

/// exp(x) for x up to 0, and 0 below −CUT: the 32nd power of a series, which runs in all lanes at once.
#[inline(always)]
fn fading<S: Real>(x: S) -> S {
    let (small, mut power) = (x.times(1.0 / 32.0), S::number(1.0 / 5040.0));
    for coefficient in [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        power = (power * small).plus(coefficient);
    }
    power = x.plus(CUT).if_positive(power, S::ZERO);
    for _ in 0..5 {
        power = power * power;
    }
    power
}
