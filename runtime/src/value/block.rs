//! The heap block of an array: a header, then the items.

use std::alloc::{self, Layout};
use std::ptr;

use super::resources::recycled::GRAIN;
use super::resources::{limits, pages};
use super::{Count, Tag, Value, spare};

/// How an array's items lie in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[repr(u8)]
pub enum Storage {
    /// Booleans, a byte each.
    Bool,
    /// Integers that fit `i8`.
    Byte,
    Int,
    Real,
    /// Characters below 256, a byte each.
    Latin,
    Char,
    /// Whole values: for mixed and nested arrays, phrases, faults, big integers and rationals.
    Boxed,
}

impl Storage {
    pub const ALL: [Self; 7] =
        [Self::Bool, Self::Byte, Self::Int, Self::Real, Self::Latin, Self::Char, Self::Boxed];

    /// The bytes that one item takes.
    #[inline]
    pub const fn width(self) -> usize {
        match self {
            Self::Bool | Self::Byte | Self::Latin => 1,
            Self::Char => 4,
            Self::Int | Self::Real => 8,
            Self::Boxed => 16,
        }
    }

    /// Whether the items may start a few bytes after the header, so that text can shrink at its front by any amount.
    #[inline]
    pub const fn may_lead(self) -> bool {
        matches!(self, Self::Latin | Self::Char)
    }

    /// The storage for an array of items like this one.
    #[inline]
    pub fn of(item: &Value) -> Self {
        match item.tag {
            Tag::Bool => Self::Bool,
            Tag::Int => Self::Int,
            Tag::Real => Self::Real,
            Tag::Char if item.bits < 256 => Self::Latin,
            Tag::Char => Self::Char,
            _ => Self::Boxed,
        }
    }

    /// The narrowest storage that holds the items of both.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Byte, Self::Int) | (Self::Int, Self::Byte) => Self::Int,
            (Self::Latin, Self::Char) | (Self::Char, Self::Latin) => Self::Char,
            _ => Self::Boxed,
        }
    }

    #[inline]
    pub(super) fn holds(self, item: &Value) -> bool {
        match self {
            Self::Bool => item.tag == Tag::Bool,
            Self::Byte => item.tag == Tag::Int && i8::try_from(item.bits as i64).is_ok(),
            Self::Int => item.tag == Tag::Int,
            Self::Real => item.tag == Tag::Real,
            Self::Latin => item.tag == Tag::Char && item.bits < 256,
            Self::Char => item.tag == Tag::Char,
            Self::Boxed => true,
        }
    }
}

#[repr(C)]
pub(super) struct Header {
    pub count: Count,
    pub storage: Storage,
    /// Whether the header lies above the start of its allocation. The word before it then says how far.
    pub moved: bool,
    /// The bytes between the header and the items. Only characters have any: see [`Storage::may_lead`].
    pub lead: u8,
    pub valence: u32,
    pub capacity: usize,
    pub tally: usize,
    /// A table's shape. With more axes, the first word points at the shape.
    pub extents: [usize; 2],
}

/// Offsets into an array's block, for generated code.
pub mod layout {
    use std::mem::offset_of;

    use super::Header;
    pub use crate::value::resources::recycled::{GRAIN, Recycled, SIZES as RECYCLED_SIZES};

    pub const COUNT: i32 = offset_of!(Header, count) as i32;
    pub const STORAGE: i32 = offset_of!(Header, storage) as i32;
    /// Two bytes, which are zero unless the items have been skipped or aligned.
    pub const SHIFTED: i32 = offset_of!(Header, moved) as i32;
    /// In a watch, the first list of recycled blocks.
    pub const RECYCLED: i32 = offset_of!(crate::limits::Watch, recycled) as i32;
    pub const LEAD: i32 = offset_of!(Header, lead) as i32;
    pub const VALENCE: i32 = offset_of!(Header, valence) as i32;
    pub const CAPACITY: i32 = offset_of!(Header, capacity) as i32;
    pub const TALLY: i32 = offset_of!(Header, tally) as i32;
    pub const EXTENTS: i32 = offset_of!(Header, extents) as i32;
    pub const ITEMS: i32 = size_of::<Header>() as i32;
    /// No array has more items than this, nor a longer axis.
    pub const MAX_TALLY: usize = 1 << 46;
}

impl Header {
    #[inline]
    fn of_empty_list(storage: Storage, capacity: usize) -> Self {
        Self {
            count: Count::one(),
            storage,
            moved: false,
            lead: 0,
            valence: 1,
            capacity,
            tally: 0,
            extents: [0; 2],
        }
    }

    #[inline]
    pub fn shape(&self) -> &[usize] {
        match self.valence {
            0 => &[],
            1 => std::slice::from_ref(&self.tally),
            2 => &self.extents,
            // SAFETY: `set_shape` left a boxed slice of this length there.
            many => unsafe { std::slice::from_raw_parts(self.extents[0] as *const usize, many as usize) },
        }
    }

    #[inline]
    pub fn set_shape(&mut self, shape: &[usize]) {
        if self.valence > 2 {
            let old = ptr::slice_from_raw_parts_mut(self.extents[0] as *mut usize, self.valence as usize);
            // SAFETY: the last call boxed this slice, and the header owns it.
            drop(unsafe { Box::from_raw(old) });
        }
        self.valence = shape.len() as u32;
        match *shape {
            [] | [_] => {}
            [rows, columns] => self.extents = [rows, columns],
            _ => self.extents[0] = Box::into_raw(Box::<[usize]>::from(shape)).cast::<usize>() as usize,
        }
    }
}

/// # Safety
/// The block must be live.
#[inline]
pub(super) unsafe fn items<T>(header: *mut Header) -> *mut T {
    // SAFETY: the caller's promise.
    unsafe { header.add(1).byte_add(if size_of::<T>() < WORD { (*header).lead.into() } else { 0 }).cast() }
}

const WORD: usize = size_of::<usize>();
const LINE: usize = 64;
/// From this size on, a block's items start at a cache line.
const ALIGNED_FROM: usize = 2048;
/// Hands this thread's recycled blocks back to the allocator.
pub(super) fn free_recycled() {
    spare::release_all();
    for (grains, list) in limits::watch().recycled.iter().enumerate() {
        // SAFETY: the list owned the block, and holds only blocks of this size.
        let free = |block| unsafe { alloc::dealloc(block, layout_of(grains * GRAIN)) };
        limits::refund(std::iter::from_fn(|| list.pop()).map(free).count() * grains * GRAIN);
    }
}

/// The size of a block, and the capacity that it really has.
#[inline]
fn measure(storage: Storage, capacity: usize) -> (usize, usize) {
    if capacity > layout::MAX_TALLY {
        limits::out_of_memory(capacity.saturating_mul(storage.width()));
    }
    let bytes = (capacity * storage.width()).next_multiple_of(GRAIN);
    (size_of::<Header>() + bytes, bytes >> storage.width().trailing_zeros())
}

#[inline]
fn layout_of(bytes: usize) -> Layout {
    // SAFETY: the alignment is a power of two, and `measure` bounds the size.
    unsafe { Layout::from_size_align_unchecked(bytes, align_of::<Header>()) }
}

/// An empty list with room for `capacity` items.
#[inline]
pub(super) fn allocate(storage: Storage, capacity: usize) -> *mut Header {
    let (bytes, capacity) = measure(storage, capacity);
    if bytes >= ALIGNED_FROM {
        return allocate_aligned(storage, bytes);
    }
    let recycled = limits::watch().recycled.get(bytes / GRAIN).and_then(|list| list.pop());
    let block = recycled.map_or_else(|| allocate_fresh(bytes), <*mut u8>::cast);
    // SAFETY: the block is large enough for a header, and is ours.
    unsafe { block.write(Header::of_empty_list(storage, capacity)) };
    block
}

/// Like [`allocate`], with the header moved up so that no vector of items straddles two cache lines.
#[inline(never)]
fn allocate_aligned(storage: Storage, bytes: usize) -> *mut Header {
    let spare = spare::SIZES.contains(&bytes).then(|| spare::take(bytes + LINE)).flatten();
    let (start, bytes) = spare
        .map_or_else(|| (allocate_fresh(bytes + LINE), bytes + LINE), |(start, bytes)| (start.cast(), bytes));
    let gap = start.wrapping_add(1).cast::<u8>().align_offset(LINE) / GRAIN * GRAIN;
    let capacity = (bytes - gap - size_of::<Header>()) / storage.width();
    // SAFETY: the header, and the word before it if there is a gap, lie within the new allocation.
    unsafe {
        let block = start.byte_add(gap);
        block.write(Header { moved: gap > 0, ..Header::of_empty_list(storage, capacity) });
        if gap > 0 {
            block.cast::<usize>().sub(1).write(gap);
        }
        block
    }
}

#[inline(never)]
fn allocate_fresh(bytes: usize) -> *mut Header {
    limits::charge(bytes);
    spare::make_way_for(bytes);
    // SAFETY: the size is never zero.
    let block = pages::fallibly(|| unsafe { alloc::alloc(layout_of(bytes)) });
    if block.is_null() {
        limits::refund(bytes);
        limits::out_of_memory(bytes);
    }
    pages::note_growth(block, limits::memory().0);
    block.cast()
}

/// Moves a block to a larger one. If memory runs out, the old block is untouched.
///
/// # Safety
/// The caller must hold the only reference to `block`, and use only the result afterwards.
#[inline(never)]
pub(super) unsafe fn grow(block: *mut Header, wanted: usize) -> *mut Header {
    // SAFETY: the new block holds at least the old one's items, which move to it with the shape.
    unsafe {
        let Header { storage, capacity, tally, valence, extents, .. } = *block;
        let larger = allocate(storage, wanted.max(capacity * 2).max(LINE / storage.width()));
        items::<u8>(larger).copy_from_nonoverlapping(items(block), tally * storage.width());
        ((*larger).tally, (*larger).valence, (*larger).extents) = (tally, valence, extents);
        (*block).valence = 1;
        deallocate(block);
        larger
    }
}

/// How far a header lies from the start of its allocation.
///
/// # Safety
/// The block must be live.
#[inline]
unsafe fn displacement(block: *mut Header) -> usize {
    // SAFETY: whoever moved the header wrote that word.
    unsafe { if (*block).moved { block.cast::<usize>().sub(1).read() } else { 0 } }
}

/// Moves the start of the items on by so many, or back if that is negative. It takes no longer for a long list
/// than for a short one. `None` if there is no room behind, or the header cannot stay just before the items.
///
/// # Safety
/// As for [`grow`], if there is a result. Items that are passed must have been dropped, and those that are
/// gained are uninitialised.
pub(super) unsafe fn skip(block: *mut Header, count: isize) -> Option<*mut Header> {
    // SAFETY: the header, and the word before it if there is room for one, stay within the allocation.
    unsafe {
        let (header, before) = (block.read(), displacement(block));
        let bytes = count * header.storage.width() as isize;
        let offset = (before + usize::from(header.lead)).checked_add_signed(bytes)?;
        let (after, lead) = (offset - offset % WORD, offset % WORD);
        (lead == 0 || header.storage.may_lead()).then_some(())?;
        let moved = block.byte_sub(before).byte_add(after);
        let [capacity, tally] = [header.capacity, header.tally].map(|it| it.wrapping_add_signed(-count));
        moved.write(Header { moved: after > 0, lead: lead as u8, capacity, tally, ..header });
        if after > 0 {
            moved.cast::<usize>().sub(1).write(after);
        }
        Some(moved)
    }
}

/// Frees a block without dropping its items.
///
/// # Safety
/// Nothing may refer to `block` afterwards.
#[inline]
unsafe fn deallocate(block: *mut Header) {
    // SAFETY: the block is live until it is linked in or handed back, at the size it was made with.
    unsafe {
        if (*block).valence > 2 {
            (*block).set_shape(&[]);
        }
        let skipped = displacement(block);
        let bytes = skipped
            + size_of::<Header>()
            + usize::from((*block).lead)
            + (*block).capacity * (*block).storage.width();
        let block = block.byte_sub(skipped).cast();
        if !limits::watch().recycled.get(bytes / GRAIN).is_some_and(|list| list.push(block)) {
            hand_back(block, bytes);
        }
    }
}

/// # Safety
/// The block must be dead, and have been allocated with this size.
#[inline(never)]
unsafe fn hand_back(block: *mut u8, bytes: usize) {
    limits::refund(bytes);
    let free = if spare::SIZES.contains(&bytes) { spare::keep } else { alloc::dealloc };
    // SAFETY: the caller's promise.
    unsafe { free(block, layout_of(bytes)) };
}

/// Frees an array and whatever only it refers to, in constant stack space.
///
/// # Safety
/// The caller must hold the only reference to `block`.
#[inline]
pub(super) unsafe fn free(block: *mut Header) {
    let mut current = block;
    // SAFETY: a block is entered only through its last reference. Its count word, of no further
    // use, then links to the block to go back to, and its tally counts the items still to drop.
    unsafe {
        (*current).count.set(0);
        'blocks: while !current.is_null() {
            let boxed = if (*current).storage == Storage::Boxed { (*current).tally } else { 0 };
            for position in (0..boxed).rev() {
                let item = items::<Value>(current).add(position).read();
                if item.tag < Tag::Array {
                    std::mem::forget(item);
                } else if item.is_unique() {
                    let child = item.into_raw().1 as *mut Header;
                    (*current).tally = position;
                    (*child).count.set(current as usize);
                    current = child;
                    continue 'blocks;
                }
            }
            let parent = (*current).count.get() as *mut Header;
            deallocate(current);
            current = parent;
        }
    }
}
