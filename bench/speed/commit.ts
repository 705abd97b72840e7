// Builds what `--commit` measures.
import { existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { capture, repoRoot, run } from "../../scripts/shell.js";
import { CACHE } from "./places.js";

export const fullHash = (commit: string): string =>
  capture("git", ["rev-parse", "--verify", "--end-of-options", `${commit}^{commit}`]);

/** Builds the package of a commit, once, and returns its `dist` folder. */
export function buildPackageAt(hash: string): string {
  const checkout = join(CACHE, "commits", hash);
  const dist = join(checkout, "dist");
  if (existsSync(join(dist, "veil.wasm"))) return dist;

  rmSync(checkout, { recursive: true, force: true });
  mkdirSync(checkout, { recursive: true });
  const archive = join(checkout, "source.tar");
  run("git", ["archive", "--output", archive, hash]);
  run("tar", ["-xf", archive, "-C", checkout]);
  symlinkSync(join(repoRoot, "node_modules"), join(checkout, "node_modules"));
  // In a shared target folder, cargo would take one commit's crates for the other's.
  const env = { ...process.env, CARGO_TARGET_DIR: join(checkout, "target") };
  run("npm", ["run", "--silent", "build:package"], { cwd: checkout, env });
  return dist;
}
