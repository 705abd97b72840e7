//! Racing updates of one key of a multimap. Each writes back all that it read, and its own number.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use veil_core::host::Host;
use veil_core::scheme::Settings;
use veil_core::{Database, Datum, FormatVersion, OpenOptions, Records};

use super::{CLIENTS, SEEDS, network_to, run_clients};
use crate::client::{Task, unless_injected};
use crate::network::{Observer, give_way};
use crate::storage::Keeping;
use crate::support::*;

const UPDATES_PER_CLIENT: u8 = 12;

#[derive(Default)]
struct Log {
    last_call: Cell<u8>,
    /// The key's values as of the last commit.
    landed: RefCell<Vec<Vec<u8>>>,
    ruled_out: RefCell<Vec<Vec<u8>>>,
    failure: RefCell<Option<String>>,
}

impl Observer for Log {
    fn observe(&self, world: &World) {
        let values = get(&world.open().unwrap(), "calls").unwrap();
        let earlier = self.landed.replace(values.clone());
        let is_sound = match values.strip_prefix(&earlier[..]) {
            Some([]) => true,
            Some([added]) => !earlier.contains(added) && !self.ruled_out.borrow().contains(added),
            _ => false,
        };
        self.note(&mut || is_sound.then_some(()).ok_or(format!("{earlier:?} became {values:?}")));
    }

    fn note(&self, check: &mut dyn FnMut() -> Result<(), String>) {
        let failure = self.failure.take().or_else(|| check().err());
        self.failure.replace(failure);
    }
}

async fn keep_updating(host: Host, keeping: Rc<Keeping>, log: Rc<Log>) -> Result<(), String> {
    while log.last_call.get() < CLIENTS as u8 * UPDATES_PER_CLIENT {
        let opening = keeping.open(&host, &secret(), OpenOptions::default()).await;
        let Some(database) = unless_injected(opening)? else { continue };
        for _ in 0..3 {
            update_once(&database, &log).await?;
        }
        unless_injected(database.flush().await)?;
    }
    Ok(())
}

async fn update_once(database: &Database, log: &Log) -> Result<(), String> {
    log.last_call.set(log.last_call.get() + 1);
    let call = vec![log.last_call.get()];
    let append = async |records: &Records| {
        give_way().await;
        let all = values(records)?.into_iter().chain([call.clone()]);
        Ok(Some(all.map(|value| Datum::Bytes(&value).to_vec()).collect()))
    };
    let outcome = database.update(Datum::Text("calls"), append).await;
    if !outcome.as_ref().is_err_and(veil_core::Error::is_in_doubt)
        && outcome.is_ok() != log.landed.borrow().contains(&call)
    {
        return Err(format!("update {call:?} misreported whether it landed"));
    }
    if outcome.as_ref().is_err_and(|error| !error.is_in_doubt()) {
        log.ruled_out.borrow_mut().push(call);
    }
    unless_injected(outcome).map(drop)
}

#[test]
fn racing_updates_of_a_key_lose_nothing() {
    for seed in crate::seeds(SEEDS) {
        let version = if seed.is_multiple_of(2) { FormatVersion::V1 } else { FormatVersion::V2 };
        let (world, log) = (World::new(seed), Rc::new(Log::default()));
        in_format(version, || world.create(&Vec::new(), Settings::NONE));
        let network = network_to(&world, log.clone(), seed, None);
        let host = Host { store: network.clone(), ..world.host() };
        let mut random = fastrand::Rng::with_seed(seed);
        let devices = [(); CLIENTS].map(|()| Rc::new(Keeping::new(seed, &mut random)));
        let start = |client: usize| {
            Box::pin(keep_updating(host.clone(), devices[client].clone(), log.clone())) as Task
        };
        let verdict = || log.failure.take().map_or(Ok(()), Err);
        run_clients(&network, &start, &verdict, &mut random)
            .unwrap_or_else(|failure| panic!("seed {seed}: {failure}"));
        assert!(log.landed.borrow().len() > 5, "seed {seed}");
    }
}
