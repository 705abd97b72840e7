import assert from "node:assert/strict";
import type { Change, Store } from "veil-wasm";
import { generateKey, memoryStore, Veil } from "../subject.js";
import {
  assertHolds,
  assertRecords,
  distinctEntries,
  multimap,
  OPTIONS,
  range,
  type Case,
} from "./case.js";

const KEYS_PER_LAYER = 300;

/** Both the data and the number of layers grow with `n`. */
async function layered(n: number, store: Store): Promise<Veil> {
  const database = await multimap(distinctEntries(n * KEYS_PER_LAYER), store);
  for (let layer = 1; layer < n; layer++) {
    await database.set(`key ${layer}`, ["new"]);
    await database.flush();
  }
  return database;
}

function withLayers(
  what: string,
  operation: (database: Veil, records: number, store: Store) => Promise<void>,
): Case {
  return {
    what: `${what} with n layers and ${KEYS_PER_LAYER}n keys`,
    size: 3,
    async prepare(n) {
      const store = memoryStore();
      const database = await layered(n, store);
      return () => operation(database, n * KEYS_PER_LAYER, store);
    },
  };
}

export const UPKEEP_CASES: Case[] = [
  withLayers("open and export", async (_, records, store) => {
    await assertHolds(await Veil.open(store, OPTIONS), records);
  }),
  withLayers("verify", async (database, records) => {
    assert.equal((await database.verify()).records, records);
  }),
  withLayers("flush of every key", async (database, records) => {
    await database.batch(distinctEntries(records).map(([key]) => ({ op: "remove", key })));
    await database.flush();
    assertRecords(database, 0);
  }),
  withLayers("rebuild and gc", async (database) => {
    await database.rebuild();
    assert((await database.gc({ graceSeconds: 0 })).deletedObjects > 0);
  }),
  {
    what: "gc after n rebuilds",
    size: 60,
    async prepare(n) {
      const database = await multimap(distinctEntries(1));
      for (let turn = 0; turn < n; turn++) await database.rebuild();
      return async () => assert((await database.gc({ graceSeconds: 0 })).deletedObjects >= n);
    },
  },
  {
    what: "n flushes of 30,000 keys, past the limit on layers",
    size: 10,
    async prepare(n) {
      const database = await multimap(distinctEntries(30_000));
      return async () => {
        for (let turn = 0; turn < n; turn++) {
          await database.set(`key ${turn}`, ["new"]);
          await database.flush();
        }
        assertRecords(database, 30_000);
      };
    },
  },
  {
    what: "n batches of 10 kB with automatic maintenance",
    size: 100,
    async prepare(n) {
      const database = await Veil.create(memoryStore(), [], { ...OPTIONS, maintenance: "auto" });
      const batchFor = (turn: number): Change[] =>
        range(100, (i) => ({ op: "add", key: `${turn} ${i}`, value: generateKey() }));
      const batches = range(n, batchFor);
      return async () => {
        for (const batch of batches) {
          await database.batch(batch);
          await database.sync();
        }
        await assertHolds(database, 100 * n);
      };
    },
  },
  {
    what: "rekey for n secrets",
    size: 6,
    async prepare(n) {
      const database = await multimap(distinctEntries(1));
      for (let added = 0; added < n; added++) await database.addSecret({ key: generateKey() });
      return async () => {
        await database.rekey();
        assert.equal(database.stats().secrets, n + 1);
      };
    },
  },
  {
    what: "n rekeys",
    size: 30,
    async prepare(n) {
      const database = await multimap(distinctEntries(1));
      return async () => {
        for (let turn = 0; turn < n; turn++) await database.rekey();
        await assertHolds(database, 1);
      };
    },
  },
];
