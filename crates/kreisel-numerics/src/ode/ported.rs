//! The matrices of an implicit step for f(y) = g(y, u(y)), where g is nearly linear and a few *ports* u are not.
//!
//! The Jacobian is then G + B T, with G = ∂g/∂y and B = ∂g/∂u kept for many steps, and only T = ∂u/∂y renewed. Of G, just
//! the square of the core and those of the blocks are kept, which Newton's iteration makes up for. With S = μ − G for
//! each block, the ports that load blocks join the core as unknowns:
//!
//! (1 − Σ T S⁻¹ B) u − T x_core = Σ T S⁻¹ r, and then x = S⁻¹ (r + B u) in each block.

use super::System;
use super::shifted::{Entry, Shifted};
use faer::c64;

/// What a [`System`] says of its structure.
pub struct Ports {
    pub count: usize,
    /// Sets of components that hardly act on any others but through the ports. Each holds its own chains.
    pub blocks: Vec<Vec<usize>>,
}

/// A block or the core.
#[derive(Default)]
struct Piece {
    components: Vec<usize>,
    chains: Vec<(usize, usize)>,
    /// Its square of G, by columns. That of the core is bordered.
    jacobian: Vec<f64>,
    /// Of a block: the ports that load it, by their place in the border, with a column of B and a row of T for each.
    ports: Vec<usize>,
    loads: Vec<f64>,
    slopes: Vec<f64>,
}

impl Piece {
    fn new(components: Vec<usize>, chains: &[(usize, usize)]) -> Self {
        let place = |i: usize| components.iter().position(|own| *own == i);
        let chains = chains.iter().filter_map(|&(i, j)| place(i).zip(place(j))).collect();
        Self { components, chains, ..Self::default() }
    }
}

/// The factors for one μ.
pub(super) struct Factors<T> {
    core: Shifted<T>,
    /// Each with S⁻¹ B.
    blocks: Vec<(Shifted<T>, Vec<T>)>,
    /// Σ T S⁻¹ B, by rows.
    feedback: Vec<T>,
    bordered: Vec<T>,
    /// The blocks' components, one block after the other.
    local: Vec<T>,
}

pub(super) struct Ported {
    size: usize,
    /// G and B by columns, and T by rows.
    held: Vec<f64>,
    loads: Vec<f64>,
    slopes: Vec<f64>,
    /// The core's part of a column of B.
    gathered: Vec<f64>,
    layout: Layout,
    real: Factors<f64>,
    complex: Factors<c64>,
}

struct Layout {
    core: Piece,
    blocks: Vec<Piece>,
    /// The ports that load a block.
    border: Vec<usize>,
}

#[inline(always)]
fn dot<T: Entry>(row: &[f64], x: &[T]) -> T {
    let (mut sums, (rows, xs)) = ([T::default(); 4], (row.as_chunks::<4>(), x[..row.len()].as_chunks::<4>()));
    for (row, x) in rows.0.iter().zip(xs.0) {
        for k in 0..4 {
            sums[k] += x[k] * row[k];
        }
    }
    rows.1.iter().zip(xs.1).fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, (&entry, &x)| sum + x * entry)
}

impl<T: Entry> Factors<T> {
    fn new(Layout { core, blocks, border }: &Layout) -> Self {
        let zeros = |count: usize| vec![T::default(); count];
        let (size, block) = (core.components.len() + border.len(), |own: &Piece| {
            (Shifted::new(own.components.len(), own.chains.clone()), zeros(own.loads.len()))
        });
        Self {
            core: Shifted::new(size, core.chains.clone()),
            blocks: blocks.iter().map(block).collect(),
            feedback: zeros(border.len() * border.len()),
            bordered: zeros(size),
            local: zeros(blocks.iter().map(|own| own.components.len()).sum()),
        }
    }

    #[inline(always)]
    fn factor(&mut self, layout: &Layout, shift: T) {
        let (first, width) = (layout.core.components.len(), layout.border.len());
        self.feedback.fill(T::default());
        for (piece, (factors, responses)) in layout.blocks.iter().zip(&mut self.blocks) {
            let (size, feedback) = (piece.components.len(), &mut self.feedback);
            factors.factor(shift, &piece.jacobian);
            for ((response, load), &j) in responses.chunks_mut(size).zip(piece.loads.chunks(size)).zip(&piece.ports) {
                response.iter_mut().zip(load).for_each(|(entry, &load)| *entry = T::from(load));
                factors.solve(response);
                for (row, &i) in piece.slopes.chunks(size).zip(&piece.ports) {
                    feedback[i * width + j] += dot(row, response);
                }
            }
        }
        self.core.factor_with(shift, &layout.core.jacobian, |component, column| {
            let Some(j) = component.checked_sub(first) else { return };
            let start = column.len() - width;
            for (i, entry) in column[start..].iter_mut().enumerate() {
                *entry = T::from(f64::from(i == j)) + self.feedback[i * width + j] * -1.0;
            }
        });
    }

    #[inline(always)]
    fn solve(&mut self, layout: &Layout, x: &mut [T]) {
        let (core, ports) = self.bordered.split_at_mut(layout.core.components.len());
        core.iter_mut().zip(&layout.core.components).for_each(|(own, &i)| *own = x[i]);
        ports.fill(T::default());
        let mut rest = &mut self.local[..];
        for (piece, (factors, _)) in layout.blocks.iter().zip(&mut self.blocks) {
            let Some(local) = rest.split_off_mut(..piece.components.len()) else { break };
            local.iter_mut().zip(&piece.components).for_each(|(own, &i)| *own = x[i]);
            factors.solve(local);
            for (row, &port) in piece.slopes.chunks(local.len()).zip(&piece.ports) {
                ports[port] += dot(row, local);
            }
        }
        self.core.solve(&mut self.bordered);
        let (core, ports) = self.bordered.split_at(layout.core.components.len());
        core.iter().zip(&layout.core.components).for_each(|(&own, &i)| x[i] = own);
        let mut rest = &mut self.local[..];
        for (piece, (_, responses)) in layout.blocks.iter().zip(&self.blocks) {
            let Some(local) = rest.split_off_mut(..piece.components.len()) else { break };
            for (response, &port) in responses.chunks(local.len()).zip(&piece.ports) {
                for (own, &entry) in local.iter_mut().zip(response) {
                    *own += entry * ports[port];
                }
            }
            local.iter().zip(&piece.components).for_each(|(&own, &i)| x[i] = own);
        }
    }
}

impl Ported {
    pub fn new(size: usize, Ports { count, blocks }: Ports, chains: &[(usize, usize)]) -> Self {
        let mut is_core = vec![true; size];
        blocks.iter().flatten().for_each(|&i| is_core[i] = false);
        let core = Piece::new((0..size).filter(|&i| is_core[i]).collect(), chains);
        let blocks = blocks.into_iter().map(|own| Piece::new(own, chains)).collect();
        let layout = Layout { core, blocks, border: Vec::new() };
        let [held, loads, slopes] = [size, count, count].map(|columns| vec![0.0; size * columns]);
        Self {
            size,
            held,
            loads,
            slopes,
            gathered: Vec::with_capacity(size),
            real: Factors::new(&layout),
            complex: Factors::new(&layout),
            layout,
        }
    }

    /// Renews G and B. It allocates only where a port loads a block for the first time.
    pub fn hold(&mut self, system: &mut dyn System, t: f64, y: &[f64]) {
        system.held_jacobian(t, y, &mut self.held, &mut self.loads);
        self.held.iter_mut().chain(&mut self.loads).filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
        let (n, Layout { blocks, border, .. }, mut has_grown) = (self.size, &mut self.layout, false);
        for piece in blocks {
            for (port, load) in self.loads.chunks(n).enumerate() {
                let place = border.iter().position(|own| *own == port).unwrap_or(border.len());
                if !piece.ports.contains(&place) && piece.components.iter().any(|&i| load[i] != 0.0) {
                    border.extend((place == border.len()).then_some(port));
                    piece.ports.push(place);
                    has_grown = true;
                }
            }
            let own = &piece.components;
            piece.jacobian.clear();
            piece.jacobian.extend(own.iter().flat_map(|&j| own.iter().map(move |&i| j * n + i)).map(|k| self.held[k]));
            piece.loads.clear();
            let places =
                piece.ports.iter().map(|&port| border[port] * n).flat_map(|first| own.iter().map(move |&i| first + i));
            piece.loads.extend(places.map(|k| self.loads[k]));
            piece.slopes.resize(piece.loads.len(), 0.0);
        }
        if has_grown {
            (self.real, self.complex) = (Factors::new(&self.layout), Factors::new(&self.layout));
        }
    }

    /// Renews T.
    pub fn renew(&mut self, system: &mut dyn System, t: f64, y: &[f64]) {
        system.port_slopes(t, y, &mut self.slopes);
        self.slopes.iter_mut().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
        let (n, Layout { core, blocks, border }) = (self.size, &mut self.layout);
        for piece in blocks {
            for (row, &port) in piece.slopes.chunks_mut(piece.components.len()).zip(&piece.ports) {
                row.iter_mut()
                    .zip(&piece.components)
                    .for_each(|(entry, &j)| *entry = self.slopes[border[port] * n + j]);
            }
        }
        let (own, size) = (&core.components, core.components.len() + border.len());
        core.jacobian.resize(size * size, 0.0);
        let (inner, outer) = core.jacobian.split_at_mut(size * own.len());
        for (column, &j) in inner.chunks_mut(size).zip(own) {
            let entries =
                own.iter().map(|&i| self.held[j * n + i]).chain(border.iter().map(|&port| self.slopes[port * n + j]));
            column.iter_mut().zip(entries).for_each(|(entry, value)| *entry = value);
        }
        for (column, &port) in outer.chunks_mut(size).zip(border.iter()) {
            column.iter_mut().zip(own).for_each(|(entry, &i)| *entry = self.loads[port * n + i]);
        }
        let others = self.loads.chunks(n).zip(self.slopes.chunks(n)).enumerate().filter(|own| !border.contains(&own.0));
        for (_, (load, slopes)) in others {
            self.gathered.clear();
            self.gathered.extend(own.iter().map(|&i| load[i]));
            for (column, &j) in inner.chunks_mut(size).zip(own).filter(|column| slopes[*column.1] != 0.0) {
                crate::add_scaled(column, slopes[j], &self.gathered);
            }
        }
    }

    pub fn factor(&mut self, real: f64, complex: c64) {
        pulp::Arch::new().dispatch(Task::Factor(&mut self.real, &self.layout, real));
        pulp::Arch::new().dispatch(Task::Factor(&mut self.complex, &self.layout, complex));
    }

    pub fn solve(&mut self, real: &mut [f64], complex: Option<&mut [c64]>) {
        pulp::Arch::new().dispatch(Task::Solve(&mut self.real, &self.layout, real));
        if let Some(complex) = complex {
            pulp::Arch::new().dispatch(Task::Solve(&mut self.complex, &self.layout, complex));
        }
    }
}

/// What runs with the processor's own instructions.
enum Task<'a, T> {
    Factor(&'a mut Factors<T>, &'a Layout, T),
    Solve(&'a mut Factors<T>, &'a Layout, &'a mut [T]),
}

impl<T: Entry> pulp::WithSimd for Task<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        match self {
            Self::Factor(factors, layout, shift) => factors.factor(layout, shift),
            Self::Solve(factors, layout, x) => factors.solve(layout, x),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const N: usize = 9;
    const CHAINS: [(usize, usize); 3] = [(0, 1), (3, 4), (7, 8)];

    /// G, B and T
    struct Linear([Vec<f64>; 3]);

    impl System for Linear {
        fn derivative(&mut self, _: f64, _: &[f64], _: &mut [f64]) {}
        fn jacobian(&mut self, _: f64, _: &[f64], _: &mut [f64]) {}
        fn allowed_errors(&self, _: &[f64], _: &mut [f64]) {}
        fn cost(&self) -> f64 {
            0.0
        }
        fn held_jacobian(&mut self, _: f64, _: &[f64], matrix: &mut [f64], loads: &mut [f64]) {
            matrix.copy_from_slice(&self.0[0]);
            loads.copy_from_slice(&self.0[1]);
        }
        fn port_slopes(&mut self, _: f64, _: &[f64], slopes: &mut [f64]) {
            slopes.copy_from_slice(&self.0[2]);
        }
    }

    #[test]
    fn it_solves_a_system_whose_blocks_meet_through_ports_alone() {
        let (piece, mut random) = ([0, 0, 0, 1, 1, 1, 0, 2, 2], fastrand::Rng::with_seed(1));
        let mut draw = |is_there: bool| f64::from(is_there) * (random.f64() - 0.5);
        let chain = |i: usize| CHAINS.iter().find(|chain| chain.0 == i);
        let held = (0..N * N)
            .map(|k| chain(k % N).map_or(draw(piece[k % N] == piece[k / N]), |own| f64::from(own.1 == k / N)))
            .collect();
        // The last port knows the core alone.
        let meets = |k: usize| k / N < 2 || piece[k % N] == 0;
        let loads = (0..3 * N).map(|k| draw(meets(k) && chain(k % N).is_none())).collect();
        let mut system = Linear([held, loads, (0..3 * N).map(|k| draw(meets(k))).collect()]);
        let mut ported = Ported::new(N, Ports { count: 3, blocks: vec![vec![3, 4, 5], vec![7, 8]] }, &CHAINS);
        let (shift, right) = (c64::new(1.5, -2.0), [(); N].map(|()| c64::new(draw(true), draw(true))));
        ported.hold(&mut system, 0.0, &[]);
        ported.renew(&mut system, 0.0, &[]);
        ported.factor(2.0, shift);
        let mut x = right;
        ported.solve(&mut [0.0; N], Some(&mut x));
        let [held, loads, slopes] = &system.0;
        let entry =
            |i: usize, j: usize| held[j * N + i] + (0..3).map(|p| loads[p * N + i] * slopes[p * N + j]).sum::<f64>();
        for i in 0..N {
            assert!((shift * x[i] - (0..N).map(|j| x[j] * entry(i, j)).sum::<c64>() - right[i]).norm() < 1e-14);
        }
    }
}
