//! Files as Windows, spreadsheets and other programs save them: the clean file's result, or the cause.

use crate::*;

fn sample(name: &str) -> String {
    std::fs::read_to_string(PathBuf::from_iter([env!("CARGO_MANIFEST_DIR"), "tests/files", name])).unwrap()
}

/// The model names the file as `FILE`.
fn load(model: &str, name: &str, bytes: &[u8]) -> kreisel::Result<Model> {
    let directory = directory_with(&[("m.toml", &model.replace("FILE", &format!("'{name}'")))]);
    std::fs::write(directory.path().join(name), bytes).unwrap();
    Model::load(directory.path().join("m.toml"))
}

#[track_caller]
fn assert_fails<T>(outcome: kreisel::Result<T>, words: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("accepted, not refused with {words:?}")).to_string();
    assert!([words, "help:"].iter().all(|word| error.contains(word)), "{words:?} in:\n{error}");
}

/// The table's value at 1.5.
fn look_up(text: &str, keys: &str) -> kreisel::Result<f64> {
    let model = format!("{BLOCK}tables.f = {{ file = FILE{keys} }}\ninitial.x = '1*f(1.5)'");
    Ok(load(&model, "f.csv", text.as_bytes())?.assemble()?.initial_state()[0])
}

const ROWS: &str = "1,10\n2,30\n";

#[test]
fn a_header_in_any_layout_gives_its_units() {
    let (spaced, tabbed, open) = (ROWS.replace(',', "  "), ROWS.replace(',', "\t"), ROWS.replace('\n', ",\n"));
    for (header, rows, keys) in [
        ("x [m]  h [mm]\n-----  -----", &*spaced, ""),
        ("way driven [m]   road height [mm]", &spaced, ""),
        ("way driven [m] road height [mm]", &spaced, ""),
        ("# x [m], h [mm]", &spaced, ""),
        ("x h\n[m] [mm]", &spaced, ""),
        ("x [m];h [mm]", &tabbed, ""),
        ("\"x\n[m]\",\"h\n[mm]\"", ROWS, ""),
        ("\u{feff}\u{feff}x [m],h (left) [mm]", ROWS, ""),
        ("x [m],h [mm]\n-,-", ROWS, ""),
        ("Speed [km/h]: 80\nAt 20 kN\nx,h/mm", ROWS, ""),
        ("x_m,h_mm", ROWS, ", units = ['m', 'mm']"),
        ("x [m],h [mm],remark", &open, ", columns = ['x', 'h']"),
        ("x [m],h [mm],remark", "1,10,\n2,30,joint", ", columns = ['x', 'h']"),
        ("day;x [m];h [mm]", "01.02.2024;1,0;10\n01.02.2024;2,0;30", ", columns = ['x', 'h']"),
        ("t,h(t)", "1,0.01\n2,0.03", ""),
        ("Rig,left\nt,h", "1,0.01\n2,0.03", ""),
        ("x_m,h_l", "1,0.01\n2,0.03", ""),
    ] {
        let value = look_up(&format!("{header}\n{rows}"), keys).unwrap_or_else(|error| panic!("{header}: {error}"));
        assert!((value - 0.02).abs() < 1e-15, "{header}: {value}");
    }
}

#[test]
fn no_unit_and_no_row_of_a_table_is_dropped_in_silence() {
    for header in [
        "x_m,h_mm",
        "x m,h mm",
        "x {m},h {mm}",
        "x [m],h [mm] left",
        "x [m],h [mm],remark",
        "x [m],h [mm]\nWeg,Höhe",
        "# x [m],h [mm]\n# measured, smoothed",
        "Heights in mm\nx,h",
        "x,h\nmetres,mm",
    ] {
        assert_fails(look_up(&format!("{header}\n{ROWS}"), ""), "`mm` in this line may be meant as one");
    }
    for (text, words) in [
        ("x,height in millimetres\nROWS", "`millimetres`"),
        ("x,speed km/h\nROWS", "`km/h`"),
        ("time,F(t)\nROWS", "`t` in this line"),
        ("x [m],h [mm]\nm,cm\nROWS", "unknown unit"),
        ("x [m],h [mm]\nNaN,NaN\nROWS", "`NaN` in column 1"),
        ("x [m],h [mm]\n0 m,7 mm\nROWS", "`0 m` is no number"),
        ("x [m],h [mm]\n0,7x\n# a,b\nROWS", "`7x` is no number"),
        ("x,h\nROWSEnd of data", "f.csv:4"),
        ("x,h\nROWS3,\n", "column 2 is empty"),
        ("x,h\nROWS3,9.9e37\n", "not below 1e30"),
        ("PK\x03\x04\0\0", "workbook"),
    ] {
        assert_fails(look_up(&text.replace("ROWS", ROWS), ""), words);
    }
}

fn wheelset(track_keys: &str) -> String {
    let model = std::fs::read_to_string(example_path("wheelset")).unwrap();
    model.replace("\"speed*t\"", &format!("\"speed*t\", {track_keys}"))
}

#[test]
fn doubtful_tracks_and_profiles_are_refused() {
    let track = sample("track.csv").replace("distance [m]", "Distances in km\ndistance");
    assert_fails(load(&wheelset("irregularities.file = FILE"), "a.csv", track.as_bytes()), "`km` in this line");
    let comb: String = (0..2000).map(|k| format!("{} {}\n", 0.035 * f64::from(k), 20 * (k % 2))).collect();
    assert_fails(load(&wheelset("rail.file = FILE"), "a.ban", comb.as_bytes()), "several heights");
}

#[test]
fn every_encoding_gives_the_same_modes() {
    let linear = "linear = { mass = [[1, 0, 0], [0, 2, 0], [0, 0, 3]], stiffness = FILE }";
    let part = "bodies.part.elastic = { mesh = FILE, units = 'mm-t-s' }";
    for (model, name) in
        [(linear, "stiffness.mtx"), (linear, "stiffness.csv"), (part, "bracket.inp"), (part, "assembly.inp")]
    {
        let modes = |bytes: &[u8]| {
            eigenvalues(&load(model, name, bytes).unwrap().analyse(&Analysis::new("modes")).unwrap().to_json())
        };
        let text = sample(name);
        let expected = modes(text.as_bytes());
        assert!(expected.len() >= 4);
        for bytes in [
            text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.to_lowercase().replace('\n', "\r\r").into_bytes(),
            text.lines().map(|line| format!("\u{feff}{line} \n")).collect::<String>().into_bytes(),
        ] {
            assert_eq!(modes(&bytes), expected, "{name}");
        }
    }
}

#[test]
fn marks_of_windows_and_word_processors_are_named() {
    for (line, words) in [
        (r#"tables.f.file = "data\road.csv""#, "a backslash in this path"),
        (r#"tables.f.file = "C:\data\x.csv""#, "write a path with `/`"),
        ("name = “Block”", "typographic quotes"),
        ("name\u{a0}= 'Block'", "no-break space"),
        ("initial.x = '2 – 1'", "a dash"),
        (&format!("a = {}", "[".repeat(81)), "80 levels"),
        (&format!("parameters.{} = 1", "a".repeat(1000)), "1000 bytes"),
    ] {
        assert_fails(Model::from_toml(&format!("{BLOCK}{line}")), words);
    }
}

#[test]
fn unknown_parts_of_a_urdf_get_a_warning() {
    let arm = std::fs::read_to_string(example_path("arm").with_extension("urdf")).unwrap();
    for (old, new, words) in [
        ("</robot>", "<gazebo/><material name='a'/></robot>", None),
        ("</robot>", "<loop_joint name='a'/></robot>", Some("<loop_joint> is unknown")),
        ("</joint>", "<limit lowr='1'/></joint>", Some("`lowr` is unknown")),
    ] {
        let warnings = Model::from_toml(&arm.replacen(old, new, 1)).unwrap().warnings();
        assert!(
            warnings.len() == words.iter().len() && words.iter().all(|words| warnings[0].contains(words)),
            "{warnings:?}"
        );
    }
}
