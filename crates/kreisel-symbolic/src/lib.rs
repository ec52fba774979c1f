//! Formulas that compute, differentiate and record themselves.
//!
//! Code written over [`Scalar`] computes with `f64`, gives exact derivatives with [`Dual`], and
//! with [`Expr`] records itself into a [`Graph`]. A record becomes a [`Tape`], which is interpreted
//! over any scalar or compiled to machine code.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

pub mod algebra;
mod compile;
mod derivative;
mod dual;
mod graph;
mod node;
pub mod print;
mod routine;
mod scalar;
mod switches;
pub mod syntax;
mod table;
mod tape;
mod vector;

pub use derivative::{Derivative, gradient};
pub use dual::Dual;
pub use graph::{Expr, Graph, reachable, substitute, variables};
pub use node::Node;
pub use routine::{Routine, Runner};
pub use scalar::{Binary, Scalar, Unary};
pub use switches::{FREE, Switch, Switches};
pub use table::{Interpolation, Outside, Table};
pub use tape::Tape;
pub use vector::{Mat3, Vec3};
