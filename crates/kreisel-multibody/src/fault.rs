//! What is wrong with a machine or its motion.

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The part at fault as its describer labelled it, such as `joints.knee`.
    pub part: Option<String>,
    pub message: String,
    pub remedy: String,
}

impl Fault {
    pub fn new(part: &str, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { part: (!part.is_empty()).then(|| part.to_owned()), message: message.into(), remedy: remedy.into() }
    }
}
