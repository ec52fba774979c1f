//! Matrix Market, CSV and npy.
#![no_main]

use kreisel_formats::matrices::{self, Entries};
use kreisel_formats::text;
use kreisel_fuzz::check_flaw;

fn check(Entries { rows, columns, values }: Entries) {
    assert!(values.iter().all(|&(i, j, value)| i < rows && j < columns && value.is_finite()));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if matrices::is_npy(bytes) {
        _ = matrices::from_npy(bytes).map(check);
    } else if let Some(source) = text::decode(bytes) {
        matrices::from_text(&source).map_or_else(|flaw| check_flaw(&flaw, &source), check);
    }
});
