// The Python reader, on tables made through the JS API.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Veil, generateKey, stringifyJson } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { dataset, tempDir } from "../support/index.mjs";
import { read, refusal, runReader, runScript, skip, testEachFormat } from "./reader.mjs";

const secret = { key: generateKey() };
const lines = (rows) => rows.map((row) => stringifyJson(row));

async function create(source, index, options = {}) {
  const dir = tempDir();
  return { dir, db: await Veil.createTable(folderStore(dir), source, { ...secret, index, maintenance: "manual", ...options }) };
}

async function rowsOf(db) {
  const rows = [];
  for await (const row of db.entries()) rows.push(row);
  return rows;
}

const INDEX = { id: "exact", city: "text", title: "words", name: "prefix" };
const ROWS = [
  { id: "e\u0301", city: "\u3000Stra\u00dfe\u0085", title: "red, RED\u2014fish\u{1f41f}blue", name: "\u039f\u0394\u039f\u03a3 1" },
  { id: "\u00e9", city: "STRA\u1e9eE", title: "fish red", name: "\u03bf\u03b4\u03bf\u03c2" },
  { id: 9007199254740993n, city: "\u001fstrasse", title: "mi\u200cro\u00b7\ufb01sh", name: "\u{10400}\u{10401}\u{10402}\u{10403}" },
  { id: "9007199254740993", city: "\u0130zmir", title: ["red", 1], name: "\ufb03x" },
  { id: null, city: "\u0131zmir", title: "", name: "ab", note: { deep: [null] } },
  { id: "null", city: true },
  { note: "no term at all" },
  {},
];
const SEARCHES = [
  ["id", "\u00e9", [0, 1]], ["id", "9007199254740993", [2, 3]], ["id", "null", [5]], ["id", "\u00c9", []],
  ["city", "strasse", [0, 1]], ["city", "IZMIR", [4]], ["city", "i\u0307zmir", [3]], ["city", "TRUE", [5]],
  ["title", "Fish; red", [0, 1]], ["title", "fish", [0, 1, 2]], ["title", "1 red", [3]], ["title", "mi", []],
  ["name", "\u03bf\u03b4\u03bf\u03c3", [0, 1]], ["name", "\u03bf\u03b4\u03bf\u03c2 ", [0, 1]], ["name", "\u{10428}\u{10429}\u{1042a}", [2]], ["name", "\ufb03", [3]], ["name", "ffiy", []],
];

testEachFormat("each kind of index, in awkward Unicode, stored and pending", async (format) => {
  const { dir, db } = await create(ROWS.slice(0, 3), INDEX, format);
  await db.insertRows(ROWS.slice(3));
  await db.flush();
  await db.insertRows(ROWS);
  assert.deepEqual(await read(secret, "export", dir), lines([...ROWS, ...ROWS]));
  for (const [column, search, found] of SEARCHES) {
    const expected = [...found, ...found].map((number) => ROWS[number]);
    assert.deepEqual(await db.find(column, search), expected, `${column} ${search}`);
    assert.deepEqual(await read(secret, "get", dir, search, "--by", column), lines(expected), `${column} ${search}`);
  }
});

testEachFormat("pending deletions reach every index, and only the rows added before them", async (format) => {
  const deletions = [
    ["city", " STRASSE", undefined, [0, 1]],
    ["CITY ", "izmir", undefined, [4]],
    ["title", "red fish", { id: "\u00e9" }, [1]],
    ["title", "red", { Title: ["red", 1], name: "\ufb03x" }, [3]],
    ["id", 9007199254740993n, { id: 9007199254740993n }, [2]],
    ["id", "null", { note: null }, []],
    ["id", "null", { note: undefined }, [5]],
    ["id", "null", { city: undefined }, []],
    ["name", "\u03bf\u03b4\u03bf\u03c3 1", {}, [0]],
  ];
  for (const [column, search, where, gone] of deletions) {
    const { dir, db } = await create(ROWS, INDEX, format);
    await db.insertRows(ROWS);
    await db.deleteRows(column, search, { where });
    await db.insertRows(ROWS);
    const left = ROWS.filter((_, number) => !gone.includes(number));
    const expected = [...left, ...left, ...ROWS];
    assert.deepEqual(await rowsOf(db), expected, `${column} ${search}`);
    assert.deepEqual(await read(secret, "export", dir), lines(expected), `${column} ${search}`);
    if (gone.some((number) => number < 2)) {
      assert.deepEqual(await read(secret, "get", dir, "\u00e9"), lines(expected.filter((row) => ROWS.indexOf(row) < 2)));
    }
  }
});

testEachFormat("a file's numbers are printed as they were written, and compared by value", async (format) => {
  const file = ['{"id":"a","n":1.50}', '{"id":"a","n":15E-1}', '{"id":"a","n":-0.0}', '{"id":"a","n":{"x":"\\u0041"}}', '{"id":"a","n":1.500000000000000000001}', '{"id":"a","n":1e400}', '{"id":"a","n":{"x":"B","x":"A"}}'];
  const { dir, db } = await create(new Blob([file.join("\n")]), { id: "exact", n: "exact" }, format);
  assert.deepEqual(await read(secret, "export", dir), file);
  assert.deepEqual(await read(secret, "get", dir, "1.50", "--by", "n"), [file[0]]);
  for (const n of [1.5, 0, { x: "A" }]) await db.deleteRows("id", "a", { where: { n } });
  assert.equal((await db.find("id", "a")).length, 3);
  assert.deepEqual(await read(secret, "export", dir), file.slice(4));
});

testEachFormat("a real file comes back whole", async (format) => {
  const rows = JSON.parse(readFileSync(dataset("movies.json"), "utf8"));
  const { dir } = await create(rows, { Title: "words", Director: "prefix" }, format);
  assert.deepEqual(await read(secret, "export", dir), lines(rows));
  assert.deepEqual(await read(secret, "get", dir, "steven sp", "--by", "Director"), lines(rows.filter((row) => row.Director === "Steven Spielberg")));
});

test("the page's folding and separators agree with Veil's on every character that Python knows", { skip }, async () => {
  const script = `
import json, unicodedata
from veil_reader.terms import WORDS, fold, terms
known = [chr(c) for c in range(0x20000) if unicodedata.category(chr(c)) not in ("Cn", "Cs", "Co")]
texts = [" ".join(f"{ord(c)}{c}{ord(c)}" for c in known[at : at + 400]) for at in range(0, len(known), 400)]
texts += [c + "edge" + c for c in known if c.isspace() or unicodedata.category(c) in ("Cc", "Cf")]
print(json.dumps([[text, terms(WORDS, text), fold(text)] for text in texts]))`;
  const cases = await runScript(script);
  assert.ok(cases.length > 300);
  // The stored keys are the only place where Veil's terms show as they are.
  const keys = `
import json, sys
from veil_reader.database import Database
print(json.dumps([key.decode() for key in Database(sys.argv[1], bytes.fromhex(input())).scan()]))`;
  const rows = cases.flatMap(([text]) => [{ whole: text }, ...(text.match(/(\S+ ?){1,10}/gu) ?? []).map((words) => ({ words }))]);
  const { dir } = await create(rows, { words: "words", whole: "text" }, { layout: "packed" });
  const stored = new Set(await runScript(keys, [dir], secret.key));
  const expected = new Set(cases.flatMap(([, words, folded]) => [...words.map((word) => `\x01${word}`), `\x02${folded}`]));
  assert.deepEqual([...expected].filter((key) => !stored.has(key)), []);
  assert.deepEqual([...stored].filter((key) => key[0] !== "\0" && !expected.has(key)), []);
});

test("a search that cannot be answered is refused, and one that may miss is warned of", { skip }, async () => {
  const { dir } = await create(ROWS.slice(0, 2), INDEX);
  for (const [column, search, message] of [["city", " ", /some text/], ["name", "ab", /3 characters/], ["title", "!", /a word/], ["note", "a", /"id", "city"/]]) {
    assert.match(await refusal("BAD_INPUT", secret, "get", dir, search, "--by", column), message);
  }
  const { code, stderr } = await runReader(secret, "get", dir, "\u{50000}", "--by", "city");
  assert.match(stderr, /^warning: .*Unicode.*\n$/);
  assert.equal(code, 0);
});

test("elements, nested fields and numbers by value are found and deleted alike", { skip }, async () => {
  const file = [
    '{"id":1,"n":7.0,"tags":["red", [1E2,"Dark blue"],null,{"a": 1}],"login":[{"name":"ann"},{"n\\u0061me":"bo"}]}',
    '{"id":2,"n":19.90,"tags":"red","login":{"name":["ann"]}}',
    '{"id":3,"n":-1.50e-07,"tags":[],"login":"ann"}',
    '{"id":4,"n":1e-05}',
    '{"id":5,"n":1e21}',
  ].join("\n");
  const { dir, db } = await create(new Blob([file]), { n: "exact", "tags[]": "text", "login.name": "exact" });
  await db.insertRows([{ id: 6, "login.name": "ann" }]);
  const agree = async (column, search, ids) => {
    assert.deepEqual((await db.find(column, search)).map((row) => row.id), ids, `${column} ${search}`);
    const printed = await read(secret, "get", dir, "--by", column, "--", String(search));
    assert.deepEqual(printed.map((line) => JSON.parse(line).id), ids, `${column} ${search}`);
  };
  for (const { id, n } of (await rowsOf(db)).slice(0, 5)) await agree("n", n, [id]);
  await agree("tags[]", "red", [1, 2]);
  await agree("tags[]", 100, [1]);
  await agree("tags[]", '{"a":1}', [1]);
  await agree("login.name", "ann", [1, 6]);
  await agree("login.name", '["ann"]', [2]);

  await db.deleteRows("login.name", "bo");
  await db.deleteRows("n", 19.9);
  await agree("tags[]", "red", []);
  assert.deepEqual((await read(secret, "export", dir)).map((line) => JSON.parse(line).id), [3, 4, 5, 6]);
});
