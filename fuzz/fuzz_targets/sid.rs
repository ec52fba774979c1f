//! Standard Input Data.
#![no_main]

use kreisel_fuzz::{check_finite, check_flaw};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match kreisel_formats::sid::read(text) {
        Err(flaw) => check_flaw(&flaw, text),
        Ok((body, warnings)) => {
            warnings.iter().for_each(|flaw| check_flaw(flaw, text));
            check_finite(body.polynomials().flat_map(|each| &each.linear).chain(&body.stiffness).copied());
        }
    }
});
