//! Options for reading a file.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use veil_core::Error;
use veil_core::input::{Format, Quote};

use crate::wording;

#[derive(Args)]
pub struct Input {
    /// A CSV, TSV, JSON or JSON Lines file or a workbook, also gzipped or zipped; - for standard input
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    /// csv (with any delimiter), json or jsonl; detected by default
    #[arg(long, value_parser = parse_choice::<Format>, help_heading = "File")]
    pub format: Option<Format>,
    /// The character between fields, or "tab"; detected by default
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter, help_heading = "File")]
    pub delimiter: Option<char>,
    /// How a quote inside quotes is written: double, backslash, or none for no quoting; detected by default
    #[arg(long, value_parser = parse_choice::<Quote>, help_heading = "File")]
    pub quote: Option<Quote>,
    /// Such as utf-8, windows-1250, shift_jis or macintosh; detected by default
    #[arg(long, value_parser = parse_encoding, help_heading = "File")]
    pub encoding: Option<String>,
    /// The workbook's sheet, by name or from 1; by default the first with the named columns
    #[arg(long, value_name = "NAME", help_heading = "File")]
    pub sheet: Option<String>,
    /// Where the rows lie in a JSON object, such as data.items; detected by default
    #[arg(long, value_name = "PATH", help_heading = "File")]
    pub json_path: Option<String>,
    /// The first line names the columns, even if it looks like a row
    #[arg(long, conflicts_with = "no_header", help_heading = "File")]
    pub header: bool,
    /// The first line is data; columns are named 1, 2, ...
    #[arg(long, help_heading = "File")]
    pub no_header: bool,
    /// Pass over this many lines before the header; a title is detected by default
    #[arg(long, value_name = "N", help_heading = "File")]
    pub skip_lines: Option<u64>,
    /// Keep every line as a row, however few or many fields it has
    #[arg(long, help_heading = "File")]
    pub ragged: bool,
}

/// For a value that the core parses, and whose error names the option.
fn parse_choice<T: FromStr<Err = Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error| wording::error(&error))
}

fn parse_encoding(text: &str) -> Result<String, String> {
    let options = veil_convert::Options { encoding: Some(text.into()), ..Default::default() };
    options.check().map_err(|error| wording::error(&crate::parsing::error_of(error)))?;
    Ok(text.into())
}

fn parse_delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        _ => text.parse().map_err(|_| "give one character, or \"tab\""),
    }
}
