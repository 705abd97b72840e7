import assert from "node:assert/strict";
import nodeCrypto from "node:crypto";
import { test } from "node:test";
import { Veil, generateKey, memoryStore } from "veil-wasm";

const key = generateKey();
const entries = Array.from({ length: 200 }, (_, number) => [`k${number % 4}`, `${number}`.repeat(500)]);
const expected = entries.filter(([name]) => name === "k1").map(([, value]) => value);

/** What must be hidden for the package to fall back on each AES. */
const HIDDEN = {
  "Node's crypto": [{}, "nothing"],
  WebCrypto: [process, "getBuiltinModule"],
  "the Wasm": [crypto, "subtle"],
};
const CIPHERS = Object.keys(HIDDEN).slice(process.getBuiltinModule ? 0 : 1);

/** Runs `work` on one AES, and checks that no other had a hand in it. */
async function using(t, cipher, work) {
  const spies = {
    "Node's crypto": ["createCipheriv", "createDecipheriv"].map((name) => t.mock.method(nodeCrypto, name).mock),
    WebCrypto: ["encrypt", "decrypt"].map((name) => t.mock.method(crypto.subtle, name).mock),
  };
  const [owner, name] = HIDDEN[cipher];
  const original = Object.getOwnPropertyDescriptor(owner, name);
  Object.defineProperty(owner, name, { value: undefined, configurable: true });
  try {
    await work();
  } finally {
    if (original) Object.defineProperty(owner, name, original);
    else delete owner[name];
  }
  for (const [spied, mocks] of Object.entries(spies)) assert.equal(mocks.some((mock) => mock.callCount() > 0), spied === cipher, spied);
  t.mock.reset();
}

for (const writer of CIPHERS) {
  for (const layout of ["files", "packed"]) {
    test(`every AES reads the ${layout} cells that ${writer} sealed, and refuses altered ones`, async (t) => {
      const store = memoryStore();
      await using(t, writer, () => Veil.create(store, entries, { key, layout }));
      const db = () => Veil.open(store, { key });
      for (const reader of CIPHERS) {
        await using(t, reader, async () => {
          assert.deepEqual(await (await db()).get("k1"), expected);
          assert.equal((await (await db()).verify()).records, entries.length);
        });
      }

      for (const { name } of (await store.list({})).filter((object) => !/root|stash/.test(object.name))) {
        const { bytes } = await store.get(name, { maxBytes: Infinity });
        for (let at = 100; at < bytes.length; at += 1000) bytes[at] ^= 1;
        await store.put(name, bytes, {});
      }
      for (const reader of CIPHERS) await using(t, reader, async () => assert.rejects((await db()).get("k1"), { code: "CORRUPT" }));
    });
  }
}
