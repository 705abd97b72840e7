import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import { dataset } from "../support/index.mjs";

test("a file in chunks of mixed sizes, all in one buffer, gives the rows of the whole file", async () => {
  const file = readFileSync(dataset("airports.csv"));
  const sizes = [1, 700, 70_000, 66_000, 3, 40_000];
  function* chunks() {
    const buffer = new Uint8Array(Math.max(...sizes));
    for (let at = 0, turn = 0; at < file.length; turn++) {
      const length = file.copy(buffer, 0, at, at + sizes[turn % sizes.length]);
      at += length;
      yield buffer.subarray(0, length);
    }
  }
  const rowsOf = async (source) => (await (await Veil.createTable(memoryStore(), source, { key: generateKey(), placeRows: "local" })).search({})).rows;
  const whole = await rowsOf(file);
  assert.equal(whole.length, String(file).trim().split("\n").length - 1);
  assert.deepEqual(await rowsOf(chunks()), whole);
});
