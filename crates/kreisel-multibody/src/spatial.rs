//! Poses, six-component motions and wrenches, and inertias.
//!
//! A motion is an angular and a linear part, the latter of the frame's origin; a wrench is a torque
//! about that origin and a force. Accelerations are the ordinary ones of the origin, not Featherstone's
//! spatial ones, so no term holds the linear velocity and fast travel costs no digits.

use crate::{Mat3, Vec3};
use kreisel_symbolic::Scalar;
use std::ops::{Add, Index, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spatial<S> {
    pub angular: Vec3<S>,
    pub linear: Vec3<S>,
}

impl<S: Scalar> Spatial<S> {
    pub const ZERO: Self = Self { angular: Vec3::ZERO, linear: Vec3::ZERO };

    pub fn linear(linear: Vec3<S>) -> Self {
        Self { angular: Vec3::ZERO, linear }
    }

    /// Angular components first.
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize) -> S) -> Self {
        Self { angular: Vec3([entry(0), entry(1), entry(2)]), linear: Vec3([entry(3), entry(4), entry(5)]) }
    }

    pub fn unit(index: usize) -> Self {
        Self::from_fn(|i| if i == index { S::ONE } else { S::ZERO })
    }

    pub fn entries(&self) -> [S; 6] {
        std::array::from_fn(|i| self[i])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> S {
        self.angular.dot(other.angular) + self.linear.dot(other.linear)
    }

    /// The same two vectors in other axes.
    pub fn turned(self, rotation: Mat3<S>) -> Self {
        Self { angular: rotation * self.angular, linear: rotation * self.linear }
    }
}

impl<S> Index<usize> for Spatial<S> {
    type Output = S;
    #[inline(always)]
    fn index(&self, i: usize) -> &S {
        if i < 3 { &self.angular[i] } else { &self.linear[i - 3] }
    }
}

impl<S: Scalar> Add for Spatial<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { angular: self.angular + other.angular, linear: self.linear + other.linear }
    }
}

impl<S: Scalar> Sub for Spatial<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { angular: self.angular - other.angular, linear: self.linear - other.linear }
    }
}

impl<S: Scalar> Neg for Spatial<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { angular: -self.angular, linear: -self.linear }
    }
}

impl<S: Scalar> Mul<S> for Spatial<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: S) -> Self {
        Self { angular: self.angular * factor, linear: self.linear * factor }
    }
}

/// Where an inner frame stands in an outer one: x_outer = origin + rotation · x_inner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose<S> {
    pub rotation: Mat3<S>,
    pub origin: Vec3<S>,
}

impl<S: Scalar> Pose<S> {
    pub const IDENTITY: Self = Self { rotation: Mat3::IDENTITY, origin: Vec3::ZERO };

    pub fn inverse(&self) -> Self {
        Self { rotation: self.rotation.transposed(), origin: -self.rotation.transposed_times(self.origin) }
    }

    /// The pose of `other` in this frame, where both are given in the same outer one.
    pub fn towards(&self, other: &Self) -> Self {
        Self {
            rotation: self.rotation.transposed() * other.rotation,
            origin: self.rotation.transposed_times(other.origin - self.origin),
        }
    }

    /// The outer frame's motion, carried to the inner one as if they were welded.
    #[inline(always)]
    pub fn motion_inwards(&self, motion: Spatial<S>) -> Spatial<S> {
        Spatial {
            angular: self.rotation.transposed_times(motion.angular),
            linear: self.rotation.transposed_times(motion.linear.plus_cross(motion.angular, self.origin)),
        }
    }

    #[inline(always)]
    pub fn wrench_outwards(&self, wrench: Spatial<S>) -> Spatial<S> {
        let linear = self.rotation * wrench.linear;
        Spatial { angular: (self.rotation * wrench.angular).plus_cross(self.origin, linear), linear }
    }

    pub fn wrench_inwards(&self, wrench: Spatial<S>) -> Spatial<S> {
        Spatial { angular: wrench.angular - self.origin.cross(wrench.linear), ..wrench }
            .turned(self.rotation.transposed())
    }

    /// The rotation by rows, then the origin.
    pub fn entries(&self) -> [S; 12] {
        std::array::from_fn(|k| if k < 9 { self.rotation[k / 3][k % 3] } else { self.origin[k - 9] })
    }

    #[inline(always)]
    pub fn from_entries(entries: &[S]) -> Self {
        Self {
            rotation: Mat3::from_fn(|i, j| entries[3 * i + j]),
            origin: Vec3([entries[9], entries[10], entries[11]]),
        }
    }
}

impl<S: Scalar> Mul for Pose<S> {
    type Output = Self;
    fn mul(self, inner: Self) -> Self {
        Self { rotation: self.rotation * inner.rotation, origin: self.origin + self.rotation * inner.origin }
    }
}

/// A rigid body's inertia about the origin of a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Inertia<S> {
    pub mass: S,
    /// Mass times the position of its centre.
    pub moment: Vec3<S>,
    pub tensor: Mat3<S>,
}

impl<S: Scalar> Inertia<S> {
    pub const ZERO: Self = Self { mass: S::ZERO, moment: Vec3::ZERO, tensor: Mat3::ZERO };

    /// Steiner's theorem, for a mass with the tensor `central` about its centre, in the frame `centre`.
    pub fn new(mass: S, central: Mat3<S>, centre: &Pose<S>) -> Self {
        let c = centre.origin;
        let steiner = |i: usize, j: usize| match i == j {
            true => mass * (c[(i + 1) % 3] * c[(i + 1) % 3] + c[(i + 2) % 3] * c[(i + 2) % 3]),
            false => -mass * c[i] * c[j],
        };
        Self { mass, moment: c * mass, tensor: centre.rotation.turn_symmetric(&central) + Mat3::symmetric(steiner) }
    }

    /// The tensor about the centre of mass, which must not be zero.
    pub fn central_tensor(&self) -> Mat3<S> {
        let centre = Pose { origin: self.moment * (S::ONE / self.mass), ..Pose::IDENTITY };
        self.tensor + Self::new(-self.mass, Mat3::ZERO, &centre).tensor
    }

    /// The same inertia about the outer frame of `pose`.
    pub(crate) fn outwards(&self, pose: &Pose<S>) -> Self {
        let (turned, r) = (pose.rotation * self.moment, pose.origin);
        let (moment, tensor) = (turned + r * self.mass, pose.rotation.turn_symmetric(&self.tensor));
        let along = |i: usize| r[i] * (turned[i] + moment[i]);
        let entry = |i: usize, j: usize| match i == j {
            true => tensor[i][i] + along((i + 1) % 3) + along((i + 2) % 3),
            false => tensor[i][j] - r[i] * moment[j] - turned[i] * r[j],
        };
        Self { mass: self.mass, moment, tensor: Mat3::symmetric(entry) }
    }

    /// The momentum for a velocity, or the wrench for an acceleration from rest.
    #[inline(always)]
    pub fn times(&self, motion: Spatial<S>) -> Spatial<S> {
        Spatial {
            angular: (self.tensor * motion.angular).plus_cross(self.moment, motion.linear),
            linear: (motion.linear * self.mass).plus_cross(motion.angular, self.moment),
        }
    }

    /// The wrench that turning at `omega` takes without any acceleration.
    #[inline(always)]
    pub fn gyroscopic(&self, omega: Vec3<S>) -> Spatial<S> {
        Spatial { angular: omega.cross(self.tensor * omega), linear: omega.cross(omega.cross(self.moment)) }
    }
}

impl<S: Scalar> Add for Inertia<S> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { mass: self.mass + other.mass, moment: self.moment + other.moment, tensor: self.tensor + other.tensor }
    }
}

/// The symmetric matrix [[angular, coupling], [couplingᵀ, linear]] from acceleration to wrench, of
/// a body with others jointed to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Articulated<S> {
    pub angular: Mat3<S>,
    pub coupling: Mat3<S>,
    pub linear: Mat3<S>,
}

impl<S: Scalar> Articulated<S> {
    #[inline(always)]
    pub fn rigid(inertia: &Inertia<S>) -> Self {
        let ([x, y, z], o, m) = (inertia.moment.0, S::ZERO, inertia.mass);
        Self {
            angular: inertia.tensor,
            coupling: Mat3([Vec3([o, -z, y]), Vec3([z, o, -x]), Vec3([-y, x, o])]),
            linear: Mat3([Vec3([m, o, o]), Vec3([o, m, o]), Vec3([o, o, m])]),
        }
    }

    /// sum + self · motion
    #[inline(always)]
    pub fn add_product(&self, sum: Spatial<S>, motion: Spatial<S>) -> Spatial<S> {
        let add = |sum: Vec3<S>, columns: Mat3<S>, v: Vec3<S>| {
            sum + columns[0] * v[0] + columns[1] * v[1] + columns[2] * v[2]
        };
        Spatial {
            angular: add(add(sum.angular, self.angular, motion.angular), self.coupling.transposed(), motion.linear),
            linear: add(add(sum.linear, self.coupling, motion.angular), self.linear, motion.linear),
        }
    }

    /// self −= a bᵀ for parallel a and b.
    #[inline(always)]
    pub fn subtract_outer(&mut self, a: Spatial<S>, b: Spatial<S>) {
        self.angular = Mat3::symmetric(|i, j| self.angular[i][j] - a.angular[i] * b.angular[j]);
        self.coupling = Mat3::from_fn(|i, j| self.coupling[i][j] - a.angular[i] * b.linear[j]);
        self.linear = Mat3::symmetric(|i, j| self.linear[i][j] - a.linear[i] * b.linear[j]);
    }

    /// Zeroes a row and its column.
    #[inline(always)]
    pub fn clear(&mut self, index: usize) {
        for k in 0..3 {
            let (block, i) = if index < 3 { (&mut self.angular, index) } else { (&mut self.linear, index - 3) };
            (block.0[i].0[k], block.0[k].0[i]) = (S::ZERO, S::ZERO);
            let (row, column) = if index < 3 { (i, k) } else { (k, i) };
            self.coupling.0[row].0[column] = S::ZERO;
        }
    }

    /// Adds an inertia given in the inner frame of `pose`.
    #[inline(always)]
    pub fn add_inner(&mut self, inner: &Self, pose: &Pose<S>) {
        let (rotation, r) = (pose.rotation, pose.origin);
        let linear = rotation.turn_symmetric(&inner.linear);
        let turned = rotation * inner.coupling * rotation.transposed();
        let columns = turned.transposed();
        let coupling = Mat3([0, 1, 2].map(|j| columns[j].plus_cross(r, linear[j]))).transposed();
        let angular = rotation.turn_symmetric(&inner.angular) + self.angular;
        let plus_cross =
            |sum: S, v: Vec3<S>, k: usize| sum + r[(k + 1) % 3] * v[(k + 2) % 3] - r[(k + 2) % 3] * v[(k + 1) % 3];
        self.angular = Mat3::symmetric(|i, j| plus_cross(plus_cross(angular[i][j], turned[j], i), coupling[i], j));
        self.coupling = self.coupling + coupling;
        self.linear = self.linear + linear;
    }
}
