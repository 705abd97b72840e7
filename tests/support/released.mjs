import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { repoRoot } from "./files.mjs";
import { inTurn } from "./needs.mjs";
import { run } from "./process.mjs";

const COMMIT = "6f359692425788ebe3d7b57a344b8d7f8cdca079";

// Cargo would take the commit's crates for today's if they shared a target folder. So the commit
// gets its own, which starts with a copy of today's compiled dependencies and none of Veil's crates.
const BUILD = `repo=$1 commit=$2 target=$3 profile=$4 binary=$5; shift 5
  if [ -e "$binary" ]; then exit; fi
  mkdir -p "$(dirname "$binary")"
  work=$(mktemp -d "$binary.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  git -C "$repo" archive "$commit" | tar -x -C "$work"
  output=$work/target/$profile
  mkdir -p "$output/deps"
  if cd "$target/$profile"; then
    cp -pR .fingerprint build "$output"
    find deps -name '*.*' ! -name '*veil*' ! -name '*.o' -exec sh -c 'cp -p "$@" "$0"' "$output/deps" {} +
    rm -rf "$output"/.fingerprint/veil*
  fi
  cd "$work"
  CARGO_INCREMENTAL=0 cargo build --locked --target-dir target --bin veil "$@"
  mv "$output/veil" "$binary"`;

/**
 * Builds the `veil` of a commit, once, and returns its path. `profile` is "debug" or "release".
 * With the `cargoFlags` of today's build, the dependencies that they share are not compiled again.
 */
export async function cliAt(commit, profile, cargoFlags) {
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
  const path = join(cache, "veil/commits", `${commit}-${process.platform}-${process.arch}`, profile, "veil");
  if (!existsSync(path)) {
    const target = resolve(repoRoot, process.env.CARGO_TARGET_DIR ?? "target");
    const { code, stderr } = await inTurn("commit", BUILD, repoRoot, commit, target, profile, path, ...cargoFlags);
    if (code !== 0) throw new Error(`could not build veil at commit ${commit}:\n${stderr}`);
  }
  return path;
}

/**
 * The `veil` of release 1.0.0, built once from its commit: `{ path, skip }`, as from `needs`.
 *
 *     const released = await releasedCli();
 *     test("1.0.0 reads it", { skip: released.skip }, () => runVeil(["verify", db], { program: released.path }));
 */
export async function releasedCli() {
  const lookup = await run("git", ["-C", repoRoot, "cat-file", "-e", `${COMMIT}^{commit}`]);
  if (lookup.code !== 0) return { path: undefined, skip: `needs release 1.0.0: this clone has no commit ${COMMIT}` };
  const path = await cliAt(COMMIT, "debug", ["--workspace", "--exclude", "veil-bindgen", "--examples"]);
  return { path, skip: false };
}
