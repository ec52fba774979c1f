//! Reads a mesh file's numbers, whether they are stored as text or as little-endian binary.

use crate::{Flaw, text};
use std::ops::Range;

pub struct Cursor<'a> {
    bytes: &'a [u8],
    /// What was read last.
    pub span: Range<usize>,
    pub is_binary: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, span: 0..0, is_binary: false }
    }

    pub fn flaw(&self, message: impl Into<String>) -> Flaw {
        Flaw::new(self.span.clone(), message, "the file may be damaged or cut off; save it again from Gmsh")
    }

    fn take_until(&mut self, ends: impl Fn(&u8) -> bool) -> Option<&'a str> {
        let start = self.span.end + self.bytes[self.span.end..].iter().position(|byte| !byte.is_ascii_whitespace())?;
        self.span = start..self.bytes[start..].iter().position(ends).map_or(self.bytes.len(), |length| start + length);
        Some(std::str::from_utf8(&self.bytes[self.span.clone()]).unwrap_or("?").trim_end())
    }

    pub fn word(&mut self) -> Option<&'a str> {
        self.take_until(u8::is_ascii_whitespace)
    }

    /// The rest of the line, or the next line that is not blank.
    pub fn line(&mut self) -> Option<&'a str> {
        self.take_until(|byte| *byte == b'\n')
    }

    /// Binary data follow the line feed at which the cursor stands.
    pub fn start_binary(&mut self) {
        self.is_binary = true;
        self.span.end = self.bytes.len().min(self.span.end + 1);
    }

    fn chunk<const N: usize>(&mut self) -> Result<[u8; N], Flaw> {
        let chunk = *self.bytes[self.span.end..].first_chunk().ok_or_else(|| self.flaw("the file ends early"))?;
        self.span = self.span.end..self.span.end + N;
        Ok(chunk)
    }

    fn parse<T>(&mut self, kind: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T, Flaw> {
        let word = self.word().ok_or_else(|| self.flaw("the file ends early"))?;
        parse(word).ok_or_else(|| self.flaw(format!("expected {kind} instead of `{word:.40}`")))
    }

    pub fn integer(&mut self) -> Result<i64, Flaw> {
        if self.is_binary {
            return self.chunk().map(|bytes| i32::from_le_bytes(bytes).into());
        }
        self.parse("a whole number", |word| word.parse::<i32>().ok().map(i64::from))
    }

    /// A count or a tag, which version 4 stores in eight bytes.
    pub fn size(&mut self) -> Result<i64, Flaw> {
        if self.is_binary {
            return self.chunk().map(i64::from_le_bytes);
        }
        self.parse("a whole number", |word| word.parse().ok())
    }

    pub fn real(&mut self) -> Result<f64, Flaw> {
        if self.is_binary {
            return self.chunk().map(f64::from_le_bytes);
        }
        self.parse("a number", |word| word.parse().ok().or_else(|| text::number(&word.replace(',', "."))))
    }

    pub fn list<T>(&mut self, count: i64, read: fn(&mut Self) -> Result<T, Flaw>) -> Result<Vec<T>, Flaw> {
        (0..count).map(|_| read(self)).collect()
    }
}
