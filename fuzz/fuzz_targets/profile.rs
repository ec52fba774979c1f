//! Profiles of wheels and rails in each format, and their mending.
#![no_main]

use kreisel_formats::profiles;
use kreisel_fuzz::{check_finite, check_flaw};
use kreisel_rail::{Drawn, Role};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Splines take far longer than reading, so each text is tried in one role only.
    let (role, smoothing) = ([Role::Wheel, Role::Rail][text.len() % 2], [0.0, 5e-5][text.len() / 2 % 2]);
    for extension in ["prw", "ban", "csv"] {
        match profiles::parse(text, extension, &|unit| (unit == "mm").then_some(1e-3)) {
            Err(flaw) => check_flaw(&flaw, text),
            Ok(read) => {
                check_finite(read.points.iter().flatten().copied().chain(read.unit));
                let drawn = Drawn {
                    points: read.points,
                    unit: read.unit,
                    is_mirrored: None,
                    has_known_side: false,
                    smoothing,
                    inclination: 0.0,
                };
                if let Ok((profile, _)) = drawn.profile(role) {
                    check_finite(profile.samples().into_flattened());
                }
            }
        }
    }
});
