import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import {
  Veil,
  VeilError,
  generateKey,
  httpStore,
  init,
  memoryStore,
  s3Store,
  stringifyJson,
  type Entry,
  type WasmSource,
} from "veil-wasm/slim";

const bytes = readFileSync(createRequire(import.meta.url).resolve("veil-wasm/veil.wasm"));
const response = new Response(bytes);
await init(bytes);
// Later calls do nothing.
const sources: WasmSource[] = [
  "veil.wasm",
  new URL("veil.wasm", import.meta.url),
  response,
  Promise.resolve(response),
  await WebAssembly.compile(bytes),
];
for (const source of sources) await init(source);

const entries: Entry[] = [["ann", 1]];
const db = await Veil.create(memoryStore(), entries, { key: generateKey() });
await db.add("ann", 2);
await db.flush();
assert.equal(stringifyJson((await db.get("ann")) as number[]), "[1,2]");
await assert.rejects(db.find("name", "ann"), VeilError);
assert.deepEqual([typeof httpStore, typeof s3Store], ["function", "function"]);
