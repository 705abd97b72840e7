//! Errors that name the line at fault.

use crate::error::Message;
use crate::{Code, Error, limits};

pub fn bad_line(line: u64, cause: Message) -> Error {
    on_line(line, Code::BadInput.error_saying(cause))
}

pub fn on_line(line: u64, error: Error) -> Error {
    error.preceded_by(format!("line {line}: "))
}

pub fn row_too_large(line: u64) -> Error {
    let limit = limits::RECORD_BYTES >> 20;
    let cause = format!("the row is over the limit of {limit} MiB; is a quote left open?");
    on_line(line, Code::TooLarge.error(cause))
}
