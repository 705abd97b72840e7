import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { repoRoot, run } from "../support/index.mjs";

const { stdout, code } = await run("npm", ["run", "size"], { cwd: repoRoot });
const manual = readFileSync(join(repoRoot, "docs/development.md"), "utf8");

/** An entry's bytes as `npm run size` measures them, and as the manual's table gives them. */
function sizesOf(entry) {
  const [, total, budget] = new RegExp(`^(\\d+) bytes gzipped for veil-wasm/${entry}, of a budget of (\\d+)`, "m").exec(stdout);
  const [, statedKilobytes] = new RegExp(`^\\| \`veil-wasm/${entry}\` \\| (\\d+) kB`, "m").exec(manual);
  return { total: Number(total), budget: Number(budget), stated: 1000 * statedKilobytes };
}

// Both entries are over their budgets, so these tests only keep them from growing unnoticed.
for (const [entry, wasm, budget] of [["slim", "veil.wasm", 300_000], ["reader", "veil-reader.wasm", 150_000]]) {
  test(`the Wasm and the JS of veil-wasm/${entry} are no larger than the manual says`, (t) => {
    for (const part of [`dist/${entry}.js`, `dist/${wasm}`, "veil_core::"]) assert.ok(stdout.includes(part), part);
    const sizes = sizesOf(entry);
    t.diagnostic(`${sizes.total} bytes gzipped, of a budget of ${budget}`);
    assert.equal(sizes.budget, budget);
    assert.ok(sizes.total <= sizes.stated, `${sizes.total} bytes`);
  });
}

test("`npm run size` fails while an entry is over its budget", () => {
  const isOver = ["slim", "reader"].map(sizesOf).some(({ total, budget }) => total > budget);
  assert.equal(code !== 0, isOver);
});

test("a published site has the reader's Wasm, and none of the writer's JS", () => {
  const built = (path) => readFileSync(join(repoRoot, "dist", path));
  assert.ok(built("site/veil-page/veil.wasm").equals(built("veil-reader.wasm")));
  for (const ofWriter of ["builder_addRows", "AWS4-HMAC-SHA256"]) {
    const isIn = (page) => built(`${page}/veil-page/worker.js`).includes(ofWriter);
    assert.deepEqual([isIn("www"), isIn("site")], [true, false], ofWriter);
  }
});
