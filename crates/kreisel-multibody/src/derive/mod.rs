//! From a machine's parts to its equations. Everything here works on formulas, inside `Graph::record`.

mod bearing;
mod builder;
mod constraints;
mod elastic;
mod finish;
mod forces;
mod formulation;
mod joint;
mod layout;
mod link_loads;
mod ports;
mod quantities;
mod reactions;
mod spinning;
mod tree;

pub use builder::Builder;
pub use constraints::Constraint;
pub use elastic::ElasticBody;
pub use forces::{Action, Force, Friction, Law, Stops};
pub use formulation::{ConstraintFormulas, Formulation, Matrix};
pub use joint::{Freedom, Joint};
pub use ports::Gap;
pub use quantities::Measure;
pub use spinning::{Coordinates, RingMarker, Spin, at_angle, by_angle};
pub use tree::{Body, Mass, Place};
