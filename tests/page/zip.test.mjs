import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tsImport } from "tsx/esm/api";
import { needs, repoRoot, run, seededRandom, tempDir } from "../support/index.mjs";

const { zipFiles } = await tsImport("../../www/worker/zip.ts", import.meta.url);
const java = await needs("java");

test("Java's ZipInputStream reads every file of a site's zip", { skip: java.skip }, async () => {
  const random = seededRandom("zip");
  const page = { "index.html": random.bytes(300), "veil-page/empty.js": new Uint8Array() };
  // A block of deflate holds 65,535 bytes.
  const sizes = [1, 65_534, 65_535, 65_536, 2 * 65_535, 4 << 20];
  const objects = sizes.map((size) => [`${"ab".repeat(16)}/${size}.veil`, random.bytes(size)]);

  const zip = zipFiles(new Map([...Object.entries(page), ...objects]));
  const path = join(tempDir(), "site.zip");
  writeFileSync(path, new Uint8Array(await zip.arrayBuffer()));
  const { stdout } = await run(java.path, [join(repoRoot, "tests/page/ListZip.java"), path], { check: true });

  const lineFor = ([name, bytes]) => `${name} ${createHash("sha256").update(bytes).digest("hex")}`;
  assert.deepEqual(stdout.trimEnd().split("\n").sort(), [...Object.entries(page), ...objects].map(lineFor).sort());
});
