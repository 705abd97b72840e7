// The packed package in Jest and in Cloudflare's workerd, and its row types.
import assert from "node:assert/strict";
import { copyFileSync, cpSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import * as esbuild from "esbuild";
import { generateKey, httpStore, Veil } from "veil-wasm";
import { repoRoot, run, scrubbedEnv, startProcess, startServer } from "../support/index.mjs";
import { packedApp, userEnv, writeFiles } from "./consumer.mjs";

const { app } = await packedApp();
cpSync(join(repoRoot, "tests/package/apps"), app, { recursive: true });
const toolPath = (name) => join(repoRoot, "node_modules/.bin", name);

for (const exactOptionalPropertyTypes of [false, true]) {
  test(`row types check columns and results, with exactOptionalPropertyTypes ${exactOptionalPropertyTypes}`, async () => {
    const compilerOptions = { strict: true, noEmit: true, module: "nodenext", target: "es2022", types: [], exactOptionalPropertyTypes };
    writeFiles(app, {
      "tsconfig.json": JSON.stringify({ compilerOptions, files: ["rows.ts", "required.cts"] }),
      "required.cts": 'import veil = require("veil-wasm"); export const key: string = veil.generateKey();',
    });
    const { stdout, code } = await run(toolPath("tsc"), [], { cwd: app, env: userEnv });
    assert.deepEqual([stdout, code], ["", 0]);
  });
}

for (const environment of ["node", "jsdom"]) {
  test(`Jest requires it in its ${environment} environment`, async (t) => {
    const server = await startServer();
    t.after(server.stop);
    const testEnvironment = join(repoRoot, `node_modules/jest-environment-${environment}`);
    const config = { rootDir: app, testEnvironment, testMatch: ["**/in-jest.cjs"], cacheDirectory: join(app, ".jest"), watchman: false };
    const env = { ...userEnv, EMPTY_PLACE: `${server.url}/veil/nothing` };
    const { stdout, stderr } = await run(toolPath("jest"), ["--runInBand", "--json", "--config", JSON.stringify(config)], { cwd: app, env });
    const { numPassedTests, numFailedTests } = JSON.parse(stdout);
    assert.deepEqual([numPassedTests, numFailedTests], [4, 0], stderr);
    assert.doesNotMatch(stderr, /did not exit/);
  });
}

/** Bundles the worker with Wrangler's conditions, and runs it where it can reach `server` and nothing else. */
async function startWorkerd(server, key) {
  const out = join(app, "deployed");
  await esbuild.build({
    absWorkingDir: app,
    entryPoints: { worker: "in-workerd.mjs" },
    outdir: out,
    bundle: true,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "*.wasm"],
  });
  const dist = join(app, "node_modules/veil-wasm/dist");
  const wasms = readdirSync(dist).filter((name) => name.endsWith(".wasm"));
  for (const name of wasms) copyFileSync(join(dist, name), join(out, name));
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "host", external = (address = "127.0.0.1:${server.port}", http = ())),
        (name = "internet", network = (allow = [])),
        (name = "main", worker = (
          compatibilityDate = "2025-09-01",
          modules = [(name = "worker.js", esModule = embed "worker.js"), ${wasms.map((name) => `(name = "${name}", wasm = embed "${name}")`)}],
          bindings = [(name = "key", text = "${key}"), (name = "s3", json = ${JSON.stringify(JSON.stringify(server.s3("shared")))})],
          globalOutbound = "host",
        )),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`;
  writeFiles(out, { "config.capnp": config });
  return startProcess(createRequire(import.meta.url)("workerd").default, ["serve", "config.capnp", "--control-fd=1"], { cwd: out, env: scrubbedEnv(), ready: /"port":(\d+)/ });
}

test("in workerd, requests that write at once on one handle all land, through flushes too", async (t) => {
  const server = await startServer();
  t.after(server.stop);
  const key = generateKey();
  const workerd = await startWorkerd(server, key);
  t.after(() => workerd.stop());
  let calls = 0;
  async function call(...request) {
    const headers = calls++ % 3 === 0 ? { "x-signal": "1" } : {};
    const response = await fetch(`http://127.0.0.1:${workerd.match[1]}`, { method: "POST", headers, body: JSON.stringify(request) });
    const text = await response.text();
    assert.equal(response.status, 200, `${request[0]}: ${text}\n${workerd.output()}`);
    return JSON.parse(text);
  }
  assert.deepEqual((await call("preview", [...gzipSync("name\nAnn\n")])).rows, [{ name: "Ann" }], "the converter runs");
  await call("create");
  await call("refresh");

  // Together they pass the size at which maintenance starts, which outlasts the request that set it off.
  const padding = "x".repeat(8000);
  const writeInTurn = async (writer) => {
    for (let round = 0; round < 6; round++) {
      assert.deepEqual(await call("add", `writer ${writer}`, [round, padding]), { onHost: true });
      assert.equal((await call("get", `writer ${writer}`)).length, round + 1);
      await Promise.all([call("update", "everyone"), call("update", `count ${writer}`), call("get", "everyone")]);
    }
  };
  const writers = Array.from({ length: 12 }, (_, writer) => writer);
  await Promise.all([...writers.map(writeInTurn), call("flush"), call("sync")]);
  await call("sync");

  const db = await Veil.open(httpStore(server.s3("shared").url), { key });
  assert.ok(db.stats().pendingBytes < 240 << 10, "maintenance has not run");
  for (const writer of writers) assert.deepEqual((await db.get(`writer ${writer}`)).map(([round]) => round), [0, 1, 2, 3, 4, 5]);
  assert.deepEqual(await db.getMany(["everyone", ...writers.map((writer) => `count ${writer}`)]), [[72], ...writers.map(() => [6])]);
  assert.doesNotMatch(workerd.output(), /warning|error|cancel/i);
});
