import assert from "node:assert/strict";
import { after, test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import { blankPage, launchChromium, repoRoot, run, startServer } from "../support/index.mjs";

const key = generateKey();
const settle = () => new Promise((resolve) => setImmediate(resolve));

/** A database, a second handle on it, and the reads of that one. */
async function pair(options = {}) {
  const store = memoryStore();
  const writer = await Veil.create(store, [], { key });
  const host = { reads: [], isDown: false };
  const get = async (name, how) => {
    host.reads.push(name);
    if (host.isDown) throw new Error("no route");
    return store.get(name, how);
  };
  const reader = await Veil.open({ get }, { key, ...options });
  host.reads.length = 0;
  return { writer, reader, host };
}

/** Lets `seconds` pass on a mocked clock, and gives those at which the host was read. */
async function readsDuring(t, host, seconds) {
  const times = [];
  for (let second = 1; second <= seconds; second++) {
    t.mock.timers.tick(1000);
    await settle();
    if (host.reads.splice(0).length > 0) times.push(second);
  }
  return times;
}

test("watchers share one read of the root, and hear of each new commit once, after the handle shows it", async (t) => {
  const { writer, reader, host } = await pair();
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const heard = [];
  const stopSlow = reader.watch((event) => heard.push(["slow", event, reader.stats().commit]));
  const stopQuick = reader.watch(({ commit }) => heard.push(["quick", commit]), { intervalMs: 1000 });
  t.mock.timers.tick(1000);
  await settle();
  assert.deepEqual([host.reads.splice(0), heard], [["root.veil"], []]);

  await writer.add("k", 1);
  const { commit } = writer.stats();
  assert.deepEqual(await readsDuring(t, host, 3), [1, 2, 3]);
  assert.deepEqual(heard.splice(0), [["slow", { commit, unsent: 0 }, commit], ["quick", commit]]);

  stopQuick();
  assert.deepEqual(await readsDuring(t, host, 11), [1, 6, 11]);
  stopSlow();
  await writer.add("k", 2);
  assert.deepEqual([await readsDuring(t, host, 20), heard], [[], []]);
});

test("a hidden tab looks ever less often, and at once when it shows again", async (t) => {
  const { reader, host } = await pair();
  globalThis.document = Object.assign(new EventTarget(), { hidden: true });
  t.after(() => delete globalThis.document);
  t.mock.timers.enable({ apis: ["setTimeout"] });
  reader.watch(() => {}, { intervalMs: 1000 });
  assert.deepEqual(await readsDuring(t, host, 50), [1, 3, 7, 15, 31, 47]);
  document.hidden = false;
  document.dispatchEvent(new Event("visibilitychange"));
  await settle();
  assert.deepEqual(host.reads.splice(0), ["root.veil"]);
  assert.deepEqual(await readsDuring(t, host, 2), [1, 2]);
  await reader.close();
  assert.deepEqual(await readsDuring(t, host, 2), []);
});

test("an outage is told once, slows the looking, and loses no commit", async (t) => {
  const warnings = [];
  const { writer, reader, host } = await pair({ onWarning: (message) => warnings.push(message) });
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const [commits, codes] = [[], []];
  reader.watch(({ commit }) => commits.push(commit), { intervalMs: 1000, onError: ({ code }) => codes.push(code) });
  reader.watch(() => {});
  host.isDown = true;
  await writer.add("k", 1);
  assert.deepEqual(await readsDuring(t, host, 8), [1, 3, 7]);
  assert.deepEqual([codes, commits], [["NETWORK"], []]);
  assert.match(warnings.join("\n"), /^watch cannot look for changes.*no route$/);
  host.isDown = false;
  assert.deepEqual(await readsDuring(t, host, 9), [7, 8, 9]);
  assert.deepEqual(commits, [writer.stats().commit]);
});

test("a handle's own writes are told with no look, and a listener's error or close fails none", async (t) => {
  const db = await Veil.create(memoryStore(), [], { key });
  const logged = t.mock.method(console, "error", () => {});
  const controller = new AbortController();
  const commits = [];
  db.watch(() => assert.fail("a mistake"), { intervalMs: Infinity, signal: controller.signal });
  db.watch(({ commit }) => commits.push(commit) === 3 && db.close(), { intervalMs: Infinity });
  const { commit } = db.stats();
  await db.add("k", 1);
  controller.abort();
  await db.flush();
  assert.deepEqual(await db.add("k", 2), { onHost: true });
  assert.deepEqual(commits, [commit + 1, commit + 2, commit + 3]);
  assert.equal(logged.mock.callCount(), 1);
  assert.throws(() => db.watch(() => {}), { code: "BAD_INPUT", message: /closed/ });
});

test("wrong arguments are refused", async () => {
  const { reader } = await pair();
  assert.throws(() => reader.watch({ intervalMs: 5 }), { code: "BAD_INPUT", message: /takes a function/ });
  for (const intervalMs of [0, -1, NaN, "5"]) assert.throws(() => reader.watch(() => {}, { intervalMs }), { code: "BAD_INPUT", option: "intervalMs" });
});

for (const entry of ["veil-wasm", "veil-wasm/worker"]) {
  test(`watching does not keep Node alive, with ${entry}`, async () => {
    const input = `import { Veil, memoryStore } from "${entry}";
      const db = await Veil.create({ ...memoryStore(), id: "somewhere" }, [], { key: "${key}" });
      db.watch(() => console.log("heard"), { intervalMs: 1 });
      await db.add("k", 1);`;
    const { stdout } = await run(process.execPath, ["--input-type=module"], { cwd: repoRoot, input, check: true });
    assert.equal(stdout, "heard\n");
  });
}

const chromium = await launchChromium();
after(() => chromium.close());

for (const entry of ["veil-wasm", "veil-wasm/worker"]) {
  test(`another tab's write is heard with no timer, also while it waits offline, with ${entry}`, async (t) => {
    const server = await startServer();
    t.after(server.stop);
    const [writing, watching] = [await blankPage(chromium), await blankPage(chromium)];
    const given = { entry, key, s3: { ...server.s3("tabs"), retries: 0 } };
    await writing.evaluate(async ({ entry, key, s3 }) => {
      const { Veil, s3Store } = await import(entry);
      globalThis.db = await Veil.create(s3Store(s3), [], { key, offline: true });
    }, given);
    await watching.evaluate(async ({ entry, key, s3 }) => {
      const { Veil, s3Store } = await import(entry);
      const db = await Veil.open(s3Store(s3), { key, offline: true });
      db.watch(async ({ unsent }) => (globalThis.seen = `${await db.get("k")}, ${unsent} unsent`), { intervalMs: Infinity, onError() {} });
      await db.get("k");
    }, given);
    const sees = (text) => watching.waitForFunction((wanted) => globalThis.seen === wanted, text, { polling: 20 });

    await writing.evaluate(() => db.add("k", "a"));
    await sees("a, 0 unsent");
    await server.stop();
    assert.deepEqual(await writing.evaluate(() => db.add("k", "b")), { onHost: false });
    await sees("a,b, 1 unsent");
    await server.restart();
    await writing.evaluate(() => db.sync());
    await sees("a,b, 0 unsent");
    await Promise.all([writing.close(), watching.close()]);
  });
}
