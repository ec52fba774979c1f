//! Units and dimensions.

use kreisel_symbolic::syntax::number_length;
use std::f64::consts::{PI, TAU};
use std::fmt;
use std::ops::{Div, Mul};

/// Powers of metre, kilogram and second, and of the radian, which is shown but does not have to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dimension([i8; 4]);

pub(crate) const NUMBER: Dimension = Dimension([0, 0, 0, 0]);
pub(crate) const LENGTH: Dimension = Dimension([1, 0, 0, 0]);
pub(crate) const MASS: Dimension = Dimension([0, 1, 0, 0]);
pub(crate) const TIME: Dimension = Dimension([0, 0, 1, 0]);
pub(crate) const ANGLE: Dimension = Dimension([0, 0, 0, 1]);
pub(crate) const ANGULAR_SPEED: Dimension = Dimension([0, 0, -1, 1]);
pub(crate) const FREQUENCY: Dimension = Dimension([0, 0, -1, 0]);
pub(crate) const SPEED: Dimension = Dimension([1, 0, -1, 0]);
pub(crate) const ACCELERATION: Dimension = Dimension([1, 0, -2, 0]);
pub(crate) const FORCE: Dimension = Dimension([1, 1, -2, 0]);
pub(crate) const TORQUE: Dimension = Dimension([2, 1, -2, 0]);
pub(crate) const PRESSURE: Dimension = Dimension([-1, 1, -2, 0]);
pub(crate) const INERTIA: Dimension = Dimension([2, 1, 0, 0]);

impl Dimension {
    pub fn matches(self, other: Self) -> bool {
        self.0[..3] == other.0[..3]
    }

    pub fn radians(self) -> i8 {
        self.0[3]
    }

    /// `None` where the powers would not be whole.
    pub fn to_the(self, exponent: f64) -> Option<Self> {
        let powers = self.0.map(|power| f64::from(power) * exponent);
        powers[..3].iter().all(|power| power.fract() == 0.0).then(|| Self(powers.map(|power| power as i8)))
    }

    pub fn power(self, exponent: i8) -> Self {
        Self(self.0.map(|power| power.saturating_mul(exponent)))
    }
}

impl Mul for Dimension {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i].saturating_add(other.0[i])))
    }
}

impl Div for Dimension {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        self.mul(other.power(-1))
    }
}

impl fmt::Display for Dimension {
    /// The SI unit; empty for a pure number.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [m, kg, s, rad] = self.0.map(i32::from);
        let newtons = i32::from(kg == 1 && (s <= -2 || (s == -1 && (m == 0 || rad < 0))));
        let rad = if m != 0 || kg != 0 { rad.min(0) } else { rad };
        let powers = [("N", newtons), ("kg", kg - newtons), ("m", m - newtons), ("rad", rad), ("s", s + 2 * newtons)];
        let side = |sign: i32| -> Vec<String> {
            let shown = powers.iter().filter(|(_, power)| power * sign > 0);
            shown
                .map(
                    |(unit, power)| {
                        if power.abs() == 1 { (*unit).to_owned() } else { format!("{unit}^{}", power.abs()) }
                    },
                )
                .collect()
        };
        let (above, below) = (side(1).join(" "), side(-1));
        match (above.as_str(), below.len()) {
            (above, 0) => f.write_str(above),
            (above, 1) => write!(f, "{}/{}", if above.is_empty() { "1" } else { above }, below[0]),
            (above, _) => write!(f, "{}/({})", if above.is_empty() { "1" } else { above }, below.join(" ")),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    /// The size in SI units and radians.
    pub factor: f64,
    pub dimension: Dimension,
    /// Whether it counts cycles, which an angular speed takes as revolutions.
    pub is_hertz: bool,
}

const POUND: f64 = 0.453_592_37;
const STANDARD_GRAVITY: f64 = 9.806_65;

/// Name, size, dimension, and whether it takes SI prefixes.
const UNITS: [(&str, f64, Dimension, bool); 31] = [
    ("m", 1.0, LENGTH, true),
    ("in", 0.0254, LENGTH, false),
    ("ft", 0.3048, LENGTH, false),
    ("g", 1e-3, MASS, true),
    ("t", 1e3, MASS, false),
    ("lb", POUND, MASS, false),
    ("s", 1.0, TIME, true),
    ("min", 60.0, TIME, false),
    ("h", 3600.0, TIME, false),
    ("rad", 1.0, ANGLE, true),
    ("deg", PI / 180.0, ANGLE, false),
    ("°", PI / 180.0, ANGLE, false),
    ("rev", TAU, ANGLE, false),
    ("rpm", TAU / 60.0, ANGULAR_SPEED, false),
    ("Hz", 1.0, FREQUENCY, true),
    ("mph", 0.44704, SPEED, false),
    ("N", 1.0, FORCE, true),
    ("lbf", POUND * STANDARD_GRAVITY, FORCE, false),
    ("Nm", 1.0, TORQUE, true),
    ("Nmm", 1e-3, TORQUE, false),
    ("Ns", 1.0, Dimension([1, 1, -1, 0]), true),
    ("Nms", 1.0, Dimension([2, 1, -1, 0]), true),
    ("J", 1.0, TORQUE, true),
    ("W", 1.0, Dimension([2, 1, -3, 0]), true),
    ("Pa", 1.0, PRESSURE, true),
    ("bar", 1e5, PRESSURE, true),
    ("psi", POUND * STANDARD_GRAVITY / (0.0254 * 0.0254), PRESSURE, false),
    ("l", 1e-3, Dimension([3, 0, 0, 0]), true),
    ("%", 0.01, NUMBER, false),
    ("1", 1.0, NUMBER, false),
    ("-", 1.0, NUMBER, false),
];

const PREFIXES: [(char, f64); 10] = [
    ('G', 1e9),
    ('M', 1e6),
    ('k', 1e3),
    ('d', 0.1),
    ('c', 0.01),
    ('m', 1e-3),
    ('u', 1e-6),
    ('µ', 1e-6),
    ('μ', 1e-6),
    ('n', 1e-9),
];

/// Names to suggest for a misspelt unit.
pub(crate) fn common_units() -> impl Iterator<Item = &'static str> {
    ["kg", "mm", "cm", "km", "ms", "kN", "MPa", "GPa", "kHz", "kW"].into_iter().chain(UNITS.iter().map(|unit| unit.0))
}

impl Unit {
    const ONE: Self = Self { factor: 1.0, dimension: NUMBER, is_hertz: false };

    /// Parses such as `N m s/rad` or `kg/(m s^2)`. The error is the word that is no unit.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut sides = text.split('/');
        let mut unit = Self::product(sides.next().unwrap_or_default())?;
        for side in sides {
            let side = side.trim();
            let bracketed = side.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
            // In `N/m s`, nobody can tell on which side the second stands.
            if side.is_empty() || (bracketed.is_none() && words(side).count() > 1) {
                return Err(format!("/{side}"));
            }
            unit = unit.times(Self::product(bracketed.unwrap_or(side))?, -1);
        }
        unit.is_in_range().then_some(()).ok_or(text.trim())?;
        // Engine speeds are written in 1/min.
        Ok(Self { is_hertz: unit.is_hertz || (unit.dimension == FREQUENCY && text.contains("min")), ..unit })
    }

    fn product(text: &str) -> Result<Self, String> {
        words(text).try_fold(Self::ONE, |unit, word| {
            let spelt = word.replace('²', "^2").replace('³', "^3").replace('⁴', "^4");
            let (name, power) = spelt
                .split_once('^')
                .map_or(Some((spelt.as_str(), 1)), |(name, power)| Some((name, power.parse().ok()?)))
                .ok_or(word)?;
            Ok(Some(unit.times(Self::named(name).ok_or(word)?, power)).filter(Self::is_in_range).ok_or(word)?)
        })
    }

    /// Past this, the factor would lose its digits and the powers would stop counting.
    fn is_in_range(&self) -> bool {
        (1e-100..1e100).contains(&self.factor) && self.dimension.0.iter().all(|power| power.unsigned_abs() < 64)
    }

    fn named(name: &str) -> Option<Self> {
        let find = |name: &str, prefix: Option<f64>| {
            let &(name, factor, dimension, _) =
                UNITS.iter().find(|unit| unit.0 == name && (unit.3 || prefix.is_none()))?;
            Some(Self { factor: factor * prefix.unwrap_or(1.0), dimension, is_hertz: name == "Hz" })
        };
        find(name, None)
            .or_else(|| PREFIXES.iter().find_map(|&(prefix, factor)| find(name.strip_prefix(prefix)?, Some(factor))))
    }

    fn times(self, other: Self, power: i8) -> Self {
        Self {
            factor: self.factor * other.factor.powi(power.into()),
            dimension: self.dimension * other.dimension.power(power),
            is_hertz: self.is_hertz || (other.is_hertz && power == 1),
        }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || matches!(c, '*' | '·')).filter(|word| !word.is_empty())
}

/// Splits a text of the form "number unit". A formula never has that form, since it has an operator there.
pub(crate) fn split_quantity(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let digits = text.trim_start_matches(['-', '+', '−']);
    let (number, rest) = text.split_at(text.len() - digits.len() + number_length(digits));
    let unit = rest.trim_start();
    let starts_unit = unit.starts_with(|c: char| c.is_alphabetic() || matches!(c, '°' | '%'))
        || (unit.starts_with("1/") && unit.len() < rest.len());
    let is_logic = unit.starts_with("and ") || unit.starts_with("or ");
    Some((kreisel_formats::text::number(number)?, unit)).filter(|_| starts_unit && !is_logic)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_are_converted_to_si() {
        for (text, value, unit) in [
            ("144 km/h", 40.0, "m/s"),
            ("60 rpm", TAU, "rad/s"),
            ("210GPa", 2.1e11, "N/m^2"),
            ("-7.85 g/cm³", -7850.0, "kg/m^3"),
            ("2 kN·m·s/rad", 2e3, "N m s/rad"),
            ("5 kg*mm^2", 5e-6, "kg m^2"),
            ("3 N s/mm", 3e3, "N s/m"),
            ("1.0D+03 1/min", 1e3 / 60.0, "1/s"),
            ("90°", PI / 2.0, "rad"),
        ] {
            let (number, written) = split_quantity(text).unwrap();
            let parsed = Unit::parse(written).unwrap();
            assert!((number * parsed.factor / value - 1.0).abs() < 1e-15, "{text}");
            assert_eq!(parsed.dimension.to_string(), unit);
        }
    }

    #[test]
    fn formulas_and_doubtful_units_are_no_quantities() {
        assert_eq!(["2*m", "1e3", "2 - m", "m"].map(split_quantity), [None; 4]);
        assert_eq!(["kgg", "N/m s"].map(|text| Unit::parse(text).unwrap_err()), ["kgg", "/m s"]);
        for text in ["mm^120", "m^100 m^100 m^-100", "nm^9/Gm^9", &"% ".repeat(200)] {
            assert!(Unit::parse(text).is_err(), "{text}");
        }
    }
}
