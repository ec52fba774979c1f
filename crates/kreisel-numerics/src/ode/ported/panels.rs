//! The real and the complex matrix of an implicit step, side by side and without their zeros.
//!
//! They only steer Newton's iteration, so single precision serves, and halves what has to be fetched.

/// A real number, and the two parts of a complex one.
pub(super) type Triple = [f64; 3];

const ROWS: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Strip([[f32; ROWS]; 3]);

/// Panels of a few rows, each by its columns that are not zero.
#[derive(Default)]
pub(super) struct Panels {
    /// The rows of each panel, and where its strips end. A short one repeats a row, with zeros.
    panels: Vec<([u32; ROWS], usize)>,
    columns: Vec<u32>,
    strips: Vec<Strip>,
}

#[inline(always)]
pub(super) fn product([a, b, c]: Triple, [x, y, z]: Triple) -> Triple {
    [a * x, b * y - c * z, b * z + c * y]
}

/// The same real factor for both.
pub(super) fn twice(factor: f64) -> Triple {
    [factor, factor, 0.0]
}

impl Panels {
    pub fn clear(&mut self) {
        self.panels.clear();
        self.columns.clear();
        self.strips.clear();
    }

    /// `entry` is given the places in these two lists.
    pub fn append(&mut self, rows: &[usize], columns: &[usize], entry: impl Fn(usize, usize) -> Triple) {
        for (panel, own) in rows.chunks(ROWS).enumerate() {
            for (j, &column) in columns.iter().enumerate() {
                let mut strip = [[0.0; ROWS]; 3];
                for k in 0..own.len() {
                    [strip[0][k], strip[1][k], strip[2][k]] = entry(panel * ROWS + k, j).map(|part| part as f32);
                }
                if strip != [[0.0; ROWS]; 3] {
                    self.columns.push(column as u32);
                    self.strips.push(Strip(strip));
                }
            }
            self.panels.push((std::array::from_fn(|k| own[k.min(own.len() - 1)] as u32), self.strips.len()));
        }
    }

    /// y += this · x
    pub fn add_product(&self, x: &[Triple], y: &mut [Triple]) {
        pulp::Arch::new().dispatch(Product(self, x, y));
    }

    /// For each column of the real matrix, the largest of its entries over their `scales`.
    pub fn column_sizes(&self, scales: &[f64], sizes: &mut [f64]) {
        sizes.fill(0.0);
        let mut start = 0;
        for &(rows, end) in &self.panels {
            let inverses = rows.map(|row| scales[row as usize].recip() as f32);
            for (&column, strip) in self.columns[start..end].iter().zip(&self.strips[start..end]) {
                // The bits of magnitudes are in their order.
                let largest = (0..ROWS).map(|k| (strip.0[0][k] * inverses[k]).abs().to_bits()).fold(0, u32::max);
                sizes[column as usize] = sizes[column as usize].max(f32::from_bits(largest).into());
            }
            start = end;
        }
    }
}

/// A closure in its place would not be inlined, and so would miss the processor's instructions.
struct Product<'a>(&'a Panels, &'a [Triple], &'a mut [Triple]);

impl pulp::WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        let (Self(Panels { panels, columns, strips }, x, y), mut start) = (self, 0);
        for &(rows, end) in panels {
            let sums = sum_strips(&columns[start..end], &strips[start..end], x);
            for k in 0..ROWS {
                let entry = &mut y[rows[k] as usize];
                *entry = [entry[0] + sums[0][k], entry[1] + sums[1][k], entry[2] + sums[2][k]];
            }
            start = end;
        }
    }
}

#[inline(always)]
fn sum_strips(columns: &[u32], strips: &[Strip], x: &[Triple]) -> [[f64; ROWS]; 3] {
    let mut sums = [[0.0; ROWS]; 3];
    for (&column, Strip([a, b, c])) in columns.iter().zip(strips) {
        let [x, y, z] = x[column as usize];
        for k in 0..ROWS {
            sums[0][k] = f64::from(a[k]).mul_add(x, sums[0][k]);
        }
        for k in 0..ROWS {
            sums[1][k] += f64::from(b[k]).mul_add(y, -f64::from(c[k]) * z);
        }
        for k in 0..ROWS {
            sums[2][k] += f64::from(b[k]).mul_add(z, f64::from(c[k]) * y);
        }
    }
    // Keeps the compiler from laying out the loop's lanes for the scattered stores after it.
    std::hint::black_box(sums)
}
