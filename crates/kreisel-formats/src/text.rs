//! Text as editors, spreadsheets and old programs save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, Read};
use std::path::Path;

/// Reads a file of at most `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(io::Error::other(format!("it is larger than the limit of {} MiB", limit >> 20)));
    }
    Ok(bytes)
}

/// Reads a text file of at most `limit` bytes; see [`decode`].
pub fn read(path: &Path, limit: u64) -> io::Result<String> {
    let bytes = read_bytes(path, limit)?;
    decode(&bytes).ok_or_else(|| io::Error::other(why_no_text(&bytes)))
}

/// For bytes that [`decode`] refuses.
pub fn why_no_text(bytes: &[u8]) -> &'static str {
    match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "it is a workbook or an archive, and must be saved as CSV or unpacked"
        }
        [0x1f, 0x8b, ..] => "it is packed with gzip, and must be unpacked",
        [b'M', b'A', b'T', b'L', b'A', b'B', ..] => "it is a MAT file, whose data must be saved as text",
        _ => "it is not text in UTF-8, UTF-16 or Windows-1252",
    }
}

/// The lines that are not blank, trimmed, each with its place in the text.
pub fn lines(text: &str) -> impl Iterator<Item = (&str, std::ops::Range<usize>)> {
    let placed = text.split('\n').scan(0, |next, line| {
        let start = std::mem::replace(next, *next + line.len() + 1);
        Some((line.trim(), start..start + line.len()))
    });
    placed.filter(|line| !line.0.is_empty())
}

/// Decodes UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark, and ends every line with LF.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let zeros = |offset: usize| bytes.iter().take(400).skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    // A stray zero byte must not turn a whole file into Chinese characters.
    let few = bytes.len().min(400) / 8;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match (zeros(0), zeros(1)) {
        (even, odd) if odd > even.max(few) => (UTF_16LE, 0),
        (even, _) if even > few => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a');
    // Files that were joined, or converted twice, have byte-order marks within.
    let text = if text.contains('\u{feff}') { &text.replace('\u{feff}', "") } else { text };
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// A finite number with a decimal point, also with a Fortran exponent or a typographic minus.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.replace(['d', 'D'], "e").replace('−', "-").parse())
        .ok()
        .filter(|x: &f64| x.is_finite())
}

/// A [`number`], or one whose exponent has only its sign, as in `1.5-100`.
pub fn fortran_number(text: &str) -> Option<f64> {
    number(text).or_else(|| {
        let (mantissa, exponent) = text.split_at(text.rfind(['+', '-'])?);
        number(&format!("{mantissa}e{exponent}")).filter(|_| mantissa.contains('.'))
    })
}

/// A count or an index, also with the decimals that NumPy and spreadsheets give it.
pub(crate) fn whole_number(text: &str) -> Option<usize> {
    let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..1e15).contains(number);
    text.parse().ok().or_else(|| number(text).filter(is_whole).map(|number| number as usize))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let text = "länge = 1\r\nµ = 2\r";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [b"\xFF\xFE", &little[..]].concat(),
            [b"\xFE\xFF", &big[..]].concat(),
        ];
        for bytes in marked.into_iter().chain([little, big, WINDOWS_1252.encode(text).0.to_vec()]) {
            assert_eq!(decode(&bytes).as_deref(), Some("länge = 1\nµ = 2\n"));
        }
        assert_eq!(decode(b"PK\x03\x04\0\0\0\0"), None);
        assert_eq!(decode(b"*BOUNDARY\0\nROOT, 1, 3\n\n"), None);
    }

    #[test]
    fn numbers_are_finite() {
        assert_eq!(
            ["1.5D+03", " −2 ", "nan", "inf", "1e999", ""].map(number),
            [Some(1500.0), Some(-2.0), None, None, None, None]
        );
    }
}
