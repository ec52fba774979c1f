//! The expression graph. Equal subexpressions are one node, zeros and ones fold away as it is built,
//! and a node's operands always come before it.

use crate::{Binary, Scalar, Table, Unary};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::f64::consts::FRAC_PI_2;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::Arc;

/// A formula: a handle into the graph that is being recorded (see [`Graph::record`]).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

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

/// The store behind [`Expr`].
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    known: FxHashMap<Node, Expr>,
    tables: Vec<Arc<Table>>,
    variables: u32,
}

thread_local! {
    static RECORDING: RefCell<Option<Graph>> = const { RefCell::new(None) };
}

fn with_graph<R>(f: impl FnOnce(&mut Graph) -> R) -> R {
    RECORDING.with_borrow_mut(|graph| f(graph.as_mut().expect("formulas are built inside Graph::record")))
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: FxHashMap::default(), tables: Vec::new(), variables: 0 };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }
}

impl Graph {
    /// Runs `f` with this graph as the one that arithmetic on [`Expr`] adds to.
    pub fn record<R>(&mut self, f: impl FnOnce() -> R) -> R {
        struct Restore<'a>(&'a mut Graph, Option<Graph>);
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                *self.0 = RECORDING.replace(self.1.take()).unwrap_or_default();
            }
        }
        let outer = RECORDING.replace(Some(std::mem::take(self)));
        let _restore = Restore(self, outer);
        f()
    }

    /// The number of nodes in the graph that is being recorded.
    pub fn recorded_size() -> usize {
        with_graph(|graph| graph.nodes.len())
    }

    pub(crate) fn table(index: u16) -> Arc<Table> {
        with_graph(|graph| graph.tables[usize::from(index)].clone())
    }

    pub(crate) fn tables() -> Vec<Arc<Table>> {
        with_graph(|graph| graph.tables.clone())
    }

    fn intern(&mut self, node: Node) -> Expr {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Expr(self.nodes.len() as u32 - 1)
        })
    }

    fn number(&mut self, value: f64) -> Expr {
        // Adding zero turns −0 into 0.
        self.intern(Node::Number((value + 0.0).to_bits()))
    }

    fn value(&self, a: Expr) -> Option<f64> {
        match self.nodes[a.index()] {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Splits off the sign. Signs move outwards as the graph is built, so that they cost nothing
    /// and hide no equal subexpressions.
    fn unsigned(&mut self, a: Expr) -> (bool, Expr) {
        match self.nodes[a.index()] {
            Node::Neg(inner) => (true, inner),
            Node::Number(bits) if f64::from_bits(bits) < 0.0 => (true, self.number(-f64::from_bits(bits))),
            _ => (false, a),
        }
    }

    fn signed(&mut self, negative: bool, a: Expr) -> Expr {
        match self.nodes[a.index()] {
            _ if !negative => a,
            Node::Number(bits) => self.number(-f64::from_bits(bits)),
            Node::Neg(inner) => inner,
            _ => self.intern(Node::Neg(a)),
        }
    }

    fn add(&mut self, a: Expr, b: Expr, subtract: bool) -> Expr {
        if b == Expr::ZERO {
            return a;
        }
        if a == Expr::ZERO {
            return self.signed(subtract, b);
        }
        if let (Some(x), Some(y)) = (self.value(a), self.value(b)) {
            return self.number(if subtract { x - y } else { x + y });
        }
        let ((a_negative, a), (b_negative, b)) = (self.unsigned(a), self.unsigned(b));
        let (negative, node) = if a_negative == (b_negative != subtract) {
            (a_negative, Node::Add(a.min(b), a.max(b)))
        } else if a == b {
            return Expr::ZERO;
        } else {
            (a_negative != (a > b), Node::Sub(a.min(b), a.max(b)))
        };
        let sum = self.intern(node);
        self.signed(negative, sum)
    }

    fn multiply(&mut self, a: Expr, b: Expr, divide: bool) -> Expr {
        if let (Some(x), Some(y)) = (self.value(a), self.value(b)) {
            return self.number(if divide { x / y } else { x * y });
        }
        if a == Expr::ZERO || (b == Expr::ZERO && !divide) {
            return Expr::ZERO;
        }
        let ((a_negative, a), (b_negative, b)) = (self.unsigned(a), self.unsigned(b));
        let product = match () {
            () if b == Expr::ONE => a,
            () if divide => self.intern(Node::Div(a, b)),
            () if a == Expr::ONE => b,
            () => self.intern(Node::Mul(a.min(b), a.max(b))),
        };
        self.signed(a_negative != b_negative, product)
    }

    fn apply(&mut self, function: Unary, a: Expr) -> Expr {
        if let Some(x) = self.value(a) {
            // Right angles give exact zeros, which then fold away.
            let quarter_turns = x / FRAC_PI_2;
            let is_right_angle = (quarter_turns - quarter_turns.round()).abs() < 4e-16 * quarter_turns.abs().min(8.0);
            let rounds = is_right_angle && matches!(function, Unary::Sin | Unary::Cos);
            return self.number(if rounds { x.apply(function).round() } else { x.apply(function) });
        }
        match (function, self.unsigned(a)) {
            (Unary::Cos, (_, a)) => self.intern(Node::Unary(function, a)),
            (Unary::Sin, (negative, a)) => {
                let sine = self.intern(Node::Unary(function, a));
                self.signed(negative, sine)
            }
            _ => self.intern(Node::Unary(function, a)),
        }
    }

    fn combine(&mut self, function: Binary, a: Expr, b: Expr) -> Expr {
        match (function, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) => self.number(x.combine(function, y)),
            (Binary::Power, _, Some(0.5)) => self.apply(Unary::Sqrt, a),
            (Binary::Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= 8.0 => {
                let power = (0..n.abs() as usize).fold(Expr::ONE, |power, _| self.multiply(power, a, false));
                if n < 0.0 { self.multiply(Expr::ONE, power, true) } else { power }
            }
            _ => self.intern(Node::Binary(function, a, b)),
        }
    }

    fn select(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match self.nodes[condition.index()] {
            _ if then == otherwise => then,
            Node::Number(bits) => {
                if f64::from_bits(bits) > 0.0 {
                    then
                } else {
                    otherwise
                }
            }
            Node::Select(inner, Expr::ONE, Expr::ZERO) => self.select(inner, then, otherwise),
            Node::Select(inner, Expr::ZERO, Expr::ONE) => self.select(inner, otherwise, then),
            _ => self.intern(Node::Select(condition, then, otherwise)),
        }
    }

    fn look_up(&mut self, table: &Arc<Table>, order: i8, argument: Expr, piece: Expr) -> Expr {
        if let (Some(x), Some(piece)) = (self.value(argument), self.value(piece)) {
            return self.number(table.evaluate(x, order, piece));
        }
        let index = self.tables.iter().position(|known| Arc::ptr_eq(known, table)).unwrap_or_else(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        });
        self.intern(Node::Table { table: u16::try_from(index).expect("tables are limited"), order, argument, piece })
    }
}

impl Expr {
    /// A new variable, distinct from all others.
    pub fn variable() -> Self {
        with_graph(|graph| {
            graph.variables += 1;
            graph.intern(Node::Variable(graph.variables - 1))
        })
    }

    pub fn node(self) -> Node {
        with_graph(|graph| graph.nodes[self.index()])
    }

    /// The value, if this is a plain number.
    pub fn as_number(self) -> Option<f64> {
        with_graph(|graph| graph.value(self))
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    /// The node as a formula, folded like any other arithmetic.
    pub(crate) fn from_node(node: Node) -> Self {
        node.compute(|operand| operand, |table, order, x: Self, piece| x.look_up(&Graph::table(table), order, piece))
    }
}

/// Every node that `roots` are computed from, operands first. The search does not pass through, or
/// list, nodes that are `done`.
pub fn reachable(roots: &[Expr], done: impl Fn(Expr) -> bool) -> Vec<Expr> {
    let (mut seen, mut found, mut pending) = (FxHashSet::default(), Vec::new(), roots.to_vec());
    while let Some(next) = pending.pop() {
        if !done(next) && seen.insert(next) {
            found.push(next);
            pending.extend(next.node().operands());
        }
    }
    found.sort_unstable();
    found
}

/// The variables that `roots` depend on, in the order of their creation.
pub fn variables(roots: &[Expr]) -> Vec<Expr> {
    let mut nodes = reachable(roots, |_| false);
    nodes.retain(|node| matches!(node.node(), Node::Variable(_)));
    nodes
}

/// `roots` with each key of `replacements` replaced by its value.
pub fn substitute(roots: &[Expr], replacements: impl IntoIterator<Item = (Expr, Expr)>) -> Vec<Expr> {
    let mut new: FxHashMap<Expr, Expr> = replacements.into_iter().collect();
    for old in reachable(roots, |node| new.contains_key(&node)) {
        let rebuilt = old.node().map(|operand| new.get(&operand).copied().unwrap_or(operand));
        if rebuilt != old.node() {
            new.insert(old, Expr::from_node(rebuilt));
        }
    }
    roots.iter().map(|root| *new.get(root).unwrap_or(root)).collect()
}

impl Scalar for Expr {
    const ZERO: Self = Self(0);
    const ONE: Self = Self(1);

    fn number(value: f64) -> Self {
        with_graph(|graph| graph.number(value))
    }

    fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    fn apply(self, function: Unary) -> Self {
        with_graph(|graph| graph.apply(function, self))
    }

    fn combine(self, function: Binary, other: Self) -> Self {
        with_graph(|graph| graph.combine(function, self, other))
    }

    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        with_graph(|graph| graph.select(self, then, otherwise))
    }

    fn look_up(self, table: &Arc<Table>, order: i8, piece: Self) -> Self {
        with_graph(|graph| graph.look_up(table, order, self, piece))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $build:ident, $inverse:literal) => {
        impl $trait for Expr {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                with_graph(|graph| graph.$build(self, other, $inverse))
            }
        }

        impl $trait<f64> for Expr {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.$method(Self::number(other))
            }
        }
    };
}

operator!(Add, add, add, false);
operator!(Sub, sub, add, true);
operator!(Mul, mul, multiply, false);
operator!(Div, div, multiply, true);

impl Neg for Expr {
    type Output = Self;
    fn neg(self) -> Self {
        with_graph(|graph| graph.signed(true, self))
    }
}

impl AddAssign for Expr {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Expr {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
