//! The one error type. Programs act on the code; the message is for people.

use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong. These are stable across releases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    WrongSecret,
    NotFound,
    Exists,
    Corrupt,
    Rollback,
    Conflict,
    ReadOnly,
    Network,
    Denied,
    Unsupported,
    BadInput,
    TooLarge,
    Aborted,
}

const NAMES: [(Code, &str); 13] = [
    (Code::WrongSecret, "WRONG_SECRET"),
    (Code::NotFound, "NOT_FOUND"),
    (Code::Exists, "EXISTS"),
    (Code::Corrupt, "CORRUPT"),
    (Code::Rollback, "ROLLBACK"),
    (Code::Conflict, "CONFLICT"),
    (Code::ReadOnly, "READ_ONLY"),
    (Code::Network, "NETWORK"),
    (Code::Denied, "DENIED"),
    (Code::Unsupported, "UNSUPPORTED"),
    (Code::BadInput, "BAD_INPUT"),
    (Code::TooLarge, "TOO_LARGE"),
    (Code::Aborted, "ABORTED"),
];

impl Code {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    pub fn from_name(name: &str) -> Option<Self> {
        NAMES.iter().find(|(_, known)| *known == name).map(|(code, _)| *code)
    }

    pub fn error(self, message: impl AsRef<str>) -> Error {
        self.error_with(message.as_ref())
    }

    #[cold]
    #[inline(never)]
    fn error_with(self, message: &str) -> Error {
        Error(Box::new(Failure { code: self, message: message.to_owned() }))
    }
}

/// One word wide, which keeps every `Result`, and so the Wasm, small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Failure>);

/// The message never holds a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub code: Code,
    pub message: String,
}

impl std::ops::Deref for Error {
    type Target = Failure;

    fn deref(&self) -> &Failure {
        &self.0
    }
}

impl std::ops::DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Failure {
        &mut self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
