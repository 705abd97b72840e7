// Rows by id and by number: reading, upserting, updating and deleting them.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import * as reader from "veil-wasm/reader";
import { dataset } from "../support/index.mjs";
import { allRows, csv, recorded } from "./row-helpers.mjs";
import { pagesOf, PLACES, rowsOf } from "./searching.mjs";

const key = generateKey();
const PEOPLE = [
  { id: "a", name: "Ann", city: "Oslo" },
  { id: 7, name: "Bo", city: "Rome" },
  { id: "é", name: "Cy", city: "Oslo" },
];
const KINDS = {
  "only an id": {},
  "an id and local rows": { search: ["name"], placeRows: "local" },
  "an id and pages": { search: ["name"], placeRows: "host" },
};
const create = (store, source, options) => Veil.createTable(store, source, { key, maintenance: "manual", ...options });

/** The same must hold while the changes are pending, flushed and rebuilt, and on a new device. */
async function atEveryStage(store, db, check) {
  for (const step of [() => {}, () => db.flush(), () => db.rebuild()]) {
    await step();
    await check(await Veil.open(store, { key }));
    await db.verify();
  }
}

for (const [kind, options] of Object.entries(KINDS)) {
  describe(`a table with ${kind}`, () => {
    const people = (store) => create(store, PEOPLE, { id: "id", index: { city: "exact" }, ...options });

    test("getRow compares ids by their text, and costs the same for any", async () => {
      const { store, requests } = recorded(memoryStore());
      await people(store);
      await reader.init(readFileSync(new URL(import.meta.resolve("veil-wasm/veil-reader.wasm"))));
      for (const [id, row] of [["a", PEOPLE[0]], [7, PEOPLE[1]], ["7", PEOPLE[1]], [7n, PEOPLE[1]], ["e\u0301", PEOPLE[2]], ["A", undefined]]) {
        const db = await reader.Veil.open(store, { key });
        requests.length = 0;
        assert.deepEqual(await db.getRow(id), row);
        assert.equal(requests.length, options.placeRows === "local" ? 0 : db.stats().lookupRequests);
      }
    });

    test("upserts, inserts and deletions keep ids unique, with no lookup", async () => {
      const { store, requests } = recorded(memoryStore());
      const db = await people(store);
      requests.length = 0;
      await db.upsertRows([{ id: "a", name: "Anna" }, { id: "d", name: "Di", city: "Oslo" }]);
      await db.insertRows(csv("ID,name,city\n7,Bob,Oslo"));
      await db.batch([{ op: "deleteRow", id: "e\u0301" }, { op: "deleteRow", id: "d" }, { op: "upsertRows", rows: [{ id: "d", name: "Dee" }] }]);
      await db.deleteRow("nobody");
      assert.deepEqual([...new Set(requests)].filter((name) => name !== "root.veil"), []);

      const expected = [{ id: "a", name: "Anna" }, { id: "7", name: "Bob", city: "Oslo" }, { id: "d", name: "Dee" }];
      await atEveryStage(store, db, async (opened) => {
        assert.deepEqual(await allRows(opened), expected);
        assert.deepEqual(await Promise.all(["a", 7, "d", "é"].map((id) => opened.getRow(id))), [...expected, undefined]);
        assert.deepEqual(await opened.find("city", "Oslo"), [expected[1]]);
        if (options.search) assert.deepEqual((await opened.search({})).ids, ["a", "7", "d"]);
      });
    });

    test("updateRow merges fields, and the row keeps its place", async () => {
      const store = memoryStore();
      const db = await people(store);
      await db.deleteRows("city", "Bergen");
      assert.deepEqual(await db.updateRow("a", { city: "Bergen", name: undefined, age: 3, never: undefined }), { id: "a", city: "Bergen", age: 3 });
      assert.deepEqual(await db.updateRow(7, async (row) => ({ name: `${row.name}b`, city: "Oslo" })), { id: 7, name: "Bob", city: "Oslo" });
      const { commit, columns } = db.stats();
      assert.deepEqual(columns, ["id", "name", "city", "age"]);
      assert.equal(await db.updateRow("nobody", () => assert.fail("there is no row to edit")), undefined);
      assert.deepEqual(await db.updateRow("é", () => undefined), PEOPLE[2]);
      assert.deepEqual(await db.updateRow("é", { name: "Cy" }), PEOPLE[2]);
      assert.equal(db.stats().commit, commit);

      await atEveryStage(store, db, async (opened) => {
        assert.deepEqual((await allRows(opened)).map(({ city }) => city), ["Bergen", "Oslo", "Oslo"]);
        assert.deepEqual((await opened.find("city", "Oslo")).map(({ id }) => id), [7, "é"]);
        assert.deepEqual(await opened.find("city", "Rome"), []);
        if (options.search) assert.deepEqual([(await opened.search("bob")).ids, (await opened.search("ann")).ids], [[7], []]);
      });
    });

    test("racing increments from many handles lose nothing", async () => {
      const store = memoryStore();
      await people(store);
      const handles = await Promise.all(Array.from({ length: 5 }, () => Veil.open(store, { key })));
      const increment = (db) => db.updateRow("a", ({ count = 0 }) => ({ count: count + 1 }));
      const rows = await Promise.all(handles.flatMap((db) => Array.from({ length: 8 }, () => increment(db))));
      assert.deepEqual(rows.map(({ count }) => count).sort((one, other) => one - other), Array.from({ length: 40 }, (_, at) => at + 1));
      assert.equal((await (await Veil.open(store, { key })).getRow("a")).count, 40);
    });
  });
}

test("an update starts over only if its own row has changed, and then needs no second lookup", async () => {
  const { store, requests } = recorded(memoryStore());
  const other = await create(store, PEOPLE, { id: "id" });
  const db = await Veil.open(store, { key, cache: false });
  const namesSeen = async (meanwhile) => {
    const seen = [];
    const row = await db.updateRow("a", async ({ name }) => {
      if (seen.push(name) === 1) await meanwhile();
      return { name: `${name}!` };
    });
    return [...seen, row?.name];
  };
  assert.deepEqual(await namesSeen(() => other.deleteRow(7)), ["Ann", "Ann!"]);
  const rename = async () => {
    await other.upsertRows([{ id: "a", name: "Anna" }]);
    requests.length = 0;
  };
  assert.deepEqual(await namesSeen(rename), ["Ann!", "Anna", "Anna!"]);
  assert.deepEqual([...new Set(requests)], ["root.veil"]);
  assert.deepEqual(await namesSeen(() => other.updateRow("a", { name: "Annie" }).then(() => other.flush())), ["Anna!", "Annie", "Annie!"]);
  assert.deepEqual(await namesSeen(() => db.deleteRow("a")), ["Annie!", undefined]);
});

test("an update follows the writes made before it, and passes on what its function throws", async () => {
  const db = await create(memoryStore(), [], { id: "id" });
  const writing = db.upsertRows([{ id: 1, count: 1 }]);
  assert.deepEqual(await db.updateRow(1, ({ count }) => ({ count: count + 1 })), { id: 1, count: 2 });
  await writing;
  const own = new RangeError("no");
  await assert.rejects(db.updateRow(1, () => Promise.reject(own)), (error) => error === own);
  await assert.rejects(db.updateRow(1, { id: 2 }), { code: "BAD_INPUT", message: /cannot change a row's id/ });
  await assert.rejects(db.updateRow(1, () => 5), { code: "BAD_INPUT", message: /must be an object/ });
  assert.deepEqual(await allRows(db), [{ id: 1, count: 2 }]);
});

test("an update leaves other fields as they were spelled, and a number is an id by its value", async () => {
  const db = await create(memoryStore(), csv('{"id":7.0,"exact":0.10000000000000000001}'), { id: "id", index: { exact: "exact" } });
  await db.updateRow(7, { seen: true });
  assert.deepEqual(await db.find("exact", "0.10000000000000000001"), [{ id: 7, exact: 0.1, seen: true }]);
  await db.upsertRows([{ id: "7" }]);
  await db.flush();
  assert.deepEqual(await allRows(db), [{ id: "7" }]);
});

for (const formatVersion of [1, 2]) {
  test(`format ${formatVersion}: two handles that each add 20 to a counter end at 41`, async () => {
    const store = memoryStore();
    const first = await Veil.create(store, [["count", 1]], { key, formatVersion });
    const addTwenty = async (db) => {
      for (let step = 0; step < 20; step++) await db.update("count", ([count]) => [count + 1]);
    };
    await Promise.all([first, await Veil.open(store, { key })].map(addTwenty));
    assert.deepEqual(await first.update("count", () => undefined), [41]);
    assert.deepEqual(await first.update("new", (values) => [...values, new Uint8Array([1]), "b"]), [new Uint8Array([1]), "b"]);
    assert.deepEqual(await first.update("count", () => []), []);
    assert.deepEqual(await first.getMany(["count", "new"]), [[], [new Uint8Array([1]), "b"]]);
    await assert.rejects(first.update("new", () => 5), { code: "BAD_INPUT", message: /must be an array/ });
  });
}

for (const placeRows of PLACES) {
  for (const index of [{}, { state: "exact" }]) {
    test(`${placeRows} rows with ${Object.keys(index).length} indexes and no id are edited and deleted by number`, async () => {
      const store = memoryStore();
      const db = await create(store, readFileSync(dataset("airports.csv")), { search: ["name"], sort: { state: "text" }, placeRows, index });
      const expected = new Map((await allRows(db)).entries());
      const { ids } = await db.search("municipal");
      for (const [turn, id] of [...ids.slice(0, 6), 3000, 3375].entries()) {
        const renamed = { name: `Municipal Zeppelin ${turn}`, state: "ZZ" };
        expected.set(id, await db.updateRow(id, renamed));
        if (turn === 3) await db.flush();
      }
      for (const id of [ids[0], ids[5], ids[7], ids[7], 99_999]) {
        await db.deleteRow(id);
        expected.delete(id);
      }
      const municipal = [...expected].filter(([, { name }]) => /\bmunicipal/i.test(name)).map(([id]) => id);
      await atEveryStage(store, db, async (opened) => {
        assert.deepEqual(await rowsOf(opened, {}), [...expected.values()]);
        assert.deepEqual((await pagesOf(opened, { text: "municipal" })).flatMap((page) => page.ids).sort((one, other) => one - other), municipal);
        assert.deepEqual((await opened.search({ where: { state: "ZZ" } })).ids, [...ids.slice(1, 5), 3000, 3375]);
        assert.deepEqual([await opened.getRow(ids[0]), await opened.getRow(3000)], [undefined, expected.get(3000)]);
        if (opened.stats().pendingChanges === 0) assert.equal(opened.stats().records, expected.size);
      });
    });
  }
}

test("an empty or repeated id is refused with its line, and nothing is written", async () => {
  const cases = [
    [() => csv('id,note\n1,"two\nlines"\n\n2,x\n1,y'), 'line 6: the id "1" in column "id" is also that of line 2'],
    [() => csv("id,note\n1,x\n ,y"), 'line 3: the id in column "id" is empty'],
    [() => csv('{"id":1}\n{"id":"1"}'), 'line 2: the id "1" in column "id" is also that of line 1'],
    [() => csv('[\n{"id":1},\n{"note":2}]'), 'line 3: the id in column "id" is empty'],
    [() => [{ id: "é" }, { id: 2 }, { id: "e\u0301" }], 'row 3: the id "é" in column "id" is also that of row 1'],
    [() => [{ id: 1 }, { id: null }], 'row 2: the id in column "id" is empty'],
    [() => [{ id: [1] }], 'row 1: the id in column "id" is neither a string nor a number'],
    [() => [{ id: 1, note: "x".repeat(600_000) }, { id: 1 }].values(), 'row 2: the id "1" in column "id" is also that of row 1'],
  ];
  const db = await create(memoryStore(), PEOPLE, { id: "id" });
  for (const [source, message] of cases) {
    const calls = [(rows) => create(memoryStore(), rows, { id: "id" }), (rows) => Veil.plan(rows, { id: "id" })];
    for (const call of [...calls, ...["upsertRows", "insertRows", "replaceRows"].map((name) => db[name].bind(db))])
      await assert.rejects(call(source()), { code: "BAD_INPUT", message });
  }
  assert.equal(db.stats().commit, 1);
});

test("calls that the table cannot serve say what it lacks", async () => {
  const refused = (call, message, code = "BAD_INPUT") => assert.rejects(call, { code, message });
  const indexed = await create(memoryStore(), PEOPLE, { index: { id: "exact" } });
  await refused(indexed.getRow("a"), /no id, and no search/);
  await refused(indexed.upsertRows(PEOPLE), /no id .* reindex can add one/);
  const searched = await create(memoryStore(), PEOPLE, { search: true });
  for (const id of ["a", -1, 1.5, "01", 2 ** 60]) await refused(searched.deleteRow(id), /named by its number/);
  const named = await create(memoryStore(), PEOPLE, { id: "ID" });
  assert.deepEqual([named.stats().id, named.stats().indexes], ["id", [{ column: "id", kind: "exact" }]]);
  for (const id of [undefined, null, true, "", " "]) await refused(named.deleteRow(id), /\bid\b/);
  await refused(named.deleteRows("id", "a", { id: "b" }), /nothing was changed/);
  await refused(named.update("a", () => []), /is a table/);
  await refused((await Veil.create(memoryStore(), [], { key })).updateRow(1, {}), /is a multimap/);
  await refused(create(memoryStore(), csv("a,b\n1,2"), { id: "c" }), /no column "c"/);
  await refused(create(memoryStore(), PEOPLE, { id: "id", index: { id: "text" } }), /must be exact/);
  await refused(create(memoryStore(), PEOPLE, { id: "id", formatVersion: 1 }), /format 1 has no id/);
  const old = await create(memoryStore(), PEOPLE, { index: { id: "exact" }, formatVersion: 1 });
  for (const call of [() => old.upsertRows(PEOPLE), () => old.deleteRow("a"), () => old.updateRow("a", {}), () => old.reindex({ id: "id" })])
    await refused(call, /needs format 2.*upgrade/, "UNSUPPORTED");
});
