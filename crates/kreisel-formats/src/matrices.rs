//! Reading a real matrix from Matrix Market, CSV or NumPy's npy.

use crate::columns::Columns;
use crate::{Flaw, text};
use std::ops::Range;

/// The longest side that a matrix may have.
pub const MAX_SIDE: usize = 2_000_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Entries {
    pub rows: usize,
    pub columns: usize,
    /// Row, column and value, from zero. Entries in one place add up.
    pub values: Vec<(usize, usize, f64)>,
}

pub fn is_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x93NUMPY")
}

/// The error is a message.
pub fn from_npy(bytes: &[u8]) -> Result<Entries, String> {
    let file = npyz::NpyFile::new(bytes).map_err(|error| format!("this is no readable npy file: {error}"))?;
    let &[rows, columns] = file.shape() else {
        return Err(format!("the array has {} dimensions instead of 2", file.shape().len()));
    };
    if rows.saturating_mul(columns) > bytes.len() as u64 || rows.max(columns) > MAX_SIDE as u64 {
        return Err(format!("the file is too short for the {rows} × {columns} entries that it announces"));
    }
    let (rows, columns, is_by_columns, kind) =
        (rows as usize, columns as usize, file.order() == npyz::Order::Fortran, file.dtype().descr());
    let numbers: std::io::Result<Vec<f64>> = match kind.trim_matches(['\'', '"']).get(1..).unwrap_or_default() {
        "f8" => file.into_vec(),
        "f4" => file.into_vec::<f32>().map(|values| values.into_iter().map(f64::from).collect()),
        "i8" => file.into_vec::<i64>().map(|values| values.into_iter().map(|value| value as f64).collect()),
        "i4" => file.into_vec::<i32>().map(|values| values.into_iter().map(f64::from).collect()),
        _ => return Err(format!("the entries are of the type {kind}, not real numbers of 32 or 64 bits")),
    };
    let numbers = numbers.map_err(|error| format!("the file ends early: {error}"))?;
    let place = |(k, value): (usize, f64)| {
        if is_by_columns { (k % rows, k / rows, value) } else { (k / columns, k % columns, value) }
    };
    let values: Vec<_> = numbers.into_iter().enumerate().filter(|entry| entry.1 != 0.0).map(place).collect();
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
        &line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<usize>>>().unwrap_or_default()[..],
    ) {
        (_, &[rows, columns, ..]) if rows.max(columns) > MAX_SIDE => {
            return Err(Flaw::new(
                header,
                format!("a matrix may have {MAX_SIDE} rows and columns"),
                "reduce the model",
            ));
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
    let first_row = |j: usize| if mirror == 0.0 { 0 } else { j + usize::from(mirror < 0.0) };
    let mut places = (0..columns).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
    let (mut values, mut found, mut has_side) = (Vec::new(), 0, [false; 2]);
    for (line, span) in lines {
        let mut words = line.split_whitespace();
        let flaw = |message: String| Flaw::new(span.clone(), message, "correct this line");
        let mut index = |side: usize| words.next()?.parse::<usize>().ok()?.checked_sub(1).filter(|index| *index < side);
        let (i, j) = match layout {
            _ if found == count => return Err(flaw(format!("there are more entries than the {count} announced"))),
            "coordinate" => index(rows).zip(index(columns)).ok_or_else(|| {
                flaw(format!("expected a row from 1 to {rows}, a column from 1 to {columns}, and a value"))
            })?,
            _ => places.next().expect("the count is that of the places"),
        };
        let value = words.next().and_then(|word| text::number(word).or_else(|| text::number(&word.replace(',', "."))));
        let value = value
            .filter(|_| words.next().is_none())
            .ok_or_else(|| flaw("this entry is not one finite number".to_owned()))?;
        if mirror != 0.0 && i != j {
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
            "stiffness\n1,5;-2\n-2;3",
        ] {
            assert_eq!(dense(text), [[1.5, -2.0], [-2.0, 3.0]], "{text}");
        }
        assert_eq!(dense("%%MatrixMarket matrix array real skew-symmetric\n2 2\n4"), [[0.0, -4.0], [4.0, 0.0]]);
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
    }
}
