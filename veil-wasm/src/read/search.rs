//! A query in, and a page out.

use veil_core::wire::Put;
use veil_core::{Comparison, Condition, Operand, Query, Result, SearchPage};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    /// As `js/arguments/query.ts` has checked it.
    pub type GivenQuery;
    #[wasm_bindgen(method, getter)]
    fn text(this: &GivenQuery) -> String;
    #[wasm_bindgen(method, getter)]
    fn conditions(this: &GivenQuery) -> Vec<GivenCondition>;
    #[wasm_bindgen(method, getter = orderBy)]
    fn order_by(this: &GivenQuery) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn descending(this: &GivenQuery) -> bool;
    #[wasm_bindgen(method, getter)]
    fn after(this: &GivenQuery) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn pages(this: &GivenQuery) -> f64;

    type GivenCondition;
    #[wasm_bindgen(method, getter)]
    fn column(this: &GivenCondition) -> String;
    #[wasm_bindgen(method, getter)]
    fn operator(this: &GivenCondition) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn operand(this: &GivenCondition) -> String;
    #[wasm_bindgen(method, getter = isNumber)]
    fn is_number(this: &GivenCondition) -> bool;
}

pub fn query_from(given: &GivenQuery) -> Query {
    let mut query = Query::default();
    query.text = given.text();
    for condition in given.conditions() {
        query.conditions.push(condition_from(&condition));
    }
    query.order_by = given.order_by();
    query.descending = given.descending();
    query.after = given.after();
    // The cast saturates, so a count out of range stays out of range and the core says so.
    query.pages = Some(given.pages() as u32);
    query
}

fn condition_from(given: &GivenCondition) -> Condition {
    let comparison = match given.operator().as_deref() {
        Some("gt") => Comparison::Greater,
        Some("gte") => Comparison::AtLeast,
        Some("lt") => Comparison::Less,
        Some("lte") => Comparison::AtMost,
        Some("startsWith") => Comparison::StartsWith,
        _ => Comparison::Equal,
    };
    let text = given.operand();
    let operand = if given.is_number() { Operand::Number(text) } else { Operand::Text(text) };
    Condition { column: given.column(), comparison, operand }
}

/// `js/encoding/pages.ts` is the other side.
pub fn encode_page(page: &SearchPage) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    out.put_bytes(&page.rows.to_bytes()?);
    out.put_varint(page.id_column.map_or(0, |column| column as u64 + 1));
    for number in &page.numbers {
        out.put_varint(number.map_or(0, |number| number + 1));
    }
    out.put_bytes(page.next.as_deref().unwrap_or_default().as_bytes());
    out.put_varint(page.at_most);
    Ok(out)
}
