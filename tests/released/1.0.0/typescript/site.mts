import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Veil, generateKey } from "veil-wasm";
import { folderStore } from "veil-wasm/node";

const manifest = createRequire(import.meta.url).resolve("veil-wasm/package.json");
const script = join(dirname(manifest), JSON.parse(readFileSync(manifest, "utf8")).bin["veil-site"]);

function veilSite(args: string[], status: number, stdout: RegExp, stderr: RegExp): void {
  const result = spawnSync(process.execPath, [script, ...args], { encoding: "utf8" });
  assert.equal(result.status, status, result.stderr);
  assert.match(result.stdout, stdout);
  assert.match(result.stderr, stderr);
}

veilSite(["--help"], 0, /^Usage: veil-site /, /^$/);
veilSite(["-h"], 0, /^Usage: veil-site /, /^$/);
veilSite([], 2, /^$/, /^Usage: veil-site /);
veilSite(["site"], 1, /^$/, /^veil-site: /);

await Veil.createTable(folderStore("site"), [{ id: 1 }], { key: generateKey(), index: { id: "exact" } });
veilSite(["site"], 0, /^Wrote site\/index\.html\./, /^$/);
assert.ok(existsSync("site/index.html") && existsSync("site/veil-page/files.json"));
veilSite(["site"], 0, /^Wrote /, /^$/);

writeFileSync("site/index.html", "mine");
veilSite(["site"], 1, /^$/, /^veil-site: /);
assert.equal(readFileSync("site/index.html", "utf8"), "mine");
