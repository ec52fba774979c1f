//! A Kirchhoff plate that is clamped at its bore or its centre, by Ritz's method.
//!
//! The deflection is Z(r) cos kφ with Z = (r − a)² times a polynomial. With the curvatures κ_r = Z'',
//! κ_φ = Z'/r − k² Z/r² and the twist τ = k (Z'/r − Z/r²), the energy is ½ D ∫ κ_r² + κ_φ² + 2ν κ_r κ_φ + 2(1 − ν) τ².
//! It has no rotary inertia, and does not stretch. Every shape function is a coordinate.

use super::{Group, Tap, amplitude, append_at_zero, body, check_count, members};
use crate::plane::describe;
use crate::{Eigenmode, Family, Fault, Fields, Interface, Recipe, Revolved, Seat, SectionPoint};
use kreisel_fem::{Material, gauss};
use kreisel_numerics::dense::{Matrix, norm, symmetric_pencil};
use kreisel_numerics::sparse::Symmetric;
use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// The fields have so many points on each face.
const RADII: usize = 81;

#[derive(Clone, Debug)]
pub struct Plate {
    /// The inner one, which may be zero, and the outer one.
    pub radii: [f64; 2],
    pub thickness: f64,
    pub material: Material,
    pub radial_functions: usize,
    pub waves: RangeInclusive<usize>,
}

impl Plate {
    /// Z, Z' and Z'' of each function.
    fn functions(&self, r: f64) -> Vec<[f64; 3]> {
        let ([inner, outer], slope) = (self.radii, 2.0 / (self.radii[1] - self.radii[0]));
        let s = (2.0 * r - inner - outer) / (outer - inner);
        let times = |f: [f64; 3], value: f64| from_fn(|k| value * f[k] + k as f64 * slope * f[k.saturating_sub(1)]);
        let mut all: Vec<[f64; 3]> = vec![times(times([1.0, 0.0, 0.0], 1.0 + s), 1.0 + s)];
        for i in 1..self.radial_functions {
            let (n, raised, before) = (i as f64, times(all[i - 1], s), all[i.saturating_sub(2)]);
            all.push(from_fn(|k| ((2.0 * n - 1.0) * raised[k] - (n - 1.0) * before[k]) / n));
        }
        all
    }

    /// Radii, each with the area of its ring.
    fn rings(&self) -> Vec<(f64, f64)> {
        let [inner, outer] = self.radii;
        let ring = |(at, weight): (f64, f64)| (inner + at * (outer - inner), weight * (outer - inner));
        gauss(self.radial_functions + 40).into_iter().map(ring).map(|(r, width)| (r, TAU * r * width)).collect()
    }

    fn integral(&self, term: impl Fn(f64, [f64; 3], [f64; 3]) -> f64) -> Matrix {
        let (n, mut sum) = (self.radial_functions, Matrix::zeros(self.radial_functions, self.radial_functions));
        for (r, area) in self.rings() {
            let functions = self.functions(r);
            sum.add_scaled(area, &Matrix::from_fn(n, n, |i, j| term(r, functions[i], functions[j])));
        }
        sum
    }

    /// The stresses rr, φφ and rφ over −z, and the curvatures that they work on.
    fn bending(&self, wave: usize, r: f64, [value, slope, curvature]: [f64; 3]) -> [[f64; 3]; 2] {
        let (k, Material { youngs_modulus, poissons_ratio: nu, .. }) = (wave as f64, self.material);
        // At the centre of a full plate, the limits.
        let [by_r, by_square] = if r > 0.0 { [slope / r, value / (r * r)] } else { [curvature, 0.5 * curvature] };
        let [radial, hoop, twist] = [curvature, by_r - k * k * by_square, k * (by_square - by_r)];
        let stresses = [radial + nu * hoop, hoop + nu * radial, (1.0 - nu) * twist];
        [stresses.map(|own| own * youngs_modulus / (1.0 - nu * nu)), [radial, hoop, 2.0 * twist]]
    }

    /// σ_r and σ_φ at unit spin, from u = A r + B/r − (1 − ν²) ρ r³/(8E) with a bore that is held and a free rim.
    fn centrifugal(&self, r: f64) -> [f64; 2] {
        let ([a, b], nu) = (self.radii.map(|radius| radius * radius), self.material.poissons_ratio);
        let first = ((3.0 + nu) * b * b + (1.0 - nu) * a * a) / ((1.0 + nu) * b + (1.0 - nu) * a);
        let second = (1.0 - nu) * a * (a - first) / (r * r);
        let stresses =
            [(1.0 + nu) * first - second - (3.0 + nu) * r * r, (1.0 + nu) * first + second - (1.0 + 3.0 * nu) * r * r];
        stresses.map(|own| own * self.material.density / 8.0)
    }

    /// The amplitudes of a point's displacement and rotation for each function, as factors of 1 and of k.
    fn motion(&self, [r, z]: SectionPoint) -> [[Vec<(usize, f64)>; 6]; 2] {
        let (functions, by_r) = (self.functions(r), if r > 0.0 { r.recip() } else { 0.0 });
        let row = |order: usize, factor: f64| functions.iter().map(|own| factor * own[order]).enumerate().collect();
        [
            [row(1, -z), vec![], row(0, 1.0), vec![], row(1, -1.0), vec![]],
            [vec![], row(0, z * by_r), vec![], row(0, -by_r), vec![], vec![]],
        ]
    }

    fn tap(&self, Interface { name, seat, .. }: &Interface) -> Result<Tap, Fault> {
        let ([inner, outer], reach) = (self.radii, 1e-6 * self.radii[1]);
        match *seat {
            Seat::Ring([r, z])
                if (inner - reach..=outer + reach).contains(&r) && z.abs() <= 0.5 * self.thickness + reach =>
            {
                Ok(Tap::ring(self.radial_functions, self.motion([r, z])))
            }
            Seat::Ring(point) => {
                Err(Fault::new(format!("`{name}` at {} is off the plate", describe(point)), "move it onto the plate"))
            }
            Seat::Centre(_, None) => Ok(Tap::ring(self.radial_functions, Default::default())),
            Seat::Centre(..) => {
                Err(Fault::new(format!("`{name}` has a surface, but a plate's centre is its frame"), "leave it out"))
            }
        }
    }

    fn check(&self) -> Result<(), Fault> {
        if !(self.radii[0] >= 0.0
            && self.radii[1] > self.radii[0]
            && self.thickness > 0.0
            && self.material.density > 0.0)
        {
            return Err(Fault::new(
                "the plate has no mass",
                "give it a thickness, a density, and a radius above the inner one",
            ));
        }
        if self.waves.is_empty() || self.radial_functions == 0 {
            return Err(Fault::new(
                "the plate has no shape function",
                "give the lowest and then the highest wave number",
            ));
        }
        check_count(self.waves.clone().map(members).sum::<usize>() * self.radial_functions)
    }

    /// With the residual of each mode.
    fn group(&self, wave: usize, mass: &Matrix) -> Result<(Group, Vec<f64>), Fault> {
        let energy = |r, a, b| kreisel_numerics::dot(&self.bending(wave, r, a)[0], &self.bending(wave, r, b)[1]);
        let [stiffness, _] = (self.integral(energy) * (self.thickness.powi(3) / 12.0)).symmetric_and_skew();
        let (values, shapes) = symmetric_pencil(&stiffness, mass)
            .filter(|(values, _)| values.iter().all(|value| value.is_normal() && *value > 0.0))
            .ok_or_else(|| {
                Fault::new(
                    "the plate's stiffness is lost to rounding",
                    "use fewer radial functions, and check the units",
                )
            })?;
        let errors = &stiffness * &shapes - &(mass * &shapes).scaled(&vec![1.0; values.len()], &values);
        let residual = |j: usize| norm(errors.column(j)) / (stiffness.norm_1() * norm(shapes.column(j)));
        let residuals = (0..values.len()).map(residual).collect();
        Ok((Group { wave, stiffness: values, shapes: shapes * amplitude(wave) }, residuals))
    }

    /// Of the recipe, only the interfaces' places and the stiffening count.
    pub fn reduce(&self, recipe: &Recipe) -> Result<Revolved, Fault> {
        self.check()?;
        let (per_area, rings, [inner, outer]) = (self.material.density * self.thickness, self.rings(), self.radii);
        let mass = self.integral(|_, a, b| per_area * a[0] * b[0]);
        let (groups, residuals): (Vec<Group>, Vec<Vec<f64>>) =
            self.waves.clone().map(|wave| self.group(wave, &mass)).collect::<Result<_, _>>()?;
        let radii = (0..RADII).map(|i| inner + (outer - inner) * i as f64 / (RADII - 1) as f64);
        let faces =
            radii.clone().map(|r| [r, 0.5 * self.thickness]).chain(radii.rev().map(|r| [r, -0.5 * self.thickness]));
        let points: Vec<SectionPoint> = faces.collect();

        let stiffening = |k: usize, term: fn(f64, [f64; 3], [f64; 3]) -> f64| {
            let matrix = self.integral(|r, a, b| self.thickness * self.centrifugal(r)[k] * term(r, a, b));
            Symmetric::new(
                matrix.rows(),
                (0..matrix.rows()).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|(i, j)| (i, j, matrix[(i, j)])),
            )
        };
        let prestress = [
            stiffening(0, |_, a, b| a[1] * b[1]),
            stiffening(1, |_, _, _| 0.0),
            stiffening(1, |r, a, b| a[0] * b[0] / (r * r)),
        ];
        let deflections = Matrix::from_rows(
            &rings
                .iter()
                .map(|ring| self.functions(ring.0).iter().map(|own| own[0]).collect())
                .collect::<Vec<Vec<f64>>>(),
        );
        let bulk = body::Bulk {
            particles: &rings.iter().map(|ring| [ring.0, 0.0]).collect::<Vec<_>>(),
            particle_mass: &Symmetric::new(
                rings.len(),
                rings.iter().enumerate().map(|(i, ring)| (i, i, per_area * ring.1)),
            ),
            at_particles: &|shapes| from_fn(|c| &deflections * shapes * f64::from(c == 2)),
            points: &points,
            taps: &recipe.interfaces.iter().map(|interface| self.tap(interface)).collect::<Result<Vec<_>, _>>()?,
        };
        let body = body::modal_body(&bulk, recipe, &groups, if recipe.has_stiffening { &prestress } else { &[] });

        let empty = || Matrix::zeros(points.len(), 0);
        let outline =
            (0..points.len()).map(|i| [i, (i + 1) % points.len()]).filter(|line| inner > 0.0 || line[1] > 0).collect();
        let mut fields = Fields {
            points: points.clone(),
            outline,
            displacements: from_fn(|_| empty()),
            stresses: from_fn(|_| empty()),
        };
        let (mut modes, mut waves) = (Vec::new(), Vec::new());
        for (Group { wave, stiffness, shapes }, residuals) in groups.iter().zip(&residuals) {
            let at_points = |value: &dyn Fn(SectionPoint, [f64; 3]) -> f64| {
                let rows: Vec<Vec<f64>> = points
                    .iter()
                    .map(|&point| self.functions(point[0]).into_iter().map(|own| value(point, own)).collect())
                    .collect();
                &Matrix::from_rows(&rows) * shapes
            };
            let round = |[r, z]: SectionPoint, own: [f64; 3]| if r > 0.0 { z * *wave as f64 * own[0] / r } else { 0.0 };
            let values = [at_points(&|point, own| -point[1] * own[1]), at_points(&round), at_points(&|_, own| own[0])];
            (0..3).for_each(|c| append_at_zero(&mut fields.displacements[c], &values[c], *wave, c == 1));
            for (c, entry) in [Some(0), Some(1), None, Some(2), None, None].into_iter().enumerate() {
                let stress =
                    at_points(&|[r, z], own| entry.map_or(0.0, |entry| -z * self.bending(*wave, r, own)[0][entry]));
                append_at_zero(&mut fields.stresses[c], &stress, *wave, c == 3);
            }
            modes.extend(stiffness.iter().enumerate().map(|(j, value)| Eigenmode {
                omega: value.sqrt(),
                wave: *wave,
                family: if *wave == 0 { Family::Umbrella } else { Family::Wave },
                residual: residuals[j],
                misfit: None,
                shape: (0..points.len()).map(|i| from_fn(|c| values[c][(i, j)])).collect(),
            }));
            waves.extend(vec![*wave; members(*wave) * stiffness.len()]);
        }
        modes.sort_by(|a, b| a.omega.total_cmp(&b.omega));
        Ok(Revolved { body, waves, modes, rigid: 0, static_shapes: 0, fields, notes: Vec::new() })
    }
}
