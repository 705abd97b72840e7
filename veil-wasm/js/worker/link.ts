// Calls in both directions between two threads. They arrive in order, and no message takes long to copy.
import { asVeilError, throwIfAborted } from "../base/errors.js";
import { nextTask } from "../base/next-task.js";
import { Packer, Unpacker, type Part } from "./packing.js";
import {
  Loans,
  References,
  type Callback,
  type Reference,
  type SignalMessage,
} from "./references.js";

/** The other thread. */
export interface Port {
  post(message: unknown): void;
  listen(receive: (message: unknown) => void): void;
}

type Head =
  | { type: "call"; call: number; target: number; value: unknown }
  | { type: "return"; call: number; value: unknown };

/** A head that `hasParts` is followed by them, and then by `end`, or by `drop` if they stopped short. */
type Message =
  | (Head & { hasParts: boolean })
  | { type: "part"; part: Part }
  | { type: "end" | "drop" }
  | { type: "throw"; call: number; error: Reference }
  | SignalMessage;

interface Waiter {
  target: number;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** Besides its arguments. */
export interface CallTerms {
  /** By default, what the arguments lend is taken back when the call is over. */
  loans?: Loans | undefined;
  /** Stops the sending of long arguments. */
  signal?: AbortSignal | undefined;
}

export class Link {
  readonly #port: Port;
  readonly #references: References;
  readonly #waiters = new Map<number, Waiter>();
  #lastCall = 0;
  /** Settles when all that waits to be sent has been. */
  #backlog: Promise<void> | undefined;
  #arriving: { head: Head; unpacker: Unpacker<Reference> } | undefined;

  constructor(port: Port, service?: Callback) {
    this.#port = port;
    const otherSide = {
      call: (target: number, args: unknown[]) => this.call(target, args),
      tell: (message: SignalMessage) => this.#tell(message),
    };
    this.#references = new References(otherSide, service);
    port.listen((message) => this.#receive(message as Message));
  }

  async call(target: number, args: unknown[], { loans, signal }: CallTerms = {}): Promise<unknown> {
    this.#lastCall += 1;
    const call = this.#lastCall;
    const ownLoans = new Loans();
    try {
      return await new Promise((resolve, reject) => {
        this.#waiters.set(call, { target, resolve, reject });
        const head = { type: "call", call, target, value: args } as const;
        this.#send(head, loans ?? ownLoans, signal).catch(reject);
      });
    } finally {
      this.#waiters.delete(call);
      ownLoans.end();
    }
  }

  /** For when the other thread has ended. */
  failAll(error: unknown): void {
    for (const { reject } of this.#waiters.values()) reject(error);
  }

  /** Packs at once as much as one message holds, so that later changes to the value do not show. */
  async #send(head: Head, loans: Loans, signal?: AbortSignal): Promise<void> {
    const packer = new Packer((value) => this.#references.to(value, loans));
    try {
      const value = packer.pack(head.value);
      const message = { ...head, value, hasParts: packer.hasParts };
      if (!this.#backlog && !packer.hasParts) this.#post(message);
      else await this.#inTurn(() => this.#postInParts(message, packer, signal));
    } catch (error) {
      throw asVeilError(error, "BAD_INPUT", "a value could not be passed between threads");
    }
  }

  async #postInParts(
    head: Message,
    packer: Packer<Reference>,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    this.#post(head);
    if (!packer.hasParts) return;
    let type: "end" | "drop" = "drop";
    try {
      for (const part of packer.parts()) {
        await nextTask();
        throwIfAborted(signal);
        this.#post({ type: "part", part });
      }
      type = "end";
    } finally {
      this.#post({ type });
    }
  }

  #tell(message: Message): void {
    if (this.#backlog) void this.#inTurn(async () => this.#post(message));
    else this.#post(message);
  }

  #inTurn(post: () => Promise<void>): Promise<void> {
    const posted = Promise.resolve(this.#backlog).then(post);
    const backlog = Promise.allSettled([posted]).then(() => {
      if (this.#backlog === backlog) this.#backlog = undefined;
    });
    this.#backlog = backlog;
    return posted;
  }

  #post(message: Message): void {
    this.#port.post(message);
  }

  #receive(message: Message): void {
    switch (message.type) {
      case "call":
      case "return": {
        const unpacker = new Unpacker(this.#references.standInFor);
        const head = { ...message, value: unpacker.unpack(message.value) };
        if (message.hasParts) this.#arriving = { head, unpacker };
        else this.#take(head);
        break;
      }
      case "part":
        this.#arriving?.unpacker.add(message.part);
        break;
      case "end":
      case "drop":
        if (this.#arriving && message.type === "end") this.#take(this.#arriving.head);
        this.#arriving = undefined;
        break;
      case "throw": {
        const { call, error } = message;
        const waiter = this.#waiters.get(call);
        waiter?.reject(this.#references.thrownBy({ target: waiter.target, call }, error));
        break;
      }
      default:
        this.#references.hear(message);
    }
  }

  #take(head: Head): void {
    if (head.type === "return") this.#waiters.get(head.call)?.resolve(head.value);
    else void this.#answer(head.target, head.call, head.value as unknown[]);
  }

  async #answer(target: number, call: number, args: unknown[]): Promise<void> {
    const loans = new Loans();
    try {
      const value = await this.#references.run({ target, call }, args);
      await this.#send({ type: "return", call, value }, loans);
    } catch (error) {
      this.#tell({ type: "throw", call, error: this.#references.toError(error) });
    } finally {
      loans.end();
    }
  }
}
