//! Functions in cubic cells of equal width, which need no search.

use crate::lanes::Lanes;
use kreisel_symbolic::{Dual, Scalar};

const WHOLE: f64 = (1_u64 << 52) as f64;

/// A number with or without derivatives.
pub(crate) trait Real: Scalar {
    fn value(self) -> f64;

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * Self::number(factor)
    }

    #[inline(always)]
    fn plus(self, term: f64) -> Self {
        self + Self::number(term)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }
}

impl<const N: usize> Real for Dual<N> {
    fn value(self) -> f64 {
        self.value
    }
}

/// `N` functions of one argument, which go on in straight lines beyond their ends.
pub(crate) struct Cells<const N: usize> {
    /// Of the first cell, which like the last holds such a line.
    start: f64,
    inverse_width: f64,
    /// The number of the last cell.
    last: f64,
    cells: Vec<[[f64; 4]; N]>,
}

impl<const N: usize> Cells<N> {
    /// `sample` gives each function's value and slope. `beyond` replaces the slopes outside the two ends.
    pub fn new(
        [low, high]: [f64; 2],
        count: usize,
        beyond: Option<[f64; 2]>,
        sample: impl Fn(f64) -> [[f64; 2]; N],
    ) -> Self {
        let width = (high - low) / count as f64;
        let knots: Vec<_> = (0..=count).map(|i| sample(low + width * i as f64)).collect();
        let line = |end: usize| {
            knots[end * count].map(|[value, slope]| {
                let rise = width * beyond.map_or(slope, |slopes| slopes[end]);
                [if end == 0 { value - rise } else { value }, rise, 0.0, 0.0]
            })
        };
        let hermite = |pair: &[[[f64; 2]; N]]| {
            std::array::from_fn(|k| {
                let (rise, [first, second]) = (pair[1][k][0] - pair[0][k][0], [0, 1].map(|i| width * pair[i][k][1]));
                [pair[0][k][0], first, 3.0 * rise - 2.0 * first - second, first + second - 2.0 * rise]
            })
        };
        let cells = [line(0)].into_iter().chain(knots.windows(2).map(hermite)).chain([line(1)]).collect();
        Self { start: low - width, inverse_width: width.recip(), last: (count + 1) as f64, cells }
    }

    #[inline(always)]
    pub fn at<S: Real>(&self, x: S) -> [S; N] {
        let place = x.plus(-self.start).times(self.inverse_width);
        // Adding 2⁵² leaves the whole part in the lowest bits.
        let (low, high) = (place.value() - 0.5, self.last);
        let rounded = if low > high {
            high
        } else if low > 0.0 {
            low
        } else {
            0.0
        } + WHOLE;
        let index = rounded.to_bits() as u32 as usize;
        let (within, mut values) = (place.plus(WHOLE - rounded), [S::ZERO; N]);
        for (value, &[a, b, c, d]) in values.iter_mut().zip(&self.cells[index]) {
            *value = within.times(b).plus(a) + within * within * within.times(d).plus(c);
        }
        values
    }
}

impl Cells<1> {
    /// [`Self::at`] for several.
    #[inline(always)]
    pub fn at_each<L: Lanes>(&self, x: L) -> L {
        let place = (x - x.constant(self.start)) * x.constant(self.inverse_width);
        let rounded = (place - x.constant(0.5)).larger(x.constant(0.0)).smaller(x.constant(self.last));
        let (rounded, mut factors) = ((rounded + x.constant(WHOLE)).values(), [[0.0; 8]; 4]);
        for k in 0..L::WIDTH {
            let index = (rounded[k].to_bits() as u32 as usize).min(self.cells.len() - 1);
            [factors[0][k], factors[1][k], factors[2][k], factors[3][k]] = self.cells[index][0];
        }
        let within = place + (x.constant(WHOLE) - x.constants(&rounded));
        let rest = x.constants(&factors[3]).mul_add(within, x.constants(&factors[2]));
        rest.mul_add(within, x.constants(&factors[1])).mul_add(within, x.constants(&factors[0]))
    }
}

/// Where a function that rises through zero between these bounds does so.
pub(crate) fn bisect([mut low, mut high]: [f64; 2], halvings: usize, mut function: impl FnMut(f64) -> f64) -> f64 {
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        *if function(middle) > 0.0 { &mut high } else { &mut low } = middle;
    }
    0.5 * (low + high)
}
