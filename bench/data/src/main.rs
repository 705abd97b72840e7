use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::process::ExitCode;

use veil_bench_data::{LINEITEM_ROWS, SKEWED_ROWS, Skew, write_lineitem, write_unique};

const USAGE: &str = "usage: veil-bench-data FILE [--rows N] [--skew Z | --unique]

Writes rows with no header, `|` after every field, and the key in column 2.
  (default)   TPC-H's LINEITEM, 6,001,215 rows
  --skew Z    the same rows with keys of skew 0, 0.2, 0.4, 0.6, 0.8 or 1; 6,000,003 rows
  --unique    100-byte rows, each with its own key; 1,000,000 rows";

fn run() -> Result<(), Box<dyn Error>> {
    let (mut path, mut rows, mut skew, mut unique) = (None, None, None::<Skew>, false);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--rows" => {
                let count = arguments.next().and_then(|count| count.parse().ok());
                rows = Some(count.ok_or("--rows takes a whole number")?);
            }
            "--skew" => skew = Some(arguments.next().unwrap_or_default().parse()?),
            "--unique" => unique = true,
            _ if path.is_none() && !argument.starts_with('-') => path = Some(argument),
            _ => return Err(USAGE.into()),
        }
    }
    let path = path.filter(|_| !(unique && skew.is_some())).ok_or(USAGE)?;
    let file = File::create(&path).map_err(|error| format!("{path}: {error}"))?;
    let mut out = BufWriter::with_capacity(1 << 20, file);
    match skew {
        _ if unique => write_unique(&mut out, rows.unwrap_or(1_000_000))?,
        Some(_) => write_lineitem(&mut out, rows.unwrap_or(SKEWED_ROWS), skew)?,
        None => write_lineitem(&mut out, rows.unwrap_or(LINEITEM_ROWS), None)?,
    }
    Ok(out.flush()?)
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
