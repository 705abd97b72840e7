//! Sizes, times and counts as people type and read them.

const SIZE_UNITS: [&str; 5] = ["B", "KiB", "MiB", "GiB", "TiB"];

fn number_and_unit(text: &str) -> Option<(f64, String)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let value = number.trim().parse().ok().filter(|value: &f64| *value >= 0.0)?;
    Some((value, text[number.len()..].to_lowercase()))
}

/// K, M, G and T are powers of 1,024, however they are spelled.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let size = number_and_unit(text).and_then(|(number, unit)| {
        let letter = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
        let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == letter)?;
        Some((number * 1024_f64.powi(power as i32)) as u64)
    });
    size.ok_or("give a size such as 4096, 256K or 1.5G")
}

pub fn parse_seconds(text: &str) -> Result<u64, &'static str> {
    let seconds = number_and_unit(text).and_then(|(number, unit)| {
        let units = [("", 1.0), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0)];
        Some((number * units.iter().find(|(known, _)| *known == unit)?.1).ceil() as u64)
    });
    seconds.ok_or("give a time such as 90s, 15m, 2h or 7d")
}

pub fn parse_timeout(text: &str) -> Result<u64, &'static str> {
    let seconds = parse_seconds(text)?;
    if (1..=86_400).contains(&seconds) { Ok(seconds) } else { Err("give a time from 1s to 1d") }
}

pub fn size(bytes: u64) -> String {
    match (bytes.max(1).ilog2() as usize / 10).min(SIZE_UNITS.len() - 1) {
        0 => format!("{bytes} B"),
        power => format!("{:.1} {}", bytes as f64 / 1024_f64.powi(power as i32), SIZE_UNITS[power]),
    }
}

pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(number), if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_sizes_and_times() {
        let sizes = ["4096", "256K", "1.5g", "2 MiB", "1GB"].map(parse_size);
        assert_eq!(sizes, [4096, 256 << 10, 3 << 29, 2 << 20, 1 << 30].map(Ok));
        assert_eq!(["0", "90s", "1.5h", "7d"].map(parse_seconds), [0, 90, 5400, 604_800].map(Ok));
        for text in ["", "G", "-1", "1X", "NaN", "inf", "1,5G"] {
            assert!(parse_size(text).is_err() && parse_seconds(text).is_err(), "{text}");
        }
    }
}
