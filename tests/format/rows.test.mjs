// The Python reader and Veil, on changes by id and by number: as Veil writes them, and forged from the page.
import assert from "node:assert/strict";
import { test } from "node:test";
import { stringifyJson, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { allRows } from "../api/row-helpers.mjs";
import { seededRandom, tempDir } from "../support/index.mjs";
import { bytes, forge, fragment, list, runRecord, secret } from "./forge.mjs";
import { read, refusal, skip } from "./reader.mjs";

const CITIES = ["York", "york", "New York"];
const TABLES = { "an id": { id: "id" }, "an id and pages": { id: "id", placeRows: "host" }, numbers: { search: true } };

for (const [name, options] of Object.entries(TABLES)) {
  test(`both read a table with ${name} alike, through edits, a flush, an upgrade and a reindex`, { skip }, async () => {
    const { int: below } = seededRandom(7);
    const rowOf = (id) => ({ id: below(2) ? id : String(id), city: CITIES[below(3)] });
    const dir = tempDir();
    const rows = Array.from({ length: 30 }, (_, id) => rowOf(id));
    const db = await Veil.createTable(folderStore(dir), rows, { ...secret, index: { city: "exact" }, formatVersion: 1, maintenance: "manual" });
    await db.upgrade();
    await db.reindex(options);
    const edit = async () => {
      for (let step = 0; step < 4; step++) {
        await db.batch([{ op: "deleteRow", id: below(30) }, { op: "insertRows", rows: [rowOf(below(30))] }]);
        await db.updateRow(below(30), { city: CITIES[below(3)], step });
      }
    };
    const compare = async () => {
      assert.deepEqual(await read(secret, "export", dir), (await allRows(db)).map((row) => stringifyJson(row)));
      assert.deepEqual(await read(secret, "get", dir, "--by", "city", "york"), (await db.find("city", "york")).map((row) => stringifyJson(row)));
    };
    await edit();
    await db.flush();
    await edit();
    await compare();
    await (await Veil.open(folderStore(dir), secret)).reindex({ index: { city: "words" } });
    await db.deleteRows("city", "York");
    await edit();
    await compare();
  });
}

const [EXACT_BY_VALUE, UPSERT, DELETE_ID, DELETE_NUMBER, REWRITE] = [8, 6, 7, 8, 9];
const row = (...texts) => bytes(texts.map((text) => [3 + text.length, text]));
/** Its one row has the number 0, and "k" in its column "a". */
const forgeTable = (changes) =>
  forge({ version: 2, columns: list(bytes("a"), bytes("b")), indexes: list([0, EXACT_BY_VALUE]), id: 1, cell: fragment([1, "k"], runRecord(2, 0, 1)), ...changes });
const exportedByVeil = async (dir) => allRows(await Veil.open(folderStore(dir), secret));

test("changes written from the page apply in both", { skip }, async () => {
  const cases = [
    [[[UPSERT, 0, bytes(row("j"), row("k", "new"))]], [{ a: "j" }, { a: "k", b: "new" }]],
    [[[UPSERT, 0, bytes(row("j"))], [REWRITE, 0, bytes(row("k", "new"))]], [{ a: "k", b: "new" }, { a: "j" }]],
    [[[REWRITE, 0, bytes(row("k", "new"))], [DELETE_ID, 0, bytes("k")]], []],
    [[[DELETE_NUMBER, 0], [DELETE_NUMBER, 1], [UPSERT, 0, bytes(row("j"))]], [{ a: "j" }]],
    [[[UPSERT, 0, bytes(row("j", "X"))], [5, bytes("b"), bytes("x"), list(), bytes(), 1, 1]], [{ a: "k" }]],
  ];
  for (const [pending, expected] of cases) {
    const dir = forgeTable({ pending });
    assert.deepEqual(await exportedByVeil(dir), expected);
    assert.deepEqual((await read(secret, "export", dir)).map((line) => JSON.parse(line)), expected);
  }
});

test("both refuse a malformed id or change", { skip }, async () => {
  const cases = {
    "an id of no column": { id: 3 },
    "an id without its index": { id: 2 },
    "a rule of format 1 for a second column": { format1Rules: list([bytes("a"), 1, 0]) },
    "an upsert by no column": { pending: [[UPSERT, 2, bytes(row("j"))]] },
    "an upserted row without an id": { pending: [[UPSERT, 0, bytes(row(" "))]] },
    "a deletion by id, cut short": { pending: [[DELETE_ID, 0]] },
    "a rewrite of no row": { pending: [[REWRITE, 0, bytes()]] },
    "a rewrite of two rows": { pending: [[REWRITE, 0, bytes(row("k"), row("j"))]] },
    "a rewrite of a number that is yet to come": { pending: [[REWRITE, 1, bytes(row("j"))]] },
    "a kind that only unsent writes have": { pending: [[10, bytes(bytes("a"), 0, 0), bytes("a"), bytes("k"), list(), bytes()]] },
  };
  for (const [name, changes] of Object.entries(cases)) {
    const dir = forgeTable(changes);
    await assert.rejects(exportedByVeil(dir), { code: "CORRUPT" }, name);
    await refusal("CORRUPT", secret, "export", dir);
  }
});
