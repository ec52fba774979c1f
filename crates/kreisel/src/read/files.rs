//! The files of a model. Each is the same whenever the model is read again, and can be packed with it.

use crate::error::Source;
use crate::{Error, Options, Result};
use kreisel_formats::text;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::SystemTime;

const MAX_TEXT_BYTES: u64 = 32 << 20;
const MAX_BYTES: u64 = 2 << 30;
/// A larger file is not held in memory, but must stay as it is.
const KEPT_BYTES: usize = 32 << 20;

#[derive(Clone, PartialEq)]
enum Known {
    /// By [`Options::files`].
    Given(Arc<[u8]>),
    Read(Arc<[u8]>),
    Large(u64, Option<SystemTime>),
}

pub(crate) struct KnownFiles {
    /// The working directory at the time of loading; `None` for a model that was unpacked.
    base: Option<PathBuf>,
    known: Mutex<BTreeMap<String, Known>>,
}

impl KnownFiles {
    pub fn new(options: &Options) -> Self {
        Self { base: Some(std::env::current_dir().unwrap_or_default()), ..Self::without_disk(Vec::new(), options) }
    }

    pub fn without_disk(read: Vec<(String, Arc<[u8]>)>, options: &Options) -> Self {
        let given = options.files.iter().map(|(name, bytes)| (Self::key(Path::new(name)), Known::Given(bytes.clone())));
        let known = read.into_iter().map(|(name, bytes)| (name, Known::Read(bytes))).chain(given);
        Self { base: None, known: Mutex::new(known.collect()) }
    }

    /// The same on every system.
    pub fn key(path: &Path) -> String {
        path.to_string_lossy().replace('\\', "/")
    }

    fn known(&self) -> MutexGuard<'_, BTreeMap<String, Known>> {
        self.known.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Where the path leads, unless the model has no disk.
    pub fn on_disk(&self, path: &Path) -> Option<PathBuf> {
        Some(self.base.as_ref()?.join(path))
    }

    pub fn is_given(&self, path: &Path) -> bool {
        matches!(self.known().get(&Self::key(path)), Some(Known::Given(_)))
    }

    pub fn bytes(&self, path: &Path, limit: u64) -> io::Result<Arc<[u8]>> {
        let known = self.known().get(&Self::key(path)).cloned();
        if let Some(Known::Given(bytes) | Known::Read(bytes)) = known {
            return Ok(bytes);
        }
        let place = self.on_disk(path).ok_or_else(|| io::Error::other("it was not packed with the model"))?;
        let bytes: Arc<[u8]> = text::read_bytes(&place, limit)?.into();
        let now = if bytes.len() <= KEPT_BYTES { Known::Read(bytes.clone()) } else { stamp(&place)? };
        if known.is_some_and(|before| before != now) {
            return Err(io::Error::other("it has changed since the model was loaded"));
        }
        self.known().insert(Self::key(path), now);
        Ok(bytes)
    }

    pub fn text(&self, path: &Path, limit: u64) -> io::Result<String> {
        let bytes = self.bytes(path, limit)?;
        text::decode(&bytes).ok_or_else(|| io::Error::other(text::why_no_text(&bytes)))
    }

    /// A model file, a URDF or a table.
    pub fn source(&self, path: &Path) -> Result<Arc<Source>> {
        let text = self.text(path, MAX_TEXT_BYTES).map_err(|error| unreadable(path, &error))?;
        Ok(Source::new(path.display().to_string(), text))
    }

    /// Takes in a file that may be needed later. If it cannot be read, that shows then.
    pub fn read_ahead(&self, path: &Path) {
        if !self.known().contains_key(&Self::key(path)) {
            drop(self.bytes(path, MAX_BYTES));
        }
    }

    /// All but the given ones.
    pub fn read_so_far(&self) -> Result<Vec<(String, Arc<[u8]>)>> {
        let names: Vec<String> = self.known().keys().cloned().collect();
        let content = |name: String| match self.bytes(Path::new(&name), MAX_BYTES) {
            Ok(bytes) => Ok((name, bytes)),
            Err(error) => Err(unreadable(Path::new(&name), &error)),
        };
        names.into_iter().filter(|name| !self.is_given(Path::new(name))).map(content).collect()
    }
}

fn stamp(path: &Path) -> io::Result<Known> {
    path.metadata().map(|own| Known::Large(own.len(), own.modified().ok()))
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::input(format!("cannot read `{}`: {error}", path.display())).help("check the path and the file")
}
