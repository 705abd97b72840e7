import assert from "node:assert/strict";
import { Veil, generateKey, memoryStore } from "veil-wasm";
import type {
  Figures,
  FileOptions,
  IndexKind,
  Plan,
  Preview,
  Query,
  Row,
  TableOptions,
  TableSource,
} from "veil-wasm";
import { all, fails } from "./common.mjs";

const key = generateKey();
const signal = new AbortController().signal;
const ann: Row = { id: 1, city: "Oslo", name: "Ann Lee", mail: "ann@example.org" };
const bo: Row = { id: 2n ** 64n, city: " oslo", name: "Bo Lee", mail: "bo@example.org" };
const cy: Row = { id: true, city: "Rome", name: "Cy Ray", mail: "cy@example.org", tags: ["new"] };

const columnOf: Record<IndexKind, string> = { exact: "id", text: "city", words: "name", prefix: "mail" };
const indexes: TableOptions = { index: { id: "exact", city: "text", name: "words", mail: "prefix" } };

function checkFigures(figures: Figures): void {
  const positive: number[] = [
    figures.keys,
    figures.buckets,
    figures.bucketBytes,
    figures.lookupBytes,
    figures.storedBytes,
    figures.objects,
    figures.largestObjectBytes,
    figures.qa,
    figures.sa,
  ];
  for (const figure of positive) assert.ok(figure > 0);
  assert.ok(figures.stashBytes >= 0);
  const counts: number[] = [figures.records, figures.fanout, figures.lookupRequests];
  assert.deepEqual(counts, [2, 4, 4]);
  assert.deepEqual([figures.overlapDegree, figures.overlapBytes], [0, 0]);
  const placement: "balanced" | "greedy" = figures.placement;
  const layout: "files" | "packed" = figures.layout;
  assert.deepEqual([placement, layout], ["balanced", "files"]);
  const columns: string[] = figures.columns;
  assert.deepEqual(columns, ["id", "city", "name", "mail"]);
  assert.deepEqual(figures.indexes.map(({ column }) => column), columns);
  for (const { column, kind } of figures.indexes) assert.equal(column, columnOf[kind]);
}

const plan: Plan = await Veil.plan([ann, bo], { ...indexes, fanout: 4, signal, onWarning() {} });
checkFigures(plan);
const lee = plan.largestKeys.find(({ column, key }) => column === "name" && key === "lee");
assert.ok(lee && lee.records === 2 && lee.bytes > 0);
assert.ok(plan.histogram.some(({ upToBytes, keys }) => upToBytes >= lee.bytes && keys > 0));
const advice: string[] = plan.advice;
assert.ok(Array.isArray(advice));
const [largest] = (await Veil.plan([["only", 1]])).largestKeys;
assert.deepEqual([largest?.column, largest?.key], [undefined, "only"]);

const db: Veil = await Veil.createTable(memoryStore(), [ann, bo], { key, ...indexes });
checkFigures(db.stats());
const searches: [column: string, query: Query, rows: Row[]][] = [
  ["id", 1, [ann]],
  ["id", "1", [ann]],
  ["id", 2n ** 64n, [bo]],
  ["id", false, []],
  [" CITY ", "OSLO", [ann, bo]],
  ["name", "lee ann", [ann]],
  ["name", "le", []],
  ["mail", "bo@", [bo]],
];
for (const [column, query, expected] of searches) {
  const rows: Row[] = await db.find(column, query, { signal });
  assert.deepEqual(rows, expected);
}
assert.equal(db.bucketsFor("city", "oslo").length, 4);
await fails("BAD_INPUT", () => db.find("mail", "bo"));
await fails("BAD_INPUT", () => db.get("oslo"));

assert.equal((await db.insertRows([cy], { signal })).onHost, true);
assert.equal((await db.deleteRows("city", "oslo", { where: { id: 1 }, signal })).onHost, true);
assert.deepEqual(await all<Row>(db.entries<Row>()), [bo, cy]);
await db.batch([
  { op: "deleteRows", column: "id", value: true },
  { op: "insertRows", rows: [ann, cy] },
  { op: "deleteRows", column: "name", value: "lee", where: { city: "Oslo" } },
]);
await db.deleteRows("mail", "bo@");
await db.insertRows(new Blob(["id;city\n7;Rome\n"]), { format: "csv", delimiter: ";" });
await db.flush();
assert.deepEqual(await db.find("city", "rome"), [cy, { id: "7", city: "Rome" }]);
await db.rebuild();
assert.deepEqual(await all(db.entries()), [cy, { id: "7", city: "Rome" }]);
await db.close();

const encode = (text: string) => new TextEncoder().encode(text);
const utf16 = () => Buffer.from("a\n\u00e9\n", "utf16le");
const files: [TableSource, FileOptions][] = [
  [new Blob(["a\n\u00e9\n"]), {}],
  [encode('[{"a": "\u00e9"}]'), { format: "json", encoding: "utf-8" }],
  [new Blob(['{"a": "\u00e9"}\n']).stream(), { format: "jsonl" }],
  [[encode("a\n"), encode("\u00e9\n")], { header: true }],
  [utf16(), { encoding: "utf-16le" }],
  [utf16().swap16(), { encoding: "utf-16be" }],
];
for (const [source, options] of files) {
  const table = await Veil.createTable(memoryStore(), source, { key, index: { a: "exact" }, ...options });
  assert.deepEqual(await table.find("a", "\u00e9"), [{ a: "\u00e9" }]);
}

const preview: Preview = await Veil.preview(Buffer.from("Title\ncaf\xe9|1\ntea\nmilk|3\n", "latin1"), {
  format: "csv",
  delimiter: "|",
  encoding: "windows-1252",
  header: false,
  skipLines: 1,
  ragged: true,
  rows: 2,
  signal,
});
assert.deepEqual(preview.columns, ["1", "2"]);
assert.deepEqual(preview.rows, [{ 1: "caf\u00e9", 2: "1" }, { 1: "tea", 2: "" }]);
