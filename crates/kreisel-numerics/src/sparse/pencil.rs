//! The lowest eigenvalues of K x = λ M x, for a symmetric K with known null vectors R and a semidefinite M.
//!
//! With K − σ M = C Cᵀ, the operator C⁻¹ (M − M R Rᵀ M) C⁻ᵀ is symmetric and has the eigenvalues θ = 1/(λ − σ)
//! (Ericsson and Ruhe's spectral transformation). R and all that has no mass get θ = 0, so they do no harm.
//! Where K is semidefinite σ is zero, and R is held by pins that can take no load. The inertia of K − λ M just above
//! the last eigenvalue proves that none is missing.

use super::lanczos::{BLOCK, Lanczos, capacity};
use super::{Failure, Ldlt, Ordering, Symmetric};
use crate::dense::{Echelon, Matrix};
use crate::{dot, largest};
use std::sync::Arc;

/// The most eigenvalues that are sought at once.
pub const MAX_EIGENVALUES: usize = 2000;
/// A matrix scaled to a unit diagonal is singular to rounding if an eigenvalue is smaller.
const CLEARANCE: f64 = 1e-14;
/// Of an eigenvector, in the norm of its energy. The eigenvalue's error is of the order of its square.
const TOLERANCE: f64 = 1e-8;
/// A θ below this share of the largest is rounding.
const NOISE: f64 = 1e-14;
const MAX_STEPS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wanted {
    /// The lowest, or all finite ones if there are fewer.
    Count(usize),
    /// All below this eigenvalue.
    Below(f64),
}

pub struct Eigenpairs {
    /// Rising, without those of the null vectors.
    pub values: Vec<f64>,
    /// Xᵀ M X = I
    pub vectors: Matrix,
    /// The backward errors |K x − λ M x| / |x|, where |K| + |λ| M is scaled to a unit diagonal.
    pub residuals: Vec<f64>,
}

pub struct Pencil<'a> {
    stiffness: &'a Symmetric,
    mass: &'a Symmetric,
    /// R with Rᵀ M R = I, and M R.
    null: &'a Matrix,
    momenta: Matrix,
    pins: Vec<usize>,
    ordering: Arc<Ordering>,
    memory: u64,
    /// The last definite factor, with its σ.
    factor: Option<(f64, Ldlt)>,
}

impl<'a> Pencil<'a> {
    /// The columns of `null` are orthonormal in M. No step will take more than `memory` bytes.
    pub fn new(stiffness: &'a Symmetric, mass: &'a Symmetric, null: &'a Matrix, memory: u64) -> Result<Self, Failure> {
        let ordering = Arc::new(match stiffness.covers(mass) {
            true => Ordering::new(stiffness)?,
            false => Ordering::new(&stiffness.plus(0.0, mass))?,
        });
        // Pins are best far apart, and where the matrix is stiff.
        let roots: Vec<f64> = stiffness.diagonal().iter().map(|entry| entry.abs().sqrt()).collect();
        let floor = 1e-8 * largest(roots.iter().copied()).max(1e-100);
        let mut echelon = Echelon::new(null.clone());
        let sizes: Vec<f64> = (0..null.columns()).map(|j| largest(null.column(j).iter().copied())).collect();
        echelon.eliminate(0.0, |i, j| (roots[i] + floor) / sizes[j]);
        let pins = echelon.pivots.iter().map(|pivot| pivot.0).collect();
        let pencil = Self { stiffness, mass, null, momenta: mass.times(null), pins, ordering, memory, factor: None };
        pencil.reserve(0)?;
        Ok(pencil)
    }

    /// Refuses unless a factor and so many vectors fit into the memory.
    pub fn reserve(&self, vectors: usize) -> Result<(), Failure> {
        let vectors = 8 * self.stiffness.size() as u64 * (vectors + 2 * self.null.columns()) as u64;
        let needed = self.ordering.bytes() + self.stiffness.bytes() + self.mass.bytes() + vectors;
        if needed > self.memory { Err(Failure::Memory(needed)) } else { Ok(()) }
    }

    /// Refuses unless there is room to seek these eigenvalues, as far as their number is known.
    pub fn reserve_for(&self, wanted: Wanted) -> Result<(), Failure> {
        let Wanted::Count(count) = wanted else { return Ok(()) };
        match count.min(self.stiffness.size()) {
            count if count > MAX_EIGENVALUES => Err(Failure::TooMany(count)),
            count => self.reserve(capacity(count).min(self.stiffness.size()) + 4 * count + 6 * BLOCK),
        }
    }

    /// The factor of K − σ M, which may be indefinite.
    pub fn shifted(&mut self, shift: f64) -> Result<Ldlt, Failure> {
        let spent = self.factor.take().map(|factor| factor.1);
        match shift {
            0.0 => Ldlt::new(&self.ordering, &[(1.0, self.stiffness)], &self.pins, spent),
            _ => Ldlt::new(&self.ordering, &[(1.0, self.stiffness), (-shift, self.mass)], &[], spent),
        }
    }

    fn definite(&mut self, shift: f64) -> Result<(), Failure> {
        if self.factor.as_ref().is_none_or(|factor| factor.0 != shift) {
            let factor = self.shifted(shift)?;
            match (factor.clearance(), factor.first_negative()) {
                ((clearance, place), _) if clearance < CLEARANCE => return Err(Failure::Singular(place)),
                (_, Some(place)) => return Err(Failure::Indefinite(place)),
                _ => self.factor = Some((shift, factor)),
            }
        }
        Ok(())
    }

    fn factor(&self) -> &Ldlt {
        &self.factor.as_ref().expect("made definite before").1
    }

    /// f − M R Rᵀ f, which does no work on the null vectors.
    pub fn balanced(&self, loads: &Matrix) -> Matrix {
        loads.clone() - &(&self.momenta * &self.null.adjoint_times(loads))
    }

    /// x − R Rᵀ M x
    pub fn without_null(&self, x: &Matrix) -> Matrix {
        x.clone() - &(self.null * &self.momenta.adjoint_times(x))
    }

    /// The x with K x = f − M R Rᵀ f and Rᵀ M x = 0. Apart from R, K must be definite.
    pub fn solve(&mut self, loads: &Matrix) -> Result<Matrix, Failure> {
        self.reserve(4 * loads.columns())?;
        self.definite(0.0)?;
        Ok(self.without_null(&self.factor().solve(&self.balanced(loads))))
    }

    /// Unless `may_be_indefinite`, K must be definite apart from R.
    pub fn lowest(&mut self, wanted: Wanted, may_be_indefinite: bool) -> Result<Eigenpairs, Failure> {
        self.reserve_for(wanted)?;
        let known = match wanted {
            Wanted::Below(limit) => {
                // The factor tells a singular K from one with many low eigenvalues.
                let counted = self.count_below(limit).or_else(|failure| self.definite(0.0).and(Err(failure)))?;
                self.reserve_for(Wanted::Count(counted.1))?;
                Some(counted)
            }
            Wanted::Count(_) => None,
        };
        let count = match wanted {
            Wanted::Count(count) => count.min(self.stiffness.size() - self.null.columns()),
            Wanted::Below(_) => known.map_or(0, |known| known.1),
        };
        let mut shift = match self.definite(0.0) {
            Err(Failure::Singular(_) | Failure::Indefinite(_)) if may_be_indefinite => self.shift_below_all()?,
            other => other.map(|()| 0.0)?,
        };
        if count == 0 || self.mass.entry_count() == 0 {
            return self.checked(Matrix::zeros(self.stiffness.size(), 0));
        }
        let mut lanczos = self.converge(shift, count)?;
        // The errors of all θ are in proportion to the largest. A shift into the middle shares them out.
        let found = finite(&lanczos).min(count);
        if found > 0 && lanczos.values[found - 1] < 1e-7 * lanczos.values[0] {
            shift -= 1.0 / (lanczos.values[0] * lanczos.values[found - 1]).sqrt();
            lanczos = self.converge(shift, count)?;
        }
        let found = finite(&lanczos).min(count);
        let mut vectors = self.factor().solve_root_transposed(&lanczos.vectors(found));
        if found == 0 {
            return self.checked(vectors);
        }
        let (limit, expected) = match known {
            Some(known) => known,
            None => self.count_below(shift + 1.0 / gap_after(&lanczos.values, found))?,
        };
        let least = 1.0 / (limit - shift);
        if !is_confirmed(&lanczos, shift, least, expected)? {
            self.reserve_for(Wanted::Count(expected))?;
            self.definite(shift)?;
            for step in 0.. {
                let seen = lanczos.values.partition_point(|value| *value > least);
                if step % 8 == 0 && seen < expected {
                    lanczos.widen((expected - seen).min(expected.saturating_sub(lanczos.waiting())).max(1));
                }
                self.step(&mut lanczos, expected, step)?;
                if is_confirmed(&lanczos, shift, least, expected)? {
                    break;
                }
            }
            vectors = self.factor().solve_root_transposed(&lanczos.vectors(count.min(expected)));
        }
        drop(lanczos);
        self.checked(vectors)
    }

    /// A σ below all eigenvalues, and not much further from zero than the lowest.
    fn shift_below_all(&mut self) -> Result<f64, Failure> {
        let [stiffness, mass] = [self.stiffness, self.mass].map(|matrix| matrix.diagonal());
        let ratios = stiffness.iter().zip(&mass).filter(|(k, m)| **k != 0.0 && **m > 0.0).map(|(k, m)| k.abs() / m);
        let mut shift = -1e-11 * ratios.reduce(f64::min).unwrap_or(1.0);
        // The eigenvalue nearest zero is a good start.
        if let Ok(factor) = self.shifted(0.0) {
            let mut random = fastrand::Rng::with_seed(1);
            let mut x = Matrix::from_fn(mass.len(), 1, |_, _| random.f64() - 0.5);
            let mut growth = 0.0;
            for _ in 0..4 {
                x = self.without_null(&factor.solve(&self.balanced(&self.mass.times(&x))));
                growth = dot(x.entries(), self.mass.times(&x).entries()).sqrt();
                x = x * (1.0 / growth);
            }
            if growth > 0.0 {
                shift = shift.min(-2.0 / growth);
            }
        }
        for _ in 0..24 {
            match self.definite(shift) {
                Err(Failure::Singular(_) | Failure::Indefinite(_)) => shift *= 6.0,
                other => return other.map(|()| shift),
            }
        }
        self.definite(shift).map(|()| shift)
    }

    /// The number of eigenvalues below a limit, which is moved a little if it makes a pivot vanish.
    fn count_below(&mut self, limit: f64) -> Result<(f64, usize), Failure> {
        let mut count = |limit: f64| {
            let null = if limit > 0.0 { self.null.columns() } else { 0 };
            self.shifted(limit).map(|factor| (limit, factor.negative_count().saturating_sub(null)))
        };
        count(limit).or_else(|_| count(limit + 1e-9 * limit.abs()))
    }

    fn step(&self, lanczos: &mut Lanczos, count: usize, step: usize) -> Result<(), Failure> {
        if step >= MAX_STEPS || lanczos.is_complete() {
            return Err(Failure::Unconverged);
        }
        let operator = |y: &Matrix| {
            let x = self.without_null(&self.factor().solve_root_transposed(y));
            self.factor().solve_root(&self.balanced(&self.mass.times(&x)))
        };
        lanczos.step(count, operator).ok_or(Failure::Unconverged)
    }

    /// Iterates until `count` eigenvalues and their close neighbours stand still.
    fn converge(&mut self, shift: f64, count: usize) -> Result<Lanczos, Failure> {
        self.definite(shift)?;
        let mut lanczos = Lanczos::new(self.stiffness.size(), count);
        for step in 0.. {
            self.step(&mut lanczos, count, step)?;
            if lanczos.values.len() >= count {
                let least = gap_after(&lanczos.values, count);
                let close = lanczos.values.partition_point(|value| *value > least).min(count + BLOCK);
                if has_converged(&lanczos, shift, close.max(count)) {
                    break;
                }
            }
        }
        Ok(lanczos)
    }

    /// Takes the eigenvalues from the matrices themselves, and checks the residuals.
    fn checked(&self, pinned: Matrix) -> Result<Eigenpairs, Failure> {
        let (mut vectors, count) = (self.without_null(&pinned), pinned.columns());
        let (forces, momenta) = (self.stiffness.times(&pinned), self.mass.times(&vectors));
        let [stiffness, mass] = [self.stiffness, self.mass].map(|matrix| matrix.diagonal());
        let (mut values, mut residuals) = (Vec::new(), Vec::new());
        for j in 0..count {
            let modal_mass = dot(vectors.column(j), momenta.column(j));
            let value = dot(pinned.column(j), forces.column(j)) / modal_mass;
            let (mut error, mut size, mut peak) = (0.0, 0.0, 0.0_f64);
            for (i, &x) in vectors.column(j).iter().enumerate() {
                let scale = stiffness[i].abs() + value.abs() * mass[i].abs();
                // Where R is null to a few digits only, the pins take what is left.
                if scale > 0.0 && !(pinned[(i, j)] == 0.0 && self.pins.contains(&i)) {
                    error += (forces[(i, j)] - value * momenta[(i, j)]).powi(2) / scale;
                }
                size += scale * x * x;
                // The sign is arbitrary, but rounding should not choose it.
                peak = if x.abs() > 1.001 * peak.abs() { x } else { peak };
            }
            let residual = if error == 0.0 { 0.0 } else { (error / size).sqrt() };
            if !(residual < 100.0 * TOLERANCE && modal_mass > 0.0 && value.is_finite()) {
                return Err(Failure::Unconverged);
            }
            vectors.column_mut(j).iter_mut().for_each(|x| *x *= peak.signum() / modal_mass.sqrt());
            values.push(value);
            residuals.push(residual);
        }
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let [values, residuals] = [values, residuals].map(|list| order.iter().map(|&j| list[j]).collect());
        Ok(Eigenpairs { values, vectors: vectors.select_columns(order), residuals })
    }
}

/// How many of the Ritz values stand for finite eigenvalues.
fn finite(lanczos: &Lanczos) -> usize {
    lanczos.values.partition_point(|value| *value > (10.0 * NOISE * lanczos.values[0]).max(0.0))
}

fn has_converged(lanczos: &Lanczos, shift: f64, count: usize) -> bool {
    // A shift crowds the eigenvalues near zero together, by the factor λ θ.
    let allowed =
        |value: f64| TOLERANCE * value * (1.0 + shift * value).abs().min(1.0) + NOISE * lanczos.values[0].abs();
    lanczos.values.len() >= count && (0..count).all(|j| lanczos.residuals[j] <= allowed(lanczos.values[j].abs()))
}

/// Whether just the expected number of θ lie above `least`, and have converged.
fn is_confirmed(lanczos: &Lanczos, shift: f64, least: f64, expected: usize) -> Result<bool, Failure> {
    let above = |margin: f64| lanczos.values.partition_point(|value| *value > least * (1.0 + margin));
    // Ritz values never exceed the true ones, so no further step can mend this.
    if above(1e-6) > expected {
        return Err(Failure::Miscounted { found: above(1e-6), expected });
    }
    Ok(above(-1e-6) >= expected && has_converged(lanczos, shift, expected))
}

/// A θ a little below the first `count` of the falling values, and as far as may be from all of them.
fn gap_after(values: &[f64], count: usize) -> f64 {
    let (last, floor) = (values[count - 1], 0.99 * values[count - 1]);
    let near: Vec<f64> =
        values[count - 1..].iter().copied().take_while(|value| *value > floor).chain([floor]).collect();
    let width = |pair: &&[f64]| pair[0] - pair[1];
    let first_wide = near.windows(2).find(|pair| width(pair) > 2e-3 * last);
    let gap = first_wide.or_else(|| near.windows(2).max_by(|a, b| width(a).total_cmp(&width(b))));
    gap.map_or(floor, |pair| 0.5 * (pair[0] + pair[1]))
}
