// CSV and JSON as people have them, read alike by the command and the package.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { Veil } from "veil-wasm";
import * as worker from "veil-wasm/worker";
import { parseLines } from "../cli/common.mjs";
import { dataset, repoRoot, tempDir } from "../support/index.mjs";
import { readBoth } from "./both.mjs";

const CASES = join(repoRoot, "tests/files/cases");
/** What settles each case that is too short or too ambiguous to be read unaided. */
const SETTLED_BY = { "cp932.csv": { encoding: "cp932" }, "wrapped.json": { path: "items" } };

function saved(bytes) {
  const path = join(tempDir(), "file");
  writeFileSync(path, bytes);
  return path;
}

for (const { file, column, rows: count, has, orAsksFor } of parseLines(readFileSync(join(CASES, "files.jsonl"), "utf8"))) {
  test(file, async () => {
    const [path, options] = [join(CASES, file), SETTLED_BY[file]];
    if (options) assert.equal((await readBoth(path, column)).option, orAsksFor);
    const { rows, notes } = await readBoth(path, column, options);
    assert.equal(rows.length, count);
    assert.ok(rows.some((row) => Object.values(row).includes(has)));
    assert.equal(notes.length, options ? 0 : 1, "a guess is reported, and only a guess");
  });
}

test("each option overrules its guess", async () => {
  const { rows: quoted } = await readBoth(join(CASES, "tsv-open-quote.tsv"), "title", { quote: "double" });
  assert.equal(quoted.length, 2);
  const { rows: western } = await readBoth(join(CASES, "cp1250-czech.csv"), "name", { encoding: "latin1" });
  assert.equal(western[0].name, "Jiøí Dvoøák");
  assert.deepEqual(await readBoth(saved("1,2.5\n3,4.5\n"), "1", { header: true }), { rows: [{ 1: "3", 2.5: "4.5" }], notes: [], option: undefined });
  assert.match((await readBoth(saved("a\n1\n"), "a", { sheet: "Two" })).notes[0], /^sheet has no effect/);
  await assert.rejects(Veil.preview(Buffer.from("a\n1\n"), { encoding: "ebcdic" }), { code: "BAD_INPUT", option: "encoding" });
});

test("a byte that the encoding lacks is refused with its line", async () => {
  const file = Buffer.from(`id,name\n${"1,\x8d\xb2\n".repeat(30_000)}2,\x8d\n`, "latin1");
  assert.match((await readBoth(saved(file), "id", { encoding: "shift_jis" })).error, /^line 30002: this is not shift_jis/);
});

test("a real table gives the same rows gzipped and zipped", async () => {
  for (const [name, column] of [["airports.csv", "iata"], ["cars.json", "Name"]]) {
    const file = readFileSync(dataset(name));
    const expected = await readBoth(dataset(name), column);
    assert.ok(expected.rows.length > 400);
    for (const packed of [gzipSync(file), zipSync({ [name]: file })]) assert.deepEqual(await readBoth(saved(packed), column), expected);
  }
});

test("a preview stops early in a packed file, and tells a listener of its guesses", async () => {
  const file = gzipSync(Buffer.from(`Towns\n\nid;town\n${Array.from({ length: 100_000 }, (_, id) => `${id};Plze\xf2 D\xec\xe8\xedn\n`).join("")}1;2;3\n`, "latin1"));
  const notes = [];
  const { rows } = await Veil.preview(new Blob([file]), { rows: 1, onWarning: (note) => notes.push(note) });
  assert.deepEqual(rows, [{ id: "0", town: "Plzeň Děčín" }]);
  assert.match(notes.join("\n"), /windows-1250, which gives "Plzeň".*\nline 3 was taken as the header/);
});

test("the worker loads the converter too", async () => {
  const file = gzipSync(readFileSync(join(CASES, "cp1250-czech.csv")));
  assert.deepEqual((await worker.Veil.preview(file)).rows.map(({ name }) => name), ["Jiří Dvořák", "Věra Černá"]);
});
