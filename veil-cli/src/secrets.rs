//! Secrets come from a key file, a variable or a prompt. Arguments are visible to other users.

use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;

use veil_core::{Code, Result, Secret};
use zeroize::Zeroizing;

use crate::{failed, terminal};

const KEY_FILE_BYTES: usize = 1024;

/// The ways to give one secret.
pub struct Source {
    flag: &'static str,
    variable: &'static str,
}

/// The secret that opens the database.
pub const OWN: Source = Source { flag: "--key-file", variable: "VEIL_PASSPHRASE" };
/// The secret that a command adds, removes or keeps.
pub const OTHER: Source = Source { flag: "--other-key-file", variable: "VEIL_NEW_PASSPHRASE" };

#[derive(Clone, Copy, PartialEq)]
pub enum Ask {
    Once,
    /// A mistyped new passphrase would lock its owner out.
    Twice,
}

impl Source {
    pub fn read(&self, key_file: Option<&Path>, question: &str, ask: Ask) -> Result<Secret> {
        if let Some(path) = key_file {
            return read_key(path);
        }
        if let Some(secret) = self.in_environment()? {
            return Ok(secret);
        }
        if !can_prompt() {
            let Self { flag, variable } = self;
            return Err(
                Code::BadInput.error(format!("a secret is needed: set {variable} or give {flag}"))
            );
        }
        let passphrase = prompt(question)?;
        let secret = Secret::passphrase(&passphrase)?;
        if ask == Ask::Twice && passphrase != prompt("Once more")? {
            return Err(Code::BadInput.error("the two passphrases differ"));
        }
        Ok(secret)
    }

    pub fn in_environment(&self) -> Result<Option<Secret>> {
        let value = std::env::var_os(self.variable).filter(|value| !value.is_empty());
        let Some(value) = value else { return Ok(None) };
        let Ok(passphrase) = value.into_string().map(Zeroizing::new) else {
            return Err(Code::BadInput.error(format!("{} is not UTF-8", self.variable)));
        };
        Secret::passphrase(&passphrase).map(Some)
    }
}

pub fn can_prompt() -> bool {
    io::stderr().is_terminal()
}

/// Reads from the terminal itself, which leaves standard input free for data.
pub fn prompt(question: &str) -> Result<Zeroizing<String>> {
    terminal::end_progress();
    rpassword::prompt_password(format!("{question}: ")).map(Zeroizing::new).map_err(|error| {
        Code::BadInput.error(format!("the passphrase could not be read from the terminal: {error}"))
    })
}

pub fn read_key(path: &Path) -> Result<Secret> {
    // A key given in place of its file's name must not end up in a log.
    let is_key = path.to_str().is_some_and(|text| Secret::key_from_text(text).is_ok());
    let shown = if is_key { Path::new("the key file (give its name, not the key)") } else { path };
    let mut bytes = Zeroizing::new(Vec::with_capacity(2 * KEY_FILE_BYTES));
    File::open(path)
        .and_then(|file| file.take(KEY_FILE_BYTES as u64).read_to_end(&mut bytes))
        .map_err(failed(shown))?;
    // PowerShell's `>` writes UTF-16, and Notepad may add a byte-order mark.
    bytes.retain(|byte| !b"\0\xff\xfe\xef\xbb\xbf".contains(byte));
    Secret::key_from_text(str::from_utf8(&bytes).unwrap_or_default())
        .map_err(|error| error.preceded_by(format!("{}: ", shown.display())))
}

pub fn generate_key(output: Option<&Path>) -> Result<()> {
    let line = Zeroizing::new([&Secret::generate_key()?, "\n"].concat());
    let Some(path) = output else { return terminal::print(line.as_bytes()) };
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(path).map_err(failed(path))?;
    file.write_all(line.as_bytes()).and_then(|()| file.sync_all()).map_err(failed(path))
}
