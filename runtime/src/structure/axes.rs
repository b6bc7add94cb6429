//! Reordering, merging and joining along axes.

use smallvec::SmallVec;

use super::transpose::transpose as transpose_table;
use super::{
    Item, Shape, advance, build, each, for_storage, integers, items_of, join, naturals, nest, window,
};
use crate::{Buffer, Storage, Tag, Value, fault};

/// An axis of a result, and how far one step along it moves in the source.
#[derive(Clone, Copy)]
struct Walk {
    extent: usize,
    stride: usize,
}

type Walks = SmallVec<[Walk; 4]>;

/// The walk along each axis of a shape.
fn walks(shape: &[usize]) -> Walks {
    let mut stride = 1usize;
    let mut walks: Walks = shape.iter().map(|&extent| Walk { extent, stride: 0 }).collect();
    for walk in walks.iter_mut().rev() {
        walk.stride = stride;
        // Only an empty array can overflow, and nothing walks through that.
        stride = stride.wrapping_mul(walk.extent);
    }
    walks
}

/// The array of the items that these walks reach.
fn walked(array: Value, walks: &[Walk]) -> Value {
    let shape: Shape = walks.iter().map(|walk| walk.extent).collect();
    if array.is_empty() {
        return array.with_shape(&shape);
    }
    // Neighbouring axes that stay neighbours are one axis, and an axis of one item is none.
    let mut merged = Walks::new();
    for &walk in walks.iter().filter(|walk| walk.extent > 1) {
        match merged.last_mut() {
            Some(last) if last.stride == walk.stride * walk.extent => {
                *last = Walk { extent: last.extent * walk.extent, stride: walk.stride };
            }
            _ => merged.push(walk),
        }
    }
    let tally = Value::tally_of(&shape);
    match *merged {
        [] | [Walk { stride: 1, .. }] => window::run(array, 0..tally),
        _ => for_storage!(array.storage(), gather(&array, &merged, tally)),
    }
    .with_shape(&shape)
}

fn gather<T: Item>(array: &Value, walks: &[Walk], tally: usize) -> Value {
    let mut buffer = Buffer::<T>::with_capacity(tally);
    let last = walks[walks.len() - 1];
    let transposes = matches!(walks, [.., Walk { extent, stride: 1 }, _] if *extent == last.stride);
    let outer = &walks[..walks.len() - 1 - usize::from(transposes)];
    let extents: Shape = outer.iter().map(|walk| walk.extent).collect();
    let mut address = Shape::from_elem(0, outer.len());
    while buffer.len() < tally {
        let start: usize = address.iter().zip(outer).map(|(index, walk)| index * walk.stride).sum();
        let items = &items_of::<T>(array)[start..];
        match last {
            Walk { extent, stride } if transposes => {
                transpose_table(&mut buffer, &items[..extent * stride], extent)
            }
            Walk { extent, stride: 1 } => buffer.extend_from_slice(&items[..extent]),
            Walk { extent, stride } => buffer.extend((0..extent).map(|step| items[step * stride].clone())),
        }
        advance(&mut address, &extents);
    }
    buffer.into_list()
}

/// The array whose axes are those of `array` in this order, which must name each once.
pub fn permuted(order: &[usize], array: Value) -> Value {
    let walks = walks(array.shape());
    walked(array, &order.iter().map(|&axis| walks[axis]).collect::<Walks>())
}

pub fn transpose(array: Value) -> Value {
    fn table<T: Item>(array: &Value, rows: usize) -> Value {
        let mut buffer = Buffer::<T>::with_capacity(array.tally());
        transpose_table(&mut buffer, items_of(array), rows);
        buffer.into_list()
    }
    match *array.shape() {
        [] | [_] => array,
        [rows, columns] if rows > 1 && columns > 1 => {
            for_storage!(array.storage(), table(&array, rows)).with_shape(&[columns, rows])
        }
        _ => permuted(&(0..array.valence()).rev().collect::<Shape>(), array),
    }
}

/// The axes that `chosen` leaves out, and then the chosen ones, if those are distinct axes.
pub fn moved_last(chosen: &Value, valence: usize) -> Option<Shape> {
    moved_last_of(&naturals(chosen)?, valence)
}

fn moved_last_of(chosen: &[usize], valence: usize) -> Option<Shape> {
    let mut left_out = SmallVec::<[bool; 8]>::from_elem(true, valence);
    for &axis in chosen {
        std::mem::take(left_out.get_mut(axis)?).then_some(())?;
    }
    Some((0..valence).filter(|&axis| left_out[axis]).chain(chosen.iter().copied()).collect())
}

/// The fault for a list of axes that does not suit this valence.
fn wrong_axes(valence: usize) -> Value {
    match valence {
        0 => fault!("?left arg of fuse should be Null"),
        1 => fault!("?left arg of fuse should be 0"),
        _ => fault!("?left arg of fuse should contain axes of right arg"),
    }
}

/// Each item of `groups` names the axes whose diagonal becomes one axis of the result.
pub fn fuse(groups: Value, array: Value) -> Value {
    let valence = array.valence();
    if integers(&groups).is_none() {
        if valence < 2 {
            return wrong_axes(valence);
        } else if groups.is_atom() || groups.storage() != Storage::Boxed {
            return fault!("?invalid left arg of fuse");
        } else if groups.iter().any(|group| group.is_empty() || integers(&group).is_none()) {
            return fault!("?invalid fuse");
        }
    }
    let all = naturals(&join::link(groups.clone())).filter(|all| all.len() == valence);
    let Some(all) = all.and_then(|all| moved_last_of(&all, valence)) else { return wrong_axes(valence) };
    let along = walks(array.shape());
    let mut axes = all.iter().map(|&axis| along[axis]);
    let diagonal = |first: Walk, next: Walk| Walk {
        extent: first.extent.min(next.extent),
        stride: first.stride.wrapping_add(next.stride),
    };
    let fused: Walks =
        groups.iter().filter_map(|group| axes.by_ref().take(group.tally()).reduce(diagonal)).collect();
    walked(array, &fused)
}

/// Moves the chosen axes down into the items.
pub fn split(chosen: Value, array: Value) -> Value {
    match moved_last(&chosen, array.valence()) {
        _ if array.is_empty() => fault!("?empty right arg in split"),
        Some(order) => nest::raised(order.len() - chosen.tally(), permuted(&order, array)),
        None => fault!("?invalid left arg in split"),
    }
}

pub fn cols(array: Value) -> Value {
    match array.valence() {
        0 | 1 => build::single(array),
        valence => split((valence - 2).into(), array),
    }
}

/// Moves the last axes of `array` to the places that `places` names.
pub fn moved_from_last(places: &Value, array: Value) -> Value {
    let Some(order) = moved_last(places, array.valence()) else {
        let nested = array.valence() > 1 && !super::measure::is_simple(places);
        return if nested { fault!("?invalid left arg of fuse") } else { wrong_axes(array.valence()) };
    };
    let mut inverse = order.clone();
    order.iter().enumerate().for_each(|(axis, &place)| inverse[place] = axis);
    permuted(&inverse, array)
}

/// Moves the axes of the items up, to the chosen places.
pub fn blend(places: Value, array: Value) -> Value {
    if array.is_empty() { array } else { moved_from_last(&places, nest::mix(array)) }
}

pub fn catenate(axis: Value, array: Value) -> Value {
    if let Some(joined) = catenate_blocks(&axis, &array) {
        return joined;
    }
    let parts = each(&array, |part| split(axis.clone(), part));
    if !nest::items_agree(&parts) {
        return fault!("?conform error in catenate");
    }
    blend(axis, each(&nest::pack(parts), join::link))
}

/// The usual case of `catenate`, by copying runs of items: parts that fit together, none of them empty.
fn catenate_blocks(axis: &Value, array: &Value) -> Option<Value> {
    fn interleave<T: Item>(parts: &[Value], blocks: usize, tally: usize) -> Value {
        let mut buffer = Buffer::<T>::with_capacity(tally);
        let sized: SmallVec<[_; 4]> =
            parts.iter().map(|part| (items_of::<T>(part), part.tally() / blocks)).collect();
        for block in 0..blocks {
            sized.iter().for_each(|(items, size)| buffer.extend_from_slice(&items[block * size..][..*size]));
        }
        buffer.into_list()
    }
    let parts = array.as_slice::<Value>()?;
    let first = parts.first()?;
    let axis = usize::try_from(axis.as_int()?).ok().filter(|&axis| axis < first.valence())?;
    let mut shape = Shape::from_slice(first.shape());
    let mut length = 0usize;
    for part in parts {
        shape[axis] = *part.shape().get(axis)?;
        (part.shape() == &shape[..] && !part.is_empty()).then_some(())?;
        length = length.saturating_add(shape[axis]);
    }
    shape[axis] = length;
    let (blocks, tally) = (Value::tally_of(&shape[..axis]), Value::tally_of(&shape));
    let items = match blocks {
        1 => join::link(array.clone()),
        _ if parts.iter().any(|part| part.storage() != first.storage()) => return None,
        _ => for_storage!(first.storage(), interleave(parts, blocks, tally)),
    };
    Some(items.with_shape(&shape))
}

/// Joins the items along a new axis, which comes before their axis `axis`.
pub fn laminate(axis: Value, array: Value) -> Value {
    if !nest::items_agree(&array) {
        return fault!("?conform error in laminate");
    }
    let axes = build::range(0, array.iter().next().map_or(0, |item| item.valence()));
    let shifted =
        |axis: Value| if axis.tag() == Tag::Int { Value::int(axis.bits() as i64 + 1) } else { axis };
    let before = window::take(axis.clone(), axes.clone());
    blend(join::link_pair(before, each(&window::drop(axis, axes), shifted)), array)
}
