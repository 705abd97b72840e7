//! The root's envelope: the master key wrapped once for each secret, then the sealed body.

use super::slot::Slot;
use super::{Kind, TAG_BYTES, size_class};
use crate::model::format::FormatVersion;
use crate::model::keys::{MasterKey, Salt, SlotKey, checksum};
use crate::wire::Cursor;
use crate::{Code, Error, Result, limits};

pub const MAX_ROOT_BYTES: u64 = (64 << 20) + (8 << 10);
const MAX_BODY_BYTES: usize = 64 << 20;

#[derive(Clone, PartialEq, Eq)]
pub struct Lock {
    /// One for all slots, so opening stretches a passphrase once however many there are.
    pub salt: Salt,
    pub slots: Vec<Slot>,
}

impl Lock {
    pub fn position(&self, key: &SlotKey) -> Option<usize> {
        self.slots.iter().position(|slot| slot.is_for(key))
    }

    pub fn open(&self, key: &SlotKey) -> Option<MasterKey> {
        self.slots[self.position(key)?].open(key)
    }

    pub fn seal_root(
        &self,
        version: FormatVersion,
        master: &MasterKey,
        root_salt: Salt,
        body: &[u8],
    ) -> Result<Vec<u8>> {
        limits::check("bytes in the root", body.len() as u64, MAX_BODY_BYTES)?;
        let mut bytes = Kind::Root.magic_of(version).to_vec();
        bytes.extend_from_slice(&self.salt);
        bytes.push(self.slots.len() as u8);
        for slot in &self.slots {
            slot.encode(version, &mut bytes);
        }
        bytes.extend_from_slice(&root_salt);
        bytes.extend_from_slice(&checksum(&bytes));
        let header_length = bytes.len();
        bytes.extend_from_slice(body);
        bytes.resize(header_length + size_class(body.len()) + TAG_BYTES, 0);
        let (header, body) = bytes.split_at_mut(header_length);
        master.root_key(&root_salt).cipher().seal(0, header, body);
        Ok(bytes)
    }
}

/// A root whose header is intact, and of which nothing is authenticated yet.
pub struct SealedRoot<'a> {
    pub version: FormatVersion,
    pub lock: Lock,
    root_salt: Salt,
    /// It has a new salt in every root, so it tells one root from another.
    pub header: &'a [u8],
    body: &'a [u8],
}

impl<'a> SealedRoot<'a> {
    /// Tells ours from other people's files, and leans to ours where one is cut short or has a
    /// damaged byte.
    pub fn is_veil(bytes: &[u8]) -> bool {
        let differing =
            bytes.iter().zip(Kind::Root.magic()).take(6).filter(|(ours, theirs)| **ours != *theirs);
        differing.count() <= usize::from(bytes.len() >= 6)
    }

    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        if !Self::is_veil(bytes) {
            return Err(
                Code::NotFound.error("there is no database here: root.veil is not a Veil file")
            );
        }
        Kind::Root.refuse_newer(bytes)?;
        Self::split(bytes).map_err(|_| damaged())
    }

    fn split(bytes: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        let version = Kind::Root.decode_version(&mut cursor)?;
        let salt = cursor.array()?;
        let count = usize::from(cursor.byte()?);
        let mut slots = Vec::new();
        for _ in 0..count {
            slots.push(Slot::decode(&mut cursor, version)?);
        }
        let root_salt = cursor.array()?;
        // The checksum only tells damage from a wrong secret; the body's tag is what authenticates.
        let expected = checksum(&bytes[..bytes.len() - cursor.0.len()]);
        if cursor.array()? != expected || !(1..=limits::SECRETS).contains(&count) {
            return Err(damaged());
        }
        let (header, body) = bytes.split_at(bytes.len() - cursor.0.len());
        Ok(Self { version, lock: Lock { salt, slots }, root_salt, header, body })
    }

    /// The body, with its padding.
    pub fn open(&self, master: &MasterKey) -> Result<Vec<u8>> {
        let mut body = self.body.to_vec();
        let cipher = master.root_key(&self.root_salt).cipher();
        let length = cipher.open(0, self.header, &mut body).ok_or_else(damaged)?.len();
        body.truncate(length);
        Ok(body)
    }
}

fn damaged() -> Error {
    Code::Corrupt.error("root.veil has been altered or cut short")
}

/// The size of a new database's root, given its encoded catalog's.
pub fn first_root_bytes(catalog_bytes: usize, version: FormatVersion) -> u64 {
    const REST_OF_HEADER: usize = 8 + 16 + 1 + 16 + 16;
    const REST_OF_BODY: usize = 128;
    const FIRST_MEMBER: usize = 75;
    let members_bytes = if version == FormatVersion::V1 { 0 } else { FIRST_MEMBER };
    let body_bytes = size_class(catalog_bytes + members_bytes + REST_OF_BODY);
    (REST_OF_HEADER + Slot::bytes_in(version) + body_bytes + TAG_BYTES) as u64
}
