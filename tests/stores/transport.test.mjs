import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { httpStore, s3Store } from "veil-wasm";
import { startDialect, startFaultyProxy } from "../support/hosts/index.mjs";
import { listen, seededRandom } from "../support/index.mjs";
import { ANY_KEYS, CELL, fails, FRESH, LAYER, object, ranged, ROOT, WHOLE } from "./helpers.mjs";

const bytes = object(1000);
const cells = (count) => Array.from({ length: count }, (_, cell) => `${LAYER}/${cell}.veil`);

/** A host that answers when the test says so. `arrival(n)` waits for the nth request, counted from 1. */
async function manualHost() {
  const responses = [];
  const host = await listen((request, response) => responses.push(Object.assign(response, { path: request.resume().url })));
  const arrival = async (count) => {
    while (responses.length < count) await turn();
    return responses[count - 1];
  };
  return { ...host, responses, arrival };
}

/** Lets the event loop, which host and client share, hand over what was written. */
async function settle() {
  for (let turns = 0; turns < 20; turns++) await turn();
}

async function deliver(response, part) {
  await new Promise((done) => response.write(part, done));
  await settle();
}

/** Puts the stall timer under the test's control. Returns a function that lets seconds pass on it. */
function manualClock(t) {
  const ticking = new Map();
  t.mock.method(globalThis, "setInterval", (tick, ms) => ticking.set(tick, { ms, due: 0 }) && tick);
  t.mock.method(globalThis, "clearInterval", (tick) => ticking.delete(tick));
  return (seconds) => {
    for (const [tick, timer] of ticking) for (timer.due += seconds * 1000; timer.due >= timer.ms; timer.due -= timer.ms) tick();
  };
}

test("a lookup of 255 requests is one round, and more than 256 wait their turn", async (t) => {
  const host = await manualHost();
  const sent = t.mock.method(globalThis, "fetch");
  const store = httpStore(host.url);
  const reads = cells(300).map((name) => store.get(name, WHOLE));
  assert.equal(sent.mock.callCount(), 256);
  await host.arrival(256);
  assert.equal(sent.mock.callCount(), 256);
  for (let count = 1; count <= 300; count++) (await host.arrival(count)).end(bytes);
  await Promise.all(reads);
  assert.deepEqual(sent.mock.calls.map((call) => call.arguments[0]), cells(300).map((name) => `${host.url}/${name}`));
});

test("requests leave in the order of the calls, however signatures finish", async (t) => {
  const { url } = await listen((_request, response) => response.end(bytes));
  const sent = t.mock.method(globalThis, "fetch");
  const random = seededRandom("order");
  const presign = async (request) => {
    for (let turns = random.int(20); turns > 0; turns--) await turn();
    return request.url;
  };
  for (const options of [ANY_KEYS, { presign }, { presign, concurrency: 7 }]) {
    sent.mock.resetCalls();
    const store = s3Store({ url, ...options });
    await Promise.all(cells(60).map((name) => store.get(name, WHOLE)));
    assert.deepEqual(sent.mock.calls.map((call) => new URL(call.arguments[0]).pathname.slice(1)), cells(60));
  }
});

test("a silent host times out, before or within the body", async (t) => {
  const pass = manualClock(t);
  const host = await manualHost();
  const store = httpStore(host.url, { retries: 0 });
  for (const count of [1, 2]) {
    const read = fails(store.get(CELL, WHOLE), "NETWORK", /timed out/);
    const response = await host.arrival(count);
    if (count === 2) await deliver(response, bytes);
    pass(25);
    await read;
  }
});

test("a slow download survives, and so does a request that waits behind it", async (t) => {
  const pass = manualClock(t);
  const host = await manualHost();
  const store = httpStore(host.url, { retries: 0 });
  const slow = store.get(CELL, WHOLE);
  const first = await host.arrival(1);
  const waiting = store.get(CELL, WHOLE);
  const second = await host.arrival(2);
  for (let at = 0; at < 1000; at += 100) {
    await deliver(first, bytes.subarray(at, at + 100));
    pass(10);
  }
  first.end();
  second.end(bytes);
  assert.deepEqual([(await slow).bytes, (await waiting).bytes], [bytes, bytes]);
});

test("later traffic does not keep a stalled request alive", async (t) => {
  const pass = manualClock(t);
  const host = await manualHost();
  const store = httpStore(host.url, { retries: 0 });
  const stalled = fails(store.get(CELL, WHOLE), "NETWORK", /timed out/);
  await host.arrival(1);
  for (let count = 2; count < 5; count++) {
    const read = store.get(CELL, WHOLE);
    (await host.arrival(count)).end(bytes);
    await read;
    pass(10);
  }
  await stalled;
});

test("an upload is given time by its size, but not for ever", async (t) => {
  const pass = manualClock(t);
  const host = await manualHost();
  const store = s3Store({ url: host.url, ...ANY_KEYS, retries: 0 });
  const pack = object(4 << 20);
  const slow = store.put(CELL, pack, {});
  const response = await host.arrival(1);
  pass(170);
  response.end();
  assert.equal((await slow).written, true);
  const stalled = fails(store.put(CELL, pack, {}), "NETWORK", /timed out/);
  await host.arrival(2);
  pass(190);
  await stalled;
});

test("a presign callback that hangs times out, and does not block the store", async (t) => {
  const pass = manualClock(t);
  const { url } = await listen((_request, response) => response.end(bytes));
  const store = s3Store({ url, retries: 0, presign: (request) => (request.name === ROOT ? new Promise(() => {}) : request.url) });
  const hung = fails(store.get(ROOT, FRESH), "NETWORK", /signed URL: timed out/);
  pass(25);
  await hung;
  assert.deepEqual((await store.get(CELL, WHOLE)).bytes, bytes);
});

test("a signal ends calls that are under way, queued or backing off, and frees their slots", async () => {
  const host = await manualHost();
  const store = httpStore(host.url, { concurrency: 2 });
  const controller = new AbortController();
  const reads = cells(30).map((name) => fails(store.get(name, { ...WHOLE, signal: controller.signal }), "ABORTED"));
  await host.arrival(2);
  host.responses[0].writeHead(429, { "retry-after": "15" }).end();
  await settle();
  assert.equal(getEventListeners(controller.signal, "abort").length, 1);
  controller.abort();
  await Promise.all(reads);
  const again = cells(2).map((name) => store.get(name, WHOLE));
  await host.arrival(4);
  for (const response of host.responses.slice(2)) response.end(bytes);
  await Promise.all(again);
  assert.equal(host.responses.length, 4);
});

test("waits double, follow Retry-After up to a bound, and end in a coded error", async (t) => {
  const waits = [];
  const { setTimeout: real } = globalThis;
  t.mock.method(globalThis, "setTimeout", (action, ms, ...rest) => {
    // fetch has timers of its own.
    if (new Error().stack.includes("node:internal/deps/undici")) return real(action, ms, ...rest);
    waits.push(ms);
    return real(action, 0);
  });
  const waitsFor = async (status, headers, retries) => {
    const host = await listen((_request, response) => response.writeHead(status, headers).end());
    await fails(httpStore(host.url, { retries }).get(CELL, WHOLE), "NETWORK", new RegExp(`answered ${status}`));
    return waits.splice(0);
  };
  const plain = await waitsFor(500);
  assert.equal(plain.length, 5);
  for (const [retry, ms] of plain.entries()) assert.ok(ms >= 50 * 2 ** retry && ms <= 100 * 2 ** retry, String(plain));
  assert.equal(Math.floor((await waitsFor(429, { "retry-after": "3" }, 1))[0] / 1000), 3);
  assert.deepEqual(await waitsFor(503, { "retry-after": new Date(Date.now() + 1e7).toUTCString() }, 1), [20_000]);
  assert.deepEqual(await waitsFor(400), []);
});

test("reads, listings, deletes and plain writes outlast each fault", { concurrency: true }, async (t) => {
  const host = await startDialect("aws");
  const each = ["reset", "stall", "429", "500", "503", "lostReply", "late500", "stalledBody", "shortBody"].map((fault) =>
    t.test(fault, async () => {
      const proxy = await startFaultyProxy(host.url);
      const store = s3Store({ ...host.s3(fault, proxy.url), timeoutMs: 300, retries: 12 });
      const spoilt = (call) => proxy.script.push(fault) && call();
      assert.equal((await spoilt(() => store.put(CELL, bytes, {}))).written, true);
      assert.deepEqual((await spoilt(() => store.get(CELL, WHOLE))).bytes, bytes);
      assert.deepEqual((await spoilt(() => store.get(CELL, ranged(10, 100)))).bytes, bytes.slice(10, 110));
      assert.equal((await spoilt(() => store.list({}))).length, 1);
      await spoilt(() => store.delete([CELL], {}));
      assert.equal(await store.get(CELL, WHOLE), undefined);
      assert.equal(proxy.log.filter((entry) => entry.fault).length, 5);
    }),
  );
  await Promise.all(each);
});

test("a conditional write is sent again only when it surely did not apply", async () => {
  const host = await startDialect("aws");
  const proxy = await startFaultyProxy(host.url);
  for (const singleWriter of [false, true]) {
    for (const fault of ["429", "503", "reset", "500", "lostReply", "late500"]) {
      const store = s3Store({ ...host.s3(`${fault}-${singleWriter}`, proxy.url), singleWriter });
      proxy.log.length = 0;
      proxy.script = singleWriter ? [undefined, fault] : [fault];
      const write = store.put(ROOT, bytes, { ifVersion: null });
      const proven = fault === "429" || fault === "503";
      if (proven) assert.equal((await write).written, true);
      else await fails(write, "NETWORK");
      assert.equal(proxy.log.filter(({ method }) => method === "PUT").length, proven ? 2 : 1, fault);
    }
  }
});
