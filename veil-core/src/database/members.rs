//! The calls that give and take away access.

use serde::Serialize;

use super::Database;
use crate::Result;
use crate::host::Host;
use crate::model::keys::{Opener, RememberedSecret, Secret};
use crate::model::members::SecretKind;
use crate::read::{OpenOptions, ReadHandle};
use crate::write::{Consent, WriteHandle};

/// Someone who can open the database.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Member {
    /// `secret-1`, `secret-2` and so on for secrets that were given no name.
    pub name: String,
    pub kind: SecretKind,
}

/// Members and secrets.
impl Database {
    /// As of the last root seen, oldest first.
    pub fn members(&self) -> Vec<Member> {
        let snapshot = self.reading().snapshot();
        let members = snapshot.root.members.iter();
        members.map(|member| Member { name: member.name.clone(), kind: member.kind }).collect()
    }

    /// The name of the member whose secret this handle holds, unless they have been removed.
    pub fn own_name(&self) -> Option<String> {
        self.writing.own_name()
    }

    /// Lets `secret` open the database, under a name. A secret that is there without one gets it.
    pub async fn add_member(&self, name: &str, secret: &Secret) -> Result<()> {
        self.writing.add_secret(Some(name), secret).await
    }

    /// [`Database::add_member`], or without a name [`Database::add_secret`], for the key that a
    /// passkey gives.
    pub async fn add_passkey(&self, name: Option<&str>, key: &Secret) -> Result<()> {
        self.writing.add_passkey(name, key).await
    }

    /// Rebuilds under a new master key, for all the other members.
    pub async fn remove_member(&self, name: &str, consent: Consent) -> Result<()> {
        self.writing.remove_member(name, consent).await
    }

    /// Adding a secret that is already there changes nothing.
    pub async fn add_secret(&self, secret: &Secret) -> Result<()> {
        self.writing.add_secret(None, secret).await
    }

    /// Whoever has used the secret may have kept the master key: [`Database::rekey`] replaces that.
    pub async fn remove_secret(&self, secret: &Secret) -> Result<()> {
        self.remove_secret_with(secret, Consent::default()).await
    }

    pub async fn remove_secret_with(&self, secret: &Secret, consent: Consent) -> Result<()> {
        self.writing.remove_secret(secret, consent).await
    }

    /// Rebuilds under a new master key, for this handle's secrets, `others` and the named members.
    /// If the database has more secrets, this fails. With `drop_others` it keeps only this handle's
    /// and `others`.
    pub async fn rekey(&self, others: &[Secret], drop_others: bool) -> Result<()> {
        self.rekey_with(others, Consent { drop_others, ..Consent::default() }).await
    }

    pub async fn rekey_with(&self, others: &[Secret], consent: Consent) -> Result<()> {
        self.writing.rekey(others, consent).await
    }

    /// How many `others` a rekey needs in order to lock out nobody.
    pub fn secrets_to_give(&self, consent: Consent) -> usize {
        self.writing.secrets_to_give(consent)
    }

    /// What opens this database again, and no other, in place of this handle's secret.
    pub fn remembered_secret(&self) -> Result<RememberedSecret> {
        self.writing.remembered_secret()
    }

    pub async fn open_remembered(
        host: Host,
        secret: &RememberedSecret,
        options: OpenOptions,
    ) -> Result<Self> {
        Self::open_by(host, Opener::Remembered(secret), options).await
    }

    /// For a caller that has either, and would otherwise hold the code of both.
    #[doc(hidden)]
    pub async fn open_by(host: Host, opener: Opener<'_>, options: OpenOptions) -> Result<Self> {
        let reading = ReadHandle::open(host, opener, options).await?;
        Ok(Self { writing: WriteHandle::new(reading)? })
    }
}
