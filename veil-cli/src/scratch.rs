//! Where a build under `--memory` keeps its rows: a file without a name, so that nothing is left
//! however the process ends, encrypted under a key that only this process has.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

// Several times as fast as the core's AES-GCM, and every row passes through it four times.
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, Tag, UnboundKey};
use ring::rand::{SecureRandom, SystemRandom};
use veil_core::host::{SPILL_CHUNK_BYTES, Spill};
use veil_core::{Code, Error, Result};
use zeroize::Zeroizing;

use crate::failed;

/// Chunks that may wait for the writing thread.
const CHUNKS_BEHIND: u64 = 32;

pub struct ScratchFile {
    disk: Arc<Disk>,
    folder: PathBuf,
    to_write: Sender<(Slot, Vec<u8>)>,
    written: Receiver<io::Result<Slot>>,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    slots: Vec<Slot>,
    free: Vec<usize>,
    /// Writes finish in the order they were sent.
    sent: u64,
    finished: u64,
}

/// A chunk's place in the file, and what opens it.
#[derive(Clone, Copy)]
struct Slot {
    number: usize,
    length: usize,
    /// Counts the file's writes, so it never repeats as a nonce.
    write: u64,
    tag: [u8; 16],
}

impl Slot {
    fn nonce(&self) -> Nonce {
        let mut nonce = [0; 12];
        nonce[4..].copy_from_slice(&self.write.to_be_bytes());
        Nonce::assume_unique_for_key(nonce)
    }
}

struct Disk {
    file: Mutex<File>,
    key: LessSafeKey,
}

impl Disk {
    fn at(&self, slot: Slot, transfer: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let mut file = self.file.lock().expect("no transfer panics");
        file.seek(SeekFrom::Start(slot.number as u64 * SPILL_CHUNK_BYTES as u64))?;
        transfer(&file)
    }

    fn write(&self, mut slot: Slot, mut chunk: Vec<u8>) -> io::Result<Slot> {
        let tag = self.key.seal_in_place_separate_tag(slot.nonce(), Aad::empty(), &mut chunk);
        slot.tag.copy_from_slice(tag.expect("a chunk is far below 64 GiB").as_ref());
        self.at(slot, |mut file| file.write_all(&chunk)).map(|()| slot)
    }

    /// `None` if the bytes are not those that were written.
    fn read(&self, slot: Slot) -> io::Result<Option<Vec<u8>>> {
        // At full capacity, because the build fills the buffer again.
        let mut chunk = Vec::with_capacity(SPILL_CHUNK_BYTES);
        self.at(slot, |file| file.take(slot.length as u64).read_to_end(&mut chunk).map(drop))?;
        let nonce = slot.nonce();
        let tag = Tag::from(slot.tag);
        let opened = self.key.open_in_place_separate_tag(nonce, Aad::empty(), tag, &mut chunk, 0..);
        Ok(opened.is_ok().then_some(chunk))
    }
}

impl ScratchFile {
    pub fn new() -> Result<Self> {
        // /tmp is often held in memory, which would defeat the purpose.
        if crate::variable("TMPDIR").is_none()
            && let Ok(on_disk) = Self::within("/var/tmp".into())
        {
            return Ok(on_disk);
        }
        Self::within(std::env::temp_dir())
    }

    fn within(folder: PathBuf) -> Result<Self> {
        let file = tempfile::tempfile_in(&folder).map_err(failed(&folder))?;
        let disk = Arc::new(Disk { file: Mutex::new(file), key: random_key()? });
        let (to_write, chunks) = channel();
        let (report, written) = channel();
        let writer = disk.clone();
        std::thread::spawn(move || {
            chunks.iter().try_for_each(|(slot, chunk)| report.send(writer.write(slot, chunk)))
        });
        Ok(Self { disk, folder, to_write, written, state: RefCell::default() })
    }

    fn finish_writes(&self, state: &mut State, count: u64) -> Result<()> {
        while state.finished < count {
            let outcome = self.written.recv().expect("the writing thread lives as long as this");
            state.finished += 1;
            let slot = outcome.map_err(|error| self.failure(error))?;
            state.slots[slot.number] = slot;
        }
        Ok(())
    }

    fn failure(&self, error: io::Error) -> Error {
        let error = failed(&self.folder)(error);
        error.code.error(format!("the temporary file in {error}; TMPDIR chooses another folder"))
    }
}

fn random_key() -> Result<LessSafeKey> {
    let mut key = Zeroizing::new([0; 32]);
    let filled = SystemRandom::new().fill(&mut *key);
    filled
        .and_then(|()| UnboundKey::new(&AES_256_GCM, &*key))
        .map(LessSafeKey::new)
        .map_err(|_| Code::Unsupported.error("there is no secure source of randomness here"))
}

impl Spill for ScratchFile {
    fn put(&self, chunk: Vec<u8>) -> Result<usize> {
        let state = &mut *self.state.borrow_mut();
        self.finish_writes(state, state.sent.saturating_sub(CHUNKS_BEHIND))?;
        state.sent += 1;
        let number = state.free.pop().unwrap_or(state.slots.len());
        let slot = Slot { number, length: chunk.len(), write: state.sent, tag: [0; 16] };
        match state.slots.get_mut(number) {
            Some(reused) => *reused = slot,
            None => state.slots.push(slot),
        }
        self.to_write.send((slot, chunk)).expect("the writing thread lives as long as this");
        Ok(number)
    }

    fn take(&self, ticket: usize) -> Result<Vec<u8>> {
        let state = &mut *self.state.borrow_mut();
        self.finish_writes(state, state.slots[ticket].write)?;
        let chunk = self.disk.read(state.slots[ticket]).map_err(|error| self.failure(error))?;
        state.free.push(ticket);
        chunk.ok_or_else(|| Code::Corrupt.error("the temporary file was altered during the build"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contents(scratch: &ScratchFile) -> Vec<u8> {
        let state = &mut *scratch.state.borrow_mut();
        scratch.finish_writes(state, state.sent).unwrap();
        let mut file = scratch.disk.file.lock().unwrap();
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
        bytes
    }

    #[test]
    fn chunks_come_back_in_any_order_and_their_space_is_used_again() {
        let scratch = ScratchFile::new().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let mut held = Vec::new();
        let mut most_held = 0;
        for _ in 0..1000 {
            if held.is_empty() || random.u8(..100) < 55 {
                let mut chunk = vec![0; random.choice([1, 1000, SPILL_CHUNK_BYTES]).unwrap()];
                random.fill(&mut chunk);
                held.push((scratch.put(chunk.clone()).unwrap(), chunk));
                most_held = held.len().max(most_held);
            } else {
                let (ticket, chunk) = held.swap_remove(random.usize(..held.len()));
                assert!(scratch.take(ticket).unwrap() == chunk);
            }
        }
        assert!(contents(&scratch).len() <= most_held * SPILL_CHUNK_BYTES);
    }

    #[test]
    fn the_file_holds_no_plaintext_and_no_two_writes_alike() {
        let scratch = ScratchFile::new().unwrap();
        let chunk = b"private ".repeat(100);
        let mut seen = Vec::new();
        for _ in 0..3 {
            let ticket = scratch.put(chunk.clone()).unwrap();
            let bytes = contents(&scratch);
            assert_eq!(bytes.len(), chunk.len());
            assert!(!bytes.windows(7).any(|window| window == b"private") && !seen.contains(&bytes));
            seen.push(bytes);
            scratch.take(ticket).unwrap();
        }
    }

    #[test]
    fn an_altered_or_shortened_file_is_refused() {
        let damages: [fn(&File) -> io::Result<()>; 2] =
            [|mut file| file.write_all(&[0; 32]), |file| file.set_len(99)];
        for damage in damages {
            let scratch = ScratchFile::new().unwrap();
            let ticket = scratch.put(vec![1; 100]).unwrap();
            assert_eq!(contents(&scratch).len(), 100);
            scratch.disk.at(scratch.state.borrow().slots[ticket], damage).unwrap();
            assert_eq!(scratch.take(ticket).unwrap_err().code, Code::Corrupt);
        }
    }
}
