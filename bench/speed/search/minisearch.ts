import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { peers } from "../peers.js";
import type { TextTable } from "../texts.js";

type MiniSearch = new (options: { fields: string[]; storeFields: string[] }) => {
  addAll(documents: object[]): void;
  search(text: string): unknown[];
};

/** The gzipped index with its rows, all of which a device downloads before its first search. */
export function miniSearchBytes({ rows, searched }: TextTable, presentWord: string): number {
  const MiniSearch = peers()("minisearch") as MiniSearch;
  const index = new MiniSearch({ fields: searched, storeFields: Object.keys(rows[0] ?? {}) });
  index.addAll(rows.map((row, id) => ({ ...row, id })));
  assert(index.search(presentWord).length > 0, `MiniSearch does not find ${presentWord}`);
  return gzipSync(JSON.stringify(index)).length;
}
