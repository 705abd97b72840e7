import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const repoRoot = fileURLToPath(new URL("../..", import.meta.url));

const made = [];
process.on("exit", () => {
  for (const dir of made) rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
});

/** An empty folder outside the checkout, removed when the test file ends. */
export function tempDir() {
  made.push(mkdtempSync(join(tmpdir(), "veil-test-")));
  return made.at(-1);
}

/** The path of a file of `vega-datasets`, such as `zipcodes.csv`. */
export function dataset(name) {
  return join(repoRoot, "node_modules/vega-datasets/data", name);
}

/** A binary that `npm test` built, unless the environment variable names another. */
export function binaryPath(name, variable) {
  const path = process.env[variable] ?? resolve(repoRoot, process.env.CARGO_TARGET_DIR ?? "target", "debug", name);
  if (!existsSync(path)) throw new Error(`${path} is missing: run the tests with \`npm test\`, or set ${variable}`);
  return path;
}
