//! Sorts the cards into parts, materials and steps, and refuses the keywords that are not supported.

use super::add_note;
use super::source::{Card, Piece, Result, Source};
use crate::Located;
use indexmap::IndexMap;

const MAX_STEPS: usize = 1000;

enum Role {
    /// Defines a set, in a step too.
    Set,
    Model,
    Material,
    Step,
    /// Does not bear on the result, for this reason.
    Idle(&'static str),
    Unsupported(&'static str),
}

const MATRICES: &str = "export the part's stiffness and mass, and give them as `matrices`";

fn role(card: Card) -> Role {
    match card.keyword {
        "NSET" | "ELSET" | "SURFACE" => Role::Set,
        "NODE"
        | "ELEMENT"
        | "SOLIDSECTION"
        | "BEAMSECTION"
        | "BEAMGENERALSECTION"
        | "SPRING"
        | "MASS"
        | "ROTARYINERTIA"
        | "EQUATION"
        | "RIGIDBODY"
        | "COUPLING"
        | "KINEMATIC"
        | "DISTRIBUTING"
        | "KINEMATICCOUPLING"
        | "DISTRIBUTINGCOUPLING" => Role::Model,
        "ELASTIC" | "DENSITY" => Role::Material,
        "STATIC" | "FREQUENCY" | "CLOAD" | "DLOAD" | "DSLOAD" => Role::Step,
        "RESTART" if card.value("READ").is_some() => Role::Unsupported("give the whole model and all its steps"),
        "NODEPRINT" | "ELPRINT" | "NODEFILE" | "ELFILE" | "OUTPUT" | "NODEOUTPUT" | "ELEMENTOUTPUT" | "FACEPRINT"
        | "SECTIONPRINT" | "CONTACTPRINT" | "CONTACTFILE" | "CONTACTOUTPUT" | "ENERGYPRINT" | "ENERGYFILE"
        | "ENERGYOUTPUT" | "MODALPRINT" | "MODALFILE" | "MODALOUTPUT" | "PREPRINT" | "PRINT" | "MONITOR"
        | "FILEFORMAT" | "RESTART" | "TIMEPOINTS" => Role::Idle("it only asks for output"),
        "CONTROLS" | "SOLVERCONTROLS" | "NOANALYSIS" => Role::Idle("it only steers the other program's solver"),
        "INITIALCONDITIONS" if card.value("TYPE").is_some_and(|kind| kind.word() == "TEMPERATURE") => {
            Role::Idle("nothing here depends on temperature")
        }
        "EXPANSION" | "CONDUCTIVITY" | "SPECIFICHEAT" | "PHYSICALCONSTANTS" => {
            Role::Idle("nothing here depends on temperature")
        }
        "AMPLITUDE" | "ORIENTATION" => Role::Idle("no card that is read refers to it"),
        "DAMPING" | "MODALDAMPING" => {
            Role::Idle("a deck's modes are undamped, and a model file gives a body's damping")
        }
        "SHELLSECTION" | "SHELLGENERALSECTION" | "MEMBRANESECTION" => Role::Unsupported(super::mesh::SHELLS),
        "PLASTIC" | "HYPERELASTIC" | "HYPERFOAM" | "CREEP" | "USERMATERIAL" | "DEFORMATIONPLASTICITY" => {
            Role::Unsupported("materials are linear and isotropic: keep *ELASTIC and *DENSITY")
        }
        "DYNAMIC" | "MODALDYNAMIC" | "STEADYSTATEDYNAMICS" | "COMPLEXFREQUENCY" | "BUCKLE" | "HEATTRANSFER" => {
            Role::Unsupported("keep the *STATIC and *FREQUENCY steps; for motion, use the part in a model file")
        }
        "TIE" | "CONTACTPAIR" | "CONTACT" | "MPC" => {
            Role::Unsupported("join the parts by shared nodes, *EQUATION or *COUPLING, or give them as `matrices`")
        }
        "TRANSFORM" | "SYSTEM" | "NGEN" | "NFILL" | "NCOPY" | "ELGEN" => {
            Role::Unsupported("list all nodes, elements, supports and loads in global axes")
        }
        _ => Role::Unsupported(MATRICES),
    }
}

#[derive(Default)]
pub struct Outline<'a> {
    pub title: Option<String>,
    pub is_abaqus: bool,
    /// Each `*INSTANCE` with its part's cards and its own.
    pub instances: Vec<(Card<'a>, Vec<Card<'a>>)>,
    /// The cards of the assembly, and those outside it.
    pub model: Vec<Card<'a>>,
    pub materials: IndexMap<String, Vec<Card<'a>>>,
    /// Each starts with its `*STEP`.
    pub steps: Vec<Vec<Card<'a>>>,
    pub notes: Vec<Located>,
}

impl<'a> Outline<'a> {
    /// A lenient outline passes over unsupported keywords, unless they move nodes or their axes.
    pub fn new(source: &'a Source, is_lenient: bool) -> Result<Self> {
        let mut outline = Self::default();
        if let Some(line) = source.preamble().find(|line| line.fields().all(|field| field.number().is_ok())) {
            return line
                .refuse("these numbers stand above the first keyword", "put a keyword such as *NODE above them");
        }
        if source.cards().next().is_none() {
            return source
                .start()
                .refuse("this file is empty, damaged or no deck", "a deck has keywords such as *NODE");
        }
        outline.title = source.preamble().next().map(|line| line.text.to_owned());
        let mut parts = IndexMap::<String, Vec<Card>>::new();
        // The open part, instance or step, starting with its own card.
        let mut block: Vec<Card> = Vec::new();
        let mut material = None;
        let mut copied = 0;
        for card in source.cards() {
            let within = block.first().map(|opening| opening.keyword);
            outline.is_abaqus |= matches!(card.keyword, "PART" | "ASSEMBLY" | "PREPRINT");
            refuse_stray_data(card)?;
            match (card.keyword, within) {
                ("HEADING", _) => {
                    outline.title = outline.title.or(card.lines().next().map(|line| line.text.to_owned()))
                }
                ("ASSEMBLY" | "ENDASSEMBLY", None) => drop(card.counted_lines(0..=0, "no data")?),
                ("PART" | "INSTANCE" | "STEP", None) => block.push(card),
                ("ENDPART", Some("PART")) => {
                    block[0].allow(&["NAME"])?;
                    let name = block[0].required("NAME")?;
                    if parts.insert(name.name(), block.drain(..).skip(1).collect()).is_some() {
                        return name.refuse(format!("there are two parts {}", name.name()), "rename one");
                    }
                }
                ("ENDINSTANCE", Some("INSTANCE")) => {
                    block[0].allow(&["NAME", "PART"])?;
                    let name = block[0].required("PART")?;
                    let Some(part) = parts.get(&name.name()) else {
                        return name.refuse(format!("there is no part {}", name.name()), "define it above, with *PART");
                    };
                    copied += part.len();
                    if copied > 1_000_000 {
                        return name.refuse("the instances have more than a million cards", "use fewer instances");
                    }
                    outline.instances.push((block[0], part.iter().copied().chain(block.drain(..).skip(1)).collect()));
                }
                ("ENDSTEP", Some("STEP")) if outline.steps.len() == MAX_STEPS => {
                    return card.head.refuse(format!("a deck may have {MAX_STEPS} steps"), "split it");
                }
                ("ENDSTEP", Some("STEP")) => outline.steps.push(std::mem::take(&mut block)),
                ("PART" | "INSTANCE" | "STEP" | "ASSEMBLY" | "ENDASSEMBLY", Some(_)) => return unclosed(block[0]),
                ("ENDPART" | "ENDINSTANCE" | "ENDSTEP", _) => {
                    return card.head.refuse(format!("{} has no beginning", card.title()), "add that, or remove this");
                }
                ("NODE" | "NSET" | "ELEMENT" | "ELSET", Some("PART" | "INSTANCE")) => block.push(card),
                ("NODE" | "NSET" | "ELEMENT" | "ELSET", None) => outline.model.push(card),
                (keyword, _) if is_lenient && !["TRANSFORM", "SYSTEM", "NMAP"].contains(&keyword) => {}
                ("MATERIAL", _) => {
                    card.allow(&["NAME"])?;
                    let name = card.required("NAME")?;
                    let (index, earlier) = outline.materials.insert_full(name.name(), vec![card]);
                    if earlier.is_some() {
                        return name.refuse(format!("there are two materials {}", name.name()), "rename one");
                    }
                    material = Some(index);
                }
                ("BOUNDARY", Some("STEP")) => block.push(card),
                ("BOUNDARY", None) if outline.steps.is_empty() => outline.model.push(card),
                ("BOUNDARY", _) => return misplaced(card, "in a step, or between the parts and the first step"),
                _ => match (role(card), within) {
                    (Role::Set, None | Some("STEP")) | (Role::Model, None) => outline.model.push(card),
                    (Role::Model, Some("STEP")) => return misplaced(card, "above the first step"),
                    (Role::Set | Role::Model, _) | (Role::Step, Some("STEP")) => block.push(card),
                    (Role::Step, _) => return misplaced(card, "between *STEP and *END STEP"),
                    (Role::Material, _) => match material {
                        Some(index) => outline.materials[index].push(card),
                        None => return misplaced(card, "below a *MATERIAL"),
                    },
                    (Role::Idle(reason), _) => {
                        add_note(&mut outline.notes, card.head, format!("{} is passed over", card.title()), reason);
                    }
                    (Role::Unsupported(remedy), _) => {
                        return card.head.refuse(format!("the keyword {} is not supported", card.title()), remedy);
                    }
                },
            }
        }
        if let Some(&opening) = block.first() {
            return unclosed(opening);
        }
        if let (Some(name), []) = (parts.keys().next(), &outline.instances[..]) {
            return source.start().refuse(format!("the part {name} has no instance"), "add an *INSTANCE of it");
        }
        Ok(outline)
    }
}

/// Lines that have lost their keyword would be passed over under a card that reads none.
fn refuse_stray_data(card: Card) -> Result<()> {
    let is_entry = |line: &Piece| line.fields().count() > 2 && line.fields().skip(1).all(|it| it.number().is_ok());
    let lacks_star = |line: &Piece| {
        line.fields().next().is_some_and(|first| ["BOUNDARY", "CLOAD", "DLOAD", "DSLOAD"].contains(&&*first.word()))
    };
    let stray = match card.keyword {
        "PART" | "ENDPART" | "ENDINSTANCE" | "ENDSTEP" | "MATERIAL" | "COUPLING" | "RIGIDBODY" => card.lines().next(),
        // A step may have a title.
        "STEP" => card.lines().find(is_entry),
        _ if matches!(role(card), Role::Idle(_)) => card.lines().find(lacks_star),
        _ => None,
    };
    stray.map_or(Ok(()), |line| {
        let remedy = "put its own keyword above it, with a star, or start it with `**`";
        line.refuse(format!("this line does not belong under {}", card.title()), remedy)
    })
}

fn unclosed<T>(card: Card) -> Result<T> {
    card.head.refuse(format!("this {} has no end", card.title()), format!("close it with *END {}", card.keyword))
}

fn misplaced<T>(card: Card, place: &str) -> Result<T> {
    card.head.refuse(format!("{} is out of place", card.title()), format!("put it {place}"))
}
