import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { tempDir } from "../support/index.mjs";

export function writeFolder(files) {
  const dir = tempDir();
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), bytes);
  }
  return dir;
}

export const fileNames = (dir) =>
  readdirSync(dir, { recursive: true })
    .filter((name) => statSync(join(dir, name)).isFile())
    .sort();

/** Each file's name and hash, for comparing folders. */
export const fingerprint = (dir) =>
  fileNames(dir).map((name) => [name, createHash("sha256").update(readFileSync(join(dir, name))).digest("hex")]);
