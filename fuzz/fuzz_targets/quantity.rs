//! Quantities and units.
#![no_main]

// The module is private to its crate.
#[allow(dead_code)]
#[path = "../../crates/kreisel/src/file/units.rs"]
mod units;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let written = units::split_quantity(text).map_or(text, |(_, unit)| unit);
    if let Ok(unit) = units::Unit::parse(written) {
        assert!(unit.factor.is_normal(), "`{written}` is {} {}", unit.factor, unit.dimension);
        _ = unit.dimension.to_string();
    }
});
