//! `linearize`: M y'' + (D + G) y' + (K + N) y = h, and the same as x' = A x + B u.

use super::plant::{Label, Linear, Plant, Source};
use super::signals::{Catalogue, Drive, Signals, names};
use super::view::View;
use super::{Content, Control, Plan, Results};
use crate::file::document::Item;
use crate::output::Files;
use crate::read::Formulas;
use crate::{Model, Result};
use kreisel_formats::results::{Array, write_mat, write_matrix_market};
use kreisel_multibody::steady::Output;
use kreisel_numerics::dense::Matrix;
use kreisel_report::{Block, Table, figure};
use kreisel_vibration::StateSpace;
use serde_json::{Value, json};

/// Larger matrices are left to the files.
const PRINTED_UP_TO: usize = 12;
const FEEDTHROUGHS: [&str; 3] = ["feedthrough", "rate_feedthrough", "acceleration_feedthrough"];

pub(super) struct Linearize {
    view: View,
    inputs: Option<Vec<(Label, Drive)>>,
    outputs: Option<Vec<(Label, Output, usize)>>,
}

impl Linearize {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let catalogue = Catalogue::new(model);
        Ok(Self {
            view: View::read(item, model, formulas)?,
            inputs: item
                .get("inputs")
                .map(|list| names(list)?.iter().map(|name| catalogue.input(name)).collect())
                .transpose()?,
            outputs: catalogue.outputs(item)?,
        })
    }

    /// By default the coordinates are pushed and observed.
    fn signals(&self, model: &Model, plant: &Plant) -> Result<Signals> {
        let (plain, catalogue) = (plant.linear(&Signals::default())?, Catalogue::new(model));
        let massive = plain.dense()?.massive();
        let pushes = || match &plant.source {
            Source::Matrices(matrices, _) if !matrices.inputs.is_empty() => catalogue.motions().collect(),
            _ => massive.iter().filter_map(|&i| catalogue.find_input(&plain.coordinates[i].name)).collect(),
        };
        let coordinates = || plain.names().into_iter().filter_map(|name| catalogue.find_output(name)).collect();
        Signals::new(
            model,
            self.inputs.clone().unwrap_or_else(pushes),
            self.outputs.clone().unwrap_or_else(coordinates),
        )
    }
}

struct Linearisation {
    plant: Plant,
    linear: Linear,
    omitted: Vec<&'static str>,
    /// Coordinates, states, inputs and outputs.
    names: [Vec<String>; 4],
    /// Each with the lists that name its rows and columns.
    matrices: Vec<(String, Matrix, [usize; 2])>,
}

const LISTS: [&str; 4] = ["coordinates", "states", "inputs", "outputs"];

impl Plan for Linearize {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let plant = self.view.plant(model)?;
        let signals = self.signals(model, &plant)?;
        let linear = plant.linear(&signals)?;
        let space = StateSpace::new(linear.dense()?, &linear.ports).map_err(|trouble| linear.explain(trouble))?;
        let state = |&(i, is_rate): &(usize, bool)| {
            format!("{}{}", linear.coordinates[i].name, if is_rate { "_dot" } else { "" })
        };
        let names = [
            linear.names().into_iter().map(str::to_owned).collect(),
            space.states.iter().map(state).collect(),
            signals.inputs.iter().map(|input| input.0.name.clone()).collect(),
            signals.outputs.iter().map(|output| output.0.name.clone()).collect(),
        ];
        let mut warnings = plant.doubts(true);
        if space.d.len() > 1 {
            warnings.push("an output follows a derivative of an input, which A, B, C and `feedthrough` alone leave out; see `rate_feedthrough`".to_owned());
        }
        let mut matrices: Vec<_> = ["M", "D", "G", "K", "N"]
            .into_iter()
            .zip(linear.dense()?.parts())
            .map(|(name, part)| (name.to_owned(), part, [0, 0]))
            .collect();
        matrices.extend(
            [("A", space.a, [1, 1]), ("B", space.b, [1, 2]), ("C", space.c, [3, 1])]
                .map(|(name, matrix, sides)| (name.to_owned(), matrix, sides)),
        );
        let name = |order: usize| {
            FEEDTHROUGHS.get(order).map_or_else(|| format!("feedthrough_{order}"), |name| (*name).to_owned())
        };
        matrices.extend(space.d.into_iter().enumerate().map(|(order, matrix)| (name(order), matrix, [3, 2])));
        matrices.iter_mut().for_each(|entry| entry.1.entries_mut().iter_mut().for_each(|value| *value += 0.0));
        Ok(Results::new(
            model.name(),
            Linearisation { plant, linear, omitted: self.view.omitted(), names, matrices },
            warnings,
        ))
    }
}

pub(super) fn array(matrix: &Matrix) -> Array {
    Array { shape: vec![matrix.rows(), matrix.columns()], values: matrix.adjoint().entries().to_vec() }
}

impl Linearisation {
    fn tables(&self, matrices: &[(String, Matrix, [usize; 2])]) -> Vec<Block> {
        let table = |(name, matrix, [rows, columns]): &(String, Matrix, [usize; 2])| {
            if matrix.is_zero() {
                return Block::Text(format!("{name} is zero."));
            }
            if matrix.rows().max(matrix.columns()) > PRINTED_UP_TO {
                return Block::Text(format!(
                    "{name} has {} × {} entries; the JSON and the files hold them.",
                    matrix.rows(),
                    matrix.columns()
                ));
            }
            let mut table =
                Table { header: [std::slice::from_ref(name), &self.names[*columns]].concat(), rows: Vec::new() };
            for (label, row) in self.names[*rows].iter().zip(matrix.to_rows()) {
                table.push([label.clone()].into_iter().chain(row.into_iter().map(|value| figure(value, 7))));
            }
            Block::Table(table)
        };
        matrices.iter().map(table).collect()
    }

    fn unbalanced(&self) -> impl Iterator<Item = (&str, f64)> {
        self.linear.names().into_iter().zip(self.linear.unbalanced.iter().copied()).filter(|entry| entry.1 != 0.0)
    }
}

impl Content for Linearisation {
    fn title(&self) -> &'static str {
        "Linear system"
    }

    fn json(&self) -> Value {
        let mut json =
            json!({ "point": self.plant.to_json(), "time": self.plant.time.unwrap_or(0.0), "without": self.omitted });
        LISTS.into_iter().zip(&self.names).for_each(|(key, names)| json[key] = json!(names));
        self.matrices.iter().for_each(|(name, matrix, _)| json[name] = json!(matrix.to_rows()));
        json["left_out"] = json!(self.linear.idle);
        json["missing_forces"] = self.unbalanced().map(|(name, force)| (name, json!(force))).collect();
        json
    }

    fn overview(&self) -> Vec<Block> {
        let mut notes: Vec<String> = self.plant.describe().into_iter().collect();
        if !self.linear.idle.is_empty() {
            notes.push(format!(
                "Left out, since they follow from rolling and nothing depends on them: {}.",
                self.linear.idle.join(", ")
            ));
        }
        let missing: Vec<String> = self
            .unbalanced()
            .take(PRINTED_UP_TO)
            .map(|(name, force)| format!("{} on {name}", figure(force, 7)))
            .collect();
        notes.extend(
            (!missing.is_empty()).then(|| format!("The motion needs these further forces: {}.", missing.join(", "))),
        );
        notes.push("M y'' + (D + G) y' + (K + N) y = h, in SI units:".to_owned());
        notes.into_iter().map(Block::Text).chain(self.tables(&self.matrices[..5])).collect()
    }

    fn details(&self) -> Vec<Block> {
        let lead = [
            Block::Heading("State space".to_owned()),
            Block::Text("x' = A x + B u, with the outputs C x + feedthrough · u:".to_owned()),
        ];
        lead.into_iter().chain(self.tables(&self.matrices[5..])).collect()
    }

    fn arrays(&self) -> Vec<(String, Array)> {
        self.matrices.iter().map(|(name, matrix, _)| (name.clone(), array(matrix))).collect()
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        let (arrays, lists) = (self.arrays(), std::array::from_fn::<_, 4, _>(|k| (LISTS[k], self.names[k].as_slice())));
        super::results::write_numbers(self, files)?;
        files.add("mat", |file| write_mat(file, arrays.iter().map(|(name, array)| (name.as_str(), array)), &lists))?;
        arrays
            .iter()
            .try_for_each(|(name, array)| files.add(&format!("{name}.mtx"), |file| write_matrix_market(file, array)))
    }
}
