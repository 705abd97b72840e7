//! A long text is filed under each of its words. Alone in its file, since it counts the heap.

mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use support::*;
use veil_core::host::{Host, Resources};
use veil_core::scheme::Settings;
use veil_core::table::IndexKind;
use veil_core::{Builder, Change, Code};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static HEAP: Counting = Counting;

// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(memory, layout) }
    }
}

#[test]
fn a_pending_text_is_held_once_and_a_flush_that_cannot_hold_its_copies_is_refused() {
    let indexes = [("text".to_owned(), IndexKind::Words)];
    let world = World::new(1);
    let resources = Resources { memory: Some(100 << 20), ..Resources::default() };
    let database = world
        .create_from(Builder::new(&indexes, Settings::NONE, Resources::default()).unwrap())
        .through(Host { resources, ..world.host() });
    // 4,000 words in 20 KB: 80 MB once stored.
    let text = (1000..5000).map(|word| format!("{word} ")).collect::<String>();
    block_on(database.write(&[Change::InsertRows(text_rows(&["text"], &[vec![&text]]))])).unwrap();
    assert_eq!(block_on(database.flush()).unwrap_err().code, Code::TooLarge);
    let found = block_on(world.open().unwrap().find("text", "4321")).unwrap();
    assert_eq!(found, format!("{{\"text\":\"{text}\"}}\n").as_bytes());
    assert!(PEAK.load(Relaxed) < 8 << 20, "{PEAK:?} bytes");
}
