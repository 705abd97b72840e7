import assert from "node:assert/strict";
import type { Change, Entry } from "veil-wasm";
import { memoryStore, Veil } from "../subject.js";
import {
  assertHolds,
  assertRecords,
  distinctEntries,
  entriesOfOneKey,
  multimap,
  OPTIONS,
  range,
  type Case,
} from "./case.js";

interface Pending {
  what: string;
  size: number;
  stored(n: number): Entry[];
  changes(n: number): Change[];
  /** How many records the changes leave. */
  left(n: number): number;
  /** All of them are under "key". */
  isOneKey?: true;
}

const addition = ([key, value]: Entry): Change => ({ op: "add", key, value });
const removal = ([key, value]: Entry): Change => ({ op: "remove", key, value });

const PENDING: Pending[] = [
  {
    what: "n adds to n keys",
    size: 3000,
    stored: distinctEntries,
    changes: (n) => distinctEntries(n).map(addition),
    left: (n) => 2 * n,
  },
  {
    what: "n adds to one key",
    size: 5000,
    stored: () => distinctEntries(0),
    changes: (n) => entriesOfOneKey(n).map(addition),
    left: (n) => n,
    isOneKey: true,
  },
  {
    what: "n removals from a key of 10n records",
    size: 50,
    stored: (n) => entriesOfOneKey(10 * n),
    changes: (n) => entriesOfOneKey(n).map(removal),
    left: (n) => 9 * n,
    isOneKey: true,
  },
  {
    what: "n adds and n removals in turn on one key",
    size: 150,
    stored: entriesOfOneKey,
    changes: (n) =>
      entriesOfOneKey(n).flatMap((entry, i) => [addition(["key", i]), removal(entry)]),
    left: (n) => n,
    isOneKey: true,
  },
  {
    what: "n sets of one key",
    size: 3000,
    stored: entriesOfOneKey,
    changes: (n) => range(n, (i) => ({ op: "set", key: "key", values: [i, i] })),
    left: () => 2,
    isOneKey: true,
  },
  {
    what: "n removals of keys",
    size: 3000,
    stored: (n) => distinctEntries(2 * n),
    changes: (n) => distinctEntries(n).map(([key]) => ({ op: "remove", key })),
    left: (n) => n,
  },
];

/** Writing the changes and reading through them, then each way of folding them in. */
function casesFor({ what, size, stored, changes, left, isOneKey }: Pending): Case[] {
  const reading: Case = {
    what: `${what}: write, open and read`,
    size,
    async prepare(n) {
      const store = memoryStore();
      const writer = await multimap(stored(n), store);
      const batch = changes(n);
      return async () => {
        await writer.batch(batch);
        const reader = await Veil.open(store, OPTIONS);
        if (isOneKey) assert.equal((await reader.get("key")).length, left(n));
        else await assertHolds(reader, left(n));
      };
    },
  };
  const folding = (["flush", "rebuild"] as const).map((method): Case => ({
    what: `${what}: ${method}`,
    size,
    async prepare(n) {
      const database = await multimap(stored(n));
      await database.batch(changes(n));
      return async () => {
        await database[method]();
        assertRecords(database, left(n));
      };
    },
  }));
  return [reading, ...folding];
}

function creating(what: string, size: number, entriesOf: (n: number) => Entry[]): Case {
  return {
    what: `create and verify ${what}`,
    size,
    async prepare(n) {
      const entries = entriesOf(n);
      return async () => {
        const { records } = await (await multimap(entries)).verify();
        assert.equal(records, entries.length);
      };
    },
  };
}

export const MULTIMAP_CASES: Case[] = [
  creating("n keys", 30_000, distinctEntries),
  creating("one key of n records", 20_000, entriesOfOneKey),
  creating("a value of n bytes", 1_000_000, (n) => [["key", "x".repeat(n)]]),
  ...PENDING.flatMap(casesFor),
  {
    what: "getMany of n keys, with n changes pending",
    size: 500,
    async prepare(n) {
      const entries = distinctEntries(n);
      const database = await multimap(entries);
      await database.batch(entries.map(addition));
      return async () => {
        const found = await database.getMany(entries.map(([key]) => key));
        assert.equal(found.flat().length, 2 * n);
      };
    },
  },
  {
    what: "getMany of n keys twice, with room in the cache for half",
    size: 500,
    async prepare(n) {
      const entries = distinctEntries(n);
      const store = memoryStore();
      const { lookupBytes } = (await multimap(entries, store)).stats();
      const cache = { maxBytes: (n / 2) * lookupBytes };
      const database = await Veil.open(store, { ...OPTIONS, cache });
      return async () => {
        const found = await database.getMany(entries.flatMap(([key]) => [key, key]));
        assert.equal(found.flat().length, 2 * n);
      };
    },
  },
  {
    what: "getMany of n keys, with n keys in the stash",
    size: 500,
    async prepare(n) {
      const entries = distinctEntries(n);
      const database = await multimap([]);
      await database.batch(entries.map(addition));
      await database.flush();
      return async () => {
        const found = await database.getMany(entries.map(([key]) => key));
        assert.equal(found.flat().length, n);
      };
    },
  },
  {
    what: "n writes made at once",
    size: 1000,
    async prepare(n) {
      const database = await multimap([]);
      return async () => {
        await Promise.all(range(n, (i) => database.add("key", i)));
        assert.equal((await database.get("key")).length, n);
      };
    },
  },
  {
    what: "removal of an object of n members",
    size: 3000,
    async prepare(n) {
      const members = range(n, (i) => [`member ${i}`, i]);
      const database = await multimap([["key", Object.fromEntries(members)]]);
      const reordered = Object.fromEntries(members.toReversed());
      return async () => {
        await database.remove("key", reordered);
        assert.deepEqual(await database.get("key"), []);
      };
    },
  },
];
