//! Supports and linear constraints, eliminated: u = T y + S g, with unknowns y and given displacements g.
//!
//! This is sparse Gaussian elimination, so constraints may come in chains and repeat each other. A supported freedom
//! is never made to depend on others.

use crate::coupling::{Constraint, Terms};
use crate::freedoms::lever;
use crate::{Fault, Freedom, Part};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::largest;
use std::collections::{BTreeMap, BTreeSet};

/// What is left of a sum is rounding if it is below this share of the terms.
const CANCELLED: f64 = 1e-10;

/// One constraint, solved: motion[dependent] = Σ factor · motion, over freedoms that were independent then.
struct Step {
    constraint: usize,
    dependent: usize,
    terms: Terms,
    pivot: f64,
    /// The multiples of earlier steps that were taken from the constraint.
    earlier: Terms,
}

pub(crate) struct Elimination {
    pub constraints: Vec<Constraint>,
    steps: Vec<Step>,
    /// The number of each unknown's freedom.
    pub unknowns: Vec<usize>,
    /// For each freedom its row of T, by unknowns.
    pub rows: Vec<Terms>,
    /// The entries of S: the numbers of a freedom and of one that is given, and the factor.
    lifts: Vec<(usize, usize, f64)>,
    /// The numbers of the supported freedoms, with their displacements.
    pub supports: BTreeMap<usize, f64>,
    /// The freedoms of couplings and equations that move nothing. They are given as zero.
    pub idle: Vec<usize>,
}

/// Sums by freedom, each with the sum of its terms' sizes.
#[derive(Default)]
struct Sums(BTreeMap<usize, [f64; 2]>);

impl Sums {
    fn add(&mut self, number: usize, value: f64) {
        let [sum, size] = self.0.entry(number).or_default();
        *sum += value;
        *size += value.abs();
    }

    fn terms(self) -> Terms {
        self.0
            .into_iter()
            .filter(|(_, [sum, size])| sum.abs() > CANCELLED * size)
            .map(|(i, [sum, _])| (i, sum))
            .collect()
    }
}

impl Elimination {
    pub fn new(part: &Part, supports: &[(Freedom, f64)], constraints: Vec<Constraint>) -> Result<Self, Fault> {
        let (n, supports) = (part.freedom_count(), numbered(part, supports)?);
        let steps = eliminate(part, &supports, &constraints)?;
        let mut rows: Vec<Terms> = (0..n).map(|i| vec![(i, 1.0)]).collect();
        let mut is_independent = vec![true; n];
        for step in steps.iter().rev() {
            let mut sums = Sums::default();
            step.terms
                .iter()
                .for_each(|&(k, factor)| rows[k].iter().for_each(|&(j, value)| sums.add(j, factor * value)));
            (rows[step.dependent], is_independent[step.dependent]) = (sums.terms(), false);
        }
        let mut matters = vec![false; n];
        (0..n).filter(|&i| part.freedoms.is_carried[i]).flat_map(|i| &rows[i]).for_each(|term| matters[term.0] = true);
        let (unknowns, idle): (Vec<usize>, _) =
            (0..n).filter(|&i| is_independent[i] && !supports.contains_key(&i)).partition(|&i| matters[i]);
        let (mut places, mut lifts) = (vec![None; n], Vec::new());
        unknowns.iter().enumerate().for_each(|(k, &i)| places[i] = Some(k));
        for (i, row) in rows.iter_mut().enumerate() {
            lifts.extend(row.iter().filter(|term| places[term.0].is_none()).map(|&(j, factor)| (i, j, factor)));
            row.retain_mut(|term| places[term.0].map(|k| term.0 = k).is_some());
        }
        Ok(Self { constraints, steps, unknowns, rows, lifts, supports, idle })
    }

    /// T y
    pub fn expand(&self, unknowns: &Matrix) -> Matrix {
        Matrix::from_fn(self.rows.len(), unknowns.columns(), |i, j| {
            self.rows[i].iter().fold(0.0, |sum, &(k, factor)| sum + factor * unknowns[(k, j)])
        })
    }

    /// Tᵀ f
    pub fn gather(&self, forces: &Matrix) -> Matrix {
        let mut gathered = Matrix::zeros(self.unknowns.len(), forces.columns());
        for j in 0..forces.columns() {
            let sums = gathered.column_mut(j);
            for (row, force) in self.rows.iter().zip(forces.column(j)) {
                row.iter().for_each(|&(k, factor)| sums[k] += factor * force);
            }
        }
        gathered
    }

    /// S g
    pub fn lifted(&self) -> Vec<f64> {
        let mut motion = vec![0.0; self.rows.len()];
        self.lifts.iter().for_each(|&(i, j, factor)| motion[i] += factor * self.supports.get(&j).unwrap_or(&0.0));
        motion
    }

    /// Sᵀ f, by the numbers of the supported and the idle freedoms.
    pub fn passed_on(&self, forces: &[f64]) -> Vec<f64> {
        let mut passed = vec![0.0; forces.len()];
        self.lifts.iter().for_each(|&(i, j, factor)| passed[j] += factor * forces[i]);
        passed
    }

    /// The λ with which the constraints, Cᵀ λ, and the supports take these forces. A repeated constraint takes none.
    pub fn constraint_forces(&self, forces: &[f64]) -> Vec<f64> {
        let (mut forces, mut result) = (forces.to_vec(), vec![0.0; self.constraints.len()]);
        let mut of_steps = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let force = forces[step.dependent];
            step.terms.iter().for_each(|&(k, factor)| forces[k] += factor * force);
            of_steps.push(force);
        }
        for (index, step) in self.steps.iter().enumerate().rev() {
            let force = of_steps[index] / step.pivot;
            step.earlier.iter().for_each(|&(other, multiple)| of_steps[other] -= multiple * force);
            result[step.constraint] = force;
        }
        result
    }
}

/// A support in a direction that its node lacks holds already, unless it is to move.
fn numbered(part: &Part, supports: &[(Freedom, f64)]) -> Result<BTreeMap<usize, f64>, Fault> {
    let mut numbered = BTreeMap::new();
    for &(freedom, displacement) in supports {
        if freedom.0 >= part.structure.points.len() || freedom.1 >= 6 || !displacement.is_finite() {
            return Err(Fault::new("a support has no node, direction or finite displacement", "check its numbers"));
        }
        if let Some(number) = part.number(freedom) {
            numbered.insert(number, displacement);
        } else if displacement != 0.0 {
            let message =
                format!("a support moves {}, which nothing carries", part.structure.describe_freedom(freedom));
            return Err(Fault::new(message, "move a node of an element; to turn a solid's face, use a coupling"));
        }
    }
    Ok(numbered)
}

fn eliminate(part: &Part, supports: &BTreeMap<usize, f64>, constraints: &[Constraint]) -> Result<Vec<Step>, Fault> {
    let (n, size) = (part.freedom_count(), part.structure.size());
    let weight = |&(number, factor): &(usize, f64)| factor.abs() / lever(part.freedom(number).1, size);
    let (mut steps, mut step_of, mut uses) = (Vec::<Step>::new(), vec![None; n], vec![0_usize; n]);
    let mut stored = 0;
    for (index, constraint) in constraints.iter().enumerate() {
        let (mut sums, mut earlier) = (Sums::default(), Vec::new());
        constraint.terms.iter().for_each(|&(number, factor)| sums.add(number, factor));
        // A step brings in the dependents of later steps only.
        let mut due: BTreeSet<usize> = constraint.terms.iter().filter_map(|term| step_of[term.0]).collect();
        while let Some(other) = due.pop_first() {
            let [multiple, size] = sums.0.remove(&steps[other].dependent).unwrap_or_default();
            if multiple.abs() > CANCELLED * size {
                steps[other].terms.iter().for_each(|&(number, factor)| sums.add(number, multiple * factor));
                due.extend(steps[other].terms.iter().filter_map(|term| step_of[term.0]));
                earlier.push((other, multiple));
            }
        }
        let (mut terms, scale) = (sums.terms(), largest(constraint.terms.iter().map(weight)));
        terms.retain(|term| weight(term) > 1e-3 * CANCELLED * scale);
        let open = || terms.iter().filter(|term| !supports.contains_key(&term.0));
        let heaviest = largest(open().map(weight));
        if heaviest <= CANCELLED * scale {
            let moved = || terms.iter().filter_map(|&(number, factor)| Some((number, factor * supports.get(&number)?)));
            let gap: f64 = moved().map(|term| term.1).sum();
            match moved().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                Some((number, most)) if gap.abs() > 1e-6 * most.abs() => {
                    return Err(conflict(part, constraint, number));
                }
                _ => continue,
            }
        }
        let meant = open().find(|term| Some(term.0) == constraint.dependent && weight(term) > 1e-4 * heaviest);
        let least_used = || open().filter(|term| weight(term) >= 0.5 * heaviest).min_by_key(|term| uses[term.0]);
        let Some(&(dependent, pivot)) = meant.or_else(least_used) else { continue };
        let terms: Terms =
            terms.iter().filter(|term| term.0 != dependent).map(|&(i, factor)| (i, -factor / pivot)).collect();
        terms.iter().for_each(|term| uses[term.0] += 1);
        stored += 32 * (terms.len() + earlier.len()) as u64;
        if stored > part.memory {
            return Err(part.too_large("more than", stored));
        }
        step_of[dependent] = Some(steps.len());
        steps.push(Step { constraint: index, dependent, terms, pivot, earlier });
    }
    Ok(steps)
}

fn conflict(part: &Part, constraint: &Constraint, number: usize) -> Fault {
    let what =
        constraint.coupling.map_or("an equation".into(), |(k, _)| format!("`{}`", part.structure.couplings[k].name));
    let place = part.structure.describe_freedom(part.freedom(number));
    Fault::new(format!("{what} does not allow the displacement that is given in {place}"), "remove one of the supports")
}
