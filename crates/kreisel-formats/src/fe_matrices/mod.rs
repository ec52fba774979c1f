//! A part's stiffness and mass from another program, with the node and direction of each row.

mod lists;
mod op4;

use crate::matrices::{self, Entries};
use crate::{Flaw, Located, text};
use kreisel_fem::{Given, Structure};
use kreisel_numerics::sparse::Symmetric;
use lists::Numbering;
use std::path::Path;

/// How far two mirrored entries may differ, against their diagonal. It allows for six printed digits.
const ASYMMETRY: f64 = 1e-5;

#[derive(Clone, Copy)]
pub struct File<'a> {
    pub path: &'a Path,
    pub bytes: &'a [u8],
}

impl File<'_> {
    fn locate(self, flaw: Flaw) -> Box<Located> {
        let text = if flaw.span.is_empty() { None } else { text::decode(self.bytes) };
        Box::new(Located { path: self.path.to_owned(), text: text.unwrap_or_default().into(), flaw })
    }

    fn text(self) -> Result<String, Flaw> {
        let remedy = "give text, an npy file or a binary OP4 file";
        text::decode(self.bytes).ok_or_else(|| Flaw::new(0..0, "the format of this file is not known", remedy))
    }

    fn has_extension(self, extensions: &[&str]) -> bool {
        self.path.extension().is_some_and(|own| extensions.iter().any(|other| own.eq_ignore_ascii_case(other)))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// States its size, and has both triangles.
    Whole,
    /// Rows, columns and values of one triangle or both.
    Indexed,
    /// Likewise, with nodes and directions for the rows and columns.
    Labelled,
}

/// `nodes` has the nodes that the map, or else the matrices themselves, refer to. One OP4 file may hold both matrices.
pub fn read(stiffness: File, mass: File, map: Option<File>, nodes: &Structure) -> Result<Given, Box<Located>> {
    let mut numbering = Numbering::new(nodes);
    if let Some(map) = map {
        map.text().and_then(|text| numbering.read_map(&text)).map_err(|flaw| map.locate(flaw))?;
    }
    let mapped = map.map(|_| numbering.freedoms.len());
    let is_shared = stiffness.path == mass.path;
    let mut load = |file: File, role: &str| {
        let loaded = parse(file, role, is_shared, &mut numbering);
        let checked = loaded.and_then(|matrix| check_size(file, role, &matrix, mapped, &numbering).map(|()| matrix));
        checked.map_err(|flaw| file.locate(flaw))
    };
    let (stiffnesses, masses) = (load(stiffness, "stiffness")?, load(mass, "mass")?);
    let freedoms = numbering.freedoms;
    let describe = |row: usize| nodes.describe_freedom(freedoms[row]);
    let fold =
        |file: File, role, matrix| symmetric(role, matrix, freedoms.len(), &describe).map_err(|flaw| file.locate(flaw));
    let (stiffness, mass) = (fold(stiffness, "stiffness", stiffnesses)?, fold(mass, "mass", masses)?);
    Ok(Given { freedoms, stiffness, mass })
}

fn parse(file: File, role: &str, is_shared: bool, numbering: &mut Numbering) -> Result<(Entries, Layout), Flaw> {
    let whole = |entries| (entries, Layout::Whole);
    if let Some(all) = op4::from_binary(file.bytes) {
        return choose(all?, role, is_shared).map(whole);
    }
    let source = if matrices::is_npy(file.bytes) { String::new() } else { file.text()? };
    if op4::is_text(&source) {
        return choose(op4::from_text(&source)?, role, is_shared).map(whole);
    } else if is_shared {
        let message = "stiffness and mass name the same file, which only OP4 allows";
        return Err(Flaw::new(0..0, message, "give a file for each"));
    } else if file.has_extension(if role == "mass" { &["sti"] } else { &["mas"] }) {
        return Err(Flaw::new(0..0, format!("this is not the {role} file"), "give .sti as stiffness and .mas as mass"));
    }
    let has_banner = text::lines(&source).take(20).any(|line| line.0.to_lowercase().contains("%matrixmarket"));
    if matrices::is_npy(file.bytes) {
        matrices::from_npy(file.bytes).map(whole).map_err(|message| Flaw::new(0..0, message, "save it again"))
    } else if has_banner || file.has_extension(&["csv"]) {
        matrices::from_text(&source).map(whole)
    } else {
        let (entries, is_labelled) = lists::entries(&source, numbering)?;
        Ok((entries, if is_labelled { Layout::Labelled } else { Layout::Indexed }))
    }
}

/// Among several matrices, Nastran's stiffness starts with K and its mass with M. K4 is structural damping.
fn choose(all: Vec<op4::Named>, role: &str, is_shared: bool) -> Result<Entries, Flaw> {
    let (letter, other) = if role == "mass" { ('M', 'K') } else { ('K', 'M') };
    let names = all.iter().take(30).map(|matrix| matrix.name.as_str()).collect::<Vec<_>>().join(", ");
    let is_alone = all.len() == 1 && !is_shared;
    let mut fitting = all.into_iter().filter_map(|op4::Named { name, entries }| {
        let is_named = name.starts_with(letter) && !name.starts_with("K4");
        entries.filter(|it| {
            (is_alone && !name.starts_with(other)) || (is_named && it.rows == it.columns && !it.values.is_empty())
        })
    });
    match (fitting.next(), fitting.next()) {
        (Some(entries), None) => Ok(entries),
        (first, _) => Err(Flaw::new(
            0..0,
            format!(
                "{} of the matrices {names} can be the {role}",
                if first.is_some() { "more than one" } else { "none" }
            ),
            format!("write one real square matrix whose name starts with {letter}, or give it a file of its own"),
        )),
    }
}

fn check_size(
    file: File,
    role: &str,
    (entries, layout): &(Entries, Layout),
    mapped: Option<usize>,
    numbering: &Numbering,
) -> Result<(), Flaw> {
    let size =
        if *layout == Layout::Labelled { [numbering.freedoms.len(); 2] } else { [entries.rows, entries.columns] };
    // A list need not reach the last rows if they have no mass.
    let may_end_early = *layout == Layout::Indexed && role == "mass" && !file.has_extension(&["mas"]);
    match mapped {
        None if *layout == Layout::Labelled => Ok(()),
        None => Err(Flaw::new(
            0..0,
            format!("the {role} matrix has no node map"),
            "give `map`, a file with the node and direction (1 to 6) of each row, such as CalculiX's .dof",
        )),
        Some(rows) if size == [rows; 2] || (may_end_early && size[0] < rows) => Ok(()),
        Some(rows) => Err(Flaw::new(
            0..0,
            format!("the {role} matrix is {} × {}, but the node map has {rows} rows", size[0], size[1]),
            "export stiffness, mass and map from the same model, and check that no file is cut off",
        )),
    }
}

fn symmetric(
    role: &str,
    (entries, layout): (Entries, Layout),
    size: usize,
    describe: &dyn Fn(usize) -> String,
) -> Result<Symmetric, Flaw> {
    let values = entries.values;
    let flaw = |message: String, remedy: &str| Err(Flaw::new(0..0, format!("the {role} matrix {message}"), remedy));
    if let Some(&(i, ..)) = values.iter().find(|entry| !(-1e100..1e100).contains(&entry.2)) {
        return flaw(format!("has an entry that is not a number below 1e100, for {}", describe(i)), "export it again");
    }
    let is_whole = layout == Layout::Whole || {
        let upper: rustc_hash::FxHashSet<_> = match values.iter().any(|entry| entry.0 > entry.1) {
            true => values.iter().filter(|entry| entry.0 < entry.1).map(|entry| (entry.0, entry.1)).collect(),
            false => Default::default(),
        };
        values.iter().any(|&(i, j, _)| upper.contains(&(j, i)))
    };
    let share = |i, j| if is_whole && i != j { 0.5 } else { 1.0 };
    let matrix = Symmetric::new(size, values.iter().map(|&(i, j, value)| (i, j, value * share(i, j)))).without_zeros();
    let diagonal = matrix.diagonal();
    let largest = kreisel_numerics::largest(diagonal.iter().copied());
    if let Some(i) = diagonal.iter().position(|value| *value < -1e-9 * largest) {
        return flaw(
            format!("has {:e} on its diagonal, for {}", diagonal[i], describe(i)),
            "check the export and its signs",
        );
    } else if largest == 0.0 {
        return flaw("has only zeros on its diagonal".to_owned(), "check the export");
    }
    if is_whole {
        let signed =
            values.iter().filter(|it| it.0 != it.1).map(|&(i, j, value)| (i, j, if i < j { value } else { -value }));
        let allowed = |i: usize, j: usize| ASYMMETRY * (diagonal[i] * diagonal[j]).abs().sqrt() + 1e-40 * largest;
        if let Some((i, j, gap)) = Symmetric::new(size, signed).entries().find(|&(i, j, gap)| gap.abs() > allowed(i, j))
        {
            return flaw(
                format!(
                    "is not symmetric: its entries between {} and {} differ by {:e}",
                    describe(i),
                    describe(j),
                    gap.abs()
                ),
                "export a symmetric one; a Matrix Market file with one triangle must say `symmetric`",
            );
        }
    }
    Ok(matrix)
}
