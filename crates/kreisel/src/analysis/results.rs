//! What any analysis gives.

use crate::output::Files;
use crate::{Equations, Result, Simulation};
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

    /// The main table, as in the CSV file. Its columns are the first of the [`arrays`](Self::arrays).
    pub fn columns(&self) -> Vec<(String, Vec<f64>)> {
        self.content.columns()
    }

    /// The plots of the report. Each has a `title`, `x_label`, `y_label`, `is_logarithmic` for both axes,
    /// `is_to_scale`, `curves` with `name`, `style`, `x` and `y`, and `colours` with `label`, `x`, `y` and `values`.
    pub fn plots(&self) -> Vec<Value> {
        let plots = |block| if let Block::Plots(plots) = block { plots } else { Vec::new() };
        let blocks = self.content.overview().into_iter().chain(self.content.details());
        blocks.flat_map(plots).map(|plot| serde_json::json!(plot)).collect()
    }

    /// What the results display, as a piece of HTML without scripts.
    pub fn to_html(&self) -> String {
        let blocks = if self.equations().is_some() { self.content.details() } else { self.content.overview() };
        let mut html = Vec::new();
        for block in
            self.failure.iter().chain(&self.warnings).take(TERMINAL_ROWS).cloned().map(Block::Alert).chain(blocks)
        {
            let shown = match block {
                Block::Plots(_) | Block::Animation(_) => continue,
                Block::Table(table) => Block::Table(table.shortened(TERMINAL_ROWS, "in the arrays")),
                other => other,
            };
            shown.write(&mut html).expect("memory takes all");
        }
        String::from_utf8_lossy(&html).into_owned()
    }

    /// What is doubtful about the model and the results.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The simulation, if the analysis was one.
    pub fn simulation(&self) -> Option<&Simulation> {
        (&*self.content as &dyn Any).downcast_ref()
    }

    /// The equations, if the analysis derived them.
    pub fn equations(&self) -> Option<&Equations> {
        (&*self.content as &dyn Any).downcast_ref()
    }

    pub(crate) fn default_name(&self) -> String {
        self.content.title().to_lowercase().replace(' ', "_")
    }

    /// Writes the data files and `report.html` into a directory, as `--out` does.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        crate::output::write(directory.as_ref(), &self.model, &[(&self.default_name(), self)]).map(drop)
    }

    /// Writes the files of several analyses, each under its name, and one report, as `kreisel run` does.
    pub fn write_all(directory: impl AsRef<Path>, all: &[(&str, &Self)]) -> Result<()> {
        crate::output::write(directory.as_ref(), all.first().map_or("", |first| &first.1.model), all).map(drop)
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
