//! What every reader promises, whatever it is given: finite numbers, or a message with a place and a remedy.

use kreisel_fem::Structure;
use kreisel_formats::{Flaw, Located};
use std::path::Path;
use std::sync::OnceLock;
use tempfile::TempDir;

pub fn check_flaw(flaw: &Flaw, text: &str) {
    assert!(!flaw.message.is_empty() && !flaw.remedy.is_empty(), "{flaw:?}");
    assert!(flaw.span.start <= flaw.span.end && flaw.span.end <= text.len(), "{flaw:?} lies outside the text");
}

pub fn check_located(located: &Located) {
    check_flaw(&located.flaw, &located.text);
}

pub fn check_finite(numbers: impl IntoIterator<Item = f64>) {
    numbers.into_iter().for_each(|number| assert!(number.is_finite(), "{number} was accepted"));
}

pub fn check_structure(structure: &Structure) {
    check_finite(structure.points.iter().flat_map(|point| point.0));
    let of_elements = structure.elements.iter().flat_map(|element| &element.nodes);
    assert!(of_elements.chain(structure.node_sets.values().flatten()).all(|&node| node < structure.points.len()));
}

/// Makes a temporary directory with these files the working directory, once.
pub fn enter_scratch(files: &[(&str, &[u8])]) -> &'static Path {
    static DIRECTORY: OnceLock<TempDir> = OnceLock::new();
    let make = || {
        let directory = tempfile::tempdir().unwrap();
        std::env::set_current_dir(&directory).unwrap();
        files.iter().for_each(|(name, bytes)| std::fs::write(name, bytes).unwrap());
        directory
    };
    DIRECTORY.get_or_init(make).path()
}
