//! Copying long runs of flat items.
//!
//! The C library uses `rep movsb` for them, which AMD's processors run ten times slower than vectors
//! unless the source and the target are aligned alike. Shifted arrays never are.

use std::mem::MaybeUninit;
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::atomic::{Ordering, compiler_fence};

use super::{Element, Storage};
use crate::parallel;
use crate::simd::vectorised;

/// Fewer bytes than this are left to the C library.
const LONG: usize = 2048;
const LINE: usize = 64;
const STRIDE: usize = 4 * LINE;
/// The bytes that a thread takes at a time, if there are several such pieces.
const PIECE: usize = 256 << 10;

type Byte = MaybeUninit<u8>;

/// Like `write_clone_of_slice`.
#[inline]
pub fn fill<T: Element>(slots: &mut [MaybeUninit<T>], items: &[T]) {
    let bytes = size_of_val(items);
    if T::STORAGE == Storage::Boxed || bytes < LONG || slots.len() != items.len() {
        slots.write_clone_of_slice(items);
    } else {
        // SAFETY: flat items are plain bytes, and both slices have this many.
        unsafe {
            copy(
                from_raw_parts(items.as_ptr().cast(), bytes),
                from_raw_parts_mut(slots.as_mut_ptr().cast(), bytes),
            )
        }
    }
}

/// Like `clone_from_slice`.
pub fn overwrite<T: Element>(old: &mut [T], items: &[T]) {
    if T::STORAGE == Storage::Boxed {
        return old.clone_from_slice(items);
    }
    // SAFETY: flat items need no dropping, and `fill` writes only whole items.
    fill(unsafe { from_raw_parts_mut(old.as_mut_ptr().cast(), old.len()) }, items);
}

fn copy(from: &[Byte], to: &mut [Byte]) {
    if from.len() < 8 * PIECE {
        return by_lines(from, to);
    }
    parallel::for_each_chunk(to, PIECE, |start, to| by_lines(&from[start..][..to.len()], to));
}

fn by_lines(from: &[Byte], to: &mut [Byte]) {
    let unaligned = to.as_ptr().align_offset(LINE).min(to.len());
    let ((from_head, from), (to_head, to)) = (from.split_at(unaligned), to.split_at_mut(unaligned));
    let ((from, from_tail), (to, to_tail)) = (from.as_chunks::<STRIDE>(), to.as_chunks_mut::<STRIDE>());
    to_head.copy_from_slice(from_head);
    vectorised!(for (from, to) in from.iter().zip(to) {
        *to = *from;
        // Without this the loop would be turned back into a call of the C library.
        compiler_fence(Ordering::SeqCst);
    });
    to_tail.copy_from_slice(from_tail);
}

#[cfg(test)]
mod tests {
    use crate::Buffer;

    #[test]
    fn any_length_is_copied_at_any_alignment() {
        let source: Vec<u8> = (0..3_000_000u32).map(|at| (at % 251) as u8).collect();
        for (before, length) in [(0, 2047), (0, 2048), (1, 2049), (63, 5000), (65, 2_999_000)] {
            let mut buffer = Buffer::from(&source[..before]);
            buffer.extend_from_slice(&source[7..][..length]);
            assert!(buffer[..before] == source[..before] && buffer[before..] == source[7..][..length]);
        }
    }
}
