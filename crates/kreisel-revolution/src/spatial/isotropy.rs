//! A modal body, averaged over all turns about z and the mirror in y = 0. A mesh has only some of these symmetries.
//!
//! A pair q₁, q₂ has the circular parts q₁ ± i q₂, which a turn by χ multiplies by e^(±ikχ). A vector's x + i y has
//! the order 1 in that sense, a tensor's (xx − yy)/2 + i xy the order 2, and the average keeps only the products of
//! parts whose wave numbers add up to the order. All other entries become exactly zero.

use super::harmonic::Basis;
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_vibration::{ModalBody, Quadratic};

/// A signed wave number, and one coordinate's column of the projector onto that circular part.
type Circular = (isize, Vec<(usize, Complex)>);

struct Average<'a> {
    basis: &'a Basis,
    /// For each coordinate.
    parts: Vec<Vec<Circular>>,
}

impl<'a> Average<'a> {
    fn new(basis: &'a Basis) -> Self {
        let parts_of = |j: usize| {
            let (harmonic, pair) = (basis.harmonics[j], basis.pair_of(j));
            let part = |sign: isize| {
                let (partner, turn) = if harmonic.is_odd { (pair.start, 0.5) } else { (pair.end - 1, -0.5) };
                let column = vec![(j, Complex::new(0.5, 0.0)), (partner, Complex::new(0.0, turn * sign as f64))];
                (sign * harmonic.wave as isize, column)
            };
            if harmonic.wave == 0 { vec![(0, vec![(j, Complex::new(1.0, 0.0))])] } else { vec![part(1), part(-1)] }
        };
        Self { basis, parts: (0..basis.values.len()).map(parts_of).collect() }
    }

    /// The real and imaginary parts of a form of this order. `is_odd` if the mirror reverses the real one.
    fn forms(&self, forms: [Option<&Matrix>; 2], order: isize, is_odd: bool) -> [Option<Matrix>; 2] {
        let entry = |at| Complex::new(forms[0].map_or(0.0, |form| form[at]), forms[1].map_or(0.0, |form| form[at]));
        let count = self.parts.len();
        let mut means = [Matrix::zeros(count, count), Matrix::zeros(count, count)];
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            let mut sum = Complex::new(0.0, 0.0);
            for (wave, rows) in &self.parts[i] {
                for (_, columns) in self.parts[j].iter().filter(|other| wave + other.0 == order) {
                    rows.iter().for_each(|&(a, x)| columns.iter().for_each(|&(b, y)| sum += x * y * entry((a, b))));
                }
            }
            let part = usize::from(self.basis.harmonics[i].is_odd ^ self.basis.harmonics[j].is_odd ^ is_odd);
            means[part][(i, j)] = [sum.re, sum.im][part];
        }
        means.map(|mean| Some(mean).filter(|mean| !mean.is_zero()))
    }

    fn doublet(&self, [real, imaginary]: [&Quadratic; 2], order: isize, is_odd: bool) -> [Quadratic; 2] {
        let mut means =
            self.forms([real.quadratic.as_ref(), imaginary.quadratic.as_ref()], order, is_odd).map(|form| {
                let quadratic = form.map(|form| form.symmetric_and_skew()).map(|[symmetric, _]| symmetric);
                Quadratic { linear: vec![0.0; self.parts.len()], quadratic }
            });
        for (j, parts) in self.parts.iter().enumerate() {
            let terms = parts.iter().filter(|part| part.0 == order).flat_map(|part| &part.1);
            let sum: Complex = terms.map(|&(a, x)| x * Complex::new(real.linear[a], imaginary.linear[a])).sum();
            let part = usize::from(self.basis.harmonics[j].is_odd ^ is_odd);
            means[part].linear[j] = [sum.re, sum.im][part];
        }
        means
    }

    fn scalar(&self, value: &Quadratic, is_odd: bool) -> Quadratic {
        let nothing = Quadratic { linear: vec![0.0; self.parts.len()], quadratic: None };
        let [mean, _] = self.doublet([value, &nothing], 0, is_odd);
        mean
    }

    /// The mirror reverses the x and z of an axial vector.
    fn vector(&self, [x, y, z]: &[Quadratic; 3], is_axial: bool) -> [Quadratic; 3] {
        let [x, y] = self.doublet([x, y], 1, is_axial);
        [x, y, self.scalar(z, is_axial)]
    }
}

/// factor · (a + sign · b)
fn combined(a: &Quadratic, sign: f64, b: &Quadratic, factor: f64) -> Quadratic {
    let quadratic = match (a.quadratic.clone(), b.quadratic.clone().map(|b| b * sign)) {
        (Some(a), Some(b)) => Some(a + &b),
        (a, b) => a.or(b),
    };
    let linear = a.linear.iter().zip(&b.linear).map(|(a, b)| factor * (a + sign * b)).collect();
    Quadratic { linear, quadratic: quadratic.map(|sum| sum * factor) }
}

/// The markers stay as they are.
pub fn isotropic(body: ModalBody, basis: &Basis) -> ModalBody {
    let (average, [xx, yy, zz, xy, yz, xz]) = (Average::new(basis), &body.tensor_change);
    let mean = average.scalar(&combined(xx, 1.0, yy, 0.5), false);
    let [deviation, xy] = average.doublet([&combined(xx, -1.0, yy, 0.5), xy], 2, false);
    let [xz, yz] = average.doublet([xz, yz], 1, false);
    let [xx, yy] = [1.0, -1.0].map(|sign| combined(&mean, sign, &deviation, 1.0));
    let [x, y, z] = body.coriolis.each_ref().map(Option::as_ref);
    let ([x, y], [z, _]) = (average.forms([x, y], 1, true), average.forms([z, None], 0, true));
    let transverse = 0.5 * (body.tensor[0][0] + body.tensor[1][1]);
    ModalBody {
        moment: [0.0, 0.0, body.moment[2]],
        tensor: [[transverse, 0.0, 0.0], [0.0, transverse, 0.0], [0.0, 0.0, body.tensor[2][2]]],
        moment_change: average.vector(&body.moment_change, false),
        turn: average.vector(&body.turn, true),
        tensor_change: [xx, yy, average.scalar(zz, false), xy, yz, xz],
        coriolis: [x, y, z].map(|form| form.map(|form| form.symmetric_and_skew()).map(|[_, skew]| skew)),
        ..body
    }
}
