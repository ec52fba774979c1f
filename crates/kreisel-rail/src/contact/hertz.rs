//! Hertz's ellipse and Kalker's coefficients, as smooth functions of the ratio of the curvatures.
//!
//! For the gap A x² + B y², the approach δ and ℓ = √(δ / (A + B)), the semi-axes are α ℓ and β ℓ, and the force is
//! η E* δ ℓ (Johnson, *Contact Mechanics*, section 4.2).

use crate::cells::{Cells, bisect};
use kreisel_symbolic::{FREE, Interpolation, Outside, Table};
use std::f64::consts::{FRAC_PI_2, PI};

/// The range of ln(B/A). It reaches past what a wheel can have.
const RANGE: [f64; 2] = [-7.0, 9.0];

/// C11, C22, C23 and C33 for Poisson's ratios of 0, 0.25 and 0.5, by a/b = 0.1, 0.2, …, 1, 1/0.9, …, 10 (Kalker,
/// *Three-Dimensional Elastic Bodies in Rolling Contact*, table E.3).
#[rustfmt::skip]
#[allow(clippy::approx_constant)]
const KALKER: [[f64; 12]; 19] = [
    [2.51, 3.31, 4.85, 2.51, 2.52, 2.53, 0.334, 0.473, 0.731, 6.42, 8.28, 11.7],
    [2.59, 3.37, 4.81, 2.59, 2.63, 2.66, 0.483, 0.603, 0.809, 3.46, 4.27, 5.66],
    [2.68, 3.44, 4.80, 2.68, 2.75, 2.81, 0.607, 0.715, 0.889, 2.49, 2.96, 3.72],
    [2.78, 3.53, 4.82, 2.78, 2.88, 2.98, 0.720, 0.823, 0.977, 2.02, 2.32, 2.77],
    [2.88, 3.62, 4.83, 2.88, 3.01, 3.14, 0.827, 0.929, 1.07, 1.74, 1.93, 2.22],
    [2.98, 3.72, 4.91, 2.98, 3.14, 3.31, 0.930, 1.03, 1.18, 1.56, 1.68, 1.86],
    [3.09, 3.81, 4.97, 3.09, 3.28, 3.48, 1.03, 1.14, 1.29, 1.43, 1.50, 1.60],
    [3.19, 3.91, 5.05, 3.19, 3.41, 3.65, 1.13, 1.25, 1.40, 1.34, 1.37, 1.42],
    [3.29, 4.01, 5.12, 3.29, 3.54, 3.82, 1.23, 1.36, 1.51, 1.27, 1.27, 1.27],
    [3.40, 4.12, 5.20, 3.40, 3.67, 3.98, 1.33, 1.47, 1.63, 1.21, 1.19, 1.16],
    [3.51, 4.22, 5.30, 3.51, 3.81, 4.16, 1.44, 1.59, 1.77, 1.16, 1.11, 1.06],
    [3.65, 4.36, 5.42, 3.65, 3.99, 4.39, 1.58, 1.75, 1.94, 1.10, 1.04, 0.954],
    [3.82, 4.54, 5.58, 3.82, 4.21, 4.67, 1.76, 1.95, 2.18, 1.05, 0.965, 0.852],
    [4.06, 4.78, 5.80, 4.06, 4.50, 5.04, 2.01, 2.23, 2.50, 1.01, 0.892, 0.751],
    [4.37, 5.10, 6.11, 4.37, 4.90, 5.56, 2.35, 2.62, 2.96, 0.958, 0.819, 0.650],
    [4.84, 5.57, 6.57, 4.84, 5.48, 6.31, 2.88, 3.24, 3.70, 0.912, 0.747, 0.549],
    [5.57, 6.34, 7.34, 5.57, 6.40, 7.51, 3.79, 4.32, 5.01, 0.868, 0.674, 0.446],
    [6.96, 7.78, 8.82, 6.96, 8.14, 9.79, 5.72, 6.63, 7.89, 0.828, 0.601, 0.341],
    [10.7, 11.7, 12.9, 10.7, 12.8, 16.0, 12.2, 14.6, 18.0, 0.795, 0.526, 0.228],
];

/// The complete elliptic integrals K and E for this ratio of the smaller axis to the larger.
fn integrals(ratio: f64) -> [f64; 2] {
    let (mut a, mut b, mut sum) = (1.0, ratio, 0.5 * (1.0 - ratio * ratio));
    for step in 0..10 {
        sum += f64::from(1 << step) * 0.25 * (a - b) * (a - b);
        (a, b) = (0.5 * (a + b), (a * b).sqrt());
    }
    [FRAC_PI_2 / a, FRAC_PI_2 / a * (1.0 - sum)]
}

/// α, β and η for ln(B/A).
fn ellipse(logarithm: f64) -> [f64; 3] {
    let excess = |ratio: f64| {
        let [k, e] = integrals(ratio);
        logarithm.abs() - ((e / (ratio * ratio) - k) / (k - e)).ln()
    };
    // Near the circle that quotient cancels, and b/a = (A/B)^(2/3).
    let ratio = if logarithm.abs() < 0.01 { (-logarithm.abs() / 1.5).exp() } else { bisect([1e-4, 1.0], 52, excess) };
    let [k, e] = integrals(ratio);
    let (minor, major) = ((e / k).sqrt(), (e / k).sqrt() / ratio);
    let [along, across] = if logarithm > 0.0 { [major, minor] } else { [minor, major] };
    [along, across, 2.0 * PI / 3.0 * major / k]
}

/// α, β, η, C11, C22, C23 and C33 over ln(B/A). Beyond Kalker's table, his coefficients go on as powers of a/b.
pub(super) fn table(poissons_ratio: f64) -> Cells<7> {
    let shapes: Vec<f64> =
        (1..=19).map(|i| if i <= 10 { f64::from(i) / 10.0 } else { 10.0 / f64::from(20 - i) }.ln()).collect();
    let x = 4.0 * poissons_ratio;
    let weights = [0.5 * (x - 1.0) * (x - 2.0), x * (2.0 - x), 0.5 * x * (x - 1.0)];
    let kalker = [0, 3, 6, 9].map(|first| {
        let logarithms = KALKER.map(|row| -(0..3).map(|k| weights[k] / row[first + k]).sum::<f64>().ln());
        Table::new(String::new(), shapes.clone(), &logarithms, Interpolation::Spline, Some(Outside::Linear))
    });
    let values = |logarithm: f64| {
        let [a, b, force] = ellipse(logarithm);
        let [c11, c22, c23, c33] = kalker.each_ref().map(|own| own.evaluate((a / b).ln(), 0, FREE).exp());
        [a, b, force, c11, c22, c23, c33]
    };
    Cells::new(RANGE, 128, None, |logarithm| {
        let [before, here, after] = [-1e-3, 0.0, 1e-3].map(|step| values(logarithm + step));
        std::array::from_fn(|k| [here[k], (after[k] - before[k]) / 2e-3])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circle_and_an_ellipse_have_the_published_values() {
        let table = table(0.25);
        let circle = [1.0, 1.0, 4.0 / 3.0, 4.12, 3.67, 1.47, 1.19];
        assert!(table.at(0.0).iter().zip(circle).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-6));
        // Hertz's m = 1.486 and n = 0.717 where (B − A)/(B + A) = cos 60°.
        let [a, b, force, ..] = table.at(3_f64.ln());
        let unit = (0.75 * force).cbrt();
        assert!((a / unit - 1.486).abs() < 1e-3 && (b / unit - 0.717).abs() < 1e-3, "{a} {b} {unit}");
    }
}
