import { mkdirSync, rmSync } from "node:fs";
import { loadavg } from "node:os";
import { parseArgs } from "node:util";
import { buildPackage } from "../../scripts/package.js";
import { Failure, main } from "../../scripts/shell.js";
import { buildPackageAt, fullHash } from "./commit.js";
import { buildBinaries } from "./native.js";
import { WORK } from "./places.js";
import { machine, record, table, type Benchmark, type Figure } from "./report.js";

/** Loaded late, because some import the package, which may have to be built first. */
const BENCHMARKS: Record<string, () => Promise<Benchmark>> = {
  build: async () => (await import("./rows/build.js")).build,
  spill: async () => (await import("./rows/build.js")).spill,
  node: async () => (await import("./rows/node.js")).node,
  browser: async () => (await import("./rows/browser.js")).browser,
  "browser-large": async () => (await import("./rows/browser.js")).browserLarge,
  worker: async () => (await import("./rows/worker.js")).worker,
  lookup: async () => (await import("./rows/lookup.js")).lookup,
  latency: async () => (await import("./rows/latency.js")).latency,
  server: async () => (await import("./rows/server.js")).server,
  writes: async () => (await import("./rows/writes.js")).writes,
  compression: async () => (await import("./rows/compression.js")).compression,
  search: async () => (await import("./rows/search.js")).search,
  "search-growth": async () => (await import("./rows/search-growth.js")).searchGrowth,
  fairness: async () => (await import("./rows/fairness.js")).fairness,
  growth: async () => (await import("./rows/growth.js")).growth,
};
const WITHOUT_BINARIES = ["fairness", "growth"];

/** Left out of a run with `--commit` that names none, since release 1.0.0 cannot do them. */
const NEEDING_FORMAT_2 = ["worker", "compression", "search", "search-growth"];

const USAGE = `usage: npm run bench -- [NAME...] [--scale FRACTION] [--commit COMMIT] [--only PATTERN]

NAME is one of ${Object.keys(BENCHMARKS).join(", ")}; all of them by default.
--scale shrinks the sizes. --commit measures that commit's package and \`veil\` in place of these.
--only chooses cases of growth by a regular expression.
With none of the three, the figures are written to docs/benchmarks.md.`;

interface Request {
  names: string[];
  scale: number;
  commit: string | undefined;
  only: RegExp | undefined;
}

function readArguments(): Request {
  try {
    const { positionals, values } = parseArgs({
      allowPositionals: true,
      options: { scale: { type: "string" }, commit: { type: "string" }, only: { type: "string" } },
    });
    const leftOut = values.commit === undefined ? [] : NEEDING_FORMAT_2;
    const defaults = Object.keys(BENCHMARKS).filter((name) => !leftOut.includes(name));
    const names = positionals.length > 0 ? positionals : defaults;
    const scale = Number(values.scale ?? 1);
    const only = values.only === undefined ? undefined : new RegExp(values.only);
    if (scale > 0 && scale <= 1 && names.every((name) => Object.hasOwn(BENCHMARKS, name))) {
      return { names, scale, commit: values.commit, only };
    }
  } catch {
    // The usage covers an unknown option too.
  }
  throw new Failure(USAGE);
}

async function buildSubject({ names, commit }: Request): Promise<void> {
  const hash = commit === undefined ? undefined : fullHash(commit);
  if (names.some((name) => !WITHOUT_BINARIES.includes(name))) await buildBinaries(hash);
  if (hash === undefined) await buildPackage();
  else process.env.VEIL_BENCH_DIST = buildPackageAt(hash);
}

async function inEmptyWorkFolder(measure: () => Promise<Figure[]>): Promise<Figure[]> {
  rmSync(WORK, { recursive: true, force: true });
  mkdirSync(WORK, { recursive: true });
  try {
    return await measure();
  } finally {
    rmSync(WORK, { recursive: true, force: true });
  }
}

const loadAverage = (): string | undefined => loadavg()[0]?.toFixed(1);

await main(async () => {
  const request = readArguments();
  const { names, scale, commit, only } = request;
  if (process.platform !== "linux") {
    throw new Failure("the benchmarks read memory use from /proc, so they need Linux");
  }
  await buildSubject(request);

  const missed = [];
  for (const [name, load] of Object.entries(BENCHMARKS)) {
    if (!names.includes(name)) continue;
    console.log(`\n${name}`);
    const benchmark = await load();
    const loadBefore = loadAverage();
    const figures = await inEmptyWorkFolder(() => benchmark(scale, only));
    const text = `${table(figures)}\n\nLoad average: ${loadBefore} before, ${loadAverage()} after.`;
    console.log(text);
    if (scale === 1 && !commit && !only) record({ [name]: text, machine: await machine() });
    if (figures.some(({ target }) => target?.isMet === false)) missed.push(name);
  }
  if (missed.length > 0 && scale === 1) {
    throw new Failure(`a target was missed in: ${missed.join(", ")}`);
  }
});
