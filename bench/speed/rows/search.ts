// Word searches of real tables, beside the gzipped file, Pagefind and MiniSearch.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { key, veil } from "../native.js";
import { WORK } from "../places.js";
import {
  atLeast,
  atMost,
  compared,
  count,
  kilobytes,
  median,
  megabytes,
  prefixed,
  type Benchmark,
  type Figure,
} from "../report.js";
import { miniSearchBytes } from "../search/minisearch.js";
import { measurePagefind } from "../search/pagefind.js";
import { questionsFor, SCREEN_ROWS, type Questions } from "../search/questions.js";
import { folderStore, Veil } from "../subject.js";
import {
  deviceMakers,
  germanDictionary,
  scaled,
  wordNet,
  writeCsv,
  type TextTable,
} from "../texts.js";
import { metered } from "../traffic.js";

const MOST_SEARCH_BYTES = 32 << 10;
const MOST_OPEN_BYTES = 256 << 10;
const PAGEFIND_WORDS = 21;
const ABSENT_WORD = "zqxjkvw";

/** The rows of a word's first page, and whether later pages hold more. */
async function firstPageOf(database: Veil, text: string, { rowsHolding }: Questions) {
  const first = await database.search(text);
  let page = first;
  let isAll = true;
  while (isAll && page.next !== undefined) {
    page = await database.search({ text, after: page.next });
    isAll = page.rows.length === 0;
  }
  const rows = first.rows.length;
  assert(first.atMost >= rowsHolding(text), `atMost is too low for ${text}`);
  assert(!isAll || rows >= rowsHolding(text), `rows are missing for ${text}`);
  return { rows, isAll };
}

async function measureVeil(table: TextTable, file: string, questions: Questions) {
  const folder = join(WORK, table.name);
  await veil("build", file, folder, "--search", table.searched.join(","));
  const { store, during } = metered(folderStore(folder));
  const [database, opening] = await during(() => Veil.open(store, { key, cache: false }));

  const [absent, searching] = await during(() => database.search(ABSENT_WORD));
  assert.deepEqual(absent.rows, []);
  async function finds(text: string): Promise<boolean> {
    const [page, traffic] = await during(() => database.search(text));
    assert.deepEqual(traffic, searching, `${text} has traffic of its own`);
    return page.rows.length > 0;
  }
  const unfinishedPages = [];
  for (const word of questions.words) {
    await finds(word);
    const { rows, isAll } = await firstPageOf(database, word, questions);
    if (!isAll) unfinishedPages.push(rows);
  }
  let pairsFound = 0;
  for (const pair of questions.pairs) {
    if (await finds(pair)) pairsFound += 1;
  }
  const { storedBytes, objects } = database.stats();
  await database.close();
  return { opening, searching, unfinishedPages, pairsFound, storedBytes, objects };
}

async function measure(table: TextTable): Promise<Figure[]> {
  const file = writeCsv(table.rows);
  const questions = questionsFor(table);
  const ours = await measureVeil(table, file.path, questions);
  const pagefind = await measurePagefind(table, questions.words.slice(0, PAGEFIND_WORDS));
  const miniSearch = miniSearchBytes(table, String(questions.words[0]));
  const gzipped = gzipSync(readFileSync(file.path)).length;

  const { downloadedBytes: searchBytes, requests, roundTrips } = ours.searching;
  const openBytes = ours.opening.downloadedBytes;
  const leastRows = Math.min(...ours.unfinishedPages);
  return [
    {
      ...compared("a search", kilobytes, searchBytes, ["Pagefind", pagefind.searchBytes]),
      target: atMost(MOST_SEARCH_BYTES, "32 KiB")(searchBytes),
    },
    {
      ...compared("its requests", count, requests, ["Pagefind", pagefind.searchRequests]),
      target: atMost(4, "4 requests")(requests),
    },
    { what: "its round trips", veil: count(roundTrips), target: atMost(1)(roundTrips) },
    {
      ...compared("opening", kilobytes, openBytes, ["Pagefind", pagefind.openBytes]),
      target: atMost(MOST_OPEN_BYTES, "256 KiB")(openBytes),
    },
    compared("opening and a search", kilobytes, openBytes + searchBytes, ["gzipped file", gzipped]),
    compared("opening and a search", kilobytes, openBytes + searchBytes, [
      "MiniSearch",
      miniSearch,
    ]),
    compared("stored", megabytes, ours.storedBytes, ["file", file.bytes], atMost(8)),
    compared("stored", megabytes, ours.storedBytes, ["Pagefind", pagefind.storedBytes]),
    compared("files", count, ours.objects, ["Pagefind", pagefind.files]),
    {
      what: "least rows on a first page that is not all",
      veil: count(leastRows),
      beside: `median: ${count(median(ours.unfinishedPages))}`,
      target: atLeast(SCREEN_ROWS)(leastRows),
    },
    compared("pairs with a match on the first page", count, ours.pairsFound, [
      "pairs",
      questions.pairs.length,
    ]),
  ];
}

export const search: Benchmark = async (scale) => {
  const figures = [];
  for (const load of [wordNet, germanDictionary, deviceMakers]) {
    const table = scaled(await load(), scale);
    figures.push(...prefixed(`${table.name}: `, await measure(table)));
  }
  return figures;
};
