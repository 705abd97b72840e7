//! Numbers of any size and precision, as people write them.

/// Around a number, these say nothing of its value.
const UNITS: [char; 10] = [' ', '$', '€', '£', '¥', '₹', '₽', '₩', '₺', '%'];
/// Past this many zeros a number has no plain spelling.
const MAX_PLAIN_ZEROS: u32 = 40;

const NEGATIVE: u8 = 0;
const ZERO: u8 = 1;
const POSITIVE: u8 = 2;

/// Its value is 0.`digits` × 10^`magnitude`.
#[derive(PartialEq)]
pub(super) struct Decimal {
    is_negative: bool,
    /// With no zero at either end; none at all for zero.
    digits: String,
    magnitude: i32,
}

impl Decimal {
    pub fn of_json(text: &str) -> Option<Self> {
        Self::parse(&text.to_ascii_lowercase(), '.')
    }

    /// `text` is folded. The other of point and comma may group digits, as may a space or an apostrophe.
    pub fn parse(text: &str, decimal_mark: char) -> Option<Self> {
        let text = text.trim_matches(UNITS);
        let in_brackets = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let negated = in_brackets.or_else(|| text.strip_prefix('-'));
        let unsigned =
            negated.or_else(|| text.strip_prefix('+')).unwrap_or(text).trim_matches(UNITS);
        let (mantissa, exponent) = unsigned.split_once('e').unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once(decimal_mark).unwrap_or((mantissa, ""));
        let mut digits = ungrouped(whole)?;
        let whole_digits = digits.len();
        digits.push_str(fraction);
        if digits.is_empty() || !is_digits(fraction) {
            return None;
        }
        let leading_zeros = digits.len() - digits.trim_start_matches('0').len();
        let shift = i32::try_from(whole_digits as i64 - leading_zeros as i64).ok()?;
        let magnitude = exponent.parse::<i32>().ok()?.checked_add(shift)?;
        Some(match digits.trim_matches('0') {
            "" => Self { is_negative: false, digits: String::new(), magnitude: 0 },
            digits => Self { is_negative: negated.is_some(), digits: digits.to_owned(), magnitude },
        })
    }

    /// With no exponent, and no zero that can be left out.
    pub fn plain(&self) -> Option<String> {
        let count = self.magnitude.unsigned_abs();
        if count > MAX_PLAIN_ZEROS + self.digits.len() as u32 {
            return None;
        }
        let count = count as usize;
        let sign = if self.is_negative { "-" } else { "" };
        let digits = &self.digits;
        Some(if digits.is_empty() {
            "0".to_owned()
        } else if self.magnitude <= 0 {
            [sign, "0.", &"0".repeat(count), digits].concat()
        } else if count >= digits.len() {
            [sign, digits, &"0".repeat(count - digits.len())].concat()
        } else {
            [sign, &digits[..count], ".", &digits[count..]].concat()
        })
    }

    /// Appends bytes that sort as the numbers do.
    pub fn put_key(&self, out: &mut Vec<u8>) {
        if self.digits.is_empty() {
            return out.push(ZERO);
        }
        out.push(if self.is_negative { NEGATIVE } else { POSITIVE });
        let start = out.len();
        out.extend_from_slice(&(self.magnitude.cast_unsigned() ^ 1 << 31).to_be_bytes());
        out.extend_from_slice(self.digits.as_bytes());
        if self.is_negative {
            // The end mark puts -1.25 before -1.2.
            out.push(0);
            out[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }
}

pub(super) fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of a whole number, which may be grouped in threes, or in twos as in India.
fn ungrouped(whole: &str) -> Option<String> {
    let Some(mark) = whole.chars().find(|character| !character.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    let groups: Vec<&str> = whole.split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let is_grouped = ".,' ".contains(mark)
        && groups.iter().all(|group| is_digits(group))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && middle.iter().all(|group| (2..=3).contains(&group.len()))
        && last.len() == 3;
    is_grouped.then(|| groups.concat())
}
