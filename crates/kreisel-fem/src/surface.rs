//! The faces of a mesh: its outline for drawing, and the area that belongs to each node of a set.

use crate::element::face_areas;
use crate::{Continuum, Element, Point, Property, Structure};
use rustc_hash::FxHashMap;

/// Faces that meet at a smaller cosine have an edge drawn between them.
const SHARP: f64 = 0.8;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    /// Anticlockwise from outside.
    pub triangles: Vec<[usize; 3]>,
    /// Beams, bars and sharp edges.
    pub lines: Vec<[usize; 2]>,
}

struct Face<'a> {
    element: &'a Element,
    continuum: &'a Continuum,
    index: usize,
}

impl Face<'_> {
    fn nodes(&self) -> impl Iterator<Item = usize> {
        self.continuum.shape.faces()[self.index].iter().map(|&k| self.element.nodes[k])
    }

    fn corner_count(&self) -> usize {
        self.continuum.shape.linear().faces()[self.index].len()
    }

    /// The same for both elements that share it.
    fn key(&self) -> [usize; 4] {
        let mut key = [usize::MAX; 4];
        key.iter_mut().zip(self.nodes().take(self.corner_count())).for_each(|(entry, node)| *entry = node);
        key.sort_unstable();
        key
    }
}

impl Structure {
    fn faces(&self) -> impl Iterator<Item = Face<'_>> {
        let continua = self.elements.iter().filter_map(|element| match &self.properties[element.property] {
            Property::Continuum(continuum) if continuum.shape.node_count() == element.nodes.len() => {
                Some((element, continuum))
            }
            _ => None,
        });
        continua.flat_map(|(element, continuum)| {
            (0..continuum.shape.faces().len()).map(move |index| Face { element, continuum, index })
        })
    }

    /// Each node's share of an even traction on the faces that the nodes cover; corners of quadratic faces get none
    /// or a negative one. Where the nodes cover no face, the shares are equal. Their sum is 1.
    pub fn shares(&self, nodes: &[usize]) -> Vec<f64> {
        let places: FxHashMap<usize, usize> = nodes.iter().enumerate().map(|(k, &node)| (node, k)).collect();
        let covered = self.faces().filter(|face| face.nodes().all(|node| places.contains_key(&node)));
        let mut faces: Vec<_> = covered.map(|face| (face.key(), face)).collect();
        faces.sort_by_key(|(key, _)| *key);
        faces.dedup_by_key(|(key, _)| *key);
        let mut areas = vec![0.0; nodes.len()];
        for (_, Face { element, continuum, index }) in faces {
            let points: Vec<Point> = element.nodes.iter().map(|&node| self.points[node]).collect();
            for (values, area) in face_areas(continuum, &points, index) {
                for &k in continuum.shape.faces()[index] {
                    areas[places[&element.nodes[k]]] += values[k] * area.length();
                }
            }
        }
        let total: f64 = areas.iter().sum();
        areas.iter().map(|area| if total > 0.0 { area / total } else { (nodes.len() as f64).recip() }).collect()
    }

    /// Weighted by their shares.
    pub fn centre_of(&self, nodes: &[usize]) -> Point {
        nodes.iter().zip(self.shares(nodes)).fold(Point::ZERO, |sum, (&node, share)| sum + self.points[node] * share)
    }
}

pub fn outline(structure: &Structure) -> Outline {
    let mut outline = Outline::default();
    let mut uses: FxHashMap<[usize; 4], u32> = FxHashMap::default();
    structure.faces().for_each(|face| *uses.entry(face.key()).or_default() += 1);
    let mut edges: Vec<([usize; 2], Point)> = Vec::new();
    for face in structure.faces() {
        let is_plane = face.continuum.shape.dimension() == 2;
        if is_plane && face.index == 0 {
            let nodes = &face.element.nodes;
            outline.triangles.extend(pieces(3, nodes.len()).iter().map(|piece| piece.map(|k| nodes[k])));
        }
        if uses[&face.key()] > 1 {
            continue;
        }
        let (nodes, corners): (Vec<usize>, _) = (face.nodes().collect(), face.corner_count());
        let side = |k: usize| match (nodes[k], nodes.get(corners + k), nodes[(k + 1) % corners]) {
            (a, Some(&middle), b) => vec![[a, middle], [middle, b]],
            (a, None, b) => vec![[a, b]],
        };
        if is_plane {
            outline.lines.extend(side(0));
            continue;
        }
        outline.triangles.extend(pieces(corners, nodes.len()).iter().map(|&[a, b, c]| [a, c, b].map(|k| nodes[k])));
        let at = |k: usize| structure.points[nodes[k]];
        let normal = (at(2) - at(0)).cross(at(corners - 1) - at(1)).normalised();
        edges.extend((0..corners).flat_map(side).map(|[a, b]| ([a.min(b), a.max(b)], normal)));
    }
    edges.sort_by_key(|edge| edge.0);
    let sharp = edges.chunk_by(|a, b| a.0 == b.0).filter(|same| same.iter().any(|edge| edge.1.dot(same[0].1) < SHARP));
    outline.lines.extend(sharp.map(|same| same[0].0));
    for element in &structure.elements {
        if let (Property::Beam { .. } | Property::Bar { .. }, &[a, b]) =
            (&structure.properties[element.property], &element.nodes[..])
        {
            outline.lines.push([a, b]);
        }
    }
    outline
}

/// The triangles of a face, in the sense of its corners.
fn pieces(corners: usize, nodes: usize) -> &'static [[usize; 3]] {
    match (corners, nodes) {
        (3, 3) => &[[0, 1, 2]],
        (3, _) => &[[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]],
        (_, 4) => &[[0, 1, 2], [0, 2, 3]],
        _ => &[[0, 4, 7], [1, 5, 4], [2, 6, 5], [3, 7, 6], [4, 5, 6], [4, 6, 7]],
    }
}
