// The folders of veil-wasm show its architecture: no import runs from a lower one to a higher.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { test } from "node:test";
import { repoRoot } from "../support/index.mjs";

/** Lowest first. Above them all are the files at the top, which are the entries. */
const TYPESCRIPT = ["generated", "base", "types", "stores", "encoding", "arguments", "device", "wasm", "read", "input", "write", "worker"];
const RUST = ["platform", "bridge", "indexed_db", "read", "write"];

function layerOf(layers, path) {
  const [folder, ...rest] = path.split(sep);
  if (rest.length === 0) return layers.length;
  assert.ok(layers.includes(folder), `${folder} has no place among the layers`);
  return layers.indexOf(folder);
}

/** Each import of a folder's sources, as `[from, to]`. */
function importsIn(folder, extension, targetsOf) {
  const files = readdirSync(join(repoRoot, folder), { recursive: true }).filter((file) => file.endsWith(extension));
  const imports = files.flatMap((file) => targetsOf(file, readFileSync(join(repoRoot, folder, file), "utf8")).map((target) => [file, target]));
  assert.ok(imports.length > 10, "the imports were not found");
  return imports;
}

const upwards = (layers, imports) => imports.filter(([from, to]) => layerOf(layers, to) > layerOf(layers, from));

test("the TypeScript imports only downwards", () => {
  const targetsOf = (file, text) => [...text.matchAll(/(?:from|import) ?\(?"(\.[^"]+)"/g)].map(([, path]) => join(dirname(file), path));
  assert.deepEqual(upwards(TYPESCRIPT, importsIn("veil-wasm/js", ".ts", targetsOf)), []);
});

test("the bindings import only downwards", () => {
  const targetsOf = (_, text) => [...text.matchAll(/\bcrate::(\w+)/g)].map(([, module]) => join(module, "mod.rs"));
  assert.deepEqual(upwards(RUST, importsIn("veil-wasm/src", ".rs", targetsOf)), []);
});
