//! CSV, as in tables, track irregularities and the cases of a sweep.
#![no_main]

use kreisel_formats::columns::Columns;
use kreisel_fuzz::{check_finite, check_flaw};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let is_unit = |cell: &str| ["s", "m", "mm"].contains(&cell);
    for outcome in [Columns::parse(text, is_unit), Columns::parse_any(text, is_unit)] {
        let numbers = outcome.and_then(|columns| {
            assert!([0, columns.width()].contains(&columns.headings.len()));
            (0..columns.width()).try_for_each(|column| columns.numbers(column).map(check_finite))
        });
        numbers.unwrap_or_else(|flaw| check_flaw(&flaw, text));
    }
});
