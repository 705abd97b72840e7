import assert from "node:assert/strict";
import { Veil, generateKey, memoryStore, stringifyJson } from "veil-wasm";
import type {
  CallOptions,
  Change,
  CreateOptions,
  Entry,
  GcResult,
  HandleOptions,
  Json,
  Key,
  OpenOptions,
  Progress,
  Secret,
  ShapeOptions,
  Source,
  Stats,
  Value,
  VerifyResult,
  WritableStore,
  WriteResult,
} from "veil-wasm";
import { MapStore, all, fails } from "./common.mjs";

const key: string = generateKey();
assert.match(key, /^[0-9a-f]{64}$/);
const json: Json = { list: [null, true, 1.5, 2n ** 64n, "text"] };
assert.equal(stringifyJson(json), '{"list":[null,true,1.5,18446744073709551616,"text"]}');

const stages: Record<Progress["stage"], number> = { read: 0, plan: 0, download: 0, upload: 0 };
const call: CallOptions = {
  signal: new AbortController().signal,
  onProgress({ stage, done, total }: Progress) {
    assert.ok(stage in stages && done >= 0 && (total === undefined || total >= 0));
    stages[stage] += 1;
  },
};
const warnings: string[] = [];
const handle: HandleOptions = {
  maintenance: "manual",
  offline: false,
  onWarning: (message: string) => warnings.push(message),
};

// These need a browser, so they are only compiled.
export const offline: HandleOptions[] = [
  { offline: true, maintenance: "auto" },
  { offline: "writes", maintenance: "rebuild" },
];

const bytes: Key = new Uint8Array([0xab]);
async function* entries(): AsyncGenerator<Entry> {
  yield ["ann", 1];
  yield ["ann", json];
  yield [bytes, new Uint8Array([1, 2])];
  yield ["caf\u00e9", "open"];
}
const source: Source<Entry> = entries();

const store = new MapStore();
const creating: CreateOptions = { key, overwrite: false, ...handle, ...call };
const db: Veil = await Veil.create(store, source, creating);
assert.ok(db instanceof Veil && stages.upload > 0);

const opening: OpenOptions = { key: Buffer.from(key, "hex"), acceptRollback: false, ...handle, ...call };
const other = await Veil.open(store, opening);
const values: Value[] = await other.get("ann", call);
assert.deepEqual(values, [1, json]);
const many: Value[][] = await other.getMany(new Set([bytes, "cafe\u0301", "nobody"]), call);
assert.deepEqual(many, [[new Uint8Array([1, 2])], ["open"], []]);
const buckets: number[] = other.bucketsFor("ann");
assert.equal(new Set(buckets).size, 4);

const written: WriteResult = await db.add("bo", 1, call);
assert.equal(written.onHost, true);
await db.set("cy", ["a", "b", "a"] as const, call);
await db.remove("cy", "a", call);
await db.remove(bytes);
const changes: readonly Change[] = [
  { op: "add", key: "bo", value: 2 },
  { op: "set", key: "di", values: [true] },
  { op: "remove", key: "ann", value: json },
  { op: "remove", key: "caf\u00e9" },
];
await db.batch(changes, call);
await db.sync(call);
await db.discardUnsent();
const unsent: number = db.unsent;
assert.equal(unsent, 0);

const expected = [["ann", 1], ["bo", 1], ["bo", 2], ["cy", "b"], ["di", true]];
assert.deepEqual(await other.get("bo"), []);
await other.refresh(call);
assert.deepEqual(await other.get("bo"), [1, 2]);
assert.deepEqual(await all<Entry>(other.entries<Entry>(call)), expected);
assert.deepEqual(await other.entries().next(), { done: false, value: ["ann", 1] });

const pending: Stats = db.stats();
assert.ok(pending.pendingChanges > 0 && pending.pendingBytes > 0);
assert.deepEqual([pending.records, pending.keys, pending.layers, pending.secrets], [4, 3, 1, 1]);
assert.deepEqual([pending.columns, pending.indexes], [[], []]);
await db.flush(call);
assert.ok(db.stats().pendingChanges === 0 && db.stats().commit > pending.commit);

const shape: ShapeOptions = {
  qa: 100,
  sa: 100,
  fanout: 3,
  placement: "greedy",
  overlap: { degree: 2, bytes: 64 },
  layout: "packed",
  maxLookupBytes: 1 << 20,
};
await db.rebuild({ ...shape, ...call });
await db.rebuild();
const { fanout, placement, overlapDegree, overlapBytes, layout, lookupRequests } = db.stats();
assert.deepEqual(
  [fanout, placement, overlapDegree, overlapBytes, layout, lookupRequests],
  [3, "greedy", 2, 64, "packed", 9],
);
assert.deepEqual(await db.get("bo"), [1, 2]);

const early: GcResult = await db.gc();
assert.ok(early.deletedObjects === 0 && early.waitingObjects > 0);
const late = await db.gc({ graceSeconds: 0, ...call });
assert.ok(late.deletedObjects > 0 && late.deletedBytes > 0 && late.waitingObjects === 0);
const verified: VerifyResult = await db.verify(call);
assert.ok(verified.cells > 0);
assert.deepEqual([verified.keys, verified.records], [4, 5]);

const passphrase: Secret = { passphrase: "a long passphrase" };
const spare: Secret = { key: generateKey() };
await db.addSecret(passphrase, call);
await db.addSecret(spare);
await db.removeSecret({ key }, call);
await fails("WRONG_SECRET", () => Veil.open(store, { key }));
await db.rekey();
await (await Veil.open(store, spare)).rekey({ secrets: [passphrase], dropOthers: false, ...call });
const last = await Veil.open(store, passphrase);
await last.rekey({ dropOthers: true });
await fails("WRONG_SECRET", () => Veil.open(store, spare));
assert.deepEqual(await all(last.entries()), expected);

await last.close();
await fails("BAD_INPUT", () => last.get("ann"));

const memory: WritableStore = memoryStore();
await Veil.create(memory, [], { key, placement: "balanced", layout: "files", overlap: { degree: 0 } });
const replaced = await Veil.create(memory, new Map([["new", 1]]), { key, overwrite: true });
assert.deepEqual(await replaced.get("new"), [1]);
assert.ok((await memory.list({})).some(({ name }) => name === "root.veil"));
assert.deepEqual(warnings.filter((message) => /unknown option/i.test(message)), []);
