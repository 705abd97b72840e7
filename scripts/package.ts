import { copyFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Plugin, build } from "esbuild";
import { fingerprint, whenChanged } from "./cache.js";
import { filesUnder, runTool } from "./shell.js";
import { GENERATED, WASM, buildWasm } from "./wasm.js";

const PAGES = [join("dist", "www"), join("dist", "site"), join("dist", "bin")];

const libraryFiles = () =>
  filesUnder("dist").filter((file) => !PAGES.some((page) => file.startsWith(page)));

/** The same module as `inline.js`, in a form that esbuild does not copy into the source maps. */
const inlineWasm: Plugin = {
  name: "inline-wasm",
  setup: ({ onLoad }) =>
    onLoad({ filter: /generated.inline\.js$/ }, () => ({
      contents: readFileSync(WASM),
      loader: "base64",
    })),
};

async function bundle(): Promise<void> {
  console.error("Building the package");
  for (const path of [...libraryFiles(), "dist/types"])
    rmSync(path, { recursive: true, force: true });
  // One build with shared chunks, so that all entries have the same classes and the same Wasm instance.
  await build({
    entryPoints: ["index", "slim", "node"].map((entry) => `veil-wasm/js/${entry}.ts`),
    outdir: "dist",
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2022",
    external: ["node:*"],
    plugins: [inlineWasm],
    minify: true,
    sourcemap: true,
    legalComments: "eof",
    logLevel: "warning",
  });
  copyFileSync(WASM, "dist/veil.wasm");
  const licence = readFileSync("node_modules/aws4fetch/LICENSE", "utf8");
  writeFileSync(
    "dist/NOTICES.txt",
    `This package includes aws4fetch, under this licence:\n\n${licence}`,
  );

  runTool("typescript/bin/tsc", ["--project", "tsconfig.package.json"]);
  cpSync(`${GENERATED}/veil_wasm.d.ts`, "dist/types/generated/veil_wasm.d.ts");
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
