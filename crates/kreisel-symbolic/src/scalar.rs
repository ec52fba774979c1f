//! The number type that all mechanics is written over, and its elementary functions.

use crate::Table;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::Arc;

/// A real number, a number with derivatives, or a formula.
pub trait Scalar:
    Copy
    + Debug
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    const ZERO: Self;
    const ONE: Self;

    fn number(value: f64) -> Self;

    /// Whether this is known to be zero, so that work on it can be skipped.
    fn is_zero(self) -> bool;

    fn apply(self, function: Unary) -> Self;

    fn combine(self, function: Binary, other: Self) -> Self;

    /// `then` where `self` is positive, else `otherwise`.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;

    /// A table's derivative of this `order` (−1: its integral) at `self`, on the given piece, or
    /// on the piece that holds `self` where that is [`FREE`](crate::FREE).
    fn look_up(self, table: &Arc<Table>, order: i8, piece: Self) -> Self;

    fn sin(self) -> Self {
        self.apply(Unary::Sin)
    }

    fn cos(self) -> Self {
        self.apply(Unary::Cos)
    }

    fn sqrt(self) -> Self {
        self.apply(Unary::Sqrt)
    }

    fn abs(self) -> Self {
        self.if_positive(self, -self)
    }

    fn sign(self) -> Self {
        self.if_positive(Self::ONE, (-self).if_positive(-Self::ONE, Self::ZERO))
    }

    fn larger(self, other: Self) -> Self {
        (self - other).if_positive(self, other)
    }

    fn smaller(self, other: Self) -> Self {
        (self - other).if_positive(other, self)
    }

    fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().reduce(Add::add).unwrap_or(Self::ZERO)
    }
}

/// Smooth functions of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Unary {
    Sqrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
}

impl Unary {
    /// Each function with its name in a formula, in the order of the variants.
    pub const NAMED: [(&'static str, Self); 12] = [
        ("sqrt", Self::Sqrt),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("exp", Self::Exp),
        ("log", Self::Log),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    /// The derivative at `x`, where the function's value is `y`.
    pub(crate) fn slope<S: Scalar>(self, x: S, y: S) -> S {
        match self {
            Self::Sqrt => S::number(0.5) / y,
            Self::Sin => x.cos(),
            Self::Cos => -x.sin(),
            Self::Tan => S::ONE + y * y,
            Self::Asin => S::ONE / (S::ONE - x * x).sqrt(),
            Self::Acos => -S::ONE / (S::ONE - x * x).sqrt(),
            Self::Atan => S::ONE / (S::ONE + x * x),
            Self::Sinh => x.apply(Self::Cosh),
            Self::Cosh => x.apply(Self::Sinh),
            Self::Tanh => S::ONE - y * y,
            Self::Exp => y,
            Self::Log => S::ONE / x,
        }
    }
}

/// Smooth functions of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Binary {
    Power,
    /// The angle of the point (second argument, first argument).
    Atan2,
}

impl Binary {
    /// The derivatives by `a` and by `b`, where the function's value is `y`.
    pub(crate) fn slopes<S: Scalar>(self, a: S, b: S, y: S) -> [S; 2] {
        match self {
            Self::Power => [b * a.combine(self, b - S::ONE), y * a.apply(Unary::Log)],
            Self::Atan2 => [b / (a * a + b * b), -a / (a * a + b * b)],
        }
    }
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline]
    fn number(value: f64) -> Self {
        value
    }

    #[inline]
    fn is_zero(self) -> bool {
        self == 0.0
    }

    #[inline]
    fn apply(self, function: Unary) -> Self {
        match function {
            Unary::Sqrt => self.sqrt(),
            Unary::Sin => self.sin(),
            Unary::Cos => self.cos(),
            Unary::Tan => self.tan(),
            Unary::Asin => self.asin(),
            Unary::Acos => self.acos(),
            Unary::Atan => self.atan(),
            Unary::Sinh => self.sinh(),
            Unary::Cosh => self.cosh(),
            Unary::Tanh => self.tanh(),
            Unary::Exp => self.exp(),
            Unary::Log => self.ln(),
        }
    }

    #[inline]
    fn combine(self, function: Binary, other: Self) -> Self {
        match function {
            Binary::Power => self.powf(other),
            Binary::Atan2 => self.atan2(other),
        }
    }

    #[inline]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        if self > 0.0 { then } else { otherwise }
    }

    fn look_up(self, table: &Arc<Table>, order: i8, piece: Self) -> Self {
        table.evaluate(self, order, piece)
    }
}
