//! The vectors of the four bases.
//!
//! Only their span matters. So a residual shape need not be formed: it spans, with the modes, what the whole static
//! shape does. And the constraint modes span the rigid motions and the responses to all balanced interface loads.

use super::normal::{EnergyBasis, normal_modes};
use super::{Basis, Contents, Interface, MAX_COORDINATES, Recipe};
use crate::freedoms::lever;
use crate::{DIRECTIONS, Fault, Field, Freedom, Held, Modes, Mounting};
use kreisel_numerics::dense::{Echelon, Matrix, norm};
use kreisel_numerics::sparse::{Pencil, Wanted};

/// Eigenvalues within this share of each other count as equal.
const EQUAL: f64 = 1e-4;

/// The loads that get a static shape.
pub(super) struct InterfaceLoads {
    /// Each load's forces and torques.
    lists: Vec<Vec<(Freedom, f64)>>,
    /// The same, over all freedoms.
    columns: Matrix,
}

/// Refuses a basis of too many vectors.
pub fn check_count(count: usize) -> Result<(), Fault> {
    if count <= MAX_COORDINATES {
        return Ok(());
    }
    let remedy = format!("ask for at most {MAX_COORDINATES} modes and static shapes together");
    Err(Fault::new(format!("the basis would have {count} vectors"), remedy))
}

impl InterfaceLoads {
    pub fn new(held: &Held, recipe: &Recipe) -> Result<Self, Fault> {
        let (part, mut lists) = (held.part, Vec::new());
        let is_plane =
            (0..part.freedom_count()).all(|i| !part.freedoms.is_carried[i] || !(2..5).contains(&part.freedom(i).1));
        // Whether a load there deforms the part. Across a plane part none does.
        let acts = |Interface { name, node, .. }: &Interface, direction: usize| match part
            .number((*node, direction))
            .filter(|number| !held.map.idle.contains(number))
        {
            Some(number) => Ok(!held.map.rows[number].is_empty()),
            None if is_plane && (2..5).contains(&direction) => Ok(false),
            None => Err(Fault::new(
                format!("the interface `{name}` can take no load in direction {}", DIRECTIONS[direction]),
                "a single node of a solid takes no torque, nor do collinear nodes about their line: \
                     give it nodes that span a surface, or leave this direction out",
            )),
        };
        for interface in &recipe.interfaces {
            if (0..6).all(|direction| part.number((interface.node, direction)).is_none()) {
                let message = format!("the node of the interface `{}` belongs to no element", interface.name);
                return Err(Fault::new(message, "choose a node of the mesh, or couple it to some"));
            }
            for direction in (0..6).filter(|&direction| interface.directions[direction]) {
                lists.extend(acts(interface, direction)?.then(|| vec![((interface.node, direction), 1.0)]));
            }
        }
        for (k, group) in recipe.groups.iter().enumerate() {
            let wrong = |what: &str| {
                Fault::new(format!("force group {} {what}", k + 1), "give forces or torques at interfaces")
            };
            let mut list = Vec::new();
            for (index, load) in group {
                let interface = recipe.interfaces.get(*index).ok_or_else(|| wrong("names no interface"))?;
                load.iter().all(|force| force.abs() < 1e100).then_some(()).ok_or_else(|| wrong("is not finite"))?;
                for direction in (0..6).filter(|&direction| load[direction] != 0.0) {
                    list.extend(acts(interface, direction)?.then_some(((interface.node, direction), load[direction])));
                }
            }
            lists.push(Some(list).filter(|list| !list.is_empty()).ok_or_else(|| wrong("loads nothing that can move"))?);
        }
        if recipe.basis == Basis::Free {
            lists.clear();
        }
        check_count(lists.len())?;
        let mut columns = Matrix::zeros(part.freedom_count(), lists.len());
        for (j, list) in lists.iter().enumerate() {
            list.iter().for_each(|&(at, force)| part.number(at).into_iter().for_each(|i| columns[(i, j)] += force));
        }
        Ok(Self { lists, columns })
    }

    /// The combinations that do no work on the free motions.
    fn balanced(&self, held: &Held) -> Matrix {
        let (motions, size) = (held.free_shapes(), held.part.structure.size());
        let levers: Vec<f64> = (0..motions.rows()).map(|i| lever(held.part.freedom(i).1, size)).collect();
        let unit = |matrix: &Matrix, power: i32| -> Vec<f64> {
            let sizes = |j: usize| {
                matrix.column(j).iter().zip(&levers).map(|(x, lever)| x * lever.powi(power)).collect::<Vec<_>>()
            };
            (0..matrix.columns()).map(|j| kreisel_numerics::largest(sizes(j)).max(1e-200).recip()).collect()
        };
        let loads = self.columns.scaled(&vec![1.0; levers.len()], &unit(&self.columns, -1));
        let work = motions.adjoint_times(&loads).scaled(&unit(&motions, 1), &vec![1.0; loads.columns()]);
        &loads * &Echelon::of(work, loads.columns(), 1e-9).null_space()
    }
}

/// Those of the twelve fields of a moving frame, about the middle of the part.
fn inertia_loads(held: &Held) -> Result<Matrix, Fault> {
    let [low, high] = held.part.structure.bounds();
    let field = |k: usize| {
        let field = Field::from_entries(std::array::from_fn(|i| f64::from(i == k)));
        Field { uniform: field.at((low + high) * -0.5), ..field }
    };
    let size = held.part.structure.size();
    let loads = held.part.field_loads(&(0..12).map(field).collect::<Vec<_>>())?;
    let (left, scale) =
        (held.gather(&held.relieved(&loads)?.0), (0..3).map(|j| norm(loads.column(j))).fold(0.0, f64::max));
    // Of a field that only accelerates the part, rounding is left.
    let acts: Vec<f64> = (0..12).map(|j| f64::from(norm(left.column(j)) > 1e-9 * scale * lever(j, size))).collect();
    Ok(loads.scaled(&vec![1.0; loads.rows()], &acts))
}

/// A count is raised where it would cut through equal frequencies, and so make a round shaft unround.
fn whole_clusters(held: &Held, mut pencil: Pencil, wanted: Wanted) -> Result<Modes, Fault> {
    let failed = |failure| held.fault(failure);
    let mut pairs = pencil.lowest(wanted, false).map_err(failed)?;
    if let (Wanted::Count(_), Some(highest)) = (wanted, pairs.values.last()) {
        let (limit, known) = (highest * (1.0 + EQUAL), pairs.values.len() + held.free.names.len());
        if !pencil.shifted(limit).is_ok_and(|factor| factor.negative_count() <= known) {
            let whole = pencil.lowest(Wanted::Below(limit), false).map_err(failed)?;
            pairs = if whole.values.len() > pairs.values.len() { whole } else { pairs };
        }
    }
    drop(pencil);
    Ok(held.modes_of(pairs))
}

/// The shapes over all freedoms, their stiffnesses, and what they were made of.
pub(super) fn build(
    held: &Held,
    mut pencil: Pencil,
    recipe: &Recipe,
    loads: &InterfaceLoads,
) -> Result<(Matrix, Vec<f64>, Contents), Fault> {
    let part = held.part;
    let mut applied = match recipe.basis {
        Basis::Attachment | Basis::Free => loads.columns.clone(),
        Basis::Fixed => loads.balanced(held),
        Basis::Sprung => Matrix::zeros(part.freedom_count(), 0),
    };
    if recipe.has_inertia_shapes {
        applied = applied.beside(&inertia_loads(held)?);
    }
    // Each vector comes with the energy that it had where it was found.
    let solve = |held: &Held, pencil: &mut Pencil, loads: &Matrix| {
        let loads = held.gather(loads);
        let shapes = pencil.solve(&loads).map_err(|failure| held.fault(failure))?;
        let energy = |j: usize| kreisel_numerics::dot(shapes.column(j), loads.column(j));
        Ok::<_, Fault>((held.expand(&shapes), (0..shapes.columns()).map(energy).collect::<Vec<_>>()))
    };
    let mut statics = vec![solve(held, &mut pencil, &applied)?];
    let supports = &part.structure.supports;
    let modes: Modes = match recipe.basis {
        Basis::Attachment | Basis::Free => whole_clusters(held, pencil, recipe.modes)?,
        Basis::Fixed => {
            drop(pencil);
            let fixed = Held::on(part, Mounting { supports, equations: &loads.lists, springs: &[] })?;
            whole_clusters(&fixed, fixed.pencil()?, recipe.modes)?
        }
        Basis::Sprung => {
            drop(pencil);
            let springs = recipe.interfaces.iter().flat_map(|at| (0..6).map(|d| ((at.node, d), at.stiffness[d])));
            let springs: Vec<_> = springs.filter(|spring| spring.1 != 0.0).collect();
            if springs.is_empty() {
                return Err(Fault::new(
                    "the basis needs the springs that the part will stand on",
                    "give a marker a `stiffness`",
                ));
            }
            let sprung = Held::on(part, Mounting { supports, springs: &springs, equations: &[] })?;
            let mut pencil = sprung.pencil()?;
            statics.insert(0, solve(&sprung, &mut pencil, &loads.columns)?);
            whole_clusters(&sprung, pencil, recipe.modes)?
        }
    };
    let static_shapes = loads.lists.len() + if recipe.has_inertia_shapes { 12 } else { 0 };
    check_count(modes.values.len())?;

    let mut basis = EnergyBasis::new(held);
    basis.extend(&modes.shapes, &modes.values);
    statics.iter().for_each(|(shapes, energies)| basis.extend(shapes, energies));
    check_count(basis.count())?;
    if basis.count() == 0 {
        return Err(Fault::new("the basis holds no deformation", "ask for more modes, or add an interface"));
    }
    let contents = Contents {
        rigid: held.free.names.len(),
        modes: modes.values.iter().map(|value| value.sqrt()).collect(),
        static_shapes,
        dependent: modes.values.len() + static_shapes - basis.count(),
    };
    let (stiffness, shapes) = normal_modes(basis)?;
    Ok((held.expand(&shapes), stiffness, contents))
}
