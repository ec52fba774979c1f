//! Terms as LaTeX, which needs amsmath only.

use super::{decimal, float};
use crate::algebra::{Class, Function, Rational, Term};
use crate::{Binary, Unary};
use num_traits::Signed;

/// In the order of their code points, from α and from Α on. Capitals that look Latin have no command.
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "", "pi", "rho", "varsigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];
const CAPITALS: [&str; 11] =
    ["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"];

/// Any text, so that it stays text.
pub fn latex_text(text: &str) -> String {
    let escape = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' | '^' | '~' | '<' | '>' | '|' | '"' => format!("\\texttt{{\\char{}}}", u32::from(c)),
        ' '..='}' => c.to_string(),
        'À'..='ÿ' if c.is_alphabetic() && !"ÐðÞþ".contains(c) => c.to_string(),
        _ => format!("[U+{:X}]", u32::from(c)),
    };
    text.chars().map(escape).collect()
}

fn word(word: &str, upright: bool) -> String {
    let mut letters = word.chars();
    let spelt = match (letters.next(), letters.next()) {
        (Some(c @ 'α'..='ω'), None) => GREEK[c as usize - 'α' as usize],
        (Some(c @ 'Α'..='Ω'), None) => {
            CAPITALS.into_iter().find(|name| name.eq_ignore_ascii_case(GREEK[c as usize - 'Α' as usize])).unwrap_or("")
        }
        (Some('µ'), None) => "mu",
        _ => word,
    };
    match spelt {
        "phi" | "epsilon" => format!("\\var{spelt}"),
        _ if !spelt.is_empty() && (GREEK.contains(&spelt) || CAPITALS.contains(&spelt)) => format!("\\{spelt}"),
        _ if word.chars().all(|c| c.is_ascii_digit())
            || (word.len() == 1 && word.chars().all(|c| c.is_ascii_alphabetic())) =>
        {
            word.to_owned()
        }
        _ if word.chars().all(|c| c.is_ascii_alphanumeric()) => {
            format!("\\math{}{{{word}}}", if upright { "rm" } else { "it" })
        }
        _ => {
            let plain: String = word
                .chars()
                .map(|c| if c.is_alphanumeric() || matches!(c, '-' | '.' | '/') { c } else { '?' })
                .collect();
            format!("\\text{{{}}}", latex_text(&plain))
        }
    }
}

/// Greek letters by their names; trailing digits, and whatever follows `_`, as a subscript.
pub fn latex_name(name: &str, dots: u8) -> String {
    let mut parts: Vec<&str> = name.split('_').filter(|part| !part.is_empty()).collect();
    let first = if parts.is_empty() { "?" } else { parts.remove(0) };
    let (stem, digits) = first.split_at(first.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (stem, digits) = if stem.is_empty() { (first, "") } else { (stem, digits) };
    let subscripts: Vec<String> =
        [digits].into_iter().chain(parts).filter(|part| !part.is_empty()).map(|part| word(part, true)).collect();
    let base = match (word(stem, false), dots) {
        (base, 0) => base,
        (base, 1 | 2) => format!("\\{}ot{{{base}}}", "d".repeat(dots.into())),
        (base, _) => format!("{{{base}^{{({dots})}}}}"),
    };
    if subscripts.is_empty() { base } else { format!("{base}_{{{}}}", subscripts.join(",")) }
}

fn bracketed(text: &str) -> String {
    if text.contains("\\frac") || text.contains("cases") {
        format!("\\left({text}\\right)")
    } else {
        format!("({text})")
    }
}

fn scientific(number: &str) -> String {
    number
        .split_once('e')
        .map_or_else(|| number.to_owned(), |(mantissa, exponent)| format!("{mantissa} \\cdot 10^{{{exponent}}}"))
}

pub fn latex(term: &Term) -> String {
    match term {
        Term::Symbol(symbol) => latex_name(&symbol.name, symbol.dots),
        Term::Pi => "\\pi".to_owned(),
        Term::Float(value) => scientific(&float(*value)),
        Term::Sum(terms) => terms[1..].iter().map(latex).fold(latex(&terms[0]), |sum, term| {
            term.strip_prefix('-').map_or_else(|| format!("{sum} + {term}"), |size| format!("{sum} - {size}"))
        }),
        Term::Product(coefficient, factors) => product(*coefficient, factors),
        Term::Call(function, arguments) => call(function, arguments, ""),
    }
}

fn power(base: &Term, exponent: u32) -> String {
    let raised = if exponent == 1 { String::new() } else { format!("^{{{exponent}}}") };
    match base {
        Term::Call(Function::Unary(Unary::Sqrt), square) if exponent.is_multiple_of(2) => {
            power(&square[0], exponent / 2)
        }
        Term::Call(function @ Function::Unary(Unary::Sin | Unary::Cos | Unary::Tan), arguments) => {
            call(function, arguments, &raised)
        }
        Term::Symbol(_) | Term::Pi => latex(base) + &raised,
        Term::Call(..) | Term::Float(_) if exponent == 1 => latex(base),
        Term::Call(Function::Unspecified { orders, .. }, _) if orders.len() == 1 => {
            format!("{{{}}}{raised}", latex(base))
        }
        _ => bracketed(&latex(base)) + &raised,
    }
}

fn product(coefficient: Rational, factors: &[(Term, i32)]) -> String {
    let side = |is_above: bool| {
        factors
            .iter()
            .filter(move |factor| (factor.1 > 0) == is_above)
            .map(|(factor, exponent)| power(factor, exponent.unsigned_abs()))
    };
    let (size, in_decimals) = (coefficient.abs(), decimal(coefficient.abs()));
    let whole = |number: &i128| (*number != 1 && in_decimals.is_none()).then(|| number.to_string());
    let join = |factors: Vec<String>| {
        let dotted = factors.into_iter().reduce(|a, b| {
            format!("{a}{}{b}", if b.starts_with(|c: char| c.is_ascii_digit()) { " \\cdot " } else { " \\, " })
        });
        dotted.unwrap_or_else(|| "1".to_owned())
    };
    let above: Vec<String> =
        in_decimals.as_deref().map(scientific).into_iter().chain(whole(size.numer())).chain(side(true)).collect();
    let text = match (whole(size.denom()), side(false).next()) {
        (None, None) => join(above),
        (Some(denominator), None) => {
            join([format!("\\frac{{{}}}{{{denominator}}}", size.numer())].into_iter().chain(side(true)).collect())
        }
        (denominator, Some(_)) => {
            format!("\\frac{{{}}}{{{}}}", join(above), join(denominator.into_iter().chain(side(false)).collect()))
        }
    };
    if coefficient.is_negative() { format!("-{text}") } else { text }
}

/// `raised` is a power to write after the function's name.
fn call(function: &Function, arguments: &[Term], raised: &str) -> String {
    let printed: Vec<String> = arguments.iter().map(latex).collect();
    let list = bracketed(&printed.join(", "));
    match function {
        Function::Unary(Unary::Sqrt) => format!("\\sqrt{{{}}}", printed[0]),
        Function::Unary(function @ (Unary::Sin | Unary::Cos | Unary::Tan))
            if matches!(arguments[0], Term::Symbol(_)) =>
        {
            format!("\\{}{raised} {}", function.name(), printed[0])
        }
        Function::Unary(function @ (Unary::Asin | Unary::Acos | Unary::Atan)) => {
            format!("\\arc{}{list}", &function.name()[1..])
        }
        Function::Unary(Unary::Log) => format!("\\ln{list}"),
        Function::Unary(function) => format!("\\{}{raised}{list}", function.name()),
        Function::Binary(Binary::Power) => format!("{{{}}}^{{{}}}", power(&arguments[0], 1), printed[1]),
        Function::Binary(Binary::Atan2) => format!("\\operatorname{{atan2}}{list}"),
        Function::Abs => format!("\\left|{}\\right|", printed[0]),
        Function::Sign => format!("\\operatorname{{sgn}}{list}"),
        Function::Min => format!("\\min{list}"),
        Function::Max => format!("\\max{list}"),
        Function::Select => format!(
            "\\begin{{cases}} {} & {} > 0 \\\\ {} & \\text{{otherwise}} \\end{{cases}}",
            printed[1], printed[0], printed[2]
        ),
        Function::Table(table, ..0) => format!("\\left(\\int {}\\right){list}", latex_name(&table.name, 0)),
        Function::Table(table, order) => {
            format!("{{{}}}{}{list}", latex_name(&table.name, 0), "'".repeat(*order as usize))
        }
        Function::Unspecified { name, orders, .. } => match arguments {
            [Term::Symbol(time)] if time.class == Class::Time => latex_name(name, orders[0]) + &list,
            _ => {
                let partials: String =
                    (0..orders.len()).map(|i| format!("\\partial_{{{}}} ", i + 1).repeat(orders[i].into())).collect();
                format!("{partials}{}{list}", latex_name(name, 0))
            }
        },
    }
}
