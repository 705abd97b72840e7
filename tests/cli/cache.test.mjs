// What `veil` keeps in its state folder, with a proxy that sees what the host sees.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { dataset, runVeil, startProxy, startServer, tempDir } from "../support/index.mjs";

const key = generateKey();
const keyFile = join(tempDir(), "key");
writeFileSync(keyFile, key);

let server, proxy;
before(async () => {
  server = await startServer();
  proxy = await startProxy(server.url);
});
after(() => Promise.all([proxy?.stop(), server?.stop()]));

const cellReads = () => proxy.take().filter(({ path }) => /\/p?\d+\.veil$/.test(path)).length;

async function setUp(name) {
  const writer = await Veil.createTable(s3Store(server.s3(name)), readFileSync(dataset("airports.csv")), { key, index: { city: "text" }, cache: false });
  const state = tempDir();
  async function veil(command, ...args) {
    const { code, stdout, stderr } = await runVeil([command, `${proxy.url}/veil/${name}`, ...args, "--key-file", keyFile], { env: { VEIL_STATE_DIR: state } });
    assert.equal(code, 0, stderr);
    return stdout;
  }
  async function check(city, ...args) {
    const rows = (await veil("get", city, ...args)).split("\n").filter(Boolean).map((line) => JSON.parse(line));
    assert.deepEqual(rows, await writer.find("city", city));
  }
  async function readsFor(city, ...args) {
    proxy.take();
    await check(city, ...args);
    return cellReads();
  }
  const files = (folder = "") => readdirSync(state, { recursive: true }).filter((path) => path.includes(folder)).map((path) => join(state, path)).filter((path) => statSync(path).isFile());
  return { writer, veil, check, readsFor, files };
}

test("a key is read once across runs and flushes, unless --no-cache or damage says otherwise", async () => {
  const { writer, veil, readsFor, files } = await setUp("once");
  assert.deepEqual([await readsFor("Houston"), await readsFor("houston"), await readsFor("Nowhere"), await readsFor("Nowhere")], [4, 0, 4, 0]);
  await writer.insertRows([{ city: "Houston" }, { city: "Nowhere" }]);
  await writer.flush();
  assert.deepEqual([await readsFor("Houston"), await readsFor("Nowhere"), await readsFor("Houston", "--no-cache")], [0, 0, 4]);
  const { fetchedBytes, lookupBytes } = JSON.parse(await veil("stats", "--json"));
  assert.equal(fetchedBytes, 2 * lookupBytes);

  for (const path of files()) assert.doesNotMatch(path + readFileSync(path, "latin1"), /houston|nowhere/i);
  for (const path of files("cache/")) writeFileSync(path, readFileSync(path).subarray(0, 30));
  assert.deepEqual([await readsFor("Houston"), await readsFor("Houston")], [4, 0]);
  assert.equal(await readsFor("Dallas", "--cache-size", String(lookupBytes * 1.5)), 4);
  assert.deepEqual([await readsFor("Dallas"), await readsFor("Houston")], [0, 4]);
});

test("processes that ask at once fetch once", async (t) => {
  const { check } = await setUp("together");
  await check("Dallas");
  proxy.take();
  proxy.intercept = (_, forward) => sleep(300).then(forward);
  t.after(() => (proxy.intercept = undefined));
  await Promise.all([check("Houston"), check("Houston"), check("Houston")]);
  assert.equal(cellReads(), 4);
});

test("after download lookups send nothing, and a rekey or forget erases it all", async () => {
  const { writer, veil, readsFor, files } = await setUp("download");
  await readsFor("Dallas");
  assert.match(await veil("download"), /^This machine has all /);
  assert.match(await veil("stats"), /Device +has downloaded all/);
  assert.equal(await readsFor("Houston"), 0);
  await writer.rekey();
  await veil("stats");
  assert.deepEqual([...files("answer"), ...files("download/")], []);

  assert.equal(await readsFor("Houston"), 4);
  await veil("forget");
  assert.deepEqual([files(), proxy.take()], [[], []]);
});
