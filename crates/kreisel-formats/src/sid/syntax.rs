//! The lines of a SID file, as Taylor blocks with their sizes checked.

use crate::reduced::MAX_MARKERS;
use crate::{Flaw, text};
use kreisel_fem::reduce::MAX_COORDINATES;
use kreisel_numerics::dense::Matrix;
use std::ops::Range;

pub(super) const EXPORT_AGAIN: &str = "export the SID file again";
const OF_BODY: [&str; 11] = ["mdCM", "J", "Ct", "Cr", "Me", "Gr", "Ge", "Oe", "ksigma", "Ke", "De"];
const OF_NODE: [&str; 5] = ["origin", "phi", "psi", "AP", "sigma"];
const COUNTS: [&str; 6] = ["order", "nrow", "ncol", "nq", "nqn", "structure"];

/// A factor with its row, coordinate and column, counted from 0. A constant has coordinate 0.
pub(super) struct Entry {
    pub place: [usize; 3],
    pub value: f64,
    span: Range<usize>,
}

pub(super) struct Block {
    pub name: &'static str,
    pub span: Range<usize>,
    pub has_slopes: bool,
    pub rows: usize,
    pub columns: usize,
    structure: usize,
    constants: Vec<Entry>,
    pub slopes: Vec<Entry>,
}

/// The body, or one of its nodes.
#[derive(Default)]
pub(super) struct Group {
    pub label: String,
    pub span: Range<usize>,
    pub blocks: Vec<Block>,
}

#[derive(Default)]
pub(super) struct File {
    pub mass: f64,
    pub coordinates: usize,
    pub claims_stiffening: bool,
    /// Whether it has m1(row, column, q) for m1(row, q, column).
    pub has_coordinate_last: bool,
    pub body: Group,
    pub nodes: Vec<Group>,
    pub warnings: Vec<Flaw>,
}

struct Line<'a> {
    /// In small letters, without blanks.
    key: String,
    value: &'a str,
    span: Range<usize>,
}

struct Lines<'a> {
    lines: Box<dyn Iterator<Item = (&'a str, Range<usize>)> + 'a>,
    last: Range<usize>,
}

impl<'a> Lines<'a> {
    fn next(&mut self, wanted: &str) -> Result<Line<'a>, Flaw> {
        let ended = || Flaw::new(self.last.clone(), format!("the file ends before `{wanted}`"), EXPORT_AGAIN);
        let (line, span) = self.lines.next().ok_or_else(ended)?;
        let (key, value) = line.split_once('=').unwrap_or((line, ""));
        self.last = span.clone();
        let key = key.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_ascii_lowercase()).collect();
        Ok(Line { key, value: value.trim(), span })
    }

    /// The next line, unless it ends the section.
    fn within(&mut self, section: &str) -> Result<Option<Line<'a>>, Flaw> {
        let line = self.next(&format!("end {section}"))?;
        Ok((!line.key.strip_prefix("end").is_some_and(|name| name.eq_ignore_ascii_case(section))).then_some(line))
    }

    fn expect(&mut self, wanted: &str) -> Result<Line<'a>, Flaw> {
        let line = self.next(wanted)?;
        if line.key == wanted.replace(' ', "") { Ok(line) } else { Err(line.unexpected(&[wanted])) }
    }
}

impl Line<'_> {
    fn flaw(&self, message: impl Into<String>, remedy: impl Into<String>) -> Flaw {
        Flaw::new(self.span.clone(), message, remedy)
    }

    fn unexpected(&self, wanted: &[&str]) -> Flaw {
        self.flaw("this line does not belong here", format!("SID has here: {}", wanted.join(", ")))
    }

    fn number(&self) -> Result<f64, Flaw> {
        let number = text::fortran_number(self.value).filter(|number| number.abs() < 1e60);
        number.ok_or_else(|| self.flaw("the value is not a number below 1e60", "write it like 1.5D+03"))
    }

    fn count(&self) -> Result<usize, Flaw> {
        self.value.parse().map_err(|_| self.flaw("the value is not a count", "write a whole number"))
    }

    /// Once only.
    fn set<T>(&self, slot: &mut Option<T>, value: T) -> Result<(), Flaw> {
        slot.replace(value).map_or(Ok(()), |_| Err(self.flaw("this is given twice", "keep one")))
    }

    fn entry(&self) -> Result<Entry, Flaw> {
        let list = self.key[3..].strip_suffix(')').unwrap_or_default();
        let indices: Option<Vec<usize>> = list.split(',').map(|i| i.parse::<usize>().ok()?.checked_sub(1)).collect();
        let place = match (&self.key[..2], indices.as_deref()) {
            ("m0", Some(&[row, column])) => [row, 0, column],
            ("m1", Some(&[row, second, third])) => [row, second, third],
            _ => return Err(self.flaw("these indices cannot be read", "m0 has two and m1 three, counted from 1")),
        };
        Ok(Entry { place, value: self.number()?, span: self.span.clone() })
    }
}

pub(super) fn parse(text: &str) -> Result<File, Flaw> {
    let (title, title_span) = text::lines(text).next().unwrap_or_default();
    let mut lines = Lines { lines: Box::new(text::lines(text)), last: 0..0 };
    let foreign =
        |_| Flaw::new(title_span.clone(), "this is no SID file: it has no line `part`", "give a SID_FEM file");
    while lines.next("part").map_err(foreign)?.key != "part" {}
    let mut file = File::default();
    file.body.span = lines.expect("new modal")?.span;
    file.read_refmod(&mut lines)?;
    while let Some(line) = lines.within("modal")? {
        match &*line.key {
            "frame" => file.read_nodes(&mut lines)?,
            _ => file.body.read_block(&line, &OF_BODY, &mut lines, file.coordinates)?,
        }
    }
    if let Some(line) = lines.within("part")?.or_else(|| lines.next("").ok()) {
        return Err(line.flaw("the file goes on after its body", "give one body a file, and close it with `end part`"));
    }
    let counts: Vec<usize> = title.split_whitespace().take(2).map_while(|word| word.parse().ok()).collect();
    let (nodes, modes) = (file.nodes.len(), file.coordinates);
    if counts.len() == 2 && counts != [nodes, modes] {
        let message = format!("the first line does not count the file's {nodes} nodes and {modes} modes");
        file.warnings.push(Flaw::new(title_span, message, "see that none is missing"));
    }
    file.claims_stiffening = title.to_ascii_lowercase().replace(' ', "").contains("geo_stiff=yes");
    file.order_indices()?;
    Ok(file)
}

impl File {
    fn read_refmod(&mut self, lines: &mut Lines) -> Result<(), Flaw> {
        let (start, mut mass, mut count) = (lines.expect("refmod")?, None, None);
        while let Some(line) = lines.within("refmod")? {
            match &*line.key {
                "mass" if line.number()? <= 0.0 => return Err(line.flaw("the mass is not above zero", EXPORT_AGAIN)),
                "mass" => line.set(&mut mass, line.number()?)?,
                "nelastq" if line.count()? > MAX_COORDINATES => {
                    return Err(line.flaw("these are too many modes", format!("export at most {MAX_COORDINATES}")));
                }
                "nelastq" => line.set(&mut count, line.count()?)?,
                key if key.starts_with("ielastq") => {}
                _ => return Err(line.unexpected(&["mass", "nelastq", "ielastq", "end refmod"])),
            }
        }
        (self.mass, self.coordinates) =
            mass.zip(count).ok_or_else(|| start.flaw("refmod needs `mass` and `nelastq`", EXPORT_AGAIN))?;
        Ok(())
    }

    fn read_nodes(&mut self, lines: &mut Lines) -> Result<(), Flaw> {
        while let Some(start) = lines.within("frame")? {
            if start.key != "newnode" {
                return Err(start.unexpected(&["new node", "end frame"]));
            } else if self.nodes.len() == MAX_MARKERS {
                return Err(start.flaw("these are too many nodes", format!("export at most {MAX_MARKERS}")));
            } else if start.value.is_empty() || self.nodes.iter().any(|node| node.label == start.value) {
                return Err(start.flaw("this node has no label of its own", "give it one: it names the marker"));
            }
            let mut node = Group { label: start.value.into(), span: start.span, blocks: Vec::new() };
            while let Some(line) = lines.within("node")? {
                if line.key != "rframe" {
                    node.read_block(&line, &OF_NODE, lines, self.coordinates)?;
                } else if !line.value.split_whitespace().collect::<String>().eq_ignore_ascii_case("bodyref") {
                    return Err(line.flaw("this node is given in another frame", "give it in `body ref`"));
                }
            }
            // Stresses do not act on the motion.
            node.blocks.retain(|block| block.name != "sigma");
            self.nodes.push(node);
        }
        Ok(())
    }

    /// Finds from the sizes of the blocks which index of m1 is the coordinate, and makes it the middle one.
    fn order_indices(&mut self) -> Result<(), Flaw> {
        let n = self.coordinates;
        let mut blocks: Vec<&mut Block> =
            self.nodes.iter_mut().chain([&mut self.body]).flat_map(|g| &mut g.blocks).collect();
        let entries = || blocks.iter().flat_map(|block| block.slopes.iter().map(move |entry| (block, entry)));
        let misfits = [[1, 2], [2, 1]].map(|[q, c]| {
            let fits = |block: &Block, at: [usize; 3]| at[0] < block.rows && at[q] < n && at[c] < block.columns;
            entries().find(|(block, entry)| !fits(block, entry.place)).map(|(_, entry)| entry.span.clone())
        });
        let remedy = "SID has m1(row, coordinate, column), or m1(row, column, coordinate) in the whole file";
        match misfits {
            [Some(first), Some(second)] => {
                let later = std::cmp::max_by_key(first, second, |span| span.start);
                return Err(Flaw::new(later, "this entry lies outside its block", remedy));
            }
            [Some(_), None] => self.has_coordinate_last = true,
            [None, Some(_)] => {}
            [None, None] => {
                let open = entries().find(|(_, entry)| entry.place[1] != entry.place[2] && entry.value != 0.0);
                let message = "the file does not show which index of m1 is the coordinate; the second is taken";
                self.warnings.extend(open.map(|(_, entry)| Flaw::new(entry.span.clone(), message, remedy)));
            }
        }
        for block in &mut blocks {
            if self.has_coordinate_last {
                block.slopes.iter_mut().for_each(|entry| entry.place.swap(1, 2));
            }
            complete(&mut block.slopes, block.structure == 2)?;
        }
        Ok(())
    }
}

/// Refuses entries given twice, adds the missing halves of a symmetric block, and drops zeros.
fn complete(entries: &mut Vec<Entry>, is_symmetric: bool) -> Result<(), Flaw> {
    entries.sort_by_key(|entry| entry.place);
    if let Some(pair) = entries.windows(2).find(|pair| pair[0].place == pair[1].place) {
        return Err(Flaw::new(pair[1].span.clone(), "this entry is given twice", "keep one"));
    }
    for k in 0..if is_symmetric { entries.len() } else { 0 } {
        let Entry { place: [row, coordinate, column], value, .. } = entries[k];
        entries.push(Entry { place: [column, coordinate, row], value, span: entries[k].span.clone() });
    }
    // The sort is stable, so an entry that was given comes before a mirrored one.
    entries.sort_by_key(|entry| entry.place);
    entries.dedup_by_key(|entry| entry.place);
    entries.retain(|entry| entry.value != 0.0);
    Ok(())
}

impl Group {
    pub fn find(&self, name: &str) -> Option<&Block> {
        self.blocks.iter().find(|block| block.name == name)
    }

    pub fn get(&self, name: &str) -> Result<&Block, Flaw> {
        self.find(name)
            .ok_or_else(|| Flaw::new(self.span.clone(), format!("the block {name} is missing"), EXPORT_AGAIN))
    }

    fn read_block(&mut self, start: &Line, names: &[&'static str], lines: &mut Lines, n: usize) -> Result<(), Flaw> {
        let &name =
            names.iter().find(|name| name.eq_ignore_ascii_case(&start.key)).ok_or_else(|| start.unexpected(names))?;
        if self.find(name).is_some() {
            return Err(start.flaw(format!("the block {name} is given twice"), "keep one"));
        }
        let (mut counts, mut constants, mut slopes) = ([None; 6], Vec::new(), Vec::new());
        while let Some(line) = lines.within(name)? {
            match (COUNTS.iter().position(|&key| key == line.key), line.key.get(..3)) {
                (Some(k), _) => line.set(&mut counts[k], line.count()?)?,
                (_, Some("m0(")) => constants.push(line.entry()?),
                (_, Some("m1(")) => slopes.push(line.entry()?),
                (_, Some("mn(")) if name == "sigma" || line.number()? == 0.0 => {}
                (_, Some("mn(")) => {
                    return Err(line.flaw("terms of higher order cannot be kept", "export with nqn = 0"));
                }
                _ => return Err(line.unexpected(&[&COUNTS.join(", "), "m0", "m1", &format!("end {name}")])),
            }
        }
        let [Some(order), Some(rows), Some(columns), _, _, Some(structure @ 0..=4)] = counts else {
            return Err(
                start.flaw(format!("{name} needs order, nrow, ncol, and a structure from 0 to 4"), EXPORT_AGAIN)
            );
        };
        let sides = match name {
            "origin" | "mdCM" => [3, 1],
            "phi" | "psi" => [3, n],
            "J" if columns == 1 => [6, 1],
            "AP" | "J" => [3, 3],
            "Ct" | "Cr" => [n, 3],
            "Gr" => [3, 3 * n],
            "Ge" => [n, 3 * n],
            "Oe" => [n, 6],
            "ksigma" => [n, 1],
            "sigma" => [rows, columns],
            _ => [n, n],
        };
        if [rows, columns] != sides {
            let message =
                format!("{name} is {rows} × {columns}, but must be {} × {} with nelastq = {n}", sides[0], sides[1]);
            return Err(start.flaw(message, EXPORT_AGAIN));
        } else if rows != columns && [1, 2, 4].contains(&structure) {
            return Err(start.flaw(format!("{name} is not square, so it cannot have structure {structure}"), "write 3"));
        }
        let refuse = |entry: Option<&Entry>, what: String| {
            entry.map_or(Ok(()), |entry| Err(Flaw::new(entry.span.clone(), format!("this entry {what}"), EXPORT_AGAIN)))
        };
        let outside = constants.iter().find(|entry| entry.place[0] >= rows || entry.place[2] >= columns);
        refuse(outside, format!("lies outside {name}, which is {rows} × {columns}"))?;
        let misfit = constants.iter().find(|&&Entry { place: [row, _, column], value, .. }| match structure {
            0 => value != 0.0,
            1 => value != 0.0 && row != column,
            4 => value != f64::from(row == column),
            _ => false,
        });
        refuse(misfit, format!("contradicts `structure = {structure}`"))?;
        refuse(slopes.iter().find(|entry| order == 0 && entry.value != 0.0), "contradicts `order = 0`".into())?;
        complete(&mut constants, structure == 2)?;
        let span = start.span.clone();
        self.blocks.push(Block { name, span, has_slopes: order > 0, rows, columns, structure, constants, slopes });
        Ok(())
    }
}

impl Block {
    pub fn flaw(&self, message: impl Into<String>, remedy: impl Into<String>) -> Flaw {
        Flaw::new(self.span.clone(), message, remedy)
    }

    /// M0
    pub fn constant(&self) -> Matrix {
        let mut matrix = Matrix::from_fn(self.rows, self.columns, |i, j| f64::from(self.structure == 4 && i == j));
        self.constants.iter().for_each(|entry| matrix[(entry.place[0], entry.place[2])] = entry.value);
        matrix
    }

    /// M1(row, ·, column)
    pub fn slope(&self, row: usize, column: usize, n: usize) -> Vec<f64> {
        let mut slope = vec![0.0; n];
        let own = self.slopes.iter().filter(|entry| entry.place[0] == row && entry.place[2] == column);
        own.for_each(|entry| slope[entry.place[1]] = entry.value);
        slope
    }

    /// The factors of q_l, by (k, l), where index `fixed` of M1 (0 or 2) is `at`, and the other is k.
    pub fn slopes_at(&self, fixed: usize, at: usize, n: usize) -> Option<Matrix> {
        let mut matrix = None;
        for entry in self.slopes.iter().filter(|entry| entry.place[fixed] == at) {
            matrix.get_or_insert_with(|| Matrix::zeros(n, n))[(entry.place[2 - fixed], entry.place[1])] = entry.value;
        }
        matrix
    }
}
