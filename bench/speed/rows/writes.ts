// What a write costs in a small database and in one ten times the size.
import { readFileSync } from "node:fs";
import type { Store } from "veil-wasm";
import { UNCOMPRESSED } from "../compressing.js";
import { check, generate, linesOf, rightAnswers, SKEWED } from "../data.js";
import { KEY_COLUMN, keyOf, toLine, toRow } from "../lineitem.js";
import { key } from "../native.js";
import {
  atMost,
  compared,
  kilobytes,
  median,
  milliseconds,
  timed,
  type Benchmark,
} from "../report.js";
import { memoryStore, Veil } from "../subject.js";

const WRITES = 50_000;

/** A table that takes its own rows again, one write each, and counts what that moves. */
async function growingTable(rows: number) {
  const input = await generate(SKEWED, rows);
  const lines = linesOf(input);
  const answers = await rightAnswers(input, 500);
  const memory = memoryStore();
  const moved = { rootPuts: 0, rootBytes: 0, otherBytes: 0, downloadedBytes: 0 };
  const store: Store = {
    ...memory,
    put(name, bytes, options) {
      if (name === "root.veil") {
        moved.rootPuts += 1;
        moved.rootBytes += bytes.length;
      } else {
        moved.otherBytes += bytes.length;
      }
      return memory.put(name, bytes, options);
    },
    async get(name, options) {
      const object = await memory.get(name, options);
      moved.downloadedBytes += object?.bytes.length ?? 0;
      return object;
    },
  };
  const created = await Veil.createTable(memory, readFileSync(input.path), {
    key,
    header: false,
    index: { [KEY_COLUMN]: "exact" },
    ...UNCOMPRESSED,
  });
  await created.close();
  const database = await Veil.open(store, { key });
  const times: number[] = [];
  return {
    moved,
    times,
    async write(number: number) {
      const line = lines[number] as string;
      const row = toRow(line);
      times.push(await timed(() => database.insertRows([row])));
      answers.get(keyOf(line))?.push(line);
      // Maintenance runs in the background; waiting for it makes the counts repeatable.
      await database.sync();
    },
    async finish() {
      await database.close();
      const reader = await Veil.open(memory, { key });
      await check(answers, async (query) => (await reader.find(KEY_COLUMN, query)).map(toLine));
      await reader.close();
    },
  };
}

export const writes: Benchmark = async (scale) => {
  const small = await growingTable(1e5 * scale);
  const large = await growingTable(1e6 * scale);
  const total = Math.round(WRITES * scale);
  for (let number = 0; number < total; number++) {
    await small.write(number);
    await large.write(number);
  }
  await small.finish();
  await large.finish();

  type Table = typeof small;
  const both = (value: (table: Table) => number): [number, [string, number]] => [
    value(large),
    ["100,000 rows", value(small)],
  ];
  const perWrite = (value: (moved: Table["moved"]) => number) =>
    both(({ moved }) => value(moved) / total);
  return [
    compared(
      "median time of a write",
      milliseconds,
      ...both(({ times }) => median(times)),
      atMost(1.03),
    ),
    compared(
      "PUTs of the root per write",
      (puts) => puts.toFixed(3),
      ...perWrite(({ rootPuts }) => rootPuts),
      atMost(1.03),
    ),
    compared(
      "root uploaded per write",
      kilobytes,
      ...perWrite(({ rootBytes }) => rootBytes),
      atMost(1.03),
    ),
    compared(
      "uploaded per write, with maintenance",
      kilobytes,
      ...perWrite(({ rootBytes, otherBytes }) => rootBytes + otherBytes),
    ),
    compared(
      "downloaded per write, with maintenance",
      kilobytes,
      ...perWrite(({ downloadedBytes }) => downloadedBytes),
    ),
  ];
};
