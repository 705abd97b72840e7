// Waits that a signal can end.
import { throwIfAborted, VeilError } from "../../base/errors.js";

const actionsBySignal = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Runs `action` when the signal fires, and returns what undoes that. A signal's requests share one
 * listener, since Node warns of a leak from the eleventh.
 */
export function onAbort(signal: AbortSignal | undefined, action: () => void): () => void {
  if (!signal) return () => undefined;
  const actions = actionsBySignal.get(signal) ?? listenTo(signal);
  actions.add(action);
  return () => actions.delete(action);
}

function listenTo(signal: AbortSignal): Set<() => void> {
  const actions = new Set<() => void>();
  actionsBySignal.set(signal, actions);
  signal.addEventListener("abort", () => {
    for (const action of actions) action();
  });
  return actions;
}

/** Waits to be woken, or throws `ABORTED`. `start` returns what undoes it. */
function until(
  signal: AbortSignal | undefined,
  start: (wake: () => void) => () => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal);
    const undo = start(() => {
      undo();
      stopListening();
      resolve();
    });
    const stopListening = onAbort(signal, () => {
      undo();
      stopListening();
      reject(new VeilError("ABORTED", "the call was cancelled"));
    });
  });
}

export function pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return until(signal, (wake) => {
    const timer = setTimeout(wake, milliseconds);
    return () => {
      clearTimeout(timer);
    };
  });
}

/** Lets a bounded number of actions run at once, first come first served. */
export class Slots {
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(count: number) {
    this.#free = count;
  }

  /** With a slot free, `action` starts before this returns. */
  async run<T>(signal: AbortSignal | undefined, action: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await this.#handedOver(signal);
    try {
      return await action();
    } finally {
      const [wakeNext] = this.#waiting;
      if (wakeNext) wakeNext();
      else this.#free++;
    }
  }

  #handedOver(signal: AbortSignal | undefined): Promise<void> {
    return until(signal, (wake) => {
      this.#waiting.add(wake);
      return () => this.#waiting.delete(wake);
    });
  }
}
