import { hex } from "../../base/bytes.js";
import { ByteWriter } from "../../encoding/byte-writer.js";
import type { Handle } from "../../generated/full/veil_wasm.js";
import { result, transact, under } from "./idb.js";

export interface Unsent {
  /** Location, time, writer and sequence number: the order in which writes are sent. */
  key: [string, number, string, number];
  database: string;
  sealed: Uint8Array;
  /** The commit on top of which it was first sent; 0 if it never was. */
  sentAt: number;
}

export function encodeUnsent(writes: Unsent[]): Uint8Array {
  return writes
    .reduce((out, { sentAt, sealed }) => out.varint(sentAt).bytes(sealed), new ByteWriter())
    .take();
}

/** Writes that the host does not have yet, sealed, in IndexedDB. All tabs share them, and any may send them. */
export class Outbox {
  readonly #location: string;
  readonly #handle: Handle;
  readonly #writer = crypto.getRandomValues(new Uint8Array(16));
  #sequence = 0;
  #time = 0;
  /** This handle's own, with the commit each was made at: a second copy, should storage be cleared. */
  #own: { write: Unsent; madeAt: number }[] = [];

  constructor(location: string, handle: Handle) {
    this.#location = location;
    this.#handle = handle;
  }

  get own(): Unsent[] {
    return this.#own.map(({ write }) => write);
  }

  /** Resolves, once the write is on disk, to all that wait. */
  async add(changes: Uint8Array, commit: number): Promise<Unsent[]> {
    const sealed = this.#handle.sealUnsent(this.#writer, ++this.#sequence, changes);
    const key: Unsent["key"] = [this.#location, 0, hex(this.#writer), this.#sequence];
    const write = { key, database: this.#handle.id(), sealed, sentAt: 0 };
    const waiting = await this.#update((table, newest) => {
      // After all that wait, even if the clock has been set back since they were made.
      key[1] = this.#time = Math.max(this.#time, Date.now(), newest + 1);
      table.put(write, key);
    });
    this.#own.push({ write, madeAt: commit });
    return waiting;
  }

  /** What waits for this database. */
  read(): Promise<Unsent[]> {
    return this.#update(() => undefined);
  }

  /** Notes, before they are sent, that the writes may land without an answer. */
  async markSent(writes: Unsent[], commit: number): Promise<void> {
    const unmarked = writes.filter((write) => write.sentAt === 0);
    if (unmarked.length === 0) return;
    await transact(["unsent"], "durable", async (table) => {
      for (const { key } of unmarked) {
        const stored = await result<Unsent | undefined>(table.get(key));
        if (stored?.sentAt === 0) table.put({ ...stored, sentAt: commit }, key);
      }
    });
  }

  async remove(writes: Unsent[]): Promise<void> {
    const keys = new Set(writes.map(({ key }) => String(key)));
    this.#own = this.#own.filter(({ write }) => !keys.has(String(write.key)));
    await transact(["unsent"], "write", (table) => {
      for (const { key } of writes) table.delete(key);
    });
  }

  async clear(): Promise<void> {
    await transact(["unsent"], "durable", (table) => void table.delete(under(this.#location)));
    this.#own = [];
  }

  /** How many writes wait here for a database that has since been replaced by another. */
  async countStranded(): Promise<number> {
    const all = await transact(["unsent"], "read", (table) =>
      result<Unsent[]>(table.getAll(under(this.#location))),
    );
    return all.filter(({ database }) => database !== this.#handle.id()).length;
  }

  /**
   * First puts back any own write that has gone, since a receipt for a later one would pass for its
   * receipt too. Another tab may have sent it, at any commit since it was made.
   */
  #update(change: (table: IDBObjectStore, newestTime: number) => void): Promise<Unsent[]> {
    const database = this.#handle.id();
    return transact(["unsent"], "durable", async (table) => {
      const keys = (await result(table.getAllKeys(under(this.#location)))) as Unsent["key"][];
      const present = new Set(keys.map(String));
      for (const { write, madeAt } of this.#own) {
        if (!present.has(String(write.key))) table.put({ ...write, sentAt: madeAt }, write.key);
      }
      change(table, keys.at(-1)?.[1] ?? 0);
      return (await result<Unsent[]>(table.getAll(under(this.#location)))).filter(
        (write) => write.database === database,
      );
    });
  }
}
