// Choosing a format and compression, and moving from format 1 to 2.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import { dataset } from "../support/index.mjs";

const key = generateKey();
const airports = readFileSync(dataset("airports.csv"));
const index = { iata: "exact" };
const formatOf = ({ formatVersion, compress }) => [formatVersion, compress];

test("a plan and a build agree on each format, and compression stores less", async () => {
  const stored = [];
  for (const [options, format] of [[{}, [2, true]], [{ compress: false }, [2, false]], [{ formatVersion: 1 }, [1, false]]]) {
    const db = await Veil.createTable(memoryStore(), airports, { key, index, ...options });
    const plan = await Veil.plan(airports, { index, ...options });
    assert.deepEqual([formatOf(db.stats()), formatOf(plan)], [format, format]);
    assert.equal(plan.lookupBytes, db.stats().lookupBytes);
    assert.equal((await db.find("iata", "SEA"))[0].city, "Seattle");
    stored.push(db.stats().storedBytes);
  }
  assert.ok(stored[0] < 0.9 * Math.min(stored[1], stored[2]), `stored ${stored}`);
});

test("openBytes is what a new device downloads", async () => {
  for (const options of [{ index }, { index, formatVersion: 1 }, { search: true }, { search: true, placeRows: "host" }]) {
    const store = memoryStore();
    await Veil.createTable(store, airports, { key, ...options });
    let received = 0;
    const get = async (name, read) => {
      const object = await store.get(name, read);
      received += object.bytes.length;
      return object;
    };
    const db = await Veil.open({ get }, { key });
    assert.equal(db.stats().openBytes, received);
  }
});

test("format 1 stays so until upgrade, which keeps every value and secret, and which other handles follow", async () => {
  const store = memoryStore();
  const otherKey = generateKey();
  const db = await Veil.create(store, [["a", 1]], { key, formatVersion: 1 });
  await db.addSecret({ key: otherKey });
  await db.add("a", 2);
  await db.flush();
  await db.rebuild();
  await db.add("b", 3);
  assert.deepEqual(formatOf(db.stats()), [1, false]);
  await assert.rejects(db.rebuild({ compress: true }), { code: "UNSUPPORTED", message: /upgrade/ });

  const other = await Veil.open(store, { key: otherKey });
  await db.upgrade();
  await other.add("b", 4);
  const fresh = await Veil.open(store, { key: otherKey });
  assert.deepEqual(await fresh.getMany(["a", "b"]), [[1, 2], [3, 4]]);
  for (const handle of [db, other, fresh]) assert.deepEqual(formatOf(handle.stats()), [2, true]);

  await fresh.upgrade();
  assert.equal(fresh.stats().commit, other.stats().commit);
});

test("upgrade and rebuild turn compression off and on, and a plain rebuild keeps the choice", async () => {
  const db = await Veil.createTable(memoryStore(), airports, { key, index, formatVersion: 1 });
  await db.upgrade({ compress: false });
  await db.rebuild();
  const plain = db.stats();
  await db.rebuild({ compress: true });
  assert.deepEqual([formatOf(plain), formatOf(db.stats())], [[2, false], [2, true]]);
  assert.ok(db.stats().storedBytes < plain.storedBytes);
  assert.equal((await db.verify()).records, plain.records);
});

test("overwrite keeps the format that it finds, unless the options need format 2", async () => {
  const store = memoryStore();
  const overwrite = async (options) => (await Veil.createTable(store, [{ a: "x" }], { key, overwrite: true, ...options })).stats().formatVersion;
  assert.equal(await overwrite({ index: { a: "exact" }, formatVersion: 1 }), 1);
  assert.equal(await overwrite({ index: { a: "exact" } }), 1);
  assert.equal(await overwrite({ search: true }), 2);
});

test("a wrong format option is refused by name", async () => {
  const refused = (options, message) => assert.rejects(Veil.plan([{ a: "x" }], { index: { a: "exact" }, ...options }), { code: "BAD_INPUT", message });
  await refused({ formatVersion: 3 }, /1 or 2/);
  await refused({ formatVersion: 2 ** 32 + 1 }, /1 or 2/);
  await refused({ formatVersion: "1" }, /formatVersion must be a whole number/);
  await refused({ compress: "no" }, /compress must be true or false/);
  await refused({ formatVersion: 1, compress: true }, /format 1 has no compression/);
  await refused({ formatVersion: 1, search: true }, /format 1 has no search/);
});
