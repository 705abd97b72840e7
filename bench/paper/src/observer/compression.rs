//! A host that can have rows inserted, and tests guesses at a secret by how well they compress.

use std::rc::Rc;

use fastrand::Rng;
use futures_executor::block_on;
use veil_core::host::Resources;
use veil_core::scheme::{Layout, Ratio, Settings};
use veil_core::table::{Field, IndexKind, Rows};
use veil_core::{Builder, Change, Database, FormatOptions, Result};

use crate::store::RecordingStore;
use crate::veil::create;

/// The secret is one of this many strings, all of which the attacker knows.
pub const CANDIDATES: usize = 8;
const SECRET_CHARACTERS: usize = 16;
const OWNERS: usize = 100;
const ROWS: usize = 1000;
const WORDS_IN_A_NOTE: usize = 12;
const VOCABULARY: usize = 200;
const ATTACKER: &str = "attacker";
/// Enough to make the attacker's key the largest, so that it sets the size of a bucket.
const BALLAST_BYTES: usize = 8000;
/// More than one step of that size.
const EDGE_SEARCH_BYTES: usize = 512;
/// How far past the edge a wrong guess is put, so that only a clear saving falls back over it.
const EDGE_MARGIN_BYTES: usize = 3;

#[derive(Clone, Copy)]
pub struct Attack {
    pub compress: bool,
    /// The table has a given `qa` and `sa`, so its shape moves in no steps.
    pub is_exact: bool,
    /// The attacker first finds the size of its own key at which buckets take a step.
    pub seeks_edge: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    /// Secrets named. A tie among candidates counts as the chance of picking the right one.
    pub named: f64,
    /// Secrets for which the shape depended on the guess.
    pub shapes_differed: u32,
}

impl Attack {
    pub const EXACT: Self = Self { compress: true, is_exact: true, seeks_edge: false };
    pub const STEPS: Self = Self { is_exact: false, ..Self::EXACT };
    pub const EDGE: Self = Self { seeks_edge: true, ..Self::STEPS };

    /// Attacks `secrets` tables, each with a secret of its own in `rows_with_secret` rows.
    pub fn score(self, rows_with_secret: usize, secrets: u64) -> Score {
        let mut score = Score::default();
        for seed in 0..secrets {
            let mut random = Rng::with_seed(seed);
            let candidates: Vec<String> = (0..CANDIDATES).map(|_| token(&mut random)).collect();
            let right = random.usize(..CANDIDATES);
            let rows = notes(&candidates[right], rows_with_secret, &mut random);
            let shapes = self.shapes(&rows, &candidates, &mut random).expect("the store is honest");
            let smallest = shapes.iter().min().expect("there are candidates");
            let ties = shapes.iter().filter(|&shape| shape == smallest).count();
            if shapes[right] == *smallest {
                score.named += 1.0 / ties as f64;
            }
            score.shapes_differed += u32::from(ties < CANDIDATES);
        }
        score
    }

    /// What the host sees after a rebuild with each candidate.
    fn shapes(self, rows: &Rows, candidates: &[String], random: &mut Rng) -> Result<Vec<Seen>> {
        let victim = Victim::new(self, rows, random.u64(..))?;
        // Random characters would grow under any dictionary, so they are stored as they are.
        let ballast: String = (0..BALLAST_BYTES + EDGE_SEARCH_BYTES + EDGE_MARGIN_BYTES)
            .map(|_| random.char('!'..='~'))
            .collect();
        let mut length = BALLAST_BYTES + random.usize(..EDGE_SEARCH_BYTES);
        if self.seeks_edge {
            length = victim.find_edge(&ballast, &token(random))? + EDGE_MARGIN_BYTES;
        }
        candidates.iter().map(|guess| victim.rebuild_with(&ballast[..length], guess)).collect()
    }
}

/// A shape, from the sizes and the count of the uploads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Seen {
    bucket_bytes: u64,
    buckets: usize,
}

struct Victim {
    database: Database,
    store: Rc<RecordingStore>,
}

impl Victim {
    fn new(attack: Attack, rows: &Rows, seed: u64) -> Result<Self> {
        let mut settings = Settings { layout: Some(Layout::Files), ..Settings::NONE };
        if attack.is_exact {
            settings.qa = Some(Ratio::new("qa", 1.0)?);
            settings.sa = Some(Ratio::new("sa", 1.1)?);
        }
        let indexes = [("owner".to_owned(), IndexKind::Exact)];
        let mut builder = Builder::new(&indexes, settings, Resources::default())?
            .with_format(FormatOptions::new(None, Some(attack.compress)))?;
        builder.add_rows(rows)?;
        let (database, store) = create(builder, seed)?;
        Ok(Self { database, store })
    }

    /// The attacker replaces its own two rows, and the owner rebuilds.
    fn rebuild_with(&self, ballast: &str, guess: &str) -> Result<Seen> {
        let mut rows = no_rows();
        push_note(&mut rows, ATTACKER, ballast);
        push_note(&mut rows, ATTACKER, guess);
        let deletion = Change::DeleteRows {
            column: "owner".into(),
            query: ATTACKER.into(),
            matching: Rows::default(),
        };
        block_on(self.database.write(&[deletion, Change::InsertRows(rows)]))?;
        self.store.take_uploads();
        block_on(self.database.rebuild(Settings::NONE))?;

        let mut cells = self.store.take_uploads();
        cells
            .retain(|upload| upload.object.contains('/') && !upload.object.ends_with("stash.veil"));
        Ok(Seen { bucket_bytes: cells[0].bytes, buckets: cells.len() })
    }

    /// The least ballast beside which a wrong guess makes buckets take their next step.
    fn find_edge(&self, ballast: &str, wrong_guess: &str) -> Result<usize> {
        let shape_with = |length| self.rebuild_with(&ballast[..length], wrong_guess);
        let (mut below, mut above) = (BALLAST_BYTES, BALLAST_BYTES + EDGE_SEARCH_BYTES);
        let first_size = shape_with(below)?.bucket_bytes;
        while above - below > 1 {
            let middle = below.midpoint(above);
            if shape_with(middle)?.bucket_bytes > first_size {
                above = middle;
            } else {
                below = middle;
            }
        }
        Ok(above)
    }
}

fn token(random: &mut Rng) -> String {
    (0..SECRET_CHARACTERS).map(|_| random.alphanumeric()).collect()
}

fn no_rows() -> Rows {
    Rows { columns: vec!["owner".into(), "note".into()], ..Rows::default() }
}

fn push_note(rows: &mut Rows, owner: &str, note: &str) {
    let fields = [owner, note].map(|text| Field::Text(text.as_bytes()));
    rows.push(fields).expect("the row is small");
}

/// Notes of random words. The secret ends `rows_with_secret` of them, spread evenly.
fn notes(secret: &str, rows_with_secret: usize, random: &mut Rng) -> Rows {
    let mut word = |_| (0..random.usize(3..10)).map(|_| random.lowercase()).collect();
    let vocabulary: Vec<String> = (0..VOCABULARY).map(&mut word).collect();
    let mut rows = no_rows();
    for number in 0..ROWS {
        let mut words: Vec<&str> =
            (0..WORDS_IN_A_NOTE).map(|_| &*vocabulary[random.usize(..VOCABULARY)]).collect();
        if number % (ROWS / rows_with_secret) == 0 {
            words.push(secret);
        }
        push_note(&mut rows, &format!("user {}", random.usize(..OWNERS)), &words.join(" "));
    }
    rows
}
