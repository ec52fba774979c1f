//! The formulas in the keys of an analysis. They are read apart from the model, since flags bring
//! new ones, and are evaluated for whatever values its parameters have by then.

use super::formula::{Quantity, Scope};
use super::names::Meaning;
use super::{Parts, Reader, Values};
use crate::Result;
use crate::file::document::Item;
use crate::file::units::{self, Dimension};
use kreisel_symbolic::{Derivative, Dual, Expr, Graph, Scalar, Tape, variables};
use std::f64::consts::TAU;

/// A function of the parameters and of one argument, with two derivatives by that.
pub(crate) struct Formula {
    tape: Tape,
    /// The positions of its parameters among the model's.
    sources: Vec<usize>,
    pub item: Item,
}

impl Formula {
    fn gather<S: Scalar>(&self, parameters: &[f64]) -> Vec<S> {
        self.sources.iter().map(|&i| S::number(parameters[i])).collect()
    }

    pub fn value(&self, parameters: &[f64]) -> Result<f64> {
        Ok(self.values(parameters, &[0.0])?[0])
    }

    /// `None` if it depends on a parameter.
    pub fn as_number(&self) -> Option<f64> {
        self.sources.is_empty().then(|| self.value(&[]).ok())?
    }

    pub fn has_argument(&self) -> bool {
        self.tape.uses_input(0)
    }

    /// The points of the model's tables within these bounds, where the formula may have narrow features.
    pub fn knots(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        self.tape
            .used_tables()
            .flat_map(|table| table.knots())
            .copied()
            .filter(|knot| (low..high).contains(knot))
            .collect()
    }

    pub fn values(&self, parameters: &[f64], arguments: &[f64]) -> Result<Vec<f64>> {
        let mut registers = self.tape.prepare(&self.gather(parameters));
        let value = |&argument: &f64| {
            let mut values = [0.0; 3];
            self.tape.run(&mut registers, &[argument], &mut values);
            values[0].is_finite().then_some(values[0]).ok_or_else(|| {
                let place = if self.tape.uses_input(0) { format!(" at {argument}") } else { String::new() };
                self.item
                    .error(format!("this gives no finite number{place}"))
                    .help("look for a division by zero, or a root or logarithm of a negative value")
            })
        };
        arguments.iter().map(value).collect()
    }

    pub fn with_derivatives(&self, parameters: &[f64], argument: f64) -> [f64; 3] {
        let values = self.tape.evaluate(&self.gather(parameters), &[argument]);
        [values[0], values[1], values[2]]
    }

    pub fn frequencies(&self, parameters: &[f64]) -> Vec<f64> {
        frequencies(&self.tape, &self.gather(parameters))
    }
}

/// The rates of the angles in a tape whose one input is the time.
pub(crate) fn frequencies(tape: &Tape, parameters: &[f64]) -> Vec<f64> {
    let mut registers = tape.prepare(&parameters.iter().map(|&value| Dual::<1>::number(value)).collect::<Vec<_>>());
    let mut time = Dual::number(0.0);
    time.slopes = [1.0];
    tape.run(&mut registers, &[time], &mut vec![Dual::ZERO; tape.output_count()]);
    let mut rates: Vec<f64> =
        tape.angles(&registers).map(|angle| angle.slopes[0].abs()).filter(|rate| rate.is_normal()).collect();
    rates.sort_by(f64::total_cmp);
    rates.dedup();
    rates
}

/// Knows the parameters, functions and tables of a model.
pub(crate) struct Formulas<'a> {
    reader: Reader<'a>,
    values: &'a Values,
}

impl<'a> Formulas<'a> {
    pub fn read<R>(parts: &'a Parts, values: &'a Values, read: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        Graph::default().record(|| {
            let mut reader = Reader { tables: values.tables.clone(), ..Reader::new(parts, values.present.clone()) };
            reader.declare_parameters()?;
            reader.declare_functions()?;
            read(&mut Self { reader, values })
        })
    }

    pub fn constant(&mut self, item: &Item, expected: impl Into<Option<Dimension>>) -> Result<Formula> {
        let formula = self.reader.constant(Scope::of(0), item, expected)?;
        Ok(self.finish(item, formula, self.reader.time))
    }

    pub fn optional(
        &mut self,
        table: &Item,
        key: &str,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<Option<Formula>> {
        table.get(key).map(|item| self.constant(item, expected)).transpose()
    }

    /// In Hz; an angular speed is divided by 2π.
    pub fn frequency(&mut self, item: &Item) -> Result<Formula> {
        let quantity = self.reader.quantity(Scope::of(0), item)?;
        let is_angular = quantity.is_stated && quantity.dimension == Some(units::ANGULAR_SPEED);
        let formula = self.reader.constant(
            Scope::of(0),
            item,
            if is_angular { units::ANGULAR_SPEED } else { units::FREQUENCY },
        )?;
        Ok(self.finish(item, if is_angular { formula / TAU } else { formula }, self.reader.time))
    }

    /// A value for this parameter, with the meaning that it would have in `--set`.
    pub fn replacement(&mut self, parameter: &str, item: &Item) -> Result<Formula> {
        let declaration = self.reader.symbols[parameter].item.clone();
        let formula = self.reader.replacement(Scope::of(0), &declaration, item)?.formula;
        self.reader.restrict(item, &[formula], &[], "parameters")?;
        Ok(self.finish(item, formula, self.reader.time))
    }

    /// The unit of a parameter's values; none where it is a bare number.
    pub fn unit(&mut self, parameter: &str) -> Result<String> {
        let Some(index) = self.reader.symbols.get_index_of(parameter) else { return Ok(String::new()) };
        let is_hertz =
            super::formula::quantity(&self.reader.symbols[index].item, None)?.is_some_and(|(_, unit)| unit.is_hertz);
        self.reader.resolve(index)?;
        Ok(match self.reader.symbols[index].meaning {
            _ if is_hertz => "Hz".to_owned(),
            Meaning::Known(Quantity { dimension: Some(dimension), .. }) if dimension != units::NUMBER => {
                dimension.to_string()
            }
            _ => String::new(),
        })
    }

    pub fn of_time(&mut self, item: &Item, expected: impl Into<Option<Dimension>>) -> Result<Formula> {
        let formula = self.reader.value(Scope::of(0), item, expected)?;
        Ok(self.finish(item, formula, self.reader.time))
    }

    /// A formula in `f`, the frequency in Hz.
    pub fn of_frequency(&mut self, item: &Item) -> Result<Formula> {
        let argument = Expr::variable();
        let formula =
            self.reader.quantity(Scope { part: 0, locals: &[("f", Quantity::new(argument, None))] }, item)?.formula;
        self.reader.restrict(item, &[formula], &[argument], "parameters and `f`")?;
        Ok(self.finish(item, formula, argument))
    }

    fn finish(&self, item: &Item, formula: Expr, argument: Expr) -> Formula {
        let (reader, mut derivative) = (&self.reader, Derivative::by(argument));
        let slope = derivative.of(formula);
        let parameter = |variable: Expr| {
            let name = &reader.parameters[reader.parameter_variables.get_index_of(&variable)?].name;
            Some((variable, *self.values.positions.get(name)?))
        };
        let (used, sources): (Vec<Expr>, _) = variables(&[formula]).into_iter().filter_map(parameter).unzip();
        Formula {
            tape: Tape::new(&used, &[argument], &[formula, slope, derivative.of(slope)]),
            sources,
            item: item.clone(),
        }
    }
}
