//! The system's allocator, except that running out of memory ends the job and does not abort it.
#![allow(unsafe_code)]

use nix::libc;
use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::Relaxed};
use std::time::Duration;

/// Mapped and never touched. It is given back when the coordinating thread needs room to end.
static RESERVE: AtomicPtr<u8> = AtomicPtr::new(null_mut());
const RESERVE_LAYOUT: Layout = Layout::new::<[u8; 4 << 20]>();

/// Whether standard output has yet to get its `s` line from this process.
static OWES_VERDICT: AtomicBool = AtomicBool::new(false);

pub struct Allocator;

// SAFETY: every block comes from `System` and returns to it, under the caller's own promises.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        insist(|| unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        insist(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above; a call that fails leaves the block as it was.
        insist(|| unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// To be called once, before there are threads.
pub(crate) fn prepare() {
    // SAFETY: the layout is not empty.
    RESERVE.store(unsafe { System.alloc(RESERVE_LAYOUT) }, Relaxed);
    vouchsat_runtime::cap_heaps(cap_heaps);
    map_large_blocks();
}

/// Left alone, glibc keeps freed blocks of up to 32 MiB, in each thread's heap.
fn map_large_blocks() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this only sets a number, and no other thread is allocating.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 512 << 10);
    }
}

#[cfg(target_env = "gnu")]
fn cap_heaps(count: u64) -> bool {
    // SAFETY: this only sets a number, and no other thread is allocating.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, count.try_into().unwrap_or(i32::MAX)) == 1 }
}

/// Only glibc maps a heap for each thread.
#[cfg(not(target_env = "gnu"))]
fn cap_heaps(_: u64) -> bool {
    true
}

pub(crate) fn owe_verdict(owes: bool) {
    OWES_VERDICT.store(owes, Relaxed);
}

#[inline]
fn insist(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    loop {
        let block = allocate();
        if !block.is_null() {
            return block;
        }
        make_room();
    }
}

#[cold]
fn make_room() {
    if vouchsat_runtime::allocation_failed() {
        return std::thread::sleep(Duration::from_millis(10));
    }
    let reserve = RESERVE.swap(null_mut(), Relaxed);
    if !reserve.is_null() {
        // SAFETY: `prepare` allocated it so, and the swap hands it to one thread.
        return unsafe { System.dealloc(reserve, RESERVE_LAYOUT) };
    }
    let say = |descriptor, text: &str| {
        // SAFETY: the pointer and the length are those of `text`.
        unsafe { libc::write(descriptor, text.as_ptr().cast(), text.len()) };
    };
    let owes_verdict = OWES_VERDICT.load(Relaxed);
    if owes_verdict {
        say(2, "vouchsat: warning: the solver ran out of memory; raise `ulimit -v`\n");
        say(1, "s UNKNOWN\n");
    } else {
        say(2, "vouchsat: error: the solver ran out of memory; raise `ulimit -v`\n");
    }
    // SAFETY: this runs no destructor, so nothing allocates. Children and drafts end with us.
    unsafe { libc::_exit((!owes_verdict).into()) }
}
