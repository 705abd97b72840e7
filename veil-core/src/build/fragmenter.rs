//! Cuts each key's run into the fragments that its placement calls for.

use super::log::{Log, Spans};
use super::memory::Memory;
use crate::Result;
use crate::base::key_table::KeyTable;
use crate::format::cells::Cells;
use crate::format::fragment::put_header;
use crate::format::layer::Layer;
use crate::format::stash::Stash;
use crate::scheme::Placement;

/// In place of a group. A plain number keeps [`RunCursor`], of which there is one a key, at 16 bytes.
const STASH: u32 = u32::MAX;

/// Where a key's next byte goes.
#[derive(Clone, Copy, Default)]
struct RunCursor {
    group: u32,
    /// In the group, or in the stash.
    offset: u32,
    /// Bytes that the current fragment still lacks.
    left: u32,
    /// How many of the key's positions in the placement are behind it.
    positions_passed: u16,
    fragments_opened: u16,
}

/// Takes the bytes of all runs, interleaved, and sends each to its cell or to the stash.
pub(super) struct Fragmenter<'a> {
    keys: &'a KeyTable,
    placement: &'a Placement,
    layer: Layer<'a>,
    /// By key.
    cursors: Vec<RunCursor>,
    /// By cell, the bytes given out.
    used: Vec<u32>,
    /// By group.
    logs: Vec<Log>,
    stash: Vec<u8>,
    /// Of the fragment being opened.
    header: Vec<u8>,
}

impl<'a> Fragmenter<'a> {
    pub fn new(keys: &'a KeyTable, placement: &'a Placement, layer: Layer<'a>) -> Self {
        Self {
            keys,
            placement,
            layer,
            cursors: vec![RunCursor::default(); keys.len()],
            used: vec![0; layer.shape.cells() as usize],
            logs: (0..layer.groups()).map(|_| Log::default()).collect(),
            stash: Vec::new(),
            header: Vec::new(),
        }
    }

    /// Each span's tag is the number of its key.
    pub fn add_all(&mut self, memory: &mut Memory, spans: Spans) -> Result<()> {
        self.prefetch(spans.clone());
        for (key, bytes) in spans {
            self.add(memory, key as usize, bytes)?;
        }
        Ok(())
    }

    /// A log for each group, and the fragments of the stash.
    pub fn finish(self) -> (Vec<Log>, Vec<u8>) {
        (self.logs, self.stash)
    }

    /// With many keys the cursors are not in the processor's cache. A tight loop waits for all at once.
    fn prefetch(&self, spans: Spans) {
        let read = spans.fold(0, |bits, (key, _)| bits | self.cursors[key as usize].left);
        std::hint::black_box(read);
    }

    #[inline]
    fn add(&mut self, memory: &mut Memory, key: usize, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.cursors[key].left == 0 {
                self.open_fragment(memory, key)?;
            }
            let cursor = &mut self.cursors[key];
            let (part, rest) = bytes.split_at(bytes.len().min(cursor.left as usize));
            if cursor.group == STASH {
                self.stash[cursor.offset as usize..][..part.len()].copy_from_slice(part);
            } else {
                let log = &mut self.logs[cursor.group as usize];
                log.append(memory, |before| cursor.offset + before, part)?;
            }
            cursor.offset += part.len() as u32;
            cursor.left -= part.len() as u32;
            bytes = rest;
        }
        Ok(())
    }

    /// A key fills its cells in the order of their positions, and the stash last.
    fn open_fragment(&mut self, memory: &mut Memory, key: usize) -> Result<()> {
        let placement = self.placement;
        let stashed = placement.stashed[key] as u32;
        let positions = placement.positions(key);
        let first_ahead = positions.start + usize::from(self.cursors[key].positions_passed);
        let mut ahead = (first_ahead..positions.end).filter(|&at| placement.amounts[at] > 0);
        let Some(position) = ahead.next() else {
            self.start_header(key, stashed, true);
            return self.open_in_stash(key);
        };
        let is_last = ahead.next().is_none() && stashed == 0;
        self.cursors[key].positions_passed = (position + 1 - positions.start) as u16;
        self.start_header(key, placement.amounts[position], is_last);
        self.open_in_cell(memory, key, placement.cells[position])
    }

    fn start_header(&mut self, key: usize, length: u32, is_last: bool) {
        let cursor = &mut self.cursors[key];
        let number = cursor.fragments_opened as u8;
        self.header.clear();
        put_header(&mut self.header, self.keys.get(key), number, is_last, length.into());
        cursor.fragments_opened += 1;
        cursor.left = length;
    }

    fn open_in_stash(&mut self, key: usize) -> Result<()> {
        let cursor = &mut self.cursors[key];
        self.stash.extend_from_slice(&self.header);
        let end = self.stash.len() as u64 + u64::from(cursor.left);
        Stash::check_size(end)?;
        cursor.group = STASH;
        cursor.offset = self.stash.len() as u32;
        self.stash.resize(end as usize, 0);
        Ok(())
    }

    fn open_in_cell(&mut self, memory: &mut Memory, key: usize, cell: u32) -> Result<()> {
        let cursor = &mut self.cursors[key];
        let (group, index) = self.layer.locate(cell).expect("the first layer has every cell");
        let cell_start = Cells::offset(index, self.layer.shape.cell_size(cell) as usize) as u32;
        let start = cell_start + self.used[cell as usize];
        let header_bytes = self.header.len() as u32;
        self.used[cell as usize] += header_bytes + cursor.left;
        cursor.group = group as u32;
        cursor.offset = start + header_bytes;
        self.logs[group].append(memory, |before| start + before, &self.header)
    }
}
