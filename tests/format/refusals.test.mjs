// Veil and the Python reader accept and refuse the same databases, as docs/format.md lists them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { KEY, bytes, cat, forge, fragment, list, secret } from "./forge.mjs";
import { read, refusal, skip } from "./reader.mjs";

const record = (...datum) => ({ cell: fragment(KEY, bytes(datum)) });
const table = (...fields) => ({ columns: list(bytes("a"), bytes("b")), indexes: list([0, 0]), cell: fragment(KEY, bytes(0, fields)) });
const rows = (...fields) => [list(), bytes(cat(fields).length, 0, 0, 0, fields)];
const edit = (part, change) => ({ tamper: (objects) => (objects[part] = change(objects[part])) });
const flip = (part, at) => edit(part, (data) => data.map((byte, position) => byte ^ (position === (at + data.length) % data.length ? 2 : 0)));
const without = (part) => ({ tamper: (objects) => delete objects[part] });

async function inVeil(dir) {
  const db = await Veil.open(folderStore(dir), secret);
  return db.stats().indexes.length > 0 ? db.find("a", "k") : db.get("k");
}

test("a database written from the page opens in both", { skip }, async () => {
  const split = { cell: [fragment(KEY, [1], { number: 1, last: 0 }), fragment(KEY, [2], { last: 0 })], stash: fragment(KEY, "v", { number: 2 }) };
  for (const dir of [forge(), forge({ layout: 1, slots: 64 }), forge(split)]) {
    assert.deepEqual(await inVeil(dir), ["v"]);
    assert.deepEqual(await read(secret, "get", dir, "k"), ['{"key":"k","value":"v"}']);
  }
  const dir = forge({ ...table(1, 2, bytes("7")), pending: [[4, rows(4, "k")]] });
  assert.deepEqual(await inVeil(dir), [{ a: "k", b: 7 }, { a: "k" }]);
  assert.deepEqual(await read(secret, "get", dir, "k"), ['{"a":"k","b":7}', '{"a":"k"}']);
});

const REFUSED = {
  NOT_FOUND: {
    "no root": without("root"),
    "a web page for a root": edit("root", () => "<!doctype html>"),
  },
  UNSUPPORTED: { "a higher version": flip("root", 7) },
  CORRUPT: {
    "version 0": edit("root", (root) => root.fill(0, 7, 8)),
    "a root cut in its header": edit("root", (root) => root.subarray(0, 40)),
    "a wrong checksum": flip("root", 30),
    "an altered body": flip("root", -1),
    "no slot": { slots: 0 },
    "65 slots": { slots: 65 },
    "no receipt": { receipts: list() },
    "an integer of 10 bytes": { settings: [Array(9).fill(128), Buffer.alloc(8)] },
    "a body whose padding is not zero": { afterBody: [0, 1] },
    "a missing cell": without("cell"),
    "a missing stash": without("stash"),
    "a long cell": edit("cell", (cell) => cat(cell, 0)),
    "a short pack": { layout: 1, ...edit("cell", (pack) => pack.subarray(0, -1)) },
    "a cell with the wrong magic": flip("cell", 4),
    "a stash with the wrong magic": flip("stash", 4),
    "an altered cell": flip("cell", 500),
    "an altered stash": flip("stash", 500),
    "fanout 0": { shape: { f: 0 } },
    "more fanout than buckets": { shape: { f: 2 } },
    "too many cells": { shape: { n: 2 ** 28 + 1 } },
    "too large a bucket": { shape: { size: 2 ** 28 + 1 } },
    "an odd degree and bucket count": { shape: { n: 3, d: 1, shared: 8 } },
    "a shared size without a degree": { shape: { shared: 8 } },
    "an unknown layout": { layout: 2 },
    "no layer": { layers: 0 },
    "a later layer without a cell list": { layers: 2 },
    "a listed cell that does not exist": { layers: 2, cellLists: list(list(1)) },
    "an index of no column": { ...table(1), indexes: list([2, 0]) },
    "an unknown kind of index": { ...table(1), indexes: list([0, 4]) },
    "a cell whose padding is not zero": { cell: [record(1, "v").cell, 0, 1] },
    "an empty fragment": { cell: fragment(KEY, []) },
    "too long a key": { shape: { size: 20_000 }, cell: fragment([1, "k".repeat(16_385)], "x") },
    "no last fragment": { cell: fragment(KEY, bytes(1, "v"), { last: 0 }) },
    "no first fragment": { cell: fragment(KEY, bytes(1, "v"), { number: 1 }) },
    "a fragment twice": { stash: record(1, "v").cell },
    "a record longer than its run": { cell: fragment(KEY, [9, 1, "v"]) },
    "a record without a type": record(),
    "an unknown type": record(3, "v"),
    "a string that is not UTF-8": record(1, 0xff),
    "JSON that is not JSON": record(2, "NaN"),
    "JSON with space around it": record(2, "1 "),
    "JSON that would add a member to a row": table(1, 2, bytes('1,"c":2')),
    "a field that is not UTF-8": table(1, 4, 0xff),
    "more fields than columns": table(1, 3, 3),
    "an unknown change": { pending: [[6]] },
    "a multimap's change in a table": { ...table(1), pending: [[2, bytes(KEY)]] },
    "a table's change in a multimap": { pending: [[4, rows()]] },
    "a deletion by a column without an index": { ...table(1), pending: [[5, bytes("b"), bytes("k"), list(), bytes()]] },
  },
};

for (const [code, cases] of Object.entries(REFUSED)) {
  for (const [name, changes] of Object.entries(cases)) {
    test(`${name}: ${code}`, { skip }, async () => {
      const dir = forge(changes);
      const message = code === "UNSUPPORTED" ? /upgrade/i : /./;
      assert.match(await refusal(code, secret, "get", dir, "k"), message);
      await assert.rejects(inVeil(dir), { code, message });
    });
  }
}

test("an export prints nothing if any cell is damaged", { skip }, async () => {
  await refusal("CORRUPT", secret, "export", forge({ layout: 1, stash: fragment([1, "a"], bytes(1, "v")), ...flip("cell", 500) }));
});
