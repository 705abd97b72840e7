import assert from "node:assert/strict";
import { createReadStream, readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import { dataset, seededRandom } from "../support/index.mjs";

const key = generateKey();
const create = (source, index, options = {}) => Veil.createTable(memoryStore(), source, { key, index, ...options });
const rowsOf = async (db) => {
  const rows = [];
  for await (const row of db.entries()) rows.push(row);
  return rows;
};

const people = [
  { id: 1, name: "Ann Smith-Jones", city: " Z\u00fcrich ", note: "jones jones", tags: ["a"] },
  { id: 2, name: "Bo JONES", city: "ZU\u0308RICH", note: null },
  { id: 9007199254740993n, name: "Stra\u00dfe Li", city: "" },
  { name: "", extra: { deep: true } },
];
const index = { id: "exact", name: "words", city: "text", note: "prefix" };

test("each kind of index finds its rows once, in order, with their types", async () => {
  const db = await create(people, index);
  const cases = [
    ["id", 2, [1]], ["id", "2", [1]], ["id", 9007199254740993n, [2]], ["id", 9007199254740992, []],
    ["name", "jones", [0, 1]], ["name", "JONES, ann", [0]], ["name", "jon", []], ["name", "strasse", [2]],
    ["City ", "z\u00fcrich", [0, 1]], ["note", "JON", [0]], ["note", "jones j", [0]], ["note", "jonx", []],
  ];
  for (const [column, query, found] of cases) {
    assert.deepEqual(await db.find(column, query), found.map((row) => people[row]), `${column} ${query}`);
  }
  assert.deepEqual(await rowsOf(db), people);
  assert.equal(db.stats().records, 4);
});

test("a search that cannot be answered exactly is refused", async () => {
  const db = await create(people, index);
  const cases = [["city", " ", /empty/], ["note", "jo", /3 characters/], ["name", "--", /word/], ["tags", "a", /not indexed/], ["nmae", "a", /"id", "name"/], ["id", null, /null/]];
  for (const [column, query, message] of cases) await assert.rejects(db.find(column, query), { code: "BAD_INPUT", message });
  await assert.rejects(db.get("k"), { code: "BAD_INPUT", message: /table/ });
  await assert.rejects(create(people, { nmae: "text" }), { code: "BAD_INPUT", message: /"id", "name"/ });
  await assert.rejects(create(people, { id: "fuzzy" }), { code: "BAD_INPUT", message: /kinds/ });
  await assert.rejects(create(people, {}), { code: "BAD_INPUT", message: /index/ });
  await assert.rejects(create("a,b\n1,2", { a: "exact" }), { code: "BAD_INPUT", message: /Blob/ });
  await assert.rejects(create([{ a: 1 }, [1]], { a: "exact" }), { code: "BAD_INPUT", message: /row 2/ });
});

test("inserts and deletes change all indexes together, pending, flushed and rebuilt", async () => {
  const db = await create(people, index);
  await db.insertRows(new Blob(["NAME;City;born\nCy Jones;Bern;00501\n"]));
  await db.deleteRows("name", "jones", { where: { id: 2 } });
  await db.batch([{ op: "deleteRows", column: "id", value: 1 }, { op: "insertRows", rows: [{ id: 1, name: "Ann Jones" }] }]);
  const added = [{ name: "Cy Jones", city: "Bern", born: "00501" }, { id: 1, name: "Ann Jones" }];
  for (const settle of [() => undefined, () => db.flush(), () => db.rebuild({ layout: "packed" })]) {
    await settle();
    assert.deepEqual(await db.find("name", "jones"), added);
    assert.deepEqual(await db.find("city", "z\u00fcrich"), []);
    assert.deepEqual(await rowsOf(db), [people[2], people[3], ...added]);
    await db.verify();
  }
  assert.equal(db.stats().layout, "packed");
});

test("a file gives the same table as a Blob, bytes or a stream, and the plan tells its cost", async () => {
  const [path, options] = [dataset("airports.csv"), { iata: "exact", city: "text" }];
  const bytes = readFileSync(path);
  const plan = await Veil.plan(bytes, { index: options });
  assert.equal(plan.records, 3376);
  assert.equal(plan.largestKeys[0].column, "city");
  assert.equal(plan.histogram.reduce((keys, step) => keys + step.keys, 0), plan.keys);
  const { columns, rows } = await Veil.preview(new Blob([bytes]), { rows: 3 });
  assert.deepEqual(columns, plan.columns);
  for (const source of [bytes, new Blob([bytes]), new Blob([bytes]).stream(), createReadStream(path, { highWaterMark: 1000 })]) {
    const db = await create(source, options);
    assert.deepEqual((await rowsOf(db)).slice(0, 3), rows);
    for (const figure of ["records", "keys", "buckets", "lookupBytes", "lookupRequests", "objects", "storedBytes"]) {
      assert.equal(db.stats()[figure], plan[figure], figure);
    }
  }
});

test("a mostly empty column keeps lookups small, and a huge key is named and can be capped", async () => {
  const rows = Array.from({ length: 20_000 }, (_, number) => ({ rare: number % 1000 ? "" : `r${number}`, kind: "same", text: "x".repeat(80) }));
  assert.ok((await Veil.plan(rows, { index: { rare: "exact" }, compress: false })).lookupBytes < 8192);
  const { advice } = await Veil.plan(rows, { index: { kind: "exact" }, compress: false });
  assert.match(advice[0], /"same" in column "kind".*maxLookupBytes/);
  const db = await create(rows, { kind: "exact", rare: "exact" }, { maxLookupBytes: 65_536, compress: false });
  assert.ok(db.stats().lookupBytes <= 65_536 && db.stats().stashBytes > 1 << 20);
  assert.deepEqual(await db.find("kind", "same"), rows);
});

test("createTable warns, with the plan's advice, when a lookup costs over 256 kB and a tenth of the input", async () => {
  const table = (count, kinds) => Array.from({ length: count }, (_, number) => ({ kind: `k${number % kinds}`, text: "x".repeat(100) }));
  const built = async (rows, options) => {
    const warnings = [];
    const db = await create(rows, { kind: "exact" }, { ...options, compress: false, onWarning: (warning) => warnings.push(warning) });
    return { db, warnings };
  };
  const skewed = table(3000, 1);
  const { db, warnings } = await built(skewed);
  assert.match(warnings[0], /^Every lookup downloads \d+ KiB, because "k0" in column "kind" .* set maxLookupBytes, which/);
  assert.deepEqual(warnings, (await Veil.plan(skewed, { index: { kind: "exact" }, compress: false })).advice);
  await db.rebuild();
  assert.equal(warnings.length, 1);

  assert.deepEqual((await built(skewed, { maxLookupBytes: 65_536 })).warnings, []);
  assert.deepEqual((await built(table(2000, 1))).warnings, []);
  const large = await built(table(60_000, 60));
  assert.ok(large.db.stats().lookupBytes > 256_000);
  assert.deepEqual(large.warnings, []);
});

test("an error names options as this package does, and carries the first", async () => {
  const file = new Blob(["a,b\n1,2\n3,4\n5,6,7\n"]);
  await assert.rejects(create(file, { a: "exact" }), { option: "ragged", message: /^line 4: .*; set ragged to keep .* set skipLines or delimiter$/ });
});

test("a column named __proto__ is a column, and an empty table takes rows", async () => {
  const row = JSON.parse('{"__proto__":"x","constructor":"y"}');
  const db = await create([], JSON.parse('{"__proto__":"exact"}'));
  await db.insertRows([row]);
  assert.deepEqual((await db.find("__proto__", "x")).map(Object.entries), [Object.entries(row)]);
});

test("rows of any columns, in any order, come back from a search, an export and a preview", async () => {
  const { pick } = seededRandom("rows");
  const texts = ["", "a", "\0", '"\\\n', "\u00e9", "\ufeffx", "\u{1f600}", "\x7f", "\x80"];
  const text = () => pick(texts) + "x".repeat(pick([0, 1, 123, 124, 125, 126, 20_000])) + pick(texts);
  const value = () => pick([text, text, text, () => pick([0, -0, 1.5, 2n ** 70n, null, true, "\ud800"]), () => [{ [text()]: text() }]])();
  const names = ["", "7", "a", "\u00e9", "toString", "__proto__", "constructor", "n".repeat(200)];
  const rows = Array.from({ length: 300 }, (_, number) =>
    Object.fromEntries([...Array.from({ length: number % 7 }, () => [pick(names), value()]), ["group", `g${number % 3}`]]),
  );
  const db = await create(rows, { group: "exact" });
  assert.deepEqual(await db.find("group", "g1"), rows.filter(({ group }) => group === "g1"));
  assert.deepEqual(await rowsOf(db), rows);
  assert.deepEqual((await Veil.preview(rows, { rows: 300 })).rows, rows);
});

test("a row at the size limit is read back, and one past it is refused", async () => {
  // The row's other bytes: two for the id, and four for the text's length.
  const rowOf = (bytes) => ({ id: "a", text: "x".repeat(bytes - 6) });
  const db = await create([rowOf(32 << 20)], { id: "exact" });
  assert.equal((await db.find("id", "a"))[0].text.length, (32 << 20) - 6);
  await assert.rejects(create([{ id: "b" }, rowOf((32 << 20) + 1)], { id: "exact" }), { code: "TOO_LARGE", message: /^row 2: .*row/ });
});

test("what a row only inherits is no column", async () => {
  const db = await create([Object.assign(Object.create({ inherited: 1 }), { id: "a" })], { id: "exact" });
  assert.deepEqual(await db.find("id", "a"), [{ id: "a" }]);
});

test("an array whose first rows are far larger than the rest is stored whole", async () => {
  const rows = Array.from({ length: 20_000 }, (_, id) => ({ id, text: id < 20 ? "x".repeat(500_000) : "" }));
  const db = await create(rows, { id: "exact" });
  assert.deepEqual(await rowsOf(db), rows);
});

test("sync waits for rows that are still being read", async () => {
  const store = memoryStore();
  const db = await Veil.createTable(store, [], { key, index: { id: "exact" } });
  const slowly = async function* () {
    yield await sleep(100, { id: "late" });
  };
  const inserting = db.insertRows(slowly());
  await db.sync();
  assert.deepEqual(await rowsOf(await Veil.open(store, { key })), [{ id: "late" }]);
  await inserting;
});

test("a file too large for the browser is refused before it is read", async () => {
  const huge = { size: 5 * 2 ** 30, stream: assert.fail };
  await assert.rejects(create(huge, { a: "exact" }), { code: "TOO_LARGE", message: /command line/ });
});
