//! Stability over two parameters. Every point of the grid is solved, so nothing wider than a cell is
//! missed; the boundary is then located on each edge that it crosses.

use super::Subject;
use super::fit::{Fit, Line};
use crate::free::Quotient;
use crate::state_space::Form;
use crate::{FreeMotions, StateSpace, System, Trouble};
use kreisel_numerics::dense::{BATCH, Complex, Factors, Matrix, balance, batch_eigenvalues, eigenvalues};
use rayon::prelude::*;

/// Beyond this size the blocked solver beats the batched one.
const BATCHED_UP_TO: usize = 120;
const HALVINGS: usize = 10;
/// Real parts between these shares of the largest eigenvalue need their own bounds to be told from zero.
const DOUBTFUL: std::ops::Range<f64> = 1e-14..1e-7;

/// The root with the largest real part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub value: Complex,
    pub grows: bool,
}

pub struct Map<E> {
    /// The first parameter runs fastest.
    pub cells: Vec<Result<Cell, E>>,
    /// The boundary, as straight pieces within the squares of the grid.
    pub boundary: Vec<[[f64; 2]; 2]>,
}

type Source<'a, E> = &'a (dyn Fn([f64; 2]) -> Result<Subject, E> + Sync);

type Passage<'a, E> = &'a (dyn Fn() -> Result<(), E> + Sync);

/// A point, and whether the sign of a real part decides there: then none is taken for marginal.
pub type Probe = ([f64; 2], bool);

/// What is learnt of a grid before its points are solved.
pub struct Survey {
    fit: Option<Fit>,
    has_free_motions: bool,
}

impl Survey {
    /// A list of probes may be split at multiples of this, and gives the very same cells.
    pub const BATCH: usize = BATCH;

    /// Where the subjects are costly, the matrices are fitted where they are smooth.
    pub fn new<E>([xs, ys]: [&[f64]; 2], at: Source<E>, is_costly: bool) -> Self {
        let has_free = |share: f64| {
            let within = |values: &[f64]| values[0] + share * (values[values.len() - 1] - values[0]);
            !matches!(at([within(xs), within(ys)]), Ok(Subject::Constant(system)) if FreeMotions::find(&system).leaders.is_empty())
        };
        let has_free_motions = has_free(0.3819) || has_free(0.7243);
        // A fit would not keep a free motion exactly free.
        let fit = (is_costly && !has_free_motions).then(|| Fit::new(&|point| at(point).ok(), [xs, ys]));
        Self { fit, has_free_motions }
    }

    /// `passes` is called in place of `at` for each point whose matrices are fitted.
    pub fn cells<E>(&self, probes: &[Probe], at: Source<E>, passes: Passage<E>) -> Vec<Result<Cell, E>>
    where
        E: Send + Sync + From<Trouble>,
    {
        let fit = self.fit.as_ref().map(|fit| (fit, passes));
        let solver = Solver { at, fit, has_free_motions: self.has_free_motions };
        let batch = |kept: &mut (Inverse, Line), probes| solver.batch(probes, kept);
        probes.par_chunks(BATCH).map_init(Default::default, batch).flatten_iter().collect()
    }
}

type Solve<'a, E> = &'a mut dyn FnMut(&[Probe]) -> Vec<Result<Cell, E>>;

impl<E> Map<E> {
    /// `solve` gives [`Survey::cells`], wherever it has them computed.
    pub fn new([xs, ys]: [&[f64]; 2], solve: Solve<E>) -> Self {
        let (width, probes): (_, Vec<Probe>) =
            (xs.len(), ys.iter().flat_map(|&y| xs.iter().map(move |&x| ([x, y], false))).collect());
        let cells = solve(&probes);

        let grows = |k: usize| cells[k].as_ref().ok().map(|cell| cell.grows);
        let neighbours = |k: usize| {
            [(!(k + 1).is_multiple_of(width)).then_some(k + 1), Some(k + width).filter(|&above| above < cells.len())]
        };
        let is_crossed = |&(a, b): &(usize, usize)| grows(a).zip(grows(b)).is_some_and(|(a, b)| a != b);
        let edges: Vec<(usize, usize)> = (0..cells.len())
            .flat_map(|k| neighbours(k).into_iter().flatten().map(move |other| (k, other)))
            .filter(is_crossed)
            .collect();
        let ends = |&(a, b): &(usize, usize)| {
            let [stable, unstable] = if grows(b) == Some(true) { [a, b] } else { [b, a] };
            let is_damped = cells[stable].as_ref().is_ok_and(|cell| cell.value.re < -1e-6 * cell.value.im);
            ([probes[stable].0, probes[unstable].0], is_damped)
        };
        let (brackets, is_damped): (_, Vec<bool>) = edges.iter().map(ends).unzip();
        let crossings = crossings(brackets, &is_damped, solve);

        let mut boundary = Vec::new();
        for k in (0..cells.len().saturating_sub(width)).filter(|k| (k + 1) % width > 0) {
            let sides = [(k, k + 1), (k, k + width), (k + 1, k + 1 + width), (k + width, k + width + 1)];
            let found = sides.iter().filter(|side| is_crossed(side)).filter_map(|side| edges.binary_search(side).ok());
            boundary.extend(found.map(|edge| crossings[edge]).collect::<Vec<_>>().as_chunks::<2>().0);
        }
        Self { cells, boundary }
    }
}

/// Bisects between stable and unstable ends, all at once.
fn crossings<E>(mut brackets: Vec<[[f64; 2]; 2]>, is_damped: &[bool], solve: Solve<E>) -> Vec<[f64; 2]> {
    let middle = |[a, b]: &[[f64; 2]; 2]| [0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])];
    for _ in 0..HALVINGS - 1 {
        let middles: Vec<Probe> = brackets.iter().map(middle).zip(is_damped.iter().copied()).collect();
        for ((bracket, cell), (middle, _)) in brackets.iter_mut().zip(solve(&middles)).zip(middles) {
            bracket[usize::from(cell.is_ok_and(|cell| cell.grows))] = middle;
        }
    }
    brackets.iter().map(middle).collect()
}

struct Solver<'a, E> {
    at: Source<'a, E>,
    fit: Option<(&'a Fit, Passage<'a, E>)>,
    has_free_motions: bool,
}

/// A subject, its state matrix, and whether it was fitted.
type Prepared = (Subject, Option<Matrix>, bool);

/// The last leading matrix and its inverse, since most maps leave the masses alone.
type Inverse = (Matrix, Matrix);

impl<E: Send + Sync + From<Trouble>> Solver<'_, E> {
    fn batch(&self, probes: &[Probe], (inverse, line): &mut (Inverse, Line)) -> Vec<Result<Cell, E>> {
        let prepare = |&(point, _): &Probe| {
            let fitted = self.fit.as_ref().and_then(|(fit, passes)| Some((fit.at(point, line)?, passes)));
            let is_fitted = fitted.is_some();
            let subject = fitted
                .map_or_else(|| (self.at)(point), |(system, passes)| passes().map(|()| Subject::Constant(system)))?;
            let matrix = match &subject {
                Subject::Constant(system) => Some(self.state_matrix(system, inverse)?),
                Subject::Periodic(monodromy) => Some(monodromy.quotient.matrix.clone()),
                Subject::Projected(..) => None,
            };

            Ok((subject, matrix, is_fitted))
        };
        let prepared: Vec<Result<Prepared, E>> = probes.iter().map(prepare).collect();
        let matrices: Vec<&Matrix> = prepared.iter().flatten().filter_map(|entry| entry.1.as_ref()).collect();
        let solve = |alike: &[&Matrix]| match alike[0].rows() {
            ..=BATCHED_UP_TO => batch_eigenvalues(alike),
            _ => alike.iter().map(|&matrix| balanced_eigenvalues(matrix.clone())).collect(),
        };
        let mut spectra =
            matrices.chunk_by(|a, b| a.rows() == b.rows()).flat_map(solve).collect::<Vec<_>>().into_iter();
        let cell = |(lane, entry): (usize, Result<Prepared, E>)| {
            let (subject, matrix, is_fitted) = entry?;
            let values = matrix.and_then(|_| spectra.next().flatten());
            match values.and_then(|values| plain_cell(&subject, &values, probes[lane].1)) {
                Some(cell) => Ok(cell),
                None if is_fitted => Ok(careful_cell(&(self.at)(probes[lane].0)?)?),
                None => Ok(careful_cell(&subject)?),
            }
        };
        prepared.into_iter().enumerate().map(cell).collect()
    }

    fn state_matrix(&self, system: &System, inverse: &mut Inverse) -> Result<Matrix, Trouble> {
        let form = Form::new(system);
        let leading = form.leading(system);
        if leading != inverse.0 {
            let factors = Factors::new(&leading);
            let is_regular = factors.clearance() > 1e-8;
            *inverse =
                (leading, if is_regular { factors.solve(&Matrix::identity(system.size())) } else { Matrix::default() });
        }
        let (a, states) = match inverse.1.rows() == system.size() {
            true => (form.state_matrix(&(&inverse.1 * &form.right(system))), form.states()),
            false => StateSpace::unforced(system).map(|space| (space.a, space.states))?,
        };
        Ok(if self.has_free_motions { Quotient::of(a, &states, system, &FreeMotions::find(system)).matrix } else { a })
    }
}

fn balanced_eigenvalues(mut matrix: Matrix) -> Option<Vec<Complex>> {
    balance(&mut matrix);
    eigenvalues(&matrix)
}

/// `None` where the eigenvalues alone do not decide.
fn plain_cell(subject: &Subject, values: &[Complex], sign_decides: bool) -> Option<Cell> {
    if let Subject::Periodic(monodromy) = subject {
        let largest = *values.iter().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()))?;
        return Some(Cell { value: monodromy.exponent(largest), grows: largest.norm() > 1.0 + 1e-6 });
    }
    let value = *values.iter().max_by(|a, b| a.re.total_cmp(&b.re))?;
    let share = value.re / values.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.norm_sqr())).sqrt();
    (sign_decides || !DOUBTFUL.contains(&share))
        .then_some(Cell { value: Complex::new(value.re, value.im.abs()), grows: share > DOUBTFUL.start })
}

fn careful_cell(subject: &Subject) -> Result<Cell, Trouble> {
    let roots = subject.spectrum()?.roots;
    let worst = roots.iter().max_by(|a, b| a.grows().cmp(&b.grows()).then(a.value.re.total_cmp(&b.value.re)));
    Ok(worst
        .map_or(Cell { value: Complex::ZERO, grows: false }, |root| Cell { value: root.value, grows: root.grows() }))
}
