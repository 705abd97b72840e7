//! What a field looks like. This tells names from values, and rows from remarks.

use std::ops::RangeInclusive;

const YEARS: RangeInclusive<i64> = 1800..=2100;

/// What programs write for a missing value.
const NULLS: [&str; 8] = ["", "-", "--", "n/a", "na", "nan", "null", "\\n"];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    #[default]
    Empty,
    Text,
    Number,
    Year,
    /// Groups of digits: a date, a time, a range or a phone number.
    Groups,
    /// Letters with several digits, as in an order number.
    Code,
    /// Of email or the web.
    Address,
}

impl Kind {
    pub fn of(field: &[u8]) -> Self {
        let text = str::from_utf8(field).unwrap_or_default().trim();
        let is_numeric = |sign: char| sign.is_ascii_digit() || " .,'+-/:%()$€£TZ".contains(sign);
        let digits = text.bytes().filter(u8::is_ascii_digit).count();
        if NULLS.iter().any(|null| text.eq_ignore_ascii_case(null)) {
            Self::Empty
        } else if digits > 0 && !text.starts_with(['T', 'Z']) && text.chars().all(is_numeric) {
            Self::of_numeric(text)
        } else if is_address(text) {
            Self::Address
        } else if digits > 2
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        {
            Self::Code
        } else {
            Self::Text
        }
    }

    fn of_numeric(text: &str) -> Self {
        let inside = text.trim_matches(|sign: char| !sign.is_ascii_digit());
        let is_dotted = inside.matches('.').count() > 1 && !inside.contains(',');
        if inside.contains(['-', '/', ':']) || is_dotted {
            Self::Groups
        } else if text.parse().is_ok_and(|year| YEARS.contains(&year)) {
            Self::Year
        } else {
            Self::Number
        }
    }

    /// Whether a column of this kind could hold `other`.
    pub fn admits(self, other: Self) -> bool {
        self == other || (self == Self::Number && other == Self::Year)
    }

    /// Whether a field of this kind is seldom a column's name.
    pub fn is_typed(self) -> bool {
        !matches!(self, Self::Empty | Self::Text)
    }
}

fn is_address(text: &str) -> bool {
    let is_email =
        text.split_once('@').is_some_and(|(name, host)| !name.is_empty() && host.contains('.'));
    let is_url = text.starts_with("http://") || text.starts_with("https://");
    (is_email || is_url) && !text.contains(' ')
}

/// Whether the fields end in numbers that count in equal steps, as names of columns may.
pub fn ends_in_series<'a>(fields: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut numbers: Vec<i64> = Vec::new();
    let mut width = 0;
    for field in fields {
        width += 1;
        match str::from_utf8(field).unwrap_or_default().trim().parse::<i32>() {
            Ok(number) => numbers.push(number.into()),
            Err(_) => numbers.clear(),
        }
    }
    match numbers[..] {
        [0, 1] => true,
        [1, 2] => width == 2,
        [.., first, second, third] => first < second && second - first == third - second,
        _ => false,
    }
}
