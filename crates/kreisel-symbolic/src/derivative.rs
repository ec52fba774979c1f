//! Derivatives of recorded formulas, as formulas.

use crate::{Expr, Node, Scalar, reachable};
use rustc_hash::FxHashMap;

/// The derivative along one direction (forward mode). Results are remembered, so that
/// differentiating many formulas with shared parts costs no more than their joint size.
#[derive(Clone, Debug)]
pub struct Derivative(FxHashMap<Expr, Expr>);

impl Derivative {
    /// The direction in which each variable moves at its given rate, and all others rest.
    pub fn along(rates: impl IntoIterator<Item = (Expr, Expr)>) -> Self {
        Self(rates.into_iter().collect())
    }

    /// The partial derivative by one variable.
    pub fn by(variable: Expr) -> Self {
        Self::along([(variable, Expr::ONE)])
    }

    pub fn of(&mut self, formula: Expr) -> Expr {
        for result in reachable(&[formula], |node| self.0.contains_key(&node)) {
            let rate = match result.node() {
                Node::Select(condition, a, b) => condition.if_positive(self.0[&a], self.0[&b]),
                node => Expr::sum(node.operands().enumerate().map(|(i, a)| chain(result, i, self.0[&a]))),
            };
            self.0.insert(result, rate);
        }
        self.0[&formula]
    }
}

/// The nonzero partial derivatives of `formula` by the `wanted` variables (reverse mode), in the
/// order of the variables' creation.
pub fn gradient(formula: Expr, wanted: impl Fn(Expr) -> bool) -> Vec<(Expr, Expr)> {
    let mut adjoints = FxHashMap::default();
    let mut dependents = reachable(&[formula], |_| false);
    dependents.retain(|&result| {
        let node = result.node();
        let depends = match node {
            Node::Variable(_) => wanted(result),
            _ => node.operands().any(|operand| adjoints.contains_key(&operand)),
        };
        depends && adjoints.insert(result, Expr::ZERO).is_none()
    });
    adjoints.insert(formula, Expr::ONE);
    let mut partials = Vec::new();
    for &result in dependents.iter().rev() {
        let (node, adjoint) = (result.node(), adjoints[&result]);
        if matches!(node, Node::Variable(_)) && !adjoint.is_zero() {
            partials.push((result, adjoint));
        }
        for (i, operand) in node.operands().enumerate() {
            if let Some(sum) = adjoints.get_mut(&operand) {
                *sum += chain(result, i, adjoint);
            }
        }
    }
    partials.reverse();
    partials
}

/// `factor` times the derivative of `result` by its operand number `operand`.
fn chain(result: Expr, operand: usize, factor: Expr) -> Expr {
    if factor.is_zero() {
        return Expr::ZERO;
    }
    match (result.node(), operand) {
        (Node::Add(..), _) | (Node::Sub(..), 0) => factor,
        (Node::Neg(_) | Node::Sub(..), _) => -factor,
        (Node::Mul(_, other), 0) | (Node::Mul(other, _), _) => factor * other,
        (Node::Div(_, b), 0) => factor / b,
        (Node::Div(_, b), _) => -(factor * result) / b,
        (Node::Unary(function, a), _) => factor * function.slope(a, result),
        (Node::Binary(function, a, b), _) => factor * function.slopes(a, b, result)[operand],
        (Node::Select(condition, ..), 1) => condition.if_positive(factor, Expr::ZERO),
        (Node::Select(condition, ..), 2) => condition.if_positive(Expr::ZERO, factor),
        (Node::Table { table, order: order @ ..3, argument, piece }, 0) => {
            factor * Expr::from_node(Node::Table { table, order: order + 1, argument, piece })
        }
        (Node::Unspecified { function, orders, arguments }, _) => {
            assert!(orders >> (2 * operand) & 3 < 3, "no equation takes a fourth derivative");
            factor * Expr::from_node(Node::Unspecified { function, orders: orders + (1 << (2 * operand)), arguments })
        }
        (Node::Number(_) | Node::Variable(_) | Node::Select(..) | Node::Table { .. }, _) => Expr::ZERO,
    }
}
