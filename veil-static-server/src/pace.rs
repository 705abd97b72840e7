//! Drops clients that send or read too slowly. Only time spent waiting for the client counts.

use std::future::poll_fn;
use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep};

/// What a client must move within each time-out, so that a trickle does not hold a connection.
const STRIDE_BYTES: usize = 16 * 1024;
/// How much of a refused upload is read and thrown away: enough for the largest root.
const MAX_DISCARD_BYTES: usize = 128 << 20;

pub const TOO_SLOW: &str = "the client is too slow";

struct Pace {
    timeout: Duration,
    time_left: Duration,
    moved: usize,
    waiting: Option<Pin<Box<Sleep>>>,
}

impl Pace {
    fn new(timeout: Duration) -> Self {
        Self { timeout, time_left: timeout, moved: 0, waiting: None }
    }

    fn advance(&mut self, bytes: usize) {
        if let Some(timer) = self.waiting.take() {
            self.time_left = timer.deadline().saturating_duration_since(Instant::now());
        }
        self.moved += bytes;
        if self.moved >= STRIDE_BYTES {
            *self = Self::new(self.timeout);
        }
    }

    /// Ready, with an error, once the client has used up its time.
    fn wait(&mut self, context: &mut Context<'_>) -> Poll<io::Error> {
        let timer =
            self.waiting.get_or_insert_with(|| Box::pin(tokio::time::sleep(self.time_left)));
        ready!(timer.as_mut().poll(context));
        Poll::Ready(io::Error::new(ErrorKind::TimedOut, TOO_SLOW))
    }
}

/// A socket whose writes fail when the client stops reading.
pub struct PacedSocket {
    socket: TcpStream,
    pace: Pace,
}

impl PacedSocket {
    pub fn new(socket: TcpStream, timeout: Duration) -> Self {
        Self { socket, pace: Pace::new(timeout) }
    }
}

impl AsyncRead for PacedSocket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(context, buffer)
    }
}

impl AsyncWrite for PacedSocket {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        match Pin::new(&mut self.socket).poll_write_vectored(context, slices)? {
            Poll::Ready(written) => {
                self.pace.advance(written);
                Poll::Ready(Ok(written))
            }
            Poll::Pending => self.pace.wait(context).map(Err),
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}

/// A request body that fails when the client stops sending.
pub struct PacedBody {
    /// `None` once it has ended or failed.
    body: Option<hyper::body::Incoming>,
    pace: Pace,
    /// False while the client waits for `100 Continue`, and so has sent nothing.
    drain_on_drop: bool,
}

impl PacedBody {
    pub fn new(body: hyper::body::Incoming, timeout: Duration, expects_continue: bool) -> Self {
        Self { body: Some(body), pace: Pace::new(timeout), drain_on_drop: !expects_continue }
    }

    fn poll_paced(&mut self, context: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let Some(body) = &mut self.body else { return Poll::Ready(None) };
        let failure = match Pin::new(body).poll_frame(context) {
            Poll::Ready(Some(Ok(frame))) => {
                self.pace.advance(frame.data_ref().map_or(0, Bytes::len));
                return Poll::Ready(Some(Ok(frame)));
            }
            Poll::Ready(Some(Err(error))) => Some(io::Error::other(error)),
            Poll::Ready(None) => None,
            Poll::Pending => Some(ready!(self.pace.wait(context))),
        };
        self.body = None;
        Poll::Ready(failure.map(Err))
    }
}

impl Body for PacedBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        self.drain_on_drop = true;
        self.poll_paced(context)
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map_or(SizeHint::with_exact(0), Body::size_hint)
    }
}

/// Reads what a handler left unread. Closing a socket on unread bytes resets it, and the client
/// would report a network fault in place of the reason it was refused.
impl Drop for PacedBody {
    fn drop(&mut self) {
        if !self.drain_on_drop || self.is_end_stream() {
            return;
        }
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        let mut rest = Self {
            body: self.body.take(),
            pace: Pace::new(self.pace.timeout),
            drain_on_drop: false,
        };
        runtime.spawn(async move {
            let mut discarded = 0;
            while discarded < MAX_DISCARD_BYTES
                && let Some(Ok(frame)) = poll_fn(|context| rest.poll_paced(context)).await
            {
                discarded += frame.data_ref().map_or(0, Bytes::len);
            }
        });
    }
}
