//! The derivatives at the last point, which a search, its survey and the linear system all ask for.

use super::point::{Machine, Point};
use kreisel_numerics::dense::Matrix;

/// All equations by all variables but the inputs.
pub(super) struct Recalled {
    pub point: Point,
    pub derivatives: Matrix,
}

impl Machine<'_> {
    /// Whether the derivatives are the same in all [`Axes`](super::slopes::Axes).
    pub fn may_recall(&self) -> bool {
        self.mechanism.turning_joints().next().is_none()
    }

    /// Whether two points differ at most in a time or in coordinates that no equation holds.
    pub fn are_alike(&self, a: &Point, b: &Point) -> bool {
        let (mechanism, rows) = (self.mechanism, &self.balance.rows);
        let concludes = !rows.friction.is_empty() || !rows.state_rates.is_empty();
        let matters = |input: usize| {
            input >= mechanism.first_rate()
                || mechanism.elements.reads(input)
                || mechanism.constraints.reads(input)
                || (concludes && mechanism.conclusion.reads(input))
        };
        a.grips == b.grips && a.inputs.iter().zip(&b.inputs).enumerate().all(|(i, (a, b))| a == b || !matters(i))
    }
}
