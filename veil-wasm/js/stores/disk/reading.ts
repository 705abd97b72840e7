// Reading and listing the objects of a folder.
import { createHash } from "node:crypto";
import { constants } from "node:fs";
import { open, readdir, stat, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { throwIfAborted, tooLong, VeilError } from "../../base/errors.js";
import type { GetOptions, ListedObject, StoredObject } from "../../types/store.js";
import { isPlainName, MAGIC } from "../objects.js";
import { ifMissing } from "./errors.js";
import { closing } from "./files.js";

const IN_LAYER = /^[\da-f]{32}\//;
/** Without the second flag, opening a named pipe would wait for its writer. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;

/** By content: sizes repeat, and so do times and inode numbers when writes come quickly. */
export function contentVersion(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

export async function readObject(
  file: string,
  { range, maxBytes, fresh }: GetOptions,
): Promise<StoredObject | undefined> {
  const handle = await open(file, READ_FLAGS).catch(ifMissing);
  if (!handle) return undefined;
  return closing(handle, async () => {
    const info = await handle.stat();
    if (!info.isFile()) throw new VeilError("CORRUPT", `${file} is not a plain file`);
    if (range) {
      const available = Math.max(info.size - range.offset, 0);
      const bytes = await readAt(handle, range.offset, Math.min(range.length, available));
      return { bytes, version: undefined };
    }
    if (info.size > maxBytes) throw tooLong(file);
    const bytes = await readAt(handle, 0, info.size);
    return { bytes, version: fresh ? contentVersion(bytes) : undefined };
  });
}

async function readAt(handle: FileHandle, offset: number, length: number): Promise<Uint8Array> {
  const buffer = new Uint8Array(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(buffer, filled, length - filled, offset + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}

/** Follows no links, so that gc cannot be led out of the folder. */
export async function listObjects(
  folder: string,
  signal: AbortSignal | undefined,
): Promise<ListedObject[]> {
  const objects: ListedObject[] = [];
  const visit = async (prefix: string): Promise<void> => {
    const entries = await readdir(join(folder, prefix), { withFileTypes: true }).catch(ifMissing);
    for (const entry of entries ?? []) {
      throwIfAborted(signal);
      const name = prefix + entry.name;
      if (!isPlainName(name)) continue;
      if (entry.isDirectory()) await visit(`${name}/`);
      const object = entry.isFile() ? await describe(folder, name) : undefined;
      if (object) objects.push(object);
    }
  };
  await visit("");
  return objects;
}

async function describe(folder: string, name: string): Promise<ListedObject | undefined> {
  const file = join(folder, name);
  const info = await stat(file).catch(ifMissing);
  if (!info) return undefined;
  // gc deletes from layers, and must not take somebody's file that only has the name of an object.
  if (IN_LAYER.test(name) && !(await startsAsObject(file))) return undefined;
  return { name, bytes: info.size, modified: Math.floor(info.mtimeMs) };
}

/** An empty file does too: a power cut can leave one in an unfinished layer. */
async function startsAsObject(file: string): Promise<boolean> {
  const handle = await open(file, READ_FLAGS).catch(ifMissing);
  if (!handle) return false;
  const start = await closing(handle, () => readAt(handle, 0, MAGIC.length));
  return MAGIC.startsWith(String.fromCharCode(...start));
}
