//! `modes`: eigenvalues or Floquet exponents, shapes, and the verdict on stability.

mod sensitivity;
mod show;

use super::contacts::Budgets;
use super::plant::{Linear, Plant, Source};
use super::signals::Signals;
use super::view::View;
use super::{Control, Plan, Results};
use crate::file::document::Item;
use crate::read::Formulas;
use crate::{Model, Result};
use indexmap::IndexSet;
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_report::figure;
use kreisel_vibration::FreeMotions;
use kreisel_vibration::modes::{self, Mode, Verdict};
use kreisel_vibration::stability::Subject;
use kreisel_vibration::whirl::Wave;
use sensitivity::Influence;

/// Of the monodromy matrix.
const ACCURACY: f64 = 1e-12;

pub(super) struct Solve {
    view: View,
    wants_sensitivities: bool,
}

struct Modes {
    plant: Plant,
    linear: Linear,
    omitted: Vec<&'static str>,
    verdict: Verdict,
    /// The mode that the verdict rests on, which may lie beyond the count, with its number.
    decisive: Option<(usize, Mode)>,
    modes: Vec<Mode>,
    /// For each mode; empty unless bodies spin.
    waves: Vec<Option<Wave>>,
    free: Vec<String>,
    /// With periodic coefficients, the period and each mode's multiplier.
    floquet: Option<(f64, Vec<Complex>)>,
    /// For each mode, ranked; empty unless asked for.
    influences: Vec<Vec<Influence>>,
    budgets: Budgets,
}

impl Solve {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        Ok(Self {
            view: View::read(item, model, formulas)?,
            wants_sensitivities: item.get("sensitivities").map_or(Ok(false), Item::flag)?,
        })
    }
}

/// The free motions of a dense system; those of bodies are confirmed on the nonlinear equations.
pub(super) fn free_motions(plant: &Plant, system: &kreisel_vibration::System) -> FreeMotions {
    let mut free = FreeMotions::find(system);
    if let (Source::Bodies(_, operation), [_, _, false]) = (&plant.source, plant.without) {
        free.retain(|shape| operation.is_free(shape));
    }
    free
}

/// Whether the slowest mode of bodies is held by nonlinear forces alone.
fn is_degenerate(plant: &Plant, slowest: &Mode) -> bool {
    let (Source::Bodies(_, operation), [_, _, false]) = (&plant.source, plant.without) else { return false };
    let ([m, d, g, k, n], size) = (slowest.quotients.map(f64::abs), slowest.value.norm());
    let shape: Vec<f64> = slowest.right.iter().map(|x| x.re).collect();
    let is_dwarfed = |secant: f64| secant.abs() > 1e3 * ((m * size + d + g) * size + k + n);
    size == 0.0 || (slowest.is_real() && operation.secant_stiffness(&shape).is_some_and(is_dwarfed))
}

impl Plan for Solve {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let plant = self.view.plant(model)?;
        let (linear, subject, mut warnings) =
            (plant.linear(&Signals::default())?, plant.subject(ACCURACY)?, plant.doubts_on_stability());
        // `solved` are the modes of the subject's own small system, and `modes` those in the model's coordinates.
        let (mut solved, leaders) = match &subject {
            Subject::Constant(system) => {
                let free = free_motions(&plant, system);
                (modes::modes(system, &free).map_err(|trouble| linear.explain(trouble))?, free.leaders)
            }
            Subject::Projected(system, basis, _) => {
                let free = FreeMotions::find(system);
                (modes::modes(system, &free)?, free.leaders_in(basis))
            }
            Subject::Periodic(monodromy) => (monodromy.multipliers()?, monodromy.free.clone()),
        };
        let waves = plant.waves(&mut solved)?;
        let count = plant.lowest_only().or(plant.count).unwrap_or(usize::MAX);
        let mut modes: Vec<Mode> = match &subject {
            Subject::Constant(_) => solved.clone(),
            Subject::Projected(_, basis, _) => {
                let whole = plant.sparse()?;
                let expand = |vector: &[Complex]| {
                    basis.times_complex(&Matrix::from_columns(basis.columns(), [vector])).entries().to_vec()
                };
                let expanded = |mode: &Mode| {
                    let right = expand(&mode.right);
                    Mode {
                        residual: whole.residual(mode.value, &right),
                        right,
                        left: expand(&mode.left),
                        ..mode.clone()
                    }
                };
                solved.iter().take(count).map(expanded).collect()
            }
            Subject::Periodic(monodromy) => solved.iter().map(|multiplier| monodromy.mode(multiplier)).collect(),
        };
        if matches!(subject, Subject::Constant(_)) && modes.first().is_some_and(|mode| is_degenerate(&plant, mode)) {
            warnings.push("the eigenvalue of mode 1 is zero, or all but, and it is no free motion; nonlinear forces decide on its stability, so check it by a simulation".to_owned());
        }
        let known = modes.iter().take_while(|mode| !mode.is_bound).count();
        if let Some(first) = modes.get(known).filter(|_| known < count) {
            warnings.push(format!(
                "from mode {} on, the multipliers are too small to be resolved; all that is known is a real part below {} 1/s",
                known + 1,
                figure(first.value.re, 4)
            ));
        }
        let verdict = modes::verdict(&modes);
        let decisive = modes
            .iter()
            .enumerate()
            .rev()
            .max_by(|(_, a), (_, b)| a.verdict().cmp(&b.verdict()).then(a.growth().total_cmp(&b.growth())));
        let decisive = decisive.map(|(index, mode)| (index + 1, mode.clone()));
        modes.truncate(count);
        // A repeated eigenvalue's sensitivities need all its members.
        let last = solved.get(modes.len().wrapping_sub(1)).map(|mode| mode.value);
        solved.truncate(solved.iter().rposition(|mode| Some(mode.value) == last).map_or(0, |end| end + 1));
        let mut influences = Vec::new();
        if self.wants_sensitivities {
            let solved = if known < modes.len() { &solved[..known] } else { &solved[..] };
            influences = sensitivity::influences(model, &self.view, &linear, &subject, solved, &mut warnings)?;
            influences.truncate(modes.len());
        }
        let floquet = match &subject {
            Subject::Periodic(monodromy) => {
                Some((monodromy.period, solved.iter().map(|multiplier| multiplier.value).collect()))
            }
            _ => None,
        };
        // A spinning body can tilt about one axis both with its spin and against it.
        let free: IndexSet<String> =
            leaders.iter().map(|&i| linear.coordinates[i].name.clone()).chain(linear.idle.iter().cloned()).collect();
        let free = free.into_iter().collect();
        let budgets = if floquet.is_none() { Budgets::of(&plant, &modes)? } else { Budgets::default() };
        let modes = Modes {
            budgets,
            plant,
            linear,
            omitted: self.view.omitted(),
            verdict,
            decisive,
            modes,
            waves,
            free,
            floquet,
            influences,
        };
        Ok(Results::new(model.name(), modes, warnings))
    }
}
