//! C (sI − A)⁻¹ b for many s, at O(n²) each (after Laub, *Efficient multivariable frequency response computations*).
//!
//! An orthogonal change of basis makes A a Hessenberg matrix H and b a multiple of e₁. The solution
//! is then the combination of the columns of H − sI that is zero below its first row, which is
//! built from the last column to the first without storing any factors.

use super::{Complex, Matrix};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::hessenberg::{hessenberg_in_place, hessenberg_in_place_scratch};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_right_in_place_scratch as apply_scratch,
    apply_block_householder_sequence_on_the_right_in_place_with_conj as apply_on_the_right,
};
use faer::{Conj, Par};

/// This many values of s share one pass over the matrix, and their columns still fit the first cache.
const TOGETHER: usize = 2;

pub struct Resolvent {
    /// For each column in turn: the entries of C, then those of H down to the diagonal.
    columns: Vec<f64>,
    subdiagonal: Vec<f64>,
    outputs: usize,
    input: f64,
    norm: f64,
}

impl Resolvent {
    /// A should be balanced.
    pub fn new(a: &Matrix, b: &[f64], c: &Matrix) -> Self {
        let (n, mut c) = (a.rows(), c.clone());
        let entry = |i: usize, j: usize| {
            if i == 0 {
                0.0
            } else if j == 0 {
                b[i - 1]
            } else {
                a[(i - 1, j - 1)]
            }
        };
        let mut bordered = Matrix::from_fn(n + 1, n + 1, entry);
        if n > 0 {
            let block = faer::linalg::qr::no_pivoting::factor::recommended_block_size::<f64>(n, n);
            let mut reflections = Matrix::zeros(block, n);
            let needed = hessenberg_in_place_scratch::<f64>(n + 1, block, Par::Seq, Default::default());
            let mut scratch = MemBuffer::new(needed.or(apply_scratch::<f64>(n, block, c.rows())));
            let stack = MemStack::new(&mut scratch);
            hessenberg_in_place(bordered.view_mut(), reflections.view_mut(), Par::Seq, stack, Default::default());
            let basis = bordered.view().submatrix(1, 0, n, n);
            apply_on_the_right(basis, reflections.view(), Conj::No, c.view_mut(), Par::Seq, stack);
        }
        Self {
            columns: (0..n)
                .flat_map(|j| c.column(j).iter().chain(&bordered.column(j + 1)[1..j + 2]))
                .copied()
                .collect(),
            subdiagonal: (1..n).map(|j| bordered[(j + 1, j)]).collect(),
            outputs: c.rows(),
            input: if n > 0 { bordered[(1, 0)] } else { 0.0 },
            norm: a.norm_1(),
        }
    }

    /// The outputs for each s; `None` where s is so near an eigenvalue that few digits would be right.
    pub fn at(&self, points: &[Complex]) -> Vec<Option<Vec<Complex>>> {
        if self.columns.is_empty() || self.input == 0.0 {
            return vec![Some(vec![Complex::ZERO; self.outputs]); points.len()];
        }
        points.chunks(TOGETHER).flat_map(|points| pulp::Arch::new().dispatch(Pass(self, points))).collect()
    }
}

struct Pass<'a>(&'a Resolvent, &'a [Complex]);

impl pulp::WithSimd for Pass<'_> {
    type Output = Vec<Option<Vec<Complex>>>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let Self(resolvent, points) = self;
        let (n, p, mut rest) = (resolvent.subdiagonal.len() + 1, resolvent.outputs, resolvent.columns.as_slice());
        let mut combinations = vec![(vec![0.0; p + n], vec![0.0; p + n]); points.len()];
        for j in (0..n).rev() {
            let column;
            (rest, column) = rest.split_at(rest.len() - (p + j + 1));
            for ((re, im), s) in combinations.iter_mut().zip(points) {
                let mut factor = Complex::ZERO;
                if let Some(below) = resolvent.subdiagonal.get(j) {
                    let pivot = Complex::new(re[p + j + 1], im[p + j + 1]);
                    factor = -below / if pivot == Complex::ZERO { (1e-30 * resolvent.norm).into() } else { pivot };
                }
                for ((re, im), entry) in re.iter_mut().zip(im.iter_mut()).zip(column) {
                    (*re, *im) = (entry + factor.re * *re - factor.im * *im, factor.re * *im + factor.im * *re);
                }
                re[p + j] -= s.re;
                im[p + j] -= s.im;
            }
        }
        let outputs = |(re, im): &(Vec<f64>, Vec<f64>)| {
            let pivot = Complex::new(re[p], im[p]);
            let outputs: Vec<_> = (0..p).map(|i| Complex::new(re[i], im[i]) * (-resolvent.input / pivot)).collect();
            (pivot.norm() > 1e-8 * resolvent.norm && outputs.iter().all(|output| output.is_finite())).then_some(outputs)
        };
        combinations.iter().map(outputs).collect()
    }
}
