//! The linear maps from the motion of two bodies to the points of their contact.
//!
//! The contact's frame has the origin of the second body's place, and the first one's plane. A motion is six numbers
//! of the second body against the first, and then the modal coordinates of both. The six are the height and the two
//! slopes of the second plane over the first, the shifts along x and y, and the turn about z.

use super::{Contact, Normal};
use crate::patch::{Patch, Station};
use crate::surface::Sample;
use kreisel_multibody::{Fault, Pose, Vec3};
use kreisel_numerics::add_scaled;
use kreisel_numerics::dense::Matrix;

pub(crate) const RIGID: usize = 6;

/// All that is constant about a contact.
#[derive(Clone)]
pub(crate) struct Layout<T> {
    pub patch: Patch<T>,
    /// The two places, each in its body's frame.
    pub poses: [[T; 12]; 2],
    /// The second body's velocity along x and y and its turn against the first, for a unit speed of transport.
    pub nominal: [T; 3],
}

impl<T: Copy> Layout<T> {
    pub fn map<U>(&self, mut f: impl FnMut(T) -> U) -> Layout<U> {
        Layout {
            patch: self.patch.map(&mut f),
            poses: self.poses.map(|pose| pose.map(&mut f)),
            nominal: self.nominal.map(f),
        }
    }
}

pub(crate) struct Grid {
    pub stations: Vec<Station>,
    pub cell_areas: Vec<f64>,
    /// For each station three columns over a motion: the gap, and the shifts along x and y.
    pub relative: Matrix,
    /// For each station four columns over the first body's coordinates: what a unit speed of transport adds to the
    /// sliding along x and y, and the slopes of its surface.
    pub of_first: Matrix,
    /// The direction of the sliding at each, for a positive speed of transport.
    pub nominal: Vec<[f64; 2]>,
}

impl Grid {
    pub fn new(contact: &Contact, layout: &Layout<f64>) -> Result<Self, Fault> {
        let (stations, side) = (layout.patch.stations()?, contact.side);
        let poses = layout.poses.each_ref().map(|entries| Pose::from_entries(entries));
        let sample = |which: usize, [x, y]: [f64; 2]| -> Result<Sample, Fault> {
            let (pose, (name, surface)) = (&poses[which], &contact.surfaces[which]);
            let Some(surface) = surface else {
                return Ok(Sample { displacements: Vec::new(), slopes: Vec::new(), transports: Vec::new() });
            };
            let (point, normal) =
                (pose.origin + pose.rotation * Vec3([x, y, 0.0]), pose.rotation * Vec3::unit(2) * [side, -side][which]);
            let mut own = surface.sample(point, normal).ok_or_else(|| {
                let message = format!(
                    "the patch is off `{name}`: that has no face at {} which looks towards the other body",
                    kreisel_fem::describe(point)
                );
                Fault::new("", message, "check the patch's size, the places `from` and `to`, and `side`")
            })?;
            let vectors = own.displacements.iter_mut().chain(&mut own.slopes).chain(&mut own.transports);
            vectors.for_each(|vector| *vector = pose.rotation.transposed_times(*vector));
            Ok(own)
        };
        layout
            .patch
            .border()
            .into_iter()
            .try_for_each(|at| (0..2).try_for_each(|which| sample(which, at).map(drop)))?;

        let (mut relative, mut of_first) = (Matrix::zeros(contact.width(), 0), Matrix::zeros(contact.counts[0], 0));
        for &Station { at: [x, y], .. } in &stations {
            let (first, second) = (sample(0, [x, y])?, sample(1, [x, y])?);
            let rigid = [[1.0, x, y, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0, 0.0, -y], [0.0, 0.0, 0.0, 0.0, 1.0, x]];
            for (rigid, (k, sign)) in rigid.into_iter().zip([(2, side), (0, 1.0), (1, 1.0)]) {
                let modal = first.displacements.iter().map(|u| -u[k]).chain(second.displacements.iter().map(|u| u[k]));
                relative.push_column(&rigid.into_iter().chain(modal).map(|entry| sign * entry).collect::<Vec<_>>());
            }
            let tilts = if contact.has_tilt { 1.0 } else { 0.0 };
            for (vectors, k, factor) in [
                (&first.transports, 0, -1.0),
                (&first.transports, 1, -1.0),
                (&first.slopes, 0, tilts),
                (&first.slopes, 1, tilts),
            ] {
                of_first.push_column(
                    &(0..contact.counts[0])
                        .map(|j| vectors.get(j).map_or(0.0, |own| factor * own[k]))
                        .collect::<Vec<_>>(),
                );
            }
        }
        let [vx, vy, turn] = layout.nominal;
        let direction = |&Station { at: [x, y], .. }: &Station| {
            let velocity = [vx - turn * y, vy + turn * x];
            velocity.map(|v| v / velocity[0].hypot(velocity[1]).max(f64::MIN_POSITIVE))
        };
        let mut grid = Self {
            nominal: stations.iter().map(direction).collect(),
            cell_areas: vec![0.0; layout.patch.cell_count()],
            stations,
            relative,
            of_first,
        };
        grid.stations.iter().for_each(|station| grid.cell_areas[station.cell] += station.area);
        if contact.normal != Normal::Layer {
            let means = grid.mean_gaps();
            grid.stations
                .iter()
                .enumerate()
                .for_each(|(p, station)| grid.relative.column_mut(3 * p).copy_from_slice(means.column(station.cell)));
        }
        Ok(grid)
    }

    /// A column for each cell.
    pub fn mean_gaps(&self) -> Matrix {
        let mut means = Matrix::zeros(self.relative.rows(), self.cell_areas.len());
        for (p, station) in self.stations.iter().enumerate() {
            add_scaled(
                means.column_mut(station.cell),
                station.area / self.cell_areas[station.cell],
                self.relative.column(3 * p),
            );
        }
        means
    }
}
