//! The host's side of both baselines: one object of equal slots, read by range.

use std::rc::Rc;

use crate::multimap::Request;

pub struct Slots {
    name: Rc<str>,
    pub size: usize,
    pub bytes: Vec<u8>,
}

impl Slots {
    pub fn zeroed(count: usize, size: usize) -> Self {
        Self { name: "slots".into(), size, bytes: vec![0; count * size] }
    }

    pub fn count(&self) -> usize {
        self.bytes.len() / self.size
    }

    pub fn get(&self, slot: u32) -> &[u8] {
        &self.bytes[slot as usize * self.size..][..self.size]
    }

    pub fn get_mut(&mut self, slot: u32) -> &mut [u8] {
        &mut self.bytes[slot as usize * self.size..][..self.size]
    }

    pub fn fetch(&self, slot: u32, requests: &mut Vec<Request>) -> &[u8] {
        let bytes = self.size as u64;
        requests.push(Request {
            object: self.name.clone(),
            offset: u64::from(slot) * bytes,
            bytes,
        });
        self.get(slot)
    }
}
