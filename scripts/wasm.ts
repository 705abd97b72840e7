import { copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { cachedFolder, fingerprint, whenChanged } from "./cache.js";
import { writeConverterModules } from "./converter.js";
import { capture, filesUnder, repoRoot, run, startTool } from "./shell.js";
import { WASM_TARGET, wasmToolchain } from "./toolchain.js";
import { namedInOrderOfLikeness } from "./wasm-order.js";

export const GENERATED = "veil-wasm/js/generated";

/** One of the two builds of `veil-wasm`. */
export interface WasmBuild {
  /** Its folder in `GENERATED`. */
  name: "full" | "reader";
  /** Its name in `dist/`. */
  file: string;
  cargoArgs: string[];
}

/** A build spends its time in small loops, which inlining makes fast at little cost in size. */
export const FULL: WasmBuild = {
  name: "full",
  file: "veil.wasm",
  cargoArgs: ["--", "-Cllvm-args=-inline-threshold=45"],
};

/** A lookup spends its time on the network, so this one is as small as can be. */
export const READER: WasmBuild = {
  name: "reader",
  file: "veil-reader.wasm",
  cargoArgs: ["--no-default-features"],
};

export const WASM_BUILDS = [FULL, READER];

const WASM_FILE = "veil_wasm_bg.wasm";
/** The same code with its functions' names, for the size report and for profiling. */
const NAMED_WASM_FILE = "named.wasm";

export const wasmOf = ({ name }: WasmBuild): string => join(GENERATED, name, WASM_FILE);
export const namedWasmOf = ({ name }: WasmBuild): string => join(GENERATED, name, NAMED_WASM_FILE);

/** Its own target folder, because the compiler may differ from the native one. */
const TARGET_ARGS = ["--target", WASM_TARGET, "--target-dir", "target/wasm"];
export const WASM_CARGO_ARGS = ["--package", "veil-wasm", ...TARGET_ARGS];

const CONVERTER_CRATE = "veil-convert-wasm";
export const CONVERTER_CARGO_ARGS = ["--package", CONVERTER_CRATE, ...TARGET_ARGS];
export const CONVERTER_FOLDER = join(GENERATED, "converter");
export const CONVERTER_WASM = join(CONVERTER_FOLDER, WASM_FILE);

/** A draft is quick to build again after a change, but large and slow. */
const IS_DRAFT = process.env.VEIL_WASM_DRAFT === "1";
const PROFILE = IS_DRAFT ? "wasm-draft" : "wasm";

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

const STRIPPING = ["--strip-debug", "--strip-producers", "--strip-target-features"];

async function shrink(folder: string): Promise<void> {
  const wasm = join(folder, WASM_FILE);
  const named = join(folder, NAMED_WASM_FILE);
  const wasmOpt = (...args: string[]) => startTool("binaryen/bin/wasm-opt", args);
  const passes = ["--low-memory-unused", "--zero-filled-memory", "-Oz"];
  // Merging like functions, and inlining long ones, spoil the repeats that gzip would have found.
  passes.push("--skip-pass=merge-similar-functions", "--one-caller-inline-max-function-size=60");
  await wasmOpt(wasm, ...passes, "--debuginfo", "--strip-dwarf", "-o", named);
  writeFileSync(wasm, namedInOrderOfLikeness(readFileSync(named)));
  await wasmOpt(wasm, "--reorder-functions-by-name", ...STRIPPING, "-o", wasm);
}

function writeInlineModule(folder: string): void {
  const base64 = readFileSync(join(folder, WASM_FILE), "base64");
  writeFileSync(join(folder, "inline.js"), `export default "${base64}";\n`);
  writeFileSync(
    join(folder, "inline.d.ts"),
    "declare const wasmBase64: string;\nexport default wasmBase64;\n",
  );
}

async function compile(out: string, bindgen: string, env: NodeJS.ProcessEnv): Promise<void> {
  for (const { name, cargoArgs } of WASM_BUILDS) {
    run("cargo", ["rustc", ...WASM_CARGO_ARGS, "--profile", PROFILE, ...cargoArgs], { env });
    run(bindgen, [`target/wasm/${WASM_TARGET}/${PROFILE}/veil_wasm.wasm`, join(out, name)]);
  }
  if (!IS_DRAFT) {
    console.error("Optimising the Wasm");
    await Promise.all(WASM_BUILDS.map(({ name }) => shrink(join(out, name))));
  }
  writeInlineModule(join(out, FULL.name));
}

/** It is mostly tables of encodings, so `wasm-opt` only strips it: its passes would take long to save little. */
async function compileConverter(out: string, bindgen: string, env: NodeJS.ProcessEnv) {
  run("cargo", ["build", ...CONVERTER_CARGO_ARGS, "--profile", "wasm"], { env });
  // The glue is named after its input.
  const input = join(out, "veil_wasm.wasm");
  copyFileSync(`target/wasm/${WASM_TARGET}/wasm/veil_convert_wasm.wasm`, input);
  run(bindgen, [input, out]);
  rmSync(input);
  const wasm = join(out, WASM_FILE);
  await startTool("binaryen/bin/wasm-opt", [wasm, ...STRIPPING, "-o", wasm]);
  await writeConverterModules(out, WASM_FILE);
}

const sourcesOf = (...crates: string[]) =>
  filesUnder(
    ...crates.flatMap((crate) => [`${crate}/Cargo.toml`, `${crate}/build.rs`, `${crate}/src`]),
  );

/** Builds the three Wasm files and their glue into `GENERATED`. */
export async function buildWasm(): Promise<void> {
  const env = wasmCargoEnv();
  const bindgenInputs = fingerprint(
    filesUnder("scripts/bindgen/src"),
    dependencies("veil-bindgen"),
  );
  const tools = [
    readFileSync("Cargo.toml", "utf8").replace(/^members = \[[^\]]*\]/m, ""),
    capture("rustc", ["--version"], env),
    bindgenInputs,
  ];
  const inputs = fingerprint(
    [
      ...sourcesOf("veil-core", "veil-core/cipher", "veil-convert/triage", "veil-wasm"),
      ...filesUnder(
        "scripts/wasm.ts",
        "scripts/wasm-order.ts",
        "scripts/wasm-parts.ts",
        "node_modules/binaryen/package.json",
      ),
    ],
    dependencies("veil-wasm", "--target", WASM_TARGET),
    PROFILE,
    ...tools,
  );
  // It knows nothing of the core, so a change there leaves it as it is.
  const converterInputs = fingerprint(
    [
      ...sourcesOf("veil-convert", "veil-convert/triage", "veil-convert/wasm"),
      ...filesUnder("scripts/wasm.ts", "scripts/converter.ts"),
    ],
    dependencies(CONVERTER_CRATE, "--target", WASM_TARGET),
    ...tools,
  );
  const outputs = () => filesUnder(GENERATED);
  await whenChanged("wasm", inputs + converterInputs, outputs, async () => {
    const bindgen = await bindgenTool(bindgenInputs);
    const built = await cachedFolder("wasm", inputs, (out) => compile(out, bindgen, env));
    const converter = await cachedFolder("converter", converterInputs, (out) =>
      compileConverter(out, bindgen, env),
    );
    rmSync(GENERATED, { recursive: true, force: true });
    cpSync(built, GENERATED, { recursive: true });
    cpSync(converter, CONVERTER_FOLDER, { recursive: true });
  });
}
