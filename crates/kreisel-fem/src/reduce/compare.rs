//! The errors of a reduced body against its full model, both linear and undamped.
//!
//! With B = [R Φ], the free rigid motions and the shapes, the body on its interfaces' springs S obeys
//! a'' + (diag(0, k) + Bᵀ S B) a = Bᵀ f. Its stresses are recovered as they are in a run, with the inertia term.

use super::{Recipe, Reduced};
use crate::element::Kind;
use crate::freedoms::lever;
use crate::recovery::Recovery;
use crate::{DIRECTIONS, Fault, Freedom, Held, LoadCase, Mounting, Part, Property, Wanted};
use kreisel_numerics::dense::{Factors, Matrix, symmetric_eigen};
use kreisel_numerics::largest;
use std::array::from_fn;
use std::sync::Arc;

/// So many frequencies are compared beyond the basis' own modes, and so many at most.
const EXTRA_FREQUENCIES: usize = 3;
const MAX_FREQUENCIES: usize = 30;
/// Section forces below this share of the largest are rounding.
const NOISE: f64 = 1e-7;

/// A load on the body, which stands on its interfaces' springs. What they leave free is relieved by inertia.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    /// The amplitudes. Without any, each direction of each interface, and each force group, gets a unit load in turn.
    pub loads: LoadCase,
    /// In rad/s; zero for a static load.
    pub frequency: f64,
}

/// A value from each model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub full: f64,
    pub reduced: f64,
}

impl Pair {
    /// As a share of the full model's value.
    pub fn error(&self) -> f64 {
        if self.reduced == self.full { 0.0 } else { self.reduced / self.full - 1.0 }
    }
}

/// A quantity that varies over the body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deviation {
    /// Its largest size in each model.
    pub largest: Pair,
    /// The largest difference at any one place, as a share of the full model's largest size.
    pub error: f64,
}

/// The response to one load. A quantity is absent where the body does not have it, or the load does not excite it.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    pub name: String,
    /// The interfaces' displacements, and their rotations times the body's size.
    pub interfaces: Option<Deviation>,
    /// The displacements of all nodes.
    pub deflection: Option<Deviation>,
    /// The section forces of beams.
    pub axial_force: Option<Deviation>,
    pub shear_force: Option<Deviation>,
    pub torque: Option<Deviation>,
    pub bending_moment: Option<Deviation>,
    /// By von Mises. The error is the von Mises stress of the difference.
    pub stress: Option<Deviation>,
}

/// One model's values at each position of a diagram, in the section's axes, of which x runs along the beam.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curves {
    pub displacements: Vec<[f64; 3]>,
    /// The axial force, the shear forces along y and z, the torque, and the bending moments about y and z.
    pub forces: Vec<[f64; 6]>,
}

/// A run of beams, each of which starts where the one before ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Diagram {
    pub name: String,
    /// The distance along the run of both ends of each element, so that jumps show.
    pub positions: Vec<f64>,
    pub full: Curves,
    pub reduced: Curves,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Comparison {
    /// The lowest angular frequencies without the interfaces' springs, and without free motions.
    pub free: Vec<Pair>,
    /// The same on the springs; empty if there are none.
    pub sprung: Vec<Pair>,
    pub responses: Vec<Response>,
    /// The index of the response with the largest error.
    pub worst: usize,
    /// Of that response.
    pub diagrams: Vec<Diagram>,
}

impl Deviation {
    /// From the full model's value and the difference from it, at each place.
    fn of(values: impl Iterator<Item = [f64; 2]> + Clone, noise: f64) -> Option<Self> {
        let size = |[a, b]: [f64; 2]| largest(values.clone().map(|[full, difference]| a * full + b * difference));
        Self::new([[1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(size), noise)
    }

    fn new([full, reduced, difference]: [f64; 3], noise: f64) -> Option<Self> {
        (full > noise).then(|| Self { largest: Pair { full, reduced }, error: difference / full })
    }
}

impl Response {
    /// The quantities that are present, with their names.
    pub fn deviations(&self) -> impl Iterator<Item = (&'static str, Deviation)> {
        let all = [
            ("interface motion", self.interfaces),
            ("deflection", self.deflection),
            ("axial force", self.axial_force),
            ("shear force", self.shear_force),
            ("torque", self.torque),
            ("bending moment", self.bending_moment),
            ("stress", self.stress),
        ];
        all.into_iter().filter_map(|(name, deviation)| Some((name, deviation?)))
    }

    pub fn largest_error(&self) -> f64 {
        largest(self.deviations().map(|(_, deviation)| deviation.error))
    }
}

fn failed(what: &str) -> Fault {
    Fault {
        is_input: false,
        ..Fault::new(format!("the reduced body {what}"), "check its springs, or choose another frequency")
    }
}

fn paired(full: &[f64], reduced: impl Iterator<Item = f64>) -> Vec<Pair> {
    full.iter().zip(reduced).map(|(full, reduced)| Pair { full: full.sqrt(), reduced: reduced.sqrt() }).collect()
}

/// The names of the trial's loads, and the loads over all freedoms.
fn trial_loads(held: &Held, recipe: &Recipe, trial: &Trial) -> Result<(Vec<String>, Matrix), Fault> {
    let part = held.part;
    if trial.loads != LoadCase::default() {
        return Ok((
            vec!["the trial load".into()],
            Matrix::from_columns(part.freedom_count(), [part.loads(&trial.loads)?]),
        ));
    }
    let units = recipe.interfaces.iter().enumerate().flat_map(|(index, interface)| {
        let unit = move |d: usize| {
            (format!("{} in {}", interface.name, DIRECTIONS[d]), vec![(index, from_fn(|k| f64::from(k == d)))])
        };
        (0..6).filter(|&d| interface.directions[d]).map(unit)
    });
    let groups = recipe.groups.iter().enumerate().map(|(k, group)| (format!("force group {}", k + 1), group.clone()));
    let (mut names, mut loads) = (Vec::new(), Matrix::zeros(part.freedom_count(), 0));
    for (name, group) in units.chain(groups) {
        let mut load = vec![0.0; part.freedom_count()];
        for (interface, forces) in
            group.iter().filter_map(|(index, forces)| Some((recipe.interfaces.get(*index)?, forces)))
        {
            for (number, force) in (0..6).filter_map(|d| Some((part.number((interface.node, d))?, forces[d]))) {
                load[number] += if held.map.rows[number].is_empty() { 0.0 } else { force };
            }
        }
        if load.iter().any(|force| *force != 0.0) {
            names.push(name);
            loads.push_column(&load);
        }
    }
    Ok((names, loads))
}

impl Comparison {
    pub fn new(part: &Arc<Part>, recipe: &Recipe, reduced: &Reduced, trial: &Trial) -> Result<Self, Fault> {
        let Some(shapes) = reduced.shapes.as_ref().filter(|shapes| shapes.rows() == part.freedom_count()) else {
            return Err(Fault::new("the reduced body has no shapes on this mesh", "reduce the mesh again"));
        };
        if !(0.0..1e50).contains(&trial.frequency) {
            return Err(Fault::new(format!("the trial's frequency is {}", trial.frequency), "give zero or more"));
        }
        let (supports, own) = (&part.structure.supports, &reduced.body.stiffness);
        let count = own.len().min(reduced.contents.modes.len() + EXTRA_FREQUENCIES).min(MAX_FREQUENCIES);
        let (rigid, free) = {
            let held = Held::new(part, supports)?;
            (held.free_shapes(), held.modes(Wanted::Count(count))?.values)
        };
        let mut comparison = Self { free: paired(&free, own.iter().copied()), ..Self::default() };

        let springs = recipe.interfaces.iter().flat_map(|at| (0..6).map(|d| ((at.node, d), at.stiffness[d])));
        let springs: Vec<(Freedom, f64)> = springs.filter(|spring| spring.1 != 0.0).collect();
        let held = Held::on(part, Mounting { supports, springs: &springs, equations: &[] })?;
        let (basis, loose) = (rigid.beside(shapes), held.free_shapes());
        let size = basis.columns();
        let mut stiffness = Matrix::zeros(size, size);
        (rigid.columns()..size).zip(own).for_each(|(j, &k)| stiffness[(j, j)] = k);
        for (number, k) in springs.iter().filter_map(|&(at, k)| Some((part.number(at)?, k))) {
            let row = basis.select_rows(&[number]);
            stiffness.add_scaled(k, &row.adjoint_times(&row));
        }
        if !springs.is_empty() {
            let full = held.modes(Wanted::Count(count + rigid.columns() - loose.columns()))?.values;
            // The inverse keeps the digits of the lowest.
            let shift = full.first().copied().unwrap_or(1.0);
            let inverse = Factors::new(&(Matrix::identity(size) * shift + &stiffness)).solve(&Matrix::identity(size));
            let (values, _) =
                symmetric_eigen(&inverse.symmetric_and_skew()[0]).ok_or_else(|| failed("has no modes"))?;
            comparison.sprung = paired(&full, values.iter().rev().skip(loose.columns()).map(|x| x.recip() - shift));
        }

        let (names, loads) = trial_loads(&held, recipe, trial)?;
        if names.is_empty() {
            return Ok(comparison);
        }
        let (full, square) = (held.response(&loads, trial.frequency)?, trial.frequency.powi(2));
        let (mut right, mut reliefs) = (basis.adjoint_times(&loads), Matrix::zeros(12, names.len()));
        stiffness.add_to_diagonal(-square);
        if square == 0.0 {
            // The load is relieved, and a spring on each loose motion then carries nothing.
            let (null, accelerations) =
                (basis.adjoint_times(&part.matrices()?.mass.times(&loose)), loose.adjoint_times(&loads));
            stiffness.add_scaled(own.first().copied().unwrap_or(1.0), &(&null * &null.adjoint()));
            (right, reliefs) = (right - &(&null * &accelerations), &held.free.fields * &accelerations);
        }
        let difference = &basis * &Factors::new(&stiffness).solve(&right) - &full;
        if !difference.is_finite() {
            return Err(failed(&format!("resonates at {} rad/s", trial.frequency)));
        }

        let recovery = Recovery::new(part.clone(), full.beside(&difference))?.under(&trial.loads);
        let (cases, field) = (names.len(), trial.loads.field.entries());
        // The full model's response to each load, and then each difference from it.
        let states = Matrix::from_fn(recovery.state_count(), 2 * cases, |i, j| match i.checked_sub(4 * cases) {
            Some(k) if j < cases => field[k] - reliefs[(k, j)],
            _ => f64::from(i == j) - square * f64::from(i == j + 2 * cases),
        });
        let beams = (0..part.structure.elements.len()).filter(|&index| {
            matches!(part.structure.properties[part.structure.elements[index].property], Property::Beam { .. })
        });
        let beams = beams.filter_map(|index| Some((index, &recovery.beam_forces(index)? * &states))).collect();
        let solved = Solved { recovery, states, beams, cases };
        comparison.responses =
            names.into_iter().enumerate().map(|(j, name)| solved.response(recipe, name, j)).collect();
        let error = |j: &usize| comparison.responses[*j].largest_error();
        comparison.worst = (0..cases).max_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(0);
        comparison.diagrams = solved.diagrams(comparison.worst)?;
        Ok(comparison)
    }
}

/// All matrices have a column for each load on the full model, and then one for each difference from it.
struct Solved {
    recovery: Recovery,
    states: Matrix,
    /// Each with the forces at both its ends.
    beams: Vec<(usize, Matrix)>,
    cases: usize,
}

impl Solved {
    fn response(&self, recipe: &Recipe, name: String, case: usize) -> Response {
        let (part, columns) = (self.recovery.part(), [case, self.cases + case]);
        let size = part.structure.size();
        let motion = |i: usize| columns.map(|j| self.recovery.shapes()[(i, j)] * lever(part.freedom(i).1, size));
        let interfaces = recipe.interfaces.iter().flat_map(|at| (0..6).filter_map(|d| part.number((at.node, d))));
        let forces = |rows: &'static [usize]| {
            let of_end = move |(forces, end): (&Matrix, usize), row: usize| columns.map(|j| forces[(6 * end + row, j)]);
            let ends = self.beams.iter().flat_map(|(_, forces)| [(forces, 0), (forces, 1)]);
            ends.flat_map(move |end| rows.iter().map(move |&row| of_end(end, row)))
        };
        let scale = largest(forces(&[0, 1, 2]).map(|f| f[0]).chain(forces(&[3, 4, 5]).map(|m| m[0] / size)));
        let stress = |weights: [f64; 2]| {
            let state = &self.states.select_columns(columns) * &Matrix::from_columns(2, [weights]);
            self.recovery.peak(&state).map_or(0.0, |peak| peak.stress)
        };
        Response {
            name,
            interfaces: Deviation::of(interfaces.map(motion), 0.0),
            deflection: Deviation::of((0..part.freedom_count()).filter(|&i| part.freedom(i).1 < 3).map(motion), 0.0),
            axial_force: Deviation::of(forces(&[0]), NOISE * scale),
            shear_force: Deviation::of(forces(&[1, 2]), NOISE * scale),
            torque: Deviation::of(forces(&[3]), NOISE * scale * size),
            bending_moment: Deviation::of(forces(&[4, 5]), NOISE * scale * size),
            stress: Deviation::new([[1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(stress), 0.0),
        }
    }

    fn diagrams(&self, case: usize) -> Result<Vec<Diagram>, Fault> {
        let (part, shapes) = (self.recovery.part(), self.recovery.shapes());
        let structure = &part.structure;
        // The elements of a generated line are named after it.
        let line_of = |index: usize| structure.elements[index].name.rsplit_once('.').map(|(line, _)| line);
        let continues = |a: usize, b: usize| {
            structure.elements[a].nodes[1] == structure.elements[b].nodes[0] && line_of(a) == line_of(b)
        };
        let mut diagrams = Vec::new();
        for run in self.beams.chunk_by(|a, b| continues(a.0, b.0)) {
            let unnamed = || format!("from element {}", structure.elements[run[0].0].name);
            let mut diagram =
                Diagram { name: line_of(run[0].0).map_or_else(unnamed, String::from), ..Diagram::default() };
            for (index, forces) in run {
                let (element, start) = (&structure.elements[*index], diagram.positions.last().copied().unwrap_or(0.0));
                let Kind::Beam(beam) = structure.place(element)?.kind else { continue };
                for (end, &node) in element.nodes.iter().enumerate() {
                    diagram
                        .positions
                        .push(start + (structure.points[node] - structure.points[element.nodes[0]]).length());
                    for (curves, share) in [(&mut diagram.full, 0.0), (&mut diagram.reduced, 1.0)] {
                        let [full, difference] =
                            [case, self.cases + case].map(|j| part.translation(shapes.column(j), node));
                        curves.displacements.push((beam.axes * (full + difference * share)).0);
                        curves.forces.push(from_fn(|k| {
                            forces[(6 * end + k, case)] + share * forces[(6 * end + k, self.cases + case)]
                        }));
                    }
                }
            }
            diagrams.push(diagram);
        }
        Ok(diagrams)
    }
}
