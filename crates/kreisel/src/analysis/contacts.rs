//! Sliding contacts in results: their steady pressure, and where they feed a mode.
//!
//! In the motion Re(x e^{iωt}) a force with the mean power P adds 2 P / (ω (2 m ω + g)) to the growth rate, where
//! m = xᴴ M x and i g = xᴴ G x. The shares of all forces add up to the growth rate exactly.

use super::plant::{Plant, Source};
use crate::Result;
use crate::read::{SlidingContact, locate};
use indexmap::IndexMap;
use kreisel_friction::Spot;
use kreisel_multibody::steady::Output;
use kreisel_numerics::dense::{Complex, inner};
use kreisel_report::{Block, Colours, Plot, Table, figure};
use kreisel_vibration::modes::Mode;
use serde_json::{Map, Value, json};

/// Of a picture, along each side.
const PIXELS: usize = 90;
/// So many growing modes get pictures.
const DRAWN: usize = 4;

/// One contact in one state.
struct Face {
    name: String,
    spots: Vec<Spot>,
    /// The x and y of a picture's pixels, and by rows the spot that each shows.
    picture: ([Vec<f64>; 2], Vec<Vec<Option<usize>>>),
}

impl Face {
    fn sum(&self, density: impl Fn(&Spot) -> f64) -> f64 {
        self.spots.iter().map(|spot| spot.area * density(spot)).sum::<f64>() + 0.0
    }

    fn plot(&self, title: &str, label: &str, value: impl Fn(&Spot) -> f64) -> Plot {
        let ([x, y], pixels) = self.picture.clone();
        let values = pixels
            .iter()
            .map(|row| row.iter().map(|spot| spot.map_or(f32::NAN, |spot| value(&self.spots[spot]) as f32)).collect());
        let colours = Some(Colours { label: label.to_owned(), x, y, values: values.collect() });
        Plot {
            colours,
            is_to_scale: true,
            ..Plot::new(&format!("{title} {}", self.name), "x [m]", "y [m]", Vec::new())
        }
    }

    /// The whole area, the closed one, the normal force and the largest pressure.
    fn figures(&self) -> [f64; 4] {
        let peak = self.spots.iter().map(|spot| spot.pressure).fold(0.0, f64::max);
        [self.sum(|_| 1.0), self.sum(|spot| f64::from(spot.pressure > 0.0)), self.sum(|spot| spot.pressure), peak]
    }
}

/// `amplitudes` gives those of a contact's inputs.
fn faces(plant: &Plant, is_drawn: bool, amplitudes: impl Fn(usize) -> Vec<Complex>) -> Result<Vec<Face>> {
    let Source::Bodies(assembly, operation) = &plant.source else { return Ok(Vec::new()) };
    let definition = &assembly.definition;
    let outputs = if definition.contacts.is_empty() {
        Vec::new()
    } else {
        operation.shown().split_off(2 * definition.mechanism.prescribed().len())
    };
    let face = |(index, contact): (usize, &SlidingContact)| {
        let constants = &assembly.constants[contact.constants.clone()];
        let spots = contact.element.spots(constants, &outputs[contact.inputs.clone()], &amplitudes(index));
        let spots = spots.map_err(|fault| locate(&definition.locations, &fault))?;
        let picture = if is_drawn { contact.element.picture(constants, &spots, PIXELS) } else { Default::default() };
        Ok(Face { name: contact.name.clone(), spots, picture })
    };
    definition.contacts.iter().enumerate().map(face).collect()
}

/// The contacts at a point of operation.
pub(super) struct Pressures(Vec<Face>);

impl Pressures {
    pub fn of(plant: &Plant) -> Result<Self> {
        faces(plant, true, |_| Vec::new()).map(Self)
    }

    pub fn json(&self) -> Value {
        let entry = |face: &Face| {
            let ([area, closed, force, peak], list) =
                (face.figures(), |of: fn(&Spot) -> f64| face.spots.iter().map(of).collect::<Vec<_>>());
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
        let plots = self.0.iter().map(|face| face.plot("Pressure on", "pressure [Pa]", |spot| spot.pressure));
        (!self.0.is_empty()).then(|| Block::Plots(plots.collect()))
    }
}

/// What makes up one oscillating mode.
struct Budget {
    number: usize,
    grows: bool,
    /// Of the kinetic energy.
    shares: IndexMap<String, f64>,
    faces: Vec<Face>,
    /// The growth rate that a unit power brings.
    gain: f64,
}

impl Budget {
    /// From each contact's pressure and friction.
    fn rates(&self) -> impl Iterator<Item = (&str, [f64; 2])> {
        self.faces.iter().map(|face| (face.name.as_str(), [0, 1].map(|k| self.gain * face.sum(|spot| spot.powers[k]))))
    }
}

/// For each mode of a machine with contacts and constant coefficients.
#[derive(Default)]
pub(super) struct Budgets(Vec<Budget>);

impl Budgets {
    pub fn of(plant: &Plant, modes: &[Mode]) -> Result<Self> {
        let Source::Bodies(assembly, operation) = &plant.source else { return Ok(Self::default()) };
        let (definition, mut budgets) = (&assembly.definition, Vec::<Budget>::new());
        if definition.contacts.is_empty() {
            return Ok(Self::default());
        }
        let first = 2 * definition.mechanism.prescribed().len();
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
        let ([mass, damping], rows) = (
            [&system.mass, &system.damping].map(|matrix| matrix.complex()),
            linear.ports.outputs.each_ref().map(|matrix| matrix.complex()),
        );
        for (number, mode) in
            (1..).zip(modes).filter(|(_, mode)| mode.value.im > 0.0 && mode.right.len() == mass.rows())
        {
            let (x, omega, momenta) = (&mode.right, mode.value.im, mass.times(&mode.right));
            let (m, g) = (inner(x, &momenta).re, inner(x, &damping.times(x)).im);
            let mut shares = IndexMap::new();
            for ((coordinate, x), momentum) in linear.coordinates.iter().zip(x).zip(&momenta) {
                *shares.entry(coordinate.part.clone()).or_default() += (x.conj() * momentum).re / m;
            }
            let terms = rows.each_ref().map(|rows| rows.times(x));
            let amplitudes = |contact: usize| {
                let (start, own) = (definition.contacts[0].inputs.start, definition.contacts[contact].inputs.clone());
                own.map(|i| {
                    terms[0][i - start] + terms[1][i - start] * Complex::new(0.0, omega)
                        - terms[2][i - start] * (omega * omega)
                })
                .collect()
            };
            let grows = mode.growth() > 0.0;
            let faces = faces(plant, grows, amplitudes)?;
            budgets.push(Budget { number, grows, shares, faces, gain: 2.0 / (omega * (2.0 * m * omega + g)) });
        }
        Ok(Self(budgets))
    }

    /// Adds its keys to those of the mode with this number.
    pub fn add_to(&self, json: &mut Value, number: usize) {
        let Some(budget) = self.0.iter().find(|budget| budget.number == number) else { return };
        let entry = |(name, [pressure, friction]): (&str, [f64; 2])| {
            (name.to_owned(), json!({ "pressure": pressure, "friction": friction }))
        };
        json["growth_from_contacts"] = budget.rates().map(entry).collect::<Map<_, _>>().into();
        json["energy_shares"] =
            budget.shares.iter().map(|(part, share)| (part.clone(), json!(share))).collect::<Map<_, _>>().into();
    }

    fn growing(&self) -> impl Iterator<Item = &Budget> {
        self.0.iter().filter(|budget| budget.grows)
    }

    pub fn tables(&self) -> Vec<Block> {
        let mut rates = Table::new(&["mode", "contact", "growth from friction [1/s]", "from pressure [1/s]"]);
        let mut shares = Table::new(&["mode", "part", "share of the kinetic energy [%]"]);
        for budget in self.growing() {
            let number = budget.number.to_string();
            budget.rates().for_each(|(name, [pressure, friction])| {
                rates.push([&number, name, &figure(friction, 5), &figure(pressure, 5)])
            });
            budget
                .shares
                .iter()
                .for_each(|(part, share)| shares.push([&number, part, &format!("{:.1}", 100.0 * share)]));
        }
        let blocks =
            [Block::Heading("What feeds the growing modes".to_owned()), Block::Table(rates), Block::Table(shares)];
        if self.growing().next().is_some() { blocks.into() } else { Vec::new() }
    }

    pub fn pictures(&self) -> Vec<Block> {
        let mut fastest: Vec<&Budget> = self.growing().collect();
        let feeding = |budget: &Budget| budget.rates().map(|(_, rates)| rates[0] + rates[1]).sum::<f64>();
        fastest.sort_by(|a, b| feeding(b).total_cmp(&feeding(a)));
        let plots = |budget: &Budget| {
            let title = format!("Mode {}: where friction feeds it, on", budget.number);
            Block::Plots(
                budget
                    .faces
                    .iter()
                    .map(|face| face.plot(&title, "growth rate [1/(s m^2)]", |spot| budget.gain * spot.powers[1]))
                    .collect(),
            )
        };
        fastest.into_iter().take(DRAWN).map(plots).collect()
    }
}
