//! Kreisel's own file of a reduced body: an npz archive, laid out in `docs/reduced-body-files.md`.

mod archive;
mod check;

pub(crate) use check::check;

use archive::{Reader, Writer};
use kreisel_fem::MAX_NODES;
use kreisel_fem::reduce::{Contents, MAX_COORDINATES, Reduced};
use kreisel_numerics::dense::Matrix;
use kreisel_vibration::{ModalBody, ModalMarker, Quadratic};
use std::array::from_fn;
use std::io::{self, Seek, Write};

pub const FORMAT: usize = 1;
pub const MAX_BYTES: u64 = 8 << 30;
pub const MAX_MARKERS: usize = 10_000;
/// The array that holds the format's number also tells this file from other archives.
const FORMAT_ARRAY: &str = "kreisel_reduced_body";
/// The polynomials of the first moment, the turn and the tensor.
const OF_INERTIA: usize = 12;

/// The `digest` names what the body was made from, and is given back by [`read`].
pub fn write(out: impl Write + Seek, digest: &str, reduced: &Reduced) -> io::Result<()> {
    let (Reduced { body, shapes, contents }, mut file) = (reduced, Writer::new(out));
    let (n, markers) = (body.coordinate_count(), body.markers.len());
    file.counts(FORMAT_ARRAY, &[], &[FORMAT])?;
    file.texts("digest", &[], &[digest])?;
    file.numbers("mass", &[], [&body.mass])?;
    file.numbers("moment", &[3], &body.moment)?;
    file.numbers("tensor", &[3, 3], body.tensor.as_flattened())?;
    file.numbers("size", &[], [&body.size])?;
    file.numbers("stiffness", &[n], &body.stiffness)?;
    file.numbers("damping", &[n], &body.damping)?;
    file.counts("has_stiffening", &[], &[usize::from(body.has_stiffening)])?;
    file.texts("marker_names", &[markers], &body.markers.iter().map(|marker| &*marker.name).collect::<Vec<_>>())?;
    file.numbers("marker_positions", &[markers, 3], body.markers.iter().flat_map(|marker| &marker.position))?;
    file.numbers("linear", &[OF_INERTIA + 6 * markers, n], body.polynomials().flat_map(|each| &each.linear))?;
    let mut stack = |name: &str, matrices: Vec<&Option<Matrix>>| {
        let places: Vec<usize> = (0..matrices.len()).filter(|&k| matrices[k].is_some()).collect();
        let by_rows: Vec<Matrix> = matrices.into_iter().flatten().map(Matrix::adjoint).collect();
        file.counts(&format!("{name}_of"), &[places.len()], &places)?;
        file.numbers(name, &[places.len(), n, n], by_rows.iter().flat_map(Matrix::entries))
    };
    stack("quadratic", body.polynomials().map(|each| &each.quadratic).collect())?;
    stack("coriolis", body.coriolis.iter().collect())?;
    file.counts("basis_counts", &[3], &[contents.rigid, contents.static_shapes, contents.dependent])?;
    file.numbers("basis_frequencies", &[contents.modes.len()], &contents.modes)?;
    let shapes = shapes.as_ref();
    file.numbers("shapes", &[n, shapes.map_or(0, Matrix::rows)], shapes.iter().flat_map(|shapes| shapes.entries()))?;
    file.finish()
}

/// The digest and the body. An error goes on from "this file cannot be read: ".
pub fn read(bytes: &[u8]) -> Result<(String, Reduced), String> {
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("it is larger than the limit of {} GiB", MAX_BYTES >> 30));
    }
    let mut file = Reader::new(bytes)?;
    if !file.has(FORMAT_ARRAY) {
        return Err(format!("it is not a reduced body of Kreisel: it has no array `{FORMAT_ARRAY}`"));
    }
    match file.counts(FORMAT_ARRAY, &[])?[0] {
        FORMAT => {}
        0 => return Err("it claims format 0, which never existed".into()),
        newer => return Err(format!("it has format {newer}, from a newer Kreisel; this one reads format {FORMAT}")),
    }
    let body = read_body(&mut file)?;
    check(&body)?;
    let n = body.coordinate_count();
    let (counts, modes) = (file.counts("basis_counts", &[Some(3)])?, file.numbers("basis_frequencies", &[None])?.0);
    at_most(counts[0], 6, "rigid motions")?;
    let contents = Contents { rigid: counts[0], modes, static_shapes: counts[1], dependent: counts[2] };
    let (entries, sides) = file.numbers("shapes", &[Some(n), None])?;
    let freedoms = at_most(sides[1], 6 * MAX_NODES, "degrees of freedom")?;
    let shapes = (freedoms > 0).then(|| Matrix::from_fn(freedoms, n, |i, j| entries[j * freedoms + i]));
    Ok((file.texts("digest", &[])?.remove(0), Reduced { body, shapes, contents }))
}

fn at_most(count: usize, limit: usize, what: &str) -> Result<usize, String> {
    if count > limit { Err(format!("it has {count} {what}, and the limit is {limit}")) } else { Ok(count) }
}

fn read_body(file: &mut Reader) -> Result<ModalBody, String> {
    let stiffness = file.numbers("stiffness", &[None])?.0;
    let n = at_most(stiffness.len(), MAX_COORDINATES, "coordinates")?;
    let (positions, sides) = file.numbers("marker_positions", &[None, Some(3)])?;
    let names = file.texts("marker_names", &[Some(at_most(sides[0], MAX_MARKERS, "markers")?)])?;
    let count = OF_INERTIA + 6 * names.len();
    let linear = file.numbers("linear", &[Some(count), Some(n)])?.0;
    let (mut quadratics, mut coriolis) =
        (read_stack(file, "quadratic", count, n)?, read_stack(file, "coriolis", 3, n)?);
    let mut polynomial =
        |k: usize| Quadratic { linear: linear[k * n..][..n].to_vec(), quadratic: quadratics[k].take() };
    let (moment, tensor) = (file.numbers("moment", &[Some(3)])?.0, file.numbers("tensor", &[Some(3); 2])?.0);
    Ok(ModalBody {
        mass: file.numbers("mass", &[])?.0[0],
        moment: from_fn(|i| moment[i]),
        tensor: from_fn(|i| from_fn(|j| tensor[3 * i + j])),
        size: file.numbers("size", &[])?.0[0],
        stiffness,
        damping: file.numbers("damping", &[Some(n)])?.0,
        moment_change: from_fn(&mut polynomial),
        turn: from_fn(|k| polynomial(3 + k)),
        tensor_change: from_fn(|k| polynomial(6 + k)),
        coriolis: from_fn(|k| coriolis[k].take()),
        markers: (names.into_iter().enumerate())
            .map(|(m, name)| ModalMarker {
                name,
                position: from_fn(|i| positions[3 * m + i]),
                motion: from_fn(|k| polynomial(OF_INERTIA + 6 * m + k)),
            })
            .collect(),
        has_stiffening: file.counts("has_stiffening", &[])?[0] != 0,
    })
}

/// So many square matrices, of which the file holds those that are not zero.
fn read_stack(file: &mut Reader, name: &str, count: usize, n: usize) -> Result<Vec<Option<Matrix>>, String> {
    let places = file.counts(&format!("{name}_of"), &[None])?;
    if !places.is_sorted_by(|a, b| a < b) || places.last().is_some_and(|&last| last >= count) {
        return Err(format!("its array `{name}_of` must rise, and stay below {count}"));
    }
    let (entries, mut matrices) = (file.numbers(name, &[Some(places.len()), Some(n), Some(n)])?.0, vec![None; count]);
    for (k, place) in places.into_iter().enumerate() {
        matrices[place] = Some(Matrix::from_fn(n, n, |i, j| entries[(k * n + i) * n + j]));
    }
    Ok(matrices)
}
