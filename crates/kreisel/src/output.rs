//! The files of `--out`.
//!
//! All are written under temporary names and renamed once all are whole. The results of a run that
//! ended early have `.partial` in their names, so they neither replace earlier ones nor pass for whole.

use crate::{Error, Result, Results};
use kreisel_report::{Block, Report, Section};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

const REPORTED_WARNINGS: usize = 20;
const REPORTED_ROWS: usize = 500;

/// Files that wait to be renamed; they are removed if that never happens.
struct Staged(Vec<(PathBuf, PathBuf)>);

fn temporary_name(path: &Path) -> PathBuf {
    path.with_file_name(format!(".{}.{}.tmp", path.file_name().unwrap_or_default().display(), std::process::id()))
}

impl Staged {
    fn add(&mut self, path: PathBuf, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        let temporary = temporary_name(&path);
        self.0.push((temporary.clone(), path.clone()));
        let outcome = File::create(temporary).map(BufWriter::new).and_then(|mut file| {
            write(&mut file)?;
            file.flush()?;
            // A network disk tells only now that it is full.
            file.get_ref().sync_data()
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

/// Writes one file, which replaces an earlier one only once it is whole.
pub(crate) fn write_whole(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let mut staged = Staged(Vec::new());
    staged.add(path.to_owned(), write)?;
    staged.commit()
}

/// The files of one analysis.
pub(crate) struct Files<'a> {
    staged: &'a mut Staged,
    directory: &'a Path,
    stem: String,
    superseded: &'a mut Vec<PathBuf>,
}

impl Files<'_> {
    pub fn stem(&self) -> &str {
        &self.stem
    }

    /// Removes a file once all the new ones are in place.
    pub fn supersede(&mut self, path: Option<PathBuf>) {
        self.superseded.extend(path);
    }

    /// Takes a file that is whole already, and returns whether the disk allows that.
    pub fn link(&mut self, extension: &str, whole: &Path) -> bool {
        let path = self.directory.join(format!("{}.{extension}", self.stem));
        let is_linked = fs::hard_link(whole, temporary_name(&path)).is_ok();
        if is_linked {
            self.supersede(Some(self.directory.join(format!("{}.partial.{extension}", self.stem))));
            self.staged.0.push((temporary_name(&path), path));
        }
        is_linked
    }

    pub fn add(&mut self, extension: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        self.supersede(Some(self.directory.join(format!("{}.partial.{extension}", self.stem))));
        self.staged.add(self.directory.join(format!("{}.{extension}", self.stem)), write)
    }
}

/// Returns the report's path.
pub(crate) fn write(directory: &Path, title: &str, all: &[(&str, &Results)]) -> Result<PathBuf> {
    fs::create_dir_all(directory).map_err(|error| cannot_write(directory, &error))?;
    let (mut staged, mut sections, mut told) = (Staged(Vec::new()), Vec::new(), std::collections::HashSet::new());
    let mut superseded = Vec::new();
    for (name, results) in all {
        let mut files = Files {
            staged: &mut staged,
            superseded: &mut superseded,
            directory,
            stem: format!("{name}{}", if results.failure.is_some() { ".partial" } else { "" }),
        };
        files.add("json", |file| Ok(serde_json::to_writer_pretty(file, &results.to_json())?))?;
        results.content.write_files(&mut files)?;

        let failure = results.failure.iter().map(|failure| format!("These results are incomplete: {failure}"));
        let warnings =
            results.warnings().iter().filter(|warning| told.insert(*warning)).take(REPORTED_WARNINGS).cloned();
        let shortened = |block| {
            if let Block::Table(table) = block {
                Block::Table(table.shortened(REPORTED_ROWS, "in the files"))
            } else {
                block
            }
        };
        let blocks = failure
            .chain(warnings)
            .map(Block::Alert)
            .chain(results.content.overview())
            .chain(results.content.details());
        sections.push(Section { title: heading(name, results), blocks: blocks.map(shortened).collect() });
    }
    let mut path = directory.join("report.html");
    if all.iter().any(|(_, results)| results.failure.is_some()) && path.exists() {
        path.set_file_name("report.partial.html");
    }
    staged.add(path.clone(), |file| Report { title: title.to_owned(), sections }.write(file))?;
    staged.commit()?;
    superseded.iter().for_each(|path| drop(fs::remove_file(path)));
    Ok(path)
}

pub(crate) fn heading(name: &str, results: &Results) -> String {
    let title = results.content.title();
    if name == results.default_name() { title.to_owned() } else { format!("{title} “{name}”") }
}
