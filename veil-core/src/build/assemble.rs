//! Cuts each key's run into its fragments and deals them out to the groups of cells.

use super::Builder;
use super::tape::{CHUNK_BYTES, Pieces, Shelf, Tape};
use crate::base::key_table::KeyTable;
use crate::format::cells::Cells;
use crate::format::fragment::put_header;
use crate::format::layer::{Layer, LayerId};
use crate::format::root::Contents;
use crate::format::stash::Stash;
use crate::scheme::{Map, Placement};
use crate::table::Schema;
use crate::{Code, Result};

/// A placed first layer, whose groups are made one at a time.
pub(crate) struct Assembly {
    pub contents: Contents,
    pub schema: Schema,
    pub stash: Stash,
    pub groups: Groups,
}

/// By group, pieces tagged with their offset in it.
pub(crate) struct Groups {
    tapes: Vec<Tape>,
    shelf: Shelf,
}

impl Groups {
    pub fn fill(&mut self, group: usize, cells: &mut Cells) -> Result<()> {
        std::mem::take(&mut self.tapes[group]).drain(&mut self.shelf, |_, pieces| {
            for (offset, bytes) in pieces {
                cells.buffer[offset as usize..][..bytes.len()].copy_from_slice(bytes);
            }
            Ok(())
        })
    }
}

impl Builder {
    pub(crate) fn assemble(mut self, layer: LayerId, map: &Map, seed: u64) -> Result<Assembly> {
        let shape = self.choose_shape()?;
        let log =
            self.runs.log.take().ok_or_else(|| Code::BadInput.error("this builder only plans"))?;
        let keys = &self.runs.volumes.keys;
        let mut buckets = Vec::with_capacity(keys.len() * shape.fanout as usize);
        keys.iter().for_each(|key| map.buckets(key, &shape, &mut buckets));
        let (mut contents, placement) = self.place(buckets, shape, layer, seed);

        let layer =
            Layer { id: layer, shape: &contents.shape, layout: contents.layout, cells: None };
        let mut shelf = self.runs.shelf;
        Stash::check_size(placement.stash_weight())?;
        // The stash is also padded, sealed, and copied for the store and the device.
        shelf.charge((layer.groups() * CHUNK_BYTES) as u64 + 5 * placement.stash_weight())?;
        shelf.charge(8 * u64::from(shape.bucket_size))?;
        let mut dealer = Dealer {
            keys,
            placement: &placement,
            layer,
            cursors: vec![RunCursor::default(); keys.len()],
            used: vec![0; contents.shape.cells() as usize],
            tapes: (0..layer.groups()).map(|_| Tape::default()).collect(),
            stash: Vec::new(),
            header: Vec::new(),
        };
        log.drain(&mut shelf, |shelf, pieces| dealer.deal_all(shelf, pieces))?;
        let Dealer { tapes, stash, .. } = dealer;
        let stash = Stash::new(Vec::new(), stash)?;
        contents.first_stash_bytes = stash.bytes();
        Ok(Assembly { contents, schema: self.schema, stash, groups: Groups { tapes, shelf } })
    }
}

const STASH: u32 = u32::MAX;

/// Where a key's next byte goes.
#[derive(Clone, Copy, Default)]
struct RunCursor {
    group: u32,
    offset: u32,
    /// Bytes that the current fragment still lacks.
    left: u32,
    /// Of the key's positions in the placement, the first not yet used.
    next_position: u16,
    next_number: u16,
}

struct Dealer<'a> {
    keys: &'a KeyTable,
    placement: &'a Placement,
    layer: Layer<'a>,
    cursors: Vec<RunCursor>,
    /// By cell, the bytes given out.
    used: Vec<u32>,
    tapes: Vec<Tape>,
    stash: Vec<u8>,
    header: Vec<u8>,
}

impl Dealer<'_> {
    fn deal_all(&mut self, shelf: &mut Shelf, mut pieces: Pieces) -> Result<()> {
        // With many keys the cursors are not in the processor's cache. A tight loop waits for all at once.
        let warmed =
            pieces.clone().fold(0, |bits, (key, _)| bits | self.cursors[key as usize].left);
        std::hint::black_box(warmed);
        pieces.try_for_each(|(key, bytes)| self.deal(shelf, key as usize, bytes))
    }

    #[inline]
    fn deal(&mut self, shelf: &mut Shelf, key: usize, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.cursors[key].left == 0 {
                self.open_fragment(shelf, key)?;
            }
            let cursor = &mut self.cursors[key];
            let piece;
            (piece, bytes) = bytes.split_at(bytes.len().min(cursor.left as usize));
            match cursor.group {
                STASH => self.stash[cursor.offset as usize..][..piece.len()].copy_from_slice(piece),
                group => self.tapes[group as usize].append(
                    shelf,
                    |before| cursor.offset + before,
                    piece,
                )?,
            }
            cursor.offset += piece.len() as u32;
            cursor.left -= piece.len() as u32;
        }
        Ok(())
    }

    fn open_fragment(&mut self, shelf: &mut Shelf, key: usize) -> Result<()> {
        let cursor = &mut self.cursors[key];
        let (positions, stashed) =
            (self.placement.positions(key), self.placement.stashed[key] as u32);
        let (cells, amounts) =
            (&self.placement.cells[positions.clone()], &self.placement.amounts[positions]);
        let mut filled = (usize::from(cursor.next_position)..amounts.len())
            .filter(|&position| amounts[position] > 0);
        let position = filled.next();
        let last = position.is_none() || (filled.next().is_none() && stashed == 0);
        cursor.left = position.map_or(stashed, |position| amounts[position]);
        self.header.clear();
        put_header(
            &mut self.header,
            self.keys.get(key),
            cursor.next_number as u8,
            last,
            cursor.left.into(),
        );
        cursor.next_number += 1;

        let Some(position) = position else {
            self.stash.extend_from_slice(&self.header);
            Stash::check_size(self.stash.len() as u64 + u64::from(stashed))?;
            (cursor.group, cursor.offset) = (STASH, self.stash.len() as u32);
            self.stash.resize(self.stash.len() + stashed as usize, 0);
            return Ok(());
        };
        let cell = cells[position];
        let (group, index) = self.layer.locate(cell).expect("the first layer has every cell");
        let used = &mut self.used[cell as usize];
        let start = Cells::offset(index, self.layer.shape.cell_size(cell) as usize) as u32 + *used;
        *used += self.header.len() as u32 + cursor.left;
        cursor.next_position = position as u16 + 1;
        (cursor.group, cursor.offset) = (group as u32, start + self.header.len() as u32);
        self.tapes[group].append(shelf, |before| start + before, &self.header)
    }
}
