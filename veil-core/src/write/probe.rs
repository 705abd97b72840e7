//! Finding out, on an object that nobody reads, whether a store keeps to preconditions, and how it
//! wants them spelled.

use super::turns::back_off;
use crate::error::{Message, OptionName};
use crate::format::{Kind, PROBE_NAME};
use crate::host::{Condition, Host, Object, Read, Written};
use crate::{Code, Error, Result};

pub(super) const LOST_REPLIES: u32 = 5;
/// Other handles probe the same object, and `gc` deletes it.
const DISTURBANCES: u32 = 30;
/// A number, because some stores' versions are; and one that no counter reaches.
const WRONG_VERSION: &str = "999999999999";
/// Another program's file of that name may be larger than ours.
const MAX_PROBE_BYTES: u64 = 1 << 20;

/// How a version that the store gave must be handed back to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum VersionSpelling {
    AsGiven,
    /// Ceph gives an ETag in quotes, and matches it only without them.
    Unquoted,
    /// The store gives no versions. A database can be made there, but not changed.
    Withheld,
}

impl VersionSpelling {
    /// The condition that an object still has this version.
    pub fn condition(self, version: Option<&str>) -> Result<Condition> {
        match (self, version) {
            (Self::AsGiven, Some(version)) => Ok(Condition::Version(version.to_owned())),
            (Self::Unquoted, Some(version)) => {
                Ok(Condition::Version(version.trim_matches('"').to_owned()))
            }
            (Self::Withheld, _) | (_, None) => Err(no_version()),
        }
    }
}

/// Fails unless the store takes a write whose precondition holds, and refuses one whose does not.
pub(super) async fn probe(host: &Host) -> Result<VersionSpelling> {
    if host.store.skip_probe() {
        return Ok(VersionSpelling::AsGiven);
    }
    for disturbances in 1..=DISTURBANCES {
        if let Some(spelling) = try_both_outcomes(host).await? {
            return Ok(spelling);
        }
        back_off(host, disturbances).await?;
    }
    Err(Code::Conflict.error("other writers kept testing the store at the same time; try again"))
}

/// `None` if someone else changed the object meanwhile, so that nothing was learned.
async fn try_both_outcomes(host: &Host) -> Result<Option<VersionSpelling>> {
    require_refusal_to_create_twice(host).await?;
    let Some(object) = read_probe(host).await? else { return Ok(None) };
    let Some(version) = object.version else { return Ok(Some(VersionSpelling::Withheld)) };

    let mut spelling = VersionSpelling::AsGiven;
    while !is_written(host, spelling.condition(Some(&version))?).await? {
        let version_now = read_probe(host).await?.and_then(|object| object.version);
        if version_now.as_ref() != Some(&version) {
            return Ok(None);
        }
        if spelling == VersionSpelling::Unquoted || !version.starts_with('"') {
            return Err(refuses_own_version());
        }
        spelling = VersionSpelling::Unquoted;
    }

    // R2 takes a version without quotes for a malformed request.
    let quote = if version.ends_with('"') { "\"" } else { "" };
    let wrong = spelling.condition(Some(&format!("{quote}{WRONG_VERSION}{quote}")))?;
    if is_written(host, wrong).await? {
        return Err(ignores_preconditions());
    }
    Ok(Some(spelling))
}

async fn require_refusal_to_create_twice(host: &Host) -> Result<()> {
    // The third try allows for a `gc` between the first two.
    for _ in 0..3 {
        if !is_written(host, Condition::Absent).await? {
            return Ok(());
        }
    }
    Err(ignores_preconditions())
}

async fn read_probe(host: &Host) -> Result<Option<Object>> {
    host.store.get(PROBE_NAME, Read { range: None, max_bytes: MAX_PROBE_BYTES, fresh: true }).await
}

async fn is_written(host: &Host, condition: Condition) -> Result<bool> {
    let mut lost_replies = 0;
    loop {
        let error =
            match host.store.put(PROBE_NAME, Kind::Probe.magic().to_vec(), condition.clone()).await
            {
                Ok(written) => return Ok(matches!(written, Written::Yes { .. })),
                Err(error) => error,
            };
        lost_replies += 1;
        if error.code != Code::Network || lost_replies == LOST_REPLIES {
            // Whatever became of the probe, the caller's write has not been sent.
            return Err(error.beyond_doubt());
        }
        back_off(host, lost_replies).await?;
    }
}

fn ignores_preconditions() -> Error {
    let cause = "this store ignores preconditions, so two writers could lose each other's changes; \
                 if there is only ever one, say so with ";
    Code::Unsupported.error_saying(Message::new(cause).option(OptionName::SingleWriter))
}

fn refuses_own_version() -> Error {
    Code::Conflict.error(
        "the store refuses a write on the very ETag that it gave, with or without quotes: is a \
         cache in front of it, or a proxy that alters ETags?",
    )
}

fn no_version() -> Error {
    Code::Unsupported.error(
        "the store does not give root.veil's ETag, without which a write could overwrite another's; \
         from another origin, its CORS rule must expose ETag",
    )
}
