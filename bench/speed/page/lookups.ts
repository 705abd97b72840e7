import { httpStore, Veil, type Store } from "veil-wasm";
import { KEY_COLUMN, toLine } from "../lineitem.js";

export interface Found {
  time: number;
  lines: string[];
}

interface Range {
  url: string;
  offset: number;
  length: number;
}

const opened = new Map<string, Veil>();

/** Without the cache, so that every lookup reaches the host. */
export async function open(url: string, key: string): Promise<number> {
  const start = performance.now();
  opened.set(url, await Veil.open(httpStore(url), { key, cache: false }));
  return performance.now() - start;
}

export function find(url: string, key: string): Promise<Found> {
  return timeFind(opened.get(url) as Veil, key);
}

async function timeFind(database: Veil, key: string): Promise<Found> {
  const start = performance.now();
  const rows = await database.find(KEY_COLUMN, key);
  return { time: performance.now() - start, lines: rows.map(toLine) };
}

/** What the lookup of each key reads. */
async function rangesOf(url: string, secret: string, keys: string[]): Promise<Range[][]> {
  const store = httpStore(url);
  const read: Range[] = [];
  const get: Store["get"] = (name, options) => {
    if (options.range) read.push({ url: `${url}/${name}`, ...options.range });
    return store.get(name, options);
  };
  const database = await Veil.open({ get }, { key: secret, cache: false });
  const ranges: Range[][] = [];
  for (const key of keys) {
    await database.find(KEY_COLUMN, key);
    ranges.push(read.splice(0));
  }
  await database.close();
  return ranges;
}

async function fetchBare(ranges: Range[]): Promise<number> {
  const fetchOne = async ({ url, offset, length }: Range) => {
    const response = await fetch(url, {
      headers: { range: `bytes=${offset}-${offset + length - 1}` },
      cache: "no-store",
    });
    const body = await response.arrayBuffer();
    if (body.byteLength !== length) throw new Error(`GET ${url}: ${response.status}`);
  };
  if (ranges.length === 0) throw new Error("the lookup read no ranges");
  const start = performance.now();
  await Promise.all(ranges.map(fetchOne));
  return performance.now() - start;
}

/** Looks each key up in turns: without the cache, as a key that is new to it, and again on another handle. */
export async function raceKept(secret: string, url: string, keys: string[]) {
  const store = httpStore(url);
  let keptRequests = 0;
  const get: Store["get"] = (name, options) => {
    keptRequests += 1;
    return store.get(name, options);
  };
  const uncached = await Veil.open(store, { key: secret, cache: false });
  const keeping = await Veil.open(store, { key: secret });
  const otherTab = await Veil.open({ ...store, get }, { key: secret });
  keptRequests = 0;
  const found = { uncached: [] as Found[], first: [] as Found[], kept: [] as Found[] };
  for (const key of keys) {
    found.uncached.push(await timeFind(uncached, key));
    found.first.push(await timeFind(keeping, key));
    found.kept.push(await timeFind(otherTab, key));
  }
  return { ...found, keptRequests };
}

/** Looks up the keys of several databases, and fetches the same ranges bare, all interleaved. */
export async function race(secret: string, databases: { url: string; keys: string[] }[]) {
  const lanes = [];
  for (const { url, keys } of databases) {
    await open(url, secret);
    lanes.push({
      url,
      keys,
      ranges: await rangesOf(url, secret, keys),
      found: [] as Found[],
      bare: [] as number[],
    });
  }
  const steps = lanes.flatMap(({ url, keys, ranges, found, bare }) => [
    async (turn: number) => found.push(await find(url, keys[turn] as string)),
    async (turn: number) => bare.push(await fetchBare(ranges[turn] as Range[])),
  ]);
  const turns = Math.min(...databases.map(({ keys }) => keys.length));
  for (let turn = 0; turn < turns; turn++) {
    // A step inherits the tidying up of the one before, so no order is kept.
    const shuffled = steps
      .map((step) => ({ step, place: Math.random() }))
      .sort((a, b) => a.place - b.place);
    for (const { step } of shuffled) await step(turn);
  }
  return lanes.map(({ found, bare }) => ({ found, bare }));
}
