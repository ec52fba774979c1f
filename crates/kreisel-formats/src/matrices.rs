//! Reading a real matrix from Matrix Market, CSV or NumPy's npy.

use crate::columns::Columns;
use crate::npy::{self, Header};
use crate::{Flaw, text};
use std::ops::Range;

/// The longest side that a matrix may have.
pub const MAX_SIDE: usize = 2_000_000;
pub(crate) const MAX_ENTRIES: usize = 100_000_000;

pub(crate) fn limits() -> String {
    format!("a matrix may have {MAX_SIDE} rows and columns, and {MAX_ENTRIES} entries")
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entries {
    pub rows: usize,
    pub columns: usize,
    /// Row, column and value, from zero. Entries in one place add up.
    pub values: Vec<(usize, usize, f64)>,
}

pub fn is_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(npy::MAGIC)
}

/// The error is a message.
pub fn from_npy(bytes: &[u8]) -> Result<Entries, String> {
    let Header { start, kind, is_by_columns, shape } =
        Header::parse(bytes).ok_or("its header is damaged, or is not that of an array of plain numbers")?;
    let [rows, columns] = shape[..] else {
        return Err(format!("the array has {} dimensions instead of 2", shape.len()));
    };
    if rows.max(columns) > MAX_SIDE || rows * columns > MAX_ENTRIES {
        return Err(format!("the array is {rows} × {columns}, but {}", limits()));
    }
    let (width, convert): (usize, fn(u64) -> f64) = match kind.strip_prefix(['<', '>']) {
        Some("f8") => (8, f64::from_bits),
        Some("f4") => (4, |bits| f32::from_bits(bits as u32).into()),
        Some("i8") => (8, |bits| bits as i64 as f64),
        Some("i4") => (4, |bits| (bits as i32).into()),
        _ => return Err(format!("the entries are of the type {kind:.20}, not real numbers of 32 or 64 bits")),
    };
    if bytes.len() - start != rows * columns * width {
        let cause = if bytes.len() - start < rows * columns * width { "short" } else { "long" };
        return Err(format!("the file is too {cause} for the {rows} × {columns} entries that it announces"));
    }
    let (is_big_endian, push) = (kind.starts_with('>'), |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
    let bits = |entry: &[u8]| if is_big_endian { entry.iter().fold(0, push) } else { entry.iter().rfold(0, push) };
    let numbers = bytes[start..].chunks(width).map(bits).map(convert);
    let place = |(k, value): (usize, f64)| {
        if is_by_columns { (k % rows, k / rows, value) } else { (k / columns, k % columns, value) }
    };
    let values: Vec<_> = numbers.enumerate().filter(|entry| entry.1 != 0.0).map(place).collect();
    match values.iter().find(|entry| !entry.2.is_finite()) {
        Some((i, j, value)) => Err(format!("the entry in row {} and column {} is {value}", i + 1, j + 1)),
        None => Ok(Entries { rows, columns, values }),
    }
}

/// Matrix Market if the text has its banner; else rows of numbers.
pub fn from_text(source: &str) -> Result<Entries, Flaw> {
    let mut lines = text::lines(source);
    let is_banner = |line: &str| {
        line.trim_start_matches('%').get(..12).is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
    };
    if let Some((banner, span)) = lines.by_ref().take(20).find(|line| is_banner(line.0)) {
        return matrix_market(&banner.to_lowercase(), span, lines.filter(|line| !line.0.starts_with('%')));
    }
    let table = Columns::parse_any(source, |_| false)?;
    let above = text::lines(source).take_while(|line| line.1.end <= table.row_span(0).start);
    let with_unit = table.headings.iter().find(|heading| heading.unit.is_some()).map(|heading| heading.span.clone());
    if let Some(span) = with_unit.or_else(|| above.filter(|line| may_state_unit(line.0)).map(|line| line.1).next()) {
        let remedy = "remove it; the entries are taken to be in SI units, and a term's `factor` converts others";
        return Err(Flaw::new(span, "this line seems to state a unit, which a matrix file cannot have", remedy));
    }
    let columns = (0..table.width()).map(|j| table.numbers(j)).collect::<Result<Vec<_>, _>>()?;
    let values = columns
        .iter()
        .enumerate()
        .flat_map(|(j, column)| column.iter().enumerate().map(move |(i, &value)| (i, j, value)));
    Ok(Entries {
        rows: columns[0].len(),
        columns: columns.len(),
        values: values.filter(|entry| entry.2 != 0.0).collect(),
    })
}

/// Such as `K [N/mm]`, `N/mm` or `mass in t`. A comment may hold a path, so there only brackets count.
fn may_state_unit(line: &str) -> bool {
    let is_quotient = |pair: &[u8]| pair[0].is_ascii_alphabetic() && pair[1] == b'/';
    let is_comment = line.starts_with(['#', '%']);
    line.contains('[')
        || (!is_comment && (line.contains('(') || line.contains(" in ") || line.as_bytes().windows(2).any(is_quotient)))
}

fn matrix_market<'a>(
    banner: &str,
    span: Range<usize>,
    mut lines: impl Iterator<Item = (&'a str, Range<usize>)>,
) -> Result<Entries, Flaw> {
    let remedy = "save it as `matrix coordinate real general`";
    let [_, "matrix", layout @ ("coordinate" | "array"), field, symmetry] =
        banner.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err(Flaw::new(span, "this Matrix Market banner is not understood", remedy));
    };
    if !["real", "double", "integer"].contains(&field) {
        return Err(Flaw::new(span, format!("the entries are `{field}`, not real numbers"), remedy));
    }
    let mirror = match symmetry {
        "general" => 0.0,
        "symmetric" | "hermitian" => 1.0,
        "skew-symmetric" => -1.0,
        _ => return Err(Flaw::new(span, format!("unknown symmetry `{symmetry}`"), remedy)),
    };
    let (line, header) =
        lines.next().ok_or_else(|| Flaw::new(span, "the file ends after its banner", "complete it"))?;
    let (rows, columns, count) = match (
        layout,
        &line.split_whitespace().map(text::whole_number).collect::<Option<Vec<usize>>>().unwrap_or_default()[..],
    ) {
        (_, &[rows, columns, ..]) if rows.max(columns) > MAX_SIDE => {
            return Err(Flaw::new(header, limits(), "reduce the model"));
        }
        (_, &[rows, columns, ..]) if mirror != 0.0 && rows != columns => {
            return Err(Flaw::new(header, "a symmetric matrix must be square", "correct the sizes"));
        }
        ("coordinate", &[rows, columns, count]) => (rows, columns, count),
        ("array", &[rows, columns]) if mirror == 0.0 => (rows, columns, rows * columns),
        ("array", &[rows, columns]) => (rows, columns, rows * (rows + 1) / 2 - if mirror < 0.0 { rows } else { 0 }),
        _ => {
            return Err(Flaw::new(
                header,
                "this line should hold the sizes",
                "give rows and columns, and for `coordinate` the number of entries",
            ));
        }
    };
    if count > MAX_ENTRIES {
        return Err(Flaw::new(header, limits(), "reduce the model, or list only the entries that are not zero"));
    }
    let first_row = |j: usize| if mirror == 0.0 { 0 } else { j + usize::from(mirror < 0.0) };
    let mut places = (0..columns).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
    let (mut values, mut found, mut has_side) = (Vec::new(), 0, [false; 2]);
    for (line, span) in lines {
        let mut words = line.split_whitespace();
        let flaw = |message: String| Flaw::new(span.clone(), message, "correct this line");
        let mut index = |side: usize| text::whole_number(words.next()?)?.checked_sub(1).filter(|index| *index < side);
        let (i, j) = match layout {
            _ if found == count => return Err(flaw(format!("there are more entries than the {count} announced"))),
            "coordinate" => index(rows).zip(index(columns)).ok_or_else(|| {
                flaw(format!("expected a row from 1 to {rows}, a column from 1 to {columns}, and a value"))
            })?,
            _ => places.next().expect("the count is that of the places"),
        };
        let value =
            words.next().and_then(|word| text::fortran_number(word).or_else(|| text::number(&word.replace(',', "."))));
        let value = value
            .filter(|_| words.next().is_none())
            .ok_or_else(|| flaw("this entry is not one finite number".to_owned()))?;
        if mirror < 0.0 && i == j && value != 0.0 {
            return Err(flaw("the matrix is marked as skew-symmetric, but has an entry on its diagonal".to_owned()));
        } else if mirror != 0.0 && i != j {
            has_side[usize::from(i < j)] = true;
            values.push((j, i, mirror * value));
        }
        if has_side == [true; 2] {
            return Err(Flaw::new(
                span,
                "the matrix is marked as symmetric, but has entries on both sides of the diagonal",
                "keep one triangle, or mark it as `general`",
            ));
        }
        found += 1;
        values.push((i, j, value));
    }
    if found < count {
        return Err(Flaw::new(
            header,
            format!("the file announces {count} entries but holds {found}"),
            "it may have been cut off; save it again",
        ));
    }
    Ok(Entries { rows, columns, values })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dense(text: &str) -> [[f64; 2]; 2] {
        let mut matrix = [[0.0; 2]; 2];
        from_text(text).unwrap().values.into_iter().for_each(|(i, j, value)| matrix[i][j] += value);
        matrix
    }

    #[test]
    fn every_layout_gives_the_same_matrix() {
        for text in [
            "%%MatrixMarket matrix coordinate real symmetric\n% note\n\n2 2 3\n1 1 1.5\n2 1 -2D0\n2 2 3\n",
            "%%MATRIXMARKET Matrix Coordinate Real Symmetric\n2 2 4\n1 1 1\n1 1 0,5\n1 2 -2\n2 2 3",
            "%%MatrixMarket matrix array real general\n2 2\n1.5\n-2\n-2\n3",
            "%%MatrixMarket matrix array real symmetric\n2 2\n1.5\n-2\n3",
            "%%MatrixMarket matrix coordinate real symmetric\n2.0 2.0 3.0\n1 1 0.15+001\n2.0 1e0 -2\n2 2 3",
            "stiffness\n1,5;-2\n-2;3",
        ] {
            assert_eq!(dense(text), [[1.5, -2.0], [-2.0, 3.0]], "{text}");
        }
        assert_eq!(dense("%%MatrixMarket matrix array real skew-symmetric\n2 2\n4"), [[0.0, -4.0], [4.0, 0.0]]);
    }

    #[test]
    fn npy_is_read_in_each_order_of_bytes_and_entries() {
        for (kind, order, data) in [
            ("<f8", "False", [0.0, -2.0, 3.0, 0.0].map(f64::to_le_bytes).concat()),
            (">f4", "True", [0.0, 3.0, -2.0, 0.0].map(f32::to_be_bytes).concat()),
            ("<i4", "False", [0, -2, 3, 0].map(i32::to_le_bytes).concat()),
            (">i8", "False", [0, -2, 3, 0].map(i64::to_be_bytes).concat()),
        ] {
            let header = format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': (2L, 2), }}");
            let file = [npy::MAGIC, &[2, 0, header.len() as u8, 0, 0, 0], header.as_bytes(), &data].concat();
            let mut values = from_npy(&file).unwrap().values;
            values.sort_by_key(|entry| entry.0);
            assert_eq!(values, [(0, 1, -2.0), (1, 0, 3.0)], "{kind}");
        }
    }

    #[test]
    fn broken_files_are_refused() {
        for (rest, word) in [
            ("2 2 2\n1 1 1", "holds 1"),
            ("2 2 1\n3 1 1", "a row from"),
            ("2 2 1\n1 1 nan", "finite"),
            ("2 2 2\n1 2 1\n2 1 1", "both sides"),
        ] {
            let flaw = from_text(&format!("%%MatrixMarket matrix coordinate real symmetric\n{rest}")).unwrap_err();
            assert!(flaw.message.contains(word), "{flaw:?}");
        }
        let skew = from_text("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n1 1 1");
        assert!(skew.unwrap_err().message.contains("on its diagonal"));
    }
}
