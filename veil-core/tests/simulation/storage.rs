//! A device's outbox, at which a client can crash, be overtaken, or find no room.

use std::cell::RefCell;

use async_trait::async_trait;
use veil_core::host::{OutboxStorage, UnsentEdit, UnsentKey};
use veil_core::{Code, Result};

use crate::network::give_way;
use crate::support::storage::MemoryOutbox;

pub struct ShakyOutbox {
    pub stored: MemoryOutbox,
    pub random: RefCell<fastrand::Rng>,
}

impl ShakyOutbox {
    async fn begin(&self) -> Result<()> {
        give_way().await;
        let fails = self.random.borrow_mut().u32(..25) == 0;
        if fails { Err(Code::TooLarge.error("injected")) } else { Ok(()) }
    }
}

#[async_trait(?Send)]
impl OutboxStorage for ShakyOutbox {
    async fn keys(&self) -> Result<Vec<UnsentKey>> {
        self.begin().await?;
        let keys = self.stored.keys().await;
        give_way().await;
        keys
    }

    async fn update(&self, keys: &[UnsentKey], edit: UnsentEdit<'_>) -> Result<()> {
        self.begin().await?;
        self.stored.update(keys, edit).await?;
        give_way().await;
        Ok(())
    }
}
