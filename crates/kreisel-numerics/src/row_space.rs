//! The independent rows of a matrix, by Gram-Schmidt with pivoting: P A = L Q.
//!
//! Q has orthonormal rows and L is lower trapezoidal. Its diagonal, the pivots, falls: each is the
//! distance of its row from the span of the earlier ones. Nothing allocates but the constructor and
//! [`RowSpace::dependencies`].

use crate::{add_scaled, dot};

#[derive(Clone, Debug)]
pub struct RowSpace {
    columns: usize,
    /// By rows, in their original places: A before factoring, Q after.
    matrix: Vec<f64>,
    /// By rows of A in their original places, with one column for each pivot.
    lower: Vec<f64>,
    order: Vec<usize>,
    pivots: Vec<f64>,
    work: Vec<f64>,
}

impl RowSpace {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self {
            columns,
            matrix: vec![0.0; rows * columns],
            lower: vec![0.0; rows * rows],
            order: (0..rows).collect(),
            pivots: Vec::with_capacity(rows),
            work: vec![0.0; rows],
        }
    }

    /// The matrix by rows, zeroed, to be filled before [`Self::factor`].
    pub fn cleared(&mut self) -> &mut [f64] {
        self.matrix.fill(0.0);
        &mut self.matrix
    }

    /// Takes rows for as long as `accepts(rows taken so far, pivot)`.
    pub fn factor(&mut self, accepts: impl Fn(usize, f64) -> bool) {
        let (m, n) = (self.order.len(), self.columns);
        self.pivots.clear();
        for i in 0..m {
            let row = &self.matrix[i * n..][..n];
            (self.order[i], self.work[i]) = (i, dot(row, row));
        }
        for k in 0..m.min(n) {
            let longest =
                (k..m).fold(k, |best, i| if self.work[self.order[i]] > self.work[self.order[best]] { i } else { best });
            self.order.swap(k, longest);
            let chosen = self.order[k];
            let pivot = self.work[chosen].sqrt();
            if pivot == 0.0 || !accepts(k, pivot) {
                break;
            }
            self.pivots.push(pivot);
            let inverse = pivot.recip();
            self.matrix[chosen * n..][..n].iter_mut().for_each(|x| *x *= inverse);
            for &other in &self.order[k + 1..] {
                let [unit, row] = self
                    .matrix
                    .get_disjoint_mut([chosen * n..(chosen + 1) * n, other * n..(other + 1) * n])
                    .expect("rows differ");
                let along = dot(unit, row);
                self.lower[other * m + k] = along;
                if along != 0.0 {
                    add_scaled(row, -along, unit);
                    self.work[other] = dot(row, row);
                }
            }
        }
    }

    pub fn pivots(&self) -> &[f64] {
        &self.pivots
    }

    /// The rows that were taken, in the order of the pivots.
    pub fn independent(&self) -> &[usize] {
        &self.order[..self.pivots.len()]
    }

    /// The shortest x that satisfies the first `rank` independent rows of A x = `right`.
    pub fn solve(&mut self, rank: usize, right: &[f64], x: &mut [f64]) {
        let (m, n) = (self.order.len(), self.columns);
        x.fill(0.0);
        for (k, &row) in self.order[..rank].iter().enumerate() {
            self.work[k] = (right[row] - dot(&self.lower[row * m..][..k], &self.work)) / self.pivots[k];
            add_scaled(x, self.work[k], &self.matrix[row * n..][..n]);
        }
    }

    /// Removes from `x` its part in the span of the rows, which leaves A x = 0.
    pub fn remove_span(&self, x: &mut [f64]) {
        for &row in self.independent() {
            let unit = &self.matrix[row * self.columns..][..self.columns];
            add_scaled(x, -dot(unit, x), unit);
        }
    }

    /// For each row that was not taken, the combination y of rows with yᵀ A = 0 in which it has weight 1.
    pub fn dependencies(&self) -> Vec<Vec<f64>> {
        let (m, rank) = (self.order.len(), self.pivots.len());
        let dependency = |&row: &usize| {
            let mut y = vec![0.0; m];
            y[row] = 1.0;
            for k in (0..rank).rev() {
                let later: f64 = self.order[k + 1..].iter().map(|&i| y[i] * self.lower[i * m + k]).sum();
                y[self.order[k]] = -later / self.pivots[k];
            }
            y
        };
        self.order[rank..].iter().map(dependency).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_rank_shortest_solution_and_dependencies() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let (m, n) = (random.usize(1..8), random.usize(1..8));
            let rank = random.usize(1..=m.min(n));
            let mut vectors = |count, length| -> Vec<Vec<f64>> {
                (0..count).map(|_| (0..length).map(|_| random.f64() - 0.5).collect()).collect()
            };
            let (left, right, weights) = (vectors(m, rank), vectors(n, rank), vectors(1, m).remove(0));
            let a: Vec<Vec<f64>> = left.iter().map(|l| right.iter().map(|r| dot(l, r)).collect()).collect();
            let combination =
                |y: &[f64]| -> Vec<f64> { (0..n).map(|j| (0..m).map(|i| y[i] * a[i][j]).sum()).collect() };
            let mut space = RowSpace::new(m, n);
            space.cleared().copy_from_slice(&a.concat());
            space.factor(|_, pivot| pivot > 1e-10);
            assert_eq!(space.pivots().len(), rank);

            // The shortest solution is the one in the span of the rows.
            let (shortest, mut x) = (combination(&weights), vec![0.0; n]);
            space.solve(rank, &a.iter().map(|row| dot(row, &shortest)).collect::<Vec<_>>(), &mut x);
            assert!(x.iter().zip(&shortest).all(|(a, b)| (a - b).abs() < 1e-9));
            assert!(space.dependencies().iter().all(|y| crate::largest(combination(y)) < 1e-10));
        }
    }
}
