import assert from "node:assert/strict";
import { Veil, VeilError, generateKey } from "veil-wasm";
import type { Entry, ErrorCode, Store } from "veil-wasm";
import { MapStore, fails } from "./common.mjs";

const key = generateKey();

function throwing(error: Error): Store {
  return { get: () => Promise.reject(error) };
}

/** For each code, a call that fails with it. A new code does not compile. */
const causes: Record<ErrorCode, (store: MapStore, db: Veil) => Promise<unknown>> = {
  WRONG_SECRET: (store) => Veil.open(store, { key: generateKey() }),
  NOT_FOUND: () => Veil.open(new MapStore(), { key }),
  EXISTS: (store) => Veil.create(store, [], { key }),
  async CORRUPT(store, db) {
    for (const name of store.objects.keys()) if (name !== "root.veil") store.objects.delete(name);
    await db.verify();
  },
  async ROLLBACK(store, db) {
    const backup = new Map(store.objects);
    await db.add("ann", 2);
    store.objects = backup;
    const restored = await Veil.open(store, { key, acceptRollback: true });
    assert.deepEqual(await restored.get("ann"), [1]);
    await db.refresh();
  },
  CONFLICT(store, db) {
    async function* writtenToMeanwhile(): AsyncGenerator<Entry> {
      await db.add("ann", 2);
      yield ["bo", 1];
    }
    return Veil.create(store, writtenToMeanwhile(), { key, overwrite: true });
  },
  async READ_ONLY(store) {
    const reader = await Veil.open({ get: (name, options) => store.get(name, options) }, { key });
    assert.deepEqual(await reader.get("ann"), [1]);
    await reader.add("ann", 2);
  },
  NETWORK: () => Veil.open(throwing(new Error("no route")), { key }),
  DENIED: () => Veil.open(throwing(new VeilError("DENIED", "not signed in")), { key }),
  UNSUPPORTED() {
    const store = new MapStore();
    const unconditional: Store = {
      get: (name, options) => store.get(name, options),
      put: (name, bytes) => store.put(name, bytes, {}),
    };
    return Veil.create(unconditional, [], { key });
  },
  BAD_INPUT: (_store, db) => db.add("ann", NaN),
  TOO_LARGE: (_store, db) => db.add("k".repeat(1 << 20), 1),
  ABORTED: (_store, db) => db.rebuild({ signal: AbortSignal.abort() }),
};

for (const code of Object.keys(causes) as ErrorCode[]) {
  const store = new MapStore();
  const db = await Veil.create(store, [["ann", 1]], { key });
  await fails(code, () => causes[code](store, db));
}

const cause = new Error("first");
const error = new VeilError("NETWORK", "second", { cause });
assert.deepEqual([error.code, error.message, error.cause], ["NETWORK", "second", cause]);
