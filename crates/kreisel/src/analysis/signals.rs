//! The inputs and outputs of a linear system, by name.

use super::plant::Label;
use crate::file::document::Item;
use crate::matrices::Matrices;
use crate::reactions::force_unit;
use crate::read::{Definition, Description};
use crate::simulation::unit;
use crate::{Error, Model, Result};
use indexmap::IndexMap;
use kreisel_multibody::steady::{Input, Output};
use kreisel_vibration::Ports;

/// A system with more coordinates than this does not take all of them by default.
const DEFAULT_OUTPUTS: usize = 12;
const MAX_SIGNALS: usize = 2_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Drive {
    /// On the coordinate of this rate, or on this coordinate of a system of matrices.
    Force(usize),
    /// Of this prescribed coordinate, or this named input of a system of matrices.
    Motion(usize),
    Parameter(usize),
    /// The cosine (0) or the sine (1) of this spinning body's angle, in all its unbalances.
    Unbalance(usize, usize),
}

#[derive(Clone, Default)]
pub(super) struct Signals {
    pub inputs: Vec<(Label, Drive)>,
    /// Each with the number of times that it is differentiated.
    pub outputs: Vec<(Label, Output, usize)>,
    /// For each input that is a parameter, how all parameters change with it.
    directions: Vec<Vec<f64>>,
}

/// All names of a model, each with its unit and meaning.
pub(super) struct Catalogue<'a> {
    model: &'a Model,
    inputs: IndexMap<String, (String, Drive)>,
    outputs: IndexMap<String, (String, Output)>,
    /// The outputs that the model defines.
    defined: Vec<String>,
}

impl<'a> Catalogue<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut catalogue = Self { model, inputs: IndexMap::new(), outputs: IndexMap::new(), defined: Vec::new() };
        match &model.loaded.description {
            Description::Bodies(definition) => catalogue.add_bodies(definition),
            Description::Meshes => {}
            Description::Matrices(matrices) => {
                let (coordinates, none) = (matrices.coordinates.iter().cloned().zip(0..), String::new);
                catalogue.inputs.extend(
                    matrices.inputs.keys().cloned().zip(0..).map(|(name, k)| (name, (none(), Drive::Motion(k)))),
                );
                catalogue.inputs.extend(coordinates.clone().map(|(name, i)| (name, (none(), Drive::Force(i)))));
                catalogue.outputs.extend(coordinates.map(|(name, i)| (name, (none(), Output::Coordinate(i)))));
                catalogue.defined.extend(matrices.outputs.keys().cloned());
                catalogue.outputs.extend(
                    matrices.outputs.keys().cloned().zip(0..).map(|(name, k)| (name, (none(), Output::Shown(k)))),
                );
            }
        }
        catalogue
    }

    fn add_bodies(&mut self, definition: &Definition) {
        let mechanism = &definition.mechanism;
        for (k, [coordinate, rate]) in mechanism.prescribed().iter().enumerate() {
            self.inputs.insert(coordinate.name.clone(), (unit(coordinate, false), Drive::Motion(k)));
            self.outputs.insert(coordinate.name.clone(), (unit(coordinate, false), Output::Shown(2 * k)));
            self.outputs.insert(rate.name.clone(), (unit(rate, true), Output::Shown(2 * k + 1)));
        }
        for (i, (coordinate, rate)) in
            mechanism.linear_coordinates().iter().zip(&mechanism.state()[mechanism.rates()]).enumerate()
        {
            self.inputs.insert(coordinate.name.clone(), (force_unit(coordinate.kind).to_owned(), Drive::Force(i)));
            self.outputs.insert(coordinate.name.clone(), (unit(coordinate, false), Output::Coordinate(i)));
            self.outputs.insert(rate.name.clone(), (unit(rate, true), Output::Rate(i)));
        }
        let states = mechanism.state()[mechanism.rates().end..].iter().zip(0..);
        self.outputs.extend(states.map(|(state, k)| (state.name.clone(), (unit(state, false), Output::State(k)))));
        let names = definition.outputs.iter().map(|output| output.0.clone());
        self.defined.extend(names.filter(|name| !definition.equivalent_stresses.contains(name)));
        let defined = definition.outputs.iter().cloned().zip(2 * mechanism.prescribed().len()..);
        self.outputs.extend(defined.map(|((name, unit), k)| (name, (unit, Output::Shown(k)))));
        self.inputs.extend(
            self.model
                .parameter_names()
                .zip(0..)
                .map(|(name, k)| (name.to_owned(), (String::new(), Drive::Parameter(k)))),
        );
    }

    pub fn input(&self, item: &Item) -> Result<(Label, Drive)> {
        let name = item.text()?.trim();
        self.find_input(name).ok_or_else(|| {
            item.error(format!("unknown input `{name}`")).suggest(name, self.inputs.keys().map(String::as_str))
        })
    }

    pub fn find_input(&self, name: &str) -> Option<(Label, Drive)> {
        self.inputs.get(name).map(|(unit, drive)| (Label { name: name.to_owned(), unit: unit.clone() }, *drive))
    }

    /// The prescribed coordinates, or the named inputs.
    pub fn motions(&self) -> impl Iterator<Item = (Label, Drive)> {
        self.inputs
            .iter()
            .filter(|entry| matches!(entry.1.1, Drive::Motion(_)))
            .filter_map(|entry| self.find_input(entry.0))
    }

    pub fn find_output(&self, name: &str) -> Option<(Label, Output, usize)> {
        let derivative = |(suffix, order): (&str, usize)| {
            let (unit, output) = self.outputs.get(name.strip_suffix(suffix)?)?;
            let unit = if unit.is_empty() || order == 0 { unit.clone() } else { per_second(unit, order) };
            Some((Label { name: name.to_owned(), unit }, *output, order))
        };
        [("", 0), ("_dot", 1), ("_ddot", 2)].into_iter().find_map(derivative)
    }

    /// Those under the key `outputs`; `None` where that is absent.
    pub fn outputs(&self, analysis: &Item) -> Result<Option<Vec<(Label, Output, usize)>>> {
        let output = |item: &Item| {
            let name = item.text()?.trim();
            if let Description::Bodies(definition) = &self.model.loaded.description
                && definition
                    .equivalent_stresses
                    .iter()
                    .any(|own| ["", "_dot", "_ddot"].iter().any(|end| name.strip_suffix(end) == Some(own)))
            {
                return Err(item
                    .error(format!("`{name}` is a von Mises stress, which is not linear in the motion"))
                    .help("take a component of the stress or a section force; a harmonic response gives `largest_stress` too"));
            }
            self.find_output(name).ok_or_else(|| {
                item.error(format!("unknown output `{name}`")).suggest(name, self.outputs.keys().map(String::as_str))
            })
        };
        analysis.get("outputs").map(|list| names(list)?.iter().map(output).collect()).transpose()
    }

    /// The model's own outputs, and the first of these coordinates.
    pub fn default_outputs(&self, coordinates: &[Label]) -> Vec<(Label, Output, usize)> {
        let names = self
            .defined
            .iter()
            .take(DEFAULT_OUTPUTS)
            .chain(coordinates.iter().take(DEFAULT_OUTPUTS).map(|label| &label.name));
        names.filter_map(|name| self.find_output(name)).collect()
    }
}

/// A list of names that is neither empty nor too long, and holds each once.
pub(super) fn names(list: &Item) -> Result<&[Item]> {
    let items = list.one_or_more();
    if !(1..=MAX_SIGNALS).contains(&items.len()) {
        return Err(list.expected(&format!("a list of 1 to {MAX_SIGNALS} names")));
    }
    match items
        .iter()
        .enumerate()
        .find(|(k, item)| items[..*k].iter().any(|earlier| earlier.text().ok() == item.text().ok()))
    {
        Some((_, twice)) => Err(twice.error("this name is given twice").help("keep one")),
        None => Ok(items),
    }
}

fn per_second(unit: &str, order: usize) -> String {
    let parsed = crate::file::units::Unit::parse(unit);
    parsed.map_or_else(
        |_| String::new(),
        |unit| (unit.dimension / crate::file::units::TIME.power(order as i8)).to_string(),
    )
}

impl Signals {
    pub fn new(model: &Model, inputs: Vec<(Label, Drive)>, outputs: Vec<(Label, Output, usize)>) -> Result<Self> {
        let direction = |(label, drive): &(Label, Drive)| {
            let (Drive::Parameter(position), Description::Bodies(definition)) = (drive, &model.loaded.description)
            else {
                return Ok(Vec::new());
            };
            let slopes = model.parameter_slopes(*position)?;
            if slopes.iter().zip(&definition.is_timeless).any(|(slope, is_timeless)| *slope != 0.0 && *is_timeless) {
                return Err(Error::input(format!("`{}` cannot be an input, since it stands in a mass, a place, a motion or another value that must not change in time", label.name))
                    .help("take a parameter that stands in a force alone; to move a base, give it a joint with a `motion` and take that coordinate"));
            }
            Ok(slopes)
        };
        Ok(Self { directions: inputs.iter().map(direction).collect::<Result<_>>()?, inputs, outputs })
    }

    /// Without inputs.
    pub fn observing(outputs: Vec<(Label, Output, usize)>) -> Self {
        Self { outputs, ..Self::default() }
    }

    /// The same inputs, with these of a mechanism's outputs.
    pub fn with_shown(&self, shown: std::ops::Range<usize>) -> Self {
        let output = |index| (Label { name: String::new(), unit: String::new() }, Output::Shown(index), 0);
        Self { outputs: shown.map(output).collect(), ..self.clone() }
    }

    /// The same inputs, with the coordinates of these rates as outputs.
    pub fn with_coordinates(&self, rates: std::ops::Range<usize>) -> Self {
        let output = |rate| (Label { name: String::new(), unit: String::new() }, Output::Coordinate(rate), 0);
        Self { outputs: rates.map(output).collect(), ..self.clone() }
    }

    pub fn machine_inputs(&self) -> Vec<Input> {
        let input = |((_, drive), direction): (&(Label, Drive), &Vec<f64>)| match *drive {
            Drive::Force(rate) => Input::Force(rate),
            Drive::Motion(prescribed) => Input::Motion(prescribed),
            Drive::Parameter(_) => Input::Parameters(direction.clone()),
            Drive::Unbalance(body, part) => Input::Unbalance(body, part),
        };
        self.inputs.iter().zip(&self.directions).map(input).collect()
    }

    pub fn machine_outputs(&self) -> Vec<Output> {
        self.outputs.iter().map(|output| output.1).collect()
    }

    pub fn matrix_ports(&self, matrices: &Matrices, slots: &[f64]) -> Ports {
        let n = matrices.coordinates.len();
        let mut ports = Ports::zeros(n, self.inputs.len(), self.outputs.len());
        for (j, (_, drive)) in self.inputs.iter().enumerate() {
            match *drive {
                Drive::Motion(k) => (0..3).for_each(|order| {
                    ports.forces[order].column_mut(j).copy_from_slice(matrices.inputs[k][order].dense(slots).entries())
                }),
                Drive::Force(i) => ports.forces[0][(i, j)] = 1.0,
                Drive::Parameter(_) | Drive::Unbalance(..) => {}
            }
        }
        for (row, (_, output, _)) in self.outputs.iter().enumerate() {
            let factors = match *output {
                Output::Shown(k) => {
                    matrices.outputs[k].iter().map(|&[order, position, slot]| (order, position, slots[slot])).collect()
                }
                Output::Coordinate(i) => vec![(0, i, 1.0)],
                Output::Rate(_) | Output::State(_) => Vec::new(),
            };
            for (order, position, factor) in factors {
                match position.checked_sub(n).map(|k| self.inputs.iter().position(|input| input.1 == Drive::Motion(k)))
                {
                    None => ports.outputs[order][(row, position)] = factor,
                    Some(Some(j)) => ports.direct[order][(row, j)] = factor,
                    Some(None) => {}
                }
            }
        }
        ports
    }

    /// Raises the order of the outputs that are derivatives.
    pub fn differentiate(&self, ports: &mut Ports) -> Result<()> {
        for (row, (label, _, order)) in self.outputs.iter().enumerate() {
            for terms in [&mut ports.outputs, &mut ports.direct] {
                for (_, j) in
                    (0..*order).flat_map(|step| (0..terms[0].columns()).map(move |j| (step, j))).collect::<Vec<_>>()
                {
                    if terms[2][(row, j)] != 0.0 {
                        return Err(Error::input(format!("`{}` needs a third derivative", label.name))
                            .help("take an output of lower order"));
                    }
                    (terms[2][(row, j)], terms[1][(row, j)], terms[0][(row, j)]) =
                        (terms[1][(row, j)], terms[0][(row, j)], 0.0);
                }
            }
        }
        Ok(())
    }
}
