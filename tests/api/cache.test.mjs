// Kept answers and downloads in Node, where they last as long as the handle.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import { init, Veil as Reader } from "veil-wasm/reader";
import { dataset } from "../support/index.mjs";

await init(readFileSync(new URL("../../dist/veil-reader.wasm", import.meta.url)));
const key = generateKey();
const entries = Array.from({ length: 600 }, (_, number) => [`key${number % 300}`, `value ${number}`]);

/** `reads(work)` resolves to the names that were read during `work`. `hold()` stalls reads until its result is called. */
function watched(inner = memoryStore()) {
  const names = [];
  let gate;
  async function get(name, options) {
    names.push(name);
    await gate;
    return inner.get(name, options);
  }
  async function reads(work) {
    names.length = 0;
    await work();
    return names.splice(0);
  }
  function hold() {
    let open;
    gate = new Promise((resolve) => (open = resolve));
    return open;
  }
  return { inner, store: { ...inner, get }, reads, hold };
}

for (const [entry, opener] of Object.entries({ full: Veil, reader: Reader })) {
  test(`${entry}: find and search read a key once, and stay exact through another writer's flush`, async () => {
    const { inner, store, reads } = watched();
    const options = { key, index: { city: "text", iata: "exact" }, search: ["city"], placeRows: "host" };
    const writer = await Veil.createTable(inner, readFileSync(dataset("airports.csv")), { ...options, cache: false });
    const db = await opener.open(store, { key });
    const ask = async (handle) => [await handle.find("city", "Springfield"), await handle.find("city", "Nowhere"), (await handle.search("springf")).rows];
    const isExact = async () => assert.deepEqual(await ask(db), await ask(writer));
    assert.equal((await reads(isExact)).length, 12);
    const { fetchedBytes, lookupBytes, keptBytes } = db.stats();
    assert.ok(fetchedBytes === 3 * lookupBytes && keptBytes > 2 * lookupBytes);

    const before = await ask(db);
    await writer.insertRows([{ iata: "NOW", city: "Nowhere" }]);
    await writer.deleteRows("iata", before[0][0].iata);
    await writer.flush();
    await db.refresh();
    assert.deepEqual(await reads(isExact), []);
    assert.deepEqual((await ask(db)).map((rows, at) => rows.length - before[at].length).slice(0, 2), [-1, 1]);

    await writer.rebuild();
    await db.refresh();
    assert.deepEqual([db.stats().fetchedBytes, db.stats().keptBytes], [0, 0]);
    assert.equal((await reads(isExact)).length, 12);
  });

  test(`${entry}: a download reports progress, resumes, and silences lookups`, async () => {
    const { inner, store, reads } = watched();
    const many = Array.from({ length: 3000 }, (_, number) => [`key${number}`, number]);
    const writer = await Veil.create(inner, many, { key });
    const db = await opener.open(store, { key });
    const { downloadBytes } = db.stats();
    const controller = new AbortController();
    const giveUp = ({ done }) => done > downloadBytes / 2 && controller.abort();
    const first = await reads(() => assert.rejects(db.download({ signal: controller.signal, onProgress: giveUp }), { code: "ABORTED" }));
    assert.equal(db.stats().downloaded, false);

    const progress = [];
    const rest = await reads(() => db.download({ onProgress: (step) => progress.push(step) }));
    assert.ok(progress[0].done > downloadBytes / 2 && rest.length < first.length);
    assert.deepEqual(progress.at(-1), { stage: "download", done: downloadBytes, total: downloadBytes });
    await writer.add("key1", "new");
    await writer.flush();
    await db.refresh();
    assert.deepEqual(await reads(async () => assert.deepEqual(await db.getMany(["key1", "key2", "absent"]), [[1, "new"], [2], []])), []);
    assert.equal(db.stats().downloaded, true);
  });
}

test("overlapping lookups fetch once, and each can be cancelled without the other", async () => {
  const { store, reads, hold } = watched();
  const db = await Veil.create(store, entries, { key });
  assert.equal((await reads(() => db.getMany(Array(40).fill("key1")))).length, 4);

  for (const [name, cancelled] of [["key2", 0], ["key3", 1]]) {
    const open = hold();
    const controllers = [new AbortController(), new AbortController()];
    const lookups = controllers.map(({ signal }) => db.get(name, { signal }));
    await new Promise((resolve) => setTimeout(resolve));
    controllers[cancelled].abort();
    // The one that only waits ends though the host has not answered.
    if (cancelled === 1) await assert.rejects(lookups[1], { code: "ABORTED" });
    open();
    const settled = await Promise.allSettled(lookups);
    assert.equal(settled[1 - cancelled].value.length, 2);
  }
});

test("a cancelled call fails even if its answer is kept", async () => {
  const db = await Veil.create(memoryStore(), entries, { key });
  await db.get("key1");
  await assert.rejects(db.get("key1", { signal: AbortSignal.abort() }), { code: "ABORTED" });
});

test("`cache` turns keeping off or bounds it, and refuses what it cannot mean", async () => {
  const { store, reads } = watched();
  const { lookupBytes } = (await Veil.create(store, entries, { key })).stats();
  const names = entries.slice(0, 30).map(([name]) => name);
  for (const [cache, again] of [[false, 4], [{ maxBytes: 0 }, 4], [{ maxBytes: 10 * lookupBytes }, 4], [{ maxBytes: Infinity }, 0], [{}, 0], [true, 0]]) {
    const db = await Veil.open(store, { key, cache });
    for (const name of names) await db.get(name);
    assert.equal((await reads(() => db.get(names[0]))).length, again);
    assert.ok(db.stats().keptBytes <= (cache === false ? 0 : (cache.maxBytes ?? Infinity)));
  }
  for (const cache of ["false", 0, null, [], { maxBytes: -1 }, { maxBytes: "1M" }, { maxBytes: NaN }])
    await assert.rejects(Veil.open(store, { key, cache }), { code: "BAD_INPUT", option: "cache" });
  const warnings = [];
  await Veil.open(store, { key, cache: { maxbytes: 1 }, onWarning: (message) => warnings.push(message) });
  assert.match(warnings.join(), /did you mean "maxBytes"/);
});

for (const [naming, options, idOf] of [
  ["id", { id: "id" }, (number) => `row${number}`],
  ["id, with pages", { id: "id", search: ["name"], placeRows: "host" }, (number) => `row${number}`],
  ["number", { search: ["name"], placeRows: "host" }, (number) => number],
]) {
  test(`rows named by ${naming} are kept, and updates stay exact through flushes`, async () => {
    const { inner, store, reads } = watched();
    const rows = Array.from({ length: 200 }, (_, number) => ({ id: `row${number}`, name: `name ${number}`, team: `team${number % 4}`, count: 0 }));
    const other = await Veil.createTable(inner, rows, { key, index: { team: "exact" }, cache: false, ...options });
    const db = await Veil.open(store, { key });
    const ask = (handle) => Promise.all([...[1, 2, 5, 999].map((number) => handle.getRow(idOf(number))), handle.find("team", "team1"), handle.find("team", "team2")]);
    const increment = (handle) => handle.updateRow(idOf(1), ({ count }) => ({ count: count + 1 }));
    await ask(db);

    const steps = [
      () => other.updateRow(idOf(5), { team: "team2", added: true }),
      () => other.deleteRow(idOf(2)),
      () => (options.id ? other.upsertRows([{ id: "row999", team: "team1" }, { id: "row5", team: "team1" }]) : other.deleteRows("team", "team2")),
    ];
    for (const step of steps) {
      await step();
      await increment(other);
      await other.flush();
      const names = await reads(async () => {
        await increment(db);
        await other.refresh();
        assert.deepEqual(await ask(db), await ask(other));
      });
      assert.deepEqual(names.filter((name) => /\/p?\d+\.veil$/.test(name)), []);
    }
    assert.equal((await db.getRow(idOf(1))).count, 2 * steps.length);

    for (const change of [() => other.reindex({ index: { team: "text" } }), () => other.replaceRows(rows.slice(0, 3))]) {
      await change();
      await db.refresh();
      assert.deepEqual(await ask(db), await ask(other));
    }
  });
}
