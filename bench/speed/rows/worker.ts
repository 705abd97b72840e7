// How long the page's thread is blocked, through the worker and through the main entry.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withTab } from "../chromium.js";
import { withServer } from "../native.js";
import type { Entry, Step } from "../page/responsiveness.js";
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

type Rounds = Record<string, Step>[];

function zipCodes(copies: number): { path: string; rows: number } {
  const [header, ...lines] = readFileSync(dataset("zipcodes.csv"), "utf8").trimEnd().split("\n");
  const rows = Math.ceil(copies * lines.length);
  const repeated = Array.from({ length: rows }, (_, at) => lines[at % lines.length]);
  const path = join(WORK, `zipcodes-${rows}.csv`);
  writeFileSync(path, [header, ...repeated].join("\n"));
  return { path, rows };
}

function figuresOf(prefix: string, inWorker: Rounds, onPage: Rounds): Figure[] {
  const middle = (rounds: Rounds, of: (steps: Rounds[number]) => number) => median(rounds.map(of));
  const longestTasks = Object.keys(inWorker[0] ?? {}).map((name) => {
    const longest = (steps: Rounds[number]) => steps[name]?.longestTask ?? NaN;
    const own = middle(inWorker, longest);
    const beside: [string, number] = ["main entry", middle(onPage, longest)];
    const target = atMost(LONG_TASK_MS, milliseconds(LONG_TASK_MS))(own);
    return { ...compared(`${prefix}longest task in ${name}`, milliseconds, own, beside), target };
  });
  const total = (steps: Rounds[number]) =>
    Object.values(steps).reduce((sum, { time }) => sum + time, 0);
  const beside: [string, number] = ["main entry", middle(onPage, total)];
  const time = compared(`${prefix}time of all`, milliseconds, middle(inWorker, total), beside);
  return [...longestTasks, time];
}

export const worker: Benchmark = (scale) =>
  withServer((server) =>
    withTab(async (tab) => {
      const figures: Figure[] = [];
      for (const copies of [1, 10]) {
        const { path, rows } = zipCodes(copies * scale);
        const rounds: Record<Entry, Rounds> = { "veil-wasm/worker": [], "veil-wasm": [] };
        for (let round = 0; round < ROUNDS; round++) {
          for (const [at, entry] of (Object.keys(rounds) as Entry[]).entries()) {
            const place = {
              url: `${server.url}/veil/${rows}-${round}-${at}`,
              ...server.credentials,
            };
            await tab.reloadWithFile(path);
            rounds[entry].push(await tab.call("useAsAnApp", entry, place, rows));
          }
        }
        const prefix = `${count(rows)} rows: `;
        figures.push(...figuresOf(prefix, rounds["veil-wasm/worker"], rounds["veil-wasm"]));
      }
      return figures;
    }),
  );
