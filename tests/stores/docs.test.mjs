import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { httpStore, Veil } from "veil-wasm";
import { startNginx } from "../support/hosts/index.mjs";
import { needs, repoRoot, runVeil, startServer, tempDir } from "../support/index.mjs";
import { answers, entries, key, keys, LAYOUTS } from "./journeys.mjs";

const nginx = await needs("nginx");
const page = (name) => readFileSync(join(repoRoot, "docs", name), "utf8");

test("what docs/hosting.md builds is served by the server, and by nginx from the same folder", { skip: nginx.skip }, async () => {
  const [cwd, passphrase] = [tempDir(), "a passphrase for the recipe"];
  writeFileSync(join(cwd, "zipcodes.csv"), "zip,city\n00501,Holtsville\n");
  const server = await startServer({ dir: join(cwd, "data") });
  const [, command] = /^veil (build .* data\/veil\/zips .*)$/m.exec(page("hosting.md"));
  await runVeil(command.split(" "), { cwd, passphrase, check: true });
  for (const { url } of [server, await startNginx(server.dir)]) {
    const db = await Veil.open(httpStore(`${url}/veil/zips`), { passphrase });
    assert.deepEqual(await db.find("city", "holtsville"), [{ zip: "00501", city: "Holtsville" }]);
  }
});

test("the store that docs/stores.md shows how to write holds a database", async () => {
  const [, source] = /```js\n(function mapStore.*?)```/s.exec(page("stores.md"));
  const { mapStore } = await import(`data:text/javascript,${encodeURIComponent(`export ${source}`)}`);
  for (const layout of LAYOUTS) {
    const store = mapStore();
    await (await Veil.create(store, entries, { key, layout })).add("new", 1);
    assert.deepEqual(await (await Veil.open(store, { key })).getMany([...keys, "new"]), [...answers, [1]]);
  }
});
