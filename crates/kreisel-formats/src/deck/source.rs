//! The cards of a deck and of the files that it includes: a keyword with parameters, and lines of data.

use crate::{Flaw, Located, text};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_DEPTH: usize = 16;
const MAX_FILES: usize = 10_000;
const MAX_BYTES: usize = 2 << 30;

pub type Result<T> = std::result::Result<T, Box<Located>>;
pub type Open<'a> = &'a mut dyn FnMut(&Path) -> std::result::Result<String, String>;

struct File {
    path: PathBuf,
    text: Arc<str>,
}

/// A file's number and a byte range in it.
type Stretch = (usize, Range<usize>);

struct Entry {
    keyword: String,
    head: Stretch,
    data: Vec<Stretch>,
}

#[derive(Default)]
pub struct Source {
    files: Vec<File>,
    entries: Vec<Entry>,
    /// What stands above the first keyword.
    preamble: Vec<Stretch>,
}

impl Source {
    pub fn load(path: &Path, text: &str, open: Open) -> Result<Self> {
        let mut source = Self::default();
        source.scan(path.to_owned(), text.into(), &mut Vec::new(), open)?;
        Ok(source)
    }

    /// `parents` are the files that include this one.
    fn scan(&mut self, path: PathBuf, text: Arc<str>, parents: &mut Vec<usize>, open: Open) -> Result<()> {
        let file = self.files.len();
        self.files.push(File { path, text: text.clone() });
        parents.push(file);
        let mut data_start = 0;
        let mut lines = text::lines(&text).peekable();
        while let Some((mut line, mut span)) = lines.next() {
            if !line.starts_with('*') || line.starts_with("**") {
                continue;
            }
            let continues = |next: &(&str, _)| !next.0.starts_with('*') && next.0.contains('=');
            while let Some(next) = lines.next_if(|next| line.ends_with(',') && continues(next)) {
                (line, span.end) = (next.0, next.1.end);
            }
            self.add_data((file, std::mem::replace(&mut data_start, span.end)..span.start));
            let head = (file, span);
            let keyword = squeeze(&self.piece(&head).fields().next().map_or("*", |field| field.text)[1..]);
            let included = self.open_input(&head, &keyword, parents, open)?;
            if keyword != "INCLUDE" {
                self.entries.push(Entry { keyword, head, data: Vec::new() });
            }
            if let Some((path, text)) = included {
                self.scan(path, text.into(), parents, open)?;
            }
        }
        self.add_data((file, data_start..text.len()));
        parents.pop();
        Ok(())
    }

    fn add_data(&mut self, stretch: Stretch) {
        self.entries.last_mut().map_or(&mut self.preamble, |entry| &mut entry.data).push(stretch);
    }

    fn open_input(
        &self,
        head: &Stretch,
        keyword: &str,
        parents: &[usize],
        open: Open,
    ) -> Result<Option<(PathBuf, String)>> {
        let card = Card { source: self, keyword, head: self.piece(head), data: &[] };
        let input = match card.value("INPUT") {
            _ if keyword == "INCLUDE" => card.required("INPUT")?,
            Some(input) if keyword != "SUBMODEL" => input,
            _ => return Ok(None),
        };
        if parents.len() > MAX_DEPTH {
            return input.refuse(format!("includes are nested more than {MAX_DEPTH} deep"), "look for a cycle");
        }
        if self.files.len() >= MAX_FILES || self.files.iter().map(|file| file.text.len()).sum::<usize>() > MAX_BYTES {
            return input.refuse(format!("a deck may have {MAX_FILES} files and 2 GiB in all"), "include less");
        }
        // Both programs look beside the main deck; editors also write names relative to the including file.
        let name = input.unquoted().replace('\\', "/");
        let mut paths =
            [0, head.0].map(|file| self.files[file].path.parent().unwrap_or(Path::new("")).join(&name)).to_vec();
        paths.dedup();
        let mut cause = String::new();
        for path in paths {
            if parents.iter().any(|&parent| self.files[parent].path == path) {
                return input.refuse(format!("`{name}` includes itself"), "break the cycle of includes");
            }
            match open(&path) {
                Ok(text) => return Ok(Some((path, text))),
                Err(error) => cause = error,
            }
        }
        input.refuse(format!("cannot read `{name}`: {cause}"), "give its path from the deck's directory")
    }

    fn piece(&self, (file, span): &Stretch) -> Piece<'_> {
        let file = &self.files[*file];
        Piece { file, text: file.text[span.clone()].trim() }
    }

    fn lines<'a>(&'a self, data: &'a [Stretch]) -> impl Iterator<Item = Piece<'a>> {
        let lines = data.iter().map(|stretch| self.piece(stretch));
        lines
            .flat_map(|all| all.text.split('\n').map(move |line| Piece { text: line.trim(), ..all }))
            .filter(|line| !line.text.starts_with("**") && !line.text.trim_matches([',', ' ', '\t']).is_empty())
    }

    /// Starts the message with the keyword under which the fault lies, unless it names that.
    pub fn with_keyword(&self, mut error: Box<Located>) -> Box<Located> {
        let at = &error.flaw.span;
        let holds = |(file, span): &Stretch| {
            Arc::ptr_eq(&self.files[*file].text, &error.text) && span.start <= at.start && at.end <= span.end
        };
        let card =
            self.cards().zip(&self.entries).find(|(_, entry)| holds(&entry.head) || entry.data.iter().any(holds));
        if let Some(title) =
            card.map(|(card, _)| card.title()).filter(|title| *at != (0..0) && !error.flaw.message.contains(title))
        {
            error.flaw.message = format!("{title}: {}", error.flaw.message);
        }
        error
    }

    pub fn preamble(&self) -> impl Iterator<Item = Piece<'_>> {
        self.lines(&self.preamble)
    }

    pub fn start(&self) -> Piece<'_> {
        self.piece(&(0, 0..0))
    }

    pub fn cards(&self) -> impl Iterator<Item = Card<'_>> {
        self.entries.iter().map(|entry| Card {
            source: self,
            keyword: &entry.keyword,
            head: self.piece(&entry.head),
            data: &entry.data,
        })
    }
}

/// In capitals and without blanks.
fn squeeze(text: &str) -> String {
    text.split_whitespace().collect::<String>().to_uppercase()
}

/// A line or a field, which knows its place.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    file: &'a File,
    pub text: &'a str,
}

impl<'a> Piece<'a> {
    pub fn flaw(self, message: impl Into<String>, remedy: impl Into<String>) -> Box<Located> {
        let start = self.text.as_ptr().addr() - self.file.text.as_ptr().addr();
        let flaw = Flaw::new(start..start + self.text.len(), message, remedy);
        Box::new(Located { path: self.file.path.clone(), text: self.file.text.clone(), flaw })
    }

    pub fn refuse<T>(self, message: impl Into<String>, remedy: impl Into<String>) -> Result<T> {
        Err(self.flaw(message, remedy))
    }

    pub fn blame(self, fault: kreisel_fem::Fault) -> Box<Located> {
        self.flaw(fault.message, fault.remedy)
    }

    /// What stands between commas, without the empty fields at the end.
    pub fn fields(self) -> impl Iterator<Item = Piece<'a>> {
        let mut is_quoted = false;
        let is_separator = move |letter| {
            is_quoted ^= letter == '"';
            letter == ',' && !is_quoted
        };
        let fields = self.text.trim_end_matches([',', ' ', '\t']).split(is_separator);
        fields.map(move |field| Piece { text: field.trim(), ..self })
    }

    /// The fields, of which the first `least` must be there. The others are empty where they are missing.
    pub fn split<const N: usize>(self, least: usize, expected: &str) -> Result<[Piece<'a>; N]> {
        let mut fields = self.fields().map(Some).chain(std::iter::repeat(None));
        let found: [Option<Piece>; N] = std::array::from_fn(|_| fields.next().flatten());
        if found[..least].iter().any(Option::is_none) || fields.next().flatten().is_some() {
            let remedy = "part the values with commas, and write numbers with a decimal point";
            return self.refuse(format!("this line should hold {expected}"), remedy);
        }
        Ok(found.map(|field| field.unwrap_or(Piece { text: &self.text[self.text.len()..], ..self })))
    }

    /// Zero for each that is empty or missing.
    pub fn numbers<const N: usize>(self, least: usize, expected: &str) -> Result<[f64; N]> {
        let mut numbers = [0.0; N];
        for (number, field) in numbers.iter_mut().zip(self.split::<N>(least, expected)?) {
            *number = field.number()?;
        }
        Ok(numbers)
    }

    /// Zero for an empty field.
    pub fn number(self) -> Result<f64> {
        let number = if self.is_empty() { Some(0.0) } else { text::fortran_number(self.text) };
        let number = number.filter(|number| number.abs() < 1e60);
        number.ok_or_else(|| self.flaw(format!("`{}` is not a number below 1e60", self.text), "write it like 2.1e5"))
    }

    pub fn label(self) -> Result<u64> {
        self.text.parse().map_err(|_| self.flaw(format!("`{}` is not a whole number", self.text), "correct it"))
    }

    /// One of a node's six directions, from zero.
    pub fn direction(self) -> Result<usize> {
        match self.label()? {
            number @ 1..=6 => Ok(number as usize - 1),
            number => self.refuse(
                format!("the degree of freedom {number} is not supported"),
                "use 1 to 3 for translations and 4 to 6 for rotations",
            ),
        }
    }

    /// The directions from this one to `last`, which may be empty.
    pub fn directions_to(self, last: Self) -> Result<Range<usize>> {
        let range = self.direction()?..if last.is_empty() { self } else { last }.direction()? + 1;
        if range.is_empty() {
            return last.refuse("the last degree of freedom is below the first", "give the lower one first");
        }
        Ok(range)
    }

    pub fn is_empty(self) -> bool {
        self.text.is_empty()
    }

    pub fn unquoted(self) -> &'a str {
        self.text.trim_matches('"')
    }

    /// As the name of a set, a material or a part.
    pub fn name(self) -> String {
        self.text.replace('"', "").to_uppercase()
    }

    /// As a word of the format.
    pub fn word(self) -> String {
        squeeze(self.text)
    }
}

#[derive(Clone, Copy)]
pub struct Card<'a> {
    source: &'a Source,
    /// In capitals, without the star and blanks.
    pub keyword: &'a str,
    pub head: Piece<'a>,
    data: &'a [Stretch],
}

impl<'a> Card<'a> {
    /// The keyword as it was written, in capitals.
    pub fn title(self) -> String {
        self.head.fields().next().map(Piece::name).unwrap_or_default()
    }

    /// Without comments and blank lines.
    pub fn lines(self) -> impl Iterator<Item = Piece<'a>> {
        self.source.lines(self.data)
    }

    pub fn byte_count(self) -> usize {
        self.head.text.len() + self.data.iter().map(|stretch| stretch.1.len()).sum::<usize>()
    }

    /// The lines, whose number must be in `counts`.
    pub fn counted_lines(self, counts: std::ops::RangeInclusive<usize>, expected: &str) -> Result<Vec<Piece<'a>>> {
        let lines: Vec<_> = self.lines().take(counts.end() + 1).collect();
        if !counts.contains(&lines.len()) {
            let place = lines.get(*counts.end()).unwrap_or(&self.head);
            return place.refuse(format!("{} takes {expected}", self.title()), "correct the lines below the keyword");
        }
        Ok(lines)
    }

    fn parameters(self) -> impl Iterator<Item = [Piece<'a>; 2]> {
        self.head.fields().skip(1).filter(|field| !field.is_empty()).map(|field| {
            let (name, value) = field.text.split_once('=').unwrap_or(field.text.split_at(field.text.len()));
            [name, value].map(|text| Piece { text: text.trim(), ..field })
        })
    }

    /// Empty for a parameter without a value.
    pub fn value(self, name: &str) -> Option<Piece<'a>> {
        let name = squeeze(name);
        self.parameters().find(|parameter| parameter[0].word() == name).map(|parameter| parameter[1])
    }

    pub fn required(self, name: &str) -> Result<Piece<'a>> {
        let value = self.value(name).filter(|value| !value.is_empty());
        value.ok_or_else(|| self.head.flaw(format!("{} lacks {name}=", self.title()), "add it"))
    }

    /// Refuses every parameter that is not listed. An entry `NAME=VALUE` allows that value only.
    pub fn allow(self, known: &[&str]) -> Result<()> {
        let mut seen = Vec::new();
        for [name, value] in self.parameters() {
            let (word, with_value) = (name.word(), format!("{}={}", name.word(), value.word()));
            if seen.contains(&word) {
                return name.refuse(format!("{} is given twice", name.name()), "keep one");
            }
            if word != "INPUT" && !known.iter().map(|entry| squeeze(entry)).any(|it| it == word || it == with_value) {
                let written = format!("{}={}", name.name(), value.name());
                let list = if known.is_empty() { "no parameters".to_owned() } else { known.join(", ") };
                return name.refuse(
                    format!("{} of {} is not supported", written.trim_end_matches('='), self.title()),
                    format!("here it takes {list}"),
                );
            }
            seen.push(word);
        }
        Ok(())
    }
}
