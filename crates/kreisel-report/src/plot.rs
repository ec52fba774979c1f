//! Plots of lines, points and coloured maps.

use serde::Serialize;

/// Longer curves are thinned, so that a report stays small enough to open.
const MAX_POINTS: usize = 6_000;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Plot {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// For x and y.
    pub is_logarithmic: [bool; 2],
    /// Whether a unit is as long on both axes.
    pub is_to_scale: bool,
    pub curves: Vec<Curve>,
    pub colours: Option<Colours>,
}

/// Values over a grid, by rows of equal y. NaN is left blank.
#[derive(Clone, Debug, Serialize)]
pub struct Colours {
    pub label: String,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub values: Vec<Vec<f32>>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Style {
    Line,
    /// A dark line, such as a boundary.
    Outline,
    Dots,
    /// Large symbols that single points out.
    Marks,
}

#[derive(Clone, Debug, Serialize)]
pub struct Curve {
    name: String,
    style: Style,
    x: Vec<f64>,
    y: Vec<f64>,
}

impl Plot {
    pub fn new(title: &str, x_label: &str, y_label: &str, curves: Vec<Curve>) -> Self {
        Self {
            title: title.to_owned(),
            x_label: x_label.to_owned(),
            y_label: y_label.to_owned(),
            curves,
            ..Self::default()
        }
    }
}

impl Curve {
    pub fn is_empty(&self) -> bool {
        self.x.is_empty()
    }

    /// Keeps every point; NaN leaves a gap.
    pub fn styled(name: &str, style: Style, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let (x, y) = points.into_iter().map(|[x, y]| (shortened(x), shortened(y))).unzip();
        Self { name: name.to_owned(), style, x, y }
    }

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
        Self { name: name.to_owned(), style: Style::Line, x: pick(x), y: pick(y) }
    }
}

/// About ten significant digits, which halves a report's data.
fn shortened(value: f64) -> f64 {
    let scale = 10_f64.powi(9 - value.abs().max(1e-100).log10() as i32);
    (value * scale).round() / scale
}
