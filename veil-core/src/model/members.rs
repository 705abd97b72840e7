//! Who has a slot, by name.

use serde::Serialize;

use super::recipient::Recipient;
use crate::base::unicode::Unicode;
use crate::{Code, Result, limits};

/// With a number, the name of a secret that was given none.
const UNNAMED: &str = "secret-";

/// What a member opens the database with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SecretKind {
    /// The slot is of format 1, and its holder has no key pair yet.
    Unknown = 0,
    Passphrase = 1,
    Key = 2,
    Passkey = 3,
}

impl SecretKind {
    pub fn from_number(number: u64) -> Option<Self> {
        let kinds = [Self::Unknown, Self::Passphrase, Self::Key, Self::Passkey];
        kinds.into_iter().find(|&kind| kind as u64 == number)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Passphrase => "passphrase",
            Self::Key => "key",
            Self::Passkey => "passkey",
        }
    }
}

/// The holder of one slot.
#[derive(Clone, PartialEq)]
pub struct Member {
    pub name: String,
    pub kind: SecretKind,
    /// `None` just if the kind is unknown.
    pub recipient: Option<Recipient>,
}

impl Member {
    pub fn without_key_pair(name: String) -> Self {
        Self { name, kind: SecretKind::Unknown, recipient: None }
    }

    /// Format 1 stores no members, so its slots are named by their order.
    pub fn of_format_1(slots: usize) -> Vec<Self> {
        (1..=slots).map(|number| Self::without_key_pair(format!("{UNNAMED}{number}"))).collect()
    }

    pub fn is_unnamed(&self) -> bool {
        self.number().is_some()
    }

    fn number(&self) -> Option<u32> {
        let digits = self.name.strip_prefix(UNNAMED)?;
        digits.parse().ok().filter(|_| !digits.starts_with('+'))
    }
}

/// The name for a secret that joins `members` without one.
pub fn next_name(members: &[Member]) -> String {
    let mut number = u64::from(members.iter().filter_map(Member::number).max().unwrap_or(0));
    loop {
        number += 1;
        let name = format!("{UNNAMED}{number}");
        if members.iter().all(|member| member.name != name) {
            return name;
        }
    }
}

pub fn is_valid_name(name: &str) -> bool {
    (1..=limits::MEMBER_NAME_BYTES).contains(&name.len()) && !name.chars().any(char::is_control)
}

/// A name that a user has given to a new member, as it is stored.
pub fn new_name(given: &str, unicode: Unicode) -> Result<String> {
    let name = (unicode.nfc)(given);
    limits::check("bytes in a member's name", name.len() as u64, limits::MEMBER_NAME_BYTES)?;
    if !is_valid_name(&name) || name.trim() != name {
        return Err(Code::BadInput.error(
            "a member's name cannot be empty, hold a control character, or start or end with a space",
        ));
    }
    Ok(name)
}
