//! A sheet of formulas as text, LaTeX, JSON and sections of the report.

use super::Equations;
use super::draft::{Block, Layout, NEWTON_EULER};
use super::sheet::Sheet;
use kreisel_report::{self as report, Section};
use kreisel_symbolic::algebra::{Symbol, Term};
use kreisel_symbolic::print::{Language, Printer, latex, latex_name, latex_text};
use serde_json::{Map, Value, json};
use std::sync::Arc;

/// A typeset line is broken between terms at about this [`Term::length`].
const LINE_LENGTH: usize = 85;
/// A section of the report shows this many formulas; the files hold all.
const REPORTED_LINES: usize = 300;

enum Left<'a> {
    /// As text and as LaTeX.
    Label([String; 2]),
    Term(&'a Term),
}

/// A heading with a remark and equations.
struct Paragraph<'a> {
    heading: &'a str,
    remark: String,
    lines: Vec<(Left<'a>, &'a Term)>,
}

/// The entries that are worth showing.
fn lines<'a>(sheet: &'a Sheet, block: &Block) -> Vec<(Left<'a>, &'a Term)> {
    let line = |(i, term): (usize, &'a Term)| {
        let indices = match &block.layout {
            Layout::Named(names) if matches!(term, Term::Symbol(rate) if rate.name == names[i] && rate.dots == 1) => {
                return None;
            }
            Layout::Named(names) => {
                return Some((Left::Label([format!("{}_dot", names[i]), latex_name(&names[i], 1)]), term));
            }
            Layout::Scalar => Vec::new(),
            _ if term.is_zero() => return None,
            Layout::Symmetric(n) if i % n > i / n => return None,
            Layout::Symmetric(n) | Layout::Matrix(n) => vec![i / n + 1, i % n + 1],
            Layout::Vector => vec![i + 1],
            Layout::Listed(indices) => indices[i].clone(),
        };
        let list = indices.iter().map(usize::to_string).collect::<Vec<_>>();
        let owner = block.path.get(1).filter(|_| block.path.len() == 3);
        let [mut text, mut typeset] = block.letter.map(str::to_owned);
        if !list.is_empty() {
            text += &format!("[{}]", list.join(","));
            typeset += &format!("_{{{}}}", list.join(if indices.iter().all(|index| *index < 10) { "" } else { "," }));
        }
        if let Some(owner) = owner {
            (text, typeset) = (
                format!("{}: {text}", owner.replace(char::is_control, "?")),
                format!("{}: \\; {typeset}", latex_name(owner, 0)),
            );
        }
        Some((Left::Label([text, typeset]), term))
    };
    sheet.terms[block.entries.clone()].iter().enumerate().filter_map(line).collect()
}

fn paragraphs(sheet: &Sheet) -> Vec<Paragraph<'_>> {
    let numbered = |names: Vec<String>| {
        names.iter().zip(1..).map(|(name, i)| format!("{i}: {name}")).collect::<Vec<_>>().join(", ")
    };
    let mut remark = numbered(sheet.rates.iter().map(|rate| rate.full_name()).collect());
    if remark.is_empty() {
        remark.push_str("None: every coordinate is prescribed, so there are no equations of motion.");
    }
    let mut paragraphs = vec![Paragraph { heading: "Rates v", remark, lines: Vec::new() }];
    if !sheet.definitions.is_empty() {
        let lines = sheet
            .definitions
            .iter()
            .map(|(symbol, term)| (Left::Label([symbol.name.clone(), latex_name(&symbol.name, 0)]), term))
            .collect();
        paragraphs.push(Paragraph { heading: "Definitions", remark: String::new(), lines });
    }
    if !sheet.written_out.is_empty() {
        let lines = sheet.written_out.iter().map(|[left, right]| (Left::Term(left), right)).collect();
        paragraphs.push(Paragraph { heading: "Equations of motion", remark: String::new(), lines });
    }
    let is_shown = |block: &&Block| {
        !block.heading.is_empty()
            && !block.entries.is_empty()
            && (sheet.shows_newton_euler || block.heading != NEWTON_EULER)
    };
    for block in sheet.blocks.iter().filter(is_shown) {
        if paragraphs.last().is_none_or(|last| last.heading != block.heading) {
            let remark = match block.path[0].as_str() {
                "constraints" => numbered(sheet.multipliers.iter().map(|multiplier| multiplier.1.clone()).collect()),
                "kinetic_energy" if !sheet.other_forces.is_empty() => {
                    format!("Not covered by V and F: {}", sheet.other_forces.join(", "))
                }
                "mass_matrix" | "lagrange" => "Zeros and symmetric twins are left out.".to_owned(),
                "linearized" if !sheet.multipliers.is_empty() => {
                    "The multipliers are those of the target motion; the deviations are still bound by the constraints."
                        .to_owned()
                }
                _ => String::new(),
            };
            paragraphs.push(Paragraph { heading: block.heading, remark, lines: Vec::new() });
        }
        paragraphs.last_mut().into_iter().for_each(|last| last.lines.extend(lines(sheet, block)));
    }
    paragraphs
}

fn title(equations: &Equations, case: Option<&str>) -> String {
    case.map_or_else(|| equations.title.clone(), |case| format!("Special case {case}"))
}

pub(super) fn text(equations: &Equations) -> String {
    let mut text = String::new();
    for (case, sheet) in equations.sheets() {
        let mut printer = Printer::new(Language::Text, []);
        text += &format!(
            "{}{}\n",
            if case.is_some() { "\n\n" } else { "" },
            title(equations, case).replace(char::is_control, " ")
        );
        for Paragraph { heading, remark, lines } in paragraphs(sheet) {
            text += &format!("\n{heading}\n");
            if !remark.is_empty() {
                text += &format!("  {}\n", remark.replace(char::is_control, " "));
            }
            for (left, right) in lines {
                let left = match left {
                    Left::Label([label, _]) => label,
                    Left::Term(term) => printer.print(term),
                };
                text += &format!("  {left} = {}\n", printer.print(right));
            }
        }
    }
    text
}

/// The equation in pieces that fit a line each.
fn typeset(left: &Left, right: &Term) -> Vec<String> {
    let (mut pieces, mut used) = (vec![String::new()], 0);
    let mut add = |side: &Term, lead: &str, pieces: &mut Vec<String>| {
        for (i, term) in if let Term::Sum(terms) = side { terms } else { std::slice::from_ref(side) }.iter().enumerate()
        {
            if used > 0 && used + term.length() > LINE_LENGTH {
                pieces.push("\\quad {}".to_owned());
                used = 0;
            }
            used += term.length();
            let last = pieces.len() - 1;
            pieces[last] += &format!(
                " {} {}",
                if i == 0 {
                    lead
                } else if term.is_negative() {
                    ""
                } else {
                    "+"
                },
                latex(term)
            );
        }
    };
    match left {
        Left::Label([_, label]) => pieces[0].clone_from(label),
        Left::Term(term) => add(term, "", &mut pieces),
    }
    add(right, "=", &mut pieces);
    pieces
}

/// The headings' few mathematical signs, which plain LaTeX does not read.
fn latex_heading(heading: &str) -> String {
    let signs = [
        ('Γ', "$\\Gamma$"),
        ('φ', "$\\varphi$"),
        ('γ', "$\\gamma$"),
        ('λ', "$\\lambda$"),
        ('∂', "$\\partial$"),
        ('ᵀ', "$^T$"),
        ('\'', "$'$"),
    ];
    signs.into_iter().fold(heading.to_owned(), |text, (sign, command)| text.replace(sign, command))
}

pub(super) fn latex_document(equations: &Equations) -> String {
    let mut text = "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n".to_owned();
    for (case, sheet) in equations.sheets() {
        text += &format!("\\section*{{{}}}\n", latex_text(&title(equations, case)));
        for Paragraph { heading, remark, lines } in paragraphs(sheet) {
            text += &format!("\\subsubsection*{{{}}}\n{}\n", latex_heading(heading), latex_text(&remark));
            for lines in lines.chunks(50) {
                let rows: Vec<String> = lines
                    .iter()
                    .flat_map(|(left, right)| typeset(left, right))
                    .map(|piece| format!("&{piece} &&"))
                    .collect();
                text += &format!("\\begin{{flalign*}}\n{}\n\\end{{flalign*}}\n", rows.join("\\\\\n"));
            }
        }
    }
    text + "\\end{document}\n"
}

pub(super) fn report_sections(equations: &Equations) -> Vec<Section> {
    let section = |(case, sheet): (Option<&str>, &Sheet)| {
        let mut blocks: Vec<_> = sheet.warnings.iter().cloned().map(report::Block::Alert).collect();
        for Paragraph { heading, remark, lines } in paragraphs(sheet) {
            blocks.extend([report::Block::Heading(heading.to_owned()), report::Block::Text(remark)]);
            blocks.extend(
                lines.iter().take(REPORTED_LINES).map(|(left, right)| report::Block::Formula(typeset(left, right))),
            );
            if lines.len() > REPORTED_LINES {
                blocks.push(report::Block::Text(format!(
                    "… and {} more, which the files beside this report hold.",
                    lines.len() - REPORTED_LINES
                )));
            }
        }
        Section { title: case.map_or_else(|| "Equations".to_owned(), |_| title(equations, case)), blocks }
    };
    equations.sheets().map(section).collect()
}

pub(super) fn json(equations: &Equations) -> Value {
    let mut object = sheet_json(&equations.title, &equations.general);
    if !equations.cases.is_empty() {
        object["cases"] = equations
            .cases
            .iter()
            .map(|(name, sheet)| (name.clone(), sheet_json(name, sheet)))
            .collect::<Map<_, _>>()
            .into();
    }
    object
}

fn sheet_json(name: &str, sheet: &Sheet) -> Value {
    let mut printer = Printer::new(Language::SymPy, sheet.all_names.iter().cloned());
    let mut identifiers = |symbols: &mut dyn Iterator<Item = &Arc<Symbol>>| {
        symbols.map(|symbol| printer.symbol(symbol)).collect::<Vec<_>>()
    };
    let parameters = identifiers(&mut sheet.parameters.iter().map(|entry| &entry.0))
        .into_iter()
        .zip(sheet.parameters.iter().map(|entry| json!(entry.1)));
    let multipliers = identifiers(&mut sheet.multipliers.iter().map(|entry| &entry.0));
    let mut object = json!({
        "name": name,
        "coordinates": identifiers(&mut sheet.positions.iter()),
        "rates": identifiers(&mut sheet.rates.iter()),
        "states": identifiers(&mut sheet.states.iter()),
        "parameters": parameters.collect::<Map<_, _>>(),
        "multipliers": multipliers,
        "holonomic": sheet.multipliers.iter().map(|entry| entry.2).collect::<Vec<_>>(),
    });
    object["definitions"] =
        sheet.definitions.iter().map(|(symbol, term)| json!([printer.symbol(symbol), printer.print(term)])).collect();
    for block in &sheet.blocks {
        let terms = &sheet.terms[block.entries.clone()];
        let printed: Vec<String> = terms.iter().map(|term| printer.print(term)).collect();
        *block.path.iter().fold(&mut object, |inner, key| &mut inner[key]) = match &block.layout {
            Layout::Scalar => json!(printed[0]),
            Layout::Vector | Layout::Named(_) => json!(printed),
            Layout::Matrix(n) | Layout::Symmetric(n) => json!(printed.chunks((*n).max(1)).collect::<Vec<_>>()),
            Layout::Listed(indices) => (0..terms.len())
                .filter(|&i| !terms[i].is_zero())
                .map(|i| json!({ "indices": indices[i], "value": printed[i] }))
                .collect(),
        };
    }
    if !sheet.written_out.is_empty() {
        object["equations"] =
            sheet.written_out.iter().map(|sides| json!(sides.each_ref().map(|side| printer.print(side)))).collect();
    }
    object["functions"] = sheet.functions.iter().map(|name| printer.identifiers.of(name)).collect();
    object["unknown_forces"] = sheet
        .unknown_forces
        .iter()
        .map(|(symbol, part)| (printer.symbol(symbol), json!(part)))
        .collect::<Map<_, _>>()
        .into();
    object["other_forces"] = json!(sheet.other_forces);
    object["operations"] =
        sheet.program.operations().map(|(name, count)| (name.to_owned(), json!(count))).collect::<Map<_, _>>().into();
    object["symbols"] = printer
        .identifiers
        .renamed()
        .into_iter()
        .map(|(identifier, name)| (identifier.to_owned(), json!(name)))
        .collect::<Map<_, _>>()
        .into();
    object["warnings"] = json!(sheet.warnings);
    object
}
