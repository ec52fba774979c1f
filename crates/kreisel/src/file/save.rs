//! Writing a model file, whose paths still lead to the files that the model has read.

use super::document::{Item, Value};
use crate::model::Knob;
use crate::output::{cannot_write, write_whole};
use crate::read::KnownFiles;
use crate::{Error, Model, Result};
use serde_json::Value as Json;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

/// The keys that name files, each with the keys that lead to it; `*` is any key or any entry of a list.
const FILE_KEYS: [&str; 21] = [
    "parts.*.include",
    "parts.*.include.*",
    "tables.*.file",
    "bodies.*.elastic.mesh",
    "bodies.*.elastic.reduced",
    "bodies.*.elastic.store",
    "bodies.*.elastic.matrices.*",
    "bodies.*.revolution.mesh",
    "joints.*.*.file",
    "forces.*.*.file",
    "analyses.*.cases",
    "linear.mass",
    "linear.damping",
    "linear.stiffness",
    "linear.*.*.matrix",
    "linear.inputs.*",
    "linear.inputs.*.*.matrix",
    "linear.inputs.*.value",
    "linear.inputs.*.rate",
    "linear.inputs.*.acceleration",
    "linear.inputs.*.*.*.matrix",
];

/// Visits each text that names a file, with the last of its [`FILE_KEYS`].
pub(crate) fn visit_files(root: &mut Item, visit: &mut dyn FnMut(&str, &mut Item)) {
    fn descend(item: &mut Item, keys: &[&str], visit: &mut dyn FnMut(&mut Item)) {
        match (&mut item.value, keys) {
            (Value::Text(_), []) => visit(item),
            (Value::List(list), ["*", rest @ ..]) => list.iter_mut().for_each(|entry| descend(entry, rest, visit)),
            (Value::Table(table), [key, rest @ ..]) => table
                .iter_mut()
                .filter(|entry| *key == "*" || entry.0.eq_ignore_ascii_case(key))
                .for_each(|entry| descend(entry.1, rest, visit)),
            _ => {}
        }
    }
    for keys in FILE_KEYS.map(|keys| keys.split('.').collect::<Vec<_>>()) {
        descend(root, &keys, &mut |item| visit(keys[keys.len() - 1], item));
    }
}

/// A model file with a line for each entry of a section. All keep their order.
pub(crate) fn to_toml(document: &Json) -> Result<String> {
    let keys = document.as_object().ok_or_else(|| Error::input("a model is a table of sections").help("give one"))?;
    let line = |(key, value): (&String, &Json)| Ok(format!("{} = {}\n", toml_key(key), toml_value(key, value)?));
    let mut text = keys.iter().filter(|entry| !entry.1.is_object()).map(line).collect::<Result<String>>()?;
    for (key, entries) in keys.iter().filter_map(|(key, value)| Some((key, value.as_object()?))) {
        text += &format!("\n[{}]\n{}", toml_key(key), entries.iter().map(line).collect::<Result<String>>()?);
    }
    Ok(text.trim_start().to_owned())
}

fn toml_key(key: &str) -> String {
    let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'));
    if is_bare { key.to_owned() } else { toml_text(key) }
}

/// JSON's escapes are TOML's too, which has one more.
fn toml_text(text: &str) -> String {
    Json::from(text).to_string().replace('\x7f', "\\u007f")
}

fn toml_value(key: &str, value: &Json) -> Result<String> {
    Ok(match value {
        Json::Null => return Err(Error::input(format!("`{key}` has no value")).help("give it one, or leave it out")),
        Json::String(text) => toml_text(text),
        Json::Array(list) => {
            format!("[{}]", list.iter().map(|entry| toml_value(key, entry)).collect::<Result<Vec<_>>>()?.join(", "))
        }
        Json::Object(table) if table.is_empty() => "{}".to_owned(),
        Json::Object(table) => {
            let entry = |(key, value): (&String, _)| Ok(format!("{} = {}", toml_key(key), toml_value(key, value)?));
            format!("{{ {} }}", table.iter().map(entry).collect::<Result<Vec<_>>>()?.join(", "))
        }
        other => other.to_string().trim_end_matches(".0").to_owned(),
    })
}

/// The way from a directory to a file. Both are absolute, and the directory holds no links.
fn relative(file: &Path, directory: &Path) -> PathBuf {
    let shared = file.components().zip(directory.components()).take_while(|(a, b)| a == b).count();
    if !file.components().take(shared).any(|own| matches!(own, Component::Normal(_))) {
        return file.to_owned();
    }
    directory.components().skip(shared).map(|_| Component::ParentDir).chain(file.components().skip(shared)).collect()
}

impl Model {
    /// Writes a model file with the values that were set. Its paths lead to the files that the model has read;
    /// those of [`Options::files`](crate::Options::files) are written beside it. Comments stay if nothing changes.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, parts) = (path.as_ref(), &self.loaded.parts);
        if parts.list[0].is_urdf || self.loaded.options.has_urdf_flags() {
            return Err(Error::input("a URDF, and the options for it, cannot be saved as a model file")
                .help("name the URDF as the `include` of a part, and give the options when loading"));
        }
        let directory = path.parent().filter(|own| *own != Path::new("")).unwrap_or(Path::new("."));
        let directory = std::fs::create_dir_all(directory)
            .and_then(|()| directory.canonicalize())
            .map_err(|error| cannot_write(path, &error))?;
        let mut root = parts.list[0].root.clone();
        self.put_changes(&mut root)?;
        self.redirect_files(&mut root, &directory)?;
        let (document, original) = (root.to_json(), &parts.origin.0.text);
        let text = if document == parts.list[0].root.to_json() { original.clone() } else { to_toml(&document)? };
        self.write_given_files(&directory)?;
        write_whole(path, |file| file.write_all(text.as_bytes()))
    }

    fn put_changes(&self, root: &mut Item) -> Result<()> {
        let (options, location) = (&self.loaded.options, root.location.clone());
        let given = |section, (name, value): &(String, String)| (section, name.clone(), Value::Text(value.clone()));
        let changed = |&(knob, value): &(Knob, f64)| match knob {
            Knob::Parameter(own) => {
                ("parameters", self.loaded.values.parameters[own].name.clone(), Value::Number(value))
            }
            Knob::Initial(own) => ("initial", self.initial_name(own), Value::Number(value)),
        };
        let changes = (options.set.iter().map(|own| given("parameters", own)))
            .chain(options.initial.iter().map(|own| given("initial", own)))
            .chain(self.changes.iter().map(changed));
        for (section, name, value) in changes {
            if section == "parameters" && !root.entries(section)?.any(|entry| entry.0 == name) {
                return Err(Error::input(format!("`{name}` belongs to a part, so its value cannot be saved"))
                    .help("give it under that part's `parameters` in the model"));
            }
            root.insert(section, &name, Item::new(value, section, location.clone()));
        }
        Ok(())
    }

    fn redirect_files(&self, root: &mut Item, directory: &Path) -> Result<()> {
        let parts = &self.loaded.parts;
        let stale = |name: &dyn std::fmt::Display| {
            Error::input(format!("`{name}` is not on the disk as the model has read it"))
                .help("load the model from its files again; a packed or pickled model needs none")
        };
        let own = parts.origin.1.as_deref().map(KnownFiles::key);
        for (name, bytes) in parts.files.read_so_far()?.into_iter().filter(|file| Some(&file.0) != own.as_ref()) {
            let on_disk = parts.files.on_disk(Path::new(&name)).and_then(|path| std::fs::read(path).ok());
            on_disk.filter(|now| **now == *bytes).ok_or_else(|| stale(&name))?;
        }
        visit_files(root, &mut |_, item| {
            let named = parts.file(0, item).ok().filter(|path| !parts.files.is_given(path));
            let is_relative = item.text().is_ok_and(|text| Path::new(text).is_relative());
            // A store need not exist yet, but its directory does.
            let place = named.filter(|_| is_relative).and_then(|path| {
                let path = parts.files.on_disk(&path)?;
                Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
            });
            if let Some(place) = place {
                item.value = Value::Text(KnownFiles::key(&relative(&place, directory)));
            }
        });
        Ok(())
    }

    /// They keep their places relative to the model, and replace nothing.
    fn write_given_files(&self, directory: &Path) -> Result<()> {
        let parts = &self.loaded.parts;
        for (name, bytes) in &self.loaded.options.files {
            let name = Path::new(name);
            if Some(name) == parts.origin.1.as_deref() {
                continue;
            }
            let path = directory.join(name.strip_prefix(&parts.list[0].directory).unwrap_or(name));
            if std::fs::read(&path).is_ok_and(|old| *old != **bytes) {
                return Err(Error::input(format!("`{}` exists and differs from the model's", path.display()))
                    .help("move it away, or save to another directory"));
            }
            path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|error| cannot_write(&path, &error))?;
            write_whole(&path, |file| file.write_all(bytes))?;
        }
        Ok(())
    }
}
