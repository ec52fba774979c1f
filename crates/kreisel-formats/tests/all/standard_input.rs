//! SID against closed forms, against sums over particles, and against itself.

use crate::reduced_files::lever;
use kreisel_formats::sid;
use kreisel_numerics::dense::{Matrix, inner};
use kreisel_symbolic::Vec3;
use kreisel_vibration::{ModalBody, Quadratic, TENSOR_ENTRIES};
use std::array::from_fn;

const CANTILEVER: &str = include_str!("../data/cantilever.SID_FEM");

fn assert_near(is: f64, wanted: f64) {
    assert!((is - wanted).abs() <= 1e-9 * wanted.abs().max(1.0), "{is} is not {wanted}");
}

fn value(polynomial: &Quadratic, q: &[f64]) -> f64 {
    inner(&polynomial.linear, q) + polynomial.quadratic.as_ref().map_or(0.0, |matrix| 0.5 * inner(q, &matrix.times(q)))
}

fn rate(polynomial: &Quadratic, q: &[f64], u: &[f64]) -> f64 {
    inner(&polynomial.linear, u) + polynomial.quadratic.as_ref().map_or(0.0, |matrix| inner(u, &matrix.times(q)))
}

#[test]
fn a_cantilever_has_the_integrals_of_its_parabola() {
    let (body, warnings) = sid::read(CANTILEVER).unwrap();
    assert_eq!(warnings, []);
    let (length, mass, bending, tip) = (2.0_f64, 3.0_f64, 50.0, 0.3);
    // The coordinate at which the tip is deflected by so much.
    let q = [tip * (mass / 5.0).sqrt()];
    assert_near(body.stiffness[0], 20.0 * bending / (mass * length.powi(3)));
    assert_near(body.damping[0], 0.3 / (mass / 5.0));
    let motion = body.markers[0].motion.each_ref().map(|each| value(each, &q));
    let wanted = [-2.0 * tip * tip / (3.0 * length), tip, 0.0, 0.0, 0.0, 2.0 * tip / length];
    (0..6).for_each(|k| assert_near(motion[k], wanted[k]));
    assert_near(value(&body.moment_change[0], &q), -mass * tip * tip / (6.0 * length));
    assert_near(value(&body.moment_change[1], &q), mass * tip / 3.0);
    assert_near(value(&body.turn[2], &q), mass * length * tip / 4.0);
    assert_near(value(&body.tensor_change[3], &q), -mass * length * tip / 4.0);
    // Southwell's coefficients of a parabola: 4/3 out of the plane of rotation, 1/3 in it.
    assert_near(-value(&body.tensor_change[1], &q) / (q[0] * q[0]), 4.0 / 3.0);
    assert_near(-value(&body.tensor_change[2], &q) / (q[0] * q[0]), 1.0 / 3.0);
    assert_eq!((&*body.markers[0].name, body.markers[0].position), ("tip", [length, 0.0, 0.0]));
    assert!(body.has_stiffening && !body.is_free());
}

const MASSES: [f64; 5] = [1.0, 2.5, 0.7, 1.8, 3.0];
const N: usize = 4;

/// Particles on springs of 10 N/m to the frame, with shapes that are not orthogonal. Each particle is a node.
fn particles(is_other_dialect: bool, has_cr_slopes: bool) -> String {
    let mut random = fastrand::Rng::with_seed(5);
    let mut vector = || Vec3([(); 3].map(|()| 2.0 * random.f64() - 1.0));
    let (places, shapes) = (MASSES.map(|_| vector()), MASSES.map(|_| [(); N].map(|()| vector())));
    let sum =
        |term: &dyn Fn(Vec3<f64>, [Vec3<f64>; N]) -> f64| (0..5).map(|i| MASSES[i] * term(places[i], shapes[i])).sum();
    let block = |name: &str,
                 [rows, columns]: [usize; 2],
                 at: &dyn Fn(usize, usize) -> f64,
                 slope: Option<&dyn Fn(usize, usize, usize) -> f64>| {
        let mut text =
            format!("{name}\norder={}\nnrow={rows}\nncol={columns}\nstructure=3\n", u8::from(slope.is_some()));
        for (r, c) in (0..rows * columns).map(|k| (k / columns, k % columns)) {
            text += &format!("m0({},{})={}\n", r + 1, c + 1, at(r, c));
            for (l, slope) in (0..N).filter_map(|l| Some((l, slope?))) {
                let [second, third] = if is_other_dialect { [c + 1, l + 1] } else { [l + 1, c + 1] };
                text += &format!("m1({},{second},{third})={}\n", r + 1, slope(r, l, c));
            }
        }
        text + &format!("end {name}\n")
    };
    let mut text = format!("part\nnew modal\nrefmod\nmass={}\nnelastq={N}\nend refmod\nframe\n", sum(&|_, _| 1.0));
    for i in 0..5 {
        text += &format!("new node = {i}\n");
        text += &block("origin", [3, 1], &|a, _| places[i][a], Some(&|a, l, _| shapes[i][l][a]));
        text += &(block("phi", [3, N], &|a, k| shapes[i][k][a], None) + &block("psi", [3, N], &|_, _| 0.0, None));
        text += "end node\n";
    }
    text += "end frame\n";
    let e = Vec3::<f64>::unit;
    text += &block("mdCM", [3, 1], &|a, _| sum(&|x, _| x[a]), Some(&|a, l, _| sum(&|_, f| f[l][a])));
    let form = |a: usize, b: usize, x: Vec3<f64>, y: Vec3<f64>| e(a).cross(x).dot(e(b).cross(y));
    let pair = |r: usize, c: usize| {
        if is_other_dialect { [r, c] } else { [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]][r] }
    };
    let tensor = |[a, b]: [usize; 2]| sum(&|x, _| form(a, b, x, x));
    let change = |[a, b]: [usize; 2], l: usize| sum(&|x, f| form(a, b, x, f[l]) + form(a, b, f[l], x));
    let sides = if is_other_dialect { [3, 3] } else { [6, 1] };
    text += &block("J", sides, &|r, c| tensor(pair(r, c)), Some(&|r, l, c| change(pair(r, c), l)));
    text += &block("Ct", [N, 3], &|k, a| sum(&|_, f| f[k][a]), None);
    let slope: &dyn Fn(usize, usize, usize) -> f64 = &|k, l, a| sum(&|_, f| f[l].cross(f[k])[a]);
    text += &block("Cr", [N, 3], &|k, a| sum(&|x, f| x.cross(f[k])[a]), has_cr_slopes.then_some(slope));
    text += &block("Me", [N, N], &|k, l| sum(&|_, f| f[k].dot(f[l])), None);
    // The torque and the modal forces of the Coriolis acceleration, and the modal forces of the centripetal one.
    let split = |c: usize| if is_other_dialect { (e(c % 3), c / 3) } else { (e(c / N), c % N) };
    text += &block("Gr", [3, 3 * N], &|a, c| sum(&|x, f| 2.0 * x.cross(split(c).0.cross(f[split(c).1]))[a]), None);
    text += &block("Ge", [N, 3 * N], &|k, c| sum(&|_, f| 2.0 * f[k].dot(split(c).0.cross(f[split(c).1]))), None);
    let inward = |c: usize, x: Vec3<f64>| {
        let [a, b] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [2, 0]][c].map(e);
        (a.cross(b.cross(x)) + b.cross(a.cross(x))) * if c < 3 { 0.5 } else { 1.0 }
    };
    let slope = |k: usize, l: usize, c: usize| sum(&|_, f| f[k].dot(inward(c, f[l])));
    text += &block("Oe", [N, 6], &|k, c| sum(&|x, f| f[k].dot(inward(c, x))), Some(&slope));
    let springs = |k: usize, l: usize| shapes.iter().map(|f| 10.0 * f[k].dot(f[l])).sum::<f64>();
    text += &(block("Ke", [N, N], &springs, None) + &block("De", [N, N], &|k, l| 0.01 * springs(k, l), None));
    text + "end modal\nend part\n"
}

#[test]
fn a_body_of_particles_has_their_energies_in_both_dialects() {
    let (q, u) = ([0.3, -0.5, 0.2, 0.9], [1.1, 0.4, -0.8, 0.6]);
    let (v, w) = (Vec3([0.2, -0.7, 0.5]), Vec3([1.3, 0.6, -0.9]));
    for (is_other_dialect, has_cr_slopes) in [(false, true), (true, true), (false, false), (true, false)] {
        let (body, warnings) = sid::read(&particles(is_other_dialect, has_cr_slopes)).unwrap();
        assert_eq!(warnings, []);
        let values = |all: &[Quadratic]| Vec3(from_fn(|a| value(&all[a], &q)));
        let rates = |all: &[Quadratic]| Vec3(from_fn(|a| rate(&all[a], &q, &u)));
        let (mut kinetic, mut elastic) = (0.0, 0.0);
        for (marker, mass) in body.markers.iter().zip(MASSES) {
            let shift = values(&marker.motion);
            let velocity = v + w.cross(Vec3(marker.position) + shift) + rates(&marker.motion);
            kinetic += 0.5 * mass * velocity.dot(velocity);
            elastic += 5.0 * shift.dot(shift);
        }
        let moment = Vec3(body.moment) + values(&body.moment_change);
        let swirl = Vec3(from_fn(|a| inner(&u, &body.coriolis[a].as_ref().unwrap().times(&q))));
        let spin = TENSOR_ENTRIES.iter().zip(&body.tensor_change).map(|(&[a, b], change)| {
            (body.tensor[a][b] + value(change, &q)) * w[a] * w[b] * if a == b { 0.5 } else { 1.0 }
        });
        let of_frame = 0.5 * body.mass * v.dot(v) + v.dot(w.cross(moment) + rates(&body.moment_change));
        assert_near(of_frame + spin.sum::<f64>() + w.dot(rates(&body.turn) + swirl) + 0.5 * inner(&u, &u), kinetic);
        assert_near((0..N).map(|k| 0.5 * body.stiffness[k] * q[k] * q[k]).sum(), elastic);
        (0..N).for_each(|k| assert_near(body.damping[k], 0.01 * body.stiffness[k]));
        assert!(body.stiffness.is_sorted() && !body.has_stiffening);
    }
}

fn assert_same(is: &ModalBody, wanted: &ModalBody) {
    let matrices = |body: &ModalBody| -> Vec<Option<Matrix>> {
        body.polynomials().map(|each| each.quadratic.clone()).chain(body.coriolis.clone()).collect()
    };
    for pair in matrices(is).into_iter().zip(matrices(wanted)) {
        match pair {
            (Some(is), Some(wanted)) => assert!((is - &wanted).largest() <= 1e-14 * wanted.largest().max(1.0)),
            (is, wanted) => assert_eq!(is, wanted),
        }
    }
    assert!(is.polynomials().map(|each| &each.linear).eq(wanted.polynomials().map(|each| &each.linear)));
    assert!(is.markers.iter().map(|m| (&m.name, m.position)).eq(wanted.markers.iter().map(|m| (&m.name, m.position))));
    assert_eq!((is.mass, is.moment, is.tensor), (wanted.mass, wanted.moment, wanted.tensor));
    assert_eq!(
        (&is.stiffness, &is.damping, is.has_stiffening),
        (&wanted.stiffness, &wanted.damping, wanted.has_stiffening)
    );
}

#[test]
fn what_is_written_is_read_back() {
    let from_text = [CANTILEVER, &particles(false, true)].map(|text| sid::read(text).unwrap().0);
    for body in from_text.into_iter().chain([false, true].map(|is_held| lever(is_held).body)) {
        let (again, warnings) = sid::read(&sid::write(&body, "two\nlines")).unwrap();
        assert_eq!(warnings, []);
        assert_same(&again, &body);
        assert!((0.5..2.0).contains(&(again.size / body.size)));
    }
}

/// The text with the first `old` after `from` replaced.
fn changed(text: &str, from: &str, old: &str, new: &str) -> String {
    let (before, after) = text.split_at(text.find(from).unwrap());
    assert!(after.contains(old));
    before.to_owned() + &after.replacen(old, new, 1)
}

#[test]
fn what_cannot_be_kept_gives_a_warning() {
    let stiffened = changed(&particles(true, true), "phi", "order=0", "order=1\nm1(1,2,2)=1");
    assert!(sid::read(&stiffened).unwrap().1[0].message.contains("opposite sign"));
    let lopsided = changed(&particles(false, true), "phi", "order=0", "order=1\nm1(1,2,3)=1");
    assert!(sid::read(&lopsided).unwrap().1[0].message.contains("not symmetric"));
    let text = particles(false, true);
    for (from, old, new, wanted) in [
        ("De\n", "m0(1,1)=", "m0(1,1)=1", "De couples the modes"),
        ("Ge\n", "m0(1,1)=0", "m0(1,1)=1", "Ge is"),
        ("part", "part", "7 4\npart", "does not count"),
        (
            "psi",
            "end node",
            "AP\norder=0\nnrow=3\nncol=3\nstructure=3\nm0(1,2)=1\nm0(2,3)=1\nm0(3,1)=1\nend AP\nend node",
            "AP turns",
        ),
    ] {
        let warnings = sid::read(&changed(&text, from, old, new)).unwrap().1;
        assert!(warnings.len() == 1 && warnings[0].message.contains(wanted), "{wanted}: {warnings:?}");
    }
    for (from, old, new, wanted) in [("Gr\n", "-3.0", "3.0", "Gr is"), ("AP\n", "-1.0", "1.0", "AP contradict psi")] {
        let warnings = sid::read(&changed(CANTILEVER, from, old, new)).unwrap().1;
        assert!(warnings.len() == 1 && warnings[0].message.contains(wanted), "{wanted}: {warnings:?}");
    }
}

#[test]
fn faults_are_named_with_their_place() {
    for (from, old, new, wanted, line) in [
        ("ksigma", "structure = 0", "structure = 3\nm0(1,1) = 2", "prestress", "ksigma"),
        ("Ke\n", "order = 0", "order = 1\nm1(1,1,1) = 2", "changes with the deformation", "Ke"),
        ("Ke\n", "2.5", "-2.5", "not positive definite", "Ke"),
        ("De\n", "3.0", "-3.0", "damping is negative", "new modal"),
        ("Me\n", "6.0", "1.0", "more mass or inertia", "new modal"),
        ("Oe\n", "m0( 1, 4)", "m0( 1, 5)", "contradict Oe", "J"),
        ("Ct\n", "m0( 1, 2)", "m0( 1, 3)", "contradict Ct", "mdCM"),
        ("phi", "m0( 2, 1)", "m0( 3, 1)", "contradict phi", "origin"),
        ("Ct\n", "m0( 1, 2)", "m0( 1, 4)", "outside Ct", "m0( 1, 4)"),
        ("Oe\n", "m1( 1, 1, 3)", "m1( 1, 3, 1)", "outside its block", "m1( 1, 3, 1)"),
        ("Oe\n", "m1( 1, 1, 3)", "m1( 1, 1, 2)", "given twice", "m1( 1, 1, 2)"),
        ("Oe\n", "m1( 1, 1, 3)", "mn( 1, 1, 3)", "higher order", "mn("),
        ("Oe\n", "order = 1", "order = 0", "contradicts `order = 0`", "m1("),
        ("Cr\n", "structure = 3", "structure = 0", "contradicts `structure = 0`", "m0("),
        ("Cr\n", "nrow = 1", "nrow = 99999999999", "must be 1 × 3", "Cr"),
        ("refmod", "nelastq = 1", "nelastq = 601", "too many modes", "nelastq"),
        ("refmod", "3.0D+00", "NaN", "not a number", "mass"),
        ("rframe", "body ref", "node 3", "another frame", "rframe"),
        ("Gr\n", "Gr", "Gx", "does not belong", "Gx"),
        ("end part", "end part", "end part\npart", "goes on", "part"),
    ] {
        let text = changed(CANTILEVER, from, old, new);
        let flaw = sid::read(&text).unwrap_err();
        assert!(
            flaw.message.contains(wanted) && text[flaw.span.clone()].trim().starts_with(line),
            "{wanted}: {flaw:?}"
        );
    }
}

#[test]
fn a_damaged_text_never_panics() {
    assert!((0..CANTILEVER.trim_end().len()).all(|end| sid::read(&CANTILEVER[..end]).is_err()));
    let (mut random, lines) = (fastrand::Rng::with_seed(1), Vec::from_iter(CANTILEVER.lines()));
    let values = ["0", "1", "2", "3", "4", "-1", "9e59", "1e-300", "18446744073709551615", "ä", ""];
    for _ in 0..4000 {
        let mut lines: Vec<String> = lines.iter().map(|line| line.to_string()).collect();
        for _ in 0..random.usize(1..3) {
            let (k, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
            lines[k] = match (random.u8(..4), lines[k].split_once('=')) {
                (0, _) => lines[other].clone(),
                (_, Some((key, _))) => format!("{key}={}", values[other % values.len()]),
                _ => String::new(),
            };
        }
        if let Ok((body, _)) = sid::read(&lines.join("\n")) {
            assert!(!format!("{body:?}").contains("NaN") && !format!("{body:?}").contains("inf"));
        }
    }
}
