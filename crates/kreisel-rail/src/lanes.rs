//! Several numbers at once: plain ones in the lanes of a processor, or one with derivatives.

use crate::cells::Real;
use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// Any value also serves to make others of its kind.
pub(crate) trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Number: Real;
    /// A divisor of 8.
    const WIDTH: usize;

    fn all(self, number: Self::Number) -> Self;
    /// From the start of a list.
    fn constants(self, list: &[f64]) -> Self;
    fn load(self, list: &[Self::Number]) -> Self;
    fn store(self, list: &mut [Self::Number]);
    fn root(self) -> Self;
    fn larger(self, other: Self) -> Self;
    fn smaller(self, other: Self) -> Self;
    fn total(self) -> Self::Number;
    /// self · factor + term
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// At the start of the list, without derivatives.
    fn values(self) -> [f64; 8];

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        self.all(kreisel_symbolic::Scalar::number(value))
    }
}

impl<const N: usize> Lanes for kreisel_symbolic::Dual<N> {
    type Number = Self;
    const WIDTH: usize = 1;

    fn all(self, number: Self) -> Self {
        number
    }

    fn constants(self, list: &[f64]) -> Self {
        self.constant(list[0])
    }

    fn load(self, list: &[Self]) -> Self {
        list[0]
    }

    fn store(self, list: &mut [Self]) {
        list[0] = self;
    }

    fn root(self) -> Self {
        kreisel_symbolic::Scalar::sqrt(self)
    }

    fn larger(self, other: Self) -> Self {
        if self.value > other.value { self } else { other }
    }

    fn smaller(self, other: Self) -> Self {
        if self.value < other.value { self } else { other }
    }

    fn total(self) -> Self {
        self
    }

    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn values(self) -> [f64; 8] {
        [self.value; 8]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Vector<L: Simd>(L, L::f64s);

impl<L: Simd> Vector<L> {
    #[inline(always)]
    pub fn new(simd: L) -> Self {
        Self(simd, simd.splat_f64s(0.0))
    }
}

macro_rules! operators {
    ($($trait:ident $name:ident $operation:ident),+) => {$(
        impl<L: Simd> $trait for Vector<L> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self(self.0, self.0.$operation(self.1, other.1))
            }
        }
    )+};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<L: Simd> Lanes for Vector<L> {
    type Number = f64;
    const WIDTH: usize = L::F64_LANES;

    #[inline(always)]
    fn all(self, number: f64) -> Self {
        Self(self.0, self.0.splat_f64s(number))
    }

    #[inline(always)]
    fn constants(self, list: &[f64]) -> Self {
        self.load(list)
    }

    #[inline(always)]
    fn load(self, list: &[f64]) -> Self {
        Self(self.0, L::as_simd_f64s(&list[..Self::WIDTH]).0[0])
    }

    #[inline(always)]
    fn store(self, list: &mut [f64]) {
        L::as_mut_simd_f64s(&mut list[..Self::WIDTH]).0[0] = self.1;
    }

    #[inline(always)]
    fn root(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn total(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    #[inline(always)]
    fn values(self) -> [f64; 8] {
        let mut values = [0.0; 8];
        self.store(&mut values);
        values
    }
}
