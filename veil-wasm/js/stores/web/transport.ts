import { badInput, throwIfAborted, VeilError } from "../../base/errors.js";
import { areRequestsIsolated } from "../../base/requests.js";
import { corsAdvice, describe, HIDDEN_DENIAL_ADVICE, isCrossOrigin } from "./diagnosis.js";
import { isThrottled, isWorthARetry, readRefusal, refused, type Refusal } from "./refusal.js";
import { toReply, type Reply } from "./reply.js";
import { onAbort, pause, Slots } from "./waiting.js";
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

/** How a store's requests say who sends them. */
export interface Identity {
  /** Whether they carry a signature or token, which the host can refuse. */
  hasCredentials: boolean;
  cookies?: RequestCredentials | undefined;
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
  /** Replaces the store's number of retries. */
  retries?: number | undefined;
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
  leastPauseMs: number;
  retriesUsed: number;
}

type Outcome<T> = { value: T } | Setback;

/** How far an attempt got. */
type Stage = "signing" | "sent" | "answered";

/** Larger than a pack: only a stash or a segment can be. */
const LARGE_BODY_BYTES = 5 << 20;
const FIRST_PAUSE_MS = 100;
/** The least pause after a host has asked for fewer requests without saying for how long. */
const THROTTLED_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 20_000;

/** Sends requests in the order given, a bounded number at a time, with time-outs and retries. */
export class Transport {
  readonly #retries: number;
  readonly #timeoutMs: number;
  readonly #identity: Identity;
  readonly #slots: Slots;
  readonly #watchdog: Watchdog;
  readonly #answeredMethods = new Set<string>();
  #lastSigned: Promise<unknown> = Promise.resolve();

  constructor(options: NetworkOptions, identity: Identity) {
    const { timeoutMs = 20_000, retries = 5, concurrency = 256 } = options;
    const areValid = timeoutMs > 0 && isWhole(retries) && isWhole(concurrency) && concurrency > 0;
    if (!areValid) {
      throw badInput("timeoutMs must be above 0, retries a whole number, concurrency one above 0");
    }
    this.#retries = retries;
    this.#timeoutMs = timeoutMs;
    this.#identity = identity;
    this.#slots = new Slots(concurrency);
    this.#watchdog = new Watchdog(timeoutMs);
  }

  async send<T>(exchange: Exchange<T>): Promise<T> {
    throwIfAborted(exchange.signal);
    if (typeof fetch !== "function")
      throw new VeilError("UNSUPPORTED", "this store needs fetch, and there is none here");
    // The slot is kept during pauses too, so that a struggling host is sent less.
    return this.#slots.run(exchange.signal, () => this.#persist(exchange));
  }

  async #persist<T>(exchange: Exchange<T>): Promise<T> {
    const retries = exchange.retries ?? this.#retries;
    let retriesUsed = 0;
    while (true) {
      const outcome = await this.#attempt(exchange);
      if ("value" in outcome) return outcome.value;
      const backoffMs = FIRST_PAUSE_MS * 2 ** retriesUsed * (0.5 + Math.random() / 2);
      retriesUsed += outcome.retriesUsed;
      if (retriesUsed > retries) throw outcome.error;
      await pause(Math.min(outcome.leastPauseMs + backoffMs, LONGEST_PAUSE_MS), exchange.signal);
    }
  }

  async #attempt<T>(exchange: Exchange<T>): Promise<Outcome<T>> {
    const { method, shown, body, signal } = exchange;
    throwIfAborted(signal);
    const controller = new AbortController();
    const abort = () => {
      controller.abort();
    };
    // A timer that another request has started would end with that one.
    const watchdog = areRequestsIsolated() ? new Watchdog(this.#timeoutMs) : this.#watchdog;
    const flight = watchdog.watch(body?.length ?? 0, abort);
    const moved = () => {
      watchdog.moved(flight);
    };
    const stopListening = onAbort(signal, abort);
    let stage: Stage = "signing";
    try {
      let target = exchange.target(controller.signal);
      if (target instanceof Promise) target = await this.#inTurn(target, controller.signal);
      stage = "sent";
      const response = await this.#fetch(exchange, target, controller.signal);
      stage = "answered";
      moved();
      this.#answeredMethods.add(method);
      const reply = toReply(response, moved);
      if (response.ok) return { value: await exchange.accept(reply) };
      return await judgeRefusal(exchange, reply);
    } catch (cause) {
      const hasStalled = controller.signal.aborted;
      abort();
      throwIfAborted(signal);
      if (cause instanceof VeilError && !hasStalled) throw cause;
      const what = stage === "signing" ? "could not get a signed URL: " : "";
      const why = hasStalled ? "timed out" : describe(cause) + this.#advise(exchange, stage);
      const inDoubt = stage !== "signing" && exchange.atMostOnce === true;
      const error = new VeilError("NETWORK", `${method} ${shown}: ${what}${why}`, { inDoubt });
      if (inDoubt) throw error;
      return { error, leastPauseMs: 0, retriesUsed: hasStalled ? 2 : 1 };
    } finally {
      stopListening();
      watchdog.release(flight);
    }
  }

  #fetch(exchange: Exchange<unknown>, target: Target, signal: AbortSignal): Promise<Response> {
    return fetch(target.url, {
      method: exchange.method,
      headers: target.headers,
      body: bodyOf(exchange.body),
      // A cache would drop some of a lookup's requests, and Chromium's queues ranges of one URL.
      cache: "no-store",
      credentials: this.#identity.cookies ?? "same-origin",
      // A redirect can turn a write into a read, whose success would pass for the write's.
      redirect: exchange.method === "GET" ? "follow" : "manual",
      signal,
    });
  }

  /** What may have broken a transfer, as sentences to follow the error's own text. */
  #advise({ method, shown, advice = "" }: Exchange<unknown>, stage: Stage): string {
    if (stage === "signing") return "";
    const isCauseHidden = stage === "sent" && isCrossOrigin(shown);
    const denial = isCauseHidden && this.#identity.hasCredentials ? HIDDEN_DENIAL_ADVICE : "";
    if (this.#answeredMethods.has(method)) return advice + denial;
    return isCauseHidden ? corsAdvice(method) + denial : "";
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

/** `fetch` blocks a page for several times as long over bytes as it takes to make a blob of them. */
function bodyOf(bytes: Uint8Array | undefined): BodyInit | null {
  const body = (bytes ?? null) as Uint8Array<ArrayBuffer> | null;
  const isLargeOnPage = body && body.length > LARGE_BODY_BYTES && "document" in globalThis;
  return isLargeOnPage ? new Blob([body]) : body;
}

async function judgeRefusal<T>(exchange: Exchange<T>, reply: Reply): Promise<Outcome<T>> {
  const { method, shown, signal, atMostOnce = false } = exchange;
  const refusal = await readRefusal(reply);
  throwIfAborted(signal);
  if (!isWorthARetry(refusal, atMostOnce)) return { value: exchange.refuse(refusal) };
  const unaskedMs = isThrottled(refusal) ? THROTTLED_PAUSE_MS : 0;
  const leastPauseMs = retryAfterMs(reply.headers) ?? unaskedMs;
  return { error: refused(`${method} ${shown}`, refusal), leastPauseMs, retriesUsed: 1 };
}

/** `Retry-After` is a number of seconds or a date. */
function retryAfterMs(headers: Headers): number | undefined {
  const value = headers.get("retry-after") ?? "";
  const seconds = Number(value);
  const milliseconds = Number.isNaN(seconds) ? Date.parse(value) - Date.now() : seconds * 1000;
  return milliseconds > 0 ? milliseconds : undefined;
}

function isWhole(value: number): boolean {
  return Number.isInteger(value) && value >= 0;
}
