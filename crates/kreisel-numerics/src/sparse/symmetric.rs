//! A real symmetric matrix, as the compressed columns of its lower triangle.

use crate::dense::Matrix;
use rayon::prelude::*;

/// So many columns are multiplied in one pass over the entries.
const LANES: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Symmetric {
    /// Where each column starts among the entries, and where the last ends.
    pub(super) starts: Vec<usize>,
    /// Rising within a column.
    pub(super) rows: Vec<u32>,
    pub(super) values: Vec<f64>,
}

/// Sorts the items, which are listed twice, into `n` lists. Returns where each starts, and all in a row.
pub(super) fn group<T: Copy + Default, I: Iterator<Item = (usize, T)>>(
    n: usize,
    items: impl Fn() -> I,
) -> (Vec<usize>, Vec<T>) {
    let mut starts = vec![0; n + 1];
    items().for_each(|(list, _)| starts[list + 1] += 1);
    (0..n).for_each(|list| starts[list + 1] += starts[list]);
    let (mut next, mut sorted) = (starts.clone(), vec![T::default(); starts[n]]);
    items().for_each(|(list, item)| {
        sorted[next[list]] = item;
        next[list] += 1;
    });
    (starts, sorted)
}

impl Symmetric {
    /// An entry may lie in either triangle, and entries in one place add up.
    pub fn new(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let lower = |(i, j, value): (usize, usize, f64)| {
            assert!(i.max(j) < n);
            (i.max(j) as u32, i.min(j) as u32, value)
        };
        let entries: Vec<_> = entries.into_iter().map(lower).collect();
        let (starts, mut sorted) = group(n, || entries.iter().map(|&(i, j, value)| (j as usize, (i, value))));
        drop(entries);
        Self::from_columns(n, sorted.len(), |j, matrix| {
            let column = &mut sorted[starts[j]..starts[j + 1]];
            column.sort_by_key(|entry| entry.0);
            for same in column.chunk_by(|a, b| a.0 == b.0) {
                matrix.push(same[0].0 as usize, same.iter().map(|entry| entry.1).sum());
            }
        })
    }

    fn from_columns(n: usize, capacity: usize, mut push_column: impl FnMut(usize, &mut Self)) -> Self {
        let (rows, values) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        let mut matrix = Self { starts: vec![0], rows, values };
        for j in 0..n {
            push_column(j, &mut matrix);
            matrix.starts.push(matrix.rows.len());
        }
        matrix.rows.shrink_to_fit();
        matrix.values.shrink_to_fit();
        matrix
    }

    #[inline]
    fn push(&mut self, row: usize, value: f64) {
        self.rows.push(row as u32);
        self.values.push(value);
    }

    /// Zeros, with room for a full block on each list of indices.
    pub fn with_blocks(n: usize, blocks: &[Vec<usize>]) -> Self {
        let (starts, owners) =
            group(n, || blocks.iter().enumerate().flat_map(|(k, block)| block.iter().map(move |&i| (i, k))));
        let owners_of = |j: usize| &owners[starts[j]..starts[j + 1]];
        let (mut seen_in, mut rows) = (vec![usize::MAX; n], Vec::new());
        Self::from_columns(n, 0, |j, matrix| {
            // The directions of one node share their neighbours.
            if j == 0 || owners_of(j) != owners_of(j - 1) {
                let all = owners_of(j).iter().flat_map(|&k| &blocks[k]);
                rows.clear();
                rows.extend(all.filter(|&&i| i >= j && std::mem::replace(&mut seen_in[i], j) != j));
                rows.sort_unstable();
            }
            rows.iter().filter(|&&i| i >= j).for_each(|&i| matrix.push(i, 0.0));
        })
    }

    /// Adds a symmetric block for which there is room.
    pub fn add_block(&mut self, indices: &[usize], block: &Matrix) {
        let mut sorted: Vec<(u32, usize)> = indices.iter().map(|&i| i as u32).zip(0..).collect();
        sorted.sort_unstable();
        for &(j, b) in &sorted {
            let range = self.starts[j as usize]..self.starts[j as usize + 1];
            let (rows, values, column) = (&self.rows[range.clone()], &mut self.values[range], block.column(b));
            let mut at = 0;
            for &(i, a) in &sorted[sorted.partition_point(|entry| entry.0 < j)..] {
                while rows[at] != i {
                    at += 1;
                }
                values[at] += column[a];
            }
        }
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.rows.len()
    }

    pub fn bytes(&self) -> u64 {
        12 * self.rows.len() as u64 + 8 * self.starts.len() as u64
    }

    #[inline]
    fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let range = self.starts[j]..self.starts[j + 1];
        self.rows[range.clone()].iter().zip(&self.values[range]).map(|(&i, &value)| (i as usize, value))
    }

    /// Row, column and value, on and below the diagonal.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        (0..self.size()).flat_map(|j| self.column(j).map(move |(i, value)| (i, j, value)))
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let entry = |j: usize| self.column(j).next().filter(|entry| entry.0 == j).map_or(0.0, |entry| entry.1);
        (0..self.size()).map(entry).collect()
    }

    pub fn without_zeros(&self) -> Self {
        Self::from_columns(self.size(), self.entry_count(), |j, matrix| {
            self.column(j).filter(|entry| entry.1 != 0.0).for_each(|(i, value)| matrix.push(i, value));
        })
    }

    /// Whether it has room for each entry of the other.
    pub(super) fn covers(&self, other: &Self) -> bool {
        (0..self.size()).all(|j| {
            let mut own = self.column(j);
            other.column(j).all(|(i, _)| own.any(|entry| entry.0 == i))
        })
    }

    /// self + factor · other, with room for the entries of both.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        assert_eq!(self.size(), other.size());
        Self::from_columns(self.size(), self.entry_count().max(other.entry_count()), |j, sum| {
            let mut added = other.column(j).peekable();
            for (i, value) in self.column(j) {
                while let Some((row, value)) = added.next_if(|entry| entry.0 < i) {
                    sum.push(row, factor * value);
                }
                sum.push(i, value + added.next_if(|entry| entry.0 == i).map_or(0.0, |entry| factor * entry.1));
            }
            added.for_each(|(row, value)| sum.push(row, factor * value));
        })
    }

    /// Tᵀ · self · T, for a T with `n` columns whose rows list column and value.
    /// `None` if that has more than `most` entries.
    pub fn congruent<'a>(&self, n: usize, row: impl Fn(usize) -> &'a [(usize, f64)], most: usize) -> Option<Self> {
        let (starts, columns) =
            group(n, || (0..self.size()).flat_map(|i| row(i).iter().map(move |&(j, factor)| (j, (i, factor)))));
        // The upper triangle leads below the diagonal only from or to an index that does not simply keep its order.
        let mut last = None;
        let mut keeps_order = |i: usize| match *row(i) {
            [(j, _)] if last < Some(j) && starts[j + 1] - starts[j] == 1 => last.replace(j) < Some(j),
            ref terms => terms.is_empty(),
        };
        let is_plain: Vec<bool> = (0..self.size()).map(&mut keeps_order).collect();
        let (upper_starts, upper) = group(self.size(), || {
            let needed = self.entries().filter(|&(i, j, _)| i != j && !(is_plain[i] && is_plain[j]));
            needed.map(|(i, j, value)| (i, (j, value)))
        });
        let (mut half, mut whole) = (Accumulator::new(self.size()), Accumulator::new(n));
        let product = Self::from_columns(n, self.entry_count(), |j, product| {
            if product.entry_count() > most {
                return;
            }
            for &(k, factor) in &columns[starts[j]..starts[j + 1]] {
                let above = upper[upper_starts[k]..upper_starts[k + 1]].iter().copied();
                self.column(k).chain(above).for_each(|(i, value)| half.add(i, factor * value));
            }
            half.drain(|k, value| {
                row(k).iter().filter(|term| term.0 >= j).for_each(|&(i, factor)| whole.add(i, factor * value));
            });
            whole.touched.sort_unstable();
            whole.drain(|i, value| product.push(i, value));
        });
        (product.entry_count() <= most).then_some(product)
    }

    pub fn times(&self, x: &Matrix) -> Matrix {
        let n = self.size();
        assert_eq!(x.rows(), n);
        let mut product = Matrix::zeros(n, x.columns());
        let chunk = (LANES * n).max(1);
        let passes = product.entries_mut().par_chunks_mut(chunk).zip(x.entries().par_chunks(chunk));
        passes.for_each(|(product, x)| match x.len() / n {
            1 => self.multiply::<1>(x, product),
            _ => pulp::Arch::new().dispatch(Product { matrix: self, x, product }),
        });
        product
    }

    #[inline(always)]
    fn multiply<const WIDTH: usize>(&self, x: &[f64], product: &mut [f64]) {
        let n = self.size();
        let (mut across, mut sums) = (vec![[0.0; WIDTH]; n], vec![[0.0; WIDTH]; n]);
        for (lane, column) in x.chunks(n).enumerate() {
            across.iter_mut().zip(column).for_each(|(row, &x)| row[lane] = x);
        }
        for j in 0..n {
            let (own, mut sum) = (across[j], sums[j]);
            for (i, value) in self.column(j) {
                let (other, mut target) = (across[i], sums[i]);
                for lane in 0..WIDTH {
                    sum[lane] += value * other[lane];
                    target[lane] += value * own[lane];
                }
                sums[i] = target;
            }
            // This also overwrites the diagonal's second count.
            sums[j] = sum;
        }
        for (lane, column) in product.chunks_mut(n).enumerate() {
            column.iter_mut().zip(&sums).for_each(|(entry, row)| *entry = row[lane]);
        }
    }
}

struct Product<'a> {
    matrix: &'a Symmetric,
    x: &'a [f64],
    product: &'a mut [f64],
}

impl pulp::WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        self.matrix.multiply::<LANES>(self.x, self.product);
    }
}

/// A sparse vector that is being summed.
struct Accumulator {
    sums: Vec<Option<f64>>,
    touched: Vec<usize>,
}

impl Accumulator {
    fn new(n: usize) -> Self {
        Self { sums: vec![None; n], touched: Vec::new() }
    }

    #[inline]
    fn add(&mut self, i: usize, value: f64) {
        *self.sums[i].get_or_insert_with(|| {
            self.touched.push(i);
            0.0
        }) += value;
    }

    fn drain(&mut self, mut take: impl FnMut(usize, f64)) {
        self.touched.drain(..).for_each(|i| take(i, self.sums[i].take().unwrap_or(0.0)));
    }
}
