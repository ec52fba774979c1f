//! The irregularities of a track: formulas, a file, and a draw from spectra, added up.

use super::profiles::metres;
use crate::Result;
use crate::file::document::Item;
use crate::file::rail_keys::{IRREGULARITIES, IRREGULARITY_NAMES, SPECTRA};
use crate::file::units::{LENGTH, NUMBER};
use crate::random::SplitMix;
use crate::read::formula::{Quantity, Scope};
use crate::read::tables::refuse_mentioned_unit;
use crate::read::{Reader, or_zero};
use kreisel_formats::columns::Columns;
use kreisel_rail::{Level, Spectra};
use kreisel_symbolic::{Expr, FREE, Interpolation, Outside, Scalar, Table};
use std::sync::Arc;

const MAX_SAMPLES: f64 = 1e6;

/// Distances, and there each of the four, or nothing.
type Samples = (Vec<f64>, [Vec<f64>; 4]);

fn splines((distances, values): &Samples, distance: Expr) -> [Expr; 4] {
    values.each_ref().map(|values| {
        if values.is_empty() {
            return Expr::ZERO;
        }
        let table = Table::new(
            "irregularities".to_owned(),
            distances.clone(),
            values,
            Interpolation::Spline,
            Some(Outside::Hold),
        );
        distance.look_up(&Arc::new(table.without_events()), 0, Expr::number(FREE))
    })
}

impl Reader<'_> {
    /// With the distances between which they are known.
    pub(super) fn irregularities(
        &mut self,
        scope: Scope,
        item: Option<&Item>,
        distance: Expr,
    ) -> Result<([Expr; 4], [f64; 2])> {
        let (mut sums, mut known) = ([Expr::ZERO; 4], [f64::MIN, f64::MAX]);
        let Some(item) = item else { return Ok((sums, known)) };
        item.check(&IRREGULARITIES)?;
        let locals = [("distance", Quantity::new(distance, LENGTH))];
        for (sum, key) in sums.iter_mut().zip(IRREGULARITY_NAMES) {
            *sum = or_zero(self.optional(Scope { locals: &locals, ..scope }, item, key, LENGTH)?);
            self.restrict(item.get(key).unwrap_or(item), &[*sum], &[distance], "parameters and `distance`")?;
        }
        let scale = item.get("scale").map_or(Ok(1.0), |scale| self.number(scope, scale, NUMBER))?;
        let mut add =
            |samples: &Samples| sums.iter_mut().zip(splines(samples, distance)).for_each(|(sum, own)| *sum += own);
        if let Some(file) = item.get("file") {
            let samples = self.measured(scope, file)?;
            known = [samples.0[0], samples.0[samples.0.len() - 1]];
            add(&samples);
        }
        if item.get("spectrum").is_none() {
            item.forbid(&["seed", "wavelengths", "stretch"], "without `spectrum`")?;
        } else if let (spectra, seed, true) = (self.spectra(scope, item)?, self.seed(scope, item)?, scale != 0.0) {
            known[1] = known[1].min(spectra.stretch[1]);
            add(&faded_in(&spectra, seed));
        }
        Ok(if scale == 0.0 { ([Expr::ZERO; 4], [f64::MIN, f64::MAX]) } else { (sums.map(|sum| sum * scale), known) })
    }

    fn seed(&mut self, scope: Scope, item: &Item) -> Result<u64> {
        Ok(item.get("seed").map_or(Ok(0), |seed| self.count(scope, seed, 0..=u32::MAX as usize))? as u64)
    }

    fn spectra(&mut self, scope: Scope, item: &Item) -> Result<Spectra> {
        let mut pair = |key: &str, default: [f64; 2], least: f64| {
            let Some(given) = item.get(key) else { return Ok(default) };
            let pair: [f64; 2] = self.numbers(scope, given, LENGTH)?;
            (least < pair[0] && pair[0] < pair[1]).then_some(pair).ok_or_else(|| given.expected("two rising lengths"))
        };
        let (wavelengths, stretch) = (pair("wavelengths", [3.0, 25.0], 0.0)?, pair("stretch", [25.0, 5e3], f64::MIN)?);
        let level = [Level::Low, Level::High][item.require("spectrum")?.choice(SPECTRA)?];
        let spectra = Spectra { level, wavelengths, stretch };
        let wrong =
            || item.error(format!("the draw needs more than {MAX_SAMPLES:e} samples")).help("shorten its `stretch`");
        (spectra.sample_count() <= MAX_SAMPLES).then_some(spectra).ok_or_else(wrong)
    }

    fn measured(&mut self, scope: Scope, file: &Item) -> Result<Samples> {
        let source = self.data_file(scope, file)?;
        let flawed = |flaw| source.flaw(&file.path, flaw);
        let columns = Columns::parse(&source.text, |text| metres(text).is_some()).map_err(flawed)?;
        let names: Vec<&str> = IRREGULARITY_NAMES.into_iter().chain(["distance"]).collect();
        let mut lists: [Vec<f64>; 5] = Default::default();
        for (index, heading) in columns.headings.iter().enumerate() {
            let name = crate::file::document::Value::Text(heading.name.clone());
            let name = Item::new(name, &file.path, source.at(heading.span.clone()));
            let (own, unit) = (name.choice(&names)?, heading.unit.as_deref().map_or(Some(1.0), metres));
            let unit = unit
                .filter(|_| lists[own].is_empty())
                .ok_or_else(|| name.expected("each column once, in a unit of length"))?;
            refuse_mentioned_unit(&columns, index, (&source, file), "")?;
            lists[own] = columns.numbers(index).map_err(flawed)?.into_iter().map(|value| value * unit).collect();
            if own < 4 && lists[own].iter().any(|value| value.abs() > 0.2) {
                return Err(name.error("this irregularity passes 200 mm").help("give its unit, as in `level [mm]`"));
            }
        }
        if lists[4].iter().any(|distance| distance.abs() > 1e9) {
            return Err(file.error("a distance passes a million kilometres").help("correct or remove its row"));
        }
        let [a, b, c, d, distances] = lists;
        if distances.len() < 2 {
            return Err(file
                .error("the file has no column `distance` with two rows or more")
                .help("name its columns in a header"));
        }
        match (1..distances.len()).find(|&row| distances[row] <= distances[row - 1]) {
            Some(row) => Err(file
                .error("the distance does not rise here")
                .at(source.at(columns.row_span(row)))
                .help("sort the rows")),
            None => Ok((distances, [a, b, c, d])),
        }
    }
}

/// They grow over the longest wave.
fn faded_in(spectra: &Spectra, seed: u64) -> Samples {
    let mut random = SplitMix(seed);
    let (distances, mut signals) = spectra.draw(|| random.share());
    for (value, distance) in signals.iter_mut().flat_map(|signal| signal.iter_mut().zip(&distances)) {
        let x = ((distance - spectra.stretch[0]) / spectra.wavelengths[1]).min(1.0);
        *value *= x * x * x * (10.0 - 15.0 * x + 6.0 * x * x);
    }
    (distances, signals)
}
