//! What happens at an event: switches change their pieces, friction sticks or slips, and a kink in a
//! prescribed motion gives the rest of the machine an impulse.

use crate::dynamics::Link;
use crate::{Fault, Motion};
use kreisel_numerics::{add_scaled, largest};
use kreisel_symbolic::FREE;

/// This many events in a row without progress are chatter.
const CHATTER: u32 = 30;

/// What is remembered from event to event.
pub(super) struct Switching {
    /// Switches that chattered, and are left to the error control.
    released: Vec<bool>,
    has_warned: Vec<bool>,
    modes_before: Vec<f64>,
    data_before: Vec<f64>,
    constraints_before: Vec<f64>,
    impulse: Vec<f64>,
    last_time: f64,
    without_progress: u32,
    pub warnings: Vec<Fault>,
}

impl Switching {
    pub fn new(motion: &Motion) -> Self {
        let mechanism = motion.instance.mechanism();
        let count = mechanism.switches.len();
        Self {
            released: vec![false; count],
            has_warned: vec![false; count],
            modes_before: vec![FREE; count],
            data_before: vec![0.0; if count > 0 { mechanism.forward().elements.output_count() } else { 0 }],
            constraints_before: vec![0.0; 2 * mechanism.rows.len()],
            impulse: vec![0.0; mechanism.inputs.unknowns.len()],
            last_time: f64::NEG_INFINITY,
            without_progress: 0,
            warnings: Vec::new(),
        }
    }

    /// The first switch that has chattered.
    pub fn chattering(&self) -> Option<usize> {
        self.released.iter().position(|&is_released| is_released)
    }

    /// Brings the modes, and where needed `y`, in line with the state at an event or at the start.
    pub fn handle(&mut self, motion: &mut Motion, t: f64, y: &mut [f64], duration: f64) -> Result<(), Fault> {
        let mechanism = motion.instance.mechanism();
        self.without_progress = if t - self.last_time < 1e-10 * duration { self.without_progress + 1 } else { 0 };
        self.last_time = t;
        motion.equations.load(t, y);
        motion.manifold.tidy(&mut motion.equations.inputs);
        if !mechanism.switches.is_empty() {
            y[y.len() - 1] += self.change_pieces(motion)?;
        }
        if self.without_progress > 20 * CHATTER {
            let part = mechanism.frictions.first().map_or("", |friction| &friction.part);
            return Err(Fault::new(
                part,
                "friction changes between sticking and sliding without end",
                "lower its coefficient or its static factor",
            ));
        }
        if motion.friction.len() > 0 {
            motion.settle_friction()?;
        }
        y[..mechanism.state.len()].copy_from_slice(&motion.equations.inputs[mechanism.inputs.state.clone()]);
        Ok(())
    }

    /// Returns the work of the impulse, if there is one.
    fn change_pieces(&mut self, motion: &mut Motion) -> Result<f64, Fault> {
        let mechanism = motion.instance.mechanism();
        let modes = mechanism.inputs.modes.clone();
        self.modes_before.copy_from_slice(&motion.equations.inputs[modes.clone()]);
        motion.equations.modal.begin_event(&mut motion.equations.inputs);
        motion.equations.plain.load(mechanism, &motion.equations.inputs);
        self.data_before.copy_from_slice(&motion.equations.plain.data);
        self.constraints_before
            .iter_mut()
            .zip(motion.manifold.runner.run(&motion.equations.inputs))
            .for_each(|(kept, value)| *kept = *value);
        let energy_before = motion.energies().iter().sum::<f64>();

        self.choose_pieces(motion);
        if self.without_progress >= CHATTER {
            for (i, mode) in motion.equations.inputs[modes]
                .iter_mut()
                .enumerate()
                .filter(|(i, mode)| **mode != self.modes_before[*i])
            {
                (self.released[i], *mode) = (true, FREE);
            }
        }
        if !self.apply_impulse(motion)? {
            return Ok(0.0);
        }
        self.choose_pieces(motion);
        Ok(motion.energies().iter().sum::<f64>() - energy_before)
    }

    fn choose_pieces(&mut self, motion: &mut Motion) {
        let mechanism = motion.instance.mechanism();
        motion.equations.inputs[mechanism.inputs.modes.clone()].fill(FREE);
        motion.equations.evaluate();
        for (i, (switch, part)) in mechanism.switches.iter().enumerate().filter(|(i, _)| !self.released[*i]) {
            let argument = motion.equations.results()[mechanism.results.switch_arguments.start + i];
            let piece = switch.piece(argument);
            motion.equations.inputs[mechanism.inputs.modes.start + i] = piece;
            let Some(table) = switch.table.as_ref().filter(|table| table.warns_outside) else { continue };
            if (piece == 0.0 || piece == table.knots().len() as f64)
                && !std::mem::replace(&mut self.has_warned[i], true)
            {
                let message = format!(
                    "at t = {:.6} s the argument {argument:.6} leaves the table `{}`, whose end value is held",
                    self.last_time, table.name
                );
                self.warnings.push(Fault::new(
                    part,
                    message,
                    "extend the table, or give it `outside = \"hold\"` or `\"linear\"`",
                ));
            }
        }
    }

    /// A jump in a prescribed velocity acts like an acceleration of that size for unit time, with
    /// nothing else moving. Returns whether there was one.
    fn apply_impulse(&mut self, motion: &mut Motion) -> Result<bool, Fault> {
        let mechanism = motion.instance.mechanism();
        let (kernel, inputs, m) = (&mut motion.equations.plain, &mut motion.equations.inputs, mechanism.rows.len());
        let jump =
            |part: &str| Fault::new(part, "the prescribed position jumps", "let it change over a short time instead");
        motion.equations.modal.follow_spins(inputs);
        kernel.load(mechanism, inputs);
        let constraints = motion.manifold.runner.run(inputs);
        if let Some(row) = (0..m).find(|&row| {
            (constraints[row] - self.constraints_before[row]).abs() * motion.manifold.row_scales[row] > 1e-9
        }) {
            return Err(jump(&mechanism.rows[row].part));
        }
        kernel.solve(mechanism, inputs);
        self.impulse.copy_from_slice(&inputs[mechanism.inputs.unknowns.clone()]);

        let mut size = 0.0_f64;
        for (link, part) in mechanism.link_parts.iter().enumerate() {
            let start = link * Link::<f64>::SIZE;
            let (data, before) = (&mut kernel.data[start..], &self.data_before[start..]);
            if largest(Link::<f64>::POSE.map(|i| (data[i] - before[i]) / (1.0 + data[i].abs()))) > 1e-9 {
                return Err(jump(part));
            }
            for i in 0..6 {
                let change = data[Link::<f64>::VELOCITY + i] - before[Link::<f64>::VELOCITY + i];
                data[Link::<f64>::BIAS + i] += change;
                size = size.max(change.abs());
            }
        }
        for (row, start) in mechanism.forward().topology.row_starts().enumerate() {
            let change = constraints[m + row] - self.constraints_before[m + row];
            kernel.data[start] += change;
            size = size.max(change.abs());
        }
        if size > 1e-12 {
            kernel.solve(mechanism, inputs);
            self.impulse
                .iter_mut()
                .zip(&inputs[mechanism.inputs.unknowns.clone()])
                .for_each(|(impulse, with)| *impulse = with - *impulse);
            motion.equations.modal.spread(mechanism, &mut self.impulse);
            add_scaled(&mut inputs[1..][mechanism.rates()], 1.0, &self.impulse);
            motion.equations.modal.follow_spins(inputs);
        }
        Ok(size > 1e-12)
    }
}
