//! Faults that shafts and cross-sections share.

use crate::Fault;
use kreisel_fem::Material;

/// Says where a fault lies.
pub(crate) fn within(place: &str, fault: Fault) -> Fault {
    Fault { message: format!("in {place}, {}", fault.message), ..fault }
}

pub(crate) fn check_material(material: Material) -> Result<(), Fault> {
    match material.check()?.poissons_ratio {
        ratio if ratio >= 0.5 => Err(Fault::new(format!("Poisson's ratio is {ratio}"), "give one below 0.5")),
        _ => Ok(()),
    }
}

pub(crate) fn too_large(unknowns: usize, needed: u64, allowed: u64) -> Fault {
    let [needed, allowed] = [needed, allowed].map(|bytes| bytes as f64 / 1e6);
    Fault::new(
        format!(
            "the body's {unknowns} unknowns need at least {needed:.1} MB of memory, but {allowed:.1} MB are available"
        ),
        "use larger elements or fewer modes, or allow more memory",
    )
}
