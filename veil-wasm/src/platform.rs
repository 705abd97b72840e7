//! What the whole module needs from JavaScript: errors, Unicode, and a way to report a crash.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::OnceCell;
use std::pin::Pin;

use js_sys::Promise;
use veil_core::host::{Resources, Unicode};
use veil_core::{Error, Result};
use wasm_bindgen::prelude::*;

/// Wasm stops at 4 GiB, and the allocator cannot use all of that.
const MEMORY_BYTES: u64 = 3 << 30;

#[wasm_bindgen]
extern "C" {
    /// See `js/wasm.ts`.
    pub type Platform;
    #[wasm_bindgen(method)]
    fn error(this: &Platform, code: &str, message: &str) -> JsValue;
    #[wasm_bindgen(method)]
    fn nfc(this: &Platform, text: &str) -> String;
    #[wasm_bindgen(method, js_name = foldCase)]
    fn fold_case(this: &Platform, text: &str) -> String;
    #[wasm_bindgen(method, js_name = outOfMemory)]
    fn out_of_memory(this: &Platform);
}

thread_local! {
    static PLATFORM: OnceCell<Platform> = const { OnceCell::new() };
}

fn with_platform<T>(call: impl FnOnce(&Platform) -> T) -> T {
    PLATFORM.with(|platform| call(platform.get().expect_throw("start has not been called")))
}

#[wasm_bindgen]
pub fn start(platform: Platform) {
    PLATFORM.with(|cell| cell.set(platform).ok());
}

/// A failed allocation traps, and a trap inside a future would leave its promise unsettled for ever.
struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

#[inline(never)]
fn reported(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        with_platform(Platform::out_of_memory);
    }
    #[cfg(target_arch = "wasm32")]
    grow_ahead();
    memory
}

/// The system allocator grows memory a page at a time, and V8 may collect garbage at each step.
/// So after one, this makes it take an eighth more, which it then keeps for later allocations.
#[cfg(target_arch = "wasm32")]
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

pub const UNICODE: Unicode = Unicode {
    nfc: |text| with_platform(|platform| platform.nfc(text)),
    fold_case: |text| with_platform(|platform| platform.fold_case(text)),
};

pub fn resources() -> Resources {
    Resources { unicode: UNICODE, memory: Some(MEMORY_BYTES), spill: None }
}

/// An [`Error`] on its way to being thrown as a `VeilError`.
pub struct Thrown(Error);

pub type Throws<T> = std::result::Result<T, Thrown>;

impl From<Error> for Thrown {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl From<Thrown> for JsValue {
    fn from(Thrown(error): Thrown) -> Self {
        with_platform(|platform| platform.error(error.code.name(), &error.message))
    }
}

/// Takes a boxed future so that there is one copy of the executor's glue, not one for each call.
pub fn promise(future: Pin<Box<dyn Future<Output = Result<JsValue>>>>) -> Promise {
    wasm_bindgen_futures::future_to_promise(async {
        future.await.map_err(|error| Thrown(error).into())
    })
}

pub fn to_json(report: &impl serde::Serialize) -> String {
    let mut json = Vec::new();
    report.serialize(&mut serde_json::Serializer::with_formatter(&mut json, SixPlaces)).ok();
    String::from_utf8(json).unwrap_or_default()
}

/// Writes ratios, the only floats in reports, without the tables that printing any float takes.
struct SixPlaces;

impl serde_json::ser::Formatter for SixPlaces {
    fn write_f64<W: ?Sized + std::io::Write>(
        &mut self,
        json: &mut W,
        ratio: f64,
    ) -> std::io::Result<()> {
        self.write_u64(json, (ratio * 1e6 + 0.5) as u64)?;
        json.write_all(b"e-6")
    }
}
