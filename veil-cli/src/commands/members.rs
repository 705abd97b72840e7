//! `member`, `secret` and `rekey`.

use std::path::PathBuf;

use veil_core::{Consent, Database, Member, Result, Secret};

use super::open;
use crate::args::{Access, MemberCommand, OtherSecret, SecretCommand};
use crate::report;
use crate::secrets::{self, Ask};
use crate::store::Purpose;
use crate::terminal::{print, print_line};
use crate::units::count;

const OLD_LAYERS: &str =
    "The old layers stay, under the old master key, until `veil gc` deletes them.";

pub async fn member(command: MemberCommand) -> Result<()> {
    match command {
        MemberCommand::Add { other, name } => {
            let question = "The new member's passphrase";
            let (database, secret) = open_with_other(&other, question, Ask::Twice).await?;
            database.add_member(&name, &secret).await?;
            print_line(&format!("The database has {}.", member_count(&database)))
        }
        MemberCommand::List { access, json } => {
            let members = open(&access, Purpose::Read).await?.members();
            if json {
                return print(report::json(&members));
            }
            print(lines(&members))
        }
        MemberCommand::Remove { access, name, drop_others, passkeys } => {
            let database = open(&access, Purpose::Write).await?;
            let consent = Consent { drop_others, passkey_only: passkeys.passkey_only };
            database.remove_member(&name, consent).await?;
            let members = member_count(&database);
            print_line(&format!("The database has a new master key and {members}. {OLD_LAYERS}"))?;
            print(lines(&database.members()))
        }
    }
}

pub async fn secret(command: SecretCommand) -> Result<()> {
    match command {
        SecretCommand::Add(other) => {
            let (database, secret) = open_with_other(&other, "New passphrase", Ask::Twice).await?;
            database.add_secret(&secret).await?;
            print_line(&format!("The database has {}.", secret_count(&database)))
        }
        SecretCommand::Remove { other, passkeys } => {
            let (database, secret) =
                open_with_other(&other, "Passphrase to remove", Ask::Once).await?;
            let consent = Consent { drop_others: false, passkey_only: passkeys.passkey_only };
            database.remove_secret_with(&secret, consent).await?;
            let advice = "Whoever used the removed one may have kept the master key: `veil rekey` replaces it.";
            print_line(&format!("The database has {}. {advice}", secret_count(&database)))
        }
    }
}

pub async fn rekey(access: &Access, key_files: &[PathBuf], consent: Consent) -> Result<()> {
    let mut others =
        key_files.iter().map(|path| secrets::read_key(path)).collect::<Result<Vec<_>>>()?;
    others.extend(secrets::OTHER.in_environment()?);
    let database = open(access, Purpose::Write).await?;
    let wanted = database.secrets_to_give(consent);
    while secrets::can_prompt() && others.len() < wanted {
        match secrets::prompt("Another passphrase to keep (Enter for none)")?.as_str() {
            "" => break,
            passphrase => others.push(Secret::passphrase(passphrase)?),
        }
    }
    database.rekey_with(&others, consent).await?;
    let secrets = secret_count(&database);
    print_line(&format!("The database has a new master key and {secrets}. {OLD_LAYERS}"))
}

async fn open_with_other(
    other: &OtherSecret,
    question: &str,
    ask: Ask,
) -> Result<(Database, Secret)> {
    let database = open(&other.access, Purpose::Write).await?;
    let secret = secrets::OTHER.read(other.other_key_file.as_deref(), question, ask)?;
    Ok((database, secret))
}

fn lines(members: &[Member]) -> String {
    members.iter().map(|member| format!("{:12}{}\n", member.kind.name(), member.name)).collect()
}

fn secret_count(database: &Database) -> String {
    count(database.stats().secrets as u64, "secret")
}

fn member_count(database: &Database) -> String {
    count(database.members().len() as u64, "member")
}
