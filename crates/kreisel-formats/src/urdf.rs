//! The Unified Robot Description Format, as far as it bears on motion.
//!
//! Read from the XML tree, so that every message has its place in the file. Nothing is run and no other
//! file is opened: xacro is refused, and meshes are not needed.

use crate::{Flaw, text};
use roxmltree::{Document, Node, ParsingOptions};
use std::cmp::Ordering;
use std::ops::Range;

const MAX_DEPTH: usize = 100;
const MAX_ATTRIBUTES: usize = 100;
const MAX_WARNINGS: usize = 100;
/// What may stand in <robot>. All but the first two are for drawing, control or other simulators.
const OF_ROBOT: [&str; 8] = ["link", "joint", "material", "transmission", "sensor", "gazebo", "ros2_control", "mujoco"];

#[derive(Debug)]
pub struct Robot {
    pub name: String,
    pub links: Vec<Link>,
    pub joints: Vec<Joint>,
    pub warnings: Vec<Flaw>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Origin {
    pub xyz: [f64; 3],
    /// Angles about the fixed x, y and z axes, in this order.
    pub rpy: [f64; 3],
}

#[derive(Debug)]
pub struct Link {
    pub name: String,
    pub span: Range<usize>,
    pub inertial: Option<Inertial>,
    pub visuals: Vec<(Origin, Geometry)>,
}

#[derive(Debug)]
pub struct Inertial {
    pub origin: Origin,
    pub mass: f64,
    pub tensor: [[f64; 3]; 3],
}

#[derive(Debug)]
pub enum Geometry {
    Box { size: [f64; 3] },
    Cylinder { radius: f64, length: f64 },
    Sphere { radius: f64 },
}

#[derive(Debug)]
pub struct Joint {
    pub name: String,
    pub span: Range<usize>,
    /// One of [`JOINT_TYPES`].
    pub kind: &'static str,
    pub parent: String,
    pub child: String,
    pub origin: Origin,
    pub axis: [f64; 3],
    pub damping: f64,
    pub friction: f64,
    /// Lower and upper, where the joint has a range.
    pub limits: Option<[f64; 2]>,
    pub effort: f64,
    pub mimic: Option<Mimic>,
}

#[derive(Debug)]
pub struct Mimic {
    pub joint: String,
    pub multiplier: f64,
    pub offset: f64,
}

pub const JOINT_TYPES: [&str; 7] = ["fixed", "revolute", "continuous", "prismatic", "planar", "floating", "spherical"];

pub fn parse(source: &str) -> Result<Robot, Flaw> {
    check_limits(source)?;
    // XML allows nothing before its declaration, but editors leave blank lines there.
    let blank = source.len() - source.trim_start().len();
    let document =
        Document::parse_with_options(&source[blank..], ParsingOptions { allow_dtd: true, ..Default::default() })
            .map_err(|error| {
                let line: usize =
                    source[blank..].split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum();
                let at = blank
                    + line
                    + source[blank + line..]
                        .chars()
                        .take(error.pos().col as usize - 1)
                        .map(char::len_utf8)
                        .sum::<usize>();
                Flaw::new(at..at, format!("this is not well-formed XML: {error}"), "mend the file, or export it again")
            })?;
    let (root, mut reader) = (document.root_element(), Reader { offset: blank, warnings: Vec::new() });
    if !is(root, "robot") {
        return Err(reader.flaw(
            root,
            format!("the root element is <{}>, not <robot>", root.tag_name().name()),
            "give a URDF file",
        ));
    }
    if let Some(node) = root.descendants().find(|node| {
        node.tag_name().namespace().is_some_and(|name| name.contains("xacro"))
            && node.lookup_prefix(node.tag_name().namespace().unwrap_or("")) == Some("xacro")
    }) {
        return Err(reader.flaw(
            node,
            "the file holds xacro macros",
            "expand them first: xacro robot.urdf.xacro > robot.urdf",
        ));
    }
    reader.warn_of_children(root, &[], &OF_ROBOT);
    let links = root
        .children()
        .filter(|node| is(*node, "link"))
        .map(|node| reader.link(node))
        .collect::<Result<Vec<_>, _>>()?;
    let joints =
        root.children().filter(|node| is(*node, "joint")).map(|node| reader.joint(node)).collect::<Result<_, _>>()?;
    if links.is_empty() {
        return Err(reader.flaw(
            root,
            "the robot has no links",
            "give the file that describes its <link> and <joint> elements",
        ));
    }
    Ok(Robot { name: attribute(root, "name").unwrap_or_default().to_owned(), links, joints, warnings: reader.warnings })
}

/// The XML parser recurses, expands entities and compares each attribute with all others, so these are bounded before
/// it starts.
fn check_limits(source: &str) -> Result<(), Flaw> {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(start) = source[at..].find('<').map(|found| at + found) {
        let (rest, refuse) = (&source[start..], |message, remedy| Err(Flaw::new(start..start + 1, message, remedy)));
        if let Some((opening, end)) =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].iter().find(|pair| rest.starts_with(pair.0))
        {
            at = start + rest[opening.len()..].find(end).map_or(rest.len(), |length| opening.len() + length);
            continue;
        } else if rest.starts_with("<!ENTITY") {
            return refuse("the file defines entities".to_owned(), "expand them first: xmllint --noent --dropdtd");
        }
        let (mut quote, mut attributes) = (None, 0);
        let ends = |letter: char| {
            match (quote, letter) {
                (None, '"' | '\'') => (quote, attributes) = (Some(letter), attributes + 1),
                _ if quote == Some(letter) => quote = None,
                _ => {}
            }
            letter == '<' || (letter == '>' && quote.is_none())
        };
        let length = rest[1..].find(ends).map_or(rest.len(), |length| length + 1);
        if rest.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !rest.starts_with("<!") && !rest[..length].ends_with('/') {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return refuse(format!("elements nest deeper than {MAX_DEPTH} levels"), "check for missing end tags");
        } else if attributes > MAX_ATTRIBUTES {
            return refuse(format!("this element has more than {MAX_ATTRIBUTES} attributes"), "check its quotes");
        }
        at = start + length;
    }
    Ok(())
}

fn is(node: Node, name: &str) -> bool {
    node.is_element() && node.tag_name().name().eq_ignore_ascii_case(name)
}

fn child<'a, 'input>(node: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    node.children().find(|node| is(*node, name))
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes().find(|attribute| attribute.name().eq_ignore_ascii_case(name)).map(|attribute| attribute.value())
}

struct Reader {
    offset: usize,
    warnings: Vec<Flaw>,
}

impl Reader {
    fn span(&self, node: Node) -> Range<usize> {
        node.range().start + self.offset..node.range().end + self.offset
    }

    /// Names the link or joint that `node` belongs to.
    fn flaw(&self, node: Node, message: impl AsRef<str>, remedy: &str) -> Flaw {
        let owner = node
            .ancestors()
            .filter(|node| is(*node, "link") || is(*node, "joint"))
            .find_map(|node| Some((node.tag_name().name(), attribute(node, "name")?)));
        let prefix = owner.map_or_else(String::new, |(kind, name)| format!("{kind} `{name}`: "));
        Flaw::new(self.span(node), prefix + message.as_ref(), remedy)
    }

    fn required<'a>(&self, node: Node<'a, '_>, name: &str) -> Result<&'a str, Flaw> {
        attribute(node, name)
            .ok_or_else(|| self.flaw(node, format!("<{}> has no attribute `{name}`", node.tag_name().name()), "add it"))
    }

    fn element<'a, 'input>(&self, node: Node<'a, 'input>, name: &str) -> Result<Node<'a, 'input>, Flaw> {
        child(node, name)
            .ok_or_else(|| self.flaw(node, format!("<{}> has no <{name}>", node.tag_name().name()), "add it"))
    }

    fn numbers<const N: usize>(&self, node: Node, name: &str) -> Result<[f64; N], Flaw> {
        let value = self.required(node, name)?;
        let numbers: Option<Vec<f64>> = value.split_whitespace().map(text::number).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
            let remedy = if value.contains('$') {
                "expand the xacro macros first"
            } else {
                "write finite numbers with decimal points, separated by spaces"
            };
            self.flaw(
                node,
                format!("`{name}=\"{value}\"` is not {}", if N == 1 { "a number" } else { "three numbers" }),
                remedy,
            )
        })
    }

    fn optional<const N: usize>(&self, node: Option<Node>, name: &str, default: [f64; N]) -> Result<[f64; N], Flaw> {
        node.filter(|node| attribute(*node, name).is_some()).map_or(Ok(default), |node| self.numbers(node, name))
    }

    fn origin(&mut self, parent: Node) -> Result<Origin, Flaw> {
        let node = child(parent, "origin");
        self.warn_of_attributes(node, &["xyz", "rpy"]);
        Ok(Origin { xyz: self.optional(node, "xyz", [0.0; 3])?, rpy: self.optional(node, "rpy", [0.0; 3])? })
    }

    /// A misspelt or repeated element would otherwise leave its default in silence.
    fn warn_of_children(&mut self, node: Node, single: &[&str], harmless: &[&str]) {
        let firsts: Vec<_> = single.iter().map(|known| child(node, known)).collect();
        for element in node.children().filter(Node::is_element) {
            let name = element.tag_name().name();
            let problem = match single.iter().find(|known| is(element, known)) {
                Some(_) if !firsts.contains(&Some(element)) => "is repeated, and only the first counts",
                None if !harmless.iter().any(|known| is(element, known)) => "is unknown here and has no effect",
                _ => continue,
            };
            self.warn(element, format!("<{name}> {problem}"));
        }
    }

    fn warn(&mut self, node: Node, message: String) {
        match self.warnings.len().cmp(&MAX_WARNINGS) {
            Ordering::Less => self.warnings.push(self.flaw(node, message, "correct or remove it")),
            Ordering::Equal => self.warnings.push(self.flaw(node, "further warnings are left out", "mend those above")),
            Ordering::Greater => {}
        }
    }

    fn warn_of_attributes(&mut self, node: Option<Node>, known: &[&str]) {
        let Some(node) = node else { return };
        for attribute in
            node.attributes().filter(|attribute| !known.iter().any(|name| name.eq_ignore_ascii_case(attribute.name())))
        {
            self.warn(node, format!("the attribute `{}` is unknown and has no effect", attribute.name()));
        }
    }

    fn link(&mut self, node: Node) -> Result<Link, Flaw> {
        self.warn_of_children(
            node,
            &["inertial"],
            &["visual", "collision", "contact", "material", "self_collision_checking", "collision_checking"],
        );
        let inertial = child(node, "inertial").map(|node| self.inertial(node)).transpose()?;
        // What is only drawn may be faulty without harm.
        let drawn = |kind| -> Vec<_> {
            node.children().filter(|node| is(*node, kind)).filter_map(|node| self.visual(node)).collect()
        };
        let visuals = Some(drawn("visual")).filter(|visuals| !visuals.is_empty()).unwrap_or_else(|| drawn("collision"));
        Ok(Link { name: self.required(node, "name")?.to_owned(), span: self.span(node), inertial, visuals })
    }

    fn inertial(&mut self, node: Node) -> Result<Inertial, Flaw> {
        self.warn_of_children(node, &["origin", "mass", "inertia"], &[]);
        let inertia = self.element(node, "inertia")?;
        let entry = |name| self.numbers(inertia, name).map(|[entry]| entry);
        let (xy, xz, yz) = (entry("ixy")?, entry("ixz")?, entry("iyz")?);
        let tensor = [[entry("ixx")?, xy, xz], [xy, entry("iyy")?, yz], [xz, yz, entry("izz")?]];
        let [mass] = self.numbers(self.element(node, "mass")?, "value")?;
        Ok(Inertial { origin: self.origin(node)?, mass, tensor })
    }

    fn visual(&self, node: Node) -> Option<(Origin, Geometry)> {
        let (shape, origin) = (child(node, "geometry")?.first_element_child()?, child(node, "origin"));
        let positive = |name| self.numbers(shape, name).ok().map(|[value]| value).filter(|value| *value > 0.0);
        let geometry = match shape.tag_name().name() {
            "box" => Geometry::Box {
                size: self.numbers(shape, "size").ok().filter(|size| size.iter().all(|edge| *edge > 0.0))?,
            },
            "cylinder" => Geometry::Cylinder { radius: positive("radius")?, length: positive("length")? },
            "sphere" => Geometry::Sphere { radius: positive("radius")? },
            _ => return None,
        };
        Some((
            Origin {
                xyz: self.optional(origin, "xyz", [0.0; 3]).ok()?,
                rpy: self.optional(origin, "rpy", [0.0; 3]).ok()?,
            },
            geometry,
        ))
    }

    fn joint(&mut self, node: Node) -> Result<Joint, Flaw> {
        self.warn_of_children(
            node,
            &["origin", "parent", "child", "axis", "limit", "dynamics", "mimic"],
            &["calibration", "safety_controller"],
        );
        let written = self.required(node, "type")?;
        let kind = JOINT_TYPES.into_iter().find(|kind| kind.eq_ignore_ascii_case(written));
        let kind = kind.ok_or_else(|| {
            self.flaw(
                node,
                format!("`{written}` is no type of joint"),
                &format!("use one of {}", JOINT_TYPES.join(", ")),
            )
        })?;
        let [axis, dynamics, limit, mimic] =
            ["axis", "dynamics", "limit", "mimic"].map(|name| child(node, name).filter(|_| kind != "fixed"));
        self.warn_of_attributes(axis, &["xyz"]);
        self.warn_of_attributes(dynamics, &["damping", "friction"]);
        self.warn_of_attributes(
            limit,
            &["lower", "upper", "effort", "velocity", "acceleration", "deceleration", "jerk"],
        );
        self.warn_of_attributes(mimic, &["joint", "multiplier", "offset"]);
        let origin = self.origin(node)?;
        let scalar = |node, name, default| self.optional(node, name, [default]).map(|[value]| value);
        let range = [scalar(limit, "lower", 0.0)?, scalar(limit, "upper", 0.0)?];
        let mimic = mimic.map(|node| -> Result<_, Flaw> {
            Ok(Mimic {
                joint: self.required(node, "joint")?.to_owned(),
                multiplier: scalar(Some(node), "multiplier", 1.0)?,
                offset: scalar(Some(node), "offset", 0.0)?,
            })
        });
        Ok(Joint {
            name: self.required(node, "name")?.to_owned(),
            span: self.span(node),
            kind,
            parent: self.required(self.element(node, "parent")?, "link")?.to_owned(),
            child: self.required(self.element(node, "child")?, "link")?.to_owned(),
            origin,
            axis: self.optional(axis, "xyz", [1.0, 0.0, 0.0])?,
            damping: scalar(dynamics, "damping", 0.0)?,
            friction: scalar(dynamics, "friction", 0.0)?,
            limits: (matches!(kind, "revolute" | "prismatic") && range != [0.0; 2]).then_some(range),
            effort: scalar(limit, "effort", 0.0).unwrap_or(0.0),
            mimic: mimic.transpose()?,
        })
    }
}
