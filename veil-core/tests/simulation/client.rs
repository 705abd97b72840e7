//! One device, doing whatever its random numbers say: through a plain handle, and through two tabs
//! in offline mode that share its outbox. In most runs all three share a cache too.

use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::rc::Rc;

use veil_core::host::Host;
use veil_core::scheme::Settings;
use veil_core::{Code, Database, Error, Maintenance, Offline, OpenOptions, Secret};

use crate::formats::Storage;
use crate::members::{change_guests, client_secret, lasting_secrets};
use crate::model::{MARKER, Model, random_key};
use crate::network::Network;
use crate::storage::{Keeping, ShakyOutbox};
use crate::support::storage::MemoryCopy;
use crate::support::wiretap::Wiretap;
use crate::support::*;

pub type Task = Pin<Box<dyn Future<Output = Result<(), String>>>>;

/// All of it survives a crash.
pub struct Client {
    secret: Secret,
    network: Rc<Network>,
    host: Host,
    model: Rc<Model>,
    storage: Storage,
    random: RefCell<fastrand::Rng>,
    steps_left: Cell<usize>,
    outbox: Rc<ShakyOutbox>,
    copy: Rc<MemoryCopy>,
    pub keeping: Keeping,
    /// The numbers of the writes that offline mode has taken. All must reach the host in the end.
    kept: RefCell<Vec<usize>>,
}

struct Tab {
    database: Database,
    offline: Offline,
    /// The numbers of the writes that it has taken, in order.
    written: RefCell<Vec<usize>>,
}

/// The failures that the simulation injects are the only ones allowed.
pub fn unless_injected<T>(outcome: veil_core::Result<T>) -> Result<Option<T>, String> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.code == Code::Conflict || error.message.contains("injected") => {
            Ok(None)
        }
        Err(error) => Err(format!("{:?}: {error}", error.code)),
    }
}

impl Client {
    pub fn new(
        number: usize,
        network: &Rc<Network>,
        model: &Rc<Model>,
        storage: Storage,
        mut random: fastrand::Rng,
        steps: usize,
        seed: u64,
    ) -> Rc<Self> {
        Rc::new(Self {
            secret: client_secret(number),
            network: network.clone(),
            host: Host {
                store: network.clone(),
                device: Some(Rc::new(MemoryDevice::default())),
                ..network.world.host()
            },
            model: model.clone(),
            storage,
            outbox: Rc::new(ShakyOutbox {
                stored: Default::default(),
                random: random.fork().into(),
            }),
            keeping: Keeping::new(seed, &mut random),
            random: random.into(),
            steps_left: Cell::new(steps),
            copy: Rc::default(),
            kept: RefCell::default(),
        })
    }

    pub fn run(self: Rc<Self>) -> Task {
        Box::pin(async move {
            let database = self.open(false).await?;
            let tabs = [self.open_tab(true).await?, self.open_tab(false).await?];
            while let Some(left) = self.steps_left.get().checked_sub(2) {
                self.steps_left.set(left);
                // Two calls at a time, since calls on one handle may overlap.
                let steps = [self.step(&database, &tabs), self.step(&database, &tabs)];
                futures_util::future::join_all(steps)
                    .await
                    .into_iter()
                    .try_for_each(|step| step)?;
            }
            self.send_what_is_left(&tabs[0]).await
        })
    }

    async fn open(&self, offline: bool) -> Result<Database, String> {
        let options = OpenOptions { offline, ..OpenOptions::default() };
        loop {
            if let Some(database) =
                unless_injected(self.keeping.open(&self.host, &self.secret, options).await)?
            {
                return Ok(database);
            }
        }
    }

    async fn open_tab(&self, keeps_copy: bool) -> Result<Tab, String> {
        let database = self.open(true).await?;
        let copy = keeps_copy.then(|| self.copy.clone() as _);
        let offline = database.offline(self.outbox.clone(), copy, Maintenance::Auto).unwrap();
        offline.start().await;
        Ok(Tab { database, offline, written: RefCell::default() })
    }

    async fn step(&self, database: &Database, tabs: &[Tab]) -> Result<(), String> {
        let mut random = self.random.borrow_mut().fork();
        let tab = &tabs[random.usize(..tabs.len())];
        let outcome = match random.u32(..54) {
            0..14 => {
                let (number, changes) = self.model.random_write(&mut random);
                return match self
                    .tapped(async |host| database.through(host).write(&changes).await)
                    .await?
                {
                    Ok(()) => self.model.acknowledge(number),
                    Err(error) => self.note_failure(number, error),
                };
            }
            14..21 => return self.write_offline(tab, &mut random).await,
            21..23 => return self.look_up_own_writes(tab).await,
            23..25 => tab.offline.sync().await,
            25 => tab.offline.refresh().await,
            26..34 => return self.look_up_keys(database, &mut random).await,
            34..36 | 48 if self.storage == Storage::Upgraded => database.upgrade(None).await,
            34 if self.keeping.is_on() => database.download().await,
            34..36 => database.refresh().await,
            36..41 => database.flush().await,
            41..43 => database.rebuild(Settings::NONE).await,
            43..46 => database.gc(random.u64(..2)).await.map(drop),
            46 => database.rekey(&lasting_secrets(), true).await,
            47 => database.add_secret(&Secret::key([random.u8(..100); 32])).await,
            _ => change_guests(database, &mut random).await,
        };
        unless_injected(outcome).map(drop)
    }

    /// With a cache it asks for several, so that keys recur between rebuilds.
    async fn look_up_keys(
        &self,
        database: &Database,
        random: &mut fastrand::Rng,
    ) -> Result<(), String> {
        for _ in 0..if self.keeping.is_on() { 8 } else { 1 } {
            let key = random_key(random);
            let before = database.stats().commit;
            let answer = if random.bool() {
                self.model.search(database, &key).await
            } else {
                self.model.look_up(database, &key).await
            };
            if let Some(found) = unless_injected(answer)? {
                self.model.check_lookup(&key, &found, before..=database.stats().commit)?;
            }
        }
        Ok(())
    }

    /// Runs a write, which must send nothing under a master key that was replaced before it began.
    async fn tapped<T>(&self, write: impl AsyncFnOnce(Host) -> T) -> Result<T, String> {
        let mut replaced_keys = self.network.members.borrow().master_keys.clone();
        replaced_keys.pop();
        let (host, wiretap) = Wiretap::on(&self.host);
        let outcome = write(host).await;
        match replaced_keys.iter().flat_map(|key| wiretap.sent_under(key)).next() {
            Some(name) => Err(format!("{name} was sent under a replaced master key")),
            None => Ok(outcome),
        }
    }

    fn note_failure(&self, number: usize, error: Error) -> Result<(), String> {
        if !error.is_in_doubt() {
            self.model.rule_out(number)?;
        }
        unless_injected::<()>(Err(error)).map(drop)
    }

    async fn write_offline(&self, tab: &Tab, random: &mut fastrand::Rng) -> Result<(), String> {
        let (number, changes) = self.model.random_write(random);
        let is_on_host = match self
            .tapped(async |host| tab.offline.through(host).write(&changes).await)
            .await?
        {
            Ok(is_on_host) => is_on_host,
            Err(error) => return self.note_failure(number, error),
        };
        self.kept.borrow_mut().push(number);
        tab.written.borrow_mut().push(number);
        if is_on_host { self.model.acknowledge(number) } else { Ok(()) }
    }

    /// A tab shows each write that it has taken once, whether it is unsent, on the host, or both.
    async fn look_up_own_writes(&self, tab: &Tab) -> Result<(), String> {
        let written = tab.written.borrow().clone();
        let Some(markers) = unless_injected(self.model.search(&tab.database, MARKER).await)? else {
            return Ok(());
        };
        for number in written {
            let times = markers.iter().filter(|(_, marker)| *marker == number.to_string()).count();
            if times != 1 {
                return Err(format!("a tab shows its own write {number} {times} times"));
            }
        }
        Ok(())
    }

    async fn send_what_is_left(&self, tab: &Tab) -> Result<(), String> {
        for _ in 0..100 {
            unless_injected(tab.offline.sync().await)?;
            if self.outbox.stored.records.borrow().is_empty() {
                return self
                    .kept
                    .borrow()
                    .iter()
                    .try_for_each(|&number| self.model.acknowledge(number));
            }
        }
        Err("the outbox is jammed".into())
    }
}
