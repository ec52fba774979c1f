//! Meshes against exact solutions and published values.

use crate::samples::*;
use kreisel_fem::generate::Mesher;
use kreisel_fem::recovery::Recovery;
use kreisel_fem::{Continuum, Freedom, LoadCase, Part, Point, Property, Section, Shape, Structure, Variant, Wanted};
use kreisel_numerics::dense::{Matrix, symmetric_pencil};
use kreisel_symbolic::Mat3;
use kreisel_vibration::TENSOR_ENTRIES;
use std::f64::consts::{PI, TAU};

fn hertz(structure: Structure, supports: &[(Freedom, f64)], count: usize) -> Vec<f64> {
    let modes = part_of(structure).modes(supports, Wanted::Count(count), None).unwrap();
    modes.values.iter().map(|value| value.sqrt() / TAU).collect()
}

#[track_caller]
fn assert_each_near(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let ratios: Vec<f64> = found.iter().zip(expected).map(|(a, b)| a / b).collect();
    assert_near(&ratios, &vec![1.0; expected.len()], tolerance, (what, found));
}

/// The boundary of a distorted mesh follows a linear field. The inside must too, with the same stress everywhere.
#[test]
fn each_continuum_passes_the_patch_test() {
    for kind in continua() {
        let (d, divisions) = (kind.shape.dimension(), if kind.shape.is_quadratic() { 2 } else { 3 });
        let mut structure = block(kind, point(1.0, 1.0, 1.0), [divisions; 3]);
        let is_inside = |x: Point| (0..d).all(|i| x[i] > 0.01 && x[i] < 0.99);
        distort(&mut structure, kind.shape, 0.08, is_inside);
        let gradient = Mat3::from_fn(|i, j| f64::from(i < d && j < d) * 1e-3 * (1.0 + (i * i + 2 * j) as f64).sin());
        let exact: Vec<Point> = structure.points.iter().map(|&x| gradient * x).collect();
        let boundary = held(&nodes_where(&structure, |x| !is_inside(x)), 0..d);
        let supports: Vec<_> = boundary.iter().map(|&((node, i), _)| ((node, i), exact[node][i])).collect();
        let part = part_of(structure);
        let motion = part.deflection(&supports, &LoadCase::default(), false).unwrap().displacements;
        let found: Vec<f64> = (0..exact.len()).flat_map(|node| part.translation(&motion, node).0).collect();
        assert_near(&found, &exact.iter().flat_map(|u| u.0).collect::<Vec<_>>(), 1e-11, kind);

        let thinning = if d == 2 && !kind.is_plane_strain { -gradient.trace() * 0.3 / 0.7 } else { 0.0 };
        let strain = gradient + Mat3::diagonal(Point::unit(2) * thinning);
        let stress = TENSOR_ENTRIES.map(|[i, j]| {
            STEEL.shear_modulus() * (strain[i][j] + strain[j][i] + 1.5 * f64::from(i == j) * strain.trace())
        });
        let recovery = Recovery::new(part, Matrix::from_columns(motion.len(), [motion])).unwrap();
        let tensors = recovery.tensors_at_nodes(&at_rest(Default::default()));
        assert_near(tensors.as_flattened(), &stress.repeat(exact.len()), 1e-10, kind);
    }
}

#[test]
fn pressure_on_all_faces_gives_an_even_stress() {
    for kind in continua().into_iter().filter(|kind| !kind.follows_calculix && !kind.is_plane_strain) {
        let mut structure = block(kind, point(1.0, 1.0, 1.0), [2; 3]);
        distort(&mut structure, kind.shape, 0.06, |_| true);
        // Those on inner faces cancel.
        let faces = |element| (0..kind.shape.faces().len()).map(move |face| (element, face, 5e6));
        let case =
            LoadCase { pressures: (0..structure.elements.len()).flat_map(faces).collect(), ..LoadCase::default() };
        let tensors = solve(&part_of(structure), &[], &case).tensors_at_nodes(&at_rest(case.field));
        let stress = [0, 1, 2, 3, 4, 5].map(|k| if k < kind.shape.dimension() { -5e6 } else { 0.0 });
        assert_near(tensors.as_flattened(), &stress.repeat(tensors.len()), 1e-8, kind);
    }
}

#[test]
fn uneven_beams_and_bars_are_exact_under_end_loads() {
    let (iy, iz, iyz, e, g) = (3e-4, 1e-4, 0.8e-4, 200e9, STEEL.shear_modulus());
    let section = Section::general(0.02, [iy, iz, iyz], 2e-4, Some([0.01, 0.015])).unwrap();
    for (property, count) in
        [(beam(section, false), 6), (beam(section, true), 6), (Property::Bar { area: 0.02, material: STEEL }, 1)]
    {
        let shear = f64::from(matches!(property, Property::Beam { is_shear_rigid: false, .. }));
        let mut structure = line(property, 2.0, 3);
        structure.points[1].0[0] = 0.1;
        let supports =
            if count == 6 { held(&[0], 0..6) } else { [held(&[0], 0..1), held(&[0, 1, 2, 3], 1..3)].concat() };
        let forces =
            [3e5, 0.0, 1e3, 2e3].into_iter().take(count).enumerate().map(|(k, force)| ((3, k), force)).collect();
        let part = part_of(structure);
        let motion =
            part.deflection(&supports, &LoadCase { forces, ..LoadCase::default() }, false).unwrap().displacements;
        let bending = 1e3 * 8.0 / (3.0 * e * (iy * iz - iyz * iyz));
        let expected = [6e5 / (e * 0.02), -iyz * bending, iz * bending + shear * 2e3 / (g * 0.015), 4e3 / (g * 2e-4)];
        let found: Vec<f64> = (0..count.min(4)).map(|k| motion[part.number((3, k)).unwrap()]).collect();
        assert_each_near(&found, &expected[..found.len()], 1e-9, "tip");
    }
}

/// The least factor on the load at which K + G is singular.
fn buckling_factor(part: &Part, supports: &[(Freedom, f64)], forces: &[(Freedom, f64)]) -> f64 {
    let case = LoadCase { forces: forces.to_vec(), ..LoadCase::default() };
    let (motion, n) = (part.deflection(supports, &case, false).unwrap().displacements, part.freedom_count());
    let (mut elastic, mut geometric) = (Matrix::zeros(n, n), Matrix::zeros(n, n));
    for element in &part.structure.elements {
        let numbers: Vec<usize> =
            part.structure.freedoms_of(element).iter().map(|&at| part.number(at).unwrap()).collect();
        let placed = part.structure.place(element).unwrap();
        let own = placed.geometric_stiffness(&numbers.iter().map(|&i| motion[i]).collect::<Vec<_>>());
        for (sum, block) in [(&mut elastic, placed.stiffness()), (&mut geometric, own)] {
            for (a, &i) in numbers.iter().enumerate() {
                numbers.iter().enumerate().for_each(|(b, &j)| sum[(i, j)] += block[(a, b)]);
            }
        }
    }
    let free: Vec<usize> = (0..n).filter(|&i| supports.iter().all(|&(at, _)| part.number(at) != Some(i))).collect();
    -symmetric_pencil(&geometric.select(&free, &free), &elastic.select(&free, &free)).unwrap().0[0].recip()
}

#[test]
fn columns_and_beams_buckle_at_the_classical_loads() {
    let (strip, round, root) =
        (Section::rectangle(0.01, 0.2).unwrap(), Section::tube(0.5, 0.0).unwrap(), held(&[0], 0..6));
    let (bending, twisting) = (200e9 * strip.moments[1], STEEL.shear_modulus() * strip.torsion);
    let (slender, lateral) = (part_of(line(beam(strip, true), 4.0, 24)), (bending * twisting).sqrt());
    let euler = |bending: f64, length: f64| PI * PI * bending / (4.0 * length * length);
    assert_near(&[buckling_factor(&slender, &root, &[((24, 0), -1.0)])], &[euler(bending, 4.0)], 1e-6, "Euler");
    assert_near(&[buckling_factor(&slender, &root, &[((24, 2), 1.0)])], &[4.0126 * lateral / 16.0], 1e-3, "Prandtl");
    let forks = [held(&[0], 0..4), held(&[24], 1..4)].concat();
    let moment = buckling_factor(&slender, &forks, &[((0, 4), -1.0), ((24, 4), 1.0)]);
    assert_near(&[moment], &[PI * lateral / 4.0], 1e-3, "even moment");

    let (shaft, bending) = (part_of(line(beam(round, true), 40.0, 24)), 200e9 * round.moments[0]);
    let clamps = [root.clone(), held(&[24], 1..3), held(&[24], 4..6)].concat();
    assert_near(&[buckling_factor(&shaft, &clamps, &[((24, 3), 1.0)])], &[8.9868 * bending / 40.0], 1e-3, "Greenhill");
    let shear = STEEL.shear_modulus() * round.shear_areas(0.3).unwrap()[0];
    let stout = buckling_factor(&part_of(line(beam(round, false), 1.0, 24)), &root, &[((24, 0), -1.0)]);
    assert_near(&[stout], &[1.0 / (1.0 / euler(bending, 1.0) + 1.0 / shear)], 1e-4, "Engesser");

    let column = block(continuum(Shape::Brick8, Variant::Incompatible), point(4.0, 0.05, 0.1), [24, 1, 1]);
    let (root, tip) = (nodes_where(&column, |x| x[0] == 0.0), nodes_where(&column, |x| x[0] == 4.0));
    let forces: Vec<_> = tip.iter().map(|&node| ((node, 0), -0.25)).collect();
    let load = buckling_factor(&part_of(column), &held(&root, 0..3), &forces);
    assert_near(&[load], &[euler(200e9 * 0.1 * 0.05_f64.powi(3) / 12.0, 4.0)], 1e-2, "Euler, bricks");
}

#[test]
fn an_end_moment_bends_a_beam_into_a_half_circle() {
    let section = Section::rectangle(0.02, 0.05).unwrap();
    let part = part_of(line(beam(section, true), 1.0, 20));
    let case = LoadCase { forces: vec![((20, 5), PI * 200e9 * section.moments[1])], ..LoadCase::default() };
    let motion = part.deflection(&[held(&[0], 0..6), held(&(1..=20).collect::<Vec<_>>(), 2..5)].concat(), &case, true);
    assert_near(&part.translation(&motion.unwrap().displacements, 20).0, &[-1.0, 2.0 / PI, 0.0], 1e-3, "tip");
}

#[test]
fn nafems_fv5_deep_beam() {
    let structure = line(beam(Section::rectangle(2.0, 2.0).unwrap(), false), 10.0, 60);
    let found = hertz(structure, &[held(&[0], 0..4), held(&[60], 1..3)].concat(), 9);
    assert_each_near(&found, &[42.650, 42.650, 71.20, 125.00, 148.15, 148.15, 213.61, 283.47, 283.47], 5e-3, "FV5");
}

#[test]
fn nafems_free_ring() {
    let points: Vec<Point> =
        (0..=96).map(|k| f64::from(k) * TAU / 96.0).map(|a| point(a.cos(), a.sin(), 0.0)).collect();
    let (mut structure, section) = (Structure::default(), Section::tube(0.1, 0.0).unwrap());
    let property = |_, _| Property::Beam { section, material: STEEL, y_axis: Point::unit(2), is_shear_rigid: true };
    Mesher::new(&mut structure, 1e-9).line(&points, "ring", property).unwrap();
    let expected = [51.85, 53.38, 148.8, 151.0, 287.0, 289.5].map(|hertz| [hertz; 2]);
    assert_each_near(&hertz(structure, &[], 12), expected.as_flattened(), 5e-3, "ring");
}

/// Against a converged Ritz solution in three dimensions; NAFEMS' own targets are those of a coarse mesh.
#[test]
fn nafems_fv52_solid_plate() {
    let structure = block(continuum(Shape::Brick20, Variant::Reduced), point(10.0, 10.0, 1.0), [10, 10, 2]);
    let sides = nodes_where(&structure, |x| (0..2).any(|i| x[i] == 0.0 || x[i] == 10.0));
    let expected = [44.20, 107.38, 107.38, 163.32, 193.66, 203.42, 203.77, 206.93];
    assert_each_near(&hertz(structure, &held(&sides, 2..3), 8), &expected, 1e-2, "FV52");
}

/// The frequencies are those that CalculiX 2.20 gives for this mesh of C3D8, C3D8R and C3D8I.
#[test]
fn bricks_follow_calculix() {
    for (variant, expected) in [
        (Variant::Full, [52.08681, 68.9638, 318.6626, 361.6565, 403.018]),
        (Variant::Reduced, [35.8631, 53.37608, 229.816, 329.3222, 382.5162]),
        (Variant::Incompatible, [40.92504, 60.77455, 250.8462, 354.8861, 360.3397]),
    ] {
        let kind = Continuum { follows_calculix: true, ..continuum(Shape::Brick8, variant) };
        let structure = block(kind, point(2.0, 0.3, 0.2), [8, 2, 2]);
        let root = held(&nodes_where(&structure, |x| x[0] == 0.0), 0..3);
        let found = hertz(structure, &root, 5);
        if variant == Variant::Incompatible {
            // CalculiX keeps the bubbles as unknowns. Condensing them raises the short waves a little.
            assert_each_near(&found[..2], &expected[..2], 1e-4, "CalculiX");
            assert!(found.iter().zip(expected).all(|(a, b)| (1.0..1.002).contains(&(a / b))), "{found:?}");
        } else {
            assert_each_near(&found, &expected, 1e-6, "CalculiX");
        }
    }
}
