//! The tests of finite elements and their reduction, in one binary.

mod benchmarks;
mod elements;
mod recovery;
mod reduction;
mod samples;
mod side_beam;
mod solving;
