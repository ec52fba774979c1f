//! From a recorded formula to a polynomial in symbols, sines, cosines, roots and other atoms.

use super::number::{self, Rational};
use super::polynomial::{Monomial, Polynomial};
use super::term::{self, Function, Names, Term};
use crate::{Binary, Expr, Node, Unary, reachable};
use num_traits::{CheckedMul, One, Signed};
use rustc_hash::FxHashMap;
use std::f64::consts::PI;

/// The budget: terms in one polynomial, products of terms for one set of formulas, and atoms.
const MAX_TERMS: usize = 300;
const MAX_EFFORT: usize = 60_000;
const MAX_ATOMS: usize = 2_000;
/// Bounds the powers, and the size of a function's arguments when written out.
const MAX_POWER: i32 = 64;
const MAX_LENGTH: usize = 4_000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Atom {
    Symbol(Expr),
    Pi,
    /// A sum, which occurs with negative powers only.
    Divisor(Polynomial),
    Call(Function, Vec<Polynomial>),
}

/// Simplifies formulas of the graph that is being recorded.
pub struct Algebra<'a> {
    names: &'a Names,
    pub(super) atoms: Vec<Atom>,
    /// Each atom as it is printed.
    pub(super) written: Vec<Term>,
    /// What the squares of some atoms are replaced by.
    squares: FxHashMap<usize, Polynomial>,
    expanded: FxHashMap<Expr, Polynomial>,
    pub(super) factored: FxHashMap<Polynomial, Term>,
    pub(super) effort: usize,
}

impl<'a> Algebra<'a> {
    pub fn new(names: &'a Names) -> Self {
        let mut algebra = Self {
            names,
            atoms: Vec::new(),
            written: Vec::new(),
            squares: Default::default(),
            expanded: Default::default(),
            factored: Default::default(),
            effort: 0,
        };
        for quaternion in &names.quaternions {
            if let [Some(w), Some(x), Some(y), Some(z)] =
                quaternion.map(|variable| algebra.intern(Atom::Symbol(variable)))
            {
                let mut square = Polynomial::number(1);
                square.0.extend([x, y, z].map(|atom| (Monomial(vec![(atom, 2)]), -Rational::one())));
                algebra.squares.insert(w, square);
            }
        }
        algebra
    }

    /// All the formulas simplified, or `None` if that would pass the budget.
    pub fn simplify(&mut self, formulas: &[Expr]) -> Option<Vec<Term>> {
        self.effort = 0;
        for formula in reachable(formulas, |formula| self.expanded.contains_key(&formula)) {
            let polynomial = self.expand(formula).filter(|polynomial| polynomial.len() <= MAX_TERMS)?;
            self.effort += polynomial.len();
            self.expanded.insert(formula, polynomial);
            if self.effort > MAX_EFFORT {
                return None;
            }
        }
        formulas.iter().map(|formula| self.write(&self.expanded[formula].clone())).collect()
    }

    fn write(&mut self, polynomial: &Polynomial) -> Option<Term> {
        let cancelled = self.cancel(polynomial.clone())?;
        let short = self.shorten_trigonometry(&cancelled)?;
        Some(self.factor(&short))
    }

    pub(super) fn intern(&mut self, atom: Atom) -> Option<usize> {
        if let Some(known) = self.atoms.iter().position(|known| *known == atom) {
            return Some(known);
        }
        let written = match &atom {
            Atom::Symbol(variable) => Term::Symbol(self.names.symbols[variable].clone()),
            Atom::Pi => Term::Pi,
            Atom::Divisor(sum) => self.write(sum)?,
            Atom::Call(function, arguments) => Term::Call(
                function.clone(),
                arguments.iter().map(|argument| self.write(argument)).collect::<Option<_>>()?,
            ),
        };
        (self.atoms.len() < MAX_ATOMS && written.length() <= MAX_LENGTH).then(|| {
            self.atoms.push(atom);
            self.written.push(written);
            self.atoms.len() - 1
        })
    }

    fn expand(&mut self, formula: Expr) -> Option<Polynomial> {
        if let Some((function, arguments)) = term::call(formula, self.names) {
            let arguments: Vec<Polynomial> =
                arguments.iter().map(|argument| self.cancel(self.expanded[argument].clone())).collect::<Option<_>>()?;
            return self.call(function, arguments);
        }
        match formula.node().map(|operand| &self.expanded[&operand]) {
            Node::Number(bits) => {
                let (value, has_pi) = number::literal(f64::from_bits(bits))?;
                Some(Polynomial::term(
                    if has_pi { Monomial(vec![(self.intern(Atom::Pi)?, 1)]) } else { Monomial::default() },
                    value,
                ))
            }
            Node::Neg(a) => Some(a.negated()),
            Node::Add(a, b) => a.plus(b, 1),
            Node::Sub(a, b) => a.plus(b, -1),
            Node::Mul(a, b) => self.multiply(&a.clone(), &b.clone()),
            Node::Div(a, b) => {
                let (a, b) = (a.clone(), b.clone());
                let inverse = self.invert(&b)?;
                self.multiply(&a, &inverse)
            }
            _ => self.intern(Atom::Symbol(formula)).map(Polynomial::atom),
        }
    }

    /// The product, with squares and positive powers of divisors replaced.
    fn multiply(&mut self, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
        self.effort += a.len() * b.len();
        let (mut pending, mut product) =
            (Some(a).filter(|_| self.effort <= MAX_EFFORT)?.times(b)?, Polynomial::default());
        while let Some((monomial, coefficient)) = pending.0.pop_last() {
            let replacement = |&(atom, power): &(usize, i32)| match (&self.atoms[atom], self.squares.get(&atom)) {
                (Atom::Divisor(sum), _) if power > 0 => Some((atom, 1, sum)),
                (_, Some(square)) if power >= 2 => Some((atom, 2, square)),
                _ => None,
            };
            if self.effort > MAX_EFFORT || monomial.0.iter().any(|factor| factor.1.abs() > MAX_POWER) {
                return None;
            }
            match monomial.0.iter().find_map(replacement) {
                Some((atom, power, replacement)) => {
                    pending.add_multiple(replacement, &monomial.with(atom, -power), coefficient)?;
                    self.effort += replacement.len();
                }
                None => product.add_term(monomial, coefficient)?,
            }
        }
        Some(product)
    }

    fn invert(&mut self, polynomial: &Polynomial) -> Option<Polynomial> {
        let (common, rest) = self.merge_pairs(polynomial.clone(), false)?.without_common_atoms();
        let (mut inverse, scale) = (Monomial::default().times(&common, -1), rest.leading()?.1);
        let scale =
            if rest.0.values().all(|coefficient| coefficient.abs() == scale.abs()) { scale } else { scale.signum() };
        if rest.len() > 1 {
            let sum = self.multiply(&rest, &Polynomial::number(scale.recip()))?;
            inverse = inverse.with(self.intern(Atom::Divisor(sum))?, -1);
        }
        self.multiply(&Polynomial::term(inverse, scale.recip()), &Polynomial::number(1))
    }

    /// Cancels divisors, and squares of roots, that divide the terms above them.
    fn cancel(&mut self, mut polynomial: Polynomial) -> Option<Polynomial> {
        let mut below: Vec<(usize, i32)> =
            polynomial.0.keys().flat_map(|monomial| &monomial.0).filter(|factor| factor.1 < 0).copied().collect();
        below.sort_unstable();
        below.dedup();
        for (atom, lowest) in below {
            for power in lowest..0 {
                let (step, divisor) = match (&self.atoms[atom], self.squares.get(&atom)) {
                    (Atom::Divisor(sum), _) => (1, sum),
                    (_, Some(square)) if power <= -2 || square.as_number().is_some() => (2, square),
                    _ => continue,
                };
                let [over, mut others] = polynomial.split(|monomial| monomial.power(atom) == power);
                if let Some(quotient) = over.divided(divisor) {
                    others.add_multiple(&quotient, &Monomial(vec![(atom, step)]), Rational::one())?;
                    polynomial = others;
                }
            }
        }
        Some(polynomial)
    }

    fn call(&mut self, function: Function, arguments: Vec<Polynomial>) -> Option<Polynomial> {
        match (&function, arguments.as_slice()) {
            (Function::Unary(function @ (Unary::Sin | Unary::Cos)), [angle]) => {
                self.sine_and_cosine(angle).map(|[sin, cos]| if *function == Unary::Sin { sin } else { cos })
            }
            (Function::Unary(Unary::Sqrt), [square]) => self.root(square),
            (Function::Abs, [value]) => self.magnitude(value),
            (Function::Binary(Binary::Power), [base, exponent])
                if exponent.as_number().is_some_and(|n| n.is_integer() && (0..=16).contains(n.numer())) =>
            {
                (0..*exponent.as_number()?.numer())
                    .try_fold(Polynomial::number(1), |power, _| self.multiply(&power, base))
            }
            (Function::Select, [_, a, b]) if a == b => Some(a.clone()),
            (Function::Select, [condition, a, b]) if condition.as_number().is_some() => {
                Some(if condition.as_number()?.is_positive() { a } else { b }.clone())
            }
            _ => self.intern(Atom::Call(function, arguments)).map(Polynomial::atom),
        }
    }

    fn with_square(&mut self, function: Function, argument: &Polynomial, square: Polynomial) -> Option<Polynomial> {
        let atom = self.intern(Atom::Call(function, vec![argument.clone()]))?;
        self.squares.insert(atom, square);
        Some(Polynomial::atom(atom))
    }

    fn root(&mut self, square: &Polynomial) -> Option<Polynomial> {
        if let Some(value) = square.as_number().filter(|value| !value.is_negative()) {
            // √(p/q) = √(p q)/q, with small squares drawn out.
            let (mut within, mut outside) =
                (value.numer().checked_mul(value.denom())?, Rational::new(1, *value.denom()));
            for factor in 2..100 {
                while within > 0 && within % (factor * factor) == 0 {
                    (within, outside) = (within / (factor * factor), outside.checked_mul(&factor.into())?);
                }
            }
            let within = Polynomial::number(within);
            let root = if within.len() == 0 { Some(within.clone()) } else { within.root() };
            return root
                .or_else(|| self.with_square(Function::Unary(Unary::Sqrt), &within, within.clone()))?
                .times(&Polynomial::number(outside));
        }
        match square.root().or_else(|| self.merge_pairs(square.clone(), false)?.root()) {
            Some(root) => self.magnitude(&root),
            None => self.with_square(Function::Unary(Unary::Sqrt), square, square.clone()),
        }
    }

    fn magnitude(&mut self, value: &Polynomial) -> Option<Polynomial> {
        let Some((_, leading)) = value.leading() else { return Some(value.clone()) };
        if let Some((monomial, _)) = value.single() {
            let is_never_negative =
                |atom: &Atom| matches!(atom, Atom::Pi | Atom::Call(Function::Abs | Function::Unary(Unary::Sqrt), _));
            if monomial.0.iter().all(|&(atom, power)| power % 2 == 0 || is_never_negative(&self.atoms[atom])) {
                return Some(Polynomial::term(monomial.clone(), leading.abs()));
            }
        }
        let scale = if value.len() == 1 { leading } else { leading.signum() };
        let inner = self.multiply(value, &Polynomial::number(scale.recip()))?;
        let square = self.multiply(&inner, &inner)?;
        self.with_square(Function::Abs, &inner, square)?.times(&Polynomial::number(scale.abs()))
    }

    /// Sums of plain angles are taken apart, so that the same products meet wherever they come from.
    fn sine_and_cosine(&mut self, angle: &Polynomial) -> Option<[Polynomial; 2]> {
        let Some((monomial, coefficient)) = angle.leading() else {
            return Some([Polynomial::number(0), Polynomial::number(1)]);
        };
        let is_pi = |monomial: &Monomial| matches!(monomial.0[..], [(atom, 1)] if self.atoms[atom] == Atom::Pi);
        let is_plain = |(monomial, coefficient): (&Monomial, &Rational)| matches!(monomial.0[..], [(atom, 1)] if matches!(self.atoms[atom], Atom::Symbol(_)) && coefficient.abs().is_one());
        let [mut first, mut rest] = angle.split(|own| is_pi(own) && (angle.0[own] * 2).is_integer());
        if first.len() == 0 && angle.len() <= 4 && angle.0.iter().all(is_plain) {
            [first, rest] = angle.split(|own| own == monomial);
        }
        if first.len() > 0 && rest.len() > 0 {
            let ([s, c], [sin, cos]) = (self.sine_and_cosine(&first)?, self.sine_and_cosine(&rest)?);
            return Some([
                self.multiply(&s, &cos)?.plus(&self.multiply(&c, &sin)?, 1)?,
                self.multiply(&c, &cos)?.plus(&self.multiply(&s, &sin)?, -1)?,
            ]);
        }
        if angle.len() == 1
            && is_pi(monomial)
            && [1, 2, 3, 4, 6].contains(coefficient.denom())
            && coefficient.abs() < 100.into()
        {
            // The squares of these sines and cosines are quarters.
            let (sin, cos) = (number::to_f64(coefficient) * PI).sin_cos();
            let mut exact = |x: f64| {
                self.root(&Polynomial::number(Rational::new((4.0 * x * x).round() as i128, 4)))
                    .map(|root| if x < 0.0 { root.negated() } else { root })
            };
            return Some([exact(sin)?, exact(cos)?]);
        }
        let (sign, [sin, cos]) = self.circular_atoms(angle)?;
        Some([Polynomial::term(Monomial(vec![(sin, 1)]), sign.into()), Polynomial::atom(cos)])
    }

    /// The atoms for the sine and the cosine of an angle or its negative, and the sign of the sine.
    pub(super) fn circular_atoms(&mut self, angle: &Polynomial) -> Option<(i128, [usize; 2])> {
        let sign = angle.leading()?.1.numer().signum();
        let angle = if sign < 0 { angle.negated() } else { angle.clone() };
        let [sin, cos] = [Unary::Sin, Unary::Cos]
            .map(|function| self.intern(Atom::Call(Function::Unary(function), vec![angle.clone()])));
        let square = Polynomial::number(1).plus(&Polynomial::term(Monomial(vec![(sin?, 2)]), Rational::one()), -1)?;
        self.squares.insert(cos?, square);
        Some((sign, [sin?, cos?]))
    }
}
