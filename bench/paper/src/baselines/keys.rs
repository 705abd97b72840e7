//! A baseline's secrets: AES-256-GCM as in Veil, and a PRF that can be delegated key by key.

use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use veil_core::model::keys::{Cipher, SealingKey};

pub struct Keys {
    pub cipher: Cipher,
    prf: Hmac<Sha256>,
}

impl Keys {
    /// Both secrets, the table's length and the largest volume.
    pub const CLIENT_BYTES: u64 = 32 + 32 + 4 + 4;

    pub fn new(random: &mut fastrand::Rng) -> Self {
        let mut secret = || std::array::from_fn::<u8, 32, _>(|_| random.u8(..));
        Self {
            cipher: SealingKey::new(secret()).cipher(),
            prf: Hmac::new_from_slice(&secret()).expect("HMAC takes a key of any length"),
        }
    }

    /// All that a computing host needs to find a key's slots.
    pub fn token(&self, key: u32) -> u128 {
        let block = self.prf.clone().chain_update(key.to_be_bytes()).finalize().into_bytes();
        u128::from_be_bytes(block.as_chunks().0[0])
    }
}

/// The first `count` leaves of a GGM tree that grows from `token` and has room for `most`.
pub fn leaves(token: u128, count: u32, most: u32) -> Vec<u128> {
    let mut level = vec![token];
    for height in (0..most.next_power_of_two().ilog2()).rev() {
        let mut children = Vec::with_capacity(2 * level.len());
        for node in level {
            let block = Sha256::digest(node.to_be_bytes());
            children.extend(block.as_chunks().0.iter().map(|&half| u128::from_be_bytes(half)));
        }
        children.truncate(count.div_ceil(1 << height) as usize);
        level = children;
    }
    level.truncate(count as usize);
    level
}
