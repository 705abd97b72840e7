// All the watchers of one handle, who share one poll.
import type { CheckedWatch } from "../arguments/watch-options.js";
import { asVeilError, type VeilError } from "../base/errors.js";
import { tell } from "../base/listeners.js";
import { isPageHidden, onVisibilityChange } from "../base/visibility.js";
import type { WatchEvent } from "../types/watch.js";
import type { Tabs } from "./tabs.js";

/** In a hidden tab, and while looking fails, the pause doubles after each look, up to this many times. */
const MOST_DOUBLINGS = 4;
/** A longer timer would fire at once. */
const LONGEST_PAUSE_MS = 2 ** 31 - 1;

/** What watching needs of a handle. */
export interface Watched {
  readonly tabs: Tabs;
  position(): WatchEvent;
  /** Catches up with the host, and with what other tabs have left on the device. */
  look(signal: AbortSignal): Promise<void>;
  /** `observer` is called after anything that may have moved the position. Returns what stops that. */
  observe(observer: () => void): () => void;
  warn(message: string): void;
}

interface Watcher extends CheckedWatch {
  listener: (event: WatchEvent) => void;
  told: WatchEvent;
  toldFailure?: VeilError["code"] | undefined;
  stop(): void;
}

export class Watching {
  readonly #handle: Watched;
  readonly #watchers = new Set<Watcher>();
  #stopListening: (() => void)[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #looking: AbortController | undefined;
  /** News came during a look, whose answer may be from before it. */
  #mustLookAgain = false;
  #doublings = 0;

  constructor(handle: Watched) {
    this.#handle = handle;
  }

  add(listener: Watcher["listener"], options: CheckedWatch): () => void {
    const { signal } = options;
    const stop = () => {
      signal?.removeEventListener("abort", stop);
      if (this.#watchers.delete(watcher) && this.#watchers.size === 0) this.#rest();
    };
    const watcher = { ...options, listener, told: this.#handle.position(), stop };
    if (signal?.aborted) return stop;
    signal?.addEventListener("abort", stop);
    if (this.#watchers.size === 0) this.#listen();
    const isKeenest = options.intervalMs < this.#intervalMs();
    this.#watchers.add(watcher);
    if (isKeenest) this.#schedule();
    return stop;
  }

  stopAll(): void {
    for (const watcher of this.#watchers) watcher.stop();
  }

  #listen(): void {
    const lookIfVisible = () => {
      if (!isPageHidden()) this.#lookSoon();
    };
    globalThis.addEventListener?.("online", this.#lookSoon);
    this.#stopListening = [
      () => globalThis.removeEventListener?.("online", this.#lookSoon),
      onVisibilityChange(lookIfVisible),
      this.#handle.tabs.listen(this.#lookSoon),
      this.#handle.observe(() => this.#tellOfChange()),
    ];
  }

  #rest(): void {
    for (const stop of this.#stopListening.splice(0)) stop();
    clearTimeout(this.#timer);
    this.#looking?.abort();
    this.#looking = undefined;
    this.#doublings = 0;
  }

  #intervalMs(): number {
    return Math.min(...Array.from(this.#watchers, ({ intervalMs }) => intervalMs));
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    const pauseMs = this.#intervalMs() * 2 ** this.#doublings;
    if (pauseMs === Infinity) return;
    this.#timer = setTimeout(() => void this.#look(), Math.min(pauseMs, LONGEST_PAUSE_MS));
    this.#timer.unref?.();
  }

  readonly #lookSoon = (): void => {
    this.#mustLookAgain = true;
    void this.#look();
  };

  async #look(): Promise<void> {
    if (this.#looking) return;
    clearTimeout(this.#timer);
    this.#mustLookAgain = false;
    this.#looking = new AbortController();
    const { signal } = this.#looking;
    const failure = await this.#handle.look(signal).then(
      () => undefined,
      (error: unknown) => asVeilError(error, "NETWORK", "the host could not be read"),
    );
    if (signal.aborted) return;
    this.#looking = undefined;
    const backsOff = failure !== undefined || isPageHidden();
    this.#doublings = backsOff ? Math.min(this.#doublings + 1, MOST_DOUBLINGS) : 0;
    if (this.#mustLookAgain) void this.#look();
    else this.#schedule();
    this.#tellOfFailure(failure);
  }

  #tellOfChange(): void {
    const { commit, unsent } = this.#handle.position();
    for (const watcher of this.#watchers) {
      if (watcher.told.commit === commit && watcher.told.unsent === unsent) continue;
      watcher.told = { commit, unsent };
      tell(watcher.listener, { commit, unsent });
    }
  }

  #tellOfFailure(failure: VeilError | undefined): void {
    const warn = ({ message }: VeilError) =>
      this.#handle.warn(`watch cannot look for changes, and will keep trying: ${message}`);
    for (const watcher of this.#watchers) {
      if (failure && failure.code !== watcher.toldFailure) tell(watcher.onError ?? warn, failure);
      watcher.toldFailure = failure?.code;
    }
  }
}
