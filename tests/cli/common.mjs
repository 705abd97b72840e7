import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { runVeil, tempDir } from "../support/index.mjs";

export const key = randomBytes(32).toString("hex");
export const keyFile = join(tempDir(), "key");
writeFileSync(keyFile, key);

export const attempt = (args, options) => runVeil([...args, "--key-file", keyFile], options);

/** What a run that must succeed printed. */
export async function veil(args, options) {
  const { code, stdout, stderr } = await attempt(args, options);
  assert.equal(code, 0, stderr);
  return stdout;
}

export async function fails(args, pattern, options) {
  const { code, stdout, stderr } = await attempt(args, options);
  assert.deepEqual({ code, stdout, lines: stderr.trimEnd().split("\n").length }, { code: 1, stdout: "", lines: 1 }, stderr);
  assert.match(stderr, pattern);
  return stderr;
}

export const parseLines = (text) => text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
export const toLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

/** 600 rows in 60 groups. */
export const ROWS = Array.from({ length: 600 }, (_, n) => ({ group: `g${n % 60}`, n, text: "x".repeat(n % 50) }));

export const build = (db, args = [], options = {}) =>
  veil(["build", "-", db, "--index", "group", ...args], { input: toLines(ROWS), ...options });

/** Checks lookups, one of them for an absent key, and the export of a database of `ROWS`. */
export async function assertHoldsRows(db, options, args = []) {
  const wanted = ["g7", "g59"].flatMap((group) => ROWS.filter((row) => row.group === group));
  assert.equal(await veil(["get", db, "g7", "absent", "g59", ...args], options), toLines(wanted));
  assert.equal(await veil(["export", db, ...args], options), toLines(ROWS));
}
