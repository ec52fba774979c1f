//! The steps, and what each takes over from those before it.

use super::loads::{State, Target};
use super::outline::Outline;
use super::source::{Card, Result};
use super::{Procedure, Reader, Step, with_keyword};
use kreisel_fem::LoadCase;

const DEFAULT_COUNT: usize = 10;

impl<'a> Reader<'a> {
    pub(super) fn read_steps(&mut self, outline: &Outline<'a>) -> Result<Vec<Step>> {
        let mut state = State::default();
        with_keyword(&outline.model, &["BOUNDARY"]).try_for_each(|card| self.read_load(card, &mut state))?;
        self.structure.supports = state.supports();
        let mut steps: Vec<Step> = Vec::new();
        let (mut is_nonlinear, mut last_perturbation) = (false, 0);
        for cards in &outline.steps {
            let head = cards[0];
            head.allow(&[
                "NAME",
                "PERTURBATION",
                "NLGEOM=",
                "NLGEOM=YES",
                "NLGEOM=NO",
                "INC",
                "INCF",
                "AMPLITUDE",
                "UNSYMM",
                "EXTRAPOLATION",
            ])?;
            let procedure = self.read_procedure(cards)?;
            let is_static = procedure == Procedure::Static;
            let is_marked = head.value("PERTURBATION").is_some();
            let is_general = is_static && !is_marked;
            if let Some(value) = head.value("NLGEOM").filter(|_| is_general) {
                is_nonlinear = value.word() != "NO" || (is_nonlinear && self.is_abaqus);
            }
            // Abaqus preloads with every nonlinear step, and CalculiX with any static step if it is asked to.
            let follows_static = steps.iter().any(|step| step.procedure == Procedure::Static);
            let is_preloaded = follows_static && !is_general && if self.is_abaqus { is_nonlinear } else { is_marked };
            if is_preloaded && is_static {
                let remedy = "remove PERTURBATION, and give the whole load";
                return head.head.refuse("a static PERTURBATION of a loaded state is not supported", remedy);
            }
            if follows_static && !is_static && !is_preloaded {
                let cause = if self.is_abaqus { "the static step has no NLGEOM" } else { "it has no PERTURBATION" };
                self.note(head.head, "this frequency step is not preloaded", cause);
            }

            state.step += 1;
            self.spend(32 * state.applied.len(), head.head)?;
            let base = (self.is_abaqus && !is_general).then(|| state.clone());
            if base.is_some() {
                state.applied.retain(|target, _| matches!(target, Target::Support(_)));
                state.applied.values_mut().for_each(|applied| applied.value = 0.0);
            }
            for card in with_keyword(cards, &["BOUNDARY", "CLOAD", "DLOAD", "DSLOAD"]) {
                self.read_load(card, &mut state)?;
            }
            if is_static {
                self.check_inheritance(&state, last_perturbation)?;
            }
            steps.push(Step {
                name: head.value("NAME").map_or(format!("step {}", state.step), |name| name.unquoted().to_owned()),
                procedure,
                is_perturbation: is_preloaded,
                is_nonlinear: is_nonlinear && is_general,
                supports: state.supports(),
                loads: if is_static { self.load_case(&state)? } else { LoadCase::default() },
            });
            match base {
                Some(base) => state = base,
                None if !is_general => last_perturbation = state.step,
                None => {}
            }
        }
        if let (Some(first), []) = (steps.first(), &self.structure.supports[..]) {
            self.structure.supports = first.supports.clone();
        }
        self.check_pinned_references(&steps)?;
        Ok(steps)
    }

    /// Refuses what the two programs would carry into this static step differently.
    fn check_inheritance(&self, state: &State, last_perturbation: usize) -> Result<()> {
        let inherited = state.applied.iter().filter(|entry| entry.1.step < state.step && entry.1.value != 0.0);
        for (target, applied) in inherited {
            let is_redirected = |(other, now): (&Target, &super::loads::Applied)| match (target, other) {
                (Target::Gravity(a, _), Target::Gravity(b, _)) | (Target::Spin(a, _), Target::Spin(b, _)) => {
                    a == b && now.step == state.step
                }
                _ => false,
            };
            let is_field = matches!(target, Target::Gravity(..) | Target::Spin(..));
            if (last_perturbation > 0 && applied.step <= last_perturbation)
                || (self.is_abaqus && is_field && state.applied.iter().any(is_redirected))
            {
                return applied.line.refuse(
                    format!("Abaqus and CalculiX differ on whether this is still in force in step {}", state.step),
                    "give it again in that step, or remove it there with OP=NEW",
                );
            }
        }
        Ok(())
    }

    fn read_procedure(&mut self, cards: &[Card]) -> Result<Procedure> {
        let [card] = with_keyword(cards, &["STATIC", "FREQUENCY"]).collect::<Vec<_>>()[..] else {
            return cards[0].head.refuse("this step needs one procedure", "give it either *STATIC or *FREQUENCY");
        };
        let line = card.counted_lines(0..=1, "at most one line")?.pop();
        if card.keyword == "STATIC" {
            card.allow(&["SOLVER", "DIRECT", "TIME RESET", "TOTAL TIME AT START"])?;
            return Ok(Procedure::Static);
        }
        card.allow(&["SOLVER", "STORAGE", "GLOBAL", "EIGENSOLVER", "NORMALIZATION", "ACOUSTIC COUPLING", "SIM"])?;
        if !(0..self.structure.elements.len()).any(|element| self.has_mass(element)) {
            return card.head.refuse("nothing in the deck has mass", "give the materials a *DENSITY");
        }
        if let Some(limit) = line.and_then(|line| line.fields().skip(1).find(|field| field.number().ok() != Some(0.0)))
        {
            self.note(limit, "only the number of modes is read from *FREQUENCY", "the lowest modes are computed");
        }
        let count = match line.and_then(|line| line.fields().next()).filter(|field| !field.is_empty()) {
            Some(field) => match field.label()? {
                count @ 1..=100_000 => count as usize,
                _ => return field.refuse("this number of modes is out of range", "ask for 1 to 100000"),
            },
            None => {
                self.note(card.head, "this step gives no number of modes", &format!("{DEFAULT_COUNT} are computed"));
                DEFAULT_COUNT
            }
        };
        Ok(Procedure::Frequency { count })
    }
}
