//! The rest or steady motion nearest the initial state.
//!
//! A given rate is kept if the forces do not change along it; any other is a disturbance. The coordinates
//! are then solved for with as little freedom as serves: first as rolling allows, then with slip, then
//! with the rates that nobody gave.

use super::balance::Grip;
use super::newton::{Attempt, Unknowns};
use super::point::{Machine, Point};
use crate::mechanism::Integral;
use crate::{Fault, Kind, Start};
use kreisel_numerics::dense::Factors;
use std::f64::consts::TAU;

/// A drift below this share of the fastest rate is none.
const STEADY: f64 = 1e-10;
/// So many of the largest given rates get a second look.
const SECOND_LOOKS: usize = 6;

pub(super) struct Search<'m, 'a> {
    machine: &'m mut Machine<'a>,
    initial: Point,
    /// All by rate.
    has_held_coordinate: Vec<bool>,
    is_held: Vec<bool>,
    is_guessed: Vec<bool>,
    /// The given rates that are held, from the fastest down.
    pub kept: Vec<usize>,
    /// Those of them that a small force resists periodically, as unbalance does a rotor's spin.
    pub running_round: Vec<usize>,
    pub follows_time: bool,
}

impl<'m, 'a> Search<'m, 'a> {
    pub fn new(machine: &'m mut Machine<'a>, start: &[Start]) -> Self {
        let (mechanism, is_held) = (machine.mechanism, |start: &Start| matches!(start, Start::Held(_)));
        let mut has_held_coordinate = vec![false; machine.sizes.len()];
        for integral in &mechanism.integrals {
            match *integral {
                Integral::Plain { position, rate } => has_held_coordinate[rate] = is_held(&start[position]),
                Integral::Quaternion { position, rate } => {
                    has_held_coordinate[rate..rate + 3].fill(is_held(&start[position]))
                }
            }
        }
        Self {
            initial: Point::initial(machine.instance),
            has_held_coordinate,
            is_held: start[mechanism.rates()].iter().map(is_held).collect(),
            is_guessed: start[mechanism.rates()].iter().map(|start| matches!(start, Start::Guess(_))).collect(),
            kept: Vec::new(),
            running_round: Vec::new(),
            follows_time: mechanism.holds_time(),
            machine,
        }
    }

    pub fn machine(&mut self) -> &mut Machine<'a> {
        self.machine
    }

    fn marked(&self, rates: &[usize]) -> Vec<bool> {
        (0..self.is_held.len()).map(|rate| rates.contains(&rate)).collect()
    }

    /// The coordinates that the user has spoken of stay independent if they can.
    pub fn weights(&self, kept: &[usize]) -> Vec<f64> {
        let weight = |rate: usize| match kept.iter().position(|&own| own == rate) {
            Some(rank) => 0.002 * (1.0 + rank as f64).min(5.0),
            None if self.is_held[rate] || self.has_held_coordinate[rate] => 0.1,
            None => 1.0,
        };
        (0..self.is_held.len()).map(weight).collect()
    }

    /// The initial coordinates, with the `kept` and the guessed rates alone.
    fn start(&mut self, kept: &[usize]) -> Result<Attempt, Fault> {
        let (mechanism, mut point, weights) = (self.machine.mechanism, self.initial.clone(), self.weights(kept));
        let chart = self.machine.chart(&point, &weights)?;
        chart
            .independent
            .iter()
            .filter(|rate| !kept.contains(rate) && !self.is_guessed[**rate])
            .for_each(|&rate| point.rates_mut(mechanism)[rate] = 0.0);
        let fault = || {
            Fault::new(
                "",
                "the equations or their derivatives give no number at the initial state",
                "start from other values",
            )
        };
        self.machine.attempt(point, chart).ok_or_else(fault)
    }

    fn unknowns<'u>(&self, none: &'u [bool], kept_rates: &'u [bool]) -> Unknowns<'u> {
        Unknowns {
            fixed_coordinates: none,
            kept_rates,
            may_slip: false,
            open_rates: none,
            opens_resisted: false,
            follows_time: self.follows_time,
        }
    }

    /// Whether other rates can go with the `kept` ones so that no force changes.
    fn is_unresisted(&self, attempt: &Attempt, kept: &[usize], follows_time: bool) -> bool {
        let rates = attempt.independent_rates(self.machine);
        let slowest = kept
            .iter()
            .map(|&rate| (self.initial.rates(self.machine.mechanism)[rate] / self.machine.sizes[rate]).abs())
            .fold(f64::INFINITY, f64::min);
        attempt.slopes.steadying(&rates, &attempt.pick(&self.marked(kept)), follows_time).1 <= STEADY * slowest
    }

    /// Decides which of the given rates are kept.
    pub fn choose_rates(&mut self) -> Result<(), Fault> {
        let pace = |rate: usize| (self.initial.rates(self.machine.mechanism)[rate] / self.machine.sizes[rate]).abs();
        let mut given: Vec<usize> =
            (0..self.is_held.len()).filter(|&rate| self.is_held[rate] && pace(rate) > 0.0).collect();
        given.sort_by(|&a, &b| pace(b).total_cmp(&pace(a)));
        (self.kept, self.running_round) = (Vec::new(), Vec::new());
        if given.is_empty() {
            return Ok(());
        }
        let (at_start, none) = (self.start(&given)?, self.marked(&[]));
        given.retain(|rate| at_start.chart.independent.contains(rate));
        for (rank, &rate) in given.iter().enumerate() {
            let trial = [self.kept.as_slice(), &[rate]].concat();
            let exact: Vec<usize> = trial.iter().copied().filter(|rate| !self.running_round.contains(rate)).collect();
            let mut is_kept = self.is_unresisted(&at_start, &exact, self.follows_time);
            if !is_kept && rank < SECOND_LOOKS {
                // A tilted rotor shows its symmetry only once it is upright.
                let (start, all, weights) = (self.start(&trial)?, vec![true; none.len()], self.weights(&trial));
                let balanced = self.machine.iterate(start, self.unknowns(&none, &all), &weights, false, 30);
                is_kept = self.is_unresisted(&balanced, &exact, self.follows_time);
                if !is_kept && self.runs_round(&balanced, rate) {
                    self.running_round.push(rate);
                    is_kept = true;
                }
            }
            self.kept.extend(is_kept.then_some(rate));
        }
        Ok(())
    }

    /// Whether a turn hardly changes this rate, and brings the same forces again.
    fn runs_round(&mut self, attempt: &Attempt, rate: usize) -> bool {
        let (mechanism, slopes) = (self.machine.mechanism, &attempt.slopes);
        let Some(j) = attempt.chart.independent.iter().position(|&own| own == rate) else { return false };
        let speed = attempt.point.rates(mechanism)[rate].abs();
        let (stiffness, inertia) =
            (slopes.matrix[(j, j)].abs(), slopes.matrix[(j, slopes.columns.accelerations.start + j)]);
        mechanism.state[mechanism.position_count + rate].kind == Kind::Angle
            && stiffness + slopes.values[j].abs() <= 0.01 * inertia * speed * speed
            && {
                let mut frozen = attempt.point.clone();
                frozen.shift(
                    mechanism,
                    &(0..self.is_held.len()).map(|own| if own == rate { TAU } else { 0.0 }).collect::<Vec<_>>(),
                );
                let is_same = |turned: Attempt| {
                    slopes
                        .balances()
                        .iter()
                        .all(|&row| (turned.slopes.values[row] - slopes.values[row]).abs() <= 1e-9 * slopes.scale(row))
                };
                self.machine.attempt(frozen, attempt.chart.clone()).is_some_and(is_same)
            }
    }

    /// With the kept rates, or else with fewer of them, but never without the fastest.
    pub fn solve(&mut self) -> Result<Attempt, Fault> {
        let (all, mut first_fault) = (self.kept.clone(), None);
        let without_one = (1..all.len()).rev().take(SECOND_LOOKS).map(|k| [&all[..k], &all[k + 1..]].concat());
        let fewer = (1..all.len().saturating_sub(1).min(SECOND_LOOKS)).rev().map(|count| all[..count].to_vec());
        for kept in std::iter::once(all.clone()).chain(without_one).chain(fewer) {
            self.kept = kept;
            match self.solve_with_friction() {
                Ok(attempt) => return Ok(attempt),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        Err(first_fault.expect("there was an attempt"))
    }

    /// Friction at rest holds its coordinate where it is, or else lets it slip just as far as it must.
    fn solve_with_friction(&mut self) -> Result<Attempt, Fault> {
        let (instance, mechanism, weights) = (self.machine.instance, self.machine.mechanism, self.weights(&self.kept));
        let mut start = self.start(&self.kept.clone())?;
        if mechanism.frictions.is_empty() {
            return self.balance(&start);
        }
        let (none, kept) = (self.marked(&[]), self.marked(&self.kept));
        let change =
            start.slopes.steadying(&start.independent_rates(self.machine), &start.pick(&kept), self.follows_time).0;
        start = self
            .machine
            .moved(&start, &[vec![0.0; start.slopes.sizes.len()], change].concat(), 1.0, &weights)
            .unwrap_or(start);
        self.machine.balance.evaluate(&start.point.inputs, &start.point.grips);
        let speed = self.machine.extent(start.point.rates(mechanism));
        let grip = |j: usize| match self.machine.balance.results[mechanism.results.friction.start + 3 * j] {
            rate if rate.abs() > 1e-12 * speed => Grip::Gives(rate.signum()),
            _ if mechanism.frictions[j].rate.is_some() => Grip::Holds,
            _ => Grip::Gives(0.0),
        };
        let resting: Vec<Grip> = (0..mechanism.frictions.len()).map(grip).collect();
        let (mut point, failure) = (Point { grips: resting.clone(), ..start.point }, || {
            Fault::new(
                &mechanism.frictions[0].part,
                "friction has no definite force here",
                "lower its coefficient or radius",
            )
        });
        let regrip = |search: &mut Self, point: Point| {
            let chart = search.machine.chart(&point, &weights)?;
            search.machine.attempt(point, chart).ok_or_else(failure)
        };
        loop {
            let start = regrip(self, point.clone())?;
            let attempt = self.balance(&start)?;
            self.machine.balance.evaluate(&attempt.point.inputs, &attempt.point.grips);
            let (force, limit) = (
                |j: usize| attempt.point.inputs[mechanism.inputs.friction.start + j],
                |j: usize| instance.static_factors[j] * self.machine.balance.capacity(j),
            );
            let overload = |j: &usize| force(*j).abs() / limit(*j).max(f64::MIN_POSITIVE);
            let worst = (0..resting.len())
                .filter(|&j| point.grips[j] == Grip::Holds)
                .max_by(|a, b| overload(a).total_cmp(&overload(b)));
            if let Some(j) = worst.filter(|j| overload(j) > 1.0 + 1e-9) {
                point.grips[j] = Grip::Gives(-force(j).signum() * instance.static_factors[j]);
                continue;
            }
            let grips =
                (0..resting.len()).map(|j| if limit(j) > 0.0 { resting[j] } else { Grip::Gives(0.0) }).collect();
            let held = regrip(self, Point { grips, ..attempt.point })?;
            return Ok(self.machine.iterate(held, self.unknowns(&none, &kept), &weights, true, 5));
        }
    }

    fn balance(&mut self, start: &Attempt) -> Result<Attempt, Fault> {
        let (none, kept, weights) = (self.marked(&[]), self.marked(&self.kept), self.weights(&self.kept));
        let (open, all): (Vec<bool>, _) =
            (self.is_held.iter().map(|is_held| !is_held).collect(), vec![true; none.len()]);
        // No other rate can make up for a force that circles.
        let plain = self.unknowns(&none, if self.running_round.is_empty() { &kept } else { &all });
        let (slipping, fixed) = (Unknowns { may_slip: true, ..plain }, self.has_held_coordinate.clone());
        if self.machine.mechanism.has_ports() {
            let rolled = self.machine.roll(start, plain, [&self.is_guessed, &self.is_held], &weights);
            let attempt = rolled.ok_or_else(|| self.no_equilibrium(start))?;
            return self.objection(&attempt, plain).map_or(Ok(attempt), Err);
        }
        let stages = [
            Some(plain),
            (!start.chart.extra().is_empty()).then_some(slipping),
            fixed.contains(&true).then_some(Unknowns { fixed_coordinates: &fixed, open_rates: &open, ..slipping }),
            Some(Unknowns { open_rates: &open, ..slipping }),
        ];
        let mut first_fault = None;
        for unknowns in stages.into_iter().flatten() {
            let Some(attempt) = self.machine.solve(start, unknowns, &weights) else { continue };
            match self.objection(&attempt, unknowns) {
                None => return Ok(attempt),
                Some(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        Err(first_fault.unwrap_or_else(|| self.no_equilibrium(start)))
    }

    fn objection(&mut self, attempt: &Attempt, unknowns: Unknowns) -> Option<Fault> {
        if !attempt.is_balanced() {
            // The search stays where a contact just touches, though the forces would open it.
            let has_contacts = !self.machine.mechanism.kernels.natives.is_empty();
            let broken = self.machine.out_of_range(&attempt.point).filter(|_| has_contacts).or_else(|| {
                (has_contacts && !self.machine.mechanism.has_ports()).then_some(())?;
                let (step, weights) = (self.machine.step(attempt, unknowns), self.weights(&self.kept));
                let beyond = self.machine.moved(attempt, &step, 1.0, &weights)?;
                self.machine.out_of_range(&beyond.point)
            });
            let fault = self.no_equilibrium(attempt);
            return Some(broken.map_or(fault.clone(), |broken| Fault {
                message: format!("{}; where they lead, {}", fault.message, broken.message),
                ..broken
            }));
        }
        if let Some(fault) = self.machine.out_of_range(&attempt.point) {
            return Some(Fault { message: format!("at the nearest equilibrium, {}", fault.message), ..fault });
        }
        let slopes = &attempt.slopes;
        let own: Vec<usize> = (0..attempt.chart.independent.len()).collect();
        let mass = slopes.matrix.select(&own, &slopes.columns.accelerations.clone().collect::<Vec<_>>());
        let scales: Vec<f64> = own
            .iter()
            .map(|&i| 1.0 / (mass[(i, i)].abs() + 1e-3 * slopes.terms[2][i] / slopes.sizes[i]).sqrt())
            .collect();
        (Factors::with_scales(&mass, [scales.clone(), scales]).clearance() < 1e-13).then(|| {
            Fault::new(
                "",
                "at the nearest equilibrium the mass matrix is singular, as it is for three angles at gimbal lock",
                "use other angles or a spherical joint, or start nearer to another equilibrium",
            )
        })
    }

    fn no_equilibrium(&self, attempt: &Attempt) -> Fault {
        let (mechanism, slopes, coordinates) =
            (self.machine.mechanism, &attempt.slopes, self.machine.mechanism.linear_coordinates());
        let variable = |row: usize| match attempt.chart.independent.get(row) {
            Some(&rate) => &coordinates[rate],
            None => &mechanism.state[mechanism.rates().end + row - slopes.columns.states.start],
        };
        let mut rows: Vec<usize> = slopes.balances().into_iter().filter(|&row| slopes.excess(row) > 1.0).collect();
        let work = |row: &usize| (slopes.values[*row] * slopes.sizes[*row]).abs();
        rows.sort_by(|a, b| work(b).total_cmp(&work(a)));
        let describe = |&row: &usize| {
            let (value, name) = (-slopes.values[row], &variable(row).name);
            match variable(row).kind {
                _ if row >= slopes.columns.states.start => format!("`{name}` changes by {value:.4e} a second"),
                Kind::Length => format!("{value:.4e} N on `{name}`"),
                Kind::Angle => format!("{value:.4e} N m on `{name}`"),
                _ => format!("{value:.4e} on `{name}`"),
            }
        };
        let largest = rows.iter().take(5).map(describe).collect::<Vec<_>>().join(", ");
        let held = self
            .kept
            .iter()
            .map(|&rate| format!("`{}`", mechanism.state[mechanism.position_count + rate].name))
            .collect::<Vec<_>>()
            .join(", ");
        let (what, remedy) = match held.is_empty() {
            true => (
                "no equilibrium was found".to_owned(),
                "support or balance these coordinates, or give [initial] values nearer to the equilibrium; a rate that is to settle, such as a terminal speed, needs a value under [initial.guess]",
            ),
            false => (
                format!("no steady motion was found that holds {held}"),
                "drive the motion by a joint's `motion` or a force, or set that initial rate to 0; a free body that spins needs its joint at its centre of mass",
            ),
        };
        let message = format!("{what}; the largest unbalanced forces are {largest}");
        rows.first()
            .map_or_else(|| Fault::new("", &message, remedy), |&row| Fault::new(&variable(row).part, &message, remedy))
    }
}
