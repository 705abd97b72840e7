//! Which of a shared cell's two buckets fills it, and which borrows it in place of padding.
//!
//! The paper lets the smallest buckets choose first, which can fail where a solution exists. Here a
//! cell that neither end has room for is made room for, by turning a path of edges round.

use super::Shape;

const NONE: u32 = u32::MAX;

struct Borrowing<'a> {
    shape: &'a Shape,
    /// By bucket, the padding that no borrowed cell has taken yet.
    spare: Vec<u32>,
    /// By cell.
    borrowers: Vec<u32>,
    /// By bucket, the cell that a search came in by. A search that fails leaves its marks, since no
    /// later one can find room there either.
    came_by: Vec<u32>,
    queue: Vec<u32>,
}

impl<'a> Borrowing<'a> {
    fn new(shape: &'a Shape, padding: &[u32]) -> Self {
        Self {
            shape,
            spare: padding.to_vec(),
            borrowers: vec![NONE; shape.cells() as usize],
            came_by: vec![NONE; padding.len()],
            queue: Vec::new(),
        }
    }

    fn reach_ends_of(&mut self, cell: u32) {
        for bucket in self.shape.sharers(cell) {
            if self.came_by[bucket as usize] == NONE {
                self.came_by[bucket as usize] = cell;
                self.queue.push(bucket);
            }
        }
    }

    /// Each bucket on the search's path to `end` takes the cell that it was reached by.
    fn turn_path_round(&mut self, end: u32) {
        let mut taker = end;
        while taker != NONE {
            let cell = self.came_by[taker as usize] as usize;
            // Whoever borrowed the cell before is the next to take one.
            std::mem::swap(&mut self.borrowers[cell], &mut taker);
        }
    }

    /// Finds a borrower for one more cell, if any directions of the cells so far leave one.
    fn try_add(&mut self, cell: u32) -> bool {
        self.queue.clear();
        self.reach_ends_of(cell);
        let mut head = 0;
        while let Some(&bucket) = self.queue.get(head) {
            head += 1;
            if let Some(spare) = self.spare[bucket as usize].checked_sub(self.shape.shared_size) {
                self.spare[bucket as usize] = spare;
                self.turn_path_round(bucket);
                for &reached in &self.queue {
                    self.came_by[reached as usize] = NONE;
                }
                return true;
            }
            for shared in self.shape.cells_of(bucket) {
                if self.borrowers[shared as usize] == bucket {
                    self.reach_ends_of(shared);
                }
            }
        }
        false
    }
}

/// Whether every shared cell can be borrowed into the buckets' `padding`.
pub(super) fn exist(shape: &Shape, padding: &[u32]) -> bool {
    let mut borrowing = Borrowing::new(shape, padding);
    (shape.buckets..shape.cells()).all(|cell| borrowing.try_add(cell))
}

/// By cell, the bucket that borrows it; no bucket for a private one. Where neither end has room,
/// the one with more padding left must borrow, and loses records to the stash.
pub(super) fn borrowers(shape: &Shape, padding: &[u32]) -> Vec<u32> {
    let mut borrowing = Borrowing::new(shape, padding);
    let mut unwanted = Vec::new();
    for cell in shape.buckets..shape.cells() {
        let is_borrowed = borrowing.try_add(cell);
        if !is_borrowed {
            unwanted.push(cell);
        }
    }
    let Borrowing { mut spare, mut borrowers, .. } = borrowing;
    for cell in unwanted {
        let [first, second] = shape.sharers(cell);
        let borrower = if spare[first as usize] >= spare[second as usize] { first } else { second };
        spare[borrower as usize] = 0;
        borrowers[cell as usize] = borrower;
    }
    borrowers
}
