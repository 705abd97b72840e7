//! Errors and notes. The option that one names is kept as data, for each front end to word.

use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

/// So many names are listed in a message.
const LISTED_NAMES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Encoding,
    Sheet,
}

impl Setting {
    /// The name in the npm package.
    pub fn name(self) -> &'static str {
        match self {
            Self::Encoding => "encoding",
            Self::Sheet => "sheet",
        }
    }
}

/// Text, and the option whose name ends it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Words {
    pub text: String,
    pub setting: Option<Setting>,
}

impl Words {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), setting: None }
    }

    pub(crate) fn naming(text: impl Into<String>, setting: Setting) -> Self {
        Self { text: text.into(), setting: Some(setting) }
    }
}

impl fmt::Display for Words {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.text, self.setting.map_or("", Setting::name))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The file as a whole cannot be read.
    File,
    /// The bytes after the text so far cannot.
    AtEnd,
    TooLarge,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub fault: Fault,
    pub words: Words,
}

impl Fault {
    pub(crate) fn error(self, cause: impl Into<String>) -> Error {
        Error { fault: self, words: Words::new(cause) }
    }

    pub(crate) fn error_naming(self, cause: impl Into<String>, setting: Setting) -> Error {
        Error { fault: self, words: Words::naming(cause, setting) }
    }
}

/// A library's own words for the damage would help nobody to mend it.
pub(crate) fn damaged(what: &str) -> Error {
    Fault::File.error(format!("the {what} is damaged or cut short"))
}

/// Names from a file, in quotes.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let quote = |name| format!("\"{}\"", printable(name));
    let shown: Vec<String> = names.by_ref().take(LISTED_NAMES).map(quote).collect();
    shown.join(", ") + if names.next().is_some() { ", ..." } else { "" }
}

/// Short, and with nothing that a terminal would obey.
fn printable(text: &str) -> String {
    text.chars().take(100).map(|sign| if sign.is_control() { '\u{fffd}' } else { sign }).collect()
}
