//! The names and units of columns, from the lines above their numbers.

use super::cells::{Line, Row, is_comment, looks_numeric};
use rustc_hash::FxHashMap;
use std::ops::Range;

type IsUnit<'a> = &'a dyn Fn(&str) -> bool;

/// How units begin where they are spelt out.
const SPELT_OUT: [&str; 9] = ["milli", "centi", "zenti", "kilo", "micro", "mikro", "mega", "inch", "degree"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Heading {
    pub name: String,
    /// From `name [unit]`, `name (unit)`, `name / unit`, `name in unit`, or a row of units.
    pub unit: Option<String>,
    pub span: Range<usize>,
    pub(super) mentions: Vec<Mention>,
}

/// What may be a unit, but stands in no form or place that ties it to a column, as in `height_mm` or a title.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mention {
    pub unit: String,
    pub span: Range<usize>,
}

pub(super) struct Header {
    pub headings: Vec<Heading>,
    /// Those of the other lines.
    pub mentions: Vec<Mention>,
}

impl Header {
    /// The last line with a cell for each column has the names, or else the units of the one before it.
    pub fn find(above: &[Line], delimiter: Option<u8>, width: usize, is_unit: IsUnit) -> Self {
        let is_rule = |line: &str| line.contains("--") || line.contains("==");
        let is_rule = |line: &str| is_rule(line) && !line.contains(char::is_alphanumeric);
        let mut fitting =
            above.iter().rev().filter(|line| !is_rule(line.0)).filter_map(|line| fit(line, delimiter, width));
        // `t, h` below a title is a header, and no row of tonnes and hours.
        let is_of_units = |row: &Row| {
            row.cells.first().is_some_and(|first| first != "t")
                && row.cells.iter().all(|cell| cell.is_empty() || cell.starts_with(['[', '(']) || is_unit(cell))
        };
        let (names, units) = match (fitting.next(), fitting.next()) {
            (Some(units), Some(names)) if is_of_units(&units) => (Some(names), Some(units)),
            (names, _) => (names, None),
        };
        let mut headings = names.as_ref().map_or_else(Vec::new, |row| headings(row, is_unit));
        for (heading, cell) in headings.iter_mut().zip(units.iter().flat_map(|row| &row.cells)) {
            let unit = group(cell).map_or(cell.as_str(), |(_, unit)| unit);
            match &heading.unit {
                _ if unit.is_empty() => {}
                None => heading.unit = Some(unit.to_owned()),
                Some(own) if own == unit || unit == "-" => {}
                // Two units make none that the caller knows.
                Some(own) if is_unit(own) => heading.unit = Some(format!("{own} or {unit}")),
                Some(own) => {
                    (heading.name, heading.unit) = (format!("{} ({own})", heading.name), Some(unit.to_owned()))
                }
            }
            heading.span = units.as_ref().map_or(0..0, |row| row.span.clone());
        }
        let others = above.iter().filter(|line| [&names, &units].into_iter().flatten().all(|row| row.span != line.1));
        let mentions = others.filter(|line| !is_setting(line.0)).flat_map(|(line, span)| {
            line.split([',', ';', '\t', '\n']).flat_map(|cell| mentions(cell.trim_matches([' ', '"']), span, is_unit))
        });
        Self { headings, mentions: mentions.collect() }
    }
}

/// The line as so many cells. Programs often separate a header otherwise than its numbers.
fn fit(line: &Line, delimiter: Option<u8>, width: usize) -> Option<Row> {
    let text = line.0.trim_start_matches(['#', '%', ' ']);
    let row = |cells: Vec<&str>| {
        let cells = cells.into_iter().map(|cell| cell.trim().trim_matches('"').to_owned());
        Row { cells: cells.filter(|cell| !cell.is_empty()).collect(), written: 0, span: line.1.clone() }
    };
    let others = [b';', b'\t', b','].into_iter().filter(|other| text.as_bytes().contains(other));
    let separated = delimiter.into_iter().chain(others).map(|delimiter| Row::new(line, Some(delimiter)));
    let spaced = [words(text), text.split("  ").collect(), text.split_inclusive(']').collect()].map(row);
    let is_header = |row: &Row| row.cells.len() == width && !(is_comment(line.0) && row.numbers() > 0);
    // Between commas, a line with blanks alone is a title.
    separated.chain(spaced.into_iter().filter(|_| matches!(delimiter, None | Some(b'\t')))).find(is_header)
}

/// Each with the brackets that follow it, unless the line is all brackets.
fn words(line: &str) -> Vec<&str> {
    let (mut spans, mut depth, mut is_new) = (Vec::<Range<usize>>::new(), 0_usize, true);
    for (at, letter) in line.char_indices() {
        let is_opening = matches!(letter, '[' | '(');
        match spans.last_mut() {
            _ if letter.is_whitespace() => is_new |= depth == 0,
            Some(last) if !is_new || (is_opening && !line.starts_with(['[', '('])) => last.end = at + letter.len_utf8(),
            _ => spans.push(at..at + letter.len_utf8()),
        }
        is_new &= letter.is_whitespace();
        depth = (depth + usize::from(is_opening)).saturating_sub(usize::from(matches!(letter, ']' | ')')));
    }
    spans.into_iter().map(|span| &line[span]).collect()
}

/// What stands before the brackets that end a cell, and what stands in them.
fn group(cell: &str) -> Option<(&str, &str)> {
    let (opening, closing) = [('[', ']'), ('(', ')')].into_iter().find(|pair| cell.ends_with(pair.1))?;
    let mut depth = 0;
    let start = cell.rfind(|letter| {
        depth += i32::from(letter == closing) - i32::from(letter == opening);
        depth == 0
    })?;
    Some((&cell[..start], cell[start + 1..cell.len() - 1].trim()))
}

fn name_and_unit<'a>(cell: &'a str, is_unit: IsUnit) -> Option<(&'a str, &'a str)> {
    // `speed km/h` is not in hours, but `t/s` is in seconds.
    let ends_in_unit = |name: &str| {
        name.rsplit([' ', '_']).next().is_some_and(|word| (word.len() > 1 || word == "N") && is_unit(word))
    };
    let quotient = || cell.split_once('/').filter(|(name, _)| !ends_in_unit(name));
    group(cell).or_else(|| cell.split_once(" in ").or_else(quotient).filter(|(_, unit)| is_unit(unit.trim())))
}

fn headings(row: &Row, is_unit: IsUnit) -> Vec<Heading> {
    let parts: Vec<_> = row.cells.iter().map(|cell| (cell, name_and_unit(cell, is_unit))).collect();
    let has_unit: FxHashMap<&str, bool> = parts
        .iter()
        .map(|(cell, split)| split.map_or((cell.as_str(), false), |(name, _)| (name.trim(), true)))
        .collect();
    let heading = |(cell, split): (&String, Option<(&str, &str)>)| {
        // In `F(t)`, the t is more likely time than tonnes. It is sure to be beside a plain column `t`.
        let argument = split.filter(|(name, inner)| {
            cell.ends_with(')') && !name.ends_with(' ') && (*inner == "t" || has_unit.contains_key(inner))
        });
        let (name, unit, mentions) = match (split, argument) {
            (_, Some((_, inner))) if has_unit.get(inner) == Some(&false) => (cell.as_str(), None, Vec::new()),
            (Some((name, unit)), None) => (name.trim(), Some(unit.trim().to_owned()), Vec::new()),
            _ => (cell.as_str(), None, mentions(cell, &row.span, is_unit)),
        };
        Heading { name: name.to_owned(), unit, span: row.span.clone(), mentions }
    };
    parts.into_iter().map(heading).collect()
}

/// Such as `Speed [km/h]: 80`, whose unit is that of its own value.
fn is_setting(line: &str) -> bool {
    let value = line.rsplit_once([']', ')']).map(|(_, rest)| rest.trim_matches([':', '=', ',', ';', '\t', ' ', '"']));
    value.is_some_and(looks_numeric)
}

/// Units in brackets, after `in` or `units`, or as the last word, unless that follows a number.
fn mentions(cell: &str, span: &Range<usize>, is_unit: IsUnit) -> Vec<Mention> {
    let bracketed = cell.split(['[', '(', '{']).skip(1).filter_map(|rest| Some(rest.split_once([']', ')', '}'])?.0));
    let words: Vec<&str> = cell.split([' ', '_', ',', ':', '=']).filter(|word| !word.is_empty()).collect();
    let announces = |word: &str| ["in", "unit", "units", "einheit"].iter().any(|own| word.eq_ignore_ascii_case(own));
    let announced = words.windows(2).filter(|pair| announces(pair[0])).map(|pair| pair[1].trim_end_matches('.'));
    // A single letter is more often an index, as in `F_l`.
    let last = words.split_last().filter(|(last, before)| {
        (last.len() > 1 || **last == "%")
            && !before.last().is_some_and(|word| looks_numeric(word) && !cell.contains('_'))
    });
    let may_be_unit = |word: &&str| {
        let lower = word.to_lowercase();
        is_unit(word) || (word.len() > 1 && is_unit(&lower)) || SPELT_OUT.iter().any(|start| lower.starts_with(start))
    };
    let found = bracketed.chain(announced).chain(last.map(|(last, _)| *last)).map(str::trim).filter(may_be_unit);
    found.map(|unit| Mention { unit: unit.to_owned(), span: span.clone() }).collect()
}
