//! Finding the first time in a step at which a guard turns negative.

/// A step is looked at in this many parts.
const PARTS: usize = 4;

pub(super) struct EventSearch {
    samples: [Vec<f64>; PARTS + 1],
    /// The guards before, after and within the bracket.
    bracket: [Vec<f64>; 3],
}

fn has_event(guards: &[f64]) -> bool {
    guards.iter().any(|&guard| guard < 0.0)
}

fn time(start: f64, end: f64, part: f64) -> f64 {
    if part == PARTS as f64 { end } else { start + (end - start) * part / PARTS as f64 }
}

impl EventSearch {
    pub(super) fn new(guards: usize) -> Self {
        Self { samples: std::array::from_fn(|_| vec![0.0; guards]), bracket: [(); 3].map(|()| vec![0.0; guards]) }
    }

    /// Where the guards at the start of the next step belong.
    pub(super) fn at_start(&mut self) -> &mut [f64] {
        &mut self.samples[0]
    }

    /// Samples the guards over a step. Returns their roughness: above 1, the samples are too far apart
    /// to show what happens between them. It grows with the fourth power of the step.
    pub(super) fn sample(&mut self, start: f64, end: f64, guards: &mut dyn FnMut(f64, &mut [f64])) -> f64 {
        for part in 1..=PARTS {
            guards(time(start, end, part as f64), &mut self.samples[part]);
        }
        let roughness = |i: usize| {
            let [a, b, c, d, e] = self.samples.each_ref().map(|sample| sample[i]);
            let (lowest, highest) = (a.min(b).min(c).min(d).min(e), a.max(b).max(c).max(d).max(e));
            (a - 4.0 * (b + d) + 6.0 * c + e).abs() / (0.02 * (highest - lowest + lowest.max(0.0)) + 1e-12)
        };
        (0..self.samples[0].len()).map(roughness).fold(0.0, f64::max)
    }

    /// A time just past the first event in the step that was sampled.
    pub(super) fn first(&mut self, start: f64, end: f64, guards: &mut dyn FnMut(f64, &mut [f64])) -> Option<f64> {
        let time = |part: f64| time(start, end, part);
        for part in 1..=PARTS {
            // A guard may dip below zero and return between two samples.
            let dip = self.dip(part).map(|offset| time((part - 1) as f64 + offset)).filter(|&t| {
                guards(t, &mut self.bracket[1]);
                has_event(&self.bracket[1])
            });
            if dip.is_none() {
                self.bracket[1].copy_from_slice(&self.samples[part]);
            }
            if has_event(&self.bracket[1]) {
                self.bracket[0].copy_from_slice(&self.samples[part - 1]);
                let resolution = 4.0 * f64::EPSILON * end.abs().max(end - start);
                return Some(self.narrow(
                    time((part - 1) as f64),
                    dip.unwrap_or(time(part as f64)),
                    resolution,
                    guards,
                ));
            }
        }
        self.samples.swap(0, PARTS);
        None
    }

    /// Where within `part` (0 to 1) a parabola through the nearest samples comes closest to an event.
    fn dip(&self, part: usize) -> Option<f64> {
        let middle = part.min(PARTS - 1);
        let candidate = |i: usize| {
            let [before, at, after] = [middle - 1, middle, middle + 1].map(|k| self.samples[k][i]);
            let (slope, curvature) = ((after - before) / 2.0, before - 2.0 * at + after);
            let offset = -slope / curvature;
            let (lowest, within) = (at + slope * offset / 2.0, offset + (middle + 1 - part) as f64);
            (curvature > 0.0 && within > 0.0 && within < 1.0 && lowest < 0.1 * curvature)
                .then_some((lowest / curvature, within))
        };
        (0..self.samples[0].len()).filter_map(candidate).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, within)| within)
    }

    /// The Illinois variant of regula falsi on the guard that crosses first, with bisection as a safeguard.
    fn narrow(
        &mut self,
        mut before: f64,
        mut after: f64,
        resolution: f64,
        guards: &mut dyn FnMut(f64, &mut [f64]),
    ) -> f64 {
        let (mut last_side, mut width) = (2, f64::INFINITY);
        for iteration in 0.. {
            if after - before <= resolution {
                break;
            }
            let crossings =
                self.bracket[0].iter().zip(&self.bracket[1]).filter(|(_, b)| **b < 0.0).map(|(a, b)| a / (a - b));
            let mut share = crossings.fold(1.0, f64::min);
            if iteration % 3 == 0 {
                if after - before > width / 2.0 {
                    share = 0.5;
                }
                width = after - before;
            }
            let t = (before + share * (after - before)).max(before + resolution / 2.0).min(after - resolution / 2.0);
            guards(t, &mut self.bracket[2]);
            let side = usize::from(has_event(&self.bracket[2]));
            *[&mut before, &mut after][side] = t;
            self.bracket.swap(side, 2);
            if side == last_side {
                self.bracket[1 - side].iter_mut().filter(|guard| guard.abs() > 1e-300).for_each(|guard| *guard /= 2.0);
            }
            last_side = side;
        }
        after
    }
}
