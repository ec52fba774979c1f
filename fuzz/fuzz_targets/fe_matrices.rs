//! Other programs' matrices: as a stiffness, as a file with both matrices, and as their node map.
#![no_main]

use kreisel_fem::Structure;
use kreisel_formats::fe_matrices::{self, File};
use kreisel_fuzz::{check_finite, check_located};
use kreisel_symbolic::Vec3;
use std::path::Path;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut nodes = Structure::default();
    for name in ["7", "8"] {
        nodes.add_node(name.to_owned(), Vec3([0.0; 3]));
    }
    let file = |name: &'static str, bytes| File { path: Path::new(name), bytes };
    let (own, map) = (file("own", bytes), file("map", b"7 1\n7 2\n8 1\n8 6"));
    let [stiffness, mass] = ["stiffness", "mass"].map(|name| file(name, b"1 1 1\n2 2 2\n3 3 3\n4 4 4"));
    let labelled = file("labelled", b"7,1,7,1,2");
    for (stiffness, mass, map) in
        [(own, mass, Some(map)), (own, own, Some(map)), (own, labelled, None), (stiffness, mass, Some(own))]
    {
        match fe_matrices::read(stiffness, mass, map, &nodes) {
            Ok(given) => check_finite(given.stiffness.entries().chain(given.mass.entries()).map(|entry| entry.2)),
            Err(error) => check_located(&error),
        }
    }
});
