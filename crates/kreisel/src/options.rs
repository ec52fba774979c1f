//! What is given beside a model's file.

use std::sync::Arc;

/// What can be changed as a model is loaded. The command line's flags have the same names.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Parameters, each with a number, a quantity or a formula.
    pub set: Vec<(String, String)>,
    /// Initial values to hold, likewise.
    pub initial: Vec<(String, String)>,
    /// Gives a URDF's root link a free joint `base`, where it would be fixed to the ground.
    pub floating_base: bool,
    /// Makes a URDF's joint limits act, as elastic stops.
    pub joint_limits: bool,
    /// Makes a URDF's joint friction act.
    pub joint_friction: bool,
    /// The units of a deck that is loaded alone: `m-kg-s` or `mm-t-s`.
    pub units: Option<String>,
    /// Files that are held in memory, each with the path under which it takes the place of one on the disk.
    pub files: Vec<(String, Arc<[u8]>)>,
}

impl Options {
    pub(crate) fn has_urdf_flags(&self) -> bool {
        self.floating_base || self.joint_limits || self.joint_friction
    }
}
