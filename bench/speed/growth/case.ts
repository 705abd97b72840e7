// What a case of the `growth` benchmark is, and the data that cases share.
import assert from "node:assert/strict";
import type { CreateOptions, Entry, Row, Store, TableOptions, TableSource } from "veil-wasm";
import { generateKey, memoryStore, Veil } from "../subject.js";

/** The larger size over the smaller. */
export const FACTOR = 10;

/** One that runs in another process returns the milliseconds of CPU time that it took there. */
type Operation = () => Promise<number | void>;

export interface Case {
  what: string;
  /** The smaller n. */
  size: number;
  /** Sets up, untimed, and returns the operation. Its work is proportional to `n`, and it checks its answer. */
  prepare(n: number): Promise<Operation>;
}

/** Milliseconds of CPU time at each size. */
export interface Times {
  small: number;
  large: number;
}

export const OPTIONS = {
  key: generateKey(),
  maintenance: "manual",
  cache: false,
  onWarning() {},
} satisfies CreateOptions;

export function range<Item>(length: number, make: (index: number) => Item): Item[] {
  return Array.from({ length }, (_, index) => make(index));
}

export const multimap = (entries: Entry[], store: Store = memoryStore()): Promise<Veil> =>
  Veil.create(store, entries, OPTIONS);

export const table = (
  source: TableSource,
  index: TableOptions["index"],
  store: Store = memoryStore(),
): Promise<Veil> => Veil.createTable(store, source, { ...OPTIONS, index });

export const distinctEntries = (n: number): Entry[] => range(n, (i) => [`key ${i}`, { i }]);
export const entriesOfOneKey = (n: number): Entry[] => range(n, (i) => ["key", { i }]);

/** Every row has its own id and name, and the same city. */
export const people = (n: number): Row[] =>
  range(n, (i) => ({ id: `${i}`, name: `everyone w${i}x`, city: "Oslo" }));

export async function assertHolds(database: Veil, expected: number): Promise<void> {
  let found = 0;
  for await (const _ of database.entries()) found += 1;
  assert.equal(found, expected);
}

export function assertRecords(database: Veil, expected: number): void {
  const { records, pendingChanges } = database.stats();
  assert.deepEqual({ records, pendingChanges }, { records: expected, pendingChanges: 0 });
}
