//! The way of one commit: the probe, doubt, and taking turns.

mod support;

use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use async_trait::async_trait;
use futures_util::FutureExt;
use support::faulty::Fate;
use support::*;
use veil_core::host::{Condition, Host, Object, Read, Runtime, Store, Written};
use veil_core::scheme::Settings;
use veil_core::{Code, Database, Destination, OpenOptions, Result};

/// How a store wants its quoted ETags handed back.
#[derive(Clone, Copy, Debug)]
enum Dialect {
    /// Anything without quotes is a malformed request.
    R2,
    /// Only without quotes.
    Ceph,
    NeverMatches,
}

struct QuotingStore(Rc<MemoryStore>, Dialect);

fn quoted(version: Option<String>) -> Option<String> {
    version.map(|version| format!("\"{version}\""))
}

#[async_trait(?Send)]
impl Store for QuotingStore {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let object = self.0.get(name, read).await?;
        Ok(object.map(|Object { bytes, version }| Object { bytes, version: quoted(version) }))
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, mut condition: Condition) -> Result<Written> {
        if let Condition::Version(version) = &mut condition {
            match self.1 {
                Dialect::R2 if !version.starts_with('"') => return Err(Code::BadInput.error("400")),
                Dialect::R2 => version.retain(|character| character != '"'),
                Dialect::Ceph => {}
                Dialect::NeverMatches => return Ok(Written::No),
            }
        }
        Ok(match self.0.put(name, bytes, condition).await? {
            Written::Yes { version } => Written::Yes { version: quoted(version) },
            Written::No => Written::No,
        })
    }
}

fn the_probe_learns_how_a_store_spells_versions() {
    for dialect in [Dialect::R2, Dialect::Ceph] {
        let world = World::new(1);
        let host =
            Host { store: Rc::new(QuotingStore(world.store.clone(), dialect)), ..world.host() };
        let create = |overwrite| {
            let destination = block_on(Destination::claim(host.clone(), &secret(), overwrite));
            block_on(destination.unwrap().create(builder(&Entries::new(), Settings::NONE))).unwrap()
        };
        create(false);
        let creator = create(true);
        let opener = world.open().unwrap().through(host.clone());
        block_on(creator.write(&[add("k", b"1")])).unwrap();
        block_on(opener.refresh()).unwrap();
        block_on(opener.write(&[add("k", b"2")])).unwrap();
        block_on(creator.write(&[add("k", b"3")])).unwrap();
        assert_eq!(get(&world.open().unwrap(), "k").unwrap(), [b"1", b"2", b"3"], "{dialect:?}");
    }
}

fn a_store_that_never_matches_is_found_out_before_anything_is_uploaded() {
    let world = World::new(2);
    let store = Rc::new(QuotingStore(world.store.clone(), Dialect::NeverMatches));
    let claim = block_on(Destination::claim(Host { store, ..world.host() }, &secret(), false));
    assert!(claim.err().unwrap().message.contains("with or without quotes"));
    assert_eq!(world.store.names(), ["probe.veil"]);
}

fn a_failed_write_is_in_doubt_exactly_when_it_may_have_landed() {
    let lost = Fate::Refused(Code::Network);
    // The fate of the PUT and of every request after it; then the code, the doubt and what landed.
    let cases = [
        (Fate::Refused(Code::Denied), lost, (Code::Denied, false, 0)),
        (Fate::Refused(Code::TooLarge), lost, (Code::TooLarge, false, 0)),
        (Fate::ReplyLost(Code::Network), lost, (Code::Network, true, 1)),
        (Fate::ReplyLost(Code::Aborted), Fate::Served, (Code::Aborted, true, 1)),
        (Fate::ReplyLost(Code::Network), Fate::Refused(Code::Denied), (Code::Denied, true, 1)),
        (Fate::Repeated, lost, (Code::Network, true, 1)),
        (lost, lost, (Code::Network, true, 0)),
    ];
    for (first, later, expected) in cases {
        let world = World::new(3);
        let (host, network) = world.faulty_host();
        let database = world.create(&Entries::new(), Settings::NONE).through(host);
        let mut next = Some(first);
        network.set(move |is_put, _| match next {
            Some(_) if !is_put => Fate::Served,
            _ => next.take().unwrap_or(later),
        });
        let error = block_on(database.write(&[add("k", b"v")])).unwrap_err();
        let landed = get(&world.open().unwrap(), "k").unwrap().len();
        assert_eq!((error.code, error.is_in_doubt(), landed), expected);
        assert_eq!(error.message.contains("may have reached the host"), error.is_in_doubt());
    }
}

fn doubt_ends_when_a_later_root_lacks_the_write() {
    let world = World::new(4);
    let (host, network) = world.faulty_host();
    let database = world.create(&Entries::new(), Settings::NONE).through(host);
    let mut rival = world.open().ok();
    let mut puts = [Fate::ReplyLost(Code::Network), Fate::Refused(Code::Denied)].into_iter();
    network.set(move |is_put, _| {
        if !is_put {
            return Fate::Served;
        }
        if let Some(rival) = rival.take() {
            rival.write(&[add("k", b"rival")]).now_or_never().unwrap().unwrap();
        }
        puts.next().unwrap()
    });
    let error = block_on(database.write(&[add("k", b"v")])).unwrap_err();
    assert_eq!((error.code, error.is_in_doubt()), (Code::Denied, false));
}

/// A store at some distance, in a time that passes only when every writer waits.
struct Distant {
    world: World,
    round_trip_ms: u64,
    next_alarm: Cell<u64>,
}

impl Distant {
    async fn wait(&self, milliseconds: u64) {
        let alarm = self.now() + milliseconds;
        std::future::poll_fn(|_| {
            if self.now() >= alarm {
                return Poll::Ready(());
            }
            self.next_alarm.set(self.next_alarm.get().min(alarm));
            Poll::Pending
        })
        .await
    }

    async fn exchange<T>(&self, request: impl Future<Output = T>) -> T {
        let jitter = self.world.runtime.random.borrow_mut().u64(..2);
        self.wait(self.round_trip_ms / 2 + jitter).await;
        let reply = request.await;
        self.wait(self.round_trip_ms / 2).await;
        reply
    }
}

#[async_trait(?Send)]
impl Store for Distant {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        self.exchange(self.world.store.get(name, read)).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        self.exchange(self.world.store.put(name, bytes, condition)).await
    }

    fn skip_probe(&self) -> bool {
        true
    }
}

#[async_trait(?Send)]
impl Runtime for Distant {
    fn now(&self) -> u64 {
        self.world.runtime.now()
    }

    async fn sleep(&self, milliseconds: u32) -> Result<()> {
        self.wait(milliseconds.into()).await;
        Ok(())
    }

    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        self.world.runtime.fill_random(bytes)
    }
}

/// For each writer, how long each of its writes took in 30 simulated seconds.
fn write_in_loops(seed: u64, writers: usize, round_trip_ms: u64) -> Vec<Vec<u64>> {
    let world = World::new(seed);
    world.create(&Entries::new(), Settings::NONE);
    let distant = Rc::new(Distant { world: world.clone(), round_trip_ms, next_alarm: 0.into() });
    let host = Host { store: distant.clone(), runtime: distant.clone(), ..world.host() };
    let times = RefCell::new(vec![Vec::new(); writers]);
    let write_in_loop = async |writer: usize| {
        let database =
            Database::open(host.clone(), &secret(), OpenOptions::default()).await.unwrap();
        while distant.now() < 30_000 {
            let started = distant.now();
            database.write(&[add("k", b"")]).await.unwrap();
            times.borrow_mut()[writer].push(distant.now() - started);
        }
    };
    let mut tasks: Vec<Pin<Box<_>>> =
        (0..writers).map(|writer| Box::pin(write_in_loop(writer))).collect();
    while !tasks.is_empty() {
        distant.next_alarm.set(u64::MAX);
        tasks.retain_mut(|task| {
            task.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending()
        });
        world.runtime.now.set(distant.next_alarm.get());
    }
    drop(tasks);
    times.take()
}

fn writers_in_loops_take_turns() {
    for (writers, round_trip_ms) in [(8, 50), (8, 100), (2, 50), (3, 10), (20, 10)] {
        for seed in 0..3 {
            let times = write_in_loops(seed, writers, round_trip_ms);
            let counts: Vec<usize> = times.iter().map(Vec::len).collect();
            let mean = counts.iter().sum::<usize>() / writers;
            let longest = *times.iter().flatten().max().unwrap();
            let is_fair = counts.iter().all(|&count| 3 * count >= mean) && longest <= 15_000;
            assert!(is_fair, "{round_trip_ms} ms away: {counts:?}, the longest write {longest} ms");
        }
    }
}

fn a_writer_alone_gives_up_little_of_its_time() {
    let writes = write_in_loops(1, 1, 50)[0].len();
    // Each is a GET and a PUT.
    assert!(writes >= 30_000 / (2 * 50) * 85 / 100, "{writes} writes");
}

in_both_formats!(
    the_probe_learns_how_a_store_spells_versions,
    a_store_that_never_matches_is_found_out_before_anything_is_uploaded,
    a_failed_write_is_in_doubt_exactly_when_it_may_have_landed,
    doubt_ends_when_a_later_root_lacks_the_write,
    writers_in_loops_take_turns,
    a_writer_alone_gives_up_little_of_its_time,
);
