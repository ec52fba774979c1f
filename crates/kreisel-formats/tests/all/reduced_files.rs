//! Kreisel's own file of a reduced body.

use kreisel_fem::generate::Mesher;
use kreisel_fem::reduce::{Basis, Interface, Recipe, Reduced, reduce};
use kreisel_fem::{Material, Part, Property, Section, Structure, Wanted};
use kreisel_formats::reduced::{read, write};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::Vec3;
use std::io::{Cursor, Read, Write};

/// A bent steel beam with stiffening, free or clamped.
pub fn lever(is_held: bool) -> Reduced {
    let (mut structure, section) = (Structure::default(), Section::rectangle(0.02, 0.03).unwrap());
    let material = Material { youngs_modulus: 2.1e11, poissons_ratio: 0.3, density: 7850.0 };
    let beam = |_, _| Property::Beam { section, material, y_axis: Vec3([0.1, 0.2, 1.0]), is_shear_rigid: false };
    let points = [[0.0, 0.0, 0.0], [0.3, 0.0, 0.0], [0.6, 0.1, 0.0], [0.7, 0.4, 0.1]].map(Vec3);
    Mesher::new(&mut structure, 1e-9).line(&points, "lever", beam).unwrap();
    structure.supports.extend((0..6).filter(|_| is_held).map(|direction| ((0, direction), 0.0)));
    let interface = |(name, node): (&str, usize)| Interface {
        name: name.into(),
        node,
        directions: [false, true, false, false, false, false],
        stiffness: [0.0; 6],
    };
    let recipe = Recipe {
        basis: Basis::Attachment,
        modes: Wanted::Count(3),
        interfaces: [("knee", 2), ("Öse ①", 3)].map(interface).to_vec(),
        groups: Vec::new(),
        has_inertia_shapes: false,
        has_stiffening: true,
    };
    let mut reduced = reduce(&Part::new(structure, 1 << 30).unwrap(), &recipe).unwrap();
    reduced.body.damping = reduced.body.stiffness.iter().map(|stiffness| 1e-5 * stiffness).collect();
    reduced
}

fn written(reduced: &Reduced) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    write(&mut file, "c0ffee", reduced).unwrap();
    file.into_inner()
}

fn is_same(bytes: &[u8], wanted: &Reduced) -> Result<bool, String> {
    let (digest, is) = read(bytes)?;
    Ok(digest == "c0ffee" && is.body == wanted.body && is.shapes == wanted.shapes && is.contents == wanted.contents)
}

#[test]
fn every_number_comes_back() {
    let mut bare = Reduced { shapes: None, ..lever(false) };
    bare.body.markers.clear();
    for reduced in [lever(false), lever(true), bare] {
        assert_eq!(is_same(&written(&reduced), &reduced), Ok(true));
    }
}

#[test]
fn an_independent_reader_finds_the_matrices_by_rows() {
    let reduced = lever(true);
    let mut archive = zip::ZipArchive::new(Cursor::new(written(&reduced))).unwrap();
    let array = npyz::NpyFile::new(archive.by_name("coriolis.npy").unwrap()).unwrap();
    let n = reduced.body.coordinate_count();
    assert_eq!(array.shape(), [3, n as u64, n as u64]);
    assert_eq!(array.into_vec::<f64>().unwrap()[..n], reduced.body.coriolis[0].as_ref().unwrap().row(0));
}

#[test]
fn a_cut_or_flipped_file_is_refused_or_reads_the_same() {
    let reduced = lever(false);
    let mut bytes = written(&reduced);
    assert!((0..bytes.len()).step_by(7).all(|end| read(&bytes[..end]).is_err()));
    let mut random = fastrand::Rng::with_seed(2);
    // Every byte of the directory at the end, and a sample of the others.
    for at in (0..bytes.len() - 1300).step_by(11).chain(bytes.len() - 1300..bytes.len()) {
        let bit = 1 << random.u8(..8);
        bytes[at] ^= bit;
        assert_ne!(is_same(&bytes, &reduced), Ok(false), "byte {at}");
        bytes[at] ^= bit;
    }
}

/// A sound archive in which one array is changed.
fn with_array(bytes: &[u8], name: &str, change: impl Fn(&mut Vec<u8>)) -> Vec<u8> {
    let (mut old, mut new) =
        (zip::ZipArchive::new(Cursor::new(bytes)).unwrap(), zip::ZipWriter::new(Cursor::new(Vec::new())));
    for index in 0..old.len() {
        let (mut file, mut data) = (old.by_index(index).unwrap(), Vec::new());
        let own = String::from_utf8(file.name_raw().to_vec()).unwrap();
        file.read_to_end(&mut data).unwrap();
        if own == format!("{name}.npy") {
            change(&mut data);
        }
        if !data.is_empty() {
            new.start_file(own, zip::write::SimpleFileOptions::default()).unwrap();
            new.write_all(&data).unwrap();
        }
    }
    new.finish().unwrap().into_inner()
}

fn assert_refused(bytes: &[u8], wanted: &str) {
    let message = read(bytes).err().expect(wanted);
    assert!(message.contains(wanted), "{wanted}: {message}");
}

#[test]
fn a_newer_foreign_or_oversized_file_is_named() {
    let bytes = written(&lever(false));
    assert_refused(b"mass = 1", "not an npz");
    // The first array's method, in its own header and in the directory, as `numpy.savez_compressed` sets it.
    let (mut deflated, directory) = (bytes.clone(), bytes.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap());
    (deflated[8], deflated[directory + 10]) = (8, 8);
    assert_refused(&deflated, "is compressed");
    assert_refused(&with_array(&bytes, "kreisel_reduced_body", |data| data[128] = 2), "format 2, from a newer");
    assert_refused(&with_array(&bytes, "kreisel_reduced_body", Vec::clear), "not a reduced body");
    assert_refused(&with_array(&bytes, "shapes", Vec::clear), "no array `shapes`");
    assert_refused(&with_array(&bytes, "quadratic_of", |data| data[128] = 200), "must rise");
    for (name, kind, shape, wanted) in [
        ("stiffness", "<f8", "9999999999999,", "size that it claims"),
        ("basis_frequencies", "<f8", "18446744073709551615,", "size that it claims"),
        ("damping", "<f8", "1,5", "has the shape [1, 5]"),
        ("damping", "<f4", "10,", "has the type"),
        ("marker_names", "<U0", "2,", "size that it claims"),
    ] {
        let header = format!("{:117}", format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape})}}"));
        assert_refused(&with_array(&bytes, name, |data| data[10..127].copy_from_slice(header.as_bytes())), wanted);
    }
}

#[test]
fn an_impossible_body_is_refused() {
    type Change = fn(&mut Reduced);
    let changes: [(Change, &str); 11] = [
        (|r| r.body.mass = f64::NAN, "`mass` holds NaN"),
        (|r| r.shapes.as_mut().unwrap()[(1, 1)] = f64::INFINITY, "`shapes` holds inf"),
        (|r| r.body.mass = -1.0, "mass is not above zero"),
        (|r| r.body.moment[0] *= 9.0, "no real body"),
        (|r| r.body.moment_change[1].linear[0] = 9.0, "more mass"),
        (|r| r.body.stiffness.reverse(), "order of their stiffness"),
        (|r| r.body.stiffness = vec![1.0; 601], "601 coordinates"),
        (|r| r.body.damping[0] = -1.0, "damping is negative"),
        (|r| r.body.coriolis[0] = Some(Matrix::identity(r.body.stiffness.len())), "not skew"),
        (|r| r.body.tensor_change[0].quadratic = r.body.coriolis[0].clone(), "not symmetric"),
        (|r| r.body.markers[1].name = "knee".into(), "two markers"),
    ];
    for (change, wanted) in changes {
        let mut reduced = lever(false);
        change(&mut reduced);
        assert_refused(&written(&reduced), wanted);
    }
}
