//! Reals as text, by a format in the style of C's `printf`.

use std::ffi::CString;

use crate::limits;

/// A format as the program gave it, and the one conversion in it.
#[derive(Clone)]
pub struct RealFormat {
    text: Vec<u8>,
    before: Vec<u8>,
    conversion: CString,
    after: Vec<u8>,
}

impl RealFormat {
    /// A text that does not hold exactly one conversion for a real formats as `%g` does.
    pub fn new(text: &[u8]) -> Self {
        let (before, conversion, after) = parse(text).unwrap_or((b"", c"%g".into(), b""));
        let unescape = |part: &[u8]| String::from_utf8_lossy(part).replace("%%", "%").into_bytes();
        Self { text: text.into(), before: unescape(before), conversion, after: unescape(after) }
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Adds the number, with a point if nothing else would tell it from an integer.
    pub fn write(&self, number: f64, out: &mut Vec<u8>) {
        // Neither minus zero nor NaN shows a sign.
        let number = if number == 0.0 || number.is_nan() { number.abs() } else { number };
        out.extend_from_slice(&self.before);
        let start = out.len();
        let mut room = 32;
        loop {
            out.resize(start + room, 0);
            let place = out[start..].as_mut_ptr().cast();
            // SAFETY: `parse` let through one conversion, of a double, and there is that much room.
            let length =
                unsafe { libc::snprintf(place, room, self.conversion.as_ptr(), number) }.max(0) as usize;
            if length < room {
                out.truncate(start + length);
                break;
            }
            limits::check_memory(length);
            room = length + 1;
        }
        let looks_whole = !out[start..].iter().any(|byte| b".eE".contains(byte));
        out.extend_from_slice(&self.after);
        if looks_whole {
            out.push(b'.');
        }
    }
}

/// The position of the first `%` that is not doubled.
fn find_conversion(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        match text[at..] {
            [] => return None,
            [b'%', b'%', ..] => at += 2,
            [b'%', ..] => return Some(at),
            _ => at += 1,
        }
    }
}

fn parse(text: &[u8]) -> Option<(&[u8], CString, &[u8])> {
    const DIGITS: &[u8] = b"0123456789";
    let start = find_conversion(text)?;
    let skip = |from: usize, allowed: &[u8], most: usize| {
        from + text[from..].iter().take(most).take_while(|byte| allowed.contains(byte)).count()
    };
    let mut end = skip(skip(start + 1, b"-+ #0", 5), DIGITS, 4);
    if text.get(end) == Some(&b'.') {
        end = skip(end + 1, DIGITS, 4);
    }
    end = skip(end, b"l", 1);
    let after = text.get(end + 1..)?;
    let valid = b"eEfFgG".contains(&text[end]) && find_conversion(after).is_none();
    Some((&text[..start], CString::new(&text[start..=end]).ok().filter(|_| valid)?, after))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formatted(format: &str, number: f64) -> String {
        let mut out = Vec::new();
        RealFormat::new(format.as_bytes()).write(number, &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn follows_a_conversion_for_reals() {
        assert_eq!(formatted("%g", -0.0), "0.");
        assert_eq!(formatted("%g", 1e6), "1e+06");
        assert_eq!(formatted("$%8.2f%%", 2.5), "$    2.50%");
        assert_eq!(formatted("%.40f", 0.5).len(), 42);
    }

    #[test]
    fn takes_any_other_text_as_the_default() {
        for format in ["%d", "%s", "%n", "%f %f", "%", "plain", "%*f", "%99999999f", "%Lf"] {
            assert_eq!(formatted(format, 2.5), "2.5", "{format}");
        }
    }
}
