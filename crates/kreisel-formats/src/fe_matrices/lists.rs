//! Lists with an entry on each line: node maps, and the matrices of Abaqus and CalculiX.

use crate::columns::is_spreadsheet_error;
use crate::matrices::{Entries, MAX_ENTRIES, MAX_SIDE, limits};
use crate::{Flaw, text};
use kreisel_fem::{Freedom, Structure};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;

fn words(line: &str) -> impl Iterator<Item = &str> {
    let separator = if line.contains(';') { ';' } else { ',' };
    let words = line.split(move |letter: char| letter == separator || letter.is_whitespace());
    words.map(|word| word.trim_matches('"')).filter(|word| !word.is_empty())
}

/// The lines from the first that `starts` the data, without comments.
fn rows(source: &str, starts: fn(&str) -> bool) -> impl Iterator<Item = (&str, Range<usize>)> {
    let is_comment =
        |line: &str| (line.starts_with(['#', '%', '$']) && !is_spreadsheet_error(line)) || line.starts_with("**");
    let is_row = move |line: &str| !is_comment(line) && words(line).next().is_some();
    text::lines(source).filter(move |line| is_row(line.0)).skip_while(move |line| !starts(line.0))
}

fn starts_with_number(line: &str) -> bool {
    words(line).next().is_some_and(|word| text::number(word).is_some())
}

/// Also if its first word is faulty, so that such a line does not pass for a title.
fn is_matrix_entry(line: &str) -> bool {
    let ends_in_numbers =
        || matches!(words(line).count(), 3 | 5) && words(line).skip(1).all(|word| text::fortran_number(word).is_some());
    starts_with_number(line) || ends_in_numbers()
}

/// The places of node and direction in a header that names them, and its width.
fn map_columns(line: &str) -> Option<[usize; 3]> {
    let line = line.trim_start_matches(['#', '%', '$', ' ']).to_lowercase();
    let names: Vec<&str> = match line.contains([',', ';', '\t']) {
        true => line.split([',', ';', '\t']).map(|name| name.trim().trim_matches('"')).collect(),
        false => words(&line).collect(),
    };
    let place = |known: &[&str]| names.iter().position(|name| known.contains(name));
    let is_prose = names.len() > 3 && !line.contains([',', ';', '\t']) || names.contains(&"and");
    let columns = [place(&["node", "grid"])?, place(&["direction", "dof", "component"])?, names.len()];
    (!is_prose).then_some(columns)
}

/// A whole number without the decimals that NumPy and spreadsheets give it.
fn plain(word: &str) -> Cow<'_, str> {
    match word.bytes().all(|byte| byte.is_ascii_digit()) {
        true => word.into(),
        false => text::whole_number(word).map_or(word.into(), |number| number.to_string().into()),
    }
}

/// The freedoms of the rows, in the order in which they were met.
pub struct Numbering<'a> {
    /// None for a number that several instances have.
    nodes: FxHashMap<&'a str, Option<usize>>,
    rows: FxHashMap<Freedom, usize>,
    pub freedoms: Vec<Freedom>,
}

impl<'a> Numbering<'a> {
    pub fn new(structure: &'a Structure) -> Self {
        let mut nodes = FxHashMap::default();
        for (node, name) in structure.node_names.iter().enumerate() {
            let label = name.rsplit_once('.').map(|(_, label)| label);
            for key in label.into_iter().chain([name.as_str()]) {
                nodes.entry(key).and_modify(|known| *known = None).or_insert(Some(node));
            }
        }
        Self { nodes, rows: FxHashMap::default(), freedoms: Vec::new() }
    }

    fn row(&mut self, node: &str, direction: &str, span: &Range<usize>) -> Result<usize, Flaw> {
        let flaw = |message: String, remedy: &str| Err(Flaw::new(span.clone(), message, remedy));
        let (node, direction) = (&*plain(node), &*plain(direction));
        let node = match self.nodes.get(node).or_else(|| self.nodes.get(node.to_uppercase().trim_start_matches('0'))) {
            Some(Some(node)) => *node,
            Some(None) => return flaw(format!("several instances have a node {node}"), "use a deck without parts"),
            None => {
                let remedy =
                    "give the mesh that the matrices came from; a program's internal nodes have no place in it";
                return flaw(format!("the mesh has no node {node}"), remedy);
            }
        };
        let named = kreisel_fem::DIRECTIONS.iter().position(|name| name.eq_ignore_ascii_case(direction));
        let Some(direction) =
            named.or(direction.parse::<usize>().ok().filter(|it| (1..=6).contains(it)).map(|it| it - 1))
        else {
            return flaw(
                format!("`{direction}` is not a direction"),
                "give 1 to 3 for translations, 4 to 6 for rotations",
            );
        };
        let row = *self.rows.entry((node, direction)).or_insert(self.freedoms.len());
        self.freedoms.extend((row == self.freedoms.len()).then_some((node, direction)));
        Ok(row)
    }

    /// A node and a direction on each line, in the order of a header if there is one, or CalculiX' `NODE.DIRECTION`.
    pub fn read_map(&mut self, source: &str) -> Result<(), Flaw> {
        let remedy = "give a node and a direction from 1 to 6 for each row of the matrices";
        let is_entry = |line: &str| {
            let is_label = |word: &str| word.contains('.') && word.ends_with(|letter: char| letter.is_ascii_digit());
            starts_with_number(line) || words(line).next().is_some_and(is_label)
        };
        let header = text::lines(source).take(20).find_map(|(line, span)| Some((map_columns(line)?, span.end)));
        let lines = rows(source, if header.is_some() { |_| true } else { is_entry });
        for (count, (line, span)) in lines.filter(|line| header.is_none_or(|it| line.1.start > it.1)).enumerate() {
            let entry = match (&words(line).collect::<Vec<_>>()[..], header) {
                (&[node, direction], None) => Some((node, direction)),
                (&[both], _) => both.rsplit_once('.'),
                (all, Some(([node, direction, width], _))) if all.len() == width => Some((all[node], all[direction])),
                (_, Some(([node, direction, _], _))) => {
                    let cell = |at| line.split([',', ';', '\t']).nth(at).map(|cell| cell.trim().trim_matches('"'));
                    cell(node).zip(cell(direction))
                }
                _ => None,
            };
            let (node, direction) =
                entry.ok_or_else(|| Flaw::new(span.clone(), "expected a node and a direction", remedy))?;
            if self.row(node, direction, &span)? < count {
                return Err(Flaw::new(span, format!("direction {direction} of node {node} is listed again"), remedy));
            }
        }
        if self.freedoms.is_empty() {
            return Err(Flaw::new(0..0, "the node map is empty", remedy));
        }
        Ok(())
    }
}

/// Lines of row, column and value; or of node, direction, node, direction and value, for which the flag is true.
pub fn entries(source: &str, numbering: &mut Numbering) -> Result<(Entries, bool), Flaw> {
    let remedy = "use Matrix Market, OP4, CalculiX's matrix storage, or Abaqus' FORMAT=MATRIX INPUT or COORDINATE";
    if let Some((_, span)) =
        text::lines(source).take(50).find(|line| line.0.to_uppercase().starts_with("*USER ELEMENT"))
    {
        return Err(Flaw::new(span, "matrices of single elements or substructures are not supported", remedy));
    }
    if source.bytes().filter(|byte| *byte == b'\n').count() > MAX_ENTRIES {
        return Err(Flaw::new(0..0, limits(), "reduce the model"));
    }
    let first = rows(source, is_matrix_entry).next();
    let (line, span) = first.ok_or_else(|| Flaw::new(0..0, "this file holds no matrix", remedy))?;
    let width = words(line).count();
    if width != 3 && width != 5 {
        return Err(Flaw::new(span, format!("this line has {width} numbers, but an entry has 3 or 5"), remedy));
    }
    let (mut values, mut size, mut fields) = (Vec::new(), 0, Vec::new());
    for (line, span) in rows(source, is_matrix_entry) {
        fields.clear();
        fields.extend(words(line));
        let index = |word: &str| text::whole_number(word).filter(|index| (1..=MAX_SIDE).contains(index));
        let place = match fields[..] {
            [i, j, _] if width == 3 => index(i).zip(index(j)).map(|(i, j)| (i - 1, j - 1)),
            [a, i, b, j, _] if width == 5 => Some((numbering.row(a, i, &span)?, numbering.row(b, j, &span)?)),
            _ => None,
        };
        let value =
            fields.last().and_then(|word| text::fortran_number(word).or_else(|| text::number(&word.replace(',', "."))));
        let Some(((i, j), value)) = place.zip(value) else {
            let form = if width == 5 { "two nodes with their directions" } else { "a row and a column from 1" };
            return Err(Flaw::new(span, format!("expected {form}, and a finite value"), remedy));
        };
        size = size.max(i.max(j) + 1);
        values.push((i, j, value));
    }
    Ok((Entries { rows: size, columns: size, values }, width == 5))
}
