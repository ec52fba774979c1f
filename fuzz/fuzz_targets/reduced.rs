//! Kreisel's file of a reduced body. Checksums would stop nearly any mutation, so the input lists edits of a sound
//! file: each changes an array before it is packed, or the archive afterwards.
#![no_main]

use kreisel_fem::reduce::{Contents, Reduced};
use kreisel_formats::{reduced, sid};
use kreisel_fuzz::check_finite;
use std::io::{Cursor, Read, Write};
use std::sync::LazyLock;

static ARRAYS: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| {
    let body = sid::read(include_str!("../../crates/kreisel-formats/tests/data/cantilever.SID_FEM")).unwrap().0;
    let contents = Contents { rigid: 0, modes: vec![1.0], static_shapes: 0, dependent: 0 };
    let mut file = Cursor::new(Vec::new());
    reduced::write(&mut file, "digest", &Reduced { body, shapes: None, contents }).unwrap();
    let mut archive = zip::ZipArchive::new(file).unwrap();
    let names: Vec<String> = archive.file_names().map(|name| name.unwrap().to_string()).collect();
    let unpack = |name: String| {
        let mut bytes = Vec::new();
        archive.by_name(&name).unwrap().read_to_end(&mut bytes).unwrap();
        (name, bytes)
    };
    names.into_iter().map(unpack).collect()
});

/// After the array's number, an edit has its place, how many bytes it removes, and what it inserts.
fn apply(edit: &[u8], bytes: &mut Vec<u8>) {
    if let &[_, low, high, removed, ref inserted @ ..] = edit {
        let start = usize::from(u16::from_le_bytes([low, high])) % (bytes.len() + 1);
        let count = if removed < 128 { inserted.len() } else { usize::from(removed - 128) };
        bytes.splice(start..bytes.len().min(start + count), inserted.iter().copied());
    }
}

libfuzzer_sys::fuzz_target!(|edits: &[u8]| {
    let edited = |array: usize, mut bytes: Vec<u8>| {
        let is_own = |edit: &&[u8]| edit.first().is_some_and(|&own| usize::from(own) % (ARRAYS.len() + 1) == array);
        edits.split(|&byte| byte == b'\n').filter(is_own).for_each(|edit| apply(edit, &mut bytes));
        bytes
    };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (array, (name, bytes)) in ARRAYS.iter().enumerate() {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&edited(array, bytes.clone())).unwrap();
    }
    if let Ok((_, Reduced { body, .. })) = reduced::read(&edited(ARRAYS.len(), archive.finish().unwrap().into_inner()))
    {
        assert_eq!(body.damping.len(), body.coordinate_count());
        check_finite(body.polynomials().flat_map(|each| &each.linear).chain(&body.stiffness).copied());
    }
});
