//! The commands. The doc comments, here and of their options, are the text of `--help`.

mod access;
mod input;
mod table;

use std::path::PathBuf;

pub use access::*;
use clap::{Parser, Subcommand};
pub use input::Input;
pub use table::*;

use crate::units;

const OVERVIEW: &str = "\
DB is a folder, s3://bucket/prefix (set up by the usual AWS_* variables) or, for reading, an
http(s):// URL. The secret comes from --key-file, VEIL_PASSPHRASE or a prompt.

Examples:
  veil build staff.csv site/staff --search name,email --sort born:date
  veil search site/staff 'jose gar' --where 'born>=1980-01-01'
  veil plan zips.csv --index zip_code --index city:text
  veil build zips.csv site/zips --index zip_code --index city:text
  veil get site/zips springfield --by city
  veil get https://example.org/zips 00501";

/// Build, search and change encrypted lookup databases for static hosts
#[derive(Parser)]
#[command(name = "veil", version, after_help = OVERVIEW)]
pub enum Command {
    /// Say what a database would cost, without writing anything
    #[command(
        after_help = "Example:\n  veil plan zips.csv --index zip_code --index city:text --json"
    )]
    Plan {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        table: Table,
    },
    /// Make a database from a file
    #[command(
        after_help = "Examples:\n  veil build zips.csv site/zips --index zip_code --index city:text\n  \
        zcat big.tbl.gz | veil build - s3://data/big --no-header --index 2 --memory 1G"
    )]
    Build {
        /// Replace a database that is already there
        #[arg(long)]
        overwrite: bool,
        /// Stay within this much memory, such as 1G, by way of an encrypted temporary file
        #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
        memory: Option<u64>,
        #[command(flatten)]
        table: Table,
        #[command(flatten)]
        access: Access,
    },
    /// Print a page of rows by words, conditions and order, as JSON Lines
    #[command(after_help = "Examples:\n  veil search site/staff 'jose gar'\n  \
        veil search site/staff --where city=Oslo --where 'born>=1980-01-01' --all\n  \
        veil search site/staff --order-by salary --descending")]
    Search {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        query: SearchQuery,
    },
    /// Print the rows that match, as JSON Lines
    #[command(after_help = "Examples:\n  veil get site/zips springfield --by city\n  \
        veil get site/zips - --by zip_code < codes.txt")]
    Get {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        search: Search,
    },
    /// Add the rows of a file, all or none
    #[command(after_help = "Examples:\n  veil add site/zips more.csv\n  \
        veil add site/staff june.csv --upsert\n  \
        echo '{\"key\": \"ann\", \"value\": 1}' | veil add s3://data/notes -")]
    Add {
        /// Replace the rows that have the same ids, and fail if the table has no id
        #[arg(long)]
        upsert: bool,
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        upkeep: Upkeep,
        #[command(flatten)]
        input: Input,
    },
    /// Remove the rows that `get` would print
    #[command(after_help = "Example:\n  veil remove site/zips 00501 --by zip_code")]
    Remove {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        search: Search,
        #[command(flatten)]
        caution: Caution,
        #[command(flatten)]
        upkeep: Upkeep,
    },
    /// Give a table the rows of a file in place of its own; its indexes and secrets stay
    #[command(after_help = "Example:\n  veil replace site/staff june.csv")]
    Replace {
        /// Stay within this much memory, such as 1G, by way of an encrypted temporary file
        #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
        memory: Option<u64>,
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        input: Input,
    },
    /// Rebuild a table with other indexes; each option replaces the table's own, and those left out stay
    #[command(after_help = "Examples:\n  veil reindex site/staff --id email\n  \
        veil reindex site/staff --search name,notes --no-sort")]
    Reindex {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        reindex: NewIndexing,
    },
    /// Delete a database for good; other files beside it stay
    #[command(after_help = "Example:\n  veil destroy site/zips")]
    Destroy {
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
        #[command(flatten)]
        access: Access,
    },
    /// Print every row once, as JSON Lines
    #[command(after_help = "Example:\n  veil export site/zips > zips.jsonl")]
    Export(Access),
    /// Print a database's size and shape
    #[command(after_help = "Example:\n  veil stats https://example.org/zips --json")]
    Stats {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        access: Access,
    },
    /// Keep the whole database on this machine, sealed, so that lookups send nothing
    #[command(after_help = "Example:\n  veil download https://example.org/zips")]
    Download(Access),
    /// Erase what this machine keeps of a database; the host is not asked
    #[command(after_help = "Example:\n  veil forget https://example.org/zips")]
    Forget(Access),
    /// Download and check everything
    #[command(after_help = "Example:\n  veil verify https://example.org/zips")]
    Verify(Access),
    /// Move pending changes into their buckets; the host sees which
    #[command(after_help = "Example:\n  veil flush site/zips")]
    Flush(Access),
    /// Plan and place everything afresh; shape options left out stay as they were
    #[command(after_help = "Example:\n  veil rebuild site/zips --layout files")]
    Rebuild {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        shape: Shape,
        #[command(flatten)]
        compression: Compression,
    },
    /// Move a database to format 2, which release 1.0.0 and sites made with it cannot read
    #[command(after_help = "Example:\n  veil upgrade site/zips")]
    Upgrade {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        compression: Compression,
    },
    /// Delete layers that are no longer in use
    #[command(after_help = "Example:\n  veil gc site/zips --grace 1h")]
    Gc {
        /// Keep what fell out of use less than this long ago, such as 0, 90s, 15m, 2h or 7d
        #[arg(long, value_name = "TIME", default_value = "1d", value_parser = units::parse_seconds)]
        grace: u64,
        #[command(flatten)]
        access: Access,
    },
    /// Give, list and take away access by name
    #[command(subcommand, after_help = "Example:\n  veil member remove site/zips ann")]
    Member(MemberCommand),
    /// Add or remove a passphrase or key
    #[command(
        subcommand,
        after_help = "Example:\n  veil secret add site/zips --other-key-file deploy.key"
    )]
    Secret(SecretCommand),
    /// Encrypt everything under a new master key, so that removed secrets are useless for new data
    #[command(
        after_help = "Named members are kept. Each other secret to keep must be at hand: the one that opens\n\
        the database, and the others from --other-key-file, VEIL_NEW_PASSPHRASE or prompts.\n\n\
        Example:\n  veil rekey site/zips --other-key-file deploy.key"
    )]
    Rekey {
        /// Another of the database's keys, to keep; may be repeated
        #[arg(long, value_name = "FILE")]
        other_key_file: Vec<PathBuf>,
        /// Lock out every secret that is not given, named members too
        #[arg(long)]
        drop_others: bool,
        #[command(flatten)]
        passkeys: Passkeys,
        #[command(flatten)]
        access: Access,
    },
    /// Make a random key, for --key-file
    #[command(after_help = "Example:\n  veil keygen --output deploy.key")]
    Keygen {
        /// Write it to a new file that only you can read, not to standard output
        #[arg(long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  veil completions bash > ~/.local/share/bash-completion/completions/veil"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
pub enum SecretCommand {
    /// Let another passphrase or key open the database
    #[command(after_help = "Example:\n  veil secret add site/zips --other-key-file deploy.key")]
    Add(OtherSecret),
    /// Stop a passphrase or key from opening the database; follow with `rekey`
    #[command(after_help = "Example:\n  veil secret remove site/zips --other-key-file deploy.key")]
    Remove {
        #[command(flatten)]
        other: OtherSecret,
        #[command(flatten)]
        passkeys: Passkeys,
    },
}

#[derive(Subcommand)]
pub enum MemberCommand {
    /// Let a passphrase or key open the database, under a name
    #[command(
        after_help = "Example:\n  veil member add site/zips deploy --other-key-file deploy.key"
    )]
    Add {
        #[command(flatten)]
        other: OtherSecret,
        /// Only members can see it
        name: String,
    },
    /// Print each member's kind of secret and name
    #[command(after_help = "Example:\n  veil member list site/zips")]
    List {
        #[command(flatten)]
        access: Access,
        /// Print them as JSON
        #[arg(long)]
        json: bool,
    },
    /// Encrypt everything under a new master key, for all the other members
    #[command(after_help = "Example:\n  veil member remove site/zips ann")]
    Remove {
        #[command(flatten)]
        access: Access,
        /// As `veil member list` prints it
        name: String,
        /// Also lock out the members of kind `unknown`, who have no key pair yet
        #[arg(long)]
        drop_others: bool,
        #[command(flatten)]
        passkeys: Passkeys,
    },
}
