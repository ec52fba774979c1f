//! Warnings where an elastic body leaves the range of its theory.

use super::worst::{Row, recovered};
use crate::read::Definition;
use kreisel_fem::recovery::Recovery;
use kreisel_numerics::dense::norm;
use kreisel_numerics::largest;
use kreisel_report::figure;

/// Of a body's size, for the root mean square of its deformation against supports, and against a floating frame. A
/// beam's end has then turned by about 0.15 rad.
const LARGE_DEFORMATION: [f64; 2] = [0.05, 0.012];
/// Of its lowest frequency: a spin from which stiffening changes that by some percent.
const FAST_SPIN: f64 = 0.2;

/// A warning if the largest stress is that of only some of a body.
pub(crate) fn unknown_stresses(name: &str, recovery: &Recovery) -> Option<String> {
    let (elements, left_out) = (&recovery.part().structure.elements, recovery.beams_without_outline());
    (left_out > 0 && left_out < elements.iter().filter(|element| element.nodes.len() > 1).count()).then(|| {
        format!("the largest stress of `{name}` leaves out {left_out} beam elements, whose sections are given by their integrals alone")
    })
}

/// Where the bodies leave the range of their theory, in these rows.
pub(crate) fn doubts<'a>(definition: &Definition, rows: impl Iterator<Item = Row<'a>> + Clone) -> Vec<String> {
    let meshes = definition.elastic.iter().map(|body| (&body.name, &body.modal, body.floating > 0));
    let revolutions = definition.spinning.iter().map(|body| &body.revolution);
    // A body that is free only to spin or to slide still bends against its supports.
    let bodies = meshes.chain(revolutions.map(|body| (&body.name, &body.modal, body.revolved.rigid > 2)));
    let mut warnings = Vec::new();
    for ((name, modal, floats), coordinates) in bodies.zip(definition.mechanism.modal_coordinates()) {
        let share =
            largest(rows.clone().map(|row| norm(&row.0[coordinates.clone()]))) / (modal.mass.sqrt() * modal.size);
        if share > LARGE_DEFORMATION[usize::from(floats)] {
            warnings.push(format!(
                "the body `{name}` deforms by {} % of its size in the mean, which is beyond the theory of small deformations; divide it into several bodies",
                figure(100.0 * share, 2)
            ));
        }
    }
    for (body, _, states) in recovered(definition) {
        let [within, across] = [0, 1].map(|k| largest(rows.clone().map(|row| row.1[states.end + k])).sqrt());
        if across > 1e-3 * within && across > 1e-9 * body.modal.mass {
            warnings.push(format!(
                "the body `{}` is loaded in directions in which its nodes do not move; there it is rigid, and its section forces and stresses are incomplete",
                body.name
            ));
        }
    }
    warnings.extend(recovered(definition).filter_map(|(body, recovery, _)| unknown_stresses(&body.name, recovery)));
    for (body, _, states) in recovered(definition).filter(|entry| !entry.0.modal.has_stiffening) {
        // The trace of the field's gradient is 2 ω².
        let spin =
            largest(rows.clone().map(|row| row.1[states.end - 9..states.end].iter().step_by(4).sum::<f64>() / 2.0))
                .sqrt();
        if spin > FAST_SPIN * body.modal.stiffness[0].sqrt() {
            warnings.push(format!(
                "the body `{}` turns at {} rad/s, which is not far below its lowest frequency, and has no geometric stiffening; it is too soft",
                body.name,
                figure(spin, 3)
            ));
        }
    }
    warnings
}
