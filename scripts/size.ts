import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { CONVERTER_SCRIPT } from "./converter.js";
import { buildPackage } from "./package.js";
import { Failure, main } from "./shell.js";
import { FULL, READER, type WasmBuild, namedWasmOf } from "./wasm.js";
import { wasmParts } from "./wasm-parts.js";

/** Bytes, gzipped, of all that an entry loads. */
const BUDGETS = [
  { entry: "slim", wasm: FULL, budget: 300_000 },
  { entry: "reader", wasm: READER, budget: 150_000 },
];

function measure(name: string, content: Uint8Array) {
  return { name, bytes: content.length, gzipped: gzipSync(content, { level: 9 }).length };
}

function print(title: string, rows: ReturnType<typeof measure>[]): void {
  const line = (name: string, ...sizes: (string | number)[]) =>
    console.log(
      name.padEnd(56) + sizes.map((size) => size.toLocaleString("en-US").padStart(10)).join(""),
    );
  line(title, "bytes", "gzipped");
  for (const { name, bytes, gzipped } of rows.toSorted((a, b) => b.gzipped - a.gzipped))
    line(`  ${name}`, bytes, gzipped);
  console.log();
}

/** Joins the Wasm's parts by the group that each name falls in; groups under 1% become one. */
function grouped(
  wasmBuild: WasmBuild,
  groupOf: (name: string) => string,
): ReturnType<typeof measure>[] {
  const wasm = readFileSync(namedWasmOf(wasmBuild));
  const groups = new Map<string, Uint8Array[]>();
  for (const { name, content } of wasmParts(wasm))
    groups.set(groupOf(name), [...(groups.get(groupOf(name)) ?? []), content]);
  const joined = [...groups].map(([name, contents]) => ({
    name,
    content: Buffer.concat(contents),
  }));
  const least = joined.reduce((sum, { content }) => sum + content.length, 0) / 100;
  const small = joined.filter(({ content }) => content.length < least);
  return [
    ...joined
      .filter((group) => !small.includes(group))
      .map(({ name, content }) => measure(name, content)),
    measure(`${small.length} smaller ones`, Buffer.concat(small.map(({ content }) => content))),
  ];
}

/** The crate of a function, with its module for the crates that are large. */
function origin(name: string): string {
  if (name.startsWith("(")) return name;
  const [, crate = "(exports and runtime)", module] = /(\w+)(?:\[\w+\])?::(\w+)/.exec(name) ?? [];
  return ["veil_core", "core", "alloc"].includes(crate) ? `${crate}::${module}` : crate;
}

/** The scripts that an entry of the package imports, itself among them. */
async function scriptsOf(entry: string): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: [`dist/${entry}.js`],
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
    // Only a file that is not plain text loads it.
    external: [`./${CONVERTER_SCRIPT}`],
    // A browser that imports the entry fetches a chunk whether or not it has side effects.
    ignoreAnnotations: true,
  });
  return Object.keys(metafile.inputs);
}

await main(async () => {
  await buildPackage();
  const totals = [];
  for (const { entry, wasm, budget } of BUDGETS) {
    const paths = [...(await scriptsOf(entry)), `dist/${wasm.file}`];
    const files = paths.map((path) => measure(path, readFileSync(path)));
    print(`Files that veil-wasm/${entry} loads`, files);
    print(`${wasm.file}, each part compressed on its own`, grouped(wasm, origin));
    totals.push({ entry, budget, total: files.reduce((sum, { gzipped }) => sum + gzipped, 0) });
  }

  const late = [`dist/${CONVERTER_SCRIPT}`, "dist/veil-converter.wasm"];
  print(
    "The converter, in either form, which no budget counts",
    late.map((path) => measure(path, readFileSync(path))),
  );

  for (const { entry, budget, total } of totals)
    console.log(`${total} bytes gzipped for veil-wasm/${entry}, of a budget of ${budget}`);
  const over = totals.find(({ total, budget }) => total > budget);
  if (over) throw new Failure(`veil-wasm/${over.entry} is over its size budget`);
});
