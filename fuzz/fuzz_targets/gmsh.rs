//! Gmsh's meshes, of parts and of cross-sections.
#![no_main]

use kreisel_fem::Material;
use kreisel_formats::{gmsh, text};
use kreisel_fuzz::{check_finite, check_flaw, check_structure};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let steel = &mut |_: &[String]| Some(Material { youngs_modulus: 2.1e11, poissons_ratio: 0.3, density: 7850.0 });
    match gmsh::read(bytes, steel) {
        Ok((structure, _)) => check_structure(&structure),
        Err(flaw) => check_flaw(&flaw, &text::decode(bytes).unwrap_or_default()),
    }
    if let Ok((gmsh::Revolvable::Section { points, elements }, _)) = gmsh::read_revolvable(bytes, steel) {
        assert!(elements.iter().flat_map(|element| &element.0).all(|&node| node < points.len()));
        check_finite(points.into_flattened());
    }
});
