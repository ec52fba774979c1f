//! The syntax of formulas.
#![no_main]

use kreisel_symbolic::syntax::{self, Form, Syntax};

fn check(syntax: &Syntax, text: &str) {
    assert!(text.get(syntax.span.clone()).is_some());
    match &syntax.form {
        Form::Number(number) => assert!(number.is_finite()),
        Form::Name(name) => assert!(syntax::is_name(name)),
        Form::Call(_, arguments) => arguments.iter().for_each(|argument| check(argument, text)),
        Form::Neg(inner) => check(inner, text),
        Form::Chain(first, rest) => {
            check(first, text);
            rest.iter().for_each(|(_, operand)| check(operand, text));
        }
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    match syntax::parse(text) {
        Ok(syntax) => check(&syntax, text),
        Err(error) => assert!(text.get(error.span).is_some()),
    }
});
