// Several handles that write without a pause, each a round trip away from the store.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import type { Store, WritableStore } from "veil-wasm";
import { atLeast, atMost, compared, count, seconds, timed, type Benchmark } from "../report.js";
import { generateKey, memoryStore, Veil } from "../subject.js";

const HANDLES = 8;
const ROUND_TRIP_MS = 50;
const DURATION_MS = 30_000;
const LEAST_SHARE_OF_MEAN = 1 / 3;
const LONGEST_WRITE_SECONDS = 15;

interface Tally {
  /** Writes that ended within the time. */
  inTime: number;
  longestMs: number;
  acknowledged: number[];
  failures: number;
}

/** Half of the delay comes before the store acts, and half after. */
function distant(store: WritableStore): Store {
  async function delayed<T>(call: () => Promise<T>): Promise<T> {
    await sleep(ROUND_TRIP_MS / 2);
    const outcome = await call();
    await sleep(ROUND_TRIP_MS / 2);
    return outcome;
  }
  return {
    get: (name, options) => delayed(() => store.get(name, options)),
    put: (name, bytes, options) => delayed(() => store.put(name, bytes, options)),
  };
}

async function writeUntil(end: number, database: Veil, name: string): Promise<Tally> {
  const tally: Tally = { inTime: 0, longestMs: 0, acknowledged: [], failures: 0 };
  async function write(number: number): Promise<void> {
    try {
      await database.add(name, number);
      tally.acknowledged.push(number);
      if (performance.now() <= end) tally.inTime += 1;
    } catch (error) {
      console.error(`  ${name}: ${error}`);
      tally.failures += 1;
    }
  }
  for (let number = 0; performance.now() < end; number++) {
    const time = await timed(() => write(number));
    tally.longestMs = Math.max(tally.longestMs, time);
  }
  await database.close();
  return tally;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const nameOf = (index: number): string => `handle ${index + 1}`;

export const fairness: Benchmark = async (scale) => {
  const key = generateKey();
  const store = memoryStore();
  const reader = await Veil.create(store, [], { key });
  const opening = Array.from({ length: HANDLES }, () => Veil.open(distant(store), { key }));
  const handles = await Promise.all(opening);

  const duration = DURATION_MS * scale;
  const end = performance.now() + duration;
  const writing = handles.map((handle, index) => writeUntil(end, handle, nameOf(index)));
  const tallies = await Promise.all(writing);

  await reader.refresh();
  for (const [index, { acknowledged }] of tallies.entries()) {
    assert.deepEqual(await reader.get(nameOf(index)), acknowledged);
  }

  const total = sum(tallies.map(({ inTime }) => inTime));
  const failures = sum(tallies.map((tally) => tally.failures));
  const longestMs = Math.max(...tallies.map((tally) => tally.longestMs));
  const fairShare = atLeast(LEAST_SHARE_OF_MEAN, "1/3");
  return [
    ...tallies.map(({ inTime }, index) =>
      compared(`${nameOf(index)}: writes`, count, inTime, ["mean", total / HANDLES], fairShare),
    ),
    compared("all writes", count, total, ["round trips in the time", duration / ROUND_TRIP_MS]),
    {
      what: "longest write",
      veil: seconds(longestMs),
      target: atMost(LONGEST_WRITE_SECONDS, `${LONGEST_WRITE_SECONDS} s`)(longestMs / 1000),
    },
    { what: "failed writes", veil: count(failures), target: atMost(0)(failures) },
  ];
};
