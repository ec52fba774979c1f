//! `contact`: where a rigid wheelset touches its rails as it shifts, and its equivalent conicity.

use super::{Content, Control, Plan, Results};
use crate::file::document::Item;
use crate::file::units::{ANGLE, LENGTH};
use crate::read::{Formula, Formulas};
use crate::{Model, Result};
use kreisel_rail::{Contact, Position, equivalent_conicity};
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::sync::Arc;

const STEPS: usize = 200;
/// The amplitude at which the equivalent conicity is usually given.
const USUAL_AMPLITUDE: f64 = 0.003;

/// A name, a heading, the factor for the heading's unit, and the value.
type Column = (&'static str, &'static str, f64, fn(&Position) -> f64);

const COLUMNS: [Column; 9] = [
    ("radius_difference", "Δr [mm]", 1e3, |at| at.radii[0] - at.radii[1]),
    ("roll", "roll [mrad]", 1e3, |at| at.roll),
    ("lift", "lift [mm]", 1e3, |at| at.lift),
    ("left_angle", "left angle [rad]", 1.0, |at| at.angles[0]),
    ("right_angle", "right angle [rad]", 1.0, |at| at.angles[1]),
    ("left_on_wheel", "on left wheel [mm]", 1e3, |at| at.on_wheel[0]),
    ("right_on_wheel", "on right wheel [mm]", 1e3, |at| at.on_wheel[1]),
    ("left_on_rail", "on left rail [mm]", 1e3, |at| at.on_rail[0]),
    ("right_on_rail", "on right rail [mm]", 1e3, |at| at.on_rail[1]),
];

pub(super) struct Survey {
    item: Item,
    shift: Option<Formula>,
    yaw: Option<Formula>,
}

struct Geometry {
    name: String,
    contact: Arc<Contact>,
    yaw: f64,
    shifts: Vec<f64>,
    positions: Vec<Position>,
    conicities: Vec<f64>,
}

impl Survey {
    pub fn read(item: &Item, formulas: &mut Formulas) -> Result<Self> {
        let (shift, yaw) = (formulas.optional(item, "shift", LENGTH)?, formulas.optional(item, "yaw", ANGLE)?);
        Ok(Self { item: item.clone(), shift, yaw })
    }
}

impl Plan for Survey {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let (assembly, parameters) = (model.assemble()?, model.parameter_values()?);
        let wheelsets = &assembly.definition.wheelsets;
        let (name, contact) = match self.item.get("force") {
            Some(force) => wheelsets.get_key_value(force.text()?).ok_or_else(|| {
                let error = force.error("there is no such force of type `wheel_rail`");
                error.suggest(force.text().unwrap_or_default(), wheelsets.keys().map(String::as_str))
            })?,
            None => wheelsets.first().ok_or_else(|| {
                self.item.header().error("the model has no wheelset").help("add a force of type `wheel_rail`")
            })?,
        };
        let value = |formula: &Option<Formula>, default: f64, [low, high]: [f64; 2]| {
            let Some(formula) = formula else { return Ok(default) };
            let wrong =
                || formula.item.error(format!("this must be from {low} to {high} in SI units")).help("correct it");
            Some(formula.value(&parameters)?).filter(|value| (low..=high).contains(value)).ok_or_else(wrong)
        };
        let (shift, yaw) = (value(&self.shift, 0.01, [1e-5, 0.03])?, value(&self.yaw, 0.0, [-0.1, 0.1])?);
        let shifts: Vec<f64> = (0..=STEPS).map(|i| shift * i as f64 / STEPS as f64).collect();
        let positions: Vec<Position> = shifts.par_iter().map(|&shift| contact.pair.position(shift, yaw)).collect();
        let conicities = equivalent_conicity(&shifts, &positions.iter().map(COLUMNS[0].3).collect::<Vec<_>>());
        let geometry = Geometry { name: name.clone(), contact: contact.clone(), yaw, shifts, positions, conicities };
        Ok(Results::new(model.name(), geometry, assembly.warnings().to_vec()))
    }
}

impl Geometry {
    fn usual_conicity(&self) -> Option<f64> {
        let place = USUAL_AMPLITUDE / self.shifts[1];
        let pair = self.conicities.get(place as usize..place as usize + 2)?;
        Some(pair[0] + (pair[1] - pair[0]) * place.fract())
    }

    fn half_distance(&self) -> f64 {
        self.contact.pair.rail_offset + self.positions[0].on_rail[0]
    }

    fn over_shift(&self, title: &str, label: &str, columns: &[Column]) -> Plot {
        let curve = |&(_, heading, factor, of): &Column| {
            let points = self.shifts.iter().zip(&self.positions).map(|(shift, at)| [1e3 * shift, factor * of(at)]);
            Curve::styled(heading, Style::Line, points)
        };
        Plot::new(title, "shift to the left [mm]", label, columns.iter().map(curve).collect())
    }

    /// The left wheel, lifted off its rail, with a line between the points that touch at each tenth shift.
    fn profiles(&self) -> Plot {
        const LIFT: f64 = 20.0;
        let pair = &self.contact.pair;
        let samples = [pair.wheel.samples(), pair.rail.samples()];
        let offsets = [[1e3 * (pair.wheel_offset - pair.rail_offset), LIFT], [0.0; 2]];
        let drawn = |k: usize, sample: &[f64; 3]| [offsets[k][0] + 1e3 * sample[0], offsets[k][1] - 1e3 * sample[1]];
        let at = |k: usize, y: f64| {
            drawn(k, &samples[k][samples[k].partition_point(|own| own[0] < y).min(samples[k].len() - 1)])
        };
        let links = self.positions.iter().step_by(10).flat_map(|own| {
            [0, 1].into_iter().flat_map(|side| [at(0, own.on_wheel[side]), at(1, own.on_rail[side]), [f64::NAN; 2]])
        });
        let outline = |name: &str, k: usize| {
            Curve::styled(name, Style::Outline, samples[k].iter().step_by(10).map(|own| drawn(k, own)))
        };
        let curves =
            vec![Curve::styled("points that touch", Style::Line, links), outline("wheel", 0), outline("rail", 1)];
        Plot { is_to_scale: true, ..Plot::new("Profiles", "to the field side [mm]", "up [mm]", curves) }
    }
}

impl Content for Geometry {
    fn title(&self) -> &'static str {
        "Contact"
    }

    fn json(&self) -> Value {
        let mut json = json!({
            "force": self.name,
            "yaw": self.yaw,
            "centred_conicity": self.conicities[0],
            "blended_conicity": self.contact.centred_conicity(),
            "conicity_at_3_mm": self.usual_conicity(),
            "rolling_radius": self.positions[0].radii[0],
            "half_distance": self.half_distance(),
        });
        self.columns().into_iter().for_each(|(name, values)| json[name] = values.into());
        json
    }

    fn overview(&self) -> Vec<Block> {
        let shown = &COLUMNS[..7];
        let headings = ["shift [mm]", "conicity"].into_iter().chain(shown.iter().map(|column| column.1));
        let mut table = Table::new(&headings.collect::<Vec<_>>());
        for i in (0..=STEPS).step_by(10) {
            let values = shown.iter().map(|(_, _, factor, of)| factor * of(&self.positions[i]));
            let values = [1e3 * self.shifts[i], self.conicities[i]].into_iter().chain(values);
            table.push(values.map(|value| figure((1e5 * value).round() / 1e5, 4)));
        }
        let usual = self.usual_conicity().map_or_else(String::new, |own| format!(", and {} for 3 mm", figure(own, 3)));
        let text = format!(
            "`{}` as a rigid wheelset. Its equivalent conicity is {} for small amplitudes{usual}. \
             The other analyses blend nearby points of contact, and see {} when it is centred.",
            self.name,
            figure(self.conicities[0], 3),
            figure(self.contact.centred_conicity(), 3)
        );
        vec![Block::Text(text), Block::Table(table)]
    }

    fn details(&self) -> Vec<Block> {
        let conicity = Curve::styled(
            "tan γ",
            Style::Line,
            self.shifts.iter().zip(&self.conicities).map(|(y, own)| [1e3 * y, *own]),
        );
        vec![Block::Plots(vec![
            self.profiles(),
            self.over_shift("Difference of the rolling radii", "left − right [mm]", &COLUMNS[..1]),
            Plot::new("Equivalent conicity", "amplitude [mm]", "tan γ [–]", vec![conicity]),
            self.over_shift("Contact angles", "angle [rad]", &COLUMNS[3..5]),
            self.over_shift("Points of contact", "to the field side [mm]", &COLUMNS[5..]),
        ])]
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let own = COLUMNS.iter().map(|column| (column.0.to_owned(), self.positions.iter().map(column.3).collect()));
        let first = [("shift", &self.shifts), ("equivalent_conicity", &self.conicities)];
        first.into_iter().map(|(name, values)| (name.to_owned(), values.clone())).chain(own).collect()
    }
}
