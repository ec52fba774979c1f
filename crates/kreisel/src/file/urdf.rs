//! A URDF as the tree of a model file. Links become bodies, and joints keep their names.

use super::document::{Item, Value};
use crate::error::Source;
use crate::{Error, Options, Result};
use indexmap::IndexMap;
use kreisel_formats::urdf::{self, Geometry, Joint, Link, Origin, Robot};
use serde_json::json;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

/// A stop takes the joint's rated effort this far beyond its limit, in rad or m.
const STOP_DEPTH: f64 = 1e-3;
/// Assumed where a joint states no effort, in N m or N.
const DEFAULT_EFFORT: f64 = 100.0;
/// A stop's damping over its stiffness, in s.
const STOP_TIME: f64 = 0.01;

struct Tree<'a> {
    source: &'a Arc<Source>,
    path: &'a str,
    sections: IndexMap<&'static str, IndexMap<String, Item>>,
}

impl Tree<'_> {
    fn add(&mut self, section: &'static str, name: &str, span: &Range<usize>, entry: &serde_json::Value) -> Result<()> {
        let path = [self.path, section, name].into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(".");
        let item = Item::from_json(entry, &path, &self.source.at(span.clone()));
        match self.sections.entry(section).or_default().insert(name.to_owned(), item.clone()) {
            Some(_) => Err(item.error(format!("the name `{name}` is used twice")).help("rename one of them")),
            None => Ok(()),
        }
    }
}

/// The paths of all items start with `path`. Warnings are added to `warnings`.
pub(crate) fn translate(
    source: &Arc<Source>,
    path: &str,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Item> {
    let robot = urdf::parse(&source.text).map_err(|flaw| source.flaw(path, flaw))?;
    warnings.extend(robot.warnings.iter().map(|flaw| source.flaw(path, flaw.clone()).to_string()));
    let mut tree = Tree { source, path, sections: IndexMap::new() };
    for link in &robot.links {
        tree.add("bodies", &body_name(&link.name), &link.span, &body(link))?;
    }
    let root = root(&robot, source)?;
    let mut base = "base".to_owned();
    while robot.joints.iter().any(|joint| joint.name == base) {
        base.push('_');
    }
    let kind = if options.floating_base { "free" } else { "fixed" };
    tree.add("joints", &base, &root.span, &json!({ "type": kind, "from": "ground", "to": body_name(&root.name) }))?;
    for joint in &robot.joints {
        add_joint(&mut tree, joint, options)?;
    }

    let count = |has: fn(&Joint) -> bool| robot.joints.iter().filter(|joint| has(joint)).count();
    for (what, count, is_on) in [
        ("limits", count(|joint| joint.limits.is_some()), options.joint_limits),
        ("friction", count(|joint| joint.friction > 0.0), options.joint_friction),
    ] {
        if count > 0 && !is_on {
            warnings
                .push(format!("the URDF gives {what} for {count} of its joints, which act only with --joint-{what}"));
        }
    }
    let everywhere = source.at(0..0);
    let mut model = Item::from_json(&json!({ "name": robot.name, "gravity": [0.0, 0.0, -9.81] }), path, &everywhere);
    if let Value::Table(table) = &mut model.value {
        table.extend(
            tree.sections
                .into_iter()
                .map(|(name, entries)| (name.to_owned(), Item::new(Value::Table(entries), name, everywhere.clone()))),
        );
    }
    Ok(model)
}

fn body_name(link: &str) -> String {
    if link == "ground" { "ground_link".to_owned() } else { link.to_owned() }
}

/// The one link that is no joint's child.
fn root<'a>(robot: &'a Robot, source: &Arc<Source>) -> Result<&'a Link> {
    let links: HashSet<&str> = robot.links.iter().map(|link| link.name.as_str()).collect();
    for joint in &robot.joints {
        if let Some(name) = [&joint.parent, &joint.child].into_iter().find(|name| !links.contains(name.as_str())) {
            let error = Error::input(format!("the link `{name}` is not defined"))
                .about(&format!("joints.{}", joint.name))
                .at(source.at(joint.span.clone()));
            return Err(error.suggest(name, robot.links.iter().map(|link| link.name.as_str())));
        }
    }
    let children: HashSet<&str> = robot.joints.iter().map(|joint| joint.child.as_str()).collect();
    let mut roots = robot.links.iter().filter(|link| !children.contains(link.name.as_str()));
    match (roots.next(), roots.next()) {
        (Some(root), None) => Ok(root),
        (Some(first), Some(second)) => {
            let message = format!("the links `{}` and `{}` both have no parent", first.name, second.name);
            Err(Error::input(message).at(source.at(second.span.clone())).help("join one of them to the robot"))
        }
        (None, _) => Err(Error::input("every link is the child of a joint, so there is no root")
            .at(source.at(robot.links[0].span.clone()))
            .help("remove the joint that leads back to the base")),
    }
}

fn body(link: &Link) -> serde_json::Value {
    let visual = |(origin, geometry): &(Origin, Geometry)| {
        let mut shape = match geometry {
            Geometry::Box { size } => json!({ "type": "box", "size": size }),
            Geometry::Cylinder { radius, length } => json!({ "type": "cylinder", "radius": radius, "length": length }),
            Geometry::Sphere { radius } => json!({ "type": "sphere", "radius": radius }),
        };
        (shape["at"], shape["rotation"]) = (json!(origin.xyz), json!({ "rpy": origin.rpy }));
        shape
    };
    let mut body = link.inertial.as_ref().map_or_else(
        || json!({}),
        |inertial| json!({ "mass": inertial.mass, "center_of_mass": inertial.origin.xyz, "inertia": inertial.tensor, "inertia_rotation": { "rpy": inertial.origin.rpy } }),
    );
    body["visuals"] = link.visuals.iter().map(visual).collect();
    body
}

fn add_joint(tree: &mut Tree, joint: &Joint, options: &Options) -> Result<()> {
    let name = joint.name.as_str();
    let (kind, suffixes): (_, &[&str]) = match joint.kind {
        "revolute" | "continuous" => ("revolute", &[""]),
        "prismatic" => ("prismatic", &[""]),
        "planar" => ("planar", planar_suffixes(joint.axis)),
        "floating" => ("free", &["_x", "_y", "_z", "_wx", "_wy", "_wz"]),
        "spherical" => ("spherical", &["_wx", "_wy", "_wz"]),
        _ => ("fixed", &[]),
    };
    let from =
        json!({ "body": body_name(&joint.parent), "at": joint.origin.xyz, "rotation": { "rpy": joint.origin.rpy } });
    let mut entry = json!({ "type": kind, "from": from, "to": body_name(&joint.child) });
    if matches!(kind, "revolute" | "prismatic" | "planar") {
        entry["axis"] = json!(joint.axis);
    }
    tree.add("joints", name, &joint.span, &entry)?;
    for coordinate in suffixes.iter().map(|suffix| format!("{name}{suffix}")) {
        let mut add = |role: &str, entry| tree.add("forces", &format!("{coordinate}_{role}"), &joint.span, &entry);
        if joint.damping != 0.0 {
            add("damping", json!({ "type": "joint", "coordinate": coordinate, "damping": joint.damping }))?;
        }
        if joint.friction != 0.0 && options.joint_friction {
            add("friction", json!({ "type": "friction", "coordinate": coordinate, "constant": joint.friction }))?;
        }
        if let Some([lower, upper]) = joint.limits.filter(|_| options.joint_limits) {
            let stiffness = if joint.effort > 0.0 { joint.effort } else { DEFAULT_EFFORT } / STOP_DEPTH;
            add(
                "limits",
                json!({ "type": "stop", "coordinate": coordinate, "lower": lower, "upper": upper, "stiffness": stiffness, "damping": stiffness * STOP_TIME }),
            )?;
            // Zero may lie outside the range, deep in a stop.
            if !(lower..=upper).contains(&0.0) && joint.mimic.is_none() {
                tree.add("initial", name, &joint.span, &json!(lower.max(0.0).min(upper)))?;
            }
        }
    }
    if let Some(mimic) = &joint.mimic {
        let gear = json!({ "type": "gear", "driver": mimic.joint, "follower": name, "ratio": mimic.multiplier, "offset": mimic.offset });
        tree.add("constraints", &format!("{name}_mimic"), &joint.span, &gear)?;
    }
    Ok(())
}

fn planar_suffixes(normal: [f64; 3]) -> &'static [&'static str] {
    match normal {
        [_, 0.0, 0.0] => &["_y", "_z", "_rx"],
        [0.0, _, 0.0] => &["_x", "_z", "_ry"],
        _ => &["_x", "_y", "_rz"],
    }
}
