//! The allocator: it reports when memory runs out, and grows memory in large steps.

use std::alloc::{GlobalAlloc, Layout, System};

use wasm_bindgen::prelude::*;

/// Wasm stops at 4 GiB, and the allocator cannot use all of that.
pub const MEMORY_BYTES: u64 = 3 << 30;

/// A failed allocation traps, and a trap inside a future would leave its promise unsettled for ever.
struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

#[inline(never)]
fn reported(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        super::report_out_of_memory();
    }
    grow_ahead();
    memory
}

/// The system allocator grows memory a page at a time, and V8 may collect garbage at each step.
/// So after one, this makes it take an eighth more, which it then keeps for later allocations.
fn grow_ahead() {
    use std::arch::wasm32::memory_size;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    const PAGE_BYTES: usize = 64 << 10;
    static PAGES_SEEN: AtomicUsize = AtomicUsize::new(0);
    if memory_size::<0>() == PAGES_SEEN.load(Relaxed) {
        return;
    }
    reserve(memory_size::<0>() * (PAGE_BYTES / 8));
    PAGES_SEEN.store(memory_size::<0>(), Relaxed);
}

/// Has the allocator take this much free memory in one step, if it can.
#[wasm_bindgen]
pub fn reserve(bytes: usize) {
    let Ok(spare) = Layout::array::<u8>(bytes.max(1)) else { return };
    // SAFETY: the size is not zero, and the memory is freed with the layout that it was taken with.
    unsafe {
        let memory = std::hint::black_box(System.alloc(spare));
        if !memory.is_null() {
            System.dealloc(memory, spare);
        }
    }
}

// SAFETY: every call goes unchanged to the system allocator.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        reported(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        reported(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        reported(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
