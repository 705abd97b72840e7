import assert from "node:assert/strict";
import { test } from "node:test";
import { httpStore, s3Store, Veil } from "veil-wasm";
import { FAULTS, startFaultyProxy } from "../support/hosts/index.mjs";
import { startProxy, startServer } from "../support/index.mjs";
import { chromium, tab } from "./chromium.mjs";
import { fails } from "./helpers.mjs";
import { answers, entries, key, keys, LAYOUTS } from "./journeys.mjs";

const server = await startServer();
const contents = async (name, wanted = keys) => (await Veil.open(httpStore(server.s3(name).url), { key })).getMany(wanted);

/** Looks up, writes and maintains, and notes how each call ended. A page can be handed its source. */
async function weather({ options, key, keys }) {
  const { Veil, VeilError, s3Store } = await import("veil-wasm");
  const outcome = (promise) =>
    promise.then(
      (value) => ({ value }),
      (error) => ({ code: error instanceof VeilError ? error.code : "UNCODED", message: String(error) }),
    );
  let db;
  while (!db) {
    const opened = await outcome(Veil.open(s3Store(options), { key, onWarning() {} }));
    if (opened.code && opened.code !== "NETWORK") throw new Error(opened.message);
    db = opened.value;
  }
  const [reads, writes, chores] = [[], [], []];
  for (let step = 0; step < 12; step++) {
    writes.push(await outcome(db.add("log", step)));
    reads.push(await outcome(db.get(keys[step % keys.length])));
    if (step % 4 === 3) chores.push(await outcome(step === 7 ? db.rebuild() : db.flush()));
  }
  chores.push(await outcome(db.gc({ graceSeconds: 0 })));
  await db.close();
  return { reads, writes, chores };
}

async function throughFaults(name, layout, run) {
  await Veil.create(s3Store(server.s3(name)), entries, { key, layout });
  const proxy = await startFaultyProxy(server.url, { seed: name, rate: 0.15 });
  const { reads, writes, chores } = await run({ options: { ...server.s3(name, proxy.url), timeoutMs: 400, retries: 3 }, key, keys });
  assert.ok(new Set(proxy.log.map(({ fault }) => fault)).size > FAULTS.length / 2);

  // UNSUPPORTED is what a hidden ETag makes of a write.
  for (const { code, message } of [...reads, ...writes, ...chores]) assert.ok([undefined, "NETWORK", "UNSUPPORTED"].includes(code), message);
  for (const [step, { code, value }] of reads.entries()) if (!code) assert.deepEqual(value, answers[step % keys.length]);
  assert.ok(reads.some(({ code }) => !code) && writes.some(({ code }) => !code));

  const [log, ...rest] = await contents(name, ["log", ...keys]);
  assert.deepEqual(rest, answers);
  assert.deepEqual(log, [...writes.keys()].filter((step) => !writes[step].code || log.includes(step)));
}

test("through a faulty proxy every call is exact or a coded error, and writes apply once", { concurrency: true }, (t) =>
  Promise.all(
    LAYOUTS.flatMap((layout) => [
      ...[1, 2, 3].map((seed) => t.test(`Node, ${layout}, seed ${seed}`, () => throughFaults(`${layout}-${seed}`, layout, weather))),
      t.test(`Chromium, ${layout}`, { skip: chromium.skip }, async (each) => {
        const page = await tab(each);
        await throughFaults(`${layout}-page`, layout, (options) => page.evaluate(weather, options));
      }),
    ]),
  ),
);

test("a commit that Chromium itself sends again after a lost reply applies once", { skip: chromium.skip }, async (t) => {
  const proxy = await startProxy(server.url);
  const seen = new Set();
  proxy.intercept = async ({ method, path, requestBody }, forward) => {
    const answer = await forward();
    if (method !== "PUT" || !path.endsWith("/root.veil") || seen.has(requestBody.toString("hex"))) return answer;
    seen.add(requestBody.toString("hex"));
    return undefined;
  };
  const page = await tab(t);
  await page.evaluate(
    async ({ options, entries, key }) => {
      const db = await globalThis.veil.Veil.create(globalThis.veil.s3Store(options), entries, { key });
      await db.add("new", 1);
      await db.flush();
      await db.add("new", 2);
      await db.rebuild();
    },
    { options: server.s3("resent", proxy.url), entries, key },
  );
  assert.ok(proxy.log.some(({ path }, at) => path.endsWith("/root.veil") && proxy.log[at + 1]?.requestBody?.equals(proxy.log[at].requestBody)));
  assert.deepEqual(await contents("resent", [...keys, "new"]), [...answers, [1, 2]]);
});

test("with the ETag hidden, reads work and a write is refused by name, never sent unguarded", async () => {
  await Veil.create(s3Store(server.s3("hidden")), entries, { key });
  const proxy = await startFaultyProxy(server.url, { rate: 1, faults: ["hiddenEtag"] });
  const db = await Veil.open(s3Store(server.s3("hidden", proxy.url)), { key });
  assert.deepEqual(await db.getMany(keys), answers);
  await fails(db.add("new", 1), "UNSUPPORTED", /ETag/);
  assert.ok(!proxy.log.some(({ method, path }) => method === "PUT" && path.endsWith("/root.veil")));
});

for (const layout of LAYOUTS) {
  test(`a build that fails or is cancelled at any write leaves the previous database: ${layout}`, async () => {
    const name = `kept-${layout}`;
    await Veil.create(s3Store(server.s3(name)), entries, { key, layout });
    const proxy = await startProxy(server.url);
    const build = (options) =>
      Veil.create(s3Store({ ...server.s3(name, proxy.url), retries: 0, concurrency: 1 }), [["other", 1]], { key, layout, overwrite: true, ...options });
    const isWrite = ({ method, path }) => method === "PUT" && !path.endsWith("/probe.veil");

    for (let fatal = 1, reachedRoot = false; !reachedRoot; fatal++) {
      for (const code of ["NETWORK", "ABORTED"]) {
        const controller = new AbortController();
        let writes = 0;
        proxy.intercept = (entry, forward) => {
          if (!isWrite(entry) || ++writes < fatal) return forward();
          reachedRoot ||= entry.path.endsWith("/root.veil");
          if (code === "ABORTED") controller.abort();
          return { status: 500 };
        };
        await fails(build({ signal: controller.signal }), code);
        assert.deepEqual(await contents(name), answers);
      }
    }

    proxy.intercept = undefined;
    const uploads = [];
    await build({ onProgress: (progress) => progress.stage === "upload" && uploads.push(progress) });
    assert.deepEqual(await contents(name, [keys[0], "other"]), [[], [1]]);
    assert.ok(uploads.every(({ done }, at) => at === 0 || done >= uploads[at - 1].done));
    assert.equal(uploads.at(-1).done, uploads.at(-1).total);
  });
}
