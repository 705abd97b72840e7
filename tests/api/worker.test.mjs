// `veil-wasm/worker` against the main entry, in Node's worker threads and in Chromium.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, describe, test } from "node:test";
import { GetObjectCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import * as local from "veil-wasm";
import * as remote from "veil-wasm/worker";
import { blankPage, dataset, launchChromium, repoRoot, serveFolder, startServer } from "../support/index.mjs";

const { Veil, VeilError, generateKey, memoryStore } = remote;
const key = generateKey();
const index = { id: "exact" };

async function all(items) {
  const gathered = [];
  for await (const item of items) gathered.push(item);
  return gathered;
}

const outcomeOf = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => ({ isOurs: error instanceof VeilError, code: error.code, message: error.message, option: error.option, inDoubt: error.inDoubt }),
  );

/** Runs `scenario` with each entry's `Veil`, and returns the outcome that both must have. */
async function inBoth(scenario) {
  const expected = await outcomeOf(scenario(local.Veil));
  assert.deepEqual(await outcomeOf(scenario(Veil)), expected);
  return expected;
}

test("it has every export, static call and method of the main entry", async () => {
  assert.deepEqual(Object.keys(remote), Object.keys(local));
  const statics = Object.getOwnPropertyNames(local.Veil).filter((name) => typeof local.Veil[name] === "function");
  assert.deepEqual(Object.keys(Veil).sort(), statics.sort());
  const db = await Veil.create(memoryStore(), [], { key });
  const members = [local.Veil.prototype, Object.getPrototypeOf(local.Veil.prototype)].flatMap(Object.getOwnPropertyNames);
  assert.ok(members.includes("get") && members.includes("rekey"));
  assert.deepEqual(members.filter((name) => db[name] === undefined), []);
  assert.ok(db instanceof Veil);
});

test("values arrive as they were, and what the main entry refuses is refused in the same words", async () => {
  class Money {
    #cents = 5;
    toJSON = () => this.#cents;
  }
  const cyclic = {};
  cyclic.self = cyclic;
  const large = Uint8Array.from({ length: 2_500_000 }, (_, at) => at % 251);
  const accepted = [2n ** 70n, -0, "\ud800", JSON.parse('{"__proto__":{"a":1}}'), new Proxy({ a: new Proxy([1], {}) }, {}), Buffer.from("ab"), large, { getReader: 1 }];
  const refused = [new Money(), { price: new Money() }, new Date(0), [new Map()], new Set([1]), NaN, undefined, () => 1, Symbol(), new Error(), cyclic];
  for (const value of [...accepted, ...refused]) {
    const outcome = await inBoth(async (Either) => {
      const db = await Either.create(memoryStore(), [], { key, maintenance: "manual" });
      await db.add("k", value);
      return db.getMany(new Set(["k", "absent"]));
    });
    assert.equal(outcome.isOurs, refused.includes(value) || undefined);
  }
});

test("a real file, long lists and long answers cross whole", async () => {
  const file = readFileSync(dataset("airports.csv"));
  const { value: rows } = await inBoth(async (Either) => all((await Either.createTable(memoryStore(), file, { key, search: ["name"] })).entries()));
  assert.equal(rows.length, 3376);
  const db = await Veil.createTable(memoryStore(), rows, { key, search: ["name"], placeRows: "local" });
  assert.deepEqual((await db.search({})).rows, rows);
  assert.deepEqual(await Veil.preview(new Blob([file]), { rows: 1 }), { columns: Object.keys(rows[0]), rows: [rows[0]] });
  assert.equal((await Veil.plan(new Blob([file]).stream(), { index: { iata: "exact" } })).records, 3376);
});

test("writes keep their order behind a long one, whose list may be emptied at once", async () => {
  const db = await Veil.createTable(memoryStore(), [{ id: 0 }], { key, index, maintenance: "manual" });
  const rows = Array.from({ length: 20_000 }, (_, number) => ({ id: number + 1 }));
  const last = { id: "last" };
  const writes = [db.insertRows(rows), db.deleteRows("id", 20_000), db.insertRows([last]), db.sync()];
  rows.length = 0;
  last.id = "changed";
  await Promise.all(writes);
  const ids = (await all(db.entries())).map(({ id }) => id);
  assert.deepEqual([ids.length, ...ids.slice(-2)], [20_001, 19_999, "last"]);
});

test("an iterable may reuse its row, is ended when no more is needed, and gets its error back", async () => {
  function* reusing() {
    const row = {};
    for (row.id = 0; row.id < 3; row.id++) yield row;
  }
  assert.deepEqual((await Veil.preview(reusing())).rows, [{ id: 0 }, { id: 1 }, { id: 2 }]);

  let wasEnded = false;
  async function* endless() {
    try {
      yield Buffer.from("a,b\n");
      while (true) yield Buffer.from("1,2\n".repeat(10_000));
    } finally {
      wasEnded = true;
    }
  }
  assert.deepEqual((await Veil.preview(endless(), { rows: 1 })).rows, [{ a: "1", b: "2" }]);
  assert.ok(wasEnded);

  const mine = new RangeError("the disk is gone");
  async function* failing() {
    yield { id: 1 };
    throw mine;
  }
  const error = await Veil.createTable(memoryStore(), failing(), { key, index }).catch((thrown) => thrown);
  assert.deepEqual([error.code, error.message], ["BAD_INPUT", "the input could not be read: the disk is gone"]);
  assert.equal(error.cause, mine);
});

test("stats follow each call, and a closed handle refuses as the main entry's does", async () => {
  const { value } = await inBoth(async (Either) => {
    const db = await Either.create(memoryStore(), [["a", 1]], { key });
    const pending = [db.stats().pendingChanges];
    await db.add("a", 2);
    pending.push(db.stats().pendingChanges);
    db.stats().pendingChanges = 99;
    const buckets = (await db.bucketsFor("a")).length;
    const underWay = db.get("a");
    const closing = db.close();
    const late = await Promise.all([db.get("a"), (async () => db.stats())(), db.entries().next()].map(outcomeOf));
    await Promise.all([closing, db.close()]);
    return [pending, buckets, await underWay, late.map(({ code }) => code), db.unsent];
  });
  assert.deepEqual(value, [[0, 1], 4, [1, 2], ["BAD_INPUT", "BAD_INPUT", "BAD_INPUT"], 0]);
});

test("an app's own store keeps its `this`, its errors, its doubt, its warnings and its signal", async () => {
  class Mine {
    #inner = memoryStore();
    trouble = () => {};
    async get(name, options) {
      await this.trouble("get", options);
      return this.#inner.get(name, options);
    }
    async put(name, bytes, options) {
      const result = await this.#inner.put(name, bytes, options);
      await this.trouble("put", options);
      return result;
    }
  }
  const { value } = await inBoth(async (Either) => {
    const store = new Mine();
    const warnings = [];
    const db = await Either.create(store, [["a", 1]], { key, onWarning: (message) => warnings.push(message) });
    const under = (trouble, call) => ((store.trouble = trouble), outcomeOf(call()));
    const controller = new AbortController();
    const hang = (_, { signal }) => new Promise((_resolve, reject) => (signal.addEventListener("abort", reject), controller.abort()));
    const outcomes = [
      await under((_, { onWarning }) => onWarning("slow"), () => db.refresh()),
      await under(() => Promise.reject(new VeilError("DENIED", "log in")), () => db.refresh()),
      await under(() => Promise.reject(new TypeError("broken")), () => db.refresh()),
      await under(hang, () => db.refresh({ signal: controller.signal })),
      await under(() => {}, () => db.gc()),
    ];
    const lost = new AbortController();
    const cancelled = (verb) => verb === "put" && (lost.abort(), Promise.reject(new Error("cut")));
    const { code, inDoubt } = await under(cancelled, () => db.add("a", 2, { signal: lost.signal }));
    return [outcomes.map((outcome) => outcome.code), warnings, code, inDoubt];
  });
  assert.deepEqual(value, [[undefined, "DENIED", "NETWORK", "ABORTED", "READ_ONLY"], ["slow"], "ABORTED", true]);
});

test("an edit's function runs on the page, may itself write, and has its own error thrown back", async () => {
  const store = memoryStore();
  const db = await Veil.createTable(store, [{ id: "a", count: 0 }], { key, id: "id" });
  const rival = await local.Veil.open(store, { key });
  const addOne = ({ count }) => ({ count: count + 1 });
  await Promise.all(Array.from({ length: 10 }, (_, turn) => (turn % 2 ? db : rival).updateRow("a", addOne)));
  const writing = async (row) => (await db.upsertRows([{ id: "b" }]), { ...addOne(row), gone: undefined });
  assert.deepEqual(await db.updateRow("a", writing), { id: "a", count: 11 });
  const mine = new RangeError("not today");
  await assert.rejects(db.updateRow("a", () => Promise.reject(mine)), (error) => error === mine);

  await db.replaceRows(new Blob(["id,name\nc,Cy\n"]));
  await db.reindex({ search: ["name"] });
  await db.download();
  assert.deepEqual([(await db.search("cy")).ids, await db.getRow("a"), db.stats().search], [["c"], undefined, ["name"]]);
  await Veil.forget(store);
  await db.destroy();
  assert.deepEqual(await store.list({}), []);
  assert.throws(() => db.stats(), /closed/);
});

test("progress arrives before the result, and an abort at any stage leaves no database", async () => {
  const rows = Array.from({ length: 30_000 }, (_, id) => ({ id }));
  const stages = new Set();
  await Veil.createTable(memoryStore(), rows, { key, index, onProgress: ({ stage }) => stages.add(stage) });
  assert.deepEqual([...stages], ["read", "plan", "upload"]);

  for (const when of ["before", "sending", "read", "throwing"]) {
    const store = memoryStore();
    const controller = new AbortController();
    const onProgress = ({ stage }) => (when === "throwing" ? assert.fail("stop") : stage === when && controller.abort());
    if (when === "before") controller.abort();
    const creating = Veil.createTable(store, rows, { key, index, signal: controller.signal, onProgress });
    if (when === "sending") setImmediate(() => controller.abort());
    await assert.rejects(creating, { code: "ABORTED", inDoubt: false }, when);
    await assert.rejects(Veil.open(store, { key }), { code: "NOT_FOUND" }, when);
  }
});

describe("in Chromium", async () => {
  const chromium = await launchChromium();
  after(() => chromium.close());

  test("the page runs no Wasm, takes a File, and signs with its own presign", async (t) => {
    const server = await startServer();
    t.after(server.stop);
    const client = new S3Client({ endpoint: server.url, region: "us-east-1", forcePathStyle: true, credentials: server, requestChecksumCalculation: "WHEN_REQUIRED" });
    const page = await blankPage(chromium);
    await page.exposeFunction("backEnd", (method, name) =>
      getSignedUrl(client, new (method === "PUT" ? PutObjectCommand : GetObjectCommand)({ Bucket: "veil", Key: `signed/${name}` })),
    );
    const found = await page.evaluate(async ({ url, key }) => {
      delete globalThis.WebAssembly;
      const { Veil, s3Store, httpStore } = await import("veil-wasm/worker");
      const file = new File([await (await fetch("/node_modules/vega-datasets/data/airports.csv")).blob()], "airports.csv");
      const store = s3Store({ url, presign: ({ method, name }) => backEnd(method, name) });
      const db = await Veil.createTable(store, file, { key, search: ["name"] });
      await db.insertRows([{ iata: "NEW", name: "Kennedy Strip" }]);
      const { rows } = await (await Veil.open(httpStore(url), { key })).search("kennedy");
      return rows.map(({ iata }) => iata);
    }, { url: `${server.url}/veil/signed`, key });
    assert.deepEqual(found, ["ASX", "JFK", "NEW"]);
  });

  test("an object larger than a pack reaches the host whole", async (t) => {
    const server = await startServer();
    t.after(server.stop);
    const page = await blankPage(chromium);
    await page.evaluate(async (s3) => {
      const { s3Store } = await import("veil-wasm/worker");
      await s3Store(s3).put("large.veil", new Uint8Array(6_000_001).fill(7).fill(1, 0, 1).subarray(1), {});
    }, server.s3("large"));
    assert.ok(readFileSync(`${server.dir}/veil/large/large.veil`).equals(Buffer.alloc(6_000_000, 7)));
  });

  test("members come and go, and what the worker remembers the page can forget", async (t) => {
    const server = await startServer();
    t.after(server.stop);
    const page = await blankPage(chromium);
    const seen = await page.evaluate(async (s3) => {
      const { Veil, forgetSecret, generateKey, isRemembered, s3Store } = await import("veil-wasm/worker");
      const store = s3Store(s3);
      const db = await Veil.create(store, [["a", 1]], { key: generateKey() });
      await db.addMember("bo", { key: generateKey() });
      const names = (await db.members()).map(({ name }) => name);
      await db.removeMember("bo");
      await db.remember();
      const remembered = [await isRemembered(store), await (await Veil.open(store, { remembered: true })).get("a")];
      await forgetSecret(store);
      return [names, db.stats().secrets, remembered, await Veil.open(store, { remembered: true }).catch(({ code }) => code)];
    }, server.s3("members"));
    assert.deepEqual(seen, [["secret-1", "bo"], 1, [true, [1]], "WRONG_SECRET"]);
  });

  const roundTrip = `import("/dist/worker.js")
    .then(({ Veil, memoryStore }) => Veil.create(memoryStore(), [["a", 1]], { key: "${key}" }))
    .then((db) => db.get("a"), (error) => [error.code, error.message])`;

  async function underPolicy(t, policy) {
    const host = await serveFolder(repoRoot, { files: { "/index.html": "<!doctype html>" }, headers: { "content-security-policy": policy } });
    t.after(host.stop);
    const page = await chromium.newPage();
    await page.goto(host.url);
    return page.evaluate(roundTrip);
  }

  test("it needs no more of a Content Security Policy than the main entry", async (t) => {
    assert.deepEqual(await underPolicy(t, "default-src 'self' 'wasm-unsafe-eval'"), [1]);
  });

  test("a policy that allows no worker is named", async (t) => {
    const [code, message] = await underPolicy(t, "worker-src 'none'");
    assert.equal(code, "UNSUPPORTED");
    assert.match(message, /worker-src/);
  });
});
