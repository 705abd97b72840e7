//! Works out from the start of a CSV file its delimiter and where its header is.

use super::candidate::{Candidate, Clues};
use super::{CsvParser, can_delimit};
use crate::Result;
use crate::error::{Message, OptionName};
use crate::input::Options;
use crate::input::errors::bad_line;
use crate::input::text::Text;

/// Tried after the comma. On equal evidence the tab wins, since it is rarely part of a value.
const OTHER_DELIMITERS: [u8; 3] = *b"\t;|";

pub fn detect(mut sample: Text, options: &Options, notes: &mut Vec<Message>) -> Result<CsvParser> {
    let declared = declared_delimiter(sample.bytes);
    if declared.is_some() {
        sample.skip_line();
    }
    let clues = Clues::new(options);
    let best = match options.delimiter.map(|delimiter| delimiter as u8).or(declared) {
        Some(delimiter) => Candidate::new(sample, delimiter, &clues),
        None => likeliest(sample, &clues)?,
    };
    let line = best.first().line.max(sample.line);
    if best.has_data_above_header() {
        let cause =
            Message::new("this looks like the header, but the lines above it look like rows; set ")
                .option(OptionName::SkipLines)
                .text(format!(" to {} to pass over them, or to 0", line - 1));
        return Err(bad_line(line, cause));
    }
    if best.has_title() {
        let guess =
            format!("line {line} was taken as the header and the lines above it as a title");
        notes.push(
            Message::new(guess).text("; if that is wrong, set ").option(OptionName::SkipLines),
        );
    }
    let structure = best.structure(line, options);
    Ok(CsvParser::new(best.splitter, structure))
}

/// Excel's way to declare the delimiter: a first line such as `sep=;`.
fn declared_delimiter(sample: &[u8]) -> Option<u8> {
    let line = sample.split(|byte| matches!(byte, b'\n' | b'\r')).next()?;
    let unquoted = match line {
        [b'"', inside @ .., b'"'] => inside,
        _ => line,
    };
    let (name, [delimiter, padding @ ..]) = unquoted.split_at_checked(4)? else { return None };
    let is_padded = padding.iter().all(|byte| byte == delimiter || *byte == b' ');
    let is_declaration = name.eq_ignore_ascii_case(b"sep=") && is_padded;
    (is_declaration && can_delimit(char::from(*delimiter))).then_some(*delimiter)
}

/// Refuses to choose between two delimiters that read equally well.
fn likeliest(sample: Text, clues: &Clues) -> Result<Candidate> {
    let mut best = Candidate::new(sample, b',', clues);
    let mut rival = None;
    for delimiter in OTHER_DELIMITERS {
        let candidate = Candidate::new(sample, delimiter, clues);
        let is_tied = candidate.score() == best.score() && candidate.first().width > 1;
        if candidate.score() > best.score() || (is_tied && delimiter == b'\t') {
            best = candidate;
            rival = None;
        } else if is_tied && best.splitter.delimiter != b'\t' {
            rival = Some(char::from(delimiter));
        }
    }
    let Some(rival) = rival else { return Ok(best) };
    let chosen = char::from(best.splitter.delimiter);
    let cause = Message::new(format!("the delimiter could be '{chosen}' or '{rival}'; set "));
    Err(bad_line(best.first().line.max(sample.line), cause.option(OptionName::Delimiter)))
}
