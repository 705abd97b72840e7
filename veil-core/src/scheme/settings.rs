//! What the user asked of the shape. The root keeps it, so that rebuilds ask the same.

use std::str::FromStr;

use serde::Serialize;

use crate::error::{Message, OptionName};
use crate::{Code, Error, Result, limits};

pub(crate) const MAX_FANOUT: u32 = 64;
pub(crate) const MAX_DEGREE: u32 = 32;
/// A fragment's number, the stash's included, is one byte.
pub(crate) const MAX_LOOKUP_CELLS: u32 = 255;
const MAX_RATIO: u32 = 1000;
const MIN_LOOKUP_BYTES: u64 = 1024;
/// The largest that JavaScript counts exactly.
const MAX_LOOKUP_BYTES: u64 = 1 << 53;
/// What a capped lookup must allow for each cell, its overhead included.
const MIN_CELL_BYTES: u64 = 64;

/// An amplification in millionths, so that every platform computes the same shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ratio(pub u32);

impl Ratio {
    const ONE: u32 = 1_000_000;

    /// `name` is the option that the error blames.
    pub fn new(name: &str, value: f64) -> Result<Self> {
        if !(1.0..=f64::from(MAX_RATIO)).contains(&value) {
            return Err(out_of_range(Message::new(name), 1, MAX_RATIO.into()));
        }
        Ok(Self((value * f64::from(Self::ONE) + 0.5) as u32))
    }

    pub(crate) const fn percent(percent: u32) -> Self {
        Self(percent * (Self::ONE / 100))
    }

    pub fn value(self) -> f64 {
        f64::from(self.0) / f64::from(Self::ONE)
    }

    /// ceil(self × amount / divisor)
    pub(crate) fn scale(self, amount: u64, divisor: u64) -> u64 {
        let product = u128::from(self.0) * u128::from(amount);
        let quotient = product.div_ceil(u128::from(divisor) * u128::from(Self::ONE));
        u64::try_from(quotient).unwrap_or(u64::MAX)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Strategy {
    #[default]
    Balanced,
    Greedy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    Files,
    Packed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overlap {
    pub degree: u32,
    /// The size of a shared cell (Veil-O′); without it, the largest that adds no stash (Veil-O).
    pub bytes: Option<u32>,
}

/// Whatever is `None` is left to the planner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub qa: Option<Ratio>,
    pub sa: Option<Ratio>,
    pub fanout: Option<u32>,
    pub placement: Option<Strategy>,
    /// Degree 0 turns overlap off.
    pub overlap: Option<Overlap>,
    pub layout: Option<Layout>,
    pub max_lookup_bytes: Option<u64>,
}

impl Settings {
    pub const NONE: Self = Self {
        qa: None,
        sa: None,
        fanout: None,
        placement: None,
        overlap: None,
        layout: None,
        max_lookup_bytes: None,
    };

    /// Each request costs a browser milliseconds, and HTTP/1.1 hosts take six at once.
    pub fn fanout(&self) -> u32 {
        self.fanout.unwrap_or(4)
    }

    pub fn strategy(&self) -> Strategy {
        self.placement.unwrap_or_default()
    }

    pub fn degree(&self) -> u32 {
        self.overlap.map_or(0, |overlap| overlap.degree)
    }

    /// The size of a shared cell, if it is given.
    pub(crate) fn shared_size(&self) -> Option<u32> {
        self.overlap.and_then(|overlap| overlap.bytes)
    }

    pub(crate) fn cells_per_lookup(&self) -> u32 {
        self.fanout() * (1 + self.degree())
    }

    /// These settings, with the gaps filled from `earlier`.
    pub fn or(self, earlier: Self) -> Self {
        Self {
            qa: self.qa.or(earlier.qa),
            sa: self.sa.or(earlier.sa),
            fanout: self.fanout.or(earlier.fanout),
            placement: self.placement.or(earlier.placement),
            overlap: self.overlap.or(earlier.overlap),
            layout: self.layout.or(earlier.layout),
            max_lookup_bytes: self.max_lookup_bytes.or(earlier.max_lookup_bytes),
        }
    }

    pub fn check(&self) -> Result<()> {
        let one = u64::from(Ratio::ONE);
        for (name, ratio) in [("qa", self.qa), ("sa", self.sa)] {
            if let Some(Ratio(millionths)) = ratio {
                check_range(name, millionths, one, one * u64::from(MAX_RATIO))?;
            }
        }
        check_range("fanout", self.fanout(), 1, MAX_FANOUT.into())?;
        check_range("the overlap's degree", self.degree(), 0, MAX_DEGREE.into())?;
        if let Some(shared_size) = self.shared_size() {
            let most = limits::BUCKET_BYTES as u64 / u64::from(self.degree().max(1));
            check_range("the overlap's bytes", shared_size, 1, most)?;
        }
        let cells = self.cells_per_lookup();
        check_range("fanout × (1 + the overlap's degree)", cells, 1, MAX_LOOKUP_CELLS.into())?;
        self.check_lookup_cap()
    }

    fn check_lookup_cap(&self) -> Result<()> {
        let Some(cap) = self.max_lookup_bytes else { return Ok(()) };
        let shared_cells = u64::from(self.fanout() * self.degree());
        let shared_bytes = shared_cells * u64::from(self.shared_size().unwrap_or(0));
        let needed = u64::from(self.cells_per_lookup()) * MIN_CELL_BYTES + shared_bytes;
        let least = needed.max(MIN_LOOKUP_BYTES);
        if (least..=MAX_LOOKUP_BYTES).contains(&cap) {
            return Ok(());
        }
        let name = Message::default().option(OptionName::MaxLookupBytes);
        Err(out_of_range(name, least, MAX_LOOKUP_BYTES))
    }
}

fn check_range(name: &str, value: u32, least: u64, most: u64) -> Result<()> {
    if (least..=most).contains(&value.into()) {
        Ok(())
    } else {
        Err(out_of_range(Message::new(name), least, most))
    }
}

fn out_of_range(name: Message, least: u64, most: u64) -> Error {
    Code::BadInput.error_saying(name.text(format!(" must be a number from {least} to {most}")))
}

impl FromStr for Strategy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "balanced" => Ok(Self::Balanced),
            "greedy" => Ok(Self::Greedy),
            _ => Err(Code::BadInput.error("placement must be balanced or greedy")),
        }
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "files" => Ok(Self::Files),
            "packed" => Ok(Self::Packed),
            _ => Err(Code::BadInput.error("layout must be files or packed")),
        }
    }
}
