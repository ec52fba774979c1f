//! The file that keeps a reduced body for as long as its inputs are unchanged.

use crate::{Error, Result, output};
use kreisel_fem::Part;
use kreisel_fem::reduce::{Recipe, Reduced};
use kreisel_formats::{reduced, text};
use sha2::{Digest, Sha256};
use std::path::Path;

const MAX_BYTES: u64 = 8 << 30;

/// Another release may reduce differently, so its version counts too.
pub(super) fn digest(part: &Part, recipe: &Recipe) -> String {
    let mut hash = Sha256::new_with_prefix(format!("{} {recipe:?}", env!("CARGO_PKG_VERSION")));
    part.structure.fingerprint(&mut |bytes| hash.update(bytes));
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Also tells whether the stored body was taken. A file that is no reduced body is never replaced.
pub(super) fn reuse_or(
    path: &Path,
    digest: &str,
    compute: impl FnOnce() -> Result<Reduced>,
) -> Result<(Reduced, bool)> {
    if path.exists() {
        let stored = text::read_bytes(path, MAX_BYTES).map_err(|error| error.to_string());
        let (own, body) = stored.and_then(|bytes| reduced::read(&bytes)).map_err(|reason| {
            Error::input(format!("cannot use `{}` as the store: {reason}", path.display()))
                .help("delete the file to have it made anew, or name another under `store`")
        })?;
        if own == digest {
            return Ok((body, true));
        }
    }
    let body = compute()?;
    output::write_whole(path, |file| reduced::write(file, digest, &body))?;
    Ok((body, false))
}
