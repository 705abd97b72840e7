// The page's one worker, which starts at the first call and serves all handles.
import { asVeilError, messageOf, VeilError } from "../base/errors.js";
import { isPageHidden, onVisibilityChange } from "../base/visibility.js";
import { importConverter } from "../wasm/inline-converter.js";
import { Link, type CallTerms, type Port } from "./link.js";
import { Loans, SERVICE } from "./references.js";
import type { Service } from "./service.js";

/** A worker that runs. */
export interface Thread extends Port {
  /** In Node, an uncaught error ends it. */
  onEnd?(listener: (error: unknown) => void): void;
  /** In Node, whether it keeps the process alive. */
  setNeeded?(isNeeded: boolean): void;
}

export class Connection {
  /** Each entry sets its own. */
  static startThread: () => Promise<Thread>;
  static #current: Promise<Connection> | undefined;

  /** The names of a handle's methods. */
  methods: string[] = [];
  readonly #thread: Thread;
  readonly #link: Link;
  #callsUnderWay = 0;
  #failure: string | undefined;

  private constructor(thread: Thread) {
    this.#thread = thread;
    this.#link = new Link(thread);
    thread.onEnd?.((error) => {
      Connection.#current = undefined;
      this.#failure = `the worker has ended (${messageOf(error)}): open the database again`;
      this.#link.failAll(new VeilError("UNSUPPORTED", this.#failure, { inDoubt: true }));
    });
  }

  static get(): Promise<Connection> {
    Connection.#current ??= Connection.#start().catch((error: unknown) => {
      Connection.#current = undefined;
      throw asVeilError(error, "NETWORK", "the worker's code could not be fetched");
    });
    return Connection.#current;
  }

  static async #start(): Promise<Connection> {
    const { default: wasmBase64 } = await import("../generated/full/inline.js");
    const connection = new Connection(await Connection.startThread());
    // The worker keeps `importConverter` for as long as it runs.
    const terms = { loans: new Loans() };
    connection.methods = await connection.ask("start", [wasmBase64, importConverter], terms);
    const tellVisibility = () => connection.ask("setPageHidden", [isPageHidden()]).catch(() => {});
    onVisibilityChange(tellVisibility);
    await tellVisibility();
    return connection;
  }

  async ask<Name extends keyof Service>(
    name: Name,
    args: Parameters<Service[Name]>,
    terms?: CallTerms,
  ): Promise<Awaited<ReturnType<Service[Name]>>> {
    if (this.#failure) throw new VeilError("UNSUPPORTED", this.#failure);
    this.#countCalls(1);
    try {
      const answer = await this.#link.call(SERVICE, [name, ...args], terms);
      return answer as Awaited<ReturnType<Service[Name]>>;
    } finally {
      this.#countCalls(-1);
    }
  }

  #countCalls(change: number): void {
    this.#callsUnderWay += change;
    this.#thread.setNeeded?.(this.#callsUnderWay > 0);
  }
}
