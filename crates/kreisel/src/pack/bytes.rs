//! Values as bytes, exactly and alike on every machine: a tag, the format's number, the fields in order, and a checksum.

use crate::error::Source;
use crate::{Error, Result};
use indexmap::IndexMap;
use sha2::{Digest, Sha256};
use std::ops::Range;
use std::sync::Arc;

const TAG: &[u8; 8] = b"kreisel\0";
/// Rises whenever the fields of anything that is packed change.
const FORMAT: usize = 1;

#[derive(Default)]
pub(crate) struct Packer {
    bytes: Vec<u8>,
    /// Many items point into one text, which is written once.
    sources: Vec<Arc<Source>>,
}

pub(crate) struct Unpacker<'a> {
    bytes: &'a [u8],
    sources: Vec<Arc<Source>>,
}

pub(crate) trait Pack: Sized {
    fn put(&self, packer: &mut Packer);

    fn take(unpacker: &mut Unpacker) -> Option<Self>;
}

pub(crate) fn to_bytes(value: &impl Pack) -> Vec<u8> {
    let mut packer = Packer { bytes: TAG.to_vec(), ..Packer::default() };
    FORMAT.put(&mut packer);
    value.put(&mut packer);
    let checksum = Sha256::digest(&packer.bytes);
    packer.bytes.extend(checksum);
    packer.bytes
}

/// `what` names the value in messages.
pub(crate) fn from_bytes<T: Pack>(bytes: &[u8], what: &str) -> Result<T> {
    let damaged = || Error::input(format!("these bytes are no packed {what}, or are damaged")).help("pack it again");
    let (content, checksum) = bytes.split_last_chunk::<32>().ok_or_else(damaged)?;
    let mut unpacker = Unpacker { bytes: content.strip_prefix(TAG).ok_or_else(damaged)?, sources: Vec::new() };
    let format = usize::take(&mut unpacker).ok_or_else(damaged)?;
    if format != FORMAT {
        return Err(Error::input(format!("this {what} is packed in format {format}, and this release reads {FORMAT}"))
            .help("use the same release of Kreisel on both sides"));
    }
    let value = (Sha256::digest(content)[..] == *checksum).then(|| T::take(&mut unpacker)).flatten();
    value.filter(|_| unpacker.bytes.is_empty()).ok_or_else(damaged)
}

/// Packs a struct by all its fields.
macro_rules! pack_fields {
    ($type:ty { $($field:ident),* }) => {
        impl $crate::pack::Pack for $type {
            fn put(&self, packer: &mut $crate::pack::Packer) {
                $($crate::pack::Pack::put(&self.$field, packer);)*
            }

            fn take(unpacker: &mut $crate::pack::Unpacker) -> Option<Self> {
                Some(Self { $($field: $crate::pack::Pack::take(unpacker)?),* })
            }
        }
    };
}

/// Packs a type as another, given the ways there and back.
macro_rules! pack_as {
    ($type:ty, $other:ty, $there:expr, $back:expr) => {
        impl $crate::pack::Pack for $type {
            fn put(&self, packer: &mut $crate::pack::Packer) {
                let there: fn(&Self) -> $other = $there;
                there(self).put(packer);
            }

            fn take(unpacker: &mut $crate::pack::Unpacker) -> Option<Self> {
                let back: fn($other) -> Option<Self> = $back;
                back(<$other>::take(unpacker)?)
            }
        }
    };
}

pub(crate) use {pack_as, pack_fields};

impl Pack for u64 {
    fn put(&self, packer: &mut Packer) {
        packer.bytes.extend_from_slice(&self.to_le_bytes());
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        Some(Self::from_le_bytes(unpacker.bytes.split_off(..8)?.try_into().ok()?))
    }
}

impl Pack for Arc<[u8]> {
    fn put(&self, packer: &mut Packer) {
        self.len().put(packer);
        packer.bytes.extend_from_slice(self);
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        let length = usize::take(unpacker)?;
        unpacker.bytes.split_off(..length).map(Self::from)
    }
}

pack_as!(usize, u64, |own| *own as u64, |number| number.try_into().ok());
pack_as!(f64, u64, |own| own.to_bits(), |bits| Some(Self::from_bits(bits)));
pack_as!(bool, u64, |own| u64::from(*own), |number| Some(number != 0));
pack_as!(String, Arc<[u8]>, |own| own.as_bytes().into(), |bytes| Self::from_utf8(bytes.to_vec()).ok());
pack_as!(Arc<str>, String, |own| own.to_string(), |text| Some(text.into()));
pack_as!(serde_json::Value, String, Self::to_string, |text| serde_json::from_str(&text).ok());
pack_fields!(Range<usize> { start, end });

impl Pack for Arc<Source> {
    fn put(&self, packer: &mut Packer) {
        let known = packer.sources.iter().rposition(|own| Arc::ptr_eq(own, self));
        known.put(packer);
        if known.is_none() {
            packer.sources.push(self.clone());
            Source::put(self, packer);
        }
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        if let Some(known) = <Option<usize> as Pack>::take(unpacker)? {
            return unpacker.sources.get(known).cloned();
        }
        let source = Arc::new(Source::take(unpacker)?);
        unpacker.sources.push(source.clone());
        Some(source)
    }
}

impl<T: Pack> Pack for Option<T> {
    fn put(&self, packer: &mut Packer) {
        self.is_some().put(packer);
        self.iter().for_each(|value| value.put(packer));
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        if bool::take(unpacker)? { T::take(unpacker).map(Some) } else { Some(None) }
    }
}

impl<T: Pack> Pack for Result<T> {
    fn put(&self, packer: &mut Packer) {
        self.is_ok().put(packer);
        match self {
            Ok(value) => value.put(packer),
            Err(error) => error.put(packer),
        }
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        if bool::take(unpacker)? { T::take(unpacker).map(Ok) } else { Error::take(unpacker).map(Err) }
    }
}

impl<T: Pack> Pack for Vec<T> {
    fn put(&self, packer: &mut Packer) {
        self.len().put(packer);
        self.iter().for_each(|value| value.put(packer));
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        (0..usize::take(unpacker)?).map(|_| T::take(unpacker)).collect()
    }
}

impl<T: Pack, const N: usize> Pack for [T; N] {
    fn put(&self, packer: &mut Packer) {
        self.iter().for_each(|value| value.put(packer));
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        (0..N).map(|_| T::take(unpacker)).collect::<Option<Vec<T>>>()?.try_into().ok()
    }
}

impl<A: Pack, B: Pack> Pack for (A, B) {
    fn put(&self, packer: &mut Packer) {
        self.0.put(packer);
        self.1.put(packer);
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        Some((A::take(unpacker)?, B::take(unpacker)?))
    }
}

impl<T: Pack> Pack for IndexMap<String, T> {
    fn put(&self, packer: &mut Packer) {
        self.len().put(packer);
        for (name, value) in self {
            name.put(packer);
            value.put(packer);
        }
    }

    fn take(unpacker: &mut Unpacker) -> Option<Self> {
        Vec::<(String, T)>::take(unpacker).map(Self::from_iter)
    }
}
