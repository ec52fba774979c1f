//! The matrices of a linear system, and its inputs and outputs.

use kreisel_numerics::dense::{Matrix, is_positive_semidefinite};

#[derive(Clone, Debug, Default)]
pub struct System {
    pub mass: Matrix,
    /// D + G
    pub damping: Matrix,
    /// K + N
    pub stiffness: Matrix,
    /// Known where the matrices were computed, so that entries may be rounding errors.
    pub scales: Option<Scales>,
    /// Where coordinates are angles in spinning axes: y' = turning · y for one that stands still in space.
    pub turning: Option<Matrix>,
}

/// Entry (i, j) of the stiffness is a sum of terms of up to the size `forces[i] / coordinates[j]`, and
/// that of the damping likewise.
#[derive(Clone, Debug)]
pub struct Scales {
    pub forces: Vec<f64>,
    pub dampings: Vec<f64>,
    pub coordinates: Vec<f64>,
}

/// With the inputs u and derivatives of the orders k = 0, 1, 2: h = Σ forces[k] u⁽ᵏ⁾, and the outputs are
/// Σ outputs[k] y⁽ᵏ⁾ + Σ direct[k] u⁽ᵏ⁾.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    pub forces: [Matrix; 3],
    pub outputs: [Matrix; 3],
    pub direct: [Matrix; 3],
}

impl Ports {
    pub fn zeros(coordinates: usize, inputs: usize, outputs: usize) -> Self {
        let zeros = |rows, columns| [(); 3].map(|()| Matrix::zeros(rows, columns));
        Self {
            forces: zeros(coordinates, inputs),
            outputs: zeros(outputs, coordinates),
            direct: zeros(outputs, inputs),
        }
    }

    pub fn input_count(&self) -> usize {
        self.forces[0].columns()
    }

    pub fn output_count(&self) -> usize {
        self.outputs[0].rows()
    }
}

impl System {
    pub fn new(mass: Matrix, damping: Matrix, stiffness: Matrix) -> Self {
        Self { mass, damping, stiffness, scales: None, turning: None }
    }

    pub fn size(&self) -> usize {
        self.mass.rows()
    }

    /// The coefficients of y, y' and y''.
    pub fn terms(&self) -> [&Matrix; 3] {
        [&self.stiffness, &self.damping, &self.mass]
    }

    /// M, D, G, K and N.
    pub fn parts(&self) -> [Matrix; 5] {
        let ([d, g], [k, n]) = (self.damping.symmetric_and_skew(), self.stiffness.symmetric_and_skew());
        [self.mass.clone(), d, g, k, n]
    }

    /// Leaves out those of D, G and N that are marked. Only the part between coordinates that have
    /// mass is touched: the equation of a first-order state is no balance of forces.
    pub fn without(mut self, [no_d, no_g, no_n]: [bool; 3]) -> Self {
        if !(no_d || no_g || no_n) {
            return self;
        }
        let ([_, d, g, k, n], massive) = (self.parts(), self.massive());
        let kept = |is_left_out: bool, entry: f64| if is_left_out { 0.0 } else { entry };
        for at in massive.iter().flat_map(|&j| massive.iter().map(move |&i| (i, j))) {
            self.damping[at] = kept(no_d, d[at]) + kept(no_g, g[at]);
            self.stiffness[at] = k[at] + kept(no_n, n[at]);
        }
        self
    }

    /// The coordinates whose second derivative occurs.
    pub fn massive(&self) -> Vec<usize> {
        (0..self.size()).filter(|&j| self.mass.column(j).iter().any(|entry| *entry != 0.0)).collect()
    }

    /// Whether the energy is never negative and never rises, so that no eigenvalue has a positive real part.
    pub fn is_passive(&self) -> bool {
        self.mass.is_symmetric()
            && self.stiffness.is_symmetric()
            && [&self.stiffness, &self.mass, &self.damping.symmetric_and_skew()[0]]
                .into_iter()
                .all(is_positive_semidefinite)
    }

    /// Takes for zero the skew part of an entry that differs from its mirror image by rounding alone.
    pub fn symmetrise(&mut self) {
        for matrix in [&mut self.mass, &mut self.damping, &mut self.stiffness] {
            for j in 0..matrix.rows() {
                for i in 0..j {
                    let (upper, lower) = (matrix[(i, j)], matrix[(j, i)]);
                    let size = upper * upper + (matrix[(i, i)] * matrix[(j, j)]).abs();
                    if (upper - lower).powi(2) <= (4.0 * f64::EPSILON).powi(2) * size {
                        matrix[(j, i)] = upper;
                    }
                }
            }
        }
    }

    /// Whether the matrices agree with another's to this share of the terms in their rows.
    pub fn agrees_with(&self, other: &Self, share: f64) -> bool {
        let n = self.size();
        let (ones, zeros) = (vec![1.0; n], vec![0.0; n]);
        let (forces, sizes) =
            self.scales.as_ref().map_or((&zeros, &ones), |scales| (&scales.forces, &scales.coordinates));
        let agree = |(order, (own, other)): (usize, (&Matrix, &Matrix))| {
            (0..n).all(|i| {
                let row = |matrix: &Matrix| (0..n).map(|j| matrix[(i, j)].abs() * sizes[j]).sum::<f64>();
                let floor = [forces[i], (forces[i] * row(&self.mass)).sqrt(), 0.0][order];
                let allowed = share * (row(own) + 1e-3 * floor);
                (0..n).all(|j| (own[(i, j)] - other[(i, j)]).abs() * sizes[j] <= allowed)
            })
        };
        n == other.size() && self.terms().into_iter().zip(other.terms()).enumerate().all(agree)
    }
}

/// a · b, with zero for each entry of which cancellation leaves only rounding errors.
pub(crate) fn clean_product(a: &Matrix, b: &Matrix) -> Matrix {
    let (mut product, terms) = (a * b, &a.map(f64::abs) * &b.map(f64::abs));
    for (entry, terms) in product.entries_mut().iter_mut().zip(terms.entries()) {
        if entry.abs() <= 1e-14 * terms {
            *entry = 0.0;
        }
    }
    product
}
