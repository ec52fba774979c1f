//! Second thoughts on what Newton's method has found. It may have leapt over a nearer equilibrium, or
//! have run after a force that fades with distance and never vanishes.

use super::newton::{Attempt, Unknowns};
use super::point::{Machine, Point};
use kreisel_numerics::largest;

/// The way to an equilibrium is searched at so many even steps, in both directions.
const STEPS: i32 = 16;
const RESTARTS: usize = 6;
/// No force is so small unless it is about to underflow.
const FADED: f64 = 1e-200;

/// A point on a straight way from the start, and the forces there on the start's independent coordinates.
#[derive(Clone)]
struct Probe {
    point: Point,
    share: f64,
    moved: Vec<f64>,
    forces: Vec<f64>,
}

impl Probe {
    fn new(start: &Attempt) -> Self {
        let forces = start.slopes.values[..start.chart.independent.len()].to_vec();
        Self { point: start.point.clone(), share: 0.0, moved: vec![0.0; start.moved.len()], forces }
    }
}

impl Machine<'_> {
    /// The equilibrium `found`, a nearer one, or `None` if it is none at all.
    pub fn reconsider(
        &mut self,
        start: &Attempt,
        mut found: Attempt,
        unknowns: Unknowns,
        weights: &[f64],
    ) -> Option<Attempt> {
        if self.extent(&found.moved) < 1e-6 {
            return Some(found);
        }
        for _ in 0..RESTARTS {
            let Some(nearer) = self.nearer(start, &found, unknowns, weights) else { break };
            found = nearer;
        }
        // Beside larger loads, a fading force passes for none while Newton's steps are still long.
        let is_receding = found.slopes.imbalance() > 0.05
            && largest(self.step(&found, unknowns).iter().zip(&found.slopes.sizes).map(|(step, size)| step / size))
                > 0.01;
        (!is_receding && !self.has_underflown(start, &found)).then_some(found)
    }

    fn probe(&mut self, start: &Attempt, way: &[f64], from: &Probe, share: f64) -> Option<Probe> {
        let (mechanism, mut point) = (self.mechanism, from.point.clone());
        let step: Vec<f64> = way.iter().map(|way| way * (share - from.share)).collect();
        point.shift(mechanism, &step);
        let unclosed = point.coordinates(mechanism);
        self.close(&mut point, &start.chart)?;
        let closed = point.coordinates(mechanism);
        let moved = (0..way.len()).map(|i| from.moved[i] + step[i] + closed[i] - unclosed[i]).collect();
        let forces = &self.balance.values[self.balance.rows.forces.clone()];
        Some(Probe { point, share, moved, forces: start.chart.independent.iter().map(|&rate| forces[rate]).collect() })
    }

    /// The last point that `is_before` some change, between one that is and a share of the way that is not.
    fn bisect(
        &mut self,
        start: &Attempt,
        way: &[f64],
        (mut before, mut beyond): (Probe, f64),
        is_before: impl Fn(&Probe) -> bool,
    ) -> Probe {
        for _ in 0..24 {
            let share = 0.5 * (before.share + beyond);
            match self.probe(start, way, &before, share).filter(&is_before) {
                Some(probe) => before = probe,
                None => beyond = share,
            }
        }
        before
    }

    /// Starts again from where the work of the forces along the way to `found`, or away from it, first changes its sign.
    fn nearer(&mut self, start: &Attempt, found: &Attempt, unknowns: Unknowns, weights: &[f64]) -> Option<Attempt> {
        let way = &found.moved;
        let own: Vec<f64> = start.chart.independent.iter().map(|&rate| way[rate]).collect();
        let work = |probe: &Probe| kreisel_numerics::dot(&own, &probe.forces);
        let at_start = work(&Probe::new(start));
        // On a way that is all but linear, the stiffness at both ends is that of the secant.
        let is_linear = |end: &Attempt| {
            let rows = 0..own.len();
            let stiffness: f64 = rows
                .clone()
                .flat_map(|j| rows.clone().map(move |i| (i, j)))
                .map(|(i, j)| own[i] * end.slopes.matrix[(i, j)] * own[j])
                .sum();
            (stiffness + at_start).abs() <= 0.25 * at_start.abs()
        };
        if at_start == 0.0 || (found.chart == start.chart && is_linear(start) && is_linear(found)) {
            return None;
        }
        let is_before = |probe: &Probe| work(probe) * at_start.signum() >= 0.0;
        let mut restart = |sign: f64| {
            let short = (1..=8).rev().map(|halvings| 0.5_f64.powi(halvings));
            let mut last = Probe::new(start);
            for share in short.chain((1..=STEPS).map(f64::from)).map(|steps| 0.999 * sign * steps / f64::from(STEPS)) {
                let probe = self.probe(start, way, &last, share)?;
                if !is_before(&probe) {
                    let Probe { point, moved, .. } = self.bisect(start, way, (last, share), is_before);
                    let chart = self.chart(&point, weights).ok()?;
                    let attempt = Attempt { moved, ..self.attempt(point, chart)? };
                    return Some(self.iterate(attempt, unknowns, weights, false, 40));
                }
                last = probe;
            }
            None
        };
        let others = [restart(1.0), restart(-1.0)].into_iter().flatten();
        others
            .filter(|other| other.is_balanced() && self.extent(&other.moved) < 0.999 * self.extent(way))
            .min_by(|a, b| self.extent(&a.moved).total_cmp(&self.extent(&b.moved)))
    }

    /// Whether a force has left the range of numbers on the way, rather than come to an end as a contact's does.
    fn has_underflown(&mut self, start: &Attempt, found: &Attempt) -> bool {
        (0..start.chart.independent.len()).filter(|_| found.chart == start.chart).any(|row| {
            start.slopes.excess(row) > 1.0 && found.slopes.terms[0][row] < FADED && {
                let acts = |probe: &Probe| probe.forces[row].abs() > 1e-50 * FADED;
                self.bisect(start, &found.moved, (Probe::new(start), 1.0), acts).forces[row].abs() < FADED
            }
        })
    }
}
