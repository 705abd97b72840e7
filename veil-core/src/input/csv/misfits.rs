//! Lines that are not as wide as the header: short rows, and the remarks below a table.

use super::Structure;
use super::kind::Kind;
use super::quotes::Widths;
use super::splitter::{Quoting, Splitter};
use crate::error::{Message, OptionName};
use crate::input::lines::Lines;
use crate::input::text::Text;

/// The most text that may follow the last row.
const FOOTER_BYTES: usize = 64 << 10;
/// Lines among remarks that are as wide as a row by chance, or are totals.
const ROWS_IN_FOOTER: usize = 3;

pub enum Verdict {
    /// It is a row, with empty fields at its end.
    ShortRow,
    LeftOut,
    Refused,
    /// More text must tell.
    Unknown,
}

/// Where a line stands in its file.
#[derive(Clone, Copy)]
pub struct Place {
    pub follows_gap: bool,
    pub follows_rows: bool,
}

#[derive(Default)]
pub struct Misfits {
    short: Lines,
    last_short_width: usize,
    is_in_footer: bool,
    left_out: Lines,
    /// No footer starts before this line. Knowing that keeps the work linear.
    rows_until: u64,
}

impl Misfits {
    pub fn is_in_footer(&self) -> bool {
        self.is_in_footer
    }

    /// Judges the line that starts `text`, which `splitter` has just read.
    pub fn judge(
        &mut self,
        splitter: &Splitter,
        text: Text,
        place: Place,
        widths: Widths,
        structure: &Structure,
    ) -> Verdict {
        if self.is_in_footer {
            return Verdict::LeftOut;
        }
        let may_end_table = place.follows_rows && text.line >= self.rows_until;
        if may_end_table && self.is_remark(splitter, place.follows_gap, widths, structure) {
            match self.is_footer(splitter, text, place.follows_gap, widths, structure) {
                None => return Verdict::Unknown,
                Some(true) => {
                    self.is_in_footer = true;
                    return Verdict::LeftOut;
                }
                Some(false) => {}
            }
        }
        // A lone field is more often the rest of a broken line than a row.
        if !(2..*widths.start()).contains(&splitter.width()) {
            return Verdict::Refused;
        }
        self.last_short_width = splitter.width();
        self.short.add(text.line);
        Verdict::ShortRow
    }

    pub fn leave_out(&mut self, lines: std::ops::Range<u64>) {
        lines.for_each(|line| self.left_out.add(line));
    }

    /// Whether a line that does not fit reads as something other than a row.
    fn is_remark(
        &self,
        splitter: &Splitter,
        follows_gap: bool,
        widths: Widths,
        structure: &Structure,
    ) -> bool {
        let width = splitter.width();
        let first = splitter.fields().next().unwrap_or_default().trim_ascii();
        let is_unlike = |column: usize| {
            let (figure, field) = (structure.figures[column], splitter.fields().nth(column));
            let kind = field.map(Kind::of).unwrap_or_default();
            figure != Kind::Empty && kind != Kind::Empty && !figure.admits(kind)
        };
        let is_label = is_unlike(0) && Kind::of(first) == Kind::Text;
        let has_words = first.contains(&b' ');
        let is_sentence = has_words && splitter.fields().skip(1).all(|rest| rest.starts_with(b" "));
        let is_ornament = first.starts_with(b"#") || first.starts_with(b"**");
        let is_rule = first.starts_with(b"--") || first.starts_with(b"==");
        if width > *widths.end() {
            return follows_gap && (is_label || is_sentence || Kind::of(first) == Kind::Text);
        }
        let is_far_narrower = 2 * splitter.filled_width() <= *widths.start();
        let signs = [follows_gap, is_far_narrower, is_unlike(1)].into_iter().filter(|&sign| sign);
        let is_set_apart = signs.count() > 1 && width != self.last_short_width;
        is_label || is_sentence || is_ornament || is_rule || is_set_apart
    }

    /// Whether the file ends soon, with next to no rows before that.
    fn is_footer(
        &mut self,
        like: &Splitter,
        text: Text,
        follows_gap: bool,
        widths: Widths,
        structure: &Structure,
    ) -> Option<bool> {
        let mut rest = text.first(FOOTER_BYTES);
        let is_cut = rest.bytes.len() < text.bytes.len();
        if !is_cut && !rest.is_last {
            return None;
        }
        let mut splitter = like.fresh();
        let mut rows_left = if follows_gap { ROWS_IN_FOOTER } else { 0 };
        let mut is_apart = follows_gap;
        while !rest.bytes.is_empty() {
            let reading = splitter.read(rest).or_else(|_| splitter.read_as(Quoting::None, rest));
            let Ok(Some(length)) = reading else { break };
            if splitter.filled_width() == 0 {
                is_apart = true;
            } else if widths.contains(&splitter.width())
                || !(is_apart || self.is_remark(&splitter, false, widths, structure))
            {
                let Some(fewer) = rows_left.checked_sub(1) else { break };
                rows_left = fewer;
            }
            rest.skip(length);
        }
        self.rows_until = rest.line;
        Some(rest.bytes.is_empty() && !is_cut)
    }

    pub fn add_notes(&self, notes: &mut Vec<Message>) {
        if !self.short.is_empty() {
            let guess = format!("missing fields were left empty on {}; ", self.short);
            notes.push(Message::new(guess + "confirm with ").option(OptionName::Ragged));
        }
        if self.is_in_footer() {
            let guess = format!("the text below the rows was left out ({}); ", self.left_out);
            notes.push(Message::new(guess + "to keep it, set ").option(OptionName::Ragged));
        }
    }
}
