//! An elastic body in a floating frame, described by numbers alone.
//!
//! With the frame's velocities v and ω in its own axes, and the modal coordinates q of unit mass:
//!
//! T = ½ m v² + v · (ω × s + s') + ½ ωᵀ J ω + ω · h + ½ q'ᵀ q',  hᵢ = ρᵢ' + q'ᵀ Aᵢ q,  U = ½ Σ kⱼ qⱼ².
//!
//! The first moment s, the tensor J, the turn ρ and each marker's displacement and rotation vector are
//! polynomials of second degree in q. All equations follow from this T and U, so they keep energy and momentum.

use kreisel_numerics::dense::Matrix;

/// The order of a symmetric tensor's entries.
pub const TENSOR_ENTRIES: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]];

/// linear · q + ½ qᵀ · quadratic · q
#[derive(Clone, Debug, PartialEq)]
pub struct Quadratic {
    pub linear: Vec<f64>,
    pub quadratic: Option<Matrix>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ModalMarker {
    pub name: String,
    pub position: [f64; 3],
    /// Its displacement and its rotation vector.
    pub motion: [Quadratic; 6],
}

#[derive(Clone, Debug, PartialEq)]
pub struct ModalBody {
    pub mass: f64,
    /// s and J about the frame's origin, where q = 0.
    pub moment: [f64; 3],
    pub tensor: [[f64; 3]; 3],
    /// A typical length.
    pub size: f64,
    /// For each coordinate, rising.
    pub stiffness: Vec<f64>,
    pub damping: Vec<f64>,
    pub moment_change: [Quadratic; 3],
    pub turn: [Quadratic; 3],
    pub tensor_change: [Quadratic; 6],
    /// The skew matrices Aᵢ.
    pub coriolis: [Option<Matrix>; 3],
    pub markers: Vec<ModalMarker>,
    /// Whether the polynomials hold the geometric stiffness.
    pub has_stiffening: bool,
}

impl Quadratic {
    pub fn is_zero(&self) -> bool {
        self.quadratic.is_none() && self.linear.iter().all(|factor| *factor == 0.0)
    }
}

impl ModalBody {
    pub fn coordinate_count(&self) -> usize {
        self.stiffness.len()
    }

    /// Those of s, ρ and J, then those of each marker.
    pub fn polynomials(&self) -> impl Iterator<Item = &Quadratic> {
        let of_markers = self.markers.iter().flat_map(|marker| &marker.motion);
        self.moment_change.iter().chain(&self.turn).chain(&self.tensor_change).chain(of_markers)
    }

    /// Whether its frame is free of the deformation's momentum, as that of a part without supports is.
    pub fn is_free(&self) -> bool {
        self.moment_change.iter().chain(&self.turn).all(|change| change.linear.iter().all(|factor| *factor == 0.0))
    }
}
