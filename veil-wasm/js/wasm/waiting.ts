// What a lookup may wait for besides the host: another tab's fetch, or its own cancellation.

/** Resolves to what releases the lock, or to `undefined` if there is none to be had in time. */
export function lockAcrossTabs(
  name: string,
  patienceMs: number,
): Promise<(() => void) | undefined> {
  return new Promise((resolve) => {
    const locks = globalThis.navigator?.locks;
    if (!locks) return resolve(undefined);
    const impatience = new AbortController();
    const timer = setTimeout(() => impatience.abort(), patienceMs);
    const hold = () => {
      clearTimeout(timer);
      return new Promise<void>((release) => resolve(release));
    };
    locks.request(`veil:${name}`, { signal: impatience.signal }, hold).catch(() => {
      clearTimeout(timer);
      resolve(undefined);
    });
  });
}

const abortions = new WeakMap<AbortSignal, Promise<unknown>>();

/** Adds one listener to a signal, however many lookups share it. */
export function whenAborted(signal: AbortSignal): Promise<unknown> {
  if (signal.aborted) return Promise.resolve();
  const abortion =
    abortions.get(signal) ??
    new Promise((resolve) => signal.addEventListener("abort", resolve, { once: true }));
  abortions.set(signal, abortion);
  return abortion;
}
