// The Python reader, on multimaps made through the JS API.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { Veil, generateKey } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { seededRandom, tempDir } from "../support/index.mjs";
import * as forged from "./forge.mjs";
import { byKey, entryLine, keyArgs, read, refusal, testEachFormat } from "./reader.mjs";

const secret = { key: generateKey() };

async function create(entries, options = {}) {
  const dir = tempDir();
  return { dir, db: await Veil.create(folderStore(dir), entries, { ...secret, maintenance: "manual", ...options }) };
}

async function assertHolds(dir, entries, keys, opener = secret) {
  assert.deepEqual(byKey(await read(opener, "export", dir)), byKey(entries.map(entryLine)));
  for (const key of keys) {
    assert.deepEqual(await read(opener, "get", dir, ...keyArgs(key)), entries.filter(([owner]) => owner === key).map(entryLine));
  }
}

const OVERLAPS = [undefined, { degree: 2 }, { degree: 3, bytes: 40 }];
const SHAPES = ["files", "packed"].flatMap((layout) =>
  ["balanced", "greedy"].flatMap((placement) => OVERLAPS.map((overlap) => ({ layout, placement, overlap }))),
);

for (const [number, shape] of SHAPES.entries()) {
  testEachFormat(`a stash, later layers and pending changes: ${JSON.stringify(shape)}`, async (format) => {
    const random = seededRandom(number);
    const some = (count, key) => Array.from({ length: count }, () => [key ?? `k${random.int(200)}`, random.text(random.int(60))]);
    let entries = random.shuffle([...some(1000), ...some(150, "large")]);
    const degree = shape.overlap?.degree ?? 0;
    let dir, db;
    // Under some random maps Veil-O finds no room to share, and builds disjoint buckets.
    for (let tries = 0; tries < 50 && db?.stats().overlapDegree !== degree; tries++) {
      ({ dir, db } = await create(entries, { ...format, ...shape, fanout: 2 + (number % 5), qa: 1, sa: 2 }));
    }
    assert.equal(db.stats().overlapDegree, degree);

    const change = async (added, emptied, [key, value]) => {
      await db.batch([...added.map((entry) => ({ op: "add", key: entry[0], value: entry[1] })), { op: "remove", key: emptied }, { op: "remove", key, value }]);
      entries = [...entries, ...added].filter((entry) => entry[0] !== emptied && !(entry[0] === key && entry[1] === value));
    };
    await change(some(400, "large"), "k1", random.pick(entries));
    await db.flush();
    await change(some(2), "k2", random.pick(entries));
    await db.flush();
    await change([...some(2, "large"), ...some(2, "new")], "k3", entries.find(([key]) => key === "large"));
    const { layers, stashBytes, pendingChanges } = db.stats();
    assert.deepEqual([layers, stashBytes > 0, pendingChanges], [3, true, 6]);
    await assertHolds(dir, entries, ["large"]);
  });
}

testEachFormat("private and shared cells in several packs each", async (format) => {
  const random = seededRandom("packs");
  const entries = Array.from({ length: 12 }, (_, number) => [`k${number}`, random.bytes(400_000)]);
  const { dir, db } = await create(entries, { ...format, layout: "packed", qa: 2, sa: 3.5, fanout: 2, overlap: { degree: 1, bytes: 250_000 } });
  assert.equal(readdirSync(dir, { recursive: true }).filter((name) => /p\d+\.veil$/.test(name)).length, 4);
  entries.push(["k0", "more"]);
  await db.add("k0", "more");
  await db.flush();
  await assertHolds(dir, entries, ["k0", "k7"]);
});

testEachFormat("one bucket, the largest fanout, a capped lookup, and no data", async (format) => {
  const entries = Array.from({ length: 300 }, (_, number) => [number % 2 ? "odd" : `k${number}`, "x".repeat(number)]);
  for (const shape of [{ fanout: 1, qa: 4, sa: 1 }, { fanout: 64 }, { fanout: 7, overlap: { degree: 32, bytes: 32 } }, { maxLookupBytes: 8192 }]) {
    await assertHolds((await create(entries, { ...format, ...shape })).dir, entries, ["odd"]);
  }
  await assertHolds((await create([], format)).dir, [], ["absent"]);
});

testEachFormat("keys and values keep their types, and numbers their digits", async (format) => {
  const values = ["", "1", 1, -0.1, 1e300, 2n ** 80n + 1n, null, true, new Uint8Array(), Uint8Array.of(0, 255), { a: [1, { "\n": "\u2028" }] }, 'a"\\\n\0\u{1f600}e\u0301'];
  const keys = ["", "a", Uint8Array.of(97), new Uint8Array(), "\u00e9", "-x", "k".repeat(16_384)];
  const entries = keys.flatMap((key) => values.map((value) => [key, value]));
  const { dir } = await create(entries, format);
  await assertHolds(dir, entries, keys);
  assert.deepEqual(await read(secret, "get", dir, "e\u0301"), values.map((value) => entryLine(["\u00e9", value])));
});

testEachFormat("a pending removal compares JSON by value, and types strictly", async (format) => {
  const kept = ["1", true, Uint8Array.of(49), [2, 1], 2n ** 53n + 1n, { a: 1 }];
  const { dir, db } = await create([1, { a: 1, b: [2] }, 10n ** 21n, ...kept, 1].map((value) => ["k", value]), format);
  for (const value of [1, { b: [2], a: 1 }, 1e21, [1, 2], 2 ** 53]) await db.remove("k", value);
  await db.set("other", [1, 2]);
  await db.set("other", [3]);
  assert.deepEqual(await db.get("k"), kept);
  await assertHolds(dir, [...kept.map((value) => ["k", value]), ["other", 3]], ["k"]);
});

testEachFormat("each secret opens the database until it is removed or dropped by a rekey", async (format) => {
  const [entries, second, phrase] = [[["k", "v"]], { key: generateKey() }, { passphrase: " caf\u00e9 \u{1f511} " }];
  const { dir, db } = await create(entries, format);
  await db.addSecret(second);
  await db.addSecret(phrase);
  for (const opener of [secret, second, { passphrase: phrase.passphrase.normalize("NFD") }]) await assertHolds(dir, entries, [], opener);
  await refusal("WRONG_SECRET", { passphrase: phrase.passphrase.trim() }, "export", dir);
  await db.removeSecret(second);
  await refusal("WRONG_SECRET", second, "export", dir);

  const reopened = await Veil.open(folderStore(dir), phrase);
  await reopened.addSecret(second);
  await reopened.rekey({ secrets: [second], dropOthers: true });
  await reopened.gc({ graceSeconds: 0 });
  for (const opener of [second, phrase]) await assertHolds(dir, entries, ["k"], opener);
  await refusal("WRONG_SECRET", secret, "export", dir);
});

testEachFormat("a number whose exponent is past 32 bits equals only its own spelling, here and in the package", async (format) => {
  const cases = [
    ["1e2147483647", "10e2147483646", true],
    ["1e-2147483648", "0.1e-2147483647", true],
    ["1e+00000000000000000001", "10", true],
    ["1e2147483648", "1e2147483648", true],
    ["1e2147483648", "10e2147483647", false],
    ["1e-2147483649", "0.1e-2147483648", false],
    ["0e2147483648", "0", false],
    ["[1e2147483648,1]", "[1e2147483648,1.0]", false],
  ];
  const [JSON_DATUM, REMOVE_VALUE] = [2, 3];
  for (const [stored, removed, isEqual] of cases) {
    const dir = forged.forge({
      version: format.formatVersion,
      cell: forged.fragment(forged.KEY, forged.runRecord(format.formatVersion, JSON_DATUM, stored)),
      pending: [forged.cat(REMOVE_VALUE, forged.bytes(forged.KEY), forged.bytes(JSON_DATUM, removed))],
    });
    const db = await Veil.open(folderStore(dir), forged.secret);
    const left = { package: (await db.get("k")).length, python: (await read(forged.secret, "get", dir, "k")).length };
    assert.deepEqual(left, isEqual ? { package: 0, python: 0 } : { package: 1, python: 1 }, `${stored} and ${removed}`);
  }
});
