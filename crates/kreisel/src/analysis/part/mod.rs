//! Analyses of one elastic part on its own: the modes and static cases of its mesh, and its reduction.

mod comparison;
mod modes;
mod reduce;
mod statics;

pub(super) use modes::PartModes;
pub(super) use reduce::Reduce;
pub(super) use statics::Statics;

use crate::elastic::Mesh;
use crate::file::document::Item;
use crate::{Error, Model, Result};
use std::sync::Arc;

/// The mesh that the key `body` names, or else the model's only one.
fn choose(analysis: &Item, model: &Model) -> Result<usize> {
    let meshes = &model.loaded.values.meshes;
    let names = || meshes.iter().map(|mesh| mesh.name.as_str());
    match (analysis.get("body"), meshes.len()) {
        (_, 0) => Err(Error::input("this analysis needs an elastic body with a mesh")
            .about(&analysis.path)
            .help("describe one under [bodies.NAME.elastic]")),
        (None, 1) => Ok(0),
        (None, _) => Err(Error::input("the model has several elastic bodies")
            .about(&analysis.path)
            .help(format!("choose one with `body`: {}", names().collect::<Vec<_>>().join(", ")))),
        (Some(item), _) => {
            let name = item.text()?;
            names()
                .position(|own| own == name)
                .ok_or_else(|| item.error(format!("unknown elastic body `{name}`")).suggest(name, names()))
        }
    }
}

fn case(name: &Item, mesh: &Mesh) -> Result<usize> {
    let (text, names) = (name.text()?, || mesh.cases.iter().map(|case| case.name.as_str()));
    names().position(|own| own == text).ok_or_else(|| {
        name.error(format!("unknown load case `{text}`"))
            .help("define it under the body's `loads`")
            .suggest(text, names())
    })
}

/// The mesh for the present values of the parameters, with the model's warnings.
fn present(model: &Model, index: usize) -> Result<(Arc<Mesh>, Vec<String>)> {
    let model = model.restructured()?;
    Ok((model.loaded.values.meshes[index].clone(), model.evaluate()?.warnings))
}
