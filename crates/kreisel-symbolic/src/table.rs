//! Tabulated functions, as cubic pieces y = Σ cₖ (x − x₀)ᵏ between knots.

/// How a table passes from point to point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    Linear,
    /// The natural cubic spline: no curvature at either end.
    Spline,
}

/// How a table goes on before its first and after its last point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outside {
    Hold,
    Linear,
}

#[derive(Debug, PartialEq)]
struct Piece {
    origin: f64,
    coefficients: [f64; 4],
    integral_at_origin: f64,
}

/// A function through given points. Piece 0 lies before the first knot, piece i after knot i − 1.
#[derive(Debug, PartialEq)]
pub struct Table {
    pub name: String,
    /// Whether leaving the range of the knots deserves a warning.
    pub warns_outside: bool,
    /// Whether an integrator stops at each knot.
    pub(crate) has_events: bool,
    knots: Vec<f64>,
    pieces: Vec<Piece>,
}

impl Table {
    /// The points must be two or more, with rising `x`. Without a choice for `outside`, the end
    /// values are held and [`Self::warns_outside`] is set.
    pub fn new(name: String, x: Vec<f64>, y: &[f64], interpolation: Interpolation, outside: Option<Outside>) -> Self {
        let n = x.len();
        assert!(n >= 2 && y.len() == n && x.is_sorted_by(|a, b| a < b));
        let curvature = match interpolation {
            Interpolation::Linear => vec![0.0; n],
            Interpolation::Spline => natural_curvatures(&x, y),
        };
        let piece = |origin, coefficients| Piece { origin, coefficients, integral_at_origin: 0.0 };
        let mut pieces = vec![piece(x[0], [y[0], 0.0, 0.0, 0.0])];
        for i in 0..n - 1 {
            let (h, left, right) = (x[i + 1] - x[i], curvature[i], curvature[i + 1]);
            let slope = (y[i + 1] - y[i]) / h - h * (2.0 * left + right) / 6.0;
            pieces.push(piece(x[i], [y[i], slope, left / 2.0, (right - left) / (6.0 * h)]));
        }
        pieces.push(piece(x[n - 1], [y[n - 1], 0.0, 0.0, 0.0]));
        if outside == Some(Outside::Linear) {
            pieces[0].coefficients[1] = pieces[1].evaluate(x[0], 1);
            pieces[n].coefficients[1] = pieces[n - 1].evaluate(x[n - 1], 1);
        }
        for i in 1..=n {
            pieces[i].integral_at_origin = pieces[i - 1].evaluate(x[i - 1], -1);
        }
        Self { name, warns_outside: outside.is_none(), has_events: true, knots: x, pieces }
    }

    /// For a spline through close samples of a smooth function.
    pub fn without_events(self) -> Self {
        Self { has_events: false, ..self }
    }

    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// For each piece its origin, the integral up to there, and its four coefficients.
    pub fn pieces(&self) -> impl Iterator<Item = [f64; 6]> {
        self.pieces.iter().map(|&Piece { origin, coefficients: [a, b, c, d], integral_at_origin }| {
            [origin, integral_at_origin, a, b, c, d]
        })
    }

    /// The derivative of this `order` at `x` on `piece`; a negative `piece` means the one that holds
    /// `x`. Order −1 is the integral from the first knot.
    pub fn evaluate(&self, x: f64, order: i8, piece: f64) -> f64 {
        let index = if piece >= 0.0 { piece as usize } else { self.knots.partition_point(|&knot| knot <= x) };
        self.pieces[index.min(self.knots.len())].evaluate(x, order)
    }
}

impl Piece {
    fn evaluate(&self, x: f64, order: i8) -> f64 {
        let ([a, b, c, d], s) = (self.coefficients, x - self.origin);
        match order {
            ..0 => self.integral_at_origin + s * (a + s * (b / 2.0 + s * (c / 3.0 + s * d / 4.0))),
            0 => a + s * (b + s * (c + s * d)),
            1 => b + s * (2.0 * c + s * 3.0 * d),
            2 => 2.0 * c + s * 6.0 * d,
            3 => 6.0 * d,
            _ => 0.0,
        }
    }
}

/// The spline's second derivatives at the knots, from its tridiagonal continuity equations.
fn natural_curvatures(x: &[f64], y: &[f64]) -> Vec<f64> {
    let n = x.len();
    let (mut upper, mut curvature) = (vec![0.0; n], vec![0.0; n]);
    for i in 1..n - 1 {
        let (before, after) = (x[i] - x[i - 1], x[i + 1] - x[i]);
        let pivot = 2.0 * (before + after) - before * upper[i - 1];
        let kink = (y[i + 1] - y[i]) / after - (y[i] - y[i - 1]) / before;
        upper[i] = after / pivot;
        curvature[i] = (6.0 * kink - before * curvature[i - 1]) / pivot;
    }
    for i in (1..n - 1).rev() {
        curvature[i] -= upper[i] * curvature[i + 1];
    }
    curvature
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spline_is_twice_continuous_and_integrates() {
        let (x, y) = (vec![0.0, 0.3, 1.0, 1.2, 2.5], [1.0, -2.0, 0.5, 3.0, 2.0]);
        let table = Table::new("f".into(), x.clone(), &y, Interpolation::Spline, Some(Outside::Linear));
        for (i, &knot) in x.iter().enumerate() {
            assert!((table.evaluate(knot, 0, -1.0) - y[i]).abs() < 1e-14);
            for order in -1..=2 {
                let jump = table.evaluate(knot, order, i as f64) - table.evaluate(knot, order, i as f64 + 1.0);
                assert!(jump.abs() < 1e-12, "order {order} jumps at {knot}");
            }
        }
        for order in -1..=2 {
            let slope = (table.evaluate(0.7 + 1e-6, order, -1.0) - table.evaluate(0.7 - 1e-6, order, -1.0)) / 2e-6;
            assert!((slope - table.evaluate(0.7, order + 1, -1.0)).abs() < 1e-6);
        }
    }

    #[test]
    fn a_linear_table_holds_its_ends() {
        let table = Table::new("f".into(), vec![1.0, 3.0], &[2.0, 6.0], Interpolation::Linear, None);
        assert_eq!([0.0, 2.0, 9.0].map(|x| table.evaluate(x, 0, -1.0)), [2.0, 4.0, 6.0]);
        assert_eq!(table.evaluate(4.0, -1, -1.0), 14.0);
    }
}
