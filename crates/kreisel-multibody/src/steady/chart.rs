//! Which constraints count, and which rates they determine.

use super::balance::{Balance, Grip};
use super::point::Point;
use crate::{Fault, Instance, Kind};
use kreisel_numerics::dense::{Echelon, Matrix};

/// A row that elimination leaves with less than this repeats the others.
const REDUNDANT: f64 = 1e-7;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Chart {
    /// Independent rows and the rate that each determines. The first `holonomic` determine its coordinate too.
    pub rows: Vec<usize>,
    pub dependent: Vec<usize>,
    pub holonomic: usize,
    /// Rising.
    pub independent: Vec<usize>,
}

/// G, with a row for each friction element after those of the constraints. Also evaluates gaps and slips.
pub(super) fn constraint_matrix(instance: &Instance, balance: &mut Balance<f64>, point: &Point) -> Matrix {
    let mechanism = instance.mechanism();
    let mut matrix = Matrix::zeros(balance.rows.gaps.len(), balance.rows.forces.len());
    let mut entries = balance.evaluate_constraints(&point.inputs).iter();
    for (row, rates) in mechanism.topology.rows.iter().enumerate() {
        rates.iter().zip(&mut entries).for_each(|(&rate, &entry)| matrix[(row, rate)] = entry);
    }
    for (j, friction) in mechanism.frictions.iter().enumerate().filter(|(j, _)| point.grips[*j] == Grip::Holds) {
        friction.rate.inspect(|&rate| matrix[(mechanism.rows.len() + j, rate)] = 1.0);
    }
    matrix
}

impl Chart {
    /// The smaller a rate's `weight`, the more surely it stays independent.
    pub fn choose(
        instance: &Instance,
        balance: &mut Balance<f64>,
        point: &Point,
        weights: &[f64],
    ) -> Result<Self, Fault> {
        let (mechanism, sizes) = (instance.mechanism(), instance.coordinate_sizes());
        let (m, n, matrix) = (mechanism.rows.len(), sizes.len(), constraint_matrix(instance, balance, point));
        let row_scale = |row: usize| match mechanism.rows.get(row).and_then(|info| info.kind) {
            Some(Kind::Length) => 1.0 / instance.size,
            Some(_) => 1.0,
            None => 1.0 / kreisel_numerics::largest((0..n).map(|j| matrix[(row, j)] * sizes[j])).max(1e-300),
        };
        let mut echelon = Echelon::new(matrix.scaled(&(0..matrix.rows()).map(row_scale).collect::<Vec<_>>(), &sizes));
        // Later joints go first; of a rolling body, its place on the plane.
        // A modal coordinate goes only where no joint can.
        let preference =
            |j: usize| if j < mechanism.topology.columns.len() { 1.0 + 0.5 * j as f64 / n as f64 } else { 1e-4 };
        let weight = |j: usize| weights[j] * preference(j);
        let is_length = |j: usize| mechanism.state[mechanism.position_count + j].kind == Kind::Length;
        let is_holonomic = |row: usize| row < m && mechanism.rows[row].is_holonomic;
        echelon.eliminate(REDUNDANT, |row, j| f64::from(is_holonomic(row)) * weight(j));
        let of_constraints = echelon.pivots.len();
        echelon.eliminate(REDUNDANT, |row, j| f64::from(row >= m) * weight(j));
        let holonomic = echelon.pivots.len();
        echelon.eliminate(REDUNDANT, |_, j| weight(j) * if is_length(j) { 8.0 } else { 1.0 });
        if holonomic == of_constraints && n - echelon.pivots.len() > instance.degrees_of_freedom() {
            let culprit =
                echelon.free_rows().into_iter().rfind(|&row| row < m && !mechanism.topology.rows[row].is_empty());
            return Err(Fault::new(
                &mechanism.rows[culprit.unwrap_or(0)].part,
                "the mechanism is in a singular position, where it has more freedoms than nearby and no linear equations",
                "start nearer to another position",
            ));
        }
        let (rows, dependent) = echelon.pivots.iter().copied().unzip();
        Ok(Self { rows, dependent, holonomic, independent: echelon.free_columns() })
    }

    /// The rates that are dependent although their coordinates are not.
    pub fn extra(&self) -> &[usize] {
        &self.dependent[self.holonomic..]
    }
}
