//! The bodies that a model has reduced, which spare the work when it is read again with the same meshes.

use super::{Pack, Packer, Unpacker, pack_as, pack_fields};
use crate::model::Loaded;
use crate::read::Description;
use indexmap::IndexMap;
use kreisel_fem::reduce::{Contents, Reduced};
use kreisel_multibody::{Mat3, Vec3};
use kreisel_numerics::dense::Matrix;
use kreisel_revolution::spatial::Fit;
use kreisel_revolution::{Eigenmode, Family, Fields, Revolved};
use kreisel_vibration::{ModalBody, ModalMarker, Quadratic};
use std::sync::Arc;

/// By the names of the bodies, and with their damping.
#[derive(Default)]
pub(crate) struct Reductions {
    /// Each with whether it came from its store.
    pub meshes: IndexMap<String, (Reduced, bool)>,
    pub revolutions: IndexMap<String, (Arc<Revolved>, Option<Fit>)>,
}

impl Reductions {
    pub fn of(loaded: &Loaded) -> Self {
        let mut reductions = Self::default();
        if let Description::Bodies(definition) = &loaded.description {
            let with_mesh = definition.elastic.iter().filter(|body| body.recovery.is_some());
            reductions.meshes.extend(with_mesh.map(|body| (body.name.clone(), body.reduction())));
        }
        for own in loaded.values.designs.iter().filter_map(|design| design.reduced.get()) {
            // A body that shares another's reduction finds it again by itself.
            if !reductions.revolutions.values().any(|twin| Arc::ptr_eq(&twin.0, &own.revolved)) {
                reductions.revolutions.insert(own.name.clone(), (own.revolved.clone(), own.fit.clone()));
            }
        }
        reductions
    }
}

pack_fields!(Reductions { meshes, revolutions });
pack_fields!(Reduced { body, shapes, contents });
pack_fields!(Contents { rigid, modes, static_shapes, dependent });
pack_fields!(ModalBody {
    mass,
    moment,
    tensor,
    size,
    stiffness,
    damping,
    moment_change,
    turn,
    tensor_change,
    coriolis,
    markers,
    has_stiffening
});
pack_fields!(ModalMarker { name, position, motion });
pack_fields!(Quadratic { linear, quadratic });
pack_fields!(Revolved { body, waves, modes, rigid, static_shapes, fields, notes });
pack_fields!(Eigenmode { omega, wave, family, residual, misfit, shape });
pack_fields!(Fields { points, outline, displacements, stresses });
pack_fields!(Fit { origin, axes, rings, fewest_nodes, largest_misfit, largest_split });
pack_as!(Vec3<f64>, [f64; 3], |own| own.0, |entries| Some(Vec3(entries)));
pack_as!(Mat3<f64>, [Vec3<f64>; 3], |own| own.0, |rows| Some(Mat3(rows)));
pack_as!(Family, usize, |own| *own as usize, |number| {
    [Self::Torsion, Self::Umbrella, Self::Wave].into_iter().find(|own| *own as usize == number)
});
pack_as!(Matrix, ([usize; 2], Vec<f64>), |own| ([own.rows(), own.columns()], own.entries().to_vec()), |packed| {
    let ([rows, columns], entries) = packed;
    (rows.checked_mul(columns)? == entries.len()).then(|| Self::from_fn(rows, columns, |i, j| entries[j * rows + i]))
});

impl Pack for Arc<Revolved> {
    fn put(&self, packer: &mut Packer) {
        Revolved::put(self, packer);
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        Revolved::take(unpacker).map(Self::new)
    }
}
