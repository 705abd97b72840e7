//! Words for people. The options that they mention are kept as data, because each front end has
//! names of its own for them.

use std::fmt;

/// An option that a message can tell its reader to set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OptionName {
    AcceptRollback,
    Delimiter,
    DropOthers,
    Encoding,
    Format,
    Header,
    MaxLookupBytes,
    Memory,
    Overwrite,
    PasskeyOnly,
    Path,
    Quote,
    Ragged,
    Sheet,
    SingleWriter,
    SkipLines,
}

impl OptionName {
    /// The name in the npm package, which is also the wording where a front end gives none.
    pub fn name(self) -> &'static str {
        match self {
            Self::AcceptRollback => "acceptRollback",
            Self::Delimiter => "delimiter",
            Self::DropOthers => "dropOthers",
            Self::Encoding => "encoding",
            Self::Format => "format",
            Self::Header => "header",
            Self::MaxLookupBytes => "maxLookupBytes",
            Self::Memory => "memory",
            Self::Overwrite => "overwrite",
            Self::PasskeyOnly => "passkeyOnly",
            Self::Path => "path",
            Self::Quote => "quote",
            Self::Ragged => "ragged",
            Self::Sheet => "sheet",
            Self::SingleWriter => "singleWriter",
            Self::SkipLines => "skipLines",
        }
    }
}

/// A stretch of a [`Message`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    Text(String),
    Option(OptionName),
}

/// How a front end names an option.
pub type Wording<'a> = &'a dyn Fn(OptionName) -> String;

/// An error's cause, a warning or a piece of advice. It never holds a secret.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message {
    parts: Vec<Part>,
}

impl Message {
    pub fn new(text: impl Into<String>) -> Self {
        Self::default().text(text)
    }

    pub fn text(mut self, text: impl Into<String>) -> Self {
        self.parts.push(Part::Text(text.into()));
        self
    }

    pub fn option(mut self, option: OptionName) -> Self {
        self.parts.push(Part::Option(option));
        self
    }

    /// This message, then `other`.
    pub fn then(mut self, other: &Self) -> Self {
        self.parts.extend_from_slice(&other.parts);
        self
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The first option that the message mentions.
    pub fn first_option(&self) -> Option<OptionName> {
        self.parts.iter().find_map(|part| match part {
            Part::Text(_) => None,
            Part::Option(option) => Some(*option),
        })
    }

    pub fn worded(&self, wording: Wording) -> String {
        let mut words = String::new();
        for part in &self.parts {
            match part {
                Part::Text(text) => words.push_str(text),
                Part::Option(option) => words.push_str(&wording(*option)),
            }
        }
        words
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(&|option| option.name().to_owned()))
    }
}
