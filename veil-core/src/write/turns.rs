//! Taking turns with other writers, with nobody to keep order.
//!
//! Left alone, the writer nearest to the host would win every race. So a writer with rivals rests
//! after each commit, and one that sees none leaves a gap now and then, for those whose attempts it
//! cannot see.

use crate::Result;
use crate::host::Host;

/// A turn is a few round trips: time for a rival to fetch the root and replace it.
const ROUND_TRIPS_PER_TURN: u64 = 3;
const SHORTEST_TURN_MS: u64 = 10;
const LONGEST_TURN_MS: u64 = 1000;
/// After this many commits in a row with no other between them, the rivals are taken to be gone.
const COMMITS_UNTIL_ALONE: u32 = 3;
const LONGEST_STREAK_MS: u64 = 2000;
const SHORTEST_GAP_MS: u64 = 200;
/// After this many lost races the writers are a crowd, and spread out further.
const LOSSES_IN_A_CROWD: u32 = 40;
const CROWD_PAUSE_MS: u32 = 512;

#[derive(Default)]
pub(super) struct Turns {
    round_trip_ms: u64,
    last: Option<OwnCommit>,
    /// When the commits began that have had no gap between them.
    streak_began: u64,
    commits_until_alone: u32,
}

#[derive(Clone, Copy)]
struct OwnCommit {
    commit: u64,
    ended: u64,
}

impl Turns {
    /// Waits if it is another's turn. Returns whether another has probably written meanwhile.
    pub async fn wait(&mut self, host: &Host) -> Result<bool> {
        let now = host.runtime.now();
        let Some(last) = self.last else {
            self.streak_began = now;
            return Ok(false);
        };
        let idle_ms = now.saturating_sub(last.ended);
        let gap_ms = SHORTEST_GAP_MS.max(2 * self.turn_ms());
        let has_rivals = self.commits_until_alone > 0;
        let rest_ms = if now.saturating_sub(self.streak_began) >= LONGEST_STREAK_MS {
            gap_ms
        } else if has_rivals {
            self.turn_ms() + u64::from(host.random_below(self.turn_ms() as u32)?)
        } else {
            0
        };
        if rest_ms > idle_ms {
            host.runtime.sleep((rest_ms - idle_ms) as u32).await?;
        }
        if rest_ms.max(idle_ms) >= gap_ms {
            self.streak_began = host.runtime.now();
        }
        Ok(has_rivals && rest_ms > idle_ms)
    }

    /// No pause after the first loss, then random ones, so that rivals fall out of step. They stay
    /// shorter than a winner's rest, so those who have waited come first.
    pub async fn pause_after_loss(&self, host: &Host, losses: u32) -> Result<()> {
        let turn_ms = self.turn_ms() as u32;
        let longest_ms = match losses {
            ..=1 => return Ok(()),
            2..LOSSES_IN_A_CROWD => turn_ms.max(2 * losses),
            _ => turn_ms.max(CROWD_PAUSE_MS),
        };
        host.runtime.sleep(host.random_below(longest_ms)?).await
    }

    pub fn note_round_trip(&mut self, milliseconds: u64) {
        self.round_trip_ms = milliseconds;
    }

    pub fn note_commit(&mut self, commit: u64, now: u64) {
        let follows_another = self.last.is_some_and(|last| last.commit + 1 != commit);
        self.commits_until_alone = if follows_another {
            COMMITS_UNTIL_ALONE
        } else {
            self.commits_until_alone.saturating_sub(1)
        };
        self.last = Some(OwnCommit { commit, ended: now });
    }

    fn turn_ms(&self) -> u64 {
        (ROUND_TRIPS_PER_TURN * self.round_trip_ms).clamp(SHORTEST_TURN_MS, LONGEST_TURN_MS)
    }
}

/// Before a request is repeated: random, and longer each time, up to half a second.
pub(super) async fn back_off(host: &Host, failures: u32) -> Result<()> {
    host.runtime.sleep(host.random_below(8 << failures.min(6))?).await
}
