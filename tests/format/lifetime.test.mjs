// The Python reader, on what only format 2 has, at each stage of a database's life.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Veil, generateKey, stringifyJson } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { seededRandom, tempDir } from "../support/index.mjs";
import { byKey, entryLine, read, runScript, skip } from "./reader.mjs";

const secret = { key: generateKey() };
const random = seededRandom("lifetime");
const VOCABULARY = Array.from({ length: 50 }, () => random.text(8));
const sentence = () => Array.from({ length: 12 }, () => random.pick(VOCABULARY)).join(" ");
const many = (count, make) => Array.from({ length: count }, make);

const PARTS = `
import json, sys
from veil_reader.database import Database
db = Database(sys.argv[1], bytes.fromhex(input()))
print(json.dumps({"hasDictionary": bool(db.stash.dictionary), "segments": len(db.root.segments), "layers": len(db.root.layers)}))`;

/** `write(count)` adds that many records and removes some; `assertRead` compares the reader with the model. */
async function live(dir, db, compress, { write, assertRead }) {
  const assertStage = async (segments, layers) => {
    assert.deepEqual(await runScript(PARTS, [dir], secret.key), { hasDictionary: compress, segments, layers });
    await assertRead();
  };
  await assertStage(0, 1);
  for (const count of [400, 50, 2]) await write(count);
  await assertStage(3, 1);
  await db.flush();
  await write(2);
  await assertStage(0, 2);
  await db.rekey();
  await write(100);
  await db.gc({ graceSeconds: 0 });
  await assertStage(1, 1);
}

for (const compress of [true, false]) {
  const options = { ...secret, compress, maintenance: "manual" };

  test(`a table of sparse rows, compress: ${compress}`, { skip }, async () => {
    const row = () => ({ owner: `o${random.int(40)}`, note: sentence(), [`field ${random.int(300)}`]: random.int(9) });
    let rows = many(2000, row);
    const dir = tempDir();
    const db = await Veil.createTable(folderStore(dir), rows, { ...options, index: { owner: "exact" } });
    const lines = (wanted) => wanted.map((item) => stringifyJson(item));
    await live(dir, db, compress, {
      async write(count) {
        const added = many(count, row);
        const { owner, note } = random.pick(rows);
        await db.insertRows(added);
        await db.deleteRows("owner", owner, { where: { note } });
        rows = [...rows, ...added].filter((item) => item.note !== note);
      },
      async assertRead() {
        assert.deepEqual(await read(secret, "export", dir), lines(rows));
        assert.deepEqual(await read(secret, "get", dir, "o7"), lines(rows.filter(({ owner }) => owner === "o7")));
      },
    });
  });

  test(`a multimap with records that would grow, compress: ${compress}`, { skip }, async () => {
    const entry = () => [`k${random.int(40)}`, random.int(10) ? sentence() : random.bytes(30)];
    let entries = many(2000, entry);
    const dir = tempDir();
    const db = await Veil.create(folderStore(dir), entries, options);
    await live(dir, db, compress, {
      async write(count) {
        const added = many(count, entry);
        const removed = random.pick(entries);
        await db.batch(added.map(([key, value]) => ({ op: "add", key, value })));
        await db.remove(...removed);
        entries = [...entries, ...added].filter((item) => item !== removed);
      },
      async assertRead() {
        assert.deepEqual(byKey(await read(secret, "export", dir)), byKey(entries.map(entryLine)));
        assert.deepEqual(await read(secret, "get", dir, "k7"), entries.filter(([key]) => key === "k7").map(entryLine));
      },
    });
  });
}
