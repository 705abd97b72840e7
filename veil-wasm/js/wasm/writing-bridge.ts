// What the Wasm calls out to, besides, during a call that may write.
import { VeilError } from "../base/errors.js";
import { ROOT } from "../stores/objects.js";
import type { ListedObject, PutResult } from "../types/store.js";
import { Bridge, hasValidVersion, malformedAnswer } from "./bridge.js";

const TIDYING_MS = 3000;

export const readOnly = (): VeilError =>
  new VeilError("READ_ONLY", "this store is read-only; to write, open the database with s3Store");

function isListedObject(object: ListedObject): boolean {
  return typeof object?.name === "string" && object.bytes >= 0 && object.modified >= 0;
}

export class WritingBridge extends Bridge {
  get skipProbe(): boolean {
    return this.context.store.skipProbe === true;
  }

  /** `view` is of Wasm memory, so it is copied before anything is awaited. */
  async put(
    name: string,
    view: Uint8Array,
    ifVersion: string | null | undefined,
  ): Promise<PutResult> {
    const { store } = this.context;
    const what = `write ${name}`;
    const result = await this.ask(what, (options) => {
      if (!store.put) throw readOnly();
      return store.put(name, view.slice(), { ...options, ifVersion });
    });
    if (name === ROOT && result?.written) this.context.hasNews = true;
    const isConditional = ifVersion !== undefined;
    if (result?.written === true && hasValidVersion(result)) return result;
    if (result?.written === false && isConditional) return result;
    // Whatever the store meant by it, it may have written.
    throw malformedAnswer(what, isConditional);
  }

  async list(): Promise<ListedObject[]> {
    const { store } = this.context;
    const objects = await this.ask("list", (options) => {
      if (!store.list) throw readOnly();
      return store.list(options);
    });
    if (!Array.isArray(objects) || !objects.every(isListedObject)) throw malformedAnswer("list");
    return objects;
  }

  /** Goes on briefly after a cancellation, since that is when a build tidies up. */
  delete(names: string[]): Promise<void> {
    const { store } = this.context;
    const uncancelled = this.call.signal?.aborted
      ? new WritingBridge(this.context, { signal: AbortSignal.timeout(TIDYING_MS) })
      : this;
    return uncancelled.ask("delete", (options) => {
      if (!store.delete) throw readOnly();
      return store.delete(names, options);
    });
  }
}
