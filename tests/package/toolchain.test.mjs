// The order in which the build looks for a wasm32 compiler, with stand-ins for the installers.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { repoRoot, run, tempDir } from "../support/index.mjs";
import { writeFiles } from "./consumer.mjs";

const RUSTC = 'echo "$HOME/libdir"';
const ADDS_TARGET = ': > "$HOME/libdir"';

/** Looks on a machine that has only `programs` and `files`: which toolchain it took, and what it ran to get it. */
async function choose(programs, files = {}) {
  const home = tempDir();
  const bin = join(home, "bin");
  mkdirSync(bin);
  writeFiles(home, files);
  for (const [name, script] of Object.entries(programs)) {
    const logged = ["rustup", "bash"].includes(name) ? `echo "${name} \${1##*/}" >> "$HOME/log"` : "";
    writeFileSync(join(bin, name), `#!/bin/sh\n${logged}\n${script}\n`, { mode: 0o755 });
  }
  const program = 'import("./scripts/toolchain.ts").then((module) => module.wasmToolchain().PATH).catch(String).then(console.log)';
  const { stdout } = await run(process.execPath, ["--import", "tsx", "--eval", program], { cwd: repoRoot, env: { HOME: home, PATH: bin }, check: true });
  const ran = existsSync(join(home, "log")) ? readFileSync(join(home, "log"), "utf8").trim().split("\n") : [];
  return { found: stdout.trim().split(/:(?=\/)/)[0].replace(home, "~"), ran };
}

const DEBIAN = "~/.cache/veil/debian-wasm-rust/bin";

test("a toolchain that is already there is used, and nothing is installed", async () => {
  assert.deepEqual(await choose({ rustc: RUSTC, rustup: "" }, { libdir: "" }), { found: "~/bin", ran: [] });
  assert.deepEqual(await choose({ rustc: RUSTC, rustup: "" }, { ".cache/veil/debian-wasm-rust/ready": "" }), { found: DEBIAN, ran: [] });
});

test("rustup is tried first, then Debian's packages", async () => {
  const debian = { rustc: RUSTC, "apt-get": "", bash: "" };
  assert.deepEqual(await choose({ ...debian, rustup: ADDS_TARGET }), { found: "~/bin", ran: ["rustup target"] });
  assert.deepEqual(await choose({ ...debian, rustup: "exit 1" }), { found: DEBIAN, ran: ["rustup target", "bash debian-wasm-rust"] });
});

test("otherwise the error says what to install", async () => {
  assert.match((await choose({ rustc: RUSTC })).found, /rustup target add wasm32-unknown-unknown/);
  assert.match((await choose({ rustc: RUSTC, "apt-get": "", bash: "exit 1" })).found, /rustup target add wasm32-unknown-unknown/);
  assert.match((await choose({})).found, /Rust is not installed/);
});
