/** One request under watch. */
export interface Flight {
  readonly order: number;
  readonly uploadBytes: number;
  readonly abort: () => void;
  answered: boolean;
  /** Ticks since it last moved. */
  idle: number;
}

const TICKS = 8;
/** `fetch` does not report an upload's progress, so this many bytes are given one more time-out. */
const UPLOAD_BYTES_PER_TIMEOUT = 512 << 10;

/**
 * Aborts requests that have stalled. It counts ticks rather than reading the clock, so that a busy
 * thread or a sleeping laptop is not taken for a silent host, and one timer serves all requests.
 */
export class Watchdog {
  readonly #timeoutMs: number;
  readonly #flights = new Set<Flight>();
  #timer: ReturnType<typeof setInterval> | undefined;
  #started = 0;
  #oldestMoved = Infinity;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  watch(uploadBytes: number, abort: () => void): Flight {
    const flight = { order: this.#started, uploadBytes, abort, answered: false, idle: 0 };
    this.#started++;
    this.#flights.add(flight);
    this.#timer ??= setInterval(this.#tick, Math.min(this.#timeoutMs / TICKS, 2 ** 30));
    this.#timer.ref?.();
    return flight;
  }

  moved(flight: Flight): void {
    flight.answered = true;
    flight.idle = 0;
    this.#oldestMoved = Math.min(this.#oldestMoved, flight.order);
  }

  /** The timer runs on to its next tick, as more requests may follow, but does not keep Node alive. */
  release(flight: Flight): void {
    this.#flights.delete(flight);
    if (this.#flights.size === 0) this.#timer?.unref?.();
  }

  readonly #tick = (): void => {
    if (this.#flights.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    let uploading = 0;
    for (const flight of this.#flights) uploading += flight.uploadBytes;
    for (const flight of this.#flights) {
      if (flight.answered) flight.idle++;
      // While an earlier request moves, this one may only be waiting for a free connection.
      else if (this.#oldestMoved < flight.order) flight.idle = 0;
      else flight.idle += 1 / (1 + uploading / UPLOAD_BYTES_PER_TIMEOUT);
      if (flight.idle > TICKS) flight.abort();
    }
    this.#oldestMoved = Infinity;
  };
}
