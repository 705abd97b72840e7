//! Accepts connections, bounds their number, and winds them down on a signal.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::pace::PacedSocket;
use crate::routes::Routes;

const MAX_CONNECTIONS: u64 = 4096;
/// A socket, and the files and folders that one request holds open.
const DESCRIPTORS_PER_CONNECTION: u64 = 4;
/// Bounds both the head of a request and what is queued for a client that reads slowly.
const BUFFER_BYTES: usize = 128 * 1024;
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

pub struct Signals {
    interrupt: Signal,
    terminate: Signal,
}

impl Signals {
    pub fn catch() -> io::Result<Self> {
        // With a handler in place, a file-size limit fails one write and not the whole process.
        drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        })
    }

    async fn stop_requested(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }
}

/// Like `TcpListener::bind`, whose backlog of 128 would drop bursts of connections.
pub async fn bind(address: &str) -> io::Result<TcpListener> {
    let address = tokio::net::lookup_host(address).await?.next().ok_or(ErrorKind::NotFound)?;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(MAX_CONNECTIONS as u32)
}

/// Serves until a signal. Requests under way may then finish, until a second signal or the grace ends.
pub async fn serve(listener: TcpListener, routes: Routes, timeout: Duration, mut signals: Signals) {
    let routes = Arc::new(routes);
    let slots = Arc::new(Semaphore::new(connection_limit()));
    let open = GracefulShutdown::new();
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(timeout).max_buf_size(BUFFER_BYTES);

    loop {
        let (socket, slot) = tokio::select! {
            accepted = accept(&listener, &slots) => accepted,
            () = signals.stop_requested() => break,
        };
        let routes = routes.clone();
        let service = service_fn(move |request| {
            let routes = routes.clone();
            async move { Ok::<_, Infallible>(routes.respond(request).await) }
        });
        let socket = TokioIo::new(PacedSocket::new(socket, timeout));
        let connection = open.watch(http.serve_connection(socket, service));
        tokio::spawn(async move {
            // A connection that breaks is its client's concern.
            let _ = connection.await;
            drop(slot);
        });
    }

    drop(listener);
    tokio::select! {
        _ = tokio::time::timeout(SHUTDOWN_GRACE, open.shutdown()) => {}
        () = signals.stop_requested() => {}
    }
}

async fn accept(
    listener: &TcpListener,
    slots: &Arc<Semaphore>,
) -> (TcpStream, OwnedSemaphorePermit) {
    let slot = slots.clone().acquire_owned().await.expect("the semaphore is never closed");
    loop {
        match listener.accept().await {
            Ok((socket, _)) => {
                let _ = socket.set_nodelay(true);
                return (socket, slot);
            }
            Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
            Err(error) => {
                crate::log(&format!("cannot accept a connection: {error}"));
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

/// Asks for the descriptors that `MAX_CONNECTIONS` need, and makes do with what it gets.
fn connection_limit() -> usize {
    let wanted = MAX_CONNECTIONS * DESCRIPTORS_PER_CONNECTION;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let mut descriptors = current.unwrap_or(wanted);
    let raised = maximum.unwrap_or(wanted).min(wanted);
    if raised > descriptors
        && setrlimit(Resource::Nofile, Rlimit { current: Some(raised), maximum }).is_ok()
    {
        descriptors = raised;
    }
    (descriptors / DESCRIPTORS_PER_CONNECTION).clamp(1, MAX_CONNECTIONS) as usize
}
