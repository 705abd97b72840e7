// How long the page's thread is blocked, through the worker and through the main entry.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withTab, type Tab } from "../chromium.js";
import { withServer, type Server } from "../native.js";
import type { Entry } from "../page/responsiveness.js";
import { WORK } from "../places.js";
import {
  atMost,
  compared,
  count,
  median,
  milliseconds,
  type Benchmark,
  type Figure,
} from "../report.js";
import { dataset } from "../support.js";

const ROUNDS = 3;
const LONG_TASK_MS = 50;

interface Input {
  path: string;
  rows: number;
}

function zipCodes(copies: number): Input {
  const [header, ...lines] = readFileSync(dataset("zipcodes.csv"), "utf8").trimEnd().split("\n");
  const rows = Math.ceil(copies * lines.length);
  const repeated = Array.from({ length: rows }, (_, at) => lines[at % lines.length]);
  const path = join(WORK, `zipcodes-${rows}.csv`);
  writeFileSync(path, [header, ...repeated].join("\n"));
  return { path, rows };
}

/** Each step's longest task, in a freshly loaded page. */
async function useApp(tab: Tab, entry: Entry, place: { url: string }, input: Input) {
  await tab.reloadWithFile(input.path);
  const longest = new Map<string, number>();
  for (const step of await tab.call("startApp", entry, place)) {
    const take = async () => assert.equal(await tab.call("takeStep", step), input.rows);
    longest.set(step, await tab.longestTask(take));
  }
  return longest;
}

async function figuresOf(tab: Tab, server: Server, input: Input): Promise<Figure[]> {
  const inWorker: Map<string, number>[] = [];
  const onPage: Map<string, number>[] = [];
  const placeOf = (name: string) => ({
    url: `${server.url}/veil/${input.rows}-${name}`,
    ...server.credentials,
  });
  for (let round = 0; round < ROUNDS; round++) {
    inWorker.push(await useApp(tab, "veil-wasm/worker", placeOf(`worker-${round}`), input));
    onPage.push(await useApp(tab, "veil-wasm", placeOf(`page-${round}`), input));
  }
  return [...(inWorker[0]?.keys() ?? [])].map((step) => {
    const middleOf = (rounds: typeof inWorker) => median(rounds.map((run) => run.get(step) ?? NaN));
    const own = middleOf(inWorker);
    const what = `${count(input.rows)} rows: ${step}`;
    const target = atMost(LONG_TASK_MS, milliseconds(LONG_TASK_MS))(own);
    return { ...compared(what, milliseconds, own, ["main entry", middleOf(onPage)]), target };
  });
}

export const worker: Benchmark = (scale) =>
  withServer((server) =>
    withTab(async (tab) => [
      ...(await figuresOf(tab, server, zipCodes(scale))),
      ...(await figuresOf(tab, server, zipCodes(10 * scale))),
    ]),
  );
