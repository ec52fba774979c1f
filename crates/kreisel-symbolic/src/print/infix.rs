//! Terms on one line: for reading, for SymPy, and as code.

use super::{Identifiers, decimal, float};
use crate::algebra::{Class, Function, Rational, Symbol, Term, to_f64};
use crate::{Binary, Unary};
use num_traits::{One, Signed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// The syntax of the model file.
    Text,
    SymPy,
    C,
    Rust,
    Python,
    Octave,
}

/// In code, a table is called as `table_NAME(x, order)`, and a condition as `choose(condition, a, b)`.
pub struct Printer {
    language: Language,
    pub identifiers: Identifiers,
}

impl Printer {
    pub fn new(language: Language, names: impl IntoIterator<Item = String>) -> Self {
        Self { language, identifiers: Identifiers::new(language, names) }
    }

    fn is_code(&self) -> bool {
        !matches!(self.language, Language::Text | Language::SymPy)
    }

    /// In code, a prefix keeps every name clear of keywords and library functions.
    pub fn symbol(&mut self, symbol: &Symbol) -> String {
        let prefix = match symbol.class {
            _ if !self.is_code() => "",
            Class::Time | Class::Definition => "",
            Class::Parameter => "p_",
            Class::State | Class::Rate => "x_",
            Class::Unknown => "u_",
        };
        self.identifiers.of(&format!("{prefix}{}", symbol.full_name()))
    }

    pub fn print(&mut self, term: &Term) -> String {
        match term {
            Term::Symbol(symbol) => self.symbol(symbol),
            Term::Pi if self.language == Language::Rust => "std::f64::consts::PI".to_owned(),
            Term::Pi if self.is_code() => float(std::f64::consts::PI),
            Term::Pi => "pi".to_owned(),
            Term::Float(value) => float(*value),
            Term::Sum(terms) => {
                let mut text = self.print(&terms[0]);
                for term in &terms[1..] {
                    let printed = self.print(term);
                    text +=
                        &printed.strip_prefix('-').map_or_else(|| format!(" + {printed}"), |size| format!(" - {size}"));
                }
                text
            }
            Term::Product(coefficient, factors) => self.product(*coefficient, factors),
            Term::Call(function, arguments) => {
                let printed = arguments.iter().map(|argument| self.print(argument)).collect();
                self.call(function, arguments, printed)
            }
        }
    }

    fn operand(&mut self, term: &Term) -> String {
        let text = self.print(term);
        let is_whole = matches!(term, Term::Product(number, factors) if factors.is_empty() && number.is_integer() && number.is_positive());
        if matches!(term, Term::Sum(_) | Term::Product(..)) && !is_whole { format!("({text})") } else { text }
    }

    fn power(&mut self, base: &Term, power: u32) -> Vec<String> {
        if let (Term::Call(Function::Unary(Unary::Sqrt), square), 0) = (base, power % 2) {
            return self.power(&square[0], power / 2);
        }
        let text = self.operand(base);
        match self.language {
            _ if power == 1 => vec![text],
            Language::C | Language::Rust if matches!(base, Term::Symbol(_)) && power <= 4 => vec![text; power as usize],
            Language::C => vec![format!("pow({}, {power}.0)", self.print(base))],
            Language::Rust => vec![format!("f64::powi({}, {power})", self.print(base))],
            Language::SymPy | Language::Python => vec![format!("{text}**{power}")],
            Language::Text | Language::Octave => vec![format!("{text}^{power}")],
        }
    }

    fn product(&mut self, coefficient: Rational, factors: &[(Term, i32)]) -> String {
        let (size, mut sides) = (coefficient.abs(), [Vec::new(), Vec::new()]);
        let in_decimals = match self.language {
            Language::SymPy => None,
            Language::Text => decimal(size),
            _ => (!size.is_one()).then(|| float(to_f64(size))),
        };
        match in_decimals {
            Some(text) => sides[0].push(text),
            None => sides
                .iter_mut()
                .zip([size.numer(), size.denom()])
                .filter(|side| *side.1 != 1)
                .for_each(|(side, number)| side.push(number.to_string())),
        }
        for (factor, power) in factors {
            sides[usize::from(*power < 0)].extend(self.power(factor, power.unsigned_abs()));
        }
        if sides[0].is_empty() {
            sides[0].push(if self.is_code() { "1.0" } else { "1" }.to_owned());
        }
        let above = format!("{}{}", if coefficient.is_negative() { "-" } else { "" }, sides[0].join("*"));
        match sides[1].as_slice() {
            [] => above,
            [only] => format!("{above}/{only}"),
            below => format!("{above}/({})", below.join("*")),
        }
    }

    fn call(&mut self, function: &Function, arguments: &[Term], printed: Vec<String>) -> String {
        use Language::{C, Octave, Python, Rust, SymPy, Text};
        let list = printed.join(", ");
        let name = match (function, self.language) {
            (Function::Unary(Unary::Log), Rust) => "ln",
            (Function::Unary(Unary::Asin), Python) => "arcsin",
            (Function::Unary(Unary::Acos), Python) => "arccos",
            (Function::Unary(Unary::Atan), Python) => "arctan",
            (Function::Unary(function), _) => function.name(),
            (Function::Binary(Binary::Atan2), Python) => "arctan2",
            (Function::Binary(Binary::Atan2), _) => "atan2",
            (Function::Binary(Binary::Power), Text | SymPy) => {
                return format!(
                    "({}{}{})",
                    self.operand(&arguments[0]),
                    if self.language == Text { "^" } else { "**" },
                    self.operand(&arguments[1])
                );
            }
            (Function::Binary(Binary::Power), C) => "pow",
            (Function::Binary(Binary::Power), Rust) => "powf",
            (Function::Binary(Binary::Power), Python | Octave) => "power",
            (Function::Sign, C | Rust) => return format!("choose({list}, 1.0, choose(-({list}), -1.0, 0.0))"),
            (Function::Sign, _) => "sign",
            (Function::Abs | Function::Min | Function::Max, language) => {
                let names = match language {
                    SymPy => ["Abs", "Min", "Max"],
                    C => ["fabs", "fmin", "fmax"],
                    Python => ["abs", "minimum", "maximum"],
                    Text | Rust | Octave => ["abs", "min", "max"],
                };
                names[usize::from(*function == Function::Min) + 2 * usize::from(*function == Function::Max)]
            }
            (Function::Select, Text) => return format!("if({} > 0, {}, {})", printed[0], printed[1], printed[2]),
            (Function::Select, SymPy) => {
                return format!("Piecewise(({}, {} > 0), ({}, True))", printed[1], printed[0], printed[2]);
            }
            (Function::Select, _) => return format!("choose({list})"),
            (Function::Table(table, order), Text | SymPy) => {
                let suffix = ["_integral", "", "_d1", "_d2", "_d3"][(order + 1) as usize];
                return format!("{}({list})", self.identifiers.of(&format!("{}{suffix}", table.name)));
            }
            (Function::Table(table, order), _) => {
                return format!("{}({list}, {order})", self.identifiers.of(&format!("table_{}", table.name)));
            }
            (Function::Unspecified { name, orders, .. }, _) => {
                return self.unspecified(name, orders, arguments, &printed);
            }
        };
        format!(
            "{}{name}({list})",
            [(Rust, "f64::"), (Python, "np.")]
                .iter()
                .find(|entry| entry.0 == self.language)
                .map_or("", |entry| entry.1)
        )
    }

    fn unspecified(&mut self, name: &str, orders: &[u8], arguments: &[Term], printed: &[String]) -> String {
        let name = self.identifiers.of(name);
        let by = || (0..orders.len()).flat_map(|i| std::iter::repeat_n(i, orders[i].into()));
        if self.language != Language::SymPy {
            let marks: String = if orders.len() == 1 {
                by().map(|_| '\'').collect()
            } else {
                by().map(|i| format!("_d{}", i + 1)).collect()
            };
            return format!("{name}{marks}({})", printed.join(", "));
        }
        // SymPy differentiates by symbols only, so any other argument is put in afterwards.
        let is_plain = |i: usize| {
            orders[i] == 0
                || (matches!(&arguments[i], Term::Symbol(symbol) if symbol.class != Class::Definition)
                    && printed.iter().filter(|other| other.contains(&printed[i])).count() == 1)
        };
        let slots: Vec<String> =
            (0..orders.len()).map(|i| if is_plain(i) { printed[i].clone() } else { format!("_xi{i}") }).collect();
        let mut text = format!("{name}({})", slots.join(", "));
        if by().next().is_some() {
            text = format!("Derivative({text}, {})", by().map(|i| slots[i].as_str()).collect::<Vec<_>>().join(", "));
        }
        (0..orders.len())
            .filter(|&i| !is_plain(i))
            .fold(text, |text, i| format!("Subs({text}, {}, {})", slots[i], printed[i]))
    }
}
