//! Many square matrices above each other, to be multiplied by the same two vectors.

use super::Number;
use kreisel_numerics::dense::Matrix;
use std::ops::Range;

/// So many rows are multiplied at once.
const PANEL: usize = 16;

/// On a cache line, so that no load straddles two.
#[derive(Clone, Copy, PartialEq)]
#[repr(align(64))]
struct Strip([f64; PANEL]);

#[derive(PartialEq)]
struct Panel {
    /// Rising.
    rows: [usize; PANEL],
    strips: Range<usize>,
}

impl Panel {
    #[inline(always)]
    fn store<S: Number>(&self, values: [S; PANEL], products: &mut [S]) {
        if self.rows[PANEL - 1] - self.rows[0] < PANEL {
            return products[self.rows[0]..][..PANEL].copy_from_slice(&values);
        }
        // Keeps the compiler from splitting the loops before it into single lanes.
        self.rows.iter().zip(std::hint::black_box(&values)).for_each(|(&row, &value)| products[row] = value);
    }
}

/// Panels of rows that have their zeros in like places, each by its columns that are not zero. That leaves out most of
/// a body of revolution's.
#[derive(PartialEq)]
pub(super) struct Stack {
    panels: Vec<Panel>,
    columns: Vec<u32>,
    strips: Vec<Strip>,
}

impl Stack {
    pub fn new(matrices: &[&Matrix], n: usize) -> Self {
        let entry = |row: usize, column: usize| matrices.get(row / n).map_or(0.0, |matrix| matrix[(row % n, column)]);
        let mut order: Vec<usize> = (0..(matrices.len() * n).next_multiple_of(PANEL)).collect();
        // The diagonal of a skew matrix must not scatter the rows of a full one.
        let is_zero = |row: usize, column: usize| {
            entry(row, column) == 0.0 && (row % n != column || entry(row, (column + 1) % n) == 0.0)
        };
        order.sort_by_cached_key(|&row| (0..n).map(|column| is_zero(row, column)).collect::<Vec<_>>());
        let mut stack = Self { panels: Vec::new(), columns: Vec::new(), strips: Vec::new() };
        for mut rows in order.as_chunks::<PANEL>().0.iter().copied() {
            rows.sort_unstable();
            let start = stack.strips.len();
            for column in 0..n {
                let strip = rows.map(|row| entry(row, column));
                if strip != [0.0; PANEL] {
                    stack.columns.push(column as u32);
                    stack.strips.push(Strip(strip));
                }
            }
            stack.panels.push(Panel { rows, strips: start..stack.strips.len() });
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
        for panel in &self.panels {
            let (columns, strips) = (&self.columns[panel.strips.clone()], &self.strips[panel.strips.clone()]);
            let (mut sums, mut values) = ([Sums::ZERO; 2], [[S::ZERO; PANEL]; 2]);
            if panel.rows[0] < rows {
                for (&column, strip) in columns.iter().zip(strips) {
                    sums[0].add(strip, x[column as usize]);
                    sums[1].add(strip, y[column as usize]);
                }
                for k in 0..PANEL {
                    (values[0][k], values[1][k]) = (sums[0].get(k), sums[1].get(k));
                }
                panel.store(values[0], by_x);
                panel.store(values[1], by_y);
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
                values[0][k] = sums[0].get(k) + sums[1].get(k);
            }
            panel.store(values[0], by_x);
        }
    }

    /// products += factor · the column
    #[inline(always)]
    pub fn add_column(&self, column: usize, factor: f64, products: &mut [f64]) {
        for panel in &self.panels {
            let columns = &self.columns[panel.strips.clone()];
            let place = match columns.get(column) {
                Some(&own) if own as usize == column => Ok(column),
                _ => columns.binary_search(&(column as u32)),
            };
            if let Ok(place) = place {
                let entries = panel.rows.iter().zip(&self.strips[panel.strips.start + place].0);
                entries.for_each(|(&row, &entry)| products[row] += factor * entry);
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
