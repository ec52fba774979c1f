//! How to simulate.

use crate::{Backend, Error, Result};

/// The integrator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Explicit at first, and implicit wherever that is cheaper.
    #[default]
    Automatic,
    /// Dormand and Prince's method of order 8.
    Explicit,
    /// Radau IIA of order 5 with exact Jacobians, for stiff models.
    Implicit,
}

impl Method {
    /// In the order of their names in `METHODS`.
    pub(crate) const ALL: [Self; 3] = [Self::Automatic, Self::Explicit, Self::Implicit];
}

/// The settings of a simulation, which starts at t = 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The end time.
    pub until: f64,
    /// The error allowed in one step, relative to the size of the motion: from 1e-13 to 1e-2.
    pub tolerance: f64,
    /// The integrator.
    pub method: Method,
    /// How the equations are evaluated.
    pub backend: Backend,
    /// The time between rows of results; 2000 rows where `None`. It does not change the steps.
    pub interval: Option<f64>,
    /// The longest step. Where `None` and the model has forces or prescribed motion, a 200th of the run.
    pub max_step: Option<f64>,
}

impl Settings {
    /// The defaults, with this end time.
    pub fn until(until: f64) -> Self {
        Self {
            until,
            tolerance: 1e-8,
            method: Method::Automatic,
            backend: Backend::Automatic,
            interval: None,
            max_step: None,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let refuse = |name: &str, value: f64, range: &str| {
            Err(Error::input(format!("`{name}` is {value:e}")).help(format!("give a value {range}")))
        };
        if !(self.until == 0.0 || (1e-100..=1e100).contains(&self.until)) {
            return refuse("until", self.until, "that is a time from zero on");
        }
        if !(1e-13..=1e-2).contains(&self.tolerance) {
            return refuse("tolerance", self.tolerance, "from 1e-13 to 1e-2");
        }
        for (name, value) in [("interval", self.interval), ("max_step", self.max_step)] {
            if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 1e-9 * self.until)) {
                return refuse(name, value, "above zero and above a billionth of the run");
            }
        }
        Ok(())
    }
}
