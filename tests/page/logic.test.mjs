import assert from "node:assert/strict";
import { test } from "node:test";
import { tsImport } from "tsx/esm/api";

const load = (name) => tsImport(`../../www/lib/${name}.ts`, import.meta.url);
const [{ csvLine }, { gridFor, squaresOf }, { formatBytes }, { folderOf, titleOfFile, urlOfAddress }, { explanation, isTechnical, sentence }, { spansOf, wordsOf }, { parseSiteLabel }] = await Promise.all(
  ["csv", "bucket-grid", "format", "place", "wording", "highlight", "site-label"].map(load),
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
  assert.deepEqual(["Café Menu (2).csv", "表.csv", "my_list.csv.gz"].map(titleOfFile).map(folderOf), ["cafe-menu-2", "table", "my_list"]);
});

test("sizes are told in kB and MB, and the scheme's terms are noticed, but never in the user's own text", () => {
  assert.equal(sentence('one write takes at most 40 MiB, and "8 GiB" takes 2 KiB'), 'One write takes at most 41.9 MB, and "8 GiB" takes 2.05 kB.');
  assert.deepEqual(["the host has commit 3", 'column "root" is empty', "an S3 bucket's rules"].map(isTechnical), [true, false, false]);
});

test("highlights cover the beginnings of words, whatever their case, accents or punctuation", () => {
  const cases = [
    ["smi", "Anna Smith, Goldsmith", ["Smi"]],
    ["jose gar", "Jose\u0301 García", ["Jose\u0301", "Gar"]],
    ['"strasse" oneill', "O’Neill Straße", ["O’Neill", "Straße"]],
    ["2025550143", "(202) 555-0143", ["202) 555-0143"]],
    ["图书", "北京大学图书馆", ["图书"]],
    ["a an", "Anna", ["An"]],
    [".* (", "a.* (b)", []],
  ];
  for (const [typed, text, marked] of cases) assert.deepEqual(spansOf(wordsOf(typed), text).map((span) => text.slice(...span)), marked);
});

test("a site whose label is missing or odd has no title and no date", () => {
  for (const text of ["<!doctype html>", "null", '{"title":7,"date":"2026-13-45"}']) assert.deepEqual(parseSiteLabel(text), { title: undefined, date: undefined });
});
