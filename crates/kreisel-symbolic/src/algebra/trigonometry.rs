//! Shortening sums of sines and cosines.
//!
//! Terms that differ in their trigonometry only are taken together, and written in the shorter of two
//! ways: with pairs merged by sin² + cos² = 1 and the angle sums, or as a Fourier sum, which finds
//! double angles and longer sums of angles.

use super::expand::{Algebra, Atom};
use super::number::Rational;
use super::polynomial::{Monomial, Polynomial};
use super::term::Function;
use crate::Unary;
use num_traits::{CheckedMul, One, Signed};
use std::collections::BTreeMap;

/// A Fourier sum doubles with each factor, so products of more are left alone.
const MAX_FACTORS: i32 = 6;

impl Algebra<'_> {
    /// Whether an atom is a sine (0) or a cosine (1), and its angle.
    fn circular(&self, atom: usize) -> Option<(usize, &Polynomial)> {
        match &self.atoms[atom] {
            Atom::Call(Function::Unary(function @ (Unary::Sin | Unary::Cos)), angle) => {
                Some((usize::from(*function == Unary::Cos), &angle[0]))
            }
            _ => None,
        }
    }

    /// The cosine of a sine's angle, and the other way round. They are numbered one after the other.
    fn partner(&self, atom: usize) -> Option<usize> {
        self.circular(atom).map(|(kind, _)| atom + 1 - 2 * kind)
    }

    pub(super) fn shorten_trigonometry(&mut self, polynomial: &Polynomial) -> Option<Polynomial> {
        let mut groups: BTreeMap<Monomial, Polynomial> = BTreeMap::new();
        for (monomial, coefficient) in &polynomial.0 {
            let (circular, others) = monomial.0.iter().partition(|factor| self.circular(factor.0).is_some());
            groups.entry(Monomial(others)).or_default().0.insert(Monomial(circular), *coefficient);
        }
        let mut short = Polynomial::default();
        for (others, group) in groups {
            let mut best = self.merge_pairs(group.clone(), true)?;
            // A lone sin·cos usually shares its factors with other terms, so it needs more than a tie.
            if let Some(sum) =
                self.fourier_sum(&group).filter(|sum| self.flat(sum).length() + 2 < self.flat(&best).length())
            {
                best = sum;
            }
            short.add_multiple(&best, &others, Rational::one())?;
        }
        Some(short)
    }

    /// Replaces two terms by one for as long as an identity allows it.
    pub(super) fn merge_pairs(&mut self, mut polynomial: Polynomial, with_sums: bool) -> Option<Polynomial> {
        while let Some(([first, second], merged, coefficient)) =
            self.square_pair(&polynomial).or_else(|| self.sum_pair(Some(&polynomial).filter(|_| with_sums)?))
        {
            polynomial.0.remove(&first);
            polynomial.0.remove(&second);
            polynomial.add_term(merged, coefficient)?;
        }
        Some(polynomial)
    }

    /// a − a sin² = a cos², and its like.
    fn square_pair(&self, polynomial: &Polynomial) -> Option<([Monomial; 2], Monomial, Rational)> {
        polynomial.0.iter().find_map(|(monomial, &coefficient)| {
            monomial.0.iter().filter(|factor| factor.1 >= 2).find_map(|&(atom, _)| {
                let (partner, bare) = (self.partner(atom)?, monomial.clone().with(atom, -2));
                let other = bare.clone().with(partner, 2);
                if polynomial.0.get(&bare) == Some(&-coefficient) {
                    return Some(([monomial.clone(), bare], other, -coefficient));
                }
                (polynomial.0.get(&other) == Some(&coefficient)).then(|| ([monomial.clone(), other], bare, coefficient))
            })
        })
    }

    /// sin a cos b ± cos a sin b = sin(a ± b), and cos a cos b ± sin a sin b = cos(a ∓ b).
    fn sum_pair(&mut self, polynomial: &Polynomial) -> Option<([Monomial; 2], Monomial, Rational)> {
        let (pair, bare, coefficient, kind, angle) = polynomial.0.iter().find_map(|(monomial, &coefficient)| {
            let factors = || {
                monomial
                    .0
                    .iter()
                    .filter(|factor| factor.1 > 0)
                    .filter_map(|factor| Some((factor.0, self.circular(factor.0)?)))
            };
            let mut pairs = factors().flat_map(|first| factors().map(move |second| (first, second)));
            pairs.find_map(|((a, (kind, first)), (b, (second_kind, second)))| {
                let bare =
                    Some(monomial).filter(|_| second_kind == 1 && first != second)?.clone().with(a, -1).with(b, -1);
                let other = bare.clone().with(self.partner(a)?, 1).with(self.partner(b)?, 1);
                let is_like =
                    polynomial.0.get(&other).filter(|other| other.abs() == coefficient.abs())? == &coefficient;
                let angle = first.plus(second, if is_like == (kind == 0) { 1 } else { -1 })?;
                Some(([monomial.clone(), other], bare, coefficient, kind, angle))
            })
        })?;
        let (sign, atoms) = self.circular_atoms(&angle)?;
        Some((pair, bare.with(atoms[kind], 1), if kind == 0 { coefficient * sign } else { coefficient }))
    }

    /// The same function as a sum of single sines and cosines.
    fn fourier_sum(&mut self, polynomial: &Polynomial) -> Option<Polynomial> {
        let degree = |monomial: &Monomial| {
            monomial.0.iter().map(|factor| if factor.1 < 0 { MAX_FACTORS + 1 } else { factor.1 }).sum::<i32>()
        };
        polynomial
            .0
            .keys()
            .map(degree)
            .max()
            .filter(|most| (2..=MAX_FACTORS).contains(most) && polynomial.len() <= 64)?;
        let mut total: Vec<(usize, Polynomial, Rational)> = Vec::new();
        for (monomial, &coefficient) in &polynomial.0 {
            let mut waves = vec![(1, Polynomial::default(), coefficient)];
            for atom in monomial.0.iter().flat_map(|&(atom, power)| std::iter::repeat_n(atom, power as usize)) {
                let (kind, angle) = self.circular(atom)?;
                let mut next = Vec::new();
                for (own_kind, own, coefficient) in waves {
                    for sign in [1, -1] {
                        let factor = [[-sign, 1], [sign, 1]][own_kind][kind];
                        next.push((
                            usize::from(own_kind == kind),
                            own.plus(angle, sign)?,
                            coefficient.checked_mul(&Rational::new(factor, 2))?,
                        ));
                    }
                }
                waves = next;
            }
            for (kind, angle, coefficient) in waves.into_iter().filter(|wave| wave.0 == 1 || wave.1.len() > 0) {
                let is_reversed = angle.leading().is_some_and(|term| term.1.is_negative());
                let (angle, coefficient) = if is_reversed {
                    (angle.negated(), if kind == 0 { -coefficient } else { coefficient })
                } else {
                    (angle, coefficient)
                };
                match total.iter_mut().find(|wave| wave.0 == kind && wave.1 == angle) {
                    Some(wave) => wave.2 = num_traits::CheckedAdd::checked_add(&wave.2, &coefficient)?,
                    None => total.push((kind, angle, coefficient)),
                }
            }
        }
        total.retain(|wave| *wave.2.numer() != 0);
        let mut sum = Polynomial::default();
        for (kind, angle, coefficient) in Some(total).filter(|total| total.len() <= polynomial.len())? {
            sum.add_term(
                if angle.len() == 0 {
                    Monomial::default()
                } else {
                    Monomial(vec![(self.circular_atoms(&angle)?.1[kind], 1)])
                },
                coefficient,
            )?;
        }
        Some(sum)
    }
}
