//! Other programs' files, in and out, on one shared text reader.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

pub mod columns;
pub mod deck;
pub mod fe_matrices;
pub mod gmsh;
pub mod matrices;
mod npy;
pub mod profiles;
pub mod reduced;
pub mod results;
pub mod sid;
pub mod text;
pub mod urdf;
pub mod vtk;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// Of a deck or a mesh.
const MAX_ELEMENTS: usize = 4 * kreisel_fem::MAX_NODES;

/// An error or a warning about a text, with its byte range there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flaw {
    pub span: Range<usize>,
    pub message: String,
    pub remedy: String,
}

impl Flaw {
    fn new(span: Range<usize>, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span, message: message.into(), remedy: remedy.into() }
    }
}

/// A flaw with the file that it is in. The text may be empty where the span is.
#[derive(Clone, PartialEq, Eq)]
pub struct Located {
    pub path: PathBuf,
    pub text: Arc<str>,
    pub flaw: Flaw,
}

impl std::fmt::Debug for Located {
    /// Leaves out the text, which may be very long.
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}: {:?}", self.path.display(), self.flaw)
    }
}
