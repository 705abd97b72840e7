//! What the user asked of the shape. The root keeps it, so that rebuilds ask the same.

use std::str::FromStr;

use serde::Serialize;

use crate::{Code, Error, Result};

pub(crate) const MAX_FANOUT: u32 = 64;
pub(crate) const MAX_DEGREE: u32 = 32;
/// A fragment's number, the stash's included, is one byte.
pub(crate) const MAX_LOOKUP_CELLS: u32 = 255;
const MAX_RATIO: u32 = 1000;
const MIN_LOOKUP_BYTES: u64 = 1024;

/// An amplification in millionths, so that every platform computes the same shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ratio(pub u32);

impl Ratio {
    const ONE: u32 = 1_000_000;

    /// `name` is the option that the error blames.
    pub fn new(name: &str, value: f64) -> Result<Self> {
        if !(1.0..=f64::from(MAX_RATIO)).contains(&value) {
            return Err(out_of_range(name, 1, MAX_RATIO.into()));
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
        let within = |name, value: Option<u64>, least, most| match value {
            Some(value) if value < least || value > most => Err(out_of_range(name, least, most)),
            _ => Ok(()),
        };
        let (one, bucket_limit) = (u64::from(Ratio::ONE), crate::limits::BUCKET_BYTES as u64);
        for (name, ratio) in [("qa", self.qa), ("sa", self.sa)] {
            within(name, ratio.map(|ratio| ratio.0.into()), one, one * u64::from(MAX_RATIO))?;
        }
        within("fanout", self.fanout.map(u64::from), 1, MAX_FANOUT.into())?;
        within("the overlap's degree", Some(self.degree().into()), 0, MAX_DEGREE.into())?;
        let shared = self.overlap.and_then(|overlap| overlap.bytes).map(u64::from);
        within("the overlap's bytes", shared, 1, bucket_limit / u64::from(self.degree().max(1)))?;
        let cells = u64::from(self.fanout() * (1 + self.degree()));
        within("fanout × (1 + the overlap's degree)", Some(cells), 1, MAX_LOOKUP_CELLS.into())?;
        let shared_per_lookup = shared.unwrap_or(0) * u64::from(self.fanout() * self.degree());
        let least = MIN_LOOKUP_BYTES.max(cells * 64 + shared_per_lookup);
        within("maxLookupBytes (--max-lookup)", self.max_lookup_bytes, least, 1 << 53)
    }
}

fn out_of_range(name: &str, least: u64, most: u64) -> Error {
    Code::BadInput.error(format!("{name} must be a number from {least} to {most}"))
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
