//! Forces of type `sliding_contact`.

mod laws;

use super::formula::Scope;
use super::{Reader, locate, or_zero};
use crate::Result;
use crate::file::document::Item;
use crate::file::sliding_keys::{NORMALS, SECTOR, SIDES, SLOT};
use crate::file::units::{ANGLE, LENGTH, SPEED};
use kreisel_friction::{Attached, Contact, MeshSurface, Normal, Outline, Patch, RingSurface, Side, Sliding, Surface};
use kreisel_multibody::{Coordinates, Spatial, Vec3};
use kreisel_symbolic::{Expr, Scalar};
use std::ops::Range;
use std::sync::Arc;

const DEFAULT_POINTS: [usize; 2] = [4, 12];
const MAX_POINTS: usize = 200;
const MAX_CORNERS: usize = 200;
/// Each is solved for like an element of friction.
const MAX_MULTIPLIERS: usize = 24;

/// A sliding contact of a machine.
pub(crate) struct SlidingContact {
    pub name: String,
    pub element: Arc<Contact>,
    /// Those of its element, among the model's constants and among its outputs.
    pub constants: Range<usize>,
    pub inputs: Range<usize>,
}

/// The speed of transport, and the material's motion for a unit of it.
type Transport = (Expr, Spatial<Expr>);

impl Reader<'_> {
    /// Returns force and torque.
    pub(super) fn sliding_contact(&mut self, scope: Scope, name: &str, item: &Item) -> Result<Vec<Expr>> {
        let [(first, transport), (second, other)] =
            [self.side(scope, item.require("from")?)?, self.side(scope, item.require("to")?)?];
        if other.is_some() {
            return Err(item
                .require("to")?
                .error("the patch cannot belong to a body whose material moves through it")
                .help("make this body `from`"));
        }
        if first.place.body == second.place.body {
            return Err(item
                .key_error("both ends are on the same body, so the element has no effect")
                .help("change `from` or `to`"));
        }
        if first.surface.is_some() {
            item.forbid(&["velocity"], "on a surface that deforms")?;
        }
        let belt = item.get("velocity").map_or(Ok(Vec3::ZERO), |velocity| self.vector(scope, velocity, SPEED))?;
        if let Some(velocity) = item.get("velocity").filter(|_| !belt[2].is_zero()) {
            return Err(velocity.error("a surface runs within its plane").help("give 0 along z"));
        }
        let (speed, unit) = transport.unwrap_or((Expr::ZERO, Spatial::ZERO));
        let normal = [Normal::Layer, Normal::Penalty, Normal::Multipliers]
            [item.get("normal").map_or(Ok(0), |own| own.choice(NORMALS))?];
        let sliding = Sliding {
            patch: self.patch(scope, item, normal)?,
            is_below: item.get("side").map_or(Ok(0), |side| side.choice(SIDES))? == 1,
            transport: (speed, unit),
            // A spin is the motion of a body, and a band's is not.
            running: if unit.angular == Vec3::ZERO { belt + unit.linear * speed } else { belt },
            normal,
            pressure: self.pressure_law(scope, item, normal)?,
            coefficient: self.friction_law(scope, item.require("coefficient")?)?,
            has_tilt: item.get("tilt").map_or(Ok(true), Item::flag)?,
            sides: [first, second],
        };
        let (label, mut builder) = (self.label(item), self.builder.take().expect("joints are read first"));
        let attached = sliding.attach(&mut builder, &label, |constant| self.fix(item, constant));
        self.builder = Some(builder);
        let Attached { contact, constants, inputs, force_and_torque } =
            attached?.map_err(|fault| locate(&self.locations, &fault))?;
        let contact =
            SlidingContact { name: name.to_owned(), element: contact, constants: self.keep(constants), inputs: 0..0 };
        self.contacts.push((contact, inputs.into_iter().map(|input| (label.clone(), input)).collect()));
        Ok(force_and_torque)
    }

    /// Adds the inputs of each contact's element to the outputs.
    pub(super) fn hide_contacts(&mut self, outputs: &mut Vec<(String, Expr)>) -> Vec<SlidingContact> {
        let hide = |(contact, inputs): (SlidingContact, Vec<(String, Expr)>)| {
            let first = outputs.len();
            outputs.extend(inputs);
            SlidingContact { inputs: first..outputs.len(), ..contact }
        };
        std::mem::take(&mut self.contacts).into_iter().map(hide).collect()
    }

    fn side(&mut self, scope: Scope, item: &Item) -> Result<(Side, Option<Transport>)> {
        let place = self.place_in_frame(scope, item)?;
        let name = self.bodies.iter().find(|body| body.1.index == place.body).map_or("", |body| body.0).to_owned();
        let (surface, coordinates, transport): (Arc<dyn Surface>, _, _) = if let Some(entry) = self.spinning.get(&name)
        {
            if entry.spin.coordinates != Coordinates::NonSpinning {
                return Err(item
                    .error("a sliding contact needs coordinates that do not spin")
                    .help("leave out the body's `coordinates`"));
            }
            let unit = place.pose.towards(&entry.spin.carrier.pose).inverse().motion_inwards(Spatial::unit(2));
            let surface = RingSurface::new(&entry.revolution.revolved, entry.revolution.axes);
            (Arc::new(surface), &entry.formulas.coordinates, Some((entry.spin.angle.rate, unit)))
        } else if let Some((body, formulas, _)) = self.elastic.get(&name) {
            match (self.bands.get(&name), &body.recovery) {
                (Some((band, speed)), _) => {
                    (band.clone(), &formulas.coordinates, Some((*speed, place.pose.motion_inwards(Spatial::unit(3)))))
                }
                (None, Some(recovery)) => (Arc::new(MeshSurface::new(recovery)), &formulas.coordinates, None),
                (None, None) => {
                    return Err(item
                        .error("this body came reduced, without its surface")
                        .help("describe it by its mesh, or name one of its markers"));
                }
            }
        } else {
            return Ok((Side { name, place, surface: None }, None));
        };
        Ok((Side { place, surface: Some((surface, coordinates.clone())), name }, transport))
    }

    fn lengths(&mut self, scope: Scope, item: &Item) -> Result<[Expr; 2]> {
        let [first, second] = item.array()?;
        Ok([self.constant(scope, first, LENGTH)?, self.constant(scope, second, LENGTH)?])
    }

    fn patch(&mut self, scope: Scope, item: &Item, normal: Normal) -> Result<Patch<Expr>> {
        let (kind, shape) = item.one_of(&["sector", "polygon"])?;
        let outline = if kind == "sector" {
            shape.check(&SECTOR)?;
            Outline::Sector {
                radii: self.lengths(scope, shape.require("radii")?)?,
                half_angle: self.constant(scope, shape.require("half_angle")?, ANGLE)?,
                chamfer: match shape.get("chamfer") {
                    Some(pair) if pair.list().is_ok() => self.lengths(scope, pair)?,
                    length => [or_zero(length.map(|length| self.constant(scope, length, LENGTH)).transpose()?); 2],
                },
            }
        } else if (3..=MAX_CORNERS).contains(&shape.list()?.len()) {
            Outline::Polygon(shape.list()?.iter().map(|corner| self.lengths(scope, corner)).collect::<Result<_>>()?)
        } else {
            return Err(shape
                .error(format!("a polygon has from 3 to {MAX_CORNERS} corners"))
                .help("give each as [x, y]"));
        };
        let mut slots = Vec::new();
        for slot in item.get("slots").map(Item::list).transpose()?.unwrap_or_default() {
            if slots.len() == MAX_CORNERS {
                return Err(slot.error(format!("a patch may have {MAX_CORNERS} slots")).help("use fewer"));
            }
            slot.check(&SLOT)?;
            let at = self.constant(scope, slot.require("at")?, if kind == "sector" { ANGLE } else { LENGTH })?;
            slots.push([at, self.constant(scope, slot.require("width")?, LENGTH)?]);
        }
        if normal == Normal::Layer {
            item.forbid(&["cells"], "on a layer, whose pressure differs from point to point")?;
        }
        let mut counts = |key: &str, default: [usize; 2]| match item.get(key).map(Item::array).transpose()? {
            Some([across, along]) => {
                Ok([self.count(scope, across, 1..=MAX_POINTS)?, self.count(scope, along, 1..=MAX_POINTS)?])
            }
            None => Ok::<_, crate::Error>(default),
        };
        let (points, cells) = (counts("points", DEFAULT_POINTS)?, counts("cells", [1, 1])?);
        if normal == Normal::Multipliers && cells[0] * cells[1] > MAX_MULTIPLIERS {
            return Err(item
                .require("cells")?
                .error(format!("a contact may have {MAX_MULTIPLIERS} multipliers"))
                .help("use fewer cells, or a penalty"));
        }
        Ok(Patch { outline, slots, points, cells })
    }
}
