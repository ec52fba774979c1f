//! All formulas of one model or special case, simplified and arranged for printing.

use super::code::Program;
use super::{Form, MAX_FREEDOMS, MAX_FREEDOMS_OF_LAGRANGE, Request};
use crate::read::symbolic::SymbolicModel;
use crate::{Error, Result};
use kreisel_multibody::{ConstraintFormulas, Formulation, Matrix};
use kreisel_symbolic::algebra::{Algebra, Class, Names, Symbol, Term, share};
use kreisel_symbolic::{Expr, Scalar};
use std::ops::Range;
use std::sync::Arc;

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

pub(super) struct Sheet {
    pub positions: Vec<Arc<Symbol>>,
    pub rates: Vec<Arc<Symbol>>,
    pub states: Vec<Arc<Symbol>>,
    /// Each with its constraint's label, and whether that is holonomic.
    pub multipliers: Vec<(Arc<Symbol>, String, bool)>,
    pub parameters: Vec<(Arc<Symbol>, Option<f64>)>,
    pub all_names: Vec<String>,
    pub definitions: Vec<(Arc<Symbol>, Term)>,
    pub blocks: Vec<Block>,
    pub terms: Vec<Term>,
    /// Left and right sides.
    pub written_out: Vec<[Term; 2]>,
    pub shows_newton_euler: bool,
    pub other_forces: Vec<String>,
    pub program: Program,
    pub warnings: Vec<String>,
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

/// Collects formulas in groups, each of which is simplified as a whole or not at all.
struct Draft<'a> {
    names: &'a Names,
    algebra: Algebra<'a>,
    blocks: Vec<Block>,
    formulas: Vec<Expr>,
    simplified: Vec<Option<Term>>,
}

impl Draft<'_> {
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

    /// The formulas in their simplified form where they have one.
    fn best(&self, entries: &Range<usize>) -> Vec<Expr> {
        entries.clone().map(|i| self.simplified[i].as_ref().map_or(self.formulas[i], Term::formula)).collect()
    }
}

fn name_state(formulation: &Formulation, constraints: &[ConstraintFormulas], names: &mut Names) {
    formulation
        .positions
        .iter()
        .chain(&formulation.states)
        .for_each(|(name, variable, _)| names.add(*variable, Class::State, name, 0));
    for freedom in &formulation.freedoms {
        let dots = u8::from(freedom.position.is_some());
        names.add(freedom.rate, Class::Rate, &freedom.name, dots);
        names.add(freedom.acceleration, Class::Rate, &freedom.name, dots + 1);
    }
    // A multiplier whose constraint is always met is named last, since it occurs in reactions only.
    let mut multipliers = formulation.multipliers();
    multipliers.sort_by_key(|multiplier| constraints.iter().all(|constraint| constraint.multiplier != *multiplier));
    let unknowns = multipliers.into_iter().zip(1..).map(|(multiplier, i)| (format!("lambda{i}"), multiplier));
    for (mut name, variable) in unknowns.chain(
        formulation
            .frictions
            .iter()
            .map(|(part, force)| (format!("F_{}", part.rsplit('.').next().unwrap_or_default()), *force)),
    ) {
        while names.symbols.values().any(|symbol| symbol.name == name) {
            name.push_str("_c");
        }
        names.add(variable, Class::Unknown, &name, 0);
    }
}

impl Sheet {
    pub fn new(mut model: SymbolicModel, request: &Request) -> Result<Self> {
        let n = model.formulation.freedoms.len();
        let limit = if request.forms.contains(&Form::Lagrange) { MAX_FREEDOMS_OF_LAGRANGE } else { MAX_FREEDOMS };
        if n.max(model.bodies.len() / 4) > limit {
            let message = format!(
                "the model has {n} rates and {} bodies, but these equations are written for {limit} and {} at most",
                model.bodies.len(),
                4 * limit
            );
            return Err(Error::input(message).help("derive the equations of a part of it"));
        }
        let constraints = model.formulation.constraints();
        name_state(&model.formulation, &constraints, &mut model.names);
        let SymbolicModel { mut formulation, names, parameters, target, bodies, joints, warnings } = model;
        let mut draft = Draft {
            names: &names,
            algebra: Algebra::new(&names),
            blocks: Vec::new(),
            formulas: Vec::new(),
            simplified: Vec::new(),
        };
        let symbol = |variable: Expr| names.symbols[&variable].clone();

        let (m, vector) = (constraints.len(), Layout::Vector);
        let each = |pick: fn(&ConstraintFormulas) -> Expr| constraints.iter().map(pick);
        let first_order = |list: &[(String, Expr, Expr)]| {
            (
                Layout::Named(list.iter().map(|entry| entry.0.clone()).collect()),
                list.iter().map(|entry| entry.2).collect::<Vec<_>>(),
            )
        };
        let ((position_names, position_rates), (state_names, state_rates)) =
            (first_order(&formulation.positions), first_order(&formulation.states));
        let core = [
            draft.add(
                &["mass_matrix"],
                NEWTON_EULER,
                ["M"; 2],
                Layout::Symmetric(n),
                formulation.mass_matrix().concat(),
            ),
            draft.add(&["gyroscopic"], NEWTON_EULER, ["k"; 2], vector.clone(), formulation.gyroscopic()),
            draft.add(&["forces"], NEWTON_EULER, ["f"; 2], vector.clone(), formulation.forces()),
            draft.add(
                &["constraints"],
                CONSTRAINTS,
                ["c"; 2],
                vector.clone(),
                each(|constraint| constraint.gap.unwrap_or(Expr::ZERO)),
            ),
            draft.add(
                &["constraint_rates"],
                CONSTRAINTS,
                ["φ", "\\varphi"],
                vector.clone(),
                each(|constraint| constraint.rate),
            ),
            draft.add(
                &["constraint_jacobian"],
                CONSTRAINTS,
                ["G"; 2],
                Layout::Matrix(n),
                constraints.iter().flat_map(|constraint| constraint.jacobian.clone()),
            ),
            draft.add(
                &["constraint_bias"],
                CONSTRAINTS,
                ["γ", "\\gamma"],
                vector.clone(),
                each(|constraint| constraint.bias),
            ),
            draft.add(
                &["coordinate_rates"],
                if formulation.quaternions.is_empty() { "" } else { FIRST_ORDER },
                [""; 2],
                position_names,
                position_rates,
            ),
            draft.add(&["state_rates"], FIRST_ORDER, [""; 2], state_names, state_rates),
        ];
        let is_small = draft.close(true);
        let wants = |form| {
            request.forms.contains(&form) || (request.forms.is_empty() && (is_small || form == Form::NewtonEuler))
        };

        let no_angles = |what: &str| {
            Error::input(format!(
                "{what} needs a coordinate for every rate, but spherical and free joints have quaternions"
            ))
            .help("use a custom joint with Cardan or Euler angles")
        };
        if wants(Form::Lagrange)
            && (!request.forms.is_empty() || (formulation.quaternions.is_empty() && n <= MAX_FREEDOMS_OF_LAGRANGE))
        {
            let metric = formulation.metric().ok_or_else(|| no_angles("Lagrange's form"))?;
            let indices = (0..=n).flat_map(|i| (0..=i).map(move |j| vec![i, j])).collect();
            draft.add(&["lagrange", "metric"], LAGRANGE, ["g"; 2], Layout::Listed(indices), metric.concat());
            let (indices, symbols): (Vec<_>, Vec<_>) = formulation
                .christoffel_symbols(&metric)
                .into_iter()
                .map(|(indices, symbol)| (indices.to_vec(), symbol))
                .unzip();
            draft.add(&["lagrange", "christoffel"], LAGRANGE, ["Γ", "\\Gamma"], Layout::Listed(indices), symbols);
            draft.add(&["lagrange", "forces"], LAGRANGE, ["Q"; 2], vector.clone(), formulation.forces());
            draft.close(is_small);
        }
        for ((key, letter), energy) in
            [("kinetic_energy", "T"), ("potential", "V"), ("dissipation", "F")].into_iter().zip(formulation.energies())
        {
            draft.add(&[key], ENERGIES, [letter; 2], Layout::Scalar, [energy]);
            draft.close(is_small);
        }
        let jacobians = formulation.body_jacobians();
        if request.jacobians {
            for (body, rows) in bodies.iter().zip(&jacobians) {
                draft.add(
                    &["jacobians", body, "translation"],
                    JACOBIANS,
                    ["JT", "J^T"],
                    Layout::Matrix(n),
                    rows[..3].concat(),
                );
                draft.add(
                    &["jacobians", body, "rotation"],
                    JACOBIANS,
                    ["JR", "J^R"],
                    Layout::Matrix(n),
                    rows[3..].concat(),
                );
            }
            draft.close(true);
        }
        if request.reactions {
            for (joint, reaction) in joints.iter().zip(formulation.reactions()) {
                draft.add(&["reactions", joint, "force"], REACTIONS, ["R"; 2], vector.clone(), reaction[..3].to_vec());
                draft.add(&["reactions", joint, "torque"], REACTIONS, ["L"; 2], vector.clone(), reaction[3..].to_vec());
            }
            draft.close(is_small);
        }
        if request.linearize_at.is_some() {
            let matrices: [Matrix; 6] = formulation.linearise(&target).ok_or_else(|| no_angles("the linearisation"))?;
            for (key, matrix) in ["M", "D", "G", "K", "N", "h"].into_iter().zip(matrices) {
                draft.add(
                    &["linearized", key],
                    LINEARISED,
                    [key; 2],
                    if key == "h" { vector.clone() } else { Layout::Matrix(n) },
                    matrix.concat(),
                );
            }
            draft.close(true);
        }

        let derived: Vec<(Expr, Expr)> =
            parameters.iter().filter_map(|parameter| Some((parameter.variable, parameter.definition?))).collect();
        let start = draft.formulas.len();
        draft.formulas.extend(derived.iter().map(|entry| entry.1));
        draft.close(true);
        let candidates = core.each_ref().map(|entries| [draft.formulas[entries.clone()].to_vec(), draft.best(entries)]);
        let program = Program::new(&formulation, &names, &parameters, m, candidates, jacobians.concat().concat());

        let unsimplified: Vec<Expr> = draft
            .formulas
            .iter()
            .zip(&draft.simplified)
            .filter(|entry| entry.1.is_none())
            .map(|entry| *entry.0)
            .collect();
        let shared = share(&unsimplified, &names);
        let mut recorded = shared.terms.into_iter();
        let mut terms: Vec<Term> =
            draft.simplified.into_iter().filter_map(|term| term.or_else(|| recorded.next())).collect();
        let mut definitions: Vec<_> =
            derived.iter().map(|entry| symbol(entry.0)).zip(terms.split_off(start)).chain(shared.definitions).collect();
        // A node of the graph is made after its operands, and a parameter's variable after its definition.
        definitions.sort_by_key(|definition| definition.0.formula);

        let times = |term: &Term, variable: Expr| {
            Term::product(1.into(), vec![(term.clone(), 1), (Term::Symbol(symbol(variable)), 1)])
        };
        let equation = |i: usize| {
            let inertial = formulation
                .freedoms
                .iter()
                .enumerate()
                .map(|(j, freedom)| times(&terms[core[0].start + i * n + j], freedom.acceleration));
            let reacting = constraints
                .iter()
                .enumerate()
                .map(|(row, constraint)| times(&terms[core[5].start + row * n + i], constraint.multiplier));
            [
                Term::sum(inertial.chain([terms[core[1].start + i].clone()])),
                Term::sum([terms[core[2].start + i].clone()].into_iter().chain(reacting)),
            ]
        };
        Ok(Self {
            positions: formulation.positions.iter().map(|entry| symbol(entry.1)).collect(),
            rates: formulation.freedoms.iter().map(|freedom| symbol(freedom.rate)).collect(),
            states: formulation.states.iter().map(|entry| symbol(entry.1)).collect(),
            multipliers: constraints
                .iter()
                .map(|constraint| (symbol(constraint.multiplier), constraint.part.clone(), constraint.gap.is_some()))
                .collect(),
            parameters: parameters.iter().map(|parameter| (symbol(parameter.variable), parameter.value)).collect(),
            all_names: names.symbols.values().map(|symbol| symbol.full_name()).collect(),
            definitions,
            written_out: (0..if wants(Form::WrittenOut) { n } else { 0 }).map(equation).collect(),
            shows_newton_euler: wants(Form::NewtonEuler),
            other_forces: formulation.other_forces().to_vec(),
            blocks: draft.blocks,
            terms,
            program,
            warnings,
        })
    }
}
