//! Sliding contacts in results: their steady pressure, and where they feed a mode.
//!
//! In the motion Re(x e^{iωt}) a force with the mean power P adds 2 P / (ω (2 m ω + g)) to the growth rate, where
//! m = xᴴ M x and i g = xᴴ G x. The shares of all forces add up to the growth rate exactly.

use super::plant::{Plant, Source};
use crate::Result;
use crate::read::{SlidingContact, locate};
use indexmap::IndexMap;
use kreisel_friction::{Inspection, Spot};
use kreisel_multibody::steady::Output;
use kreisel_numerics::dense::{Complex, Matrix, inner};
use kreisel_report::{Block, Colours, Plot, Table, figure};
use kreisel_vibration::modes::Mode;
use serde_json::{Map, Value, json};

/// Of a picture, along each side.
const PIXELS: usize = 90;
/// So many growing modes get pictures.
const DRAWN: usize = 4;

/// One contact at the point of operation.
struct Face {
    name: String,
    state: Inspection,
}

impl Face {
    /// With a value for each spot.
    fn plot(&self, title: &str, label: &str, value: impl Fn(usize, &Spot) -> f64) -> Plot {
        let ([x, y], pixels) = self.state.picture(PIXELS);
        let colour = |spot: &Option<usize>| spot.map_or(f32::NAN, |p| value(p, &self.state.spots[p]) as f32);
        let colours = Colours {
            label: label.to_owned(),
            x,
            y,
            values: pixels.iter().map(|row| row.iter().map(colour).collect()).collect(),
        };
        Plot {
            colours: Some(colours),
            is_to_scale: true,
            ..Plot::new(&format!("{title} {}", self.name), "x [m]", "y [m]", Vec::new())
        }
    }

    /// The whole area, the closed one, the normal force and the largest pressure.
    fn figures(&self) -> [f64; 4] {
        let sum =
            |density: fn(&Spot) -> f64| self.state.spots.iter().map(|spot| spot.area * density(spot)).sum::<f64>();
        let peak = self.state.spots.iter().map(|spot| spot.pressure).fold(0.0, f64::max);
        [sum(|_| 1.0), sum(|spot| f64::from(spot.pressure > 0.0)), sum(|spot| spot.pressure), peak]
    }
}

fn faces(plant: &Plant) -> Result<Vec<Face>> {
    let Source::Bodies(assembly, operation) = &plant.source else { return Ok(Vec::new()) };
    let definition = &assembly.definition;
    let outputs = operation.shown().split_off(2 * definition.mechanism.prescribed().len());
    let face = |contact: &SlidingContact| {
        let state = Inspection::new(
            &contact.element,
            &assembly.constants[contact.constants.clone()],
            &outputs[contact.inputs.clone()],
        );
        Ok(Face { name: contact.name.clone(), state: state.map_err(|fault| locate(&definition.locations, &fault))? })
    };
    definition.contacts.iter().map(face).collect()
}

/// The contacts at a point of operation.
pub(super) struct Pressures(Vec<Face>);

impl Pressures {
    pub fn of(plant: &Plant) -> Result<Self> {
        faces(plant).map(Self)
    }

    pub fn json(&self) -> Value {
        let entry = |face: &Face| {
            let ([area, closed, force, peak], list) =
                (face.figures(), |of: fn(&Spot) -> f64| face.state.spots.iter().map(of).collect::<Vec<_>>());
            let points = json!({ "x": list(|spot| spot.at[0]), "y": list(|spot| spot.at[1]), "area": list(|spot| spot.area), "pressure": list(|spot| spot.pressure) });
            (
                face.name.clone(),
                json!({ "area": area, "closed_area": closed, "normal_force": force, "largest_pressure": peak, "points": points }),
            )
        };
        self.0.iter().map(entry).collect::<Map<_, _>>().into()
    }

    pub fn table(&self) -> Option<Block> {
        let mut table =
            Table::new(&["contact", "area [m^2]", "closed [m^2]", "normal force [N]", "largest pressure [Pa]"]);
        self.0.iter().for_each(|face| {
            table.push([face.name.clone()].into_iter().chain(face.figures().map(|value| figure(value, 6))))
        });
        (!self.0.is_empty()).then_some(Block::Table(table))
    }

    pub fn pictures(&self) -> Option<Block> {
        let plots = self.0.iter().map(|face| face.plot("Pressure on", "pressure [Pa]", |_, spot| spot.pressure));
        (!self.0.is_empty()).then(|| Block::Plots(plots.collect()))
    }
}

/// What makes up one oscillating mode.
struct Budget {
    number: usize,
    growth: f64,
    /// Of the kinetic energy.
    shares: IndexMap<String, f64>,
    /// For each contact and spot, the growth rate from its pressure and from its friction.
    rates: Vec<Vec<[f64; 2]>>,
}

/// For the modes of a machine with contacts and constant coefficients.
#[derive(Default)]
pub(super) struct Budgets {
    faces: Vec<Face>,
    list: Vec<Budget>,
}

impl Budgets {
    pub fn of(plant: &Plant, modes: &[Mode]) -> Result<Self> {
        let (assembly, operation) = match &plant.source {
            Source::Bodies(assembly, operation) if !assembly.definition.contacts.is_empty() => (assembly, operation),
            _ => return Ok(Self::default()),
        };
        let (definition, first) = (&assembly.definition, 2 * assembly.definition.mechanism.prescribed().len());
        let shown: Vec<Output> = definition
            .contacts
            .iter()
            .flat_map(|contact| contact.inputs.clone())
            .map(|i| Output::Shown(first + i))
            .collect();
        let linear = operation
            .linear(plant.time.unwrap_or(0.0), &[], &shown)
            .map_err(|fault| locate(&definition.locations, &fault))?;
        let system = linear.system.without(plant.without);
        let modes: Vec<(usize, &Mode)> =
            (1..).zip(modes).filter(|(_, mode)| mode.value.im > 0.0 && mode.right.len() == system.size()).collect();
        let shapes = Matrix::from_columns(system.size(), modes.iter().map(|mode| &mode.1.right));
        let [momenta, drags] = [&system.mass, &system.damping].map(|matrix| matrix.times_complex(&shapes));
        let terms = linear.ports.outputs.each_ref().map(|rows| rows.times_complex(&shapes));

        let (faces, mut powers) = (faces(plant)?, Vec::new());
        for (face, contact) in faces.iter().zip(&definition.contacts) {
            let amplitude = |i: usize, j: usize| {
                let (row, rate) = (
                    contact.inputs.start - definition.contacts[0].inputs.start + i,
                    Complex::new(0.0, modes[j].1.value.im),
                );
                terms[0][(row, j)] + rate * (terms[1][(row, j)] + rate * terms[2][(row, j)])
            };
            powers.push(face.state.powers(&Matrix::from_fn(contact.inputs.len(), modes.len(), amplitude)));
        }
        let budget = |(j, &(number, mode)): (usize, &(usize, &Mode))| {
            let (x, omega, mut shares) = (&mode.right, mode.value.im, IndexMap::new());
            let (m, g) = (inner(x, momenta.column(j)).re, inner(x, drags.column(j)).im);
            for ((coordinate, x), momentum) in linear.coordinates.iter().zip(x).zip(momenta.column(j)) {
                *shares.entry(coordinate.part.clone()).or_default() += (x.conj() * momentum).re / m;
            }
            let gain = 2.0 / (omega * (2.0 * m * omega + g));
            let rates = powers.iter().map(|own| own[j].iter().map(|both| both.map(|power| gain * power)).collect());
            Budget { number, growth: mode.growth(), shares, rates: rates.collect() }
        };
        Ok(Self { list: modes.iter().enumerate().map(budget).collect(), faces })
    }

    /// Each contact's name, with the growth rate from its pressure and from its friction.
    fn rates<'a>(&'a self, budget: &'a Budget) -> impl Iterator<Item = (&'a str, [f64; 2])> {
        let total = |rates: &[[f64; 2]]| [0, 1].map(|k| rates.iter().map(|both| both[k]).sum::<f64>() + 0.0);
        self.faces.iter().zip(&budget.rates).map(move |(face, rates)| (face.name.as_str(), total(rates)))
    }

    /// Adds its keys to those of the mode with this number.
    pub fn add_to(&self, json: &mut Value, number: usize) {
        let Some(budget) = self.list.iter().find(|budget| budget.number == number) else { return };
        let entry = |(name, [pressure, friction]): (&str, [f64; 2])| {
            (name.to_owned(), json!({ "pressure": pressure, "friction": friction }))
        };
        json["growth_from_contacts"] = self.rates(budget).map(entry).collect::<Map<_, _>>().into();
        json["energy_shares"] =
            budget.shares.iter().map(|(part, share)| (part.clone(), json!(share))).collect::<Map<_, _>>().into();
    }

    /// The fastest first.
    fn growing(&self) -> Vec<&Budget> {
        let mut growing: Vec<&Budget> = self.list.iter().filter(|budget| budget.growth > 0.0).collect();
        growing.sort_by(|a, b| b.growth.total_cmp(&a.growth));
        growing
    }

    pub fn tables(&self) -> Vec<Block> {
        let mut rates = Table::new(&["mode", "contact", "growth from friction [1/s]", "from pressure [1/s]"]);
        let mut shares = Table::new(&["mode", "part", "share of the kinetic energy [%]"]);
        for budget in self.growing() {
            let number = budget.number.to_string();
            self.rates(budget).for_each(|(name, [pressure, friction])| {
                rates.push([&number, name, &figure(friction, 5), &figure(pressure, 5)])
            });
            budget
                .shares
                .iter()
                .for_each(|(part, share)| shares.push([&number, part, &format!("{:.1}", 100.0 * share)]));
        }
        let heading = Block::Heading("What feeds the growing modes".to_owned());
        if rates.rows.is_empty() { Vec::new() } else { vec![heading, Block::Table(rates), Block::Table(shares)] }
    }

    pub fn pictures(&self) -> Vec<Block> {
        let plots = |budget: &Budget| {
            let title = format!("Mode {}: where friction feeds it, on", budget.number);
            let plot = |(face, rates): (&Face, &Vec<[f64; 2]>)| {
                face.plot(&title, "growth rate [1/(s m^2)]", |p, spot| rates[p][1] / spot.area)
            };
            Block::Plots(self.faces.iter().zip(&budget.rates).map(plot).collect())
        };
        self.growing().into_iter().take(DRAWN).map(plots).collect()
    }
}
