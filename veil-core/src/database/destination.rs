//! The way to a new database.

use super::Database;
use crate::Result;
use crate::build::Builder;
use crate::host::Host;
use crate::model::keys::Secret;
use crate::write::Consent;
use crate::write::create::Claim;

/// A store that has been found fit for a new database. Claim it before reading any input.
pub struct Destination(Claim);

impl Destination {
    pub async fn claim(host: Host, secret: &Secret, overwrite: bool) -> Result<Self> {
        Claim::new(host, secret, overwrite).await.map(Self)
    }

    /// Call this before adding rows. They then get no number that the table being replaced has
    /// used, so that a deletion by number which still waits on some device misses them.
    pub fn continue_numbering(&self, builder: &mut Builder) {
        builder.number_from(self.0.first_row);
    }

    /// Notes that the secret is a passkey's key. It will be the only one, which takes `consent`.
    pub fn for_passkey(self, consent: Consent) -> Result<Self> {
        self.0.for_passkey(consent).map(Self)
    }

    /// Whatever was at the destination stays whole until the last step succeeds.
    pub async fn create(self, builder: Builder) -> Result<Database> {
        Ok(Database { writing: self.0.create(builder).await? })
    }
}
