//! Running futures side by side on one thread, in a known order.

use std::cell::Cell;
use std::task::Poll;

use futures_util::future::{LocalBoxFuture, maybe_done};

use crate::Result;

/// Starts the futures in order and awaits every one; the first in that order to have failed decides
/// the error. `join_all` promises no order.
pub async fn all<T>(futures: Vec<impl Future<Output = Result<T>>>) -> Result<Vec<T>> {
    let mut futures: Vec<_> =
        futures.into_iter().map(|future| Box::pin(maybe_done(future))).collect();
    std::future::poll_fn(|context| {
        let mut progress = Poll::Ready(());
        for future in &mut futures {
            if future.as_mut().poll(context).is_pending() {
                progress = Poll::Pending;
            }
        }
        progress
    })
    .await;
    futures.iter_mut().filter_map(|future| future.as_mut().take_output()).collect()
}

/// Runs `task(0..count)`, started in order and `at_once` at a time. After a failure no more are
/// started, and those under way are awaited, so that nothing goes on behind the caller's back.
pub async fn in_parallel<'a>(
    count: usize,
    at_once: usize,
    task: &dyn Fn(usize) -> LocalBoxFuture<'a, Result<()>>,
) -> Result<()> {
    let next = Cell::new(0);
    let worker = |_| async {
        while next.get() < count {
            let number = next.get();
            next.set(number + 1);
            if let Err(error) = task(number).await {
                next.set(count);
                return Err(error);
            }
        }
        Ok(())
    };
    let workers = (0..at_once.min(count)).map(worker).collect();
    all(workers).await?;
    Ok(())
}
