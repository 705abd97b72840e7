//! Placement as a maximum flow from keys to cells.
//!
//! Largest keys go first into their least wanted cells; Dinic phases then shift weight along shortest
//! paths to make room for what is left. Without headers the stash is the least possible. With them
//! the exact problem is bin packing, so the same steps serve as a heuristic that charges a header
//! for each fragment it opens and refunds one for each it empties.

use std::cmp::Reverse;

use super::{Placement, Volume};

const UNREACHABLE: u16 = u16::MAX;
/// Bounds the recursion, which must fit Wasm's stack. Random maps stay far below it.
const MAX_DISTANCE: u16 = 1000;
/// With headers, late phases can go on shifting a few bytes each for a long time.
const MAX_PHASES_WITH_HEADERS: usize = 48;

/// `cells` holds `width` candidate cells for each key, and `free` the room in every cell.
/// Gives up as soon as the stash is sure to exceed `give_up_past`.
pub fn place(
    volumes: &[Volume],
    cells: Vec<u32>,
    width: usize,
    free: &mut [u32],
    give_up_past: u64,
) -> Placement {
    let mut placement = Placement::empty(volumes, cells, width);
    place_largest_first(volumes, &mut placement, free);
    if placement.stash_weight() > 0 {
        Flow::new(volumes, &mut placement, free).run(give_up_past);
    }
    placement
}

/// Each key goes where most room will be left once the keys still to come have had their share.
/// That uses up cells which few keys can reach, and so saves most of the flow's work.
fn place_largest_first(volumes: &[Volume], placement: &mut Placement, free: &mut [u32]) {
    let width = placement.width as u64;
    let mut claimed = vec![0i64; free.len()];
    for (key, volume) in volumes.iter().enumerate() {
        for &cell in &placement.cells[placement.positions(key)] {
            claimed[cell as usize] += (volume.weight / width) as i64;
        }
    }
    let mut largest_first: Vec<(u64, usize)> =
        volumes.iter().map(|volume| volume.weight).zip(0..).collect();
    largest_first.sort_by_key(|&(weight, _)| Reverse(weight));
    for (_, key) in largest_first {
        let volume = &volumes[key];
        for &cell in &placement.cells[placement.positions(key)] {
            claimed[cell as usize] -= (volume.weight / width) as i64;
        }
        placement.fill_best(key, volume, volume.weight, free, |cell, room| {
            i64::from(room) - claimed[cell]
        });
    }
}

struct Flow<'a> {
    volumes: &'a [Volume],
    placement: &'a mut Placement,
    free: &'a mut [u32],
    /// Positions grouped by cell: those of cell `c` are `positions[starts[c]..starts[c + 1]]`.
    starts: Vec<u32>,
    positions: Vec<u32>,
    /// By cell, the largest header among its keys: less room than that may be of no use.
    scrap: Vec<u32>,
    /// Evictions needed to reach a cell with room.
    key_distance: Vec<u16>,
    cell_distance: Vec<u16>,
    /// By cell, the first of its positions not yet found useless in this phase.
    next: Vec<u32>,
}

impl<'a> Flow<'a> {
    fn new(volumes: &'a [Volume], placement: &'a mut Placement, free: &'a mut [u32]) -> Self {
        let mut starts = vec![0u32; free.len() + 1];
        for &cell in &placement.cells {
            starts[cell as usize + 1] += 1;
        }
        for cell in 0..free.len() {
            starts[cell + 1] += starts[cell];
        }
        let mut next = starts.clone();
        let mut positions = vec![0; placement.cells.len()];
        let mut scrap = vec![0; free.len()];
        for (key, volume) in volumes.iter().enumerate() {
            for position in placement.positions(key) {
                let cell = placement.cells[position] as usize;
                positions[next[cell] as usize] = position as u32;
                next[cell] += 1;
                scrap[cell] = volume.header.max(scrap[cell]);
            }
        }
        let key_distance = vec![0; volumes.len()];
        let cell_distance = vec![0; free.len()];
        Self {
            volumes,
            placement,
            free,
            starts,
            positions,
            scrap,
            key_distance,
            cell_distance,
            next,
        }
    }

    fn run(&mut self, give_up_past: u64) {
        let has_headers = self.scrap.iter().any(|&scrap| scrap > 0);
        let mut waiting: Vec<usize> = (0..self.volumes.len()).collect();
        let phases = if has_headers { MAX_PHASES_WITH_HEADERS } else { usize::MAX };
        for _ in 0..phases {
            waiting.retain(|&key| self.placement.stashed[key] > 0);
            if waiting.is_empty() {
                return;
            }
            let room = self.measure_distances();
            if self.least_stash(&waiting, room) > give_up_past {
                return;
            }
            let mut progress = 0;
            for &key in &waiting {
                let placed = self.push(key, self.placement.stashed[key]);
                self.placement.stashed[key] -= placed;
                progress += placed;
            }
            if progress == 0 {
                return;
            }
        }
    }

    /// What must stay in the stash: the keys that can reach no room, or all that the room cannot hold.
    fn least_stash(&self, waiting: &[usize], room: u64) -> u64 {
        let mut stash = 0;
        let mut cut_off = 0;
        for &key in waiting {
            stash += self.placement.stashed[key];
            if self.key_distance[key] == UNREACHABLE {
                cut_off += self.placement.stashed[key];
            }
        }
        cut_off.max(stash.saturating_sub(room))
    }

    /// Searches backwards from the cells with room. Returns a bound on the room that keys can use.
    fn measure_distances(&mut self) -> u64 {
        self.key_distance.fill(UNREACHABLE);
        self.next.copy_from_slice(&self.starts);
        let mut queue = Vec::with_capacity(self.free.len());
        let mut room = 0;
        for (cell, &free) in self.free.iter().enumerate() {
            let has_keys = self.starts[cell] < self.starts[cell + 1];
            let has_room = has_keys && free > self.scrap[cell];
            self.cell_distance[cell] = if has_room { 0 } else { UNREACHABLE };
            if has_room {
                queue.push(cell as u32);
            }
            room += u64::from(if has_keys { free } else { 0 });
        }
        let mut head = 0;
        while let Some(&cell) = queue.get(head) {
            head += 1;
            let distance = self.cell_distance[cell as usize];
            if distance > MAX_DISTANCE {
                break;
            }
            let start = self.starts[cell as usize] as usize;
            let end = self.starts[cell as usize + 1] as usize;
            for &position in &self.positions[start..end] {
                let key = (position / self.placement.width as u32) as usize;
                if self.key_distance[key] != UNREACHABLE {
                    continue;
                }
                self.key_distance[key] = distance;
                for held in self.placement.positions(key) {
                    if self.placement.amounts[held] == 0 {
                        continue;
                    }
                    let holder = self.placement.cells[held];
                    if self.cell_distance[holder as usize] == UNREACHABLE {
                        self.cell_distance[holder as usize] = distance + 1;
                        queue.push(holder);
                    }
                }
            }
        }
        room
    }

    /// Places up to `wanted` more of a key in its nearest cells, and returns how much.
    fn push(&mut self, key: usize, wanted: u64) -> u64 {
        let volume = self.volumes[key];
        let distance = self.key_distance[key];
        if distance == UNREACHABLE {
            return 0;
        }
        let mut left = wanted;
        // Growing a fragment costs no header, so those come first.
        for opening in [false, true] {
            for position in self.placement.positions(key) {
                let cell = self.placement.cells[position] as usize;
                let is_empty = self.placement.amounts[position] == 0;
                if self.cell_distance[cell] != distance || opening != is_empty {
                    continue;
                }
                let header = self.placement.opening_cost(position, &volume);
                self.make_room(cell, left + u64::from(header));
                left -= self.placement.add(position, &volume, left, self.free);
                if left == 0 {
                    return wanted;
                }
            }
        }
        self.key_distance[key] = UNREACHABLE;
        wanted - left
    }

    /// Moves weight out of a cell, one step closer to room, until `needed` is free or nothing moves.
    fn make_room(&mut self, cell: usize, needed: u64) {
        let Some(nearer) = self.cell_distance[cell].checked_sub(1) else { return };
        while u64::from(self.free[cell]) < needed && self.next[cell] < self.starts[cell + 1] {
            let position = self.positions[self.next[cell] as usize];
            let key = (position / self.placement.width as u32) as usize;
            let held = u64::from(self.placement.amounts[position as usize]);
            if held == 0 || self.key_distance[key] != nearer {
                self.next[cell] += 1;
                continue;
            }
            let header = self.volumes[key].header;
            let lacking = needed - u64::from(self.free[cell]);
            // A sliver left behind would cost a header of its own.
            let leaves_sliver = held <= lacking + 8 * u64::from(header);
            let moved = self.push(key, if leaves_sliver { held } else { lacking });
            let refund = if moved == held { header } else { 0 };
            self.placement.amounts[position as usize] -= moved as u32;
            self.free[cell] += moved as u32 + refund;
        }
    }
}
