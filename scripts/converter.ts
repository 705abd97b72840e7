import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { transform } from "esbuild";

/** The script in `dist/` that holds the converter's Wasm. Its name is fixed, so that an app can leave it out. */
export const CONVERTER_SCRIPT = "veil-converter.js";

/** Writes the converter's Wasm as a script, and its glue as a function that makes a new copy of it. */
export async function writeConverterModules(folder: string, wasmFile: string): Promise<void> {
  const write = (name: string, ...lines: string[]) =>
    writeFileSync(join(folder, name), `${lines.join("\n")}\n`);
  // Gzipped first, since base64 would hide the repeats from a host's compression.
  const base64 = gzipSync(readFileSync(join(folder, wasmFile)), { level: 9 }).toString("base64");
  write(CONVERTER_SCRIPT, `export default "${base64}";`);
  write(
    CONVERTER_SCRIPT.replace(".js", ".d.ts"),
    "declare const gzipBase64: string;",
    "export default gzipBase64;",
  );

  const source = readFileSync(join(folder, "veil_wasm.js"), "utf8");
  const { code } = await transform(source, { format: "iife", globalName: "glue" });
  write("glue.js", "export default function newGlue() {", code, "return glue;", "}");
  write(
    "glue.d.ts",
    'export type Glue = typeof import("./veil_wasm.js");',
    "export default function newGlue(): Glue;",
  );
}
