//! Ranges of values: `FROM:TO`, `FROM:TO:COUNT`, `FROM:TO:COUNT:log`, or the values one by one.

use crate::file::document::{Item, Value};
use crate::model::Knob;
use crate::read::{Description, Formula, Formulas, dimension};
use crate::{Model, Result};
use kreisel_report::figure;

const MAX_COUNT: usize = 1_000_000;

pub(super) enum Span {
    Range { ends: Box<[Formula; 2]>, count: Option<usize>, is_logarithmic: bool },
    Values(Vec<Formula>),
}

/// The pieces between the separators that stand outside all brackets.
pub(super) fn split(item: &Item, separator: char) -> Vec<Item> {
    let Value::Text(text) = &item.value else { return vec![item.clone()] };
    let (mut pieces, mut start, mut depth) = (Vec::new(), 0, 0);
    for (i, c) in text.char_indices().chain([(text.len(), separator)]) {
        depth += i32::from(c == '(') - i32::from(c == ')');
        if c == separator && (depth <= 0 || i == text.len()) {
            pieces.push(item.piece(start..i));
            start = i + 1;
        }
    }
    pieces
}

impl Span {
    pub fn read(item: &Item, value: &mut dyn FnMut(&Item) -> Result<Formula>) -> Result<Self> {
        let form = "write FROM:TO, FROM:TO:COUNT or FROM:TO:COUNT:log";
        match split(item, ':').as_slice() {
            [_] => {
                let pieces = item.list().map_or_else(|_| split(item, ','), <[Item]>::to_vec);
                if pieces.is_empty() {
                    return Err(item.error("the list of values is empty").help(form));
                }
                Ok(Self::Values(pieces.iter().map(value).collect::<Result<_>>()?))
            }
            [from, to, rest @ ..] => {
                let is_logarithmic = rest.last().is_some_and(|last| last.choice(&["log"]).is_ok());
                let count = match &rest[..rest.len() - usize::from(is_logarithmic)] {
                    [] => None,
                    [count] => Some(count.whole(2..=MAX_COUNT)?),
                    _ => return Err(item.error("this range has too many parts").help(form)),
                };
                Ok(Self::Range { ends: Box::new([value(from)?, value(to)?]), count, is_logarithmic })
            }
            [] => Err(item.expected("a range")),
        }
    }

    pub fn is_logarithmic(&self) -> bool {
        matches!(self, Self::Range { is_logarithmic: true, .. })
    }

    /// `None` for values that are given one by one.
    pub fn ends(&self, parameters: &[f64]) -> Result<Option<[f64; 2]>> {
        let Self::Range { ends, is_logarithmic, .. } = self else { return Ok(None) };
        let [from, to] = [ends[0].value(parameters)?, ends[1].value(parameters)?];
        if !(from < to && (to - from).is_finite()) {
            let message = format!("the range from {} to {} is empty or endless", figure(from, 9), figure(to, 9));
            return Err(ends[1].item.error(message).help("give the lower end first, and two that differ"));
        }
        if *is_logarithmic && from <= 0.0 {
            return Err(ends[0]
                .item
                .error("a logarithmic range must start above zero")
                .help("raise its start, or leave out `:log`"));
        }
        Ok(Some([from, to]))
    }

    pub fn values(&self, parameters: &[f64], default_count: usize) -> Result<Vec<f64>> {
        match self {
            Self::Values(values) => values.iter().map(|value| value.value(parameters)).collect(),
            Self::Range { count, is_logarithmic, .. } => {
                Ok(spread(self.ends(parameters)?.unwrap_or_default(), count.unwrap_or(default_count), *is_logarithmic))
            }
        }
    }

    /// The values in rising order, each once.
    pub fn rising(&self, parameters: &[f64], default_count: usize) -> Result<Vec<f64>> {
        let mut values = self.values(parameters, default_count)?;
        values.sort_by(f64::total_cmp);
        values.dedup();
        Ok(values)
    }
}

pub(super) fn between([from, to]: [f64; 2], share: f64, is_logarithmic: bool) -> f64 {
    if is_logarithmic { from * (share * (to.ln() - from.ln())).exp() } else { from + (to - from) * share }
}

pub(super) fn spread([from, to]: [f64; 2], count: usize, is_logarithmic: bool) -> Vec<f64> {
    let steps = (count - 1) as f64;
    // Dividing last gives the round numbers that the user has in mind.
    let value =
        |k: f64| if is_logarithmic { between([from, to], k / steps, true) } else { from + (to - from) * k / steps };
    (0..count - 1).map(|k| value(k as f64)).chain([to]).collect()
}

/// A parameter or an initial value that is varied.
#[derive(Clone)]
pub(super) struct Varied {
    pub name: String,
    pub unit: String,
    pub knob: Knob,
}

impl Varied {
    /// `item` is where the name was written.
    pub fn find(name: &str, item: &Item, model: &Model) -> Result<Self> {
        let knob = model.knob(name).ok_or_else(|| {
            item.key_error(format!("unknown parameter or initial value `{name}`"))
                .help("declare it under [parameters]")
                .suggest(name, model.parameter_names().chain(model.state_names()))
        })?;
        Ok(Self { name: name.to_owned(), unit: String::new(), knob })
    }

    pub fn read(name: &str, item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let varied = Self::find(name, item, model)?;
        let unit = match varied.knob {
            Knob::Parameter(_) => formulas.unit(name)?,
            Knob::Initial(_) => varied.dimension(model).map_or_else(String::new, |dimension| dimension.to_string()),
        };
        Ok(Self { unit, ..varied })
    }

    fn dimension(&self, model: &Model) -> Option<crate::file::units::Dimension> {
        let (Knob::Initial(state), Description::Bodies(definition)) = (self.knob, &model.loaded.description) else {
            return None;
        };
        let own = dimension(definition.mechanism.state()[state].kind)?;
        Some(if definition.mechanism.rates().contains(&state) { own / crate::file::units::TIME } else { own })
    }

    /// With the meaning that it would have in `--set` or `--initial`.
    pub fn value(&self, item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Formula> {
        match self.knob {
            Knob::Parameter(_) => formulas.replacement(&self.name, item),
            Knob::Initial(_) => formulas.constant(item, self.dimension(model)),
        }
    }

    pub fn label(&self) -> String {
        crate::report::with_unit(&self.name, &self.unit)
    }
}

/// The entries of the key `vary`.
pub(super) fn read_vary(analysis: &Item, model: &Model, formulas: &mut Formulas) -> Result<Vec<(Varied, Span)>> {
    let entry = |(name, item)| {
        let varied = Varied::read(name, item, model, formulas)?;
        let span = Span::read(item, &mut |value| varied.value(value, model, formulas))?;
        Ok((varied, span))
    };
    analysis.entries("vary")?.map(entry).collect()
}
