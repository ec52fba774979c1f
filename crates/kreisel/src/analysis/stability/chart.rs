//! The map of stability over two parameters.

use super::super::Content;
use super::Header;
use kreisel_formats::results::Array;
use kreisel_report::{Block, Colours, Curve, Plot, Style, figure};
use kreisel_vibration::stability::Cell;
use serde_json::{Value, json};
use std::f64::consts::TAU;

/// A finer map is thinned for the report.
const DRAWN_SIDE: usize = 400;

pub(super) struct Chart {
    pub header: Header,
    pub values: [Vec<f64>; 2],
    /// The first parameter runs fastest.
    pub cells: Vec<Option<Cell>>,
    pub boundary: Vec<[[f64; 2]; 2]>,
}

fn growth(cell: Cell) -> f64 {
    if cell.grows { cell.value.re } else { cell.value.re.min(0.0) }
}

fn frequency(cell: Cell) -> f64 {
    cell.value.im / TAU
}

impl Chart {
    fn unstable_share(&self) -> f64 {
        self.cells.iter().flatten().filter(|cell| cell.grows).count() as f64
            / self.cells.iter().flatten().count() as f64
    }

    /// A list for each value of the first parameter.
    fn grid<T: Into<Value>>(&self, pick: impl Fn(Cell) -> T) -> Value {
        let width = self.values[0].len();
        (0..width)
            .map(|i| self.cells[i..].iter().step_by(width).map(|cell| cell.map(&pick)).collect::<Value>())
            .collect()
    }

    fn plot(&self, title: &str, label: &str, pick: fn(Cell) -> f64) -> Plot {
        let [across, up] = self.values.each_ref().map(|values| values.len().div_ceil(DRAWN_SIDE));
        let row = |row: &[Option<Cell>]| {
            row.iter()
                .step_by(across)
                .map(|cell| cell.filter(|cell| cell.grows).map_or(f64::NAN, pick) as f32)
                .collect()
        };
        let colours = Colours {
            label: label.to_owned(),
            x: self.values[0].iter().step_by(across).copied().collect(),
            y: self.values[1].iter().step_by(up).copied().collect(),
            values: self.cells.chunks(self.values[0].len()).step_by(up).map(row).collect(),
        };
        let boundary = Curve::styled(
            "boundary",
            Style::Outline,
            self.boundary.iter().flat_map(|&[from, to]| [from, to, [f64::NAN; 2]]),
        );
        let failures = self.header.failures.iter().step_by(self.header.failures.len().div_ceil(2_000).max(1));
        let curves =
            vec![boundary, Curve::styled("no result", Style::Dots, failures.map(|(values, _)| [values[0], values[1]]))];
        let is_logarithmic = [self.header.is_logarithmic[0], self.header.is_logarithmic[1]];
        Plot {
            colours: Some(colours),
            is_logarithmic,
            ..Plot::new(title, &self.header.axes[0].label(), &self.header.axes[1].label(), curves)
        }
    }
}

impl Content for Chart {
    fn title(&self) -> &'static str {
        "Stability"
    }

    fn json(&self) -> Value {
        let mut json = self.brief();
        json["values"] = json!(self.values);
        json["unstable"] = self.grid(|cell| cell.grows);
        json["largest_real_part"] = self.grid(growth);
        json["frequency_hz"] = self.grid(frequency);
        json
    }

    fn brief(&self) -> Value {
        let mut json = self.header.json();
        json["unstable_share"] = json!(self.unstable_share());
        json["boundary"] = json!(self.boundary);
        json
    }

    fn overview(&self) -> Vec<Block> {
        let ([x, y], mut notes) = ([0, 1].map(|k| &self.header.axes[k]), self.header.notes());
        let [across, up] = self.values.each_ref().map(Vec::len);
        notes.push(format!(
            "Of {across} × {up} points over {} and {}, {} % are unstable.",
            x.label(),
            y.label(),
            figure(100.0 * self.unstable_share(), 4)
        ));
        let worst = self
            .cells
            .iter()
            .enumerate()
            .filter_map(|(k, cell)| Some((k, cell.filter(|cell| cell.grows)?)))
            .max_by(|a, b| a.1.value.re.total_cmp(&b.1.value.re));
        notes.extend(worst.map(|(k, cell)| {
            let [rate, hertz, at_x, at_y] =
                [cell.value.re, frequency(cell), self.values[0][k % across], self.values[1][k / across]]
                    .map(|value| figure(value, 6));
            format!("The fastest growth is {rate} 1/s at {hertz} Hz, with {} = {at_x} and {} = {at_y}.", x.name, y.name)
        }));
        notes.into_iter().map(Block::Text).collect()
    }

    fn details(&self) -> Vec<Block> {
        let plots = vec![
            self.plot("Frequency of the unstable mode", "frequency [Hz]", frequency),
            self.plot("Its growth rate", "real part [1/s]", growth),
        ];
        vec![Block::Text("White is stable; dots mark points without a result.".to_owned()), Block::Plots(plots)]
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let (width, all) = (self.values[0].len(), 0..self.cells.len());
        let column = |name: &str, pick: fn(Cell) -> f64| {
            (format!("root.{name}"), self.cells.iter().map(|cell| cell.map_or(f64::NAN, pick)).collect())
        };
        vec![
            (self.header.axes[0].name.clone(), all.clone().map(|k| self.values[0][k % width]).collect()),
            (self.header.axes[1].name.clone(), all.map(|k| self.values[1][k / width]).collect()),
            column("grows", |cell| f64::from(cell.grows)),
            column("real", growth),
            column("frequency_hz", frequency),
        ]
    }

    fn arrays(&self) -> Vec<(String, Array)> {
        vec![(
            "map.boundary".to_owned(),
            Array {
                shape: vec![self.boundary.len(), 2, 2],
                values: self.boundary.as_flattened().as_flattened().to_vec(),
            },
        )]
    }
}
