//! Many square matrices above each other, to be multiplied by the same two vectors.

use super::Number;
use kreisel_numerics::dense::Matrix;
use std::ops::Range;

/// So many rows are multiplied at once.
const PANEL: usize = 16;

/// On a cache line, so that no load straddles two.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Strip([f64; PANEL]);

/// Panels of rows, each by its columns that are not zero. That leaves out most of a body of revolution's.
pub(super) struct Stack {
    panels: Vec<Range<usize>>,
    columns: Vec<u32>,
    strips: Vec<Strip>,
}

impl Stack {
    pub fn new(matrices: &[&Matrix], n: usize) -> Self {
        let entry = |row: usize, column: usize| matrices.get(row / n).map_or(0.0, |matrix| matrix[(row % n, column)]);
        let mut stack = Self { panels: Vec::new(), columns: Vec::new(), strips: Vec::new() };
        for first in (0..matrices.len() * n).step_by(PANEL) {
            let start = stack.strips.len();
            for column in 0..n {
                let strip = std::array::from_fn(|k| entry(first + k, column));
                if strip != [0.0; PANEL] {
                    stack.columns.push(column as u32);
                    stack.strips.push(Strip(strip));
                }
            }
            stack.panels.push(start..stack.strips.len());
        }
        stack
    }

    /// With those that fill the last panel.
    pub fn rows(&self) -> usize {
        PANEL * self.panels.len()
    }

    /// In the time that scalar operations take.
    pub fn operations(&self) -> usize {
        2 * self.strips.len()
    }

    /// The products with `x`, and for at least the first `rows` those with `y`.
    #[inline(always)]
    pub fn multiply<S: Number>(&self, [x, y]: [&[S]; 2], rows: usize, [by_x, by_y]: [&mut [S]; 2]) {
        let products = by_x.as_chunks_mut::<PANEL>().0.iter_mut().zip(by_y.as_chunks_mut::<PANEL>().0);
        for (p, (panel, (by_x, by_y))) in self.panels.iter().zip(products).enumerate() {
            let (columns, strips) = (&self.columns[panel.clone()], &self.strips[panel.clone()]);
            let mut sums = [Sums::ZERO; 2];
            if p * PANEL < rows {
                for (&column, strip) in columns.iter().zip(strips) {
                    sums[0].add(strip, x[column as usize]);
                    sums[1].add(strip, y[column as usize]);
                }
                for k in 0..PANEL {
                    (by_x[k], by_y[k]) = (sums[0].get(k), sums[1].get(k));
                }
                continue;
            }
            // Two sums, so that neither waits for its last addition.
            let ((pairs, last), twos) = (columns.as_chunks::<2>(), strips.as_chunks::<2>());
            for (columns, strips) in pairs.iter().zip(twos.0) {
                sums[0].add(&strips[0], x[columns[0] as usize]);
                sums[1].add(&strips[1], x[columns[1] as usize]);
            }
            for (&column, strip) in last.iter().zip(twos.1) {
                sums[0].add(strip, x[column as usize]);
            }
            for k in 0..PANEL {
                by_x[k] = sums[0].get(k) + sums[1].get(k);
            }
        }
    }

    /// products += factor · the column
    #[inline(always)]
    pub fn add_column(&self, column: usize, factor: f64, products: &mut [f64]) {
        for (panel, products) in self.panels.iter().zip(products.as_chunks_mut::<PANEL>().0) {
            let columns = &self.columns[panel.clone()];
            let place = match columns.get(column) {
                Some(&own) if own as usize == column => Ok(column),
                _ => columns.binary_search(&(column as u32)),
            };
            if let Ok(place) = place {
                add(products, &self.strips[panel.start + place], factor);
            }
        }
    }
}

#[inline(always)]
fn add<S: Number>(sums: &mut [S; PANEL], strip: &Strip, factor: S) {
    for k in 0..PANEL {
        sums[k] = sums[k].plus_multiple(strip.0[k], factor);
    }
}

/// Most factors have no derivatives, and are added up as plain numbers.
#[derive(Clone, Copy)]
struct Sums<S> {
    plain: [f64; PANEL],
    varied: [S; PANEL],
}

impl<S: Number> Sums<S> {
    const ZERO: Self = Self { plain: [0.0; PANEL], varied: [S::ZERO; PANEL] };

    #[inline(always)]
    fn add(&mut self, strip: &Strip, factor: S) {
        match factor.is_plain() {
            true => add(&mut self.plain, strip, factor.value()),
            false => add(&mut self.varied, strip, factor),
        }
    }

    #[inline(always)]
    fn get(&self, k: usize) -> S {
        self.varied[k] + S::number(self.plain[k])
    }
}
