//! The cases of a sweep: a grid, the rows of a file, or seeded samples.

use super::super::span::{Span, Varied, between, read_vary, split};
use crate::file::document::{Item, Value};
use crate::file::units::Unit;
use crate::random::SplitMix;
use crate::read::{Formula, Formulas, KnownFiles};
use crate::{Model, Options, Result};
use kreisel_formats::columns::Columns;
use std::f64::consts::TAU;

const MAX_CASES: usize = 200_000;
const DEFAULT_COUNT: usize = 11;

pub(super) struct Cases {
    /// Those of the file, those with a span, then those with a normal distribution.
    pub varied: Vec<Varied>,
    /// The rows of the file; one empty row without a file.
    listed: Vec<Vec<f64>>,
    spans: Vec<Span>,
    normals: Vec<[Formula; 2]>,
    /// Their number and seed.
    samples: Option<(usize, u64)>,
    item: Item,
}

impl Cases {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let (mut varied, listed) =
            item.get("cases").map_or(Ok((Vec::new(), vec![Vec::new()])), |file| read_file(file, model, formulas))?;
        let (names, spans): (Vec<_>, _) = read_vary(item, model, formulas)?.into_iter().unzip();
        varied.extend(names);
        let mut normals = Vec::new();
        for (name, entry) in item.entries("normal")? {
            let own = Varied::read(name, entry, model, formulas)?;
            let [mean, deviation] = &split(entry, ':')[..] else { return Err(entry.expected("MEAN:DEVIATION")) };
            normals.push([own.value(mean, model, formulas)?, own.value(deviation, model, formulas)?]);
            varied.push(own);
        }
        let samples = item.get("samples").map(|samples| samples.whole(1..=MAX_CASES)).transpose()?;
        if samples.is_none() {
            item.forbid(&["normal", "seed"], "without `samples`")?;
        }
        let seed = item.get("seed").map_or(Ok(0), |seed| seed.whole(0..=u32::MAX as usize))?;
        if varied.is_empty() {
            return Err(item
                .key_error("this sweep varies nothing")
                .help("give `vary`, `cases`, or `normal` with `samples`"));
        }
        if let Some(twice) =
            (1..varied.len()).find(|&k| varied[..k].iter().any(|earlier| earlier.knob == varied[k].knob))
        {
            return Err(item.key_error(format!("`{}` is varied twice", varied[twice].name)).help("keep one of them"));
        }
        Ok(Self {
            varied,
            listed,
            spans,
            normals,
            samples: samples.map(|count| (count, seed as u64)),
            item: item.header(),
        })
    }

    /// Each row of the file with each point of the grid or each sample. The last name runs fastest.
    pub fn rows(&self, model: &Model) -> Result<Vec<Vec<f64>>> {
        let parameters = model
            .parameter_values()
            .or_else(|_| model.with(self.varied.iter().map(|varied| (varied.knob, f64::NAN))).parameter_values())?;
        let factors: Vec<Vec<Vec<f64>>> = match self.samples {
            Some((count, seed)) => vec![self.draw(count, seed, &parameters)?],
            None => self
                .spans
                .iter()
                .map(|span| Ok(span.values(&parameters, DEFAULT_COUNT)?.into_iter().map(|value| vec![value]).collect()))
                .collect::<Result<_>>()?,
        };
        if factors.iter().fold(self.listed.len(), |count, factor| count.saturating_mul(factor.len())) > MAX_CASES {
            return Err(self
                .item
                .error(format!("a sweep takes {MAX_CASES} cases at most"))
                .help("use fewer values, or split it up"));
        }
        let extend = |rows: Vec<Vec<f64>>, factor: &Vec<Vec<f64>>| {
            rows.iter().flat_map(|row| factor.iter().map(move |more| [row.as_slice(), more].concat())).collect()
        };
        Ok(factors.iter().fold(self.listed.clone(), extend))
    }

    fn draw(&self, count: usize, seed: u64, parameters: &[f64]) -> Result<Vec<Vec<f64>>> {
        for [_, deviation] in &self.normals {
            if deviation.value(parameters)? < 0.0 {
                return Err(deviation.item.error("this standard deviation is negative").help("write MEAN:DEVIATION"));
            }
        }
        let mut random = SplitMix(seed);
        let mut row = || {
            let mut values = Vec::new();
            for span in &self.spans {
                values.push(match (span.ends(parameters)?, span) {
                    (_, Span::Values(values)) => {
                        values[(random.share() * values.len() as f64) as usize].value(parameters)?
                    }
                    (ends, _) => between(ends.unwrap_or_default(), random.share(), span.is_logarithmic()),
                });
            }
            for [mean, deviation] in &self.normals {
                // Box and Muller's transform.
                let standard = (-2.0 * (1.0 - random.share()).ln()).sqrt() * (TAU * random.share()).cos();
                values.push(mean.value(parameters)? + deviation.value(parameters)? * standard);
            }
            Ok(values)
        };
        (0..count).map(|_| row()).collect()
    }
}

fn read_file(file: &Item, model: &Model, formulas: &mut Formulas) -> Result<(Vec<Varied>, Vec<Vec<f64>>)> {
    // A path in the model file is relative to that file, and any other to the working directory.
    let parts = &model.loaded.parts;
    let is_listed = std::sync::Arc::ptr_eq(&file.location.source, &parts.list[0].root.location.source);
    let source = if is_listed {
        parts.files.source(&parts.file(0, file)?)
    } else {
        KnownFiles::new(&Options::default()).source(file.text()?.as_ref())
    };
    let source = source.map_err(|error| error.about(&file.path).at(file.location.clone()))?;
    let table = Columns::parse_any(&source.text, |text| Unit::parse(text).is_ok() && model.knob(text).is_none())
        .map_err(|flaw| source.flaw(&file.path, flaw))?;
    if let Some(name) = table.surplus.as_ref().filter(|_| table.headings.is_empty()) {
        return Err(file
            .error(format!("the column `{name}` holds no values"))
            .help("fill it in, or remove its heading"));
    }
    if table.headings.is_empty() {
        return Err(file
            .error("the file has no header with a name for each column")
            .help("add one; decimal commas need semicolons or tabs between the columns"));
    }
    let (mut varied, mut columns) = (Vec::new(), Vec::new());
    for (index, heading) in table.headings.iter().enumerate() {
        let unit = Item::new(
            Value::Text(format!("1 {}", heading.unit.as_deref().unwrap_or_default())),
            &file.path,
            source.at(heading.span.clone()),
        );
        let own = Varied::read(&heading.name, &unit, model, formulas)?;
        let factor = own
            .value(&unit, model, formulas)?
            .as_number()
            .ok_or_else(|| unit.error("this heading holds no plain unit").help("write NAME [UNIT]"))?;
        columns.push(
            table
                .numbers(index)
                .map_err(|flaw| source.flaw(&file.path, flaw))?
                .into_iter()
                .map(|value| value * factor)
                .collect::<Vec<_>>(),
        );
        varied.push(own);
    }
    Ok((varied, (0..columns[0].len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect()))
}
