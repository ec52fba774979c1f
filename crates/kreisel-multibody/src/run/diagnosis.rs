//! Finding the part at fault when the equations give no numbers or no step succeeds.

use super::mass;
use crate::{Fault, Kind, Mechanism, Motion};
use kreisel_numerics::ode::Stall;

/// The first part with a formula that gives no finite number, or a line element that has no line.
pub(crate) fn unusable_element(
    mechanism: &Mechanism,
    parameters: &[f64],
    inputs: &[f64],
    with_outputs: bool,
) -> Option<Fault> {
    let (parts, tape) = &mechanism.suspects;
    let values = tape.evaluate(parameters, inputs);
    let mut rest = values.as_slice();
    for (part, count) in &parts[..parts.len() - if with_outputs { 0 } else { mechanism.output_count() }] {
        if rest.split_off(..*count)?.iter().any(|value| !value.is_finite()) {
            let remedy = "look for a division by zero, or a root, power or logarithm of a negative value";
            return Some(Fault::new(part, "a formula of this part gives no finite number", remedy));
        }
    }
    let (parts, tape) = &mechanism.lines;
    let values = tape.evaluate(parameters, inputs);
    let (part, _) = parts.iter().zip(values.chunks(2)).find(|(_, line)| line[0] < 1e-14 && line[1].abs() > 1e-9)?;
    Some(Fault::new(
        part,
        "both ends are at the same point, so the force has no direction",
        "move one end, or use a bushing or a joint force",
    ))
}

impl Motion<'_> {
    pub(super) fn locked(&self, row: usize) -> Fault {
        let remedy = "it has reached a dead centre or the end of its reach, or its constraints conflict; check lengths, axes and prescribed motions";
        Fault::new(&self.instance.mechanism.rows[row].part, "the mechanism locks", remedy)
    }

    /// A warning, if the last step ended where rounding errors decide which way the mechanism takes.
    pub(super) fn at_crossroads(&self, t: f64) -> Option<Fault> {
        let (row, _) = self.manifold.weakest().filter(|_| self.manifold.clearance() < 1e-5)?;
        let message = format!(
            "at t = {t:.6} s the mechanism lingers in a singular position, so the way it takes from there may be arbitrary"
        );
        Some(Fault::new(
            &self.instance.mechanism.rows[row].part,
            message,
            "check the results after this time, or make the loop elastic with a bushing",
        ))
    }

    fn jams(&self, element: usize) -> Fault {
        let friction = &self.instance.mechanism.frictions[element];
        if friction.is_follower {
            let message =
                "friction makes this rigid contact singular, so that no unique pressure exists (Painlevé's paradox)";
            return Fault::new(&friction.part, message, "lower the coefficient, or use a penalty or a layer");
        }
        let message = "the joint jams: its friction raises its own reaction so much that no unique force exists";
        Fault::new(&friction.part, message, "lower the coefficient, or model the contact as elastic")
    }

    pub(super) fn settle_friction(&mut self) -> Result<(), Fault> {
        self.friction.settle(&mut self.equations).map_err(|element| self.jams(element))
    }

    /// For the loaded state, whose derivative is not finite.
    pub(super) fn explain_not_finite(&mut self) -> Fault {
        let instance = self.instance;
        unusable_element(&instance.mechanism, &self.equations.parameters, &self.equations.inputs, false)
            .or_else(|| self.singular_mass(1e-14))
            .unwrap_or_else(|| {
                Fault::new(
                    "",
                    "the accelerations are not finite",
                    "look for values that are far too large or too small",
                )
            })
    }

    fn singular_mass(&mut self, least: f64) -> Option<Fault> {
        let equations = &mut self.equations;
        equations.modal.begin(&mut equations.inputs);
        equations.plain.evaluate(equations.mechanism, &mut equations.inputs);
        mass::check(equations.mechanism, &equations.plain, &equations.inputs, least).err()
    }

    /// The component of `y` that has grown beyond anything a machine does, if any.
    pub(super) fn diverged(&self, y: &[f64]) -> Option<usize> {
        let mechanism = self.instance.mechanism();
        let limit = |i: usize| {
            if mechanism.rates().contains(&i) && mechanism.state[i].kind == Kind::Angle { 1e6 } else { 1e20 }
        };
        (0..mechanism.state.len()).find(|&i| y[i].abs() > 1e6 && y[i].abs() > limit(i))
    }

    pub(super) fn diverges(&self, component: usize, y: &[f64]) -> Fault {
        if let Some((row, _)) = self.manifold.weakest().filter(|_| self.manifold.clearance() < 1e-3) {
            return self.locked(row);
        }
        let Some(variable) = self.instance.mechanism.state.get(component) else {
            return Fault::new(
                "",
                "the run diverges: the power of the forces grows without bound",
                "check the forces and prescribed motions",
            );
        };
        let message = format!(
            "the run diverges: `{}` has reached {:.3e}, and passes the limit on its size or on how fast it may change",
            variable.name, y[component]
        );
        Fault::new(
            &variable.part,
            message,
            "look for a negative stiffness or damping, a wrong sign in a force, or a pole in a formula",
        )
    }

    /// Why no step from (t, y) succeeds.
    pub(super) fn explain(&mut self, stall: Stall, t: f64, y: &[f64]) -> Fault {
        if let Some(element) = self.jammed {
            return self.jams(element);
        }
        let component = match stall {
            Stall::Projection => {
                return self
                    .locked(self.violated_row.or(self.manifold.weakest().map(|weakest| weakest.0)).unwrap_or(0));
            }
            Stall::NotFinite(component) | Stall::TooFast(component) => component,
        };

        // Look a little ahead, where the failed steps went.
        let instance = self.instance;
        self.equations.load(t, y);
        self.equations.inputs[instance.mechanism.inputs.modes.clone()].fill(kreisel_symbolic::FREE);
        let rates = self.equations.evaluate()[..y.len()].to_vec();
        for ahead in [0.0, 1e-12, 1e-9, 1e-6].map(|share| share * t.max(1e-3)) {
            let moved: Vec<f64> =
                y.iter().zip(&rates).map(|(y, rate)| if rate.is_finite() { y + ahead * rate } else { *y }).collect();
            self.equations.load(t + ahead, &moved);
            if let Some(fault) =
                unusable_element(&instance.mechanism, &self.equations.parameters, &self.equations.inputs, false)
            {
                return fault;
            }
        }
        self.equations.load(t, y);
        self.singular_mass(1e-9).unwrap_or_else(|| self.diverges(component, y))
    }
}
