//! The clock, worker threads and scratch file that the core asks for.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use async_trait::async_trait;
use veil_core::Result;
use veil_core::host::{Cells, Runtime, Spill, Stage};

use crate::{failed, terminal};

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

/// A file without a name, so that nothing is left however the process ends.
pub struct ScratchFile {
    file: File,
    folder: PathBuf,
}

impl ScratchFile {
    pub fn new() -> Result<Self> {
        // /tmp is often held in memory, which would defeat the purpose.
        let on_disk =
            crate::variable("TMPDIR").is_none().then(|| Self::within("/var/tmp".into()).ok());
        on_disk.flatten().map_or_else(|| Self::within(std::env::temp_dir()), Ok)
    }

    fn within(folder: PathBuf) -> Result<Self> {
        let file = tempfile::tempfile_in(&folder).map_err(failed(&folder))?;
        Ok(Self { file, folder })
    }

    fn at(&self, offset: u64, transfer: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        (&self.file).seek(SeekFrom::Start(offset)).and_then(|_| transfer(&self.file)).map_err(
            |error| {
                let error = failed(&self.folder)(error);
                error
                    .code
                    .error(format!("the temporary file in {error}; TMPDIR chooses another folder"))
            },
        )
    }
}

impl Spill for ScratchFile {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.at(offset, |mut file| file.write_all(bytes))
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.at(offset, |mut file| file.read_exact(bytes))
    }
}
