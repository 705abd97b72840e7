// In Cloudflare Workers, timers and I/O belong to the request that started them and end with it, and a
// request that only waits for another's work is taken to hang. Elsewhere none of this does anything.

type WaitUntil = (work: Promise<unknown>) => void;

/** Any timer shows the runtime that a request is not stuck. */
const SIGN_OF_LIFE_MS = 1000;

let waitUntil: WaitUntil | undefined;
let changesUnderWay = 0;
const waitingForChanges: (() => void)[] = [];

/** Called by the entries for workerd. */
export function isolateRequests(runtimeWaitUntil: WaitUntil): void {
  waitUntil = runtimeWaitUntil;
}

export const areRequestsIsolated = (): boolean => waitUntil !== undefined;

/** Keeps the current request going until `work` has settled, also past its response. */
export function holdRequest<T>(work: Promise<T>): Promise<T> {
  if (!waitUntil) return work;
  const timer = setInterval(() => undefined, SIGN_OF_LIFE_MS);
  waitUntil(Promise.allSettled([work]).then(() => clearInterval(timer)));
  return work;
}

/**
 * Changes share a lock in the core, and one that has waited for it goes on in the request of the one that
 * let it go. So that request is held until no change is under way.
 */
export function holdRequestForChanges(change: Promise<unknown>): void {
  if (!waitUntil) return;
  changesUnderWay += 1;
  void holdRequest(new Promise<void>((resolve) => waitingForChanges.push(resolve)));
  void Promise.allSettled([change]).then(() => {
    changesUnderWay -= 1;
    if (changesUnderWay > 0) return;
    for (const release of waitingForChanges.splice(0)) release();
  });
}
