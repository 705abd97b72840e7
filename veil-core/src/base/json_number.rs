//! The exact value of a JSON number, however it is spelled.

/// JavaScript writes a number with an exponent outside these places of its decimal point.
const PLAIN_POINTS: std::ops::RangeInclusive<i64> = -5..=21;

/// Its value is `digits` × 10^`power`.
pub(super) struct JsonNumber {
    pub is_negative: bool,
    /// With no zero at either end; none at all for zero.
    pub digits: String,
    pub power: i64,
}

impl JsonNumber {
    /// `number` is well-formed. `None` if its exponent is past 32 bits.
    pub fn parse(number: &str) -> Option<Self> {
        let unsigned = number.trim_start_matches('-');
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let exponent: i32 = exponent.parse().ok()?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole, fraction].concat();
        let trailing_zeros = digits.len() - digits.trim_end_matches('0').len();
        Some(Self {
            is_negative: number.starts_with('-'),
            digits: digits.trim_matches('0').to_owned(),
            power: i64::from(exponent) - fraction.len() as i64 + trailing_zeros as i64,
        })
    }

    /// As JavaScript writes numbers, but with every digit kept.
    fn spelling(&self) -> String {
        let digits = self.digits.as_str();
        if digits.is_empty() {
            return "0".to_owned();
        }
        let sign = if self.is_negative { "-" } else { "" };
        let point = digits.len() as i64 + self.power;
        let zeros = |count: i64| "0".repeat(count as usize);
        if !PLAIN_POINTS.contains(&point) {
            let (first, rest) = digits.split_at(1);
            let mark = if rest.is_empty() { "" } else { "." };
            format!("{sign}{first}{mark}{rest}e{:+}", point - 1)
        } else if self.power >= 0 {
            [sign, digits, &zeros(self.power)].concat()
        } else if point <= 0 {
            [sign, "0.", &zeros(-point), digits].concat()
        } else {
            let (whole, fraction) = digits.split_at(point as usize);
            [sign, whole, ".", fraction].concat()
        }
    }
}

/// Whether well-formed JSON is a number other than a plain integer.
#[inline]
pub fn may_have_shorter_spelling(json: &[u8]) -> bool {
    let is_number = matches!(json.first(), Some(b'-' | b'0'..=b'9'));
    is_number && (json == b"-0" || json.iter().any(|byte| matches!(byte, b'.' | b'e' | b'E')))
}

/// The spelling that a program gives this number, if it is a number and is spelled otherwise.
pub fn shortest_spelling(json: &str) -> Option<String> {
    if !may_have_shorter_spelling(json.as_bytes()) {
        return None;
    }
    Some(JsonNumber::parse(json)?.spelling()).filter(|shortest| shortest != json)
}

#[cfg(test)]
mod tests {
    use super::shortest_spelling;

    #[test]
    fn numbers_get_the_spelling_of_javascript() {
        let respelled = [
            ("7.0", "7"),
            ("19.90", "19.9"),
            ("1e-05", "0.00001"),
            ("1E-6", "0.000001"),
            ("0.0000001", "1e-7"),
            ("-12.50e-9", "-1.25e-8"),
            ("1e20", "100000000000000000000"),
            ("1e21", "1e+21"),
            ("-0", "0"),
            ("-0.0", "0"),
            ("9007199254740993.0", "9007199254740993"),
            ("1.0e2147483647", "1e+2147483647"),
        ];
        for (spelled, shortest) in respelled {
            assert_eq!(shortest_spelling(spelled).as_deref(), Some(shortest));
        }
        for json in ["7", "-7", "0", "19.9", "1e+21", "true", "false", "[1.0]", "1e2147483648"] {
            assert_eq!(shortest_spelling(json), None);
        }
    }
}
