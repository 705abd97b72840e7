import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { repoRoot } from "./files.mjs";
import { inTurn } from "./needs.mjs";
import { run } from "./process.mjs";

const COMMIT = "6f359692425788ebe3d7b57a344b8d7f8cdca079";

// Cargo would take the release's crates for today's if they shared a target folder. So the release
// gets its own, which starts with a copy of today's compiled dependencies and none of Veil's crates.
const BUILD = `repo=$1 commit=$2 target=$3 binary=$4
  if [ -e "$binary" ]; then exit; fi
  mkdir -p "$(dirname "$binary")"
  work=$(mktemp -d "$binary.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  git -C "$repo" archive "$commit" | tar -x -C "$work"
  mkdir -p "$work/target/debug/deps"
  if cd "$target/debug"; then
    cp -pR .fingerprint build "$work/target/debug"
    find deps -name '*.*' ! -name '*veil*' ! -name '*.o' -exec sh -c 'cp -p "$@" "$0"' "$work/target/debug/deps" {} +
    rm -rf "$work"/target/debug/.fingerprint/veil*
  fi
  cd "$work"
  CARGO_INCREMENTAL=0 cargo build --locked --target-dir target --workspace --exclude veil-bindgen --bin veil --examples
  mv target/debug/veil "$binary"`;

/**
 * The `veil` of release 1.0.0, built once from its commit: `{ path, skip }`, as from `needs`.
 *
 *     const released = await releasedCli();
 *     test("1.0.0 reads it", { skip: released.skip }, () => runVeil(["verify", db], { program: released.path }));
 */
export async function releasedCli() {
  const lookup = await run("git", ["-C", repoRoot, "cat-file", "-e", `${COMMIT}^{commit}`]);
  if (lookup.code !== 0) return { path: undefined, skip: `needs release 1.0.0: this clone has no commit ${COMMIT}` };

  const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
  const path = join(cache, "veil", `release-${COMMIT}-${process.platform}-${process.arch}`, "veil");
  if (!existsSync(path)) {
    const target = resolve(repoRoot, process.env.CARGO_TARGET_DIR ?? "target");
    const { code, stderr } = await inTurn("release", BUILD, repoRoot, COMMIT, target, path);
    if (code !== 0) throw new Error(`could not build release 1.0.0:\n${stderr}`);
  }
  return { path, skip: false };
}
