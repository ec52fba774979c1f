//! A body of revolution in a model: what it is made of, and the body that it is reduced to.

pub(crate) mod facts;
pub(crate) mod peak;
mod spin;
pub(crate) mod swept;
mod waves;

use crate::elastic::{Damping, available_memory, explain};
use crate::file::document::Item;
use crate::{Error, Result};
use kreisel_fem::{Fault, Part, Point};
use kreisel_multibody::{Mat3, Pose, Vec3};
use kreisel_revolution::{Plate, Recipe, Revolved, SectionMesh, Shaft, Support, spatial};
use kreisel_vibration::ModalBody;
use std::sync::{Arc, OnceLock};

pub(crate) enum Form {
    Shaft(Shaft),
    Plate(Plate),
    Section(SectionMesh),
    /// A mesh of the whole body, with a point and the direction of its axis if the file gives that.
    Spatial(Arc<Part>, Option<[Point; 2]>),
}

/// Where a body stands in its file, with those of its parts that a fault may name.
pub(crate) struct Places {
    pub body: Item,
    /// Each by the words with which a message names it.
    pub parts: Vec<(String, Item)>,
}

impl Places {
    /// At the part that the message names first.
    pub fn explain(&self, fault: Fault) -> Error {
        let position = |words: &str| {
            let ends_there = |at: &usize| !fault.message[at + words.len()..].starts_with(char::is_numeric);
            fault.message.match_indices(words).map(|found| found.0).find(ends_there)
        };
        let named = self.parts.iter().filter_map(|(words, item)| Some((position(words)?, item)));
        explain(named.min_by_key(|entry| entry.0).map_or(&self.body, |entry| entry.1), fault)
    }
}

/// A body of revolution as its file describes it.
pub(crate) struct Design {
    pub name: String,
    pub places: Places,
    pub form: Form,
    /// In the body's axes, unless a spatial mesh brings its own.
    pub axis: Point,
    pub supports: Vec<Support>,
    pub recipe: Recipe,
    pub damping: Damping,
    /// By its own recipe.
    pub reduced: OnceLock<Arc<Revolution>>,
}

pub(crate) struct Revolution {
    pub name: String,
    pub item: Item,
    /// With its damping.
    pub revolved: Arc<Revolved>,
    /// The same body.
    pub modal: Arc<ModalBody>,
    /// The section frame in the body's axes.
    pub axes: Pose<f64>,
    /// Of a spatial mesh.
    pub fit: Option<spatial::Fit>,
}

/// φ = 0 lies towards x, or towards y where the axis is along x.
fn section_axes(origin: Point, axis: Point) -> Pose<f64> {
    let y = Some(axis.cross(Vec3::unit(0))).filter(|y| y.length() > 1e-6);
    let y = y.unwrap_or_else(|| axis.cross(Vec3::unit(1))).normalised();
    Pose { rotation: Mat3([y.cross(axis), y, axis]).transposed(), origin }
}

impl Design {
    pub fn reduce(&self, recipe: &Recipe) -> Result<Arc<Revolution>> {
        let (supports, memory) = (&self.supports, available_memory());
        let (mut revolved, fit) = match &self.form {
            Form::Shaft(shaft) => shaft.reduce(supports, recipe, memory).map(|revolved| (revolved, None)),
            Form::Plate(plate) => plate.reduce(recipe).map(|revolved| (revolved, None)),
            Form::Section(mesh) => mesh.reduce(supports, recipe, memory).map(|revolved| (revolved, None)),
            Form::Spatial(part, axis) => {
                spatial::reduce(part, *axis, supports, recipe).map(|(revolved, fit)| (revolved, Some(fit)))
            }
        }
        .map_err(|fault| self.places.explain(fault))?;
        self.damping.add_to(&mut revolved.body);
        Ok(self.revolution(Arc::new(revolved), fit))
    }

    /// From a reduction that has its damping.
    pub fn revolution(&self, revolved: Arc<Revolved>, fit: Option<spatial::Fit>) -> Arc<Revolution> {
        // The reduced body is isotropic, so where a fit has put φ = 0 does not matter.
        let (origin, axis) = fit.as_ref().map_or((Vec3::ZERO, self.axis), |fit| (fit.origin, fit.axes * Vec3::unit(2)));
        Arc::new(Revolution {
            name: self.name.clone(),
            item: self.places.body.clone(),
            modal: Arc::new(revolved.body.clone()),
            revolved,
            axes: section_axes(origin, axis),
            fit,
        })
    }

    /// Takes the reduction of an equal cross-section, as of a vehicle's other wheelsets.
    pub fn take_from(&self, other: &Self) {
        let (Form::Section(own), Form::Section(mesh), Some(twin)) = (&self.form, &other.form, other.reduced.get())
        else {
            return;
        };
        let rest = |design: &Self| format!("{:?}", (design.axis, &design.supports, &design.recipe, &design.damping));
        if own.points == mesh.points
            && rest(self) == rest(other)
            && format!("{:?}", own.elements) == format!("{:?}", mesh.elements)
        {
            let (name, item, revolved) = (self.name.clone(), self.places.body.clone(), twin.revolved.clone());
            drop(self.reduced.set(Arc::new(Revolution {
                name,
                item,
                revolved,
                modal: twin.modal.clone(),
                axes: twin.axes,
                fit: None,
            })));
        }
    }

    /// By its own recipe, which is done only once.
    pub fn own(&self) -> Result<Arc<Revolution>> {
        if self.reduced.get().is_none() {
            drop(self.reduced.set(self.reduce(&self.recipe)?));
        }
        Ok(self.reduced.wait().clone())
    }
}

impl Revolution {
    /// The notes from its reduction, unless they are there.
    pub fn add_warnings(&self, warnings: &mut Vec<String>) {
        for warning in self.revolved.notes.iter().map(|note| format!("{}: {note}", self.item.path)) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }

    /// The section frame turned about its axis, in the body's axes.
    pub fn turned_axes(&self, angle: f64) -> Pose<f64> {
        let (sin, cos) = angle.sin_cos();
        let turn = Mat3([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]].map(Vec3));
        Pose { rotation: self.axes.rotation * turn, ..self.axes }
    }
}
