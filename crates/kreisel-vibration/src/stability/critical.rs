//! Critical speeds: where a branch of a Campbell diagram meets an engine order, Im λ = order · |Ω|.
//!
//! Each sense of the spin has a line of its own, so the gap to it is smooth. Its zero is found by secants within the
//! bracket, with the branch known by its shape. The order 0 is met where a backward wave stands still.

use super::{Root, Scan, Spectrum, branches};
use rayon::prelude::*;

/// A last secant step below this share of the value leaves an error that is far smaller still.
const LAST_STEP: f64 = 1e-8;
/// A mode with a higher damping ratio has no resonance.
const RESONANT: f64 = std::f64::consts::FRAC_1_SQRT_2;

#[derive(Clone, Debug)]
pub struct Critical {
    pub value: f64,
    pub order: f64,
    /// The rotor whose spin excites, and that spin.
    pub rotor: usize,
    pub spin: f64,
    pub branch: usize,
    pub root: Root,
    /// The change of the parameter that takes the excitation from the peak to half its power.
    pub half_width: f64,
}

/// The frequency `factor` · Ω of a rotor.
#[derive(Clone, Copy)]
struct Line {
    rotor: usize,
    factor: f64,
}

#[derive(Clone)]
struct Probe {
    value: f64,
    spin: f64,
    root: Root,
    gap: f64,
}

impl Line {
    fn gap(self, spectrum: &Spectrum, root: &Root) -> f64 {
        match self.factor {
            0.0 if root.is_lower => -root.value.im,
            factor => root.value.im - factor * spectrum.spins[self.rotor],
        }
    }

    fn is_crossed(self, ends: [(&Spectrum, &Root); 2]) -> bool {
        let (gaps, roots) = (ends.map(|(spectrum, root)| self.gap(spectrum, root)), ends.map(|end| end.1));
        let has_resonance = match self.factor {
            0.0 => roots.iter().any(|root| root.wave.is_some_and(|wave| wave.is_reflected)),
            _ => roots.iter().any(|root| -root.value.re < RESONANT * root.value.norm()),
        };
        // A root that runs along the line crosses it by rounding alone.
        has_resonance
            && (gaps[0] > 0.0) != (gaps[1] > 0.0)
            && (gaps[0] - gaps[1]).abs() > 1e-9 * roots[0].value.im + roots[0].tolerance + roots[1].tolerance
            && roots.iter().all(|root| root.value.im > 0.0)
    }

    fn probe(self, value: f64, spectrum: &Spectrum, root: &Root) -> Probe {
        Probe { value, spin: spectrum.spins[self.rotor], root: root.clone(), gap: self.gap(spectrum, root) }
    }

    /// The probe at the crossing. `None` if the branch is lost, or jumps across the line.
    fn locate(self, mut ends: [Probe; 2], at: &dyn Fn(f64) -> Option<Spectrum>) -> Option<Probe> {
        let (least, slope) = (
            LAST_STEP * ends[0].value.abs().max(ends[1].value.abs()),
            ((ends[1].gap - ends[0].gap) / (ends[1].value - ends[0].value)).abs(),
        );
        let nearer = usize::from(ends[1].gap.abs() < ends[0].gap.abs());
        let (mut earlier, mut last) = (ends[1 - nearer].clone(), ends[nearer].clone());
        for _ in 0..60 {
            let share = last.gap / (last.gap - earlier.gap);
            let mut value = last.value + share * (earlier.value - last.value);
            if (value - last.value).abs() <= least && last.gap.abs() <= 100.0 * least * slope {
                return Some(Probe { value, spin: last.spin + share * (earlier.spin - last.spin), ..last });
            }
            (ends[1].value - ends[0].value > 1e-3 * least).then_some(())?;
            if !(ends[0].value < value && value < ends[1].value) {
                value = 0.5 * (ends[0].value + ends[1].value);
            }
            let spectrum = at(value).filter(|spectrum| !spectrum.spins.is_empty())?;
            let cost = branches::cost_between(&spectrum, &spectrum);
            let both = |root: &Root| ends.iter().map(|end| cost(&end.root, root, end.root.kinship(root))).sum::<f64>();
            let root = spectrum.roots.iter().map(|root| (both(root), root)).min_by(|a, b| a.0.total_cmp(&b.0))?.1;
            let probe = self.probe(value, &spectrum, root);
            // A wave that stands exactly still is a free motion.
            if self.factor == 0.0 && (probe.gap == 0.0 || root.kinship(&last.root) < 0.4) {
                return Some(Probe { root: last.root, ..probe });
            }
            let side = usize::from((probe.gap > 0.0) == (ends[1].gap > 0.0));
            ends[side] = probe.clone();
            earlier = std::mem::replace(&mut last, probe);
        }
        None
    }
}

impl<E> Scan<E> {
    /// The rotors that spin at all, but only the first of those that spin equally fast.
    pub fn exciting_rotors(&self) -> Vec<usize> {
        let spins = || self.stations.iter().map(|station| &station.spectrum.spins).filter(|spins| !spins.is_empty());
        let differ = |a: usize, b: usize| spins().any(|own| (own[a].abs() - own[b].abs()).abs() > 1e-9 * own[a].abs());
        let excites = |&r: &usize| spins().any(|own| own[r] != 0.0) && (0..r).all(|other| differ(r, other));
        (0..spins().next().map_or(0, Vec::len)).filter(excites).collect()
    }

    /// The critical speeds of the wanted branches by rising value, and the middles of the steps in which
    /// one could not be located.
    pub fn critical_speeds(
        &self,
        orders: &[f64],
        is_wanted: &dyn Fn(usize) -> bool,
        at: &(dyn Fn(f64) -> Option<Spectrum> + Sync),
    ) -> (Vec<Critical>, Vec<f64>) {
        let mut lines = Vec::new();
        for (rank, rotor) in self.exciting_rotors().into_iter().enumerate() {
            for &order in orders.iter().filter(|&&order| order > 0.0 || rank == 0) {
                let factors = [order].into_iter().chain((order > 0.0).then_some(-order));
                lines.extend(factors.map(|factor| Line { rotor, factor }));
            }
        }
        let mut brackets = Vec::new();
        for k in (1..self.stations.len()).filter(|&k| !self.has_failure_before(k)) {
            let step = [&self.stations[k - 1], &self.stations[k]];
            if step.iter().any(|station| station.spectrum.spins.is_empty()) {
                continue;
            }
            for (j, &branch) in step[1].branches.iter().enumerate().filter(|entry| is_wanted(*entry.1)) {
                let Some(i) = step[0].branches.iter().position(|&own| own == branch) else { continue };
                let ends = [(0, i), (1, j)].map(|(end, index)| (&step[end].spectrum, &step[end].spectrum.roots[index]));
                for &line in lines.iter().filter(|line| line.is_crossed(ends)) {
                    brackets.push((
                        line,
                        branch,
                        [0, 1].map(|end| line.probe(step[end].value, ends[end].0, ends[end].1)),
                    ));
                }
            }
        }
        let locate = |(line, branch, ends): (Line, usize, [Probe; 2])| {
            let (middle, run) =
                (0.5 * (ends[0].value + ends[1].value), (ends[1].value - ends[0].value) / (ends[1].gap - ends[0].gap));
            let Probe { value, spin, root, .. } = line.locate(ends, at).ok_or(middle)?;
            let half_width = (root.growth() * run).abs();
            Ok(Critical { value, order: line.factor.abs(), rotor: line.rotor, spin, branch, root, half_width })
        };
        let (mut found, mut lost) = (Vec::new(), Vec::new());
        for outcome in brackets.into_par_iter().map(locate).collect::<Vec<Result<Critical, f64>>>() {
            match outcome {
                Ok(critical) => found.push(critical),
                Err(middle) => lost.push(middle),
            }
        }
        found.sort_by(|a, b| a.value.total_cmp(&b.value));
        (found, lost)
    }
}
