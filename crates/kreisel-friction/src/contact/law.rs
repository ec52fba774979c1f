//! The traction at one point of a contact, over any scalar.
//!
//! With the pressure p, the direction e of the sliding and the slopes s of the surface, the second body takes
//! −μ p e − p s in the plane and p − μ p e · s along its normal.

use kreisel_symbolic::{Dual, Scalar, Tape};

/// In m/s. The direction of the sliding is v / √(v² + this²), which lets a point all but stick.
const CREEP: f64 = 1e-6;
/// Slower than this, a point does not count as sliding.
pub(super) const SLIDING: f64 = 100.0 * CREEP;
/// In m and Pa. A contact that just touches counts as closed, whichever way it is rounded.
const TOUCHING: [f64; 2] = [1e-14, 1e-3];

/// What the traction depends on: the gap and its rate, the sliding velocity, the slopes, and a given pressure.
pub(super) const LOCALS: usize = 7;

/// How the pressure comes about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Normal {
    /// By the law, at each point.
    Layer,
    /// By the law, from the mean gap of each cell.
    Penalty,
    /// Whatever keeps the mean gap of each cell closed.
    Multipliers,
}

/// Tapes without parameters. Their first two inputs are named below, and the contact's further inputs follow.
pub struct Laws {
    /// Of the compression and its rate.
    pub pressure: Tape,
    /// Of the sliding speed and the pressure.
    pub coefficient: Tape,
}

/// The changes that a linearisation leaves out.
#[derive(Clone, Copy)]
pub(super) struct Omitted {
    pressure: bool,
    direction: bool,
    /// The direction, but only where nothing slides.
    direction_at_rest: bool,
    coefficient: bool,
    tilt: bool,
}

impl Omitted {
    /// Each is 0 or 1, and the direction may be ½.
    pub fn new(flags: &[f64]) -> Self {
        Self {
            pressure: flags[0] > 0.0,
            direction: flags[1] > 0.5,
            direction_at_rest: flags[1] > 0.0,
            coefficient: flags[2] > 0.0,
            tilt: flags[3] > 0.0,
        }
    }
}

pub(super) trait Valued: Scalar {
    fn value(self) -> f64;

    /// As a constant, if it is to be held.
    fn held(self, is_held: bool) -> Self {
        if is_held { Self::number(self.value()) } else { self }
    }
}

impl Valued for f64 {
    fn value(self) -> f64 {
        self
    }
}

impl<const N: usize> Valued for Dual<N> {
    fn value(self) -> f64 {
        self.value
    }
}

pub(super) struct Traction<S> {
    /// On the second body: along the normal, x and y.
    pub force: [S; 3],
    pub pressure: S,
    pub is_closed: bool,
    /// Whether friction acts without a direction.
    pub is_stuck: bool,
}

/// The laws with the memory to run them.
pub(super) struct Local<S> {
    registers: [Vec<S>; 2],
    /// Those of the tapes.
    pub inputs: Vec<S>,
}

impl<S: Valued> Local<S> {
    pub fn new(laws: &Laws, further: usize) -> Self {
        Self {
            registers: [&laws.pressure, &laws.coefficient].map(|tape| tape.prepare(&[])),
            inputs: vec![S::ZERO; 2 + further],
        }
    }

    #[inline]
    fn run(&mut self, which: usize, tape: &Tape, arguments: [S; 2]) -> S {
        let mut result = [S::ZERO];
        self.inputs[..2].copy_from_slice(&arguments);
        tape.run(&mut self.registers[which], &self.inputs, &mut result);
        result[0]
    }

    /// `nominal` is the direction of the sliding for a positive speed of transport, or zero.
    #[inline]
    pub fn traction(
        &mut self,
        (laws, normal): (&Laws, Normal),
        locals: [S; LOCALS],
        nominal: [f64; 2],
        omitted: Omitted,
    ) -> Traction<S> {
        let [gap, gap_rate, vx, vy, sx, sy, mut pressure] = locals;
        let open = Traction { force: [S::ZERO; 3], pressure: S::ZERO, is_closed: false, is_stuck: false };
        if normal != Normal::Multipliers {
            if gap.value() > TOUCHING[0] {
                return open;
            }
            pressure = self.run(0, &laws.pressure, [S::number(gap.value().max(0.0)) - gap, -gap_rate]);
            if pressure.value() < -TOUCHING[1] {
                return open;
            }
        }
        let speed = (vx * vx + vy * vy + S::number(CREEP * CREEP)).sqrt();
        let is_at_rest = speed.value() < SLIDING;
        let has_nominal = is_at_rest && omitted.direction_at_rest && nominal != [0.0; 2];
        let direction =
            if has_nominal { nominal.map(S::number) } else { [vx, vy].map(|v| (v / speed).held(omitted.direction)) };
        let coefficient = self.run(1, &laws.coefficient, [speed, pressure]).held(omitted.coefficient);
        let friction = direction.map(|e| -e * coefficient * pressure.held(omitted.pressure));
        let [sx, sy] = [sx, sy].map(|slope| slope.held(omitted.tilt));
        let pushing = if normal == Normal::Multipliers { S::ZERO } else { pressure };
        Traction {
            force: [
                pushing + sx * friction[0] + sy * friction[1],
                friction[0] - pressure * sx,
                friction[1] - pressure * sy,
            ],
            pressure,
            is_closed: true,
            is_stuck: is_at_rest && !has_nominal && coefficient.value() != 0.0,
        }
    }
}
