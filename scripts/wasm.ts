import { copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { cachedFolder, fingerprint, userCache, whenChanged } from "./cache.js";
import { capture, filesUnder, repoRoot, run, runTool } from "./shell.js";
import { WASM_TARGET, wasmToolchain } from "./toolchain.js";

export const GENERATED = "veil-wasm/js/generated";
export const WASM = `${GENERATED}/veil_wasm_bg.wasm`;
/** The same code with its functions' names, for the size report and for profiling. */
export const NAMED_WASM = `${GENERATED}/named.wasm`;

/** Its own target folder, because the compiler may differ from the native one. */
export const WASM_CARGO_ARGS = [
  "--package",
  "veil-wasm",
  "--target",
  WASM_TARGET,
  "--target-dir",
  "target/wasm",
];

export function wasmCargoEnv(): NodeJS.ProcessEnv {
  const flags = ["-Ctarget-feature=+simd128", `--remap-path-prefix=${homedir()}=~`];
  return { ...wasmToolchain(), CARGO_ENCODED_RUSTFLAGS: flags.join("\x1f") };
}

/** The versions and features that a crate is built from, whatever else the lock file holds. */
function dependencies(crate: string, ...args: string[]): string {
  const tree = capture("cargo", [
    "tree",
    "--quiet",
    "--package",
    crate,
    "--edges",
    "no-dev",
    "--format",
    "{p} {f}",
    ...args,
  ]);
  return tree.replaceAll(repoRoot, "");
}

async function bindgenTool(inputs: string): Promise<string> {
  const name = process.platform === "win32" ? "veil-bindgen.exe" : "veil-bindgen";
  const folder = await cachedFolder("bindgen", inputs, (out) => {
    // It runs for a moment, so optimising it would cost more than it saves.
    run("cargo", [
      "build",
      "--package",
      "veil-bindgen",
      "--target-dir",
      "target/bindgen",
      "--config",
      "profile.dev.opt-level=0",
    ]);
    copyFileSync(join("target/bindgen/debug", name), join(out, name));
  });
  return join(folder, name);
}

/** A standard library compiled in the cache has that path in its panic locations, and it names the user. */
function blankCachePath(wasm: string): void {
  const [bytes, path] = [readFileSync(wasm), Buffer.from(userCache)];
  for (let at = bytes.indexOf(path); at >= 0; at = bytes.indexOf(path, at))
    bytes.fill("~", at, at + path.length);
  writeFileSync(wasm, bytes);
}

function compile(out: string, bindgen: string, env: NodeJS.ProcessEnv): void {
  run("cargo", ["build", ...WASM_CARGO_ARGS, "--profile", "wasm"], { env });
  run(bindgen, [`target/wasm/${WASM_TARGET}/wasm/veil_wasm.wasm`, out]);

  console.error("Optimising the Wasm");
  const [wasm, named] = [join(out, "veil_wasm_bg.wasm"), join(out, "named.wasm")];
  blankCachePath(wasm);
  const passes = ["--low-memory-unused", "--zero-filled-memory", "-Oz"];
  runTool("binaryen/bin/wasm-opt", [
    wasm,
    ...passes,
    "--reorder-functions-by-name",
    "--debuginfo",
    "--strip-dwarf",
    "-o",
    named,
  ]);
  runTool("binaryen/bin/wasm-opt", [
    named,
    "--strip-debug",
    "--strip-producers",
    "--strip-target-features",
    "-o",
    wasm,
  ]);

  writeFileSync(join(out, "inline.js"), `export default "${readFileSync(wasm, "base64")}";\n`);
  writeFileSync(
    join(out, "inline.d.ts"),
    "declare const wasmBase64: string;\nexport default wasmBase64;\n",
  );
}

/** Builds the Wasm and its glue into `GENERATED`. */
export async function buildWasm(): Promise<void> {
  const env = wasmCargoEnv();
  const bindgenInputs = fingerprint(
    filesUnder("scripts/bindgen/src"),
    dependencies("veil-bindgen"),
  );
  const inputs = fingerprint(
    filesUnder(
      ...["veil-core", "veil-core/cipher", "veil-wasm"].flatMap((crate) => [
        `${crate}/Cargo.toml`,
        `${crate}/build.rs`,
        `${crate}/src`,
      ]),
      "scripts/wasm.ts",
      "node_modules/binaryen/package.json",
    ),
    readFileSync("Cargo.toml", "utf8").replace(/^members = \[[^\]]*\]/m, ""),
    dependencies("veil-wasm", "--target", WASM_TARGET),
    capture("rustc", ["--version"], env),
    bindgenInputs,
  );
  const outputs = () => filesUnder(GENERATED);
  await whenChanged("wasm", inputs, outputs, async () => {
    const bindgen = await bindgenTool(bindgenInputs);
    const built = await cachedFolder("wasm", inputs, (out) => compile(out, bindgen, env));
    rmSync(GENERATED, { recursive: true, force: true });
    cpSync(built, GENERATED, { recursive: true });
  });
}
