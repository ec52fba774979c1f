//! Decks of Abaqus and CalculiX, as far as the numbering of their freedoms.
#![no_main]

use kreisel_formats::deck;
use kreisel_fuzz::{check_finite, check_located, check_structure};
use std::path::Path;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A form feed parts the deck from the text of every file that it includes.
    let (main, included) = text.split_once('\x0c').unwrap_or((text, "1, 0, 0, 0"));
    let (path, open) = (Path::new("job.inp"), &mut |_: &Path| Ok(included.to_owned()));
    deck::read_nodes(path, main, open).map_or_else(|error| check_located(&error), |nodes| check_structure(&nodes));
    match deck::read(path, main, open) {
        Err(error) => check_located(&error),
        Ok(deck) => {
            deck.notes.iter().for_each(check_located);
            check_structure(&deck.structure);
            for step in &deck.steps {
                check_finite(step.supports.iter().chain(&step.loads.forces).map(|entry| entry.1));
                check_finite(step.loads.field.uniform.0);
            }
            _ = kreisel_fem::Part::new(deck.structure, 1 << 28);
        }
    }
});
