//! Reading and changing part of an array through one of the four indexing forms.

use smallvec::SmallVec;

use crate::structure::{Item, Shape, advance, for_storage, into_buffer, items_of, select};
use crate::value::copy;
use crate::{Buffer, Storage, Value, fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Form {
    /// `A@I`: one item.
    At,
    /// `A@@P`: down a path of addresses.
    Path,
    /// `A#I`: the items at an array of addresses.
    All,
    /// `A|I`: a cross-section. The fault `?noexpr` stands for a whole axis.
    Slice,
}

impl Form {
    /// How it is written in Nial.
    pub fn sign(self) -> &'static str {
        ["@", "@@", "#", "|"][self as usize]
    }
}

/// The selected part, or a fault.
#[inline]
pub fn select(form: Form, array: &Value, address: &Value) -> Value {
    match form {
        Form::At => select::pick(address, array),
        Form::Path => select::reach(address, array),
        Form::All => select::chosen(address, array).unwrap_or_else(|| fault!("?addresses")),
        Form::Slice => select_slice(array, address).unwrap_or_else(|fault| fault),
    }
}

/// Replaces the selected part, in place for a sole owner.
///
/// After a fault the array is as it was, except that `#` and `|` have
/// changed the items before their first address that is out of range.
#[inline]
pub fn update(form: Form, array: &mut Value, address: &Value, part: Value) -> Result<(), Value> {
    match form {
        Form::At => select::place(array, address, part),
        Form::Path => select::place_deep(array, address, part),
        Form::All => update_all(array, address, &part),
        Form::Slice => restoring_kind(array, &part, |array| update_slice(array, address, &part)),
    }
}

fn update_all(array: &mut Value, addresses: &Value, part: &Value) -> Result<(), Value> {
    if !fills(part, addresses.tally()) {
        return Err(fault!("?addresses"));
    }
    restoring_kind(array, part, |array| select::place_all(array, addresses, part))
}

/// As in Q'Nial, a flat array that must be copied for another kind of item stays as it was after a fault.
fn restoring_kind(
    array: &mut Value,
    part: &Value,
    change: impl FnOnce(&mut Value) -> Result<(), Value>,
) -> Result<(), Value> {
    let changes_kind =
        array.storage() != Storage::Boxed && array.storage().union(part.storage()) == Storage::Boxed;
    let before = changes_kind.then(|| array.clone());
    change(array).inspect_err(|_| before.into_iter().for_each(|it| *array = it))
}

/// Whether `part` has an item for each of so many places, or is a single that stands for all of them.
fn fills(part: &Value, places: usize) -> bool {
    part.valence() == 0 || part.tally() == places
}

/// One row or column of a table: evenly spaced items.
struct Line {
    start: usize,
    stride: usize,
    length: usize,
}

impl Line {
    /// The line that the address names, if it has the form `[I,]` or `[,J]` and the array is a table.
    fn of(array: &Value, address: &Value) -> Result<Option<Self>, Value> {
        let (&[rows, columns], Some([row, column])) = (array.shape(), address.as_slice::<Value>()) else {
            return Ok(None);
        };
        let within = |index: i64, extent| {
            Some(index as usize).filter(|&index| index < extent).ok_or_else(|| fault!("?address"))
        };
        Ok(match (row.as_int(), column.as_int()) {
            (Some(row), _) if is_whole_axis(column) => {
                Some(Self { start: within(row, rows)? * columns, stride: 1, length: columns })
            }
            (_, Some(column)) if is_whole_axis(row) => {
                Some(Self { start: within(column, columns)?, stride: columns, length: rows })
            }
            _ => None,
        })
    }
}

fn is_whole_axis(indices: &Value) -> bool {
    *indices == fault!("?noexpr")
}

/// A cross-section: every combination of some indices along each axis.
struct Section {
    shape: Shape,
    /// How far each index moves from the first item, or [`Section::OUTSIDE`].
    offsets: SmallVec<[Buffer<i64>; 4]>,
}

impl Section {
    /// Leaves any sum of offsets negative, with saturating additions.
    const OUTSIDE: i64 = i64::MIN;

    fn of(array: &Value, address: &Value) -> Result<Self, Value> {
        if address.tally() != array.valence() {
            return Err(fault!("?slice"));
        }
        let mut section = Self { shape: Shape::new(), offsets: SmallVec::new() };
        let mut stride = array.tally();
        for (indices, &extent) in address.iter().zip(array.shape()) {
            stride /= extent.max(1);
            let offset = |index: Option<i64>| match index {
                Some(index) if (index as usize) < extent => index * stride as i64,
                _ => Self::OUTSIDE,
            };
            section.offsets.push(if is_whole_axis(&indices) {
                section.shape.push(extent);
                (0..extent).map(|index| offset(Some(index as i64))).collect()
            } else {
                section.shape.extend_from_slice(indices.shape());
                indices.iter().map(|index| offset(index.as_int())).collect()
            });
        }
        Ok(section)
    }

    /// The row-major position of each item in turn, negative for one outside the array.
    fn positions(&self) -> Buffer<i64> {
        let tally = Value::tally_of(&self.shape);
        let Some((last, outer)) = self.offsets.split_last() else { return Buffer::filled(0, 1) };
        let counts: Shape = outer.iter().map(|offsets| offsets.len()).collect();
        let mut choice = Shape::from_elem(0, outer.len());
        let mut positions = Buffer::with_capacity(tally);
        while positions.len() < tally {
            let start =
                outer.iter().zip(&choice).fold(0, |sum, (offsets, &at)| offsets[at].saturating_add(sum));
            positions.extend(last.iter().map(|offset| offset.saturating_add(start)));
            advance(&mut choice, &counts);
        }
        positions
    }
}

fn select_slice(array: &Value, address: &Value) -> Result<Value, Value> {
    fn read<T: Item>(array: &Value, Line { start, stride, length }: Line) -> Value {
        let items = items_of::<T>(array);
        match stride {
            1 => Value::list_of(&items[start..][..length]),
            _ => (0..length)
                .map(|step| items[start + step * stride].clone())
                .collect::<Buffer<T>>()
                .into_list(),
        }
    }
    if let Some(line) = Line::of(array, address)? {
        return Ok(for_storage!(array.storage(), read(array, line)));
    }
    let section = Section::of(array, address)?;
    let positions = section.positions();
    let items = if positions.is_empty() { Some(Value::null()) } else { select::look_up(&positions, array) };
    Ok(items.ok_or_else(|| fault!("?slice"))?.with_shape(&section.shape))
}

fn update_slice(array: &mut Value, address: &Value, part: &Value) -> Result<(), Value> {
    fn write<T: Item>(array: &mut Value, Line { start, stride, length }: Line, part: &Value) {
        let shape = Shape::from_slice(array.shape());
        array.make_unique();
        let mut items = into_buffer::<T>(std::mem::take(array), 0);
        match (stride, items_of::<T>(part)) {
            (_, [part]) => (0..length).for_each(|step| items[start + step * stride].clone_from(part)),
            (1, parts) => copy::overwrite(&mut items[start..][..length], &parts[..length]),
            (_, parts) => (0..length).for_each(|step| items[start + step * stride].clone_from(&parts[step])),
        }
        *array = items.into_array(&shape);
    }
    // A row or column of a flat table takes the first items of a longer array of the table's own kind.
    let is_alike =
        !array.is_empty() && !part.is_empty() && array.storage().union(part.storage()) != Storage::Boxed;
    let line = if is_alike { Line::of(array, address)? } else { None };
    let covers_line = line.as_ref().is_some_and(|line| part.tally() >= line.length);
    if let Some(line) = line
        && (covers_line || part.is_atom())
        && part.storage() == array.storage()
    {
        for_storage!(array.storage(), write(array, line, part));
        return Ok(());
    }
    let positions = Section::of(array, address)?.positions();
    if !covers_line && !fills(part, positions.len()) {
        return Err(fault!("?addresses"));
    }
    for (number, &position) in positions.iter().enumerate() {
        let position = usize::try_from(position).map_err(|_| fault!("?addresses"))?;
        array.set_item(position, part.item(number.min(part.tally() - 1)));
    }
    Ok(())
}
