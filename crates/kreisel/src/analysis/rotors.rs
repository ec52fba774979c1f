//! The spinning bodies of a plant, as the linear analyses see them, and the words for their waves.

use super::plant::{Label, Plant, Source};
use super::signals::Signals;
use crate::Result;
use crate::read::{Spinning, locate};
use kreisel_multibody::steady::Output;
use kreisel_vibration::modes::Mode;
use kreisel_vibration::stability::Spectrum;
use kreisel_vibration::whirl::{Family, Rotor, Rotors, Wave, Whirl};
use serde_json::{Value, json};

/// Where the spin and the frame's linear velocity stand among what a spinning body shows, and how much that is.
const SPIN: usize = 1;
const VELOCITY: usize = 5;
const SHOWN: usize = 8;
/// Below this share in its kinetic energy, a mode is one of other bodies.
pub(super) const LEAST_SHARE: f64 = 0.05;

impl Plant {
    pub fn spinning(&self) -> &[Spinning] {
        match &self.source {
            Source::Bodies(assembly, _) => &assembly.definition.spinning,
            Source::Matrices(..) => &[],
        }
    }

    /// A Floquet mode has many frequencies, and no one wave.
    fn has_waves(&self) -> bool {
        !self.spinning().is_empty() && self.floquet_period().is_none()
    }

    /// What [`Rotor::motions`] needs.
    pub fn rotor_outputs(&self) -> Vec<(Label, Output, usize)> {
        let of_body = |body: &Spinning| {
            (body.shown + SPIN..body.shown + SHOWN).map(Output::Shown).chain(body.rates.clone().map(Output::Coordinate))
        };
        self.spinning().iter().flat_map(of_body).map(|output| (Label::default(), output, 0)).collect()
    }

    /// Each spinning body with the angle by which it has turned.
    pub fn rotors(&self) -> Result<(Vec<Rotor<'_>>, Vec<f64>)> {
        let Source::Bodies(assembly, operation) = &self.source else { return Ok(Default::default()) };
        let shown = operation
            .shown_at(self.time.unwrap_or(0.0))
            .map_err(|fault| locate(&assembly.definition.locations, &fault))?;
        let rotors = self.spinning().iter().map(|body| {
            let (revolved, own) = (&body.revolution.revolved, &shown[body.shown..]);
            let (fields, velocity) = (&revolved.fields, [0, 1, 2].map(|i| own[VELOCITY + i]));
            let section = (fields.points.as_slice(), &fields.displacements);
            (Rotor::new(&revolved.body, &revolved.waves, section, own[SPIN], velocity), own[0])
        });
        Ok(rotors.unzip())
    }

    /// The roots, with their waves where bodies spin. `accuracy` is that of a monodromy matrix.
    pub fn spectrum(&self, accuracy: f64) -> Result<Spectrum> {
        let mut spectrum = if self.has_waves() {
            let linear = self.linear(&Signals::observing(self.rotor_outputs()))?;
            let rotors = Rotors { rotors: self.rotors()?.0, outputs: &linear.ports.outputs };
            Spectrum::of_rotors(linear.dense()?, &rotors).map_err(|trouble| linear.explain(trouble))?
        } else {
            self.subject(accuracy)?.spectrum()?
        };
        spectrum.point = self.sized_state();
        Ok(spectrum)
    }

    /// The wave of each mode; none at all unless bodies spin. Repeated modes become travelling waves.
    pub fn waves(&self, modes: &mut [Mode]) -> Result<Vec<Option<Wave>>> {
        if !self.has_waves() {
            return Ok(Vec::new());
        }
        let linear = self.linear(&Signals::observing(self.rotor_outputs()))?;
        let (system, rotors) = (linear.dense()?, Rotors { rotors: self.rotors()?.0, outputs: &linear.ports.outputs });
        if modes.iter().any(|mode| mode.right.len() != system.size()) {
            return Ok(Vec::new());
        }
        if rotors.rotors.iter().any(|rotor| rotor.spin != 0.0) {
            rotors.separate(modes, system);
        }
        Ok(rotors.classify(modes).into_iter().map(|own| own.wave.filter(|wave| wave.share > LEAST_SHARE)).collect())
    }
}

pub(super) fn whirl_name(whirl: Whirl) -> &'static str {
    match whirl {
        Whirl::Forward => "forward",
        Whirl::Backward => "backward",
        Whirl::Mixed => "mixed",
        Whirl::None => "none",
    }
}

/// For a table of numbers.
pub(super) fn whirl_sign(whirl: Whirl) -> f64 {
    f64::from(whirl == Whirl::Forward) - f64::from(whirl == Whirl::Backward)
}

fn family_name(family: Family) -> &'static str {
    match family {
        Family::Torsion => "torsion",
        Family::Umbrella => "umbrella",
        Family::Axial => "axial",
    }
}

/// The names of a model's spinning bodies.
#[derive(Clone)]
pub(super) struct Names(pub Vec<String>);

impl Names {
    pub fn of(spinning: &[Spinning]) -> Self {
        Self(spinning.iter().map(|body| body.revolution.name.clone()).collect())
    }

    /// Such as "k = 1 forward", after the body's name if there are several.
    pub fn describe(&self, wave: Option<Wave>) -> String {
        let Some(wave) = wave else { return String::new() };
        let kind = match (wave.family, wave.whirl) {
            (Some(family), _) => family_name(family),
            (None, Whirl::None) => "",
            (None, _) if wave.is_reflected => "forward (reflected)",
            (None, whirl) => whirl_name(whirl),
        };
        let body = if self.0.len() > 1 { self.0[wave.rotor].as_str() } else { "" };
        format!("{body} k = {} {kind}", wave.number).trim().to_owned()
    }

    /// Adds the keys that name a wave.
    pub fn label(&self, json: &mut Value, wave: Option<Wave>) {
        json["body"] = json!(wave.map(|wave| &self.0[wave.rotor]));
        json["k"] = json!(wave.map(|wave| wave.number));
        json["family"] = json!(wave.and_then(|wave| wave.family).map(family_name));
        json["whirl"] = json!(whirl_name(wave.map_or(Whirl::None, |wave| wave.whirl)));
    }
}
