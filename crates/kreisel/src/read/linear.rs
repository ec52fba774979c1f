//! `[linear]`: a system given by its matrices, with `[outputs]` and `[initial]` in its coordinates.

use super::Reader;
use super::formula::{Quantity, Scope};
use super::names::Meaning;
use super::parts::argument;
use crate::error::Source;
use crate::file::document::{Item, Value};
use crate::file::keys;
use crate::file::units::{Dimension, NUMBER, TIME};
use crate::matrices::{Matrices, Sum, Term};
use crate::{Options, Result};
use indexmap::{IndexMap, IndexSet};
use kreisel_formats::{matrices, text};
use kreisel_numerics::sparse::Sparse;
use kreisel_symbolic::{Expr, Scalar, Tape, gradient, syntax};
use sha2::Digest;
use std::collections::HashMap;

const MAX_FILE_BYTES: u64 = 2 << 30;
const MAX_TERMS: usize = 1_000;
const SUFFIXES: [&str; 3] = ["", "_dot", "_ddot"];

/// The formulas of all entries and factors.
type Slots = IndexSet<Expr>;

/// The entries with written units: row and column, dimension, and where it stands.
type Stated = Vec<([usize; 2], Dimension, Item)>;

/// In each place, the coefficients of the derivatives of the orders 0, 1 and 2 must give one kind of force.
fn check_units(by_order: [Stated; 3]) -> Result<()> {
    let mut forces = HashMap::new();
    for (stated, order) in by_order.into_iter().zip([0, 1, 2]).rev() {
        for (place, dimension, item) in stated {
            let expected = *forces.entry(place).or_insert(dimension / TIME.power(order)) * TIME.power(order);
            if !dimension.matches(expected) {
                let [found, expected] =
                    [dimension, expected].map(|unit| if unit == NUMBER { "1".to_owned() } else { unit.to_string() });
                let message = format!(
                    "wrong unit: this term is in {found}, but the others in its row and column call for {expected}"
                );
                return Err(item
                    .error(message)
                    .help("damping is mass per second, and stiffness is mass per second squared"));
            }
        }
    }
    Ok(())
}

impl Reader<'_> {
    pub(super) fn read_matrices(&mut self, linear: &Item, options: &Options) -> Result<Matrices> {
        let (root, mut slots) = (&self.parts.list[0].root, Slots::new());
        root.forbid(&["gravity", "parts", "bodies", "joints", "constraints", "forces", "states"], "beside [linear]")?;
        linear.check(&keys::LINEAR)?;
        self.declare_parameters()?;
        self.declare_functions()?;
        self.resolve_parameters()?;

        let mut stated = <[Stated; 3]>::default();
        let mass = self.sum(linear.require("mass")?, None, &mut slots, &mut stated[2])?;
        let n = mass.rows;
        let mut square = |key, order: usize| {
            linear
                .get(key)
                .map_or(Ok(Sum::zeros(n, n)), |item| self.sum(item, Some([n, n]), &mut slots, &mut stated[order]))
        };
        let terms = [square("stiffness", 0)?, square("damping", 1)?, mass];
        check_units(stated)?;
        let coordinates = coordinate_names(linear, n)?;
        let mut inputs = IndexMap::new();
        for (name, item) in linear.entries("inputs")? {
            if coordinates.contains(name) {
                return Err(item.key_error(format!("`{name}` is a coordinate already")).help("rename the input"));
            }
            let parts = match item.is_table() {
                true => item.check(&keys::INPUT).map(|_| ["value", "rate", "acceleration"].map(|key| item.get(key)))?,
                false => [Some(item), None, None],
            };
            let mut stated = <[Stated; 3]>::default();
            let [value, rate, acceleration] = [0, 1, 2].map(|order| {
                parts[order]
                    .map_or(Ok(Sum::zeros(n, 1)), |part| self.sum(part, Some([n, 1]), &mut slots, &mut stated[order]))
            });
            inputs.insert(name.to_owned(), [value?, rate?, acceleration?]);
            check_units(stated)?;
        }
        let initial = self.initial_values(&coordinates, options)?;
        let outputs = self.linear_outputs(&coordinates, linear, &mut slots)?;
        let (parameters, slots): (Vec<Expr>, Vec<Expr>) =
            (self.parameter_variables.iter().copied().collect(), slots.into_iter().collect());
        Ok(Matrices {
            coordinates,
            terms,
            inputs,
            outputs,
            initial,
            tape: Tape::new(&parameters, &[self.time], &slots),
            item: linear.header(),
        })
    }

    /// A matrix or a list of terms, of the `expected` size or else square.
    fn sum(
        &mut self,
        item: &Item,
        mut expected: Option<[usize; 2]>,
        slots: &mut Slots,
        stated: &mut Stated,
    ) -> Result<Sum> {
        let listed = item.list().ok().filter(|list| list.first().is_some_and(Item::is_table));
        let mut terms = Vec::new();
        for (count, entry) in listed.unwrap_or(std::slice::from_ref(item)).iter().enumerate() {
            if count >= MAX_TERMS {
                return Err(entry
                    .error(format!("a matrix may have {MAX_TERMS} terms"))
                    .help("add up those with one factor"));
            }
            let matrix =
                if listed.is_some() { entry.check(&keys::TERM).and_then(|_| entry.require("matrix"))? } else { entry };
            let mut own = Stated::new();
            let mut term = match matrix.value {
                Value::Text(_) => Term { factor: None, fixed: self.matrix_file(matrix)?, entries: Vec::new() },
                _ => self.rows(matrix, expected.is_some_and(|size| size[1] == 1), slots, &mut own)?,
            };
            if let Some(factor) = entry.get("factor") {
                term.factor = Some(slots.insert_full(self.value(Scope::of(0), factor, None)?).0);
            }
            // A bare number, as an entry or as the factor, leaves the product's dimension open.
            if let Some(factor) =
                entry.get("factor").map_or(Ok(Some(NUMBER)), |factor| self.stated_dimension(factor))?
            {
                stated.extend(own.into_iter().map(|(place, dimension, item)| (place, dimension * factor, item)));
            }
            let [rows, columns] = *expected.get_or_insert([term.fixed.rows().max(1); 2]);
            if columns == 1 && term.fixed.rows() == 1 && term.entries.is_empty() {
                term.fixed = term.fixed.transposed();
            }
            if [term.fixed.rows(), term.fixed.columns()] != [rows, columns] {
                let message = format!(
                    "this matrix is {} × {}, but must be {rows} × {columns}",
                    term.fixed.rows(),
                    term.fixed.columns()
                );
                return Err(matrix
                    .error(message)
                    .help("give one row and one column for each coordinate; an input has one column"));
            }
            terms.push(term);
        }
        Ok(Sum { rows: terms[0].fixed.rows(), columns: terms[0].fixed.columns(), terms })
    }

    fn stated_dimension(&mut self, item: &Item) -> Result<Option<Dimension>> {
        self.quantity(Scope::of(0), item).map(|quantity| quantity.dimension.filter(|_| quantity.is_stated))
    }

    fn rows(&mut self, item: &Item, may_be_flat: bool, slots: &mut Slots, stated: &mut Stated) -> Result<Term> {
        let rows = item.list().map_err(|_| item.expected("a list of rows, a file name or a list of terms"))?;
        let (mut fixed, mut entries, mut width) = (Vec::new(), Vec::new(), None);
        for (i, row) in rows.iter().enumerate() {
            let cells = if may_be_flat && row.list().is_err() { std::slice::from_ref(row) } else { row.list()? };
            let width = *width.get_or_insert(cells.len());
            if cells.len() != width {
                return Err(row
                    .error(format!("this row has {} entries, but the first has {width}", cells.len()))
                    .help("make the rows equally long"));
            }
            for (j, cell) in cells.iter().enumerate() {
                let formula = if let Value::Number(value) = cell.value {
                    Err(value)
                } else {
                    stated.extend(self.stated_dimension(cell)?.map(|dimension| ([i, j], dimension, cell.clone())));
                    Ok(self.value(Scope::of(0), cell, None)?)
                };
                match formula.and_then(|formula| formula.as_number().map_or(Ok(formula), Err)) {
                    Ok(formula) => entries.push((i, j, slots.insert_full(formula).0)),
                    Err(value) => fixed.extend((value != 0.0).then_some((i, j, value))),
                }
            }
        }
        Ok(Term { factor: None, fixed: Sparse::new(rows.len(), width.unwrap_or(0), fixed), entries })
    }

    fn matrix_file(&mut self, file: &Item) -> Result<Sparse> {
        let path = self.parts.file(0, file)?;
        let unreadable = |reason: &dyn std::fmt::Display| {
            file.error(format!("cannot read `{}`: {reason}", path.display()))
                .help("give a real matrix as Matrix Market, CSV or npy")
        };
        let bytes = self.parts.files.bytes(&path, MAX_FILE_BYTES).map_err(|error| unreadable(&error))?;
        self.data_hash.update(&bytes);
        let entries = match matrices::is_npy(&bytes) {
            true => matrices::from_npy(&bytes).map_err(|message| unreadable(&message))?,
            false => {
                let source = Source::new(
                    path.display().to_string(),
                    text::decode(&bytes).ok_or_else(|| unreadable(&text::why_no_text(&bytes)))?,
                );
                drop(bytes);
                matrices::from_text(&source.text).map_err(|flaw| source.flaw(&file.path, flaw))?
            }
        };
        Ok(Sparse::new(entries.rows, entries.columns, entries.values))
    }

    /// Positions among the coordinates and then the rates, each with the place of its value among the constants.
    fn initial_values(&mut self, coordinates: &IndexSet<String>, options: &Options) -> Result<Vec<(usize, usize)>> {
        let arguments: Vec<_> =
            options.initial.iter().map(|(name, value)| (name.as_str(), argument("initial", name, value))).collect();
        let mut initial = Vec::new();
        for (name, item) in
            self.parts.list[0].root.entries("initial")?.chain(arguments.iter().map(|(name, item)| (*name, item)))
        {
            let position = crate::matrices::state_position(coordinates, name).ok_or_else(|| {
                item.key_error(format!("unknown coordinate or rate `{name}`"))
                    .suggest(name, coordinates.iter().map(String::as_str))
            })?;
            let value = self.constant(Scope::of(0), item, None)?;
            initial.push((position, self.keep([value]).start));
        }
        Ok(initial)
    }

    /// Each output's factors of the coordinates and inputs, by the order of their derivative.
    fn linear_outputs(
        &mut self,
        coordinates: &IndexSet<String>,
        linear: &Item,
        slots: &mut Slots,
    ) -> Result<IndexMap<String, Vec<[usize; 3]>>> {
        let items: Vec<_> = self.parts.list[0].root.entries("outputs")?.collect();
        let (mut meanings, header) = (HashMap::new(), linear.header());
        let names = coordinates.iter().map(String::as_str).chain(linear.entries("inputs")?.map(|entry| entry.0));
        for (position, name) in names.enumerate() {
            if self.symbols.contains_key(name) {
                self.declare(name.to_owned(), &header, Meaning::Known(Quantity::new(Expr::ZERO, None)))?;
            }
            for (order, suffix) in SUFFIXES.iter().enumerate().filter(|_| !items.is_empty()) {
                let variable = Expr::variable();
                meanings.insert(variable, [order, position]);
                self.declare(format!("{name}{suffix}"), &header, Meaning::Known(Quantity::new(variable, None)))?;
            }
        }
        let mut outputs = IndexMap::new();
        for (name, item) in items {
            let formula = self.value(Scope::of(0), item, None)?;
            let mut factors = Vec::new();
            for (variable, factor) in gradient(formula, |variable| meanings.contains_key(&variable)) {
                self.restrict(item, &[factor], &[self.time], "parameters and time").map_err(|_| {
                    item.error("this output is not linear in the coordinates and inputs")
                        .help("write it as a sum of them, each with a factor")
                })?;
                let [order, position] = meanings[&variable];
                factors.push([order, position, slots.insert_full(factor).0]);
            }
            self.declare(name.to_owned(), item, Meaning::Known(Quantity::new(formula, None)))?;
            outputs.insert(name.to_owned(), factors);
        }
        Ok(outputs)
    }
}

fn coordinate_names(linear: &Item, count: usize) -> Result<IndexSet<String>> {
    let Some(list) = linear.get("coordinates") else { return Ok((1..=count).map(|i| format!("q{i}")).collect()) };
    let mut names = IndexSet::new();
    for item in list.list()? {
        if !(syntax::is_name(item.text()?) && names.insert(item.text()?.to_owned())) {
            return Err(item
                .error("this cannot be the name of a coordinate")
                .help("use letters, digits and `_`, and each name once"));
        }
    }
    if names.len() == count {
        Ok(names)
    } else {
        Err(list.expected(&format!("a list of {count} names, one for each row of the matrices")))
    }
}
