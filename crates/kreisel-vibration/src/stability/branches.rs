//! Which root of one spectrum continues which of the one before.
//!
//! The roots of rotors cross each other often, so there the shapes count for more, and a branch remembers two of them.
//! That takes it across a value at which its shape is a mixture, as where two branches all but meet.

use super::{Root, Spectrum, Station};

/// Shapes of at least this likeness have hardly changed.
const CLEAR: f64 = 0.95;
/// A branch of a rotor waits for so many values if its root is missing, as while it counts as a free motion.
const PATIENCE: usize = 20;

/// The cost of taking one root for the continuation of another, from the likeness of their shapes.
pub(super) fn cost_between(before: &Spectrum, after: &Spectrum) -> impl Fn(&Root, &Root, f64) -> f64 {
    let reach = |spectrum: &Spectrum| kreisel_numerics::largest(spectrum.roots.iter().map(|root| root.place.norm()));
    let floor = 1e-6 * (reach(before) + reach(after)) + f64::MIN_POSITIVE;
    let weight = if after.spins.is_empty() { 2.0 } else { 0.5 };
    move |old, new, likeness| {
        let size = new.place.norm_sqr().sqrt() + floor + old.place.norm_sqr().sqrt();
        1.0 - likeness + weight * ((old.place - new.place).norm_sqr().sqrt() / size)
    }
}

/// For each new root an old one, by rising cost.
fn assign([old, new]: [usize; 2], cost: impl Fn(usize, usize) -> Option<f64>) -> Vec<Option<usize>> {
    let mut costs = Vec::with_capacity(old * new);
    for j in 0..new {
        costs.extend((0..old).filter_map(|i| Some((cost(i, j)?, i, j))));
    }
    costs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
    let (mut links, mut is_taken) = (vec![None; new], vec![false; old]);
    for (_, i, j) in costs {
        if links[j].is_none() && !is_taken[i] {
            (links[j], is_taken[i]) = (Some(i), true);
        }
    }
    links
}

/// For each root of `after`, the root of `before` that it continues. The likeness of the shapes
/// decides, and among like shapes the distance.
pub(super) fn links(before: &Spectrum, after: &Spectrum) -> Vec<Option<usize>> {
    let (cost, old, new) = (cost_between(before, after), &before.roots, &after.roots);
    assign([old.len(), new.len()], |i, j| Some(cost(&old[i], &new[j], old[i].kinship(&new[j]))))
}

/// Whether a step leaves no doubt on its links: no shape changes much, and no roots pass each other that could veer.
pub(super) fn is_clear(before: &Station, after: &Station) -> bool {
    let (old, new) = (&before.spectrum.roots, &after.spectrum.roots);
    let pair = |(link, root): (&Option<usize>, _)| link.map(|i| [&old[i], root]);
    let pairs: Option<Vec<[&Root; 2]>> = after.links.iter().flatten().zip(new).map(pair).collect();
    let may_veer = |a: &[&Root; 2], b: &[&Root; 2]| {
        (a[0].value.im - b[0].value.im) * (a[1].value.im - b[1].value.im) < 0.0
            && (a[0].may_couple(b[0]) || a[1].may_couple(b[1]))
    };
    pairs.is_some_and(|pairs| {
        let is_plain = |(j, own): (usize, &[&Root; 2])| {
            own[0].kinship(own[1]) >= CLEAR && !pairs[..j].iter().any(|other| may_veer(own, other))
        };
        old.len() == new.len() && pairs.iter().enumerate().all(is_plain)
    })
}

/// A branch so far.
struct Track<'a> {
    number: usize,
    last: &'a Root,
    /// The root before the last, if the shape has changed much between them.
    earlier: Option<&'a Root>,
    waited: usize,
}

/// For each station of a machine with rotors, the number of the branch that each root lies on.
pub(super) fn numbers(stations: &[Station]) -> Vec<Vec<usize>> {
    let (mut tracks, mut count, mut numbers) = (Vec::<Track>::new(), 0, Vec::new());
    for (k, station) in stations.iter().enumerate() {
        let (roots, cost) =
            (&station.spectrum.roots, cost_between(&stations[k.saturating_sub(1)].spectrum, &station.spectrum));
        let links = assign([tracks.len(), roots.len()], |i, j| {
            let (Track { last, earlier, waited, .. }, root) = (&tracks[i], &roots[j]);
            if *waited > 0 {
                // It may have passed through zero meanwhile, as a nutation does with the spin.
                let likeness = last.likeness_in_either_sense(root);
                return (likeness > 0.5).then(|| cost(last, root, likeness) + 0.1);
            }
            Some(cost(last, root, last.kinship(root).max(earlier.map_or(0.0, |earlier| earlier.kinship(root)))))
        });
        tracks.iter_mut().for_each(|track| track.waited += 1);
        let extend = |(root, link): (_, Option<usize>)| {
            let i = link.unwrap_or_else(|| {
                tracks.push(Track { number: count, last: root, earlier: None, waited: 0 });
                count += 1;
                tracks.len() - 1
            });
            let Track { number, last, .. } = tracks[i];
            tracks[i] = Track { number, last: root, earlier: (last.kinship(root) < CLEAR).then_some(last), waited: 0 };
            number
        };
        numbers.push(roots.iter().zip(links).map(extend).collect());
        tracks.retain(|track| track.waited <= PATIENCE);
    }
    numbers
}
