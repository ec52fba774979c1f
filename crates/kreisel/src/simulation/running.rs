//! The CSV file that grows while a simulation runs, so that a killed one leaves what it has computed.

use super::{Column, in_order};
use kreisel_formats::results::{write_csv, write_csv_rows};
use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

pub(crate) struct Running {
    pub path: PathBuf,
    file: File,
    pub rows: usize,
}

impl Running {
    /// It takes a name that is free, since the file of another run may be all that is left of that.
    pub fn create(directory: &Path, columns: &[Column]) -> io::Result<Self> {
        for number in 1.. {
            let suffix = if number > 1 { number.to_string() } else { String::new() };
            let path = directory.join(format!("simulation.running{suffix}.csv"));
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                outcome => {
                    let (file, names): (_, Vec<_>) = (outcome?, columns.iter().map(|own| own.name.as_str()).collect());
                    write_csv(&file, &names, std::iter::empty())?;
                    return Ok(Self { path, file, rows: 0 });
                }
            }
        }
        unreachable!("there is no end to the numbers")
    }

    /// After an error, the file ends with the rows before these.
    pub fn append(&mut self, columns: &[Column], rows: std::slice::ChunksExact<f64>) -> io::Result<()> {
        let (length, count) = (self.file.stream_position()?, rows.len());
        write_csv_rows(&self.file, in_order(columns, rows)).inspect_err(|_| drop(self.file.set_len(length)))?;
        self.rows += count;
        Ok(())
    }
}
