//! The profiles of wheels and rails.

use crate::Result;
use crate::file::document::Item;
use crate::file::rail_keys::{PROFILE, RAILS, WHEELS};
use crate::file::units::{LENGTH, NUMBER, Unit};
use crate::read::Reader;
use crate::read::formula::Scope;
use kreisel_rail::{Drawn, Profile, Role};

const MEASURED_SMOOTHING: f64 = 1e-3;

pub(super) fn metres(unit: &str) -> Option<f64> {
    Unit::parse(&unit.to_lowercase()).ok().filter(|unit| unit.dimension == LENGTH).map(|unit| unit.factor)
}

impl Reader<'_> {
    /// That of the `owner`'s key `wheel` or `rail`.
    pub(super) fn profile(&mut self, scope: Scope, owner: &Item, role: Role) -> Result<Profile> {
        let given = owner.get(if role == Role::Wheel { "wheel" } else { "rail" });
        let Some(item) = given.filter(|item| item.is_table()) else {
            given.map(|name| name.choice(if role == Role::Wheel { WHEELS } else { RAILS })).transpose()?;
            let cant = self.bounded(scope, owner, ("rail_cant", NUMBER), 0.025, -0.2..=0.2)?;
            let profile = if role == Role::Wheel { Profile::s1002() } else { Profile::uic60(cant) };
            return profile.map_err(|fault| super::explain(owner, fault));
        };
        item.check(&PROFILE)?;
        if let Some(file) = item.get("file") {
            item.forbid(&["conicity", "radius", "width"], "beside `file`")?;
            let cant = self.bounded(scope, owner, ("rail_cant", NUMBER), 0.0, -0.2..=0.2)?;
            return self.profile_file(scope, item, file, role, cant);
        }
        item.forbid(&["units", "mirror", "smoothing"], "without `file`")?;
        let radius = self.bounded(scope, item, ("radius", LENGTH), f64::INFINITY, 0.013..=f64::INFINITY)?;
        let profile = if role == Role::Wheel {
            item.require("conicity")?;
            item.forbid(&["width"], "on a wheel")?;
            Profile::tread(self.bounded(scope, item, ("conicity", NUMBER), 0.0, -0.5..=0.5)?, radius.recip())
        } else {
            item.require("radius")?;
            item.forbid(&["conicity"], "on a rail")?;
            owner.forbid(&["rail_cant"], "on a round head")?;
            Profile::round_head(radius, self.bounded(scope, item, ("width", LENGTH), 0.072, 0.01..=0.25)?)
        };
        profile.map_err(|fault| super::explain(item, fault))
    }

    fn profile_file(&mut self, scope: Scope, item: &Item, file: &Item, role: Role, cant: f64) -> Result<Profile> {
        let (source, path) = (self.data_file(scope, file)?, self.parts.file(scope.part, file)?);
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        let read = kreisel_formats::profiles::parse(&source.text, &extension, &metres)
            .map_err(|flaw| source.flaw(&file.path, flaw))?;
        if read.is_wheel == Some(role == Role::Rail) {
            let kind = if role == Role::Rail { "wheel" } else { "rail" };
            return Err(file.error(format!("this is the profile of a {kind}")).help("name another file"));
        }
        let unit = item.get("units").map(|unit| metres(unit.text()?).ok_or_else(|| unit.expected("a unit of length")));
        let smoothing = if read.is_measured { MEASURED_SMOOTHING } else { 0.0 };
        let drawn = Drawn {
            points: read.points,
            unit: unit.transpose()?.or(read.unit),
            is_mirrored: item.get("mirror").map(Item::flag).transpose()?,
            has_known_side: read.is_wheel.is_some(),
            smoothing: self.bounded(scope, item, ("smoothing", LENGTH), smoothing, 0.0..=0.01)?,
            inclination: cant,
        };
        let (profile, notes) = drawn.profile(role).map_err(|fault| super::explain(file, fault))?;
        if !notes.is_empty() {
            let note = file.error(format!("on the profile: {}", notes.join("; ")));
            self.warnings.push(note.help("see it with `kreisel contact`").to_string());
        }
        Ok(profile)
    }
}
