//! A slot: the master key, wrapped for one secret.

use zeroize::Zeroizing;

use super::TAG_BYTES;
use crate::Result;
use crate::model::format::FormatVersion;
use crate::model::keys::{MasterKey, Salt, SealingKey, SlotKey};
use crate::model::recipient::{Encapsulation, FillRandom, Recipient, decapsulate};
use crate::wire::{Cursor, malformed};

const SALTED: u8 = 0;
const PAIRED: u8 = 1;

type Wrapped = [u8; 32 + TAG_BYTES];

#[derive(Clone, PartialEq, Eq)]
pub enum Slot {
    /// Of format 1. Only who has the secret can make one.
    Salted { salt: Salt, wrapped: Wrapped },
    /// For a key pair. Any member can make one.
    Paired { encapsulation: Encapsulation, hint: [u8; 16], wrapped: Wrapped },
}

impl Slot {
    pub fn salted(key: &SlotKey, master: &MasterKey, salt: Salt) -> Self {
        Self::Salted { salt, wrapped: wrap(master, &key.wrapping_key(&salt)) }
    }

    pub fn paired(recipient: &Recipient, master: &MasterKey, random: FillRandom) -> Result<Self> {
        let (encapsulation, wrapping_key) = recipient.encapsulate(random)?;
        let hint = recipient.psk.hint(&encapsulation);
        Ok(Self::Paired { encapsulation, hint, wrapped: wrap(master, &wrapping_key) })
    }

    pub fn is_paired(&self) -> bool {
        matches!(self, Self::Paired { .. })
    }

    /// It takes no key agreement, so a host cannot make opening slow by adding slots.
    pub fn is_for(&self, key: &SlotKey) -> bool {
        match self {
            Self::Salted { .. } => self.open(key).is_some(),
            Self::Paired { encapsulation, hint, .. } => key.psk().hint(encapsulation) == *hint,
        }
    }

    pub fn open(&self, key: &SlotKey) -> Option<MasterKey> {
        let (wrapping_key, wrapped) = match self {
            Self::Salted { salt, wrapped } => (key.wrapping_key(salt), wrapped),
            Self::Paired { encapsulation, wrapped, .. } => {
                (decapsulate(key, encapsulation)?, wrapped)
            }
        };
        let mut buffer = Zeroizing::new(*wrapped);
        let master = wrapping_key.cipher().open(0, &[], &mut *buffer)?;
        Some(MasterKey::new(master.try_into().ok()?))
    }

    /// The size of a new one.
    pub(super) fn bytes_in(version: FormatVersion) -> usize {
        match version {
            FormatVersion::V1 => size_of::<(Salt, Wrapped)>(),
            FormatVersion::V2 => 1 + size_of::<(Encapsulation, [u8; 16], Wrapped)>(),
        }
    }

    pub(super) fn encode(&self, version: FormatVersion, out: &mut Vec<u8>) {
        if version != FormatVersion::V1 {
            out.push(if self.is_paired() { PAIRED } else { SALTED });
        }
        match self {
            Self::Salted { salt, wrapped } => {
                out.extend_from_slice(salt);
                out.extend_from_slice(wrapped);
            }
            Self::Paired { encapsulation, hint, wrapped } => {
                out.extend_from_slice(encapsulation);
                out.extend_from_slice(hint);
                out.extend_from_slice(wrapped);
            }
        }
    }

    pub(super) fn decode(cursor: &mut Cursor, version: FormatVersion) -> Result<Self> {
        let slot_type = if version == FormatVersion::V1 { SALTED } else { cursor.byte()? };
        match slot_type {
            SALTED => Ok(Self::Salted { salt: cursor.array()?, wrapped: cursor.array()? }),
            PAIRED => Ok(Self::Paired {
                encapsulation: cursor.array()?,
                hint: cursor.array()?,
                wrapped: cursor.array()?,
            }),
            _ => Err(malformed()),
        }
    }
}

fn wrap(master: &MasterKey, wrapping_key: &SealingKey) -> Wrapped {
    let mut wrapped = [0; 32 + TAG_BYTES];
    wrapped[..32].copy_from_slice(&*master.0);
    wrapping_key.cipher().seal(0, &[], &mut wrapped);
    wrapped
}
