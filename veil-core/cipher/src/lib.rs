//! AES-256-GCM with numbered nonces. Generic code takes the optimisation level of the crate that
//! uses it, so this crate lets a Wasm that is compiled for size keep a fast AES.
#![forbid(unsafe_code)]

use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};

pub const TAG_BYTES: usize = 16;

pub struct Cipher(Aes256Gcm);

impl Cipher {
    pub fn new(key: &[u8; 32]) -> Self {
        Self(Aes256Gcm::new(key.into()))
    }

    fn nonce(number: u64) -> [u8; 12] {
        let mut nonce = [0; 12];
        nonce[4..].copy_from_slice(&number.to_be_bytes());
        nonce
    }

    /// Encrypts in place; the last 16 bytes of `buffer` receive the tag.
    pub fn seal(&self, number: u64, associated: &[u8], buffer: &mut [u8]) {
        let (text, tag) = buffer.split_at_mut(buffer.len() - TAG_BYTES);
        let sealed =
            self.0.encrypt_inout_detached(&Self::nonce(number).into(), associated, text.into());
        tag.copy_from_slice(&sealed.expect("the limits keep messages far below 64 GiB"));
    }

    /// Decrypts in place, and returns the plaintext if it is authentic.
    pub fn open<'a>(
        &self,
        number: u64,
        associated: &[u8],
        buffer: &'a mut [u8],
    ) -> Option<&'a [u8]> {
        let (text, tag) = buffer.split_last_chunk_mut::<TAG_BYTES>()?;
        let nonce = Self::nonce(number).into();
        self.0
            .decrypt_inout_detached(&nonce, associated, (&mut *text).into(), &(*tag).into())
            .ok()?;
        Some(text)
    }
}
