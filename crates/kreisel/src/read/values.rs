//! The parameters of a model and all that follows from them alone.

use super::{Checks, NamedTable};
use crate::elastic::Mesh;
use crate::file::document::Item;
use crate::revolution::Design;
use kreisel_symbolic::{Expr, Scalar, Tape};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

pub(crate) struct Parameter {
    pub name: String,
    pub item: Item,
    /// The value from the parameters at these positions; `None` for a symbol without one.
    pub definition: Option<(Tape, Vec<usize>)>,
    /// The definition in the graph that was read.
    pub formula: Expr,
}

pub(crate) struct Values {
    /// Each comes after those that it depends on.
    pub parameters: Vec<Parameter>,
    pub positions: HashMap<String, usize>,
    /// Every other value that depends on parameters alone.
    pub constants: Tape,
    pub checks: Checks,
    pub warnings: Vec<String>,
    pub meshes: Vec<Arc<Mesh>>,
    pub designs: Vec<Arc<Design>>,
    /// The parameters that went into the meshes, by position, with the values that they had.
    pub structural: BTreeMap<usize, f64>,
    /// Of the files of tables and matrices.
    pub data_digest: Vec<u8>,
    pub(super) present: Vec<bool>,
    pub(super) tables: HashMap<String, NamedTable>,
}

/// Each parameter's value: the `replacement` for its position, or else what its definition gives, if that has one.
pub(crate) fn parameter_values<S: Scalar>(
    parameters: &[Parameter],
    replacement: impl Fn(usize) -> Option<S>,
) -> Vec<Option<S>> {
    let mut values: Vec<Option<S>> = Vec::with_capacity(parameters.len());
    for (position, parameter) in parameters.iter().enumerate() {
        let defined = || {
            let (tape, sources) = parameter.definition.as_ref()?;
            Some(tape.evaluate(&[], &sources.iter().map(|&i| values[i]).collect::<Option<Vec<_>>>()?)[0])
        };
        values.push(replacement(position).or_else(defined));
    }
    values
}
