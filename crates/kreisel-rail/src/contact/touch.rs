//! Where a wheel touches, as means over its profile.
//!
//! Each point counts with the weight exp(g/ν), where g is how far it lies below the rail's surface (Arnold and Netter,
//! *Approximation of contact geometry in the dynamical simulation of wheel-rail systems*). The means move smoothly where
//! a point of contact would jump. For a parabola g, its peak is the mean of g plus ν/2, and its curvature the mean of
//! g'²/ν, which cannot be negative where the wheel is hollower than the rail. Tread and flange each have their own
//! means, and share the load by their weights.

use crate::cells::Real;
use crate::geometry::{Outline, Pair};
use crate::lanes::Lanes;
use std::ops::Range;

const LANES: usize = 8;
/// Points whose weight is below exp(−CUT) are left out.
pub(super) const CUT: f64 = 16.0;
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
    /// Of the first of each block and the very last: place, gain and slope.
    coarse: [Vec<f64>; 3],
    blocks: usize,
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
        points.blocks = points.coarse[0].len() - 1;
        // So that whole lanes can be read at the end.
        let pad = |list: &mut Vec<f64>| list.extend([list[list.len() - 1]; LANES]);
        points.coarse.iter_mut().for_each(pad);
        points.lists().into_iter().for_each(pad);
        points
    }

    fn lists(&mut self) -> [&mut Vec<f64>; 6] {
        let [tread, flange] = &mut self.widths;
        [&mut self.places, &mut self.gains, &mut self.slopes, tread, flange, &mut self.inverse_spans]
    }

    pub fn scratch<S: Real>(&self) -> Vec<S> {
        vec![S::ZERO; self.places.len()]
    }

    /// The tread's and the flange's spot. The wheel's centre is given from the rail's top.
    #[inline(always)]
    pub fn touch<S: Real>(
        &self,
        lanes: impl Lanes<Number = S>,
        wheel: &Placed<S>,
        scratch: &mut [S],
    ) -> [Option<Spot<S>>; 2] {
        let [places, gains, slopes] = &self.coarse;
        let deepest = wheel.sink(lanes, [places, gains, slopes], 0..self.blocks + 1, scratch);
        if deepest + self.bulge + self.blend < 0.0 {
            return [None; 2];
        }
        let (coarse, least) = (&scratch[..=self.blocks], deepest - self.bulge - CUT * self.blend);
        let first = coarse.iter().position(|depth| depth.value() > least).unwrap_or(0).saturating_sub(1);
        let end = (coarse.iter().rposition(|depth| depth.value() > least).unwrap_or(0) + 1).min(self.blocks);
        let near = LANES * first..LANES * end + 2;
        let deepest = wheel.sink(lanes, [&self.places, &self.gains, &self.slopes], near.clone(), scratch);
        let [tread, flange] = self.sums(lanes, near, scratch, deepest);
        let total = tread[0] + flange[0];
        [self.spot(tread, total), self.spot(flange, total)]
    }

    #[inline(always)]
    fn sums<S: Real, L: Lanes<Number = S>>(
        &self,
        lanes: L,
        near: Range<usize>,
        depths: &[S],
        deepest: f64,
    ) -> [[S; 6]; 2] {
        let mut sums = [[lanes.constant(0.0); 6]; 2];
        for step in 0..(near.len() - 2) / L::WIDTH {
            let (i, own) = (step * L::WIDTH, near.start + 1 + step * L::WIDTH);
            let depth = lanes.load(&depths[i + 1..]);
            let weight = fading((depth - lanes.constant(deepest)) * lanes.constant(1.0 / self.blend));
            let rise =
                (lanes.load(&depths[i + 2..]) - lanes.load(&depths[i..])) * lanes.constants(&self.inverse_spans[own..]);
            let (place, gain) = (lanes.constants(&self.places[own..]), lanes.constants(&self.gains[own..]));
            let terms = [lanes.constant(1.0), depth, place, gain, lanes.constants(&self.slopes[own..]), rise * rise];
            for zone in 0..2 {
                if zone == 0 || own < self.tread {
                    let weight = weight * lanes.constants(&self.widths[zone][own..]);
                    for k in 0..6 {
                        sums[zone][k] = weight.mul_add(terms[k], sums[zone][k]);
                    }
                }
            }
        }
        let mut totals = [[S::ZERO; 6]; 2];
        for zone in 0..2 {
            for k in 0..6 {
                totals[zone][k] = sums[zone][k].total();
            }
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
    fn sink<'a, L: Lanes<Number = S>>(
        &self,
        lanes: L,
        [places, gains, slopes]: [&'a [f64]; 3],
        points: Range<usize>,
        scratch: &mut [S],
    ) -> f64 {
        let (length, mut deepest) = (points.len().next_multiple_of(L::WIDTH), lanes.constant(f64::MIN));
        let parts = |list: &'a [f64]| list[points.start..][..length].chunks_exact(L::WIDTH);
        let all = parts(places).zip(parts(gains)).zip(parts(slopes)).zip(scratch.chunks_exact_mut(L::WIDTH));
        for (((place, gain), slope), depths) in all {
            let radius = lanes.all(self.radius) + lanes.constants(gain);
            let [y, z] = self.outline.points(lanes.constants(place), radius, lanes.constants(slope));
            let depth = lanes.all(-self.centre[1]) - z - self.pair.depths.at_each(lanes.all(self.centre[0]) + y);
            depth.store(depths);
            deepest = deepest.larger(depth);
        }
        deepest.values()[..L::WIDTH].iter().copied().fold(f64::MIN, f64::max)
    }
}

/// exp(x) for x up to 0, less its value at −CUT and at least 0: the 32nd power of a series.
#[inline(always)]
fn fading<L: Lanes>(x: L) -> L {
    let (small, mut power) = (x.larger(x.constant(-CUT - 1.0)) * x.constant(1.0 / 32.0), x.constant(1.0 / 5040.0));
    for coefficient in [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        power = power.mul_add(small, x.constant(coefficient));
    }
    for _ in 0..5 {
        power = power * power;
    }
    (power - x.constant((-CUT).exp())).larger(x.constant(0.0))
}
