//! Reading a model for its printed equations: in an exact graph, with parameters left as symbols.

use super::formula::{Quantity, Scope};
use super::names::Meaning;
use super::parts::argument;
use super::{Parts, Reader};
use crate::Result;
use crate::file::document::Item;
use kreisel_multibody::Formulation;
use kreisel_symbolic::algebra::{Class, Names};
use kreisel_symbolic::syntax::{self, Form, Syntax};
use kreisel_symbolic::{Derivative, Expr, Graph, Scalar, Tape, substitute};

pub(crate) struct SymbolicModel {
    pub formulation: Formulation,
    /// So far without the state's variables.
    pub names: Names,
    /// Each comes after those that it depends on.
    pub parameters: Vec<SymbolicParameter>,
    /// For each freedom the position, rate and acceleration to linearise about.
    pub target: Vec<[Expr; 3]>,
    pub bodies: Vec<String>,
    pub joints: Vec<String>,
    pub warnings: Vec<String>,
}

pub(crate) struct SymbolicParameter {
    pub variable: Expr,
    pub value: Option<f64>,
    /// Where it is defined by other parameters.
    pub definition: Option<Expr>,
}

/// Must be recorded in an exact graph. `changed` are values set after loading, and `target` is by name.
pub(crate) fn read(parts: &Parts, changed: &[(&str, f64)], target: &[(String, String)]) -> Result<SymbolicModel> {
    debug_assert!(Graph::is_exact());
    let mut reader = Reader::of_present(parts)?;
    reader.read_mechanics()?;
    // Special values are put in only now, so that coordinates and axes are those of the general model.
    let mut special: Vec<(Expr, Expr)> = Vec::new();
    for (parameter, &variable) in reader.parameters.iter().zip(&reader.parameter_variables) {
        if parameter.item.path.starts_with("--") {
            special.push((variable, substitute(&[parameter.formula], special.iter().copied())[0]));
        }
    }
    let specialise = |formula: Expr| substitute(&[formula], special.iter().copied())[0];
    let formulation = reader.builder.take().expect("the mechanics was read").formulate(&special);
    let values = crate::read::parameter_values(&reader.parameters, |position| {
        changed.iter().find(|entry| entry.0 == reader.parameters[position].name).map(|entry| entry.1)
    });
    let warnings = reader.check_known_values(&values)?;

    let mut names = Names { quaternions: formulation.quaternions.clone(), ..Names::default() };
    names.add(reader.time, Class::Time, "t", 0);
    let mut parameters = Vec::new();
    for ((parameter, &variable), value) in reader.parameters.iter().zip(&reader.parameter_variables).zip(values) {
        if special.iter().any(|entry| entry.0 == variable) {
            continue;
        }
        names.add(variable, Class::Parameter, &parameter.name, 0);
        let is_derived = parameter.definition.as_ref().is_some_and(|definition| !definition.1.is_empty())
            && changed.iter().all(|entry| entry.0 != parameter.name);
        parameters.push(SymbolicParameter {
            variable,
            value,
            definition: is_derived.then(|| specialise(parameter.formula)),
        });
    }
    let target = reader.target(&formulation, target, &mut names)?.into_iter().map(|own| own.map(specialise)).collect();
    names.functions = reader.unspecified.into_iter().collect();
    let with_markers = |(name, entry): (String, super::BodyEntry)| {
        let own = entry
            .markers
            .into_iter()
            .filter(|marker| marker.1.body != entry.index)
            .map(|marker| format!("{name}.{}", marker.0));
        [name.clone()].into_iter().chain(own).collect::<Vec<_>>()
    };
    let (bodies, joints) =
        (reader.bodies.into_iter().skip(1).flat_map(with_markers).collect(), reader.joints.into_keys().collect());
    Ok(SymbolicModel {
        formulation,
        names,
        parameters,
        target,
        bodies,
        joints,
        warnings: [parts.warnings.clone(), warnings].concat(),
    })
}

fn collect_names<'a>(syntax: &'a Syntax, names: &mut Vec<&'a str>) {
    match &syntax.form {
        Form::Number(_) => {}
        Form::Name(name) => names.push(name),
        Form::Neg(inner) => collect_names(inner, names),
        Form::Call(_, arguments) => arguments.iter().for_each(|argument| collect_names(argument, names)),
        Form::Chain(first, rest) => [&**first]
            .into_iter()
            .chain(rest.iter().map(|entry| &entry.1))
            .for_each(|operand| collect_names(operand, names)),
    }
}

impl Reader<'_> {
    /// Checks what does not depend on symbols without a value, and rotations for arbitrary values of those.
    fn check_known_values(&self, values: &[Option<f64>]) -> Result<Vec<String>> {
        let tape = Tape::new(&self.parameter_variables.iter().copied().collect::<Vec<_>>(), &[], &self.constants);
        let evaluate = |open: &dyn Fn(f64) -> f64| {
            tape.evaluate(
                &values.iter().zip(2..).map(|(value, i)| value.unwrap_or(open(f64::from(i)))).collect::<Vec<_>>(),
                &[],
            )
        };
        self.checks.run_where_known(&evaluate(&|_| f64::NAN), &evaluate(&|i| 0.6 / i.sqrt()))
    }

    /// A rate or acceleration that is not given is the derivative of what is, and a position zero.
    fn target(
        &mut self,
        formulation: &Formulation,
        given: &[(String, String)],
        names: &mut Names,
    ) -> Result<Vec<[Expr; 3]>> {
        let spelt = |freedom: &kreisel_multibody::Freedom| {
            [freedom.name.clone(), freedom.rate_name.clone(), format!("{}_ddot", freedom.name)]
        };
        let known: Vec<String> = formulation.freedoms.iter().flat_map(spelt).collect();
        let mut values = vec![None; known.len()];
        for (name, text) in given {
            let item = argument("at", name, text);
            let unknown = || {
                item.error(format!("unknown coordinate, rate or acceleration `{name}`"))
                    .suggest(name, known.iter().map(String::as_str))
            };
            let index = known.iter().position(|known| known == name).ok_or_else(unknown)?;
            self.declare_new_symbols(&item, names)?;
            let dimension = super::dimension(formulation.freedoms[index / 3].kind)
                .map(|own| own / crate::file::units::TIME.power((index % 3) as i8));
            let value = self.value(Scope::of(0), &item, dimension)?;
            self.restrict(&item, &[value], &[self.time], "parameters, new symbols and time")?;
            values[index] = Some(value);
        }
        let mut by_time = Derivative::by(self.time);
        let complete = |values: &[Option<Expr>]| {
            let position = values[0].unwrap_or(Expr::ZERO);
            let rate = values[1].unwrap_or_else(|| by_time.of(position));
            [position, rate, values[2].unwrap_or_else(|| by_time.of(rate))]
        };
        Ok(values.chunks(3).map(complete).collect())
    }

    fn declare_new_symbols(&mut self, item: &Item, names: &mut Names) -> Result<()> {
        let (syntax, mut used) = (syntax::parse(item.text()?).ok(), Vec::new());
        syntax.iter().for_each(|syntax| collect_names(syntax, &mut used));
        for name in used {
            if !self.symbols.contains_key(name) && !["t", "pi"].contains(&name) {
                let variable = Expr::variable();
                self.parameter_variables.insert(variable);
                names.add(variable, Class::Parameter, name, 0);
                self.declare(name.to_owned(), item, Meaning::Known(Quantity::new(variable, None)))?;
            }
        }
        Ok(())
    }
}
