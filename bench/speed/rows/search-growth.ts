// A searchable table, and one of ten times its rows.
import assert from "node:assert/strict";
import { join } from "node:path";
import type { Figures } from "veil-wasm";
import { binary, costOf, keyArguments, veil } from "../native.js";
import { WORK } from "../places.js";
import {
  atMost,
  compared,
  count,
  kilobytes,
  megabytes,
  seconds,
  type Benchmark,
} from "../report.js";
import { scrubbedEnv } from "../support.js";
import { scaled, wordNet, writeCsv, type TextRow } from "../texts.js";

const FACTOR = 10;
const OPEN_LIMIT_BYTES = 1 << 20;

async function measure(rows: TextRow[], searched: string[]) {
  const file = writeCsv(rows);
  const folder = join(WORK, String(rows.length));
  const command = [binary("veil"), "build", file.path, folder, "--search", searched.join(",")];
  const cost = await costOf([...command, ...keyArguments()], scrubbedEnv({}));
  const figures = JSON.parse(await veil("stats", folder, "--json")) as Figures;
  assert.equal(figures.records, rows.length);
  return { ...cost, ...figures, fileBytes: file.bytes };
}

export const searchGrowth: Benchmark = async (scale) => {
  const { rows, searched } = scaled(await wordNet(), scale);
  const small = await measure(rows, searched);
  const large = await measure(Array.from({ length: FACTOR }, () => rows).flat(), searched);

  const name = `${count(rows.length)} rows`;
  const tenfold = atMost(FACTOR);
  const openBytesPerRow = (large.openBytes - small.openBytes) / (large.records - small.records);
  const mostRows = small.records + (OPEN_LIMIT_BYTES - small.openBytes) / openBytesPerRow;
  const mostFileBytes = (mostRows * small.fileBytes) / small.records;
  return [
    compared("CPU time of the build", seconds, large.cpuTime, [name, small.cpuTime], tenfold),
    compared("peak memory", megabytes, large.peakBytes, [name, small.peakBytes], tenfold),
    compared("opening", kilobytes, large.openBytes, [name, small.openBytes], tenfold),
    compared("a search", kilobytes, large.lookupBytes, [name, small.lookupBytes], atMost(1.05)),
    {
      what: "opens within 1 MiB, by the line through both sizes",
      veil: `${count(mostRows / 1000)} thousand rows, ${megabytes(mostFileBytes)}`,
    },
  ];
};
