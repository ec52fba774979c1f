//! A model with all that it has read and reduced, for another process or machine.

mod bytes;
mod reductions;

pub(crate) use bytes::{Pack, Packer, Unpacker, from_bytes, pack_as, pack_fields, to_bytes};
pub(crate) use reductions::Reductions;

use crate::error::Source;
use crate::file::document::Value;
use crate::file::save::visit_files;
use crate::model::{Knob, Loaded, with_large_stack};
use crate::read::{KnownFiles, Parts};
use crate::{Model, Options, Result};
use std::path::Path;
use std::sync::Arc;

pub(crate) struct PackedModel {
    source: Arc<Source>,
    path: Option<String>,
    options: Options,
    files: Vec<(String, Arc<[u8]>)>,
    /// The values with which the meshes were made.
    changed: Vec<(String, f64)>,
    changes: Vec<(Knob, f64)>,
    reductions: Reductions,
}

pack_fields!(PackedModel { source, path, options, files, changed, changes, reductions });
pack_fields!(Options { set, initial, floating_base, joint_limits, joint_friction, units, files });
pack_as!(Knob, usize, |own| own.key(), |key| Some([Self::Parameter, Self::Initial][key % 2](key / 2)));

impl PackedModel {
    pub fn new(model: &Model) -> Result<Self> {
        // Where the present values give no model, those of a sweep's cases still may.
        let Model { loaded, changes } = model.restructured().unwrap_or_else(|_| model.clone());
        let parts = &loaded.parts;
        // Other values of the parameters may bring in what has not been needed so far.
        for (index, part) in parts.list.iter().enumerate() {
            visit_files(&mut part.root.clone(), &mut |key, item| {
                if key != "store" && matches!(item.value, Value::Text(_)) {
                    parts.file(index, item).iter().for_each(|path| parts.files.read_ahead(path));
                }
            });
        }
        let (source, path) = &parts.origin;
        Ok(Self {
            source: source.clone(),
            path: path.as_deref().map(KnownFiles::key),
            options: loaded.options.clone(),
            files: parts.files.read_so_far()?,
            changed: parts.changed.clone(),
            changes,
            reductions: Reductions::of(&loaded),
        })
    }

    pub fn into_model(self) -> Result<Model> {
        let threads = rayon::current_num_threads();
        with_large_stack(|| {
            let files = KnownFiles::without_disk(self.files, &self.options);
            let mut parts = Parts::new(&self.source, self.path.as_deref().map(Path::new), files, &self.options)?;
            (parts.threads, parts.changed, parts.reductions) = (threads, self.changed, Arc::new(self.reductions));
            Ok(Model { loaded: Loaded::new(parts, &self.options)?, changes: self.changes })
        })
    }
}

impl Model {
    /// The model as it is now, with every file that it has read and every body that it has reduced.
    pub fn pack(&self) -> Result<Vec<u8>> {
        PackedModel::new(self).map(|packed| to_bytes(&packed))
    }

    /// The model of [`Self::pack`]. It never looks at the disk, and gives the same numbers.
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        from_bytes::<PackedModel>(bytes, "model")?.into_model()
    }
}
