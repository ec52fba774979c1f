//! The order of elimination, by METIS' nested dissection, and the supernodes of the factor that follow from it.

use super::symmetric::group;
use super::{Failure, Symmetric};
use faer::Side;
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

/// Serves all matrices whose entries lie within one pattern.
pub struct Ordering {
    /// The index that is eliminated at each step, and the step of each index.
    pub(super) order: Vec<usize>,
    pub(super) steps: Vec<usize>,
    symbolic: SymbolicCholesky<usize>,
    entry_count: usize,
}

impl Ordering {
    pub fn new(pattern: &Symmetric) -> Result<Self, Failure> {
        let n = pattern.size();
        let order = dissect(pattern).ok_or(Failure::Allocation)?;
        let mut steps = vec![0; n];
        order.iter().enumerate().for_each(|(step, &i)| steps[i] = step);
        let rows: Vec<usize> = pattern.rows.iter().map(|&i| i as usize).collect();
        let symbolic = factorize_symbolic_cholesky(
            SymbolicSparseColMatRef::new_checked(n, n, &pattern.starts, None, &rows),
            Side::Lower,
            SymmetricOrdering::Custom(PermRef::new_checked(&order, &steps, n)),
            CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            },
        );
        Ok(Self { symbolic: symbolic.map_err(|_| Failure::Allocation)?, order, steps, entry_count: rows.len() })
    }

    /// `None` for a matrix without rows.
    pub(super) fn supernodes(&self) -> Option<&SymbolicSupernodalCholesky<usize>> {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(supernodes) => Some(supernodes),
            SymbolicCholeskyRaw::Simplicial(_) => None,
        }
    }

    /// What a factorisation needs at its peak: the factor, its indices, and two copies of the matrix.
    pub fn bytes(&self) -> u64 {
        let indices = self.supernodes().map_or(0, |supernodes| supernodes.row_idx().len());
        8 * (self.symbolic.len_val() + indices + 8 * self.order.len()) as u64 + 28 * self.entry_count as u64
    }
}

/// Neighbouring indices with the same neighbours, as the directions of a node are, make one vertex of the graph.
fn dissect(pattern: &Symmetric) -> Option<Vec<usize>> {
    let n = pattern.size();
    let column = |j: usize| &pattern.rows[pattern.starts[j]..pattern.starts[j + 1]];
    // An index starts a vertex if some column has only one of it and its predecessor.
    let mut is_first = vec![false; n + 1];
    for j in 0..n {
        is_first[j] |= j == 0 || column(j - 1).get(1..) != Some(column(j));
        for run in column(j).chunk_by(|a, b| a + 1 == *b) {
            is_first[run[0] as usize] |= run[0] as usize != j;
            is_first[run[run.len() - 1] as usize + 1] = true;
        }
    }
    let firsts: Vec<usize> = (0..n).filter(|&j| is_first[j]).chain([n]).collect();
    let count = firsts.len() - 1;
    let vertex_of: Vec<usize> = (0..count).flat_map(|v| (firsts[v]..firsts[v + 1]).map(move |_| v)).collect();
    let (is_first, vertex_of) = (&is_first, &vertex_of);
    let (starts, mut neighbours) = group(count, || {
        (0..count).flat_map(|v| {
            let others = column(firsts[v]).iter().filter(|&&i| is_first[i as usize]).map(|&i| vertex_of[i as usize]);
            others.filter(move |&w| w != v).flat_map(move |w| [(v, w as i32), (w, v as i32)])
        })
    });
    if neighbours.is_empty() {
        return Some((0..n).collect());
    }
    let mut starts: Vec<i32> = starts.into_iter().map(|start| start.try_into().ok()).collect::<Option<_>>()?;
    let mut weights: Vec<i32> = firsts.windows(2).map(|pair| (pair[1] - pair[0]) as i32).collect();
    let (mut size, mut order, mut steps) = (i32::try_from(count).ok()?, vec![0; count], vec![0; count]);

    // METIS draws from one random sequence for the whole process, which it seeds at each call.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the graph is symmetric, without loops or double edges, and all arrays have the lengths that it implies.
    #[allow(unsafe_code)]
    let status = unsafe {
        metis_sys::METIS_NodeND(
            &mut size,
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            weights.as_mut_ptr(),
            null_mut(),
            order.as_mut_ptr(),
            steps.as_mut_ptr(),
        )
    };
    (status == metis_sys::rstatus_et_METIS_OK)
        .then(|| order.iter().flat_map(|&v| firsts[v as usize]..firsts[v as usize + 1]).collect())
}
