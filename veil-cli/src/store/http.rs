//! A database on any static host, for reading.

use async_trait::async_trait;
use veil_core::Result;
use veil_core::host::{Object, Read, Store};

use super::MAGIC;
use super::web::{ETAG, Reader, Transport, parse_url};
use crate::args::Access;

pub struct Http {
    reader: Reader,
}

impl Http {
    pub fn new(url: &str, access: &Access) -> Result<Self> {
        let base = parse_url(url, "the database's URL")?;
        let transport = Transport::new(access, true)?;
        Ok(Self { reader: Reader::new(base, transport, ETAG) })
    }

    pub fn id(&self) -> String {
        self.reader.id()
    }

    async fn read(&self, name: &str, read: &Read) -> Result<Option<Object>> {
        self.reader.read(name, read, true, async |request| Ok(request)).await
    }
}

#[async_trait(?Send)]
impl Store for Http {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let Some(object) = self.read(name, &read).await? else { return Ok(None) };
        if !object.bytes.is_empty() || read.range.is_none() {
            return Ok(Some(object));
        }
        // Either the object is short, or it is missing and a fallback page is.
        let start = Read { range: Some(0..MAGIC.len() as u64), ..read };
        let exists = self.read(name, &start).await?.is_some();
        Ok(exists.then_some(object))
    }
}
