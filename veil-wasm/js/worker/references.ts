// What cannot be copied to the other thread: functions, signals, iterables and errors.
import { messageOf, VeilError, type ErrorCode } from "../base/errors.js";
import { tagOf } from "../encoding/json.js";
import { onAbort } from "../stores/web/waiting.js";
import { pulledItems, type Pull } from "./pulling.js";

export type Callback = (...args: never[]) => unknown;

/** Which call of which lent function threw an error. */
interface Origin {
  target: number;
  call: number;
}

interface ErrorReference {
  kind: "error";
  message: string;
  ours: { code: ErrorCode; inDoubt: boolean; option: string | undefined } | undefined;
  cause: ErrorReference | undefined;
  /** Set on an error that is on its way back to the thread that threw it. */
  origin: Origin | undefined;
}

export type Reference =
  | { kind: "function"; id: number }
  | { kind: "signal"; id: number; isAborted: boolean }
  | ErrorReference
  /** Anything else, which the other side has to refuse by its type, or to iterate. */
  | { kind: "other"; tag: string; pull: number | undefined };

export type SignalMessage = { type: "abort" | "release"; id: number };

/** An argument that is read by iterating it. */
export class Iterated {
  readonly tag: string;
  readonly pull: Pull;

  constructor(source: unknown, pull: Pull) {
    this.tag = tagOf(source);
    this.pull = pull;
  }

  /** So that it is not taken for plain data. */
  readonly [Symbol.toStringTag] = "Iterated";
}

/** How long what a message lends stays usable by the other thread. */
export class Loans {
  readonly #endings: (() => void)[] = [];

  add(ending: () => void): void {
    this.#endings.push(ending);
  }

  end(): void {
    for (const ending of this.#endings.splice(0)) ending();
  }
}

interface LentFunction {
  callback: Callback;
  /** Kept so that the app gets its own error back, and not a copy. */
  lastThrown?: { call: number; error: unknown };
}

interface LentSignal {
  id: number;
  loans: number;
  stopListening(): void;
}

/** What references need of the link. */
interface OtherSide {
  call(target: number, args: unknown[]): Promise<unknown>;
  tell(message: SignalMessage): void;
}

/** The function that each side has from the start. */
export const SERVICE = 0;

export class References {
  readonly #otherSide: OtherSide;
  readonly #functions = new Map<number, LentFunction>();
  readonly #lentSignals = new Map<AbortSignal, LentSignal>();
  readonly #borrowedSignals = new Map<number, AbortController>();
  readonly #origins = new WeakMap<object, Origin>();
  #lastId = SERVICE;

  constructor(otherSide: OtherSide, service: Callback | undefined) {
    this.#otherSide = otherSide;
    if (service) this.#functions.set(SERVICE, { callback: service });
  }

  to(value: unknown, loans: Loans): Reference {
    if (typeof value === "function")
      return { kind: "function", id: this.#lendFunction(value as Callback, loans) };
    if (value instanceof Iterated)
      return { kind: "other", tag: value.tag, pull: this.#lendFunction(value.pull, loans) };
    if (tagOf(value) === "AbortSignal") return this.#lendSignal(value as AbortSignal, loans);
    if (value instanceof Error) return this.toError(value);
    return { kind: "other", tag: tagOf(value), pull: undefined };
  }

  toError(error: unknown): ErrorReference {
    const origin = this.#origins.get(error as object);
    const plain = { kind: "error", message: messageOf(error), origin } as const;
    if (!(error instanceof VeilError)) return { ...plain, ours: undefined, cause: undefined };
    const { code, inDoubt, option } = error;
    const cause = error.cause === undefined ? undefined : this.toError(error.cause);
    return { ...plain, ours: { code, inDoubt, option }, cause };
  }

  readonly standInFor = (reference: Reference): unknown => {
    switch (reference.kind) {
      case "function":
        return this.#borrowFunction(reference.id);
      case "signal":
        return this.#borrowSignal(reference.id, reference.isAborted);
      case "error":
        return this.#errorFrom(reference);
      default:
        return this.#otherFrom(reference.tag, reference.pull);
    }
  };

  /** The error of a call to the other side. */
  thrownBy(origin: Origin, reference: Reference): unknown {
    const error = this.standInFor(reference);
    const isCopy = reference.kind === "error" && reference.origin === undefined;
    if (isCopy) this.#origins.set(error as object, origin);
    return error;
  }

  /** Runs a lent function for the other side. */
  async run({ target, call }: Origin, args: unknown[]): Promise<unknown> {
    const lent = this.#functions.get(target);
    if (!lent) throw new VeilError("ABORTED", "the call that this function was given to is over");
    try {
      return await lent.callback(...(args as never[]));
    } catch (error) {
      lent.lastThrown = { call, error };
      throw error;
    }
  }

  hear({ type, id }: SignalMessage): void {
    if (type === "abort") this.#borrowedSignals.get(id)?.abort();
    else this.#borrowedSignals.delete(id);
  }

  #newId(): number {
    this.#lastId += 1;
    return this.#lastId;
  }

  #lendFunction(callback: Callback, loans: Loans): number {
    const id = this.#newId();
    this.#functions.set(id, { callback });
    loans.add(() => this.#functions.delete(id));
    return id;
  }

  #borrowFunction(id: number): (...args: unknown[]) => Promise<unknown> {
    return (...args) => {
      const answer = this.#otherSide.call(id, args);
      // Nobody awaits a listener.
      answer.catch(() => undefined);
      return answer;
    };
  }

  /** A signal has one stand-in for all its calls, since writes share a commit only under one signal. */
  #lendSignal(signal: AbortSignal, loans: Loans): Reference {
    const lent = this.#lentSignals.get(signal) ?? this.#listenTo(signal);
    lent.loans += 1;
    loans.add(() => {
      lent.loans -= 1;
      if (lent.loans > 0) return;
      lent.stopListening();
      this.#lentSignals.delete(signal);
      this.#otherSide.tell({ type: "release", id: lent.id });
    });
    return { kind: "signal", id: lent.id, isAborted: signal.aborted };
  }

  #listenTo(signal: AbortSignal): LentSignal {
    const id = this.#newId();
    const stopListening = onAbort(signal, () => this.#otherSide.tell({ type: "abort", id }));
    const lent = { id, loans: 0, stopListening };
    this.#lentSignals.set(signal, lent);
    return lent;
  }

  #borrowSignal(id: number, isAborted: boolean): AbortSignal {
    const controller = this.#borrowedSignals.get(id) ?? new AbortController();
    this.#borrowedSignals.set(id, controller);
    if (isAborted) controller.abort();
    return controller.signal;
  }

  #errorFrom({ message, ours, cause, origin }: ErrorReference): unknown {
    const thrown = origin && this.#functions.get(origin.target)?.lastThrown;
    if (thrown && thrown.call === origin.call) return thrown.error;
    if (!ours) return new Error(message);
    return new VeilError(ours.code, message, {
      ...ours,
      ...(cause && { cause: this.#errorFrom(cause) }),
    });
  }

  /** With `toJSON` and no prototype, it never passes for a row or a JSON value. */
  #otherFrom(tag: string, pull: number | undefined): object {
    const other = Object.assign(Object.create(null), { [Symbol.toStringTag]: tag, toJSON: null });
    if (pull === undefined) return other;
    const items = () => pulledItems(this.#borrowFunction(pull) as Pull);
    return Object.assign(other, { [Symbol.asyncIterator]: items });
  }
}
