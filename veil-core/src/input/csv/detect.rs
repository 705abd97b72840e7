//! Works out from the start of a CSV file its delimiter and where its header is.

use super::candidate::Candidate;
use super::outline::Clues;
use super::quotes::QuoteGuesser;
use super::splitter::{Quoting, Splitter};
use super::{CsvParser, can_delimit};
use crate::Result;
use crate::error::{Message, OptionName};
use crate::input::errors::bad_line;
use crate::input::lines::Lines;
use crate::input::text::Text;
use crate::input::{Layout, Options, Quote};

/// Tried after the comma. On equal evidence the tab wins, since it is rarely part of a value.
const OTHER_DELIMITERS: [u8; 3] = *b"\t;|";

pub fn detect(
    mut sample: Text,
    options: &Options,
    layout: &Layout,
    notes: &mut Vec<Message>,
) -> Result<CsvParser> {
    let declared = declared_delimiter(sample.bytes).filter(|_| !layout.is_sheet);
    if declared.is_some() {
        sample.skip_line();
    }
    let quoting = match layout.quote {
        None | Some(Quote::Double) => Quoting::Double,
        Some(Quote::Backslash) => Quoting::Backslash,
        Some(Quote::None) => Quoting::None,
    };
    let clues = Clues::new(options);
    let read_with = |delimiter| {
        Candidate::new(sample, Splitter::new(delimiter, quoting, layout.is_sheet), &clues)
    };
    let best = match options.delimiter.map(|delimiter| delimiter as u8).or(declared) {
        Some(delimiter) => read_with(delimiter),
        None => likeliest(sample, &read_with)?,
    };
    let line = best.first().line.max(sample.line);
    check_title(&best, line, notes)?;
    let mut options = options.clone();
    if !options.no_header && !layout.has_header {
        options.no_header = lacks_header(&best, &clues, line, notes)?;
    }
    let structure = best.structure(line, &options);
    let guesser = || QuoteGuesser::new(best.shows_quoting(), options.ragged);
    let quotes = layout.quote.is_none().then(guesser);
    let mut parser = CsvParser::new(best.splitter, quotes, structure);
    parser.rehearse(sample);
    Ok(parser)
}

/// Tells of the lines above the header, which is on `line`, or refuses to drop them.
fn check_title(best: &Candidate, line: u64, notes: &mut Vec<Message>) -> Result<()> {
    if best.has_data_above_header() {
        let cause =
            Message::new("this looks like the header, but the lines above it look like rows; set ")
                .option(OptionName::SkipLines)
                .text(format!(" to {} to pass over them, or to 0", line - 1));
        return Err(bad_line(line, cause));
    }
    if let Some(title_line) = best.title_line() {
        let title = Lines::between(title_line, line - 1);
        let guess = format!("line {line} was taken as the header and {title} left out as a title");
        notes.push(
            Message::new(guess).text("; if that is wrong, set ").option(OptionName::SkipLines),
        );
    }
    Ok(())
}

/// Whether the first line, `line`, is a row. That takes both its looks and columns that the user
/// calls by their positions; with only one of them, the user must say.
fn lacks_header(
    best: &Candidate,
    clues: &Clues,
    line: u64,
    notes: &mut Vec<Message>,
) -> Result<bool> {
    let first = best.first();
    let expected = &clues.options.expected_columns;
    let is_position =
        |name: &String| name.parse().is_ok_and(|number| (1..=first.width).contains(&number));
    let are_positions = !expected.is_empty() && expected.iter().all(is_position);
    let setting = |text: String| Message::new(text).option(OptionName::Header);
    if !best.starts_with_data() {
        let has_all_names = first.values == first.width;
        if are_positions && has_all_names && !first.has_numeric_hint {
            let cause = format!("no column is named \"{}\"; if this is a row, set ", expected[0]);
            return Err(bad_line(line, setting(cause).text(" to false")));
        }
        return Ok(false);
    }
    if are_positions {
        notes.push(setting(format!("line {line} was taken as a row; if it names columns, set ")));
    } else if first.hints > 0 || first.has_numeric_hint {
        let doubt = "was taken as the header, but looks like a row; confirm or deny with ";
        notes.push(setting(format!("line {line} {doubt}")));
    } else if clues.names.is_empty() {
        let cause = setting("this looks like a row, not like names of columns; set ".into());
        return Err(bad_line(line, cause.text(" to say which it is")));
    }
    Ok(are_positions)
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
fn likeliest(sample: Text, read_with: &dyn Fn(u8) -> Candidate) -> Result<Candidate> {
    let mut best = read_with(b',');
    let mut rival = None;
    for delimiter in OTHER_DELIMITERS {
        let candidate = read_with(delimiter);
        let is_tied = candidate.score() == best.score() && candidate.first().width > 1;
        let is_best_tab = best.splitter.delimiter == b'\t';
        let wins_tie = delimiter == b'\t' || (!is_best_tab && candidate.is_tidier_than(&best));
        if candidate.score() > best.score() || (is_tied && wins_tie) {
            best = candidate;
            rival = None;
        } else if is_tied && !is_best_tab {
            rival = Some(char::from(delimiter));
        }
    }
    let Some(rival) = rival else { return Ok(best) };
    let chosen = char::from(best.splitter.delimiter);
    let cause = Message::new(format!("the delimiter could be '{chosen}' or '{rival}'; set "));
    Err(bad_line(best.first().line.max(sample.line), cause.option(OptionName::Delimiter)))
}
