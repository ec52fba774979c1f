//! The inputs of a stepper: parameters, and forces on coordinates, which become parameters of their own.

use crate::error::Source;
use crate::file::document::Item;
use crate::model::{Knob, Loaded, finite, with_large_stack};
use crate::pack::Reductions;
use crate::{Assembly, Error, Model, Result};
use kreisel_multibody::Kind;
use serde_json::json;
use std::sync::Arc;

/// A parameter that an input defines, with the memory to compute it.
struct Follower {
    position: usize,
    registers: Vec<f64>,
    arguments: Vec<f64>,
}

pub(super) struct Inputs {
    loaded: Arc<Loaded>,
    pub names: Vec<String>,
    pub values: Vec<f64>,
    positions: Vec<usize>,
    followers: Vec<Follower>,
    parameters: Vec<f64>,
    registers: Vec<f64>,
    /// For the present values, and for those on trial.
    constants: [Vec<f64>; 2],
}

/// The coordinates, and components of angular velocities, on which a force can act.
fn pushable(model: &Model) -> Result<Vec<&str>> {
    let mechanism = &model.bodies()?.mechanism;
    let named = |rate| mechanism.phase_pairs().find(|pair| pair.1 == rate).map_or(rate, |pair| pair.0);
    let variables = mechanism.rates().map(|rate| &mechanism.state()[named(rate)]);
    Ok(variables.filter(|own| own.kind != Kind::Modal).map(|own| own.name.as_str()).collect())
}

/// The model with a parameter for each input, and their positions.
pub(super) fn with_inputs(model: &Model, names: &[String]) -> Result<(Model, Vec<usize>)> {
    let model = model.restructured()?;
    let (pushable, mut parts, mut parameters) = (pushable(&model)?, model.present_parts(), Vec::new());
    for (index, name) in names.iter().enumerate() {
        if names[..index].contains(name) {
            return Err(Error::input(format!("the input `{name}` is given twice")).help("keep one"));
        }
        if model.loaded.values.positions.contains_key(name) {
            parameters.push(name.clone());
            continue;
        }
        if model.bodies()?.mechanism.prescribed().iter().any(|own| own[0].name == *name) {
            return Err(Error::input(format!("`{name}` has a prescribed motion, which cannot jump between steps"))
                .help("tie the coordinate to a parameter by a stiff spring, and take that parameter"));
        }
        if !pushable.contains(&name.as_str()) {
            let known = pushable.iter().copied().chain(model.parameter_names());
            return Err(Error::input(format!("unknown input `{name}`")).suggest(name, known));
        }
        let (own, place) = (format!("{name}__input"), Source::generated(format!("the input `{name}`"), String::new()));
        let force = json!({ "type": "joint", "coordinate": name, "value": own });
        for (section, value) in [("parameters", json!(0)), ("forces", force)] {
            parts.list[0].root.insert(section, &own, Item::from_json(&value, &own, &place.at(0..0)));
        }
        parameters.push(own);
    }
    let mut extended = model.clone();
    if parameters != names {
        parts.reductions = Arc::new(Reductions::of(&model.loaded));
        extended.loaded = with_large_stack(|| Loaded::new(parts, &model.loaded.options))?;
        for (knob, _) in &mut extended.changes {
            if let Knob::Parameter(position) = knob {
                *position = extended.loaded.values.positions[&model.loaded.values.parameters[*position].name];
            }
        }
    }
    let positions = parameters.iter().map(|name| extended.loaded.values.positions[name]).collect();
    Ok((extended, positions))
}

impl Inputs {
    pub fn new(model: &Model, assembly: &Assembly, names: &[String], positions: Vec<usize>) -> Result<Self> {
        let (values, parameters) = (&model.loaded.values, model.parameter_values()?);
        // For each parameter, an input that changes it.
        let (mut causes, mut followers) = (Vec::<Option<usize>>::new(), Vec::new());
        for (position, parameter) in values.parameters.iter().enumerate() {
            let mut cause = positions.iter().position(|&own| own == position);
            if let (Some((tape, sources)), None, None) = (&parameter.definition, cause, model.replacement(position)) {
                cause = sources.iter().find_map(|&source| causes[source]);
                let follower =
                    |_| Follower { position, registers: tape.prepare(&[]), arguments: vec![0.0; sources.len()] };
                followers.extend(cause.map(follower));
            }
            let is_fixed = || {
                assembly.definition.is_timeless[position]
                    || values.structural.contains_key(&position)
                    || assembly.definition.mechanism.is_fixed_by_assembly(position)
            };
            if let Some(input) = cause.filter(|_| is_fixed()) {
                return Err(Error::input(format!(
                    "`{}` cannot be an input, since it stands in a mass, a place, a motion or another value that must not change in time",
                    names[input]
                ))
                .help("take a parameter that stands in forces alone, or a coordinate to push"));
            }
            causes.push(cause);
        }
        Ok(Self {
            loaded: model.loaded.clone(),
            names: names.to_vec(),
            values: positions.iter().map(|&position| parameters[position]).collect(),
            positions,
            followers,
            registers: values.constants.prepare(&parameters),
            constants: [(); 2].map(|()| assembly.constants.to_vec()),
            parameters,
        })
    }

    /// Gives all parameters, if any has changed. Values that are refused change nothing.
    pub fn set(&mut self, values: &[f64]) -> Result<Option<&[f64]>> {
        if values == self.values {
            return Ok(None);
        }
        if values.len() != self.values.len() {
            return Err(Error::input(format!("{} values are given for {} inputs", values.len(), self.values.len()))
                .help("give one for each of `input_names`"));
        }
        for ((&position, name), &value) in self.positions.iter().zip(&self.names).zip(values) {
            self.parameters[position] = finite(name, value)?;
        }
        let model = &self.loaded.values;
        for Follower { position, registers, arguments } in &mut self.followers {
            let Some((tape, sources)) = &model.parameters[*position].definition else { continue };
            arguments.iter_mut().zip(sources).for_each(|(argument, &source)| *argument = self.parameters[source]);
            tape.run(registers, arguments, &mut self.parameters[*position..=*position]);
        }
        model.constants.set_parameters(&mut self.registers, self.parameters.iter().copied());
        model.constants.run(&mut self.registers, &[], &mut self.constants[1]);
        model.checks.run_where_changed(&self.constants[0], &self.constants[1])?;
        self.constants.swap(0, 1);
        self.values.copy_from_slice(values);
        Ok(Some(&self.parameters))
    }
}
