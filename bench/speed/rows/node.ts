// `createTable` in Node, beside Findex.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import type { FileOptions, FormatOptions, Row, TableSource } from "veil-wasm";
import { CAN_COMPRESS, UNCOMPRESSED } from "../compressing.js";
import { check, forBoth, generate, linesOf, rightAnswers, type Answers } from "../data.js";
import { KEY_COLUMN, keyOf, toLine, toRow } from "../lineitem.js";
import { key } from "../native.js";
import { peers } from "../peers.js";
import {
  atLeast,
  compared,
  inTurns,
  megabytes,
  perSecond,
  timed,
  type Benchmark,
  type Figure,
} from "../report.js";
import { memoryStore, Veil } from "../subject.js";

const FINDEX_BATCH_ROWS = 100_000;
const NAMES =
  `orderkey partkey suppkey linenumber quantity extendedprice discount tax returnflag linestatus
  shipdate commitdate receiptdate shipinstruct shipmode comment`.split(/\s+/);

interface Pair {
  uid: Uint8Array;
  value: Uint8Array;
}

interface Cloudproof {
  loadWasm(): Promise<void>;
  DbInterface: new () => object;
  DataIndexEntry: new (data: string, keywords: string[]) => object;
  Findex: new (
    key: Uint8Array,
    label: string,
  ) => {
    instantiateCustomInterface(entries: object, chains: object): Promise<void>;
    add(entries: object[]): Promise<unknown>;
    search(keywords: string[]): Promise<{ toStrings(): string[] }>;
  };
}

/** With one writer no upsert can conflict, so this spares Findex the comparison. */
function findexTable(
  cloudproof: Cloudproof,
  values: Map<string, Uint8Array>,
  count: (bytes: number) => void,
): object {
  const name = (uid: Uint8Array) =>
    Buffer.from(uid.buffer, uid.byteOffset, uid.length).toString("latin1");
  const insert = async (pairs: Pair[]) => {
    for (const { uid, value } of pairs) {
      const before = values.size;
      values.set(name(uid), value);
      if (values.size > before) count(uid.length + value.length);
    }
  };
  return Object.assign(new cloudproof.DbInterface(), {
    insert,
    upsert: (_old: Pair[], pairs: Pair[]) => insert(pairs).then(() => []),
    fetch: async (uids: Uint8Array[]) =>
      uids.map((uid) => ({ uid, value: values.get(name(uid)) })).filter(({ value }) => value),
  });
}

async function timeFindex(
  lines: string[],
  answers: Answers,
): Promise<{ time: number; storedBytes: number }> {
  const cloudproof = peers()("cloudproof_js") as Cloudproof;
  await cloudproof.loadWasm();
  let time = 0;
  let storedBytes = 0;
  const entries = new Map<string, Uint8Array>();
  const chains = new Map<string, Uint8Array>();
  function countBytes(bytes: number): void {
    storedBytes += bytes;
  }
  const table = (values: Map<string, Uint8Array>) => findexTable(cloudproof, values, countBytes);
  const findex = new cloudproof.Findex(randomBytes(16), "benchmark");
  await findex.instantiateCustomInterface(table(entries), table(chains));
  for (let start = 0; start < lines.length; start += FINDEX_BATCH_ROWS) {
    const batch = lines
      .slice(start, start + FINDEX_BATCH_ROWS)
      .map((line) => new cloudproof.DataIndexEntry(line, [keyOf(line)]));
    time += await timed(() => findex.add(batch));
  }
  // Findex keeps no order.
  const sorted = new Map([...answers].map(([keyword, found]) => [keyword, found.toSorted()]));
  await check(sorted, async (keyword) => (await findex.search([keyword])).toStrings().sort());
  // Its Wasm holds on to the tables, whose millions of objects would slow every later garbage collection.
  for (const values of [entries, chains]) values.clear();
  return { time, storedBytes };
}

export const node: Benchmark = (scale) =>
  forBoth(async (distribution) => {
    const input = await generate(distribution, 1e6 * scale);
    const lines = linesOf(input);
    const answers = await rightAnswers(input, 200);
    const findex = await timeFindex(lines, answers);

    let storedBytes = 0;
    const timeVeil = async (
      source: TableSource,
      column: string,
      options: FileOptions & FormatOptions,
    ) => {
      // What the benchmark has left behind is not Veil's to collect.
      gc?.();
      const start = performance.now();
      const database = await Veil.createTable(memoryStore(), source, {
        key,
        index: { [column]: "exact" },
        ...options,
      });
      const time = performance.now() - start;
      assert.equal(database.stats().records, input.rows);
      await check(answers, async (query) => (await database.find(column, query)).map(toLine));
      storedBytes = database.stats().storedBytes;
      await database.close();
      return time;
    };
    const file = readFileSync(input.path);
    const rate = (time: number) => (1000 * input.rows) / time;
    async function compressedBuild(): Promise<Figure[]> {
      const { compressed } = await inTurns(3, {
        compressed: () => timeVeil(file, KEY_COLUMN, { header: false }),
      });
      return [
        compared("compressed, rows of a file", perSecond, rate(compressed), [
          "Findex",
          rate(findex.time),
        ]),
        compared("compressed, stored", megabytes, storedBytes, ["Findex", findex.storedBytes]),
      ];
    }
    const ofCompression = CAN_COMPRESS ? await compressedBuild() : [];
    const { fromFile } = await inTurns(3, {
      fromFile: () => timeVeil(file, KEY_COLUMN, { header: false, ...UNCOMPRESSED }),
    });
    // Through JSON, so that V8 lays the objects out as it does an app's.
    const objects = lines
      .splice(0)
      .map((line) => JSON.parse(JSON.stringify(toRow(line, NAMES))) as Row);
    const { fromObjects } = await inTurns(3, {
      fromObjects: () => timeVeil(objects, "partkey", UNCOMPRESSED),
    });

    return [
      compared(
        "rows of a file",
        perSecond,
        rate(fromFile),
        ["Findex", rate(findex.time)],
        atLeast(10),
      ),
      compared(
        "rows as objects",
        perSecond,
        rate(fromObjects),
        ["Findex", rate(findex.time)],
        atLeast(10),
      ),
      compared("stored", megabytes, storedBytes, ["Findex", findex.storedBytes]),
      ...ofCompression,
    ];
  });
