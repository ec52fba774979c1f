//! Vectors and matrices in three dimensions, over any scalar.

use crate::Scalar;
use std::array::from_fn;
use std::ops::{Add, Index, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vec3<S>(pub [S; 3]);

impl<S: Scalar> Vec3<S> {
    pub const ZERO: Self = Self([S::ZERO; 3]);

    pub fn unit(axis: usize) -> Self {
        Self(from_fn(|i| if i == axis { S::ONE } else { S::ZERO }))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> S {
        self[0] * other[0] + self[1] * other[1] + self[2] * other[2]
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    /// self + a × b, in the order that fuses every product into a sum.
    #[inline(always)]
    pub fn plus_cross(self, a: Self, b: Self) -> Self {
        let entry = |k: usize, i: usize, j: usize| self[k] + a[i] * b[j] - a[j] * b[i];
        Self([entry(0, 1, 2), entry(1, 2, 0), entry(2, 0, 1)])
    }

    pub fn length(self) -> S {
        self.dot(self).sqrt()
    }

    pub fn normalised(self) -> Self {
        let length = self.length();
        Self(self.0.map(|x| x / length))
    }

    /// Two unit vectors that form a right-handed frame with this unit vector as its third axis.
    /// For a coordinate axis they are the next two in turn.
    pub fn perpendiculars(self) -> [Self; 2] {
        let beyond_half = |i: usize| self[i] * self[i] - S::number(0.5);
        let choose = |k| {
            beyond_half(0).if_positive(Self::unit(1)[k], beyond_half(1).if_positive(Self::unit(2)[k], Self::unit(0)[k]))
        };
        let seed = Self(from_fn(choose));
        let first = (seed - self * seed.dot(self)).normalised();
        [first, self.cross(first)]
    }
}

impl<S> Index<usize> for Vec3<S> {
    type Output = S;
    #[inline(always)]
    fn index(&self, i: usize) -> &S {
        &self.0[i]
    }
}

impl<S: Scalar> Add for Vec3<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self[0] + other[0], self[1] + other[1], self[2] + other[2]])
    }
}

impl<S: Scalar> Sub for Vec3<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self[0] - other[0], self[1] - other[1], self[2] - other[2]])
    }
}

impl<S: Scalar> Neg for Vec3<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self([-self[0], -self[1], -self[2]])
    }
}

impl<S: Scalar> Mul<S> for Vec3<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: S) -> Self {
        Self([self[0] * factor, self[1] * factor, self[2] * factor])
    }
}

/// A matrix, by rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mat3<S>(pub [Vec3<S>; 3]);

impl<S: Scalar> Mat3<S> {
    pub const ZERO: Self = Self([Vec3::ZERO; 3]);
    pub const IDENTITY: Self =
        Self([Vec3([S::ONE, S::ZERO, S::ZERO]), Vec3([S::ZERO, S::ONE, S::ZERO]), Vec3([S::ZERO, S::ZERO, S::ONE])]);

    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize, usize) -> S) -> Self {
        let mut row = |i| Vec3([entry(i, 0), entry(i, 1), entry(i, 2)]);
        Self([row(0), row(1), row(2)])
    }

    /// Computes the upper triangle only.
    #[inline(always)]
    pub fn symmetric(entry: impl Fn(usize, usize) -> S) -> Self {
        let (xy, xz, yz) = (entry(0, 1), entry(0, 2), entry(1, 2));
        Self([Vec3([entry(0, 0), xy, xz]), Vec3([xy, entry(1, 1), yz]), Vec3([xz, yz, entry(2, 2)])])
    }

    /// The matrix that takes x to a × x.
    pub fn crossing(a: Vec3<S>) -> Self {
        Self([Vec3([S::ZERO, -a[2], a[1]]), Vec3([a[2], S::ZERO, -a[0]]), Vec3([-a[1], a[0], S::ZERO])])
    }

    pub fn diagonal(entries: Vec3<S>) -> Self {
        Self::from_fn(|i, j| if i == j { entries[i] } else { S::ZERO })
    }

    #[inline(always)]
    pub fn transposed(&self) -> Self {
        Self::from_fn(|i, j| self[j][i])
    }

    /// selfᵀ · v
    #[inline(always)]
    pub fn transposed_times(&self, v: Vec3<S>) -> Vec3<S> {
        self[0] * v[0] + self[1] * v[1] + self[2] * v[2]
    }

    /// self · tensor · selfᵀ for a symmetric tensor.
    #[inline(always)]
    pub fn turn_symmetric(&self, tensor: &Self) -> Self {
        let half = *self * *tensor;
        Self::symmetric(|i, j| half[i].dot(self[j]))
    }

    pub fn trace(&self) -> S {
        self[0][0] + self[1][1] + self[2][2]
    }

    /// The vector a with a × x = ½ (self − selfᵀ) x.
    pub fn axial(&self) -> Vec3<S> {
        Vec3([self[2][1] - self[1][2], self[0][2] - self[2][0], self[1][0] - self[0][1]]) * S::number(0.5)
    }

    pub fn determinant(&self) -> S {
        self[0].dot(self[1].cross(self[2]))
    }

    pub fn entries(&self) -> [S; 9] {
        from_fn(|k| self[k / 3][k % 3])
    }
}

impl<S> Index<usize> for Mat3<S> {
    type Output = Vec3<S>;
    #[inline(always)]
    fn index(&self, row: usize) -> &Vec3<S> {
        &self.0[row]
    }
}

impl<S: Scalar> Add for Mat3<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self[0] + other[0], self[1] + other[1], self[2] + other[2]])
    }
}

impl<S: Scalar> Mul<Vec3<S>> for Mat3<S> {
    type Output = Vec3<S>;
    #[inline(always)]
    fn mul(self, v: Vec3<S>) -> Vec3<S> {
        Vec3([self[0].dot(v), self[1].dot(v), self[2].dot(v)])
    }
}

impl<S: Scalar> Mul for Mat3<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self([other.transposed_times(self[0]), other.transposed_times(self[1]), other.transposed_times(self[2])])
    }
}
