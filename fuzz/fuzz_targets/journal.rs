//! The file from which a sweep resumes.
#![no_main]

use kreisel::{Analysis, Control, Model, Results};
use kreisel_fuzz::enter_scratch;
use std::path::PathBuf;
use std::sync::LazyLock;

const OSCILLATOR: &str = "parameters.k = 1\nlinear = { mass = [[1]], stiffness = [['k']] }";
static MODEL: LazyLock<Model> = LazyLock::new(|| Model::from_toml(OSCILLATOR).unwrap());

/// Its name holds a fingerprint, which a first run shows.
static JOURNAL: LazyLock<PathBuf> = LazyLock::new(|| {
    sweep().unwrap();
    std::fs::read_dir(enter_scratch(&[])).unwrap().next().unwrap().unwrap().path()
});

fn sweep() -> kreisel::Result<Results> {
    let mut control = Control::default();
    control.store = Some(enter_scratch(&[]));
    MODEL.analyse_with(&Analysis::new("sweep").with("analysis", "modes").with("vary.k", "1:2:2"), &control)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(&*JOURNAL, bytes).unwrap();
    if let Ok(results) = sweep() {
        assert_eq!(results.to_json()["cases"].as_array().unwrap().len(), 2);
        _ = (results.to_string(), results.arrays());
    }
});
