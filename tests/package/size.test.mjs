import assert from "node:assert/strict";
import { test } from "node:test";
import { repoRoot, run } from "../support/index.mjs";

test("the Wasm and the JS of veil-wasm/slim are at most 180 KB gzipped", async (t) => {
  const { stdout } = await run("npm", ["run", "size"], { cwd: repoRoot, check: true });
  for (const part of [/dist\/slim\.js/, /dist\/veil\.wasm/, /veil_core::/]) assert.match(stdout, part);
  const [summary, total] = /^(\d+) bytes gzipped/m.exec(stdout);
  t.diagnostic(summary);
  assert.ok(Number(total) <= 180_000);
});
