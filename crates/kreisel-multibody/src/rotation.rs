//! Descriptions of a rotation, whose entries may be formulas in coordinates and time.

use crate::{Mat3, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar};

#[derive(Clone, Debug)]
pub enum Rotation {
    /// Angles about unit axes, each axis in the frame that the turns before it have left.
    Turns(Vec<(Vec3<Expr>, Expr)>),
    /// (w, x, y, z), of any length but zero.
    Quaternion([Expr; 4]),
    /// The columns are the turned axes.
    Matrix(Mat3<Expr>),
}

impl Rotation {
    pub const NONE: Self = Self::Turns(Vec::new());

    /// Turns about coordinate axes: (0, 1, 2) gives Cardan's angles and (2, 0, 2) Euler's.
    pub fn about_axes(axes: [usize; 3], angles: Vec3<Expr>) -> Self {
        Self::Turns(axes.into_iter().map(Vec3::unit).zip(angles.0).collect())
    }

    pub fn matrix(&self) -> Mat3<Expr> {
        match self {
            Self::Turns(turns) => {
                turns.iter().fold(Mat3::IDENTITY, |matrix, &(axis, angle)| matrix * turn(axis, angle))
            }
            Self::Quaternion([w, x, y, z]) => {
                let v = Vec3([*x, *y, *z]);
                let twice = v * (Expr::number(2.0) / (*w * *w + v.dot(v)));
                let product = |i: usize, j: usize| twice[i.min(j)] * v[i.max(j)];
                Mat3::from_fn(|i, j| match (j + 3 - i) % 3 {
                    0 => Expr::ONE - product((i + 1) % 3, (i + 1) % 3) - product((i + 2) % 3, (i + 2) % 3),
                    1 => product(i, j) - twice[3 - i - j] * *w,
                    _ => product(i, j) + twice[3 - i - j] * *w,
                })
            }
            Self::Matrix(matrix) => *matrix,
        }
    }

    pub fn map(&self, mut f: impl FnMut(Expr) -> Expr) -> Self {
        match self {
            Self::Turns(turns) => {
                Self::Turns(turns.iter().map(|(axis, angle)| (Vec3(axis.0.map(&mut f)), f(*angle))).collect())
            }
            Self::Quaternion(components) => Self::Quaternion(components.map(f)),
            Self::Matrix(matrix) => Self::Matrix(Mat3::from_fn(|i, j| f(matrix[i][j]))),
        }
    }

    /// In the turned axes.
    pub(crate) fn angular_velocity(&self, rate: &mut Derivative) -> Vec3<Expr> {
        match self {
            Self::Turns(turns) if turns.iter().flat_map(|(axis, _)| axis.0).all(|x| rate.of(x).is_zero()) => {
                turns.iter().fold(Vec3::ZERO, |omega, &(axis, angle)| {
                    turn(axis, angle).transposed_times(omega) + axis * rate.of(angle)
                })
            }
            _ => {
                let matrix = self.matrix();
                (matrix.transposed() * Mat3::from_fn(|i, j| rate.of(matrix[i][j]))).axial()
            }
        }
    }
}

/// Rodrigues' formula, arranged so that a coordinate axis leaves only 0, 1, sine and cosine.
fn turn(axis: Vec3<Expr>, angle: Expr) -> Mat3<Expr> {
    let (sin, cos) = (angle.sin(), angle.cos());
    Mat3::from_fn(|i, j| {
        let along = axis[i] * axis[j];
        let across = Vec3::unit(i).dot(axis.cross(Vec3::unit(j)));
        along + (Mat3::<Expr>::IDENTITY[i][j] - along) * cos + across * sin
    })
}
