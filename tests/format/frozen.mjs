import { readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { repoRoot } from "../support/index.mjs";

export const frozenPath = (...names) => join(repoRoot, "fixtures/v1", ...names);
export const frozenText = (name) => readFileSync(frozenPath(name), "utf8");
export const frozenLines = (name) => frozenText(`${name}.jsonl`).split("\n").slice(0, -1);
export const MANIFEST = JSON.parse(frozenText("manifest.json"));

/** The names of all files under a folder of the fixtures, sorted. */
export function frozenFiles(folder) {
  const names = readdirSync(frozenPath(folder), { recursive: true });
  return names.filter((name) => statSync(frozenPath(folder, name)).isFile()).toSorted();
}
