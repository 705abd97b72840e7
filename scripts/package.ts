import { copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { wordlist } from "@scure/bip39/wordlists/english.js";
import { type Plugin, build } from "esbuild";
import { fingerprint, whenChanged } from "./cache.js";
import { writeCommonJs } from "./commonjs.js";
import { CONVERTER_SCRIPT } from "./converter.js";
import { filesUnder, runTool } from "./shell.js";
import {
  CONVERTER_FOLDER,
  CONVERTER_WASM,
  FULL,
  GENERATED,
  WASM_BUILDS,
  buildWasm,
  wasmOf,
} from "./wasm.js";

const PAGES = [join("dist", "www"), join("dist", "site"), join("dist", "bin")];

const ENTRIES = ["index", "slim", "reader", "passkey", "node", "worker", "worker-node"];
const WORKERD_ENTRIES = ["workerd", "workerd-slim", "workerd-reader"];

const SETTINGS = {
  bundle: true,
  target: "es2022",
  minify: true,
  // Node prints the whole line of source at which an uncaught error was made.
  lineLimit: 100,
  legalComments: "eof",
  logLevel: "warning",
} as const;

const libraryFiles = () =>
  filesUnder("dist").filter((file) => !PAGES.some((page) => file.startsWith(page)));

/** The same module as `inline.js`, in a form that esbuild does not copy into the source maps. */
const inlineWasm: Plugin = {
  name: "inline-wasm",
  setup: ({ onLoad }) =>
    onLoad({ filter: /generated.full.inline\.js$/ }, () => ({
      contents: readFileSync(wasmOf(FULL)),
      loader: "base64",
    })),
};

/** Its package builds the list with a call, which an app's bundler would not dare to drop. */
const literalWordList: Plugin = {
  name: "literal-word-list",
  setup: ({ onLoad }) =>
    onLoad({ filter: /wordlists.english\.js$/ }, () => ({
      contents: `export const wordlist = ${JSON.stringify(wordlist)};`,
    })),
};

/** Leaves the `import()` of the converter's script as it is, beside the other scripts. */
const lateConverter: Plugin = {
  name: "late-converter",
  setup: ({ onResolve }) =>
    onResolve({ filter: /generated.converter.veil-converter\.js$/ }, () => ({
      path: `./${CONVERTER_SCRIPT}`,
      external: true,
    })),
};

/** One script that imports nothing, since bundlers copy a worker's file in many ways. Returns its text. */
async function bundleWorkerThread(): Promise<string> {
  const outfile = "dist/worker-thread.js";
  await build({
    ...SETTINGS,
    entryPoints: ["veil-wasm/js/worker-thread.ts"],
    format: "iife",
    outfile,
  });
  return readFileSync(outfile, "utf8");
}

/** What `dist/` holds of other packages, by their names. */
const INCLUDED = {
  aws4fetch: "aws4fetch",
  "@scure/bip39": "the English word list of BIP 39, from @scure/bip39",
};

function notices(): string {
  const texts = Object.entries(INCLUDED).map(([name, what]) => {
    const licence = readFileSync(`node_modules/${name}/LICENSE`, "utf8");
    return `This package includes ${what}, under this licence:\n\n${licence}`;
  });
  return texts.join("\n");
}

async function bundle(): Promise<void> {
  console.error("Building the package");
  for (const path of [...libraryFiles(), "dist/types", "dist/cjs"])
    rmSync(path, { recursive: true, force: true });
  // One build with shared chunks, so that all entries have the same classes and the same Wasm instance.
  await build({
    ...SETTINGS,
    entryPoints: [...ENTRIES, ...WORKERD_ENTRIES].map((entry) => `veil-wasm/js/${entry}.ts`),
    outdir: "dist",
    splitting: true,
    format: "esm",
    external: ["node:*", "cloudflare:*", "*.wasm"],
    define: { THREAD_SOURCE: JSON.stringify(await bundleWorkerThread()) },
    plugins: [inlineWasm, literalWordList, lateConverter],
    sourcemap: true,
  });
  for (const wasm of WASM_BUILDS) copyFileSync(wasmOf(wasm), join("dist", wasm.file));
  copyFileSync(CONVERTER_WASM, "dist/veil-converter.wasm");
  copyFileSync(join(CONVERTER_FOLDER, CONVERTER_SCRIPT), join("dist", CONVERTER_SCRIPT));
  writeFileSync("dist/NOTICES.txt", notices());

  runTool("typescript/bin/tsc", ["--project", "tsconfig.package.json"]);
  for (const { name } of WASM_BUILDS)
    cpSync(`${GENERATED}/${name}/veil_wasm.d.ts`, `dist/types/generated/${name}/veil_wasm.d.ts`);
  for (const file of ["veil_wasm.d.ts", "glue.d.ts"])
    cpSync(join(CONVERTER_FOLDER, file), `dist/types/generated/converter/${file}`);
  await writeCommonJs(ENTRIES.filter((entry) => entry !== "worker"));
}

/** Builds the Wasm, and the library in `dist/`. */
export async function buildPackage(): Promise<void> {
  await buildWasm();
  const sources = filesUnder(
    "veil-wasm/js",
    "scripts/package.ts",
    "scripts/commonjs.ts",
    "package-lock.json",
    "tsconfig.json",
    "tsconfig.package.json",
  );
  await whenChanged("package", fingerprint(sources), libraryFiles, bundle);
}

/** Builds the library and both pages. */
export async function buildAll(): Promise<void> {
  await buildPackage();
  const pageFiles = () => filesUnder(...PAGES);
  await whenChanged(
    "pages",
    fingerprint([...filesUnder("www", "package-lock.json"), ...libraryFiles()]),
    pageFiles,
    async () => {
      console.error("Building the page");
      const { buildPage } = await import("../www/build.js");
      await buildPage();
    },
  );
}
