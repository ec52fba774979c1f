//! The frequency response H(ω), from the inputs to the outputs.

use crate::pencil::Pencil;
use crate::{Ports, SparseSystem, StateSpace, System, Trouble};
use kreisel_numerics::dense::{Complex, Factors, Matrix, Resolvent, balance};
use kreisel_numerics::largest;
use kreisel_numerics::sparse::{Sparse, SparseLu};
use rayon::prelude::*;

/// Up to this size a factorisation for each frequency costs little, and keeps every digit of a small output.
const DIRECT_UP_TO: usize = 60;
/// Where the inner forces exceed the exciting one by this factor, fewer than three digits are right.
const UNBOUNDED: f64 = 1e13;
const CHUNK: usize = 16;

enum Direct {
    Dense(Pencil),
    /// With the sizes of the entries, and the scales of the rows.
    Sparse(SparseLu, [Sparse; 3], Vec<f64>),
}

pub struct Transfer {
    ports: Ports,
    direct: Direct,
    /// One for each input, and the feedthrough by powers of iω.
    quick: Option<(Vec<Resolvent>, Vec<Matrix>)>,
}

fn polynomial(terms: &[Matrix], s: Complex) -> Matrix<Complex> {
    Matrix::from_fn(terms[0].rows(), terms[0].columns(), |i, j| {
        terms.iter().rev().fold(Complex::ZERO, |sum, term| sum * s + term[(i, j)])
    })
}

impl Transfer {
    /// `omegas` are the frequencies that will be asked for, or ones like them.
    pub fn dense(system: &System, ports: Ports, omegas: &[f64]) -> Result<Self, Trouble> {
        let n = system.size();
        let entries: usize =
            system.terms().iter().map(|term| term.entries().iter().filter(|entry| **entry != 0.0).count()).sum();
        if n > DIRECT_UP_TO && entries < 3 * n * (n / 30).max(4) {
            return Self::sparse(&SparseSystem { terms: system.terms().map(Sparse::from_dense) }, ports);
        }
        let mut transfer = Self { direct: Direct::Dense(Pencil::new(system)), ports, quick: None };
        if n > DIRECT_UP_TO && omegas.len() > 30 * transfer.ports.input_count() {
            let mut space = StateSpace::new(system, &transfer.ports)?;
            let scales = balance(&mut space.a);
            let c = space.c.scaled(&vec![1.0; space.c.rows()], &scales);
            let resolvent = |j| {
                Resolvent::new(
                    &space.a,
                    &space.b.column(j).iter().zip(&scales).map(|(b, scale)| b / scale).collect::<Vec<_>>(),
                    &c,
                )
            };
            let probes = [omegas[0], omegas[omegas.len() / 2], omegas[omegas.len() - 1]];
            let (resolvents, exact) = rayon::join(
                || (0..space.b.columns()).into_par_iter().map(resolvent).collect(),
                || transfer.at(&probes),
            );
            transfer.quick = Some((resolvents, space.d));
            // A very stiff system loses too many digits in first-order form.
            let (exact, quick) = (exact?, transfer.at(&probes)?);
            let sizes = |k: usize| largest(exact.iter().map(|response| response.entries()[k].norm()));
            let agrees = |(a, b): (&Matrix<Complex>, &Matrix<Complex>)| {
                (0..a.entries().len()).all(|k| (a.entries()[k] - b.entries()[k]).norm() <= 1e-8 * sizes(k))
            };
            if !exact.iter().zip(&quick).all(agrees) {
                transfer.quick = None;
            }
        }
        Ok(transfer)
    }

    pub fn sparse(system: &SparseSystem, ports: Ports) -> Result<Self, Trouble> {
        let lu = SparseLu::new(&system.terms.each_ref()).ok_or(Trouble::NotConverged)?;
        Ok(Self {
            ports,
            direct: Direct::Sparse(lu, system.terms.each_ref().map(|term| term.map(f64::abs)), system.scales().0),
            quick: None,
        })
    }

    /// For each angular frequency, the outputs by rows and the inputs by columns.
    pub fn at(&self, omegas: &[f64]) -> Result<Vec<Matrix<Complex>>, Trouble> {
        let chunks: Vec<_> = omegas.par_chunks(CHUNK).map(|omegas| self.chunk(omegas)).collect();
        chunks.into_iter().flatten().collect()
    }

    fn chunk(&self, omegas: &[f64]) -> Vec<Result<Matrix<Complex>, Trouble>> {
        let points: Vec<Complex> = omegas.iter().map(|&omega| Complex::new(0.0, omega)).collect();
        let Some((resolvents, feedthrough)) = &self.quick else {
            return points.iter().map(|&s| self.solve(s)).collect();
        };
        let columns: Vec<_> = resolvents.iter().map(|resolvent| resolvent.at(&points)).collect();
        let response = |(k, &s): (usize, &Complex)| match columns
            .iter()
            .map(|column| column[k].as_ref())
            .collect::<Option<Vec<_>>>()
        {
            Some(columns) => Ok(Matrix::from_columns(self.ports.output_count(), columns) + &polynomial(feedthrough, s)),
            None => self.solve(s),
        };
        points.iter().enumerate().map(response).collect()
    }

    fn solve(&self, s: Complex) -> Result<Matrix<Complex>, Trouble> {
        let (forces, ones, omega) = (polynomial(&self.ports.forces, s), vec![1.0; self.ports.input_count()], s.im);
        let mut inner = Matrix::zeros(forces.rows(), ones.len());
        let (coordinates, outer) = match &self.direct {
            Direct::Dense(pencil) => {
                let forces = forces.scaled(&pencil.rows, &ones);
                let x = Factors::new(&pencil.at(s)).solve(&forces);
                let sizes = x.map(|x| x.norm());
                pencil
                    .scaled
                    .terms()
                    .into_iter()
                    .zip(0..)
                    .for_each(|(term, power)| inner.add_scaled(omega.powi(power), &(&term.map(f64::abs) * &sizes)));
                (x.scaled(&pencil.columns, &ones), forces)
            }
            Direct::Sparse(lu, terms, rows) => {
                let mut x = forces.clone();
                lu.factor(&[Complex::ONE, s, s * s]).ok_or(Trouble::Resonance(omega))?(&mut x, false);
                let sizes = x.map(|x| x.norm());
                terms.iter().zip(0..).for_each(|(term, power)| {
                    inner.add_scaled(omega.powi(power), &term.times(&sizes).scaled(rows, &ones))
                });
                (x, forces.scaled(rows, &ones))
            }
        };
        let is_bounded = |j: usize| {
            largest(inner.column(j).iter().copied())
                <= UNBOUNDED * largest(outer.column(j).iter().map(|force| force.norm()))
        };
        if !(coordinates.is_finite() && (0..ones.len()).all(is_bounded)) {
            return Err(Trouble::Resonance(omega));
        }
        Ok(&polynomial(&self.ports.outputs, s) * &coordinates + &polynomial(&self.ports.direct, s))
    }
}
