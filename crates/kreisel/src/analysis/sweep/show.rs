//! The cases of a sweep as one table.

use super::super::Content;
use super::super::span::Varied;
use super::units::Units;
use crate::output::Files;
use crate::report::axis;
use crate::{Error, Result};
use indexmap::IndexSet;
use kreisel_formats::results::{Array, write_text_csv};
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use serde_json::{Map, Value, json};
use std::path::PathBuf;

const MAX_COLUMNS: usize = 500;
const SHOWN_COLUMNS: usize = 5;
const PLOTS: usize = 12;
const SHOWN_ROWS: usize = 1_000;
/// Keys that tell how a result came about, which the JSON keeps and the table leaves out.
const INCIDENTAL: [&str; 16] = [
    "points",
    "growth_from_contacts",
    "energy_shares",
    "point",
    "reason",
    "without",
    "parameters",
    "failures",
    "free_motions",
    "indeterminate",
    "quotients",
    "growth_from",
    "residual",
    "multiplicity",
    "amplitudes",
    "boundary",
];

pub(super) struct Swept {
    pub analysis: &'static str,
    pub varied: Vec<Varied>,
    pub units: Units,
    pub rows: Vec<Vec<f64>>,
    /// The cases from here on each go on from the one before.
    pub way_back: usize,
    /// Each with `result` and `warnings`, or with `error`; `None` where it was not reached.
    pub outcomes: Vec<Option<Value>>,
    pub resumed: usize,
    pub journal: Option<PathBuf>,
}

/// Visits each number, text and flag with its path, such as `modes.1.real`.
fn leaves<'a>(value: &'a Value, path: &mut String, visit: &mut impl FnMut(&str, &'a Value)) {
    let is_by_name = ["final", "state", "outputs", "reactions", "drives"].contains(&path.as_str());
    let mut descend = |key: &dyn std::fmt::Display, child: &'a Value| {
        let length = path.len();
        *path += &format!("{}{key}", if length > 0 { "." } else { "" });
        leaves(child, path, visit);
        path.truncate(length);
    };
    match value {
        Value::Object(keys) => keys
            .iter()
            .filter(|entry| is_by_name || !INCIDENTAL.contains(&entry.0.as_str()))
            // An eigenvalue's imaginary part repeats its frequency.
            .filter(|entry| is_by_name || entry.0 != "imag" || !keys.contains_key("frequency_hz"))
            .for_each(|(key, child)| descend(key, child)),
        // A long list of numbers is a curve, which no row can hold.
        Value::Array(list) if list.len() <= 20 || list[0].is_object() => {
            (1..).zip(list).for_each(|(number, child)| descend(&number, child))
        }
        Value::Array(_) | Value::Null => {}
        leaf => visit(path, leaf),
    }
}

struct Sheet<'a> {
    names: IndexSet<String>,
    /// By cases, each as long as it needs to be.
    cells: Vec<Vec<Option<&'a Value>>>,
}

impl Sheet<'_> {
    fn cell(&self, case: usize, column: usize) -> Option<&Value> {
        self.cells[case].get(column).copied().flatten()
    }

    fn numbers(&self, column: usize) -> Vec<f64> {
        (0..self.cells.len()).map(|case| self.cell(case, column).and_then(Value::as_f64).unwrap_or(f64::NAN)).collect()
    }

    fn is_numeric(&self, column: usize) -> bool {
        (0..self.cells.len()).any(|case| self.cell(case, column).is_some_and(Value::is_number))
    }

    /// The columns that differ between the cases come first, and of those the ones of cycles, which were asked for.
    fn telling(&self) -> Vec<usize> {
        let cases: Vec<usize> = (0..self.cells.len()).filter(|&case| !self.cells[case].is_empty()).collect();
        let mut columns: Vec<usize> = (0..self.names.len()).collect();
        columns.sort_by_cached_key(|&column| {
            let is_constant = cases.iter().all(|&case| self.cell(case, column) == self.cell(cases[0], column));
            (is_constant, !self.names[column].starts_with("cycles."))
        });
        columns
    }
}

fn text(cell: Option<&Value>, number: impl Fn(f64) -> String) -> String {
    cell.map_or_else(String::new, |cell| {
        cell.as_str().map(str::to_owned).or_else(|| cell.as_f64().map(number)).unwrap_or_else(|| cell.to_string())
    })
}

impl Swept {
    fn errors(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..self.rows.len()).filter_map(|case| Some((case, self.error(case)?)))
    }

    fn error(&self, case: usize) -> Option<&str> {
        self.outcomes[case].as_ref()?["error"].as_str()
    }

    fn status(&self, case: usize) -> &str {
        if self.outcomes[case].is_none() {
            "not reached"
        } else {
            self.error(case).and_then(|error| error.lines().next()).unwrap_or_default()
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let failed = self.errors().next().map(|(case, error)| {
            format!(
                "{} of {} cases failed; the first is case {}: {error}",
                self.errors().count(),
                self.rows.len(),
                case + 1
            )
        });
        let own = self
            .outcomes
            .iter()
            .flatten()
            .filter_map(|outcome| outcome["warnings"].as_array())
            .flatten()
            .filter_map(Value::as_str);
        failed.into_iter().chain(own.collect::<IndexSet<_>>().into_iter().take(20).map(str::to_owned)).collect()
    }

    pub fn failure_everywhere(&self) -> Option<Error> {
        (self.errors().count() == self.rows.len()).then(|| {
            Error::input("every case failed").help("run the analysis alone with one case's values").in_computation()
        })
    }

    /// The oscillating modes of all cases together.
    fn eigenvalues(&self) -> Option<Plot> {
        let modes =
            self.outcomes.iter().flatten().filter_map(|outcome| outcome["result"]["modes"].as_array()).flatten();
        let points = modes.filter_map(|mode| Some([mode["frequency_hz"].as_f64()?, mode["real"].as_f64()?]));
        let (growing, others): (Vec<_>, Vec<_>) = points.partition(|point| point[1] > 0.0);
        let dots = |name, points: &[[f64; 2]]| {
            Curve::styled(name, Style::Dots, points.iter().copied().step_by(points.len().div_ceil(20_000).max(1)))
        };
        let curves = vec![dots("modes that do not grow", &others), dots("growing modes", &growing)];
        (!growing.is_empty() || !others.is_empty())
            .then(|| Plot::new("The modes of all cases", "frequency [Hz]", "real part [1/s]", curves))
    }

    fn sheet(&self, cases: usize) -> Sheet<'_> {
        let mut sheet = Sheet { names: IndexSet::new(), cells: Vec::new() };
        for outcome in self.outcomes.iter().take(cases) {
            let mut row = Vec::new();
            leaves(
                outcome.as_ref().map_or(&Value::Null, |outcome| &outcome["result"]),
                &mut String::new(),
                &mut |path, leaf| {
                    let column = sheet.names.get_index_of(path).or_else(|| {
                        (sheet.names.len() < MAX_COLUMNS).then(|| sheet.names.insert_full(path.to_owned()).0)
                    });
                    if let Some(column) = column {
                        row.resize(row.len().max(column + 1), None);
                        row[column] = Some(leaf);
                    }
                },
            );
            sheet.cells.push(row);
        }
        sheet
    }
}

impl Content for Swept {
    fn title(&self) -> &'static str {
        "Sweep"
    }

    fn json(&self) -> Value {
        let case = |(row, outcome): (&Vec<f64>, &Option<Value>)| {
            let values: Map<_, _> =
                self.varied.iter().zip(row).map(|(varied, value)| (varied.name.clone(), json!(value))).collect();
            let outcome =
                outcome.iter().filter_map(Value::as_object).flatten().map(|(key, value)| (key.clone(), value.clone()));
            [("values".to_owned(), values.into())].into_iter().chain(outcome).collect::<Value>()
        };
        let mut json = json!({ "analysis": self.analysis, "parameters": self.varied.iter().map(|varied| &varied.name).collect::<Vec<_>>(), "failed": self.errors().count(), "resumed": self.resumed });
        self.hysteresis_json().into_iter().for_each(|own| json["hysteresis"] = own);
        json["cases"] = self.rows.iter().zip(&self.outcomes).map(case).collect();
        json
    }

    fn overview(&self) -> Vec<Block> {
        let (sheet, done) = (self.sheet(SHOWN_ROWS), self.outcomes.iter().flatten().count());
        let shown: Vec<usize> = sheet.telling().into_iter().take(SHOWN_COLUMNS).collect();
        let header = ["case".to_owned()]
            .into_iter()
            .chain(self.varied.iter().map(Varied::label))
            .chain(shown.iter().map(|&column| sheet.names[column].clone()));
        let mut table = Table { header: header.chain([String::new()]).collect(), rows: Vec::new() };
        for (case, row) in self.rows.iter().enumerate() {
            let cells = shown
                .iter()
                .filter(|_| case < SHOWN_ROWS)
                .map(|&column| text(sheet.cell(case, column), |value| figure(value, 7)));
            table.push(
                [(case + 1).to_string()]
                    .into_iter()
                    .chain(row.iter().map(|value| figure(*value, 7)))
                    .chain(cells)
                    .chain([self.status(case).to_owned()]),
            );
        }
        let resumed =
            if self.resumed > 0 { format!(", {} of them from an earlier run", self.resumed) } else { String::new() };
        let blocks = [
            Block::Text(format!(
                "`{}` for {done} of {} cases{resumed}; {} failed. Results are in SI units.",
                self.analysis,
                self.rows.len(),
                self.errors().count()
            )),
            Block::Table(table),
        ];
        blocks.into_iter().chain(self.hysteresis_text()).collect()
    }

    fn details(&self) -> Vec<Block> {
        let (sheet, stride) = (self.sheet(usize::MAX), self.rows.len().div_ceil(5_000));
        let against = |column: usize| {
            let (name, values) = (&sheet.names[column], sheet.numbers(column));
            self.varied.iter().enumerate().take(3).map(move |(k, varied)| {
                let points = self.rows.iter().zip(&values).step_by(stride).map(|(row, value)| [row[k], *value]);
                let label = axis(
                    name.rsplit('.').find(|key| key.parse::<usize>().is_err()).unwrap_or(name),
                    self.units.at(name),
                );
                Plot::new(name, &varied.label(), &label, vec![Curve::styled("cases", Style::Dots, points)])
            })
        };
        let plots = sheet.telling().into_iter().filter(|&column| sheet.is_numeric(column)).flat_map(against);
        vec![Block::Plots(
            self.bifurcation_diagrams().into_iter().chain(self.eigenvalues()).chain(plots).take(PLOTS).collect(),
        )]
    }

    fn arrays(&self) -> Vec<(String, Array)> {
        let sheet = self.sheet(usize::MAX);
        let values =
            self.varied.iter().enumerate().map(|(k, varied)| {
                (varied.name.clone(), self.rows.iter().map(|row| row[k]).collect::<Vec<_>>().into())
            });
        values
            .chain(
                (0..sheet.names.len())
                    .filter(|&column| sheet.is_numeric(column))
                    .map(|column| (format!("result.{}", sheet.names[column]), sheet.numbers(column).into())),
            )
            .collect()
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        let sheet = self.sheet(usize::MAX);
        let names = self
            .varied
            .iter()
            .map(|varied| varied.name.clone())
            .chain(sheet.names.iter().map(|name| format!("result.{name}")));
        let row = |(case, values): (usize, &Vec<f64>)| {
            let cells =
                (0..sheet.names.len()).map(|column| text(sheet.cell(case, column), |value| format!("{value:?}")));
            values.iter().map(|value| format!("{value:?}")).chain(cells).chain([self.status(case).to_owned()]).collect()
        };
        files.add("csv", |file| {
            write_text_csv(
                file,
                [names.chain(["case.error".to_owned()]).collect()]
                    .into_iter()
                    .chain(self.rows.iter().enumerate().map(row)),
            )
        })?;
        files.supersede(self.journal.clone().filter(|_| self.outcomes.iter().all(Option::is_some)));
        super::super::results::write_numbers(self, files)
    }
}
