//! From a text to rows of cells, and the decimal sign of their numbers.

use crate::{Flaw, text};
use std::ops::Range;

/// A header whose cells a spreadsheet has wrapped may take this many lines.
const MAX_WRAPPED_LINES: usize = 100;

pub(super) type Line<'a> = (&'a str, Range<usize>);

#[derive(Debug)]
pub(super) struct Row {
    /// Without the empty ones at the end.
    pub cells: Vec<String>,
    /// With those.
    pub written: usize,
    pub span: Range<usize>,
}

impl Row {
    pub fn new((line, span): &Line, delimiter: Option<u8>) -> Self {
        let mut cells = split(line.trim_start_matches(['#', '%', ' ']), delimiter);
        let written = cells.len();
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Self { cells, written, span: span.clone() }
    }

    /// Counts `NaN` and the like too, since a row of those is no header.
    pub fn numbers(&self) -> usize {
        let is_gap = |cell: &str| {
            ["nan", "inf", "infinity", "n/a", "null"]
                .iter()
                .any(|gap| cell.trim_start_matches('-').eq_ignore_ascii_case(gap))
        };
        self.cells.iter().filter(|cell| looks_numeric(cell) || is_gap(cell)).count()
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
}

/// Those that hold anything. A line break within quotes ends none.
pub(super) fn lines(source: &str) -> impl Iterator<Item = Line<'_>> {
    let is_open = |text: &str| text.matches('"').count() % 2 == 1;
    let opens_cell = |line: &str| {
        line.rsplit_once('"').is_some_and(|(before, _)| before.is_empty() || before.ends_with([',', ';', '\t']))
    };
    let mut start = 0;
    let all = std::iter::from_fn(move || {
        let rest = source.get(start..)?;
        let mut ends = rest.match_indices('\n').map(|found| found.0).chain([rest.len()]).take(MAX_WRAPPED_LINES);
        let mut end = ends.next()?;
        if opens_cell(&rest[..end]) && is_open(&rest[..end]) && !is_comment(&rest[..end]) {
            end = ends.find(|&end| !is_open(&rest[..end])).unwrap_or(end);
        }
        start += end + 1;
        Some((&rest[..end], start - end - 1..start - 1))
    });
    all.filter(|line| line.0.contains(|c: char| !c.is_whitespace() && !matches!(c, ',' | ';' | '"')))
}

/// With either decimal sign, and perhaps with thousands separators. A date such as `01.02.2024` is none.
pub(super) fn looks_numeric(cell: &str) -> bool {
    let is_grouped = || {
        cell.split([',', '.'])
            .skip(1)
            .collect::<Vec<_>>()
            .split_last()
            .is_some_and(|(_, groups)| groups.iter().all(|group| group.len() == 3))
    };
    text::number(cell).is_some()
        || text::number(&cell.replace(',', ".")).is_some()
        || (is_grouped() && text::number(&cell.replace([',', '.'], "")).is_some())
}

/// Such as `#DIV/0!` or `#N/A`, which would pass for a comment.
pub(crate) fn is_spreadsheet_error(line: &str) -> bool {
    let first = line.trim_start().split([',', ';', '\t', ' ']).next().unwrap_or_default();
    let is_code = first.starts_with('#') && !first.contains(char::is_lowercase);
    is_code
        && (first.ends_with(['!', '?'])
            || ["#N/A", "#NV"].contains(&first)
            || (first.starts_with("###") && line.contains([',', ';', '\t'])))
}

/// `None` stands for any white space.
pub(super) fn delimiter(line: &str) -> Option<u8> {
    let is_spaced = line.split_whitespace().count() >= 2
        && line.split_whitespace().all(|cell| !cell.starts_with(',') && !cell.ends_with(',') && looks_numeric(cell));
    [b';', b'\t', b',']
        .into_iter()
        .find(|&delimiter| line.as_bytes().contains(&delimiter) && !(delimiter == b',' && is_spaced))
}

fn split(line: &str, delimiter: Option<u8>) -> Vec<String> {
    match delimiter {
        None => line.split_whitespace().map(|cell| cell.trim_matches('"').to_owned()).collect(),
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
            record.iter().map(|cell| cell.trim().trim_matches('"').replace('\n', " ")).collect()
        }
    }
}

pub(super) fn has_decimal_comma(rows: &[Row], delimiter: Option<u8>) -> Result<bool, Flaw> {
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
