//! Which root of one spectrum continues which of the one before.

use super::Spectrum;

/// For each root of `after`, the root of `before` that it continues. The likeness of the shapes
/// decides, and among like shapes the distance.
pub(super) fn links(before: &Spectrum, after: &Spectrum) -> Vec<Option<usize>> {
    let reach = |spectrum: &Spectrum| kreisel_numerics::largest(spectrum.roots.iter().map(|root| root.place.norm()));
    let floor = 1e-6 * (reach(before) + reach(after)) + f64::MIN_POSITIVE;
    let mut costs = Vec::with_capacity(before.roots.len() * after.roots.len());
    for (j, new) in after.roots.iter().enumerate() {
        let size = new.place.norm_sqr().sqrt() + floor;
        for (i, old) in before.roots.iter().enumerate() {
            let distance = (old.place - new.place).norm_sqr().sqrt() / (size + old.place.norm_sqr().sqrt());
            costs.push((1.0 - old.likeness(new) + 2.0 * distance, i, j));
        }
    }
    costs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
    let (mut links, mut is_taken) = (vec![None; after.roots.len()], vec![false; before.roots.len()]);
    for (_, i, j) in costs {
        if links[j].is_none() && !is_taken[i] {
            (links[j], is_taken[i]) = (Some(i), true);
        }
    }
    links
}
