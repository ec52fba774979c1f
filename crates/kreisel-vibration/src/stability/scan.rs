//! The roots over one parameter, as branches, and the boundaries of stability.
//!
//! A window of instability can be narrower than the steps. So a step is halved wherever the trend of
//! a real part would reach zero within it, or that of the distance between two roots, or from zero.

use super::boundary::{self, Boundary};
use super::jumps::{self, PointAt};
use super::{Root, Spectrum, branches};
use rayon::prelude::*;

const ROUNDS: usize = 16;
/// Where the branches of rotors are in doubt, they are followed in so many steps over the range.
const FINE_STEPS: f64 = 100.0;
/// For the values that are added to the given ones, of which each costs the cube of the number of roots.
const WORK: f64 = 2e8;

pub struct Station {
    pub value: f64,
    pub spectrum: Spectrum,
    /// The number of the branch that each root lies on.
    pub branches: Vec<usize>,
    /// For each root, the one that it continues in the station before.
    pub(super) links: Option<Vec<Option<usize>>>,
}

pub struct Scan<E> {
    /// By rising value.
    pub stations: Vec<Station>,
    pub boundaries: Vec<Boundary>,
    /// The values at which the point of operation jumps.
    pub jumps: Vec<f64>,
    /// The values without a result. Nothing is sought across those of the grid.
    pub failures: Vec<(f64, E)>,
    /// False if the search for narrow windows used up its budget.
    pub is_resolved: bool,
}

impl<E: Send + Sync> Scan<E> {
    /// The `values` must rise.
    pub fn new(values: &[f64], at: &(dyn Fn(f64) -> Result<Spectrum, E> + Sync), point_at: PointAt<E>) -> Self {
        let mut scan = Self {
            stations: Vec::new(),
            boundaries: Vec::new(),
            jumps: Vec::new(),
            failures: Vec::new(),
            is_resolved: true,
        };
        scan.visit(values, at);
        let has_rotors = scan.stations.iter().any(|station| !station.spectrum.spins.is_empty());
        let roots = scan.stations.iter().map(|station| station.spectrum.roots.len()).max().unwrap_or(0);
        let affordable = WORK / (roots as f64).powi(3);
        if has_rotors {
            scan.clarify_branches(FINE_STEPS.min(affordable), at);
        }
        let mut budget = affordable.clamp(2.0 * values.len() as f64, 40.0 * values.len() as f64 + 200.0) as usize;
        for _ in 0..ROUNDS {
            let doubtful: Vec<usize> = (1..scan.stations.len())
                .into_par_iter()
                .filter(|&k| !scan.has_failure_before(k) && is_doubtful(&scan.stations, k))
                .collect();
            if doubtful.is_empty() || doubtful.len() > budget {
                scan.is_resolved = doubtful.is_empty();
                break;
            }
            budget -= doubtful.len();
            doubtful.iter().for_each(|&k| scan.stations[k].links = None);
            let middles: Vec<f64> =
                doubtful.iter().map(|&k| 0.5 * (scan.stations[k - 1].value + scan.stations[k].value)).collect();
            scan.visit(&middles, at);
        }
        let steps: Vec<usize> = (1..scan.stations.len()).filter(|&k| !scan.has_failure_before(k)).collect();
        let limits = jumps::limits(&scan.stations);
        let locate = |&k: &usize| {
            let ends = [k - 1, k].map(|k| (scan.stations[k].value, &scan.stations[k].spectrum));
            (ends.map(|end| end.0), boundary::between(ends, at), jumps::between(ends, &limits, point_at))
        };
        for ([low, high], boundaries, jump) in steps.par_iter().map(locate).collect::<Vec<_>>() {
            let outcome = boundaries.and_then(|boundaries| {
                let found = jump.as_ref().ok().copied().flatten();
                for mut boundary in boundaries {
                    boundary.is_jump |=
                        found.is_some_and(|jump| (jump - boundary.value).abs() <= 1e-9 * (low.abs() + high.abs()));
                    scan.boundaries.push(boundary);
                }
                scan.jumps.extend(found);
                jump
            });
            scan.failures.extend(outcome.err().map(|error| (0.5 * (low + high), error)));
        }
        scan.boundaries.sort_by(|a, b| a.value.total_cmp(&b.value));
        // A repeated root crosses once.
        scan.boundaries.dedup_by(|a, b| {
            (a.value - b.value).abs() <= 1e-10 * a.value.abs()
                && (a.root.value.im - b.root.value.im).abs() <= 1e-6 * a.root.value.im
                && a.becomes_unstable == b.becomes_unstable
        });
        if has_rotors {
            let numbers = branches::numbers(&scan.stations);
            scan.stations.iter_mut().zip(numbers).for_each(|(station, numbers)| station.branches = numbers);
        } else {
            scan.number_branches();
        }
        scan
    }

    /// Whether two branches cross or veer is a matter of resolution, which should not be that of the given values.
    fn clarify_branches(&mut self, steps: f64, at: &(dyn Fn(f64) -> Result<Spectrum, E> + Sync)) {
        let (range, mut values) = (self.stations[self.stations.len() - 1].value - self.stations[0].value, Vec::new());
        for k in 1..self.stations.len() {
            let [low, high] = [k - 1, k].map(|k| self.stations[k].value);
            let parts = (steps * (high - low) / range).round() as u32;
            if parts > 1 && !self.has_failure_before(k) && !branches::is_clear(&self.stations[k - 1], &self.stations[k])
            {
                values.extend((1..parts).map(|part| low + (high - low) * f64::from(part) / f64::from(parts)));
                self.stations[k].links = None;
            }
        }
        self.visit(&values, at);
    }

    fn visit(&mut self, values: &[f64], at: &(dyn Fn(f64) -> Result<Spectrum, E> + Sync)) {
        for (value, outcome) in values.par_iter().map(|&value| (value, at(value))).collect::<Vec<_>>() {
            match outcome {
                Ok(spectrum) => self.stations.push(Station { value, spectrum, branches: Vec::new(), links: None }),
                Err(error) => self.failures.push((value, error)),
            }
        }
        self.stations.sort_by(|a, b| a.value.total_cmp(&b.value));
        let link =
            |pair: &[Station]| pair[1].links.is_none().then(|| branches::links(&pair[0].spectrum, &pair[1].spectrum));
        let links: Vec<_> = self.stations.par_windows(2).map(link).collect();
        for (station, links) in self.stations.iter_mut().skip(1).zip(links) {
            station.links = links.or(station.links.take());
        }
    }

    fn number_branches(&mut self) {
        let (mut before, mut fresh) = (Vec::new(), 0..);
        for station in &mut self.stations {
            let link = |j: usize| station.links.as_ref().and_then(|links| links[j]);
            before = (0..station.spectrum.roots.len())
                .filter_map(|j| link(j).map(|i| before[i]).or_else(|| fresh.next()))
                .collect();
            station.branches.clone_from(&before);
        }
    }
}

impl<E> Scan<E> {
    pub(super) fn has_failure_before(&self, k: usize) -> bool {
        self.failures.iter().any(|failure| (self.stations[k - 1].value..self.stations[k].value).contains(&failure.0))
    }
}

/// The roots of each branch that runs through all of these stations.
fn through(stations: &[Station]) -> Vec<Vec<&Root>> {
    let follow = |mut j: usize| {
        let mut roots = Vec::new();
        for (k, station) in stations.iter().enumerate().rev() {
            roots.insert(0, &station.spectrum.roots[j]);
            j = if k > 0 { station.links.as_ref()?[j]? } else { 0 };
        }
        Some(roots)
    };
    (0..stations[stations.len() - 1].spectrum.roots.len()).filter_map(follow).collect()
}

/// Whether the step that ends at station `k` may hide a crossing.
fn is_doubtful(stations: &[Station], k: usize) -> bool {
    let step = &stations[k - 1..=k];
    // Roots that pass through zero just at a station count as free motions there, and show no trend.
    let order = |station: &Station| station.spectrum.order();
    if step.iter().map(order).min() < stations[k.saturating_sub(2)..stations.len().min(k + 2)].iter().map(order).max() {
        return true;
    }
    // Roots that meet in a passive system stay stable.
    let is_passive = step.iter().all(|station| station.spectrum.is_passive);
    let is_conservative = step.iter().all(|station| station.spectrum.is_conservative);
    // Crossings in both directions would hide each other in the count.
    let changes = |is_growing: bool| {
        through(step).iter().any(|roots| roots[0].grows() != is_growing && roots[1].grows() == is_growing)
    };
    if (changes(true) && changes(false)) || boundary::swapped([&step[0].spectrum, &step[1].spectrum]).is_some() {
        return true;
    }
    let width = step[1].value - step[0].value;
    // The trend comes from the step before, then from the one after.
    let trends =
        [k.checked_sub(2).map(|first| (first, [0, 1, 2])), (k + 1 < stations.len()).then_some((k - 1, [2, 1, 0]))];
    trends.into_iter().flatten().any(|(first, [far, near, other])| {
        let three = &stations[first..first + 3];
        let (branches, stretch) = (through(three), 2.0 * width / (three[near].value - three[far].value).abs());
        // By how much a clearance would fall over the step, if that takes it to zero.
        let fall = |clearance: &dyn Fn(usize) -> f64| {
            Some((clearance(far) - clearance(near)) * stretch).filter(|fall| *fall > clearance(near))
        };
        // Where a pair has just split into two real roots, no branch has a trend. The distance from zero has.
        let least =
            |at: usize| three[at].spectrum.roots.iter().map(|root| root.value.norm()).fold(f64::INFINITY, f64::min);
        if step[0].spectrum.growing() == step[1].spectrum.growing() && fall(&least).is_some_and(f64::is_finite) {
            return true;
        }
        let is_same_side = |roots: &[&Root]| roots[near].grows() == roots[other].grows();
        branches.iter().enumerate().filter(|(_, roots)| is_same_side(roots)).any(|(i, roots)| {
            let root = roots[near];
            let nears_axis = fall(&|at| roots[at].value.re * root.value.re.signum())
                .is_some_and(|fall| fall > 10.0 * root.tolerance);
            // Two roots repel each other by no more than they move.
            let unit = if root.place == root.value { 1.0 } else { root.place.norm().ln() / root.value.re };
            let matters = |fall: f64| {
                fall > (root.value.re * if unit.is_normal() { unit } else { 1.0 }).abs() + 1e-9 * root.place.norm()
            };
            let meets_conjugate = root.place.im != 0.0
                && roots[other].place.im != 0.0
                && fall(&|at| roots[at].place.im).is_some_and(matters);
            let meets = |others: &Vec<&Root>| {
                let may_flutter = |at: usize| {
                    roots[at].may_couple(others[at]) && !(is_conservative && roots[at].is_lower == others[at].is_lower)
                };
                fall(&|at| (roots[at].place - others[at].place).norm_sqr().sqrt()).is_some_and(matters)
                    && (may_flutter(near) || may_flutter(other))
            };
            let is_off_axis = root.grows() || root.decays();
            (is_off_axis && nears_axis)
                || (!root.grows() && meets_conjugate)
                || (!root.grows() && !is_passive && branches[..i].iter().chain(&branches[i + 1..]).any(meets))
        })
    })
}
