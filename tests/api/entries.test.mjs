// Reading a whole database as it arrives.
import assert from "node:assert/strict";
import { test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";

const key = generateKey();

async function sortedTexts(iterable) {
  const texts = [];
  for await (const item of iterable) texts.push(JSON.stringify(item));
  return texts.sort();
}

test("without order, a multimap and a table give the same items as with it", async () => {
  const map = await Veil.create(memoryStore(), Array.from({ length: 500 }, (_, number) => [`key${number % 70}`, number]), { key });
  await map.batch([{ op: "remove", key: "key1" }, { op: "add", key: "new", value: 1 }]);
  const rows = Array.from({ length: 500 }, (_, number) => ({ id: number, text: `all w${number % 9}` }));
  const table = await Veil.createTable(memoryStore(), rows, { key, index: { id: "exact", text: "words" } });
  await table.batch([{ op: "deleteRows", column: "id", value: 7 }, { op: "insertRows", rows: [{ id: 1, added: true }] }]);
  for (const [db, count] of [[map, 493], [table, 500]]) {
    const unordered = await sortedTexts(db.entries({ ordered: false }));
    assert.equal(unordered.length, count);
    assert.deepEqual(unordered, await sortedTexts(db.entries()));
  }
});

test("the first item comes before the rest is downloaded, and cancelling or closing ends the stream", async () => {
  const store = memoryStore();
  const entries = Array.from({ length: 3000 }, (_, number) => [`key${number}`, new Uint8Array(12_000)]);
  const { storedBytes } = (await Veil.create(store, entries, { key, compress: false })).stats();
  let fetched = 0;
  const get = async (name, options) => {
    const object = await store.get(name, options);
    fetched += object.bytes.length;
    return object;
  };
  const db = await Veil.open({ get }, { key });
  const canceller = new AbortController();
  const cancelled = db.entries({ ordered: false, signal: canceller.signal });
  assert.equal((await cancelled.next()).done, false);
  assert.ok(fetched < storedBytes * 0.75, `${fetched} of ${storedBytes}`);
  const drain = async (items) => {
    for await (const item of items) assert.equal(item.length, 2);
  };
  canceller.abort();
  await assert.rejects(drain(cancelled), { code: "ABORTED" });

  const closed = db.entries({ ordered: false });
  await closed.next();
  await db.close();
  await assert.rejects(drain(closed), { code: "BAD_INPUT" });
});
