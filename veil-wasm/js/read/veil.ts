import { CALL, checkNames, SECRET } from "../arguments/names.js";
import { checkOnWarning, checkStore } from "../arguments/options.js";
import { Handle } from "../generated/reader/veil_wasm.js";
import type { RowShape } from "../types/columns.js";
import type { CallOptions, ReaderOptions, Row } from "../types/database.js";
import type { Remembered } from "../types/members.js";
import type { Store } from "../types/store.js";
import { HandleContext } from "../wasm/bridge.js";
import { readerWasm } from "../wasm/reader.js";
import { checkKeeping, forgetDatabase, startKeeping } from "./keeping.js";
import { openHandle } from "./opening.js";
import { Session } from "./session.js";
import { VeilReader } from "./veil-reader.js";

const OPEN = {
  call: "the reader's open",
  takes: [...SECRET, ...CALL, "remembered", "acceptRollback", "cache", "onWarning"],
  misleading: ["offline"],
};

/** An open database that can only be read. Calls on it may overlap. */
export class Veil<R = Row> extends VeilReader<R> {
  private constructor(session: Session) {
    super(session);
  }

  /** Opens the database in `store`. The handle sees it as it is now, until `refresh`. */
  static open<R extends RowShape<R> = Row>(
    store: Store,
    options: ReaderOptions | Remembered<ReaderOptions>,
  ): Promise<Veil<R>>;
  /** The same, with no row type. */
  static open(store: Store, options: ReaderOptions | Remembered<ReaderOptions>): Promise<Veil>;
  static async open(
    store: Store,
    options: ReaderOptions | Remembered<ReaderOptions>,
  ): Promise<Veil> {
    const warn = checkOnWarning(options);
    checkNames(OPEN, options, warn);
    const context = new HandleContext(checkStore(store), warn);
    const keeping = checkKeeping(options, warn);
    const handle = await openHandle(readerWasm, Handle.open, context, options);
    await startKeeping(readerWasm, context, handle, keeping);
    return new Veil(new Session(readerWasm, context, handle));
  }

  /** Erases what this device keeps of the database in `store`, but for unsent writes. It needs no secret. */
  static forget(store: Store, options?: CallOptions): Promise<void> {
    return forgetDatabase(readerWasm, Handle.forget, store, options);
  }
}
