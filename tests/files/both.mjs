// Reads a file with the command and with the package, and checks that they agree.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Veil, VeilError, memoryStore } from "veil-wasm";
import { attempt, key, parseLines, veil } from "../cli/common.mjs";
import { tempDir } from "../support/index.mjs";

const FLAGS = { encoding: "--encoding", path: "--json-path", quote: "--quote", sheet: "--sheet" };

async function withPackage(path, column, options) {
  const notes = [];
  try {
    const settings = { key, index: { [column]: "exact" }, onWarning: (note) => notes.push(note), ...options };
    const db = await Veil.createTable(memoryStore(), readFileSync(path), settings);
    const rows = [];
    for await (const row of db.entries()) rows.push(row);
    await db.close();
    return { rows, notes };
  } catch (error) {
    if (!(error instanceof VeilError)) throw error;
    return { error: `${error.message} [${error.code}]`, notes, option: error.option };
  }
}

async function withCommand(path, column, options) {
  const flagsOf = ([name, value]) => (name === "header" ? [value ? "--header" : "--no-header"] : [FLAGS[name], String(value)]);
  const db = tempDir();
  const { code, stderr } = await attempt(["build", path, db, "--index", column, ...Object.entries(options).flatMap(flagsOf)]);
  // Only the command names the file, and puts a flag after the name of an option.
  const lines = stderr.split("\n").filter(Boolean);
  const notes = lines.map((line) => line.slice(line.indexOf(path) + path.length + 2).replace(/ \(--[a-z -]+\)/g, ""));
  return code === 0 ? { rows: parseLines(await veil(["export", db])), notes } : { error: notes.pop(), notes };
}

/** `{ rows, notes }`, or `{ error, option, notes }`. */
export async function readBoth(path, column, options = {}) {
  const [{ option, ...inPackage }, inCommand] = await Promise.all([withPackage(path, column, options), withCommand(path, column, options)]);
  assert.deepEqual(inPackage, inCommand);
  return { ...inPackage, option };
}
