// Warm lookups in Chromium, beside bare fetches and beside a database a tenth the size.
import assert from "node:assert/strict";
import type { Figures } from "veil-wasm";
import { CAN_CACHE } from "../caching.js";
import { withTab } from "../chromium.js";
import { CAN_COMPRESS, NO_COMPRESS } from "../compressing.js";
import {
  forBoth,
  generate,
  rightAnswers,
  type Answers,
  type Distribution,
  type Input,
} from "../data.js";
import { key, plan, tableArguments, withServer, type Server } from "../native.js";
import {
  atMost,
  compared,
  kilobytes,
  median,
  milliseconds,
  percentile,
  type Benchmark,
  type Figure,
} from "../report.js";

const LOOKUPS = 2000;
const LEAST_LOOKUPS = 100;
const WARM_UP_SHARE = 0.1;
const PACKED = ["--layout", "packed"];

/** The options that give `input` buckets as large as those of `model`. */
async function shapedLike(model: Figures, input: Input): Promise<string[]> {
  const least = await plan(input.path, ...tableArguments, ...NO_COMPRESS, "--qa", "1");
  return [
    "--qa",
    Math.max(model.bucketBytes / least.bucketBytes, 1).toFixed(3),
    ...PACKED,
    ...NO_COMPRESS,
  ];
}

interface Served {
  url: string;
  answers: Answers;
}

/** Milliseconds of each lookup, and of fetching the same ranges bare. */
interface Times {
  veil: number[];
  bare: number[];
}

const warm = (times: number[]): number[] => times.slice(times.length * WARM_UP_SHARE);

async function race(databases: Served[]): Promise<Times[]> {
  const questions = databases.map(({ url, answers }) => ({ url, keys: [...answers.keys()] }));
  const lanes = await withTab((tab) => tab.call("race", key, questions));
  return lanes.map(({ found, bare }, index) => {
    const right = [...(databases[index]?.answers.values() ?? [])];
    assert.deepEqual(
      found.map(({ lines }) => lines),
      right.slice(0, found.length),
    );
    return { veil: warm(found.map(({ time }) => time)), bare: warm(bare) };
  });
}

const trafficOf = ({ lookupRequests, lookupBytes }: Figures): string =>
  `${lookupRequests} requests, ${kilobytes(lookupBytes)}`;

async function compressedLookup(
  server: Server,
  name: string,
  input: Input,
  answers: Answers,
): Promise<Figure[]> {
  const shape = await server.publish(name, input.path, ...PACKED);
  const [times] = await race([{ url: `${server.url}/veil/${name}`, answers }]);
  assert(times);
  return [
    { what: "compressed, a lookup", veil: trafficOf(shape) },
    compared("compressed, median", milliseconds, median(times.veil), [
      "`fetch`",
      median(times.bare),
    ]),
  ];
}

async function keptLookup({ url, answers }: Served): Promise<Figure[]> {
  const { keptRequests, ...lanes } = await withTab((tab) =>
    tab.call("raceKept", key, url, [...answers.keys()]),
  );
  assert.equal(keptRequests, 0, "a kept lookup reached the host");
  const typical = (found: typeof lanes.kept) => {
    assert.deepEqual(
      found.map(({ lines }) => lines),
      [...answers.values()],
    );
    return median(warm(found.map(({ time }) => time)));
  };
  const uncached: [string, number] = ["`cache: false`", typical(lanes.uncached)];
  return [
    compared("new to the cache, median", milliseconds, typical(lanes.first), uncached),
    compared("kept, median", milliseconds, typical(lanes.kept), uncached),
  ];
}

async function measure(
  server: Server,
  distribution: Distribution,
  id: string,
  scale: number,
): Promise<Figure[]> {
  const large = await generate(distribution, distribution.rows * scale);
  const small = await generate(distribution, 600_000 * scale);
  const shape = await server.publish(`${id}-large`, large.path, ...PACKED, ...NO_COMPRESS);
  const alike = await shapedLike(shape, small);
  const smallShape = await server.publish(`${id}-small`, small.path, ...alike);
  const difference = Math.abs(smallShape.lookupBytes / shape.lookupBytes - 1);
  if (scale === 1) assert(difference < 0.01, "the lookups differ in size");

  const lookups = Math.max(Math.round(LOOKUPS * scale), LEAST_LOOKUPS);
  const answers = await rightAnswers(large, lookups);
  const [atLarge, atSmall] = await race([
    { url: `${server.url}/veil/${id}-large`, answers },
    { url: `${server.url}/veil/${id}-small`, answers: await rightAnswers(small, lookups) },
  ]);
  assert(atLarge && atSmall);
  const typical = median(atLarge.veil);
  const slow = percentile(atLarge.veil, 0.99);
  return [
    { what: "a lookup", veil: trafficOf(shape) },
    compared("median", milliseconds, typical, ["`fetch`", median(atLarge.bare)], atMost(1.15)),
    compared("99th percentile", milliseconds, slow, ["`fetch`", percentile(atLarge.bare, 0.99)]),
    compared("median", milliseconds, typical, ["600,000 rows", median(atSmall.veil)], atMost(1.03)),
    ...(CAN_CACHE ? await keptLookup({ url: `${server.url}/veil/${id}-large`, answers }) : []),
    ...(CAN_COMPRESS ? await compressedLookup(server, `${id}-compressed`, large, answers) : []),
  ];
}

export const lookup: Benchmark = (scale) =>
  forBoth((distribution, id) => withServer((server) => measure(server, distribution, id, scale)));
