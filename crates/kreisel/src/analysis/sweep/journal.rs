//! The finished cases of a sweep that is under way, one line of JSON each.
//!
//! The file's name holds a fingerprint of the model with all its data, the analysis and the cases, so
//! only the very same sweep resumes from it. It is removed once the whole results have been written.

use super::super::Analysis;
use super::super::span::Varied;
use crate::output::cannot_write;
use crate::{Error, Model, Result};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

const FORMAT: u64 = 1;

pub(super) struct Journal {
    path: PathBuf,
    file: Mutex<File>,
}

impl Journal {
    /// Fills in the `outcomes` that are there already.
    pub fn open(
        directory: &Path,
        model: &Model,
        analysis: &Analysis,
        varied: &[Varied],
        rows: &[Vec<f64>],
        outcomes: &mut [Option<Value>],
    ) -> Result<Self> {
        let (loaded, mut hash) = (&model.loaded, Sha256::new());
        let names: Vec<_> = varied.iter().map(|varied| &varied.name).collect();
        let options = &loaded.options;
        let changes: Vec<_> = model.changes.iter().map(|(knob, value)| (knob.key(), value)).collect();
        let texts: Vec<_> = loaded.parts.list.iter().map(|part| &part.root.location.source.text).collect();
        let flags = [options.floating_base, options.joint_limits, options.joint_friction];
        hash.update(
            json!([
                texts,
                loaded.values.data_digest,
                options.set,
                options.initial,
                flags,
                changes,
                analysis.item.to_json(),
                names,
                rows
            ])
            .to_string(),
        );
        let fingerprint: String = hash.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
        let path = directory.join(format!("sweep.{fingerprint}.partial.jsonl"));

        let opened = std::fs::create_dir_all(directory)
            .and_then(|()| File::options().read(true).append(true).create(true).open(&path));
        let mut file = opened.map_err(|error| cannot_write(&path, &error))?;
        // A line that a kill has cut short is no JSON, and its case is done again.
        for line in BufReader::new(&file)
            .split(b'\n')
            .map_while(std::io::Result::ok)
            .filter_map(|line| serde_json::from_slice::<Value>(&line).ok())
        {
            if line["format"].as_u64().is_some_and(|format| format != FORMAT) {
                return Err(Error::input(format!("`{}` is from a later release", path.display()))
                    .help("update Kreisel, or remove the file"));
            }
            if let Some(outcome) = line["case"]
                .as_u64()
                .and_then(|index| outcomes.get_mut(index as usize))
                .filter(|_| line["outcome"].is_object())
            {
                *outcome = Some(line["outcome"].clone());
            }
        }
        writeln!(file, "\n{}", json!({ "format": FORMAT, "release": env!("CARGO_PKG_VERSION"), "parameters": names }))
            .map_err(|error| cannot_write(&path, &error))?;
        Ok(Self { path, file: Mutex::new(file) })
    }

    pub fn record(&self, index: usize, outcome: &Value) -> Result<()> {
        let line = format!("{{\"case\":{index},\"outcome\":{outcome}}}\n");
        let written = self.file.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).write_all(line.as_bytes());
        written.map_err(|error| cannot_write(&self.path, &error).in_computation())
    }

    pub fn close(self) -> PathBuf {
        self.path
    }
}
