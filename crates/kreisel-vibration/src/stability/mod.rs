//! Stability over one parameter, and over two.

mod boundary;
mod branches;
mod critical;
mod fit;
mod jumps;
mod map;
mod scan;
mod spinning;

pub use boundary::Boundary;
pub use critical::Critical;
pub use map::{Cell, Map, Probe, Survey};
pub use scan::{Scan, Station};

use crate::modes::{self, Mode};
use crate::whirl::Wave;
use crate::{FreeMotions, Monodromy, System, Trouble};
use kreisel_numerics::dense::{Complex, Matrix, inner, norm};

/// Longer shapes are folded to this length, which keeps their likeness and bounds the memory of a scan.
const SHAPE_LENGTH: usize = 96;

/// What there is at one value of the parameters.
pub enum Subject {
    Constant(System),
    /// A small system with its basis, and how many of its lowest modes are those of a large one.
    Projected(System, Matrix, usize),
    Periodic(Monodromy),
}

/// An eigenvalue or Floquet exponent with imag ≥ 0.
#[derive(Clone, Debug)]
pub struct Root {
    pub value: Complex,
    /// The eigenvalue or the multiplier. Where it is not real, its conjugate is one too.
    pub place: Complex,
    /// A real part up to this size cannot be told from zero.
    pub tolerance: f64,
    /// Whether the real part is only an upper bound.
    pub is_bound: bool,
    /// Of length 1, weighted by the masses.
    shape: Vec<Complex>,
    /// In a machine with rotors: its largest wave, the amplitudes of all, and whether its energy is negative.
    pub wave: Option<Wave>,
    amplitudes: Vec<f64>,
    is_lower: bool,
}

impl Root {
    fn new(mode: &Mode, place: Complex, shape: Vec<Complex>) -> Self {
        Self {
            value: mode.value,
            place,
            tolerance: mode.tolerance,
            is_bound: mode.is_bound,
            shape: folded(shape),
            wave: None,
            amplitudes: Vec::new(),
            is_lower: false,
        }
    }

    pub fn grows(&self) -> bool {
        self.value.re > self.tolerance
    }

    /// The real part, as zero where it cannot be told from that.
    pub fn growth(&self) -> f64 {
        if self.grows() || self.decays() { self.value.re } else { 0.0 }
    }

    fn decays(&self) -> bool {
        self.value.re < -self.tolerance
    }

    fn weight(&self) -> usize {
        1 + usize::from(self.place.im != 0.0)
    }

    /// Of the shapes, from 0 to 1.
    fn likeness(&self, other: &Self) -> f64 {
        if self.shape.len() == other.shape.len() { inner(&self.shape, &other.shape).norm_sqr() } else { 0.0 }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Spectrum {
    pub roots: Vec<Root>,
    /// Whether the signs of the matrices alone rule out growth.
    is_passive: bool,
    /// Whether it has rotors, and neither D nor N. Only roots with energies of opposite sign can then flutter.
    is_conservative: bool,
    /// The state at the point of operation, each value with the size of a large change. It may stay empty.
    pub point: Vec<[f64; 2]>,
    /// Of each rotor, where the roots know their waves.
    pub spins: Vec<f64>,
}

impl Spectrum {
    /// The number of growing eigenvalues, conjugates included.
    fn growing(&self) -> usize {
        self.roots.iter().filter(|root| root.grows()).map(Root::weight).sum()
    }

    /// The number of all eigenvalues but those of free motions.
    fn order(&self) -> usize {
        self.roots.iter().map(Root::weight).sum()
    }
}

impl Subject {
    pub fn spectrum(&self) -> Result<Spectrum, Trouble> {
        let of = |system: &System| modes::modes(system, &FreeMotions::find(system));
        Ok(match self {
            Self::Constant(system) => {
                let weights: Vec<f64> = (0..system.size()).map(|i| system.mass[(i, i)].abs().sqrt()).collect();
                let shape = |mode: &Mode| mode.right.iter().zip(&weights).map(|(x, weight)| x * weight).collect();
                Spectrum {
                    roots: of(system)?.iter().map(|mode| Root::new(mode, mode.value, shape(mode))).collect(),
                    is_passive: system.is_passive(),
                    ..Spectrum::default()
                }
            }
            Self::Projected(system, basis, count) => {
                let shape = |mode: &Mode| {
                    basis.times_complex(&Matrix::from_columns(system.size(), [&mode.right])).entries().to_vec()
                };
                let roots =
                    of(system)?.iter().take(*count).map(|mode| Root::new(mode, mode.value, shape(mode))).collect();
                Spectrum { roots, is_passive: system.is_passive(), ..Spectrum::default() }
            }
            Self::Periodic(monodromy) => {
                let of_multiplier = |multiplier: &Mode| {
                    let mode = monodromy.mode(multiplier);
                    Root::new(&mode, multiplier.value, mode.right.clone())
                };
                Spectrum { roots: monodromy.multipliers()?.iter().map(of_multiplier).collect(), ..Spectrum::default() }
            }
        })
    }
}

/// A count sketch: each entry goes to a random place with a random sign.
fn folded(mut shape: Vec<Complex>) -> Vec<Complex> {
    if shape.len() > SHAPE_LENGTH {
        let (mut short, mut random) = (vec![Complex::ZERO; SHAPE_LENGTH], fastrand::Rng::with_seed(0));
        shape
            .iter()
            .for_each(|&x| short[random.u32(..SHAPE_LENGTH as u32) as usize] += if random.bool() { x } else { -x });
        shape = short;
    }
    let length = norm(&shape).max(f64::MIN_POSITIVE);
    shape.iter().map(|x| x / length).collect()
}
