//! The operations that formulas are made of.

use crate::{Binary, Expr, Scalar, Unary};

/// One operation of a graph on operands of type `T`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node<T = Expr> {
    /// The bits of an `f64`.
    Number(u64),
    Variable(u32),
    Neg(T),
    Add(T, T),
    Sub(T, T),
    Mul(T, T),
    Div(T, T),
    Unary(Unary, T),
    Binary(Binary, T, T),
    /// The second operand where the first is positive, else the third.
    Select(T, T, T),
    Table {
        table: u16,
        order: i8,
        argument: T,
        piece: T,
    },
    /// A function of up to three arguments that is known by its number only. `orders` holds how often it
    /// is differentiated by each, in two bits apiece.
    Unspecified {
        function: u16,
        orders: u8,
        arguments: [T; 3],
    },
}

impl<T: Copy> Node<T> {
    #[inline]
    pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> Node<U> {
        match self {
            Self::Number(bits) => Node::Number(bits),
            Self::Variable(index) => Node::Variable(index),
            Self::Neg(a) => Node::Neg(f(a)),
            Self::Add(a, b) => Node::Add(f(a), f(b)),
            Self::Sub(a, b) => Node::Sub(f(a), f(b)),
            Self::Mul(a, b) => Node::Mul(f(a), f(b)),
            Self::Div(a, b) => Node::Div(f(a), f(b)),
            Self::Unary(function, a) => Node::Unary(function, f(a)),
            Self::Binary(function, a, b) => Node::Binary(function, f(a), f(b)),
            Self::Select(a, b, c) => Node::Select(f(a), f(b), f(c)),
            Self::Unspecified { function, orders, arguments } => {
                Node::Unspecified { function, orders, arguments: arguments.map(f) }
            }
            Self::Table { table, order, argument, piece } => {
                Node::Table { table, order, argument: f(argument), piece: f(piece) }
            }
        }
    }

    pub fn operands(self) -> impl Iterator<Item = T> {
        let (mut found, mut count) = ([None; 3], 0);
        self.map(|operand| {
            found[count] = Some(operand);
            count += 1;
        });
        found.into_iter().flatten()
    }

    /// Carries the operation out on the operands' values. A variable has no value here.
    #[inline(always)]
    pub(crate) fn compute<S: Scalar>(self, value: impl Fn(T) -> S, table: impl Fn(u16, i8, S, S) -> S) -> S {
        match self {
            Self::Number(bits) => S::number(f64::from_bits(bits)),
            Self::Variable(_) => unreachable!("variables are inputs"),
            Self::Unspecified { .. } => S::number(f64::NAN),
            Self::Neg(a) => -value(a),
            Self::Add(a, b) => value(a) + value(b),
            Self::Sub(a, b) => value(a) - value(b),
            Self::Mul(a, b) => value(a) * value(b),
            Self::Div(a, b) => value(a) / value(b),
            Self::Unary(function, a) => value(a).apply(function),
            Self::Binary(function, a, b) => value(a).combine(function, value(b)),
            Self::Select(a, b, c) => value(a).if_positive(value(b), value(c)),
            Self::Table { table: index, order, argument, piece } => table(index, order, value(argument), value(piece)),
        }
    }
}
