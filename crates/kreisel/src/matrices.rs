//! A system that is given by its matrices, and their values for given parameters and time.

use crate::Result;
use crate::file::document::Item;
use indexmap::{IndexMap, IndexSet};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::Sparse;
use kreisel_symbolic::Tape;
use kreisel_vibration::{SparseSystem, System};

pub(crate) struct Matrices {
    pub coordinates: IndexSet<String>,
    /// The coefficients of y, y' and y''.
    pub terms: [Sum; 3],
    /// The forces of each input and of its two derivatives.
    pub inputs: IndexMap<String, [Sum; 3]>,
    /// Each factor as the order of a derivative, a position among coordinates and then inputs, and a slot.
    pub outputs: IndexMap<String, Vec<[usize; 3]>>,
    /// Positions among coordinates and then rates, each with the place of its value among the constants.
    pub initial: Vec<(usize, usize)>,
    /// From the parameters and the time to the slots.
    pub tape: Tape,
    pub item: Item,
}

pub(crate) struct Sum {
    pub rows: usize,
    pub columns: usize,
    pub terms: Vec<Term>,
}

/// factor · (fixed + entries); the factor and the entries are slots.
pub(crate) struct Term {
    pub factor: Option<usize>,
    pub fixed: Sparse,
    pub entries: Vec<(usize, usize, usize)>,
}

pub(crate) fn state_position(coordinates: &IndexSet<String>, name: &str) -> Option<usize> {
    coordinates
        .get_index_of(name)
        .or_else(|| Some(coordinates.len() + coordinates.get_index_of(name.strip_suffix("_dot")?)?))
}

impl Term {
    fn factor(&self, slots: &[f64]) -> f64 {
        self.factor.map_or(1.0, |slot| slots[slot])
    }
}

impl Sum {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, terms: Vec::new() }
    }

    pub fn dense(&self, slots: &[f64]) -> Matrix {
        let mut matrix = Matrix::zeros(self.rows, self.columns);
        for term in &self.terms {
            term.fixed.add_to(term.factor(slots), &mut matrix);
            term.entries.iter().for_each(|&(i, j, slot)| matrix[(i, j)] += term.factor(slots) * slots[slot]);
        }
        matrix
    }

    fn sparse(&self, slots: &[f64]) -> Sparse {
        let entries = self.terms.iter().flat_map(|term| {
            let varying = term.entries.iter().map(|&(i, j, slot)| (i, j, slots[slot]));
            term.fixed.entries().chain(varying).map(|(i, j, value)| (i, j, value * term.factor(slots)))
        });
        Sparse::new(self.rows, self.columns, entries)
    }
}

impl Matrices {
    pub fn slots(&self, parameters: &[f64], t: f64) -> Result<Vec<f64>> {
        let slots = self.tape.evaluate(parameters, &[t]);
        self.require_finite(slots.iter().all(|value| value.is_finite()), t).map(|()| slots)
    }

    pub fn dense(&self, parameters: &[f64], t: f64) -> Result<System> {
        let slots = self.slots(parameters, t)?;
        let [stiffness, damping, mass] = self.terms.each_ref().map(|sum| sum.dense(&slots));
        let mut system = System::new(mass, damping, stiffness);
        system.symmetrise();
        self.require_finite(system.terms().into_iter().all(Matrix::is_finite), t)?;
        Ok(system)
    }

    pub fn sparse(&self, parameters: &[f64], t: f64) -> Result<SparseSystem> {
        let slots = self.slots(parameters, t)?;
        let terms = self.terms.each_ref().map(|sum| sum.sparse(&slots));
        self.require_finite(terms.iter().flat_map(Sparse::values).all(|value| value.is_finite()), t)
            .map(|()| SparseSystem { terms })
    }

    fn require_finite(&self, is_finite: bool, t: f64) -> Result<()> {
        is_finite.then_some(()).ok_or_else(|| {
            self.item
                .error(format!("an entry of the matrices is no finite number at t = {t} s"))
                .help("look for an overflow, a division by zero, or a root or logarithm of a negative value")
        })
    }
}
