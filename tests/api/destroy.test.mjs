import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Veil, generateKey, memoryStore } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { tempDir } from "../support/index.mjs";

const key = generateKey();
const create = (store) => Veil.createTable(store, [{ name: "Ann" }], { key, search: true });

test("destroy waits for writes, deletes only the database, and closes the handle", async () => {
  const dir = tempDir();
  const db = await create(folderStore(dir));
  const other = await Veil.open(folderStore(dir), { key });
  writeFileSync(join(dir, "index.html"), "mine");
  await Promise.all([db.insertRows([{ name: "Bo" }]), db.destroy()]);
  assert.deepEqual(readdirSync(dir), ["index.html"]);
  await assert.rejects(db.search("ann"), { code: "BAD_INPUT", message: /closed/ });
  await assert.rejects(other.insertRows([{ name: "Cy" }]), { code: "NOT_FOUND" });
  await create(folderStore(dir));
});

test("a destroy that cannot be carried out leaves the database whole", async () => {
  const store = memoryStore();
  const db = await create(store);
  await assert.rejects(db.destroy({ dryRun: true }), { code: "BAD_INPUT", message: /dryRun/ });
  const reader = await Veil.open({ get: (...call) => store.get(...call) }, { key });
  await assert.rejects(reader.destroy(), { code: "READ_ONLY" });
  assert.equal((await reader.verify()).records, 1);
});
