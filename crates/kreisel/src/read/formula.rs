//! Values: numbers, quantities and formulas, with their dimensions checked.
//!
//! A bare number takes whatever dimension fits, so a product with one has an open dimension. Only
//! units that the user has written are binding: `sin(t)` and `x + t` pass, as if each had a factor of 1.

use super::Reader;
use super::checks::Rule;
use crate::Result;
use crate::file::document::{Item, Value};
use crate::file::units::{self, Dimension, Unit};
use kreisel_multibody::Vec3;
use kreisel_symbolic::syntax::{self, Form, Operator, Syntax};
use kreisel_symbolic::{Binary, Expr, Scalar, Unary, variables};
use std::f64::consts::{PI, TAU};

/// Bounds on nesting through names and functions, and on the work of expanding them.
const MAX_DEPTH: usize = 400;
const MAX_EFFORT: usize = 3_000_000;

const PIECEWISE: [(&str, usize); 8] =
    [("abs", 1), ("sign", 1), ("step", 1), ("min", 2), ("max", 2), ("atan2", 2), ("if", 3), ("clamp", 3)];

pub(super) fn built_in_functions() -> impl Iterator<Item = &'static str> {
    Unary::NAMED.iter().map(|named| named.0).chain(PIECEWISE.iter().map(|named| named.0))
}

/// Where a formula stands: in which part, and with which local names.
#[derive(Clone, Copy)]
pub(super) struct Scope<'s> {
    pub part: usize,
    pub locals: &'s [(&'s str, Quantity)],
}

impl Scope<'_> {
    pub fn of(part: usize) -> Scope<'static> {
        Scope { part, locals: &[] }
    }
}

/// How a value in Hz has entered a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cycles {
    None,
    /// The formula is that value alone.
    Bare,
    /// With this power, and with no factor π that would make radians of it.
    Within(i8),
    /// The formula has a factor π.
    Pi,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Quantity {
    pub formula: Expr,
    pub dimension: Option<Dimension>,
    /// Whether a written unit has gone into the dimension.
    pub is_stated: bool,
    pub cycles: Cycles,
}

impl Quantity {
    pub fn new(formula: Expr, dimension: impl Into<Option<Dimension>>) -> Self {
        Self { formula, dimension: dimension.into(), is_stated: false, cycles: Cycles::None }
    }

    pub fn stated(formula: Expr, dimension: impl Into<Option<Dimension>>) -> Self {
        Self { is_stated: true, ..Self::new(formula, dimension) }
    }

    pub fn in_unit(formula: Expr, unit: Unit) -> Self {
        Self {
            cycles: if unit.is_hertz { Cycles::Bare } else { Cycles::None },
            ..Self::stated(formula, unit.dimension)
        }
    }

    fn cycle_power(&self) -> i8 {
        match self.cycles {
            Cycles::Bare => 1,
            Cycles::Within(power) => power,
            Cycles::None | Cycles::Pi => 0,
        }
    }

    /// The formula where `expected` is needed. The error is a message and a remedy.
    pub fn fit(self, expected: Option<Dimension>) -> std::result::Result<Expr, (String, &'static str)> {
        let Some(expected) = expected else { return Ok(self.formula) };
        if let Some(found) = self.dimension.filter(|found| self.is_stated && !found.matches(expected)) {
            return Err(wrong_unit(found, expected));
        }
        match self.cycles {
            Cycles::Bare if expected == units::ANGULAR_SPEED => Ok(self.formula * TAU),
            Cycles::Within(1) if expected.radians() == 1 => Err((
                "a value in Hz stands within a formula for an angle, where it may mean cycles or radians".to_owned(),
                "multiply it by `2*pi`, or give it in rpm or rad/s",
            )),
            _ => Ok(self.formula),
        }
    }
}

fn wrong_unit(found: Dimension, expected: Dimension) -> (String, &'static str) {
    let [found, expected] = [found, expected].map(|dimension| {
        if dimension == units::NUMBER { "a pure number".to_owned() } else { format!("a value in {dimension}") }
    });
    (
        format!("wrong unit: found {found} where {expected} is expected"),
        "correct the unit, or give a bare number in SI units",
    )
}

fn explained(item: &Item, span: Option<&std::ops::Range<usize>>, (message, remedy): (String, &str)) -> crate::Error {
    span.map_or_else(|| item.error(message.clone()), |span| item.error_within(span.clone(), message.clone()))
        .help(remedy)
}

pub(super) fn unit(item: &Item, text: &str) -> Result<Unit> {
    Unit::parse(text).map_err(|word| match word.starts_with('/') {
        true => {
            item.error(format!("the unit `{text}` is ambiguous")).help("put brackets round all that follows the `/`")
        }
        false => item.error(format!("unknown unit `{word}`")).suggest(&word, units::common_units()),
    })
}

/// The value in SI units, and the unit, if the item is a number with a unit.
pub(super) fn quantity(item: &Item, expected: Option<Dimension>) -> Result<Option<(f64, Unit)>> {
    let Some((number, text)) = item.text().ok().and_then(units::split_quantity) else { return Ok(None) };
    let unit = unit(item, text).map_err(|error| {
        let is_formula = text.contains(['+', '-'])
            || text.split('(').next().is_some_and(|name| built_in_functions().any(|function| function == name));
        if is_formula {
            error.help("a formula needs `*` after a number and holds no units; give values with units as parameters")
        } else {
            error
        }
    })?;
    let is_stray_angle =
        |expected: Dimension| unit.dimension.radians() != 0 && unit.dimension.radians() != expected.radians();
    match expected.filter(|&expected| !unit.dimension.matches(expected) || is_stray_angle(expected)) {
        Some(expected) => Err(explained(item, None, wrong_unit(unit.dimension, expected))),
        None => Ok(Some((number * unit.factor, unit))),
    }
}

impl Reader<'_> {
    pub(super) fn quantity(&mut self, scope: Scope, item: &Item) -> Result<Quantity> {
        match (&item.value, quantity(item, None)?) {
            (_, Some((value, unit))) => Ok(Quantity::in_unit(Expr::number(value), unit)),
            (Value::Number(value), _) => Ok(literal(*value)),
            (Value::Text(text), _) => self.text(scope, item, text, 0),
            _ => Err(item.expected("a number, a quantity or a formula")),
        }
    }

    /// The formula `text`, which stands at `offset` in the item's text.
    pub(super) fn text(&mut self, scope: Scope, item: &Item, text: &str, offset: usize) -> Result<Quantity> {
        let padded = format!("{}{text}", " ".repeat(offset));
        let syntax = syntax::parse(&padded).map_err(|error| {
            item.error_within(error.span, error.message)
                .help("correct the formula; values with units belong in parameters")
        })?;
        self.evaluate(scope, item, &syntax)
    }

    /// A value that may depend on time and the state.
    pub(super) fn value(&mut self, scope: Scope, item: &Item, expected: impl Into<Option<Dimension>>) -> Result<Expr> {
        let expected = expected.into();
        quantity(item, expected)?;
        let formula = self.quantity(scope, item)?.fit(expected).map_err(|problem| explained(item, None, problem))?;
        if self.is_constant(formula) {
            self.check(item, &[formula], Rule::Finite)?;
        }
        Ok(formula)
    }

    /// A value that depends on parameters alone.
    pub(super) fn constant(
        &mut self,
        scope: Scope,
        item: &Item,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<Expr> {
        let formula = self.value(scope, item, expected)?;
        self.restrict(item, &[formula], &[], "parameters")?;
        Ok(formula)
    }

    pub(super) fn optional(
        &mut self,
        scope: Scope,
        table: &Item,
        key: &str,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<Option<Expr>> {
        table.get(key).map(|item| self.value(scope, item, expected)).transpose()
    }

    /// The constant under `key`, which must obey `rule`.
    pub(super) fn ruled(
        &mut self,
        scope: Scope,
        table: &Item,
        key: &str,
        expected: impl Into<Option<Dimension>>,
        rule: Rule,
    ) -> Result<Expr> {
        let item = table.require(key)?;
        let formula = self.constant(scope, item, expected)?;
        self.check(item, &[formula], rule)?;
        Ok(formula)
    }

    pub(super) fn vector(
        &mut self,
        scope: Scope,
        item: &Item,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<Vec3<Expr>> {
        let ([x, y, z], expected) = (item.array()?, expected.into());
        Ok(Vec3([self.value(scope, x, expected)?, self.value(scope, y, expected)?, self.value(scope, z, expected)?]))
    }

    pub(super) fn constant_vector(
        &mut self,
        scope: Scope,
        item: &Item,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<Vec3<Expr>> {
        let vector = self.vector(scope, item, expected)?;
        self.restrict(item, &vector.0, &[], "parameters")?;
        Ok(vector)
    }

    pub(super) fn is_constant(&self, formula: Expr) -> bool {
        formula.as_number().is_some()
            || variables(&[formula]).iter().all(|variable| self.parameter_variables.contains(variable))
    }

    /// Refuses formulas that depend on anything but parameters and the `allowed` variables.
    pub(super) fn restrict(
        &mut self,
        item: &Item,
        formulas: &[Expr],
        allowed: &[Expr],
        description: &str,
    ) -> Result<()> {
        let used = variables(formulas);
        self.timeless.extend(&used);
        let Some(variable) = used
            .into_iter()
            .find(|variable| !self.parameter_variables.contains(variable) && !allowed.contains(variable))
        else {
            return Ok(());
        };
        Err(item
            .error(format!("this value depends on `{}`, but may depend on {description} only", self.name_of(variable)))
            .help("take it out of the formula"))
    }

    pub(super) fn evaluate(&mut self, scope: Scope, item: &Item, syntax: &Syntax) -> Result<Quantity> {
        self.effort += 1;
        if self.depth >= MAX_DEPTH || self.effort > MAX_EFFORT {
            let message = format!("the formulas pass the limit of {MAX_DEPTH} nested levels or {MAX_EFFORT} terms");
            return Err(item
                .error(message)
                .help("define parameters before their use, and call fewer functions within functions"));
        }
        self.depth += 1;
        let result = match &syntax.form {
            Form::Number(value) => literal(*value),
            Form::Name(name) => self.look_up(scope, item, name, &syntax.span)?,
            Form::Neg(inner) => {
                self.evaluate(scope, item, inner).map(|inner| Quantity { formula: -inner.formula, ..inner })?
            }
            Form::Call(name, arguments) => {
                let arguments = arguments
                    .iter()
                    .map(|argument| self.evaluate(scope, item, argument))
                    .collect::<Result<Vec<_>>>()?;
                match built_in(name, &arguments) {
                    Some(result) => result.map_err(|problem| explained(item, Some(&syntax.span), problem))?,
                    None => self.call(scope, item, name, &arguments, &syntax.span)?,
                }
            }
            Form::Chain(first, rest) => {
                let mut left = self.evaluate(scope, item, first)?;
                for (operator, operand) in rest {
                    let right = self.evaluate(scope, item, operand)?;
                    left = operate(*operator, left, right)
                        .map_err(|problem| explained(item, Some(&operand.span), problem))?;
                }
                left
            }
        };
        self.depth -= 1;
        Ok(result)
    }
}

type Outcome = std::result::Result<Quantity, (String, &'static str)>;

fn literal(value: f64) -> Quantity {
    let is_pi = [PI, TAU].iter().any(|pi| (value / pi - 1.0).abs() < 1e-3);
    Quantity { cycles: if is_pi { Cycles::Pi } else { Cycles::None }, ..Quantity::new(Expr::number(value), None) }
}

/// Combines two values of one dimension.
pub(super) fn alike(a: Quantity, b: Quantity, combine: impl FnOnce(Expr, Expr) -> Expr) -> Outcome {
    let is_stated = [a, b].iter().any(|side| side.is_stated && side.dimension.is_some());
    let angular = [a, b].into_iter().filter_map(|side| side.dimension).find(|dimension| dimension.radians() == 1);
    let dimension = match a.dimension.zip(b.dimension).filter(|(a, b)| !a.matches(*b)) {
        Some((expected, found)) if is_stated => return Err(wrong_unit(found, expected)),
        Some(_) => None,
        None => angular.or(a.dimension).or(b.dimension),
    };
    let power = if angular.is_some() { 0 } else { a.cycle_power().max(b.cycle_power()) };
    let formula = combine(a.fit(dimension)?, b.fit(dimension)?);
    Ok(Quantity {
        formula,
        dimension,
        is_stated,
        cycles: if power == 0 { Cycles::None } else { Cycles::Within(power) },
    })
}

fn operate(operator: Operator, a: Quantity, b: Quantity) -> Outcome {
    let truth = |holds: Expr| Quantity::new(holds, None);
    let (one, zero) = (Expr::ONE, Expr::ZERO);
    let compare = |combine: &dyn Fn(Expr, Expr) -> Expr| alike(a, b, combine).map(|result| truth(result.formula));
    match operator {
        Operator::Add => alike(a, b, |a, b| a + b),
        Operator::Sub => alike(a, b, |a, b| a - b),
        Operator::Mul | Operator::Div => {
            let sign = if operator == Operator::Mul { 1 } else { -1 };
            let is_speed_ratio =
                |a: Quantity, b: Quantity| a.dimension == Some(units::ANGULAR_SPEED) && b.cycles == Cycles::Bare;
            if sign < 0 && (is_speed_ratio(a, b) || is_speed_ratio(b, a)) {
                return alike(a, b, |a, b| a / b).map(|ratio| Quantity::stated(ratio.formula, units::NUMBER));
            }
            let power = a.cycle_power().saturating_add(b.cycle_power().saturating_mul(sign));
            let cycles = match ([a.cycles, b.cycles].contains(&Cycles::Pi), power) {
                (true, _) => Cycles::Pi,
                (false, 0) => Cycles::None,
                (false, power) => Cycles::Within(power),
            };
            let formula = if sign == 1 { a.formula * b.formula } else { a.formula / b.formula };
            Ok(Quantity {
                formula,
                dimension: a.dimension.zip(b.dimension).map(|(a, b)| a * b.power(sign)),
                is_stated: a.is_stated || b.is_stated,
                cycles,
            })
        }
        Operator::Power => {
            let exponent = b.fit(Some(units::NUMBER))?;
            let dimension = a.dimension.zip(exponent.as_number()).and_then(|(base, exponent)| base.to_the(exponent));
            Ok(Quantity {
                is_stated: a.is_stated,
                ..Quantity::new(a.formula.combine(Binary::Power, exponent), dimension)
            })
        }
        Operator::Less => compare(&|a, b| (b - a).if_positive(one, zero)),
        Operator::Greater => compare(&|a, b| (a - b).if_positive(one, zero)),
        Operator::LessOrEqual => compare(&|a, b| (a - b).if_positive(zero, one)),
        Operator::GreaterOrEqual => compare(&|a, b| (b - a).if_positive(zero, one)),
        Operator::And => Ok(truth(a.formula.if_positive(b.formula.if_positive(one, zero), zero))),
        Operator::Or => Ok(truth(a.formula.if_positive(one, b.formula.if_positive(one, zero)))),
    }
}

/// `None` if no built-in function has this name.
fn built_in(name: &str, arguments: &[Quantity]) -> Option<Outcome> {
    let smooth = Unary::NAMED.iter().find(|named| named.0 == name).map(|named| named.1);
    let count = smooth.map(|_| 1).or_else(|| PIECEWISE.iter().find(|named| named.0 == name).map(|named| named.1))?;
    let (one, zero) = (Expr::ONE, Expr::ZERO);
    Some(match (smooth, name, arguments) {
        (Some(Unary::Sqrt), _, [x]) => operate(Operator::Power, *x, literal(0.5)),
        (Some(function @ (Unary::Sin | Unary::Cos | Unary::Tan)), _, [x]) => {
            x.fit(Some(units::ANGLE)).map(|x| Quantity::new(x.apply(function), units::NUMBER))
        }
        (Some(function), _, [x]) => {
            let result =
                if matches!(function, Unary::Asin | Unary::Acos | Unary::Atan) { units::ANGLE } else { units::NUMBER };
            x.fit(Some(units::NUMBER)).map(|x| Quantity::new(x.apply(function), result))
        }
        (_, "abs", [x]) => Ok(Quantity { formula: x.formula.abs(), ..*x }),
        (_, "sign", [x]) => Ok(Quantity::new(x.formula.sign(), None)),
        (_, "step", [x]) => Ok(Quantity::new((-x.formula).if_positive(zero, one), None)),
        (_, "min", [a, b]) => alike(*a, *b, Expr::smaller),
        (_, "max", [a, b]) => alike(*a, *b, Expr::larger),
        (_, "atan2", [y, x]) => {
            alike(*y, *x, |y, x| y.combine(Binary::Atan2, x)).map(|angle| Quantity::new(angle.formula, units::ANGLE))
        }
        (_, "if", [condition, a, b]) => alike(*a, *b, |a, b| condition.formula.if_positive(a, b)),
        (_, "clamp", [x, lower, upper]) => {
            alike(*x, *lower, Expr::larger).and_then(|x| alike(x, *upper, Expr::smaller))
        }
        _ => Err((
            format!("`{name}` takes {count} argument(s), not {}", arguments.len()),
            "separate arguments by commas, and write decimals with a point",
        )),
    })
}
