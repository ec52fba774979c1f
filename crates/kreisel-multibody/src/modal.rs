//! The dense part of an elastic body: from its modal coordinates q to its channels.
//!
//! A channel is one number through which the deformation meets the rest of the machine: a component of a
//! marker's motion, or of the change of the body's inertia. Its gradient is l + (Q + A) q with symmetric Q
//! and skew A, and its rate is the gradient times q'. The formulas of a machine know only channels, so their
//! size does not grow with the square of the number of modes.

use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Dual, Scalar};
use std::ops::Range;

/// So many rows of the stacked matrices are multiplied at once.
const PANEL: usize = 16;
const LANES: usize = 8;

/// A number that the modal kernels compute with.
pub(crate) trait Number: Scalar {
    /// self + factor · x
    fn plus_multiple(self, factor: f64, x: Self) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn plus_multiple(self, factor: f64, x: Self) -> Self {
        factor.mul_add(x, self)
    }
}

impl<const N: usize> Number for Dual<N> {
    #[inline(always)]
    fn plus_multiple(self, factor: f64, x: Self) -> Self {
        Self {
            value: self.value + factor * x.value,
            slopes: std::array::from_fn(|i| self.slopes[i] + factor * x.slopes[i]),
        }
    }
}

/// With several partial sums, so that it runs in SIMD lanes.
#[inline(always)]
pub(crate) fn dot<S: Scalar>(a: &[S], b: &[S]) -> S {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [S::ZERO; LANES];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for k in 0..LANES {
            sums[k] += a[k] * b[k];
        }
    }
    let mut sum = ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

/// What a channel is made of.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub linear: &'a [f64],
    pub symmetric: Option<&'a Matrix>,
    pub skew: Option<&'a Matrix>,
    /// Then the gradient is 2 A q', with A of the channel of that index: the direction of a Coriolis force.
    pub coriolis_of: Option<usize>,
}

struct Channel {
    linear: Vec<f64>,
    /// The first rows of its matrices in the stack.
    symmetric: Option<usize>,
    skew: Option<usize>,
    coriolis_of: Option<usize>,
}

/// The channels of one body, as slices of one list.
pub(crate) struct Deformation<'a, S> {
    pub values: &'a mut [S],
    pub rates: &'a mut [S],
    /// The accelerations where q'' = 0.
    pub biases: &'a mut [S],
    pub accelerations: &'a mut [S],
    /// One channel's after the other.
    pub gradients: &'a mut [S],
}

pub(crate) struct ModalKernel {
    pub coordinate_count: usize,
    channels: Vec<Channel>,
    /// All matrices above each other, as panels of rows, each by columns.
    stack: Vec<[f64; PANEL]>,
    /// Where q, q' and q'' begin among the inputs.
    pub starts: [usize; 3],
}

impl ModalKernel {
    pub fn new<'a>(n: usize, terms: impl Iterator<Item = Terms<'a>>, starts: [usize; 3]) -> Self {
        let mut matrices: Vec<&Matrix> = Vec::new();
        let mut stacked = |matrix: Option<&'a Matrix>| {
            matrices.push(matrix?);
            Some((matrices.len() - 1) * n)
        };
        let channels = terms
            .map(|terms| Channel {
                linear: terms.linear.to_vec(),
                symmetric: stacked(terms.symmetric),
                skew: stacked(terms.skew),
                coriolis_of: terms.coriolis_of,
            })
            .collect();
        let entry = |row: usize, column: usize| matrices.get(row / n).map_or(0.0, |matrix| matrix[(row % n, column)]);
        let places = (0..matrices.len() * n).step_by(PANEL).flat_map(|first| (0..n).map(move |column| (first, column)));
        let stack = places.map(|(first, column)| std::array::from_fn(|k| entry(first + k, column))).collect();
        Self { coordinate_count: n, channels, stack, starts }
    }

    pub fn channel_count(&self) -> usize {
        self.channels.len()
    }

    /// The length of a [`Deformation`].
    pub fn size(&self) -> usize {
        self.channels.len() * (4 + self.coordinate_count)
    }

    pub fn scratch_size(&self) -> usize {
        2 * PANEL * self.stack.len() / self.coordinate_count
    }

    /// In the time that scalar operations take.
    pub fn operations(&self) -> usize {
        2 * self.stack.len() + self.size()
    }

    /// Where q, q' or q'' stand among the inputs.
    pub fn inputs(&self, order: usize) -> Range<usize> {
        self.starts[order]..self.starts[order] + self.coordinate_count
    }

    #[inline(always)]
    pub fn split<'a, S>(&self, list: &'a mut [S]) -> Deformation<'a, S> {
        let count = self.channels.len();
        let (values, rest) = list.split_at_mut(count);
        let (rates, rest) = rest.split_at_mut(count);
        let (biases, rest) = rest.split_at_mut(count);
        let (accelerations, gradients) = rest.split_at_mut(count);
        Deformation { values, rates, biases, accelerations, gradients }
    }

    /// Writes the [`Deformation`] for these inputs into `list`.
    pub fn deform<S: Number>(&self, inputs: &[S], list: &mut [S], scratch: &mut [S]) {
        pulp::Arch::new().dispatch(Deform { kernel: self, inputs, list, scratch });
    }

    /// All but the accelerations. Must be inlined into a function for the processor's instruction set.
    #[inline(always)]
    pub fn deform_in_lanes<S: Number>(&self, inputs: &[S], list: &mut [S], scratch: &mut [S]) {
        let (n, q, v) = (self.coordinate_count, &inputs[self.inputs(0)], &inputs[self.inputs(1)]);
        let (by_position, by_rate) = scratch[..self.scratch_size()].split_at_mut(self.scratch_size() / 2);
        for (p, panel) in self.stack.chunks_exact(n).enumerate() {
            let mut sums = [[S::ZERO; PANEL]; 2];
            for ((column, &q), &v) in panel.iter().zip(q).zip(v) {
                for k in 0..PANEL {
                    sums[0][k] = sums[0][k].plus_multiple(column[k], q);
                    sums[1][k] = sums[1][k].plus_multiple(column[k], v);
                }
            }
            by_position[p * PANEL..][..PANEL].copy_from_slice(&sums[0]);
            by_rate[p * PANEL..][..PANEL].copy_from_slice(&sums[1]);
        }
        let out = self.split(list);
        for (c, channel) in self.channels.iter().enumerate() {
            let gradient = &mut out.gradients[c * n..][..n];
            if let Some(first) = channel.coriolis_of.and_then(|other| self.channels[other].skew) {
                for (entry, &product) in gradient.iter_mut().zip(&by_rate[first..]) {
                    *entry = product + product;
                }
                continue;
            }
            for (entry, &linear) in gradient.iter_mut().zip(&channel.linear) {
                *entry = S::number(linear);
            }
            (out.values[c], out.biases[c]) = (dot(gradient, q), S::ZERO);
            if let Some(first) = channel.symmetric {
                out.values[c] += dot(q, &by_position[first..]) * S::number(0.5);
                out.biases[c] = dot(v, &by_rate[first..]);
            }
            for first in [channel.symmetric, channel.skew].into_iter().flatten() {
                for (entry, &product) in gradient.iter_mut().zip(&by_position[first..]) {
                    *entry += product;
                }
            }
            out.rates[c] = dot(gradient, v);
        }
    }
}

/// A closure in its place would not be inlined, and so would miss the processor's instructions.
struct Deform<'a, S> {
    kernel: &'a ModalKernel,
    inputs: &'a [S],
    list: &'a mut [S],
    scratch: &'a mut [S],
}

impl<S: Number> pulp::WithSimd for Deform<'_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        let Self { kernel, inputs, list, scratch } = self;
        kernel.deform_in_lanes(inputs, list, scratch);
        let (out, n) = (kernel.split(list), kernel.coordinate_count);
        for c in 0..kernel.channels.len() {
            out.accelerations[c] = out.biases[c] + dot(&out.gradients[c * n..][..n], &inputs[kernel.inputs(2)]);
        }
    }
}
