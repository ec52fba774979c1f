//! A body of revolution from a spatial mesh of solid elements, whose nodes lie on rings about an axis.
//!
//! The mesh's own modes are sorted by wave number and paired (Kaiser, section 2.4), and get static shapes from the same
//! mesh. Stiffness, inertia, markers and fields are then averaged over each pair, which makes the body isotropic.

mod align;
mod axis;
mod choice;
mod circle;
mod fields;
mod harmonic;
mod isotropy;
mod rings;
mod seat;
mod statics;
mod symmetry;

use crate::{Eigenmode, Fault, Recipe, Revolved, Support};
use choice::Choice;
use kreisel_fem::reduce::{geometric_stiffness, modal_body};
use kreisel_fem::{Held, Part, Point, Structure};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::largest;
use kreisel_symbolic::Mat3;
use rings::Rings;
use std::sync::Arc;

/// Beyond these, the notes say that the mesh is uneven.
const NOTED_MISFIT: f64 = 0.05;
const NOTED_SPLIT: f64 = 0.01;

/// Where the body lies in its mesh, and how nearly the mesh behaves as a body of revolution.
#[derive(Clone, Debug)]
pub struct Fit {
    pub origin: Point,
    /// Its columns are the section frame's x, y and z in the mesh's axes.
    pub axes: Mat3<f64>,
    pub rings: usize,
    /// On a ring off the axis.
    pub fewest_nodes: usize,
    pub largest_misfit: f64,
    /// Of a pair's frequencies, as a share of their mean.
    pub largest_split: f64,
}

/// The axis is a point and a direction, and is found from the mesh where absent. The supports add to the mesh's own.
pub fn reduce(
    part: &Arc<Part>,
    axis: Option<[Point; 2]>,
    supports: &[Support],
    recipe: &Recipe,
) -> Result<(Revolved, Fit), Fault> {
    let mesh = Mesh::new(part, axis)?;
    mesh.reduce(supports, recipe, |held| Choice::solved(&mesh.part, held, &mesh.rings, recipe))
}

/// The same with given modes, over the freedoms of the part on these supports and without its rigid motions.
/// They may be turned, reflected and mixed in any way, since only their span counts.
pub fn reduce_with_modes(
    part: &Arc<Part>,
    axis: Option<[Point; 2]>,
    supports: &[Support],
    recipe: &Recipe,
    modes: &Matrix,
) -> Result<(Revolved, Fit), Fault> {
    if modes.rows() != part.freedom_count() || !modes.is_finite() {
        let message = format!("the modes are not finite numbers for the mesh's {} freedoms", part.freedom_count());
        return Err(Fault::new(message, "give modes of this mesh"));
    }
    let mesh = Mesh::new(part, axis)?;
    let modes = Matrix::from_fn(modes.rows(), modes.columns(), |i, j| {
        let (node, direction) = part.freedom(i);
        mesh.frame.axes.transposed_times(part.translation(modes.column(j), node))[direction]
    });
    mesh.reduce(supports, recipe, |held| {
        let (momenta, rigid) = (mesh.part.matrices()?.mass.times(&modes), held.free_shapes());
        let parts = rigid.adjoint_times(&momenta);
        if parts.largest().powi(2) > 1e-4 * modes.adjoint_times(&momenta).largest() {
            return Err(Fault::new("the modes hold a rigid motion", "give the elastic modes alone"));
        }
        let elastic = modes.clone() - &(&rigid * &parts);
        Choice::new(align::align(&mesh.part, &mesh.rings, &elastic, recipe.highest_wave)?, recipe)
    })
}

/// A part in the frame of its axis.
struct Mesh<'a> {
    original: &'a Structure,
    frame: axis::Frame,
    part: Arc<Part>,
    rings: Rings,
}

impl<'a> Mesh<'a> {
    fn new(given: &'a Part, axis: Option<[Point; 2]>) -> Result<Self, Fault> {
        let original = &given.structure;
        symmetry::check_solid(original)?;
        let tolerance = axis::ring_tolerance(original);
        let frame = axis::frame(given, axis, tolerance)?;
        let turned = Structure { points: frame.points(original), supports: Vec::new(), ..original.clone() };
        let part = Part::new(turned, given.memory)?;
        let rings = Rings::new(&part, tolerance)?;
        symmetry::check_round(&part, &rings)?;
        Ok(Self { original, frame, part, rings })
    }

    fn reduce(
        &self,
        supports: &[Support],
        recipe: &Recipe,
        choose: impl FnOnce(&Held) -> Result<Choice, Fault>,
    ) -> Result<(Revolved, Fit), Fault> {
        crate::reduction::check(recipe)?;
        crate::plane::check_places(supports, &recipe.interfaces)?;
        let Self { part, rings, .. } = self;
        let (mut fields, locator) = (fields::section(part, rings), circle::Locator::new(part, rings));
        let seats = recipe.interfaces.iter().map(|interface| seat::Seated::new(interface, &locator, &fields));
        let seats = seats.collect::<Result<Vec<_>, _>>()?;
        let held = symmetry::mounted(part, self.original, &self.frame, &locator, supports)?;
        let choice = choose(&held)?;

        let highest =
            recipe.highest_wave.unwrap_or_else(|| choice.kept.iter().map(|it| it.mode.wave).fold(1, usize::max));
        let mut statics = statics::Statics::new(part, &held, &seats, highest, recipe.has_inertia_shapes)?;
        let centrifugal = std::mem::take(&mut statics.centrifugal);
        let basis = statics.join(part, &choice.kept, &choice.skipped)?;

        let mut body = modal_body(&held, &basis.shapes, basis.values.clone())?;
        if recipe.has_stiffening {
            let stiffening = geometric_stiffness(part, &basis.shapes, &centrifugal)? * -2.0;
            let spin = &mut body.tensor_change[2].quadratic;
            *spin = Some(spin.iter().fold(stiffening, |sum, softening| sum + softening));
            body.has_stiffening = true;
        }
        body.markers = seats.iter().map(|seat| seat.marker(part, &basis)).collect();
        let ring_of = fields::fill(&mut fields, part, rings, &basis)?;

        let (fit, waves) = (self.fit(&choice), basis.harmonics.iter().map(|it| it.wave).collect::<Vec<_>>());
        let static_shapes = waves.len() - choice.count();
        let notes = choice.notes.into_iter().chain(self.notes(&fit, waves[waves.len() - 1])).collect();
        let at_points =
            |mode: Eigenmode| Eigenmode { shape: ring_of.iter().map(|&ring| mode.shape[ring]).collect(), ..mode };
        let modes = choice.kept.into_iter().map(|aligned| at_points(aligned.mode)).collect();
        let (body, rigid) = (isotropy::isotropic(body, &basis), held.free_motions().len());
        Ok((Revolved { body, waves, modes, rigid, static_shapes, fields, notes }, fit))
    }

    fn fit(&self, choice: &Choice) -> Fit {
        let rings = self.rings.list.len();
        Fit {
            origin: self.frame.origin,
            axes: self.frame.axes,
            rings,
            fewest_nodes: self.rings.sparsest(0..rings).map_or(0, |ring| ring.stations.len()),
            largest_misfit: largest(choice.kept.iter().filter_map(|aligned| aligned.mode.misfit)),
            largest_split: largest(choice.kept.iter().map(|aligned| aligned.split)),
        }
    }

    fn notes(&self, fit: &Fit, highest: usize) -> Vec<String> {
        let mut notes = Vec::new();
        if fit.largest_misfit > NOTED_MISFIT || fit.largest_split > NOTED_SPLIT {
            notes.push(format!(
                "the mesh is coarse or uneven around its axis: modes miss their waves by up to {:.1} %, \
                 and the frequencies of a pair differ by up to {:.1} %",
                100.0 * fit.largest_misfit,
                100.0 * fit.largest_split
            ));
        }
        let sparse = self.rings.list.iter().filter(|ring| !ring.resolves(highest)).count();
        if sparse > 0 {
            notes.push(format!(
                "{sparse} rings have too few nodes for the wave number {highest}: their displacements and stresses \
                 lack the waves that they cannot show"
            ));
        }
        let loose = rings::carried_nodes(&self.part).iter().filter(|&&node| self.rings.of_node[node].is_none()).count();
        notes.extend(
            (loose > 0).then(|| format!("{loose} nodes lie on no ring, and show no displacements or stresses")),
        );
        notes
    }
}
