//! From records to the bytes that their runs store.
//!
//! A compressing build holds back the start of its input as a sample, trains a dictionary on it, and
//! then compresses a batch at a time. So it needs one pass, and the same memory for any input.

use super::compress::{Compressor, ContentList};
use super::runs::Runs;
use crate::Result;
use crate::format::dictionary::{Dictionary, packed_length};
use crate::format::run::{append_record, append_stored_record, put_content};
use crate::format::size_class;
use crate::model::format::{FormatVersion, StorageFormat};

/// With its keys and bookkeeping. It is freed before the groups in flight need their room.
const SAMPLE_BYTES: usize = 16 << 20;
const BATCH_BYTES: usize = 256 << 10;

pub(super) struct Encoder {
    is_table: bool,
    stage: Stage,
    waiting: WaitingRecords,
    dictionary: Option<Dictionary>,
}

enum Stage {
    /// Format 1 stores records as they are.
    Verbatim,
    Sampling,
    Compressing(Box<Compressor>),
    /// Format 2, with no dictionary.
    Uncompressed,
}

#[derive(Default)]
struct WaitingRecords {
    /// Each record's key, then its row number.
    labels: Vec<u8>,
    records: Vec<WaitingRecord>,
    /// A row that is filed under many words is here once.
    contents: ContentList,
}

struct WaitingRecord {
    key_end: u32,
    number_end: u32,
    content: u32,
}

impl Encoder {
    pub fn new(format: StorageFormat, is_table: bool) -> Self {
        let stage = match format.version {
            FormatVersion::V1 => Stage::Verbatim,
            _ if format.compress => Stage::Sampling,
            _ => Stage::Uncompressed,
        };
        Self { is_table, stage, waiting: WaitingRecords::default(), dictionary: None }
    }

    #[inline]
    pub fn add(&mut self, key: &[u8], record: &[u8], runs: &mut Runs) -> Result<()> {
        let bytes_to_gather = match self.stage {
            Stage::Verbatim => return runs.add_record(key, |run| append_record(run, record)),
            Stage::Uncompressed => {
                let content = &mut self.waiting.contents.bytes;
                content.clear();
                let number = put_content(record, self.is_table, content)?;
                return runs
                    .add_record(key, |run| append_stored_record(run, number, content, None));
            }
            Stage::Sampling => SAMPLE_BYTES,
            Stage::Compressing(_) => BATCH_BYTES,
        };
        self.waiting.push(key, record, self.is_table)?;
        if self.waiting.bytes() >= bytes_to_gather {
            self.store_waiting(runs)?;
        }
        Ok(())
    }

    /// Stores what still waits, and returns the dictionary that the runs need.
    pub fn finish(mut self, runs: &mut Runs) -> Result<Option<Dictionary>> {
        self.store_waiting(runs)?;
        Ok(self.dictionary)
    }

    fn store_waiting(&mut self, runs: &mut Runs) -> Result<()> {
        match &mut self.stage {
            Stage::Verbatim | Stage::Uncompressed => {}
            Stage::Sampling => {
                let sample = std::mem::take(&mut self.waiting);
                let compressor = self.train(&sample)?;
                sample.store(compressor.as_deref(), runs)?;
                self.stage = compressor.map_or(Stage::Uncompressed, Stage::Compressing);
            }
            Stage::Compressing(compressor) => {
                compressor.compress(&self.waiting.contents);
                self.waiting.store(Some(compressor), runs)?;
                self.waiting.clear();
            }
        }
        Ok(())
    }

    /// A compressor that holds the sample's codes, unless its dictionary would cost more than it saves.
    fn train(&mut self, sample: &WaitingRecords) -> Result<Option<Box<Compressor>>> {
        if sample.stored_bytes(None) <= size_class(0) {
            return Ok(None);
        }
        let mut compressor = Box::new(Compressor::train(&sample.contents));
        compressor.compress(&sample.contents);
        let dictionary = compressor.dictionary()?;
        let mut encoded = Vec::new();
        Dictionary::encode(Some(&dictionary), &mut encoded);
        let saved = sample.stored_bytes(None) - sample.stored_bytes(Some(&compressor));
        if saved <= size_class(encoded.len()) {
            return Ok(None);
        }
        self.dictionary = Some(dictionary);
        Ok(Some(compressor))
    }
}

impl WaitingRecords {
    #[inline]
    fn push(&mut self, key: &[u8], record: &[u8], is_table: bool) -> Result<()> {
        let ContentList { bytes, ends } = &mut self.contents;
        let start = bytes.len();
        let number = put_content(record, is_table, bytes)?;
        let previous_start = ends.len().checked_sub(2).map_or(0, |before| ends[before]);
        let is_repeat = !ends.is_empty() && bytes[previous_start..start] == bytes[start..];
        if is_repeat {
            bytes.truncate(start);
        } else {
            ends.push(bytes.len());
        }
        self.labels.extend_from_slice(key);
        let key_end = self.labels.len() as u32;
        self.labels.extend_from_slice(number);
        let number_end = self.labels.len() as u32;
        self.records.push(WaitingRecord { key_end, number_end, content: ends.len() as u32 - 1 });
        Ok(())
    }

    /// The same on every platform, so that all end their samples at the same record.
    fn bytes(&self) -> usize {
        const BYTES_PER_RECORD: usize = 20;
        self.labels.len() + self.contents.bytes.len() + BYTES_PER_RECORD * self.records.len()
    }

    /// What the contents take in their runs. It saturates only where there is plenty to save.
    fn stored_bytes(&self, compressor: Option<&Compressor>) -> usize {
        let stored_length = |record: &WaitingRecord| {
            let content = record.content as usize;
            let plain = self.contents.get(content).len();
            compressor.map_or(plain, |codes| plain.min(packed_length(codes.codes(content).len())))
        };
        self.records.iter().map(stored_length).fold(0, usize::saturating_add)
    }

    fn store(&self, compressor: Option<&Compressor>, runs: &mut Runs) -> Result<()> {
        let mut start = 0;
        for record in &self.records {
            let key = &self.labels[start..record.key_end as usize];
            let number = &self.labels[record.key_end as usize..record.number_end as usize];
            let content = self.contents.get(record.content as usize);
            let codes = compressor.map(|compressor| compressor.codes(record.content as usize));
            runs.add_record(key, |run| append_stored_record(run, number, content, codes))?;
            start = record.number_end as usize;
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.labels.clear();
        self.records.clear();
        self.contents.bytes.clear();
        self.contents.ends.clear();
    }
}
