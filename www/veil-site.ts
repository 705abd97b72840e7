#!/usr/bin/env node
/** Puts the read-only search page beside a database. */
import { randomUUID } from "node:crypto";
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { digestsIn, MANIFEST_PATH, manifestOf, sha256 } from "./site-manifest.js";

const USAGE = `Usage: veil-site DB_FOLDER

Puts a read-only search page (index.html and veil-page/) beside the database in DB_FOLDER,
so that the folder works as a site on any static host. Run it again to update the page.
It replaces only files that it wrote and that have not been edited since.

Example:
  veil build zipcodes.csv site --index city:text
  veil-site site`;

const SOURCE = fileURLToPath(new URL("../site", import.meta.url));
const ASSETS = dirname(MANIFEST_PATH);

function notOurs(path: string): Error {
  return new Error(
    `${path} is in the way, and veil-site did not write it as it is: move it and try again`,
  );
}

function readExisting(path: string): Buffer | undefined {
  const entry = lstatSync(path, { throwIfNoEntry: false });
  if (entry && !entry.isFile()) throw notOurs(path);
  return entry && readFileSync(path);
}

function writeWhole(path: string, bytes: Uint8Array): void {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(temporary, bytes, { flag: "wx" });
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

function install(folder: string): void {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`${folder} is not a folder`);
  if (!statSync(join(folder, "root.veil"), { throwIfNoEntry: false })) {
    throw new Error(`${folder} holds no database (no root.veil): make one with \`veil build\``);
  }
  const assets = join(folder, ASSETS);
  if (lstatSync(assets, { throwIfNoEntry: false })?.isDirectory() === false) throw notOurs(assets);

  const names = readdirSync(join(SOURCE, ASSETS)).map((name) => `${ASSETS}/${name}`);
  const files = [...names.filter((name) => name !== MANIFEST_PATH), "index.html"].map((name) => ({
    path: join(folder, name),
    bytes: readFileSync(join(SOURCE, name)),
  }));
  const digests = files.map(({ bytes }) => sha256(bytes));

  const manifestPath = join(folder, MANIFEST_PATH);
  const manifest = readExisting(manifestPath);
  const earlier = manifest ? digestsIn(manifest) : [];
  if (!earlier) throw notOurs(manifestPath);
  const ours = new Set([...earlier, ...digests]);
  for (const { path } of files) {
    const existing = readExisting(path);
    if (existing && !ours.has(sha256(existing))) throw notOurs(path);
  }

  // The old list stays until the last old file is gone, so a run that was cut short can be repeated.
  mkdirSync(assets, { recursive: true });
  writeWhole(manifestPath, manifestOf(ours));
  for (const { path, bytes } of files) writeWhole(path, bytes);
  writeWhole(manifestPath, manifestOf(digests));
}

try {
  const { values, positionals } = parseArgs({
    options: { help: { type: "boolean", short: "h" } },
    allowPositionals: true,
  });
  const [folder] = positionals;
  if (values.help) {
    console.log(USAGE);
  } else if (folder === undefined || positionals.length > 1) {
    console.error(USAGE);
    process.exitCode = 2;
  } else {
    install(folder);
    console.log(`Wrote ${join(folder, "index.html")}. Upload the whole folder to any static host.`);
  }
} catch (error) {
  console.error(`veil-site: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
