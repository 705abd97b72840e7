import type { Row } from "veil-wasm";

export type Entry = "veil-wasm" | "veil-wasm/worker";

export interface Step {
  /** The longest that the page's thread was kept from its next task. */
  longestTask: number;
  time: number;
}

/** A timer that runs every few milliseconds is late by as long as the task before it. */
async function watched<T>(work: () => Promise<T>): Promise<[Step, T]> {
  const start = performance.now();
  let lastTick = start;
  let longestTask = 0;
  const tick = () => {
    const now = performance.now();
    longestTask = Math.max(longestTask, now - lastTick);
    lastTick = now;
  };
  const timer = setInterval(tick, 1);
  const outcome = await work();
  clearInterval(timer);
  tick();
  return [{ longestTask, time: lastTick - start }, outcome];
}

function expectCount(count: number, expected: number): void {
  if (count !== expected) throw new Error(`${count} rows, not ${expected}`);
}

/** What an app does with the chosen file, step by step. Must be the page's first use of the package. */
export async function useAsAnApp(entry: Entry, place: { url: string }, rowCount: number) {
  const file = document.querySelector("input")?.files?.[0] as File;
  const passphrase = "a passphrase that only this benchmark ever uses";
  const options = { passphrase, search: ["city", "county"], placeRows: "local" } as const;
  const steps: Record<string, Step> = {};
  async function step<T>(name: string, work: () => Promise<T>): Promise<T> {
    const [measured, outcome] = await watched(work);
    steps[name] = measured;
    return outcome;
  }

  const { Veil, s3Store } = (await import(entry)) as typeof import("veil-wasm");
  const storeAt = (name: string) => s3Store({ ...place, url: `${place.url}-${name}` });
  await step("`createTable` from a file", () => Veil.createTable(storeAt("file"), file, options));
  const db = await step("`open`", () => Veil.open(storeAt("file"), { passphrase }));
  const { rows } = await step("`search` that gives every row", () => db.search({}));
  expectCount(rows.length, rowCount);
  const copy = await step("`createTable` from those rows", () =>
    Veil.createTable(storeAt("rows"), rows, options),
  );
  const exported: Row[] = [];
  await step("`entries`", async () => {
    for await (const row of copy.entries<Row>()) exported.push(row);
  });
  expectCount(exported.length, rowCount);
  await step("`rebuild`", () => copy.rebuild());
  return steps;
}
