//! Single elements against rigid motion, finite differences and closed forms.

use crate::samples::*;
use kreisel_fem::surface::outline;
use kreisel_fem::{Field, Placed, Point, Property, Section, Shape, Structure, Variant};
use kreisel_numerics::dense::{Matrix, symmetric_eigen};
use kreisel_numerics::{dot, largest};
use kreisel_symbolic::Mat3;

struct Single {
    structure: Structure,
    placed: Placed,
    is_plane: bool,
}

/// One element of each kind, askew.
fn singles() -> Vec<Single> {
    let mut structures = Vec::new();
    for kind in continua() {
        let mut structure = block(kind, point(1.0, 0.8, 0.6), [1; 3]);
        distort(&mut structure, kind.shape, 0.1, |_| true);
        structures.push(structure);
    }
    let askew = Section::general(0.02, [3e-4, 1e-4, 0.8e-4], 2e-4, Some([0.01, 0.015])).unwrap();
    let (bar, spring) =
        (Property::Bar { area: 0.01, material: STEEL }, Property::Spring { stiffness: 1e9, directions: None });
    for property in [beam(askew, false), beam(askew, true), bar, spring] {
        let mut structure = line(property, 1.0, 1);
        structure.points = vec![point(0.2, 0.1, -0.3), point(0.9, 0.5, 0.4)];
        structures.push(structure);
    }
    let mut lump = Structure::default();
    lump.add_node("1".into(), point(0.3, -0.2, 0.5));
    let inertia = rotation(point(0.3, 0.5, 0.7)).turn_symmetric(&Mat3::diagonal(point(2.0, 3.0, 4.0)));
    attach(&mut lump, Property::Mass { mass: 5.0, inertia }, &[0]);
    structures.push(lump);
    let single = |structure: Structure| Single {
        placed: structure.place(&structure.elements[0]).unwrap(),
        is_plane: structure.freedoms_of(&structure.elements[0]).iter().all(|freedom| freedom.1 < 2),
        structure,
    };
    structures.into_iter().map(single).collect()
}

impl Single {
    fn name(&self) -> &Property {
        &self.structure.properties[0]
    }

    fn motion(&self, shift: impl Fn(Point) -> Point, turn: Point) -> Vec<f64> {
        let entry = |(node, k): (usize, usize)| if k < 3 { shift(self.structure.points[node])[k] } else { turn[k - 3] };
        self.structure.freedoms_of(&self.structure.elements[0]).into_iter().map(entry).collect()
    }

    fn random_motion(&self, seed: u64, size: f64) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..self.placed.stiffness().rows()).map(|_| size * (2.0 * random.f64() - 1.0)).collect()
    }

    fn turn(&self) -> Point {
        if self.is_plane { point(0.0, 0.0, 1.3) } else { point(0.7, -1.1, 1.3) }
    }
}

/// Of a function at x, along a direction.
fn slope(function: impl Fn(&[f64]) -> Vec<f64>, x: &[f64], along: &[f64]) -> Vec<f64> {
    let [ahead, behind] =
        [1e-5, -1e-5].map(|h| function(&x.iter().zip(along).map(|(x, d)| x + h * d).collect::<Vec<_>>()));
    ahead.iter().zip(behind).map(|(a, b)| (a - b) / 2e-5).collect()
}

#[test]
fn rigid_motion_gives_no_force() {
    for single in singles() {
        let (stiffness, turn, shift) = (single.placed.stiffness(), single.turn(), point(0.3, 0.4, -0.5));
        let small = stiffness.times(&single.motion(|x| shift + turn.cross(x), turn));
        let large = single.placed.internal_force(&single.motion(|x| shift + rotation(turn) * x - x, turn));
        assert!(largest(small.into_iter().chain(large)) <= 1e-13 * stiffness.largest(), "{:?}", single.name());
    }
}

#[test]
fn only_rigid_motion_is_free() {
    for single in singles() {
        let free = match single.name() {
            Property::Continuum(kind) if (kind.shape, kind.variant) == (Shape::Brick20, Variant::Reduced) => 12,
            Property::Continuum(kind) if kind.shape == Shape::Wedge6 && kind.follows_calculix => 7,
            Property::Continuum(_) if single.is_plane => 3,
            Property::Continuum(_) | Property::Beam { .. } => 6,
            _ => continue,
        };
        let stiffness = single.placed.stiffness();
        let (values, _) = symmetric_eigen(&stiffness).unwrap();
        assert_eq!(values.iter().filter(|&&x| x < 1e-10 * stiffness.largest()).count(), free, "{:?}", single.name());
    }
}

#[test]
fn the_tangent_is_the_slope_of_the_internal_force() {
    for single in singles() {
        let (placed, along) = (&single.placed, single.random_motion(1, 1.0));
        let mut motion = single.motion(|x| rotation(single.turn()) * x - x, single.turn());
        kreisel_numerics::add_scaled(&mut motion, 1.0, &single.random_motion(2, 0.03));
        let expected = slope(|x| placed.internal_force(x), &motion, &along);
        assert_near(&placed.tangent_stiffness(&motion).times(&along), &expected, 1e-7, single.name());
        let at_rest = placed.tangent_stiffness(&vec![0.0; along.len()]);
        assert_near(at_rest.entries(), placed.stiffness().entries(), 1e-12, single.name());
    }
}

/// The energy's cubic term is ½ uᵀ G(u) u, so the tangent's slope along u gives vᵀ G(u) v + 2 uᵀ G(v) v.
#[test]
fn the_geometric_stiffness_is_the_cubic_term_of_the_energy() {
    for single in singles() {
        let (placed, [u, v]) = (&single.placed, [4, 5].map(|seed| single.random_motion(seed, 1.0)));
        let expected = slope(|x| vec![dot(&v, &placed.tangent_stiffness(x).times(&v))], &vec![0.0; u.len()], &u);
        let found = dot(&v, &placed.geometric_stiffness(&u).times(&v))
            + 2.0 * dot(&u, &placed.geometric_stiffness(&v).times(&v));
        assert_near(&[found], &expected, 1e-6, single.name());
    }
}

#[test]
fn mass_matrices_and_field_loads_agree_with_the_mass_properties() {
    for single in singles() {
        let (placed, turn) = (&single.placed, single.turn());
        let shift = point(0.3, 0.4, if single.is_plane { 0.0 } else { -0.5 });
        let (mass, moment, tensor) = placed.mass_properties();
        let rigid = single.motion(|x| shift + turn.cross(x), turn);
        let energy = mass * shift.dot(shift) + 2.0 * shift.dot(turn.cross(moment)) + turn.dot(tensor * turn);
        assert_near(&[dot(&rigid, &placed.mass().times(&rigid))], &[energy], 1e-12, single.name());

        // The field G (shift + turn × x) is the form G times a rigid motion.
        let is_used = |i: usize| i < 2 || !single.is_plane;
        let form = Mat3::from_fn(|i, j| f64::from(is_used(i) && is_used(j)) * (1.0 + (i * i + 2 * j) as f64).sin());
        let field = Field { uniform: form * shift, gradient: form * Mat3::crossing(turn) };
        assert_near(&placed.field_load(&field), &placed.mass_form(&form).times(&rigid), 1e-12, single.name());
    }
}

/// A spinning body's potential is −½ ωᵀ J ω, whichever way it is turned.
#[test]
fn a_turned_point_mass_has_the_centrifugal_stiffness_of_a_rigid_body() {
    let single = singles().pop().unwrap();
    let (&Property::Mass { inertia, .. }, spin, turn) = (single.name(), point(1.0, 2.0, -0.5), single.turn()) else {
        panic!()
    };
    let potential = |h: f64| -0.5 * spin.dot(rotation(turn * h).turn_symmetric(&inertia) * spin);
    let expected = (potential(2e-4) - potential(1e-4) - potential(-1e-4) + potential(-2e-4)) / 3e-8;
    let (field, motion) = (Field::centrifugal(Point::ZERO, spin), single.motion(|_| Point::ZERO, turn));
    let stiffness = single.placed.field_stiffness(&field).unwrap() - &single.placed.mass_form(&field.gradient);
    assert_near(&[dot(&motion, &stiffness.times(&motion))], &[expected], 1e-6, "curvature");
}

#[test]
fn a_block_has_its_exact_mass_and_area() {
    for kind in continua().into_iter().filter(|kind| !kind.follows_calculix) {
        let structure = block(kind, point(2.0, 1.0, 0.1), [2, 3, 1]);
        // The mass matrix integrates the square of any field that the element can take.
        let power = if kind.shape.is_quadratic() { 2 } else { 1 };
        let of_element = |element| {
            let entry = |(node, k): (usize, usize)| f64::from(k == 0) * structure.points[node][0].powi(power);
            let motion: Vec<f64> = structure.freedoms_of(element).into_iter().map(entry).collect();
            dot(&motion, &structure.place(element).unwrap().mass().times(&motion))
        };
        let expected = 800.0 * 2_f64.powi(2 * power + 1) / f64::from(2 * power + 1);
        assert_near(&[structure.elements.iter().map(of_element).sum()], &[expected], 1e-12, kind);

        let end = nodes_where(&structure, |x| x[0] == 2.0);
        let middle = point(2.0, 0.5, if kind.shape.dimension() == 2 { 0.0 } else { 0.05 });
        assert_near(&structure.centre_of(&end).0, &middle.0, 1e-12, kind);

        // By Gauss, the outline's outward faces enclose the volume.
        let outline = outline(&structure);
        let corners =
            outline.triangles.iter().map(|triangle| triangle.map(|node| structure.points[node] + Point::unit(2)));
        let volume: f64 = corners.map(|corners| Mat3(corners).determinant() / 6.0).sum();
        let edges: f64 = outline.lines.iter().map(|&[a, b]| (structure.points[a] - structure.points[b]).length()).sum();
        assert_near(
            &[volume, edges],
            &if kind.shape.dimension() == 2 { [2.0 / 3.0, 6.0] } else { [0.2, 12.4] },
            1e-12,
            kind,
        );
    }
}

#[test]
fn a_shear_rigid_beam_has_the_textbook_matrices() {
    let (section, l) = (Section::rectangle(0.1, 0.2).unwrap(), 2.0);
    let structure = line(beam(section, true), l, 1);
    let (placed, plane) = (structure.place(&structure.elements[0]).unwrap(), [1, 5, 7, 11]);
    let check = |found: Matrix, [a, b, c, d, e, f]: [f64; 6], factor: f64| {
        let rows = [[a, b, c, d], [b, e, -d, f], [c, -d, a, -b], [d, f, -b, e]];
        let expected = Matrix::from_rows(&rows).scaled(&[1.0, l, 1.0, l], &[1.0, l, 1.0, l]) * factor;
        assert_near(found.select(&plane, &plane).entries(), expected.entries(), 1e-12, a);
    };
    check(placed.stiffness(), [12.0, 6.0, -12.0, 6.0, 4.0, 2.0], 200e9 * 0.2 * 0.001 / 12.0 / l.powi(3));
    check(placed.mass(), [156.0, 22.0, 54.0, -13.0, 4.0, -3.0], 160.0 * l / 420.0);
    let stretched: Vec<f64> = (0..12).map(|k| f64::from(k == 6) * l / (200e9 * 0.02)).collect();
    check(placed.geometric_stiffness(&stretched), [36.0, 3.0, -36.0, 3.0, 4.0, -1.0], 1.0 / (30.0 * l));
}

#[test]
fn sections_have_their_known_constants() {
    let unit = |k: usize| std::array::from_fn(|i| f64::from(i == k));
    // Saint-Venant: J = β a b³, and τ = T / (α a b²).
    for (ratio, beta, alpha) in [(1.0, 0.1406, 0.208), (2.0, 0.229, 0.246), (10.0, 0.312, 0.312)] {
        for section in [Section::rectangle(ratio, 1.0), Section::rectangle(1.0, ratio)].map(Result::unwrap) {
            let found = [section.torsion / ratio, 3_f64.sqrt() / section.peak_stress(unit(3)) / ratio];
            assert_near(&found, &[beta, alpha], 2e-3, ratio);
        }
    }
    let factor = |section: Result<Section, _>| section.map(|s| s.shear_areas(0.3).unwrap()[1] / s.area).unwrap();
    let sections = [
        Section::rectangle(1.0, 2.0),
        Section::tube(1.0, 0.0),
        Section::tube(1.0, 0.9999),
        Section::hollow_box(1.0, 1.0, 0.01),
    ];
    assert_near(&sections.map(factor), &[13.0 / 15.3, 7.8 / 8.8, 2.6 / 4.9, 26.0 / 59.7], 1e-6, "Cowper");
    for section in [Section::hollow_box(0.2, 0.3, 0.01), Section::i_section(0.2, 0.3, 0.02, 0.01)].map(Result::unwrap) {
        let [iy, iz, _] = section.moments;
        assert_near(&[4, 5].map(|k| section.peak_stress(unit(k))), &[0.15 / iy, 0.1 / iz], 1e-12, "bending");
        let forces = [3.0, 1.0, -2.0, 0.1, 0.4, -0.2];
        let in_millimetres = std::array::from_fn(|k| forces[k] * if k < 3 { 1.0 } else { 1e3 });
        assert_near(
            &[1e6 * section.scaled(1e3).peak_stress(in_millimetres)],
            &[section.peak_stress(forces)],
            1e-12,
            "units",
        );
    }
    let shaft = Section::tube(2.0, 0.0).unwrap().peak_stress([0.0, 0.0, 0.0, 2.0, 3.0, -4.0]);
    assert_near(&[shaft], &[4.0 / std::f64::consts::PI * 28_f64.sqrt()], 1e-12, "shaft");
    assert!(Section::tube(1.0, 1.0).is_err() && Section::rectangle(f64::NAN, 1.0).is_err());
    assert!(Section::general(1.0, [1.0, 1.0, 1.0], 1.0, None).is_err() && Section::hollow_box(1.0, 2.0, 0.5).is_err());
}

#[test]
fn a_bad_element_is_named() {
    let message = |structure: &Structure| structure.place(structure.elements.last().unwrap()).err().unwrap().message;
    for kind in continua() {
        let good = block(kind, point(1.0, 1.0, 1.0), [1; 3]);
        for (factor, defect) in [(-1.0, "is inverted"), (0.0, "is flat")] {
            let mut bad = good.clone();
            bad.points.iter_mut().for_each(|x| x.0[0] *= factor);
            let message = message(&bad);
            assert!(
                message.starts_with(&format!("element block.{} at (", bad.elements.len())) && message.ends_with(defect)
            );
        }
    }
    let mut bad = line(beam(Section::tube(0.1, 0.0).unwrap(), true), 1.0, 1);
    bad.points[1] = Point::unit(1);
    assert!(message(&bad).contains("along its section's y axis"));
    bad.points[1] = Point::ZERO;
    assert_eq!(message(&bad), "element line.1 at (0, 0, 0) has no length");
    attach(&mut bad, Property::Mass { mass: 1.0, inertia: Mat3::diagonal(point(1.0, -1.0, 1.0)) }, &[0]);
    assert!(message(&bad).contains("impossible inertia"));
}
