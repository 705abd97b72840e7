import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Veil } from "veil-wasm";
import { repoRoot } from "../support/index.mjs";
import { answers, entries, key, keys, LAYOUTS } from "./journeys.mjs";

test("the store that docs/stores.md shows how to write holds a database", async () => {
  const [, source] = /```js\n(function mapStore.*?)```/s.exec(readFileSync(join(repoRoot, "docs/stores.md"), "utf8"));
  const { mapStore } = await import(`data:text/javascript,${encodeURIComponent(`export ${source}`)}`);
  for (const layout of LAYOUTS) {
    const store = mapStore();
    await (await Veil.create(store, entries, { key, layout })).add("new", 1);
    assert.deepEqual(await (await Veil.open(store, { key })).getMany([...keys, "new"]), [...answers, [1]]);
  }
});
