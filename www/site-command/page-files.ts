/** The files of the read-only search page. */
import { randomUUID } from "node:crypto";
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { digestsIn, MANIFEST_PATH, manifestOf, sha256 } from "../site-manifest.js";

/** Beside `dist/bin`, where this code runs. */
const SOURCE = fileURLToPath(new URL("../site", import.meta.url));
const ASSETS = dirname(MANIFEST_PATH);

export function notOurs(path: string): Error {
  return new Error(
    `${path} is in the way, and veil-site did not write it as it is: move it and try again`,
  );
}

export function readExisting(path: string): Buffer | undefined {
  const entry = lstatSync(path, { throwIfNoEntry: false });
  if (entry && !entry.isFile()) throw notOurs(path);
  return entry && readFileSync(path);
}

export function writeWhole(path: string, bytes: Uint8Array): void {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(temporary, bytes, { flag: "wx" });
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** Throws if a file of the page is in the way in `folder`. Otherwise returns what writes the page there. */
export function preparePage(folder: string): () => void {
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

  return () => {
    // The old list stays until the last old file is gone, so a run that was cut short can be repeated.
    mkdirSync(assets, { recursive: true });
    writeWhole(manifestPath, manifestOf(ours));
    for (const { path, bytes } of files) writeWhole(path, bytes);
    writeWhole(manifestPath, manifestOf(digests));
  };
}
