// What the host stores for several kinds of input, and what small writes upload.
import assert from "node:assert/strict";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Entry, Figures } from "veil-wasm";
import { generate, SKEWED } from "../data.js";
import { key, plan, tableArguments } from "../native.js";
import { WORK } from "../places.js";
import {
  atMost,
  compared,
  count,
  kilobytes,
  megabytes,
  type Benchmark,
  type Figure,
} from "../report.js";
import { memoryStore, Veil } from "../subject.js";
import { dataset, seededRandom } from "../support.js";
import { scaled, wordNet, writeCsv } from "../texts.js";
import { metered } from "../traffic.js";

/** This much of WordNet, with ids, is just under 10 MB. */
const SHARE_OF_WORDNET = 0.78;
const RANDOM_VALUES = 10_000;
const RANDOM_VALUE_BYTES = 1000;
const SPARSE_ROWS = 16_000;
const WRITES = 1200;
const WRITE_BYTES = 170;
const MOST_UPLOAD_BYTES = 12_000;

function stored(
  input: string,
  { storedBytes, lookupBytes }: Figures,
  beside: [string, number],
  limit?: number,
): Figure {
  const what = `${input}; a lookup reads ${kilobytes(lookupBytes)}`;
  return compared(what, megabytes, storedBytes, beside, limit ? atMost(limit) : undefined);
}

async function lineitem(scale: number): Promise<Figure[]> {
  const { path, bytes } = await generate(SKEWED, SKEWED.rows * scale);
  const compressed = await plan(path, ...tableArguments);
  const plain = await plan(path, ...tableArguments, "--no-compress");
  const largestKey = Number(plain.largestKeys[0]?.bytes);
  return [
    stored("LINEITEM", compressed, ["input", bytes], 0.38),
    stored("LINEITEM, uncompressed", plain, ["input", bytes], 1.05),
    compared(
      "LINEITEM, uncompressed: a lookup",
      kilobytes,
      plain.lookupBytes,
      ["largest key", largestKey],
      atMost(1.1),
    ),
    {
      what: "LINEITEM, uncompressed: stash",
      veil: `${count(plain.stashBytes)} bytes`,
      target: atMost(0)(plain.stashBytes),
    },
  ];
}

async function glosses(scale: number): Promise<Figure> {
  const { rows } = scaled(await wordNet(), SHARE_OF_WORDNET * scale);
  const { path, bytes } = writeCsv(rows.map((row, index) => ({ id: String(index), ...row })));
  return stored("WordNet by id", await plan(path, "--index", "id"), ["input", bytes], 0.7);
}

async function zipCodes(): Promise<Figure> {
  const path = dataset("zipcodes.csv");
  const planned = await plan(path, "--index", "zip_code");
  return stored("`zipcodes.csv` by zip code", planned, ["input", statSync(path).size], 0.7);
}

async function randomBytes(scale: number): Promise<Figure> {
  const random = seededRandom("compression");
  const entries = Array.from({ length: Math.ceil(RANDOM_VALUES * scale) }, (_, index): Entry => [
    String(index),
    random.bytes(RANDOM_VALUE_BYTES),
  ]);
  async function figuresIn(formatVersion: 1 | 2): Promise<Figures> {
    const database = await Veil.create(memoryStore(), entries, { key, formatVersion });
    const figures = database.stats();
    await database.close();
    return figures;
  }
  const { storedBytes } = await figuresIn(1);
  return stored("10 MB of random bytes", await figuresIn(2), ["format 1", storedBytes], 1.05);
}

async function sparseRows(): Promise<Figure> {
  const path = join(WORK, "sparse.jsonl");
  const lines = Array.from({ length: SPARSE_ROWS }, (_, id) => `{"id":${id},"note${id}":1}\n`);
  writeFileSync(path, lines.join(""));
  const what = `${count(SPARSE_ROWS)} JSON rows, each with a field of its own`;
  return stored(what, await plan(path, "--index", "id"), ["input", statSync(path).size], 4);
}

async function smallWrites(scale: number): Promise<Figure[]> {
  const random = seededRandom("writes");
  const rowOf = (number: number) => {
    const id = String(number);
    return { id, text: random.text(WRITE_BYTES - id.length) };
  };
  const rows = Array.from({ length: Math.ceil(WRITES * scale) }, (_, index) => rowOf(index + 1));
  const options = { key, maintenance: "manual" } as const;
  async function measure(formatVersion: 1 | 2) {
    const { store, during } = metered(memoryStore());
    const layout = { index: { id: "exact" }, formatVersion } as const;
    const writer = await Veil.createTable(store, [rowOf(0)], { ...options, ...layout });
    const [, writing] = await during(async () => {
      for (const row of rows) await writer.insertRows([row]);
    });
    await writer.close();
    const [reader, opening] = await during(() => Veil.open(store, options));
    for (const row of rows) assert.deepEqual(await reader.find("id", row.id), [row]);
    await reader.close();
    return { upload: writing.uploadedBytes / rows.length, roundTrips: opening.roundTrips };
  }
  const before = await measure(1);
  const { upload, roundTrips } = await measure(2);
  const what = `${count(rows.length)} writes of ${WRITE_BYTES} bytes: mean upload`;
  return [
    {
      ...compared(what, kilobytes, upload, ["format 1", before.upload]),
      target: atMost(MOST_UPLOAD_BYTES, "12 kB")(upload),
    },
    {
      what: "round trips to open after them",
      veil: count(roundTrips),
      target: atMost(3)(roundTrips),
    },
  ];
}

export const compression: Benchmark = async (scale) => [
  ...(await lineitem(scale)),
  await glosses(scale),
  await zipCodes(),
  await randomBytes(scale),
  await sparseRows(),
  ...(await smallWrites(scale)),
];
