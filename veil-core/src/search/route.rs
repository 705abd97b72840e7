//! The ways through a table that meet every match of a query, and which of them is shortest.

use super::directory::{Directory, OrderedIndex};
use super::filter::Filter;
use super::sort_key::{
    KeyRange, MAX_SORT_TERM_BYTES, just_after, parsed_keys, sort_terms, starting_with,
    unparsed_keys,
};
use super::{Position, Query, SearchRow, Survey};
use crate::table::{Catalog, ColumnFinder, FieldPath, Sort, SortKind};
use crate::{Code, Result};

/// Ranges of one index, to be walked in turn. A row is met in the first that has one of its terms.
pub(crate) struct Route {
    pub(super) order: Order,
    pub(super) legs: Vec<Leg>,
}

pub(super) enum Order {
    Table,
    Words,
    Sort(Sort),
}

pub(super) struct Leg {
    pub terms: KeyRange,
    pub is_descending: bool,
}

/// What walking a route to its end takes. Less is better, in this order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cost {
    pages: u64,
    /// No route meets more stored rows than this.
    pub entries: u64,
}

impl Leg {
    fn ascending(terms: KeyRange) -> Self {
        Self { terms, is_descending: false }
    }
}

impl Route {
    /// Every route that the query allows. The list depends on nothing but the query and the catalog,
    /// so a cursor can name one by its number. The first is in the order that the query asks for.
    /// `local_rows` are all of the table's, if it is on the device.
    pub fn candidates(
        query: &Query,
        filter: &Filter,
        catalog: &Catalog,
        local_rows: Option<&[&SearchRow]>,
    ) -> Result<Vec<Self>> {
        if let Some(column) = &query.order_by {
            let path =
                FieldPath::find(column, &ColumnFinder::new(&catalog.columns, filter.unicode))?;
            let sort = match (filter.sort_on(&path), local_rows) {
                (Some(sort), _) => sort.clone(),
                (None, Some(rows)) => detect_sort(path, rows, filter)?,
                (None, None) => return Err(not_sorted(column, catalog, filter)),
            };
            return Ok(vec![Self::in_order_of(sort, query.descending, filter)]);
        }
        let whole_table =
            Leg { terms: Vec::new()..Position::end().term, is_descending: query.descending };
        let mut routes = vec![Self { order: Order::Table, legs: vec![whole_table] }];
        if query.descending {
            return Ok(routes);
        }
        for demand in &filter.pattern.demands {
            let as_one_number =
                demand.as_one_number.iter().flat_map(|phrase| phrase.term_beginnings());
            let as_one_number: Vec<&[u8]> = as_one_number.collect();
            for beginning in demand.phrases.iter().flat_map(|phrase| phrase.term_beginnings()) {
                let beginnings = as_one_number.iter().chain([&beginning]);
                let legs =
                    beginnings.map(|beginning| Leg::ascending(starting_with(beginning))).collect();
                routes.push(Self { order: Order::Words, legs });
            }
        }
        for bound in filter.bounds.iter().filter(|bound| filter.sort_on(&bound.sort.path).is_some())
        {
            let legs = vec![Leg::ascending(terms_of_keys(&bound.keys))];
            routes.push(Self { order: Order::Sort(bound.sort.clone()), legs });
        }
        Ok(routes)
    }

    /// Cells that are empty or not of their type come last in both directions.
    fn in_order_of(sort: Sort, is_descending: bool, filter: &Filter) -> Self {
        let legs = match filter.bounds.iter().find(|bound| bound.sort == sort) {
            Some(bound) => vec![Leg { terms: terms_of_keys(&bound.keys), is_descending }],
            None => {
                vec![Leg { terms: parsed_keys(), is_descending }, Leg::ascending(unparsed_keys())]
            }
        };
        Self { order: Order::Sort(sort), legs }
    }

    /// The number of the route to take. The table's own pages are the last resort even where a word
    /// spans more, since only the word's index is sure to fill the first page with its rows.
    pub fn shortest(routes: &[Self], filter: &Filter, directory: &Directory) -> usize {
        let has_words = routes.iter().any(|route| matches!(route.order, Order::Words));
        let first = usize::from(has_words);
        let rank = |&number: &usize| {
            let route = &routes[number];
            // Between words on one page, the longer tends to be the rarer.
            let term_bytes = route.legs[route.legs.len() - 1].terms.start.len();
            (route.cost(filter, directory).pages, std::cmp::Reverse(term_bytes))
        };
        (first..routes.len()).min_by_key(rank).unwrap_or(0)
    }

    pub(super) fn index(&self, filter: &Filter) -> OrderedIndex {
        match &self.order {
            Order::Table => OrderedIndex::Table,
            Order::Words => OrderedIndex::Words,
            Order::Sort(sort) => {
                let number = filter.paging.sorts.iter().position(|other| other == sort);
                OrderedIndex::Sort(
                    number.expect("a table on the host is ordered only by its sorts"),
                )
            }
        }
    }

    pub fn cost(&self, filter: &Filter, directory: &Directory) -> Cost {
        let index = self.index(filter);
        let list = directory.pages(index);
        let mut cost = Cost::default();
        let mut add = |pages: usize, entries: u64| {
            cost.pages += pages as u64;
            cost.entries = cost.entries.saturating_add(entries);
        };
        for leg in self.legs.iter().filter(|leg| !leg.terms.is_empty()) {
            for page in list.pages_of(&leg.terms) {
                add(1, list.entries[page]);
            }
            for word in directory.common_words.iter().filter(|_| index == OrderedIndex::Words) {
                if leg.terms.contains(&word.first_left_out.term) {
                    add(directory.table.starts.len(), word.rows_left_out);
                }
            }
        }
        cost
    }

    /// The leg and the position at which the route first meets a row.
    pub(super) fn meeting(
        &self,
        row: &SearchRow,
        filter: &Filter,
    ) -> Result<Option<(usize, Position)>> {
        let sort_terms = match &self.order {
            Order::Sort(sort) => sort_terms(row.record(), sort, filter.unicode)?,
            Order::Table | Order::Words => Vec::new(),
        };
        let terms: Vec<&[u8]> = match &self.order {
            Order::Table => vec![&[]],
            Order::Words => row.words(filter.paging, filter.unicode)?.terms().collect(),
            Order::Sort(_) => sort_terms.iter().map(Vec::as_slice).collect(),
        };
        for (number, leg) in self.legs.iter().enumerate() {
            let range = &leg.terms.start[..]..&leg.terms.end[..];
            let within = terms.iter().filter(|term| range.contains(*term));
            if let Some(term) = if leg.is_descending { within.max() } else { within.min() } {
                return Ok(Some((
                    number,
                    Position { term: term.to_vec(), row: row.record().number },
                )));
            }
        }
        Ok(None)
    }
}

/// The terms under which these keys are filed. Long keys are cut, so it may take in some others.
fn terms_of_keys(keys: &KeyRange) -> KeyRange {
    let start = &keys.start[..keys.start.len().min(MAX_SORT_TERM_BYTES)];
    let end = keys.end.get(..MAX_SORT_TERM_BYTES).map_or_else(|| keys.end.clone(), just_after);
    start.to_vec()..end
}

fn detect_sort(path: FieldPath, rows: &[&SearchRow], filter: &Filter) -> Result<Sort> {
    let mut survey = Survey::new(SortKind::Detect);
    for row in rows {
        path.each_value(row.record(), &mut |value| survey.add(value, filter.unicode))?;
    }
    Ok(Sort { path, kind: survey.kind() })
}

fn not_sorted(column: &str, catalog: &Catalog, filter: &Filter) -> crate::Error {
    let name = |sort: &Sort| format!("\"{}\"", sort.path.name(&catalog.columns));
    let sorted: Vec<String> = filter.paging.sorts.iter().map(name).collect();
    let sorted = if sorted.is_empty() {
        "it has none".to_owned()
    } else {
        format!("it has one on {}", sorted.join(", "))
    };
    Code::BadInput.error(format!(
        "to order by \"{column}\", a table on the host needs a sort on that column; {sorted}"
    ))
}
