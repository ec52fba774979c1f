//! What any analysis gives.

use crate::output::Files;
use crate::{Result, Simulation};
use kreisel_formats::results::{Array, write_csv, write_npz};
use kreisel_report::Block;
use serde_json::Value;
use std::any::Any;
use std::fmt;
use std::path::Path;

const TERMINAL_ROWS: usize = 40;

pub(crate) trait Content: Any + Send + Sync {
    /// The heading in a report, and the files' name where the analysis has none.
    fn title(&self) -> &'static str;

    /// The keys of its own.
    fn json(&self) -> Value;

    /// What a sweep keeps of it.
    fn brief(&self) -> Value {
        self.json()
    }

    /// What both the terminal and the report show.
    fn overview(&self) -> Vec<Block>;

    /// What the report adds.
    fn details(&self) -> Vec<Block> {
        Vec::new()
    }

    /// The main table, by columns.
    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        Vec::new()
    }

    /// Further arrays.
    fn arrays(&self) -> Vec<(String, Array)> {
        Vec::new()
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        write_numbers(self, files)
    }

    fn text(&self) -> String {
        let line = |block: Block| match block {
            Block::Heading(text) => format!("\n{text}\n"),
            Block::Text(text) => format!("{}\n", text.replace(char::is_control, " ")),
            Block::Table(table) => table.shortened(TERMINAL_ROWS, "(see --json)").to_string(),
            _ => String::new(),
        };
        self.overview().into_iter().map(line).collect()
    }
}

fn all_arrays(content: &(impl Content + ?Sized), columns: Vec<(String, Vec<f64>)>) -> Vec<(String, Array)> {
    columns.into_iter().map(|(name, values)| (name, values.into())).chain(content.arrays()).collect()
}

/// The main table as CSV, and all arrays as npz.
pub(super) fn write_numbers(content: &(impl Content + ?Sized), files: &mut Files) -> Result<()> {
    let columns = content.columns();
    if let Some((_, first)) = columns.first() {
        let names: Vec<&str> = columns.iter().map(|column| column.0.as_str()).collect();
        let rows = (0..first.len()).map(|row| columns.iter().map(|column| column.1[row]).collect());
        files.add("csv", |file| write_csv(file, &names, rows))?;
    }
    let arrays = all_arrays(content, columns);
    if arrays.is_empty() {
        return Ok(());
    }
    files.add("npz", |file| write_npz(file, arrays.iter().map(|(name, array)| (name.as_str(), array))))
}

/// The results of an [`Analysis`](crate::Analysis). They display as the tables that the command prints.
pub struct Results {
    model: String,
    pub(crate) content: Box<dyn Content>,
    warnings: Vec<String>,
    /// The error that ended the analysis early.
    pub(crate) failure: Option<String>,
}

impl Results {
    pub(crate) fn new(model: &str, content: impl Content, warnings: Vec<String>) -> Self {
        Self { model: model.to_owned(), content: Box::new(content), warnings, failure: None }
    }

    /// What the command prints with `--json`.
    pub fn to_json(&self) -> Value {
        let mut json = serde_json::json!({ "name": self.model, "completed": self.failure.is_none() });
        if let (Value::Object(all), Value::Object(own)) = (&mut json, self.content.json()) {
            all.extend(own);
        }
        json["warnings"] = self.warnings.as_slice().into();
        json
    }

    /// The arrays of the npz file: each with its name, its shape, and its entries with the last index running fastest.
    pub fn arrays(&self) -> Vec<(String, Vec<usize>, Vec<f64>)> {
        all_arrays(&*self.content, self.content.columns())
            .into_iter()
            .map(|(name, array)| (name, array.shape, array.values))
            .collect()
    }

    /// What is doubtful about the model and the results.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The simulation, if the analysis was one.
    pub fn simulation(&self) -> Option<&Simulation> {
        (&*self.content as &dyn Any).downcast_ref()
    }

    pub(crate) fn default_name(&self) -> String {
        self.content.title().to_lowercase().replace(' ', "_")
    }

    /// Writes the data files and `report.html` into a directory, as `--out` does.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        crate::output::write(directory.as_ref(), &self.model, &[(&self.default_name(), self)]).map(drop)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.content.text())
    }
}

impl fmt::Debug for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
