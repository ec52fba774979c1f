//! Nastran's OUTPUT4 files, as text or as Fortran records.
//!
//! A matrix has a header (columns, rows, form, type, name), then columns that each start with their number, first row
//! and length, and last a column beyond its width. A first row of zero announces strings of values with a head each.

use crate::matrices::{Entries, MAX_ENTRIES, MAX_SIDE, limits};
use crate::{Flaw, text};
use std::ops::Range;

pub struct Named {
    pub name: String,
    /// None unless it is real and stored in full.
    pub entries: Option<Entries>,
}

const REMEDY: &str = "the file may be damaged or cut off; write it again with OUTPUT4";

struct Header {
    name: String,
    columns: i64,
    rows: i64,
    form: i64,
    /// 1 and 2 are real, 3 and 4 complex; the even ones have double precision.
    kind: i64,
}

trait Stream {
    fn header(&mut self) -> Result<Option<Header>, Flaw>;
    /// Number, first row and length.
    fn column(&mut self) -> Result<[i64; 3], Flaw>;
    /// One packed number, or length and row.
    fn string_head(&mut self, count: usize) -> Result<[i64; 2], Flaw>;
    /// `length` counts as the column's own length does.
    fn values(&mut self, length: i64, is_string: bool) -> Result<Vec<f64>, Flaw>;
    fn skip_last_column(&mut self) -> Result<(), Flaw>;
    fn span(&self) -> Range<usize>;
}

fn matrices(stream: &mut dyn Stream) -> Result<Vec<Named>, Flaw> {
    let (mut all, mut total) = (Vec::new(), 0);
    while let Some(Header { name, columns, rows, form, kind }) = stream.header()? {
        let damaged = |span| Flaw::new(span, format!("the sizes in the matrix {name} do not fit"), REMEDY);
        if !(1..=4).contains(&kind) || columns < 0 || rows.unsigned_abs().max(columns as u64) > 1 << 31 {
            return Err(damaged(stream.span()));
        }
        let head_words = if (0..65536).contains(&rows) { 1 } else { 2 };
        let rows = rows.abs();
        let mut values = Vec::new();
        loop {
            let [column, first_row, mut left] = stream.column()?;
            if column > columns {
                break stream.skip_last_column()?;
            }
            while left > 0 {
                let (row, length) = match first_row {
                    0 if head_words == 1 => {
                        stream.string_head(1).map(|[packed, _]| (packed & 0xffff, (packed >> 16) - 1))?
                    }
                    0 => stream.string_head(2).map(|[length, row]| (row, length.saturating_sub(1)))?,
                    _ => (first_row, left),
                };
                if column < 1 || !(1..=rows).contains(&row) || !(1..=left).contains(&length) {
                    return Err(damaged(stream.span()));
                }
                left -= length + if first_row == 0 { head_words } else { 0 };
                let run = stream.values(length, first_row == 0)?;
                if kind <= 2 && row - 1 + run.len() as i64 > rows {
                    return Err(damaged(stream.span()));
                }
                total += run.iter().filter(|value| **value != 0.0).count();
                if total > MAX_ENTRIES {
                    return Err(Flaw::new(stream.span(), limits(), "reduce the model, and write no other matrices"));
                }
                let run = (row as usize - 1..).zip(run).filter(|entry| entry.1 != 0.0);
                values.extend(run.map(|(row, value)| (row, column as usize - 1, value)));
            }
        }
        let is_usable = kind <= 2 && matches!(form, 1 | 2 | 6) && rows.max(columns) as usize <= MAX_SIDE;
        all.push(Named {
            name,
            entries: is_usable.then_some(Entries { rows: rows as usize, columns: columns as usize, values }),
        });
    }
    Ok(all)
}

/// The header, and the width of a value.
fn text_header(line: &str) -> Option<(Header, usize)> {
    [8, 16].into_iter().find_map(|wide| {
        let field = |start: usize, width: usize| line.get(start..start + width)?.trim().parse::<i64>().ok();
        let (columns, rows, form, kind) =
            (field(0, wide)?, field(wide, wide)?, field(2 * wide, 8)?, field(2 * wide + 8, 8)?);
        let rest = line[2 * wide + 16..].to_uppercase();
        let (name, format) = rest.split_at_checked(8).unwrap_or((&rest, ""));
        let width = match format.split_once(['E', 'D']) {
            Some((_, sizes)) => sizes.split('.').next()?.parse().ok().filter(|width| *width > 0)?,
            None => 16,
        };
        Some((Header { name: name.trim().to_owned(), columns, rows, form, kind }, width))
    })
}

pub fn is_text(source: &str) -> bool {
    source.lines().filter(|line| !line.trim().is_empty()).take(3).any(|line| text_header(line).is_some())
}

pub fn from_text(source: &str) -> Result<Vec<Named>, Flaw> {
    let lines = text::lines(source).map(|(_, span)| (source[span.clone()].trim_end(), span));
    matrices(&mut Text {
        lines: lines.skip_while(|line| text_header(line.0).is_none()),
        span: 0..0,
        width: 16,
        words: 1,
    })
}

struct Text<I> {
    lines: I,
    span: Range<usize>,
    width: usize,
    /// Of one value.
    words: i64,
}

impl<'a, I: Iterator<Item = (&'a str, Range<usize>)>> Text<I> {
    fn line(&mut self) -> Result<&'a str, Flaw> {
        let (line, span) = self.lines.next().ok_or_else(|| self.expected("more lines after this"))?;
        self.span = span;
        Ok(line)
    }

    fn expected(&self, what: &str) -> Flaw {
        Flaw::new(self.span.clone(), format!("expected {what}"), REMEDY)
    }

    fn integers(&mut self, count: usize) -> Result<Vec<i64>, Flaw> {
        let numbers: Option<Vec<i64>> = self.line()?.split_whitespace().map(|word| word.parse().ok()).collect();
        numbers.filter(|numbers| numbers.len() == count).ok_or_else(|| self.expected(&format!("{count} whole numbers")))
    }
}

impl<'a, I: Iterator<Item = (&'a str, Range<usize>)>> Stream for Text<I> {
    fn header(&mut self) -> Result<Option<Header>, Flaw> {
        let Ok(line) = self.line() else { return Ok(None) };
        let (header, width) = text_header(line).ok_or_else(|| self.expected("the header of a matrix"))?;
        (self.width, self.words) = (width, 2 - header.kind % 2);
        Ok(Some(header))
    }

    fn column(&mut self) -> Result<[i64; 3], Flaw> {
        self.integers(3).map(|numbers| [numbers[0], numbers[1], numbers[2]])
    }

    fn string_head(&mut self, count: usize) -> Result<[i64; 2], Flaw> {
        self.integers(count).map(|numbers| [numbers[0], numbers[count - 1]])
    }

    fn values(&mut self, length: i64, is_string: bool) -> Result<Vec<f64>, Flaw> {
        let count = (length / if is_string { self.words } else { 1 }) as usize;
        let mut values = Vec::new();
        while values.len() < count {
            for field in self.line()?.as_bytes().chunks(self.width) {
                let is_wanted = values.len() < count && field.len() == self.width;
                let value = std::str::from_utf8(field).ok().and_then(text::fortran_number).filter(|_| is_wanted);
                values.push(value.ok_or_else(|| self.expected(&format!("{count} numbers, each {} wide", self.width)))?);
            }
        }
        Ok(values)
    }

    fn skip_last_column(&mut self) -> Result<(), Flaw> {
        self.line().map(drop)
    }

    fn span(&self) -> Range<usize> {
        self.span.clone()
    }
}

/// None unless the file starts with a record of a header's length.
pub fn from_binary(bytes: &[u8]) -> Option<Result<Vec<Named>, Flaw>> {
    let (is_big_endian, word) = match *bytes.first_chunk()? {
        [length @ (24 | 48), 0, 0, 0] => (false, length as usize / 6),
        [0, 0, 0, length @ (24 | 48)] => (true, length as usize / 6),
        _ => return None,
    };
    Some(matrices(&mut Binary { rest: bytes, record: &[], is_big_endian, word, value: 8 }))
}

struct Binary<'a> {
    rest: &'a [u8],
    record: &'a [u8],
    is_big_endian: bool,
    /// The bytes of an integer, and of a value.
    word: usize,
    value: usize,
}

fn take<'a>(bytes: &mut &'a [u8], count: usize) -> Result<&'a [u8], Flaw> {
    bytes.split_off(..count).ok_or_else(|| Flaw::new(0..0, "a record of the file ends early", REMEDY))
}

impl Binary<'_> {
    fn bits(&self, bytes: &[u8]) -> u64 {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }

    fn next_record(&mut self) -> Result<(), Flaw> {
        let marker = take(&mut self.rest, 4)?;
        let length = self.bits(marker) as usize;
        self.record = take(&mut self.rest, length)?;
        if take(&mut self.rest, 4)? != marker {
            return Err(Flaw::new(0..0, "the lengths before and after a record differ", REMEDY));
        }
        Ok(())
    }

    fn integer(&mut self) -> Result<i64, Flaw> {
        let bits = take(&mut self.record, self.word).map(|bytes| self.bits(bytes))?;
        Ok(if self.word == 4 { (bits as i32).into() } else { bits as i64 })
    }
}

impl Stream for Binary<'_> {
    fn header(&mut self) -> Result<Option<Header>, Flaw> {
        if self.rest.is_empty() {
            return Ok(None);
        }
        self.next_record()?;
        let (columns, rows, form, kind) = (self.integer()?, self.integer()?, self.integer()?, self.integer()?);
        let name = self.record.iter().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte));
        self.value = if kind % 2 == 0 { 8 } else { self.word };
        Ok(Some(Header { name: name.collect::<String>().to_uppercase(), columns, rows, form, kind }))
    }

    fn column(&mut self) -> Result<[i64; 3], Flaw> {
        self.next_record()?;
        Ok([self.integer()?, self.integer()?, self.integer()?])
    }

    fn string_head(&mut self, count: usize) -> Result<[i64; 2], Flaw> {
        Ok([self.integer()?, if count == 2 { self.integer()? } else { 0 }])
    }

    fn values(&mut self, length: i64, _: bool) -> Result<Vec<f64>, Flaw> {
        let bytes = take(&mut self.record, (length as usize).saturating_mul(self.word))?;
        let bits = bytes.chunks_exact(self.value).map(|bytes| self.bits(bytes));
        Ok(bits
            .map(|bits| if self.value == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) })
            .collect())
    }

    fn skip_last_column(&mut self) -> Result<(), Flaw> {
        Ok(())
    }

    fn span(&self) -> Range<usize> {
        0..0
    }
}
