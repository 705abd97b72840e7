//! Every key and every derivation. Each key is wiped on drop.

use argon2::{Algorithm, Argon2, Block, Params, Version};
use hkdf::Hkdf;
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
pub use veil_cipher::Cipher;
use zeroize::Zeroizing;

use super::members::SecretKind;
use crate::base::random::system_random;
use crate::base::unicode::Unicode;
use crate::scheme::Map;
use crate::{Code, Result};

/// Fixed by the format version, so a host cannot choose what opening costs.
const ARGON2_KIB: u32 = 64 << 10;
const ARGON2_PASSES: u32 = 3;

pub type Salt = [u8; 16];
type KeyBytes = Zeroizing<[u8; 32]>;

fn derive(material: &[u8; 32], salt: &[u8], label: &str) -> KeyBytes {
    let mut key = KeyBytes::default();
    Hkdf::<Sha256>::new(Some(salt), material)
        .expand(label.as_bytes(), &mut *key)
        .expect("32 bytes is one block");
    key
}

/// The first 16 bytes of SHA-256.
pub fn checksum(bytes: &[u8]) -> [u8; 16] {
    Sha256::digest(bytes).as_chunks().0[0]
}

/// What opens a database.
#[derive(Clone)]
pub enum Secret {
    Passphrase(Zeroizing<String>),
    Key(KeyBytes),
}

impl Secret {
    pub fn passphrase(passphrase: &str) -> Result<Self> {
        if passphrase.is_empty() {
            return Err(Code::BadInput.error("the passphrase is empty"));
        }
        Ok(Self::Passphrase(Zeroizing::new(passphrase.to_owned())))
    }

    pub fn key(bytes: [u8; 32]) -> Self {
        Self::Key(Zeroizing::new(bytes))
    }

    /// A key as [`Secret::generate_key`] writes it; spaces around it are ignored.
    pub fn key_from_text(text: &str) -> Result<Self> {
        crate::wire::from_hex(text.trim()).map(Self::key).ok_or_else(|| {
            Code::BadInput.error("a key is 64 hex digits, as generateKey and `veil keygen` make it")
        })
    }

    pub fn generate_key() -> Result<Zeroizing<String>> {
        let mut key = KeyBytes::default();
        system_random(&mut *key)?;
        Ok(Zeroizing::new(crate::wire::to_hex(&*key)))
    }

    pub fn slot_key(&self, salt: &Salt, unicode: Unicode) -> Result<SlotKey> {
        Ok(match self {
            Self::Key(key) => {
                SlotKey { bytes: derive(key, salt, "veil 1 key slot"), kind: SecretKind::Key }
            }
            Self::Passphrase(passphrase) => {
                let stretched = stretch(&Zeroizing::new((unicode.nfc)(passphrase)), salt)?;
                let bytes = derive(&stretched, salt, "veil 1 passphrase slot");
                SlotKey { bytes, kind: SecretKind::Passphrase }
            }
        })
    }
}

fn stretch(passphrase: &str, salt: &Salt) -> Result<KeyBytes> {
    let params = Params::new(ARGON2_KIB, ARGON2_PASSES, 1, None).expect("the costs are in range");
    let mut memory = Zeroizing::new(Vec::new());
    memory.try_reserve_exact(params.block_count()).map_err(|_| {
        Code::TooLarge.error("checking a passphrase takes 64 MiB of memory, which is not available")
    })?;
    memory.resize(params.block_count(), Block::default());
    let mut key = KeyBytes::default();
    Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
        .hash_password_into_with_memory(passphrase.as_bytes(), salt, &mut *key, &mut memory[..])
        .map_err(|_| Code::TooLarge.error("the passphrase is too long"))?;
    Ok(key)
}

/// What a secret comes to under one database's salt.
#[derive(Clone)]
pub struct SlotKey {
    bytes: KeyBytes,
    kind: SecretKind,
}

impl PartialEq for SlotKey {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl SlotKey {
    pub fn kind(&self) -> SecretKind {
        self.kind
    }

    /// The same key, known to have come from a passkey.
    pub fn into_passkey(self) -> Result<Self> {
        if self.kind == SecretKind::Passphrase {
            return Err(Code::BadInput.error("a passkey gives a key, not a passphrase"));
        }
        Ok(Self { kind: SecretKind::Passkey, ..self })
    }

    pub fn wrapping_key(&self, slot_salt: &Salt) -> SealingKey {
        SealingKey(derive(&self.bytes, slot_salt, "veil 1 wrap"))
    }

    pub(super) fn key_pair_seed(&self) -> KeyBytes {
        derive(&self.bytes, &[], "veil 2 key pair")
    }

    pub fn psk(&self) -> Psk {
        Psk(derive(&self.bytes, &[], "veil 2 psk"))
    }
}

/// HPKE's pre-shared key for one member. All members know it, and the host does not.
#[derive(Clone, PartialEq)]
pub struct Psk(pub KeyBytes);

impl Psk {
    /// Marks a slot as this member's.
    pub fn hint(&self, encapsulation: &[u8]) -> [u8; 16] {
        derive(&self.0, encapsulation, "veil 2 hint").as_chunks().0[0]
    }
}

/// Stands in for a secret at one database. It gives away neither the secret nor any other database.
#[derive(Clone)]
pub struct RememberedSecret(pub(crate) SlotKey);

impl RememberedSecret {
    /// They open the database, so seal them wherever they are kept.
    pub fn to_bytes(&self) -> Zeroizing<[u8; 33]> {
        let mut bytes = Zeroizing::new([self.0.kind as u8; 33]);
        bytes[1..].copy_from_slice(&*self.0.bytes);
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let parse = || {
            let (&kind, key) = bytes.split_first()?;
            let kind = SecretKind::from_number(kind.into())?;
            let bytes = Zeroizing::new(key.try_into().ok()?);
            (kind != SecretKind::Unknown).then_some(SlotKey { bytes, kind })
        };
        parse().map(Self).ok_or_else(|| Code::WrongSecret.error("the remembered secret is damaged"))
    }
}

/// Either way to a slot key.
#[derive(Clone, Copy)]
pub enum Opener<'a> {
    Secret(&'a Secret),
    Remembered(&'a RememberedSecret),
}

impl Opener<'_> {
    pub fn slot_key(self, salt: &Salt, unicode: Unicode) -> Result<SlotKey> {
        match self {
            Self::Secret(secret) => secret.slot_key(salt, unicode),
            Self::Remembered(remembered) => Ok(remembered.0.clone()),
        }
    }
}

#[derive(Clone)]
pub struct MasterKey(pub(crate) KeyBytes);

impl MasterKey {
    pub fn new(bytes: [u8; 32]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    pub fn root_key(&self, root_salt: &Salt) -> SealingKey {
        SealingKey(derive(&self.0, root_salt, "veil 1 root"))
    }

    pub fn layer_key(&self, layer: &Salt) -> SealingKey {
        SealingKey(derive(&self.0, layer, "veil 1 layer"))
    }

    pub fn segment_key(&self, segment: &Salt) -> SealingKey {
        SealingKey(derive(&self.0, segment, "veil 2 segment"))
    }

    pub fn cursor_key(&self, salt: &Salt) -> SealingKey {
        SealingKey(derive(&self.0, salt, "veil 2 cursor"))
    }

    pub fn map(&self, first_layer: &Salt) -> Map {
        Map::new(&derive(&self.0, first_layer, "veil 1 map"))
    }

    pub fn cache_key(&self, first_layer: &Salt) -> CacheKey {
        CacheKey(derive(&self.0, first_layer, "veil 2 cache"))
    }

    pub fn device_key(&self) -> DeviceKey {
        DeviceKey(derive(&self.0, &[], "veil 1 device"))
    }
}

/// Seals unsent changes. The root keeps those of former master keys, so a rekey strands none.
#[derive(Clone, PartialEq)]
pub struct DeviceKey(pub(crate) KeyBytes);

impl DeviceKey {
    pub fn unsent_key(&self, salt: &Salt) -> SealingKey {
        SealingKey(derive(&self.0, salt, "veil 1 unsent"))
    }

    pub fn fingerprint(&self) -> [u8; 16] {
        checksum(&*self.0)
    }
}

/// Names and seals what a device's cache holds of one build.
pub struct CacheKey(KeyBytes);

impl CacheKey {
    /// Stands for a key on the device's disk.
    pub fn id_of(&self, key: &[u8]) -> [u8; 16] {
        let prf = Hmac::<Sha256>::new_from_slice(&*self.0).expect("HMAC takes a key of any length");
        prf.chain_update(key).finalize().into_bytes().as_chunks().0[0]
    }

    /// It depends on the name, so that no object opens in another's place.
    pub fn sealing_key(&self, name: &str, salt: &Salt) -> SealingKey {
        SealingKey(derive(&self.0, &[*salt, checksum(name.as_bytes())].concat(), "veil 2 kept"))
    }
}

/// An AES-256-GCM key under which each number is used as a nonce at most once.
#[derive(Clone)]
pub struct SealingKey(KeyBytes);

impl SealingKey {
    pub fn new(bytes: [u8; 32]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    /// For a [`Runtime`](crate::host::Runtime) with an AES of its own.
    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }

    pub fn cipher(&self) -> Cipher {
        Cipher::new(&self.0)
    }
}
