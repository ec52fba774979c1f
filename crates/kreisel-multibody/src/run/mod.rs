//! From equations to numbers: the initial state, evaluation, and integration in time.

mod assembly;
mod diagnosis;
mod equations;
mod floors;
mod friction;
mod instance;
mod manifold;
mod mass;
mod modal;
mod motion;
mod observe;
mod pending;
mod ports;
mod simulate;
mod stepper;
mod switching;

pub use assembly::Start;
pub use equations::Backend;
pub use instance::Instance;
pub(crate) use manifold::displace;
pub use motion::Motion;
pub use observe::{Indeterminate, Reactions};
pub use pending::Sink;
pub use simulate::{Run, Settings, simulate};
pub use stepper::Stepper;
