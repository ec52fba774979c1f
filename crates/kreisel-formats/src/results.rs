//! Writing columns of results as CSV and as NumPy's npz.

use npyz::WriterBuilder;
use std::io::{self, Seek, Write};
use zip::write::SimpleFileOptions;

/// One header row, then the rows with every digit needed to read the same numbers back.
pub fn write_csv(writer: impl Write, names: &[&str], rows: impl Iterator<Item = Vec<f64>>) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(writer);
    // A spreadsheet would run such a name as a formula.
    let as_text = |name: &&str| {
        if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { (*name).to_owned() }
    };
    csv.write_record(names.iter().map(as_text))?;
    for row in rows {
        csv.serialize(row)?;
    }
    csv.flush()
}

/// One array for each column, under its name.
pub fn write_npz<'a>(writer: impl Write + Seek, columns: impl Iterator<Item = (&'a str, Vec<f64>)>) -> io::Result<()> {
    let mut archive = zip::ZipWriter::new(writer);
    for (name, values) in columns {
        archive.start_file(format!("{name}.npy"), SimpleFileOptions::default())?;
        let mut bytes = Vec::with_capacity(128 + 8 * values.len());
        let mut array =
            npyz::WriteOptions::new().default_dtype().shape(&[values.len() as u64]).writer(&mut bytes).begin_nd()?;
        array.extend(values)?;
        array.finish()?;
        archive.write_all(&bytes)?;
    }
    archive.finish()?.flush()
}
