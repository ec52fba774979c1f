//! The solutions y = x exp(λ t), from (λ² M + λ (D + G) + K + N) x = 0.
//!
//! The eigenvalues of the scaled and balanced state matrix are refined on the quadratic problem
//! itself, which also gives each its residual and a bound on its error. Those that cannot be told
//! apart within their bounds count as one repeated eigenvalue.

mod clusters;
mod sensitivity;
mod solve;

pub use sensitivity::{Sensitivities, Sensitivity};

use crate::pencil::Pencil;
use crate::{FreeMotions, System, Trouble};
use kreisel_numerics::dense::{Complex, Matrix, inner};

/// A real part, or an eigenvalue, is taken to be uncertain by this many rounding errors in each term.
const ROUNDINGS: f64 = 20.0 * f64::EPSILON;

#[derive(Clone, Debug, Default)]
pub struct Mode {
    /// With imag ≥ 0.
    pub value: Complex,
    /// A real part up to this size cannot be told from zero.
    pub tolerance: f64,
    /// For a Floquet exponent whose multiplier is lost in errors: only an upper bound on the real part is known.
    pub is_bound: bool,
    /// xᴴ M x = 1 where that is positive; else the largest entry is 1.
    pub right: Vec<Complex>,
    /// yᴴ Q(λ) = 0, and yᴴ Q'(λ) x = 1 unless the eigenvalue is defective.
    pub left: Vec<Complex>,
    /// ‖Q(λ) x‖ / (‖x‖ Σ |λ|ᵏ ‖coefficient‖) of the scaled problem, or the same of y if that is larger.
    pub residual: f64,
    /// How often the eigenvalue occurs, and how many independent vectors it has.
    pub multiplicity: usize,
    pub vectors: usize,
    /// xᴴ M x = m, xᴴ (D + G) x = d + i g and xᴴ (K + N) x = k + i n, so m λ² + (d + i g) λ + k + i n = 0.
    pub quotients: [f64; 5],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    AsymptoticallyStable,
    MarginallyStable,
    Unstable,
}

impl Mode {
    /// The real part, as zero where it cannot be told from that.
    pub fn growth(&self) -> f64 {
        if self.value.re.abs() <= self.tolerance { 0.0 } else { self.value.re }
    }

    pub fn is_defective(&self) -> bool {
        self.vectors < self.multiplicity
    }

    pub fn verdict(&self) -> Verdict {
        match self.growth() {
            ..0.0 => Verdict::AsymptoticallyStable,
            0.0 if !self.is_defective() => Verdict::MarginallyStable,
            _ => Verdict::Unstable,
        }
    }

    pub fn is_real(&self) -> bool {
        self.right.iter().all(|x| x.im == 0.0)
    }

    /// The shares of D and of N in the real part, from the balance of energy
    /// Re λ · (m |λ|² + k) = −d |λ|² − n Im λ. `None` where the mode holds no energy to speak of.
    pub fn growth_shares(&self) -> Option<[f64; 2]> {
        let ([m, d, _, k, n], square) = (self.quotients, self.value.norm_sqr());
        let energy = m * square + k;
        (self.value.im > 0.0 && energy.abs() > 1e-3 * (m * square + k.abs()))
            .then(|| [-d * square / energy, -n * self.value.im / energy])
    }
}

/// Where only free motions exist, nothing decays.
pub fn verdict(modes: &[Mode]) -> Verdict {
    modes.iter().map(Mode::verdict).max().unwrap_or(Verdict::MarginallyStable)
}

/// One mode for each eigenvalue with imag ≥ 0 that is no free motion, by rising magnitude.
pub fn modes(system: &System, free: &FreeMotions) -> Result<Vec<Mode>, Trouble> {
    let pencil = Pencil::new(system);
    let mut modes = solve::modes(system, &pencil, free)?;
    for mode in &mut modes {
        unscale(mode, &pencil);
    }
    add_quotients(&mut modes, system);
    modes.sort_by(|a, b| a.value.norm().total_cmp(&b.value.norm()).then(a.value.re.total_cmp(&b.value.re)));
    Ok(modes)
}

/// Changes the basis of a repeated eigenvalue that is not defective, by a unitary matrix.
pub(crate) fn recombine(cluster: &mut [Mode], mixture: &Matrix<Complex>, system: &System) {
    let mixed =
        |vector: fn(&Mode) -> &Vec<Complex>| &Matrix::from_columns(system.size(), cluster.iter().map(vector)) * mixture;
    let (right, left) = (mixed(|mode| &mode.right), mixed(|mode| &mode.left));
    let residual = kreisel_numerics::largest(cluster.iter().map(|mode| mode.residual));
    for (j, mode) in cluster.iter_mut().enumerate() {
        let phase = Complex::from_polar(1.0, -peak(right.column(j)).arg());
        [mode.right, mode.left] = [&right, &left].map(|vectors| vectors.column(j).iter().map(|x| x * phase).collect());
        mode.residual = residual;
    }
    add_quotients(cluster, system);
}

/// The largest entry; of equal ones the first.
fn peak(vector: &[Complex]) -> Complex {
    vector.iter().fold(Complex::ZERO, |peak, &x| if x.norm_sqr() > peak.norm_sqr() * (1.0 + 1e-9) { x } else { peak })
}

/// Also turns the vector so that its largest entry is real, and makes it real if it all but is.
fn unscale(mode: &mut Mode, pencil: &Pencil) {
    let peak = peak(&mode.right);
    let is_real = mode.right.iter().all(|x| (x / peak).im.abs() < 1e-10);
    for (x, scale) in mode.right.iter_mut().zip(&pencil.columns) {
        *x = if is_real { (*x / peak).re.into() } else { *x / peak } * scale;
    }
    mode.left.iter_mut().zip(&pencil.rows).for_each(|(y, scale)| *y *= peak.conj() * scale);
}

fn add_quotients(modes: &mut [Mode], system: &System) {
    let vectors = Matrix::from_columns(system.size(), modes.iter().map(|mode| &mode.right));
    let forms = |matrix: &Matrix, vectors: &Matrix<Complex>| {
        let products = (!matrix.is_zero()).then(|| matrix.times_complex(vectors));
        let form = |j| products.as_ref().map_or(Complex::ZERO, |products| inner(vectors.column(j), products.column(j)));
        (0..vectors.columns()).map(form).collect::<Vec<_>>()
    };
    let parts = system.parts();
    let [m, d, g, k, n] = parts.each_ref().map(|part| forms(part, &vectors));
    let damping_terms = forms(&parts[1].map(f64::abs), &vectors.map(|x| x.norm().into()));
    let is_balance_exact = parts[4].is_zero() && system.mass.is_symmetric();
    for (j, mode) in modes.iter_mut().enumerate() {
        let peak = kreisel_numerics::largest(mode.right.iter().map(|x| x.norm()));
        let weight: f64 = mode.right.iter().enumerate().map(|(i, x)| system.mass[(i, i)].abs() * x.norm_sqr()).sum();
        let has_mass = m[j].re > 1e-12 * weight && weight > 1e-24 * system.mass.largest() * peak * peak;
        let length = if has_mass { m[j].re.sqrt() } else { peak };
        mode.right.iter_mut().for_each(|x| *x /= length);
        mode.left.iter_mut().for_each(|y| *y *= length);
        mode.quotients = [m[j].re, d[j].re, g[j].im, k[j].re, n[j].im].map(|form| form / (length * length) + 0.0);
        // Without N the damping alone sets the real part, however stiff the system and however light the damping.
        if let Some([growth, _]) = mode.growth_shares().filter(|_| is_balance_exact && !mode.is_defective()) {
            let [m, _, _, k, _] = mode.quotients;
            let terms = damping_terms[j].re / (length * length) + f64::EPSILON * mode.value.norm() * m;
            let tolerance = ROUNDINGS * terms / (m + k / mode.value.norm_sqr()).abs();
            if tolerance < mode.tolerance
                && growth.abs() < 1e3 * mode.tolerance
                && (mode.multiplicity == 1 || growth == 0.0)
            {
                (mode.value.re, mode.tolerance) = (growth, tolerance.max(1e-6 * mode.tolerance));
            }
        }
    }
}
