import assert from "node:assert/strict";
import { test } from "node:test";
import { tsImport } from "tsx/esm/api";

const load = (name) => tsImport(`../../www/lib/${name}.ts`, import.meta.url);
const [{ csvLine }, { gridFor, squaresOf }, { formatBytes }, { nameOfFile, urlOfAddress }, { explanation, sentence }] = await Promise.all(
  ["csv", "bucket-grid", "format", "place", "wording"].map(load),
);

test("no CSV cell starts a formula, under any separator, and numbers stay numbers", () => {
  const cases = {
    "=1+1": "'=1+1",
    "+1+1": "'+1+1",
    "-2+3": "'-2+3",
    "@SUM(A1)": "'@SUM(A1)",
    "  =1": "'  =1",
    "\t=1": "\t'=1",
    "\r\n=1": "\r\n'=1",
    "＝1": "'＝1",
    "a;=1;b": "a;'=1;b",
    'a;"=1': "a;'\"\"=1",
    "-72.637": "-72.637",
    "+1e-5": "+1e-5",
    "a=b, c-d": "a=b, c-d",
    'say "hi"': 'say ""hi""',
  };
  for (const [cell, written] of Object.entries(cases)) assert.equal(csvLine([cell]), `"${written}"\r\n`);
});

test("the picture has a square for every bucket, from four to a million", () => {
  for (const buckets of [4, 5, 480, 481, 961, 99_991, 1_000_000]) {
    const grid = gridFor(buckets);
    assert.ok(grid.squares <= 480 && grid.squares <= grid.columns * grid.rows);
    assert.deepEqual([...squaresOf(grid, [0, buckets - 1])], [0, grid.squares - 1]);
  }
});

test("sizes are rounded to three digits", () => {
  assert.deepEqual([1, 999, 1000, 14_249, 999_600, 2.5e9].map((bytes) => formatBytes(bytes)), ["1 byte", "999 bytes", "1 kB", "14.2 kB", "1 MB", "2.5 GB"]);
});

test("the package's messages become sentences in the page's words", () => {
  assert.equal(sentence("line 3: set skipLines"), "Line 3: set “Skip lines”.");
  assert.equal(sentence('column "ragged": set maxLookupBytes, or not'), 'Column "ragged": set “Search size limit”, or not.');
  const message = "the host has an older root. If that is intended, open it with acceptRollback";
  assert.equal(explanation({ message, option: "acceptRollback" }), "The host has an older root.");
  assert.equal(sentence("https://example.org/ ignores Range"), "https://example.org/ ignores Range.");
});

test("any address of a database names its folder", () => {
  for (const ending of ["", "/", "/index.html", "/root.veil", "/#top"]) {
    assert.equal(urlOfAddress(`https://example.org/a/b${ending}`), "https://example.org/a/b");
  }
  assert.equal(urlOfAddress("http://localhost:8080/#open=https://example.org/a"), "https://example.org/a");
  for (const address of ["example.org/a", "ftp://example.org", "https://me:secret@example.org", "https://"]) {
    assert.throws(() => urlOfAddress(address), { code: "BAD_INPUT" });
  }
  assert.deepEqual(["Café Menu (2).csv", "表.csv"].map(nameOfFile), ["cafe-menu-2", "table"]);
});
