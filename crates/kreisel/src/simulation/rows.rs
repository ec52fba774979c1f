//! The rows of a simulation. Those of a long one lie in a temporary file, and memory holds an overview.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

/// So many numbers are held in memory: of the overview, and again of a block.
pub(crate) const HELD_NUMBERS: usize = 5_000_000;

pub(crate) struct Rows {
    pub width: usize,
    count: usize,
    /// The overview has every so many rows, and the last.
    pub stride: usize,
    overview: Vec<f64>,
    /// Where the stride is above 1: whole blocks, each by columns, and the rows after them.
    file: Option<Mutex<File>>,
    recent: Vec<f64>,
    block_rows: usize,
    directory: PathBuf,
    has_lost_some: AtomicBool,
}

impl Rows {
    /// For about so many rows. The file has no name in the directory, so that it goes even with a killed process.
    pub fn new(width: usize, expected: usize, held_numbers: usize, directory: Option<&Path>) -> Self {
        let block_rows = (held_numbers / width).max(128);
        let stride = expected.div_ceil(block_rows).max(1);
        Self {
            width,
            count: 0,
            stride,
            overview: Vec::with_capacity(width * (expected / stride + 3)),
            file: None,
            recent: Vec::with_capacity(if stride > 1 { width * block_rows } else { 0 }),
            block_rows,
            directory: directory.map_or_else(std::env::temp_dir, Path::to_owned),
            has_lost_some: AtomicBool::new(false),
        }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// After an error, it holds the rows up to there.
    pub fn extend(&mut self, rows: &[f64]) -> io::Result<()> {
        for row in rows.chunks(self.width) {
            if self.stride > 1 {
                if self.recent.len() == self.block_rows * self.width {
                    self.write_block()?;
                }
                self.recent.extend(row);
            }
            if self.count > 0 && !(self.count - 1).is_multiple_of(self.stride) {
                self.overview.truncate(self.overview.len() - self.width);
            }
            self.overview.extend(row);
            self.count += 1;
        }
        Ok(())
    }

    fn write_block(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Mutex::new(tempfile::tempfile_in(&self.directory)?)),
        };
        let mut file = io::BufWriter::new(file.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner()));
        for column in 0..self.width {
            self.recent[column..].iter().step_by(self.width).try_for_each(|x| file.write_all(&x.to_ne_bytes()))?;
        }
        file.flush()?;
        self.recent.clear();
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn overview(&self) -> std::slice::ChunksExact<'_, f64> {
        self.overview.chunks_exact(self.width)
    }

    fn in_memory(&self) -> &[f64] {
        if self.stride > 1 { &self.recent } else { &self.overview }
    }

    fn stored_blocks(&self) -> usize {
        (self.count - self.in_memory().len() / self.width) / self.block_rows
    }

    /// What cannot be read back is NaN; see [`Self::check`].
    fn read(&self, block: usize, column: usize) -> impl Iterator<Item = f64> + use<> {
        let mut bytes = vec![0; 8 * self.block_rows];
        let is_read = self.file.as_ref().and_then(|file| file.lock().ok()).is_some_and(|mut file| {
            let place = (block * self.width + column) as u64 * bytes.len() as u64;
            file.seek(SeekFrom::Start(place)).and_then(|_| file.read_exact(&mut bytes)).is_ok()
        });
        self.has_lost_some.fetch_or(!is_read, Ordering::Relaxed);
        (0..self.block_rows).map(move |i| if is_read { f64::from_ne_bytes(bytes.as_chunks().0[i]) } else { f64::NAN })
    }

    /// Whether all that was asked for could be read back.
    pub fn check(&self) -> io::Result<()> {
        match self.has_lost_some.load(Ordering::Relaxed) {
            true => Err(io::Error::other("the rows in a temporary file could not be read back")),
            false => Ok(()),
        }
    }

    /// A column's values in all rows from one on.
    pub fn column(&self, column: usize, first: usize) -> impl Iterator<Item = f64> {
        let skipped = (first / self.block_rows).min(self.stored_blocks());
        let stored = (skipped..self.stored_blocks()).flat_map(move |block| self.read(block, column));
        let rest = self.in_memory().iter().skip(column).step_by(self.width).copied();
        stored.chain(rest).skip(first - skipped * self.block_rows)
    }

    /// All rows, many at a time.
    pub fn blocks(&self) -> impl Iterator<Item = Cow<'_, [f64]>> {
        let stored = (0..self.stored_blocks()).map(|block| {
            let mut rows = vec![0.0; self.block_rows * self.width];
            for column in 0..self.width {
                rows[column..].iter_mut().step_by(self.width).zip(self.read(block, column)).for_each(|(x, y)| *x = y);
            }
            Cow::Owned(rows)
        });
        stored.chain([Cow::Borrowed(self.in_memory())])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_back_as_they_were_given_from_memory_and_from_the_file() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [1, 128, 129, 256, 257, 1000] {
            let (all, mut rows): (Vec<_>, _) =
                ((0..3 * count).map(|_| random.f64()).collect(), Rows::new(3, count, 0, None));
            all.chunks(3 * 50).for_each(|batch| rows.extend(batch).unwrap());
            assert_eq!((rows.blocks().collect::<Vec<_>>().concat(), rows.file.is_some()), (all.clone(), count > 128));
            let first = random.usize(..count);
            assert!(rows.column(1, first).eq(all.chunks(3).skip(first).map(|row| row[1])));
            let shown = all.chunks(3).enumerate().filter(|(i, _)| i % rows.stride == 0 || i + 1 == count);
            assert!(rows.overview().eq(shown.map(|own| own.1)) && rows.check().is_ok());
        }
    }
}
