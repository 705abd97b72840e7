// The entry that only reads, beside the one that wrote.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import * as full from "veil-wasm";
import * as reader from "veil-wasm/reader";
import * as slim from "veil-wasm/slim";

const key = full.generateKey();
const wasm = (name) => readFileSync(new URL(import.meta.resolve(`veil-wasm/${name}`)));

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

test("each entry asks for its own Wasm, and refuses the other's", async () => {
  await assert.rejects(reader.Veil.open(full.memoryStore(), { key }), { code: "UNSUPPORTED", message: /veil-wasm\/reader.*init/ });
  await assert.rejects(reader.init(wasm("veil.wasm")), { code: "BAD_INPUT", message: /veil-reader\.wasm/ });
  await assert.rejects(slim.init(wasm("veil-reader.wasm")), { code: "BAD_INPUT", message: /veil-wasm\/veil\.wasm/ });
  await reader.init(wasm("veil-reader.wasm"));
});

test("it reads a multimap as the writer does, pending changes too", async () => {
  const store = full.memoryStore();
  const writer = await full.Veil.create(store, [["a", 1], ["a", { b: [1.5] }], ["c", Uint8Array.of(1)]], { passphrase: "p" });
  const db = await reader.Veil.open(store, { passphrase: "p" });
  await writer.batch([{ op: "remove", key: "a", value: { b: [1.5] } }, { op: "add", key: "d", value: 2n ** 64n }]);
  assert.deepEqual(await db.get("a"), [1, { b: [1.5] }]);
  await db.refresh();
  assert.deepEqual(await db.getMany(["a", "c", "d", "e"]), [[1], [Uint8Array.of(1)], [2n ** 64n], []]);
  assert.deepEqual(await all(db.entries()), await all(writer.entries()));
  // Their figures count what each has fetched.
  await writer.getMany(["a", "c", "d", "e"]);
  assert.deepEqual([db.stats(), db.bucketsFor("a"), await db.verify()], [writer.stats(), writer.bucketsFor("a"), await writer.verify()]);
  await db.close();
  await assert.rejects(db.get("a"), { code: "BAD_INPUT" });
});

test("it searches a table, and has no call that writes", async () => {
  const store = full.memoryStore();
  const rows = [{ name: "Ann Lee", age: 3 }, { name: "Bo Lee" }];
  await full.Veil.createTable(store, rows, { key, index: { name: "words" } });
  const db = await reader.Veil.open({ get: store.get }, { key });
  assert.deepEqual(await db.find("name", "LEE"), rows);
  assert.deepEqual(["add", "insertRows", "rebuild", "gc", "rekey", "sync"].filter((name) => name in db), []);
  assert.deepEqual(["create", "createTable", "plan"].filter((name) => name in reader.Veil), []);
});

test("its errors are of the one VeilError, and it says that it has no offline mode", async () => {
  const store = full.memoryStore();
  await full.Veil.create(store, [], { key });
  assert.equal(reader.VeilError, full.VeilError);
  await assert.rejects(reader.Veil.open(store, { key: full.generateKey() }), (error) => error instanceof full.VeilError && error.code === "WRONG_SECRET");
  const warnings = [];
  await reader.Veil.open(store, { key, offline: true, onWarning: (message) => warnings.push(message) });
  assert.match(warnings.join(), /offline has no effect/);
});
