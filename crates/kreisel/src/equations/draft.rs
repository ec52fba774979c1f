//! The blocks of formulas that make up a sheet. They come in groups, each simplified as a whole or not at all.

use crate::{Error, Result};
use kreisel_multibody::{ConstraintFormulas, Formulation, Matrix};
use kreisel_symbolic::algebra::{Algebra, Names, Shared, Term, share};
use kreisel_symbolic::{Expr, Node, Scalar, reachable};
use std::ops::Range;

/// A simplified group of formulas may take this many more operations than twice its record, and still be preferred.
const READABLE_OPERATIONS: usize = 1_000;

/// How a block's entries are indexed, and which are shown.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Layout {
    Scalar,
    Vector,
    /// With the number of columns.
    Matrix(usize),
    /// Square, and shown by its lower triangle.
    Symmetric(usize),
    /// With each entry's indices.
    Listed(Vec<Vec<usize>>),
    /// With each entry's name.
    Named(Vec<String>),
}

pub(super) struct Block {
    /// The keys that lead to it in the JSON.
    pub path: Vec<String>,
    pub heading: &'static str,
    /// As text and as LaTeX.
    pub letter: [&'static str; 2],
    pub layout: Layout,
    pub entries: Range<usize>,
}

pub(super) const NEWTON_EULER: &str = "Newton-Euler form: M v' + k = f";
const CONSTRAINTS: &str = "Constraints c = 0 and φ = 0, with G = ∂φ/∂v and G v' + γ = 0; they add Gᵀ λ to f";
const FIRST_ORDER: &str = "Derivatives in time of the coordinates and states";
const LAGRANGE: &str =
    "Lagrange's form: g[a,j] q''[j] + Γ[a,j,k] q'[j] q'[k] = Q[a], summed over j and k, with time as index 0";
const ENERGIES: &str = "Kinetic energy T, potential V and dissipation function F";
const JACOBIANS: &str = "Jacobians of translation (of the centre of mass) and of rotation, in ground axes";
const REACTIONS: &str = "Reactions: force R and torque L on each joint's second body, in ground axes";
const LINEARISED: &str = "Linearised: M y'' + (D + G) y' + (K + N) y = h";

pub(super) struct Draft<'a> {
    names: &'a Names,
    algebra: Algebra<'a>,
    blocks: Vec<Block>,
    formulas: Vec<Expr>,
    simplified: Vec<Option<Term>>,
    /// Whether M, k, f and the constraints could be simplified.
    pub is_small: bool,
}

fn needs_angles(what: &str) -> Error {
    Error::input(format!("{what} needs a coordinate for every rate, but spherical and free joints have quaternions"))
        .help("use a custom joint with Cardan or Euler angles")
}

impl<'a> Draft<'a> {
    pub fn new(names: &'a Names) -> Self {
        Self {
            names,
            algebra: Algebra::new(names),
            blocks: Vec::new(),
            formulas: Vec::new(),
            simplified: Vec::new(),
            is_small: false,
        }
    }

    fn add(
        &mut self,
        path: &[&str],
        heading: &'static str,
        letter: [&'static str; 2],
        layout: Layout,
        formulas: impl IntoIterator<Item = Expr>,
    ) -> Range<usize> {
        let start = self.formulas.len();
        self.formulas.extend(formulas);
        let path = path.iter().map(|&key| key.to_owned()).collect();
        self.blocks.push(Block { path, heading, letter, layout, entries: start..self.formulas.len() });
        start..self.formulas.len()
    }

    /// Ends a group. Returns whether it could be simplified.
    fn close(&mut self, is_worth_trying: bool) -> bool {
        let formulas = &self.formulas[self.simplified.len()..];
        let is_readable = |terms: &Vec<Term>| {
            terms.iter().map(Term::operations).sum::<usize>()
                <= READABLE_OPERATIONS + 2 * share(formulas, self.names).operations()
        };
        let terms = is_worth_trying.then(|| self.algebra.simplify(formulas)).flatten().filter(is_readable);
        let is_simplified = terms.is_some();
        self.simplified.extend(terms.into_iter().flatten().map(Some));
        self.simplified.resize(self.formulas.len(), None);
        is_simplified
    }

    /// The formulas as they were recorded, and in their simplified form where they have one.
    pub fn both_forms(&self, entries: &Range<usize>) -> [Vec<Expr>; 2] {
        let best = |i: usize| self.simplified[i].as_ref().map_or(self.formulas[i], Term::formula);
        [self.formulas[entries.clone()].to_vec(), entries.clone().map(best).collect()]
    }

    /// M, k, f, c, φ, G, γ, q' and z'. Returns where each stands.
    pub fn add_core(&mut self, formulation: &Formulation, constraints: &[ConstraintFormulas]) -> [Range<usize>; 9] {
        let n = formulation.freedoms.len();
        let each = |pick: fn(&ConstraintFormulas) -> Expr| constraints.iter().map(pick).collect::<Vec<_>>();
        let named = |list: &[(String, Expr, Expr)]| Layout::Named(list.iter().map(|entry| entry.0.clone()).collect());
        let rates = |list: &[(String, Expr, Expr)]| list.iter().map(|entry| entry.2).collect();
        let kinematics = if formulation.quaternions.is_empty() { "" } else { FIRST_ORDER };
        let (gaps, jacobian) = (
            each(|row| row.gap.unwrap_or(Expr::ZERO)),
            constraints.iter().flat_map(|row| row.jacobian.clone()).collect(),
        );
        let entries = [
            ("mass_matrix", NEWTON_EULER, ["M"; 2], Layout::Symmetric(n), formulation.mass_matrix().concat()),
            ("gyroscopic", NEWTON_EULER, ["k"; 2], Layout::Vector, formulation.gyroscopic()),
            ("forces", NEWTON_EULER, ["f"; 2], Layout::Vector, formulation.forces()),
            ("constraints", CONSTRAINTS, ["c"; 2], Layout::Vector, gaps),
            ("constraint_rates", CONSTRAINTS, ["φ", "\\varphi"], Layout::Vector, each(|row| row.rate)),
            ("constraint_jacobian", CONSTRAINTS, ["G"; 2], Layout::Matrix(n), jacobian),
            ("constraint_bias", CONSTRAINTS, ["γ", "\\gamma"], Layout::Vector, each(|row| row.bias)),
            ("coordinate_rates", kinematics, [""; 2], named(&formulation.positions), rates(&formulation.positions)),
            ("state_rates", FIRST_ORDER, [""; 2], named(&formulation.states), rates(&formulation.states)),
        ]
        .map(|(key, heading, letter, layout, formulas)| self.add(&[key], heading, letter, layout, formulas));
        self.is_small = self.close(true);
        entries
    }

    pub fn add_lagrange(&mut self, formulation: &mut Formulation) -> Result<()> {
        let metric = formulation.metric().ok_or_else(|| needs_angles("Lagrange's form"))?;
        let indices = (0..metric.len()).flat_map(|i| (0..=i).map(move |j| vec![i, j])).collect();
        self.add(&["lagrange", "metric"], LAGRANGE, ["g"; 2], Layout::Listed(indices), metric.concat());
        let (indices, symbols): (_, Vec<_>) = formulation
            .christoffel_symbols(&metric)
            .into_iter()
            .map(|(indices, symbol)| (indices.to_vec(), symbol))
            .unzip();
        self.add(&["lagrange", "christoffel"], LAGRANGE, ["Γ", "\\Gamma"], Layout::Listed(indices), symbols);
        self.add(&["lagrange", "forces"], LAGRANGE, ["Q"; 2], Layout::Vector, formulation.forces());
        self.close(self.is_small);
        Ok(())
    }

    pub fn add_energies(&mut self, energies: Vec<Expr>) {
        for ((key, letter), energy) in
            [("kinetic_energy", "T"), ("potential", "V"), ("dissipation", "F")].into_iter().zip(energies)
        {
            self.add(&[key], ENERGIES, [letter; 2], Layout::Scalar, [energy]);
            self.close(self.is_small);
        }
    }

    pub fn add_jacobians(&mut self, bodies: &[String], jacobians: &[Matrix]) {
        for (body, rows) in bodies.iter().zip(jacobians) {
            for ((key, letter), rows) in
                [("translation", ["JT", "J^T"]), ("rotation", ["JR", "J^R"])].into_iter().zip(rows.chunks(3))
            {
                self.add(&["jacobians", body, key], JACOBIANS, letter, Layout::Matrix(rows[0].len()), rows.concat());
            }
        }
        self.close(true);
    }

    pub fn add_reactions(&mut self, joints: &[String], reactions: Matrix) {
        for (joint, reaction) in joints.iter().zip(reactions) {
            self.add(&["reactions", joint, "force"], REACTIONS, ["R"; 2], Layout::Vector, reaction[..3].to_vec());
            self.add(&["reactions", joint, "torque"], REACTIONS, ["L"; 2], Layout::Vector, reaction[3..].to_vec());
        }
        self.close(self.is_small);
    }

    pub fn add_linearisation(
        &mut self,
        formulation: &mut Formulation,
        core: &[Range<usize>; 9],
        target: &[[Expr; 3]],
    ) -> Result<()> {
        let simplified = [0, 1, 2, 5].map(|block| self.both_forms(&core[block])[1].clone());
        let matrices = formulation.linearise(simplified, target).ok_or_else(|| needs_angles("the linearisation"))?;
        for (key, matrix) in ["M", "D", "G", "K", "N", "h"].into_iter().zip(matrices) {
            let layout = if key == "h" { Layout::Vector } else { Layout::Matrix(target.len()) };
            self.add(&["linearized", key], LINEARISED, [key; 2], layout, matrix.concat());
        }
        self.close(true);
        Ok(())
    }

    /// Refuses a block that divides by zero, as at a singular target or for a special value.
    pub fn check_defined(&self) -> Result<()> {
        let is_undefined = |formula: &Expr| {
            matches!(formula.node(), Node::Div(_, divisor) if divisor.is_zero())
                || formula.as_number().is_some_and(|value| !value.is_finite())
        };
        let formulas = |block: &Block| &self.formulas[block.entries.clone()];
        if !reachable(&self.formulas, |_| false).iter().any(is_undefined) {
            return Ok(());
        }
        let block = self.blocks.iter().find(|block| reachable(formulas(block), |_| false).iter().any(is_undefined));
        let error = Error::input(format!(
            "`{}` divides by zero",
            block.map_or_else(|| "definitions".to_owned(), |block| block.path.join("."))
        ));
        Err(error
            .help("look for a spring whose ends meet, or a zero in a special case; choose another state with --at"))
    }

    /// The blocks and their terms. `parameters` are the variables of defined parameters, with their definitions.
    pub fn finish(mut self, parameters: &[(Expr, Expr)]) -> (Vec<Block>, Shared) {
        let start = self.formulas.len();
        self.formulas.extend(parameters.iter().map(|entry| entry.1));
        self.close(true);
        let unsimplified = self.formulas.iter().zip(&self.simplified).filter(|entry| entry.1.is_none());
        let shared = share(&unsimplified.map(|entry| *entry.0).collect::<Vec<_>>(), self.names);
        let mut recorded = shared.terms.into_iter();
        let mut terms: Vec<Term> =
            self.simplified.into_iter().filter_map(|term| term.or_else(|| recorded.next())).collect();
        let symbols = parameters.iter().map(|entry| self.names.symbols[&entry.0].clone());
        let mut definitions: Vec<_> = symbols.zip(terms.split_off(start)).chain(shared.definitions).collect();
        // A node of the graph is made after its operands, and a parameter's variable after its definition.
        definitions.sort_by_key(|definition| definition.0.formula);
        (self.blocks, Shared { definitions, terms })
    }
}
