//! The reduction that cross-sections and shafts share.
//!
//! Wave numbers do not couple in a body at rest, so each has a small problem of its own for the amplitudes R, Θ and Z:
//! (K₀ + k K₁ + k² K₂) x = λ M x. The matrices count each amplitude in full round the ring. Since cos² kφ has the mean
//! ½, a wave of unit mass has √2 times the amplitudes of an x with xᵀ M x = 1.

mod body;
mod plate;
mod residual;
mod search;
mod system;
mod tap;

pub use plate::Plate;
pub(crate) use system::Class;
pub(crate) use tap::{Patch, Row, Tap, check_surface};

use crate::{Eigenmode, Family, Fault, Fields, Recipe, Revolved, SectionPoint, Wanted};
use kreisel_fem::reduce::MAX_COORDINATES;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::Symmetric;
use rayon::prelude::*;
use std::array::from_fn;
use std::f64::consts::{SQRT_2, TAU};
use system::{Solved, Systems};

/// The highest wave number.
pub const MAX_WAVE: usize = MAX_COORDINATES / 2;

/// A discretised body. Its freedoms are the same for all wave numbers.
pub(crate) struct Model {
    /// The factors of 1, k and so on.
    pub stiffness: Vec<Symmetric>,
    pub mass: Symmetric,
    pub is_held: Vec<bool>,
    /// The load at unit spin.
    pub centrifugal: Vec<f64>,
    /// Rings that carry the mass, with the matrix that gives ∫ a b dm from the values of a and b on them.
    pub particles: Vec<SectionPoint>,
    pub particle_mass: Symmetric,
    /// For each interface.
    pub taps: Vec<Tap>,
    /// Those of the [`Fields`].
    pub points: Vec<SectionPoint>,
    pub outline: Vec<[usize; 2]>,
    /// Up to this angular frequency the elements are short enough for about 1 %.
    pub resolved: f64,
}

/// What a [`Model`]'s freedoms mean.
pub(crate) trait Elements: Sync {
    /// Before supports, each as the freedoms that it moves. The first of them has the factor 1.
    fn unknowns(&self, class: Class) -> Vec<Row>;
    fn rigid_motions(&self, class: Class) -> Matrix;
    fn place(&self, freedom: usize) -> SectionPoint;
    /// No higher wave number has an eigenvalue below this one.
    fn last_wave(&self, eigenvalue: f64) -> usize;
    /// The geometric stiffness at unit spin, by powers of k. Without the response to the centrifugal load, only that
    /// of rigid pieces.
    fn prestress(&self, response: Option<&[f64]>) -> Vec<Symmetric>;
    /// R, Θ and Z at the particles.
    fn at_particles(&self, shapes: &Matrix) -> [Matrix; 3];
    /// R, Θ and Z at the points.
    fn at_points(&self, shapes: &Matrix) -> [Matrix; 3];
    /// The amplitudes of rr, φφ, zz, rφ, φz and rz at the points.
    fn stresses(&self, wave: usize, shapes: &Matrix) -> [Matrix; 6];
}

/// The shapes of one wave number, over the freedoms and for unit mass.
struct Group {
    wave: usize,
    stiffness: Vec<f64>,
    shapes: Matrix,
}

/// How many coordinates a shape has.
fn members(wave: usize) -> usize {
    1 + usize::from(wave > 0)
}

fn amplitude(wave: usize) -> f64 {
    if wave > 0 { SQRT_2 } else { 1.0 }
}

/// From the amplitudes of a quantity, in a column for each shape, to its values at φ = 0, in one for each coordinate.
/// It goes with sin kφ in the first of a pair, or else with cos kφ.
fn append_at_zero(values: &mut Matrix, amplitudes: &Matrix, wave: usize, is_sine: bool) {
    let zeros = vec![0.0; amplitudes.rows()];
    for j in 0..amplitudes.columns() {
        let column = amplitudes.column(j);
        if wave > 0 && is_sine {
            values.push_column(&zeros);
            values.push_column(&column.iter().map(|x| 0.0 - x).collect::<Vec<_>>());
        } else {
            values.push_column(column);
            (1..members(wave)).for_each(|_| values.push_column(&zeros));
        }
    }
}

pub(crate) fn reduce(model: &Model, elements: &dyn Elements, recipe: &Recipe, memory: u64) -> Result<Revolved, Fault> {
    check(recipe)?;
    let systems = Systems::new(model, elements, memory)?;
    let (limit, counts) = search::limit(&systems, recipe)?;
    let mut solved = systems.solve(recipe, limit, &counts)?;
    let mut notes = Vec::new();
    let kept = search::choose(&solved, recipe.modes, &mut notes);
    let modes = eigenmodes(&systems, &solved, &kept);
    let highest = recipe.highest_wave.unwrap_or_else(|| modes.iter().map(|mode| mode.wave).fold(1, usize::max));
    if let Some(first) = modes.iter().find(|mode| mode.omega > model.resolved) {
        let hertz = first.omega / TAU;
        notes.push(format!("the modes from {hertz:.0} Hz on may be over 1 % too high; smaller elements would tell"));
    }

    let spun = solved.iter().find_map(|solved| solved.spun.clone()).filter(|_| recipe.has_stiffening);
    solved.retain(|solved| solved.wave <= highest);
    let complete = |(solved, &kept): (&Solved, &usize)| residual::complete(&systems, solved, kept);
    let groups: Vec<_> = solved.par_iter().zip(&kept).map(complete).collect();
    let groups = merged(groups.into_iter().collect::<Result<_, _>>()?);
    let waves: Vec<usize> =
        groups.iter().flat_map(|group| vec![group.wave; members(group.wave) * group.stiffness.len()]).collect();
    check_count(waves.len())?;
    if waves.is_empty() {
        let message = "the body has neither a mode nor a static shape";
        return Err(Fault::new(message, "ask for more modes or a higher cutoff, or remove supports"));
    }
    systems.reserve(8 * 9 * (model.points.len() * waves.len()) as u64)?;

    let prestress = elements.prestress(spun.as_deref());
    let (body, fields) = rayon::join(
        || {
            let Model { particles, particle_mass, points, taps, .. } = model;
            let bulk = body::Bulk {
                particles,
                particle_mass,
                at_particles: &|shapes| elements.at_particles(shapes),
                points,
                taps,
            };
            body::modal_body(&bulk, recipe, &groups, &prestress)
        },
        || fields(model, elements, &groups),
    );
    let static_shapes = waves.len() - modes.iter().map(|mode| members(mode.wave)).sum::<usize>();
    Ok(Revolved { body, waves, modes, rigid: systems.rigid_count(), static_shapes, fields, notes })
}

pub(crate) fn check(recipe: &Recipe) -> Result<(), Fault> {
    match (recipe.modes, recipe.highest_wave) {
        (Wanted::Below(limit), _) if !(limit > 0.0 && limit < 1e100) => {
            Err(Fault::new("the cutoff is not a frequency above zero", "give one, or a number of modes"))
        }
        (_, Some(wave)) if wave > MAX_WAVE => {
            Err(Fault::new(format!("the highest wave number is {wave}"), format!("give at most {MAX_WAVE}")))
        }
        (Wanted::Count(count), _) => check_count(count),
        _ => Ok(()),
    }
}

fn check_count(count: usize) -> Result<(), Fault> {
    if count <= MAX_COORDINATES {
        return Ok(());
    }
    Err(Fault::new(
        format!("the body would have {count} or more coordinates, and {MAX_COORDINATES} are allowed"),
        "ask for fewer modes, a lower highest wave number, or static shapes in fewer directions",
    ))
}

fn eigenmodes(systems: &Systems, solved: &[Solved], kept: &[usize]) -> Vec<Eigenmode> {
    let mut modes = Vec::new();
    for (solved, &kept) in solved.iter().zip(kept) {
        let shapes = systems.of(solved.class).expand(&solved.modes.select_columns(0..kept)) * amplitude(solved.wave);
        let values = systems.elements.at_points(&shapes);
        modes.extend((0..kept).map(|j| Eigenmode {
            omega: solved.values[j].sqrt(),
            wave: solved.wave,
            family: match solved.class {
                Class::Torsion => Family::Torsion,
                Class::Umbrella => Family::Umbrella,
                Class::Bending | Class::Higher => Family::Wave,
            },
            residual: solved.residuals[j],
            misfit: None,
            shape: (0..values[0].rows()).map(|i| from_fn(|c| values[c][(i, j)])).collect(),
        }));
    }
    modes.sort_by(|a, b| a.omega.total_cmp(&b.omega));
    modes
}

/// Joins torsion and umbrella, and sorts each group by stiffness.
fn merged(parts: Vec<Group>) -> Vec<Group> {
    let join = |parts: &[Group]| {
        let mut all: Vec<(f64, &[f64])> = Vec::new();
        for part in parts {
            all.extend(part.stiffness.iter().enumerate().map(|(j, &value)| (value, part.shapes.column(j))));
        }
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        let shapes = Matrix::from_columns(parts[0].shapes.rows(), all.iter().map(|shape| shape.1));
        Group { wave: parts[0].wave, stiffness: all.iter().map(|shape| shape.0).collect(), shapes }
    };
    parts.chunk_by(|a, b| a.wave == b.wave).map(join).filter(|group| !group.stiffness.is_empty()).collect()
}

fn fields(model: &Model, elements: &dyn Elements, groups: &[Group]) -> Fields {
    let empty = || Matrix::zeros(model.points.len(), 0);
    let (mut displacements, mut stresses) = (from_fn(|_| empty()), from_fn(|_| empty()));
    for Group { wave, shapes, .. } in groups {
        for (c, values) in elements.at_points(shapes).iter().enumerate() {
            append_at_zero(&mut displacements[c], values, *wave, c == 1);
        }
        for (c, values) in elements.stresses(*wave, shapes).iter().enumerate() {
            append_at_zero(&mut stresses[c], values, *wave, c == 3 || c == 4);
        }
    }
    Fields { points: model.points.clone(), outline: model.outline.clone(), displacements, stresses }
}
