import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { buildPackage } from "./package.js";
import { Failure, main } from "./shell.js";
import { NAMED_WASM } from "./wasm.js";
import { wasmParts } from "./wasm-parts.js";

const BUDGET = 300_000;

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
function grouped(groupOf: (name: string) => string): ReturnType<typeof measure>[] {
  const wasm = readFileSync(NAMED_WASM);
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

await main(async () => {
  await buildPackage();
  const { metafile } = await build({
    entryPoints: ["dist/slim.js"],
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
  });
  const files = [...Object.keys(metafile.inputs), "dist/veil.wasm"].map((file) =>
    measure(file, readFileSync(file)),
  );
  print("Files that veil-wasm/slim loads", files);
  print("The Wasm, each part compressed on its own", grouped(origin));

  const total = files.reduce((sum, { gzipped }) => sum + gzipped, 0);
  console.log(`${total} bytes gzipped, of a budget of ${BUDGET}`);
  if (total > BUDGET) throw new Failure("the package is over its size budget");
});
