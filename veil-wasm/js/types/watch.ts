import type { VeilError } from "../base/errors.js";

/** What a handle sees now, as `watch` tells it. */
export interface WatchEvent {
  /** As in `stats`. */
  commit: number;
  /** How many writes wait on this device; 0 unless in offline mode. */
  unsent: number;
}

/** The options of `watch`. */
export interface WatchOptions {
  /** The pause between two looks at the host; 5,000 by default. With `Infinity` there is no timer. */
  intervalMs?: number | undefined;
  /** Told when looking begins to fail, or fails with another code. The default is the handle's `onWarning`. */
  onError?: ((error: VeilError) => void) | undefined;
  /** Stops the watching. */
  signal?: AbortSignal | undefined;
}
