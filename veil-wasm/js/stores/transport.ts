import { badInput, throwIfAborted, VeilError } from "../base/errors.js";
import { readRefusal, refused, toReply, type Refusal, type Reply } from "./reply.js";
import { Watchdog } from "./watchdog.js";

/** How a store treats the network. */
export interface NetworkOptions {
  /**
   * Gives a request up after this long without progress; 20,000 by default. Uploads get as long
   * again for every 512 KiB under way.
   */
  timeoutMs?: number | undefined;
  /** How often a failed request is sent again; 5 by default. */
  retries?: number | undefined;
  /** Requests under way at once; 256 by default, so that a lookup is never split. */
  concurrency?: number | undefined;
}

/** A request's URL and headers, signed if need be. */
export interface Target {
  url: string;
  headers: Record<string, string>;
}

/** One request, and what to make of its answer. */
export interface Exchange<T> {
  method: "GET" | "PUT" | "DELETE";
  /** The URL for messages: no query, no signature. */
  shown: string;
  /** Called for each attempt, so that a signature is never stale. */
  target(signal: AbortSignal): Target | Promise<Target>;
  body?: Uint8Array;
  /** Send again only after an answer that proves the request had no effect. */
  atMostOnce?: boolean;
  signal: AbortSignal | undefined;
  /** Takes a 2xx answer. Any error but a `VeilError` counts as a broken transfer. */
  accept(reply: Reply): Promise<T>;
  /** Takes any other answer that is not worth a retry. */
  refuse(refusal: Refusal): T;
  /** Added to the message of a broken transfer. */
  advice?: string;
}

/** A failed attempt that another may put right. */
interface Setback {
  error: VeilError;
  /** The least time to wait. */
  waitMs: number;
  /** How many retries it uses up. */
  cost: number;
}

const LONGEST_WAIT_MS = 20_000;

/** Sends requests in the order given, a bounded number at a time, with time-outs and retries. */
export class Transport {
  readonly #retries: number;
  readonly #watchdog: Watchdog;
  readonly #credentials: RequestCredentials;
  readonly #waiting = new Set<() => void>();
  readonly #answeredMethods = new Set<string>();
  #free: number;
  #lastSigned: Promise<unknown> = Promise.resolve();

  constructor(
    { timeoutMs = 20_000, retries = 5, concurrency = 256 }: NetworkOptions,
    credentials: RequestCredentials = "same-origin",
  ) {
    if (!(
      timeoutMs > 0 &&
      Number.isInteger(retries) &&
      retries >= 0 &&
      Number.isInteger(concurrency) &&
      concurrency > 0
    )) {
      throw badInput("timeoutMs must be above 0, retries a whole number, concurrency one above 0");
    }
    this.#retries = retries;
    this.#free = concurrency;
    this.#credentials = credentials;
    this.#watchdog = new Watchdog(timeoutMs);
  }

  async send<T>(exchange: Exchange<T>): Promise<T> {
    const { signal } = exchange;
    throwIfAborted(signal);
    if (this.#free > 0) this.#free--;
    else {
      await until(signal, (wake) => {
        this.#waiting.add(wake);
        return () => this.#waiting.delete(wake);
      });
    }
    // The slot is kept while backing off, so that a struggling host is sent less.
    try {
      for (let spent = 0; ;) {
        const outcome = await this.#attempt(exchange);
        if ("value" in outcome) return outcome.value;
        const backoff = 100 * 2 ** spent * (0.5 + Math.random() / 2);
        spent += outcome.cost;
        if (spent > this.#retries) throw outcome.error;
        await until(signal, (wake) => {
          const timer = setTimeout(wake, Math.min(outcome.waitMs + backoff, LONGEST_WAIT_MS));
          return () => {
            clearTimeout(timer);
          };
        });
      }
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#free++;
    }
  }

  async #attempt<T>(exchange: Exchange<T>): Promise<{ value: T } | Setback> {
    const { method, shown, body, signal, atMostOnce } = exchange;
    throwIfAborted(signal);
    const controller = new AbortController();
    const abort = () => {
      controller.abort();
    };
    const flight = this.#watchdog.watch(body?.length ?? 0, abort);
    const moved = () => {
      this.#watchdog.moved(flight);
    };
    const unlisten = onAbort(signal, abort);
    let sent = false;
    try {
      let target = exchange.target(controller.signal);
      if (target instanceof Promise) target = await this.#inTurn(target, controller.signal);
      sent = true;
      const response = await fetch(target.url, {
        method,
        headers: target.headers,
        body: (body ?? null) as BodyInit | null,
        // A cache would drop some of a lookup's requests, and Chromium's queues ranges of one URL.
        cache: "no-store",
        credentials: this.#credentials,
        // A redirect can turn a write into a read, whose success would pass for the write's.
        redirect: method === "GET" ? "follow" : "manual",
        signal: controller.signal,
      });
      moved();
      this.#answeredMethods.add(method);
      const reply = toReply(response, moved);
      if (response.ok) return { value: await exchange.accept(reply) };

      const refusal = await readRefusal(reply);
      throwIfAborted(signal);
      const { status, reason } = refusal;
      const throttled = status === 429 || (status === 503 && reason === "SlowDown");
      const unclear = [408, 500, 502, 503, 504].includes(status) || reason === "RequestTimeout";
      if (!(throttled || status === 409 || (unclear && !atMostOnce)))
        return { value: exchange.refuse(refusal) };
      const waitMs = retryAfterMs(response.headers) || (throttled ? 250 : 0);
      return { error: refused(`${method} ${shown}`, refusal), waitMs, cost: 1 };
    } catch (cause) {
      const stalled = controller.signal.aborted;
      abort();
      throwIfAborted(signal);
      if (cause instanceof VeilError && !stalled) throw cause;
      let why = stalled ? "timed out" : describe(cause);
      if (!sent) why = `could not get a signed URL: ${why}`;
      else if (!stalled)
        why += this.#answeredMethods.has(method)
          ? (exchange.advice ?? "")
          : corsAdvice(method, shown);
      const error = new VeilError("NETWORK", `${method} ${shown}: ${why}`);
      if (sent && atMostOnce) throw error;
      return { error, waitMs: 0, cost: stalled ? 2 : 1 };
    } finally {
      unlisten();
      this.#watchdog.release(flight);
    }
  }

  /** Signatures finish in any order; this hands them out in the order they were asked for. */
  #inTurn(target: Promise<Target>, signal: AbortSignal): Promise<Target> {
    const previous = this.#lastSigned;
    const mine = new Promise<Target>((resolve, reject) => {
      signal.addEventListener("abort", reject);
      Promise.all([target, previous]).then(([signed]) => {
        resolve(signed);
      }, reject);
    });
    this.#lastSigned = Promise.allSettled([previous, mine]).then(() => undefined);
    return mine;
  }
}

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/** Shares one listener among a signal's requests: Node warns of a leak from the eleventh. */
function onAbort(signal: AbortSignal | undefined, action: () => void): () => void {
  if (!signal) return () => undefined;
  const actions = listeners.get(signal) ?? new Set();
  if (!listeners.has(signal)) {
    listeners.set(signal, actions);
    signal.addEventListener("abort", () => {
      for (const each of actions) each();
    });
  }
  actions.add(action);
  return () => actions.delete(action);
}

/** Waits to be woken, or throws `ABORTED`. `start` returns what undoes it. */
function until(
  signal: AbortSignal | undefined,
  start: (wake: () => void) => () => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal);
    const end = (settle: () => void) => () => {
      undo();
      unlisten();
      settle();
    };
    const undo = start(end(resolve));
    const unlisten = onAbort(
      signal,
      end(() => {
        reject(new VeilError("ABORTED", "the call was cancelled"));
      }),
    );
  });
}

function retryAfterMs(headers: Headers): number {
  const value = headers.get("retry-after") ?? "";
  return Math.max(Number(value) * 1000 || Date.parse(value) - Date.now() || 0, 0);
}

/** An error's text without queries. The error itself is never passed on, as it can hold a signed URL. */
function describe(error: unknown): string {
  const { message, cause } = Object(error) as { message?: unknown; cause?: { code?: unknown } };
  const code = typeof cause?.code === "string" ? ` (${cause.code})` : "";
  return String(message ?? error).replace(/\?\S+/g, "") + code;
}

/** A browser hides why a request to another origin failed. */
function corsAdvice(method: string, url: string): string {
  const { origin } = globalThis as { origin?: string };
  if (!origin || url.startsWith(`${origin}/`)) return "";
  const rule =
    method === "GET"
      ? ""
      : ", allow the methods GET, PUT and DELETE with any header, and expose ETag";
  return `. If the host is up, the likely cause is a missing CORS rule: it must send "Access-Control-Allow-Origin: ${origin}"${rule}`;
}
