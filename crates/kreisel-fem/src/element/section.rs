//! Cross-sections of beams, with the centroid and the shear centre on the beam's axis, and free warping.
//!
//! Shear areas follow Cowper (*The shear coefficient in Timoshenko's beam theory*, 1966). Torsion follows
//! Saint-Venant's series for the rectangle, Bredt for the box, and thin strips for the I.

use crate::Fault;
use kreisel_symbolic::Scalar;
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    pub area: f64,
    /// ∫z² dA, ∫y² dA and ∫yz dA.
    pub moments: [f64; 3],
    /// The torsion constant.
    pub torsion: f64,
    profile: Profile,
    /// At each place where the stress may peak, its size for a unit of each section force.
    spots: [[f64; 6]; 4],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Profile {
    /// With the shear areas over the area.
    General(Option<[f64; 2]>),
    Rectangle,
    /// With the inner over the outer diameter.
    Tube(f64),
    /// With the width over the height, between the walls' middles.
    Box(f64),
    /// With the flanges' area over the web's, and the width over the height.
    I(f64, f64),
}

fn check_sizes(sizes: &[(&str, f64)], range: std::ops::Range<f64>) -> Result<(), Fault> {
    match sizes.iter().find(|(_, size)| !range.contains(size)) {
        Some((name, size)) => {
            let remedy = if *size > 0.0 { "check its unit" } else { "give one above zero" };
            Err(Fault::new(format!("the section's {name} is {size}"), remedy))
        }
        None => Ok(()),
    }
}

const LENGTHS: std::ops::Range<f64> = 1e-15..1e15;

impl Section {
    /// Without shear areas, its beams are rigid in shear.
    pub fn general(area: f64, moments: [f64; 3], torsion: f64, shear_areas: Option<[f64; 2]>) -> Result<Self, Fault> {
        let ([iy, iz, iyz], [ay, az]) = (moments, shear_areas.unwrap_or([area; 2]));
        let sizes = [
            ("area", area),
            ("second moment about y", iy),
            ("second moment about z", iz),
            ("torsion constant", torsion),
            ("shear area along y", ay),
            ("shear area along z", az),
        ];
        check_sizes(&sizes, 1e-60..1e60)?;
        if iyz.is_nan() || iyz * iyz >= iy * iz * (1.0 - 1e-12) {
            let remedy =
                format!("give one smaller in size than {}, the root of the other two's product", (iy * iz).sqrt());
            return Err(Fault::new(format!("the section's product moment is {iyz}"), remedy));
        }
        let profile = Profile::General(shear_areas.map(|areas| areas.map(|shear| shear / area)));
        let spots =
            [0, 1, 2, 3].map(|k| [1.0, f64::from(k % 2), f64::from(1 - k % 2), 0.0, 0.0, 0.0].map(|x| x / area));
        Ok(Self { area, moments, torsion, profile, spots })
    }

    /// By its sizes along y and z.
    pub fn rectangle(y: f64, z: f64) -> Result<Self, Fault> {
        check_sizes(&[("width", y), ("height", z)], LENGTHS)?;
        let (area, long, short) = (y * z, y.max(z), y.min(z));
        let series = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            (0..400).map(|k| f64::from(2 * k + 1)).map(|n| term(n, 0.5 * n * PI * long / short)).sum()
        };
        let ends = 192.0 / PI.powi(5) * short / long * series(&|n, x| x.tanh() / n.powi(5));
        let torsion = long * short.powi(3) / 3.0 * (1.0 - ends);
        let on_long = 1.0 - 8.0 / (PI * PI) * series(&|n, x| 1.0 / (n * n * x.cosh()));
        let on_short = 8.0 / (PI * PI) * series(&|n, x| (0.5 * n * PI).sin() * x.tanh() / (n * n));
        let [on_top, on_side] =
            if y > z { [on_long, on_short] } else { [on_short, on_long] }.map(|k| k * short / torsion);
        let (axial, shear, about_y, about_z) = (1.0 / area, 1.5 / area, 6.0 / (area * z), 6.0 / (area * y));
        let corner = [axial, 0.0, 0.0, 0.0, about_y, about_z];
        let spots =
            [corner, [axial, shear, 0.0, on_top, about_y, 0.0], [axial, 0.0, shear, on_side, 0.0, about_z], corner];
        let moments = [area * z * z / 12.0, area * y * y / 12.0, 0.0];
        Ok(Self { area, moments, torsion, profile: Profile::Rectangle, spots })
    }

    /// A round bar has an inner diameter of zero.
    pub fn tube(outer_diameter: f64, inner_diameter: f64) -> Result<Self, Fault> {
        check_sizes(&[("diameter", outer_diameter)], LENGTHS)?;
        let (radius, m) = (0.5 * outer_diameter, inner_diameter / outer_diameter);
        if !(0.0..1.0).contains(&m) {
            let remedy = format!("give zero or more, and less than the outer diameter of {outer_diameter}");
            return Err(Fault::new(format!("the section's inner diameter is {inner_diameter}"), remedy));
        }
        let area = PI * radius * radius * (1.0 - m * m);
        let moment = 0.25 * area * radius * radius * (1.0 + m * m);
        let (shear, bending) = (4.0 / 3.0 * (1.0 + m + m * m) / (1.0 + m * m) / area, radius / moment);
        let outermost = [1.0 / area, 0.0, 0.0, 0.5 * bending, bending, 0.0];
        let neutral = [1.0 / area, shear, 0.0, 0.5 * bending, 0.0, 0.0];
        let spots = [outermost, neutral, outermost, neutral];
        Ok(Self { area, moments: [moment, moment, 0.0], torsion: 2.0 * moment, profile: Profile::Tube(m), spots })
    }

    /// By its outer sizes along y and z.
    pub fn hollow_box(y: f64, z: f64, wall: f64) -> Result<Self, Fault> {
        check_sizes(&[("width", y), ("height", z), ("wall", wall)], LENGTHS)?;
        if 2.0 * wall >= y.min(z) {
            let message = format!("walls of {wall} fill a box of {y} by {z}");
            return Err(Fault::new(message, "give a thinner wall, or take a rectangle"));
        }
        let (hole_y, hole_z, mid_y, mid_z) = (y - 2.0 * wall, z - 2.0 * wall, y - wall, z - wall);
        let area = 2.0 * wall * (mid_y + mid_z);
        let (iy, iz) =
            ((y * z.powi(3) - hole_y * hole_z.powi(3)) / 12.0, (z * y.powi(3) - hole_z * hole_y.powi(3)) / 12.0);
        let torsion = 2.0 * wall * (mid_y * mid_z).powi(2) / (mid_y + mid_z) + area * wall * wall / 3.0;
        let (axial, twist, about_y, about_z) = (1.0 / area, 0.5 / (mid_y * mid_z * wall), 0.5 * z / iy, 0.5 * y / iz);
        let shear_y = (z * y * y - hole_z * hole_y * hole_y) / (16.0 * wall * iz);
        let shear_z = (y * z * z - hole_y * hole_z * hole_z) / (16.0 * wall * iy);
        let corner = [axial, 0.25 * mid_y * mid_z / iz, 0.25 * mid_y * mid_z / iy, twist, about_y, about_z];
        let spots =
            [corner, [axial, shear_y, 0.0, twist, about_y, 0.0], [axial, 0.0, shear_z, twist, 0.0, about_z], corner];
        Ok(Self { area, moments: [iy, iz, 0.0], torsion, profile: Profile::Box(mid_y / mid_z), spots })
    }

    /// By its outer sizes and its thicknesses. The web lies along z.
    pub fn i_section(y: f64, z: f64, flange: f64, web: f64) -> Result<Self, Fault> {
        check_sizes(&[("width", y), ("height", z), ("flange", flange), ("web", web)], LENGTHS)?;
        if 2.0 * flange >= z || web >= y {
            let message = format!("flanges of {flange} and a web of {web} fill a section of {y} by {z}");
            return Err(Fault::new(message, "give thinner ones, or take a rectangle"));
        }
        let (clear, mid) = (z - 2.0 * flange, z - flange);
        let area = 2.0 * y * flange + clear * web;
        let iy = (y * z.powi(3) - (y - web) * clear.powi(3)) / 12.0;
        let iz = (2.0 * flange * y.powi(3) + clear * web.powi(3)) / 12.0;
        let torsion = (2.0 * y * flange.powi(3) + mid * web.powi(3)) / 3.0;
        let (axial, at_root) = (1.0 / area, 0.5 * y * flange * mid / (web * iy));
        let spots = [
            [axial, 0.0, 0.0, flange / torsion, 0.5 * z / iy, 0.5 * y / iz],
            [axial, y * y / (8.0 * iz), 0.25 * y * mid / iy, flange / torsion, 0.5 * z / iy, 0.0],
            [axial, 0.0, at_root, web / torsion, 0.5 * clear / iy, 0.5 * web / iz],
            [axial, 0.0, at_root + clear * clear / (8.0 * iy), web / torsion, 0.0, 0.5 * web / iz],
        ];
        let profile = Profile::I(2.0 * y * flange / (mid * web), y / mid);
        Ok(Self { area, moments: [iy, iz, 0.0], torsion, profile, spots })
    }

    /// With all lengths multiplied.
    pub fn scaled(&self, length_factor: f64) -> Self {
        let [square, cube, fourth] = [2, 3, 4].map(|power| length_factor.powi(power));
        Self {
            area: self.area * square,
            moments: self.moments.map(|moment| moment * fourth),
            torsion: self.torsion * fourth,
            profile: self.profile,
            spots: self.spots.map(|spot| std::array::from_fn(|k| spot[k] / if k < 3 { square } else { cube })),
        }
    }

    /// Along y and z.
    pub fn shear_areas(&self, poissons_ratio: f64) -> Option<[f64; 2]> {
        let nu = poissons_ratio;
        let flanged = |m: f64, spread: f64| {
            let web = 12.0 + m * (72.0 + m * (150.0 + 90.0 * m)) + nu * (11.0 + m * (66.0 + m * (135.0 + 90.0 * m)));
            10.0 * (1.0 + nu) * (1.0 + 3.0 * m).powi(2) / (web + spread)
        };
        let factors = match self.profile {
            Profile::General(factors) => factors?,
            Profile::Rectangle => [flanged(0.0, 0.0); 2],
            Profile::Tube(m) => {
                [6.0 * (1.0 + nu) / (7.0 + 6.0 * nu + (20.0 + 12.0 * nu) * (m / (1.0 + m * m)).powi(2)); 2]
            }
            Profile::Box(n) => [1.0 / n, n].map(|n| flanged(n, 10.0 * n.powi(3) * (3.0 + nu + 3.0 * n))),
            Profile::I(m, n) => {
                let spread = n * n * m * (30.0 * (1.0 + m) + 5.0 * nu * (8.0 + 9.0 * m));
                [flanged(0.0, 0.0) * m / (1.0 + m), flanged(m, spread)]
            }
        };
        Some(factors.map(|factor| factor * self.area))
    }

    /// False for a general section, whose stresses from bending and torsion are unknown.
    pub fn has_outline(&self) -> bool {
        !matches!(self.profile, Profile::General(_))
    }

    /// The largest von Mises stress at the corners and the middles of the sides, from the force along x, y and z and
    /// the torque about them. Without an outline, that of the mean stresses.
    pub fn peak_stress<S: Scalar>(&self, forces: [S; 6]) -> S {
        let mut sizes = forces.map(S::abs);
        if let Profile::Tube(_) = self.profile {
            for k in [1, 4] {
                sizes[k] = root(forces[k] * forces[k] + forces[k + 1] * forces[k + 1]);
            }
        }
        let square = |spot: &[f64; 6]| {
            let [normal, shear] = [[0, 4, 5], [1, 2, 3]].map(|of| S::sum(of.map(|k| sizes[k] * S::number(spot[k]))));
            normal * normal + S::number(3.0) * shear * shear
        };
        root(self.spots[1..].iter().map(square).fold(square(&self.spots[0]), S::larger))
    }
}

/// With a slope of zero at zero, not an infinite one.
fn root<S: Scalar>(square: S) -> S {
    square.if_positive(square.sqrt(), square)
}

/// Of the stresses xx, yy, zz, xy, yz and xz.
pub fn von_mises<S: Scalar>([xx, yy, zz, xy, yz, xz]: [S; 6]) -> S {
    let squares = |terms: [S; 3]| S::sum(terms.map(|term| term * term));
    root(S::number(0.5) * squares([xx - yy, yy - zz, zz - xx]) + S::number(3.0) * squares([xy, yz, xz]))
}
