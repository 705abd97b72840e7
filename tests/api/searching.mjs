import { readFileSync } from "node:fs";
import { join } from "node:path";
import { repoRoot } from "../support/index.mjs";

export const PLACES = ["local", "host"];

const caseFile = (name) => readFileSync(join(repoRoot, "veil-core/tests/cases", name));

/** Each is `{ file, bytes, search, text, finds, misses }`. */
export const MATCHING = String(caseFile("matching.jsonl"))
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line))
  .map((given) => ({ misses: [], ...given, bytes: caseFile(given.file) }));

/** What is wrong with the `id`s that a case's search has found. */
export function faultsOf({ file, text, finds, misses }, ids) {
  const found = ids.map(Number);
  const missed = finds.filter((id) => !found.includes(id)).map((id) => `${file}: ${text} misses ${id}`);
  return [...missed, ...misses.filter((id) => found.includes(id)).map((id) => `${file}: ${text} finds ${id}`)];
}

/** Every page of an answer. */
export async function pagesOf(db, query) {
  const pages = [await db.search(query)];
  while (pages.at(-1).next !== undefined) pages.push(await db.search({ ...query, after: pages.at(-1).next }));
  return pages;
}

export const rowsOf = async (db, query) => (await pagesOf(db, query)).flatMap(({ rows }) => rows);
