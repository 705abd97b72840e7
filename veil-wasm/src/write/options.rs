//! The options of a build, from objects whose types `js/arguments` has checked. Counts come as
//! floats and saturate, so that one out of range stays out of range and the core says so.

use std::str::FromStr;

use serde::Deserialize;
use veil_core::scheme::{Overlap, Ratio, Settings};
use veil_core::table::{IndexKind, Reindexing, SearchOptions, Searched};
use veil_core::{Error, FormatOptions, FormatVersion, Result, input};
use veil_triage::{Named, Triage};
use wasm_bindgen::prelude::*;

use crate::platform::{UNICODE, from_js};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ShapeOptions {
    qa: Option<f64>,
    sa: Option<f64>,
    fanout: Option<f64>,
    placement: Option<String>,
    overlap: Option<OverlapOptions>,
    layout: Option<String>,
    max_lookup_bytes: Option<f64>,
}

#[derive(Deserialize)]
struct OverlapOptions {
    degree: f64,
    bytes: Option<f64>,
}

pub fn settings_from(options: JsValue) -> Result<Settings> {
    let shape: ShapeOptions = from_js(options)?;
    Ok(Settings {
        qa: shape.qa.map(|qa| Ratio::new("qa", qa)).transpose()?,
        sa: shape.sa.map(|sa| Ratio::new("sa", sa)).transpose()?,
        fanout: shape.fanout.map(|fanout| fanout as u32),
        placement: parsed(shape.placement)?,
        overlap: shape.overlap.map(|overlap| Overlap {
            degree: overlap.degree as u32,
            bytes: overlap.bytes.map(|bytes| bytes as u32),
        }),
        layout: parsed(shape.layout)?,
        max_lookup_bytes: shape.max_lookup_bytes.map(|bytes| bytes as u64),
    })
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct FileOptions {
    format: Option<String>,
    delimiter: Option<String>,
    quote: Option<String>,
    encoding: Option<String>,
    path: Option<String>,
    header: Option<bool>,
    skip_lines: Option<f64>,
    ragged: Option<bool>,
}

pub fn reader_from(
    options: JsValue,
    expected_columns: Vec<String>,
) -> Result<(input::Reader, Triage)> {
    let file: FileOptions = from_js(options)?;
    let triage = Triage::new(Named::from_label(file.encoding.as_deref()));
    let mut layout = input::Layout::default();
    layout.has_header = file.header == Some(true);
    layout.quote = parsed(file.quote)?;
    layout.path = file.path;
    let options = input::Options {
        format: parsed(file.format)?,
        delimiter: file.delimiter.and_then(|text| text.chars().next()),
        // Any other reaches the reader as UTF-8.
        encoding: file.encoding.and_then(|name| name.parse().ok()),
        no_header: file.header == Some(false),
        skip_lines: file.skip_lines.map(|lines| u64::from(lines as u32)),
        ragged: file.ragged == Some(true),
        expected_columns,
        unicode: UNICODE,
    };
    Ok((input::Reader::new(options)?.with_layout(layout), triage))
}

pub fn format_from(version: Option<f64>, compress: Option<bool>) -> Result<FormatOptions> {
    let version = version.map(|number| FormatVersion::from_number(number as u64)).transpose()?;
    Ok(FormatOptions::new(version, compress))
}

#[wasm_bindgen]
extern "C" {
    /// A column that is indexed or sorted.
    pub type GivenColumn;
    #[wasm_bindgen(method, getter)]
    fn column(this: &GivenColumn) -> String;
    #[wasm_bindgen(method, getter)]
    fn kind(this: &GivenColumn) -> String;

    pub type GivenSearch;
    #[wasm_bindgen(method, getter)]
    fn columns(this: &GivenSearch) -> Vec<String>;
    #[wasm_bindgen(method, getter = allColumns)]
    fn all_columns(this: &GivenSearch) -> bool;
    #[wasm_bindgen(method, getter)]
    fn sorts(this: &GivenSearch) -> Vec<GivenColumn>;
    #[wasm_bindgen(method, getter = placeRows)]
    fn place_rows(this: &GivenSearch) -> Option<String>;

    pub type GivenReindexing;
    #[wasm_bindgen(method, getter)]
    fn id(this: &GivenReindexing) -> Option<String>;
    #[wasm_bindgen(method, getter = dropsId)]
    fn drops_id(this: &GivenReindexing) -> bool;
    #[wasm_bindgen(method, getter)]
    fn indexes(this: &GivenReindexing) -> Option<Vec<GivenColumn>>;
    #[wasm_bindgen(method, getter)]
    fn search(this: &GivenReindexing) -> Option<GivenSearch>;
    #[wasm_bindgen(method, getter = changesWords)]
    fn changes_words(this: &GivenReindexing) -> bool;
    #[wasm_bindgen(method, getter = changesSorts)]
    fn changes_sorts(this: &GivenReindexing) -> bool;
}

pub fn indexes_from(given: &[GivenColumn]) -> Result<Vec<(String, IndexKind)>> {
    let mut indexes = Vec::new();
    for index in given {
        indexes.push((index.column(), index.kind().parse()?));
    }
    Ok(indexes)
}

pub fn search_from(given: &GivenSearch) -> Result<SearchOptions> {
    let mut search = SearchOptions::default();
    search.columns = given.columns();
    search.all_columns = given.all_columns();
    for sort in given.sorts() {
        search.sorts.push((sort.column(), sort.kind().parse()?));
    }
    search.place_rows = parsed(given.place_rows())?;
    Ok(search)
}

pub fn reindexing_from(given: &GivenReindexing) -> Result<Reindexing> {
    let search = given.search().as_ref().map(search_from).transpose()?.unwrap_or_default();
    let searched =
        if search.all_columns { Searched::AllColumns } else { Searched::Columns(search.columns) };
    let mut reindexing = Reindexing::default();
    reindexing.id = if given.drops_id() { Some(None) } else { given.id().map(Some) };
    reindexing.indexes = given.indexes().as_deref().map(indexes_from).transpose()?;
    reindexing.searched = given.changes_words().then_some(searched);
    reindexing.sorts = given.changes_sorts().then_some(search.sorts);
    reindexing.place_rows = search.place_rows;
    Ok(reindexing)
}

/// By the core's own parser, whose error lists the choices.
fn parsed<T: FromStr<Err = Error>>(text: Option<String>) -> Result<Option<T>> {
    text.map(|text| text.parse()).transpose()
}
