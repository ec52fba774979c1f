//! Linear systems M y'' + (D + G) y' + (K + N) y = h: their modes, stability and response.
//!
//! Nothing here knows where the matrices came from. The theory is that of Hetzler's dissertation
//! on moving continua with friction contacts (Karlsruhe, 2008), chapter 3.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod floquet;
mod free;
mod large;
mod modal_body;
pub mod modes;
mod pencil;
pub mod response;
pub mod stability;
mod state_space;
mod system;
mod variation;
pub mod whirl;

pub use floquet::Monodromy;
pub use free::FreeMotions;
pub use large::{Projection, SparseSystem};
pub use modal_body::{ModalBody, ModalMarker, Quadratic, TENSOR_ENTRIES};
pub use state_space::StateSpace;
pub use system::{Ports, Scales, System};
pub use variation::{Variation, probe_times};

/// Why an analysis has no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// The equations leave the motion of this coordinate open.
    Undetermined(usize),
    /// An iteration did not converge, or the numbers overflowed.
    NotConverged,
    /// An eigenpair kept this residual.
    Inaccurate(f64),
    /// The response at this angular frequency is unbounded.
    Resonance(f64),
    /// The mass matrix changes its rank within a period, or algebraic equations are among the periodic ones.
    VaryingOrder,
    /// A period needs too many steps.
    TooStiff,
}
