//! Formulas as trees, ready to print.

use super::number::{Rational, to_f64};
use crate::{Binary, Expr, FREE, Scalar, Table, Unary};
use num_traits::{CheckedMul, One, Signed, Zero};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What a symbol stands for. Factors are written in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Class {
    Parameter,
    /// A named subexpression.
    Definition,
    Time,
    State,
    /// Any other unknown, such as a multiplier.
    Unknown,
    Rate,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol {
    pub class: Class,
    /// How often it is differentiated by time.
    pub dots: u8,
    pub name: String,
    pub formula: Expr,
}

impl Symbol {
    /// The name with `_dot` or `_ddot`.
    pub fn full_name(&self) -> String {
        if self.dots == 0 { self.name.clone() } else { format!("{}_{}ot", self.name, "d".repeat(self.dots.into())) }
    }
}

/// What the variables and the unspecified functions of a graph are called.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub symbols: FxHashMap<Expr, Arc<Symbol>>,
    /// Each function's name and its number of arguments.
    pub functions: Vec<(String, usize)>,
    /// The variables of each unit quaternion.
    pub quaternions: Vec<[Expr; 4]>,
}

impl Names {
    pub fn add(&mut self, formula: Expr, class: Class, name: &str, dots: u8) {
        self.symbols.insert(formula, Arc::new(Symbol { class, dots, name: name.to_owned(), formula }));
    }

    pub(super) fn unspecified(&self, function: u16, orders: u8) -> (Function, usize) {
        let (name, count) = &self.functions[usize::from(function)];
        (
            Function::Unspecified {
                function,
                name: name.clone(),
                orders: (0..*count).map(|i| orders >> (2 * i) & 3).collect(),
            },
            *count,
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Function {
    Unary(Unary),
    Binary(Binary),
    Abs,
    Sign,
    Min,
    Max,
    /// The second argument where the first is positive, else the third.
    Select,
    /// A derivative of this order; −1 is the integral.
    Table(Arc<Table>, i8),
    /// With the order of its derivative by each argument.
    Unspecified {
        function: u16,
        name: String,
        orders: Vec<u8>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Symbol(Arc<Symbol>),
    Pi,
    /// A positive number that has no short exact form.
    Float(f64),
    Sum(Vec<Term>),
    /// A coefficient, and factors with whole powers.
    Product(Rational, Vec<(Term, i32)>),
    Call(Function, Vec<Term>),
}

impl Term {
    pub fn number(value: impl Into<Rational>) -> Self {
        Self::Product(value.into(), Vec::new())
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Product(coefficient, _) if coefficient.is_zero())
    }

    pub fn is_negative(&self) -> bool {
        matches!(self, Self::Product(coefficient, _) if coefficient.is_negative())
    }

    pub fn negated(self) -> Self {
        Self::product(-Rational::one(), vec![(self, 1)])
    }

    /// Flat, without zeros, and with a positive term first if there is one.
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for term in terms {
            match term {
                Self::Sum(inner) => flat.extend(inner),
                term if term.is_zero() => {}
                term => flat.push(term),
            }
        }
        if let Some(first) = flat.iter().position(|term| !term.is_negative()) {
            flat[..=first].rotate_right(1);
        }
        match flat.len() {
            0 | 1 => flat.pop().unwrap_or(Self::number(0)),
            _ => Self::Sum(flat),
        }
    }

    /// Flat, and with its factors in a stable order.
    pub fn product(mut coefficient: Rational, factors: Vec<(Self, i32)>) -> Self {
        let mut flat = Vec::new();
        for (factor, power) in factors {
            let merged = match &factor {
                Self::Product(inner, _) if power == 1 => coefficient.checked_mul(inner),
                Self::Product(inner, _) if power == -1 && !inner.is_zero() => coefficient.checked_mul(&inner.recip()),
                _ => None,
            };
            match (merged, factor) {
                (Some(merged), Self::Product(_, inner)) => {
                    coefficient = merged;
                    flat.extend(inner.into_iter().map(|(factor, own)| (factor, own * power)));
                }
                (_, factor) => flat.push((factor, power)),
            }
        }
        flat.sort_by(|a, b| a.0.place().cmp(&b.0.place()));
        flat.dedup_by(|next, kept| {
            next.0 == kept.0 && {
                kept.1 += next.1;
                true
            }
        });
        flat.retain(|factor| factor.1 != 0 && !coefficient.is_zero());
        match flat.as_slice() {
            [(only, 1)] if coefficient.is_one() => only.clone(),
            _ => Self::Product(coefficient, flat),
        }
    }

    /// Constants come first, then coordinates, then rates, each followed by their sums; functions come last.
    fn place(&self) -> (u8, Option<&Symbol>) {
        let latest = self.latest_symbol();
        let is_constant = latest.is_none_or(|symbol| symbol.class == Class::Parameter);
        let has_rate = latest.is_some_and(|symbol| symbol.class > Class::State);
        let rank = match self {
            _ if latest.is_none() => 0,
            Self::Symbol(_) if is_constant => 1,
            Self::Sum(_) if is_constant => 2,
            Self::Symbol(_) if !has_rate => 3,
            Self::Sum(_) if !has_rate => 4,
            Self::Symbol(_) | Self::Call(Function::Unspecified { .. }, _) => 5,
            Self::Call(Function::Unary(Unary::Sin), _) => 7,
            Self::Call(..) => 8,
            _ => 6,
        };
        (rank, latest)
    }

    /// The last of its symbols in their order.
    pub(super) fn latest_symbol(&self) -> Option<&Symbol> {
        if let Self::Symbol(symbol) = self {
            Some(symbol)
        } else {
            self.children().filter_map(Self::latest_symbol).max()
        }
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let (terms, factors): (&[Self], &[(Self, i32)]) = match self {
            Self::Sum(terms) | Self::Call(_, terms) => (terms, &[]),
            Self::Product(_, factors) => (&[], factors),
            _ => (&[], &[]),
        };
        terms.iter().chain(factors.iter().map(|factor| &factor.0))
    }

    /// Calls `visit` on this term and all within it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.children().for_each(|child| child.walk(visit));
    }

    /// Adds the formulas that its symbols stand for.
    pub fn note_symbols(&self, found: &mut impl Extend<Expr>) {
        self.walk(&mut |term| found.extend(if let Self::Symbol(symbol) = term { Some(symbol.formula) } else { None }));
    }

    /// The arithmetic operations and calls that evaluating it takes.
    pub fn operations(&self) -> usize {
        let own = match self {
            Self::Sum(terms) => terms.len() - 1,
            Self::Product(coefficient, factors) => {
                let has_number = !coefficient.abs().is_one() || factors.iter().all(|factor| factor.1 < 0);
                factors.iter().map(|factor| factor.1.unsigned_abs() as usize).sum::<usize>() + usize::from(has_number)
                    - 1
            }
            Self::Call(..) => 1,
            _ => 0,
        };
        own + self.children().map(Self::operations).sum::<usize>()
    }

    /// About how much there is to read.
    pub fn length(&self) -> usize {
        let own = match self {
            Self::Sum(terms) => terms.len(),
            Self::Product(coefficient, factors) => {
                3 * usize::from(!coefficient.abs().is_one() || factors.is_empty())
                    + 2 * factors.iter().filter(|factor| factor.1.abs() > 1).count()
            }
            _ => 4,
        };
        own + self.children().map(Self::length).sum::<usize>()
    }

    /// The term as a formula of the graph that it came from.
    pub fn formula(&self) -> Expr {
        let operands: Vec<Expr> = self.children().map(Self::formula).collect();
        match self {
            Self::Symbol(symbol) => symbol.formula,
            Self::Pi => Expr::number(std::f64::consts::PI),
            Self::Float(value) => Expr::number(*value),
            Self::Sum(_) => Expr::sum(operands),
            Self::Product(coefficient, factors) => factors.iter().zip(operands).fold(
                Expr::number(to_f64(*coefficient)),
                |product, ((_, power), factor)| {
                    let raised = factor.combine(Binary::Power, Expr::number(power.abs().into()));
                    if *power < 0 { product / raised } else { product * raised }
                },
            ),
            Self::Call(function, _) => {
                let [a, b, c] = std::array::from_fn(|i| operands.get(i).copied().unwrap_or(Expr::ZERO));
                match function {
                    Function::Unary(function) => a.apply(*function),
                    Function::Binary(function) => a.combine(*function, b),
                    Function::Abs => a.abs(),
                    Function::Sign => a.sign(),
                    Function::Min => a.smaller(b),
                    Function::Max => a.larger(b),
                    Function::Select => a.if_positive(b, c),
                    Function::Table(table, order) => a.look_up(table, *order, Expr::number(FREE)),
                    Function::Unspecified { function, orders, .. } => {
                        let orders = orders.iter().rev().fold(0, |packed, order| packed << 2 | order);
                        Expr::from_node(crate::Node::Unspecified { function: *function, orders, arguments: [a, b, c] })
                    }
                }
            }
        }
    }
}

/// The function that a node calls, with its arguments; `None` for arithmetic.
pub(super) fn call(formula: Expr, names: &Names) -> Option<(Function, Vec<Expr>)> {
    use crate::Node;
    Some(match formula.node() {
        Node::Unary(function, a) => (Function::Unary(function), vec![a]),
        Node::Binary(function, a, b) => (Function::Binary(function), vec![a, b]),
        Node::Select(a, ..) if formula == a.abs() => (Function::Abs, vec![a]),
        Node::Select(a, Expr::ONE, _) if formula == a.sign() => (Function::Sign, vec![a]),
        Node::Select(condition, a, b) if condition == a - b => (Function::Max, vec![a, b]),
        Node::Select(condition, a, b) if condition == b - a => (Function::Min, vec![b, a]),
        Node::Select(condition, a, b) => (Function::Select, vec![condition, a, b]),
        Node::Table { table, order, argument, .. } => {
            (Function::Table(crate::Graph::table(table), order), vec![argument])
        }
        Node::Unspecified { function, orders, arguments } => {
            let (function, count) = names.unspecified(function, orders);
            (function, arguments[..count].to_vec())
        }
        _ => return None,
    })
}
