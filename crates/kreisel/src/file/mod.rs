//! A model file as a tree of values, each with its place; which keys it may have; and units.

pub(crate) mod analysis_keys;
pub(crate) mod document;
pub(crate) mod elastic_keys;
pub(crate) mod keys;
pub(crate) mod rail_keys;
pub(crate) mod revolution_keys;
pub(crate) mod save;
pub(crate) mod schema;
pub(crate) mod sliding_keys;
pub(crate) mod spinning_keys;
pub(crate) mod units;
pub(crate) mod urdf;
