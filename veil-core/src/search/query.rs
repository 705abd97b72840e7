//! A search, as its caller gives it.

use crate::wire::Put;

/// With nothing set, it browses the table in the order its rows were added.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// Each word must begin a word of the row. Quotes ask for whole words in that order.
    pub text: String,
    /// All must hold.
    pub conditions: Vec<Condition>,
    pub order_by: Option<String>,
    pub descending: bool,
    /// The `next` of the page before, from the same query.
    pub after: Option<String>,
    /// Read exactly this many pages, however long the answer is; one by default.
    pub pages: Option<u32>,
}

/// It compares by the column's sort type, or else as folded text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub column: String,
    pub comparison: Comparison,
    pub operand: Operand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comparison {
    Equal,
    Greater,
    AtLeast,
    Less,
    AtMost,
    StartsWith,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operand {
    /// Read as the column's cells are. The empty text equals empty cells.
    Text(String),
    /// As JSON spells it, whatever the column's decimal mark.
    Number(String),
}

impl Query {
    /// Bytes that differ if the answer or its order does.
    pub(crate) fn identity(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_bytes(self.text.as_bytes());
        out.put_list(&self.conditions, |out, condition| {
            let (Operand::Text(text) | Operand::Number(text)) = &condition.operand;
            out.put_bytes(condition.column.as_bytes());
            out.push(condition.comparison as u8);
            out.push(matches!(condition.operand, Operand::Number(_)).into());
            out.put_bytes(text.as_bytes());
        });
        out.put_list(self.order_by.as_slice(), |out, column| out.put_bytes(column.as_bytes()));
        out.push(self.descending.into());
        out
    }
}
