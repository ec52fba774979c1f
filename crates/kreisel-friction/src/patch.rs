//! The area of a contact, and its points of integration.
//!
//! A patch is cut into lines along the sliding: arcs for a sector, parallels to y for a polygon. Gauss's rule is used
//! across the lines between all corners, and along each piece of a line, so the area is exact.

use kreisel_fem::gauss;
use kreisel_multibody::Fault;

#[derive(Clone, Debug)]
pub enum Outline<T> {
    /// About the origin, and symmetric to the x axis. The chamfer takes these lengths off both ends of the inner and
    /// the outer arc.
    Sector {
        radii: [T; 2],
        half_angle: T,
        chamfer: [T; 2],
    },
    Polygon(Vec<[T; 2]>),
}

#[derive(Clone, Debug)]
pub struct Patch<T> {
    pub outline: Outline<T>,
    /// Each crosses the patch at an angle or a y, and has a width.
    pub slots: Vec<[T; 2]>,
    /// Across and along the sliding, at least.
    pub points: [usize; 2],
    /// The same for the parts of the patch that each have one pressure, where they do.
    pub cells: [usize; 2],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Station {
    pub at: [f64; 2],
    pub area: f64,
    pub cell: usize,
}

impl<T: Copy> Patch<T> {
    pub fn map<U>(&self, mut f: impl FnMut(T) -> U) -> Patch<U> {
        let outline = match &self.outline {
            Outline::Sector { radii, half_angle, chamfer } => {
                Outline::Sector { radii: radii.map(&mut f), half_angle: f(*half_angle), chamfer: chamfer.map(&mut f) }
            }
            Outline::Polygon(corners) => Outline::Polygon(corners.iter().map(|corner| corner.map(&mut f)).collect()),
        };
        Patch {
            outline,
            slots: self.slots.iter().map(|slot| slot.map(&mut f)).collect(),
            points: self.points,
            cells: self.cells,
        }
    }
}

fn wrong(message: &str, remedy: &str) -> Fault {
    Fault::new("", message, remedy)
}

/// The rule for each piece between rising `ends` that is `kept`, with about `count` points in all.
fn rule(ends: &[f64], count: usize, kept: impl Fn(f64) -> bool) -> Vec<(f64, f64)> {
    let least = 1e-9 * (ends[ends.len() - 1] - ends[0]);
    let pieces: Vec<&[f64]> =
        ends.windows(2).filter(|piece| piece[1] - piece[0] > least && kept(0.5 * (piece[0] + piece[1]))).collect();
    let unit = gauss(count.div_ceil(pieces.len().max(1)).max(count.min(2)));
    let on = |piece: &[f64], (at, weight): (f64, f64)| {
        (piece[0] + at * (piece[1] - piece[0]), weight * (piece[1] - piece[0]))
    };
    pieces.iter().flat_map(|piece| unit.iter().map(|&point| on(piece, point))).collect()
}

/// The ends of so many equal parts from the first to the last of the `marks`, among those, rising.
fn divided(mut marks: Vec<f64>, parts: usize) -> Vec<f64> {
    marks.sort_by(f64::total_cmp);
    let (low, high) = (marks[0], marks[marks.len() - 1]);
    marks.extend((1..parts).map(|i| low + (high - low) * i as f64 / parts as f64));
    marks.sort_by(f64::total_cmp);
    marks
}

fn part_of(x: f64, ends: &[f64], parts: usize) -> usize {
    (((x - ends[0]) / (ends[ends.len() - 1] - ends[0]) * parts as f64) as usize).min(parts - 1)
}

fn edges(corners: &[[f64; 2]]) -> impl Iterator<Item = [[f64; 2]; 2]> {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| [*a, *b])
}

impl Outline<f64> {
    fn check(&self) -> Result<(), Fault> {
        match self {
            Self::Sector { radii: [inner, outer], half_angle, chamfer } => {
                let has_area = 0.0 < *inner
                    && inner < outer
                    && *half_angle > 0.0
                    && *half_angle <= std::f64::consts::PI * (1.0 + 1e-12);
                has_area.then_some(()).ok_or_else(|| {
                    wrong("the sector has no area", "give rising radii above zero, and a half angle up to 180°")
                })?;
                let fits = [inner, outer]
                    .into_iter()
                    .zip(chamfer)
                    .all(|(radius, length)| (0.0..radius * half_angle).contains(length));
                fits.then_some(())
                    .ok_or_else(|| wrong("the chamfer is negative, or leaves nothing of an arc", "shorten it"))
            }
            Self::Polygon(corners) => {
                let side =
                    |[a, b]: [[f64; 2]; 2], c: [f64; 2]| (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
                let parts = |one: [[f64; 2]; 2], other: [[f64; 2]; 2]| side(one, other[0]) * side(one, other[1]) < 0.0;
                let crosses =
                    edges(corners).any(|one| edges(corners).any(|other| parts(one, other) && parts(other, one)));
                (!crosses)
                    .then_some(())
                    .ok_or_else(|| wrong("the polygon crosses itself", "list its corners in order round it"))
            }
        }
    }

    /// Where a line enters and leaves, rising.
    fn crossings(&self, across: f64) -> Vec<f64> {
        match self {
            Self::Sector { radii: [inner, outer], half_angle, chamfer } => {
                let end =
                    half_angle - (chamfer[0] + (chamfer[1] - chamfer[0]) * (across - inner) / (outer - inner)) / across;
                vec![-end, end]
            }
            Self::Polygon(corners) => {
                let crossed = edges(corners).filter(|[a, b]| (a[0] < across) != (b[0] < across));
                let mut crossings: Vec<f64> =
                    crossed.map(|[a, b]| a[1] + (b[1] - a[1]) * (across - a[0]) / (b[0] - a[0])).collect();
                crossings.sort_by(f64::total_cmp);
                crossings
            }
        }
    }
}

impl Patch<f64> {
    pub(crate) fn cell_count(&self) -> usize {
        self.cells[0] * self.cells[1]
    }

    /// Points of the border, which must lie on both bodies.
    pub(crate) fn border(&self) -> Vec<[f64; 2]> {
        match &self.outline {
            Outline::Polygon(corners) => corners.clone(),
            Outline::Sector { radii, .. } => {
                let arc = |radius: f64| {
                    [-1.0, -0.5, 0.0, 0.5, 1.0]
                        .map(|share| share * self.outline.crossings(radius)[1])
                        .map(|angle| [radius * angle.cos(), radius * angle.sin()])
                };
                radii.map(arc).concat()
            }
        }
    }

    /// The two ends of each slot on a line.
    fn slot_ends(&self, across: f64) -> Vec<[f64; 2]> {
        let stretch = if matches!(self.outline, Outline::Sector { .. }) { across } else { 1.0 };
        self.slots.iter().map(|[at, width]| [-0.5, 0.5].map(|side| at + side * width / stretch)).collect()
    }

    fn touches(&self, across: f64, along: f64) -> bool {
        self.outline.crossings(across).partition_point(|end| *end < along) % 2 == 1
            && !self.slot_ends(across).iter().any(|slot| (slot[0]..slot[1]).contains(&along))
    }

    pub(crate) fn covers(&self, [x, y]: [f64; 2]) -> bool {
        match &self.outline {
            Outline::Sector { radii, .. } => {
                (radii[0]..=radii[1]).contains(&x.hypot(y)) && self.touches(x.hypot(y), y.atan2(x))
            }
            Outline::Polygon(_) => self.touches(x, y),
        }
    }

    pub(crate) fn stations(&self) -> Result<Vec<Station>, Fault> {
        self.outline.check()?;
        if !self.slots.iter().all(|slot| slot[0].is_finite() && slot[1] >= 0.0) {
            return Err(wrong("a slot has a negative width", "correct it"));
        }
        let (marks, is_polar) = match &self.outline {
            Outline::Sector { radii, .. } => (radii.to_vec(), true),
            Outline::Polygon(corners) => (corners.iter().map(|corner| corner[0]).collect(), false),
        };
        let (breaks, mut stations) = (divided(marks, self.cells[0]), Vec::new());
        for (across, width) in rule(&breaks, self.points[0], |_| true) {
            let (crossings, stretch) = (self.outline.crossings(across), if is_polar { across } else { 1.0 });
            let within = self
                .slot_ends(across)
                .concat()
                .into_iter()
                .filter(|end| (crossings[0]..crossings[crossings.len() - 1]).contains(end));
            let ends = divided(within.chain(crossings.iter().copied()).collect(), self.cells[1]);
            stations.extend(rule(&ends, self.points[1], |along| self.touches(across, along)).into_iter().map(
                |(along, length)| Station {
                    at: if is_polar { [across * along.cos(), across * along.sin()] } else { [across, along] },
                    area: width * length * stretch,
                    cell: part_of(across, &breaks, self.cells[0]) * self.cells[1]
                        + part_of(along, &ends, self.cells[1]),
                },
            ));
        }
        let is_filled = (0..self.cell_count())
            .all(|cell| stations.iter().any(|station| station.cell == cell && station.area > 0.0));
        is_filled.then_some(stations).ok_or_else(|| {
            wrong("the patch, or one of its cells, has no area", "enlarge it, or use fewer slots or cells")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moments(patch: &Patch<f64>) -> [f64; 3] {
        let stations = patch.stations().unwrap();
        [[0, 0], [1, 0], [0, 2]]
            .map(|[a, b]| stations.iter().map(|own| own.area * own.at[0].powi(a) * own.at[1].powi(b)).sum())
    }

    #[test]
    fn areas_and_moments_are_those_of_the_closed_forms() {
        let sector = |chamfer, slots| Patch {
            outline: Outline::Sector { radii: [1.0, 2.0], half_angle: 0.5, chamfer },
            slots,
            points: [4, 12],
            cells: [1, 2],
        };
        let expected = [1.5, 14.0 / 3.0 * 0.5_f64.sin(), 3.75 * (0.5 - 0.5 * 1_f64.sin())];
        assert!(
            moments(&sector([0.0; 2], vec![]))
                .iter()
                .zip(expected)
                .all(|(own, expected)| (own - expected).abs() < 1e-13)
        );
        assert!((moments(&sector([0.1, 0.3], vec![[0.1, 0.05]]))[0] - (1.5 - 0.4 - 0.05)).abs() < 1e-13);
        // A U that is open along the sliding, with a slot through both legs.
        let corners =
            vec![[0.0, 0.0], [3.0, 0.0], [3.0, 2.0], [2.0, 2.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]];
        let polygon =
            Patch { outline: Outline::Polygon(corners), slots: vec![[1.5, 0.2]], points: [3, 4], cells: [2, 1] };
        let [area, first, _] = moments(&polygon);
        assert!((area - 4.6).abs() < 1e-13 && (first - 1.5 * 4.6).abs() < 1e-13);
    }
}
