//! `[constraints]`: equations, gears, rods and rolling discs.

use super::checks::Rule;
use super::formula::{self, Quantity, Scope};
use super::joints::Coordinate;
use super::{Drawing, Reader, locate};
use crate::Result;
use crate::file::document::Item;
use crate::file::keys;
use crate::file::units::{FORCE, LENGTH};
use kreisel_multibody::{Constraint, Mat3, Pose};
use kreisel_symbolic::{Expr, Scalar};

const MAX_CONSTRAINTS: usize = 1_000;

impl Reader<'_> {
    pub(super) fn read_constraints(&mut self) -> Result<()> {
        for (count, (scope, name, item)) in self.section("constraints")?.into_iter().enumerate() {
            if count >= MAX_CONSTRAINTS {
                return Err(item
                    .key_error(format!("a model may have {MAX_CONSTRAINTS} constraints"))
                    .help("use fewer"));
            }
            let (constraint, dimension) = match item.check(&keys::CONSTRAINT)? {
                "equation" => {
                    let equation = self.equation(scope, item.require("equation")?)?;
                    self.timeless.extend(kreisel_symbolic::variables(&[equation]));
                    (Constraint::Equation(equation), None)
                }
                "gear" => {
                    let (driver, _) = self.positioned(scope, item.require("driver")?)?;
                    let (follower, coordinate) = self.positioned(scope, item.require("follower")?)?;
                    let ratio = self.ruled(
                        scope,
                        item,
                        "ratio",
                        coordinate.dimension.zip(driver.dimension).map(|(a, b)| a / b),
                        Rule::Finite,
                    )?;
                    let offset = item
                        .get("offset")
                        .map_or(Ok(Expr::ZERO), |item| self.constant(scope, item, coordinate.dimension))?;
                    (
                        Constraint::Equation(follower.formula - ratio * driver.formula - offset),
                        coordinate.force_dimension(),
                    )
                }
                "distance" => {
                    let [from, to] = self.ends(scope, item)?;
                    self.draw_line("line", from, to);
                    (
                        Constraint::Distance {
                            from,
                            to,
                            length: self.ruled(scope, item, "length", LENGTH, Rule::Positive)?,
                        },
                        Some(FORCE),
                    )
                }
                _ => (self.rolling_disc(scope, item)?, Some(FORCE)),
            };
            let label = self.label(item);
            let forces =
                self.builder().add_constraint(&label, constraint).map_err(|fault| locate(&self.locations, &fault))?;
            self.register_element(
                name,
                item,
                forces.into_iter().map(|force| Quantity::new(force, dimension)).collect(),
            )?;
        }
        Ok(())
    }

    pub(super) fn register_element(&mut self, name: String, item: &Item, forces: Vec<Quantity>) -> Result<()> {
        match self.elements.insert(name.clone(), forces) {
            Some(_) => Err(item
                .key_error(format!("there is already a force or constraint `{name}`"))
                .help("rename one of them")),
            None => Ok(()),
        }
    }

    pub(super) fn coordinate(&self, scope: Scope, item: &Item) -> Result<Coordinate> {
        self.find(scope, item, "coordinate", &self.freedoms).cloned()
    }

    /// A coordinate that has a position, unlike a component of an angular velocity.
    pub(super) fn positioned(&self, scope: Scope, item: &Item) -> Result<(Quantity, Coordinate)> {
        let coordinate = self.coordinate(scope, item)?;
        let error = || {
            item.error("this is an angular velocity, which has no angle")
                .help("use a bushing, or a custom joint with angles")
        };
        Ok((Quantity::new(coordinate.freedom.position.ok_or_else(error)?, coordinate.dimension), coordinate))
    }

    fn equation(&mut self, scope: Scope, item: &Item) -> Result<Expr> {
        let text = item.text()?;
        let equals = text.char_indices().find(|&(i, c)| c == '=' && !text[..i].ends_with(['<', '>'])).map(|(i, _)| i);
        let mut difference = self.text(scope, item, &text[..equals.unwrap_or(text.len())], 0)?;
        if let Some(equals) = equals {
            let right = self.text(scope, item, &text[equals + 1..], equals + 1)?;
            difference = formula::alike(difference, right, |left, right| left - right)
                .map_err(|(message, remedy)| item.error(message).help(remedy))?;
        }
        Ok(difference.formula)
    }

    fn rolling_disc(&mut self, scope: Scope, item: &Item) -> Result<Constraint> {
        let (centre, axis) = (self.place(scope, item.require("disc")?)?, self.direction(scope, item.require("axis")?)?);
        let radius = self.ruled(scope, item, "radius", LENGTH, Rule::Positive)?;
        let [x, y] = axis.perpendiculars();
        let rim = centre.pose * Pose { rotation: Mat3([x, y, axis]).transposed(), ..Pose::IDENTITY };
        let numbers = self.keep(rim.entries().into_iter().chain([radius * 0.96, radius * 0.04]));
        self.drawings.push(Drawing { form: "torus", bodies: [centre.body; 2], numbers });
        Ok(Constraint::RollingDisc {
            centre,
            axis,
            radius,
            plane: self.place_or_ground(scope, item, "plane")?,
            normal: self.direction_or(scope, item, "normal", 2)?,
        })
    }
}
