//! The syntax of formulas, such as `m*l^2/12` or `if(t < 1, sin(pi*t), 0)`.

use std::ops::Range;

/// Brackets, signs and powers may nest this deep.
pub const MAX_DEPTH: usize = 100;

/// A parsed formula, with its byte range in the text.
#[derive(Clone, Debug, PartialEq)]
pub struct Syntax {
    pub form: Form,
    pub span: Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Number(f64),
    Name(String),
    Call(String, Vec<Syntax>),
    Neg(Box<Syntax>),
    /// Operators of one rank, applied from left to right. Kept flat, so that long sums do not nest.
    Chain(Box<Syntax>, Vec<(Operator, Syntax)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Sub,
    Mul,
    Div,
    Power,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub message: String,
    pub span: Range<usize>,
}

/// From the loosest to the tightest binding.
const RANKS: [&[(&str, Operator)]; 5] = [
    &[("or", Operator::Or)],
    &[("and", Operator::And)],
    &[("<=", Operator::LessOrEqual), (">=", Operator::GreaterOrEqual), ("<", Operator::Less), (">", Operator::Greater)],
    &[("+", Operator::Add), ("-", Operator::Sub), ("−", Operator::Sub)],
    &[("*", Operator::Mul), ("/", Operator::Div)],
];
const COMPARISONS: usize = 2;

pub fn parse(text: &str) -> Result<Syntax, SyntaxError> {
    let mut parser = Parser { text, at: 0, depth: 0 };
    let syntax = parser.chain(0)?;
    match parser.peek() {
        None => Ok(syntax),
        Some(',') => Err(parser.error("unexpected `,`; the decimal sign is a point")),
        Some(next) if next == '(' || continues_name(next) => {
            Err(parser.error("an operator such as `*` is missing here"))
        }
        Some(next) => Err(parser.unexpected(next)),
    }
}

/// Whether a formula can refer to this name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(continues_name)
}

fn continues_name(c: char) -> bool {
    (c.is_alphanumeric() && !matches!(c, '²' | '³')) || c == '_'
}

/// The length of the unsigned decimal number that `text` starts with. Its exponent may be written
/// the Fortran way, with `d`.
pub fn number_length(text: &str) -> usize {
    let mantissa = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E', 'd', 'D']).filter(|_| mantissa > 0) else {
        return mantissa;
    };
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match digits.bytes().take_while(u8::is_ascii_digit).count() {
        0 => mantissa,
        count => text.len() - digits.len() + count,
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.at = self.text.len() - self.text[self.at..].trim_start().len();
        self.text[self.at..].chars().next()
    }

    fn take(&mut self, token: &str) -> bool {
        self.peek();
        let Some(rest) = self.text[self.at..].strip_prefix(token) else { return false };
        let is_longer_name = token.starts_with(continues_name) && rest.starts_with(continues_name);
        if !is_longer_name {
            self.at += token.len();
        }
        !is_longer_name
    }

    fn error(&mut self, message: &str) -> SyntaxError {
        let length = self.peek().map_or(0, char::len_utf8);
        SyntaxError { message: message.to_owned(), span: self.at..self.at + length }
    }

    fn chain(&mut self, rank: usize) -> Result<Syntax, SyntaxError> {
        let Some(operators) = RANKS.get(rank) else { return self.signed() };
        let (first, mut rest) = (self.chain(rank + 1)?, Vec::new());
        while let Some(&(_, operator)) = operators.iter().find(|(token, _)| self.take(token)) {
            if rank == COMPARISONS && !rest.is_empty() {
                return Err(self.error("comparisons do not chain; write `a < x and x < b`"));
            }
            rest.push((operator, self.chain(rank + 1)?));
        }
        Ok(join(first, rest))
    }

    fn signed(&mut self) -> Result<Syntax, SyntaxError> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(&format!("the formula nests deeper than {MAX_DEPTH} levels")));
        }
        self.depth += 1;
        self.peek();
        let start = self.at;
        let syntax = if self.take("-") || self.take("−") {
            let inner = self.signed()?;
            Syntax { span: start..inner.span.end, form: Form::Neg(Box::new(inner)) }
        } else if self.take("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            let has_exponent = self.take("^") || self.take("**");
            let rest = if has_exponent { vec![(Operator::Power, self.signed()?)] } else { Vec::new() };
            join(base, rest)
        };
        self.depth -= 1;
        Ok(syntax)
    }

    fn atom(&mut self) -> Result<Syntax, SyntaxError> {
        let (start, rest) = (self.at, &self.text[self.at..]);
        let form = if self.take("(") {
            let inner = self.chain(0)?;
            self.close()?;
            inner.form
        } else if let length @ 1.. = number_length(rest) {
            let value = rest[..length].replace(['d', 'D'], "e").parse::<f64>().ok().filter(|x| x.is_finite());
            let value = value.ok_or_else(|| self.error(&format!("`{}` is not a finite number", &rest[..length])))?;
            self.at += length;
            Form::Number(value)
        } else {
            let name = &rest[..rest.find(|c| !continues_name(c)).unwrap_or(rest.len())];
            if !is_name(name) {
                return Err(match self.peek() {
                    Some(next) if !next.is_ascii() => self.unexpected(next),
                    _ => self.error("a number, a name or `(` is missing here"),
                });
            }
            self.at += name.len();
            if !self.take("(") {
                return Ok(Syntax { form: Form::Name(name.to_owned()), span: start..start + name.len() });
            }
            let mut arguments = vec![self.chain(0)?];
            while self.take(",") {
                arguments.push(self.chain(0)?);
            }
            self.close()?;
            Form::Call(name.to_owned(), arguments)
        };
        Ok(Syntax { form, span: start..self.at })
    }

    fn close(&mut self) -> Result<(), SyntaxError> {
        match self.peek() {
            _ if self.take(")") => Ok(()),
            Some(next) if !next.is_ascii() => Err(self.unexpected(next)),
            _ => Err(self.error("`)` is missing here")),
        }
    }

    /// Word processors put in signs that look like operators.
    fn unexpected(&mut self, next: char) -> SyntaxError {
        self.error(&match next {
            '–' | '—' | '‐' | '‑' => format!("unexpected `{next}`, which is a dash; write `-`"),
            '×' | '·' | '⋅' => format!("unexpected `{next}`; write `*`"),
            '²' | '³' => format!("unexpected `{next}`; write a power with `^`"),
            _ => format!("unexpected `{next}`"),
        })
    }
}

fn join(first: Syntax, rest: Vec<(Operator, Syntax)>) -> Syntax {
    match rest.last() {
        None => first,
        Some((_, last)) => Syntax { span: first.span.start..last.span.end, form: Form::Chain(Box::new(first), rest) },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bracketed(syntax: &Syntax) -> String {
        match &syntax.form {
            Form::Number(value) => value.to_string(),
            Form::Name(name) => name.clone(),
            Form::Call(name, arguments) => {
                format!("{name}[{}]", arguments.iter().map(bracketed).collect::<Vec<_>>().join(";"))
            }
            Form::Neg(inner) => format!("(-{})", bracketed(inner)),
            Form::Chain(first, rest) => rest.iter().fold(bracketed(first), |left, (operator, right)| {
                format!("({left} {operator:?} {})", bracketed(right))
            }),
        }
    }

    #[test]
    fn operators_bind_as_in_mathematics() {
        for (text, expected) in [
            ("-a^2", "(-(a Power 2))"),
            ("a^b**-c", "(a Power (b Power (-c)))"),
            ("a/b*c - d - 1.5D+1", "((((a Div b) Mul c) Sub d) Sub 15)"),
            ("f(länge, .5) <= 1 and order", "((f[länge;0.5] LessOrEqual 1) And order)"),
        ] {
            assert_eq!(bracketed(&parse(text).unwrap()), expected);
        }
    }

    #[test]
    fn faults_are_located() {
        for (text, at) in
            [("2 x", 2), ("(a + b", 6), ("a * ", 4), ("1,5", 1), ("1e999", 0), ("0 < x < 1", 8), ("l²", 1)]
        {
            assert_eq!(parse(text).unwrap_err().span.start, at, "{text}");
        }
        assert!(["a – b", "f(a – b)", "–b"].iter().all(|text| parse(text).unwrap_err().message.contains("a dash")));
        assert!(parse(&"(".repeat(100_000)).unwrap_err().message.contains("nests"));
    }
}
