// In Cloudflare Workers, timers and I/O belong to the request that started them and end with it, and a
// request that only waits for another's work is taken to hang. Elsewhere none of this does anything.

type WaitUntil = (work: Promise<unknown>) => void;

/** Any timer shows the runtime that a request is not stuck. */
const SIGN_OF_LIFE_MS = 1000;

let waitUntil: WaitUntil | undefined;
/** Each call under way, as the list of what to do when it ends. */
const reads = new Set<(() => void)[]>();
const changes = new Set<(() => void)[]>();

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
 * A call that has waited for one of the core's locks goes on in the request of the call that let it go.
 * So that request is held for the calls that overlap its own.
 */
export function holdRequestForOthers<T>(call: Promise<T>, commits: boolean): Promise<T> {
  if (waitUntil) void holdRequest(outlast(call, commits));
  return call;
}

async function outlast(call: Promise<unknown>, commits: boolean): Promise<void> {
  const underWay = commits ? changes : reads;
  const atEnd: (() => void)[] = [];
  underWay.add(atEnd);
  await Promise.allSettled([call]);
  underWay.delete(atEnd);
  for (const wake of atEnd) wake();
  await endOfAll([...reads, ...changes]);
  // A change that has come over may pass the lock on to a later one.
  while (commits && changes.size > 0) await endOfAll([...changes]);
}

/** With promises of the request's own: awaiting another's leaves it a step to run after it has ended. */
function endOfAll(calls: (() => void)[][]): Promise<unknown> {
  return Promise.all(calls.map((atEnd) => new Promise<void>((wake) => atEnd.push(wake))));
}

/**
 * Has a handle's writes wait here and not for the core's lock, so that each runs in its own request.
 * Under steady load they would otherwise all run in the first one, until its time is up.
 */
export class Turns {
  readonly #waiting: (() => void)[] = [];
  #isTaken = false;

  during<T>(work: () => Promise<T>): Promise<T> {
    if (!waitUntil) return work();
    return this.#take()
      .then(work)
      .finally(() => this.#pass());
  }

  /** Within `during`, lets others take their turns while `work` runs. */
  aside<T>(work: () => Promise<T>): Promise<T> {
    if (!waitUntil) return work();
    this.#pass();
    return work().finally(() => this.#take());
  }

  async #take(): Promise<void> {
    if (this.#isTaken) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    this.#isTaken = true;
  }

  #pass(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#isTaken = false;
  }
}
