//! Writing results as CSV, as NumPy's npz, as MATLAB's MAT and as Matrix Market.

use npyz::WriterBuilder;
use std::io::{self, Seek, Write};
use zip::write::SimpleFileOptions;

/// Numbers with the last index running fastest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl From<Vec<f64>> for Array {
    fn from(values: Vec<f64>) -> Self {
        Self { shape: vec![values.len()], values }
    }
}

impl Array {
    /// Rows and columns; a vector is one column.
    fn sides(&self) -> (usize, usize) {
        (self.shape.first().copied().unwrap_or(1), self.shape.iter().skip(1).product())
    }

    fn by_columns(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let (rows, columns) = self.sides();
        (0..columns).flat_map(move |j| (0..rows).map(move |i| (i, j, self.values[i * columns + j])))
    }
}

/// A spreadsheet would run such a text as a formula.
fn as_text(cell: &str) -> String {
    let is_formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    if is_formula { format!("'{cell}") } else { cell.to_owned() }
}

/// One header row, then the rows with every digit needed to read the same numbers back. NaN is left empty.
pub fn write_csv(mut writer: impl Write, names: &[&str], rows: impl Iterator<Item = Vec<f64>>) -> io::Result<()> {
    write_text_csv(&mut writer, std::iter::once(names.iter().map(|&name| name.to_owned()).collect()))?;
    write_csv_rows(writer, rows)
}

/// More such rows.
pub fn write_csv_rows(writer: impl Write, rows: impl Iterator<Item = Vec<f64>>) -> io::Result<()> {
    let mut csv = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(writer);
    for row in rows {
        csv.serialize(row.into_iter().map(|value| Some(value).filter(|value| !value.is_nan())).collect::<Vec<_>>())?;
    }
    csv.flush()
}

/// Rows of any text, the header included.
pub fn write_text_csv(writer: impl Write, rows: impl Iterator<Item = Vec<String>>) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(writer);
    for row in rows {
        csv.write_record(row.iter().map(|cell| as_text(cell)))?;
    }
    csv.flush()
}

pub fn write_npz<'a>(writer: impl Write + Seek, arrays: impl Iterator<Item = (&'a str, &'a Array)>) -> io::Result<()> {
    write_npz_from(writer, arrays.map(|(name, array)| (name, array.shape.clone(), array.values.iter().copied())))
}

/// The same from each array's name, shape and entries, which need not all be in memory.
pub fn write_npz_from<'a>(
    writer: impl Write + Seek,
    arrays: impl Iterator<Item = (&'a str, Vec<usize>, impl Iterator<Item = f64>)>,
) -> io::Result<()> {
    let mut archive = zip::ZipWriter::new(writer);
    for (name, shape, values) in arrays {
        let shape: Vec<u64> = shape.into_iter().map(|side| side as u64).collect();
        let options = SimpleFileOptions::default().large_file(shape.iter().product::<u64>() > 1 << 28);
        archive.start_file(format!("{name}.npy"), options)?;
        let mut buffer = io::BufWriter::new(&mut archive);
        let mut array = npyz::WriteOptions::new().default_dtype().shape(&shape).writer(&mut buffer).begin_nd()?;
        array.extend(values)?;
        array.finish()?;
        buffer.flush()?;
    }
    archive.finish()?.flush()
}

/// In coordinate form, without the zeros.
pub fn write_matrix_market(mut writer: impl Write, array: &Array) -> io::Result<()> {
    let ((rows, columns), entries) = (array.sides(), array.by_columns().filter(|entry| entry.2 != 0.0));
    writeln!(writer, "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}", entries.clone().count())?;
    entries.into_iter().try_for_each(|(i, j, value)| writeln!(writer, "{} {} {value:e}", i + 1, j + 1))
}

/// A MAT file of level 5, with matrices, and with lists of names as cell arrays.
pub fn write_mat<'a>(
    mut writer: impl Write,
    matrices: impl Iterator<Item = (&'a str, &'a Array)>,
    lists: &[(&str, &[String])],
) -> io::Result<()> {
    // The format's numbers for the types of data, and for the classes of arrays.
    let [int8, int32, uint32, double, matrix, utf16] = [1_u32, 5, 6, 9, 14, 17];
    let [cells, characters, doubles] = [1_u32, 4, 6];
    let element = |kind: u32, data: &[u8]| {
        [&kind.to_le_bytes(), &(data.len() as u32).to_le_bytes(), data, &[0; 7][..data.len().wrapping_neg() % 8]]
            .concat()
    };
    let pair = |kind: u32, values: [u32; 2]| element(kind, values.map(u32::to_le_bytes).as_flattened());
    let array = |class: u32, name: &str, (rows, columns): (usize, usize), content: &[u8]| {
        element(
            matrix,
            &[
                &pair(uint32, [class, 0]),
                &pair(int32, [rows as u32, columns as u32]),
                &element(int8, name.as_bytes()),
                content,
            ]
            .concat(),
        )
    };
    writer.write_all(
        &[format!("{:116}", "MATLAB 5.0 MAT-file, written by Kreisel").as_bytes(), &[0; 8], b"\x00\x01IM"].concat(),
    )?;
    for (name, values) in matrices {
        let bytes: Vec<u8> = values.by_columns().flat_map(|entry| entry.2.to_le_bytes()).collect();
        writer.write_all(&array(doubles, name, values.sides(), &element(double, &bytes)))?;
    }
    for (name, texts) in lists {
        let cell = |text: &String| {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            array(characters, "", (1, bytes.len() / 2), &element(utf16, &bytes))
        };
        writer.write_all(&array(cells, name, (texts.len(), 1), &texts.iter().flat_map(cell).collect::<Vec<_>>()))?;
    }
    Ok(())
}
