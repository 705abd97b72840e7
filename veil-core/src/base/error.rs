//! The one error type. Programs act on the code; the message is for people.

use std::fmt;

pub use super::message::{Message, OptionName, Part, Wording};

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
        self.error_saying(Message::new(message.as_ref()))
    }

    /// An error whose message mentions options.
    #[cold]
    pub fn error_saying(self, words: Message) -> Error {
        Error(Box::new(Details {
            failure: Failure { code: self, message: words.to_string() },
            option: words.first_option(),
            in_doubt: false,
            words,
        }))
    }
}

const DOUBT: &str = " (the write may have reached the host: look before repeating it)";

/// One word wide, which keeps every `Result` small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    failure: Failure,
    words: Message,
    option: Option<OptionName>,
    in_doubt: bool,
}

/// The message never holds a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub code: Code,
    pub message: String,
}

impl Error {
    /// The option at fault, or the one that would settle the matter.
    pub fn option(&self) -> Option<OptionName> {
        self.0.option
    }

    /// Blames an option that the message does not mention, since its remedy differs by front end.
    pub fn about(mut self, option: OptionName) -> Self {
        self.0.option = Some(option);
        self
    }

    /// The message, with the options that it mentions as data.
    pub fn words(&self) -> Message {
        // `message` is a public field, so a caller may have replaced it.
        if self.0.words.to_string() == self.message {
            self.0.words.clone()
        } else {
            Message::new(&self.message)
        }
    }

    /// Whether the failed write may have landed all the same. After any other failure, nothing
    /// was written.
    pub fn is_in_doubt(&self) -> bool {
        self.0.in_doubt
    }

    /// The same failure, of a write that may have landed.
    pub fn in_doubt(self) -> Self {
        if self.is_in_doubt() {
            return self;
        }
        let mut error = self.followed_by(DOUBT);
        error.0.in_doubt = true;
        error
    }

    /// The same failure, now that the caller's write is known not to have landed.
    pub(crate) fn beyond_doubt(self) -> Self {
        if !self.is_in_doubt() {
            return self;
        }
        self.code.error(self.message.replace(DOUBT, ""))
    }

    /// The same failure, with `text` before its message.
    pub fn preceded_by(self, text: impl Into<String>) -> Self {
        let words = Message::new(text).then(&self.words());
        self.reworded(words)
    }

    /// The same failure, with `text` after its message.
    pub fn followed_by(self, text: impl Into<String>) -> Self {
        let words = self.words().text(text);
        self.reworded(words)
    }

    fn reworded(mut self, words: Message) -> Self {
        self.message = words.to_string();
        self.0.words = words;
        self
    }
}

impl std::ops::Deref for Error {
    type Target = Failure;

    fn deref(&self) -> &Failure {
        &self.0.failure
    }
}

impl std::ops::DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Failure {
        &mut self.0.failure
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
