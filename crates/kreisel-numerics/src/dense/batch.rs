//! The eigenvalues of several small matrices at once, one in each SIMD lane.
//!
//! This is balancing and Householder's reduction, followed by Francis' double-shift QR iteration. Every lane has
//! its own shifts and its own active window, and outside that window its reflections are the
//! identity. So no lane's result depends on its neighbours.

use super::factors::power_of_two;
use super::{Complex, Matrix};
use pulp::Simd;
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

/// How many matrices go together.
pub const BATCH: usize = 8;
const MAX_SWEEPS_PER_VALUE: usize = 40;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f64; BATCH]);

const ZERO: Lanes = Lanes([0.0; BATCH]);

macro_rules! operator {
    ($($trait:ident $name:ident $symbol:tt),*) => {$(
        impl $trait for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $name(mut self, other: Self) -> Self {
                for lane in 0..BATCH {
                    self.0[lane] $symbol other.0[lane];
                }
                self
            }
        }
    )*};
}

operator!(Add add +=, Sub sub -=, Mul mul *=, Div div /=);

impl Lanes {
    /// self + a · b. Every instruction set that pulp has vectors for can fuse the two.
    #[inline(always)]
    fn plus<S: Simd>(mut self, a: Self, b: Self) -> Self {
        for lane in 0..BATCH {
            let (a, b, c) = (a.0[lane], b.0[lane], self.0[lane]);
            self.0[lane] = if S::IS_SCALAR { a * b + c } else { a.mul_add(b, c) };
        }
        self
    }

    #[inline(always)]
    fn minus<S: Simd>(self, a: Self, b: Self) -> Self {
        self.plus::<S>(a.map(|a| -a), b)
    }

    #[inline(always)]
    fn map(mut self, f: impl Fn(f64) -> f64) -> Self {
        for lane in 0..BATCH {
            self.0[lane] = f(self.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn if_positive(mut self, then: Self, otherwise: Self) -> Self {
        for lane in 0..BATCH {
            self.0[lane] = if self.0[lane] > 0.0 { then.0[lane] } else { otherwise.0[lane] };
        }
        self
    }

    #[inline(always)]
    fn root_with_sign_of(mut self, other: Self) -> Self {
        for lane in 0..BATCH {
            self.0[lane] = self.0[lane].sqrt().copysign(other.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.map(f64::abs)
    }
}

#[inline(always)]
fn all(value: f64) -> Lanes {
    Lanes([value; BATCH])
}

/// Takes up to [`BATCH`] matrices of one size. `None` stands for one whose iteration failed.
pub fn batch_eigenvalues(matrices: &[&Matrix]) -> Vec<Option<Vec<Complex>>> {
    let Some(first) = matrices.first() else { return Vec::new() };
    let n = first.rows();
    let mut h = vec![ZERO; n * n];
    for lane in 0..BATCH {
        let entries = matrices.get(lane).unwrap_or(first).entries();
        h.iter_mut().zip(entries).for_each(|(lanes, &entry)| lanes.0[lane] = entry);
    }
    let mut batch = Batch { n, h, scales: ZERO, values: from_fn(|_| Vec::with_capacity(n)) };
    pulp::Arch::new().dispatch(&mut batch);
    let result = |(mut values, scale): (Vec<Complex>, f64)| {
        values.iter_mut().for_each(|value| *value *= scale);
        (values.len() == n && values.iter().all(|value| value.is_finite())).then_some(values)
    };
    batch.values.into_iter().zip(batch.scales.0).take(matrices.len()).map(result).collect()
}

struct Batch {
    n: usize,
    /// By columns.
    h: Vec<Lanes>,
    /// What the matrices were divided by; NaN for one that is not finite.
    scales: Lanes,
    values: [Vec<Complex>; BATCH],
}

impl pulp::WithSimd for &mut Batch {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.balance();
        self.normalise();
        self.reduce::<S>();
        let (mut ends, mut sweeps) = ([self.n; BATCH], [0; BATCH]);
        loop {
            let (mut starts, mut first) = ([0; BATCH], [ZERO; 3]);
            self.zero_negligible(ends.into_iter().max().unwrap_or(0));
            for lane in 0..BATCH {
                starts[lane] = self.deflate(lane, &mut ends[lane], &mut sweeps[lane]);
                if ends[lane] > 0 {
                    let column = self.shifted_column(lane, starts[lane], ends[lane], sweeps[lane]);
                    (0..3).for_each(|i| first[i].0[lane] = column[i]);
                }
            }
            let Some(start) = (0..BATCH).filter(|&lane| ends[lane] > 0).map(|lane| starts[lane]).min() else { return };
            let end = ends.into_iter().max().unwrap_or(0);
            self.sweep::<S>(
                start,
                end,
                Lanes(starts.map(|start| start as f64)),
                Lanes(ends.map(|end| end as f64)),
                first,
            );
        }
    }
}

impl Batch {
    /// As [`super::balance`] does.
    #[inline(always)]
    fn balance(&mut self) {
        let n = self.n;
        for _ in 0..50 {
            let mut is_done = true;
            for i in 0..n {
                let (mut column, mut row) = (ZERO, ZERO);
                for j in 0..n {
                    (column, row) = (column + self.h[i * n + j].abs(), row + self.h[j * n + i].abs());
                }
                let factor = (all(2.0) * row / column).map(|ratio| power_of_two(ratio.sqrt()));
                let gain = all(0.9) * (column + row) - column * factor - row / factor;
                if gain.0.iter().any(|gain| *gain > 0.0) {
                    let factor = gain.if_positive(factor, all(1.0));
                    let inverse = all(1.0) / factor;
                    for j in 0..n {
                        self.h[i * n + j] = self.h[i * n + j] * factor;
                        self.h[j * n + i] = self.h[j * n + i] * inverse;
                    }
                    is_done = false;
                }
            }
            if is_done {
                return;
            }
        }
    }

    /// With entries near 1, no square overflows. A matrix that is not finite becomes zero.
    #[inline(always)]
    fn normalise(&mut self) {
        let (mut largest, mut poison) = (ZERO, ZERO);
        for &entry in &self.h {
            (largest, poison) = ((entry.abs() - largest).if_positive(entry.abs(), largest), poison + entry * ZERO);
        }
        self.scales = largest.map(power_of_two) + poison;
        let inverse = all(1.0) / self.scales;
        for entry in &mut self.h {
            *entry = inverse.if_positive(*entry * inverse, ZERO);
        }
    }

    /// To Hessenberg form.
    #[inline(always)]
    fn reduce<S: Simd>(&mut self) {
        let n = self.n;
        let (mut v, mut products) = (vec![ZERO; n], vec![ZERO; n]);
        for k in 0..n.saturating_sub(2) {
            let (column, v) = (&mut self.h[k * n..][k + 1..n], &mut v[k + 1..]);
            let mut square = ZERO;
            for (v, entry) in v.iter_mut().zip(column.iter_mut()) {
                (square, *v, *entry) = (square + *entry * *entry, *entry, ZERO);
            }
            let length = square.root_with_sign_of(v[0]);
            (v[0], column[0]) = (v[0] + length, ZERO - length);
            let weight = (square - all(1e-280)).if_positive(all(1.0) / (length * v[0]), ZERO);
            products.fill(ZERO);
            for (column, &factor) in self.h[(k + 1) * n..].chunks_exact_mut(n).zip(v.iter()) {
                let mut along = ZERO;
                for (&entry, &v) in column[k + 1..].iter().zip(v.iter()) {
                    along = along.plus::<S>(entry, v);
                }
                along = along * weight;
                for (entry, &v) in column[k + 1..].iter_mut().zip(v.iter()) {
                    *entry = entry.minus::<S>(along, v);
                }
                for (product, &entry) in products.iter_mut().zip(column.iter()) {
                    *product = product.plus::<S>(entry, factor);
                }
            }
            for (column, &factor) in self.h[(k + 1) * n..].chunks_exact_mut(n).zip(v.iter()) {
                let factor = factor * weight;
                for (entry, &product) in column.iter_mut().zip(&products) {
                    *entry = entry.minus::<S>(product, factor);
                }
            }
        }
    }

    #[inline(always)]
    fn zero_negligible(&mut self, end: usize) {
        for k in 1..end {
            let (diagonal, below) = (k * self.n + k, (k - 1) * self.n + k);
            // The matrices are scaled to 1, and rounding has already moved each entry by this much.
            let neighbours = self.h[diagonal].abs() + self.h[below - 1].abs() + all(0.25);
            self.h[below] = (self.h[below].abs() - neighbours * all(f64::EPSILON)).if_positive(self.h[below], ZERO);
        }
    }

    /// Takes the eigenvalues that have split off the end of a lane's window, and returns its start.
    #[inline(always)]
    fn deflate(&mut self, lane: usize, end: &mut usize, sweeps: &mut usize) -> usize {
        let h = |i: usize, j: usize| self.h[j * self.n + i].0[lane];
        *sweeps += 1;
        while *end > 0 && *sweeps < MAX_SWEEPS_PER_VALUE {
            let last = *end - 1;
            let start = (1..=last).rev().find(|&k| h(k, k - 1) == 0.0).unwrap_or(0);
            match last - start {
                0 => self.values[lane].push(h(last, last).into()),
                1 => {
                    let (mean, half) =
                        (0.5 * (h(start, start) + h(last, last)), 0.5 * (h(start, start) - h(last, last)));
                    let square = half * half + h(start, last) * h(last, start);
                    let root = if square < 0.0 { Complex::new(0.0, (-square).sqrt()) } else { square.sqrt().into() };
                    self.values[lane].extend([mean + root, mean - root]);
                }
                _ => return start,
            }
            (*end, *sweeps) = (start, 0);
        }
        *end = 0;
        0
    }

    /// The first column of (H − σ₁)(H − σ₂) in a lane's window.
    #[inline(always)]
    fn shifted_column(&self, lane: usize, start: usize, end: usize, sweeps: usize) -> [f64; 3] {
        let (h, last) = (|i: usize, j: usize| self.h[j * self.n + i].0[lane], end - 1);
        let (mut x, mut y, mut w) = (h(last, last), h(last - 1, last - 1), h(last, last - 1) * h(last - 1, last));
        if sweeps % 10 == 9 {
            // An odd shift breaks the symmetry on which the iteration can stall.
            let size = h(last, last - 1).abs() + h(last - 1, last - 2).abs();
            (x, y, w) = (x + 0.75 * size, x + 0.75 * size, -0.4375 * size * size);
        }
        let (corner, below) = (h(start, start), h(start + 1, start));
        let column = [
            (x - corner) * (y - corner) - w + h(start, start + 1) * below,
            below * (h(start + 1, start + 1) + corner - x - y),
            below * h(start + 2, start + 1),
        ];
        let inverse = 1.0 / (column[0].abs() + column[1].abs() + column[2].abs());
        [column[0] * inverse, column[1] * inverse, column[2] * inverse]
    }

    /// Chases each lane's bulge through its window; all windows lie within `start..end`.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, start: usize, end: usize, starts: Lanes, ends: Lanes, first: [Lanes; 3]) {
        let n = self.n;
        for k in start..end - 1 {
            let (place, height) = (all(k as f64), (end - k).min(3));
            let is_past_start = place - starts;
            let mut x = [ZERO; 3];
            for i in 0..height {
                let bulge = if k > 0 { self.h[(k - 1) * n + k + i] } else { ZERO };
                x[i] = is_past_start.if_positive(bulge, first[i]);
            }
            let square = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
            let is_active = (is_past_start + all(1.0))
                .if_positive((ends - place - all(1.0)).if_positive(square - all(1e-280), ZERO), ZERO);
            let length = square.root_with_sign_of(x[0]);
            let head = x[0] + length;
            let inverse = is_active.if_positive(all(1.0) / head, ZERO);
            let (v1, v2, t0) = (x[1] * inverse, x[2] * inverse, is_active.if_positive(head / length, ZERO));
            let (t0, t1, t2) = (ZERO - t0, ZERO - t0 * v1, ZERO - t0 * v2);
            for i in 0..if k > 0 { height } else { 0 } {
                let entry = &mut self.h[(k - 1) * n + k + i];
                *entry = is_past_start
                    .if_positive(is_active, ZERO)
                    .if_positive(if i == 0 { ZERO - length } else { ZERO }, *entry);
            }
            let (rows, columns) = (start..end.min(k + 4), self.h[k * n..end * n].chunks_exact_mut(n));
            if height == 3 {
                for column in columns {
                    let entries = &mut column[k..k + 3];
                    let along = entries[0].plus::<S>(v1, entries[1]).plus::<S>(v2, entries[2]);
                    (entries[0], entries[1], entries[2]) = (
                        entries[0].plus::<S>(along, t0),
                        entries[1].plus::<S>(along, t1),
                        entries[2].plus::<S>(along, t2),
                    );
                }
                let (a, rest) = self.h[k * n..].split_at_mut(n);
                let (b, c) = rest.split_at_mut(n);
                for ((a, b), c) in a[rows.clone()].iter_mut().zip(&mut b[rows.clone()]).zip(&mut c[rows]) {
                    let along = a.plus::<S>(v1, *b).plus::<S>(v2, *c);
                    (*a, *b, *c) = (a.plus::<S>(along, t0), b.plus::<S>(along, t1), c.plus::<S>(along, t2));
                }
            } else {
                // Fused as above, since it is the neighbours that decide which branch a lane takes.
                for column in columns {
                    let along = column[k].plus::<S>(v1, column[k + 1]);
                    (column[k], column[k + 1]) = (column[k].plus::<S>(along, t0), column[k + 1].plus::<S>(along, t1));
                }
                let (a, b) = self.h[k * n..].split_at_mut(n);
                for (a, b) in a[rows.clone()].iter_mut().zip(&mut b[rows]) {
                    let along = a.plus::<S>(v1, *b);
                    (*a, *b) = (a.plus::<S>(along, t0), b.plus::<S>(along, t1));
                }
            }
        }
    }
}
