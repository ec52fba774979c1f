//! The dense part of an elastic body: from its modal coordinates q to its channels.
//!
//! A channel is one number through which the deformation meets the rest of the machine: a component of a
//! marker's motion, or of the change of the body's inertia. Its gradient is l + (Q + A) q with symmetric Q
//! and skew A, and its rate is the gradient times q'. The formulas of a machine know only channels, so their
//! size does not grow with the square of the number of modes. For a spinning body, the rates and accelerations of
//! the channels are those of the material: see [`pairs`].

mod pairs;
mod stack;

pub(crate) use pairs::Pairs;

use crate::native::Caller;
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Dual, Scalar};
use stack::Stack;
use std::ops::Range;
use std::sync::Arc;

const LANES: usize = 8;

/// A number that the modal kernels compute with.
pub(crate) trait Number: Scalar {
    /// self + factor · x
    fn plus_multiple(self, factor: f64, x: Self) -> Self;

    fn value(self) -> f64;

    /// Whether it has no derivatives.
    fn is_plain(self) -> bool;

    fn call(element: &mut Caller, inputs: &[Self], outputs: &mut [Self]);
}

impl Number for f64 {
    #[inline(always)]
    fn plus_multiple(self, factor: f64, x: Self) -> Self {
        factor.mul_add(x, self)
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn is_plain(self) -> bool {
        true
    }

    fn call(element: &mut Caller, inputs: &[Self], outputs: &mut [Self]) {
        element.call(inputs, outputs);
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

    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn is_plain(self) -> bool {
        self.slopes.iter().fold(0, |bits, slope| bits | slope.to_bits()) << 1 == 0
    }

    fn call(element: &mut Caller, inputs: &[Self], outputs: &mut [Self]) {
        element.differentiate(inputs, outputs);
    }
}

/// With several partial sums, so that it runs in SIMD lanes.
#[inline(always)]
pub fn dot<S: Scalar>(a: &[S], b: &[S]) -> S {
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

/// The same with plain factors.
#[inline(always)]
fn combination<S: Number>(factors: &[f64], x: &[S]) -> S {
    let ((factor_lanes, factor_rest), (lanes, rest)) =
        (factors.as_chunks::<LANES>(), x[..factors.len()].as_chunks::<LANES>());
    let mut sums = [S::ZERO; LANES];
    for (factors, x) in factor_lanes.iter().zip(lanes) {
        for k in 0..LANES {
            sums[k] = sums[k].plus_multiple(factors[k], x[k]);
        }
    }
    let mut sum = ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    for (&factor, &x) in factor_rest.iter().zip(rest) {
        sum = sum.plus_multiple(factor, x);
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

impl Channel {
    #[inline(always)]
    fn is_linear(&self) -> bool {
        self.symmetric.is_none() && self.skew.is_none() && self.coriolis_of.is_none()
    }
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
    stack: Arc<Stack>,
    pub pairs: Pairs,
    /// Where q, q' and q'' begin among the inputs.
    pub starts: [usize; 3],
}

impl ModalKernel {
    /// It shares its matrices with an equal one among the `others`, so that they stay in the cache.
    pub fn new<'a>(
        n: usize,
        terms: impl Iterator<Item = Terms<'a>>,
        pairs: Pairs,
        starts: [usize; 3],
        others: &[Arc<Self>],
    ) -> Self {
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
        let stack = Stack::new(&matrices, n);
        let twin = others.iter().find(|other| *other.stack == stack);
        let stack = twin.map_or_else(|| Arc::new(stack), |twin| twin.stack.clone());
        Self { coordinate_count: n, channels, stack, pairs, starts }
    }

    pub fn channel_count(&self) -> usize {
        self.channels.len()
    }

    /// The length of a [`Deformation`].
    pub fn size(&self) -> usize {
        self.channels.len() * (4 + self.coordinate_count)
    }

    /// Where a channel's numbers stand in one.
    pub fn places(&self, channel: usize) -> impl Iterator<Item = usize> {
        let (count, n) = (self.channels.len(), self.coordinate_count);
        (channel..4 * count).step_by(count).chain((4 * count + channel * n..).take(n))
    }

    /// The length of the matrices' products with the coordinates and with the rates.
    pub fn product_size(&self) -> usize {
        2 * self.stack.rows()
    }

    pub fn scratch_size(&self) -> usize {
        self.product_size() + 2 * self.coordinate_count
    }

    /// In the time that scalar operations take.
    pub fn operations(&self) -> usize {
        self.stack.operations() + self.size()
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

    /// Writes the gradients that never change into a [`Deformation`].
    pub fn prepare<S: Number>(&self, list: &mut [S]) {
        let gradients = self.split(list).gradients.chunks_mut(self.coordinate_count);
        for (gradient, channel) in gradients.zip(&self.channels) {
            gradient.iter_mut().zip(&channel.linear).for_each(|(entry, &linear)| *entry = S::number(linear));
        }
    }

    /// Writes the rest of the `wanted` channels, for these inputs and for Ω and Ω'.
    pub fn deform<S: Number>(&self, inputs: &[S], spin: [S; 2], wanted: &[bool], list: &mut [S], scratch: &mut [S]) {
        pulp::Arch::new().dispatch(Deform { kernel: self, inputs, spin, wanted, list, scratch });
    }

    /// The rates with which the material moves. Like the next three, it must be inlined into a function for the
    /// processor's instruction set.
    #[inline(always)]
    pub fn material_rates<S: Number>(&self, inputs: &[S], spin: S, rates: &mut [S]) {
        rates.copy_from_slice(&inputs[self.inputs(1)]);
        self.pairs.add_turned(rates, -spin, &inputs[self.inputs(0)]);
    }

    /// The products with the rates, and so the biases, are right for the first `biased` channels.
    #[inline(always)]
    pub fn multiply<S: Number>(&self, state: [&[S]; 2], biased: usize, products: &mut [S]) {
        let last = self.channels[..biased].iter().rev().find_map(|channel| channel.skew.or(channel.symmetric));
        let (by_position, by_rate) = products.split_at_mut(self.stack.rows());
        self.stack.multiply(state, last.map_or(0, |first| first + self.coordinate_count), [by_position, by_rate]);
    }

    /// Changes the products of the state `from` into those of `to`, which is quick where the two differ in few entries.
    #[inline(always)]
    pub fn adjust(&self, from: [&[f64]; 2], to: [&[f64]; 2], products: &mut [f64]) {
        let (by_position, by_rate) = products.split_at_mut(self.stack.rows());
        for (order, products) in [by_position, by_rate].into_iter().enumerate() {
            for (column, (from, to)) in from[order].iter().zip(to[order]).enumerate() {
                if from != to {
                    self.stack.add_column(column, to - from, products);
                }
            }
        }
    }

    /// All but the accelerations, and but the biases of the channels from `biased` on.
    #[inline(always)]
    pub fn write_channels<S: Number>(
        &self,
        [q, v]: [&[S]; 2],
        (biased, wanted): (usize, impl Fn(usize) -> bool),
        products: &[S],
        list: &mut [S],
    ) {
        let (n, (by_position, by_rate)) = (self.coordinate_count, products.split_at(self.stack.rows()));
        let out = self.split(list);
        for (c, channel) in self.channels.iter().enumerate().filter(|own| wanted(own.0)) {
            let gradient = &mut out.gradients[c * n..][..n];
            if let Some(first) = channel.coriolis_of.and_then(|other| self.channels[other].skew) {
                for (entry, &product) in gradient.iter_mut().zip(&by_rate[first..]) {
                    *entry = product + product;
                }
                continue;
            }
            (out.values[c], out.biases[c]) = (combination(&channel.linear, q), S::ZERO);
            if channel.is_linear() {
                out.rates[c] = combination(&channel.linear, v);
                continue;
            }
            for (entry, &linear) in gradient.iter_mut().zip(&channel.linear) {
                *entry = S::number(linear);
            }
            if let Some(first) = channel.symmetric {
                out.values[c] += dot(q, &by_position[first..]) * S::number(0.5);
                if c < biased {
                    out.biases[c] = dot(v, &by_rate[first..]);
                }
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
    spin: [S; 2],
    wanted: &'a [bool],
    list: &'a mut [S],
    scratch: &'a mut [S],
}

impl<S: Number> pulp::WithSimd for Deform<'_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        let Self { kernel, inputs, spin, wanted, list, scratch } = self;
        let (n, [q, v, a]) = (kernel.coordinate_count, [0, 1, 2].map(|order| &inputs[kernel.inputs(order)]));
        let (products, rest) = scratch.split_at_mut(kernel.product_size());
        let (rates, accelerations) = rest[..2 * n].split_at_mut(n);
        kernel.material_rates(inputs, spin[0], rates);
        accelerations.copy_from_slice(a);
        kernel.pairs.add_transport(accelerations, -S::ONE, [q, v, rates], spin);
        if kernel.channels.iter().zip(wanted).any(|(channel, &is_wanted)| is_wanted && !channel.is_linear()) {
            kernel.multiply([q, rates], kernel.channels.len(), products);
        }
        kernel.write_channels([q, rates], (kernel.channels.len(), |c| wanted[c]), products, list);
        let out = kernel.split(list);
        for c in (0..kernel.channels.len()).filter(|&c| wanted[c]) {
            out.accelerations[c] = match kernel.channels[c].is_linear() {
                true => combination(&kernel.channels[c].linear, accelerations),
                false => out.biases[c] + dot(&out.gradients[c * n..][..n], accelerations),
            };
        }
    }
}
