//! A spinning body's deformation as its carrier sees it, and its picture in the machine's animations.

use super::swept::{Detail, Swept};
use super::waves::turned;
use crate::elastic::picture::{self, Stressed};
use crate::read::{Definition, Spinning};
use kreisel_multibody::Pose;
use kreisel_report::Skin;

impl Spinning {
    /// χ, from the model's outputs with the hidden ones.
    pub fn angle(&self, definition: &Definition, outputs: &[f64]) -> f64 {
        outputs[self.shown - 2 * definition.mechanism.prescribed().len()]
    }

    /// The modal coordinates in the frame that does not spin.
    pub fn on_carrier(&self, state: &[f64], angle: f64) -> Vec<f64> {
        let turn = if self.is_body_fixed { angle } else { 0.0 };
        turned(&self.revolution.revolved.waves, &state[self.coordinates.clone()], turn)
    }

    /// The material's frame against the carrier.
    pub fn spun(&self, angle: f64) -> Pose<f64> {
        self.revolution.turned_axes(angle) * self.revolution.axes.inverse()
    }

    /// On a `body` that has the pose [`Self::spun`], for each state with its angle.
    pub fn skin<'a>(&self, body: usize, frames: impl Iterator<Item = (&'a [f64], f64)>) -> Skin {
        let (swept, waves) = (Swept::new(&self.revolution, Detail::Coarse), &self.revolution.revolved.waves);
        let weights: Vec<_> =
            frames.map(|(state, angle)| turned(waves, &self.on_carrier(state, angle), -angle)).collect();
        let shape = |j: usize| swept.deformation(&(0..waves.len()).map(|i| f64::from(i == j)).collect::<Vec<_>>());
        picture::skin(&swept, body, &shape, &weights, None)
    }
}
