import assert from "node:assert/strict";
import { test } from "node:test";
import { dataset, needs, run, tempDir } from "../support/index.mjs";
import { parseLines, toLines, veil } from "./common.mjs";

const python = await needs("python3");

/** The file's rows according to a parser that shares nothing with Veil's. */
async function rowsOf(file) {
  const script = "import csv, json, sys; json.dump(list(csv.DictReader(open(sys.argv[1], newline='', encoding='utf-8'))), sys.stdout)";
  return JSON.parse((await run(python.path, ["-c", script, file], { check: true })).stdout);
}

const TABLES = { "zipcodes.csv": ["zip_code", "city"], "airports.csv": ["iata", "name", "city", "state"] };

for (const [name, columns] of Object.entries(TABLES)) {
  test(`every key of ${name} gives exactly its rows, and export gives all`, { skip: python.skip }, async () => {
    const [rows, db] = [await rowsOf(dataset(name)), tempDir()];
    assert.ok(rows.length > 3000);
    await veil(["build", dataset(name), db, ...columns.flatMap((column) => ["--index", column])]);
    for (const column of columns) {
      const groups = new Map(rows.map((row) => [row[column], []]));
      for (const row of rows) groups.get(row[column]).push(row);
      groups.delete("");
      const found = await veil(["get", db, "-", "--by", column], { input: [...groups.keys(), "no such key"].join("\n") });
      assert.ok(found === toLines([...groups.values()].flat()), `by ${column}`);
    }
    assert.deepEqual(parseLines(await veil(["export", db])), rows);
  });
}
