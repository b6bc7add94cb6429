//! NumPy's `.npy` files: a header that is a Python dictionary, and then the items.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use knarr_runtime::structure::axes;
use knarr_runtime::{Buffer, Element, Items, Value, files, limits};

use super::describe;

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses a header of more than 10,000 bytes.
const LONGEST_HEADER: usize = 1 << 16;
const ITEMS_AT_ONCE: usize = 1 << 14;

struct Header {
    /// NumPy's letter for the kind of item.
    kind: u8,
    width: usize,
    big_endian: bool,
    column_major: bool,
    shape: Vec<usize>,
}

impl Header {
    fn parse(text: &str) -> Result<Self, String> {
        let damaged = || "has a damaged header".to_owned();
        let text = text.replace('"', "'");
        let field = |key: &str| Some(text.split_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
        let name =
            field("'descr'").ok_or_else(damaged)?.strip_prefix('\'').ok_or("holds records, not numbers")?;
        let name = name.split('\'').next().unwrap_or_default();
        let code = name.trim_start_matches(['<', '>', '|', '=']);
        let (kind, width) = match (code.bytes().next(), code.get(1..).and_then(|width| width.parse().ok())) {
            (Some(kind @ b'b'), Some(width @ 1))
            | (Some(kind @ (b'i' | b'u')), Some(width @ (1 | 2 | 4 | 8)))
            | (Some(kind @ b'f'), Some(width @ (2 | 4 | 8 | 16))) => (kind, width),
            _ => return Err(format!("holds items of type {name}, not Booleans, integers or reals")),
        };
        let order = field("'fortran_order'").filter(|it| it.starts_with("True") || it.starts_with("False"));
        let extents =
            field("'shape'").and_then(|it| it.strip_prefix('(')?.split_once(')')).ok_or_else(damaged)?.0;
        let extents =
            extents.split(',').map(|extent| extent.trim().trim_end_matches('L')).filter(|it| !it.is_empty());
        Ok(Self {
            kind,
            width,
            big_endian: name.starts_with('>'),
            column_major: order.ok_or_else(damaged)?.starts_with("True"),
            shape: extents.map(str::parse).collect::<Result<_, _>>().map_err(|_| damaged())?,
        })
    }

    /// Gives the header, and how many bytes it takes.
    fn read(file: &mut File) -> Result<(Self, usize), String> {
        let mut next = |count: usize| {
            let mut bytes = vec![0; count];
            file.read_exact(&mut bytes).map(|()| bytes).map_err(|_| "is cut short in its header".to_owned())
        };
        let start = next(MAGIC.len() + 2)
            .ok()
            .filter(|start| start.starts_with(MAGIC))
            .ok_or("is not a .npy file")?;
        let size = match start[MAGIC.len()] {
            1 => 2,
            2 | 3 => 4,
            version => return Err(format!("has version {version} of the format, which is unknown")),
        };
        let length = next(size)?.iter().rfold(0, |length, &byte| length << 8 | usize::from(byte));
        if length > LONGEST_HEADER {
            return Err("has a damaged header".into());
        }
        Ok((Self::parse(&String::from_utf8_lossy(&next(length)?))?, start.len() + size + length))
    }

    /// Reads the items, each of which `convert` gets with its low byte first.
    fn items<const WIDTH: usize, T: Element>(
        &self,
        file: &mut File,
        convert: impl Fn([u8; WIDTH]) -> T,
    ) -> Result<Value, String> {
        let tally = Value::tally_of(&self.shape);
        let (mut items, mut raw) = (Buffer::with_capacity(tally), vec![[0; WIDTH]; ITEMS_AT_ONCE]);
        while items.len() < tally {
            limits::check_stack();
            let raw = &mut raw[..ITEMS_AT_ONCE.min(tally - items.len())];
            file.read_exact(raw.as_flattened_mut()).map_err(describe)?;
            raw.iter_mut().filter(|_| self.big_endian).for_each(|bytes| bytes.reverse());
            items.extend(raw.iter().map(|&bytes| convert(bytes)));
        }
        Ok(items.into_list())
    }
}

/// The real with these bits, in a binary format with fields this wide. Extra precision is cut off.
fn real_of(bits: u128, exponent_bits: u32, fraction_bits: u32, shows_leading_bit: bool) -> f64 {
    let (top, fraction) = ((1 << exponent_bits) - 1, bits & ((1 << fraction_bits) - 1));
    let above = bits >> (fraction_bits + u32::from(shows_leading_bit));
    let exponent = (above as i32) & top;
    let size = match (exponent == top, fraction) {
        (true, 0) => f64::INFINITY,
        (true, _) => f64::NAN,
        _ => {
            let significand = (fraction | u128::from(exponent > 0) << fraction_bits) as f64
                / (1u128 << fraction_bits) as f64;
            let power = (exponent.max(1) - top / 2).clamp(-2000, 2000);
            significand * 2f64.powi(power / 2) * 2f64.powi(power - power / 2)
        }
    };
    if above >> exponent_bits & 1 == 1 { -size } else { size }
}

pub fn read(path: &Path) -> Result<Value, String> {
    let mut file = File::open(path).map_err(|error| format!("cannot be read: {}", describe(error)))?;
    let (header, start) = Header::read(&mut file)?;
    let held = file.metadata().map_err(describe)?.len().saturating_sub(start as u64);
    let claimed =
        header.shape.iter().fold(header.width as u64, |bytes, &extent| bytes.saturating_mul(extent as u64));
    if claimed > held {
        return Err(format!("is cut short: its header claims {claimed} bytes of items, and it holds {held}"));
    }
    let file = &mut file;
    let list = match (header.kind, header.width) {
        (b'b', _) => header.items(file, |[byte]| byte != 0),
        (b'i', 1) => header.items(file, i8::from_le_bytes),
        (b'i', 2) => header.items(file, |bytes| i64::from(i16::from_le_bytes(bytes))),
        (b'i', 4) => header.items(file, |bytes| i64::from(i32::from_le_bytes(bytes))),
        (b'i', _) => header.items(file, i64::from_le_bytes),
        (b'u', 1) => header.items(file, |[byte]| i64::from(byte)),
        (b'u', 2) => header.items(file, |bytes| i64::from(u16::from_le_bytes(bytes))),
        (b'u', 4) => header.items(file, |bytes| i64::from(u32::from_le_bytes(bytes))),
        (b'u', _) => header.items(file, |bytes| Value::big(u64::from_le_bytes(bytes).into())),
        (_, 2) => header.items(file, |bytes| real_of(u16::from_le_bytes(bytes).into(), 5, 10, false)),
        (_, 4) => header.items(file, |bytes| f64::from(f32::from_le_bytes(bytes))),
        (_, 8) => header.items(file, f64::from_le_bytes),
        // The file does not say which `long double` it has. NumPy takes it for this machine's.
        _ if cfg!(target_arch = "x86_64") => {
            header.items(file, |bytes| real_of(u128::from_le_bytes(bytes), 15, 63, true))
        }
        _ => header.items(file, |bytes| real_of(u128::from_le_bytes(bytes), 15, 112, false)),
    }?;
    Ok(if header.column_major && header.shape.len() > 1 {
        axes::transpose(list.with_shape(&header.shape.iter().rev().copied().collect::<Vec<_>>()))
    } else {
        list.with_shape(&header.shape)
    })
}

pub fn write(path: &Path, array: &Value) -> Result<(), String> {
    // A sum with a real makes mixed numbers real.
    let reals = array
        .as_slice::<Value>()
        .map(|_| knarr_runtime::numeric::arithmetic::add(array.clone(), Value::real(0.0)));
    let items = reals.as_ref().unwrap_or(array).items();
    let name = match items {
        Items::Bool(_) => "|b1",
        Items::Byte(_) | Items::Int(_) => "<i8",
        Items::Real(_) => "<f8",
        _ if array.is_empty() => "<f8",
        _ => return Err("cannot hold this array: its items are not all numbers".into()),
    };
    let shape: String = array.shape().iter().map(|extent| format!("{extent}, ")).collect();
    let header = format!("{{'descr': '{name}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The items start at a multiple of 64 bytes.
    let length = (MAGIC.len() + 4 + header.len() + 1).next_multiple_of(64) - MAGIC.len() - 4;
    let size = u16::try_from(length).map_err(|_| "cannot hold an array with so many axes")?;
    limits::check_memory(array.tally() * 8);
    let mut bytes =
        [MAGIC, &[1, 0], &size.to_le_bytes(), format!("{header:0$}\n", length - 1).as_bytes()].concat();
    match items {
        Items::Bool(items) => bytes.extend(items.iter().map(|&item| u8::from(item))),
        Items::Byte(items) => bytes.extend(items.iter().flat_map(|&item| i64::from(item).to_le_bytes())),
        Items::Int(items) => bytes.extend(items.iter().flat_map(|item| item.to_le_bytes())),
        Items::Real(items) => bytes.extend(items.iter().flat_map(|item| item.to_le_bytes())),
        _ => {}
    }
    files::named::replace(path, &bytes).map_err(|error| format!("cannot be written: {}", describe(error)))
}
