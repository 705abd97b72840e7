// The package once more as CommonJS, for `require` where that cannot load a module: Jest, and Node before 20.19.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { build, transform } from "esbuild";

const FOLDER = join("dist", "cjs");

/** Jest's jsdom environment hides these. */
const HIDDEN_GLOBALS = [
  'const { TextEncoder, TextDecoder } = globalThis.TextEncoder ? globalThis : require("node:util");',
  'const { DecompressionStream } = globalThis.DecompressionStream ? globalThis : require("node:stream/web");',
].join("\n");

/** The entries in `dist/`, and all the chunks that they import. */
async function scriptsOf(entries: string[]): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: entries.map((entry) => `dist/${entry}.js`),
    outdir: FOLDER,
    bundle: true,
    format: "esm",
    platform: "node",
    ignoreAnnotations: true,
    write: false,
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

/** File by file, so that the entries share their classes as the modules do. */
export async function writeCommonJs(entries: string[]): Promise<void> {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, "package.json"), '{ "type": "commonjs" }\n');
  cpSync(join("dist", "types"), join(FOLDER, "types"), { recursive: true });
  for (const script of await scriptsOf(entries)) {
    const { code } = await transform(readFileSync(script, "utf8"), {
      format: "cjs",
      supported: { "dynamic-import": false },
      banner: `"use strict";\n${HIDDEN_GLOBALS}`,
      minify: true,
      lineLimit: 100,
    });
    writeFileSync(join(FOLDER, relative("dist", script)), code);
  }
}
