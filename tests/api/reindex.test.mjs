// Changing a table as a whole, beside other writers: `reindex` and `replaceRows`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import { allRows, csv, overtaken } from "./row-helpers.mjs";

const key = generateKey();
const ROWS = [
  { id: 1, email: "a@x", city: "York" },
  { id: 2, email: "b@x", city: "New York" },
  { id: 3, email: "c@x", city: "york" },
];
const open = (store) => Veil.open(store, { key, maintenance: "manual" });
const idsIn = async (store) => (await allRows(await open(store))).map(({ id }) => id);

async function table(options, rows = ROWS) {
  const store = memoryStore();
  return { store, db: await Veil.createTable(store, rows, { key, maintenance: "manual", ...options }) };
}

test("reindex changes what it is given, and keeps the rest and the rows' numbers", async () => {
  const { db } = await table({ index: { city: "exact" }, search: ["city"], fanout: 2 });
  const indexing = () => (({ id, indexes, search, sort, placeRows }) => [id, indexes.map(({ column }) => column), search, sort.length, placeRows])(db.stats());
  await db.deleteRow(0);
  await db.reindex({ sort: { email: "text" }, placeRows: "host" });
  assert.deepEqual(indexing(), [undefined, ["city"], ["city"], 1, "host"]);
  assert.deepEqual((await db.search({ orderBy: "email", descending: true })).ids, [2, 1]);
  await db.reindex({ id: "email", search: false });
  assert.deepEqual(indexing(), ["email", ["email", "city"], [], 1, "host"]);
  assert.deepEqual([await db.getRow("c@x"), (await db.search({})).ids], [ROWS[2], ["b@x", "c@x"]]);
  await db.reindex({ id: null, index: { city: "words" } });
  assert.deepEqual([await db.find("city", "york"), (await db.search({})).ids, db.stats().fanout], [ROWS.slice(1), [1, 2], 2]);
  await db.verify();
});

test("a reindex that cannot be done changes nothing", async () => {
  const { db } = await table({ index: { city: "text" } }, [...ROWS, { id: 2 }]);
  const refused = (options, message) => assert.rejects(db.reindex(options), { code: "BAD_INPUT", message });
  await refused({ id: "id" }, 'row 4: the id "2" in column "id" is also that of row 2');
  await refused({ id: "email" }, 'row 4: the id in column "email" is empty');
  await refused({ index: { citty: "text" } }, /no column "citty"/);
  await refused({ index: {} }, /a table needs/);
  await refused({}, /say what to change/);
  await refused({ serach: true }, /nothing was changed/);
  assert.equal(db.stats().commit, 1);
});

/** The write lands during the reindex, or comes after it from a handle that has not seen it. */
const RACES = {
  during: async (store, write, options) => (await open(overtaken(store, write))).reindex(options),
  after: async (store, write, options) => (await open(store)).reindex(options).then(write),
};

for (const [when, race] of Object.entries(RACES)) {
  test(`a write that lands ${when} a reindex affects the rows that it meant`, async () => {
    const cases = [
      [{ index: { city: "exact" } }, (db) => db.deleteRows("city", "York"), { index: { city: "words" } }, [2, 3]],
      [{ index: { city: "words" } }, (db) => db.deleteRows("city", "York", { where: { id: 2 } }), { index: { email: "exact" } }, [1, 3]],
      [{ index: { city: "text" } }, (db) => db.deleteRows("city", "York"), { index: {}, search: true }, [2]],
      [{ search: true }, (db) => db.deleteRow(2), { id: "id" }, [1, 2]],
      [{ search: true }, (db) => db.deleteRow(2), { search: false, index: { city: "exact" } }, [1, 2]],
      [{ id: "id", search: true }, (db) => db.deleteRow(2), { id: null }, [1, 3]],
      [{ id: "id" }, (db) => db.deleteRow(2), { id: "email", index: {} }, [1, 3]],
      [{ id: "id" }, (db) => db.upsertRows([{ id: 1, note: "new" }]), { id: null, index: { city: "text" } }, [2, 3, 1]],
      [{ search: true }, (db) => db.insertRows([{ id: 4, note: "new" }]), { id: "id" }, [1, 2, 3, 4]],
    ];
    for (const [options, write, changes, expected] of cases) {
      const { store, db } = await table(options);
      await race(store, () => write(db), changes);
      assert.deepEqual(await idsIn(store), expected, String(write));
      await db.flush();
      await db.verify();
      assert.deepEqual([await idsIn(store), db.stats().records], [expected, expected.length], String(write));
    }
  });
}

test("no race with a new id leaves two rows with one id, or replaces a row that was not meant", async () => {
  const during = await table({ index: { city: "exact" } });
  await assert.rejects(RACES.during(during.store, () => during.db.insertRows([{ id: 1 }]), { id: "id" }), { code: "BAD_INPUT", message: /row 4: the id "1"/ });
  assert.deepEqual(await idsIn(during.store), [1, 2, 3, 1]);

  const after = await table({ id: "id" });
  await assert.rejects(RACES.after(after.store, () => after.db.upsertRows([{ id: 4, email: "a@x" }]), { id: "email" }), { code: "CONFLICT", message: /id is now "email"/ });
  assert.deepEqual(await idsIn(after.store), [1, 2, 3]);
});

test("an update by number is never taken for one by a new id", async () => {
  const { store, db } = await table({ search: true });
  await (await open(store)).reindex({ id: "id" });
  const catchingUp = db.insertRows([{ id: 4 }]);
  await assert.rejects(db.updateRow(2, { city: "Rome" }), { code: "CONFLICT", message: /id has changed/ });
  await catchingUp;
  assert.deepEqual(await allRows(db), [...ROWS, { id: 4 }]);
});

test("a row that comes during a reindex, and is too long for the new index, stops it", async () => {
  const { store, db } = await table({ id: "id" });
  await assert.rejects(RACES.during(store, () => db.insertRows([{ id: 4, city: "x".repeat(20_000) }]), { index: { city: "exact" } }), { code: "TOO_LARGE", message: /row 4/ });
  assert.deepEqual(await idsIn(store), [1, 2, 3, 4]);
});

test("a deletion made in format 1 keeps its meaning through an upgrade and a reindex", async () => {
  const { store, db } = await table({ index: { city: "exact" }, formatVersion: 1 });
  const other = await open(store);
  await other.upgrade();
  await other.reindex({ index: { city: "words" } });
  await db.deleteRows("city", "York");
  assert.deepEqual(await idsIn(store), [2, 3]);
});

for (const formatVersion of [1, 2]) {
  test(`format ${formatVersion}: readers and other secrets follow replaceRows`, async () => {
    const { store, db } = await table({ index: { city: "text" }, formatVersion });
    const second = generateKey();
    await db.addSecret({ key: second });
    const [refreshing, stale] = [await Veil.open(store, { key: second }), await open(store)];
    await Promise.all([db.insertRows([{ city: "Gone" }]), db.replaceRows(csv("note,city\nnew,Oslo")), db.insertRows([{ city: "oslo" }])]);
    await db.gc({ graceSeconds: 0 });
    await refreshing.refresh();
    assert.deepEqual(await refreshing.find("city", "OSLO"), [{ note: "new", city: "Oslo" }, { city: "oslo" }]);
    assert.equal((await allRows(stale)).length, 2);
    assert.deepEqual([db.stats().columns, db.stats().formatVersion], [["note", "city"], formatVersion]);
    await assert.rejects(db.replaceRows(csv("a,b\n1,2")), { code: "BAD_INPUT", message: /no column "city"/ });
    await db.replaceRows([]);
    assert.deepEqual(await allRows(db), []);
  });
}

test("members stay through both, and one who joins meanwhile too", async () => {
  const { store, db } = await table({ id: "id" });
  const secrets = { ann: { key: generateKey() }, bo: { key: generateKey() } };
  await (await open(overtaken(store, () => db.addMember("ann", secrets.ann)))).replaceRows([{ id: 9, city: "Oslo" }]);
  await (await open(overtaken(store, () => db.addMember("bo", secrets.bo)))).reindex({ search: true });
  for (const secret of Object.values(secrets)) assert.deepEqual((await (await Veil.open(store, secret)).search("oslo")).ids, [9]);
  await db.refresh();
  assert.deepEqual((await db.members()).slice(1).map(({ name }) => name), ["ann", "bo"]);
});

test("no number is used twice, so a late deletion misses the new rows", async () => {
  const { store, db } = await table({ search: true });
  const seen = [...(await db.search({})).ids];
  const addOne = async () => {
    await db.insertRows([{ id: 4 }]);
    seen.push((await db.search({})).ids.at(-1));
  };
  const replacements = [
    async () => (await open(overtaken(store, addOne))).replaceRows(ROWS),
    () => addOne().then(() => Veil.createTable(store, ROWS, { key, search: true, overwrite: true })),
  ];
  for (const replace of replacements) {
    await replace();
    await db.batch(seen.map((id) => ({ op: "deleteRow", id })));
    const { rows, ids } = await db.search({});
    assert.deepEqual(rows, ROWS);
    assert(Math.min(...ids) > Math.max(...seen));
    seen.push(...ids);
  }
});

test("replaceRows gives way to a reindex, a rekey or another replacement", async () => {
  for (const meanwhile of [(db) => db.reindex({ search: true }), (db) => db.rekey(), (db) => db.replaceRows(ROWS)]) {
    const { store, db } = await table({ id: "id" });
    const replacing = await open(overtaken(store, () => meanwhile(db)));
    await assert.rejects(replacing.replaceRows([{ id: 9 }]), { code: "CONFLICT", inDoubt: false, message: /left as it is/ });
    assert.deepEqual(await idsIn(store), [1, 2, 3]);
  }
});
