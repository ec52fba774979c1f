//! Holding piecewise formulas on one piece.
//!
//! An integrator of high order needs a smooth function within a step. So each condition and each
//! table gets a mode variable that holds it on its piece, also a little beyond that piece's end.
//! The integrator finds where the argument leaves the piece, and the mode changes there.

use crate::{Expr, Graph, Node, Scalar, Table, reachable};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// The mode of a switch that follows its argument.
pub const FREE: f64 = -1.0;

/// A condition (piece 1 where its argument is positive, else piece 0) or a table.
#[derive(Clone, Debug)]
pub struct Switch {
    pub argument: Expr,
    pub mode: Expr,
    pub table: Option<Arc<Table>>,
    /// The caller's number for the formula in which the switch was first met.
    pub owner: usize,
}

impl Switch {
    /// The piece that holds the argument `x`.
    pub fn piece(&self, x: f64) -> f64 {
        match &self.table {
            // Both end knots count as inside the table.
            Some(table) if table.knots().last() == Some(&x) => (table.knots().len() - 1) as f64,
            Some(table) => table.knots().partition_point(|&knot| knot <= x) as f64,
            None => f64::from(x > 0.0),
        }
    }

    /// How far `x` is from the start and from the end of `piece`; negative once it has left.
    pub fn margins(&self, x: f64, piece: f64) -> [f64; 2] {
        let far = f64::INFINITY;
        match &self.table {
            _ if piece == FREE || x.is_nan() => [far; 2],
            // Zero belongs to piece 0, so an argument that comes to rest there has left piece 1.
            None if piece > 0.0 => [x - f64::MIN_POSITIVE, far],
            None => [far, -x],
            Some(table) => {
                let (knots, piece) = (table.knots(), piece as usize);
                [piece.checked_sub(1).map_or(far, |i| x - knots[i]), knots.get(piece).map_or(far, |end| end - x)]
            }
        }
    }
}

/// Collects the switches of formulas, and rewrites formulas to obey their modes.
#[derive(Debug, Default)]
pub struct Switches {
    list: Vec<Switch>,
    modes: FxHashMap<(Option<u16>, Expr), Expr>,
    seen: FxHashSet<Expr>,
    varying: FxHashSet<Expr>,
}

impl Switches {
    /// Switches are collected only where their argument depends on one of these variables.
    pub fn new(varying: impl IntoIterator<Item = Expr>) -> Self {
        Self { varying: varying.into_iter().collect(), ..Self::default() }
    }

    /// The switches found; within a formula, inner ones come before those that use them.
    pub fn list(&self) -> &[Switch] {
        &self.list
    }

    pub fn watch(&mut self, formulas: &[Expr], owner: usize) {
        for result in reachable(formulas, |node| self.seen.contains(&node)) {
            self.seen.insert(result);
            if result.node().operands().any(|operand| self.varying.contains(&operand)) {
                self.varying.insert(result);
            }
            let Some(key @ (table, argument)) = key(result.node()) else { continue };
            let has_events = table.is_none_or(|table| Graph::table(table).has_events);
            if has_events && self.varying.contains(&argument) && !self.modes.contains_key(&key) {
                let mode = Expr::variable();
                self.modes.insert(key, mode);
                self.list.push(Switch { argument, mode, table: table.map(Graph::table), owner });
            }
        }
    }

    /// Makes every collected switch in `formulas`, and in derivatives of watched ones, obey its mode.
    pub fn hold(&self, formulas: &[Expr]) -> Vec<Expr> {
        if self.list.is_empty() {
            return formulas.to_vec();
        }
        let mut new = FxHashMap::default();
        for old in reachable(formulas, |_| false) {
            let mode = key(old.node()).and_then(|key| self.modes.get(&key).copied());
            let rebuilt = match (old.node().map(|operand| new[&operand]), mode) {
                (Node::Select(condition, a, b), Some(mode)) => (-mode).if_positive(condition, mode).if_positive(a, b),
                (Node::Table { table, order, argument, .. }, Some(piece)) => {
                    Expr::from_node(Node::Table { table, order, argument, piece })
                }
                (node, _) if node == old.node() => old,
                (node, _) => Expr::from_node(node),
            };
            new.insert(old, rebuilt);
        }
        formulas.iter().map(|formula| new[formula]).collect()
    }
}

fn key(node: Node) -> Option<(Option<u16>, Expr)> {
    match node {
        Node::Select(condition, ..) => Some((None, condition)),
        Node::Table { table, argument, .. } => Some((Some(table), argument)),
        _ => None,
    }
}
