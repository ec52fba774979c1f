//! Terms as text, as LaTeX, and in other programs' languages.

mod identifiers;
mod infix;
mod latex;

pub use identifiers::Identifiers;
pub use infix::{Language, Printer};
pub use latex::{latex, latex_name, latex_text};

use crate::algebra::Rational;

/// The number in decimals, if it has a finite form that reads better than a fraction.
fn decimal(number: Rational) -> Option<String> {
    let is_finite = 10_i128.pow(30) % number.denom() == 0;
    let is_long = number.numer().unsigned_abs() > 1_000_000_000 || *number.denom() > 1_000_000_000;
    let value = crate::algebra::to_f64(number);
    (is_long || (is_finite && ![1, 2, 4, 8, 16].contains(number.denom()))).then(|| float(value))
}

fn float(value: f64) -> String {
    if (1e-4..1e9).contains(&value.abs()) || value == 0.0 { format!("{value:?}") } else { format!("{value:e}") }
}
