import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { userCache } from "./cache.js";
import { Failure, repoRoot } from "./shell.js";

export const WASM_TARGET = "wasm32-unknown-unknown";

function hasWasmTarget(): boolean {
  const rustc = spawnSync("rustc", ["--print", "target-libdir", "--target", WASM_TARGET], {
    encoding: "utf8",
  });
  if (rustc.error)
    throw new Failure("Rust is not installed. Install 1.95 or later: https://rustup.rs");
  return rustc.status === 0 && existsSync(rustc.stdout.trim());
}

function attempt(program: string, args: string[], timeout?: number): boolean {
  return spawnSync(program, args, { stdio: ["ignore", 2, 2], timeout }).status === 0;
}

/** An environment whose `cargo` can build for wasm32. Installs the target if it must. */
export function wasmToolchain(): NodeJS.ProcessEnv {
  if (hasWasmTarget()) return process.env;

  const prefix = join(userCache, "debian-wasm-rust");
  const debian = { ...process.env, PATH: join(prefix, "bin") + delimiter + process.env.PATH };
  if (existsSync(join(prefix, "ready"))) return debian;

  const isAdded = attempt("rustup", ["target", "add", WASM_TARGET], 120_000);
  if (isAdded && hasWasmTarget()) return process.env;

  const hasApt = attempt("apt-get", ["--version"]);
  if (hasApt) {
    console.error(`rustup cannot add ${WASM_TARGET}. Unpacking Debian's Rust into ${prefix}`);
    const isUnpacked = attempt("bash", [join(repoRoot, "scripts/debian-wasm-rust"), prefix]);
    if (isUnpacked) return debian;
  }
  throw new Failure(
    `Rust has no ${WASM_TARGET} target. Install it with \`rustup target add ${WASM_TARGET}\`, ` +
      "or from your system's packages together with lld.",
  );
}
