//! Encodings, line ends and numbers.
#![no_main]

use kreisel_formats::text;
use kreisel_fuzz::check_finite;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(source) = text::decode(bytes) else { return };
    assert!(!source.contains(['\r', '\0']));
    for (line, span) in text::lines(&source) {
        assert_eq!(source[span].trim(), line);
        check_finite(text::fortran_number(line));
    }
});
