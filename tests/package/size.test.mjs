import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { repoRoot, run } from "../support/index.mjs";

const { stdout } = await run("npm", ["run", "size"], { cwd: repoRoot, check: true });

for (const [entry, wasm, budget] of [["slim", "veil.wasm", 300_000], ["reader", "veil-reader.wasm", 150_000]]) {
  test(`the Wasm and the JS of veil-wasm/${entry} are at most ${budget / 1000} kB gzipped`, (t) => {
    for (const part of [`dist/${entry}.js`, `dist/${wasm}`, "veil_core::"]) assert.ok(stdout.includes(part), part);
    const [summary, total] = new RegExp(`^(\\d+) bytes gzipped for veil-wasm/${entry}`, "m").exec(stdout);
    t.diagnostic(summary);
    assert.ok(Number(total) <= budget);
  });
}

test("a published site has the reader's Wasm, and none of the writer's JS", () => {
  const built = (path) => readFileSync(join(repoRoot, "dist", path));
  assert.ok(built("site/veil-page/veil.wasm").equals(built("veil-reader.wasm")));
  for (const ofWriter of ["builder_addRows", "AWS4-HMAC-SHA256"]) {
    const isIn = (page) => built(`${page}/veil-page/worker.js`).includes(ofWriter);
    assert.deepEqual([isIn("www"), isIn("site")], [true, false], ofWriter);
  }
});
