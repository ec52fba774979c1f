//! A record as it is, with a name for every subexpression that is used more than once.

use super::number::{self, Rational};
use super::term::{self, Class, Names, Symbol, Term};
use crate::{Expr, Node, reachable};
use num_traits::One;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// A longer subexpression gets a name even if it is used once, so that no line grows without bound.
const MAX_LENGTH: usize = 150;

pub struct Shared {
    /// Each uses earlier ones only.
    pub definitions: Vec<(Arc<Symbol>, Term)>,
    pub terms: Vec<Term>,
}

impl Shared {
    pub fn operations(&self) -> usize {
        self.definitions.iter().map(|definition| &definition.1).chain(&self.terms).map(Term::operations).sum()
    }
}

fn constant(value: f64) -> Term {
    match number::recognise(value) {
        Some((exact, has_pi)) => Term::product(exact, if has_pi { vec![(Term::Pi, 1)] } else { Vec::new() }),
        None => Term::product(
            if value < 0.0 { -Rational::one() } else { Rational::one() },
            vec![(Term::Float(value.abs()), 1)],
        ),
    }
}

/// Whatever `names` has a symbol for is not looked into.
pub fn share(formulas: &[Expr], names: &Names) -> Shared {
    let is_leaf = |formula: Expr| names.symbols.contains_key(&formula) || formula.as_number().is_some();
    let operands =
        |formula: Expr| term::call(formula, names).map_or_else(|| formula.node().operands().collect(), |call| call.1);
    let order = reachable(formulas, is_leaf);
    let mut uses: FxHashMap<Expr, usize> = FxHashMap::default();
    formulas.iter().for_each(|&formula| *uses.entry(formula).or_default() += 1);
    for &formula in order.iter().rev() {
        let Some(&own) = uses.get(&formula) else { continue };
        // A sign is not worth a name, so its uses are those of its operand.
        let count = if matches!(formula.node(), Node::Neg(_)) { own } else { 1 };
        operands(formula).into_iter().for_each(|operand| *uses.entry(operand).or_default() += count);
    }

    let taken: FxHashSet<&str> = names
        .symbols
        .values()
        .map(|symbol| symbol.name.as_str())
        .chain(names.functions.iter().map(|function| function.0.as_str()))
        .collect();
    let mut free_names = (1..).map(|i| format!("e{i}")).filter(|name| !taken.contains(name.as_str()));
    let (mut written, mut definitions) = (FxHashMap::<Expr, Term>::default(), Vec::new());
    let known =
        |written: &FxHashMap<Expr, Term>, formula: Expr| match (formula.as_number(), names.symbols.get(&formula)) {
            (Some(value), _) => constant(value),
            (_, Some(symbol)) => Term::Symbol(symbol.clone()),
            _ => written[&formula].clone(),
        };
    for formula in order.into_iter().filter(|formula| uses.contains_key(formula)) {
        let (of, one) = (|operand| known(&written, operand), Rational::one());
        let mut term = match (term::call(formula, names), formula.node()) {
            (Some((function, arguments)), _) => Term::Call(function, arguments.into_iter().map(of).collect()),
            (_, Node::Add(a, b)) => Term::sum([of(a), of(b)]),
            (_, Node::Sub(a, b)) => Term::sum([of(a), of(b).negated()]),
            (_, Node::Mul(a, b)) => Term::product(one, vec![(of(a), 1), (of(b), 1)]),
            (_, Node::Div(a, b)) => Term::product(one, vec![(of(a), 1), (of(b), -1)]),
            (_, Node::Neg(a)) => of(a).negated(),
            _ => unreachable!("every variable has a name"),
        };
        if !matches!(formula.node(), Node::Neg(_)) && (uses[&formula] > 1 || term.length() > MAX_LENGTH) {
            let symbol = Arc::new(Symbol {
                class: Class::Definition,
                dots: 0,
                name: free_names.next().expect("names do not end"),
                formula,
            });
            definitions.push((symbol.clone(), std::mem::replace(&mut term, Term::Symbol(symbol))));
        }
        written.insert(formula, term);
    }
    let terms: Vec<Term> = formulas.iter().map(|&formula| known(&written, formula)).collect();

    // A factor may have cancelled, and left its definition unused.
    let mut used = FxHashSet::default();
    terms.iter().for_each(|term| term.note_symbols(&mut used));
    definitions.reverse();
    definitions.retain(|(symbol, term)| {
        used.contains(&symbol.formula) && {
            term.note_symbols(&mut used);
            true
        }
    });
    definitions.reverse();
    Shared { definitions, terms }
}
