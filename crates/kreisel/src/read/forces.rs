//! `[forces]` and `[states]`.

use super::checks::Rule;
use super::formula::{self, Quantity, Scope};
use super::joints::Coordinate;
use super::names::Meaning;
use super::stiffness::ratio;
use super::{Reader, or_zero};
use crate::Result;
use crate::file::document::Item;
use crate::file::keys;
use crate::file::units::{ANGLE, Dimension, FORCE, LENGTH, NUMBER, SPEED, TIME, TORQUE};
use kreisel_multibody::{Action, Force, Friction, Kind, Place, Spatial, Stops, Variable, Vec3};
use kreisel_symbolic::{Expr, Scalar, variables};

/// Friction elements are solved together, at a cost that grows with the cube of their number.
const MAX_FRICTIONS: usize = 200;

/// The suffixes of the states that an element has.
fn own_states(kind: &str, item: &Item) -> Result<Vec<&'static str>> {
    Ok(match kind {
        "spring" if item.get("series").map_or(Ok(false), Item::flag)? => vec!["_deflection"],
        "pid" => [("ki", "_integral"), ("filter", "_filtered")]
            .into_iter()
            .filter(|(key, _)| item.get(key).is_some())
            .map(|state| state.1)
            .collect(),
        _ => Vec::new(),
    })
}

impl Reader<'_> {
    pub(super) fn declare_states(&mut self) -> Result<()> {
        for (_, name, item) in self.section("states")? {
            self.declare(name, item, Meaning::Known(Quantity::new(Expr::variable(), None)))?;
        }
        for (_, name, item) in self.section("forces")? {
            for suffix in own_states(item.check(&keys::FORCE)?, item)? {
                self.declare(format!("{name}{suffix}"), item, Meaning::Known(Quantity::new(Expr::variable(), None)))?;
            }
        }
        Ok(())
    }

    pub(super) fn read_forces(&mut self) -> Result<()> {
        for (scope, name, item) in self.section("states")? {
            item.check(&keys::STATE)?;
            let rate = self.value(scope, item.require("rate")?, None)?;
            self.add_state((name, Kind::Other), item, |_| rate)?;
        }
        let mut frictions = std::collections::HashSet::new();
        for (scope, name, item) in self.section("forces")? {
            let kind = item.check(&keys::FORCE)?;
            let coordinate = item.get("coordinate").map(|item| self.coordinate(scope, item)).transpose()?;
            if let "sliding_contact" | "wheel_rail" = kind {
                let attach = if kind == "wheel_rail" { Self::wheel_rail } else { Self::sliding_contact };
                let forces = attach(self, scope, &name, item)?.into_iter().zip([[FORCE; 3], [TORQUE; 3]].concat());
                self.register_element(
                    name,
                    item,
                    forces.map(|(force, dimension)| Quantity::new(force, dimension)).collect(),
                )?;
                continue;
            }
            let force = match (kind, &coordinate) {
                ("spring", _) => self.spring(scope, &name, item)?,
                ("damper", _) => self.damper(scope, item)?,
                ("bushing", _) => self.bushing(scope, item)?,
                ("bearing", _) => self.bearing(scope, item)?,
                ("unbalance", _) => self.unbalance(scope, item)?,
                ("stop", _) => self.stop(scope, item)?,
                ("friction", Some(coordinate))
                    if frictions.len() < MAX_FRICTIONS && frictions.insert(coordinate.freedom.rate) =>
                {
                    self.friction(scope, item, coordinate)?
                }
                ("friction", _) => {
                    return Err(item
                        .key_error(format!("a coordinate may have one friction element, and a model {MAX_FRICTIONS}"))
                        .help("merge them"));
                }
                ("pid", Some(coordinate)) => self.pid(scope, &name, item, coordinate)?,
                (_, Some(coordinate)) => self.joint_force(scope, item, coordinate)?,
                (_, None) => self.load(scope, item)?,
            };
            let label = self.label(item);
            let dimension =
                |i| coordinate.as_ref().map_or(Some(if i < 3 { FORCE } else { TORQUE }), Coordinate::force_dimension);
            let forces = self
                .builder()
                .add_force(&label, force)
                .into_iter()
                .enumerate()
                .map(|(i, force)| Quantity::new(force, dimension(i)))
                .collect();
            self.register_element(name, item, forces)?;
        }
        Ok(())
    }

    fn state(&mut self, name: &str) -> Result<Expr> {
        Ok(self.resolve(self.symbols.get_index_of(name).expect("states are declared first"))?.formula)
    }

    /// Gives a declared state its derivative, as a function of its value, and returns the value.
    fn add_state(
        &mut self,
        (name, kind): (String, Kind),
        item: &Item,
        rate: impl FnOnce(Expr) -> Expr,
    ) -> Result<Expr> {
        let (value, part) = (self.state(&name)?, self.label(item));
        self.builder().add_state(Variable { name, kind, part }, value, rate(value));
        Ok(value)
    }

    pub(super) fn needs_any(item: &Item, keys: &[&str]) -> Result<()> {
        match keys.iter().any(|key| item.get(key).is_some()) {
            true => Ok(()),
            false => {
                Err(item.key_error("this element exerts no force").help(format!("give one of `{}`", keys.join("`, `"))))
            }
        }
    }

    pub(super) fn line_ends(&mut self, scope: Scope, item: &Item) -> Result<[Place; 2]> {
        let [from, to] = self.ends(scope, item)?;
        if from.body == to.body {
            return Err(item
                .key_error("both ends are on the same body, so the element has no effect")
                .help("change `from` or `to`"));
        }
        self.draw_line("spring", from, to);
        Ok([from, to])
    }

    fn spring(&mut self, scope: Scope, name: &str, item: &Item) -> Result<Force> {
        Self::needs_any(item, &["stiffness", "damping", "tension"])?;
        let [from, to] = self.line_ends(scope, item)?;
        let [length, rate] = self.builder().line(from, to);
        let mut action = Action::default();
        if !own_states("spring", item)?.is_empty() {
            item.forbid(&["length", "tension"], "on a spring in series with a damper")?;
            let stiffness = self.stiffness(scope, item.require("stiffness")?, Some(FORCE / LENGTH))?;
            let damping = self.ruled(scope, item, "damping", FORCE / SPEED, Rule::Positive)?;
            let deflection = self.add_state((format!("{name}_deflection"), Kind::Length), item, |deflection| {
                rate - stiffness * deflection / damping
            })?;
            return Ok(Force::Line { from, to, action: Action { push: Some(-stiffness * deflection), ..action } });
        }
        let rest = self.optional(scope, item, "length", LENGTH)?;
        if let Some((length, rest)) = item.get("length").zip(rest).filter(|(_, rest)| self.is_constant(*rest)) {
            self.check(length, &[rest], Rule::NotNegative)?;
        }
        if let Some(stiffness) = item.get("stiffness") {
            let rest = rest.ok_or_else(|| {
                item.key_error("`length` is missing").help("add the spring's unstretched length, which may be 0")
            })?;
            action.spring = Some((self.law(scope, stiffness, [Some(LENGTH), Some(FORCE)])?, rest));
        }
        action.damper =
            item.get("damping").map(|item| self.damping(scope, item, [Some(SPEED), Some(FORCE)])).transpose()?;
        let locals = [
            ("deflection", Quantity::new(length - or_zero(rest), LENGTH)),
            ("deflection_dot", Quantity::new(rate, SPEED)),
        ];
        action.push =
            self.optional(Scope { locals: &locals, ..scope }, item, "tension", FORCE)?.map(|tension| -tension);
        Ok(Force::Line { from, to, action })
    }

    fn damper(&mut self, scope: Scope, item: &Item) -> Result<Force> {
        let ([from, to], damping) = (self.line_ends(scope, item)?, item.require("damping")?);
        Ok(match item.get("kind").map_or(Ok(0), |item| item.choice(keys::DAMPERS))? {
            0 => Force::Line {
                from,
                to,
                action: Action {
                    damper: Some(self.damping(scope, damping, [Some(SPEED), Some(FORCE)])?),
                    ..Action::default()
                },
            },
            _ => Force::PointDamper { from, to, damping: self.value(scope, damping, FORCE / SPEED)? },
        })
    }

    fn bushing(&mut self, scope: Scope, item: &Item) -> Result<Force> {
        Self::needs_any(item, &["stiffness", "damping", "rotational_stiffness", "rotational_damping"])?;
        let [from, to] = self.line_ends(scope, item)?;
        let mut per_axis = |key: &str, dimension: Dimension| match item.get(key) {
            Some(item) if item.list().is_ok() => self.vector(scope, item, dimension),
            _ => Ok(Vec3([or_zero(self.optional(scope, item, key, dimension)?); 3])),
        };
        let stiffness = Spatial {
            linear: per_axis("stiffness", FORCE / LENGTH)?,
            angular: per_axis("rotational_stiffness", TORQUE / ANGLE)?,
        };
        let damping = Spatial {
            linear: per_axis("damping", FORCE / SPEED)?,
            angular: per_axis("rotational_damping", TORQUE * TIME / ANGLE)?,
        };
        Ok(Force::Bushing { from, to, stiffness, damping })
    }

    fn load(&mut self, scope: Scope, item: &Item) -> Result<Force> {
        Self::needs_any(item, &["force", "torque"])?;
        let mut vector =
            |key, dimension| item.get(key).map_or(Ok(Vec3::ZERO), |item| self.vector(scope, item, dimension));
        let wrench = Spatial { linear: vector("force", FORCE)?, angular: vector("torque", TORQUE)? };
        let from = item.get("from").map_or(Ok(Place::GROUND), |item| self.place(scope, item))?;
        Ok(Force::Load {
            from,
            to: self.place(scope, item.require("to")?)?,
            frame: self.place_or_ground(scope, item, "frame")?,
            wrench,
        })
    }

    fn joint_force(&mut self, scope: Scope, item: &Item, coordinate: &Coordinate) -> Result<Force> {
        Self::needs_any(item, &["value", "stiffness", "damping"])?;
        let force = coordinate.force_dimension();
        let mut action = Action { push: self.optional(scope, item, "value", force)?, ..Action::default() };
        action.damper = item
            .get("damping")
            .map(|item| self.damping(scope, item, [coordinate.rate_dimension(), force]))
            .transpose()?;
        if let Some(stiffness) = item.get("stiffness") {
            self.positioned(scope, item.require("coordinate")?)?;
            action.spring = Some((
                self.law(scope, stiffness, [coordinate.dimension, force])?,
                or_zero(self.optional(scope, item, "rest", coordinate.dimension)?),
            ));
        } else {
            item.forbid(&["rest"], "without `stiffness`")?;
        }
        Ok(Force::Joint { freedom: coordinate.freedom.clone(), action })
    }

    fn stop(&mut self, scope: Scope, item: &Item) -> Result<Force> {
        Self::needs_any(item, &["lower", "upper"])?;
        let coordinate = match item.one_of(&["coordinate", "from"])? {
            ("coordinate", name) => item
                .forbid(&["to"], "beside `coordinate`")
                .and_then(|()| self.positioned(scope, name))
                .map(|found| Some(found.1))?,
            _ => None,
        };
        let dimensions = coordinate
            .as_ref()
            .map_or([Some(LENGTH), Some(FORCE)], |coordinate| [coordinate.dimension, coordinate.force_dimension()]);
        let stops = Stops {
            lower: self.optional(scope, item, "lower", dimensions[0])?,
            upper: self.optional(scope, item, "upper", dimensions[0])?,
            stiffness: self.ruled(scope, item, "stiffness", ratio(dimensions), Rule::Positive)?,
            damping: self.not_negative(scope, item, "damping", ratio(dimensions).map(|stiffness| stiffness * TIME))?,
        };
        if let Some((lower, upper)) =
            stops.lower.zip(stops.upper).filter(|&(lower, upper)| self.is_constant(lower) && self.is_constant(upper))
        {
            self.check(item, &[lower, upper], Rule::Ordered("the lower limit is above the upper one"))?;
        }
        let action = Action { stops: Some(stops), ..Action::default() };
        match coordinate {
            Some(coordinate) => Ok(Force::Joint { freedom: coordinate.freedom, action }),
            None => self.ends(scope, item).map(|[from, to]| Force::Line { from, to, action }),
        }
    }

    /// 0 where absent. The sign is checked where the value is constant.
    pub(super) fn not_negative(
        &mut self,
        scope: Scope,
        table: &Item,
        key: &str,
        dimension: impl Into<Option<Dimension>>,
    ) -> Result<Expr> {
        let value = or_zero(self.optional(scope, table, key, dimension)?);
        if let Some(item) = table.get(key).filter(|_| self.is_constant(value)) {
            self.check(item, &[value], Rule::NotNegative)?;
        }
        Ok(value)
    }

    fn friction(&mut self, scope: Scope, item: &Item, coordinate: &Coordinate) -> Result<Force> {
        Self::needs_any(item, &["coefficient", "constant"])?;
        let coefficient = self.not_negative(scope, item, "coefficient", NUMBER)?;
        let mut levers = [Expr::ONE, Expr::ZERO];
        match (item.get("coefficient"), coordinate.dimension) {
            (Some(_), Some(ANGLE)) => {
                item.require("radius")?;
                levers = [
                    self.not_negative(scope, item, "radius", LENGTH)?,
                    self.not_negative(scope, item, "thrust_radius", LENGTH)?,
                ];
            }
            (Some(given), None) => {
                return Err(given
                    .error("this coordinate is neither an angle nor a length, so it has no normal force")
                    .help("give `constant` friction"));
            }
            _ => item.forbid(&["radius", "thrust_radius"], "unless a joint that turns has a `coefficient`")?,
        }
        let friction = Friction {
            constant: self.not_negative(scope, item, "constant", coordinate.force_dimension())?,
            across: coefficient * levers[0],
            along: coefficient * levers[1],
            static_factor: item
                .get("static_factor")
                .map_or(Ok(Expr::ONE), |_| self.ruled(scope, item, "static_factor", NUMBER, Rule::AtLeastOne))?,
        };
        Ok(Force::Friction { freedom: coordinate.freedom.clone(), friction })
    }

    fn pid(&mut self, scope: Scope, name: &str, item: &Item, coordinate: &Coordinate) -> Result<Force> {
        Self::needs_any(item, &["kp", "ki", "kd"])?;
        let measured = match item.get("measured") {
            Some(measured) => self.quantity(scope, measured)?,
            None => self.positioned(scope, item.require("coordinate")?)?.0,
        };
        let target = self.quantity(scope, item.require("target")?)?;
        let error = formula::alike(target, measured, |target, measured| target - measured)
            .map_err(|(message, remedy)| item.error(message).help(remedy))?
            .formula;
        let gain = ratio([measured.dimension, coordinate.force_dimension()]);
        let mut read =
            |key, power| self.optional(scope, item, key, gain.map(|gain| gain * TIME.power(power))).map(or_zero);
        let (kp, ki, kd) = (read("kp", 0)?, read("ki", -1)?, read("kd", 1)?);

        let error_rate = if item.get("filter").is_some() {
            let time = self.ruled(scope, item, "filter", TIME, Rule::Positive)?;
            (error
                - self
                    .add_state((format!("{name}_filtered"), Kind::Other), item, |filtered| (error - filtered) / time)?)
                / time
        } else {
            let has_known_rate = |reader: &mut Self, variable: Expr| {
                reader.parameter_variables.contains(&variable) || !reader.builder().rate_of(variable).is_zero()
            };
            if let Some(variable) =
                variables(&[error]).into_iter().find(|&variable| !kd.is_zero() && !has_known_rate(self, variable))
            {
                return Err(item
                    .key_error(format!(
                        "`kd` needs the derivative of `{}`, which depends on the forces",
                        self.name_of(variable)
                    ))
                    .help("add a `filter` time"));
            }
            self.builder().rate_of(error)
        };
        let integral_name = format!("{name}_integral");
        let integral = item.get("ki").map(|_| self.state(&integral_name)).transpose()?;
        let wanted = kp * error + ki * or_zero(integral) + kd * error_rate;
        let limit = item
            .get("limit")
            .map(|_| self.ruled(scope, item, "limit", coordinate.force_dimension(), Rule::Positive))
            .transpose()?;
        let force = limit.map_or(wanted, |limit| wanted.larger(-limit).smaller(limit));
        if integral.is_some() {
            // Feeding back what the limit cuts off keeps the integral from winding up.
            self.add_state((integral_name, Kind::Other), item, |_| {
                error + (kp * kp).if_positive((force - wanted) / kp, Expr::ZERO)
            })?;
        }
        Ok(Force::Joint {
            freedom: coordinate.freedom.clone(),
            action: Action { push: Some(force), ..Action::default() },
        })
    }
}
