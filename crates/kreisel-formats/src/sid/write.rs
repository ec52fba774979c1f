//! Writing SID, with the index orders of the files that FEMBS writes.

use super::{J_ROWS, centrifugal_factor, coriolis, crossing, gyroscopic};
use kreisel_numerics::dense::Matrix;
use kreisel_vibration::{ModalBody, Quadratic, TENSOR_ENTRIES};
use std::fmt::Display;

/// The factor of q_l in a row and a column, as (row, l, column).
type Slope<'a> = &'a dyn Fn(usize, usize, usize) -> f64;

struct Text {
    text: String,
    depth: usize,
    coordinates: usize,
}

pub fn write(body: &ModalBody, name: &str) -> String {
    let (n, stiffening) = (body.coordinate_count(), if body.has_stiffening { "yes" } else { "no" });
    let (nodes, name) = (body.markers.len(), one_line(name));
    let text = format!(
        "{nodes:5} {n:4}    :No. nodes, No. modes: Geo_Stiff= {stiffening} ; {name}, by Kreisel, in SI units\n"
    );
    let mut out = Text { text, depth: 0, coordinates: n };
    out.open("part", None);
    out.open("new modal", Some(&name));
    out.open("refmod", None);
    out.value("mass", fortran(body.mass));
    out.value("nelastq", format_args!(" {n}"));
    for (k, stiffness) in (1..).zip(&body.stiffness) {
        let hertz = stiffness.sqrt() / std::f64::consts::TAU;
        out.value(&format!("ielastq ({k:4})"), format_args!(" Eigen Mode {k:4} : {hertz:12.3} Hz"));
    }
    out.close("refmod");
    out.open("frame", None);
    for marker in &body.markers {
        let (shift, turn) = marker.motion.split_at(3);
        out.open("new node", Some(&one_line(&marker.name)));
        out.value("rframe", " body ref");
        out.block("origin", [3, 1], |a, _| marker.position[a], Some(&|a, l, _| shift[a].linear[l]));
        for (name, motion) in [("phi", shift), ("psi", turn)] {
            let slope: Slope = &|a, l, k| second(&motion[a], k, l);
            out.block(name, [3, n], |a, k| motion[a].linear[k], is_curved(motion).then_some(slope));
        }
        out.block("AP", [3, 3], |a, b| f64::from(a == b), Some(&|a, l, b| crossing(|i| turn[i].linear[l])[a][b]));
        out.close("node");
    }
    out.close("frame");

    let (moment, tensor) = (&body.moment_change, &body.tensor_change);
    out.block("mdCM", [3, 1], |a, _| body.moment[a], Some(&|a, l, _| moment[a].linear[l]));
    let rest = J_ROWS.map(|entry| TENSOR_ENTRIES[entry]).map(|[a, b]| body.tensor[a][b]);
    out.block("J", [6, 1], |row, _| rest[row], Some(&|row, l, _| tensor[J_ROWS[row]].linear[l]));
    let slope: Slope = &|k, l, a| second(&moment[a], k, l);
    out.block("Ct", [n, 3], |k, a| moment[a].linear[k], is_curved(moment).then_some(slope));
    let slope: Slope = &|k, l, a| second(&body.turn[a], k, l) + 0.5 * coriolis(body, l, k, a);
    out.block("Cr", [n, 3], |k, a| body.turn[a].linear[k], Some(slope));
    out.block("Me", [n, n], |k, l| f64::from(k == l), None);
    out.block("Gr", [3, 3 * n], |a, column| gyroscopic(body, column % n, a, column / n), None);
    out.block("Ge", [n, 3 * n], |k, column| coriolis(body, column % n, k, column / n), None);
    let slope: Slope = &|k, l, entry| centrifugal_factor(entry) * second(&tensor[entry], k, l);
    out.block("Oe", [n, 6], |k, entry| centrifugal_factor(entry) * tensor[entry].linear[k], Some(slope));
    out.block("ksigma", [n, 1], |_, _| 0.0, None);
    out.block("Ke", [n, n], |k, l| f64::from(k == l) * body.stiffness[k], None);
    out.block("De", [n, n], |k, l| f64::from(k == l) * body.damping[k], None);
    out.close("modal");
    out.close("part");
    out.text
}

fn second(polynomial: &Quadratic, k: usize, l: usize) -> f64 {
    polynomial.quadratic.as_ref().map_or(0.0, |matrix| matrix[(k, l)])
}

fn is_curved(polynomials: &[Quadratic]) -> bool {
    polynomials.iter().any(|polynomial| polynomial.quadratic.is_some())
}

fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// With all digits, a place for the sign, and a D before the exponent.
fn fortran(value: f64) -> String {
    let text = format!("{value:+.16e}").replace('+', " ");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{mantissa}D{:+03}", exponent.parse::<i32>().unwrap_or_default())
}

impl Text {
    fn line(&mut self, line: &str) {
        self.text.extend([&" ".repeat(1 + 5 * self.depth), line, "\n"]);
    }

    fn value(&mut self, key: &str, value: impl Display) {
        self.line(&format!("{key:width$}={value}", width = 47 - 5 * self.depth));
    }

    fn open(&mut self, name: &str, label: Option<&str>) {
        match label {
            Some(label) => self.value(name, format_args!(" {label}")),
            None => self.line(name),
        }
        self.depth += 1;
    }

    fn close(&mut self, name: &str) {
        self.depth -= 1;
        self.line(&format!("end {name}"));
    }

    /// Zeros are left out.
    fn block(
        &mut self,
        name: &str,
        [rows, columns]: [usize; 2],
        at: impl Fn(usize, usize) -> f64,
        slope: Option<Slope>,
    ) {
        let (constant, n) = (Matrix::from_fn(rows, columns, at), self.coordinates);
        let structure = match name {
            _ if slope.is_none() && constant.is_zero() => 0,
            "Me" => 4,
            "Ke" | "De" => 1,
            _ => 3,
        };
        self.open(name, None);
        let values = [usize::from(slope.is_some()), rows, columns, n, 0, structure];
        for (key, value) in ["order", "nrow", "ncol", "nq", "nqn", "structure"].into_iter().zip(values) {
            self.value(key, format_args!("{value:4}"));
        }
        let places = || (0..rows).flat_map(|r| (0..columns).map(move |c| (r, c)));
        for (r, c) in places().filter(|&place| structure != 4 && constant[place] != 0.0) {
            self.value(&format!("m0({:2},{:2})", r + 1, c + 1), fortran(constant[(r, c)]));
        }
        if let Some(slope) = slope {
            for (r, l, c) in places().flat_map(|(r, c)| (0..n).map(move |l| (r, l, c))) {
                let value = slope(r, l, c);
                if value != 0.0 {
                    self.value(&format!("m1({:2},{:2},{:2})", r + 1, l + 1, c + 1), fortran(value));
                }
            }
        }
        self.close(name);
    }
}
