//! The text of a file, as any editor or spreadsheet may have saved it.

/// What Windows-1252 has from 0x80 to 0x9F. Elsewhere it agrees with Unicode.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";

/// Reads UTF-8, UTF-16 or Windows-1252. Every line of the result ends with `\n` alone.
pub fn to_text(bytes: Vec<u8>) -> String {
    let mut text = match bytes[..] {
        // With no mark, UTF-16 shows by the zero byte beside an ASCII character.
        [0xFF, 0xFE, ..] | [1..=127, 0, ..] => from_utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=127, ..] => from_utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| from_windows(error.as_bytes())),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    // Old systems end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1A}').len());
    if !text.contains('\r') {
        return text;
    }
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let content = line.strip_suffix('\n').map(|content| content.trim_end_matches('\r'));
        plain += &content.unwrap_or(line).replace('\r', "\n");
        plain.extend(content.map(|_| '\n'));
    }
    plain
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}

/// Whatever is valid as UTF-8 is still taken as that, for a file that was edited in both.
fn from_windows(bytes: &[u8]) -> String {
    let glyph = |&byte: &u8| WINDOWS.chars().nth(usize::from(byte - 0x80)).unwrap_or(byte.into());
    bytes.utf8_chunks().flat_map(|run| run.valid().chars().chain(run.invalid().iter().map(glyph))).collect()
}
