//! The linear part G = ∂g/∂y, B = ∂g/∂u and C = ∂w/∂y, and R = (μ − G)⁻¹ for one step size.
//!
//! G is taken as an arrow: the blocks meet the core, but not each other. R is kept as the inverses of the blocks and of
//! the core's Schur complement, in the rows of those components whose derivative is no other component.

use super::panels::{Panels, Triple, product, twice};
use crate::ode::System;
use crate::ode::shifted::Shifted;
use faer::c64;

/// A block or the core, with the memory to invert it.
struct Piece {
    components: Vec<usize>,
    /// Those whose rows are kept.
    rows: Vec<usize>,
    real: (Shifted<f64>, Vec<f64>),
    complex: (Shifted<c64, c64>, Vec<c64>),
}

impl Piece {
    fn new(components: Vec<usize>, chains: &[(usize, usize)]) -> Self {
        let (size, place) = (components.len(), |i: usize| components.iter().position(|own| *own == i));
        let chains: Vec<_> = chains.iter().filter_map(|&(i, j)| place(i).zip(place(j))).collect();
        let rows: Vec<_> =
            (0..size).filter(|&i| chains.iter().all(|chain| chain.0 != i)).map(|i| components[i]).collect();
        Self {
            real: (Shifted::new(size, chains.clone()), vec![0.0; rows.len() * size]),
            complex: (Shifted::new(size, chains), vec![c64::default(); rows.len() * size]),
            rows,
            components,
        }
    }

    fn invert(&mut self, shift: Triple, jacobian: impl Fn(usize, usize) -> Triple, inverse: &mut Panels) {
        let (own, size, (real, reals), (complex, complexes)) =
            (&self.components, self.rows.len(), &mut self.real, &mut self.complex);
        let second = |[_, re, im]: Triple| c64::new(re, im);
        real.factor(shift[0], |i, j| jacobian(own[i], own[j])[0]);
        complex.factor(second(shift), |i, j| second(jacobian(own[i], own[j])));
        real.invert(reals);
        complex.invert(complexes);
        inverse.append(&self.rows, own, |i, j| {
            let k = j * size + i;
            [reals[k], complexes[k].re, complexes[k].im]
        });
    }
}

/// R and R B.
#[derive(Default)]
pub(super) struct Resolvent {
    inverse_shift: Triple,
    blocks: Panels,
    core: Panels,
    /// How the blocks follow the core.
    following: Panels,
    pub responses: Panels,
}

pub(super) struct Held {
    size: usize,
    /// G, B and C, by columns.
    pub matrices: [Vec<f64>; 3],
    chains: Vec<(usize, usize)>,
    core: Piece,
    blocks: Vec<Piece>,
    /// The blocks' kept rows, and their components.
    block_rows: Vec<usize>,
    block_components: Vec<usize>,
    /// The core's components that act on a block.
    reaching: Vec<usize>,
    /// 0, 1, 2, …
    counting: Vec<usize>,
    /// The part of G by which the blocks act on the core, and C.
    inwards: Panels,
    pub readings: Panels,
    /// Columns of the size of the state.
    columns: Vec<Triple>,
    additions: Vec<Triple>,
    work: [Vec<Triple>; 2],
}

impl Held {
    pub fn new([size, inputs, ports]: [usize; 3], blocks: Vec<Vec<usize>>, chains: Vec<(usize, usize)>) -> Self {
        let block_components = blocks.concat();
        let core = Piece::new((0..size).filter(|i| !block_components.contains(i)).collect(), &chains);
        let blocks: Vec<_> = blocks.into_iter().map(|own| Piece::new(own, &chains)).collect();
        Self {
            size,
            matrices: [size, ports, inputs].map(|other| vec![0.0; size * other]),
            block_rows: blocks.iter().flat_map(|piece| &piece.rows).copied().collect(),
            reaching: Vec::with_capacity(size),
            counting: (0..size.max(inputs).max(ports)).collect(),
            inwards: Panels::default(),
            readings: Panels::default(),
            columns: Vec::new(),
            additions: Vec::new(),
            work: [(); 2].map(|()| vec![[0.0; 3]; size]),
            block_components,
            chains,
            core,
            blocks,
        }
    }

    /// About how many numbers a [`Resolvent`] holds.
    pub fn resolvent_size(&self) -> usize {
        let square = |piece: &Piece| piece.rows.len() * piece.components.len();
        3 * (square(&self.core) + self.blocks.iter().map(square).sum::<usize>() + 2 * self.matrices[1].len())
    }

    pub fn renew(&mut self, system: &mut dyn System, t: f64, y: &[f64], ports: &[f64]) {
        system.held_jacobian(t, y, ports, self.matrices.each_mut().map(Vec::as_mut_slice));
        self.matrices.iter_mut().flatten().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
        let (n, [g, _, c], rows, columns) = (self.size, &self.matrices, &self.core.rows, &self.block_components);
        self.reaching.clear();
        self.reaching.extend(self.core.components.iter().filter(|&j| columns.iter().any(|i| g[j * n + i] != 0.0)));
        self.inwards.clear();
        self.inwards.append(rows, columns, |i, j| twice(g[columns[j] * n + rows[i]]));
        self.readings.clear();
        self.readings
            .append(&self.counting[..c.len() / n], &self.counting[..n], |i, j| twice(c[j * (c.len() / n) + i]));
    }

    /// Afterwards, [`Self::response`] gives the columns of R B.
    pub fn resolve(&mut self, shift: Triple, resolvent: &mut Resolvent) {
        let (n, g, square) = (self.size, &self.matrices[0], shift[1] * shift[1] + shift[2] * shift[2]);
        resolvent.inverse_shift = [shift[0].recip(), shift[1] / square, -shift[2] / square];
        let Resolvent { blocks, core, following, responses, inverse_shift } = resolvent;
        [&mut *blocks, core, following, responses].into_iter().for_each(Panels::clear);
        self.blocks.iter_mut().for_each(|piece| piece.invert(shift, |i, j| twice(g[j * n + i]), blocks));
        for list in [&mut self.columns, &mut self.additions] {
            list.clear();
            list.resize(n * self.reaching.len(), [0.0; 3]);
        }
        let columns = self.columns.chunks_mut(n).zip(self.additions.chunks_mut(n));
        for (&j, (column, addition)) in self.reaching.iter().zip(columns) {
            self.work[0].fill([0.0; 3]);
            self.block_rows.iter().for_each(|&i| self.work[0][i] = twice(g[j * n + i]));
            blocks.add_product(&self.work[0], column);
            complete(&self.chains, *inverse_shift, &self.work[0], column);
            self.inwards.add_product(column, addition);
        }
        following.append(&self.block_rows, &self.reaching, |i, j| self.columns[j * n + self.block_rows[i]]);
        let complement = |i: usize, j: usize| {
            let [a, b, c] = self.reaching.binary_search(&j).map_or([0.0; 3], |k| self.additions[k * n + i]);
            [a + g[j * n + i], b + g[j * n + i], c]
        };
        self.core.invert(shift, complement, core);

        let [mut columns, mut load] = [&mut self.columns, &mut self.additions].map(std::mem::take);
        columns.resize(self.matrices[1].len(), [0.0; 3]);
        for (port, column) in columns.chunks_mut(n).enumerate() {
            load.clear();
            load.extend(self.matrices[1][port * n..][..n].iter().copied().map(twice));
            self.solve(resolvent, &load, column);
        }
        for rows in [&self.core.rows, &self.block_rows] {
            resolvent.responses.append(rows, &self.counting[..columns.len() / n], |i, j| columns[j * n + rows[i]]);
        }
        (self.columns, self.additions) = (columns, load);
    }

    pub fn response(&self, port: usize) -> &[Triple] {
        &self.columns[port * self.size..][..self.size]
    }

    /// x = R r
    pub fn solve(&mut self, resolvent: &Resolvent, r: &[Triple], x: &mut [Triple]) {
        let [right, known] = &mut self.work;
        x.fill([0.0; 3]);
        if self.blocks.is_empty() {
            resolvent.core.add_product(r, x);
            return complete(&self.chains, resolvent.inverse_shift, r, x);
        }
        resolvent.blocks.add_product(r, x);
        complete(&self.chains, resolvent.inverse_shift, r, x);
        right.copy_from_slice(r);
        self.inwards.add_product(x, right);
        resolvent.core.add_product(right, x);
        complete(&self.chains, resolvent.inverse_shift, r, x);
        known.copy_from_slice(x);
        resolvent.following.add_product(known, x);
        complete(&self.chains, resolvent.inverse_shift, r, x);
    }

    /// Makes x = R r into R (r + B u).
    pub fn add_response(&self, resolvent: &Resolvent, r: &[Triple], u: &[Triple], x: &mut [Triple]) {
        resolvent.responses.add_product(u, x);
        complete(&self.chains, resolvent.inverse_shift, r, x);
    }
}

/// Where yᵢ' = yⱼ, xᵢ = (rᵢ + xⱼ)/μ.
fn complete(chains: &[(usize, usize)], inverse_shift: Triple, r: &[Triple], x: &mut [Triple]) {
    for &(i, j) in chains {
        x[i] = product(inverse_shift, [r[i][0] + x[j][0], r[i][1] + x[j][1], r[i][2] + x[j][2]]);
    }
}
