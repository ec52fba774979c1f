//! Analyses of a body of revolution on its own.

mod modes;
mod reduce;

pub(super) use modes::WaveModes;
pub(super) use reduce::WaveReduction;

use crate::revolution::Design;
use crate::revolution::facts::Facts;
use crate::{Model, Result};
use kreisel_revolution::{Eigenmode, Family, Recipe};

/// The body for the present values of the parameters, by another recipe or its own, with all warnings.
fn reduced(model: &Model, index: usize, recipe: impl Fn(&Design) -> Option<Recipe>) -> Result<(Facts, Vec<String>)> {
    let model = model.restructured()?;
    let (design, mut warnings) = (model.loaded.values.designs[index].clone(), model.evaluate()?.warnings);
    let revolution = recipe(&design).map_or_else(|| design.own(), |recipe| design.reduce(&recipe))?;
    revolution.add_warnings(&mut warnings);
    Ok((Facts { design, revolution }, warnings))
}

fn family(mode: &Eigenmode) -> &'static str {
    match (mode.family, mode.wave) {
        (Family::Torsion, _) => "torsion",
        (Family::Umbrella, _) => "umbrella",
        (Family::Wave, 1) => "bending",
        (Family::Wave, _) => "wave",
    }
}

/// Each mode, and after each of a pair its partner.
fn members(modes: &[Eigenmode]) -> impl Iterator<Item = (&Eigenmode, bool)> {
    modes
        .iter()
        .flat_map(|mode| [(mode, false), (mode, true)])
        .filter(|(mode, is_partner)| mode.wave > 0 || !is_partner)
}
