//! The clock, randomness, AES, and the way to the user.

use async_trait::async_trait;

use crate::base::random::system_random;
use crate::error::Message;
use crate::format::cells::Cells;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Plan,
    Download,
    Upload,
}

#[async_trait(?Send)]
pub trait Runtime {
    /// Milliseconds since 1970.
    fn now(&self) -> u64;

    async fn sleep(&self, milliseconds: u32) -> Result<()>;

    /// Ends with `ABORTED` when the call is cancelled, and otherwise never.
    async fn cancellation(&self) -> Error {
        std::future::pending().await
    }

    /// Bytes done and bytes in all. An error, such as `ABORTED`, ends the call.
    fn progress(&self, _stage: Stage, _done: u64, _total: u64) -> Result<()> {
        Ok(())
    }

    /// Tells the user of trouble that fails no call.
    fn warn(&self, _message: &Message) {}

    /// Must be cryptographically secure; only simulations replace it.
    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        system_random(bytes)
    }

    /// [`Cells::seal`], or the same bytes by a faster way. Several calls run at once.
    async fn seal(&self, mut cells: Cells) -> Result<Cells> {
        cells.seal();
        Ok(cells)
    }

    /// [`Cells::open`], or the same by a faster way.
    async fn open(&self, mut cells: Cells) -> Result<Cells> {
        cells.open()?;
        Ok(cells)
    }
}
