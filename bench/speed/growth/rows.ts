import assert from "node:assert/strict";
import type { Change, NewTableOptions, Veil as Database } from "veil-wasm";
import { memoryStore, Veil } from "../subject.js";
import { assertHolds, assertRecords, OPTIONS, people, range, type Case } from "./case.js";

const WITH_ID = { id: "id", search: ["name"] };
const NUMBERED: NewTableOptions = { search: ["name"], index: { name: "exact" }, placeRows: "host" };

function onTable(
  what: string,
  options: NewTableOptions,
  operation: (database: Database, n: number) => Promise<void>,
): Case {
  const prepare = async (n: number) => {
    const database = await Veil.createTable(memoryStore(), people(n), { ...OPTIONS, ...options });
    return () => operation(database, n);
  };
  return { what, size: 1000, prepare };
}

/** The ids of `people` are also their numbers. */
async function deleteHalf(database: Database, n: number): Promise<void> {
  await database.batch(range(n / 2, (id): Change => ({ op: "deleteRow", id })));
  await database.flush();
  assertRecords(database, n / 2);
}

export const ROW_CASES: Case[] = [
  onTable("upsertRows of all n rows, then an export", WITH_ID, async (database, n) => {
    await database.upsertRows(people(n));
    await assertHolds(database, n);
  }),
  onTable("deleteRow of half of n rows by id, then a flush", WITH_ID, deleteHalf),
  onTable("deleteRow of half of n rows by number, then a flush", NUMBERED, deleteHalf),
  onTable("getRow of each of n local rows", WITH_ID, async (database, n) => {
    for (let id = 0; id < n; id++) assert.equal((await database.getRow(id))?.id, `${id}`);
  }),
  onTable("getRow of each of n local rows, all upserted", WITH_ID, async (database, n) => {
    await database.upsertRows(people(n));
    for (let id = 0; id < n; id++) assert.equal((await database.getRow(id))?.id, `${id}`);
  }),
  onTable("reindex of n rows", NUMBERED, async (database, n) => {
    await database.reindex(WITH_ID);
    assertRecords(database, n);
  }),
  onTable("replaceRows with n rows", WITH_ID, async (database, n) => {
    await database.replaceRows(people(n));
    assertRecords(database, n);
  }),
];
