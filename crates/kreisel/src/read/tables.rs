//! `[tables]`: functions given by points, in the file or in a CSV file.

use super::formula::{self, Scope};
use super::{NamedTable, Reader};
use crate::error::{Location, Source};
use crate::file::document::{Item, Value};
use crate::file::keys;
use crate::file::units::{self, Unit};
use crate::{Error, Result};
use kreisel_formats::columns::{Columns, Mention};
use kreisel_symbolic::{Interpolation, Outside, Table};
use sha2::Digest;
use std::sync::Arc;

/// Loggers mark a gap with the largest number that they know, from 1e30 on.
const LARGEST: f64 = 1e30;

/// Arguments and values in SI units, and where each pair stands.
struct Points {
    columns: [Vec<f64>; 2],
    locations: Vec<Location>,
}

impl Reader<'_> {
    pub(super) fn table(&mut self, scope: Scope, name: String, item: &Item) -> Result<NamedTable> {
        item.check(&keys::TABLE)?;
        let mut units = [None; 2];
        for (unit, written) in
            units.iter_mut().zip(item.get("units").map(Item::array::<2>).transpose()?.into_iter().flatten())
        {
            *unit = Some(formula::unit(written, written.text()?)?);
        }
        let Points { columns: [mut x, mut y], mut locations } = match item.one_of(&["points", "file"])? {
            ("points", points) => item
                .forbid(&["columns"], "without a file")
                .and_then(|()| self.inline_points(scope, points, &mut units))?,
            (_, file) => self.file_points(scope, file, item.get("columns"), &mut units)?,
        };
        if x.len() < 2 {
            return Err(item.error("a table needs at least two points").help("add points"));
        }
        if let Some(i) = (0..x.len()).find(|&i| !(x[i].abs() < LARGEST && y[i].abs() < LARGEST)) {
            let error = Error::input(format!("this point is not below {LARGEST:e} in SI units"));
            return Err(error.about(&item.path).at(locations[i].clone()).help("correct or remove it"));
        }
        if x.is_sorted_by(|a, b| a > b) {
            x.reverse();
            y.reverse();
            locations.reverse();
        }
        if let Some(i) = (1..x.len()).find(|&i| x[i] <= x[i - 1]) {
            let error = Error::input(format!("the argument {} does not rise above the one before it", x[i]))
                .about(&item.path)
                .at(locations[i].clone());
            return Err(error.help("sort the points, and give each argument once"));
        }
        let choice = |key, choices| item.get(key).map(|item| item.choice(choices)).transpose();
        let interpolation =
            [Interpolation::Linear, Interpolation::Spline][choice("interpolation", keys::INTERPOLATIONS)?.unwrap_or(0)];
        let outside = choice("outside", keys::OUTSIDES)?.map(|index| [Outside::Hold, Outside::Linear][index]);
        Ok((
            Arc::new(Table::new(name, x, &y, interpolation, outside)),
            units.map(|unit| unit.map(|unit: Unit| unit.dimension)),
        ))
    }

    fn inline_points(&mut self, scope: Scope, list: &Item, units: &mut [Option<Unit>; 2]) -> Result<Points> {
        let (mut points, given) = (Points { columns: Default::default(), locations: Vec::new() }, *units);
        for pair in list.list()? {
            for (i, entry) in pair.array::<2>()?.iter().enumerate() {
                let value = match formula::quantity(entry, units[i].map(|unit| unit.dimension))? {
                    Some((value, unit)) => {
                        units[i].get_or_insert(unit);
                        value
                    }
                    None => {
                        let number = self.constant(scope, entry, None)?.as_number();
                        let number = number.ok_or_else(|| {
                            entry
                                .error("a table's points cannot depend on parameters")
                                .help("scale the table where it is used")
                        })?;
                        number * given[i].map_or(1.0, |unit| unit.factor)
                    }
                };
                points.columns[i].push(value);
            }
            points.locations.push(pair.location.clone());
        }
        Ok(points)
    }

    /// Loads the file that an item names, which then counts to the model's fingerprint.
    pub(super) fn data_file(&mut self, scope: Scope, file: &Item) -> Result<Arc<Source>> {
        let path = self.parts.file(scope.part, file)?;
        let source =
            self.parts.files.source(&path).map_err(|error| error.about(&file.path).at(file.location.clone()))?;
        self.data_hash.update(&source.text);
        Ok(source)
    }

    fn file_points(
        &mut self,
        scope: Scope,
        file: &Item,
        chosen: Option<&Item>,
        units: &mut [Option<Unit>; 2],
    ) -> Result<Points> {
        let source = self.data_file(scope, file)?;
        let columns = Columns::parse(&source.text, |text| Unit::parse(text).is_ok())
            .map_err(|flaw| source.flaw(&file.path, flaw))?;
        let indices = match chosen.map(Item::array::<2>).transpose()? {
            Some([x, y]) => [column_index(&columns, x)?, column_index(&columns, y)?],
            None if columns.width() == 2 => [0, 1],
            None => {
                return Err(file
                    .error(format!("the file has {} columns", columns.width()))
                    .help("choose two with `columns`; decimal commas need semicolons or tabs between the columns"));
            }
        };
        let mut points = Points { columns: Default::default(), locations: Vec::new() };
        for (i, index) in indices.into_iter().enumerate() {
            if let Some((heading, written)) =
                columns.headings.get(index).and_then(|heading| Some((heading, heading.unit.as_ref()?)))
            {
                let item = Item::new(Value::Text(written.clone()), &file.path, source.at(heading.span.clone()));
                match (formula::unit(&item, written), units[i]) {
                    (Ok(own), Some(given))
                        if !own.dimension.matches(given.dimension)
                            || (own.factor / given.factor - 1.0).abs() > 1e-12 =>
                    {
                        return Err(item
                            .error(format!("the heading's unit `{written}` differs from the table's `units`"))
                            .help("correct or remove one of them"));
                    }
                    (Err(error), None) => return Err(error.help("correct the heading, or state the table's `units`")),
                    (own, given) => {
                        units[i] =
                            given.or(own.ok().filter(|unit| unit.dimension != units::NUMBER || unit.factor != 1.0))
                    }
                }
            }
            if units[i].is_none() {
                refuse_mentioned_unit(&columns, index, (&source, file), ", or state the table's `units`")?;
            }
            let numbers = columns.numbers(index).map_err(|flaw| source.flaw(&file.path, flaw))?;
            points.columns[i] =
                numbers.into_iter().map(|number| number * units[i].map_or(1.0, |unit| unit.factor)).collect();
        }
        points.locations = (0..points.columns[0].len()).map(|row| source.at(columns.row_span(row))).collect();
        Ok(points)
    }
}

/// Bare numbers are in SI units, which must not happen in silence where the file speaks of another.
pub(super) fn refuse_mentioned_unit(
    columns: &Columns,
    index: usize,
    (source, file): (&Arc<Source>, &Item),
    other_remedy: &str,
) -> Result<()> {
    let is_si = |mention: &&Mention| Unit::parse(&mention.unit).is_ok_and(|unit| (unit.factor - 1.0).abs() < 1e-12);
    columns.mentioned_units(index).find(|mention| !is_si(mention)).map_or(Ok(()), |Mention { unit, span }| {
        Err(file
            .error(format!("column {} has no unit, but `{unit}` in this line may be meant as one", index + 1))
            .at(source.at(span.clone()))
            .help(format!("head each column as in `height [mm]`, right above the numbers{other_remedy}")))
    })
}

fn column_index(columns: &Columns, item: &Item) -> Result<usize> {
    let names = || columns.headings.iter().map(|heading| heading.name.as_str());
    match &item.value {
        Value::Number(number) if number.fract() == 0.0 && (1.0..=columns.width() as f64).contains(number) => {
            Ok(*number as usize - 1)
        }
        Value::Text(name) => {
            let found = names()
                .position(|heading| heading == name)
                .or_else(|| names().position(|heading| heading.to_lowercase() == name.to_lowercase()));
            found.ok_or_else(|| {
                item.error(format!("the file has no column `{name}`"))
                    .help("choose columns by number")
                    .suggest(name, names())
            })
        }
        _ => Err(item.expected(&format!("a heading, or a number from 1 to {}", columns.width()))),
    }
}
