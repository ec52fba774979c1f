//! Errors and warnings, with the part's name, the place in the file and a remedy.

use crate::Results;
use crate::pack::{pack_as, pack_fields};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The result of any fallible function of this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, a value or a setting is wrong. The command exits with status 2.
    Input,
    /// The computation, or writing its results, failed. The command exits with status 1.
    Computation,
}

/// What went wrong. Its text names the part, shows the place and gives a remedy.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    part: String,
    message: String,
    remedy: String,
    location: Option<Location>,
    partial: Option<Results>,
}

/// A text that was read, under the name that messages use for it.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    /// False for a text that the user never saw, so that messages do not quote it.
    is_quoted: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

pack_fields!(Source { name, text, is_quoted });
pack_fields!(Location { source, span });
pack_as!(
    Error,
    ([String; 3], (Option<Location>, bool)),
    |Error(own)| {
        let texts = [&own.part, &own.message, &own.remedy].map(String::clone);
        (texts, (own.location.clone(), own.kind == ErrorKind::Input))
    },
    |([part, message, remedy], (location, is_input))| {
        let kind = if is_input { ErrorKind::Input } else { ErrorKind::Computation };
        Some(Self(Box::new(Details { kind, part, message, remedy, location, partial: None })))
    }
);

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), is_quoted: true })
    }

    pub fn generated(name: String, text: String) -> Arc<Self> {
        Arc::new(Self { name, text, is_quoted: false })
    }

    pub fn at(self: &Arc<Self>, span: Range<usize>) -> Location {
        Location { source: self.clone(), span }
    }

    pub fn flaw(self: &Arc<Self>, part: &str, flaw: kreisel_formats::Flaw) -> Error {
        Error::input(flaw.message).about(part).at(self.at(flaw.span)).help(flaw.remedy)
    }
}

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind: ErrorKind::Input,
            part: String::new(),
            message: message.into(),
            remedy: String::new(),
            location: None,
            partial: None,
        }))
    }

    pub(crate) fn in_computation(mut self) -> Self {
        self.0.kind = ErrorKind::Computation;
        self
    }

    pub(crate) fn about(mut self, part: &str) -> Self {
        part.clone_into(&mut self.0.part);
        self
    }

    pub(crate) fn at(mut self, location: Location) -> Self {
        if !location.source.is_quoted {
            self.0.part.clone_from(&location.source.name);
        }
        self.0.location = Some(location).filter(|location| location.source.is_quoted);
        self
    }

    pub(crate) fn help(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = remedy.into();
        self
    }

    /// Suggests the nearest of the names that would have been right.
    pub(crate) fn suggest<'a>(self, wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<&str> = known.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect();
        let wrong: String = wrong.to_lowercase().chars().take(100).collect();
        let nearest = known
            .iter()
            .map(|name| (strsim::damerau_levenshtein(&wrong, &name.to_lowercase()), *name))
            .min_by_key(|&(distance, _)| distance);
        match nearest {
            None => self,
            Some((distance, name)) if distance <= 1 + wrong.len() / 3 => self.help(format!("did you mean `{name}`?")),
            Some(_) if known.len() <= 16 => self.help(format!("expected one of: {}", known.join(", "))),
            Some((_, name)) => self.help(format!("the nearest known name is `{name}`")),
        }
    }

    pub(crate) fn with_partial(mut self, mut results: Results) -> Self {
        results.failure = Some(self.to_string());
        self.0.partial = Some(results);
        self
    }

    /// Without the place and the remedy.
    pub(crate) fn headline(&self) -> String {
        self.to_string().lines().next().unwrap_or_default().to_owned()
    }

    /// Whether the input or the computation is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What an analysis had computed when it failed or was interrupted.
    pub fn partial(&self) -> Option<&Results> {
        self.0.partial.as_ref()
    }

    /// Like [`Self::partial`], but moves the results out of the error.
    pub fn take_partial(&mut self) -> Option<Results> {
        self.0.partial.take()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Details { part, message, remedy, location, .. } = &*self.0;
        if !part.is_empty() {
            write!(f, "{}: ", printable(part))?;
        }
        f.write_str(&printable(message))?;
        if let Some(location) = location {
            write!(f, "\n{location}")?;
        }
        if !remedy.is_empty() {
            write!(f, "\n  help: {}", printable(remedy))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = &self.source.text;
        let (before, after) = text.split_at(text.floor_char_boundary(self.span.start));
        let lead: Vec<char> = before.rsplit('\n').next().unwrap_or_default().chars().collect();
        let rest: String = after.chars().take_while(|&c| c != '\n').take(90).collect();
        let marked = rest.char_indices().take_while(|&(i, _)| i < self.span.len()).count().max(1);
        let shown: String = lead[lead.len().saturating_sub(70)..].iter().collect();
        writeln!(f, "  --> {}:{}:{}", printable(&self.source.name), before.matches('\n').count() + 1, lead.len() + 1)?;
        write!(
            f,
            "   | {}\n   | {}{}",
            printable(&format!("{shown}{rest}")),
            " ".repeat(shown.chars().count()),
            "^".repeat(marked)
        )
    }
}

/// Users' text, cut to a readable length and unable to steer the terminal.
fn printable(text: &str) -> String {
    text.chars().take(600).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
