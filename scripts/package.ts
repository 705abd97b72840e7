import { copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Plugin, build } from "esbuild";
import { fingerprint, whenChanged } from "./cache.js";
import { filesUnder, runTool } from "./shell.js";
import { FULL, GENERATED, WASM_BUILDS, buildWasm, wasmOf } from "./wasm.js";

const PAGES = [join("dist", "www"), join("dist", "site"), join("dist", "bin")];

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

async function bundle(): Promise<void> {
  console.error("Building the package");
  for (const path of [...libraryFiles(), "dist/types"])
    rmSync(path, { recursive: true, force: true });
  // One build with shared chunks, so that all entries have the same classes and the same Wasm instance.
  await build({
    entryPoints: ["index", "slim", "reader", "node"].map((entry) => `veil-wasm/js/${entry}.ts`),
    outdir: "dist",
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2022",
    external: ["node:*"],
    plugins: [inlineWasm],
    minify: true,
    // Node prints the whole line of source at which an uncaught error was made.
    lineLimit: 100,
    sourcemap: true,
    legalComments: "eof",
    logLevel: "warning",
  });
  for (const wasm of WASM_BUILDS) copyFileSync(wasmOf(wasm), join("dist", wasm.file));
  const licence = readFileSync("node_modules/aws4fetch/LICENSE", "utf8");
  writeFileSync(
    "dist/NOTICES.txt",
    `This package includes aws4fetch, under this licence:\n\n${licence}`,
  );

  runTool("typescript/bin/tsc", ["--project", "tsconfig.package.json"]);
  for (const { name } of WASM_BUILDS)
    cpSync(`${GENERATED}/${name}/veil_wasm.d.ts`, `dist/types/generated/${name}/veil_wasm.d.ts`);
}

/** Builds the Wasm, and the library in `dist/`. */
export async function buildPackage(): Promise<void> {
  await buildWasm();
  const sources = filesUnder(
    "veil-wasm/js",
    "scripts/package.ts",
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
