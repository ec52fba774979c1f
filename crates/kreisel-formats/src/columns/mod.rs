//! Columns of numbers in text, separated by commas, semicolons, tabs or spaces.
//!
//! Above the numbers may stand a title, a header and a row of units. From the first row of numbers on,
//! every row must be one, so that nothing is skipped in silence.

mod cells;
mod header;

pub(crate) use cells::is_spreadsheet_error;
pub use header::{Heading, Mention};

use crate::{Flaw, text};
use cells::{Line, Row, is_comment, looks_numeric};
use header::Header;
use std::ops::Range;

/// Those of a full matrix with 5000 rows.
const MAX_CELLS: usize = 25_000_000;
const MAX_COLUMNS: usize = 100_000;
const MAX_LINES_ABOVE: usize = 10_000;

#[derive(Debug)]
pub struct Columns {
    /// Empty where the file has no header.
    pub headings: Vec<Heading>,
    /// Where the last line above the numbers has more cells than they have, the first that is left over.
    pub surplus: Option<String>,
    /// In the lines above the numbers that are not the header.
    mentions: Vec<Mention>,
    rows: Vec<Row>,
    width: usize,
    has_decimal_comma: bool,
}

impl Columns {
    /// `is_unit` tells a plain row of units, such as `s, mm`, from a header.
    pub fn parse(source: &str, is_unit: impl Fn(&str) -> bool) -> Result<Self, Flaw> {
        Self::at_least(2, source, is_unit)
    }

    /// Like [`Self::parse`], but a single column will do.
    pub fn parse_any(source: &str, is_unit: impl Fn(&str) -> bool) -> Result<Self, Flaw> {
        Self::at_least(1, source, is_unit)
    }

    fn at_least(least: usize, source: &str, is_unit: impl Fn(&str) -> bool) -> Result<Self, Flaw> {
        check_size(source)?;
        let lines: Vec<Line> = cells::lines(source).collect();
        if let Some((_, span)) = lines.iter().find(|(line, _)| is_spreadsheet_error(line)) {
            let message = "this row starts with a spreadsheet's error value";
            return Err(Flaw::new(span.clone(), message, "correct or remove the row"));
        }
        let data = || lines.iter().filter(|line| !is_comment(line.0));
        let of_several = data().rfind(|line| Row::new(line, cells::delimiter(line.0)).numbers() > 1);
        let delimiter = of_several.or(data().next_back()).and_then(|line| cells::delimiter(line.0));
        let least = if of_several.is_some() { 2 } else { least };
        let starts_numbers = |line: &Line| !is_comment(line.0) && Row::new(line, delimiter).numbers() >= least;
        let Some(start) = lines.iter().position(starts_numbers) else {
            return Err(Flaw::new(
                data().next_back().map_or(0..0, |line| line.1.clone()),
                if least > 1 { "no row holds two numbers" } else { "no row holds a number" },
                "separate the columns by commas, semicolons, tabs or spaces, and put units into the header",
            ));
        };
        let (above, below) = lines.split_at(start);
        if let Some((_, span)) = above.get(MAX_LINES_ABOVE) {
            let message = format!("more than {MAX_LINES_ABOVE} lines stand above the first row of numbers");
            return Err(Flaw::new(span.clone(), message, "remove them, or complete their numbers"));
        }
        let rows: Vec<Row> =
            below.iter().filter(|line| !is_comment(line.0)).map(|line| Row::new(line, delimiter)).collect();
        let titles: Vec<&Line> =
            above.iter().filter(|line| !is_comment(line.0) || Row::new(line, delimiter).numbers() == 0).collect();
        let last = titles.last().map(|line| Row::new(line, delimiter));
        let width = width(&rows, last.as_ref(), delimiter)?;
        refuse_damaged_row(&titles, delimiter, width)?;
        let has_decimal_comma = cells::has_decimal_comma(&rows, delimiter)?;
        let Header { headings, mentions } = Header::find(above, delimiter, width, &is_unit);
        let surplus = last.and_then(|row| row.cells.get(width).cloned());
        Ok(Self { headings, surplus, mentions, rows, width, has_decimal_comma })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn row_span(&self, row: usize) -> Range<usize> {
        self.rows[row].span.clone()
    }

    /// For a column without a unit, what its heading or a title says that may be meant as one.
    pub fn mentioned_units(&self, column: usize) -> impl Iterator<Item = &Mention> {
        let heading = self.headings.get(column);
        let has_unit = heading.is_some_and(|heading| heading.unit.is_some());
        heading.into_iter().flat_map(|heading| &heading.mentions).chain(&self.mentions).filter(move |_| !has_unit)
    }

    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Flaw> {
        let is_empty = |row: &Row| row.cells.get(column).is_none_or(String::is_empty);
        if let Some(heading) = self.headings.get(column).filter(|_| self.rows.iter().all(is_empty)) {
            let message = format!("the column `{}` holds no values", heading.name);
            return Err(Flaw::new(heading.span.clone(), message, "fill it in, or remove it"));
        }
        let number = |row: &Row| {
            let cell = row.cells.get(column).map_or("", String::as_str);
            let value = if self.has_decimal_comma { text::number(&cell.replace(',', ".")) } else { text::number(cell) };
            value.ok_or_else(|| {
                let message = match cell {
                    "" => format!("column {} is empty in this row", column + 1),
                    _ => format!("`{cell}` in column {} is not a finite number", column + 1),
                };
                Flaw::new(row.span.clone(), message, "correct or remove the row")
            })
        };
        self.rows.iter().map(number).collect()
    }
}

/// Before any cell is stored. The commonest separator of a line tells how many it has.
fn check_size(source: &str) -> Result<(), Flaw> {
    let mut total = 0;
    for (line, span) in text::lines(source) {
        let mut counts = [1; 4];
        for (k, byte) in line.bytes().enumerate() {
            match byte {
                b',' => counts[0] += 1,
                b';' => counts[1] += 1,
                b'\t' => counts[2] += 1,
                b' ' if line.as_bytes()[k + 1] != b' ' => counts[3] += 1,
                _ => {}
            }
        }
        let count = counts.into_iter().max().unwrap_or(1);
        total += count;
        if count > MAX_COLUMNS || total > MAX_CELLS {
            let message = format!("a file of columns may have {MAX_COLUMNS} of them, and {MAX_CELLS} cells");
            return Err(Flaw::new(span, message, "thin it out; give a large matrix as Matrix Market"));
        }
    }
    Ok(())
}

/// Empty cells at the end of a row count where the header or another row fills that column.
fn width(rows: &[Row], header: Option<&Row>, delimiter: Option<u8>) -> Result<usize, Flaw> {
    const COMMAS: &str = "decimal commas need semicolons or tabs between the columns";
    let (first, written) = (&rows[0], rows.iter().map(|row| row.written).min().unwrap_or(0));
    let filled = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    if filled > written {
        let is_odd = |row: &&Row| row.written < first.cells.len() || row.cells.len() > first.written;
        let row = rows.iter().find(is_odd).or(rows.iter().find(|row| row.written < filled)).unwrap_or(first);
        let usual = if row.cells.len() == first.cells.len() { filled } else { first.cells.len() };
        let message = format!("this row has {} columns, but another has {usual}", row.cells.len());
        return Err(Flaw::new(row.span.clone(), message, format!("complete the row, or start it with `#`; {COMMAS}")));
    }
    match header.map(|row| (row, row.cells.len())) {
        Some((_, named)) if (filled..=written).contains(&named) => Ok(named),
        Some((row, named)) if delimiter == Some(b',') && (2..filled).contains(&named) && row.numbers() == 0 => {
            let message = format!("the header has {named} columns, but the rows have {filled}");
            Err(Flaw::new(row.span.clone(), message, format!("name every column; {COMMAS}")))
        }
        _ => Ok(filled),
    }
}

/// A first row with a faulty number would otherwise pass for a title or a header.
fn refuse_damaged_row(titles: &[&Line], delimiter: Option<u8>, width: usize) -> Result<(), Flaw> {
    let Some(index) = titles.iter().rposition(|line| !is_comment(line.0)) else { return Ok(()) };
    let row = Row::new(titles[index], delimiter);
    let starts_as_number = |cell: &String| {
        cell.trim_start_matches(['-', '+', '−', '.']).starts_with(|c: char| c.is_ascii_digit())
            && !cell.starts_with("1/")
    };
    let is_like_data = row.cells.len() == width && row.cells.iter().all(starts_as_number);
    if !is_like_data && (row.numbers() == 0 || index + 1 < titles.len()) {
        return Ok(());
    }
    let cause = match row.cells.iter().find(|cell| !looks_numeric(cell)) {
        Some(cell) if !cell.is_empty() => format!("`{cell}` is no number"),
        _ => "a number is missing".to_owned(),
    };
    let message = format!("this row is neither a header nor a full row of numbers: {cause}");
    Err(Flaw::new(row.span, message, "complete it, or start it with `#`"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(source: &str) -> Result<Columns, Flaw> {
        Columns::parse(source, |cell| ["s", "mm"].contains(&cell))
    }

    #[test]
    fn dialects_give_the_same_numbers() {
        for source in [
            "t [s],x [mm]\n0,1.5\n0.5,-2000\n",
            "Rig 3, 2024\n\nt (s); x (mm);\n0;1,5;\n;;\n0,5;-2,0D+03;",
            "sep=;\nt;x\ns;mm\n0;1,5\n0,5;-2000",
            "# t [s] x [mm]\n  0   1,5\n# a remark\n 0,5  -2000\n",
            "\"t / s\",\"x in mm\"\n\"0\",\"1,5\"\n\"0,5\",\"-2000\"\n",
            "t\tx\n[s]\t[mm]\n0\t1.5\n.5\t-2e3\n",
        ] {
            let columns = parse(source).unwrap();
            assert_eq!([0, 1].map(|column| columns.numbers(column).unwrap()), [[0.0, 0.5], [1.5, -2000.0]], "{source}");
            let headings: Vec<_> =
                columns.headings.iter().map(|heading| (heading.name.as_str(), heading.unit.as_deref())).collect();
            assert_eq!(headings, [("t", Some("s")), ("x", Some("mm"))], "{source}");
        }
    }

    #[test]
    fn doubtful_rows_are_refused() {
        for (source, cause) in [
            ("t,x\n0,1x\n1,2\n2,3", "neither a header"),
            ("0;1,5\n1;1.200", "thousands"),
            ("0,\"1,500\"\n1,\"2,500\"", "thousands"),
            ("2.000;-1.000\n-1.000;3", "thousands"),
            ("t,x\n0,0,1,5\n0,5,2,5", "decimal commas"),
            ("0,1\n1\n2,3", "columns"),
            ("t,x\n#DIV/0!,1\n1,2\n2,3", "spreadsheet"),
            ("", "no row"),
        ] {
            let flaw = parse(source).unwrap_err();
            assert!(format!("{flaw:?}").contains(cause), "{source}: {flaw:?}");
        }
        assert!(["0.500;1.250", "1;2.5e3", "2.000,1.000"].iter().all(|source| parse(source).is_ok()));
        assert!(parse("0,1\n1,NaN\n2,3").unwrap().numbers(1).is_err());
    }
}
