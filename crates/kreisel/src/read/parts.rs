//! The model file and the files that it includes, as a flat list of parts.

use super::KnownFiles;
use crate::error::Source;
use crate::file::document::{Item, Value};
use crate::file::{keys, urdf};
use crate::pack::Reductions;
use crate::{Error, Options, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_TOTAL_BYTES: usize = 64 << 20;
const MAX_DEPTH: usize = 16;
const MAX_PARTS: usize = 10_000;

#[derive(Clone)]
pub(crate) struct Part {
    /// Put before each of the part's names.
    pub prefix: String,
    pub root: Item,
    /// Other files are relative to this.
    pub directory: PathBuf,
    /// The including part, and its entry under `[parts]`.
    pub inclusion: Option<(usize, Item)>,
    /// Which of that entry's files it is.
    pub alternative: usize,
    pub is_urdf: bool,
}

#[derive(Clone)]
pub(crate) struct Parts {
    /// The model's `name`, or that of its file.
    pub name: String,
    /// The model's own text, and its path if it has one.
    pub origin: (Arc<Source>, Option<PathBuf>),
    pub files: Arc<KnownFiles>,
    /// Bodies that need not be reduced, for the next reading alone.
    pub reductions: Arc<Reductions>,
    /// The model itself first.
    pub list: Vec<Part>,
    /// Values from outside the files, by the parameter's full name.
    pub overrides: Vec<(String, Item)>,
    /// Values that were set after loading, for the meshes.
    pub changed: Vec<(String, f64)>,
    /// How many threads a reduction may use; reading runs outside the caller's pool.
    pub threads: usize,
    pub warnings: Vec<String>,
    bytes: usize,
}

/// The model of a deck alone; `None` for any other file.
pub(crate) fn deck_as_model(path: &Path, options: &Options) -> Result<Option<Arc<Source>>> {
    let is = |wanted: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
    if is("msh") {
        return Err(Error::input("a Gmsh mesh has no materials")
            .help("name it as the `mesh` of an elastic body in a model file"));
    }
    if !is("inp") {
        let misplaced =
            Error::input("--units applies to a deck alone").help("in a model file, give the elastic body its `units`");
        return if options.units.is_some() { Err(misplaced) } else { Ok(None) };
    }
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let units = options
        .units
        .as_ref()
        .map_or_else(String::new, |units| format!("bodies.part.elastic.units = {}\n", quoted(units)));
    let file = quoted(&path.file_name().unwrap_or_default().to_string_lossy());
    let text = format!("bodies.part.elastic.mesh = {file}\n{units}analyses.modes.type = \"modes\"\n");
    Ok(Some(Source::generated(path.display().to_string(), text)))
}

/// A value from the command line, which shows in messages as it was typed.
pub(super) fn argument(flag: &str, name: &str, value: &str) -> Item {
    let source = Source::new("command line", format!("--{flag} {name}={value}"));
    let end = source.text.len();
    Item::new(Value::Text(value.to_owned()), &format!("--{flag} {name}"), source.at(end - value.len()..end))
}

impl Parts {
    /// Does the work on as many threads as a reduction may use.
    pub(super) fn on_threads<R: Send>(&self, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        pool.map_err(|error| Error::input(format!("cannot start the threads: {error}")).in_computation())?.install(work)
    }

    /// `path` is where the source came from, if from a file.
    pub fn new(source: &Arc<Source>, path: Option<&Path>, files: KnownFiles, options: &Options) -> Result<Self> {
        let overrides = options.set.iter().map(|(name, value)| (name.clone(), argument("set", name, value))).collect();
        let mut parts = Self {
            name: source.name.clone(),
            origin: (source.clone(), path.map(Path::to_owned)),
            files: Arc::new(files),
            reductions: Arc::default(),
            list: Vec::new(),
            overrides,
            changed: Vec::new(),
            threads: 1,
            warnings: Vec::new(),
            bytes: 0,
        };
        parts.add(source, path, None, options, &mut Vec::new())?;
        if options.has_urdf_flags() && !parts.list.iter().any(|part| part.is_urdf) {
            return Err(Error::input("--floating-base, --joint-limits and --joint-friction apply to URDF files only")
                .help("write the joints and forces into the model file"));
        }
        if let Some(name) = parts.list[0].root.get("name").map(Item::text).transpose()?.filter(|name| !name.is_empty())
        {
            parts.name = name.to_owned();
        }
        Ok(parts)
    }

    /// The path that an item of a part names.
    pub fn file(&self, part: usize, item: &Item) -> Result<PathBuf> {
        Ok(self.list[part].directory.join(item.text()?.replace('\\', "/")))
    }

    /// The same for all paths to one file.
    fn identity(&self, path: &Path) -> Option<PathBuf> {
        self.files.on_disk(path)?.canonicalize().ok()
    }

    pub fn with_case(&self, values: &[(String, String)]) -> Self {
        let mut parts = self.clone();
        parts.overrides.extend(values.iter().map(|(name, value)| (name.clone(), argument("case", name, value))));
        parts
    }

    fn add(
        &mut self,
        source: &Arc<Source>,
        path: Option<&Path>,
        inclusion: Option<(usize, &str, &Item)>,
        options: &Options,
        open: &mut Vec<PathBuf>,
    ) -> Result<()> {
        let item_path = inclusion.map_or("", |(_, _, item)| &item.path);
        let is_urdf = source.text.trim_start().starts_with('<')
            || path.and_then(Path::extension).is_some_and(|extension| extension.eq_ignore_ascii_case("urdf"));
        let root = if is_urdf {
            urdf::translate(source, item_path, options, &mut self.warnings)?
        } else {
            Item::from_toml(source, item_path)?
        };
        if let Some(format) = root.get("format").filter(|format| !matches!(format.value, Value::Number(1.0))) {
            return Err(format.error("this release reads format 1 only").help("update Kreisel, or write `format = 1`"));
        }
        root.check(&keys::MODEL)?;
        if let Some(gravity) = root
            .get("gravity")
            .filter(|_| inclusion.is_some() && !is_urdf && self.list[0].root.get("gravity").is_none())
        {
            self.warnings.push(
                gravity
                    .error("a part's gravity has no effect, and the model has none")
                    .help("give `gravity` in the including file")
                    .to_string(),
            );
        }
        let (index, directory) = (self.list.len(), path.and_then(Path::parent).unwrap_or(Path::new("")).to_owned());
        let prefix =
            inclusion.map_or_else(String::new, |(parent, name, _)| format!("{}{name}_", self.list[parent].prefix));
        let inclusion = inclusion.map(|(parent, _, item)| (parent, item.clone()));
        let included: Vec<(String, Item)> =
            root.entries("parts")?.map(|(name, item)| (name.to_owned(), item.clone())).collect();
        self.list.push(Part { prefix, root, directory: directory.clone(), inclusion, alternative: 0, is_urdf });
        self.bytes += source.text.len();

        open.push(path.and_then(|path| self.identity(path)).unwrap_or_default());
        let mut files = Vec::new();
        for (name, item) in &included {
            item.check(&keys::PART)?;
            let include = item.require("include")?;
            match include.list() {
                Ok([]) => return Err(include.expected("a file, or a list of one or more")),
                Ok(_) => drop(item.require("choice")?),
                Err(_) => item.forbid(&["choice"], "without a list to `include` from")?,
            }
            files.extend(
                include.one_or_more().iter().zip(0..).map(|(file, alternative)| (name, item, file, alternative)),
            );
        }
        for (name, item, file, alternative) in files {
            let path = directory.join(file.text()?.replace('\\', "/"));
            if let Some(start) = self.identity(&path).and_then(|path| open.iter().position(|other| *other == path)) {
                let circle: Vec<_> = open[start..]
                    .iter()
                    .chain([&open[start]])
                    .map(|path| path.file_name().unwrap_or_default().to_string_lossy())
                    .collect();
                return Err(file
                    .error(format!("circular includes: {}", circle.join(" → ")))
                    .help("remove one of them"));
            }
            if open.len() > MAX_DEPTH || self.list.len() >= MAX_PARTS || self.bytes > MAX_TOTAL_BYTES {
                let message = format!(
                    "the includes pass the limit of {MAX_DEPTH} levels, {MAX_PARTS} parts or {} MiB",
                    MAX_TOTAL_BYTES >> 20
                );
                return Err(file.error(message).help("use fewer parts"));
            }
            let source = self.files.source(&path).map_err(|error| error.about(&file.path).at(file.location.clone()))?;
            let own = self.list.len();
            self.add(&source, Some(&path), Some((index, name, item)), options, open)?;
            self.list[own].alternative = alternative;
        }
        open.pop();
        Ok(())
    }
}
