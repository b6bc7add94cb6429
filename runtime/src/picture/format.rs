//! Reals as text, by a format in the style of C's `printf`.

use std::ffi::{CStr, CString};
use std::io::{Cursor, Write};
use std::sync::OnceLock;

/// A format as the program gave it, and the one conversion in it.
#[derive(Clone)]
pub struct RealFormat {
    text: Vec<u8>,
    before: Vec<u8>,
    conversion: CString,
    /// The significant digits, if the conversion is one of the two in common use.
    general_digits: Option<usize>,
    after: Vec<u8>,
}

impl RealFormat {
    /// A text that does not hold exactly one conversion for a real formats as `%g` does.
    pub fn new(text: &[u8]) -> Self {
        let (before, conversion, after) = parse(text).unwrap_or((b"", c"%g".into(), b""));
        let unescape = |part: &[u8]| String::from_utf8_lossy(part).replace("%%", "%").into_bytes();
        let general_digits = match conversion.as_bytes() {
            b"%g" => Some(6),
            b"%.17g" => Some(17),
            _ => None,
        };
        Self {
            text: text.into(),
            before: unescape(before),
            conversion,
            general_digits,
            after: unescape(after),
        }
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
        match self.general_digits {
            Some(digits) if number.is_finite() => write_general(number, digits, out),
            _ => in_c_locale(|| write_by_c(&self.conversion, number, out)),
        }
        let looks_whole = !out[start..].iter().any(|byte| b".eE".contains(byte));
        out.extend_from_slice(&self.after);
        if looks_whole {
            out.push(b'.');
        }
    }
}

/// `conversion` must have come from [`parse`].
fn write_by_c(conversion: &CStr, number: f64, out: &mut Vec<u8>) {
    let (start, mut room) = (out.len(), 32);
    loop {
        out.resize(start + room, 0);
        let place = out[start..].as_mut_ptr().cast();
        // SAFETY: `parse` lets through one conversion, of a double, and there is that much room.
        let length = unsafe { libc::snprintf(place, room, conversion.as_ptr(), number) }.max(0) as usize;
        if length < room {
            return out.truncate(start + length);
        }
        room = length + 1;
    }
}

/// Runs work in the C locale, whatever a host program has chosen.
fn in_c_locale(work: impl FnOnce()) {
    static LOCALE: OnceLock<usize> = OnceLock::new();
    // SAFETY: the locale is never freed, and is this thread's only for the while. A null one changes nothing.
    unsafe {
        let locale = LOCALE
            .get_or_init(|| libc::newlocale(libc::LC_ALL_MASK, c"C".as_ptr(), std::ptr::null_mut()) as usize);
        let before = libc::uselocale(*locale as libc::locale_t);
        work();
        libc::uselocale(before);
    }
}

/// What `%g` gives for a finite number and this many digits, in a fraction of the time.
pub fn write_general(number: f64, digits: usize, out: &mut Vec<u8>) {
    let mut text = Cursor::new([0; 32]);
    write!(text, "{:.*e}", digits - 1, number.abs()).expect("17 digits and an exponent fit");
    let (mantissa, exponent) = text.get_ref()[..text.position() as usize].split_at(digits + 1);
    let exponent = str::from_utf8(&exponent[1..]).ok().and_then(|text| text.parse::<i32>().ok()).unwrap_or(0);
    let is_plain = (-4..digits as i32).contains(&exponent);
    if number < 0.0 {
        out.push(b'-');
    }
    // Zeros before a small number's digits put its point after the first of them.
    let start = out.len();
    out.resize(start + if is_plain { -exponent.min(0) as usize } else { 0 }, b'0');
    out.push(mantissa[0]);
    out.extend_from_slice(&mantissa[2..]);
    out.insert(start + 1 + if is_plain { exponent.max(0) as usize } else { 0 }, b'.');
    while out.pop_if(|last| *last == b'0').is_some() {}
    out.pop_if(|last| *last == b'.');
    if !is_plain {
        write!(out, "e{exponent:+03}").expect("a vector takes any bytes");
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
    fn the_common_formats_agree_with_c() {
        let bits = (0..20_000u64).map(|step| f64::from_bits(step.wrapping_mul(0x9E37_79B9_7F4A_7C15)));
        let round = (-9..20)
            .flat_map(|power| [1.0, 9.999995, 9.9999949, 1.000005, -2.5].map(|x| x * 10f64.powi(power)));
        let ties = (0..5000).map(|step| f64::from(100_000 + step) + 0.5);
        for number in bits.chain(round).chain(ties).filter(|number| number.is_finite()) {
            for (conversion, digits) in [(c"%g", 6), (c"%.17g", 17)] {
                let (mut ours, mut theirs) = (Vec::new(), Vec::new());
                write_general(number, digits, &mut ours);
                write_by_c(conversion, number, &mut theirs);
                assert_eq!(ours, theirs, "{number:e}");
            }
        }
    }

    #[test]
    fn takes_any_other_text_as_the_default() {
        for format in ["%d", "%s", "%n", "%f %f", "%", "plain", "%*f", "%99999999f", "%Lf"] {
            assert_eq!(formatted(format, 2.5), "2.5", "{format}");
        }
    }
}
