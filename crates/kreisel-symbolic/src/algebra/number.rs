//! The exact number that a floating-point literal stands for.

use num_traits::{CheckedMul, Signed};
use std::f64::consts::PI;

pub type Rational = num_rational::Ratio<i128>;

pub(crate) fn to_f64(number: Rational) -> f64 {
    // Large powers of ten are no exact floating-point numbers, so a decimal goes through its digits.
    let places = (0..=38).find(|&places| 10_i128.pow(places) % number.denom() == 0).filter(|&places| places > 15);
    let digits = places.and_then(|places| {
        Some(format!("{}e-{places}", number.numer().checked_mul(&(10_i128.pow(places) / number.denom()))?))
    });
    digits.and_then(|digits| digits.parse().ok()).unwrap_or(*number.numer() as f64 / *number.denom() as f64)
}

/// A rational and whether π multiplies it, if `value` is a short decimal, a simple fraction, or such
/// a multiple of π, up to the rounding of a unit's conversion.
pub(crate) fn recognise(value: f64) -> Option<(Rational, bool)> {
    let simple = |value: f64| {
        fraction(value).or_else(|| decimal(&format!("{value:.11e}")).filter(|&exact| is_close(exact, value)))
    };
    let in_degrees = || {
        Some(
            decimal(&format!("{:.6e}", value.to_degrees())).filter(|&exact| is_close(exact, value.to_degrees()))? / 180,
        )
    };
    simple(value).map(|exact| (exact, false)).or_else(|| Some((fraction(value / PI).or_else(in_degrees)?, true)))
}

/// Any other literal is taken with all its digits.
pub(crate) fn literal(value: f64) -> Option<(Rational, bool)> {
    recognise(value).or_else(|| Some((decimal(&format!("{value:e}"))?, false)))
}

fn is_close(exact: Rational, value: f64) -> bool {
    (to_f64(exact) - value).abs() <= 3.0 * f64::EPSILON * value.abs()
}

fn fraction(value: f64) -> Option<Rational> {
    let mut denominators = (1..=360_i32).filter(|_| value.abs() < 1e4);
    let denominator = denominators
        .find(|&d| ((value * f64::from(d)).round() / f64::from(d) - value).abs() <= 3.0 * f64::EPSILON * value.abs())?;
    Some(Rational::new((value * f64::from(denominator)).round() as i128, denominator.into()))
}

/// From scientific notation.
fn decimal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = text.split_once('e')?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let exponent = exponent.parse::<i32>().ok()? - fraction.len() as i32;
    let scale = Rational::from(10_i128.checked_pow(exponent.unsigned_abs())?);
    Rational::from(format!("{whole}{fraction}").parse::<i128>().ok()?).checked_mul(&if exponent < 0 {
        scale.recip()
    } else {
        scale
    })
}

pub(crate) fn exact_root(number: Rational) -> Option<Rational> {
    let root = |n: i128| Some(n.isqrt()).filter(|root| root * root == n);
    if number.is_negative() { None } else { Some(Rational::new(root(*number.numer())?, root(*number.denom())?)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_are_read_as_they_were_meant() {
        for (value, numerator, denominator, has_pi) in [
            (9.81, 981, 100, false),
            (0.1 * 1e-3, 1, 10_000, false),
            (1.0 / 3.0, 1, 3, false),
            (20.0 * (PI / 180.0), 1, 9, true),
            (2.1e11, 210_000_000_000, 1, false),
        ] {
            assert_eq!(recognise(value), Some((Rational::new(numerator, denominator), has_pi)));
        }
        assert_eq!(literal(1e-30).map(|exact| to_f64(exact.0)), Some(1e-30));
        assert_eq!((recognise(2_f64.sqrt()), literal(1e300)), (None, None));
    }
}
