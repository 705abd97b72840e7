//! One device, doing whatever its random numbers say.

use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::rc::Rc;

use veil_core::host::Host;
use veil_core::scheme::Settings;
use veil_core::{Code, Database, OpenOptions, Secret, Write, WriteId};

use crate::model::{Model, random_key};
use crate::network::Network;
use crate::support::*;

pub type Task = Pin<Box<dyn Future<Output = Result<(), String>>>>;

/// All of it survives a crash.
pub struct Client {
    host: Host,
    model: Rc<Model>,
    random: RefCell<fastrand::Rng>,
    steps_left: Cell<usize>,
    /// Writes made offline, with their numbers. They are sent again until that is known to have worked.
    outbox: RefCell<Vec<(usize, Write)>>,
    writer: [u8; 16],
}

/// The network's own failures are the only ones allowed.
fn unless_network<T>(outcome: veil_core::Result<T>) -> Result<Option<T>, String> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) if matches!(error.code, Code::Network | Code::Conflict) => Ok(None),
        Err(error) => Err(format!("{:?}: {error}", error.code)),
    }
}

impl Client {
    pub fn new(
        network: &Rc<Network>,
        model: &Rc<Model>,
        mut random: fastrand::Rng,
        steps: usize,
    ) -> Rc<Self> {
        Rc::new(Self {
            host: Host {
                store: network.clone(),
                device: Some(Rc::new(MemoryDevice::default())),
                ..network.world.host()
            },
            model: model.clone(),
            writer: random.u128(..).to_le_bytes(),
            random: random.into(),
            steps_left: Cell::new(steps),
            outbox: RefCell::default(),
        })
    }

    pub fn run(self: Rc<Self>) -> Task {
        Box::pin(async move {
            let database = loop {
                let opening =
                    Database::open(self.host.clone(), &secret(), OpenOptions::default()).await;
                if let Some(database) = unless_network(opening)? {
                    break database;
                }
            };
            while let Some(left) = self.steps_left.get().checked_sub(2) {
                self.steps_left.set(left);
                // Two calls at a time, since calls on one handle may overlap.
                let (first, second) =
                    futures_util::future::join(self.step(&database), self.step(&database)).await;
                first.and(second)?;
            }
            Ok(())
        })
    }

    async fn step(&self, database: &Database) -> Result<(), String> {
        let mut random = self.random.borrow_mut().fork();
        let outcome = match random.u32(..40) {
            0..14 => {
                let (number, changes) = self.model.random_write(&mut random);
                return unless_network(database.write(&changes).await)?
                    .map_or(Ok(()), |()| self.model.acknowledge(number));
            }
            14..18 => return self.write_through_outbox(database, &mut random).await,
            18..26 => {
                let (key, before) = (random_key(&mut random), database.stats().commit);
                let Some(found) = unless_network(self.model.look_up(database, &key).await)? else {
                    return Ok(());
                };
                return self.model.check_lookup(&key, &found, before..=database.stats().commit);
            }
            26..28 => database.refresh().await,
            28..33 => database.flush().await,
            33..35 => database.rebuild(Settings::NONE).await,
            35..38 => database.gc(random.u64(..2)).await.map(drop),
            38 => database.rekey(&[], true).await,
            _ => database.add_secret(&Secret::key([random.u8(..); 32])).await,
        };
        unless_network(outcome).map(drop)
    }

    async fn write_through_outbox(
        &self,
        database: &Database,
        random: &mut fastrand::Rng,
    ) -> Result<(), String> {
        let (number, changes) = self.model.random_write(random);
        let id = WriteId { writer: self.writer, sequence: number as u64 };
        self.outbox
            .borrow_mut()
            .push((number, Write { id, changes, sent_at: Some(database.stats().commit) }));
        let (numbers, writes): (Vec<usize>, Vec<Write>) =
            self.outbox.borrow().iter().cloned().unzip();
        if unless_network(database.send(&writes).await)?.is_some() {
            self.outbox.borrow_mut().retain(|(number, _)| !numbers.contains(number));
            numbers.into_iter().try_for_each(|number| self.model.acknowledge(number))?;
        }
        Ok(())
    }
}
