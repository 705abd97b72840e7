//! A database with its seals taken off, so that a test can alter it and seal it again.

use veil_core::format::cells::Cells;
use veil_core::format::dictionary::Dictionary;
use veil_core::format::flush_log::FlushLog;
use veil_core::format::layer::Layer;
use veil_core::format::lock::{Lock, SealedRoot};
use veil_core::format::paged_rows::PagedRows;
use veil_core::format::root::StoredRoot;
use veil_core::format::slot::Slot;
use veil_core::format::stash::Stash;
use veil_core::format::{Kind, MAGIC_BYTES, ROOT_NAME, TAG_BYTES};
use veil_core::model::keys::{MasterKey, SlotKey};
use veil_core::model::recipient::Recipient;
use veil_core::model::root::{Contents, Root, Segment};
use veil_core::scheme::Layout;
use veil_core::wire::Cursor;
use veil_core::{FormatVersion, Result};

use super::{World, secret};

const STASH_NONCE: u64 = u64::MAX;

#[derive(Clone)]
pub struct Plain {
    pub lock: Lock,
    pub master: MasterKey,
    pub root: Root,
    /// The cell lists, what format 2 adds, then the fragments.
    pub stash: Vec<u8>,
    /// Layer by layer, in address order.
    pub cells: Vec<Vec<u8>>,
    /// The changes of each flush log that has an object.
    pub logs: Vec<Vec<u8>>,
}

pub fn slot_key(salt: &[u8; 16]) -> SlotKey {
    secret().slot_key(salt, Default::default()).unwrap()
}

/// A slot for `recipient`, always made of the same random bytes.
pub fn paired_slot(recipient: &Recipient, master: &MasterKey) -> Slot {
    let random = |bytes: &mut [u8]| {
        bytes.fill(2);
        Ok(())
    };
    Slot::paired(recipient, master, &random).unwrap()
}

/// Has a slot of each type that `are_paired` lists, all opened by [`secret`].
pub fn lock_of(master: &MasterKey, are_paired: &[bool]) -> Lock {
    let salt = [1; 16];
    let key = slot_key(&salt);
    let slot = |&is_paired: &bool| match is_paired {
        true => paired_slot(&Recipient::of(&key), master),
        false => Slot::salted(&key, master, [2; 16]),
    };
    Lock { salt, slots: are_paired.iter().map(slot).collect() }
}

fn layers<'a>(contents: &'a Contents, later_cells: &'a [Vec<u32>]) -> Vec<Layer<'a>> {
    let cells = [None].into_iter().chain(later_cells.iter().map(|cells| Some(&cells[..])));
    let layer = |(&id, cells)| Layer { id, shape: &contents.shape, layout: contents.layout, cells };
    contents.layers.iter().zip(cells).map(layer).collect()
}

fn open_root(world: &World) -> (Lock, MasterKey, StoredRoot) {
    let bytes = world.store.read(ROOT_NAME);
    let sealed = SealedRoot::parse(&bytes).unwrap();
    let master = sealed.lock.open(&slot_key(&sealed.lock.salt)).unwrap();
    let root = StoredRoot::decode(&sealed.open(&master).unwrap(), sealed.version).unwrap();
    (sealed.lock, master, root)
}

pub fn stored_root(world: &World) -> StoredRoot {
    open_root(world).2
}

impl Plain {
    pub fn without_cells(world: &World) -> Self {
        let (lock, master, root) = open_root(world);
        let newest = root.contents.newest_layer();
        let mut stash = world.store.read(&newest.stash_name()).split_off(MAGIC_BYTES);
        let cipher = master.layer_key(&newest.0).cipher();
        let stash = cipher.open(STASH_NONCE, &[], &mut stash).unwrap().to_vec();
        let open = |segment: &Segment| segment.open(&world.store.read(&segment.name()), &master);
        let older_changes =
            root.segments.iter().flat_map(|segment| open(segment).unwrap()).collect();
        // Format 2's former device keys stay in the stash's bytes.
        let root = root.complete(&Stash::default(), older_changes);
        Self { lock, master, root, stash, cells: Vec::new(), logs: Vec::new() }
    }

    pub fn of(world: &World) -> Self {
        let mut plain = Self::without_cells(world);
        let Stash { later_cells, extras, .. } = plain.decoded_stash().unwrap();
        let open = |log: &Segment| log.open(&world.store.read(&log.name()), &plain.master).unwrap();
        plain.logs = extras.log_objects().map(open).collect();
        for layer in layers(&plain.root.contents, &later_cells) {
            let cipher = plain.master.layer_key(&layer.id.0).cipher();
            for cell in (0..layer.groups()).flat_map(|group| layer.cells_in(group)) {
                let address = layer.address(cell).unwrap();
                let range = address.range.unwrap_or(MAGIC_BYTES as u64..address.object_bytes);
                let mut object = world.store.read(&address.name);
                let stored = &mut object[range.start as usize..range.end as usize];
                plain.cells.push(cipher.open(cell.into(), &[], stored).unwrap().to_vec());
            }
        }
        plain
    }

    pub fn version(&self) -> FormatVersion {
        self.root.contents.format.version
    }

    pub fn decoded_stash(&self) -> Result<Stash> {
        let contents = &self.root.contents;
        Stash::decode(&self.stash, &contents.shape, contents.layers.len(), self.version())
    }

    fn after_cell_lists(&self) -> Cursor<'_> {
        let mut cursor = Cursor(&self.stash);
        cursor.list(|cursor| cursor.list(Cursor::varint)).unwrap();
        cursor
    }

    /// Where in the stash's bytes they are.
    pub fn start_of_fragments(&self) -> usize {
        let mut cursor = self.after_cell_lists();
        if self.version() != FormatVersion::V1 {
            cursor.list(Cursor::array::<32>).unwrap();
            Dictionary::decode(&mut cursor).unwrap();
            PagedRows::decode(&mut cursor).unwrap();
            cursor.bytes().unwrap();
            FlushLog::decode_list(&mut cursor).unwrap();
        }
        self.stash.len() - cursor.0.len()
    }

    /// Gives a database that has no dictionary one of the single bytes and `longer_tokens`.
    pub fn plant_dictionary(&mut self, longer_tokens: &[&[u8]]) {
        let bytes: Vec<u8> = (0..=255).collect();
        let mut tokens: Vec<&[u8]> = bytes.chunks(1).chain(longer_tokens.iter().copied()).collect();
        tokens.sort();
        let mut encoded = Vec::new();
        Dictionary::encode(Some(&Dictionary::new(&tokens).unwrap()), &mut encoded);
        let mut cursor = self.after_cell_lists();
        cursor.list(Cursor::array::<32>).unwrap();
        let start = self.stash.len() - cursor.0.len();
        let replaced: Vec<u8> = self.stash.splice(start..=start, encoded).collect();
        assert_eq!(replaced, [0], "a list of no tokens");
    }

    /// Cells are cut or padded to the shape, and the root is told the stash's size.
    pub fn seal(&self) -> World {
        let world = World::new(0);
        self.replace_all_but_cells(&world);

        let Stash { later_cells, extras, .. } = self.decoded_stash().unwrap_or_default();
        for (log, changes) in extras.log_objects().zip(&self.logs) {
            if log.length == changes.len() {
                world.store.write(&log.name(), log.seal(changes, &self.master));
            }
        }
        let mut contents = self.cells.iter();
        for layer in layers(&self.root.contents, &later_cells) {
            for group in 0..layer.groups() {
                let (key, size) = (self.master.layer_key(&layer.id.0), layer.cell_size_in(group));
                let mut cells = Cells::blank(key, layer.cells_in(group), size);
                for (index, bytes) in (0..cells.ids.len()).zip(contents.by_ref()) {
                    let bytes = &bytes[..size.min(bytes.len())];
                    cells.buffer[Cells::offset(index, size)..][..bytes.len()]
                        .copy_from_slice(bytes);
                }
                cells.seal();
                for (index, name) in layer.names_in(group).iter().enumerate() {
                    let object = match layer.layout {
                        Layout::Files => [&Kind::Cells.magic(), cells.with_tag(index)].concat(),
                        Layout::Packed => cells.buffer.clone(),
                    };
                    world.store.write(name, object);
                }
            }
        }
        world
    }

    pub fn replace_all_but_cells(&self, world: &World) {
        let mut root = self.root.clone();
        let newest = root.contents.newest_layer();
        let magic = Kind::Stash.magic_of(self.version());
        let mut stash = [&magic[..], &self.stash, &[0; TAG_BYTES]].concat();
        self.master.layer_key(&newest.0).cipher().seal(STASH_NONCE, &[], &mut stash[MAGIC_BYTES..]);
        root.contents.stash_object_bytes = stash.len() as u64;
        world.store.write(&newest.stash_name(), stash);

        let mut changes = &root.pending.bytes[..];
        for segment in &root.pending.segments {
            let own = changes.split_off(..segment.length).unwrap();
            world.store.write(&segment.name(), segment.seal(own, &self.master));
        }
        self.replace_root(world, &root.encode());
    }

    pub fn replace_root(&self, world: &World, body: &[u8]) {
        let sealed = self.lock.seal_root(self.version(), &self.master, [3; 16], body);
        world.store.write(ROOT_NAME, sealed.unwrap());
    }
}
