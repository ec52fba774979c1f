//! Columns of numbers in text, separated by commas, semicolons, tabs or spaces.
//!
//! Above the numbers may stand a title, a header and a row of units. From the first row of numbers on,
//! every row must be one, so that nothing is skipped in silence.

use crate::{Flaw, text};
use std::ops::Range;

#[derive(Debug)]
pub struct Columns {
    /// Empty where the file has no header.
    pub headings: Vec<Heading>,
    /// Where the last line above the numbers has more cells than they have, the first that is left over.
    pub surplus: Option<String>,
    rows: Vec<Row>,
    has_decimal_comma: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Heading {
    pub name: String,
    /// From `name [unit]`, `name (unit)`, `name / unit`, `name in unit`, or a row of bracketed units.
    pub unit: Option<String>,
    pub span: Range<usize>,
}

#[derive(Debug)]
struct Row {
    cells: Vec<String>,
    span: Range<usize>,
}

impl Row {
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| looks_numeric(cell)).count()
    }
}

fn looks_numeric(cell: &str) -> bool {
    text::number(&cell.replace([',', '.'], "")).is_some()
        || text::number(cell).is_some()
        || text::number(&cell.replace(',', ".")).is_some()
}

impl Columns {
    /// `is_unit` tells a plain row of units, such as `s, mm`, from a header.
    pub fn parse(source: &str, is_unit: impl Fn(&str) -> bool) -> Result<Self, Flaw> {
        Self::at_least(2, source, is_unit)
    }

    /// Like [`Self::parse`], but a single column will do.
    pub fn parse_any(source: &str, is_unit: impl Fn(&str) -> bool) -> Result<Self, Flaw> {
        let has_two = |(line, _): (&str, _)| {
            !line.starts_with(['#', '%'])
                && split(line, delimiter(line)).iter().filter(|cell| looks_numeric(cell)).count() > 1
        };
        Self::at_least(if text::lines(source).any(has_two) { 2 } else { 1 }, source, is_unit)
    }

    fn at_least(least: usize, source: &str, is_unit: impl Fn(&str) -> bool) -> Result<Self, Flaw> {
        let mut lines = Vec::new();
        let mut start = 0;
        for line in source.split('\n') {
            if line.contains(|c: char| !c.is_whitespace() && !matches!(c, ',' | ';' | '"')) {
                lines.push((line, start..start + line.len()));
            }
            start += line.len() + 1;
        }
        if let Some((_, span)) = lines.iter().find(|(line, _)| is_spreadsheet_error(line)) {
            return Err(Flaw::new(
                span.clone(),
                "this row starts with a spreadsheet's error value",
                "correct or remove the row",
            ));
        }
        let is_comment = |line: &str| line.trim_start().starts_with(['#', '%']);
        let delimiter = lines.iter().rfind(|(line, _)| !is_comment(line)).and_then(|(line, _)| delimiter(line));
        let (mut above, mut rows) = (Vec::new(), Vec::new());
        for (line, span) in lines {
            let row = Row { cells: split(line.trim_start_matches(['#', '%', ' ']), delimiter), span };
            match (is_comment(line), rows.is_empty()) {
                (true, true) if row.numbers() == 0 => above.push(row),
                (true, _) => {}
                (false, true) if row.numbers() < least => above.push(row),
                (false, _) => rows.push(row),
            }
        }
        let Some(first) = rows.first() else {
            return Err(Flaw::new(
                0..0,
                if least > 1 { "no row holds two numbers" } else { "no row holds a number" },
                "separate the columns by commas, semicolons, tabs or spaces",
            ));
        };
        if let Some(row) = above.last().filter(|row| row.numbers() > 0) {
            return Err(Flaw::new(
                row.span.clone(),
                "this row is neither a header nor a full row of numbers",
                "complete it, or start it with `#`",
            ));
        }
        let width = first.cells.len();
        if let Some(row) = rows.iter().find(|row| row.cells.len() != width) {
            let message = format!("this row has {} columns, but the first has {width}", row.cells.len());
            return Err(Flaw::new(
                row.span.clone(),
                message,
                "complete the row; decimal commas need semicolons or tabs between the columns",
            ));
        }
        if let Some(header) =
            above.last().filter(|row| delimiter == Some(b',') && row.cells.len() >= 2 && row.cells.len() < width)
        {
            let message = format!("the header has {} columns, but the rows have {width}", header.cells.len());
            return Err(Flaw::new(
                header.span.clone(),
                message,
                "name every column; decimal commas need semicolons or tabs between the columns",
            ));
        }
        let has_decimal_comma = has_decimal_comma(&rows, delimiter)?;
        let surplus = above.last().and_then(|row| row.cells.get(width).cloned());
        above.retain(|row| row.cells.len() == width);
        Ok(Self { headings: headings(&above, is_unit), surplus, rows, has_decimal_comma })
    }

    pub fn width(&self) -> usize {
        self.rows[0].cells.len()
    }

    pub fn row_span(&self, row: usize) -> Range<usize> {
        self.rows[row].span.clone()
    }

    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Flaw> {
        let number = |row: &Row| {
            let cell = &row.cells[column];
            let value = if self.has_decimal_comma { text::number(&cell.replace(',', ".")) } else { text::number(cell) };
            value.ok_or_else(|| {
                Flaw::new(
                    row.span.clone(),
                    format!("`{cell}` in column {} is not a finite number", column + 1),
                    "correct or remove the row",
                )
            })
        };
        self.rows.iter().map(number).collect()
    }
}

/// Such as `#DIV/0!` or `#N/A`, which would pass for a comment.
fn is_spreadsheet_error(line: &str) -> bool {
    let first = line.trim_start().split([',', ';', '\t', ' ']).next().unwrap_or_default();
    let is_code = first.starts_with('#') && !first.contains(char::is_lowercase);
    is_code
        && (first.ends_with(['!', '?'])
            || ["#N/A", "#NV"].contains(&first)
            || (first.starts_with("###") && line.contains([',', ';', '\t'])))
}

/// `None` stands for any white space.
fn delimiter(line: &str) -> Option<u8> {
    let is_spaced = line.split_whitespace().count() >= 2
        && line.split_whitespace().all(|cell| !cell.starts_with(',') && !cell.ends_with(',') && looks_numeric(cell));
    [b';', b'\t', b',']
        .into_iter()
        .find(|&delimiter| line.as_bytes().contains(&delimiter) && !(delimiter == b',' && is_spaced))
}

fn split(line: &str, delimiter: Option<u8>) -> Vec<String> {
    let mut cells: Vec<String> = match delimiter {
        None => line.replace(" [", "[").replace(" (", "(").split_whitespace().map(str::to_owned).collect(),
        Some(delimiter) if !line.contains('"') => {
            line.split(char::from(delimiter)).map(|cell| cell.trim().to_owned()).collect()
        }
        Some(delimiter) => {
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(delimiter)
                .has_headers(false)
                .buffer_capacity(256)
                .from_reader(line.as_bytes());
            let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
            record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect()
        }
    };
    while cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    cells
}

fn has_decimal_comma(rows: &[Row], delimiter: Option<u8>) -> Result<bool, Flaw> {
    let cells_with = |sign: char| {
        rows.iter()
            .flat_map(|row| row.cells.iter().map(move |cell| (row, cell)))
            .filter(move |(_, cell)| cell.contains(sign) && looks_numeric(cell))
    };
    let groups_thousands = |cell: &str| {
        let (before, after) = cell.trim_start_matches(['-', '+']).split_once([',', '.']).unwrap_or_default();
        let is_group = after.len() == 3 && after.bytes().all(|digit| digit.is_ascii_digit());
        is_group && (1..=3).contains(&before.len()) && !before.starts_with('0')
    };
    let Some((row, cell)) = cells_with(',').next() else {
        // Semicolons come from the countries in which a point separates thousands.
        let is_doubtful = delimiter == Some(b';') && cells_with('.').all(|(_, cell)| groups_thousands(cell));
        return cells_with('.').next().filter(|_| is_doubtful).map_or(Ok(false), |(row, cell)| {
            let message = format!("the point in `{cell}` may be a decimal point or may separate thousands");
            Err(Flaw::new(
                row.span.clone(),
                message,
                "save the numbers without thousands separators, or with commas between the columns",
            ))
        });
    };
    let message = match cells_with('.').next() {
        Some((_, other)) => {
            format!("`{cell}` and `{other}` use both commas and points, so one of them may separate thousands")
        }
        None if delimiter != Some(b';') && cells_with(',').all(|(_, cell)| groups_thousands(cell)) => {
            format!("the comma in `{cell}` may be a decimal comma or may separate thousands")
        }
        None => return Ok(true),
    };
    Err(Flaw::new(row.span.clone(), message, "save the numbers with decimal points and without thousands separators"))
}

fn headings(above: &[Row], is_unit: impl Fn(&str) -> bool) -> Vec<Heading> {
    let bare = |cell: &str| cell.trim_matches(['[', ']', '(', ')']).to_owned();
    match above {
        [.., names, units]
            if units.cells.iter().all(|cell| cell.is_empty() || cell.starts_with(['[', '(']) || is_unit(cell)) =>
        {
            let heading = |(name, unit): (&String, &String)| Heading {
                name: name.clone(),
                unit: Some(bare(unit)).filter(|unit| !unit.is_empty()),
                span: units.span.clone(),
            };
            names.cells.iter().zip(&units.cells).map(heading).collect()
        }
        [.., header] => {
            let heading = |cell: &String| {
                let bracketed = cell
                    .split_once(['[', '('])
                    .filter(|_| cell.ends_with([']', ')']))
                    .map(|(name, unit)| (name, &unit[..unit.len() - 1]));
                let appended = || {
                    cell.split_once(" in ").or_else(|| cell.split_once('/')).filter(|(_, unit)| is_unit(unit.trim()))
                };
                let (name, unit) = bracketed
                    .or_else(appended)
                    .map_or((cell.as_str(), None), |(name, unit)| (name, Some(unit.trim().to_owned())));
                Heading { name: name.trim().to_owned(), unit, span: header.span.clone() }
            };
            header.cells.iter().map(heading).collect()
        }
        [] => Vec::new(),
    }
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
