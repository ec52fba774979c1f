//! Small tables of text.

use std::fmt;

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// May be empty.
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: &[&str]) -> Self {
        Self { header: header.iter().map(|&cell| cell.to_owned()).collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(row.into_iter().map(|cell| cell.to_string()).collect());
    }

    /// Keeps the first `count` rows, and says how many more there are.
    pub fn shortened(mut self, count: usize, hint: &str) -> Self {
        if self.rows.len() > count {
            let more = self.rows.split_off(count).len();
            self.push([format!("… {more} more {hint}")]);
        }
        self
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rows = || std::iter::once(&self.header).chain(&self.rows).filter(|row| !row.is_empty());
        let width = |column: usize| {
            rows().filter(|row| column + 1 < row.len()).map(|row| row[column].chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..rows().map(Vec::len).max().unwrap_or(0)).map(width).collect();
        for row in rows() {
            let line: Vec<String> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
            // Names come from users' files, and must not steer the terminal.
            writeln!(f, "  {}", line.join("  ").trim_end().replace(char::is_control, "\u{fffd}"))?;
        }
        Ok(())
    }
}

/// A number to so many significant digits, without trailing zeros.
pub fn figure(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        assert_eq!(
            [0.1 + 0.2, -0.0, 123456.789, 1.23456e-9].map(|value| figure(value, 4)),
            ["0.3", "0", "123500", "1.235e-9"]
        );
    }
}
