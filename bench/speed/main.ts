import { mkdirSync, rmSync } from "node:fs";
import { loadavg } from "node:os";
import { parseArgs } from "node:util";
import { buildPackage } from "../../scripts/package.js";
import { Failure, main } from "../../scripts/shell.js";
import { buildBinaries } from "./native.js";
import { WORK } from "./places.js";
import { machine, record, table, type Benchmark } from "./report.js";

/** Loaded late, because some import the package, which may have to be built first. */
const BENCHMARKS: Record<string, () => Promise<Benchmark>> = {
  build: async () => (await import("./rows/build.js")).build,
  spill: async () => (await import("./rows/build.js")).spill,
  node: async () => (await import("./rows/node.js")).node,
  browser: async () => (await import("./rows/browser.js")).browser,
  "browser-large": async () => (await import("./rows/browser.js")).browserLarge,
  lookup: async () => (await import("./rows/lookup.js")).lookup,
  latency: async () => (await import("./rows/latency.js")).latency,
  server: async () => (await import("./rows/server.js")).server,
  writes: async () => (await import("./rows/writes.js")).writes,
};

const USAGE = `usage: npm run bench -- [NAME...] [--scale FRACTION]

NAME is one of ${Object.keys(BENCHMARKS).join(", ")}; all of them by default.
Without --scale the figures are written to docs/benchmarks.md.`;

function readArguments(): { names: string[]; scale: number } {
  try {
    const { positionals, values } = parseArgs({
      allowPositionals: true,
      options: { scale: { type: "string" } },
    });
    const scale = Number(values.scale ?? 1);
    if (scale > 0 && scale <= 1 && positionals.every((name) => Object.hasOwn(BENCHMARKS, name)))
      return { names: positionals, scale };
  } catch {
    // The usage covers an unknown option too.
  }
  throw new Failure(USAGE);
}

await main(async () => {
  const { names, scale } = readArguments();
  if (process.platform !== "linux")
    throw new Failure("the benchmarks read memory use from /proc, so they need Linux");
  buildBinaries();
  await buildPackage();

  const missed = [];
  for (const [name, load] of Object.entries(BENCHMARKS)) {
    if (names.length > 0 && !names.includes(name)) continue;
    console.log(`\n${name}`);
    const loadBefore = loadavg()[0] ?? 0;
    rmSync(WORK, { recursive: true, force: true });
    mkdirSync(WORK, { recursive: true });
    const figures = await (
      await load()
    )(scale).finally(() => rmSync(WORK, { recursive: true, force: true }));
    const text = `${table(figures)}\n\nLoad average: ${loadBefore.toFixed(1)} before, ${loadavg()[0]?.toFixed(1)} after.`;
    console.log(text);
    if (scale === 1) record({ [name]: text, machine: await machine() });
    if (figures.some(({ target }) => target?.isMet === false)) missed.push(name);
  }
  if (missed.length > 0 && scale === 1)
    throw new Failure(`a target was missed in: ${missed.join(", ")}`);
});
