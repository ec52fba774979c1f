//! The header of NumPy's npy, for arrays of plain values.

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

pub(crate) struct Header<'a> {
    /// Where the data start.
    pub start: usize,
    /// Such as `<f8`.
    pub kind: &'a str,
    pub is_by_columns: bool,
    pub shape: Vec<usize>,
}

impl<'a> Header<'a> {
    /// The header is a Python literal, but a parser of those takes exponential time on nested brackets.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (length, rest) = match *bytes.strip_prefix(MAGIC)? {
            [1, 0, a, b, ref rest @ ..] => (u32::from_le_bytes([a, b, 0, 0]), rest),
            [2 | 3, 0, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
            _ => return None,
        };
        let text = std::str::from_utf8(rest.get(..length as usize)?).ok()?;
        let after = |key: &str| {
            let (_, rest) = ['\'', '"'].iter().find_map(|quote| text.split_once(&format!("{quote}{key}{quote}")))?;
            Some(rest.trim_start().strip_prefix(':')?.trim_start())
        };
        let kind = after("descr")?.strip_prefix(['\'', '"'])?.split_once(['\'', '"'])?.0;
        let order = after("fortran_order")?;
        let is_by_columns = ["False", "True"].iter().position(|word| order.starts_with(word))? == 1;
        let sides = after("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
        // Python 2 on Windows wrote `3L`.
        let sides = sides.filter(|side| !side.is_empty()).map(|side| side.trim_end_matches('L').parse().ok());
        let shape = sides.take(64).collect::<Option<_>>()?;
        Some(Self { start: bytes.len() - rest.len() + text.len(), kind, is_by_columns, shape })
    }
}
