//! Profiles of wheels and rails: Simpack's `.prw` and `.prr`, MiniProf's `.whl` and `.ban`, and two columns.

use crate::columns::Columns;
use crate::{Flaw, text};
use std::collections::HashMap;
use std::ops::Range;

const MAX_LINES: usize = 200_000;

/// y points to the field side and z down, if the file keeps to its format's convention.
#[derive(Debug, Default, PartialEq)]
pub struct Points {
    pub points: Vec<[f64; 2]>,
    /// Metres for a unit, where the file says so.
    pub unit: Option<f64>,
    /// Whether it is a wheel, likewise.
    pub is_wheel: Option<bool>,
    pub is_measured: bool,
}

type Line<'a> = (&'a str, Range<usize>);

/// The lines that hold more than a comment.
fn uncommented(source: &str, mark: char) -> impl Iterator<Item = Line<'_>> {
    let cut = text::lines(source).map(move |(line, span)| (line.split(mark).next().unwrap_or_default().trim(), span));
    cut.filter(|line| !line.0.is_empty())
}

fn number(cell: &str) -> Option<f64> {
    text::number(&cell.replace(',', "."))
}

fn point(line: &str) -> Option<[f64; 2]> {
    let cells = line.split([' ', '\t', ';']).filter(|cell| !cell.is_empty());
    let numbers: Vec<f64> = cells.map(number).collect::<Option<_>>()?;
    numbers.first_chunk().copied()
}

fn points<'a>(lines: impl Iterator<Item = Line<'a>>) -> Result<Vec<[f64; 2]>, Flaw> {
    let wrong = |span| Flaw::new(span, "this is no point", "give two numbers, or make the line a comment");
    lines.map(|(line, span)| point(line).ok_or_else(|| wrong(span))).collect()
}

/// The keys of a spline that this reader applies, or that do not change its shape.
const SPLINE_KEYS: [&str; 19] = [
    "approx.smooth",
    "file",
    "file.mtime",
    "comment",
    "type",
    "point.dist.min",
    "shift.y",
    "shift.z",
    "rotate",
    "bound.y.min",
    "bound.y.max",
    "bound.z.min",
    "bound.z.max",
    "mirror.y",
    "mirror.z",
    "inversion",
    "units.len",
    "units.len.f",
    "units.ang.f",
];

/// Each value under its section and key, as in `spline.begin rotate`.
fn settings<'a>(lines: &[Line<'a>]) -> Result<HashMap<String, Line<'a>>, Flaw> {
    let (mut settings, mut section) = (HashMap::new(), String::new());
    for (line, span) in lines {
        let refuse = |message: String| Err(Flaw::new(span.clone(), message, "correct it, or start the line with `!`"));
        let Some((key, value)) = line.split_once('=').map(|(key, value)| (key.trim().to_lowercase(), value.trim()))
        else {
            match line.to_lowercase() {
                own if own.ends_with(".begin") || own.ends_with(".end") => section = own,
                _ if section.ends_with(".begin") => return refuse("this line is no `key = value`".to_owned()),
                _ => {}
            }
            continue;
        };
        let is_known = section == "header.begin" || (section == "spline.begin" && SPLINE_KEYS.contains(&&*key));
        if !is_known && number(value).is_some_and(|value| value != 0.0) {
            return refuse(format!("`{key}` is unknown here, and may change the profile"));
        } else if settings.insert(format!("{section} {key}"), (value, span.clone())).is_some() {
            return refuse(format!("`{key}` is given twice"));
        }
    }
    Ok(settings)
}

/// Applies the file's own steps: shift, rotation, bounds and mirrors.
fn simpack(source: &str, length: &dyn Fn(&str) -> Option<f64>) -> Result<Points, Flaw> {
    let lines: Vec<Line> = uncommented(source, '!').collect();
    let find = |word: &str, from: usize| (from..lines.len()).find(|&k| lines[k].0.eq_ignore_ascii_case(word));
    let missing =
        |word| Flaw::new(source.len()..source.len(), format!("`{word}` is missing"), "see whether the file is whole");
    let begin = find("point.begin", 0).ok_or_else(|| missing("point.begin"))?;
    let end = find("point.end", begin).ok_or_else(|| missing("point.end"))?;
    if let Some(second) = find("point.begin", end) {
        return Err(Flaw::new(lines[second].1.clone(), "a second profile starts here", "give one profile a file"));
    }
    let settings = settings(&[&lines[..begin], &lines[end + 1..]].concat())?;
    let setting = |key: &str| {
        let Some((value, span)) = settings.get(key) else { return Ok(None) };
        number(value).map(Some).ok_or_else(|| Flaw::new(span.clone(), "this is no number", "correct it"))
    };
    let value = |key: &str, default: f64| setting(&format!("spline.begin {key}")).map(|value| value.unwrap_or(default));
    // So many of the file's units make a metre or a radian. Its factor counts, or else its name.
    let factor = |quantity: &str, named: &dyn Fn(&str) -> Option<f64>| {
        let [factor, name] = [".f", ""].map(|suffix| settings.get(&format!("spline.begin units.{quantity}{suffix}")));
        let factor = factor.map(|(text, span)| (number(text), span));
        let stated = factor.or_else(|| name.map(|(text, span)| (named(text.trim_matches(['\'', '"'])), span)));
        let wrong = |span: &Range<usize>| Flaw::new(span.clone(), "this gives no unit", "give its factor, above zero");
        stated.map(|(own, span)| own.filter(|own| (1e-12..1e12).contains(own)).ok_or_else(|| wrong(span))).transpose()
    };
    let per_radian = factor("ang", &|name| {
        [("rad", 1.0), ("deg", 1_f64.to_degrees())].iter().find(|unit| unit.0 == name).map(|unit| unit.1)
    })?;
    let shift = [value("shift.y", 0.0)?, value("shift.z", 0.0)?];
    let angle = value("rotate", 0.0)? / per_radian.unwrap_or(1.0);
    let bounds = [
        [value("bound.y.min", 1.0)?, value("bound.y.max", 0.0)?],
        [value("bound.z.min", 1.0)?, value("bound.z.max", 0.0)?],
    ];
    let signs = [value("mirror.y", 0.0)?, value("mirror.z", 0.0)?].map(|flag| if flag == 0.0 { 1.0 } else { -1.0 });
    let (least, mut points) = (value("point.dist.min", 0.0)?, points(lines[begin + 1..end].iter().cloned())?);
    points.dedup_by(|next, last| (next[0] - last[0]).hypot(next[1] - last[1]) < least);
    let (sin, cos) = angle.sin_cos();
    let moved =
        points.iter().map(|[y, z]| [y + shift[0], z + shift[1]]).map(|[y, z]| [y * cos - z * sin, y * sin + z * cos]);
    let is_within =
        |point: &[f64; 2]| bounds.iter().zip(point).all(|([low, high], x)| low >= high || (low..=high).contains(&x));
    Ok(Points {
        points: moved.filter(is_within).map(|[y, z]| [y * signs[0], z * signs[1]]).collect(),
        unit: factor("len", &|name| length(name).map(f64::recip))?.map(f64::recip),
        is_wheel: setting("header.begin type")?.map(|kind| kind == 1.0),
        is_measured: value("approx.smooth", 0.0)? > 0.0,
    })
}

/// The points follow a header of any text. A rail's x points to the gauge side.
fn miniprof(source: &str, is_wheel: bool) -> Result<Points, Flaw> {
    let lines: Vec<Line> = uncommented(source, '"').collect();
    let (header, rows) = lines.split_at(lines.iter().position(|line| point(line.0).is_some()).unwrap_or(lines.len()));
    // A blank line ends the header, so a line between it and the points is a faulty one of those.
    let is_adjacent = |line: &&Line| rows.first().is_some_and(|first| first.1.start == line.1.end + 1);
    let is_faulty = |line: &&Line| {
        line.0.split_whitespace().any(|word| number(word).is_some()) && !line.0.contains(['=', ':', '('])
    };
    let mut points = points(header.last().filter(is_adjacent).filter(is_faulty).into_iter().chain(rows).cloned())?;
    // An announced count holds the points that are switched off.
    let found = points.len() + text::lines(source).filter(|line| line.0.starts_with('"')).count();
    for (line, span) in header {
        let Some((key, value)) = line.split_once('=') else { continue };
        let value = value.replace(' ', "").to_uppercase();
        if key.trim().eq_ignore_ascii_case("ColumnDef") && !(value.clone() + ",").starts_with("X,Y,") {
            return Err(Flaw::new(span.clone(), "the first two columns are not X and Y", "export those first"));
        }
        if key.trim().eq_ignore_ascii_case("XYPoints") && value.parse().is_ok_and(|count: usize| count > found) {
            let message = format!("the file announces {value} points but holds {found}");
            return Err(Flaw::new(span.clone(), message, "see whether it is whole, or correct this count"));
        }
    }
    points.iter_mut().filter(|_| !is_wheel).for_each(|point| point[0] = -point[0]);
    Ok(Points { points, unit: Some(1e-3), is_wheel: Some(is_wheel), is_measured: true })
}

fn columns(source: &str, length: &dyn Fn(&str) -> Option<f64>) -> Result<Points, Flaw> {
    let columns = Columns::parse(source, |text| length(text).is_some())?;
    let named = |name: &str| columns.headings.iter().position(|heading| heading.name.eq_ignore_ascii_case(name));
    let chosen = named("y").zip(named("z"));
    if chosen.is_none() && columns.width() != 2 {
        let remedy = "head two of them `y` and `z`; decimal commas need semicolons or tabs between the columns";
        return Err(Flaw::new(columns.row_span(0), format!("the file has {} columns", columns.width()), remedy));
    }
    let unit = |k: usize| {
        let Some((heading, unit)) = columns.headings.get(k).and_then(|own| Some((own, own.unit.as_ref()?))) else {
            return Ok(None);
        };
        length(unit)
            .map(Some)
            .ok_or_else(|| Flaw::new(heading.span.clone(), "this is no unit of length", "write mm or m"))
    };
    let (y, z) = chosen.unwrap_or((0, 1));
    let (units, [y, z]) = ([unit(y)?, unit(z)?], [columns.numbers(y)?, columns.numbers(z)?]);
    let ratio = units[1].zip(units[0]).map_or(1.0, |(z, y)| z / y);
    let points = y.into_iter().zip(z).map(|(y, z)| [y, z * ratio]).collect();
    Ok(Points { points, unit: units[0].or(units[1]), ..Points::default() })
}

/// `length` gives the metres of a unit's name.
pub fn parse(source: &str, extension: &str, length: &dyn Fn(&str) -> Option<f64>) -> Result<Points, Flaw> {
    if let Some((_, span)) = text::lines(source).nth(MAX_LINES) {
        return Err(Flaw::new(span, format!("the file of a profile may have {MAX_LINES} lines"), "thin it out"));
    }
    let read = match extension.to_lowercase().as_str() {
        "prw" | "prr" => simpack(source, length),
        kind @ ("whl" | "ban") => miniprof(source, kind == "whl"),
        _ => columns(source, length),
    }?;
    let is_bounded = read.points.as_flattened().iter().all(|x| x.abs() < 1e12);
    is_bounded.then_some(read).ok_or_else(|| Flaw::new(0..0, "a coordinate is not below 1e12", "correct it"))
}
