//! The one namespace of parameters, coordinates, states and outputs, and that of functions and tables.
//! Definitions are evaluated at their first use, so their order in the file does not matter.

use super::checks::Rule;
use super::formula::{self, Cycles, Quantity, Scope};
use super::{NamedTable, Parameter, Reader};
use crate::Result;
use crate::file::document::Item;
use crate::file::{keys, units};
use kreisel_symbolic::syntax::{self, Syntax};
use kreisel_symbolic::{Expr, FREE, Graph, Scalar, Tape, variables};
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::rc::Rc;

const RESERVED: [&str; 3] = ["t", "pi", "guess"];
const MAX_PARAMETERS: usize = 20_000;
const MAX_TABLES: usize = 10_000;

pub(super) struct Symbol<'a> {
    pub item: Item,
    pub meaning: Meaning<'a>,
}

#[derive(Clone)]
pub(super) enum Meaning<'a> {
    Known(Quantity),
    /// The declaration, then each value that replaces it, with the parts that they stand in.
    Parameter(Vec<(usize, &'a Item)>),
    /// The part, the declaration, and the component of a vector.
    Output(usize, &'a Item, Option<usize>),
}

#[derive(Clone)]
pub(super) enum Function<'a> {
    Formula { part: usize, arguments: Vec<&'a str>, item: &'a Item, body: Rc<Syntax> },
    Table(NamedTable),
}

impl<'a> Reader<'a> {
    pub(super) fn declare(&mut self, name: String, item: &Item, meaning: Meaning<'a>) -> Result<()> {
        if RESERVED.contains(&name.as_str()) {
            return Err(item.key_error(format!("the name `{name}` is reserved")).help("choose another"));
        }
        if let Some(other) = self.symbols.get(&name) {
            let message = format!("the name `{name}` is already taken by {}", other.item.path);
            return Err(item
                .key_error(message)
                .help("parameters, coordinates, rates, states and outputs share their names; rename one"));
        }
        self.symbols.insert(name, Symbol { item: item.clone(), meaning });
        Ok(())
    }

    pub(super) fn declare_parameters(&mut self) -> Result<()> {
        self.declare_known_parameters(false)
    }

    /// While more parts may follow, a value for an unknown parameter may be meant for one of those.
    pub(super) fn declare_known_parameters(&mut self, may_more_follow: bool) -> Result<()> {
        for (scope, name, item) in self.section("parameters")? {
            if !syntax::is_name(&name) || self.symbols.len() >= MAX_PARAMETERS {
                let remedy = format!(
                    "use letters, digits and `_`, start with a letter, and keep within {MAX_PARAMETERS} parameters"
                );
                return Err(item.key_error(format!("`{name}` cannot be the name of a parameter")).help(remedy));
            }
            self.declare(name, item, Meaning::Parameter(vec![(scope.part, item)]))?;
        }
        // The outermost value wins, so the innermost comes first.
        let (parts, mut replacements) = (self.parts, Vec::new());
        for (_, part) in self.present_parts().rev() {
            let Some((parent, inclusion)) = &part.inclusion else { continue };
            replacements.extend(
                inclusion.entries("parameters")?.map(|(name, item)| (part.prefix.as_str(), name, *parent, item)),
            );
        }
        replacements.extend(parts.overrides.iter().map(|(name, item)| ("", name.as_str(), 0, item)));
        for (prefix, name, part, item) in replacements {
            let Some(Symbol { meaning: Meaning::Parameter(values), .. }) =
                self.symbols.get_mut(&format!("{prefix}{name}"))
            else {
                if may_more_follow {
                    continue;
                }
                let error = item.key_error(format!("unknown parameter `{name}`")).help("declare it under [parameters]");
                return Err(error.suggest(name, self.symbols.keys().filter_map(|known| known.strip_prefix(prefix))));
            };
            values.push((part, item));
        }
        Ok(())
    }

    pub(super) fn declare_functions(&mut self) -> Result<()> {
        let mut functions = Vec::new();
        for (scope, name, item) in self.section("functions")? {
            item.check(&keys::FUNCTION)?;
            let arguments = item.require("of")?.list()?.iter().map(Item::text).collect::<Result<_>>()?;
            let value = item.require("value")?;
            let body = syntax::parse(value.text()?)
                .map_err(|error| value.error_within(error.span, error.message).help("correct the formula"))?;
            functions.push((
                name,
                item,
                Function::Formula { part: scope.part, arguments, item: value, body: Rc::new(body) },
            ));
        }
        for (count, (scope, name, item)) in self.section("tables")?.into_iter().enumerate() {
            if count >= MAX_TABLES {
                return Err(item.key_error(format!("a model may have {MAX_TABLES} tables")).help("use fewer"));
            }
            if !self.tables.contains_key(&name) {
                let table = self.table(scope, name.clone(), item)?;
                self.tables.insert(name.clone(), table);
            }
            functions.push((name.clone(), item, Function::Table(self.tables[&name].clone())));
        }
        for (name, item, function) in functions {
            if formula::built_in_functions().any(|known| known == name)
                || self.functions.insert(name.clone(), function).is_some()
            {
                return Err(item
                    .key_error(format!("there is already a function or table `{name}`"))
                    .help("choose another name"));
            }
        }
        Ok(())
    }

    pub(super) fn note_pending_names(&mut self) -> Result<()> {
        for (_, name, _) in self.section("outputs")?.into_iter().chain(self.section("states")?) {
            self.pending.extend(["", "_x", "_y", "_z"].map(|suffix| format!("{name}{suffix}")));
        }
        Ok(())
    }

    /// Evaluates the parameters that nothing has used so far, so that their faults show too.
    pub(super) fn resolve_parameters(&mut self) -> Result<()> {
        for index in 0..self.symbols.len() {
            if matches!(self.symbols[index].meaning, Meaning::Parameter(_)) {
                self.resolve(index)?;
            }
        }
        Ok(())
    }

    pub(super) fn full_name(&self, scope: Scope, name: &str) -> String {
        format!("{}{name}", self.parts.list[scope.part].prefix)
    }

    /// Finds the name in `item` among the entries of `map` that belong to the scope's part.
    pub(super) fn find<'m, T>(
        &self,
        scope: Scope,
        item: &Item,
        what: &str,
        map: &'m indexmap::IndexMap<String, T>,
    ) -> Result<&'m T> {
        let name = item.text()?;
        map.get(&self.full_name(scope, name)).ok_or_else(|| {
            item.error(format!("unknown {what} `{name}`"))
                .help(format!("define the {what}"))
                .suggest(name, self.within(scope, map.keys()))
        })
    }

    /// The names as the scope's part would write them.
    pub(super) fn within<'n>(&self, scope: Scope, names: impl Iterator<Item = &'n String>) -> Vec<&'n str> {
        names.filter_map(|name| name.strip_prefix(self.parts.list[scope.part].prefix.as_str())).collect()
    }

    pub(super) fn name_of(&self, variable: Expr) -> &str {
        let is_it =
            |symbol: &Symbol| matches!(symbol.meaning, Meaning::Known(quantity) if quantity.formula == variable);
        self.symbols.iter().find(|(_, symbol)| is_it(symbol)).map_or("t", |(name, _)| name)
    }

    pub(super) fn look_up(&mut self, scope: Scope, item: &Item, name: &str, span: &Range<usize>) -> Result<Quantity> {
        if let Some((_, local)) = scope.locals.iter().find(|local| local.0 == name) {
            return Ok(*local);
        }
        let full = self.full_name(scope, name);
        match (name, self.symbols.get_index_of(&full)) {
            ("t", _) => Ok(Quantity::new(self.time, units::TIME)),
            ("pi", _) => Ok(Quantity { cycles: Cycles::Pi, ..Quantity::new(Expr::number(PI), None) }),
            (_, Some(index)) => self.resolve(index),
            _ if self.pending.contains(&full) => {
                let remedy = "a constraint may use coordinates and rates; a force may also use states, and outputs of position and velocity";
                Err(item.error_within(span.clone(), format!("`{name}` cannot be used here")).help(remedy))
            }
            _ => {
                let known = self
                    .within(scope, self.symbols.keys())
                    .into_iter()
                    .chain(scope.locals.iter().map(|local| local.0))
                    .chain(["t", "pi"]);
                let hint = if self.builder.is_none() {
                    " (only parameters, and in a custom joint coordinates, are known here)"
                } else {
                    ""
                };
                Err(item.error_within(span.clone(), format!("unknown name `{name}`{hint}")).suggest(name, known))
            }
        }
    }

    pub(super) fn resolve(&mut self, index: usize) -> Result<Quantity> {
        let (name, symbol) = self.symbols.get_index(index).expect("the index was looked up");
        if let Meaning::Known(quantity) = symbol.meaning {
            return Ok(quantity);
        }
        let (name, item, meaning) = (name.clone(), symbol.item.clone(), symbol.meaning.clone());
        self.enter(&name, &item)?;
        let quantity = match meaning {
            Meaning::Known(quantity) => quantity,
            Meaning::Parameter(values) => self.parameter(name, &values)?,
            Meaning::Output(part, item, component) => self.output(Scope::of(part), item, component)?,
        };
        self.resolving.pop();
        self.symbols[index].meaning = Meaning::Known(quantity);
        Ok(quantity)
    }

    fn enter(&mut self, name: &str, item: &Item) -> Result<()> {
        if let Some(start) = self.resolving.iter().position(|other| other == name) {
            return Err(item
                .error(format!("circular definition: {} → {name}", self.resolving[start..].join(" → ")))
                .help("give one of them a value of its own"));
        }
        self.resolving.push(name.to_owned());
        Ok(())
    }

    fn parameter(&mut self, name: String, values: &[(usize, &Item)]) -> Result<Quantity> {
        let (part, item) = values[values.len() - 1];

        let mut quantity = Quantity::new(Expr::ZERO, None);
        if item.is_table() {
            item.check(&keys::SYMBOL)?;
            if let Some(of) = item.get("of").filter(|_| Graph::is_exact()) {
                return self.unspecified(Scope::of(part), name, of);
            }
        } else if values.len() > 1 {
            quantity = self.replacement(Scope::of(part), values[0].1, item)?;
        } else {
            quantity = self.quantity(Scope::of(part), item)?;
        }
        // What depends on time or the state is an abbreviation, and is put in wherever it is used.
        if !self.is_constant(quantity.formula) {
            return Ok(quantity);
        }
        let sources = variables(&[quantity.formula]);
        let positions = sources.iter().filter_map(|source| self.parameter_variables.get_index_of(source)).collect();
        let definition = (!item.is_table()).then(|| (Tape::new(&[], &sources, &[quantity.formula]), positions));
        self.parameters.push(Parameter { name, item: item.clone(), definition, formula: quantity.formula });
        let variable = Expr::variable();
        self.parameter_variables.insert(variable);
        self.check(item, &[variable], Rule::Finite)?;
        Ok(Quantity { formula: variable, ..quantity })
    }

    /// A value that replaces a parameter's takes the meaning of the unit in which that was declared.
    pub(super) fn replacement(&mut self, scope: Scope, declaration: &Item, item: &Item) -> Result<Quantity> {
        let quantity = self.quantity(scope, item)?;
        let Some((_, unit)) = formula::quantity(declaration, None)? else { return Ok(quantity) };
        let is_turning = unit.is_hertz && quantity.dimension == Some(units::ANGULAR_SPEED);
        let formula = if is_turning { quantity.formula / TAU } else { self.value(scope, item, unit.dimension)? };
        Ok(Quantity::in_unit(formula, unit))
    }

    fn unspecified(&mut self, scope: Scope, name: String, of: &Item) -> Result<Quantity> {
        let (entries, mut arguments) = (of.list()?, [Expr::ZERO; 3]);
        if !(1..=3).contains(&entries.len()) {
            return Err(of.expected("a list of one to three arguments"));
        }
        for (argument, entry) in arguments.iter_mut().zip(entries) {
            *argument = self.value(scope, entry, None)?;
        }
        let (number, _) = self.unspecified.insert_full(name, entries.len());
        Ok(Quantity::new(Expr::unspecified(number as u16, arguments), None))
    }

    pub(super) fn call(
        &mut self,
        scope: Scope,
        item: &Item,
        name: &str,
        arguments: &[Quantity],
        span: &Range<usize>,
    ) -> Result<Quantity> {
        let full = self.full_name(scope, name);
        let error = |message: String| item.error_within(span.clone(), message);
        let miscounted = |count: usize| {
            error(format!("`{name}` takes {count} argument(s), not {}", arguments.len()))
                .help("separate arguments by commas")
        };
        match self.functions.get(&full).cloned() {
            Some(Function::Table((table, [argument, value]))) => {
                let [x] = arguments else { return Err(miscounted(1)) };
                let x = x.fit(argument).map_err(|(message, remedy)| error(message).help(remedy))?;
                Ok(Quantity::stated(x.look_up(&table, 0, Expr::number(FREE)), value))
            }
            Some(Function::Formula { arguments: names, .. }) if names.len() != arguments.len() => {
                Err(miscounted(names.len()))
            }
            Some(Function::Formula { part, arguments: names, item, body }) => {
                self.enter(&format!("{full}()"), item)?;
                let locals: Vec<_> = names.into_iter().zip(arguments.iter().copied()).collect();
                let result = self.evaluate(Scope { part, locals: &locals }, item, &body)?;
                self.resolving.pop();
                Ok(result)
            }
            None => {
                let Some(of) = self.symbols.get(&full).and_then(|symbol| symbol.item.get("of")).cloned() else {
                    let known = self
                        .within(scope, self.functions.keys())
                        .into_iter()
                        .chain(formula::built_in_functions().map(|name| -> &str { name }));
                    return Err(error(format!("unknown function `{name}`")).suggest(name, known));
                };
                let declared =
                    of.list()?.iter().map(|argument| self.value(scope, argument, None)).collect::<Result<Vec<_>>>()?;
                if !declared.into_iter().eq(arguments.iter().map(|argument| argument.formula)) {
                    return Err(error(format!(
                        "`{name}` is unspecified, so it takes only the arguments that it is declared with"
                    ))
                    .help(format!("write `{name}` alone")));
                }
                self.look_up(scope, item, name, span)
            }
        }
    }
}
