//! Locating the value of a parameter at which an eigenvalue crosses the imaginary axis.
//!
//! The k-th largest real part is continuous in the parameter, whichever branch it belongs to. So where
//! the number of growing eigenvalues passes k, it has a zero. A root that comes from the left is
//! followed by regula falsi; one that leaves the axis, as without damping, by bisection.
//! Crossings in opposite directions cancel in that number, so they are told apart by their shapes.

use super::{Root, Spectrum};

/// The share of the parameter's size to which a boundary is located.
pub(super) const PRECISION: f64 = 1e-13;
/// With more roots than this, each trial takes seconds, and the search ends once a secant's step is below that share.
const MANY_ROOTS: usize = 200;
const COARSE: f64 = 1e-5;

#[derive(Clone, Debug)]
pub struct Boundary {
    pub value: f64,
    /// The root on the unstable side.
    pub root: Root,
    /// Whether it grows above the boundary.
    pub becomes_unstable: bool,
    /// Whether it jumps there, as when the point of operation does.
    pub is_jump: bool,
}

impl Boundary {
    pub fn is_divergence(&self) -> bool {
        self.root.value.im == 0.0
    }
}

/// The root that is number `rank` from the right, conjugates counted.
fn ranked(spectrum: &Spectrum, rank: usize) -> Option<Root> {
    let mut roots: Vec<&Root> =
        spectrum.roots.iter().flat_map(|root| std::iter::repeat_n(root, root.weight())).collect();
    roots.sort_by(|a, b| b.grows().cmp(&a.grows()).then(b.value.re.total_cmp(&a.value.re)));
    roots.get(rank).map(|&root| root.clone())
}

/// The fastest growing root with much the same shape.
fn alike(spectrum: &Spectrum, root: &Root) -> Option<Root> {
    let like = spectrum.roots.iter().filter(|other| other.likeness(root) > 0.5);
    like.max_by(|a, b| a.grows().cmp(&b.grows()).then(a.value.re.total_cmp(&b.value.re))).cloned()
}

/// For each end, the growing roots whose shapes do not grow at the other; if both ends have such.
pub(super) fn swapped(ends: [&Spectrum; 2]) -> Option<[Vec<&Root>; 2]> {
    let roots = [0, 1].map(|end| {
        let is_own = |root: &&Root| root.grows() && alike(ends[1 - end], root).is_some_and(|other| !other.grows());
        ends[end].roots.iter().filter(is_own).collect::<Vec<_>>()
    });
    roots.iter().all(|roots| !roots.is_empty()).then_some(roots)
}

/// All boundaries that the growing roots at two values call for.
pub(super) fn between<E>(
    ends: [(f64, &Spectrum); 2],
    at: &(impl Fn(f64) -> Result<Spectrum, E> + ?Sized),
) -> Result<Vec<Boundary>, E> {
    if let Some(roots) = swapped(ends.map(|end| end.1)) {
        let (mut boundaries, mut others) = (Vec::new(), ends.map(|end| end.1.growing()));
        for (end, roots) in roots.into_iter().enumerate() {
            for root in roots {
                others[end] -= root.weight();
                let pick = |spectrum: &Spectrum| alike(spectrum, root);
                boundaries.push(locate(ends[1 - end], (ends[end].0, root.clone()), &pick, at)?);
            }
        }
        // A shape that only passes from one root to another looks like a jump.
        if others[0] == others[1] && !boundaries.iter().any(|boundary| boundary.is_jump) {
            return Ok(boundaries);
        }
    }
    let [stable, unstable] = if ends[1].1.growing() > ends[0].1.growing() { ends } else { [ends[1], ends[0]] };
    let (mut rank, mut boundaries) = (stable.1.growing(), Vec::new());
    while let Some(growing) = ranked(unstable.1, rank).filter(Root::grows) {
        let boundary = locate(stable, (unstable.0, growing), &|spectrum| ranked(spectrum, rank), at)?;
        rank += boundary.root.weight();
        boundaries.push(boundary);
    }
    Ok(boundaries)
}

/// Where the root that `pick` gives starts to grow.
fn locate<E>(
    stable: (f64, &Spectrum),
    unstable: (f64, Root),
    pick: &dyn Fn(&Spectrum) -> Option<Root>,
    at: &(impl Fn(f64) -> Result<Spectrum, E> + ?Sized),
) -> Result<Boundary, E> {
    let growing = unstable.1;
    let (reach, mut quiet) = (growing.value.re, (stable.0, pick(stable.1)));
    let (mut growing, mut weights, mut last) = ((unstable.0, growing), [1.0, 1.0], None);
    let least = PRECISION * (stable.0.abs() + unstable.0.abs());
    let mut crossing = None;
    for iteration in 0..200 {
        let (width, secant) =
            (growing.0 - quiet.0, quiet.1.as_ref().filter(|root| root.decays()).map(|root| -root.value.re));
        if width.abs() <= least {
            break;
        }
        let share = secant.filter(|_| iteration % 4 != 3).map_or(0.5, |below| {
            (weights[0] * below / (weights[0] * below + weights[1] * growing.1.value.re)).clamp(1e-9, 1.0 - 1e-9)
        });
        let value = quiet.0 + share * width;
        let root = pick(&at(value)?);
        if let Some((root, below)) = root.as_ref().zip(secant).filter(|_| stable.1.roots.len() > MANY_ROOTS) {
            let step = root.value.re * width / (below + growing.1.value.re);
            if step.abs() <= COARSE * value.abs().min(width.abs() * 1e3) {
                crossing = Some((value - step, root.clone()));
                break;
            }
        }
        // Between a root that decays and one that grows, a real part too small to tell is the crossing itself.
        let is_on_axis = |root: &&Root| !root.grows() && !root.decays();
        if let Some((root, below)) = root.as_ref().filter(is_on_axis).zip(secant)
            && (root.value - growing.1.value).norm() <= 1e3 * (below + growing.1.value.re)
            && (1e-8..1.0 - 1e-8).contains(&share)
            && is_transversal(at, pick, value, width, root.tolerance / (below + growing.1.value.re))?
        {
            crossing = Some((value - root.value.re * width / (below + growing.1.value.re), root.clone()));
            break;
        }
        let side = usize::from(root.as_ref().is_some_and(Root::grows));
        // The Illinois rule: the end that stays put counts for less.
        weights[1 - side] *= if last.replace(side) == Some(side) { 0.5 } else { 1.0 };
        weights[side] = 1.0;
        match root {
            Some(root) if side == 1 => growing = (value, root),
            root => quiet = (value, root),
        }
    }
    // An end that lies on the boundary itself says nothing on how the real part falls off.
    let is_jump = crossing.is_none()
        && (growing.0 - unstable.0).abs() > 1e4 * least
        && growing.1.value.re > 0.05 * reach
        && growing.1.value.re > 100.0 * growing.1.tolerance;
    let (value, root) = crossing.unwrap_or((0.5 * (quiet.0 + growing.0), growing.1));
    Ok(Boundary { value, root, becomes_unstable: unstable.0 > stable.0, is_jump })
}

/// Whether the root decays just before `value` and grows just after, where it has left its tolerance.
fn is_transversal<E>(
    at: &(impl Fn(f64) -> Result<Spectrum, E> + ?Sized),
    pick: &dyn Fn(&Spectrum) -> Option<Root>,
    value: f64,
    width: f64,
    blur: f64,
) -> Result<bool, E> {
    let step = width * (100.0 * blur).clamp(1e-9, 0.5);
    Ok(pick(&at(value - step)?).is_some_and(|root| root.decays())
        && pick(&at(value + step)?).is_some_and(|root| root.grows()))
}
