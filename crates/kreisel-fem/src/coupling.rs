//! Couplings and equations as linear constraints.
//!
//! A node at the arm e from a reference node slips against it by u − u_r − θ_r × e − ½ θ_r × (θ_r × e). A rigid
//! coupling forbids each slip, and a distributing one the rigid motion that fits all slips best. The quadratic term
//! gives the forces g on the arms a geometric stiffness, −Σ g · (θ × (θ × e)).

use crate::freedoms::rigid_row;
use crate::{Bond, Coupling, Fault, Freedom, Part, Point};
use kreisel_numerics::dense::{Factors, Matrix, symmetric_eigen};
use kreisel_numerics::sparse::Symmetric;

/// Indices with their factors.
pub(crate) type Terms = Vec<(usize, f64)>;

/// Σ factor · motion = 0, by the numbers of the freedoms.
pub(crate) struct Constraint {
    pub terms: Terms,
    /// The freedom that it is meant to determine.
    pub dependent: Option<usize>,
    /// The coupling, and how many of the first terms are its slips.
    pub coupling: Option<(usize, usize)>,
}

impl Part {
    /// Those of the couplings, then the structure's equations and these further ones.
    pub(crate) fn constraints(&self, equations: &[Vec<(Freedom, f64)>]) -> Result<Vec<Constraint>, Fault> {
        let mut constraints = Vec::new();
        for (index, coupling) in self.structure.couplings.iter().enumerate() {
            let mut nodes = coupling.nodes.clone();
            nodes.sort_unstable();
            nodes.dedup();
            match coupling.bond {
                Bond::Rigid(directions) => {
                    for node in nodes.into_iter().filter(|&node| node != coupling.reference) {
                        let numbers = (0..6).filter(|&d| directions[d]).filter_map(|d| self.number((node, d)));
                        constraints
                            .extend(numbers.map(|number| self.no_slip(index, vec![(number, 1.0)], Some(number))));
                    }
                }
                Bond::Distributing => {
                    constraints.extend(self.fit(coupling, &nodes)?.into_iter().map(|(direction, slips)| {
                        self.no_slip(index, slips, self.number((coupling.reference, direction)))
                    }))
                }
            }
        }
        for equation in self.structure.equations.iter().chain(equations) {
            let terms: Vec<_> = equation.iter().filter_map(|&(at, factor)| Some((self.number(at)?, factor))).collect();
            // A node that only lends its freedom to equations should not become an unknown.
            let lent = terms.iter().map(|term| term.0).find(|&number| {
                let node = self.freedom(number).0;
                !self.freedoms.is_carried[number]
                    && self.structure.couplings.iter().all(|other| other.reference != node)
            });
            constraints.push(Constraint {
                dependent: lent.or(terms.first().map(|term| term.0)),
                terms,
                coupling: None,
            });
        }
        Ok(constraints)
    }

    fn no_slip(&self, index: usize, mut terms: Terms, dependent: Option<usize>) -> Constraint {
        let (reference, points, slips) =
            (self.structure.couplings[index].reference, &self.structure.points, terms.len());
        for k in 0..slips {
            let ((node, direction), factor) = (self.freedom(terms[k].0), terms[k].1);
            let row = rigid_row(points[node] - points[reference], direction);
            let moving = (0..6).filter(|&d| row[d] != 0.0);
            terms.extend(moving.filter_map(|d| Some((self.number((reference, d))?, -factor * row[d]))));
        }
        Constraint { terms, dependent, coupling: Some((index, slips)) }
    }

    /// For each direction of the reference node, its motion in terms of the nodes' by weighted least squares.
    fn fit(&self, coupling: &Coupling, nodes: &[usize]) -> Result<Vec<(usize, Terms)>, Fault> {
        let (structure, name) = (&self.structure, &coupling.name);
        if let Some(&node) = nodes.iter().find(|&&node| (0..3).all(|d| self.number((node, d)).is_none())) {
            let message = format!("`{name}` couples {}, which belongs to no element", structure.describe_node(node));
            return Err(Fault::new(message, "couple nodes of the mesh only"));
        }
        let is_plane = nodes.iter().all(|&node| self.number((node, 2)).is_none());
        let directions: &[usize] = if is_plane { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] };
        let shares = structure.shares(nodes);
        let centre =
            nodes.iter().zip(&shares).fold(Point::ZERO, |sum, (&node, &share)| sum + structure.points[node] * share);
        let radius = nodes.iter().map(|&node| (structure.points[node] - centre).length()).fold(0.0, f64::max);
        let radius = if radius > 1e-9 * structure.size() { radius } else { structure.size() };
        // Rotations are measured by what they move at that radius.
        let row = |point: Point, direction: usize| {
            let row = rigid_row((point - centre) * radius.recip(), direction);
            directions.iter().map(|&d| row[d]).collect::<Vec<f64>>()
        };
        let lever = |direction: usize| crate::freedoms::lever(direction, radius);
        // The nodes' own rotations count only where their places do not tell the rotation.
        for count in [3, 6] {
            let all = nodes.iter().zip(&shares).flat_map(|(&node, &share)| (0..count).map(move |d| (node, d, share)));
            let used: Vec<_> =
                all.filter_map(|(node, d, share)| Some((self.number((node, d))?, node, d, share))).collect();
            let rows = Matrix::from_columns(
                directions.len(),
                used.iter().map(|&(_, node, d, _)| row(structure.points[node], d)),
            );
            let weighted = Matrix::from_fn(rows.rows(), used.len(), |i, j| rows[(i, j)] * used[j].3);
            let normal = &weighted * &rows.adjoint();
            if symmetric_eigen(&normal).is_some_and(|(values, _)| values[0] > 1e-10) {
                let fitted = Factors::new(&normal).solve(&weighted).adjoint();
                let slips = |&direction: &usize| {
                    let factors = fitted.times(&row(structure.points[coupling.reference], direction));
                    let terms =
                        used.iter().zip(factors).map(|(at, factor)| (at.0, factor * lever(at.2) / lever(direction)));
                    (direction, terms.collect())
                };
                return Ok(directions.iter().map(slips).collect());
            }
        }
        Err(Fault::new(
            format!("the nodes of `{name}` are collinear, so they cannot take a torque about their line"),
            "couple nodes that span a surface",
        ))
    }

    /// The geometric stiffness of the couplings' arms over all freedoms, from the force in each constraint.
    pub(crate) fn arm_stiffness(&self, constraints: &[Constraint], forces: &[f64]) -> Symmetric {
        let (structure, mut blocks) = (&self.structure, vec![[[0.0; 3]; 3]; self.structure.couplings.len()]);
        for (constraint, force) in constraints.iter().zip(forces) {
            let Some((index, slips)) = constraint.coupling else { continue };
            for &(number, factor) in &constraint.terms[..slips] {
                let (node, direction @ 0..3) = self.freedom(number) else { continue };
                let moment = (structure.points[node] - structure.points[structure.couplings[index].reference])
                    * (force * factor);
                for i in 0..3 {
                    blocks[index][i][i] += moment[direction];
                    blocks[index][i][direction] -= 0.5 * moment[i];
                    blocks[index][direction][i] -= 0.5 * moment[i];
                }
            }
        }
        let entries = structure.couplings.iter().zip(&blocks).flat_map(|(coupling, block)| {
            let numbers = self.numbers(&[3, 4, 5].map(|direction| (coupling.reference, direction)));
            [(0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (2, 2)].map(|(i, j)| (numbers[i], numbers[j], block[i][j]))
        });
        // An entry at a distributing coupling's reference would tie all its nodes to each other.
        Symmetric::new(self.freedom_count(), entries).without_zeros()
    }
}
