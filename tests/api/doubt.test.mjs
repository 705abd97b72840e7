// A failed write says whether it may have landed.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { generateKey, memoryStore, s3Store, Veil, VeilError } from "veil-wasm";
import { repoRoot, run, startProxy, startServer } from "../support/index.mjs";

const key = generateKey();
const server = await startServer();
after(server.stop);

const IN_DOUBT = { inDoubt: true, message: /may have reached the host/ };
const NOT_WRITTEN = { inDoubt: false, message: /^(?!.*may have reached)/ };

/** A database behind a proxy, which leaves each PUT of the root to `onCommit`. */
async function behindProxy(t, name, onCommit) {
  const proxy = await startProxy(server.url);
  t.after(proxy.stop);
  const db = await Veil.create(s3Store({ ...server.s3(name, proxy.url), retries: 0 }), [], { key });
  proxy.intercept = ({ method, path }, forward) => (method === "PUT" && path.endsWith("root.veil") ? onCommit(forward, proxy) : forward());
  const onHost = async () => (await Veil.open(s3Store(server.s3(name)), { key })).get("k");
  return { db, onHost };
}

test("a reply that is lost with the connection leaves the write in doubt", async (t) => {
  const { db, onHost } = await behindProxy(t, "lost", async (forward, proxy) => {
    await forward();
    proxy.intercept = () => undefined;
  });
  await assert.rejects(db.add("k", 1), { code: "NETWORK", ...IN_DOUBT });
  assert.deepEqual(await onHost(), [1]);
  await assert.rejects(db.get("k"), { code: "NETWORK", ...NOT_WRITTEN });
});

test("a write that is cancelled on its way is in doubt, and one cancelled before is not", async (t) => {
  const canceller = new AbortController();
  const { db, onHost } = await behindProxy(t, "cancelled", async (forward) => {
    await forward();
    canceller.abort();
  });
  await assert.rejects(db.add("k", 1, { signal: canceller.signal }), { code: "ABORTED", ...IN_DOUBT });
  await assert.rejects(db.add("k", 2, { signal: canceller.signal }), { code: "ABORTED", ...NOT_WRITTEN });
  assert.deepEqual(await onHost(), [1]);
});

test("a plain refusal leaves no doubt", async (t) => {
  const { db, onHost } = await behindProxy(t, "refused", () => ({ status: 403 }));
  await assert.rejects(db.add("k", 1), { code: "DENIED", ...NOT_WRITTEN });
  await assert.rejects(db.add("k", NaN), { code: "BAD_INPUT", ...NOT_WRITTEN });
  assert.deepEqual(await onHost(), []);
});

test("a store's own doubt, and an answer that makes no sense, reach the caller as doubt", async () => {
  const endings = [
    [() => Promise.reject(new VeilError("TOO_LARGE", "the disk filled up", { inDoubt: true })), { code: "TOO_LARGE", ...IN_DOUBT }],
    [() => Promise.reject(new VeilError("TOO_LARGE", "the disk is full")), { code: "TOO_LARGE", ...NOT_WRITTEN }],
    [async () => "ok", { code: "UNSUPPORTED", ...IN_DOUBT }],
  ];
  for (const [put, expected] of endings) {
    const store = memoryStore();
    await Veil.create(store, [], { key });
    const db = await Veil.open({ ...store, put, skipProbe: true }, { key });
    await assert.rejects(db.add("k", 1), expected);
  }
});

test("when memory runs out, a write on its way is in doubt, and other calls are not", async () => {
  const input = `import { memoryStore, Veil } from "veil-wasm";
    const store = memoryStore();
    await Veil.create(store, [], { key: "${key}" });
    let onPut;
    const putting = new Promise((resolve) => (onPut = resolve));
    const db = await Veil.open({ ...store, skipProbe: true, put: () => new Promise(onPut) }, { key: "${key}" });
    const writing = db.add("k", 1);
    await putting;
    const huge = Array.from({ length: 100 }, () => ["k", new Uint8Array(1 << 20)]);
    const failures = await Promise.allSettled([writing, Veil.create(memoryStore(), huge, { key: "${key}", compress: false })]);
    console.log(JSON.stringify(failures.map(({ reason }) => ({ ...reason, message: reason.message }))));`;
  const { stdout } = await run(process.execPath, ["--wasm-max-mem-pages=512", "--input-type=module"], { cwd: repoRoot, input, check: true });
  const [write, build] = JSON.parse(stdout);
  assert.deepEqual([write, build].map(({ code, option, inDoubt }) => [code, option, inDoubt]), [["TOO_LARGE", "memory", true], ["TOO_LARGE", "memory", false]]);
  assert.match(write.message, IN_DOUBT.message);
  assert.match(build.message, NOT_WRITTEN.message);
});
