//! The unit loads of an interface, harmonic by harmonic.
//!
//! The work of such a load on a shape is the amplitude of the seat's motion in it. Static shapes and markers use the
//! same loads, so the reduced body has the mesh's own compliance for each harmonic.

use super::circle::{GAUSS_POINTS, Gauge, Locator};
use super::harmonic::{Basis, Harmonic, IS_ODD_MOTION, directions_at};
use super::rings::{Ring, foot_on};
use crate::plane::{between, describe};
use crate::reduction::check_surface;
use crate::{Fields, Interface, Seat, SectionPoint};
use kreisel_fem::{Fault, Part, Point};
use kreisel_numerics::dense::{Factors, Matrix};
use kreisel_symbolic::Vec3;
use kreisel_vibration::{ModalMarker, Quadratic};
use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

/// For nodes, the force on each from a unit force or torque along x, y and z at one point.
type Forces = Vec<(usize, [Point; 6])>;

pub struct Seated<'a> {
    pub interface: &'a Interface,
    position: [f64; 3],
    /// Points around the axis, each with its angle and its share of the circumference.
    points: Vec<(f64, f64, Forces)>,
    /// The ring nearby that limits the waves of a seat off the axis.
    sparsest: Option<&'a Ring>,
}

/// The rotation is half the curl.
fn forces_at(gauge: &Gauge, size: f64) -> Forces {
    let of = |value: f64, gradient: Point| {
        std::array::from_fn(|d| if d < 3 { Point::unit(d) * value } else { Point::unit(d - 3).cross(gradient) * 0.5 })
    };
    gauge.terms.iter().map(|&(node, value, gradient)| (node, of(size * value, gradient * size))).collect()
}

/// The first stretch of the line at z that lies in the body, from the axis outwards.
fn innermost_cut(locator: &Locator, fields: &Fields, z: f64) -> Option<[SectionPoint; 2]> {
    let (mut radii, tolerance) = (vec![0.0], locator.rings.tolerance);
    for [a, b] in fields.outline.iter().map(|ends| ends.map(|point| fields.points[point])) {
        radii.extend([a, b].iter().filter(|end| (end[1] - z).abs() <= tolerance).map(|end| end[0]));
        radii.extend(((a[1] - z) * (b[1] - z) < 0.0).then(|| between([a, b], (z - a[1]) / (b[1] - a[1]))[0]));
    }
    radii.sort_by(f64::total_cmp);
    radii.dedup_by(|next, kept| *next - *kept <= tolerance);
    let is_inside = |ends: &&[f64]| locator.is_inside([0.5 * (ends[0] + ends[1]), z]);
    let inside: Vec<&[f64]> = radii.windows(2).skip_while(|ends| !is_inside(ends)).take_while(is_inside).collect();
    Some([[inside.first()?[0], z], [inside.last()?[1], z]])
}

/// Points on the surface that a line sweeps, each with its area. An error is a point of the line off the body.
fn swept(locator: &Locator, line: [SectionPoint; 2]) -> Result<Vec<(Gauge, f64)>, SectionPoint> {
    // The shape functions have their kinks at the rings on the line, if it runs along edges.
    let feet = locator.rings.list.iter().map(|ring| foot_on(line, ring.at));
    let mut ends: Vec<f64> = feet.filter(|foot| foot.1 <= locator.rings.tolerance).map(|foot| foot.0).collect();
    let pieces = if ends.len() > 2 { 1 } else { 16 };
    ends.extend((0..=pieces).map(|k| f64::from(k) / f64::from(pieces)));
    ends.sort_by(f64::total_cmp);
    ends.dedup_by(|next, kept| *next - *kept < 1e-6);
    let mut points = Vec::new();
    for (piece, share) in ends.windows(2).flat_map(|piece| GAUSS_POINTS.map(|share| (piece, share))) {
        let at = between(line, piece[0] + share * (piece[1] - piece[0]));
        let (gauges, _) = locator.circle(at).ok_or(at)?;
        points.extend(gauges.into_iter().map(|gauge| {
            let area = gauge.share * at[0] * (piece[1] - piece[0]);
            (gauge, area)
        }));
    }
    Ok(points)
}

/// Of the points' least-squares rigid motion, seen at the centre.
fn mean_forces(points: &[(Gauge, f64)], centre: Point) -> Forces {
    let (mut normal, mut sums) = (Matrix::zeros(6, 6), BTreeMap::<usize, [Point; 6]>::new());
    for (gauge, area) in points {
        let rigid: [Point; 6] =
            std::array::from_fn(
                |d| if d < 3 { Point::unit(d) } else { Point::unit(d - 3).cross(gauge.place - centre) },
            );
        normal.add_scaled(*area, &Matrix::from_fn(6, 6, |i, j| rigid[i].dot(rigid[j])));
        for &(node, value, _) in &gauge.terms {
            let sum = sums.entry(node).or_insert([Point::ZERO; 6]);
            (0..6).for_each(|d| sum[d] = sum[d] + rigid[d] * (area * value));
        }
    }
    let inverse = Factors::new(&normal).solve(&Matrix::identity(6));
    let solved =
        |sum: [Point; 6]| std::array::from_fn(|d| (0..6).fold(Point::ZERO, |all, e| all + sum[e] * inverse[(d, e)]));
    sums.into_iter().map(|(node, sum)| (node, solved(sum))).collect()
}

impl<'a> Seated<'a> {
    pub fn new(interface: &'a Interface, locator: &Locator<'a>, section: &Fields) -> Result<Self, Fault> {
        let off_the_body = |at: SectionPoint| {
            Fault::new(
                format!("`{}` is off the body at {}", interface.name, describe(at)),
                format!("move it onto the body; the nearest ring is at {}", describe(locator.nearest_ring(at).at)),
            )
        };
        let (z, forces) = match interface.seat {
            Seat::Ring(at) => {
                let (gauges, sparsest) = locator.circle(at).ok_or_else(|| off_the_body(at))?;
                if at[0] > locator.rings.tolerance {
                    let points = gauges.iter().map(|gauge| (gauge.angle, gauge.share, forces_at(gauge, 1.0))).collect();
                    return Ok(Self { interface, position: [at[0], 0.0, at[1]], points, sparsest });
                }
                (at[1], gauges.iter().flat_map(|gauge| forces_at(gauge, gauge.share)).collect())
            }
            Seat::Centre(z, line) => {
                let line = line.or_else(|| innermost_cut(locator, section, z)).ok_or_else(|| off_the_body([0.0, z]))?;
                check_surface(&interface.name, line, locator.rings.tolerance)?;
                (z, mean_forces(&swept(locator, line).map_err(off_the_body)?, Vec3([0.0, 0.0, z])))
            }
        };
        let points = (0..4).map(|k| (f64::from(k) * FRAC_PI_2, 0.25, forces.clone())).collect();
        Ok(Self { interface, position: [0.0, 0.0, z], points, sparsest: None })
    }

    /// Whether the seat moves that way in this harmonic. A point of the axis has k = 0 along z, and k = 1 across.
    pub fn moves(&self, harmonic: Harmonic, direction: usize) -> bool {
        let is_on_axis = self.position[0] == 0.0;
        (harmonic.wave > 0 || harmonic.is_odd == IS_ODD_MOTION[direction])
            && (!is_on_axis || harmonic.wave == usize::from(direction % 3 != 2))
    }

    pub fn check_wave(&self, wave: usize) -> Result<(), Fault> {
        match self.sparsest.filter(|ring| !ring.resolves(wave)) {
            Some(ring) => Err(ring.too_few_nodes(&format!("a static shape of `{}`", self.interface.name), wave)),
            None => Ok(()),
        }
    }

    /// Over all freedoms.
    pub fn load(&self, part: &Part, harmonic: Harmonic, direction: usize) -> Vec<f64> {
        let mut load = vec![0.0; part.freedom_count()];
        for (angle, share, forces) in self.points.iter().filter(|_| self.moves(harmonic, direction)) {
            let size =
                share * harmonic.at(*angle, IS_ODD_MOTION[direction]) * if harmonic.wave > 0 { 2.0 } else { 1.0 };
            let (along, first) = (directions_at(*angle)[direction % 3] * size, direction / 3 * 3);
            for (node, of_unit) in forces {
                let force = (0..3).fold(Point::ZERO, |sum, i| sum + of_unit[first + i] * along[i]);
                (0..3).for_each(|i| part.number((*node, i)).into_iter().for_each(|number| load[number] += force[i]));
            }
        }
        load
    }

    pub fn marker(&self, part: &Part, basis: &Basis) -> ModalMarker {
        let motion = std::array::from_fn(|direction| {
            let mut loads = BTreeMap::new();
            let amplitude = |(j, &harmonic): (usize, &Harmonic)| {
                let load = loads
                    .entry((harmonic.wave, harmonic.is_odd))
                    .or_insert_with(|| self.load(part, harmonic, direction));
                kreisel_numerics::dot(load, basis.shapes.column(j))
            };
            let amplitudes: Vec<f64> = basis.harmonics.iter().enumerate().map(amplitude).collect();
            Quadratic { linear: basis.at_zero(&amplitudes, IS_ODD_MOTION[direction]), quadratic: None }
        });
        ModalMarker { name: self.interface.name.clone(), position: self.position, motion }
    }
}
