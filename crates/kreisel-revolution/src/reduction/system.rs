//! The problem of each wave number, on the supports and with the conditions on the axis.

use super::{Elements, MAX_WAVE, Model, Row, Tap, members};
use crate::faults::too_large;
use crate::plane::describe;
use crate::{Fault, Recipe, Wanted};
use kreisel_numerics::dense::{Echelon, Matrix, symmetric_pencil};
use kreisel_numerics::largest;
use kreisel_numerics::sparse::{Failure, Ldlt, Ordering, Pencil, Sparse, Symmetric};
use rayon::prelude::*;
use std::sync::Arc;

/// Wave numbers with the same unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Torsion,
    Umbrella,
    /// k = 1
    Bending,
    /// k ≥ 2
    Higher,
}

const CLASSES: [Class; 4] = [Class::Torsion, Class::Umbrella, Class::Bending, Class::Higher];

/// A class with one of its wave numbers.
pub(super) type Problem = (Class, usize);

/// All up to this wave number.
pub(super) fn problems(last: usize) -> Vec<Problem> {
    let waves = (1..=last).map(|wave| (if wave == 1 { Class::Bending } else { Class::Higher }, wave));
    [(Class::Torsion, 0), (Class::Umbrella, 0)].into_iter().chain(waves).collect()
}

pub(super) struct System {
    /// From the unknowns to the freedoms.
    map: Sparse,
    stiffness: Vec<Symmetric>,
    pub mass: Symmetric,
    /// The free rigid motions, orthonormal in the mass.
    pub rigid: Matrix,
    /// Serves the counts of all its wave numbers.
    ordering: Arc<Ordering>,
}

pub(super) struct Systems<'a> {
    pub model: &'a Model,
    pub elements: &'a dyn Elements,
    systems: Vec<System>,
    memory: u64,
}

/// Over the unknowns of its class.
pub(super) struct Solved {
    pub class: Class,
    pub wave: usize,
    pub values: Vec<f64>,
    pub modes: Matrix,
    pub residuals: Vec<f64>,
    /// What each load is, the loads, and the static responses to them.
    pub names: Vec<String>,
    pub loads: Matrix,
    pub responses: Matrix,
    /// The response to the centrifugal load, over the freedoms.
    pub spun: Option<Vec<f64>>,
}

impl System {
    fn new(model: &Model, elements: &dyn Elements, class: Class) -> Result<Self, Fault> {
        let mut unknowns = elements.unknowns(class);
        unknowns.retain(|unknown| unknown.iter().all(|entry| !model.is_held[entry.0]));
        let mut rows = vec![Row::new(); model.is_held.len()];
        for (j, unknown) in unknowns.iter().enumerate() {
            unknown.iter().for_each(|&(i, factor)| rows[i].push((j, factor)));
        }
        let entries = rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, factor)| (i, j, factor)));
        let map = Sparse::new(rows.len(), unknowns.len(), entries);
        let project = |matrix: &Symmetric| {
            matrix.congruent(unknowns.len(), |i| &rows[i], usize::MAX).expect("any number of entries is allowed")
        };
        let powers = if matches!(class, Class::Torsion | Class::Umbrella) { 1 } else { usize::MAX };
        let stiffness: Vec<Symmetric> = model.stiffness.iter().take(powers).map(project).collect();
        let mass = project(&model.mass);
        let firsts: Vec<usize> = unknowns.iter().map(|unknown| unknown[0].0).collect();
        let rigid = normalised(&left_free(elements.rigid_motions(class), &model.is_held).select_rows(&firsts), &mass)?;
        let ordering = match unknowns.is_empty() {
            true => Ordering::default(),
            // The first term has room for the entries of all.
            false => Ordering::new(&stiffness[0]).map_err(|_| out_of_memory())?,
        };
        Ok(Self { map, stiffness, mass, rigid, ordering: Arc::new(ordering) })
    }

    pub fn size(&self) -> usize {
        self.mass.size()
    }

    pub fn stiffness(&self, wave: usize) -> Symmetric {
        let terms = self.stiffness.iter().zip(0..).skip(1);
        terms.fold(self.stiffness[0].clone(), |sum, (term, power)| sum.plus((wave as f64).powi(power), term))
    }

    pub fn expand(&self, unknowns: &Matrix) -> Matrix {
        self.map.times(unknowns)
    }

    /// Takes a load on the freedoms to the unknowns.
    fn gather(&self, load: &[f64]) -> Vec<f64> {
        (0..self.size()).map(|j| self.map.column(j).map(|(i, factor)| factor * load[i]).sum()).collect()
    }

    /// About what it takes to find so many modes.
    fn bytes(&self, modes: usize) -> u64 {
        self.ordering.bytes() + 3 * self.stiffness[0].bytes() + 8 * (self.size() * (6 * modes + 200)) as u64
    }
}

/// The combinations of the motions that move no held freedom.
fn left_free(motions: Matrix, is_held: &[bool]) -> Matrix {
    let sizes: Vec<f64> = (0..motions.columns()).map(|j| largest(motions.column(j).iter().copied()).recip()).collect();
    let motions = motions.scaled(&vec![1.0; motions.rows()], &sizes);
    let held: Vec<usize> = (0..is_held.len()).filter(|&i| is_held[i]).collect();
    if held.is_empty() || sizes.is_empty() {
        return motions;
    }
    &motions * &Echelon::of(motions.select_rows(&held), sizes.len(), 1e-9).null_space()
}

fn normalised(motions: &Matrix, mass: &Symmetric) -> Result<Matrix, Fault> {
    if motions.columns() == 0 {
        return Ok(motions.clone());
    }
    let inertia = motions.adjoint_times(&mass.times(motions));
    let diagonal = Matrix::from_fn(inertia.rows(), inertia.rows(), |i, j| f64::from(i == j) * inertia[(i, i)]);
    match symmetric_pencil(&diagonal, &inertia) {
        Some((values, weights)) if values.iter().all(|value| *value < 1e12) => Ok(motions * &weights),
        _ => Err(Fault::new(
            "a rigid motion that the supports leave free has no inertia",
            "give the material a density, or the discs a mass and both moments of inertia",
        )),
    }
}

fn out_of_memory() -> Fault {
    Fault::new("the memory ran out", "use larger elements, or close other programs")
}

impl<'a> Systems<'a> {
    pub fn new(model: &'a Model, elements: &'a dyn Elements, memory: u64) -> Result<Self, Fault> {
        if model.mass.diagonal().iter().all(|entry| *entry == 0.0) {
            return Err(Fault::new("the body has no mass", "give it a density"));
        }
        let systems: Vec<_> = CLASSES.par_iter().map(|&class| System::new(model, elements, class)).collect();
        let systems = Self { model, elements, systems: systems.into_iter().collect::<Result<_, _>>()?, memory };
        systems.at_once(0)?;
        Ok(systems)
    }

    pub fn of(&self, class: Class) -> &System {
        &self.systems[class as usize]
    }

    pub fn rigid_count(&self) -> usize {
        problems(1).into_iter().map(|(class, wave)| members(wave) * self.of(class).rigid.columns()).sum()
    }

    /// What is left after the matrices and so many bytes.
    pub fn reserve(&self, bytes: u64) -> Result<u64, Fault> {
        let projected = self.systems.iter().flat_map(|system| system.stiffness.iter().chain([&system.mass]));
        let needed = bytes + self.model.stiffness.iter().chain(projected).map(Symmetric::bytes).sum::<u64>();
        self.memory.checked_sub(needed).ok_or_else(|| too_large(self.model.is_held.len(), needed, self.memory))
    }

    /// How many problems with so many modes fit into the memory side by side.
    fn at_once(&self, modes: usize) -> Result<usize, Fault> {
        let each = self.systems.iter().map(|system| system.bytes(modes)).fold(1, u64::max);
        Ok(1 + (self.reserve(each)? / each).min(MAX_WAVE as u64) as usize)
    }

    fn for_each<T: Send>(
        &self,
        problems: &[Problem],
        modes: usize,
        solve: impl Fn(Problem) -> Result<T, Failure> + Sync,
    ) -> Result<Vec<T>, Fault> {
        let mut results = Vec::new();
        for batch in problems.chunks(self.at_once(modes)?) {
            let one = |&problem: &Problem| solve(problem).map_err(|failure| self.fault(problem, failure));
            results.extend(batch.par_iter().with_max_len(1).map(one).collect::<Vec<_>>());
        }
        results.into_iter().collect()
    }

    /// For each problem the number of eigenvalues below the limit, by Sylvester's law of inertia.
    pub fn count(&self, problems: &[Problem], limit: f64) -> Result<Vec<usize>, Fault> {
        self.for_each(problems, 0, |(class, wave)| {
            let system = self.of(class);
            if system.size() == 0 {
                return Ok(0);
            }
            // A factor takes one sum faster than its terms.
            let stiffness = system.stiffness(wave);
            let factor =
                |limit: f64| Ldlt::new(&system.ordering, &[(1.0, &stiffness.plus(-limit, &system.mass))], &[], None);
            let factor = factor(limit).or_else(|_| factor(limit * (1.0 + 1e-7)))?;
            Ok(factor.negative_count().saturating_sub(system.rigid.columns()))
        })
    }

    /// The least and the greatest ratio of a freedom's stiffness to its mass.
    pub fn ratios(&self) -> [f64; 2] {
        let pairs = self.model.stiffness[0].diagonal().into_iter().zip(self.model.mass.diagonal());
        let ratios = pairs.filter(|(k, m)| *k > 0.0 && *m > 0.0).map(|(k, m)| k / m);
        ratios.fold([f64::MAX, 0.0], |[least, most], ratio| [least.min(ratio), most.max(ratio)])
    }

    /// The modes below the limit, of which the problems have these `counts`, and the static responses.
    pub fn solve(&self, recipe: &Recipe, limit: f64, counts: &[usize]) -> Result<Vec<Solved>, Fault> {
        let mut seats = self.model.taps.iter().zip(&recipe.interfaces);
        let has_rings =
            seats.any(|(tap, interface)| matches!(tap, Tap::Ring(_)) && interface.directions.contains(&true));
        let last_with_modes = counts.iter().rposition(|count| *count > 0).unwrap_or(0).saturating_sub(1);
        let last = match recipe.highest_wave {
            Some(highest) if has_rings || highest == 0 => highest,
            _ => last_with_modes.max(1),
        };
        let most = counts.iter().copied().max().unwrap_or(0) + 6 * recipe.interfaces.len();
        self.for_each(&problems(last), most, |(class, wave)| {
            let count = counts.get(wave + usize::from(class != Class::Torsion)).copied().unwrap_or(0);
            self.solve_one(recipe, (class, wave), (count > 0).then_some(limit))
        })
    }

    fn solve_one(&self, recipe: &Recipe, (class, wave): Problem, limit: Option<f64>) -> Result<Solved, Failure> {
        let system = self.of(class);
        let empty = Matrix::zeros(system.size(), 0);
        let (mut names, mut loads) = (Vec::new(), empty.clone());
        let mut add = |name: String, load: &[f64]| {
            // Beside held freedoms, as on the axis, rounding passes a trace of the load on to their neighbours.
            let (trace, load) = (1e-12 * largest(load.iter().copied()), system.gather(load));
            let is_felt = load.iter().any(|x| x.abs() > trace);
            if is_felt {
                names.push(name);
                loads.push_column(&load);
            }
            is_felt
        };
        for (tap, interface) in self.model.taps.iter().zip(&recipe.interfaces) {
            let Some(unit) = tap.rows(wave).map(|rows| rows.transposed().to_dense()) else { continue };
            for direction in (0..6).filter(|&direction| interface.directions[direction]) {
                add(format!("`{}`", interface.name), unit.column(direction));
            }
        }
        let is_spun = class == Class::Umbrella && add("the centrifugal load".into(), &self.model.centrifugal);

        let (mut values, mut residuals, mut modes, mut responses) = (Vec::new(), Vec::new(), empty.clone(), empty);
        if limit.is_some() || !names.is_empty() {
            let stiffness = system.stiffness(wave);
            let mut pencil = Pencil::new(&stiffness, &system.mass, &system.rigid, self.memory)?;
            if let Some(limit) = limit {
                let pairs = pencil.lowest(Wanted::Below(limit), false)?;
                (values, modes, residuals) = (pairs.values, pairs.vectors, pairs.residuals);
            }
            if !names.is_empty() {
                responses = pencil.solve(&loads)?;
            }
        }
        let spun = is_spun.then(|| system.expand(&responses.select_columns([names.len() - 1])).entries().to_vec());
        if is_spun && !recipe.has_inertia_shapes {
            names.pop();
        }
        Ok(Solved { class, wave, values, modes, residuals, names, loads, responses, spun })
    }

    fn fault(&self, (class, wave): Problem, failure: Failure) -> Fault {
        let problem = match class {
            Class::Torsion => "torsion".into(),
            _ => format!("wave number {wave}"),
        };
        let remedy = "use larger elements, and look for very thin walls or for pieces far softer than the rest";
        match failure {
            Failure::Memory(bytes) => too_large(self.model.is_held.len(), bytes, self.memory),
            Failure::Allocation => out_of_memory(),
            Failure::Singular(unknown) | Failure::Indefinite(unknown) => {
                let freedom = self.of(class).map.column(unknown).next().map_or(0, |entry| entry.0);
                let place = describe(self.elements.place(freedom));
                Fault::new(format!("the stiffness for {problem} is lost to rounding near {place}"), remedy)
            }
            Failure::TooMany(count) => Fault::new(format!("{problem} would have {count} modes"), "ask for fewer"),
            Failure::Unconverged | Failure::Miscounted { .. } => {
                Fault { is_input: false, ..Fault::new(format!("the modes for {problem} did not converge"), remedy) }
            }
        }
    }
}
