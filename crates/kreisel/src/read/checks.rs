//! Conditions on values. One on parameters is checked again whenever they change.

use super::Reader;
use crate::file::document::{Item, Value};
use crate::{Error, Result};
use kreisel_multibody::Mat3;
use kreisel_numerics::{dot, largest};
use kreisel_report::figure;
use kreisel_symbolic::Expr;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub(super) enum Rule {
    Finite,
    Positive,
    NotNegative,
    AtLeastOne,
    /// The first value is no larger than the second; the text says what they are.
    Ordered(&'static str),
    Direction,
    UnitQuaternion,
    Orthogonal,
    Symmetric,
    /// A tensor about the centre of mass. A URDF gets only a warning for a negative principal moment.
    Inertia {
        is_lenient: bool,
    },
    /// An initial value, and what the prescribed motion gives.
    AsPrescribed,
}

enum Verdict {
    Fine,
    Warning(String, &'static str),
    Error(String, &'static str),
}

#[derive(Default)]
pub(crate) struct Checks(Vec<(Item, Range<usize>, Rule)>);

impl Checks {
    /// Like [`Self::run`] where some constants are not known (NaN). A rotation must hold for `arbitrary` values of those.
    pub fn run_where_known(&self, constants: &[f64], arbitrary: &[f64]) -> Result<Vec<String>> {
        let is_checked = |(_, range, rule): &&(Item, Range<usize>, Rule)| {
            let values = &constants[range.clone()];
            values.iter().all(|value| !value.is_nan())
                || (matches!(rule, Rule::Orthogonal) && arbitrary[range.clone()].iter().all(|value| value.is_finite()))
        };
        Self(self.0.iter().filter(is_checked).cloned().collect()).run(arbitrary)
    }

    /// For constants that were fine `before`.
    pub fn run_where_changed(&self, before: &[f64], now: &[f64]) -> Result<()> {
        let mut changed = self.0.iter().filter(|(_, range, _)| before[range.clone()] != now[range.clone()]);
        changed.try_for_each(|(item, range, rule)| rule.judge(&now[range.clone()]).at(item).map(drop))
    }

    /// Returns the warnings.
    pub fn run(&self, constants: &[f64]) -> Result<Vec<String>> {
        let verdicts = self.0.iter().map(|(item, range, rule)| rule.judge(&constants[range.clone()]).at(item));
        verdicts.filter_map(Result::transpose).map(|warning| Ok(warning?.to_string())).collect()
    }
}

impl Reader<'_> {
    pub(super) fn check(&mut self, item: &Item, values: &[Expr], rule: Rule) -> Result<()> {
        if let Some(numbers) = values.iter().map(|value| value.as_number()).collect::<Option<Vec<_>>>()
            && rule.judge(&numbers).at(item)?.is_none()
        {
            return Ok(());
        }
        let range = self.keep(values.iter().copied());
        self.checks.0.push((Item::new(Value::Flag(true), &item.path, item.location.clone()), range, rule));
        Ok(())
    }
}

impl Verdict {
    fn at(self, item: &Item) -> Result<Option<Error>> {
        match self {
            Self::Fine => Ok(None),
            Self::Warning(message, remedy) => Ok(Some(item.error(message).help(remedy))),
            Self::Error(message, remedy) => Err(item.error(message).help(remedy)),
        }
    }
}

/// The message is made only if it is needed, so values that are fine cost no allocation.
macro_rules! refuse {
    ($is_wrong:expr, $message:expr, $remedy:expr $(,)?) => {
        if $is_wrong { Verdict::Error($message, $remedy) } else { Verdict::Fine }
    };
}

impl Rule {
    fn judge(self, values: &[f64]) -> Verdict {
        let (first, size) = (values[0], largest(values.iter().copied()));
        let matrix = || Mat3::from_fn(|i, j| values[3 * i + j]);
        let shown = |value: f64| figure(value, 6);
        match self {
            _ if !size.is_finite() => Verdict::Error(
                "this gives no finite number".to_owned(),
                "look for a division by zero, or a root or logarithm of a negative value",
            ),
            Self::Finite => Verdict::Fine,
            Self::Positive => refuse!(
                first <= 0.0,
                format!("the value is {}, but must be positive", shown(first)),
                "give a value above zero",
            ),
            Self::NotNegative => refuse!(
                first < 0.0,
                format!("the value is {}, but must not be negative", shown(first)),
                "give zero or more",
            ),
            Self::AtLeastOne => {
                refuse!(first < 1.0, format!("the value is {}, but must be at least 1", shown(first)), "give 1 or more")
            }
            Self::Ordered(what) => refuse!(
                first > values[1],
                format!("{what}: {} is more than {}", shown(first), shown(values[1])),
                "correct the value, or give its unit",
            ),
            Self::Direction => {
                refuse!(size == 0.0, "a direction cannot have length zero".to_owned(), "give one such as [0, 0, 1]")
            }
            Self::UnitQuaternion => {
                let length = dot(values, values).sqrt();
                refuse!(
                    (length - 1.0).abs() > 1e-3,
                    format!("the quaternion has length {} instead of 1", shown(length)),
                    "divide it by its length",
                )
            }
            Self::Orthogonal => {
                let product = matrix() * matrix().transposed();
                let error = largest(
                    product
                        .entries()
                        .into_iter()
                        .zip(Mat3::<f64>::IDENTITY.entries())
                        .map(|(entry, unit)| entry - unit),
                );
                let message = if error > 1e-6 {
                    format!("the matrix is not orthogonal: R Rᵀ is off by {}", figure(error, 2))
                } else {
                    "the matrix is a reflection, not a rotation".to_owned()
                };
                refuse!(
                    error > 1e-6 || matrix().determinant() < 0.0,
                    message,
                    "give right-handed unit axes as its columns, to seven digits or as formulas",
                )
            }
            Self::Symmetric => refuse!(
                matrix().axial().length() > 1e-9 * size,
                "the inertia tensor is not symmetric".to_owned(),
                "make the entries on both sides of the diagonal equal",
            ),
            Self::AsPrescribed => refuse!(
                (first - values[1]).abs() > 1e-9 * (1.0 + size),
                format!("this contradicts the prescribed motion, which starts with {}", shown(values[1])),
                "remove the initial value",
            ),
            Self::Inertia { is_lenient } => {
                let [low, middle, high] = principal_values(&matrix());
                let moments =
                    format!("its principal moments are {}, {} and {} kg m^2", shown(low), shown(middle), shown(high));
                let remedy = "check the moments, and the signs of the products of inertia";
                match low < -1e-7 * size {
                    true if is_lenient => {
                        Verdict::Warning(format!("unphysical inertia, with a negative moment: {moments}"), remedy)
                    }
                    true => Verdict::Error(format!("the inertia is negative: {moments}"), remedy),
                    // In a model file, moments that a planar motion does not need are often left at zero.
                    false if high > (low + middle) * (1.0 + 1e-6) && (is_lenient || low > 1e-7 * size) => {
                        Verdict::Warning(
                            format!("unphysical inertia, with one moment above the sum of the others: {moments}"),
                            remedy,
                        )
                    }
                    false => Verdict::Fine,
                }
            }
        }
    }
}

/// The eigenvalues of a symmetric matrix in rising order, from the trigonometric solution of its cubic.
fn principal_values(matrix: &Mat3<f64>) -> [f64; 3] {
    let mean = matrix.trace() / 3.0;
    let deviator = Mat3::from_fn(|i, j| matrix[i][j] - f64::from(i == j) * mean);
    let radius = (dot(&deviator.entries(), &deviator.entries()) / 6.0).sqrt();
    let angle = if radius > 0.0 {
        (Mat3::from_fn(|i, j| deviator[i][j] / radius).determinant() / 2.0).clamp(-1.0, 1.0).acos()
    } else {
        0.0
    };
    [1.0, 2.0, 0.0].map(|k| mean + 2.0 * radius * ((angle + k * std::f64::consts::TAU) / 3.0).cos())
}
