//! The sections of a mesh file in the versions 2.2 and 4.1.

use super::cursor::Cursor;
use crate::{Flaw, MAX_ELEMENTS};
use kreisel_fem::{MAX_NODES, Point};
use kreisel_symbolic::Vec3;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::rc::Rc;

const SAVE: &str = "save it with `-format msh41` or `-format msh22`";

pub struct Cell {
    pub tag: i64,
    /// Gmsh's number of the element type.
    pub kind: i64,
    pub dimension: i64,
    pub groups: Rc<[i64]>,
    pub nodes: Vec<usize>,
    pub span: Range<usize>,
}

#[derive(Default)]
pub struct Mesh {
    pub nodes: Vec<(i64, Point)>,
    pub cells: Vec<Cell>,
    /// Of the physical groups, by dimension and tag.
    pub names: FxHashMap<(i64, i64), String>,
    node_numbers: FxHashMap<i64, usize>,
    entity_groups: FxHashMap<(i64, i64), Rc<[i64]>>,
}

/// The dimension and the number of nodes of the types up to second order.
fn layout(kind: i64) -> Option<(i64, i64)> {
    const DIMENSIONS: [i64; 19] = [1, 2, 2, 3, 3, 3, 3, 1, 2, 2, 3, 3, 3, 3, 0, 2, 3, 3, 3];
    const NODES: [i64; 19] = [2, 3, 4, 4, 8, 6, 5, 3, 6, 9, 10, 27, 18, 14, 1, 8, 20, 15, 13];
    (1..=19).contains(&kind).then(|| (DIMENSIONS[kind as usize - 1], NODES[kind as usize - 1]))
}

impl Mesh {
    pub fn parse(bytes: &[u8]) -> Result<Self, Flaw> {
        let cursor = &mut Cursor::new(bytes);
        skip_to(cursor, "$MeshFormat").map_err(|_| Flaw::new(0..0, "this file has no $MeshFormat", SAVE))?;
        let version = cursor.real()?;
        let is_old = (2.0..3.0).contains(&version);
        if !is_old && version != 4.1 {
            return Err(Flaw::new(cursor.span.clone(), format!("version {version} of the format is not read"), SAVE));
        }
        let (is_binary, width) = (cursor.integer()? == 1, cursor.integer()?);
        if is_binary {
            cursor.start_binary();
            if width != 8 || cursor.integer()? != 1 {
                return Err(Flaw::new(0..0, "this binary mesh is not little-endian with 64 bits", "save it as ASCII"));
            }
        }
        skip_to(cursor, "$EndMeshFormat")?;
        let mut mesh = Self::default();
        while let Some(line) = cursor.line() {
            let name = line.strip_prefix('$').ok_or_else(|| cursor.flaw("expected a section such as $Nodes"))?;
            let (section, end) = (name.to_lowercase(), format!("$End{name}"));
            cursor.is_binary = false;
            // Version 2 has its counts as text in a binary file too.
            let count = if is_old && ["nodes", "elements"].contains(&&*section) { cursor.size()? } else { 0 };
            at_most(cursor, count, if section == "nodes" { MAX_NODES } else { MAX_ELEMENTS }, &section)?;
            if is_binary && section != "physicalnames" {
                cursor.start_binary();
            }
            match (section.as_str(), is_old) {
                ("physicalnames", _) => mesh.read_names(cursor)?,
                ("entities", false) => mesh.read_entities(cursor)?,
                ("nodes", false) => mesh.read_node_blocks(cursor)?,
                ("elements", false) => mesh.read_element_blocks(cursor)?,
                ("nodes", true) => {
                    (0..count).try_for_each(|_| cursor.integer().and_then(|tag| mesh.read_node(cursor, tag)))?
                }
                ("elements", true) => mesh.read_old_elements(cursor, count)?,
                ("partitionedentities" | "parametricnodes", _) => {
                    let remedy = "save the mesh without partitions and parametric coordinates";
                    return Err(Flaw::new(
                        cursor.span.clone(),
                        format!("the section ${name} is not supported"),
                        remedy,
                    ));
                }
                _ => {
                    skip_to(cursor, &end)?;
                    continue;
                }
            }
            if !cursor.line().is_some_and(|line| line.eq_ignore_ascii_case(&end)) {
                return Err(cursor.flaw(format!("expected {end} after as many entries as the section announces")));
            }
        }
        Ok(mesh)
    }

    fn read_names(&mut self, cursor: &mut Cursor) -> Result<(), Flaw> {
        for _ in 0..cursor.size()? {
            let key = (cursor.integer()?, cursor.integer()?);
            self.names.insert(key, cursor.line().unwrap_or_default().trim_matches('"').to_owned());
        }
        Ok(())
    }

    fn read_entities(&mut self, cursor: &mut Cursor) -> Result<(), Flaw> {
        for (dimension, count) in (0..).zip(cursor.list(4, Cursor::size)?) {
            for _ in 0..count {
                let tag = cursor.integer()?;
                cursor.list(if dimension == 0 { 3 } else { 6 }, Cursor::real)?;
                let groups = cursor.size().and_then(|count| cursor.list(count, Cursor::integer))?;
                if groups.len() > 100 {
                    return Err(Flaw::new(cursor.span.clone(), "this entity is in over 100 groups", "use fewer"));
                }
                self.entity_groups.insert((dimension, tag), groups.into_iter().map(i64::abs).collect());
                if dimension > 0 {
                    cursor.size().and_then(|count| cursor.list(count, Cursor::integer))?;
                }
            }
        }
        Ok(())
    }

    fn read_node(&mut self, cursor: &mut Cursor, tag: i64) -> Result<(), Flaw> {
        let point = [cursor.real()?, cursor.real()?, cursor.real()?];
        if !point.iter().all(|x| x.abs() < 1e60) {
            return Err(cursor.flaw(format!("a coordinate of node {tag} is not a number below 1e60")));
        } else if self.node_numbers.insert(tag, self.nodes.len()).is_some() {
            return Err(cursor.flaw(format!("node {tag} is defined again")));
        }
        self.nodes.push((tag, Vec3(point)));
        at_most(cursor, self.nodes.len() as i64, MAX_NODES, "nodes")
    }

    fn read_node_blocks(&mut self, cursor: &mut Cursor) -> Result<(), Flaw> {
        for _ in 0..block_count(cursor, MAX_NODES, "nodes")? {
            let (dimension, _, is_parametric) = (cursor.integer()?, cursor.integer()?, cursor.integer()? != 0);
            for tag in cursor.size().and_then(|count| cursor.list(count, Cursor::size))? {
                self.read_node(cursor, tag)?;
                cursor.list(if is_parametric { dimension } else { 0 }, Cursor::real)?;
            }
        }
        Ok(())
    }

    fn read_cell<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        [tag, kind]: [i64; 2],
        groups: Rc<[i64]>,
        read: fn(&mut Cursor<'a>) -> Result<i64, Flaw>,
    ) -> Result<(), Flaw> {
        let start = cursor.span.start;
        at_most(cursor, self.cells.len() as i64 + 1, MAX_ELEMENTS, "elements")?;
        let (dimension, count) = layout(kind).ok_or_else(|| super::unsupported(tag, kind, cursor.span.clone()))?;
        let node = |_| {
            let node = read(cursor)?;
            let missing = || cursor.flaw(format!("element {tag} has the node {node}, which is not defined"));
            self.node_numbers.get(&node).copied().ok_or_else(missing)
        };
        let nodes = (0..count).map(node).collect::<Result<_, _>>()?;
        self.cells.push(Cell { tag, kind, dimension, groups, nodes, span: start..cursor.span.end });
        Ok(())
    }

    fn read_element_blocks(&mut self, cursor: &mut Cursor) -> Result<(), Flaw> {
        for _ in 0..block_count(cursor, MAX_ELEMENTS, "elements")? {
            let (entity, kind) = ((cursor.integer()?, cursor.integer()?), cursor.integer()?);
            let groups = self.entity_groups.get(&entity).cloned().unwrap_or_default();
            for _ in 0..cursor.size()? {
                let tag = cursor.size()?;
                self.read_cell(cursor, [tag, kind], groups.clone(), Cursor::size)?;
            }
        }
        Ok(())
    }

    fn read_old_elements(&mut self, cursor: &mut Cursor, count: i64) -> Result<(), Flaw> {
        let (mut kind, mut left_in_block, mut tag_count) = (0, 0, 0);
        for _ in 0..count {
            while cursor.is_binary && left_in_block <= 0 {
                (kind, left_in_block, tag_count) = (cursor.integer()?, cursor.integer()?, cursor.integer()?);
            }
            left_in_block -= 1;
            let tag = cursor.integer()?;
            if !cursor.is_binary {
                (kind, tag_count) = (cursor.integer()?, cursor.integer()?);
            }
            let group = cursor.list(tag_count, Cursor::integer)?.into_iter().take(1).filter(|group| *group != 0);
            self.read_cell(cursor, [tag, kind], group.map(i64::abs).collect(), Cursor::integer)?;
        }
        Ok(())
    }
}

fn at_most(cursor: &Cursor, count: i64, limit: usize, what: &str) -> Result<(), Flaw> {
    let many = || Flaw::new(cursor.span.clone(), format!("a mesh may have {limit} {what}"), "coarsen it");
    (count <= limit as i64).then_some(()).ok_or_else(many)
}

/// A section of version 4 starts with the numbers of its blocks and entries, and the range of their tags.
fn block_count(cursor: &mut Cursor, limit: usize, what: &str) -> Result<i64, Flaw> {
    let head = cursor.list(4, Cursor::size)?;
    at_most(cursor, head[1], limit, what).map(|()| head[0])
}

fn skip_to(cursor: &mut Cursor, wanted: &str) -> Result<(), Flaw> {
    while let Some(line) = cursor.line() {
        if line.eq_ignore_ascii_case(wanted) {
            return Ok(());
        }
    }
    Err(cursor.flaw(format!("the file ends before {wanted}")))
}
