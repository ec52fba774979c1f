//! The order of elimination, by METIS' nested dissection, and the pattern of the factor that follows from it.
//!
//! faer finds the supernodes: columns of the factor with one pattern. They are cut into panels, and the panels are
//! sorted into levels, so that each needs those of earlier levels only.

use super::symmetric::group;
use super::{Failure, Symmetric};
use faer::Side;
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use std::ops::Range;
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

const MAX_PANEL_WIDTH: usize = 240;

/// Serves all matrices whose entries lie within one pattern.
#[derive(Default)]
pub struct Ordering {
    /// The index that is eliminated at each step, and the step of each index.
    pub(super) order: Vec<usize>,
    pub(super) steps: Vec<usize>,
    pub(super) panels: Vec<Panel>,
    /// The panel of each step.
    pub(super) owners: Vec<usize>,
    pub(super) levels: Vec<Vec<usize>>,
    rows: Vec<u32>,
}

/// Neighbouring columns of the factor, by steps.
pub(super) struct Panel {
    pub start: usize,
    pub width: usize,
    rows: Range<usize>,
    /// The earlier panels that have rows among its columns, each with the places of those rows.
    pub sources: Vec<(usize, Range<usize>)>,
}

impl Ordering {
    pub fn new(pattern: &Symmetric) -> Result<Self, Failure> {
        let n = pattern.size();
        let order = dissect(pattern).ok_or(Failure::Allocation)?;
        let mut steps = vec![0; n];
        order.iter().enumerate().for_each(|(step, &i)| steps[i] = step);
        let mut ordering = Self { order, steps, ..Self::default() };
        if n == 0 {
            return Ok(ordering);
        }
        let rows: Vec<usize> = pattern.rows.iter().map(|&i| i as usize).collect();
        let symbolic = factorize_symbolic_cholesky(
            SymbolicSparseColMatRef::new_checked(n, n, &pattern.starts, None, &rows),
            Side::Lower,
            SymmetricOrdering::Custom(PermRef::new_checked(&ordering.order, &ordering.steps, n)),
            CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            },
        );
        match symbolic.map_err(|_| Failure::Allocation)?.raw() {
            SymbolicCholeskyRaw::Supernodal(supernodes) => ordering.cut(supernodes),
            SymbolicCholeskyRaw::Simplicial(_) => unreachable!("supernodes were asked for"),
        }
        ordering.link();
        Ok(ordering)
    }

    fn cut(&mut self, supernodes: &SymbolicSupernodalCholesky<usize>) {
        for (s, (&begin, &end)) in supernodes.supernode_begin().iter().zip(supernodes.supernode_end()).enumerate() {
            let (first, size) = (self.rows.len(), end - begin);
            self.rows.extend((begin..end).chain(supernodes.supernode(s).pattern().iter().copied()).map(|i| i as u32));
            let width = size.div_ceil(size.div_ceil(MAX_PANEL_WIDTH));
            self.panels.extend((0..size).step_by(width).map(|offset| Panel {
                start: begin + offset,
                width: width.min(size - offset),
                rows: first + offset..self.rows.len(),
                sources: Vec::new(),
            }));
        }
    }

    fn link(&mut self) {
        let owners = self.panels.iter().enumerate().flat_map(|(p, panel)| std::iter::repeat_n(p, panel.width));
        self.owners = owners.collect();
        let (owners, mut levels) = (&self.owners, vec![0; self.panels.len()]);
        for p in 0..self.panels.len() {
            self.levels.resize(self.levels.len().max(levels[p] + 1), Vec::new());
            self.levels[levels[p]].push(p);
            let mut place = self.panels[p].width;
            let below = &self.rows[self.panels[p].rows.clone()][place..];
            for run in below.chunk_by(|&a, &b| owners[a as usize] == owners[b as usize]) {
                let target = owners[run[0] as usize];
                self.panels[target].sources.push((p, place..place + run.len()));
                levels[target] = levels[target].max(levels[p] + 1);
                place += run.len();
            }
        }
    }

    /// Rising, and starting with those of its own columns.
    pub(super) fn rows(&self, panel: usize) -> &[u32] {
        &self.rows[self.panels[panel].rows.clone()]
    }

    /// What a factor takes, with its indices.
    pub fn bytes(&self) -> u64 {
        let factor = self.panels.iter().map(|panel| 8 * panel.width * panel.rows.len() + 24 * panel.sources.len() + 80);
        factor.map(|bytes| bytes as u64).sum::<u64>() + 4 * self.rows.len() as u64 + 48 * self.order.len() as u64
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
    (status == metis_sys::rstatus_et_METIS_OK).then_some(())?;
    let earlier = |step: usize| {
        let v = order[step] as usize;
        let all = neighbours[starts[v] as usize..starts[v + 1] as usize].iter().map(|&w| steps[w as usize] as usize);
        all.filter(move |other| *other < step)
    };
    let vertices = postorder(count, earlier).into_iter().map(|step| order[step] as usize);
    Some(vertices.flat_map(|v| firsts[v]..firsts[v + 1]).collect())
}

/// The steps in an order with the same fill, in which each subtree of the elimination tree lies together (Liu).
/// Only then can small supernodes join their parents.
fn postorder<I: Iterator<Item = usize>>(count: usize, earlier_neighbours: impl Fn(usize) -> I) -> Vec<usize> {
    // The roots are children of one more step.
    let (mut parents, mut ancestors) = (vec![count; count], vec![count; count]);
    for step in 0..count {
        for mut other in earlier_neighbours(step) {
            while other < step {
                let next = std::mem::replace(&mut ancestors[other], step);
                if next == count {
                    parents[other] = step;
                }
                other = next;
            }
        }
    }
    let (starts, children) = group(count + 1, || parents.iter().copied().zip(0..count));
    let (mut reversed, mut due) = (Vec::with_capacity(count + 1), vec![count]);
    while let Some(step) = due.pop() {
        reversed.push(step);
        due.extend(&children[starts[step]..starts[step + 1]]);
    }
    reversed.into_iter().skip(1).rev().collect()
}
