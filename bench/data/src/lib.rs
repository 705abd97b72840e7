//! Seeded input files for the benchmarks. The same arguments always give the same bytes.

use std::io::{self, Write};
use std::str::FromStr;

use tpchgen::generators::{LineItem, LineItemGenerator};

/// LINEITEM at scale 1.
pub const LINEITEM_ROWS: usize = 6_001_215;
/// Each of the tables in `bench/volumes`.
pub const SKEWED_ROWS: usize = 6_000_003;
/// Its line end included.
pub const UNIQUE_ROW_BYTES: usize = 100;

/// One of the paper's six distributions of records over keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Skew {
    pub name: &'static str,
    table: &'static str,
}

macro_rules! skews {
    ($($name:literal),*) => {
        [$(Skew { name: $name, table: include_str!(concat!("../../volumes/tpch-z", $name, ".csv")) }),*]
    };
}

impl Skew {
    pub const ALL: [Self; 6] = skews!("0", "0.2", "0.4", "0.6", "0.8", "1");
    pub const NONE: Self = Self::ALL[0];
    /// 0.4, which the paper uses unless it says otherwise.
    pub const USUAL: Self = Self::ALL[2];

    /// Each key's record count, `rows` in all. More rows mean more keys, not larger ones: keys are
    /// taken at even steps through the table, so a small set lacks the rarest sizes.
    pub fn volumes(self, rows: usize) -> Vec<u32> {
        let mut table = Vec::new();
        for line in self.table.lines().skip(1) {
            let mut numbers = line.split(',').map(|field| field.parse::<u32>().expect("a count"));
            let (records, keys) = numbers.next().zip(numbers.next()).expect("two counts a line");
            table.extend(std::iter::repeat_n(records, keys as usize));
        }
        let keys = ((table.len() * rows + SKEWED_ROWS / 2) / SKEWED_ROWS).max(1).min(rows);
        let mut volumes: Vec<u32> =
            (0..keys).map(|key| table[(2 * key + 1) * table.len() / (2 * keys)]).collect();

        let mut total: usize = volumes.iter().map(|&records| records as usize).sum();
        for key in (0..keys).cycle() {
            if total == rows {
                break;
            } else if total < rows {
                volumes[key] += 1;
                total += 1;
            } else if volumes[key] > 1 {
                volumes[key] -= 1;
                total -= 1;
            }
        }
        volumes
    }

    /// The key, from 1, of each of `rows` records. Neither a key's number nor a record's place says
    /// anything of the key's size.
    pub fn keys(self, rows: usize) -> Vec<u32> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut volumes = self.volumes(rows);
        random.shuffle(&mut volumes);
        let mut keys = Vec::with_capacity(rows);
        for (key, records) in (1..).zip(volumes) {
            keys.extend(std::iter::repeat_n(key, records as usize));
        }
        random.shuffle(&mut keys);
        keys
    }
}

impl FromStr for Skew {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|skew| skew.name == name);
        found.ok_or_else(|| "the skew must be 0, 0.2, 0.4, 0.6, 0.8 or 1".into())
    }
}

/// TPC-H's LINEITEM as `.tbl`: no header, and `|` after every field. The key is column 2, as
/// generated or drawn from `skew`.
pub fn write_lineitem(out: &mut impl Write, rows: usize, skew: Option<Skew>) -> io::Result<()> {
    // An order has a random number of lines, so any other scale needs some to spare.
    let scale = match rows {
        LINEITEM_ROWS | SKEWED_ROWS => 1.0,
        _ => (rows as f64 * 1.01 + 6000.0) / 6e6,
    };
    let mut keys = skew.map(|skew| skew.keys(rows)).unwrap_or_default().into_iter();
    for item in LineItemGenerator::new(scale, 1, 1).iter().take(rows) {
        let l_partkey = keys.next().map_or(item.l_partkey, i64::from);
        writeln!(out, "{}", LineItem { l_partkey, ..item })?;
    }
    Ok(())
}

/// Rows of one size as `.tbl`, each with a key of its own, from 1, in column 2.
pub fn write_unique(out: &mut impl Write, rows: usize) -> io::Result<()> {
    let mut random = fastrand::Rng::with_seed(2);
    let mut row = Vec::new();
    for key in 1..=rows {
        row.clear();
        write!(row, "{}|{key}|", random.u32(..))?;
        row.resize_with(UNIQUE_ROW_BYTES - 2, || random.lowercase() as u8);
        row.extend_from_slice(b"|\n");
        out.write_all(&row)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn full_size_volumes_are_the_tables() {
        let shape = |skew: Skew| {
            let volumes = skew.volumes(SKEWED_ROWS);
            (volumes.len(), volumes.into_iter().max().unwrap())
        };
        assert_eq!(shape(Skew::USUAL), (200_000, 357));
        assert_eq!(shape("0.8".parse().unwrap()), (81_153, 131_749));
    }

    #[test]
    fn volumes_add_up_to_any_row_count() {
        for skew in Skew::ALL {
            for rows in [0, 1, 29, 1000, 123_457, 36_000_000] {
                let volumes = skew.volumes(rows);
                assert_eq!(volumes.iter().map(|&records| records as usize).sum::<usize>(), rows);
                assert!(!volumes.contains(&0));
            }
        }
    }

    #[test]
    fn skewed_rows_carry_the_drawn_keys() {
        let mut file = Vec::new();
        write_lineitem(&mut file, 3000, Some(Skew::USUAL)).unwrap();
        let key = |row: &str| row.split('|').nth(1).unwrap().parse::<u32>().unwrap();
        let keys: Vec<u32> = str::from_utf8(&file).unwrap().lines().map(key).collect();
        assert_eq!(keys, Skew::USUAL.keys(3000));
    }

    #[test]
    fn unique_rows_have_one_size() {
        let mut file = Vec::new();
        write_unique(&mut file, 1000).unwrap();
        let sizes = file.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::len);
        assert_eq!(sizes.collect::<Vec<_>>(), [UNIQUE_ROW_BYTES; 1000]);
    }
}
