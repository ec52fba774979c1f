//! A body of revolution in space, for pictures: the outline of its section, swept round the axis in the body's axes.

use super::Revolution;
use super::waves::Series;
use crate::elastic::picture::{Grid, Stressed};
use indexmap::IndexSet;
use kreisel_fem::surface::Outline;
use kreisel_fem::{Point, von_mises};
use kreisel_formats::vtk;
use kreisel_multibody::{Mat3, Vec3};
use kreisel_numerics::dense::Matrix;
use kreisel_revolution::{Eigenmode, SectionPoint};
use kreisel_vibration::TENSOR_ENTRIES;
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;
use std::io::{self, Write};
use std::sync::Arc;

const STEPS: [usize; 2] = [36, 144];
const STEPS_PER_WAVE: usize = 8;
/// The cosines of the angles by which an outline turns where it is drawn as an edge, and where it counts as straight.
const SHARP: f64 = 0.8;
const STRAIGHT: f64 = 0.97;
/// Of the section's size: the longest line that a coarse outline makes of shorter ones.
const COARSE: f64 = 0.03;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Few points, for animations.
    Coarse,
    Full,
}

pub(crate) struct Swept {
    revolution: Arc<Revolution>,
    /// Rows of the fields. The nodes of each follow one another.
    rings: IndexSet<usize>,
    /// Between rings.
    lines: Vec<[usize; 2]>,
    /// For each step round the axis, the sine and cosine of its angle, and the directions r, φ and z in columns.
    turns: Vec<((f64, f64), Mat3<f64>)>,
    points: Vec<Point>,
}

fn neighbours(lines: &[[usize; 2]]) -> BTreeMap<usize, Vec<usize>> {
    let mut neighbours = BTreeMap::<_, Vec<_>>::new();
    lines.iter().flat_map(|&[a, b]| [(a, b), (b, a)]).for_each(|(a, b)| neighbours.entry(a).or_default().push(b));
    neighbours
}

fn distance(a: SectionPoint, b: SectionPoint) -> f64 {
    (b[0] - a[0]).hypot(b[1] - a[1])
}

/// The cosine of the angle by which a path turns at its middle point; NaN where two are one.
fn straightness([a, b, c]: [SectionPoint; 3]) -> f64 {
    ((b[0] - a[0]) * (c[0] - b[0]) + (b[1] - a[1]) * (c[1] - b[1])) / (distance(a, b) * distance(b, c))
}

/// Joins short lines that run straight on.
fn thinned(points: &[SectionPoint], lines: &[[usize; 2]]) -> Vec<[usize; 2]> {
    let [low, high] = kreisel_fem::bounds(points.iter().map(|&[r, z]| Vec3([r, z, 0.0])));
    let (mut neighbours, longest) = (neighbours(lines), COARSE * (high - low).length());
    for middle in lines.iter().flatten().copied().collect::<BTreeSet<_>>() {
        let [a, b] = neighbours[&middle][..] else { continue };
        if straightness([a, middle, b].map(|k| points[k])) > STRAIGHT && distance(points[a], points[b]) < longest {
            neighbours.remove(&middle);
            for (end, other) in [(a, b), (b, a)] {
                neighbours
                    .entry(end)
                    .or_default()
                    .iter_mut()
                    .filter(|own| **own == middle)
                    .for_each(|own| *own = other);
            }
        }
    }
    neighbours.iter().flat_map(|(&a, others)| others.iter().filter(move |&&b| a < b).map(move |&b| [a, b])).collect()
}

impl Swept {
    pub fn new(revolution: &Arc<Revolution>, detail: Detail) -> Self {
        let (revolved, mut rings) = (&revolution.revolved, IndexSet::new());
        let lines = match detail {
            Detail::Coarse => thinned(&revolved.fields.points, &revolved.fields.outline),
            Detail::Full => revolved.fields.outline.clone(),
        };
        let lines = lines.iter().map(|line| line.map(|row| rings.insert_full(row).0)).collect();
        let steps = (STEPS_PER_WAVE * revolved.waves.last().unwrap_or(&0)).clamp(STEPS[0], STEPS[1]);
        let turn = |step: usize| {
            let angle = TAU * step as f64 / steps as f64;
            (angle.sin_cos(), revolution.turned_axes(angle).rotation)
        };
        let turns: Vec<_> = (0..steps).map(turn).collect();
        let places = rings.iter().map(|&row| revolved.fields.points[row]);
        let points = places
            .flat_map(|[r, z]| turns.iter().map(move |turn| revolution.axes.origin + turn.1 * Vec3([r, 0.0, z])))
            .collect();
        Self { revolution: revolution.clone(), rings, lines, turns, points }
    }

    fn node(&self, ring: usize, step: usize) -> usize {
        ring * self.turns.len() + step % self.turns.len()
    }

    /// For each node, from the series on each row and the directions r, φ and z there.
    fn sweep<const N: usize, T>(
        &self,
        series: impl Fn(usize) -> Series<N>,
        convert: impl Fn([f64; N], &Mat3<f64>) -> T,
    ) -> Vec<T> {
        let mut values = Vec::with_capacity(self.points.len());
        for series in self.rings.iter().map(|&row| series(row)) {
            values.extend(self.turns.iter().enumerate().map(|(step, (_, axes))| {
                convert(series.at(|wave| self.turns[wave * step % self.turns.len()].0), axes)
            }));
        }
        values
    }

    fn field<const N: usize, T>(
        &self,
        fields: &[Matrix; N],
        state: &[f64],
        convert: impl Fn([f64; N], &Mat3<f64>) -> T,
    ) -> Vec<T> {
        self.sweep(|row| Series::new(fields, row, &self.revolution.revolved.waves, state), convert)
    }

    /// The displacements of a mode, or of its partner.
    pub fn mode(&self, mode: &Eigenmode, is_partner: bool) -> Vec<Point> {
        let series = |row: usize| {
            let [r, phi, z] = mode.shape[row];
            let term = match (mode.wave, is_partner) {
                (0, _) => [[r, phi, z], [0.0; 3]],
                (_, false) => [[r, 0.0, z], [0.0, phi, 0.0]],
                (_, true) => [[0.0, -phi, 0.0], [r, 0.0, z]],
            };
            Series(vec![(mode.wave, term)])
        };
        self.sweep(series, |shift, axes| *axes * Vec3(shift))
    }

    /// Anticlockwise from outside.
    fn triangles(&self) -> Vec<[usize; 3]> {
        let patch = |[a, b]: [usize; 2], step: usize| {
            let [[a0, a1], [b0, b1]] = [a, b].map(|ring| [self.node(ring, step), self.node(ring, step + 1)]);
            [[a0, b1, b0], [a0, a1, b1]]
        };
        self.lines.iter().flat_map(|&line| (0..self.turns.len()).flat_map(move |step| patch(line, step))).collect()
    }
}

impl Grid for Swept {
    fn points(&self) -> &[Point] {
        &self.points
    }

    /// Its lines are the sharp edges, and the section at φ = 0, by which a spin shows.
    fn outline(&self) -> Outline {
        let at = |ring: usize| self.revolution.revolved.fields.points[self.rings[ring]];
        let is_sharp = |(ring, others): &(usize, Vec<usize>)| match others[..] {
            [a, b] => straightness([a, *ring, b].map(at)) < SHARP,
            _ => others.len() > 2,
        };
        let edges = neighbours(&self.lines).into_iter().filter(is_sharp).flat_map(|(ring, _)| {
            (0..self.turns.len()).map(move |step| [self.node(ring, step), self.node(ring, step + 1)])
        });
        let meridian = self.lines.iter().map(|line| line.map(|ring| self.node(ring, 0)));
        Outline { triangles: self.triangles(), lines: edges.chain(meridian).collect() }
    }

    fn write(&self, out: &mut dyn Write, fields: &[vtk::Field]) -> io::Result<()> {
        vtk::write_surface(out, &self.points, &self.triangles(), fields)
    }
}

impl Stressed for Swept {
    fn grid(&self) -> &dyn Grid {
        self
    }

    fn deformation(&self, state: &[f64]) -> Vec<Point> {
        self.field(&self.revolution.revolved.fields.displacements, state, |shift, axes| *axes * Vec3(shift))
    }

    fn von_mises(&self, state: &[f64]) -> Vec<f64> {
        self.field(&self.revolution.revolved.fields.stresses, state, |stress, _| von_mises(stress))
    }

    fn tensors(&self, state: &[f64]) -> Vec<[f64; 6]> {
        self.field(&self.revolution.revolved.fields.stresses, state, |[rr, pp, zz, rp, pz, rz], axes| {
            let tensor = axes.turn_symmetric(&Mat3([[rr, rp, rz], [rp, pp, pz], [rz, pz, zz]].map(Vec3)));
            TENSOR_ENTRIES.map(|[i, j]| tensor[i][j])
        })
    }
}
