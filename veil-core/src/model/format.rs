//! Which format a database is stored in, and whether its records are compressed.

use crate::{Code, Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FormatVersion {
    /// What release 1.0.0 reads and writes.
    V1,
    /// Compressed records, coarse shapes and a small root.
    V2,
}

impl FormatVersion {
    pub const LATEST: Self = Self::V2;

    pub fn number(self) -> u16 {
        match self {
            Self::V1 => 1,
            Self::V2 => 2,
        }
    }

    pub fn from_number(number: u64) -> Result<Self> {
        match number {
            1 => Ok(Self::V1),
            2 => Ok(Self::V2),
            _ => Err(Code::BadInput.error("the format version must be 1 or 2")),
        }
    }
}

/// How a database is stored. Rebuilds keep it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StorageFormat {
    pub version: FormatVersion,
    /// Whether each build trains a dictionary. It keeps one only if that pays.
    pub compress: bool,
}

impl StorageFormat {
    pub const V1: Self = Self { version: FormatVersion::V1, compress: false };
    pub const DEFAULT: Self = Self { version: FormatVersion::LATEST, compress: true };

    pub(crate) fn default_of(version: FormatVersion) -> Self {
        Self { version, compress: version != FormatVersion::V1 }
    }
}

/// What a user asks of the format. Whatever is `None` stays as it is, or in a new place gets the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FormatOptions {
    pub version: Option<FormatVersion>,
    pub compress: Option<bool>,
}

impl FormatOptions {
    pub fn new(version: Option<FormatVersion>, compress: Option<bool>) -> Self {
        Self { version, compress }
    }

    /// The format of a new database, given that of the one it replaces. `new_feature` names what
    /// it has that format 1 lacks.
    pub(crate) fn for_new(
        self,
        replaced: Option<StorageFormat>,
        new_feature: Option<&str>,
    ) -> Result<StorageFormat> {
        let new_feature = new_feature.or((self.compress == Some(true)).then_some("compression"));
        let version = match (self.version, replaced, new_feature) {
            (Some(FormatVersion::V1), _, Some(feature)) => {
                return Err(Code::BadInput.error(format!("format 1 has no {feature}")));
            }
            (Some(version), ..) => version,
            (None, Some(replaced), None) => replaced.version,
            (None, ..) => FormatVersion::LATEST,
        };
        let before = replaced.filter(|replaced| replaced.version == version);
        let before = before.unwrap_or(StorageFormat::default_of(version));
        Ok(StorageFormat { version, compress: self.compress.unwrap_or(before.compress) })
    }

    /// The format after a rebuild, which never changes the version.
    pub(crate) fn for_rebuild(self, present: StorageFormat) -> Result<StorageFormat> {
        if self.version.is_some_and(|version| version != present.version) {
            let cause = "a rebuild keeps the format version; upgrade moves a database to format 2";
            return Err(Code::BadInput.error(cause));
        }
        if self.compress == Some(true) && present.version == FormatVersion::V1 {
            return Err(needs_upgrade("compression"));
        }
        Ok(StorageFormat { compress: self.compress.unwrap_or(present.compress), ..present })
    }
}

pub(crate) fn needs_upgrade(feature: &str) -> Error {
    Code::Unsupported.error(format!(
        "{feature} needs format 2, and this database is in format 1: upgrade moves it, after which \
         release 1.0.0 and sites made with it can no longer read it"
    ))
}
