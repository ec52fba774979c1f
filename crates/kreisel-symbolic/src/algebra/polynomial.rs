//! Polynomials with rational coefficients in numbered atoms, whose powers may be negative.
//! An operation gives `None` where a coefficient overflows.

use super::number::{Rational, exact_root};
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, One, Zero};
use std::cmp::Ordering;
use std::collections::BTreeMap;

/// Atoms in rising order, each with its power, which is not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Monomial(pub Vec<(usize, i32)>);

impl Monomial {
    pub fn power(&self, atom: usize) -> i32 {
        self.0.iter().find(|factor| factor.0 == atom).map_or(0, |factor| factor.1)
    }

    pub fn with(mut self, atom: usize, change: i32) -> Self {
        match self.0.binary_search_by_key(&atom, |factor| factor.0) {
            Ok(i) if self.0[i].1 == -change => drop(self.0.remove(i)),
            Ok(i) => self.0[i].1 += change,
            Err(i) if change != 0 => self.0.insert(i, (atom, change)),
            Err(_) => {}
        }
        self
    }

    /// self · otherᵉˣᵖᵒⁿᵉⁿᵗ
    pub fn times(&self, other: &Self, exponent: i32) -> Self {
        other.0.iter().fold(self.clone(), |product, &(atom, power)| product.with(atom, power * exponent))
    }
}

/// By the powers of the atoms in turn. Multiplication keeps this order, which division relies on.
impl Ord for Monomial {
    fn cmp(&self, other: &Self) -> Ordering {
        let same = self.0.iter().zip(&other.0).take_while(|(a, b)| a == b).count();
        let first_difference = self.0.get(same).into_iter().chain(other.0.get(same)).map(|factor| factor.0).min();
        first_difference.map_or(Ordering::Equal, |atom| self.power(atom).cmp(&other.power(atom)))
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Polynomial(pub BTreeMap<Monomial, Rational>);

impl Polynomial {
    pub fn term(monomial: Monomial, coefficient: Rational) -> Self {
        Self([(monomial, coefficient)].into_iter().filter(|term| !term.1.is_zero()).collect())
    }

    pub fn number(value: impl Into<Rational>) -> Self {
        Self::term(Monomial::default(), value.into())
    }

    pub fn atom(atom: usize) -> Self {
        Self::term(Monomial(vec![(atom, 1)]), Rational::one())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn leading(&self) -> Option<(&Monomial, Rational)> {
        self.0.last_key_value().map(|(monomial, coefficient)| (monomial, *coefficient))
    }

    pub fn single(&self) -> Option<(&Monomial, Rational)> {
        self.leading().filter(|_| self.len() == 1)
    }

    pub fn as_number(&self) -> Option<Rational> {
        if self.len() == 0 {
            Some(Rational::zero())
        } else {
            self.single().filter(|term| term.0.0.is_empty()).map(|term| term.1)
        }
    }

    pub fn negated(&self) -> Self {
        Self(self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), -coefficient)).collect())
    }

    pub fn add_term(&mut self, monomial: Monomial, coefficient: Rational) -> Option<()> {
        let sum = self.0.remove(&monomial).map_or(Some(coefficient), |old| old.checked_add(&coefficient))?;
        if !sum.is_zero() {
            self.0.insert(monomial, sum);
        }
        Some(())
    }

    /// self += coefficient · monomial · other
    pub fn add_multiple(&mut self, other: &Self, monomial: &Monomial, coefficient: Rational) -> Option<()> {
        other
            .0
            .iter()
            .try_for_each(|(own, factor)| self.add_term(own.times(monomial, 1), factor.checked_mul(&coefficient)?))
    }

    pub fn plus(&self, other: &Self, sign: i128) -> Option<Self> {
        let mut sum = self.clone();
        sum.add_multiple(other, &Monomial::default(), sign.into()).map(|()| sum)
    }

    pub fn times(&self, other: &Self) -> Option<Self> {
        let mut product = Self::default();
        self.0
            .iter()
            .try_for_each(|(monomial, coefficient)| product.add_multiple(other, monomial, *coefficient))
            .map(|()| product)
    }

    /// The terms that satisfy a condition, and the others.
    pub fn split(&self, condition: impl Fn(&Monomial) -> bool) -> [Self; 2] {
        let (with, without) = self.0.clone().into_iter().partition(|term| condition(&term.0));
        [Self(with), Self(without)]
    }

    /// The factors that all terms share, and the polynomial without them.
    pub fn without_common_atoms(&self) -> (Monomial, Self) {
        let mut common = self.leading().map_or_else(Monomial::default, |term| term.0.clone());
        for monomial in self.0.keys() {
            common.0.retain_mut(|(atom, power)| {
                *power = monomial.power(*atom).clamp(0.min(*power), 0.max(*power));
                *power != 0
            });
        }
        let rest = self.0.iter().map(|(monomial, coefficient)| (monomial.times(&common, -1), *coefficient)).collect();
        (common, Self(rest))
    }

    /// The quotient, if there is no remainder and it is no longer than `self`.
    pub fn divided(&self, divisor: &Self) -> Option<Self> {
        let ((lead, lead_coefficient), mut rest, mut quotient) = (divisor.leading()?, self.clone(), Self::default());
        while let Some((monomial, coefficient)) = rest.leading() {
            let (factor, coefficient) = (monomial.times(lead, -1), coefficient.checked_div(&lead_coefficient)?);
            if quotient.len() >= self.len() || factor.0.iter().any(|&(atom, power)| power < 0.min(monomial.power(atom)))
            {
                return None;
            }
            rest.add_multiple(divisor, &factor, -coefficient)?;
            quotient.add_term(factor, coefficient)?;
        }
        Some(quotient)
    }

    /// The polynomial whose square this is.
    pub fn root(&self) -> Option<Self> {
        let (lead, coefficient) = self.leading().filter(|(lead, _)| lead.0.iter().all(|factor| factor.1 % 2 == 0))?;
        let (first, coefficient) =
            (Monomial(lead.0.iter().map(|&(atom, power)| (atom, power / 2)).collect()), exact_root(coefficient)?);
        let mut root = Self::term(first.clone(), coefficient);
        while root.len().pow(2) <= 2 * self.len() {
            let rest = self.plus(&root.times(&root)?, -1)?;
            let Some((monomial, next)) = rest.leading() else { return Some(root) };
            root.add_term(monomial.times(&first, -1), next.checked_div(&coefficient.checked_add(&coefficient)?)?)?;
        }
        None
    }
}
