//! The files of `--out`.
//!
//! All are written under temporary names and renamed once all are whole. The results of a run that
//! ended early have `.partial` in their names, so they neither replace earlier ones nor pass for whole.

use crate::{Assembly, Equations, Error, Format, Result, Simulation, report};
use kreisel_formats::results::{write_csv, write_npz};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// Files that wait to be renamed; they are removed if that never happens.
struct Staged(Vec<(PathBuf, PathBuf)>);

impl Staged {
    fn add(&mut self, path: PathBuf, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        let temporary = path.with_file_name(format!(
            ".{}.{}.tmp",
            path.file_name().unwrap_or_default().display(),
            std::process::id()
        ));
        self.0.push((temporary.clone(), path.clone()));
        let outcome = File::create(temporary).map(BufWriter::new).and_then(|mut file| {
            write(&mut file)?;
            file.flush()
        });
        outcome.map_err(|error| cannot_write(&path, &error).in_computation())
    }

    fn commit(self) -> Result<()> {
        self.0.iter().try_for_each(|(temporary, path)| {
            fs::rename(temporary, path).map_err(|error| cannot_write(path, &error).in_computation())
        })
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        self.0.iter().for_each(|(temporary, _)| drop(fs::remove_file(temporary)));
    }
}

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::input(format!("cannot write `{}`: {error}", path.display()))
        .help("check the path, its permissions and the free space")
}

/// Makes sure of the directory, so that no long run is lost to a wrong path.
pub(crate) fn prepare(directory: &Path) -> Result<()> {
    fs::create_dir_all(directory).map_err(|error| cannot_write(directory, &error))?;
    Staged(Vec::new()).add(directory.join("probe"), |_| Ok(()))
}

/// Returns the report's path.
pub(crate) fn write(
    directory: &Path,
    title: &str,
    assembly: Option<&Assembly>,
    simulations: &[(&str, &Simulation)],
    equations: &[(&str, &Equations)],
) -> Result<PathBuf> {
    fs::create_dir_all(directory).map_err(|error| cannot_write(directory, &error))?;
    let mut staged = Staged(Vec::new());
    let json =
        |value: serde_json::Value| move |file: &mut BufWriter<File>| Ok(serde_json::to_writer_pretty(file, &value)?);
    for ((name, equations), (format, _, extension)) in
        equations.iter().flat_map(|entry| Format::ALL.map(|format| (entry, format)))
    {
        staged.add(directory.join(format!("{name}.{extension}")), |file| {
            file.write_all(equations.print(format).as_bytes())
        })?;
    }
    if let Some(assembly) = assembly.filter(|_| simulations.is_empty()) {
        staged.add(directory.join("check.json"), json(assembly.to_json()))?;
    }
    for (name, simulation) in simulations {
        let path = |extension: &str| {
            directory.join(format!("{name}{}.{extension}", if simulation.failure.is_some() { ".partial" } else { "" }))
        };
        let rows = (0..simulation.row_count())
            .map(|row| simulation.columns.iter().map(|column| simulation.row(row)[column.index]).collect());
        staged.add(path("csv"), |file| write_csv(file, &simulation.names(), rows))?;
        staged.add(path("npz"), |file| {
            write_npz(file, simulation.columns.iter().map(|column| (column.name.as_str(), simulation.values(column))))
        })?;
        staged.add(path("json"), json(simulation.to_json()))?;
    }
    let mut path = directory.join("report.html");
    if simulations.iter().any(|(_, simulation)| simulation.failure.is_some()) && path.exists() {
        path.set_file_name("report.partial.html");
    }
    let mut sections = assembly.map_or_else(Vec::new, |assembly| report::sections(assembly, simulations));
    sections.extend(equations.iter().flat_map(|(_, equations)| equations.report_sections()));
    staged.add(path.clone(), |file| kreisel_report::Report { title: title.to_owned(), sections }.write(file))?;
    staged.commit().map(|()| path)
}
