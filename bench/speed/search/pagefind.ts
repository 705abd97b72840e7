import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { filesUnder } from "../../../scripts/shell.js";
import { peers } from "../peers.js";
import { CACHE, PEERS } from "../places.js";
import { median } from "../report.js";
import { searchedText, type TextTable } from "../texts.js";
import { SCREEN_ROWS } from "./questions.js";

interface Indexer {
  createIndex(): Promise<{
    index: {
      addCustomRecord(record: object): Promise<{ errors: string[] }>;
      writeFiles(options: { outputPath: string }): Promise<{ errors: string[] }>;
    };
  }>;
  close(): Promise<void>;
}

interface Client {
  options(options: { basePath: string }): Promise<void>;
  init(): Promise<void>;
  search(text: string): Promise<{ results: { data(): Promise<unknown> }[] }>;
  destroy(): Promise<void>;
}

const PACKAGE = join(PEERS, "node_modules/pagefind");

async function writeIndex(table: TextTable, outputPath: string): Promise<void> {
  const pagefind = (await import(pathToFileURL(join(PACKAGE, "lib/index.js")).href)) as Indexer;
  const { index } = await pagefind.createIndex();
  for (const [number, row] of table.rows.entries()) {
    const others = Object.entries(row).filter(([column]) => !table.searched.includes(column));
    const { errors } = await index.addCustomRecord({
      url: `/${number}`,
      content: searchedText(table, row),
      language: table.language,
      meta: Object.fromEntries(others),
    });
    assert.deepEqual(errors, []);
  }
  const { errors } = await index.writeFiles({ outputPath });
  assert.deepEqual(errors, []);
  await pagefind.close();
}

/** Indexing takes minutes, so the folder is kept for as long as Pagefind and the rows stay the same. */
export async function pagefindFolder(table: TextTable): Promise<string> {
  peers();
  const hash = createHash("sha256");
  hash.update(readFileSync(join(PACKAGE, "package.json")));
  hash.update(JSON.stringify(table));
  const folder = join(CACHE, "pagefind", hash.digest("hex"));
  if (!existsSync(folder)) {
    const unfinished = `${folder}.tmp`;
    rmSync(unfinished, { recursive: true, force: true });
    await writeIndex(table, unfinished);
    renameSync(unfinished, folder);
  }
  return folder;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** Each word is searched on a new device, which shows a screen of rows. Pagefind's own code is not counted. */
async function trafficOf(folder: string, words: string[]) {
  const source = readFileSync(join(folder, "pagefind.js"), "base64");
  const client = (await import(`data:text/javascript;base64,${source}`)) as Client;
  const reads: number[] = [];
  const { fetch } = globalThis;
  globalThis.fetch = async (address) => {
    const [path = ""] = String(address).split("?");
    const bytes = readFileSync(join(folder, path));
    if (!path.includes("wasm.")) reads.push(bytes.length);
    return new Response(bytes);
  };
  const visits = [];
  try {
    for (const word of words) {
      await client.options({ basePath: "/" });
      await client.init();
      // An empty search waits for the open to end.
      await client.search("");
      const opening = reads.splice(0);
      const { results } = await client.search(word);
      await Promise.all(results.slice(0, SCREEN_ROWS).map((result) => result.data()));
      visits.push({ opening, searching: reads.splice(0), matches: results.length });
      await client.destroy();
    }
  } finally {
    globalThis.fetch = fetch;
  }
  assert(median(visits.map(({ matches }) => matches)) > 0, "Pagefind finds nothing");
  return {
    openBytes: median(visits.map(({ opening }) => sum(opening))),
    searchBytes: median(visits.map(({ searching }) => sum(searching))),
    searchRequests: median(visits.map(({ searching }) => searching.length)),
  };
}

export async function measurePagefind(table: TextTable, words: string[]) {
  const folder = await pagefindFolder(table);
  const sizes = filesUnder(folder).map((path) => statSync(path).size);
  return { files: sizes.length, storedBytes: sum(sizes), ...(await trafficOf(folder, words)) };
}
