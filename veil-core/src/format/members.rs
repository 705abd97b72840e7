//! The bytes of the root's list of members.

use zeroize::Zeroizing;

use crate::model::keys::Psk;
use crate::model::members::{Member, SecretKind, is_valid_name};
use crate::model::recipient::Recipient;
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

pub(super) fn encode_members(members: &[Member], out: &mut Vec<u8>) {
    out.put_list(members, |out, member| {
        out.put_bytes(member.name.as_bytes());
        out.put_varint(member.kind as u64);
        if let Some(recipient) = &member.recipient {
            out.extend_from_slice(&recipient.public_key);
            out.extend_from_slice(&*recipient.psk.0);
        }
    });
}

pub(super) fn decode_members(cursor: &mut Cursor) -> Result<Vec<Member>> {
    let mut members: Vec<Member> = Vec::new();
    for _ in 0..cursor.at_most(limits::SECRETS)? {
        let member = decode_member(cursor)?;
        if !is_valid_name(&member.name) || members.iter().any(|other| other.name == member.name) {
            return Err(malformed());
        }
        members.push(member);
    }
    Ok(members)
}

fn decode_member(cursor: &mut Cursor) -> Result<Member> {
    let name = cursor.text()?.to_owned();
    let kind = SecretKind::from_number(cursor.varint()?).ok_or_else(malformed)?;
    if kind == SecretKind::Unknown {
        return Ok(Member::without_key_pair(name));
    }
    let recipient =
        Recipient { public_key: cursor.array()?, psk: Psk(Zeroizing::new(cursor.array()?)) };
    Ok(Member { name, kind, recipient: Some(recipient) })
}
