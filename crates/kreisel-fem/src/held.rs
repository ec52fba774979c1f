//! A part on its supports, in terms of its independent unknowns: Tᵀ K T and Tᵀ M T.

use crate::elimination::Elimination;
use crate::free::FreeMotions;
use crate::{Deflection, Fault, Freedom, Part, Wanted};
use kreisel_numerics::dense::{Matrix, norm};
use kreisel_numerics::largest;
use kreisel_numerics::sparse::{Eigenpairs, Failure, MAX_EIGENVALUES, Pencil, Symmetric};
use std::borrow::Cow;

/// What holds a part, beyond its own couplings and equations.
#[derive(Clone, Copy, Default)]
pub struct Mounting<'a> {
    /// Each with its displacement.
    pub supports: &'a [(Freedom, f64)],
    /// To the frame, each with its stiffness.
    pub springs: &'a [(Freedom, f64)],
    pub equations: &'a [Vec<(Freedom, f64)>],
}

pub struct Held<'a> {
    pub(crate) part: &'a Part,
    pub(crate) map: Elimination,
    pub(crate) stiffness: Cow<'a, Symmetric>,
    pub(crate) mass: Cow<'a, Symmetric>,
    pub(crate) free: FreeMotions,
}

pub struct Modes {
    /// The rising squares of the angular frequencies, without the free motions. A buckled part has negative ones.
    pub values: Vec<f64>,
    /// Over all freedoms, of unit mass.
    pub shapes: Matrix,
    /// The backward error of each.
    pub residuals: Vec<f64>,
    pub free_motions: Vec<String>,
}

impl Part {
    /// A preload gives the whole tangent stiffness of its displaced state.
    pub fn modes(
        &self,
        supports: &[(Freedom, f64)],
        wanted: Wanted,
        preload: Option<&Deflection>,
    ) -> Result<Modes, Fault> {
        let held = Held::new(self, supports)?;
        match preload {
            Some(preload) => held.preloaded_modes(wanted, preload),
            None => held.modes(wanted),
        }
    }
}

impl<'a> Held<'a> {
    pub fn new(part: &'a Part, supports: &[(Freedom, f64)]) -> Result<Self, Fault> {
        Self::on(part, Mounting { supports, ..Mounting::default() })
    }

    pub fn on(part: &'a Part, mounting: Mounting) -> Result<Self, Fault> {
        let map = Elimination::new(part, mounting.supports, part.constraints(mounting.equations)?)?;
        let mut springs = Vec::new();
        for &(freedom, stiffness) in mounting.springs {
            if !(0.0..1e100).contains(&stiffness) {
                let message = format!(
                    "the spring in {} has a stiffness of {stiffness}",
                    part.structure.describe_freedom(freedom)
                );
                return Err(Fault::new(message, "give zero or more"));
            }
            springs.extend(part.number(freedom).filter(|_| stiffness > 0.0).map(|number| (number, number, stiffness)));
        }
        let (matrices, grounded) = (part.matrices()?, springs.iter().map(|spring| spring.0).collect::<Vec<_>>());
        let stiffness = match springs.is_empty() {
            true => Cow::Borrowed(&matrices.stiffness),
            false => Cow::Owned(matrices.stiffness.plus(1.0, &Symmetric::new(part.freedom_count(), springs))),
        };
        let (stiffness, mass) = (project(part, &map, stiffness)?, project(part, &map, Cow::Borrowed(&matrices.mass))?);
        let free = FreeMotions::new(part, &map, &mass, mounting.equations, &grounded)?;
        Ok(Self { part, map, stiffness, mass, free })
    }

    pub fn unknown_count(&self) -> usize {
        self.map.unknowns.len()
    }

    /// The names of the rigid motions that nothing resists.
    pub fn free_motions(&self) -> &[String] {
        &self.free.names
    }

    /// Those motions over all freedoms, orthonormal in the mass.
    pub fn free_shapes(&self) -> Matrix {
        self.expand(&self.free.shapes)
    }

    /// From forces on all freedoms to those on the unknowns.
    pub fn gather(&self, forces: &Matrix) -> Matrix {
        self.map.gather(forces)
    }

    /// From motions of the unknowns to those of all freedoms, with the supports at rest.
    pub fn expand(&self, unknowns: &Matrix) -> Matrix {
        self.map.expand(unknowns)
    }

    pub(crate) fn project<'m>(&self, matrix: Cow<'m, Symmetric>) -> Result<Cow<'m, Symmetric>, Fault> {
        project(self.part, &self.map, matrix)
    }

    pub(crate) fn pencil(&self) -> Result<Pencil<'_>, Fault> {
        self.pencil_of(&self.stiffness, &self.free.shapes)
    }

    pub(crate) fn pencil_of<'p>(&'p self, stiffness: &'p Symmetric, null: &'p Matrix) -> Result<Pencil<'p>, Fault> {
        let memory = self.part.memory.saturating_sub(self.bytes_beside());
        Pencil::new(stiffness, &self.mass, null, memory).map_err(|failure| self.fault(failure))
    }

    /// What the mesh and the matrices over all freedoms take.
    fn bytes_beside(&self) -> u64 {
        let matrices = self.part.matrices().map_or(0, |matrices| matrices.stiffness.bytes() + matrices.mass.bytes());
        matrices + 200 * self.part.freedom_count() as u64
    }

    pub fn modes(&self, wanted: Wanted) -> Result<Modes, Fault> {
        self.check_for_modes(wanted)?;
        let pairs = self.pencil()?.lowest(wanted, false).map_err(|failure| self.fault(failure))?;
        Ok(self.modes_of(pairs))
    }

    pub(crate) fn check_for_modes(&self, wanted: Wanted) -> Result<(), Fault> {
        match wanted {
            Wanted::Below(limit) if !(limit > 0.0 && limit < 1e100) => {
                Err(Fault::new("the highest frequency is not a number above zero", "give one, or a number of modes"))
            }
            _ if self.unknown_count() == 0 => Err(Fault::new("the supports hold all of the part", "remove some")),
            _ if self.mass.entry_count() == 0 => {
                Err(Fault::new("what can move of the part has no mass", "give it a density"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn modes_of(&self, Eigenpairs { values, vectors, residuals }: Eigenpairs) -> Modes {
        Modes { values, shapes: self.expand(&vectors), residuals, free_motions: self.free.names.clone() }
    }

    /// The undamped amplitudes under loads of this angular frequency, both over all freedoms and with the supports
    /// at rest. At frequency zero, a part that can move is relieved by its inertia.
    pub fn response(&self, loads: &Matrix, frequency: f64) -> Result<Matrix, Fault> {
        (0..loads.columns()).try_for_each(|j| self.check_load(loads.column(j)))?;
        let (mut pencil, loads, square) = (self.pencil()?, self.gather(loads), frequency * frequency);
        if square == 0.0 {
            return Ok(self.expand(&pencil.solve(&loads).map_err(|failure| self.fault(failure))?));
        }
        let resonance = || Fault::new(format!("the part resonates at {frequency} rad/s"), "choose another frequency");
        let factor = match pencil.shifted(square) {
            Err(Failure::Singular(_)) => return Err(resonance()),
            other => other.map_err(|failure| self.fault(failure))?,
        };
        // Without pivoting, an indefinite factor may need its solutions refined.
        let mut motions = factor.solve(&loads);
        for _ in 0..4 {
            let change = factor.solve(&(self.mass.times(&motions) * square - &self.stiffness.times(&motions) + &loads));
            motions = motions + &change;
            if (0..loads.columns()).all(|j| norm(change.column(j)) <= 1e-5 * norm(motions.column(j))) {
                return Ok(self.expand(&motions));
            }
        }
        Err(resonance())
    }

    /// Refuses a load on a freedom that moves nothing.
    pub(crate) fn check_load(&self, load: &[f64]) -> Result<(), Fault> {
        let (passed, size) = (self.map.passed_on(load), largest(load.iter().copied()));
        let Some(&number) = self.map.idle.iter().find(|&&number| passed[number].abs() > 1e-9 * size) else {
            return Ok(());
        };
        let place = self.part.structure.describe_freedom(self.part.freedom(number));
        Err(Fault::new(
            format!("a load acts in {place}, which is tied to nothing"),
            "couple this direction to nodes that are not collinear",
        ))
    }

    pub(crate) fn fault(&self, failure: Failure) -> Fault {
        let structure = &self.part.structure;
        let freedom = |unknown: usize| self.part.freedom(self.map.unknowns[unknown]);
        let failed = |message: String| Fault {
            is_input: false,
            ..Fault::new(message, "look for elements that are far stiffer, shorter or lighter than the rest")
        };
        match failure {
            Failure::Memory(bytes) => self.part.too_large("about", bytes + self.bytes_beside()),
            Failure::Allocation => Fault::new("the memory ran out", "use a coarser mesh, or close other programs"),
            Failure::Singular(unknown) => {
                let remedy = match structure.couplings.iter().find(|bond| bond.reference == freedom(unknown).0) {
                    Some(bond) => format!("see whether the nodes of `{}` are collinear, or add a support", bond.name),
                    None => "add a support or join the pieces there; bars turn freely at their ends, a single row of reduced \
                             bricks has no stiffness against some shapes, and stiffnesses more than 10¹³ apart are lost to rounding"
                        .into(),
                };
                Fault::new(
                    format!("the part is a mechanism: nothing holds {}", structure.describe_freedom(freedom(unknown))),
                    remedy,
                )
            }
            Failure::Indefinite(unknown) => Fault::new(
                format!("the stiffness is negative in {}", structure.describe_freedom(freedom(unknown))),
                "check the matrices, their node map and their number of digits, or lower the preload",
            ),
            Failure::TooMany(count) => Fault::new(
                format!("{count} modes would have to be found"),
                format!("ask for at most {MAX_EIGENVALUES}"),
            ),
            Failure::Unconverged => failed("the modes did not converge".into()),
            Failure::Miscounted { found, expected } => {
                failed(format!("{found} modes were found where the factor's signs count {expected}"))
            }
        }
    }
}

fn project<'m>(part: &Part, map: &Elimination, matrix: Cow<'m, Symmetric>) -> Result<Cow<'m, Symmetric>, Fault> {
    if map.unknowns.len() == matrix.size() {
        return Ok(matrix);
    }
    // A distributing coupling that carries anything ties each of its nodes to each other.
    let most = usize::try_from(part.memory / 48).unwrap_or(usize::MAX).max(2 * matrix.entry_count());
    let projected = matrix.congruent(map.unknowns.len(), |i| &map.rows[i], most);
    projected.map(Cow::Owned).ok_or_else(|| part.too_large("more than", 48 * most as u64))
}
