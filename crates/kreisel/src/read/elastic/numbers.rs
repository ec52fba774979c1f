//! Values that go into a mesh. They are needed as numbers at once, so the model is read again when a
//! parameter in them changes.

use crate::Result;
use crate::elastic::explain;
use crate::file::document::Item;
use crate::file::elastic_keys::MATERIAL;
use crate::file::units::{Dimension, LENGTH, MASS, NUMBER, PRESSURE};
use crate::read::formula::Scope;
use crate::read::{Reader, parameter_values};
use kreisel_fem::{Material, Point};
use kreisel_multibody::Vec3;
use kreisel_symbolic::{Expr, Tape, variables};
use std::ops::RangeInclusive;

impl Reader<'_> {
    /// The present value of a formula in the parameters.
    pub(in crate::read) fn fix(&mut self, item: &Item, formula: Expr) -> Result<f64> {
        if let Some(number) = formula.as_number() {
            return Ok(number);
        }
        let changed = |position: usize| {
            self.parts.changed.iter().find(|entry| entry.0 == self.parameters[position].name).map(|entry| entry.1)
        };
        let (values, used) = (parameter_values(&self.parameters, changed), variables(&[formula]));
        let mut inputs = Vec::new();
        for position in used.iter().filter_map(|variable| self.parameter_variables.get_index_of(variable)) {
            let name = &self.parameters[position].name;
            let missing = || {
                item.error(format!("a mesh needs a value for the symbol `{name}`"))
                    .help(format!("give it one, or --set {name}=VALUE"))
            };
            inputs.push(values[position].ok_or_else(missing)?);
            self.structural.insert(position, inputs[inputs.len() - 1]);
        }
        Some(Tape::new(&[], &used, &[formula]).evaluate(&[], &inputs)[0]).filter(|value| value.is_finite()).ok_or_else(
            || {
                item.error("this gives no finite number")
                    .help("look for a division by zero, or a root or logarithm of a negative value")
            },
        )
    }

    pub(in crate::read) fn number(
        &mut self,
        scope: Scope,
        item: &Item,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<f64> {
        let formula = self.constant(scope, item, expected)?;
        self.fix(item, formula)
    }

    pub(in crate::read) fn numbers<const N: usize>(
        &mut self,
        scope: Scope,
        item: &Item,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<[f64; N]> {
        let (mut numbers, expected) = ([0.0; N], expected.into());
        for (number, entry) in numbers.iter_mut().zip(item.array::<N>()?) {
            *number = self.number(scope, entry, expected)?;
        }
        Ok(numbers)
    }

    pub(in crate::read) fn point(&mut self, scope: Scope, item: &Item) -> Result<Point> {
        let point = Vec3(self.numbers(scope, item, LENGTH)?);
        (point.length() < 1e30)
            .then_some(point)
            .ok_or_else(|| item.error("this point lies beyond 1e30 m").help("correct it"))
    }

    pub(in crate::read) fn unit_vector(&mut self, scope: Scope, item: &Item) -> Result<Point> {
        let vector = Vec3(self.numbers(scope, item, None)?);
        let wrong = || item.error("a direction cannot have length zero").help("give one such as [0, 0, 1]");
        vector.length().is_normal().then(|| vector.normalised()).ok_or_else(wrong)
    }

    pub(in crate::read) fn magnitude(
        &mut self,
        scope: Scope,
        item: &Item,
        expected: impl Into<Option<Dimension>>,
    ) -> Result<f64> {
        let value = self.number(scope, item, expected)?;
        let wrong = || item.error(format!("the value is {value:e}, but must be from zero to 1e50")).help("correct it");
        (0.0..=1e50).contains(&value).then_some(value).ok_or_else(wrong)
    }

    pub(in crate::read) fn count(&mut self, scope: Scope, item: &Item, range: RangeInclusive<usize>) -> Result<usize> {
        let value = crate::file::document::Value::Number(self.number(scope, item, NUMBER)?);
        Item::new(value, &item.path, item.location.clone()).whole(range)
    }

    /// The material that `name` names, in the scope's part or else in the model itself.
    pub(in crate::read) fn material(&mut self, scope: Scope, name: &Item) -> Result<Material> {
        let (all, text) = (self.section("materials")?, name.text()?);
        let find = |full: &str| all.iter().find(|entry| entry.1 == full);
        let (scope, _, item) = find(&self.full_name(scope, text)).or_else(|| find(text)).ok_or_else(|| {
            name.error(format!("unknown material `{text}`"))
                .help("define it under [materials]")
                .suggest(text, all.iter().map(|entry| entry.1.as_str()))
        })?;
        self.read_material(*scope, item)
    }

    fn read_material(&mut self, scope: Scope, item: &Item) -> Result<Material> {
        item.check(&MATERIAL)?;
        let mut value = |key: &str, dimension: Dimension| self.number(scope, item.require(key)?, dimension);
        let material = Material {
            youngs_modulus: value("youngs_modulus", PRESSURE)?,
            poissons_ratio: value("poissons_ratio", NUMBER)?,
            density: value("density", MASS / LENGTH.power(3))?,
        };
        material.check().map_err(|fault| explain(&item.header(), fault))
    }

    /// So that the faults of those that nothing uses show too.
    pub(in crate::read) fn check_materials(&mut self) -> Result<()> {
        self.section("materials")?.into_iter().try_for_each(|(_, _, item)| item.check(&MATERIAL).map(drop))
    }
}
