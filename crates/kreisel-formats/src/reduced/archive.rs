//! The part of NumPy's npz that a reduced body needs: stored, little-endian arrays with the last index fastest.
//!
//! No size is believed before it has been held against the bytes that are there.

use crate::npy::{Header, MAGIC};
use std::io::{self, Cursor, Read, Seek, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

pub(super) struct Writer<W: Write + Seek>(ZipWriter<W>);

impl<W: Write + Seek> Writer<W> {
    pub fn new(out: W) -> Self {
        Self(ZipWriter::new(out))
    }

    fn array(&mut self, name: &str, kind: &str, shape: &[usize], data: impl Iterator<Item = u8>) -> io::Result<()> {
        let is_large = shape.iter().product::<usize>() > 1 << 28;
        self.0.start_file(format!("{name}.npy"), SimpleFileOptions::default().large_file(is_large))?;
        let sides: String = shape.iter().map(|side| format!("{side},")).collect();
        let header = format!("{:117}\n", format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({sides})}}"));
        self.0.write_all(&[MAGIC, &[1, 0], &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat())?;
        let (mut data, mut buffer) = (data.peekable(), Vec::new());
        while data.peek().is_some() {
            buffer.clear();
            buffer.extend(data.by_ref().take(1 << 16));
            self.0.write_all(&buffer)?;
        }
        Ok(())
    }

    pub fn numbers<'a>(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = &'a f64>,
    ) -> io::Result<()> {
        self.array(name, "<f8", shape, values.into_iter().flat_map(|value| value.to_le_bytes()))
    }

    pub fn counts(&mut self, name: &str, shape: &[usize], values: &[usize]) -> io::Result<()> {
        self.array(name, "<i8", shape, values.iter().flat_map(|&value| (value as u64).to_le_bytes()))
    }

    pub fn texts(&mut self, name: &str, shape: &[usize], texts: &[&str]) -> io::Result<()> {
        let width = texts.iter().map(|text| text.chars().count()).fold(1, usize::max);
        let padded = texts.iter().flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(width));
        self.array(name, &format!("<U{width}"), shape, padded.flat_map(|c| u32::from(c).to_le_bytes()))
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.finish()?.flush()
    }
}

pub(super) struct Reader<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    length: u64,
}

/// The sides that an array must have; `None` allows any.
type Sides<'a> = &'a [Option<usize>];

struct Array {
    shape: Vec<usize>,
    /// Of an item, in bytes.
    width: usize,
    data: Vec<u8>,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, String> {
        if !bytes.starts_with(b"PK") {
            return Err("it is not an npz archive".into());
        }
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(|_| "it is cut short or damaged")?;
        Ok(Self { zip, length: bytes.len() as u64 })
    }

    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    fn array(&mut self, name: &str, kind: &str, sides: Sides) -> Result<Array, String> {
        let damaged = || format!("its array `{name}` is damaged");
        let index = self.zip.index_for_name(&format!("{name}.npy")).ok_or(format!("it has no array `{name}`"))?;
        if self.zip.by_index_raw(index).is_ok_and(|file| file.compression() != CompressionMethod::Stored) {
            return Err(format!("its array `{name}` is compressed (numpy.savez does not compress)"));
        }
        let file = self.zip.by_index(index).map_err(|_| damaged())?;
        // Reading to the end also tests the checksum.
        let mut data = Vec::with_capacity(file.size().min(self.length) as usize);
        file.take(self.length).read_to_end(&mut data).map_err(|_| damaged())?;
        let Header { start, kind: described, is_by_columns, shape } = Header::parse(&data).ok_or_else(damaged)?;
        let width = match described.strip_prefix(kind) {
            Some("") if kind != "<U" => 8,
            Some(count) if kind == "<U" => 4 * usize::from(count.parse::<u16>().map_err(|_| damaged())?),
            _ => return Err(format!("its array `{name}` has the type {described:?}, not {kind:?}")),
        };
        if shape.len() != sides.len() || shape.iter().zip(sides).any(|(&is, wanted)| wanted.unwrap_or(is) != is) {
            let wanted: Vec<String> = sides.iter().map(|side| side.map_or("any".into(), |n| n.to_string())).collect();
            return Err(format!("its array `{name}` has the shape {shape:?}, not [{}]", wanted.join(", ")));
        }
        if is_by_columns && shape.len() > 1 {
            return Err(format!("its array `{name}` is in Fortran order (see numpy.ascontiguousarray)"));
        }
        if width == 0 || shape.iter().try_fold(width, |size, &side| size.checked_mul(side)) != Some(data.len() - start)
        {
            return Err(format!("its array `{name}` does not have the size that it claims"));
        }
        data.drain(..start);
        Ok(Array { shape, width, data })
    }

    /// With the shape.
    pub fn numbers(&mut self, name: &str, sides: Sides) -> Result<(Vec<f64>, Vec<usize>), String> {
        let Array { shape, data, .. } = self.array(name, "<f8", sides)?;
        let values: Vec<f64> = data.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
        match values.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(format!("its array `{name}` holds {value}")),
            None => Ok((values, shape)),
        }
    }

    pub fn counts(&mut self, name: &str, sides: Sides) -> Result<Vec<usize>, String> {
        let data = self.array(name, "<i8", sides)?.data;
        let values = data.as_chunks().0.iter().map(|&bytes| i64::from_le_bytes(bytes));
        let count = |value| u32::try_from(value).map_err(|_| format!("its array `{name}` holds {value}"));
        values.map(|value| Ok(count(value)? as usize)).collect()
    }

    pub fn texts(&mut self, name: &str, sides: Sides) -> Result<Vec<String>, String> {
        let Array { width, data, .. } = self.array(name, "<U", sides)?;
        let text = |item: &[u8]| {
            let codes = item.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
            codes.take_while(|&code| code != 0).map(char::from_u32).collect::<Option<String>>()
        };
        data.chunks(width).map(text).collect::<Option<_>>().ok_or_else(|| format!("its array `{name}` is not text"))
    }
}
