//! Stiffness and mass from other programs. pyyeti wrote the OP4 files; see `data/make.py`.

use crate::calculix::{self, Results, bar};
use kreisel_fem::{Given, Structure};
use kreisel_formats::fe_matrices::{self, File};
use kreisel_formats::{Located, deck};
use kreisel_numerics::sparse::Symmetric;
use std::path::Path;
use std::sync::Arc;

const STIFFNESS: [[f64; 4]; 4] =
    [[4.0, -1.0, 0.0, -0.5], [-1.0, 3.0, 0.0, 0.0], [0.0, 0.0, 2.0, 0.0], [-0.5, 0.0, 0.0, 5.0]];
const MAP: &str = "7 1\n7 2\n8 1\n8 6\n";
const TRIANGLE: &str = "1 1 4\n2 1 -1\n2 2 3\n3 3 2\n4 1 -0.5\n4 4 5\n";
const MASS: &str = "1 1 1\n2 2 2\n3 3 3\n";
const OP4: [&[u8]; 6] = [
    include_bytes!("../data/dense.op4"),
    include_bytes!("../data/bigmat.op4"),
    include_bytes!("../data/nonbigmat.op4"),
    include_bytes!("../data/dense-binary.op4"),
    include_bytes!("../data/bigmat-binary.op4"),
    include_bytes!("../data/nonbigmat-binary.op4"),
];

fn file<'a>(name: &'a str, bytes: &'a (impl AsRef<[u8]> + ?Sized)) -> File<'a> {
    File { path: Path::new(name), bytes: bytes.as_ref() }
}

fn nodes(text: &str) -> Structure {
    deck::read_nodes(Path::new("nodes.inp"), text, &mut |_| unreachable!()).unwrap()
}

fn read(stiffness: File, mass: File, map: Option<&str>) -> Result<Given, Box<Located>> {
    fe_matrices::read(stiffness, mass, map.map(|map| file("map", map)), &nodes("*NODE\n8, 1\n7, 2"))
}

fn assert_is_the_example(given: Given) {
    let dense = |matrix: &Symmetric| {
        let mut rows = [[0.0; 4]; 4];
        matrix.entries().for_each(|(i, j, value)| (rows[i][j], rows[j][i]) = (value, value));
        rows
    };
    assert_eq!(given.freedoms, [(1, 0), (1, 1), (0, 0), (0, 5)]);
    assert_eq!((dense(&given.stiffness), given.mass.diagonal()), (STIFFNESS, vec![1.0, 2.0, 3.0, 0.0]));
}

#[test]
fn every_format_gives_the_same_matrices() {
    for bytes in OP4 {
        assert_is_the_example(read(file("a", bytes), file("a", bytes), Some(MAP)).unwrap());
    }
    let labelled = "** Assembled\n*MATRIX INPUT, NAME=K\n7,1, 7,1, 4.0D+00\n7,2, 7,1, -1\n7,2, 7,2, 3\n8,1, 8,1, 2\n\
        8,6, 7,1, -0.5\n8,6, 8,6, 5\n";
    assert_is_the_example(read(file("k", labelled), file("m", "8,1,8,1,3\n7,1,7,1,1\n7,2,7,2,2"), None).unwrap());
    for stiffness in [
        TRIANGLE,
        labelled,
        &labelled.replace("7,", "7.0e0,"),
        &format!("row column value\n{}", TRIANGLE.replace("4 ", "4.000000e+00 ")),
        &format!("{TRIANGLE}1 2 -1\n1 4 -0.5"),
        &format!("%%MatrixMarket matrix coordinate real symmetric\n4 4 6\n{TRIANGLE}"),
    ] {
        for map in [
            MAP,
            "7.1\n7.2\n8.1\n8.6",
            "row,DOF,node\n1,1,7\n2,2,7\n3,1,8\n4,6,8",
            "# node and direction\n7.0e0 1.0\n7 2\n8 1\n8 6",
            "Map of rows\nnode;direction\n7;x\n7;y\n;\n8;1\n8;RZ",
            "7,1\r7,2\r8,1\r8,6",
        ] {
            assert_is_the_example(read(file("k", stiffness), file("m", MASS), Some(map)).unwrap());
        }
    }
}

#[test]
fn bad_matrices_are_refused_by_name() {
    for (stiffness, map, message) in [
        ("l 2 -1\n1 1 4\n4 4 5", Some(MAP), "expected a row and a column"),
        ("1 1 4\n#REF! 1 -1\n4 4 5", Some(MAP), "expected a row and a column"),
        ("1 1 4,5\n4 4 5", Some(MAP), "has 4 numbers"),
        (TRIANGLE, None, "the stiffness matrix has no node map"),
        (TRIANGLE, Some("7 1\n7 2\n8 1"), "is 4 × 4, but the node map has 3 rows"),
        (MASS, Some(MAP), "is 3 × 3, but the node map has 4 rows"),
        (TRIANGLE, Some("7 1\n7 2\n9 1\n8 6"), "no node 9"),
        (TRIANGLE, Some("7 1\n7 2\n7 1\n8 6"), "listed again"),
        (TRIANGLE, Some("7 1\n7 2\n8 0\n8 6"), "`0` is not a direction"),
        (&format!("{TRIANGLE}1 2 -1.1\n1 4 -0.5"), Some(MAP), "not symmetric"),
        (&format!("%%MatrixMarket matrix coordinate real general\n4 4 6\n{TRIANGLE}"), Some(MAP), "not symmetric"),
        (&TRIANGLE.replace("3 2", "3 -2"), Some(MAP), "-2e0 on its diagonal, for direction x of node 8"),
        (&TRIANGLE.replace("3 2", "3 nan"), Some(MAP), "finite"),
        ("", Some(MAP), "no matrix"),
    ] {
        let flaw = read(file("k", stiffness), file("m", MASS), map).err().expect(message).flaw;
        assert!(flaw.message.contains(message), "{flaw:?}");
    }
}

#[test]
fn damaged_op4_files_do_not_panic() {
    let mut random = fastrand::Rng::with_seed(3);
    for bytes in OP4 {
        for _ in 0..1000 {
            let cut = file("a", &bytes[..random.usize(..bytes.len() - 30)]);
            assert!(read(cut, cut, Some(MAP)).is_err());
            let mut damaged = bytes.to_vec();
            damaged[random.usize(..bytes.len())] = random.u8(..);
            _ = read(file("a", &damaged), file("a", &damaged), Some(MAP));
        }
    }
}

#[test]
fn the_matrix_storage_of_calculix_gives_its_frequencies() {
    for supports in ["*BOUNDARY\nROOT, 1, 3\n", ""] {
        let text = |options| format!("{}{supports}*STEP\n*FREQUENCY{options}\n12\n*END STEP\n", bar("C3D20"));
        let Some(directory) = calculix::run(&text(", SOLVER=MATRIXSTORAGE")) else { return };
        let [stiffness, mass, map] =
            ["job.sti", "job.mas", "job.dof"].map(|name| std::fs::read(directory.path().join(name)).unwrap());
        let mut structure = nodes(&text(""));
        let given = fe_matrices::read(
            file("job.sti", &stiffness),
            file("job.mas", &mass),
            Some(file("job.dof", &map)),
            &structure,
        );
        structure.given = Some(Arc::new(given.unwrap()));
        structure.scale(1e-3, 1e3);
        Results::of_structure(structure, 12).assert_near(
            &Results::of_calculix(&text("")).unwrap(),
            1e-5,
            "matrix storage",
        );
    }
}
