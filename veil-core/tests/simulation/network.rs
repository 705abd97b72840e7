//! The unreliable way between the clients and the store.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::task::Poll;

use async_trait::async_trait;
use veil_core::host::{Condition, Listed, Object, Read, Store, Written};
use veil_core::{Code, Result};

use crate::formats::FormatWatch;
use crate::members::MemberWatch;
use crate::support::*;

/// Each breaks the commit protocol in a way that the simulation must notice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bug {
    NoPrecondition,
    /// A lost race is taken for a success.
    FalseAcknowledgement,
    /// A root is committed over a layer that is not whole.
    DroppedCell,
    /// A write that landed is reported as refused.
    FalseRefusal,
}

/// Knows what the database should hold.
pub trait Observer {
    /// Called after every write of the root.
    fn observe(&self, world: &World);

    /// Runs a check, unless an earlier one has failed.
    fn note(&self, check: &mut dyn FnMut() -> std::result::Result<(), String>);
}

pub struct Network {
    pub world: World,
    pub lost_replies: Cell<usize>,
    pub watch: RefCell<FormatWatch>,
    pub members: RefCell<MemberWatch>,
    model: Rc<dyn Observer>,
    random: RefCell<fastrand::Rng>,
    bug: Option<Bug>,
    /// Writes whose sender has given up, still on their way.
    late: RefCell<Vec<(String, Vec<u8>, Condition)>>,
}

/// Lets the scheduler run someone else, or crash this client.
pub async fn give_way() {
    let mut first = true;
    std::future::poll_fn(|context| {
        // A rebuild polls only those of its requests that have woken.
        context.waker().wake_by_ref();
        if std::mem::take(&mut first) { Poll::Pending } else { Poll::Ready(()) }
    })
    .await;
}

fn broken<T>() -> Result<T> {
    Err(Code::Network.error("injected"))
}

impl Network {
    pub fn new(
        world: World,
        model: Rc<dyn Observer>,
        watch: FormatWatch,
        random: fastrand::Rng,
        bug: Option<Bug>,
    ) -> Self {
        model.observe(&world);
        Self {
            members: MemberWatch::new(&world).into(),
            world,
            model,
            bug,
            watch: watch.into(),
            random: random.into(),
            lost_replies: Cell::new(0),
            late: RefCell::default(),
        }
    }

    fn one_in(&self, times: u32) -> bool {
        self.random.borrow_mut().u32(..times) == 0
    }

    /// The request and the reply each take a turn, and each may be lost.
    async fn exchange<T>(&self, odds: u32, serve: impl FnOnce() -> Result<T>) -> Result<T> {
        give_way().await;
        if self.one_in(odds) {
            return broken();
        }
        let reply = serve();
        give_way().await;
        if self.one_in(odds) {
            self.lost_replies.set(self.lost_replies.get() + 1);
            return broken();
        }
        reply
    }

    fn store_now(&self, name: &str, bytes: Vec<u8>, mut condition: Condition) -> Result<Written> {
        match self.bug {
            Some(Bug::NoPrecondition) => condition = Condition::Always,
            Some(Bug::DroppedCell) if name != "root.veil" && self.one_in(10) => {
                return Ok(Written::Yes { version: None });
            }
            _ => {}
        }
        self.world.store.modified.set(self.world.runtime.now.get().saturating_sub(2000));
        let written = at_once(self.world.store.put(name, bytes, condition))?;
        match written {
            Written::Yes { .. } if name == "root.veil" => {
                self.model.observe(&self.world);
                self.model.note(&mut || self.watch.borrow_mut().observe(&self.world));
                self.model.note(&mut || self.members.borrow_mut().observe(&self.world));
                if self.bug == Some(Bug::FalseRefusal) && self.one_in(4) {
                    return Err(Code::Denied.error("injected"));
                }
            }
            Written::No if self.bug == Some(Bug::FalseAcknowledgement) => {
                return Ok(Written::Yes { version: None });
            }
            _ => {}
        }
        Ok(written)
    }

    pub fn deliver_late_write(&self) {
        let late = self.one_in(6).then(|| self.late.borrow_mut().pop()).flatten();
        if let Some((name, bytes, condition)) = late {
            self.store_now(&name, bytes, condition).ok();
        }
    }

    pub fn deliver_all_late_writes(&self) {
        for (name, bytes, condition) in self.late.take() {
            self.store_now(&name, bytes, condition).ok();
        }
    }
}

fn at_once<T>(future: impl Future<Output = T>) -> T {
    futures_util::FutureExt::now_or_never(future).unwrap()
}

/// The root is where the protocol lives, so it meets the most trouble.
fn odds(name: &str) -> u32 {
    if name == "root.veil" { 12 } else { 400 }
}

#[async_trait(?Send)]
impl Store for Network {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        self.exchange(odds(name), || at_once(self.world.store.get(name, read))).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        if name == "root.veil" && self.one_in(2 * odds(name)) {
            return Err(Code::Denied.error("injected"));
        }
        if self.one_in(odds(name)) {
            self.late.borrow_mut().push((name.to_owned(), bytes, condition));
            return broken();
        }
        self.exchange(odds(name), || {
            // Browsers send a request again by themselves when a kept connection turns out closed.
            if self.one_in(odds(name)) {
                self.store_now(name, bytes.clone(), condition.clone())?;
            }
            self.store_now(name, bytes, condition)
        })
        .await
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        self.exchange(12, || at_once(self.world.store.list())).await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        for some in names.chunks(16) {
            self.exchange(40, || at_once(self.world.store.delete(some))).await?;
        }
        Ok(())
    }

    fn skip_probe(&self) -> bool {
        true
    }
}
