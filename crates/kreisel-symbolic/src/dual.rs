//! Forward automatic differentiation: f(x + ε d) = f(x) + ε f'(x) d with ε² = 0.

use crate::{Binary, Scalar, Table, Unary};
use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::Arc;

/// A value with its derivatives in `N` directions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dual<const N: usize> {
    pub value: f64,
    pub slopes: [f64; N],
}

impl<const N: usize> Dual<N> {
    /// A variable that moves at unit rate in direction `lane`, or in none if that is `N` or more.
    pub fn seeded(value: f64, lane: usize) -> Self {
        Self { value, slopes: from_fn(|i| f64::from(i == lane)) }
    }

    /// The chain rule. A direction in which the argument rests stays zero even where the function's
    /// slope is infinite, as that of √x is at 0.
    fn chain(self, slope: f64) -> [f64; N] {
        self.slopes.map(|d| if d == 0.0 { 0.0 } else { slope * d })
    }
}

impl<const N: usize> Scalar for Dual<N> {
    const ZERO: Self = Self { value: 0.0, slopes: [0.0; N] };
    const ONE: Self = Self { value: 1.0, slopes: [0.0; N] };

    #[inline]
    fn number(value: f64) -> Self {
        Self { value, slopes: [0.0; N] }
    }

    #[inline]
    fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    fn apply(self, function: Unary) -> Self {
        let value = self.value.apply(function);
        Self { value, slopes: self.chain(function.slope(self.value, value)) }
    }

    fn combine(self, function: Binary, other: Self) -> Self {
        let value = self.value.combine(function, other.value);
        let [by_first, by_second] = function.slopes(self.value, other.value, value);
        let (first, second) = (self.chain(by_first), other.chain(by_second));
        Self { value, slopes: from_fn(|i| first[i] + second[i]) }
    }

    #[inline]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        if self.value > 0.0 { then } else { otherwise }
    }

    fn look_up(self, table: &Arc<Table>, order: i8, piece: Self) -> Self {
        let slope = table.evaluate(self.value, order + 1, piece.value);
        Self { value: table.evaluate(self.value, order, piece.value), slopes: self.chain(slope) }
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slopes: from_fn(|i| self.slopes[i] + other.slopes[i]) }
    }
}

impl<const N: usize> Sub for Dual<N> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slopes: from_fn(|i| self.slopes[i] - other.slopes[i]) }
    }
}

#[allow(clippy::suspicious_arithmetic_impl)]
impl<const N: usize> Mul for Dual<N> {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let slopes = from_fn(|i| self.slopes[i] * other.value + self.value * other.slopes[i]);
        Self { value: self.value * other.value, slopes }
    }
}

#[allow(clippy::suspicious_arithmetic_impl)]
impl<const N: usize> Div for Dual<N> {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let (value, inverse) = (self.value / other.value, other.value.recip());
        Self { value, slopes: from_fn(|i| (self.slopes[i] - value * other.slopes[i]) * inverse) }
    }
}

impl<const N: usize> Neg for Dual<N> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, slopes: self.slopes.map(Neg::neg) }
    }
}

impl<const N: usize> AddAssign for Dual<N> {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const N: usize> SubAssign for Dual<N> {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
