//! All formulas of one model or special case, simplified and arranged for printing.

use super::code::Program;
use super::draft::{Block, Draft};
use super::{Form, MAX_FREEDOMS, MAX_FREEDOMS_OF_LAGRANGE, Request};
use crate::read::symbolic::SymbolicModel;
use crate::{Error, Result};
use kreisel_multibody::{ConstraintFormulas, Formulation};
use kreisel_symbolic::Expr;
use kreisel_symbolic::algebra::{Class, Names, Shared, Symbol, Term};
use std::sync::Arc;

pub(super) struct Sheet {
    pub positions: Vec<Arc<Symbol>>,
    pub rates: Vec<Arc<Symbol>>,
    pub states: Vec<Arc<Symbol>>,
    /// Each with its constraint's label, and whether that is holonomic.
    pub multipliers: Vec<(Arc<Symbol>, String, bool)>,
    pub parameters: Vec<(Arc<Symbol>, Option<f64>)>,
    pub functions: Vec<String>,
    /// Each with its element's label.
    pub unknown_forces: Vec<(Arc<Symbol>, String)>,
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
        if n.max(model.bodies.len() / 4) > MAX_FREEDOMS {
            let message = format!(
                "the model has {n} rates and {} bodies, but these equations are written for {MAX_FREEDOMS} and {} at most",
                model.bodies.len(),
                4 * MAX_FREEDOMS
            );
            return Err(Error::input(message).help("derive the equations of a part of it"));
        }
        let constraints = model.formulation.constraints();
        name_state(&model.formulation, &constraints, &mut model.names);
        let SymbolicModel { mut formulation, names, parameters, target, bodies, joints, warnings } = model;
        let mut all_names: Vec<String> = names.symbols.values().map(|symbol| symbol.full_name()).collect();
        all_names.sort_unstable();
        if let Some(pair) = all_names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::input(format!("the name `{}` is needed for an acceleration", pair[0]))
                .help("rename the parameter or coordinate that has it"));
        }
        let mut draft = Draft::new(&names);
        let core = draft.add_core(&formulation, &constraints);
        let lagrange_limit = MAX_FREEDOMS_OF_LAGRANGE[usize::from(draft.is_small)];
        let has_lagrange = formulation.quaternions.is_empty() && n <= lagrange_limit;
        let forms = match (request.forms.as_slice(), draft.is_small) {
            ([], true) if has_lagrange => &Form::ALL[..],
            ([], true) => &[Form::NewtonEuler, Form::WrittenOut],
            ([], false) => &[Form::NewtonEuler],
            (chosen, _) => chosen,
        };
        if forms.contains(&Form::Lagrange) {
            if n > lagrange_limit {
                return Err(Error::input(format!(
                    "the model has {n} rates, but Lagrange's form of it is written for {lagrange_limit} at most"
                ))
                .help("use Newton-Euler's form"));
            }
            draft.add_lagrange(&mut formulation)?;
        }
        draft.add_energies(formulation.energies());
        let jacobians = formulation.body_jacobians();
        if request.jacobians {
            draft.add_jacobians(&bodies, &jacobians);
        }
        if request.reactions {
            draft.add_reactions(&joints, formulation.reactions());
        }
        if request.linearize_at.is_some() {
            draft.add_linearisation(&mut formulation, &core, &target)?;
        }
        draft.check_defined()?;
        let candidates = core.each_ref().map(|entries| draft.both_forms(entries));
        let program =
            Program::new(&formulation, &names, &parameters, constraints.len(), candidates, jacobians.concat().concat());
        let defined: Vec<_> =
            parameters.iter().filter_map(|parameter| Some((parameter.variable, parameter.definition?))).collect();
        let (blocks, Shared { definitions, terms }) = draft.finish(&defined);

        let symbol = |variable: Expr| names.symbols[&variable].clone();
        let [mass, gyroscopic, forces, _, _, jacobian, ..] = core.map(|entries| &terms[entries]);
        let times = |term: &Term, variable: Expr| {
            Term::product(1.into(), vec![(term.clone(), 1), (Term::Symbol(symbol(variable)), 1)])
        };
        let equation = |i: usize| {
            let inertial = formulation
                .freedoms
                .iter()
                .enumerate()
                .map(|(j, freedom)| times(&mass[i * n + j], freedom.acceleration));
            let reacting = constraints
                .iter()
                .enumerate()
                .map(|(row, constraint)| times(&jacobian[row * n + i], constraint.multiplier));
            [
                Term::sum(inertial.chain([gyroscopic[i].clone()])),
                Term::sum([forces[i].clone()].into_iter().chain(reacting)),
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
            all_names,
            functions: names.functions.iter().map(|function| function.0.clone()).collect(),
            unknown_forces: formulation.frictions.iter().map(|(part, force)| (symbol(*force), part.clone())).collect(),
            definitions,
            written_out: (0..if forms.contains(&Form::WrittenOut) { n } else { 0 }).map(equation).collect(),
            shows_newton_euler: forms.contains(&Form::NewtonEuler),
            other_forces: formulation.other_forces().to_vec(),
            blocks,
            terms,
            program,
            warnings,
        })
    }
}
