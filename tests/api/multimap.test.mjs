import assert from "node:assert/strict";
import { test } from "node:test";
import { generateKey, memoryStore, stringifyJson, Veil, VeilError } from "veil-wasm";

const key = generateKey();
const create = (entries, options = {}, store = memoryStore()) => Veil.create(store, entries, { key, ...options });
const all = async (iterable) => {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
};

/** A store that logs each call as "verb name", and lets `before` interfere. */
function watched(before = () => undefined) {
  const [inner, log] = [memoryStore(), []];
  const pass = (verb) => async (name, ...rest) => {
    log.push(`${verb} ${name}`);
    await before(verb, name);
    return inner[verb](name, ...rest);
  };
  return { ...inner, get: pass("get"), put: pass("put"), log, inner };
}

test("every kind of value comes back as it went in, built or written", async () => {
  const values = [
    null, true, 0, -0, 1.5, 1e21, 2 ** 60, -(2 ** 53), 2n ** 64n, -9007199254740993n, "", "text", "\ufeffbom", "half \ud800", "1234567890123456789",
    [], {}, { a: [1, { b: 12345678901234567890n }], "1234567890123456789": 'q\\":12345678901234567890' }, JSON.parse('{"__proto__":1}'),
    new Uint8Array(), Uint8Array.of(0, 255, 10),
  ];
  const store = memoryStore();
  const db = await create(values.map((value) => ["built", value]), {}, store);
  await db.set("written", values);
  for (const settle of [() => undefined, () => db.flush(), () => db.rebuild()]) {
    await settle();
    const reader = await Veil.open(store, { key });
    assert.deepEqual(await reader.getMany(["built", "absent", "written"]), [values, [], values]);
  }
});

test("keys: empty, bytes apart from strings, and either spelling of é", async () => {
  const db = await create([["", 1], [new Uint8Array(), 2], ["a", 3], [Uint8Array.of(97), 4], ["caf\u00e9", 5], ["cafe\u0301", 6]]);
  assert.deepEqual(await db.getMany(["", new Uint8Array(), "a", Buffer.from("a"), "cafe\u0301"]), [[1], [2], [3], [4], [5, 6]]);
  assert.deepEqual(await all(db.entries()), [[new Uint8Array(), 2], [Uint8Array.of(97), 4], ["", 1], ["a", 3], ["caf\u00e9", 5], ["caf\u00e9", 6]]);
});

test("a passphrase opens in either spelling, and no other does", async () => {
  const store = memoryStore();
  await Veil.create(store, [["k", "v"]], { passphrase: "caf\u00e9" });
  assert.deepEqual(await (await Veil.open(store, { passphrase: "cafe\u0301" })).get("k"), ["v"]);
  await assert.rejects(Veil.open(store, { passphrase: "cafe" }), (error) => error instanceof VeilError && error.code === "WRONG_SECRET" && !error.message.includes("cafe"));
});

test("input may be any iterable, sync or async", async () => {
  async function* slowly() {
    for (let number = 0; number < 3; number++) yield ["k", number];
  }
  assert.deepEqual(await (await create(slowly())).get("k"), [0, 1, 2]);
  assert.deepEqual(await (await create(new Map([["k", 1]]))).get("k"), [1]);
  assert.deepEqual(await (await create(new ReadableStream({ start: (out) => (out.enqueue(["k", 2]), out.close()) }))).get("k"), [2]);
});

test("bad input names its cause and leaves the store empty", async () => {
  const cyclic = [];
  cyclic.push(cyclic);
  class Price {
    #cents = 5;
    toJSON() {
      return this.#cents;
    }
  }
  const cases = [
    [[["k", Number.NaN]], {}, "BAD_INPUT", /entry 1: NaN/],
    [[["k", 1], ["k", { at: new Date() }]], {}, "BAD_INPUT", /entry 2: .*Date/],
    [[["k", { price: new Price() }]], {}, "BAD_INPUT", /not a JSON value/],
    [[["k", [undefined]]], {}, "BAD_INPUT", /undefined/],
    [[["k", { nested: new Uint8Array(1) }]], {}, "BAD_INPUT", /Uint8Array/],
    [[[7, 1]], {}, "BAD_INPUT", /key is a string/],
    [[["\ud800", 1]], {}, "BAD_INPUT", /surrogate/],
    [["ab"], {}, "BAD_INPUT", /pair/],
    [{ k: 1 }, {}, "BAD_INPUT", /Object.entries/],
    [undefined, {}, "BAD_INPUT", /iterable/],
    [[["k", cyclic]], {}, "TOO_LARGE", /nested/],
    [[["k".repeat(20_000), 1]], {}, "TOO_LARGE", /key/],
    [[["k", new Uint8Array(33 << 20)]], {}, "TOO_LARGE", /value/],
    ...[0.9, Number.NaN, Infinity, 1e9, "2"].flatMap((value) => ["qa", "sa", "fanout"].map((name) => [[], { [name]: value }, "BAD_INPUT", new RegExp(name)])),
    [[], { overlap: { degree: 100 } }, "BAD_INPUT", /degree/],
    [[], { overlap: 2 }, "BAD_INPUT", /overlap/],
    [[["k", 1]], { qa: 1, overlap: { degree: 2, bytes: 1000 } }, "BAD_INPUT", /overlap/],
    [[], { layout: "zip" }, "BAD_INPUT", /files or packed/],
    [[], { maintenance: "never" }, "BAD_INPUT", /maintenance/],
    [[], { maxLookupBytes: 10 }, "BAD_INPUT", /maxLookupBytes/],
    [[], { key: "short" }, "BAD_INPUT", /64 hex/],
    [[], { passphrase: "both" }, "BAD_INPUT", /either/],
    [[], { key: undefined, passphrase: "" }, "BAD_INPUT", /empty/],
    [[], { offline: true }, "UNSUPPORTED", /IndexedDB/],
  ];
  for (const [entries, options, code, message] of cases) {
    const store = memoryStore();
    await assert.rejects(create(entries, options, store), { name: "VeilError", code, message });
    assert.deepEqual(await store.list({}), []);
  }
  for (const call of [() => Veil.open(), () => Veil.open(memoryStore()), () => Veil.create(memoryStore(), []), () => Veil.plan(7)]) {
    await assert.rejects(call(), { code: "BAD_INPUT" });
  }
});

test("opening nothing, creating twice and writing to a reader each have their code", async () => {
  const store = memoryStore();
  await assert.rejects(Veil.open(store, { key }), { code: "NOT_FOUND" });
  const first = await create([["k", 1]], {}, store);
  await assert.rejects(create([["k", 2]], {}, store), { code: "EXISTS" });
  await create([["k", 3]], { overwrite: true }, store);
  await first.refresh();
  assert.deepEqual(await first.get("k"), [3]);

  const reader = await Veil.open({ get: store.get }, { key });
  for (const call of [() => reader.add("k", 4), () => reader.rebuild(), () => reader.gc(), () => create([], {}, { get: store.get })]) {
    await assert.rejects(call(), { code: "READ_ONLY" });
  }
  await assert.rejects(reader.find("a", "b"), { code: "BAD_INPUT", message: /multimap/ });
});

test("add, set, remove and batch", async () => {
  const db = await create([["a", 1], ["a", { x: 1, y: [2] }], ["a", 1], ["b", 1], ["c", 1]]);
  assert.deepEqual(await db.add("a", 2), { onHost: true });
  await db.remove("a", { y: [2], x: 1 });
  await db.remove("b");
  await db.set("c", [8, 9]);
  assert.deepEqual(await db.getMany(["a", "b", "c"]), [[1, 1, 2], [], [8, 9]]);
  await db.remove("a", 1);
  await assert.rejects(db.remove("a", undefined), { code: "BAD_INPUT" });
  await assert.rejects(db.batch([{ op: "remove", key: "a" }, { op: "add", key: "k".repeat(20_000), value: 1 }]), { code: "TOO_LARGE" });
  await assert.rejects(db.set("a", "text"), { code: "BAD_INPUT", message: /array/ });
  assert.deepEqual(await db.get("a"), [2]);
});

test("a write is a GET and a PUT, writes made together share them, and a bad one fails alone", async () => {
  const store = watched();
  const db = await create([], {}, store);
  await db.add("k", -1);
  store.log.length = 0;
  await db.add("k", 0);
  assert.deepEqual(store.log, ["get root.veil", "put root.veil"]);
  const outcomes = await Promise.allSettled([1, 2, Number.NaN, 3].map((value) => db.add("k", value)));
  assert.deepEqual(outcomes.map(({ status }) => status), ["fulfilled", "fulfilled", "rejected", "fulfilled"]);
  assert.equal(store.log.length, 4);
  assert.deepEqual(await db.get("k"), [-1, 0, 1, 2, 3]);
});

test("calls of every kind overlap on one handle, and close waits for them", async () => {
  const store = memoryStore();
  const db = await create(Array.from({ length: 500 }, (_, number) => [`k${number % 50}`, number]), {}, store);
  const expected = await db.get("k7");
  const calls = [db.rebuild(), db.add("new", 1), db.flush(), db.gc({ graceSeconds: 0 }), db.add("new", 2), db.verify(), db.refresh()];
  const lookups = Array.from({ length: 30 }, () => db.get("k7"));
  await db.close();
  await Promise.all(calls);
  for (const found of await Promise.all(lookups)) assert.deepEqual(found, expected);
  await assert.rejects(db.get("k7"), { code: "BAD_INPUT", message: /closed/ });
  assert.deepEqual(await (await Veil.open(store, { key })).get("new"), [1, 2]);
});

test("a database created empty grows to 100,000 records by writes alone", async () => {
  const store = memoryStore();
  const db = await create([], { onWarning: assert.fail }, store);
  for (let start = 0; start < 100_000; start += 100) {
    await Promise.all(Array.from({ length: 100 }, (_, offset) => db.add(`k${(start + offset) % 9973}`, start + offset)));
  }
  await db.close();
  const reader = await Veil.open(store, { key });
  const { records, pendingChanges, pendingBytes, stashBytes } = reader.stats();
  assert.equal(records + pendingChanges, 100_000);
  assert.ok(pendingBytes < 2 << 20 && stashBytes < 1 << 20, `${pendingBytes} pending, ${stashBytes} stashed`);
  assert.deepEqual(await reader.get("k5"), Array.from({ length: 11 }, (_, round) => 5 + 9973 * round));
  assert.equal((await all(reader.entries())).length, 100_000);
});

test("two writes that together pass the limit on pending changes need no manual flush", async () => {
  const db = await create([], { onWarning: assert.fail });
  const value = new Uint8Array(21 << 20);
  await db.add("one", value);
  await db.add("two", value);
  await db.sync();
  assert.deepEqual([db.stats().records, db.stats().pendingChanges], [2, 0]);
  await db.close();
});

test("failed maintenance is a warning, never a failed write", async () => {
  let refuse = false;
  const ofWrites = /^root\.veil$|\/changes\.veil$/;
  const store = watched((verb, name) => {
    if (refuse && verb === "put" && !ofWrites.test(name)) throw new VeilError("DENIED", "no layers today");
  });
  const warnings = [];
  const db = await create([], { onWarning: (message) => warnings.push(message) }, store);
  refuse = true;
  await db.add("k", "x".repeat(300_000));
  await db.sync();
  assert.match(warnings.join(), /maintenance failed.*no layers today/);
  assert.equal((await db.get("k"))[0].length, 300_000);
});

test("a cancelled build reports progress, leaves the old database and no litter", async () => {
  const store = memoryStore();
  await create([["k", "old"]], {}, store);
  const before = await store.list({});
  const entries = Array.from({ length: 20_000 }, (_, number) => [`k${number}`, "v".repeat(50)]);
  for (const stopAt of ["read", "plan", "upload"]) {
    const controller = new AbortController();
    const onProgress = ({ stage, done }) => stage === stopAt && (stage === "plan" || done > 0) && controller.abort();
    await assert.rejects(create(entries, { overwrite: true, signal: controller.signal, onProgress }, store), { code: "ABORTED" });
    assert.deepEqual(await store.list({}), before);
  }
  let last;
  await create(entries, { onProgress: (progress) => (last = progress) });
  assert.deepEqual(last, { stage: "upload", done: last.total, total: last.total });
});

test("a build cancelled on a stalled host does not wait for it to tidy up", async (t) => {
  const controller = new AbortController();
  const stall = (signal) => new Promise((_, reject) => signal.addEventListener("abort", reject));
  const put = (_name, _bytes, { signal }) => (queueMicrotask(() => controller.abort()), stall(signal));
  const store = { ...memoryStore(), put, delete: (_names, { signal }) => stall(signal) };
  const keepAlive = setInterval(() => undefined, 1000);
  t.after(() => clearInterval(keepAlive));
  await assert.rejects(create([["k", 1]], { signal: controller.signal }, store), { code: "ABORTED" });
});

test("a store whose versions count from 1 passes the probe", async () => {
  const db = await create([["k", 1]], {}, { ...memoryStore(), skipProbe: false });
  assert.deepEqual(await db.get("k"), [1]);
});

test("a write that landed unanswered behind a stale cache is reported as in doubt", async () => {
  const inner = memoryStore();
  await create([], {}, inner);
  const cached = await inner.get("root.veil", { maxBytes: Infinity });
  const get = async (name, options) => (name === "root.veil" ? cached : inner.get(name, options));
  const put = (...call) => inner.put(...call).then((result) => (result.written ? Promise.reject(new Error("reset")) : result));
  const db = await Veil.open({ ...inner, get, put }, { key });
  await assert.rejects(db.add("k", 1), { code: "CONFLICT", message: /may have reached the host/ });
  assert.deepEqual(await (await Veil.open(inner, { key })).get("k"), [1]);
});

test("an app's own store may throw or return anything", async () => {
  const answers = [
    [() => Promise.reject(new Error("offline")), "NETWORK"],
    [() => { throw "text"; }, "NETWORK"], // oxlint-disable-line no-throw-literal
    [async () => ({ bytes: "text" }), "UNSUPPORTED"],
    [async () => null, "UNSUPPORTED"],
    [async () => ({ bytes: Buffer.from("<!doctype html>") }), "NOT_FOUND"],
  ];
  for (const [get, code] of answers) await assert.rejects(Veil.open({ get }, { key }), { code });
});

test("secrets: add, remove, rekey", async () => {
  const [store, second, third] = [memoryStore(), generateKey(), generateKey()];
  const db = await create([["k", 1]], {}, store);
  await assert.rejects(db.removeSecret({ key }), { code: "BAD_INPUT", message: /last/ });
  await db.addSecret({ key: Buffer.from(second, "hex") });
  const other = await Veil.open(store, { key: second });
  await other.addSecret({ key: third });
  await db.removeSecret({ key });
  await assert.rejects(db.rekey(), { code: "BAD_INPUT", message: /lock out 1/ });
  await db.rekey({ secrets: [{ key: third }] });
  await db.add("k", 2);
  await other.refresh();
  assert.deepEqual(await other.get("k"), [1, 2]);
  await assert.rejects(Veil.open(store, { key }), { code: "WRONG_SECRET" });
});

test("stringifyJson writes big integers as digits", () => {
  assert.equal(stringifyJson({ id: 2n ** 64n, gone: undefined }), '{"id":18446744073709551616}');
});
