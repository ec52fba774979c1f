//! Spring and damper laws: a value, a curve, or a spring constant from the dimensions of the spring.
//! The constants are those of Eberhard's *Maschinendynamik* tables; loads act at a point.

use super::Reader;
use super::checks::Rule;
use super::formula::{Quantity, Scope};
use super::names::Function;
use crate::Result;
use crate::file::document::Item;
use crate::file::keys;
use crate::file::units::{Dimension, FORCE, LENGTH, NUMBER, PRESSURE, TORQUE};
use kreisel_multibody::Law;
use kreisel_symbolic::{Expr, Scalar};
use std::f64::consts::PI;

/// The dimensions of a law's argument and of its force.
pub(super) type Dimensions = [Option<Dimension>; 2];

pub(super) fn ratio([argument, force]: Dimensions) -> Option<Dimension> {
    Some(force? / argument?)
}

impl Reader<'_> {
    pub(super) fn damping(&mut self, scope: Scope, item: &Item, dimensions: Dimensions) -> Result<Law> {
        if item.is_table() {
            item.check(&keys::CURVE)?;
        }
        self.law(scope, item, dimensions)
    }

    pub(super) fn law(&mut self, scope: Scope, item: &Item, dimensions: Dimensions) -> Result<Law> {
        let Some(name) = item.get("curve") else {
            return self.stiffness(scope, item, ratio(dimensions)).map(Law::Linear);
        };
        item.check(&keys::CURVE)?;
        let Function::Table((table, own)) = self.find(scope, name, "table", &self.functions)? else {
            return Err(name
                .error("this is a function, not a table")
                .help("call it in the element's `tension` or `value`"));
        };
        for (own, expected) in own.iter().zip(dimensions) {
            Quantity::stated(Expr::ZERO, *own)
                .fit(expected)
                .map_err(|(message, remedy)| name.error(message).help(remedy))?;
        }
        Ok(Law::Curve(table.clone()))
    }

    pub(super) fn stiffness(&mut self, scope: Scope, item: &Item, expected: Option<Dimension>) -> Result<Expr> {
        if !item.is_table() {
            return self.value(scope, item, expected);
        }
        item.check(&keys::STIFFNESS)?;
        let (kind, entry) = item.one_of(&keys::STIFFNESS.keys.iter().map(|key| key.name).collect::<Vec<_>>())?;
        let stiffness = match kind {
            "curve" => return Err(entry.key_error("only a linear spring can stand here").help("give a value")),
            "series" | "parallel" => {
                let springs = entry
                    .list()?
                    .iter()
                    .map(|spring| self.stiffness(scope, spring, expected))
                    .collect::<Result<Vec<_>>>()?;
                let combined =
                    springs.into_iter().reduce(|a, b| if kind == "series" { a * b / (a + b) } else { a + b });
                return combined.ok_or_else(|| entry.expected("a list of springs"));
            }
            "torsion_bar" => Quantity::stated(self.spring_constant(scope, kind, entry)?, TORQUE),
            _ => Quantity::stated(self.spring_constant(scope, kind, entry)?, FORCE / LENGTH),
        };
        stiffness.fit(expected).map_err(|(message, _)| {
            entry.error(message).help("choose a spring that deflects the way this element does")
        })
    }

    fn spring_constant(&mut self, scope: Scope, kind: &str, item: &Item) -> Result<Expr> {
        let about = keys::STIFFNESS.keys.iter().find(|key| key.name == kind).map_or("", |key| key.about);
        if let Some((name, entry)) =
            item.table()?.iter().find(|(name, _)| !about.split(", ").any(|key| key.eq_ignore_ascii_case(name)))
        {
            return Err(entry.key_error(format!("unknown key `{name}`")).suggest(name, about.split(", ")));
        }
        let support = |choices: &'static [&'static str]| {
            Ok::<_, crate::Error>(choices[item.require("support")?.choice(choices)?])
        };
        let poisson = if kind.ends_with("plate") {
            self.ruled(scope, item, "poissons_ratio", NUMBER, Rule::NotNegative)?
        } else {
            Expr::ZERO
        };
        if kind.ends_with("plate") {
            self.check(item, &[poisson, Expr::number(0.5)], Rule::Ordered("Poisson's ratio is too large"))?;
        }
        let mut size = |key: &str, dimension: Dimension| self.ruled(scope, item, key, dimension, Rule::Positive);
        let cube = |x: Expr| x * x * x;
        let (stiffness, load_within) = match kind {
            "coil" => {
                let wire = size("wire_diameter", LENGTH)?;
                (
                    size("shear_modulus", PRESSURE)? * cube(wire) * wire
                        / (size("turns", NUMBER)? * cube(size("coil_diameter", LENGTH)?) * 8.0),
                    None,
                )
            }
            "bar" => {
                (size("youngs_modulus", PRESSURE)? * size("area", LENGTH.power(2))? / size("length", LENGTH)?, None)
            }
            "torsion_bar" => (
                size("shear_modulus", PRESSURE)? * size("torsion_constant", LENGTH.power(4))? / size("length", LENGTH)?,
                None,
            ),
            "shear_block" => {
                (size("shear_modulus", PRESSURE)? * size("area", LENGTH.power(2))? / size("height", LENGTH)?, None)
            }
            "string" => {
                let length = size("length", LENGTH)?;
                let a = if item.get("load_at").is_some() { size("load_at", LENGTH)? } else { length / 2.0 };
                (size("tension", FORCE)? * length / (a * (length - a)), Some(length - a))
            }
            "beam" => {
                let (bending, length) = (
                    size("youngs_modulus", PRESSURE)? * size("second_moment", LENGTH.power(4))?,
                    size("length", LENGTH)?,
                );
                let support = support(keys::SUPPORTS)?;
                if matches!(support, "cantilever" | "guided") {
                    item.forbid(&["load_at"], "where the load is at the end")?;
                }
                let a = if item.get("load_at").is_some() || support == "overhanging" {
                    size("load_at", LENGTH)?
                } else {
                    length / 2.0
                };
                let b = length - a;
                match support {
                    "cantilever" => (bending * 3.0 / cube(length), None),
                    "guided" => (bending * 12.0 / cube(length), None),
                    "pinned" => (bending * 3.0 * length / (a * a * b * b), Some(b)),
                    "clamped" => (bending * 3.0 * cube(length / (a * b)), Some(b)),
                    _ => (bending * 3.0 / (a * b * b), Some(-b)),
                }
            }
            _ => {
                let bending = size("youngs_modulus", PRESSURE)? * cube(size("thickness", LENGTH)?)
                    / ((Expr::ONE - poisson * poisson) * 12.0);
                let (factor, width) = match (kind, support(&["pinned", "clamped"])?) {
                    ("circular_plate", "pinned") => ((poisson + 1.0) / (poisson + 3.0) * (64.0 * PI), "diameter"),
                    ("circular_plate", _) => (Expr::number(64.0 * PI), "diameter"),
                    (_, "pinned") => (Expr::number(86.21), "edge"),
                    _ => (Expr::number(178.6), "edge"),
                };
                let width = size(width, LENGTH)?;
                (factor * bending / (width * width), None)
            }
        };
        if let Some(margin) = load_within {
            self.check(
                item,
                &[Expr::ZERO, margin],
                Rule::Ordered("`load_at` is on the wrong side of the support at `length`"),
            )?;
        }
        self.check(item, &[stiffness], Rule::Finite)?;
        Ok(stiffness)
    }
}
