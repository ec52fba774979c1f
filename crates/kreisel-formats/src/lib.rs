//! Other programs' files, in and out, on one shared text reader.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

pub mod columns;
pub mod matrices;
pub mod results;
pub mod text;
pub mod urdf;

use std::ops::Range;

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
