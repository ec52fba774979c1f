//! A whole model file or URDF, read and assembled.
#![no_main]

use kreisel::Model;
use kreisel_fuzz::{check_finite, enter_scratch};
use toml::de::{DeTable, DeValue};

const FILES: [(&str, &[u8]); 5] = [
    ("arm.urdf", include_bytes!("../../examples/arm.urdf")),
    ("road.csv", include_bytes!("../../examples/road.csv")),
    ("suspension.toml", include_bytes!("../../examples/suspension.toml")),
    ("cantilever.SID_FEM", include_bytes!("../../crates/kreisel-formats/tests/data/cantilever.SID_FEM")),
    ("stiffness.mtx", include_bytes!("../../crates/kreisel/tests/files/stiffness.mtx")),
];

/// Any text could be the name of a file.
fn leaves_directory(value: &DeValue) -> bool {
    match value {
        DeValue::String(text) => text.starts_with(['/', '\\']) || text.contains(".."),
        DeValue::Array(list) => list.iter().any(|entry| leaves_directory(entry.get_ref())),
        DeValue::Table(table) => table.values().any(|entry| leaves_directory(entry.get_ref())),
        _ => false,
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    enter_scratch(&FILES);
    if DeTable::parse(text).is_ok_and(|table| leaves_directory(&DeValue::Table(table.into_inner()))) {
        return;
    }
    match Model::from_toml(text).and_then(|model| model.assemble()) {
        Ok(assembly) => check_finite(assembly.initial_state().iter().copied().chain([assembly.mass()])),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
