//! The settings and headers of Simpack's and MiniProf's profiles.

use kreisel_formats::Flaw;
use kreisel_formats::profiles::{self, Points};

const SIMPACK: &str = "header.begin\ntype = 0\nheader.end\nspline.begin\ncomment = 'a = b'\nrotate = 0.5\n\
    units.len.f = 1000\nunits.ang.f = 1\npoint.begin\n2 0\n0 4\npoint.end\nspline.end\n";
const MINIPROF: &str = "Filename=a\nXYPoints=3\nColumnDef=X,Y,A\n\n1 2 0\n\" 2 2 0\n3 4 0\n";

fn parse(text: &str, extension: &str) -> Result<Points, Flaw> {
    profiles::parse(text, extension, &|unit| (unit == "mm").then_some(1e-3))
}

#[test]
fn units_count_by_factor_or_by_name() {
    let named = SIMPACK.replace("len.f = 1000", "len = 'mm'").replace("ang.f = 1", "ang = 'deg'");
    for text in [SIMPACK, &named.replace("0.5", &0.5_f64.to_degrees().to_string())] {
        let (read, (sin, cos)) = (parse(text, "prr").unwrap(), 0.5_f64.sin_cos());
        let expected = [2.0 * cos, 2.0 * sin, -4.0 * sin, 4.0 * cos];
        assert!(read.points.as_flattened().iter().zip(expected).all(|(own, other)| (own - other).abs() < 1e-14));
        assert_eq!((read.points.len(), read.unit), (2, Some(1e-3)));
    }
    assert_eq!(parse(MINIPROF, "whl").unwrap().points, [[1.0, 2.0], [3.0, 4.0]]);
}

#[test]
fn no_setting_and_no_point_is_lost_in_silence() {
    for (text, extension, words) in [
        (SIMPACK.replace("rotate", "rest of a remark\nrotate"), "prr", "no `key = value`"),
        (SIMPACK.replace("rotate", "rotation"), "prr", "`rotation` is unknown"),
        (SIMPACK.replace("spline.begin\n", ""), "prr", "`rotate` is unknown here"),
        (SIMPACK.replace("rotate", "rotate = 1\nrotate"), "prr", "given twice"),
        (SIMPACK.replace("1000", "0"), "prr", "gives no unit"),
        (SIMPACK.replace("ang.f = 1", "ang = 'gon'"), "prr", "gives no unit"),
        (SIMPACK.replace("point.begin", ""), "prr", "`point.begin` is missing"),
        (SIMPACK.repeat(2), "prr", "second profile"),
        (MINIPROF.replace("3 4 0\n", ""), "whl", "announces 3 points but holds 2"),
        (MINIPROF.replace("1 2 0\n", "l 2 0\n1 2 0\n"), "whl", "no point"),
        (MINIPROF.replace("X,Y,A", "A,X,Y"), "whl", "not X and Y"),
    ] {
        let flaw = parse(&text, extension).unwrap_err();
        assert!(flaw.message.contains(words), "{text}: {flaw:?}");
    }
}
