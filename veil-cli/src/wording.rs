//! The core's messages in this command's words.

use veil_core::Error;
use veil_core::error::{Message, OptionName};

use crate::args::Command;

pub fn message(message: &Message) -> String {
    message.worded(&option)
}

pub fn error(error: &Error) -> String {
    message(&error.words())
}

/// The manual's name for an option, and its flag.
fn option(option: OptionName) -> String {
    let flag = match option {
        // Only this command has it, so it has no other name.
        OptionName::Memory => return "--memory".to_owned(),
        OptionName::AcceptRollback => "--accept-rollback",
        OptionName::Delimiter => "--delimiter",
        OptionName::DropOthers => "--drop-others",
        OptionName::Encoding => "--encoding",
        OptionName::Format => "--format",
        OptionName::Header => "--header or --no-header",
        OptionName::MaxLookupBytes => "--max-lookup",
        OptionName::Overwrite => "--overwrite",
        OptionName::PasskeyOnly => "--passkey-only",
        OptionName::Path => "--json-path",
        OptionName::Quote => "--quote",
        OptionName::Ragged => "--ragged",
        OptionName::Sheet => "--sheet",
        OptionName::SingleWriter => "--single-writer",
        OptionName::SkipLines => "--skip-lines",
        _ => return option.name().to_owned(),
    };
    format!("{} ({flag})", option.name())
}

/// What a user can do when memory runs out. Only `build` and `replace` can move its rows to a file.
#[derive(Clone, Copy)]
pub enum MemoryRemedy {
    Spill,
    MoreMemory,
}

impl MemoryRemedy {
    pub fn of(command: &Command) -> Self {
        match command {
            Command::Build { memory: None, .. } | Command::Replace { memory: None, .. } => {
                Self::Spill
            }
            _ => Self::MoreMemory,
        }
    }

    /// Adds the remedy to an error that blames memory and names none.
    pub fn add_to(self, error: Error) -> Error {
        let blames_memory = error.option() == Some(OptionName::Memory);
        if !blames_memory || error.words().first_option().is_some() {
            return error;
        }
        error.followed_by(match self {
            Self::Spill => {
                "; with --memory, such as --memory 1G, the rows wait in a temporary file"
            }
            Self::MoreMemory => "; free some memory, or run this where there is more",
        })
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use veil_core::Builder;
    use veil_core::host::Resources;
    use veil_core::scheme::Settings;

    use super::*;

    #[test]
    fn running_out_of_memory_has_a_remedy_that_fits_the_command() {
        let told = |line: &str| {
            let resources = Resources { memory: Some(0), ..Resources::default() };
            let failure = Builder::new(&[], Settings::NONE, resources).err().unwrap();
            let command = Command::parse_from(line.split(' '));
            error(&MemoryRemedy::of(&command).add_to(failure))
        };
        let cause = "this is too much data for the memory here";
        assert_eq!(
            told("veil build rows.csv db --index id"),
            format!(
                "{cause}; with --memory, such as --memory 1G, the rows wait in a temporary file"
            )
        );
        assert_eq!(
            told("veil rebuild db"),
            format!("{cause}; free some memory, or run this where there is more")
        );
    }
}
