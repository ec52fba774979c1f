//! Where supports and seats lie in a section's mesh.

use super::element::{Natural, Station};
use super::grid::Grid;
use crate::plane::{GAUSS, between, bounds, cross, describe, describe_support, distance, minus, rounded, share_along};
use crate::reduction::{Patch, Row, Tap, check_surface};
use crate::{Fault, Interface, Seat, SectionPoint, Support};
use std::array::from_fn;

/// A point that misses an element by this share of its size is on it, since a curved face is given with few digits.
const SLACK: f64 = 0.01;

type Line = [SectionPoint; 2];

/// A part of a line that crosses no side, with the element in which it lies.
struct Stretch {
    ends: Line,
    within: Option<(usize, Natural)>,
}

impl Grid {
    /// The elements that hold a point, or else the one that nearly does.
    fn locate(&self, point: SectionPoint, among: impl Iterator<Item = usize>) -> Vec<(usize, Natural)> {
        let is_near =
            |&index: &usize| (0..2).all(|c| (self.boxes[index][0][c]..=self.boxes[index][1][c]).contains(&point[c]));
        let mut found: Vec<(usize, Natural)> =
            among.filter(is_near).filter_map(|index| Some((index, self.elements[index].natural(point)?))).collect();
        let excess = |&(index, natural): &(usize, Natural)| self.elements[index].excess(natural);
        let least = found.iter().map(excess).fold(SLACK, f64::min);
        found.retain(|place| excess(place) <= least.max(0.0) + 1e-7);
        found
    }

    fn on_body(&self, point: SectionPoint, name: &str) -> Result<Vec<(usize, Natural)>, Fault> {
        let found = self.locate(point, 0..self.elements.len());
        if !found.is_empty() && point[0] >= -self.tolerance {
            return Ok(found);
        }
        let nearest = self.points.iter().min_by(|a, b| distance(**a, point).total_cmp(&distance(**b, point)));
        Err(Fault::new(
            format!("{name} is off the body at {}", describe(point)),
            format!("place it on the section, whose nearest node is at {}", describe(*nearest.unwrap_or(&point))),
        ))
    }

    fn trace(&self, line: Line) -> Vec<Stretch> {
        let (along, length) = (minus(line[1], line[0]), distance(line[0], line[1]));
        let (mut shares, mut near) = (Vec::new(), Vec::new());
        for (index, element) in self.elements.iter().enumerate() {
            let before = shares.len();
            for side in element.sides().map(|side| side.map(|k| element.places[k])) {
                let [a, m, b] = side.map(|point| cross(along, minus(point, line[0])) / length);
                // The offset from the line and the share along it are parabolas in the side's parameter.
                let [first, middle, last] = side.map(|point| share_along(line, point));
                let at =
                    |t: f64| first + t * (4.0 * middle - 3.0 * first - last + 2.0 * t * (first - 2.0 * middle + last));
                let crossings = roots(2.0 * (a - 2.0 * m + b), 4.0 * m - 3.0 * a - b, a);
                shares.extend(crossings.into_iter().filter(|t| (-SLACK..=1.0 + SLACK).contains(t)).map(at));
                shares.extend((a.abs() <= self.tolerance).then_some(first));
            }
            near.extend((shares.len() > before).then_some(index));
        }
        let least = self.tolerance / length;
        shares.retain(|share| *share > least && *share < 1.0 - least);
        shares.extend([0.0, 1.0]);
        shares.sort_by(f64::total_cmp);
        shares.dedup_by(|share, before| *share - *before <= least);
        let stretch = |pair: &[f64]| {
            let ends = [between(line, pair[0]), between(line, pair[1])];
            Stretch { ends, within: self.locate(between(ends, 0.5), near.iter().copied()).first().copied() }
        };
        shares.windows(2).map(stretch).collect()
    }

    /// For each freedom.
    pub fn held(&self, supports: &[Support]) -> Result<Vec<bool>, Fault> {
        let mut reach = vec![f64::MAX; self.points.len()];
        for element in &self.elements {
            let own = SLACK * element.side_lengths().fold(f64::MAX, f64::min);
            element.nodes.iter().for_each(|&node| reach[node] = reach[node].min(own));
        }
        let mut is_held = vec![false; 3 * self.points.len()];
        for (index, support) in supports.iter().enumerate() {
            let (name, line) = (describe_support(index, support), support.line);
            line.iter().try_for_each(|&end| self.on_body(end, &name).map(drop))?;
            let is_point = distance(line[0], line[1]) <= self.tolerance;
            let foot = |point| if is_point { line[0] } else { between(line, share_along(line, point).clamp(0.0, 1.0)) };
            let is_on_line = |&node: &usize| distance(self.points[node], foot(self.points[node])) <= reach[node];
            let nodes: Vec<usize> = (0..self.points.len()).filter(is_on_line).collect();
            let cuts = |stretch: &Stretch| {
                stretch.within.is_some_and(|(index, natural)| self.elements[index].excess(natural) < -2.0 * SLACK)
            };
            if nodes.is_empty() || (!is_point && self.trace(line).iter().any(cuts)) {
                return Err(Fault::new(
                    format!("{name} does not follow the nodes of the mesh"),
                    "lay it along a straight face of the section, or between two regions",
                ));
            }
            for node in nodes {
                (0..3).for_each(|c| is_held[3 * node + c] |= support.directions[c]);
            }
        }
        Ok(is_held)
    }

    pub fn tap(&self, Interface { name, seat, .. }: &Interface) -> Result<Tap, Fault> {
        let quoted = format!("`{name}`");
        let (z, stretches) = match *seat {
            Seat::Ring(point) => return Ok(self.ring(&self.on_body(point, &quoted)?)),
            Seat::Centre(z, Some(line)) => {
                check_surface(name, line, self.tolerance)?;
                line.iter().try_for_each(|&end| self.on_body(end, &quoted).map(drop))?;
                (z, self.trace(line))
            }
            Seat::Centre(z, None) => {
                let outermost = bounds(self.points.iter().copied())[1][0];
                let cut = self.trace([[0.0, z], [2.0 * outermost, z]]).into_iter();
                (z, cut.skip_while(|part| part.within.is_none()).take_while(|part| part.within.is_some()).collect())
            }
        };
        let mut patches = Vec::new();
        for Stretch { ends, within } in stretches {
            let Some((index, _)) = within else { continue };
            for (at, weight) in GAUSS.map(|(share, weight)| (between(ends, share), weight)) {
                let Some(natural) = self.elements[index].natural(at) else { continue };
                let station = self.elements[index].station(natural);
                let motion =
                    from_fn(|c| self.row(index, &station, |value, _| from_fn(|own| f64::from(own == c) * value)));
                patches.push(Patch { at, area: weight * at[0] * distance(ends[0], ends[1]), motion });
            }
        }
        if patches.is_empty() {
            let [low, high] = bounds(self.points.iter().copied()).map(|corner| rounded(corner[1]));
            return Err(Fault::new(
                format!("{quoted} is off the body: its surface at z = {} has no area", rounded(z)),
                format!("give a z between {low} and {high}, or a surface on the section"),
            ));
        }
        Ok(Tap::centre(3 * self.points.len(), z, &patches))
    }

    /// From the factors of a node's R, Θ and Z, which follow from its shape function and that one's slopes.
    fn row(&self, index: usize, station: &Station, factors: impl Fn(f64, [f64; 3]) -> [f64; 3]) -> Row {
        let of_node = |(k, &node): (usize, &usize)| (3 * node..).zip(factors(station.values[k], station.slopes[k]));
        self.elements[index].nodes.iter().enumerate().flat_map(of_node).filter(|entry| entry.1 != 0.0).collect()
    }

    /// The displacement and half its curl, as the mean over the elements that hold the point.
    fn ring(&self, places: &[(usize, Natural)]) -> Tap {
        let mut terms: [[Row; 6]; 2] = Default::default();
        for &(index, natural) in places {
            let station = self.elements[index].station(natural);
            for (power, direction) in (0..12).map(|k| (k / 6, k % 6)) {
                terms[power][direction].extend(self.row(index, &station, |n, slopes| {
                    let [by_r, by_z, over_r] = slopes.map(|slope| 0.5 * slope);
                    let factors = match (power, direction) {
                        (0, 0..3) => from_fn(|c| f64::from(c == direction) * n),
                        (0, 3) => [0.0, -by_z, 0.0],
                        (0, 4) => [by_z, 0.0, -by_r],
                        (0, 5) => [0.0, by_r + over_r, 0.0],
                        (1, 3) => [0.0, 0.0, -over_r],
                        (1, 5) => [over_r, 0.0, 0.0],
                        _ => [0.0; 3],
                    };
                    factors.map(|factor| factor / places.len() as f64)
                }));
            }
        }
        Tap::ring(3 * self.points.len(), terms)
    }
}

/// Of a t² + b t + c, without cancellation. Those that do not exist are not finite.
fn roots(a: f64, b: f64, c: f64) -> [f64; 2] {
    let q = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
    [q / a, c / q]
}
