//! Points from a file, put into order, units and orientation where their shape leaves no doubt.

use super::{BACK, Point, Profile, Role, distance, smoothed};
use kreisel_multibody::Fault;

/// The widths that a profile may have.
const WIDTHS: std::ops::Range<f64> = 0.02..0.25;
/// Along the curve. The work for a profile grows with this length.
const LONGEST: f64 = 1.0;
/// A wheel that stands out less above its tread has no flange.
const FLANGE: f64 = 0.01;
/// How far the middles of a rail's head at several depths may lie apart, if it is to count as symmetric.
const SYMMETRIC: f64 = 5e-4;
/// The inclination from which such a rail shows its side.
const LEAN: f64 = 0.01;

/// A profile as a file gives it.
pub struct Drawn {
    pub points: Vec<Point>,
    /// Metres for a unit, where that is stated.
    pub unit: Option<f64>,
    /// Whether y runs the other way, where the user has said so.
    pub is_mirrored: Option<bool>,
    /// Whether the file's format says which way y runs.
    pub has_known_side: bool,
    pub smoothing: f64,
    pub inclination: f64,
}

fn path(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| distance(pair[0], pair[1])).sum()
}

fn sorted(points: &[Point]) -> Vec<Point> {
    let mut points = points.to_vec();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    points
}

fn rising(mut points: Vec<Point>) -> Vec<Point> {
    points.dedup_by(|next, last| next[0] <= last[0]);
    points
}

fn highest(points: &[Point], key: impl Fn(Point) -> f64) -> usize {
    (0..points.len()).max_by(|&a, &b| key(points[a]).total_cmp(&key(points[b]))).unwrap_or(0)
}

fn mirror(points: &mut [Point]) {
    points.reverse();
    points.iter_mut().for_each(|point| point[0] = -point[0]);
}

/// Each piece's z with its width.
fn strips(points: &[Point]) -> impl Iterator<Item = [f64; 2]> {
    points.windows(2).map(|pair| [0.5 * (pair[0][1] + pair[1][1]), pair[1][0] - pair[0][0]])
}

/// The z above and below which lies half of the width.
fn median(points: &[Point]) -> f64 {
    let mut left = 0.5 * (points[points.len() - 1][0] - points[0][0]);
    let strips = sorted(&strips(points).collect::<Vec<_>>());
    let is_past = |strip: &&Point| {
        left -= strip[1];
        left <= 0.0
    };
    strips.iter().find(is_past).map_or(0.0, |strip| strip[0])
}

/// How far the middles of a rail's head lie apart once this inclination is taken off. `None` unless it has both sides.
fn asymmetry(points: &[Point], lean: f64) -> Option<f64> {
    let upright: Vec<Point> = points.iter().map(|&[y, z]| [y - z * lean, z + y * lean]).collect();
    let top = upright[highest(&upright, |point| -point[1])][1];
    let middle = |depth: f64| {
        let crosses = |pair: &&[Point]| (pair[0][1] < top + depth) != (pair[1][1] < top + depth);
        let at = |pair: &[Point]| {
            pair[0][0] + (pair[1][0] - pair[0][0]) * (top + depth - pair[0][1]) / (pair[1][1] - pair[0][1])
        };
        let mut crossings = upright.windows(2).filter(crosses).map(at);
        Some(0.5 * (crossings.next()? + crossings.next_back()?))
    };
    let middles = [0.001, 0.002, 0.004, 0.007, 0.01].map(middle).into_iter().collect::<Option<Vec<_>>>()?;
    Some(middles.iter().copied().fold(f64::MIN, f64::max) - middles.iter().copied().fold(f64::MAX, f64::min))
}

impl Drawn {
    /// With a note on each thing that was mended.
    pub fn profile(mut self, role: Role) -> Result<(Profile, Vec<String>), Fault> {
        let mut notes = Vec::new();
        self.scale(&mut notes)?;
        self.order(&mut notes)?;
        // A flange and a rail's sides both lie far below the running surface, and nothing lies as far above it.
        let level = median(&self.points);
        let excess: f64 = strips(&self.points).map(|[z, width]| (z - level) * width).sum();
        if excess < if role == Role::Wheel { -FLANGE * FLANGE } else { 0.0 } {
            self.points.iter_mut().for_each(|point| point[1] = -point[1]);
            notes.push("its z pointed up, and was turned to point down".to_owned());
        }
        if self.is_mirrored.unwrap_or_else(|| self.looks_mirrored(role, &mut notes)) {
            mirror(&mut self.points);
            notes.extend(
                self.is_mirrored.is_none().then(|| "its y pointed to the gauge side, and was mirrored".to_owned()),
            );
        }
        if role == Role::Wheel {
            self.find_running_circle(&mut notes)?;
        }
        let points = if self.smoothing > 0.0 { smoothed(&self.points, self.smoothing) } else { self.points };
        Ok((Profile::new(points, role, self.inclination)?, notes))
    }

    fn scale(&mut self, notes: &mut Vec<String>) -> Result<(), Fault> {
        if self.points.len() < 5 {
            return Err(Fault::new("", "the profile has fewer than five points", "give rows of y and z"));
        }
        let [low, high] = [-1.0, 1.0].map(|sign| self.points[highest(&self.points, |point| sign * point[0])]);
        let (width, stated) = (high[0] - low[0], self.unit.unwrap_or(1.0));
        let Some(unit) = [stated, 1e-3, 1.0].into_iter().find(|unit| WIDTHS.contains(&(width * unit))) else {
            let message = format!("the profile is {width:.4} units wide, which does not fit a width of 20 to 250 mm");
            return Err(Fault::new("", message, "state its `units`, and see that y is the first column"));
        };
        if unit != stated {
            notes.push(format!("by its size it was taken to be in {}", if unit == 1.0 { "m" } else { "mm" }));
        }
        self.points.iter_mut().for_each(|point| *point = [point[0] * unit, point[1] * unit]);
        let [top, bottom] = [-1.0, 1.0].map(|sign| self.points[highest(&self.points, |point| sign * point[1])][1]);
        let (width, height) = (width * unit, bottom - top);
        if height > 1.5 * width || (height > 0.0 && height < 1e-3 * width) {
            let message = format!("the profile is {:.1} mm wide and {:.3} mm high", 1e3 * width, 1e3 * height);
            return Err(Fault::new("", message, "give y and then z, in the same unit"));
        }
        Ok(())
    }

    fn order(&mut self, notes: &mut Vec<String>) -> Result<(), Fault> {
        let by_y = sorted(&self.points);
        let mut is_unsorted = path(&self.points) > 2.0 * path(&by_y);
        let points = if is_unsorted { &by_y } else { &self.points };
        // What curls back beyond the widest places, as under a rail's head, cannot touch.
        let [first, last] = [-1.0, 1.0].map(|sign| highest(points, |point| sign * point[0]));
        let mut core = points[first.min(last)..=first.max(last)].to_vec();
        if first > last {
            core.reverse();
        }
        let goes_back = |pair: &&[Point]| {
            let back = pair[0][0] - pair[1][0];
            back > 2e-5 && 3.0 * back > (pair[1][1] - pair[0][1]).abs()
        };
        if let Some(y) = core.windows(2).find(goes_back).map(|pair| pair[0][0]) {
            if path(&sorted(&core)) > 1.02 * path(&rising(core.clone())) {
                let message = format!("the profile doubles back at y = {:.2} mm, where it has two heights", 1e3 * y);
                return Err(Fault::new("", message, "keep only the surface that can touch, in one pass"));
            }
            (core, is_unsorted) = (sorted(&core), true);
        }
        notes.extend(is_unsorted.then(|| "its points were out of order, and were sorted".to_owned()));
        self.points = rising(core);
        if path(&self.points) > LONGEST {
            let message = "the profile is over 1 m long, since its points jump between several heights";
            return Err(Fault::new("", message, "keep only the surface that can touch, in one pass"));
        }
        Ok(())
    }

    fn flange_tip(&self) -> Option<f64> {
        let tip = self.points[highest(&self.points, |point| point[1])];
        (tip[1] - median(&self.points) > FLANGE).then_some(tip[0])
    }

    /// A wheel's flange is on the gauge side, and a rail leans to it. Wear can feign a lean either way.
    fn looks_mirrored(&self, role: Role, notes: &mut Vec<String>) -> bool {
        if role == Role::Wheel {
            return self
                .flange_tip()
                .is_some_and(|tip| 2.0 * tip > self.points[0][0] + self.points[self.points.len() - 1][0]);
        }
        let leans = (-120..=120).map(|k| 5e-4 * f64::from(k));
        let fits = leans.filter_map(|lean| Some((asymmetry(&self.points, lean)?, lean)));
        match fits.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((asymmetry, lean)) if asymmetry < SYMMETRIC => return lean < -LEAN,
            Some(_) if !self.has_known_side => {
                notes.push("it is worn, so its side cannot be told; y was taken to point to the field side, as `mirror = false` confirms".to_owned());
            }
            _ => {}
        }
        false
    }

    fn find_running_circle(&mut self, notes: &mut Vec<String>) -> Result<(), Fault> {
        let [back, front] = [self.points[0][0], self.points[self.points.len() - 1][0]];
        let near_back = self.points.iter().find(|point| point[0] > back + 0.002).unwrap_or(&self.points[0]);
        let shows_back = near_back[1] - self.points[0][1] > 2.0 * (near_back[0] - back);
        let unknown = Fault::new("", "the running circle of the wheel cannot be told", "put it at y = 0");
        let shift = match self.flange_tip() {
            Some(tip) if (-BACK..-0.04).contains(&tip) && (!shows_back || (back + BACK).abs() < 0.002) => 0.0,
            // Measuring devices count from the back.
            Some(tip) if (0.008..0.03).contains(&tip) && (-0.001..tip).contains(&back) => BACK,
            Some(tip) if (0.008..0.03).contains(&(tip - back)) => {
                notes.push("its running circle was put 70 mm from its back".to_owned());
                back + BACK
            }
            Some(_) => return Err(unknown),
            None => 0.0,
        };
        self.points.iter_mut().for_each(|point| point[0] -= shift);
        (back < shift && shift < front).then_some(()).ok_or(unknown)
    }
}
