//! The shape of a tree with its constraints, and where its numbers stand in one list of data.

use crate::{Inertia, Mat3, Pose, Spatial, Vec3};
use kreisel_symbolic::Scalar;
use std::ops::Range;

/// What is fixed about a tree and its constraints. Link 0 is the ground, and parents come first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    pub links: Vec<LinkShape>,
    pub columns: Vec<ColumnShape>,
    /// For each constraint, the rates on which it depends.
    pub rows: Vec<Vec<usize>>,
    /// One for each elastic body, in forward dynamics only.
    pub blocks: Vec<BlockShape>,
    /// The rates, and the unknowns of the blocks.
    pub unknown_count: usize,
}

/// The unknowns of an elastic body.
#[derive(Clone, Debug)]
pub(crate) struct BlockShape {
    pub unknowns: Range<usize>,
    /// The link with the body's mass.
    pub frame: usize,
    /// Where the data have, for each unknown, the wrench that the body's own inertia then needs.
    pub coupling: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LinkShape {
    pub parent: usize,
    pub columns: Range<usize>,
    /// The blocks that begin at this link.
    pub enters: Vec<usize>,
    /// The block that moves it against its parent, and where the data have its motion for each unknown.
    pub moved_by: Option<(usize, usize)>,
}

/// One freedom of a link against its parent.
#[derive(Clone, Debug)]
pub(crate) struct ColumnShape {
    pub rate: usize,
    /// Set where the freedom is a plain turn about, or shift along, one of the link's axes, in either sense.
    pub unit: Option<usize>,
}

/// A link at one instant, in its own axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link<S> {
    /// In the parent.
    pub pose: Pose<S>,
    /// Against the parent.
    pub velocity: Spatial<S>,
    /// The acceleration against the parent where v' = 0.
    pub bias: Spatial<S>,
    pub load: Spatial<S>,
    pub inertia: Inertia<S>,
}

impl<S: Scalar> Link<S> {
    pub const SIZE: usize = 43;
    pub const POSE: Range<usize> = 0..12;
    pub const VELOCITY: usize = 12;
    pub const BIAS: usize = 18;

    pub fn write(&self, data: &mut Vec<S>) {
        data.extend(self.pose.entries());
        data.extend([self.velocity, self.bias, self.load].iter().flat_map(Spatial::entries));
        data.push(self.inertia.mass);
        data.extend(self.inertia.moment.0);
        data.extend(self.inertia.tensor.entries());
    }

    #[inline(always)]
    pub fn read(data: &[S], link: usize) -> Self {
        let data = &data[link * Self::SIZE..][..Self::SIZE];
        let [velocity, bias, load] =
            [Self::VELOCITY, Self::BIAS, 24].map(|start| Spatial::from_fn(|i| data[start + i]));
        let inertia = Inertia {
            mass: data[30],
            moment: Vec3([data[31], data[32], data[33]]),
            tensor: Mat3::from_fn(|i, j| data[34 + 3 * i + j]),
        };
        Self { pose: Pose::from_entries(data), velocity, bias, load, inertia }
    }

    /// The link's angular velocity, and its acceleration where neither its parent nor v' accelerates.
    #[inline(always)]
    pub fn follow(&self, parent_omega: Vec3<S>) -> (Vec3<S>, Spatial<S>) {
        let carried = self.pose.rotation.transposed_times(parent_omega);
        let centripetal = self.pose.rotation.transposed_times(parent_omega.cross(parent_omega.cross(self.pose.origin)));
        let acceleration = Spatial {
            angular: self.bias.angular.plus_cross(carried, self.velocity.angular),
            linear: (self.bias.linear + centripetal).plus_cross(carried, self.velocity.linear + self.velocity.linear),
        };
        (carried + self.velocity.angular, acceleration)
    }
}

impl Topology {
    /// The data of an instant are: each link, the ground's bias being −g; for each column its motion
    /// and its force; for each row γ and its entries of G.
    pub const COLUMN_SIZE: usize = 7;

    pub fn column_start(&self, column: usize) -> usize {
        self.links.len() * Link::<f64>::SIZE + column * Self::COLUMN_SIZE
    }

    pub fn row_starts(&self) -> impl Iterator<Item = usize> {
        let first = self.column_start(self.columns.len());
        self.rows.iter().scan(first, |start, row| Some(std::mem::replace(start, *start + 1 + row.len())))
    }

    /// One of several motions or wrenches in a row.
    #[inline(always)]
    pub fn spatial<S: Scalar>(data: &[S], index: usize) -> Spatial<S> {
        Spatial::from_fn(|i| data[6 * index + i])
    }

    pub fn rows_end(&self) -> usize {
        self.column_start(self.columns.len()) + self.rows.iter().map(|row| 1 + row.len()).sum::<usize>()
    }

    #[inline(always)]
    pub fn motion<S: Scalar>(&self, data: &[S], column: usize) -> Spatial<S> {
        let data = &data[self.column_start(column)..][..6];
        Spatial::from_fn(|i| data[i])
    }
}
