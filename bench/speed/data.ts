// Input files, and the right answers for them.
import assert from "node:assert/strict";
import { createReadStream, readFileSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { binary } from "./native.js";
import { WORK } from "./places.js";
import { prefixed, type Figure } from "./report.js";
import { run } from "./support.js";

export interface Distribution {
  name: string;
  options: string[];
  /** The paper's full size. */
  rows: number;
}

export const SKEWED: Distribution = {
  name: "skew 0.4",
  options: ["--skew", "0.4"],
  rows: 6_000_003,
};
const AS_GENERATED: Distribution = { name: "as generated", options: [], rows: 6_001_215 };

/** TPC-H has about this many rows for each key. */
const ROWS_PER_KEY = 30;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;
const NEWLINE = "\n".charCodeAt(0);
const BAR = "|".charCodeAt(0);
const ZERO = "0".charCodeAt(0);

export interface Input {
  path: string;
  rows: number;
  bytes: number;
}

/** Measures each distribution, and names it in the figures. */
export async function forBoth(
  measure: (distribution: Distribution, id: string) => Promise<Figure[]>,
): Promise<Figure[]> {
  const figures = [];
  for (const distribution of [SKEWED, AS_GENERATED]) {
    const { name } = distribution;
    const measured = await measure(distribution, name.replace(/\W/g, "-"));
    figures.push(...prefixed(`${name}: `, measured));
  }
  return figures;
}

export async function sync(path: string): Promise<void> {
  const file = await open(path);
  await file.sync().finally(() => file.close());
}

/** The file is synced, so that writing it back slows no measurement. */
export async function generate({ options }: Distribution, wantedRows: number): Promise<Input> {
  const rows = Math.round(wantedRows);
  const path = join(WORK, `${rows}.tbl`);
  await run(binary("veil-bench-data"), [path, "--rows", String(rows), ...options], { check: true });
  await sync(path);
  return { path, rows, bytes: statSync(path).size };
}

export const linesOf = ({ path }: Input): string[] =>
  readFileSync(path, "latin1").trimEnd().split("\n");

/** Numbers below `limit` that start at 0, cover it evenly and never follow one another closely. */
export const scattered = (index: number, limit: number): number =>
  Math.floor(((index * GOLDEN_RATIO) % 1) * limit);

/** By key, its lines in file order. */
export type Answers = Map<string, string[]>;

/** Scans the file for `count` keys from all over their range. The first of them is absent. */
export async function rightAnswers({ path, rows }: Input, count: number): Promise<Answers> {
  const keys = Math.floor(rows / ROWS_PER_KEY);
  const found = new Map(
    Array.from({ length: count }, (_, index) => [scattered(index, keys), [] as string[]]),
  );
  let rest = Buffer.alloc(0);
  for await (const chunk of createReadStream(path, { highWaterMark: 4 << 20 })) {
    const text = Buffer.concat([rest, chunk as Buffer]);
    let start = 0;
    let end = text.indexOf(NEWLINE);
    while (end >= 0) {
      found.get(keyAt(text, start))?.push(text.toString("latin1", start, end));
      start = end + 1;
      end = text.indexOf(NEWLINE, start);
    }
    rest = text.subarray(start);
  }
  assert(
    [...found.values()].flat().length > found.size,
    "the sampled keys have too few rows to check anything",
  );
  return new Map([...found].map(([key, lines]) => [String(key), lines]));
}

/** The number in the second field, read without making a string, since a scan sees millions. */
function keyAt(text: Buffer, lineStart: number): number {
  let at = lineStart;
  while (text[at] !== BAR) at += 1;
  let key = 0;
  for (at += 1; text[at] !== BAR; at += 1) key = key * 10 + Number(text[at]) - ZERO;
  return key;
}

export async function check(
  answers: Answers,
  find: (key: string) => Promise<string[]> | string[] | undefined,
): Promise<void> {
  for (const [key, lines] of answers)
    assert.deepEqual(await find(key), lines, `wrong rows for the key ${key}`);
}
