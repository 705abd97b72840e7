// What someone does with a fresh clone. Both tests reuse the Wasm that the user's cache holds.
import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Veil, generateKey, httpStore, s3Store } from "veil-wasm";
import { listen, run, serverPath, startProcess } from "../support/index.mjs";
import { appWith, evaluateIn, freshCheckout, userEnv } from "./consumer.mjs";

test("npm installs the package from a git URL", async () => {
  const app = await appWith(`git+file://${await freshCheckout()}`);
  const values = await evaluateIn(
    app,
    `import { Veil, generateKey, memoryStore } from "veil-wasm";
    const db = await Veil.create(memoryStore(), [["a", 1]], { key: generateKey() });
    console.log(JSON.stringify(await db.get("a")));`,
  );
  assert.deepEqual(values, [1]);
});

test("npm start", async (t) => {
  const cwd = await freshCheckout();
  const options = (PORT) => ({ cwd, env: { ...userEnv, PORT, VEIL_SERVER_BIN: serverPath() } });
  async function start() {
    const started = await startProcess("npm", ["start"], { ...options("0"), ready: /^Open (\S+)$/m });
    const url = new URL(started.match[1]);
    return { ...started, url, database: `${url.origin}/veil/notes`, credentials: Object.fromEntries(new URLSearchParams(url.hash.slice(1))) };
  }
  const builtAt = () =>
    ["dist", "veil-wasm/js/generated"].flatMap((dir) =>
      readdirSync(join(cwd, dir), { recursive: true }).map((name) => [name, statSync(join(cwd, dir, name)).mtimeMs]),
    );
  const key = generateKey();
  const first = await start();

  await t.test("sets itself up, and prints a loopback URL of the page with credentials that write", async () => {
    assert.equal(first.url.hostname, "127.0.0.1");
    assert.match(await (await fetch(first.url)).text(), /<title>[^<]*Veil/);
    await Veil.create(s3Store({ url: first.database, ...first.credentials }), [["a", 1]], { key });
  });

  await t.test("stops the server on Ctrl-C, and leaves nothing for git to commit", async () => {
    await first.stop("SIGINT");
    await assert.rejects(fetch(first.url));
    assert.equal((await run("git", ["status", "--porcelain"], { cwd, check: true })).stdout, "");
  });

  await t.test("rebuilds nothing the second time, and keeps the data and the credentials", async () => {
    const before = builtAt();
    const second = await start();
    assert.deepEqual(builtAt(), before);
    assert.deepEqual(second.credentials, first.credentials);
    assert.deepEqual(await (await Veil.open(httpStore(second.database), { key })).get("a"), [1]);
    await second.stop();
  });

  await t.test("explains a port that is taken or is no number", async () => {
    const taken = await listen(() => {});
    for (const [port, advice] of [[String(taken.port), /choose another: PORT=/], ["http", /PORT must be a number/]]) {
      const { code, stderr } = await run("npm", ["start"], options(port));
      assert.equal(code, 1);
      assert.match(stderr, advice);
    }
    taken.stop();
  });
});
