import assert from "node:assert/strict";
import type { Change, IndexKind, Row, TableOptions } from "veil-wasm";
import { assertHolds, assertRecords, people, range, table, type Case } from "./case.js";

interface Pending {
  what: string;
  size: number;
  index: TableOptions["index"];
  stored(n: number): Row[];
  changes(n: number): Change[];
  /** How many rows the changes leave. */
  left(n: number): number;
  /** A search that finds all of those, if there is one. */
  search?: [column: string, query: string];
}

const deletion = (column: string, value: string, where?: Row): Change => ({
  op: "deleteRows",
  column,
  value,
  where,
});
const insertion = (row: Row): Change => ({ op: "insertRows", rows: [row] });

const words = (n: number): string => range(n, (i) => `w${i}x`).join(" ");
const wideRow = (n: number, id: string): Row =>
  Object.fromEntries([...range(n, (i) => [`column ${i}`, i]), ["id", id]]);

/** Under each kind of index, these searches read one key that holds every row. */
const COMMON: Record<IndexKind, [column: string, query: string]> = {
  exact: ["city", "Oslo"],
  text: ["city", "OSLO"],
  words: ["name", "everyone"],
  prefix: ["name", "eve"],
};

function deletionsOnOneKey(kind: IndexKind): Pending[] {
  const search = COMMON[kind];
  const [column, query] = search;
  const common = { size: 200, index: { [column]: kind }, search };
  const stored = (n: number) => people(2 * n);
  const left = (n: number) => n;
  const withWhere: Pending = {
    ...common,
    what: `n deleteRows with where on one ${kind} key`,
    stored,
    changes: (n) => range(n, (i) => deletion(column, query, { id: `${i}` })),
    left,
  };
  // Without `where`, only words and prefixes can pick some of a key's rows.
  const narrowed: Pending = {
    ...common,
    what: `n deleteRows on one ${kind} key`,
    stored,
    changes: (n) => range(n, (i) => deletion(column, `everyone w${i}x`)),
    left,
  };
  const repeated: Pending = {
    ...common,
    what: `n inserts and n deleteRows in turn on one ${kind} key`,
    size: 1000,
    stored,
    changes: (n) => people(n).flatMap((row) => [deletion(column, query), insertion(row)]),
    left: () => 1,
  };
  return [withWhere, kind === "words" || kind === "prefix" ? narrowed : repeated];
}

const PENDING: Pending[] = [
  {
    what: "n inserts under three indexes",
    size: 1000,
    index: { id: "exact", name: "words", city: "text" },
    stored: people,
    changes: (n) => people(n).map(insertion),
    left: (n) => 2 * n,
    search: COMMON.text,
  },
  ...(Object.keys(COMMON) as IndexKind[]).flatMap(deletionsOnOneKey),
  {
    what: "n deleteRows by id, of rows that share another key",
    size: 500,
    index: { id: "exact", city: "exact" },
    stored: (n) => people(2 * n),
    changes: (n) => range(n, (i) => deletion("id", `${i}`)),
    left: (n) => n,
    search: COMMON.exact,
  },
  {
    what: "one deleteRows of n rows under three indexes",
    size: 1000,
    index: { id: "exact", name: "words", city: "text" },
    stored: people,
    changes: () => [deletion("city", "oslo")],
    left: () => 0,
  },
  {
    what: "n deleteRows on one key, each where another column",
    size: 50,
    index: { id: "exact" },
    stored: (n) => [wideRow(n, "wide"), ...range(n, () => ({ id: "wide" }))],
    changes: (n) => range(n, (i) => deletion("id", "wide", { [`column ${i}`]: i })),
    left: (n) => n,
    search: ["id", "wide"],
  },
  {
    what: "deleteRows where n columns",
    size: 1000,
    index: { id: "exact" },
    stored: (n) => range(5, () => wideRow(n, "wide")),
    changes: (n) => [deletion("id", "wide", wideRow(n, "wide"))],
    left: () => 0,
  },
  {
    what: "inserts of n columns",
    size: 1000,
    index: { id: "exact" },
    stored: () => people(1),
    changes: (n) => range(5, () => insertion(wideRow(n, "0"))),
    left: () => 6,
    search: ["id", "0"],
  },
  {
    what: "n inserts into a table of n columns",
    size: 300,
    index: { id: "exact" },
    stored: (n) => [{ id: "0", ...wideRow(n, "0") }],
    changes: (n) => range(n, () => insertion({ id: "0" })),
    left: (n) => n + 1,
    search: ["id", "0"],
  },
];

function casesFor({ what, size, index, stored, changes, left, search }: Pending): Case[] {
  const reading: Case = {
    what: `${what}: write and read`,
    size,
    async prepare(n) {
      const database = await table(stored(n), index);
      const batch = changes(n);
      return async () => {
        await database.batch(batch);
        if (search) assert.equal((await database.find(...search)).length, left(n));
        await assertHolds(database, left(n));
      };
    },
  };
  const folding = (["flush", "rebuild"] as const).map((method): Case => ({
    what: `${what}: ${method}`,
    size,
    async prepare(n) {
      const database = await table(stored(n), index);
      await database.batch(changes(n));
      return async () => {
        await database[method]();
        assertRecords(database, left(n));
      };
    },
  }));
  return [reading, ...folding];
}

/** A row is stored whole under each of its words, so the work on √n words grows as n. */
const wordyRow = (n: number): Row => ({ id: "wordy", text: words(Math.round(Math.sqrt(n))) });
/** 3,000 words at the larger size. */
const WORDY_SIZE = 900_000;
const WORDY_INDEX = { id: "exact", text: "words" } as const;

export const TABLE_CASES: Case[] = [
  ...PENDING.flatMap(casesFor),
  {
    what: "rebuild after deleting a row of n words",
    size: 300,
    async prepare(n) {
      // The deletion is pending beside the insertion, so that the row's copies are never stored.
      const database = await table([{ id: "0", text: "short" }], WORDY_INDEX);
      await database.batch([insertion({ id: "wordy", text: words(n) }), deletion("id", "wordy")]);
      return async () => {
        await database.rebuild();
        assertRecords(database, 1);
      };
    },
  },
  ...(["flush", "rebuild"] as const).map((method): Case => ({
    what: `${method} after deleting a stored row of √n words`,
    size: WORDY_SIZE,
    async prepare(n) {
      const database = await table([wordyRow(n)], WORDY_INDEX);
      await database.deleteRows("text", "w0x");
      return async () => {
        await database[method]();
        assertRecords(database, 0);
      };
    },
  })),
  {
    what: "insert, flush, verify and export a row of √n words",
    size: WORDY_SIZE,
    async prepare(n) {
      const database = await table([{ id: "0", text: "short" }], WORDY_INDEX);
      return async () => {
        await database.insertRows([wordyRow(n)]);
        await database.flush();
        await database.verify();
        await assertHolds(database, 2);
      };
    },
  },
  {
    what: "insert and rebuild a row of n bytes under 50 words",
    size: 100_000,
    async prepare(n) {
      const database = await table([{ id: "0", text: "short" }], WORDY_INDEX);
      return async () => {
        await database.insertRows([{ id: "long", text: words(50), filler: "x".repeat(n) }]);
        await database.rebuild();
        assertRecords(database, 2);
      };
    },
  },
  {
    what: "find with √n words, in a row that has them, √n times",
    size: 50_000,
    async prepare(n) {
      const row = wordyRow(n);
      const database = await table([row], WORDY_INDEX);
      return async () => {
        for (let turn = 0; turn < Math.sqrt(n); turn++) {
          assert.equal((await database.find("text", String(row.text))).length, 1);
        }
      };
    },
  },
  {
    what: "create, verify and export 100 rows of n columns",
    size: 1000,
    async prepare(n) {
      const rows = range(100, (i) => wideRow(n, `${i}`));
      return async () => {
        const database = await table(rows, { id: "exact" });
        await database.verify();
        await assertHolds(database, 100);
      };
    },
  },
  {
    what: "create, verify and export n rows under three indexes",
    size: 5000,
    async prepare(n) {
      const rows = people(n);
      return async () => {
        const database = await table(rows, { id: "exact", name: "words", city: "text" });
        await database.verify();
        await assertHolds(database, n);
      };
    },
  },
];
