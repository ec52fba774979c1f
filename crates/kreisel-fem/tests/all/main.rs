//! The tests of finite elements and their reduction, in one binary.

mod benchmarks;
mod elements;
mod recovery;
mod side_beam;
mod samples;
mod reduction;
mod solving;
