//! The laws of a sliding contact's pressure and friction, each as a formula with its two variables.

use crate::Result;
use crate::file::document::Item;
use crate::file::sliding_keys::FRICTION_MAP;
use crate::file::units::{Dimension, LENGTH, NUMBER, PRESSURE, SPEED};
use crate::read::checks::Rule;
use crate::read::formula::{Quantity, Scope};
use crate::read::{Reader, or_zero};
use kreisel_friction::Normal;
use kreisel_symbolic::{Expr, FREE, Interpolation, Outside, Scalar, Table, Tape, variables};
use std::sync::Arc;

const MAX_KNOTS: usize = 100;

/// No warning can tell that one point of a contact has left a table.
fn check_tables(item: &Item, law: Expr) -> Result<()> {
    match Tape::new(&[], &variables(&[law]), &[law]).used_tables().find(|table| table.warns_outside) {
        Some(table) => Err(item
            .error(format!("the table `{}` does not say how it goes on beyond its ends", table.name))
            .help("give it `outside = \"hold\"` or `\"linear\"`")),
        None => Ok(()),
    }
}

impl Reader<'_> {
    pub(super) fn pressure_law(&mut self, scope: Scope, item: &Item, normal: Normal) -> Result<(Expr, [Expr; 2])> {
        let [compression, rate] = [(); 2].map(|()| Expr::variable());
        match normal {
            Normal::Multipliers => item.forbid(&["stiffness", "damping", "pressure"], "with multipliers")?,
            _ => Self::needs_any(item, &["stiffness", "pressure"])?,
        }
        let locals =
            [("compression", Quantity::new(compression, LENGTH)), ("compression_dot", Quantity::new(rate, SPEED))];
        let law = self.not_negative(scope, item, "stiffness", PRESSURE / LENGTH)? * compression
            + self.not_negative(scope, item, "damping", PRESSURE / SPEED)? * rate
            + or_zero(self.optional(Scope { locals: &locals, ..scope }, item, "pressure", PRESSURE)?);
        check_tables(item, law).map(|()| (law, [compression, rate]))
    }

    pub(super) fn friction_law(&mut self, scope: Scope, item: &Item) -> Result<(Expr, [Expr; 2])> {
        let [speed, pressure] = [(); 2].map(|()| Expr::variable());
        if item.is_table() {
            return Ok((self.friction_map(scope, item, [speed, pressure])?, [speed, pressure]));
        }
        let locals = [("sliding_speed", Quantity::new(speed, SPEED)), ("pressure", Quantity::new(pressure, PRESSURE))];
        let law = self.value(Scope { locals: &locals, ..scope }, item, NUMBER)?;
        if self.is_constant(law) {
            self.check(item, &[law], Rule::NotNegative)?;
        }
        check_tables(item, law).map(|()| (law, [speed, pressure]))
    }

    fn magnitudes(&mut self, scope: Scope, item: &Item, dimension: Dimension) -> Result<Vec<f64>> {
        item.list()?.iter().map(|entry| self.magnitude(scope, entry, dimension)).collect()
    }

    /// Linear in both directions, and constant beyond its ends.
    fn friction_map(&mut self, scope: Scope, item: &Item, [speed, pressure]: [Expr; 2]) -> Result<Expr> {
        item.check(&FRICTION_MAP)?;
        let mut knots = |key: &str, dimension| {
            let (list, wrong) = (item.require(key)?, format!("this needs from 2 to {MAX_KNOTS} rising values"));
            let knots = self.magnitudes(scope, list, dimension)?;
            let is_sound = (2..=MAX_KNOTS).contains(&knots.len()) && knots.is_sorted_by(|a, b| a < b);
            is_sound
                .then_some(knots)
                .ok_or_else(|| list.error(wrong).help("for a curve in one variable, use a formula with a table"))
        };
        let (speeds, pressures, rows) =
            (knots("sliding_speeds", SPEED)?, knots("pressures", PRESSURE)?, item.require("values")?);
        if rows.list()?.len() != pressures.len() {
            return Err(rows.expected(&format!("a row for each of the {} pressures", pressures.len())));
        }
        let through = |x: &[f64], y: &[f64], at: Expr| {
            let table = Table::new(item.path.to_string(), x.to_vec(), y, Interpolation::Linear, Some(Outside::Hold));
            at.look_up(&Arc::new(table), 0, Expr::number(FREE))
        };
        let mut sum = Expr::ZERO;
        for (own, row) in rows.list()?.iter().enumerate() {
            let values = self.magnitudes(scope, row, NUMBER)?;
            if values.len() != speeds.len() {
                return Err(row.expected(&format!("a value for each of the {} speeds", speeds.len())));
            }
            let share: Vec<f64> = (0..pressures.len()).map(|k| f64::from(k == own)).collect();
            sum += through(&speeds, &values, speed) * through(&pressures, &share, pressure);
        }
        Ok(sum)
    }
}
