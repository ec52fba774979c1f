//! Profiles of wheels and rails: their geometry, their files, and what is mended or refused.

use crate::rail::{geometry, load, shared};
use crate::*;

#[track_caller]
fn assert_standard_geometry(found: &Value, tolerance: f64) {
    let table = [
        [0.0, 0.0, 0.0, 3.25],
        [1.0, 0.637, 0.0541, -9.36],
        [2.0, 0.805, 0.1163, -11.15],
        [3.0, 0.994, 0.1837, -13.11],
        [4.0, 1.235, 0.2596, -15.37],
        [5.0, 3.694, 0.3698, -28.62],
        [6.0, 4.680, 0.6514, -31.25],
        [6.5, 16.868, 4.260, -40.12],
        [7.0, 18.821, 6.415, -41.06],
        [8.0, 20.855, 8.665, -42.34],
        [10.0, 23.283, 11.351, -44.36],
    ];
    for [shift, expected @ ..] in table {
        for (key, expected) in ["radius_difference", "roll", "left_on_wheel"].into_iter().zip(expected) {
            assert_near(1e3 * number(&found[key][(20.0 * shift) as usize]), expected, tolerance);
        }
    }
}

#[test]
fn s1002_on_uic60_has_the_computed_geometry() {
    let found = geometry(&load("", "", "").unwrap());
    assert_standard_geometry(&found, 0.02);
    assert_near(number(&found["centred_conicity"]), 0.110, 1e-3);
}

#[test]
fn the_files_of_other_programs_load_as_they_are() {
    let names = ["MBench_S1002_v3.prw", "MBench_UIC60_v3.prr", "MBench_UIC60_v3.ban", "avg_wheel.whl"];
    let [Some(wheel), Some(rail), Some(measured_rail), Some(worn)] = names.map(shared) else { return };
    let pair = |wheel: &str, rail: &str| {
        let model =
            load(&format!("rail = {{ file = '{rail}', smoothing = 0 }}"), &format!("wheel.file = '{wheel}'"), "")
                .unwrap();
        assert_eq!(model.warnings(), [""; 0]);
        geometry(&model)
    };
    assert_standard_geometry(&pair(&wheel, &rail), 0.02);
    assert_standard_geometry(&pair(&wheel, &measured_rail), 0.02);
    let worn = pair(&worn, &rail);
    assert!((0.03..0.3).contains(&number(&worn["conicity_at_3_mm"])) && number(&worn["left_angle"][180]) > 0.8);
}

/// A hollow tread with a flange, in millimetres.
fn drawn_wheel() -> Vec<[f64; 2]> {
    let gain = |y: f64| -0.05 * y + 2e-4 * y * y + 25.0 * (-((y + 55.0) / 11.0).powi(2)).exp();
    (-140..=120).map(|i| 0.5 * f64::from(i)).map(|y| [y, gain(y)]).collect()
}

fn with_wheel(header: &str, points: &[[f64; 2]]) -> kreisel::Result<(Value, Vec<String>)> {
    let rows: String = points.iter().map(|[y, z]| format!("{y:?} {z:?}\n")).collect();
    let directory = directory_with(&[("wheel.txt", &format!("{header}\n{rows}"))]);
    let model = load("", &format!("wheel.file = '{}'", directory.path().join("wheel.txt").display()), "")?;
    Ok((geometry(&model), model.warnings()))
}

#[test]
fn a_profile_is_mended_where_that_is_certain() {
    let (points, header) = (drawn_wheel(), "y[mm] z[mm]");
    let (expected, warnings) = with_wheel(header, &points).unwrap();
    assert_eq!(warnings, [""; 0]);
    let exchanged: Vec<_> = points.iter().map(|&[y, z]| [z, y]).collect();
    assert_eq!(with_wheel("Z[MM] Y[MM]", &exchanged).unwrap().0["roll"], expected["roll"]);
    let changed = |change: fn([f64; 2]) -> [f64; 2]| points.iter().copied().map(change).collect::<Vec<_>>();
    let (mut shuffled, mut swapped) = (points.clone(), points.clone());
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    swapped.swap(150, 151);
    for (header, points, words) in [
        ("", points.clone(), "in mm"),
        (header, changed(|[y, z]| [1e-3 * y, 1e-3 * z]), "in m"),
        (header, changed(|[y, z]| [-y, z]), "mirrored"),
        (header, changed(|[y, z]| [y, 460.0 - z]), "pointed up"),
        (header, changed(|[y, z]| [y + 750.0, z]), "70 mm from its back"),
        (header, changed(|[y, z]| [y + 25.0, z]), "70 mm from its back"),
        (header, shuffled, "sorted"),
        (header, swapped, "sorted"),
    ] {
        let (found, warnings) = with_wheel(header, &points).unwrap();
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{words}: {warnings:?}");
        for (found, expected) in
            numbers(&found["radius_difference"]).into_iter().zip(numbers(&expected["radius_difference"]))
        {
            assert_near(found, expected, 1e-6);
        }
    }
}

#[test]
fn a_rail_is_mirrored_only_where_its_shape_shows_the_side() {
    let with_rail = |side: f64, wear: f64| {
        let height = |y: f64| y * y / 600.0 + 14.0 * (y / 36.0).powi(10) + wear * (-((y + 30.0) / 10.0).powi(2)).exp();
        let inclined = (-144..=144).map(|i| 0.25 * f64::from(i)).map(|y| [y + height(y) / 20.0, height(y) - y / 20.0]);
        let rows: String = inclined.map(|[y, z]| format!("{} {z}\n", side * y)).collect();
        let directory = directory_with(&[("rail.txt", &format!("y[mm] z[mm]\n{rows}"))]);
        let model = load(&format!("rail.file = '{}'", directory.path().join("rail.txt").display()), "", "").unwrap();
        (numbers(&geometry(&model)["radius_difference"]), model.warnings().concat())
    };
    let ((expected, none), (mended, note)) = (with_rail(1.0, 0.0), with_rail(-1.0, 0.0));
    assert!(none.is_empty() && note.contains("mirrored"), "{none}, {note}");
    assert_all_near(&mended, &expected, 1e-6);
    for side in [1.0, -1.0] {
        let note = with_rail(side, 4.0).1;
        assert!(note.contains("side cannot be told") && !note.contains("mirrored"), "{note}");
    }
}

#[test]
fn bad_profiles_and_tracks_are_refused_with_their_cause() {
    let mut doubled = drawn_wheel();
    doubled.splice(160..160, drawn_wheel()[140..160].iter().map(|[y, z]| [*y, z + 2.0]));
    let in_inches: Vec<_> = drawn_wheel().iter().map(|point| point.map(|x| x / 25.4)).collect();
    let z_in_metres: Vec<_> = drawn_wheel().iter().map(|[y, z]| [*y, 1e-3 * z]).collect();
    let exchanged: Vec<_> = drawn_wheel().iter().map(|[y, z]| [*z, *y]).collect();
    for (points, words) in [
        (&doubled[..], "doubles back"),
        (&in_inches, "`units`"),
        (&doubled[..3], "five points"),
        (&z_in_metres, "in the same unit"),
        (&exchanged, "y and then z"),
    ] {
        let error = with_wheel("", points).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    for (track, wheel, words) in [
        ("gauge = 1", "", "not over the rails"),
        ("gauge = 1435", "", "give its unit"),
        ("gauge = 1.415", "", "both its flanges"),
        ("segments = [{ transition = true, length = 9 }, {}]", "", "between two segments"),
        ("segments = [{ length = 9 }, { radius = 300, cant = 0.1 }]", "", "cant jumps"),
        ("segments = [{ radius = 0 }]", "", "too tight"),
        ("irregularities.level = 't'", "", "`distance`"),
        ("", "wheel = 's1003'", "s1002"),
    ] {
        let error = load(track, wheel, "").and_then(|model| model.assemble()).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
