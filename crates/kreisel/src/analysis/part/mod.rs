//! Analyses of one elastic part on its own: the modes and static cases of its mesh, and its reduction.

mod comparison;
mod modes;
mod reduce;
mod revolution;
mod statics;

use super::Plan;
use crate::elastic::Mesh;
use crate::file::document::Item;
use crate::read::{Formula, Formulas};
use crate::{Error, Model, Result};
use kreisel_fem::Wanted;
use kreisel_fem::reduce::MAX_COORDINATES;
use std::f64::consts::TAU;
use std::sync::Arc;

const DEFAULT_COUNT: usize = 10;

/// An analysis of this kind: `modes`, `static` or `reduce`.
pub(super) fn plan(kind: &str, item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Box<dyn Plan>> {
    let index = choose(item, model)?;
    Ok(match (kind, index.checked_sub(model.loaded.values.meshes.len())) {
        ("modes", None) => Box::new(modes::PartModes::read(item, index, model)?),
        ("static", None) => Box::new(statics::Statics::read(item, index, model)?),
        (_, None) => Box::new(reduce::Reduce::read(item, index, model, formulas)?),
        ("modes", Some(design)) => Box::new(revolution::WaveModes::read(item, design)?),
        ("static", Some(design)) => {
            let body = &model.loaded.values.designs[design].places.body;
            return Err(body
                .error("a body of revolution has no load cases")
                .help("give it a joint and forces, and ask for the `equilibrium`"));
        }
        (_, Some(design)) => Box::new(revolution::WaveReduction::read(item, design, formulas)?),
    })
}

/// Among the meshes and then the bodies of revolution, the one that the key `body` names, or else the only one.
fn choose(analysis: &Item, model: &Model) -> Result<usize> {
    let (meshes, designs) = (&model.loaded.values.meshes, &model.loaded.values.designs);
    let names =
        || meshes.iter().map(|mesh| mesh.name.as_str()).chain(designs.iter().map(|design| design.name.as_str()));
    match (analysis.get("body"), names().count()) {
        (_, 0) => Err(Error::input("this analysis needs an elastic body with a mesh")
            .about(&analysis.path)
            .help("describe one under [bodies.NAME.elastic] or [bodies.NAME.revolution]")),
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

/// The keys `modes` and `cutoff` of a reduction, which replace those of the body.
struct Truncation {
    modes: Option<usize>,
    cutoff: Option<Formula>,
}

impl Truncation {
    fn read(item: &Item, formulas: &mut Formulas) -> Result<Self> {
        if item.get("modes").is_some() {
            item.forbid(&["cutoff"], "beside `modes`")?;
        }
        Ok(Self {
            modes: item.get("modes").map(|count| count.whole(0..=MAX_COORDINATES)).transpose()?,
            cutoff: item.get("cutoff").map(|item| formulas.frequency(item)).transpose()?,
        })
    }

    fn wanted(&self, parameters: &[f64]) -> Result<Option<Wanted>> {
        let cutoff = self.cutoff.as_ref().map(|cutoff| hertz(cutoff, parameters)).transpose()?;
        Ok(self.modes.map(Wanted::Count).or(cutoff.map(|hertz| Wanted::Below((TAU * hertz).powi(2)))))
    }
}

fn hertz(formula: &Formula, parameters: &[f64]) -> Result<f64> {
    let wrong = || formula.item.error("this frequency is not from zero to 1e30 Hz").help("correct it");
    Some(formula.value(parameters)?).filter(|value| (0.0..1e30).contains(value)).ok_or_else(wrong)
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
