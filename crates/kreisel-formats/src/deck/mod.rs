//! Input decks of Abaqus and CalculiX, in their own units.
//!
//! Cards may refer to what is defined further down, so they are read kind by kind. A part's cards are read once for
//! each instance. Where the two programs differ, a deck with `*PART`, `*ASSEMBLY` or `*PREPRINT` is read as Abaqus
//! would, since CalculiX does not know those.

mod constraints;
mod loads;
mod mesh;
mod outline;
mod sections;
mod source;
mod steps;

use crate::Located;
use indexmap::IndexMap;
use kreisel_fem::{Freedom, LoadCase, Structure};
use mesh::{Kind, Scope, Surface};
use outline::Outline;
use rustc_hash::FxHashMap;
use source::{Card, Open, Piece, Result, Source};
use std::path::Path;

/// Sets may name sets, and parts have many instances, so that a short deck could ask for endless work.
const MAX_WORK: usize = 1 << 31;

pub struct Deck {
    pub title: Option<String>,
    pub structure: Structure,
    pub steps: Vec<Step>,
    pub notes: Vec<Located>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Procedure {
    Static,
    Frequency { count: usize },
}

/// With all supports and loads that are in force in it.
#[derive(Clone)]
pub struct Step {
    pub name: String,
    pub procedure: Procedure,
    /// A frequency step that the last static step preloads.
    pub is_perturbation: bool,
    pub is_nonlinear: bool,
    pub supports: Vec<(Freedom, f64)>,
    pub loads: LoadCase,
}

/// Reads a deck. `open` gives the text of an included file, or the reason why it cannot.
pub fn read(path: &Path, text: &str, open: Open) -> Result<Deck> {
    let source = Source::load(path, text, open)?;
    read_cards(&source).map_err(|error| source.with_keyword(error))
}

fn read_cards(source: &Source) -> Result<Deck> {
    let outline = Outline::new(source, false)?;
    let mut reader = Reader { is_abaqus: outline.is_abaqus, notes: outline.notes.clone(), ..Reader::default() };
    reader.materials = outline.materials.clone();
    reader.read_scopes(&outline, Reader::read_model)?;
    reader.check_sections(source.start())?;
    let mut steps = reader.read_steps(&outline)?;
    reader.drop_rotation_nodes(&mut steps);
    Ok(Deck { title: outline.title, structure: reader.structure, steps, notes: reader.notes })
}

/// Reads only the nodes and node sets, which matrices from the same deck need.
pub fn read_nodes(path: &Path, text: &str, open: Open) -> Result<Structure> {
    let source = Source::load(path, text, open)?;
    let mut reader = Reader { wants_nodes_only: true, ..Reader::default() };
    let read = Outline::new(&source, true).and_then(|outline| reader.read_scopes(&outline, |_, _| Ok(())));
    read.map_err(|error| source.with_keyword(error))?;
    if reader.structure.points.is_empty() {
        return source.start().refuse("the deck has no nodes", "list them under *NODE");
    }
    Ok(reader.structure)
}

#[derive(Default)]
struct Reader<'a> {
    structure: Structure,
    notes: Vec<Located>,
    is_abaqus: bool,
    wants_nodes_only: bool,
    /// The instance that is being read, or else the assembly.
    scope: Scope,
    instances: FxHashMap<String, Scope>,
    /// Of each element, its kind and its line.
    origins: Vec<(Kind, Piece<'a>)>,
    element_sets: IndexMap<String, Vec<usize>>,
    surfaces: IndexMap<String, Surface>,
    materials: IndexMap<String, Vec<Card<'a>>>,
    /// The one-node elements of distributing couplings, by set.
    coupling_nodes: FxHashMap<String, Vec<usize>>,
    /// From a node whose translations stand for a rigid body's rotations, to the body's reference node.
    rotation_nodes: FxHashMap<usize, usize>,
    /// Reference nodes of distributing couplings that leave out a rotation.
    pinned_references: Vec<(usize, Piece<'a>)>,
    work: std::cell::Cell<usize>,
}

impl<'a> Reader<'a> {
    fn read_scopes(&mut self, outline: &Outline<'a>, rest: fn(&mut Self, &[Card<'a>]) -> Result<()>) -> Result<()> {
        for (instance, cards) in &outline.instances {
            let name = instance.required("NAME")?;
            self.spend(cards.iter().map(|card| 8 * card.byte_count() + 1000).sum(), name)?;
            self.scope = Scope::of_instance(*instance)?;
            self.read_mesh(cards)?;
            rest(self, cards)?;
            if self.instances.insert(name.name(), std::mem::take(&mut self.scope)).is_some() {
                return name.refuse(format!("there are two instances {}", name.name()), "rename one");
            }
        }
        self.read_mesh(&outline.model)?;
        rest(self, &outline.model)
    }

    fn read_model(&mut self, cards: &[Card<'a>]) -> Result<()> {
        self.read_surfaces(cards)?;
        self.read_sections(cards)?;
        self.read_constraints(cards)
    }

    /// Keeps the first of equal notes.
    fn note(&mut self, place: Piece, message: impl Into<String>, remedy: &str) {
        add_note(&mut self.notes, place, message.into(), remedy);
    }

    fn spend(&self, amount: usize, place: Piece) -> Result<()> {
        self.work.set(self.work.get() + amount);
        if self.work.get() > MAX_WORK {
            return place.refuse("the deck's sets and instances expand beyond the limit", "repeat them less often");
        }
        Ok(())
    }
}

fn add_note(notes: &mut Vec<Located>, place: Piece, message: String, remedy: &str) {
    if notes.len() < 100 && notes.iter().all(|note| note.flaw.message != message) {
        notes.push(*place.flaw(message, remedy));
    }
}

fn with_keyword<'a>(cards: &[Card<'a>], keywords: &[&str]) -> impl Iterator<Item = Card<'a>> {
    cards.iter().copied().filter(|card| keywords.contains(&card.keyword))
}
