//! The heap block of an array: a header, then the items.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr;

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

    pub const COUNT: i32 = offset_of!(Header, count) as i32;
    pub const STORAGE: i32 = offset_of!(Header, storage) as i32;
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
        Self { count: Count::one(), storage, moved: false, valence: 1, capacity, tally: 0, extents: [0; 2] }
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

#[inline]
pub(super) fn items<T>(header: *mut Header) -> *mut T {
    header.wrapping_add(1).cast()
}

const GRAIN: usize = 16;
const LINE: usize = 64;
/// From this size on, a block's items start at a cache line.
const ALIGNED_FROM: usize = 2048;
/// Blocks of fewer grains than this are recycled on their thread, until it leaves its context.
const SMALL_GRAINS: usize = 16;
/// How many blocks of one size a thread keeps.
const KEPT_BLOCKS: usize = 1 << 16;

/// Freed blocks of one size, linked through their first word.
struct Recycled {
    first: Cell<*mut Header>,
    length: Cell<usize>,
}

impl Recycled {
    #[inline]
    fn pop(&self) -> Option<*mut Header> {
        self.length.set(self.length.get().checked_sub(1)?);
        let block = self.first.get();
        // SAFETY: `deallocate` wrote the next block's address there.
        self.first.set(unsafe { block.cast::<*mut Header>().read() });
        Some(block)
    }
}

thread_local! {
    static RECYCLED: [Recycled; SMALL_GRAINS] =
        const { [const { Recycled { first: Cell::new(ptr::null_mut()), length: Cell::new(0) } }; SMALL_GRAINS] };
}

/// Hands this thread's recycled blocks back to the allocator.
pub(super) fn free_recycled() {
    spare::release_all();
    RECYCLED.with(|sizes| {
        for (grains, list) in sizes.iter().enumerate() {
            limits::refund(list.length.get() * grains * GRAIN);
            while let Some(block) = list.pop() {
                // SAFETY: the list owned the block, and holds only blocks of this size.
                unsafe { alloc::dealloc(block.cast(), layout_of(grains * GRAIN)) };
            }
        }
    });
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
    let recycled = RECYCLED.with(|sizes| sizes.get(bytes / GRAIN)?.pop());
    let block = recycled.unwrap_or_else(|| allocate_fresh(bytes));
    // SAFETY: the block is large enough for a header, and is ours.
    unsafe { block.write(Header::of_empty_list(storage, capacity)) };
    block
}

/// Like [`allocate`], with the header moved up so that no vector of items straddles two cache lines.
#[inline(never)]
fn allocate_aligned(storage: Storage, bytes: usize) -> *mut Header {
    let spare = spare::SIZES.contains(&bytes).then(|| spare::take(bytes + LINE)).flatten();
    let (start, bytes) = spare.map_or_else(|| (allocate_fresh(bytes + LINE), bytes + LINE), |(start, bytes)| (start.cast(), bytes));
    let gap = items::<u8>(start).align_offset(LINE) / GRAIN * GRAIN;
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
        let larger = allocate(storage, wanted.max(capacity * 2));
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

/// Moves the header over the first items, which takes no longer for a long list than for a short one.
///
/// # Safety
/// As for [`grow`]. The items must have been dropped, and their bytes be a positive number of words.
pub(super) unsafe fn skip(block: *mut Header, count: usize) -> *mut Header {
    // SAFETY: the header and the word before it come to lie within the old header and those items.
    unsafe {
        let bytes = count * (*block).storage.width();
        let (total, header, moved) = (displacement(block) + bytes, block.read(), block.byte_add(bytes));
        moved.write(Header {
            moved: true,
            capacity: header.capacity - count,
            tally: header.tally - count,
            ..header
        });
        moved.cast::<usize>().sub(1).write(total);
        moved
    }
}

/// Moves the header back by one item, if it has been skipped that far. That item is then uninitialised.
///
/// # Safety
/// As for [`grow`], if there is a result. An item must be a whole number of words.
pub(super) unsafe fn unskip(block: *mut Header) -> Option<*mut Header> {
    // SAFETY: the header, and the word before it if any is left, stay within the allocation.
    unsafe {
        let (header, bytes) = (block.read(), (*block).storage.width());
        let left = displacement(block).checked_sub(bytes)?;
        let moved = block.byte_sub(bytes);
        moved.write(Header {
            moved: left > 0,
            capacity: header.capacity + 1,
            tally: header.tally + 1,
            ..header
        });
        if left > 0 {
            moved.cast::<usize>().sub(1).write(left);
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
        let bytes = skipped + size_of::<Header>() + (*block).capacity * (*block).storage.width();
        let block = block.byte_sub(skipped);
        RECYCLED.with(|sizes| {
            match sizes.get(bytes / GRAIN).filter(|list| list.length.get() < KEPT_BLOCKS) {
                Some(list) => {
                    block.cast::<*mut Header>().write(list.first.replace(block));
                    list.length.set(list.length.get() + 1);
                }
                None => {
                    limits::refund(bytes);
                    let free = if spare::SIZES.contains(&bytes) { spare::keep } else { alloc::dealloc };
                    free(block.cast(), layout_of(bytes));
                }
            }
        });
    }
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
        while !current.is_null() {
            if (*current).storage != Storage::Boxed || (*current).tally == 0 {
                let parent = (*current).count.get() as *mut Header;
                deallocate(current);
                current = parent;
                continue;
            }
            (*current).tally -= 1;
            let item = items::<Value>(current).add((*current).tally).read();
            if item.is_unique() {
                let child = item.into_raw().1 as *mut Header;
                (*child).count.set(current as usize);
                current = child;
            }
        }
    }
}
