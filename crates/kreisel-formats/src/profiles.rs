//! Profiles of wheels and rails: Simpack's `.prw` and `.prr`, MiniProf's `.whl` and `.ban`, and two columns.

use crate::columns::Columns;
use crate::{Flaw, text};
use std::collections::HashMap;
use std::ops::Range;

const MAX_POINTS: usize = 200_000;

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

/// Applies the file's own steps: shift, rotation, bounds and mirrors.
fn simpack(source: &str) -> Result<Points, Flaw> {
    let (mut lines, mut settings, mut section) = (uncommented(source, '!'), HashMap::new(), String::new());
    for (line, span) in lines.by_ref().take_while(|line| !line.0.eq_ignore_ascii_case("point.begin")) {
        match line.split_once('=') {
            Some((key, value)) => {
                _ = settings.insert(format!("{section} {}", key.trim().to_lowercase()), (value, span))
            }
            None => section = line.to_lowercase(),
        }
    }
    let rows: Vec<Line> = lines.collect();
    let Some(end) = rows.iter().position(|line| line.0.eq_ignore_ascii_case("point.end")) else {
        return Err(Flaw::new(source.len()..source.len(), "`point.end` is missing", "see whether the file is whole"));
    };
    let setting = |key: &str| {
        let Some((value, span)) = settings.get(key) else { return Ok(None) };
        number(value).map(Some).ok_or_else(|| Flaw::new(span.clone(), "this is no number", "correct it"))
    };
    let value = |key: &str, default: f64| setting(&format!("spline.begin {key}")).map(|value| value.unwrap_or(default));
    let (shift, angle) =
        ([value("shift.y", 0.0)?, value("shift.z", 0.0)?], value("rotate", 0.0)? / value("units.ang.f", 1.0)?);
    let bounds = [
        [value("bound.y.min", 1.0)?, value("bound.y.max", 0.0)?],
        [value("bound.z.min", 1.0)?, value("bound.z.max", 0.0)?],
    ];
    let signs = [value("mirror.y", 0.0)?, value("mirror.z", 0.0)?].map(|flag| if flag == 0.0 { 1.0 } else { -1.0 });
    let (least, mut points) = (value("point.dist.min", 0.0)?, points(rows[..end].iter().cloned())?);
    points.dedup_by(|next, last| (next[0] - last[0]).hypot(next[1] - last[1]) < least);
    let (sin, cos) = angle.sin_cos();
    let moved =
        points.iter().map(|[y, z]| [y + shift[0], z + shift[1]]).map(|[y, z]| [y * cos - z * sin, y * sin + z * cos]);
    let is_within =
        |point: &[f64; 2]| bounds.iter().zip(point).all(|([low, high], x)| low >= high || (low..=high).contains(&x));
    Ok(Points {
        points: moved.filter(is_within).map(|[y, z]| [y * signs[0], z * signs[1]]).collect(),
        unit: setting("spline.begin units.len.f")?.map(f64::recip),
        is_wheel: setting("header.begin type")?.map(|kind| kind == 1.0),
        is_measured: value("approx.smooth", 0.0)? > 0.0,
    })
}

/// The points follow a header of any text. A rail's x points to the gauge side.
fn miniprof(source: &str, is_wheel: bool) -> Result<Points, Flaw> {
    let mut points = points(uncommented(source, '"').skip_while(|line| point(line.0).is_none()))?;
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
    let read = match extension.to_lowercase().as_str() {
        "prw" | "prr" => simpack(source),
        kind @ ("whl" | "ban") => miniprof(source, kind == "whl"),
        _ => columns(source, length),
    }?;
    match read.points.len() > MAX_POINTS || !read.points.as_flattened().iter().all(|x| x.abs() < 1e12) {
        true => Err(Flaw::new(0..0, format!("a profile may have {MAX_POINTS} points, below 1e12"), "thin it out")),
        false => Ok(read),
    }
}
