// The Python reader, on searchable tables made by `veil` and by the package.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Veil, generateKey, stringifyJson } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { repoRoot, runVeil, seededRandom, tempDir } from "../support/index.mjs";
import { hex, read, refusal, runScript, skip } from "./reader.mjs";

const secret = { key: generateKey() };
const keyFile = join(tempDir(), "key");
writeFileSync(keyFile, secret.key);
const CASES = join(repoRoot, "veil-core/tests/cases");
const AUDIT = readFileSync(new URL("audit_pages.py", import.meta.url), "utf8");
const many = (count, make) => Array.from({ length: count }, (_, number) => make(number));
const lines = (rows) => rows.map((row) => stringifyJson(row));

async function veil(...args) {
  const { stdout } = await runVeil([args[0], "--key-file", keyFile, ...args.slice(1)], { check: true });
  return stdout.split("\n").slice(0, -1);
}

const BUILDERS = {
  async veil(dir, file, { search, sort }) {
    const sorts = Object.entries(sort).flatMap(([column, type]) => ["--sort", `${column}:${type}`]);
    await veil("build", file, dir, "--place-rows", "host", ...search.flatMap((column) => ["--search", column]), ...sorts);
  },
  "the package": (dir, file, options) => Veil.createTable(folderStore(dir), new Blob([readFileSync(file)]), { ...secret, ...options, placeRows: "host" }),
};

async function build(builder, jsonLines, options) {
  const [file, dir] = [join(tempDir(), "rows.jsonl"), tempDir()];
  writeFileSync(file, jsonLines.join("\n"));
  await builder(dir, file, { search: [], sort: {}, ...options });
  return dir;
}

async function audit(dir) {
  const { differing, ...counts } = await runScript(AUDIT, [dir], secret.key);
  assert.deepEqual(differing, []);
  return counts;
}

const cases = readFileSync(join(CASES, "matching.jsonl"), "utf8").trim().split("\n").map((line) => JSON.parse(line));
const tableOf = ({ file, search }) => `${search} of ${file}`;
for (const name of new Set(cases.map(tableOf))) {
  const searches = cases.filter((each) => tableOf(each) === name);
  test(`searches of ${name} find what veil's do`, { skip }, async () => {
    const [{ file, search }] = searches;
    const dir = tempDir();
    await BUILDERS.veil(dir, join(CASES, file), { search: [search], sort: {} });
    await audit(dir);
    for (const { text, finds } of searches) {
      const found = await read(secret, "search", dir, "--", text);
      assert.deepEqual(found.toSorted(), (await veil("search", dir, "--all", "--", text)).toSorted(), text);
      assert.ok(found.length >= finds.length, text);
    }
  });
}

// Every one was in Unicode 13, which the oldest Python that the reader runs on has.
const ALPHABETS = [
  [0x61, 0x7a], [0x41, 0x5a], [0x30, 0x39], [0x30, 0x39], [0x21, 0x7e], [0xa0, 0x24f], [0x2b0, 0x36f], [0x391, 0x3a1], [0x3a3, 0x3ff], [0x400, 0x52f],
  [0x591, 0x5c7], [0x5d0, 0x5ea], [0x61e, 0x6ff], [0x900, 0x97f], [0x9e6, 0x9ef], [0xe01, 0xe3a], [0xe3f, 0xe5b], [0x10d0, 0x10ff], [0x1100, 0x11ff], [0x1780, 0x17dd],
  [0x1e00, 0x1eff], [0x2000, 0x2064], [0x2100, 0x218b], [0x2460, 0x24ff], [0x3000, 0x303f], [0x3041, 0x3096], [0x3099, 0x30ff], [0x3220, 0x33ff], [0x4e00, 0x4e40],
  [0xac00, 0xac80], [0xfb00, 0xfb06], [0xfb50, 0xfbc1], [0xfe00, 0xfe19], [0xff01, 0xffbe], [0x10400, 0x1044f], [0x1d400, 0x1d454], [0x1f100, 0x1f1ad], [0x2f800, 0x2f840],
];
const GAPS = [" ", " ", " ", "", "", "'", "\u2019", "\u200c", "-", ") ", ".", "+", "++", "#", '"', "\u00ad", " -- "];

function seededText(random) {
  const word = () => {
    const [first, last] = random.pick(ALPHABETS);
    return String.fromCodePoint(...many(1 + random.int(random.int(30) ? 5 : 80), () => first + random.int(last - first + 1)));
  };
  const digits = () => String(random.int(10_000));
  const piece = random.int(6) ? word : digits;
  return many(1 + random.int(6), () => piece() + random.pick(GAPS)).join("");
}

/** Valid and invalid spellings: one choice from each list, joined. */
const spelled = (random, choices) => choices.map((options) => random.pick(options)).join("");
const NUMBER = [
  ["", "", "", "-", "+", "$", "-\u20ac ", "(", "\u2212"],
  ["", "0", "7", "012", "1,234", "1.234", "12 345", "1,23,456", "1'000'000", "0,123", "9007199254740993", "\u0661\u0662"],
  ["", "", ".5", ",5", ".250", ",250", ".", ".007"],
  ["", "", "", "e3", "E-2", "e+400", "e2147483647", "e"],
  ["", "", "", "%", " \u00a3", ")", "x"],
];
const DAY = [
  ["", "", "", "", "Mon, ", "tuesday "],
  ["2020", "0000", "9999", "1", "03", "13", "29", "31st", "Feb", "sept"],
  ["-", "/", ".", " ", "\u5e74"],
  ["1", "02", "04", "12", "13", "29", "March", "aug", "2024"],
  ["-", "/", ".", ", "],
  ["", "04", "29", "68", "69", "1900", "2000", "2021", "2nd"],
];
const TIME = [["T", " "], ["0", "07", "12", "23", "24"], [":00", ":59", ":30:60", ":05:09.5", ":05:09,12345", ":60", ":10."], ["", "", " am", "PM"], ["", "", "Z", " UTC", "+01:00", " gmt-0530", "-08", "+1"]];

function seededRow(random, number) {
  const text = seededText(random);
  const day = random.int(20) ? spelled(random, DAY) : random.pick(["2020", "20200229", "20210229", ""]);
  const row = { number, text: number % 4 ? text : `${text} often`, amount: spelled(random, NUMBER), day: day + (random.int(3) ? "" : spelled(random, TIME)) };
  const unsearched = number % 1000 === 7 ? hex(random.bytes(9000)) : "";
  const json = random.pick(["1.50", "-0.0", "12E3", "1e-7", "1e41", "1e42", "true", "null", '"\\u00c9a"', '[1,["x y"],{"b":"z"}]']);
  return `${JSON.stringify(row).slice(0, -1)},"nested":[{"b":${json},"c":"other"},{"b":${random.int(99)}}],"unsearched":"${unsearched}"}`;
}

const SEEDED = many(3000, (number) => seededRow(seededRandom(`row ${number}`), number));
const ORDER = `
import json, sys
from veil_reader.database import Database
from veil_reader.search.sort_terms import sort_terms
from veil_reader.search.values import values_at
from veil_reader.table import export
db = Database(sys.argv[1], bytes.fromhex(input()))
rows = export(db)
order = lambda sort: sorted(range(len(rows)), key=lambda number: min(sort_terms(values_at(rows[number], sort.path), sort.type)))
print(json.dumps([order(sort) for sort in db.catalog.search.sorts]))`;
const SEARCHES = `
import json, sys
from veil_reader.database import Database
from veil_reader.search.phrases import demands_of, meets
from veil_reader.search.words import texts_of
from veil_reader.table import export
db = Database(sys.argv[1], bytes.fromhex(input()))
texts = [texts_of(row, db.catalog.search.searched) for row in export(db)]
found = lambda demands: [number for number, parts in enumerate(texts) if meets(demands, parts)]
print(json.dumps([found(demands_of(typed)) for typed in json.loads(sys.stdin.read())]))`;

async function allNumbers(db, query) {
  const numbers = [];
  let after;
  do {
    const page = await db.search({ ...query, after });
    numbers.push(...page.ids);
    after = page.next;
  } while (after);
  return numbers;
}

for (const [name, builder] of Object.entries(BUILDERS)) {
  test(`${name} files seeded text of many scripts under the reader's terms`, { skip }, async () => {
    const sort = { text: "text", amount: "number:point", day: "date:dmy", "nested.b": "number:comma" };
    const dir = await build(builder, SEEDED, { search: ["text", "nested.b"], sort });
    const { pages, commonWords, longRows } = await audit(dir);
    assert.ok(pages.every((count) => count > 5) && commonWords > 0 && longRows > 0, JSON.stringify({ pages, commonWords, longRows }));
    assert.deepEqual(await read(secret, "export", dir), SEEDED);
  });
}

test("each type of sort orders awkward cells as the reader's terms do", { skip }, async () => {
  for (const [amount, day] of [["number:point", "date:dmy"], ["number:comma", "date:mdy"], ["number", "date"]]) {
    // Rows that come after the build leave an undecided type as it is.
    const dir = tempDir();
    const sort = { text: "text", amount, day };
    const db = await Veil.createTable(folderStore(dir), [{ text: "", amount: "1", day: "2020" }], { ...secret, sort, maintenance: "manual" });
    await db.insertRows(SEEDED.map((line) => JSON.parse(line)));
    const orders = await runScript(ORDER, [dir], secret.key);
    for (const [number, orderBy] of Object.keys(sort).entries()) assert.deepEqual(orders[number], await allNumbers(db, { orderBy }), sort[orderBy]);
  }
});

test("pieces of seeded text, typed as searches, match the same rows in both", { skip }, async () => {
  const rows = SEEDED.slice(0, 300);
  const dir = await build(BUILDERS.veil, rows, { search: ["text", "amount", "nested"] });
  const db = await Veil.open(folderStore(dir), secret);
  const random = seededRandom("searches");
  const typed = many(300, () => {
    const characters = [...JSON.parse(random.pick(rows))[random.pick(["text", "text", "amount"])]];
    const start = random.int(2) * random.int(characters.length + 1);
    const piece = characters.slice(start, start + 1 + random.int(14)).join("");
    return random.pick([piece, piece, `"${piece}"`, `"${piece}`, piece.replaceAll(/[-.]/g, " ")]);
  });
  const found = await runScript(SEARCHES, [dir], `${secret.key}\n${JSON.stringify(typed)}`);
  assert.ok(found.filter((numbers) => numbers.length > 0).length > 150);
  for (const [number, text] of typed.entries()) {
    assert.deepEqual(found[number], (await allNumbers(db, { text })).toSorted((one, other) => one - other), text);
  }
});

for (const placeRows of ["local", "host"]) {
  test(`export, get and search follow writes, a flush and a rebuild, with rows ${placeRows}`, { skip }, async () => {
    const row = (id) => ({ id, city: `city ${id % 7}`, note: `Caf\u00e9 n${id % 50}` });
    let rows = many(1500, row);
    const dir = tempDir();
    const db = await Veil.createTable(folderStore(dir), rows, { ...secret, index: { city: "exact" }, search: true, placeRows, maintenance: "manual" });
    for (const [number, step] of ["refresh", "flush", "refresh", "flush", "rebuild"].entries()) {
      const added = many(200, (id) => row(2000 * (number + 1) + id));
      await db.insertRows(added);
      await db.deleteRows("city", `city ${number}`);
      rows = [...rows, ...added].filter(({ city }) => city !== `city ${number}`);
      await db[step]();
      assert.deepEqual(await read(secret, "export", dir), lines(rows), step);
      assert.deepEqual(await read(secret, "get", dir, "city 1"), lines(rows.filter(({ city }) => city === "city 1")), step);
      assert.deepEqual(await read(secret, "search", dir, 'CAFE "n4"'), lines(rows.filter(({ id }) => id % 50 === 4)), step);
    }
  });
}

test("terms prints words and sort terms, and a command that does not fit the table is refused", { skip }, async () => {
  const terms = ["oneill", "neill", "\u56fe\u4e66", "\u4e66", "c++", "2025550143", "5550143", "0143"];
  assert.deepEqual(await read({}, "terms", "O\u2019Neill \u56fe\u4e66 C++ (202) 555-0143"), terms.map(hex));
  assert.deepEqual(await read({}, "terms", "--sort", "number", "$12.50"), ["010280000002313235"]);
  const [sorted, indexed] = [tempDir(), tempDir()];
  await Veil.createTable(folderStore(sorted), [{ a: 1 }], { ...secret, sort: { a: "number" } });
  await Veil.createTable(folderStore(indexed), [{ a: 1 }], { ...secret, index: { a: "exact" } });
  assert.match(await refusal("BAD_INPUT", secret, "get", sorted, "1"), /no index/);
  assert.match(await refusal("BAD_INPUT", secret, "search", sorted, "1"), /words/);
  assert.match(await refusal("BAD_INPUT", secret, "search", indexed, "1"), /without columns to search/);
});
