//! A cell's value as the text that was typed into it.

use std::fmt::Write;

use calamine::{Data, DataRef, ExcelDateTime};

const DAY_MILLIS: u64 = 86_400_000;
/// The serial number after the year 9999.
const END_OF_DATES: f64 = 2_958_466.0;
/// Up to here every whole number is exact.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

pub fn borrowed(data: &Data) -> DataRef<'_> {
    match data {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) => DataRef::SharedString(text),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::DateTimeIso(text) => DataRef::DateTimeIso(text.clone()),
        Data::DurationIso(text) => DataRef::DurationIso(text.clone()),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}

/// `format` is the cell's number format, where that is known.
pub fn write(value: &DataRef, format: &str, out: &mut String) {
    match value {
        DataRef::Empty => {}
        DataRef::String(text) => out.push_str(text),
        DataRef::SharedString(text) => out.push_str(text),
        DataRef::Bool(truth) => out.push_str(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::Int(number) => write_number(*number as f64, format, out),
        DataRef::Float(number) => write_number(*number, format, out),
        DataRef::DateTime(moment) => write_moment(moment, out),
        DataRef::DateTimeIso(text) => out.push_str(text.strip_suffix("T00:00:00").unwrap_or(text)),
        DataRef::DurationIso(text) => match millis_of(text) {
            Some(millis) => write_time(millis, out),
            None => out.push_str(text),
        },
        DataRef::Error(error) => put(out, format_args!("{error}")),
    }
}

fn put(out: &mut String, text: std::fmt::Arguments) {
    out.write_fmt(text).expect("a string takes any text");
}

/// A spreadsheet keeps 15 digits of what is typed. Those beyond are the noise of binary fractions.
fn write_number(number: f64, format: &str, out: &mut String) {
    if number.fract() == 0.0 && number.abs() <= EXACT_INTEGERS {
        // A format of zeros is how a postcode that is a number keeps its own.
        let digits = if format.bytes().all(|byte| byte == b'0') { format.len().min(32) } else { 0 };
        return put(out, format_args!("{:0digits$}", number as i64));
    }
    let rounded: f64 = format!("{number:.14e}").parse().unwrap_or(number);
    if (1e-15..1e21).contains(&rounded.abs()) {
        put(out, format_args!("{rounded}"));
    } else {
        put(out, format_args!("{rounded:e}"));
    }
}

fn write_moment(moment: &ExcelDateTime, out: &mut String) {
    let days = moment.as_f64();
    if days.abs() < END_OF_DATES && (moment.is_duration() || (0.0..1.0).contains(&days)) {
        out.push_str(if days < 0.0 { "-" } else { "" });
        return write_time((days.abs() * DAY_MILLIS as f64).round() as u64, out);
    }
    if !(0.0..END_OF_DATES).contains(&days) {
        return write_number(days, "", out);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    put(out, format_args!("{year:04}-{month:02}-{day:02}"));
    let seconds = (u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second);
    let millis = seconds * 1000 + u64::from(milli);
    if millis > 0 {
        out.push('T');
        write_time(millis, out);
    }
}

fn write_time(millis: u64, out: &mut String) {
    let seconds = millis / 1000;
    put(out, format_args!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60));
    if !millis.is_multiple_of(1000) {
        put(out, format_args!(".{:03}", millis % 1000));
    }
}

/// Of a duration such as `PT12H30M00S`.
fn millis_of(duration: &str) -> Option<u64> {
    let (hours, rest) = duration.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    let minutes = 60.0 * hours.parse::<f64>().ok()? + minutes.parse::<f64>().ok()?;
    let seconds = 60.0 * minutes + seconds.parse::<f64>().ok()?;
    Some((1000.0 * seconds).round() as u64)
}
