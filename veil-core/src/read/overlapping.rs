//! Lookups of one key that overlap on a handle take turns, and hand on what they found.

use std::cell::RefCell;
use std::pin::pin;
use std::rc::Rc;

use foldhash::HashMap;
use futures_util::future::{Either, select};
use futures_util::lock::{Mutex, MutexGuard};

use crate::Result;
use crate::format::kept::KeptAnswer;
use crate::host::Host;

type SharedAnswer = Option<Rc<KeptAnswer>>;

#[derive(Default)]
pub(super) struct LookupsUnderWay(RefCell<HashMap<String, Rc<Mutex<SharedAnswer>>>>);

/// One lookup's place among those of its key.
pub(super) struct Joined<'a> {
    lookups: &'a LookupsUnderWay,
    name: &'a str,
    answer: Rc<Mutex<SharedAnswer>>,
}

impl LookupsUnderWay {
    pub fn join<'a>(&'a self, name: &'a str) -> Joined<'a> {
        let answer = self.0.borrow_mut().entry(name.to_owned()).or_default().clone();
        Joined { lookups: self, name, answer }
    }
}

impl Joined<'_> {
    /// A call that is cancelled does not wait for another's fetch.
    pub async fn turn(&self, host: &Host) -> Result<MutexGuard<'_, SharedAnswer>> {
        if let Some(turn) = self.answer.try_lock() {
            return Ok(turn);
        }
        match select(self.answer.lock(), pin!(host.runtime.cancellation())).await {
            Either::Left((turn, _)) => Ok(turn),
            Either::Right((error, _)) => Err(error),
        }
    }
}

impl Drop for Joined<'_> {
    fn drop(&mut self) {
        // The map's reference, and this one.
        let is_last = Rc::strong_count(&self.answer) == 2;
        if is_last {
            self.lookups.0.borrow_mut().remove(self.name);
        }
    }
}
