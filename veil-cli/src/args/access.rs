//! Options of the commands that open a database: the way in, and what to read or change.

use std::path::PathBuf;

use clap::Args;
use veil_core::Maintenance;

use crate::units;

#[derive(Args)]
pub struct Passkeys {
    /// Go on even if only passkeys are left, which this command cannot use
    #[arg(long)]
    pub passkey_only: bool,
}

#[derive(Args)]
pub struct OtherSecret {
    /// The key to add or remove; without it, the passphrase in VEIL_NEW_PASSPHRASE or from a prompt
    #[arg(long, value_name = "FILE")]
    pub other_key_file: Option<PathBuf>,
    #[command(flatten)]
    pub access: Access,
}

#[derive(Args)]
pub struct Access {
    /// A folder, s3://bucket/prefix or, for reading, an http(s):// URL
    pub db: PathBuf,
    /// Use the key in this file, not the passphrase in VEIL_PASSPHRASE or from a prompt
    #[arg(long, value_name = "FILE", help_heading = "Access")]
    pub key_file: Option<PathBuf>,
    /// Take what the host has, though this device has seen a newer root or another database there
    #[arg(long, help_heading = "Access")]
    pub accept_rollback: bool,
    /// Neither use nor keep answers on this machine, so that every lookup reaches the host
    #[arg(long, help_heading = "Access")]
    pub no_cache: bool,
    /// Keep at most this much of answers, such as 1G [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size, conflicts_with = "no_cache", help_heading = "Access")]
    pub cache_size: Option<u64>,
    /// Promise that nobody else writes at the same time, for a store without preconditions or locks
    #[arg(long, help_heading = "Access")]
    pub single_writer: bool,
    /// What an S3 store's conditional writes compare [default: generation at storage.googleapis.com, else etag]
    #[arg(long, value_name = "KIND", help_heading = "Access")]
    pub preconditions: Option<crate::store::Preconditions>,
    /// Without AWS_ACCESS_KEY_ID, ask the cloud's metadata service for this machine's credentials
    #[arg(long, help_heading = "Access")]
    pub instance_credentials: bool,
    /// Give a request up after this long without progress
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = units::parse_timeout, help_heading = "Access")]
    pub timeout: u64,
    /// How often a failed request is sent again
    #[arg(long, value_name = "N", default_value = "5", help_heading = "Access")]
    pub retries: u32,
}

#[derive(Args)]
pub struct Search {
    /// What to look for, each with a lookup of its own; - reads one a line from standard input
    #[arg(value_name = "VALUE", required = true, allow_negative_numbers = true)]
    pub values: Vec<String>,
    /// The indexed column to search, if there are several
    #[arg(long, value_name = "COLUMN")]
    pub by: Option<String>,
    /// The values are keys of bytes, written in hex (multimaps only)
    #[arg(long, conflicts_with = "by")]
    pub hex: bool,
}

#[derive(Args)]
pub struct Caution {
    /// Print what would be removed, and remove nothing
    #[arg(long)]
    pub dry_run: bool,
    /// On a terminal, do not ask before removing by a words or prefix column
    #[arg(long, short)]
    pub yes: bool,
}

#[derive(Args)]
pub struct SearchQuery {
    /// Beginnings of words, or whole words in "quotes"; with none, every row matches
    #[arg(value_name = "TEXT", allow_negative_numbers = true)]
    pub text: Vec<String>,
    /// COLUMN=VALUE, or with one of < <= > >=, or ^= for a beginning; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,
    /// Order the rows by this column; on the host it must have been built with --sort
    #[arg(long, value_name = "COLUMN")]
    pub order_by: Option<String>,
    /// Reverse the order
    #[arg(long)]
    pub descending: bool,
    /// Read exactly this many pages, however long the answer is
    #[arg(long, value_name = "N")]
    pub pages: Option<u32>,
    /// Go on from the cursor that the same search printed
    #[arg(long, value_name = "CURSOR")]
    pub after: Option<String>,
    /// Read to the end, which shows the host about how long the answer is
    #[arg(long)]
    pub all: bool,
}

#[derive(Args)]
pub struct Upkeep {
    /// When pending changes grow large: auto flushes or rebuilds, rebuild never flushes, manual does neither
    #[arg(long, value_name = "MODE", default_value = "auto")]
    pub maintenance: Maintenance,
}
