//! The Jacobian of an implicit step, and the factors of μ − ∂f/∂y for its real and its complex μ.

use super::ported::Ported;
use super::shifted::Shifted;
use super::{Point, Statistics, System};
use faer::c64;

/// What is kept of a Jacobian with ports may take one in so many evaluations.
const THRIFT: u64 = 30;

pub(super) enum Matrices {
    Dense {
        jacobian: Vec<f64>,
        real: Box<Shifted<f64>>,
        complex: Box<Shifted<c64>>,
    },
    /// With the count of evaluations from which on the kept part may be renewed.
    Ported(Box<Ported>, u64),
}

impl Matrices {
    pub fn new(n: usize, system: &dyn System) -> Self {
        match system.ports() {
            Some(ports) => Self::Ported(Box::new(Ported::new(n, ports, &system.chains())), 0),
            None => Self::Dense {
                jacobian: vec![0.0; n * n],
                real: Box::new(Shifted::new(n, system.chains())),
                complex: Box::new(Shifted::new(n, system.chains())),
            },
        }
    }

    pub fn renew(&mut self, system: &mut dyn System, at: &Point, statistics: &mut Statistics) {
        statistics.jacobians += 1;
        match self {
            Self::Dense { jacobian, .. } => {
                system.jacobian(at.t, &at.y, jacobian);
                // An infinite slope, as of √x at 0, must not stop the iteration, which needs only an estimate.
                jacobian.iter_mut().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
            }
            Self::Ported(ported, due) => {
                if statistics.evaluations >= *due {
                    ported.hold(system, at.t, &at.y);
                    *due = statistics.evaluations + THRIFT * at.y.len() as u64;
                }
                ported.renew(system, at.t, &at.y);
            }
        }
    }

    pub fn factor(&mut self, real_shift: f64, complex_shift: c64) {
        match self {
            Self::Dense { jacobian, real, complex } => {
                real.factor(real_shift, jacobian);
                complex.factor(complex_shift, jacobian);
            }
            Self::Ported(ported, _) => ported.factor(real_shift, complex_shift),
        }
    }

    pub fn solve(&mut self, x: &mut [f64], z: Option<&mut [c64]>) {
        match self {
            Self::Dense { real, complex, .. } => {
                real.solve(x);
                z.into_iter().for_each(|z| complex.solve(z));
            }
            Self::Ported(ported, _) => ported.solve(x, z),
        }
    }
}
