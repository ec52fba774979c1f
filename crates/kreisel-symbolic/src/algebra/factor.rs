//! Drawing out common factors. Several ways are tried on a short sum, the most frequent factor on a
//! long one, and the shortest result is kept.

use super::expand::Algebra;
use super::number::Rational;
use super::polynomial::{Monomial, Polynomial};
use super::term::Term;
use num_traits::{CheckedDiv, One, Signed};
use std::collections::BTreeMap;

/// Up to this many terms, and this many sums seen, more than one way is tried.
const SEARCHED_TERMS: usize = 12;
const SEARCHED_SUMS: usize = 4_000;
const SEARCHED_FACTORS: usize = 4;

impl Algebra<'_> {
    fn product(&self, coefficient: Rational, monomial: &Monomial, more: Vec<(Term, i32)>) -> Term {
        Term::product(
            coefficient,
            monomial.0.iter().map(|&(atom, power)| (self.written[atom].clone(), power)).chain(more).collect(),
        )
    }

    pub(super) fn flat(&self, polynomial: &Polynomial) -> Term {
        ordered_sum(
            polynomial
                .0
                .iter()
                .rev()
                .map(|(monomial, &coefficient)| self.product(coefficient, monomial, Vec::new()))
                .collect(),
        )
    }

    pub(super) fn factor(&mut self, polynomial: &Polynomial) -> Term {
        if polynomial.len() < 2 {
            return self.flat(polynomial);
        }
        if let Some(known) = self.factored.get(polynomial) {
            return known.clone();
        }
        let (common, rest) = polynomial.without_common_atoms();
        let term = match without_common_number(&rest) {
            (scale, rest) if !scale.is_one() || !common.0.is_empty() => {
                let inner = self.factor(&rest);
                let is_mere_sign = common.0.is_empty() && scale.abs().is_one();
                match inner {
                    Term::Sum(terms) if is_mere_sign => Term::Sum(terms.into_iter().map(Term::negated).collect()),
                    inner => self.product(scale, &common, vec![(inner, 1)]),
                }
            }
            _ => self.factor_primitive(polynomial),
        };
        self.factored.insert(polynomial.clone(), term.clone());
        term
    }

    /// For a sum whose terms have nothing in common.
    fn factor_primitive(&mut self, polynomial: &Polynomial) -> Term {
        let scale = polynomial.leading().map_or(Rational::one(), |term| term.1);
        if let Some(root) = polynomial.divided(&Polynomial::number(scale)).and_then(|square| square.root()) {
            return Term::product(scale, vec![(self.factor(&root), 2)]);
        }
        let mut counts: BTreeMap<(usize, bool), usize> = BTreeMap::new();
        polynomial
            .0
            .keys()
            .flat_map(|monomial| &monomial.0)
            .for_each(|&(atom, power)| *counts.entry((atom, power > 0)).or_default() += 1);
        let mut shared: Vec<_> = counts.into_iter().filter(|&(_, count)| count > 1).collect();
        shared.sort_by_key(|&((atom, _), count)| std::cmp::Reverse(count * self.written[atom].length()));
        let is_searched = polynomial.len() <= SEARCHED_TERMS && self.factored.len() < SEARCHED_SUMS;

        let mut ways = vec![self.flat(polynomial)];
        for ((atom, is_above), _) in shared.into_iter().take(if is_searched { SEARCHED_FACTORS } else { 1 }) {
            let [with, without] =
                polynomial.split(|monomial| monomial.power(atom).signum() == if is_above { 1 } else { -1 });
            let divisor = without_common_number(&with.without_common_atoms().1).1;
            if let Some(quotient) = polynomial.divided(&divisor).filter(|quotient| quotient.len() < polynomial.len()) {
                ways.push(Term::product(
                    Rational::one(),
                    vec![(self.factor(&quotient), 1), (self.factor(&divisor), 1)],
                ));
            }
            ways.push(ordered_sum(vec![self.factor(&with), self.factor(&without)]));
        }
        ways.into_iter().min_by_key(Term::length).expect("the flat way is there")
    }
}

/// Terms in the order of their last symbols, so constants come before coordinates and those before rates.
fn ordered_sum(terms: Vec<Term>) -> Term {
    let Term::Sum(mut terms) = Term::sum(terms.clone()) else { return Term::sum(terms) };
    terms.sort_by(|a, b| a.latest_symbol().cmp(&b.latest_symbol()));
    Term::sum(terms)
}

/// Draws out a number where that leaves only whole coefficients and at least one 1, and the sign
/// where all terms are negative.
fn without_common_number(polynomial: &Polynomial) -> (Rational, Polynomial) {
    let smallest = polynomial.0.values().map(Signed::abs).min().unwrap_or(Rational::one());
    let divides = polynomial.0.values().all(|coefficient| {
        coefficient.checked_div(&smallest).is_some_and(|ratio| ratio.is_integer() && ratio.abs() <= 12.into())
    });
    // Nobody draws 0.1 out of a sum to leave a 10 in it.
    let is_plain = 48 % smallest.denom() == 0 || polynomial.0.values().all(|coefficient| coefficient.abs() == smallest);
    let size = if divides && is_plain { smallest } else { Rational::one() };
    let scale = if polynomial.0.values().all(Signed::is_negative) { -size } else { size };
    (
        scale,
        Polynomial(
            polynomial.0.iter().map(|(monomial, coefficient)| (monomial.clone(), coefficient / scale)).collect(),
        ),
    )
}
