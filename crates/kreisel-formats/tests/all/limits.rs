//! Files past a limit are refused before the work or the memory is spent.

use kreisel_formats::columns::Columns;
use kreisel_formats::{Flaw, gmsh, matrices, profiles, urdf};

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Flaw>, words: &str) {
    let flaw = outcome.err().expect(words);
    assert!(flaw.message.contains(words), "{flaw:?}");
}

fn npy(header: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn columns_and_profiles_are_bounded() {
    let parse = |text: &str| Columns::parse(text, |_| false);
    assert_eq!(parse(&"1,".repeat(99_999)).unwrap().width(), 99_999);
    assert_refused(parse(&"1 ".repeat(100_001)), "100000 of them");
    assert_refused(parse(&(",".repeat(99_999) + "1\n").repeat(251)), "25000000 cells");
    assert_refused(parse(&("title\n".repeat(10_001) + "1,2")), "10000 lines");
    assert_refused(profiles::parse(&"1 2\n".repeat(200_001), "whl", &|_| None), "200000 lines");
}

#[test]
fn announced_sizes_are_not_believed() {
    for rest in
        ["array real general\n20000 20000", "coordinate real general\n9 9 100000001", "array real general\n2000001 1"]
    {
        assert_refused(matrices::from_text(&format!("%%MatrixMarket matrix {rest}\n1")), "a matrix may have");
    }
    for (shape, words) in
        [("20000, 20000", "a matrix may have"), ("0, 9999999999", "a matrix may have"), ("9000, 9000", "too short")]
    {
        let file = npy(&format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape})}}"), &[0; 8]);
        assert!(matrices::from_npy(&file).unwrap_err().contains(words), "{shape}");
    }
    for file in [b"\x93NUMPY\x02\x00\xff\xff\xff\xff{".to_vec(), npy(&"[{(".repeat(10_000), &[])] {
        assert!(matrices::from_npy(&file).unwrap_err().contains("header is damaged"));
    }
    for (version, section, words) in [
        ("2.2", "$Nodes\n3000001", "3000000 nodes"),
        ("2.2", "$Elements\n12000001", "12000000 elements"),
        ("4.1", "$Nodes\n1 3000001 1 3000001", "3000000 nodes"),
        ("4.1", "$Elements\n1 12000001 1 12000001", "12000000 elements"),
    ] {
        let text = format!("$MeshFormat\n{version} 0 8\n$EndMeshFormat\n{section}\n");
        assert_refused(gmsh::read(text.as_bytes(), &mut |_| None), words);
    }
}

#[test]
fn xml_is_bounded_before_it_is_parsed() {
    let robot = |inner: &str| urdf::parse(&format!("<robot><link name='a'/>{inner}</robot>"));
    for opening in ["<a>", "<a b='/>'>", "<a><![CDATA[</a>]]>", "<a><?x > </a> ?>", "<a><!--> </a> -->"] {
        assert_refused(robot(&opening.repeat(100_000)), "nest deeper");
    }
    let attributes: String = (0..101).map(|k| format!(" a{k}=''")).collect();
    assert_refused(robot(&format!("<a{attributes}/>")), "100 attributes");
    assert_refused(urdf::parse("<!DOCTYPE robot [<!ENTITY a '<a>&b;</a>'>]><robot>&a;</robot>"), "entities");
    assert_eq!(robot(&"<unknown/>".repeat(1000)).unwrap().warnings.len(), 101);
    assert!(urdf::parse("<!DOCTYPE robot><!-- it's <a> --><robot><link name='a > b'/></robot>").is_ok());
}
