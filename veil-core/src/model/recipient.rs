//! Agreeing on a wrapping key with a member whose secret is not at hand: HPKE in PSK mode.

use std::convert::Infallible;

use hpke::aead::ExportOnlyAead;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256;
use hpke::rand_core::{TryCryptoRng, TryRng, utils};
use hpke::{Deserializable, Kem, OpModeR, OpModeS, PskBundle, Serializable};
use zeroize::Zeroizing;

use super::keys::{Psk, SealingKey, SlotKey};
use crate::{Code, Error, Result};

const INFO: &[u8] = b"veil 2 slot";
const PSK_ID: &[u8] = b"veil 2 psk";
const EXPORT_CONTEXT: &[u8] = b"veil 2 wrap";

type Dh = X25519HkdfSha256;

/// HPKE's `enc`: the public half of the wrapper's one-time key pair.
pub type Encapsulation = [u8; 32];

/// Fills its argument with secure random bytes.
pub type FillRandom<'a> = &'a dyn Fn(&mut [u8]) -> Result<()>;

/// What it takes to wrap a master key for a member. It unwraps nothing.
#[derive(Clone, PartialEq)]
pub struct Recipient {
    pub public_key: [u8; 32],
    /// Without it, whoever knew the public key could wrap a master key of their own.
    pub psk: Psk,
}

impl Recipient {
    pub fn of(key: &SlotKey) -> Self {
        let (_, public_key) = Dh::derive_keypair(&*key.key_pair_seed());
        Self { public_key: public_key.to_bytes().into(), psk: key.psk() }
    }

    /// A new wrapping key, and what lets the member derive it too.
    pub fn encapsulate(&self, fill_random: FillRandom) -> Result<(Encapsulation, SealingKey)> {
        let unusable = |_| Code::Corrupt.error("its public key is not a usable one");
        let public_key = Deserializable::from_bytes(&self.public_key).map_err(unusable)?;
        let mut random = Random { fill: fill_random, failure: None };
        let sender = hpke::setup_sender_with_rng::<ExportOnlyAead, HkdfSha256, Dh>(
            &OpModeS::Psk(bundle(&self.psk)),
            &public_key,
            INFO,
            &mut random,
        );
        if let Some(failure) = random.failure {
            return Err(failure);
        }
        let (encapsulation, context) = sender.map_err(unusable)?;
        let mut key = Zeroizing::new([0; 32]);
        context.export(EXPORT_CONTEXT, &mut *key).expect("32 bytes is one block");
        Ok((encapsulation.to_bytes().into(), SealingKey::new(*key)))
    }
}

/// The wrapping key, if `encapsulation` was made for `key`; else a useless one, or none.
pub fn decapsulate(key: &SlotKey, encapsulation: &Encapsulation) -> Option<SealingKey> {
    let (private_key, _) = Dh::derive_keypair(&*key.key_pair_seed());
    let context = hpke::setup_receiver::<ExportOnlyAead, HkdfSha256, Dh>(
        &OpModeR::Psk(bundle(&key.psk())),
        &private_key,
        &Deserializable::from_bytes(encapsulation).ok()?,
        INFO,
    );
    let mut key = Zeroizing::new([0; 32]);
    context.ok()?.export(EXPORT_CONTEXT, &mut *key).ok()?;
    Some(SealingKey::new(*key))
}

fn bundle(psk: &Psk) -> PskBundle<'_> {
    PskBundle::new(&*psk.0, PSK_ID).expect("neither part is empty")
}

/// `hpke` takes only a generator that cannot fail, so this one keeps a failure for afterwards.
struct Random<'a> {
    fill: FillRandom<'a>,
    failure: Option<Error>,
}

impl TryRng for Random<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> std::result::Result<u32, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> std::result::Result<u64, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> std::result::Result<(), Infallible> {
        if let Err(failure) = (self.fill)(bytes) {
            self.failure = Some(failure);
        }
        Ok(())
    }
}

impl TryCryptoRng for Random<'_> {}
