//! Compressing records, with OnPair: training a dictionary, and finding a record's codes in it.

use onpair::{
    CompactDictionary, Config, Dictionary as _, DictionaryView as _, MaxDictBits,
    OwnedDictionaryStorage, Parser, Threshold,
};

use crate::Result;
use crate::format::dictionary::{CODE_BITS, Dictionary, MAX_TOKEN_BYTES};
use crate::format::run::{RunCodec, append_stored_record, put_content, records};
use crate::model::format::FormatVersion;
use crate::wire::malformed;

/// Training reads this much, picked at random from the sample. More gains next to nothing.
const TRAINING_BYTES: usize = 2 << 20;
/// Fixed, so that a plan and a build of the same input agree.
const TRAINING_SEED: u64 = 1;

/// Byte strings, one after another.
#[derive(Default)]
pub(super) struct ContentList {
    pub bytes: Vec<u8>,
    pub ends: Vec<usize>,
}

impl ContentList {
    #[inline]
    pub fn get(&self, number: usize) -> &[u8] {
        let start = if number == 0 { 0 } else { self.ends[number - 1] };
        &self.bytes[start..self.ends[number]]
    }
}

impl onpair::Rows for ContentList {
    fn num_rows(&self) -> usize {
        self.ends.len()
    }

    fn total_bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    fn row(&self, number: usize) -> &[u8] {
        self.get(number)
    }
}

/// A dictionary that has just been trained, and that compresses many records quickly.
pub(super) struct Compressor {
    parser: Parser,
    codes: Vec<u16>,
    /// Where the codes of each content start, and where the last end.
    bounds: Vec<u32>,
}

impl Compressor {
    /// `sample` must not be empty.
    pub fn train(sample: &ContentList) -> Self {
        let share = (TRAINING_BYTES as f64 / sample.bytes.len() as f64).min(1.0);
        let config = Config {
            max_dict_bits: MaxDictBits::new(CODE_BITS).expect("12 bits are in range"),
            threshold: Threshold::new(share).expect("the share is above 0, and at most 1"),
            seed: Some(TRAINING_SEED),
        };
        Self { parser: Parser::train_rows(sample, config), codes: Vec::new(), bounds: Vec::new() }
    }

    pub fn dictionary(&self) -> Result<Dictionary> {
        let trained = self.parser.dict.as_view();
        let codes = 0..trained.num_tokens();
        Dictionary::new(&codes.map(|code| trained.token(code as u16)).collect::<Vec<_>>())
    }

    /// Finds the codes that [`Compressor::codes`] then gives.
    pub fn compress(&mut self, contents: &ContentList) {
        self.parser.parse_rows_into(contents, &mut self.codes, &mut self.bounds);
    }

    #[inline]
    pub fn codes(&self, content: usize) -> &[u16] {
        &self.codes[self.bounds[content] as usize..self.bounds[content + 1] as usize]
    }
}

/// Stores runs under a dictionary that a database has already. It is slower than a [`Compressor`],
/// and gives the same bytes.
pub(crate) struct RunEncoder {
    version: FormatVersion,
    is_table: bool,
    dictionary: Option<CompactDictionary>,
}

impl RunEncoder {
    pub fn new(codec: RunCodec) -> Result<Self> {
        let dictionary = codec.dictionary.map(searchable).transpose()?;
        Ok(Self { version: codec.version, is_table: codec.columns.is_some(), dictionary })
    }

    pub fn encode(&self, run: Vec<u8>) -> Result<Vec<u8>> {
        if self.version == FormatVersion::V1 {
            return Ok(run);
        }
        let mut stored = Vec::new();
        let mut content = Vec::new();
        for record in records(&run) {
            content.clear();
            let number = put_content(record?, self.is_table, &mut content)?;
            let dictionary = self.dictionary.as_ref();
            let codes =
                dictionary.map(|tokens| onpair::search::tokenize(&content, tokens.as_view()));
            append_stored_record(&mut stored, number, &content, codes.as_deref());
        }
        Ok(stored)
    }
}

fn searchable(dictionary: &Dictionary) -> Result<CompactDictionary> {
    let mut bytes = Vec::new();
    let mut offsets = vec![0];
    for token in dictionary.tokens() {
        bytes.extend_from_slice(token);
        offsets.push(bytes.len() as u32);
    }
    // The library reads whole words past a token's end.
    bytes.resize(bytes.len() + MAX_TOKEN_BYTES, 0);
    CompactDictionary::validate(OwnedDictionaryStorage::new(bytes, offsets))
        .map_err(|_| malformed())
}
