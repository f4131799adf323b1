//! Large buffers: they lie on huge pages, and hold no more memory than they use.
#![allow(unsafe_code)]

use nix::sys::mman::{MmapAdvise, madvise};
use std::ptr::NonNull;

const HUGE: usize = 2 << 20;

/// A multiple of the page size on all common systems.
const PAGE: usize = 64 << 10;

/// Like `Vec::reserve`, but asks for huge pages once the buffer is large. The engine's accesses
/// are scattered, so with small pages most of them miss the TLB.
#[inline]
pub(crate) fn reserve<T: Copy>(items: &mut Vec<T>, additional: usize) {
    if items.len() + additional > items.capacity() {
        relocate(items, (items.len() + additional).max(2 * items.capacity()));
    }
}

#[cold]
fn relocate<T: Copy>(items: &mut Vec<T>, capacity: usize) {
    if capacity * size_of::<T>() < HUGE {
        return items.reserve_exact(capacity - items.len());
    }
    let mut old = std::mem::replace(items, Vec::with_capacity(capacity + HUGE / size_of::<T>()));
    advise_spare(items, HUGE, MmapAdvise::MADV_HUGEPAGE);
    // From the end and piece by piece, so that the two copies are never both in memory.
    let length = old.len();
    while !old.is_empty() {
        let start = old.len().saturating_sub(4 * HUGE / size_of::<T>());
        let places = &mut items.spare_capacity_mut()[start..old.len()];
        places.iter_mut().zip(&old[start..]).for_each(|(place, &item)| _ = place.write(item));
        old.truncate(start);
        give_back(&mut old);
    }
    // SAFETY: the loop has written all places up to `length`.
    unsafe { items.set_len(length) }
}

/// Returns the pages past the buffer's end to the system. Its capacity stays.
pub(crate) fn give_back<T>(items: &mut Vec<T>) {
    let unit = if items.capacity() * size_of::<T>() < HUGE { PAGE } else { HUGE };
    advise_spare(items, unit, MmapAdvise::MADV_DONTNEED);
}

/// Gives `advice` for the whole, aligned pieces of `unit` bytes in the spare capacity.
fn advise_spare<T>(items: &mut Vec<T>, unit: usize, advice: MmapAdvise) {
    let spare = items.spare_capacity_mut();
    let (start, bytes) = (spare.as_mut_ptr().cast::<u8>(), size_of_val(spare));
    let skipped = start.align_offset(unit);
    let length = bytes.saturating_sub(skipped) / unit * unit;
    if let Some(aligned) = NonNull::new(start.wrapping_add(skipped)).filter(|_| length > 0) {
        // SAFETY: the range lies within the spare capacity, whose content means nothing.
        let _ = unsafe { madvise(aligned.cast(), length, advice) };
    }
}

#[cfg(test)]
mod tests {
    use super::{give_back, reserve};

    #[test]
    fn content_outlasts_growing_and_giving_back() {
        let mut items = Vec::new();
        for item in 0..5_000_000u32 {
            reserve(&mut items, 1);
            items.push(item);
        }
        assert!(items.iter().copied().eq(0..5_000_000));
        items.truncate(1_234_567);
        give_back(&mut items);
        assert!(items.iter().copied().eq(0..1_234_567));
    }
}
