//! The expression graph. Equal subexpressions are one node, zeros and ones fold away as it is built,
//! and a node's operands always come before it.

use crate::{Binary, Node, Scalar, Table, Unary};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::f64::consts::FRAC_PI_2;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::Arc;

/// A formula: a handle into the graph that is being recorded (see [`Graph::record`]).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

/// The store behind [`Expr`].
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    known: FxHashMap<Node, Expr>,
    tables: Vec<Arc<Table>>,
    variables: u32,
    /// In an exact graph, the values of the nodes that are made of numbers alone.
    constants: Option<FxHashMap<Expr, f64>>,
}

thread_local! {
    static RECORDING: RefCell<Option<Graph>> = const { RefCell::new(None) };
}

fn with_graph<R>(f: impl FnOnce(&mut Graph) -> R) -> R {
    RECORDING.with_borrow_mut(|graph| f(graph.as_mut().expect("formulas are built inside Graph::record")))
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph =
            Self { nodes: Vec::new(), known: FxHashMap::default(), tables: Vec::new(), variables: 0, constants: None };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }
}

impl Graph {
    /// A graph for formulas that will be printed. It folds numbers only where the result is a whole
    /// number, so that 1/3 and √2 stay what they are.
    pub fn exact() -> Self {
        Self { constants: Some(FxHashMap::default()), ..Self::default() }
    }

    /// Whether the graph that is being recorded is [exact](Self::exact).
    pub fn is_exact() -> bool {
        with_graph(|graph| graph.constants.is_some())
    }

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
            Node::Neg(inner) => self.value(inner).map(|value| -value),
            _ => self.constants.as_ref()?.get(&a).copied(),
        }
    }

    /// The result of an operation on constants.
    fn folded(&mut self, node: Node, value: f64) -> Expr {
        if self.constants.is_none() || (value.fract() == 0.0 && value.abs() < 1e9) {
            return self.number(value);
        }
        let result = self.intern(node);
        self.constants.get_or_insert_default().insert(result, value);
        result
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
            return if subtract { self.folded(Node::Sub(a, b), x - y) } else { self.folded(Node::Add(a, b), x + y) };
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
        if b == Expr::ONE {
            return a;
        }
        if let (Some(x), Some(y)) = (self.value(a), self.value(b)) {
            return if divide { self.folded(Node::Div(a, b), x / y) } else { self.folded(Node::Mul(a, b), x * y) };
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
            return self
                .folded(Node::Unary(function, a), if rounds { x.apply(function).round() } else { x.apply(function) });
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
            (_, Some(x), Some(y)) => self.folded(Node::Binary(function, a, b), x.combine(function, y)),
            (Binary::Power, _, Some(0.5)) => self.apply(Unary::Sqrt, a),
            (Binary::Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= 8.0 => {
                let power = (0..n.abs() as usize).fold(Expr::ONE, |power, _| self.multiply(power, a, false));
                if n < 0.0 { self.multiply(Expr::ONE, power, true) } else { power }
            }
            _ => self.intern(Node::Binary(function, a, b)),
        }
    }

    fn select(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        if let Some(value) = self.value(condition) {
            return if value > 0.0 { then } else { otherwise };
        }
        match self.nodes[condition.index()] {
            _ if then == otherwise => then,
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

    /// A number that only keeps a division from 0/0, and is left out of printed formulas.
    pub fn guard(value: f64) -> Self {
        if Graph::is_exact() { Self::ZERO } else { Self::number(value) }
    }

    /// The unspecified function with this number. Arguments that it lacks are zero.
    pub fn unspecified(function: u16, arguments: [Self; 3]) -> Self {
        Self::from_node(Node::Unspecified { function, orders: 0, arguments })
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
        if matches!(node, Node::Unspecified { .. }) {
            return with_graph(|graph| graph.intern(node));
        }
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
