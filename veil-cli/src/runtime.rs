//! The clock and worker threads that the core asks for.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use async_trait::async_trait;
use veil_core::Result;
use veil_core::error::Message;
use veil_core::host::{Cells, Runtime, Stage};

use crate::{terminal, wording};

/// Less than this is sealed or opened sooner than another thread would wake.
const WORKER_BYTES: usize = 64 << 10;

pub async fn on_worker<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    tokio::task::spawn_blocking(work)
        .await
        .unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}

pub fn milliseconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64
}

pub struct Threads;

#[async_trait(?Send)]
impl Runtime for Threads {
    fn now(&self) -> u64 {
        milliseconds(SystemTime::now())
    }

    async fn sleep(&self, milliseconds: u32) -> Result<()> {
        tokio::time::sleep(Duration::from_millis(milliseconds.into())).await;
        Ok(())
    }

    fn progress(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        let stage = match stage {
            Stage::Plan => "Planning",
            Stage::Download => "Downloading",
            Stage::Upload => "Writing",
        };
        terminal::progress(stage, done, total);
        Ok(())
    }

    fn warn(&self, message: &Message) {
        terminal::warn(&wording::message(message));
    }

    async fn seal(&self, cells: Cells) -> Result<Cells> {
        process(cells, |cells| {
            cells.seal();
            Ok(())
        })
        .await
    }

    async fn open(&self, cells: Cells) -> Result<Cells> {
        process(cells, Cells::open).await
    }
}

async fn process(mut cells: Cells, step: fn(&mut Cells) -> Result<()>) -> Result<Cells> {
    let is_small = cells.buffer.len() < WORKER_BYTES;
    let work = move || step(&mut cells).map(|()| cells);
    if is_small { work() } else { on_worker(work).await }
}
