// Veil and the Python reader accept and refuse the same databases, as docs/format.md lists them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { KEY, bytes, cat, forge, fragment, int, list, member, pairedSlots, runRecord, saltedSlot, secret } from "./forge.mjs";
import { read, refusal, skip } from "./reader.mjs";

/** The parts of a database that the two formats spell differently. */
function partsOf(version) {
  const run = (...body) => runRecord(version, body);
  return {
    run,
    record: (...datum) => ({ cell: fragment(KEY, run(datum)) }),
    table: (...fields) => ({ columns: list(bytes("a"), bytes("b")), indexes: list([0, 0]), cell: fragment(KEY, run(0, fields)) }),
    rows: (...fields) => (version === 1 ? [list(), bytes(cat(fields).length, 0, 0, 0, fields)] : bytes(bytes(fields))),
    indexRule: version === 1 ? [] : [0, 0],
    unknownKind: version === 1 ? 4 : 32,
  };
}

const edit = (part, change) => ({ tamper: (objects) => (objects[part] = change(objects[part])) });
const flip = (part, at) => edit(part, (data) => data.map((byte, position) => byte ^ (position === (at + data.length) % data.length ? 2 : 0)));
const without = (part) => ({ tamper: (objects) => delete objects[part] });

async function inVeil(dir) {
  const db = await Veil.open(folderStore(dir), secret);
  return db.stats().indexes.length > 0 ? db.find("a", "k") : db.get("k");
}

function testRefusals(version, casesByCode) {
  for (const [code, cases] of Object.entries(casesByCode)) {
    for (const [name, changes] of Object.entries(cases)) {
      test(`format ${version}, ${name}: ${code}`, { skip }, async () => {
        const dir = forge({ version, ...changes });
        const message = code === "UNSUPPORTED" ? /upgrade/i : /./;
        assert.match(await refusal(code, secret, "get", dir, "k"), message);
        await assert.rejects(inVeil(dir), { code, message });
      });
    }
  }
}

const refusedInBoth = ({ run, record, table, rows, indexRule, unknownKind }) => ({
  NOT_FOUND: {
    "no root": without("root"),
    "a web page for a root": edit("root", () => "<!doctype html>"),
  },
  UNSUPPORTED: { "a higher version": edit("root", (root) => root.fill(3, 7, 8)) },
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
    "an unknown kind of index": { ...table(1), indexes: list([0, unknownKind]) },
    "a cell whose padding is not zero": { cell: [record(1, "v").cell, 0, 1] },
    "an empty fragment": { cell: fragment(KEY, []) },
    "too long a key": { shape: { size: 20_000 }, cell: fragment([1, "k".repeat(16_385)], "x") },
    "no last fragment": { cell: fragment(KEY, run(1, "v"), { last: 0 }) },
    "no first fragment": { cell: fragment(KEY, run(1, "v"), { number: 1 }) },
    "a fragment twice": { stash: record(1, "v").cell },
    "another key's stashed fragment that is not its last": { stash: fragment([1, "a"], "x", { last: 0 }) },
    "another key stashed twice": { stash: [fragment([1, "a"], "x"), fragment([1, "a"], "y", { number: 1 })] },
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
    "a deletion by a column without an index": { ...table(1), pending: [[5, bytes("b"), bytes("k"), list(), bytes(), indexRule]] },
  },
});

for (const version of [1, 2]) {
  const parts = partsOf(version);
  const { run, table, rows } = parts;

  test(`format ${version}: a database written from the page opens in both`, { skip }, async () => {
    const [length, type, text] = run(1, "v");
    const split = { cell: [fragment(KEY, type, { number: 1, last: 0 }), fragment(KEY, length, { last: 0 })], stash: fragment(KEY, text, { number: 2 }) };
    for (const changes of [{}, { layout: 1, slots: 64 }, split]) {
      const dir = forge({ version, ...changes });
      assert.deepEqual(await inVeil(dir), ["v"]);
      assert.deepEqual(await read(secret, "get", dir, "k"), ['{"key":"k","value":"v"}']);
    }
    const dir = forge({ version, ...table(1, 2, bytes("7")), pending: [[4, rows(4, "k")]] });
    assert.deepEqual(await inVeil(dir), [{ a: "k", b: 7 }, { a: "k" }]);
    assert.deepEqual(await read(secret, "get", dir, "k"), ['{"a":"k","b":7}', '{"a":"k"}']);
  });

  testRefusals(version, refusedInBoth(parts));

  test(`format ${version}: an export prints nothing if any cell is damaged`, { skip }, async () => {
    await refusal("CORRUPT", secret, "export", forge({ version, layout: 1, stash: fragment([1, "a"], run(1, "v")), ...flip("cell", 500) }));
  });
}

const { table, rows } = partsOf(2);
const SINGLES = Array.from({ length: 256 }, (_, byte) => cat(byte));
const dictionaryOf = (...tokens) => ({ dictionary: list(...tokens.map((token) => bytes(token))) });
// The long token has code 256. Each single byte is its own code.
const LONG_TOKEN = cat(255, "long token: 16 ");
const DICTIONARY = dictionaryOf(...SINGLES, LONG_TOKEN);
const pair = (first, second) => [first % 256, (first >> 8) + (second % 16) * 16, second >> 4];
const compressedRun = (...body) => cat(int(2 * cat(body).length + 1), body);
const compressed = (...body) => ({ ...DICTIONARY, cell: fragment(KEY, compressedRun(body)) });
const add = (value) => cat(1, bytes(KEY), bytes(1, value));
const flushLogs = (lengths) => ({ flushLogs: list(...lengths.map((length) => [Buffer.alloc(33), int(length)])) });
const SEGMENT = { segments: [{ changes: add("w") }] };
const pairsAfter255 = (count) => Array.from({ length: count }, (_, number) => cat(255, number >> 8, number % 256));

test("format 2: codes, counts of absent fields and segments written from the page open in both", { skip }, async () => {
  const V = "v".charCodeAt(0);
  const cutChange = { segments: [{ changes: [add("w"), add("x").subarray(0, 3)] }, { changes: add("x").subarray(3) }], pending: [add("y")] };
  const wide = { columns: list(...["a", "b", "c", "d"].map((name) => bytes(name))) };
  const cases = [
    [compressed(pair(1, V)), ["v"]],
    [compressed(pair(1, V), V, 0), ["vv"]],
    [{ ...compressed(pair(1, V)), ...dictionaryOf(...SINGLES, ...pairsAfter255(3840)), compress: 0 }, ["v"]],
    [{ formerKeys: list(Buffer.alloc(32, 7)) }, ["v"]],
    [flushLogs(Array(256).fill(2 ** 16)), ["v"]],
    [cutChange, ["v", "w", "x", "y"]],
    [{ segments: Array(32).fill(SEGMENT.segments[0]) }, ["v", ...Array(32).fill("w")]],
    [{ ...table(1, 0, 1, 4, "v"), ...wide, pending: [[4, rows(4, "k", 0, 0, 4, "w", 0, 0)]] }, [{ a: "k", d: "v" }, { a: "k", c: "w" }]],
    [{ ...table(), ...compressed(0, pair(1, 4), V, 0) }, [{ a: "k", b: "v" }]],
    [{ ...table(1), pending: [[5, bytes("a"), bytes("k"), list(), bytes(), 0, 0]] }, []],
  ];
  for (const [changes, expected] of cases) {
    const dir = forge({ version: 2, ...changes });
    assert.deepEqual(await inVeil(dir), expected);
    const printed = (await read(secret, "get", dir, "k")).map((line) => JSON.parse(line));
    assert.deepEqual(printed.map((item) => item.value ?? item), expected);
  }
});

/** A datum of raw bytes, which is sound but for its size. */
function expandingTo(length) {
  const codes = Buffer.alloc(3 * Math.ceil(length / (2 * LONG_TOKEN.length)), cat(pair(256, 256)));
  return { ...DICTIONARY, cell: [], stash: fragment(KEY, compressedRun(pair(0, 0), codes)) };
}

const leftFromFormat1 = (master) => cat(0, saltedSlot(master));

test("format 2: slots of both types, and members of every kind, open in both", { skip }, async () => {
  const named = { slots: 3, members: list(member("Zoë", 1), member("x".repeat(128), 2), member("a b", 3)) };
  for (const changes of [named, { slot: leftFromFormat1, members: list(member("old", 0)) }]) {
    const dir = forge({ version: 2, ...changes });
    assert.deepEqual(await read(secret, "get", dir, "k"), ['{"key":"k","value":"v"}']);
    assert.deepEqual(await inVeil(dir), ["v"]);
  }
});

testRefusals(2, {
  WRONG_SECRET: {
    "a slot for the public key, made with another PSK": { slot: await pairedSlots({ psk: Buffer.alloc(32, 1) }) },
    "a slot for the public key, made in HPKE's base mode": { slot: await pairedSlots({ psk: null }) },
    "a slot whose enc is of low order": { slot: await pairedSlots({ enc: Buffer.alloc(32) }) },
  },
  CORRUPT: {
    "a slot of type 2": { slot: (master) => cat(2, saltedSlot(master)) },
    "no member": { members: list() },
    "more members than slots": { members: list(member("a"), member("b")) },
    "two members of one name": { slots: 2, members: list(member("a"), member("a")) },
    "an empty name": { members: list(member("")) },
    "a name of 129 bytes": { members: list(member("x".repeat(129))) },
    "a name with a control character": { members: list(member("a\u009b")) },
    "a name that is not UTF-8": { members: list(member(cat(255))) },
    "a member of kind 4": { members: list(member("a", 4)) },
    "a paired slot without a key pair": { members: list(member("a", 0)) },
    "a salted slot with a key pair": { slot: leftFromFormat1 },
    "compress 2": { compress: 2 },
    "a stash of format 1": edit("stash", (stash) => stash.fill(1, 7, 8)),
    "a cell of format 2": edit("cell", (cell) => cell.fill(2, 7, 8)),
    "more former keys than bytes": { formerKeys: int(2 ** 40) },
    "a dictionary without some byte": dictionaryOf(...SINGLES.slice(1)),
    "a dictionary out of order": dictionaryOf(LONG_TOKEN, ...SINGLES),
    "a token twice": dictionaryOf(...SINGLES, LONG_TOKEN, LONG_TOKEN),
    "an empty token": dictionaryOf(cat(), ...SINGLES),
    "a token of 17 bytes": dictionaryOf(...SINGLES, cat(LONG_TOKEN, 0)),
    "4,097 tokens": dictionaryOf(...SINGLES, ...pairsAfter255(3841)),
    "a compressed record without a dictionary": { ...compressed(pair(0, 0)), dictionary: list() },
    "a code without a token": compressed(pair(0, 257)),
    "a last code of more than 12 bits": compressed(pair(0, 0), 0, 16),
    "a byte left over after the codes": compressed(pair(0, 0), 0),
    "a record that expands past the limit": expandingTo(2 ** 25 + 2 ** 15),
    "codes that expand to a string that is not UTF-8": compressed(pair(1, 255)),
    "an absent field without its count": table(1, 0),
    "more absent fields than columns": table(1, 0, 1),
    "an endless count of absent fields": table(1, 0, int(2 ** 50)),
    "a pending row with more absent fields than columns": { ...table(1), pending: [[4, rows(4, "k", 0, 1)]] },
    "a deletion without its kind": { ...table(1), pending: [[5, bytes("a"), bytes("k"), list(), bytes()]] },
    "a deletion whose rule has another name": { ...table(1), pending: [[5, bytes("a"), bytes("k"), list(), bytes(), 0, 4]] },
    "a missing segment": { ...SEGMENT, ...without("segment0") },
    "an altered segment": { ...SEGMENT, ...flip("segment0", 500) },
    "a segment with the wrong magic": { ...SEGMENT, ...flip("segment0", 4) },
    "a long segment": { ...SEGMENT, ...edit("segment0", (segment) => cat(segment, 0)) },
    "a segment in another's place": { segments: [SEGMENT.segments[0], SEGMENT.segments[0]], tamper: (objects) => (objects.segment1 = objects.segment0) },
    "a segment whose padding is not zero": { segments: [{ changes: [add("w"), add("x")], length: add("w").length }] },
    "a segment that ends inside a change": { segments: [{ changes: add("w").subarray(0, -1) }] },
    "257 flush logs": flushLogs(Array(257).fill(1)),
    "flush logs over the limit": flushLogs([2 ** 24, 1]),
    "33 segments": { segments: Array(33).fill(SEGMENT.segments[0]) },
    "a segment over the limit": { segments: [{ changes: [], length: 2 ** 26 + 1 }] },
  },
});
