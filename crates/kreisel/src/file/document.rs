//! The tree of values in a model file. A URDF is turned into the same tree.

use super::schema::{Key, Section};
use crate::error::{Location, Source};
use crate::pack::{Pack, Packer, Unpacker, pack_fields};
use crate::{Error, Result};
use indexmap::IndexMap;
use std::ops::Range;
use std::sync::Arc;
use toml::de::{DeTable, DeValue};

/// Ends the key of a name that flags repeat, which a table could not hold otherwise.
pub(crate) const REPEATED: &str = " (given twice)";

const MAX_PATH_BYTES: usize = 1000;
const BACKSLASHES: &str = "within double quotes, `\\` starts an escape; write a path with `/`, or in single quotes";

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Item>),
    Table(IndexMap<String, Item>),
}

#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub value: Value,
    /// Such as `bodies.arm.mass`.
    pub path: Arc<str>,
    pub location: Location,
    key_span: Range<usize>,
}

pack_fields!(Item { value, path, location, key_span });

impl Pack for Value {
    fn put(&self, packer: &mut Packer) {
        let (kind, put): (usize, &dyn Fn(&mut Packer)) = match self {
            Self::Number(own) => (0, &|packer| own.put(packer)),
            Self::Text(own) => (1, &|packer| own.put(packer)),
            Self::Flag(own) => (2, &|packer| own.put(packer)),
            Self::List(own) => (3, &|packer| own.put(packer)),
            Self::Table(own) => (4, &|packer| own.put(packer)),
        };
        kind.put(packer);
        put(packer);
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        match usize::take(unpacker)? {
            0 => Pack::take(unpacker).map(Self::Number),
            1 => Pack::take(unpacker).map(Self::Text),
            2 => Pack::take(unpacker).map(Self::Flag),
            3 => Pack::take(unpacker).map(Self::List),
            _ => Pack::take(unpacker).map(Self::Table),
        }
    }
}

fn join(path: &str, key: &str) -> Arc<str> {
    if path.is_empty() { key.into() } else { format!("{path}.{key}").into() }
}

/// For a fault in the TOML at this byte.
fn syntax_remedy(text: &str, at: usize, message: &str) -> &'static str {
    let start = text[..text.floor_char_boundary(at)].rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    if message.contains("recurs") {
        "tables and lists may nest 80 levels deep"
    } else if line.contains('\\') {
        BACKSLASHES
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "this line has typographic quotes; write straight ones"
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "this line has a no-break space, or the like; write a plain one"
    } else {
        "a model file is TOML: put units and formulas in quotes, and write numbers with a decimal point"
    }
}

/// As in `"data\road.csv"`, where TOML reads `\r` as a carriage return.
fn is_path_with_escape(text: &str) -> bool {
    let is_extension = |end: &str| end.len() > 1 && end.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_');
    text.contains(char::is_control) && text.rsplit_once('.').is_some_and(|(_, end)| is_extension(end))
}

impl Item {
    pub fn new(value: Value, path: &str, location: Location) -> Self {
        Self { value, path: path.into(), key_span: location.span.clone(), location }
    }

    /// The paths of all items start with `path`.
    pub fn from_toml(source: &Arc<Source>, path: &str) -> Result<Self> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let remedy = syntax_remedy(&source.text, span.start, error.message());
            Error::input(error.message().trim()).at(source.at(span)).help(remedy)
        })?;
        Self::convert(&DeValue::Table(table.into_inner()), path.into(), source.at(0..0))
    }

    fn convert(value: &DeValue, path: Arc<str>, location: Location) -> Result<Self> {
        let source = location.source.clone();
        let mut item = Self { value: Value::Flag(false), path, key_span: location.span.clone(), location };
        let number = |value: Option<f64>| {
            value
                .filter(|x| x.is_finite())
                .map(Value::Number)
                .ok_or_else(|| item.error("this is not a finite number").help("give a finite value"))
        };
        item.value = match value {
            DeValue::String(text)
                if is_path_with_escape(text) && source.text[item.location.span.clone()].contains('\\') =>
            {
                return Err(item.error("a backslash in this path is read as an escape").help(BACKSLASHES));
            }
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(integer) => {
                number(i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|value| value as f64))?
            }
            DeValue::Float(float) => number(float.as_str().parse().ok())?,
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(_) => {
                return Err(item.error("a date has no meaning here").help("put it in quotes if it is text"));
            }
            DeValue::Array(list) => Value::List(
                list.iter()
                    .map(|entry| Self::convert(entry.get_ref(), item.path.clone(), source.at(entry.span())))
                    .collect::<Result<_>>()?,
            ),
            DeValue::Table(table) => {
                let mut entries = IndexMap::new();
                for (key, entry) in table {
                    // Each item keeps its path, so long keys would multiply.
                    if item.path.len() + key.get_ref().len() > MAX_PATH_BYTES {
                        let message = format!("this key, with those above it, is longer than {MAX_PATH_BYTES} bytes");
                        return Err(item.error(message).at(source.at(key.span())).help("use shorter names"));
                    }
                    let entry =
                        Self::convert(entry.get_ref(), join(&item.path, key.get_ref()), source.at(entry.span()))?;
                    entries.insert(key.get_ref().to_string(), Self { key_span: key.span(), ..entry });
                }
                Value::Table(entries)
            }
        };
        Ok(item)
    }

    /// Builds a tree whose items all have one location.
    pub fn from_json(json: &serde_json::Value, path: &str, location: &Location) -> Self {
        let value = match json {
            serde_json::Value::String(text) => Value::Text(text.clone()),
            serde_json::Value::Bool(flag) => Value::Flag(*flag),
            serde_json::Value::Array(list) => {
                Value::List(list.iter().map(|entry| Self::from_json(entry, path, location)).collect())
            }
            serde_json::Value::Object(table) => Value::Table(
                table
                    .iter()
                    .map(|(key, entry)| (key.clone(), Self::from_json(entry, &join(path, key), location)))
                    .collect(),
            ),
            number => Value::Number(number.as_f64().unwrap_or(f64::NAN)),
        };
        Self::new(value, path, location.clone())
    }

    /// The item's place and path, without what it holds.
    pub fn header(&self) -> Self {
        Self::new(Value::Flag(true), &self.path, self.location.source.at(self.key_span.clone()))
    }

    /// A stretch of this item's text, trimmed, as an item of its own.
    pub fn piece(&self, span: Range<usize>) -> Self {
        let text = self.text().ok().and_then(|text| text.get(span.clone())).unwrap_or_default();
        let start = span.start + text.len() - text.trim_start().len();
        Self::new(Value::Text(text.trim().to_owned()), &self.path, self.within(start..start + text.trim().len()))
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Number(number) => (*number).into(),
            Value::Text(text) => text.as_str().into(),
            Value::Flag(flag) => (*flag).into(),
            Value::List(list) => list.iter().map(Self::to_json).collect(),
            Value::Table(table) => table.iter().map(|(key, item)| (key.clone(), item.to_json())).collect(),
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).about(&self.path).at(self.location.clone())
    }

    pub fn key_error(&self, message: impl Into<String>) -> Error {
        self.error(message).at(self.location.source.at(self.key_span.clone()))
    }

    /// An error at a byte range of this item's text.
    pub fn error_within(&self, span: Range<usize>, message: impl Into<String>) -> Error {
        self.error(message).at(self.within(span))
    }

    /// With escapes in it, the text is not found as written, and is marked as a whole.
    fn within(&self, span: Range<usize>) -> Location {
        let Location { source, span: whole } = &self.location;
        let offset =
            self.text().ok().zip(source.text.get(whole.clone())).and_then(|(text, written)| written.rfind(text));
        source
            .at(offset
                .map_or(whole.clone(), |offset| whole.start + offset + span.start..whole.start + offset + span.end))
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match &self.value {
            Value::Number(_) => "a number".to_owned(),
            Value::Text(_) => "text".to_owned(),
            Value::Flag(flag) => format!("`{flag}`"),
            Value::List(list) => format!("a list of {}", list.len()),
            Value::Table(_) => "a table".to_owned(),
        };
        self.error(format!("found {found} where {what} is expected")).help(format!("write {what}"))
    }

    pub fn text(&self) -> Result<&str> {
        if let Value::Text(text) = &self.value { Ok(text) } else { Err(self.expected("a name in quotes")) }
    }

    pub fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.value { Ok(flag) } else { Err(self.expected("`true` or `false`")) }
    }

    /// A whole number in this range, which a flag gives as text.
    pub fn whole(&self, range: std::ops::RangeInclusive<usize>) -> Result<usize> {
        let number = if let Value::Number(number) = self.value {
            Some(number)
        } else {
            self.text().ok().and_then(|text| text.trim().parse().ok())
        };
        let (least, most) = (*range.start(), *range.end());
        let whole =
            number.filter(|number: &f64| number.fract() == 0.0 && (least as f64..=most as f64).contains(number));
        whole
            .map(|whole| whole as usize)
            .ok_or_else(|| self.error(format!("this is no whole number from {least} to {most}")).help("give one"))
    }

    /// The entries of a list; anything else counts as a list of one.
    pub fn one_or_more(&self) -> &[Self] {
        if let Value::List(list) = &self.value { list } else { std::slice::from_ref(self) }
    }

    pub fn list(&self) -> Result<&[Self]> {
        if let Value::List(list) = &self.value { Ok(list) } else { Err(self.expected("a list")) }
    }

    pub fn array<const N: usize>(&self) -> Result<&[Self; N]> {
        self.list().ok().and_then(|list| list.try_into().ok()).ok_or_else(|| self.expected(&format!("a list of {N}")))
    }

    pub fn table(&self) -> Result<&IndexMap<String, Self>> {
        if let Value::Table(table) = &self.value { Ok(table) } else { Err(self.expected("a table")) }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.value, Value::Table(_))
    }

    /// The entry under a keyword, in any letter case.
    pub fn get(&self, keyword: &str) -> Option<&Self> {
        self.table().ok()?.iter().find(|(key, _)| key.eq_ignore_ascii_case(keyword)).map(|(_, item)| item)
    }

    /// Sets a named entry of the table under a keyword, which is added where it is absent.
    pub fn insert(&mut self, keyword: &str, name: &str, item: Self) {
        let Value::Table(table) = &mut self.value else { return };
        let key = table.keys().find(|key| key.eq_ignore_ascii_case(keyword)).map_or(keyword, String::as_str).to_owned();
        let empty = || Self::new(Value::Table(IndexMap::new()), keyword, item.location.clone());
        if let Value::Table(entries) = &mut table.entry(key).or_insert_with(empty).value {
            entries.insert(name.to_owned(), item);
        }
    }

    pub fn require(&self, keyword: &str) -> Result<&Self> {
        self.get(keyword)
            .ok_or_else(|| self.key_error(format!("`{keyword}` is missing")).help(format!("add `{keyword} = …`")))
    }

    /// The named entries of the table under a keyword; none where it is absent.
    pub fn entries(&self, keyword: &str) -> Result<impl Iterator<Item = (&str, &Self)>> {
        let entries = self.get(keyword).map(Self::table).transpose()?.into_iter().flatten();
        match entries.clone().find_map(|(name, item)| Some((name.strip_suffix(REPEATED)?, item))) {
            Some((name, item)) => Err(item.error(format!("`{name}` is given twice")).help("keep one")),
            None => Ok(entries.map(|(name, item)| (name.as_str(), item))),
        }
    }

    /// The one of `keywords` that is present.
    pub fn one_of(&self, keywords: &[&'static str]) -> Result<(&'static str, &Self)> {
        let mut present = keywords.iter().filter_map(|&keyword| Some((keyword, self.get(keyword)?)));
        match (present.next(), present.next()) {
            (Some(only), None) => Ok(only),
            (Some((first, _)), Some((second, item))) => {
                Err(item.key_error(format!("`{first}` and `{second}` exclude each other")).help("keep one of them"))
            }
            (None, _) => Err(self.key_error(format!("one of `{}` is needed", keywords.join("`, `"))).help("add it")),
        }
    }

    /// Refuses keys that have no meaning beside the others.
    pub fn forbid(&self, keywords: &[&str], reason: &str) -> Result<()> {
        match keywords.iter().find_map(|keyword| Some((keyword, self.get(keyword)?))) {
            Some((keyword, item)) => {
                Err(item.key_error(format!("`{keyword}` has no effect {reason}")).help("remove it"))
            }
            None => Ok(()),
        }
    }

    /// The position of this text among `choices`, in any letter case.
    pub fn choice(&self, choices: &[&str]) -> Result<usize> {
        let text = self.text()?;
        choices
            .iter()
            .position(|choice| choice.eq_ignore_ascii_case(text))
            .ok_or_else(|| self.error(format!("unknown choice `{text}`")).suggest(text, choices.iter().copied()))
    }

    /// Makes sure that this is a table with known keys and all the required ones. Returns its `type`,
    /// or "" if the section has no types.
    pub fn check(&self, section: &Section) -> Result<&'static str> {
        let (table, mut keys, mut kind) = (self.table()?, section.keys.iter().collect::<Vec<&Key>>(), "");
        if let (Some(item), false) = (self.get("type"), section.variants.is_empty()) {
            let variant = &section.variants
                [item.choice(&section.variants.iter().map(|variant| variant.name).collect::<Vec<_>>())?];
            keys.extend(variant.keys);
            kind = variant.name;
        } else {
            // A misspelt `type` should be reported as such, not as a missing one.
            keys.extend(section.variants.iter().flat_map(|variant| variant.keys));
        }
        for (i, (name, item)) in table.iter().enumerate() {
            if !keys.iter().any(|key| key.name.eq_ignore_ascii_case(name)) {
                return Err(item
                    .key_error(format!("unknown key `{name}`"))
                    .suggest(name, keys.iter().map(|key| key.name)));
            }
            if table.keys().take(i).any(|earlier| earlier.eq_ignore_ascii_case(name)) {
                return Err(item
                    .key_error(format!("`{name}` is given twice"))
                    .help("keywords ignore letter case; keep one"));
            }
        }
        keys.iter().filter(|key| key.is_required).try_for_each(|key| self.require(key.name).map(drop))?;
        Ok(kind)
    }
}
