//! Users' names as identifiers of another language.

use super::Language;
use rustc_hash::{FxHashMap, FxHashSet};

/// What SymPy's parser takes for something other than a symbol.
const SYMPY_NAMES: &str = include_str!("sympy_names.txt");
/// MATLAB allows 63 characters, and some are needed to tell equal names apart.
const MAX_LENGTH: usize = 50;

/// Gives each name one identifier, and no two names the same.
pub struct Identifiers {
    language: Language,
    given: FxHashMap<String, String>,
    reserved: FxHashSet<String>,
}

impl Identifiers {
    /// Those of `names` that need no change keep themselves, whatever is asked for first.
    pub fn new(language: Language, names: impl IntoIterator<Item = String>) -> Self {
        let reserved = if language == Language::SymPy {
            SYMPY_NAMES.split_whitespace().map(str::to_owned).collect()
        } else {
            FxHashSet::default()
        };
        let mut identifiers = Self { language, given: FxHashMap::default(), reserved };
        for name in names {
            if identifiers.spelling(&name) == name && !identifiers.reserved.contains(&name) {
                identifiers.of(&name);
            }
        }
        identifiers
    }

    pub fn of(&mut self, name: &str) -> String {
        if let Some(known) = self.given.get(name) {
            return known.clone();
        }
        let stem = self.spelling(name);
        let mut candidates = [stem.clone(), format!("{stem}_")].into_iter().chain((2..).map(|i| format!("{stem}_{i}")));
        let identifier =
            candidates.find(|candidate| !self.reserved.contains(candidate)).expect("candidates do not end");
        self.reserved.insert(identifier.clone());
        self.given.insert(name.to_owned(), identifier.clone());
        identifier
    }

    /// Each identifier that differs from its name, with that name.
    pub fn renamed(&self) -> Vec<(&str, &str)> {
        let mut renamed: Vec<_> = self
            .given
            .iter()
            .filter(|(name, identifier)| name != identifier)
            .map(|(name, identifier)| (identifier.as_str(), name.as_str()))
            .collect();
        renamed.sort_unstable();
        renamed
    }

    fn spelling(&self, name: &str) -> String {
        let spell = |c: char| match (c, self.language) {
            (_, Language::Text) => {
                if c.is_control() {
                    "?".to_owned()
                } else {
                    c.to_string()
                }
            }
            // Python would normalise other letters, such as the micro sign.
            ('À'..='ÿ' | 'Α'..='ω', Language::SymPy) if c.is_alphabetic() => c.to_string(),
            _ if c.is_ascii_alphanumeric() => c.to_string(),
            ('ä', _) => "ae".to_owned(),
            ('ö', _) => "oe".to_owned(),
            ('ü', _) => "ue".to_owned(),
            ('ß', _) => "ss".to_owned(),
            _ if c.is_ascii() => "_".to_owned(),
            _ => format!("u{:x}", u32::from(c)),
        };
        let spelt: String = name.chars().map(spell).collect();
        match self.language {
            Language::SymPy if !crate::syntax::is_name(&spelt) => format!("_{spelt}"),
            Language::Text | Language::SymPy => spelt,
            _ => spelt.chars().take(MAX_LENGTH).collect(),
        }
    }
}
