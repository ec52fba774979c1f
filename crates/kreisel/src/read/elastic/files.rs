//! The files of an elastic body: decks, meshes, matrices and reduced bodies.

use super::nodes::Draft;
use crate::elastic::{Case, FrequencyStep, lacks_units};
use crate::error::Source;
use crate::file::document::Item;
use crate::file::elastic_keys::{self as keys, UNIT_SYSTEMS};
use crate::read::Reader;
use crate::read::formula::Scope;
use crate::{Error, Result};
use kreisel_fem::{Property, Structure, scale_supports};
use kreisel_formats::deck::{self, Deck, Procedure};
use kreisel_formats::gmsh::{self, Revolvable};
use kreisel_formats::{Flaw, Located, fe_matrices, reduced, sid, text};
use kreisel_vibration::ModalBody;
use sha2::Digest;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_BYTES: u64 = 2 << 30;
/// For each of [`UNIT_SYSTEMS`], its units of length and mass.
const SCALES: [(f64, f64); 2] = [(1.0, 1.0), (1e-3, 1e3)];

fn located(item: &Item, located: &Located) -> Error {
    Source::new(located.path.display().to_string(), &*located.text).flaw(&item.path, located.flaw.clone())
}

fn decode(item: &Item, bytes: &[u8]) -> Result<String> {
    let wrong =
        || item.error(format!("this file holds no text: {}", text::why_no_text(bytes))).help("name the input file");
    text::decode(bytes).ok_or_else(wrong)
}

fn is_gmsh(file: &Item) -> Result<bool> {
    Ok(Path::new(file.text()?).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("msh")))
}

/// The files' units of length and mass.
fn scales(part: &Item) -> Result<(f64, f64)> {
    Ok(SCALES[part.get("units").map_or(Ok(0), |units| units.choice(UNIT_SYSTEMS))?])
}

/// A Gmsh mesh has its materials from the model file, in SI units already.
fn scale_geometry(structure: &mut Structure, length: f64) {
    structure.points.iter_mut().for_each(|point| *point = *point * length);
    for property in &mut structure.properties {
        if let Property::Continuum(continuum) = property {
            continuum.thickness *= length;
        }
    }
}

impl Reader<'_> {
    fn bytes(&mut self, scope: Scope, item: &Item) -> Result<(PathBuf, Arc<[u8]>)> {
        let path = self.parts.file(scope.part, item)?;
        let bytes = self.parts.files.bytes(&path, MAX_BYTES).map_err(|error| {
            item.error(format!("cannot read `{}`: {error}", path.display())).help("check the path and the file")
        })?;
        self.data_hash.update(&bytes);
        Ok((path, bytes))
    }

    pub(super) fn read_mesh_files(&mut self, scope: Scope, part: &Item, draft: &mut Draft) -> Result<()> {
        let Some(file) = part.get("mesh") else {
            draft.is_in_si = true;
            if let Some(matrices) = part.get("matrices") {
                return Err(matrices
                    .key_error("the matrices have no nodes")
                    .help("name a deck with their nodes under `mesh`"));
            }
            return part.forbid(&["units", "materials"], "without a `mesh`");
        };
        draft.is_in_si = part.get("units").is_some();
        if is_gmsh(file)? {
            part.forbid(&["matrices"], "on a Gmsh mesh")?;
            draft.structure = self.read_gmsh(scope, part, gmsh::read)?;
            scale_geometry(&mut draft.structure, scales(part)?.0);
            return Ok(());
        }
        part.forbid(&["materials"], "on a deck, which has its own")?;
        if ["beams", "blocks"].iter().all(|key| part.get(key).is_none()) {
            part.forbid(&["material"], "on a deck, which has its own")?;
        }
        let ((length, mass), (path, bytes)) = (scales(part)?, self.bytes(scope, file)?);
        self.read_deck(scope, (part, file), (&path, &decode(file, &bytes)?), draft)?;
        draft.structure.scale(length, mass);
        for case in &mut draft.cases {
            case.loads.scale(length, mass);
            scale_supports(&mut case.supports, length);
        }
        Ok(())
    }

    /// The `mesh` of a body of revolution, in SI units.
    pub(in crate::read) fn read_revolvable(&mut self, scope: Scope, part: &Item) -> Result<Revolvable> {
        if !is_gmsh(part.require("mesh")?)? {
            let mut draft = Draft::default();
            part.get("units").ok_or_else(|| lacks_units(&part.header()))?;
            self.read_mesh_files(scope, part, &mut draft)?;
            let steps = draft.cases.iter().map(|case| &case.supports);
            if steps
                .chain(draft.frequency_step.iter().map(|step| &step.supports))
                .any(|own| *own != draft.structure.supports)
            {
                let doubt = part
                    .require("mesh")?
                    .error("a step of the deck changes the boundary conditions, which is left out");
                self.warnings.push(doubt.help("move them before the first step, or give `supports`").to_string());
            }
            return Ok(Revolvable::Solid(draft.structure));
        }
        let (mut mesh, (length, _)) = (self.read_gmsh(scope, part, gmsh::read_revolvable)?, scales(part)?);
        match &mut mesh {
            Revolvable::Section { points, .. } => points.as_flattened_mut().iter_mut().for_each(|x| *x *= length),
            Revolvable::Solid(structure) => scale_geometry(structure, length),
        }
        Ok(mesh)
    }

    /// What `read` makes of the file, with the material of each physical group.
    fn read_gmsh<T>(
        &mut self,
        scope: Scope,
        part: &Item,
        read: impl FnOnce(&[u8], gmsh::MaterialOf) -> std::result::Result<(T, Vec<Flaw>), Flaw>,
    ) -> Result<T> {
        let file = part.require("mesh")?;
        let (path, bytes) = self.bytes(scope, file)?;
        part.get("units").ok_or_else(|| lacks_units(&part.header()))?;
        let source = || Source::new(path.display().to_string(), text::decode(&bytes).unwrap_or_default());
        let default = part.get("material").map(|name| self.material(scope, name)).transpose()?;
        let (mut groups, mut known) = (Vec::new(), Vec::new());
        for (group, name) in part.entries("materials")? {
            groups.push((group, name, self.material(scope, name)?, false));
        }
        let mut material_of = |own: &[String]| {
            known.extend_from_slice(own);
            let found = groups.iter_mut().find(|group| own.iter().any(|name| name.eq_ignore_ascii_case(group.0)));
            found.map(|group| (group.3 = true, group.2).1).or(default)
        };
        let (mesh, notes) = read(&bytes, &mut material_of).map_err(|flaw| source().flaw(&file.path, flaw))?;
        if let Some((group, item, ..)) = groups.iter().find(|group| !group.3) {
            return Err(item
                .key_error(format!("no element is in a group `{group}`"))
                .help("name the physical groups in Gmsh, or give one `material`")
                .suggest(group, known.iter().map(String::as_str)));
        }
        self.warnings.extend(notes.into_iter().map(|flaw| source().flaw(&file.path, flaw).to_string()));
        Ok(mesh)
    }

    fn read_deck(
        &mut self,
        scope: Scope,
        (part, file): (&Item, &Item),
        (path, deck): (&Path, &str),
        draft: &mut Draft,
    ) -> Result<()> {
        let mut open = |path: &Path| {
            self.parts
                .files
                .text(path, MAX_BYTES)
                .inspect(|text| self.data_hash.update(text))
                .map_err(|error| error.to_string())
        };
        if let Some(matrices) = part.get("matrices") {
            draft.structure = deck::read_nodes(path, deck, &mut open).map_err(|error| located(file, &error))?;
            matrices.check(&keys::MATRICES)?;
            let mut files = Vec::new();
            for item in ["stiffness", "mass", "map"].iter().filter_map(|key| matrices.get(key)) {
                files.push(self.bytes(scope, item)?);
            }
            let file = |k: usize| fe_matrices::File { path: &files[k].0, bytes: &files[k].1 };
            let given = fe_matrices::read(file(0), file(1), (files.len() > 2).then(|| file(2)), &draft.structure);
            draft.structure.given = Some(Arc::new(given.map_err(|error| located(matrices, &error))?));
            return Ok(());
        }
        let Deck { structure, steps, notes, .. } =
            deck::read(path, deck, &mut open).map_err(|error| located(file, &error))?;
        let note = |note: &Located| {
            let line = 1 + note.text.as_bytes()[..note.flaw.span.start.min(note.text.len())]
                .iter()
                .filter(|byte| **byte == b'\n')
                .count();
            format!("{}:{line}: {}", note.path.display(), note.flaw.message)
        };
        self.warnings.extend(notes.iter().map(note));
        draft.structure = structure;
        let mut base = None;
        for step in steps {
            match step.procedure {
                Procedure::Static if step.is_perturbation && base.is_some() => {
                    self.warnings.push(format!(
                        "the step `{}` is left out: a static perturbation of a loaded state is not supported",
                        step.name
                    ));
                }
                Procedure::Static => {
                    base = if step.is_perturbation { base } else { Some(draft.cases.len()) };
                    draft.cases.push(Case {
                        name: step.name,
                        supports: step.supports,
                        loads: step.loads,
                        is_nonlinear: step.is_nonlinear,
                    });
                }
                Procedure::Frequency { .. } if draft.frequency_step.is_some() => {
                    self.warnings
                        .push(format!("the step `{}` is left out: `modes` takes the first frequency step", step.name));
                }
                Procedure::Frequency { count } => {
                    draft.frequency_step = Some(FrequencyStep {
                        count,
                        supports: step.supports,
                        preload: base.filter(|_| step.is_perturbation),
                    });
                }
            }
        }
        Ok(())
    }

    /// With the markers that the body names, or else all of the file's.
    pub(super) fn read_reduced(&mut self, scope: Scope, file: &Item, body: &Item) -> Result<ModalBody> {
        let (path, bytes) = self.bytes(scope, file)?;
        let mut modal = if bytes.starts_with(b"PK") {
            let wrong = |reason| {
                file.error(format!("cannot use `{}`: {reason}", path.display()))
                    .help("write it again with `kreisel reduce --out`")
            };
            reduced::read(&bytes).map_err(wrong)?.1.body
        } else {
            let source = Source::new(path.display().to_string(), decode(file, &bytes)?);
            let (modal, notes) = sid::read(&source.text).map_err(|flaw| source.flaw(&file.path, flaw))?;
            self.warnings.extend(notes.into_iter().map(|flaw| source.flaw(&file.path, flaw).to_string()));
            modal
        };
        if body.get("markers").is_none() {
            let many = || {
                file.error(format!("the body has more than {} markers", super::MAX_MARKERS))
                    .help("choose some under `markers`")
            };
            return (modal.markers.len() <= super::MAX_MARKERS).then_some(modal).ok_or_else(many);
        }
        let all = std::mem::take(&mut modal.markers);
        for (name, item) in body.entries("markers")? {
            item.check(&keys::INTERFACE)?;
            item.forbid(
                &["at", "coupling", "directions", "stiffness", "rotational_stiffness"],
                "on a body that is already reduced",
            )?;
            let own = item.get("nodes").map_or(Ok(name), Item::text)?;
            let unknown = || {
                item.error(format!("the file has no marker `{own}`"))
                    .suggest(own, all.iter().map(|marker| marker.name.as_str()))
            };
            let marker = all.iter().find(|marker| marker.name == own).ok_or_else(unknown)?;
            modal.markers.push(kreisel_vibration::ModalMarker { name: name.to_owned(), ..marker.clone() });
        }
        Ok(modal)
    }
}
