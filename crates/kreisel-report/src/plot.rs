//! Line plots.

use serde::Serialize;

/// Longer curves are thinned, so that a report stays small enough to open.
const MAX_POINTS: usize = 6_000;

#[derive(Clone, Debug, Serialize)]
pub struct Plot {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub is_logarithmic: bool,
    pub curves: Vec<Curve>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Curve {
    name: String,
    x: Vec<f64>,
    y: Vec<f64>,
}

impl Curve {
    /// Of a long curve, the lowest and highest point of each stretch are kept, so no peak is lost.
    pub fn new(name: &str, x: &[f64], y: &[f64]) -> Self {
        let stretch = if y.len() > MAX_POINTS { (2 * y.len()).div_ceil(MAX_POINTS) } else { 1 };
        let mut kept: Vec<usize> = Vec::new();
        for start in (0..y.len()).step_by(stretch) {
            let (indices, order) =
                (start..y.len().min(start + stretch), |a: &usize, b: &usize| y[*a].total_cmp(&y[*b]));
            kept.extend(indices.clone().min_by(order).into_iter().chain(indices.max_by(order)));
        }
        kept.sort_unstable();
        kept.dedup();
        let pick = |values: &[f64]| kept.iter().map(|&i| shortened(values[i])).collect();
        Self { name: name.to_owned(), x: pick(x), y: pick(y) }
    }
}

/// About ten significant digits, which halves a report's data.
fn shortened(value: f64) -> f64 {
    let scale = 10_f64.powi(9 - value.abs().max(1e-100).log10() as i32);
    (value * scale).round() / scale
}
