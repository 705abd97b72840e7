import { lstat, readFile, rename, rm, rmdir } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { badInput, throwIfAborted } from "../base/errors.js";
import { warnOfUnknownOptions } from "../base/option-names.js";
import { forEach } from "../base/parallel.js";
import type { PutOptions, PutResult } from "../types/store.js";
import { diskFailure, ifMissing, notDurable } from "./disk/errors.js";
import {
  closing,
  dateAfter,
  makeFolder,
  removeAbandonedDrafts,
  syncFolder,
  withDraft,
} from "./disk/files.js";
import { limiter } from "./disk/limiter.js";
import { lockFolder } from "./disk/lock.js";
import { contentVersion, listObjects, readObject } from "./disk/reading.js";
import { checkName, type WritableStore } from "./objects.js";

/** The options of `folderStore`. */
export interface FolderStoreOptions {
  /**
   * Your promise that no other process writes at the same time, for systems where the folder cannot
   * be locked. If one does, changes can be lost.
   */
  singleWriter?: boolean | undefined;
  /** A commit waits three times this long for the folder's lock; 20,000 by default. */
  timeoutMs?: number | undefined;
}

const OPTIONS: Record<keyof FolderStoreOptions, true> = { singleWriter: true, timeoutMs: true };

/** Well under the usual limit on open files. */
const CALLS_AT_ONCE = 64;
const DELETES_AT_ONCE = 8;
/** The lock is awaited for this many time-outs: a minute by default. */
const LOCK_TIMEOUTS = 3;
/** Nothing, a URL given as text, or what no file system takes. */
// oxlint-disable-next-line no-control-regex
const NO_PATH = /^$|^\w{2,}:\/\/|\0/;

/**
 * Keeps a database in a folder, which any static host can then serve. A write is atomic, and on the
 * disk before it resolves. Other processes on this machine may write too: on Linux and macOS, the
 * `veil` command and the server among them.
 */
export function folderStore(path: string | URL, options: FolderStoreOptions = {}): WritableStore {
  warnOfUnknownOptions("folderStore", options, OPTIONS);
  const folder = absolutePath(path);
  const { singleWriter = false, timeoutMs = 20_000 } = options;
  if (!(timeoutMs > 0)) throw badInput("timeoutMs must be above 0");
  const bounded = limiter(CALLS_AT_ONCE);
  const oneAtATime = limiter(1);
  const fileOf = (name: string): string => join(folder, checkName(name));

  async function call<T>(signal: AbortSignal | undefined, action: () => Promise<T>): Promise<T> {
    try {
      return await bounded(() => {
        throwIfAborted(signal);
        return action();
      });
    } catch (cause) {
      throwIfAborted(signal);
      throw diskFailure(folder, cause);
    }
  }

  async function replaceAlone(file: string, draft: string, how: PutOptions): Promise<boolean> {
    if (singleWriter) return replace(file, draft, how);
    const lock = await lockFolder(dirname(file), timeoutMs * LOCK_TIMEOUTS, how.signal);
    return closing(lock, () => replace(file, draft, how));
  }

  async function write(file: string, bytes: Uint8Array, how: PutOptions): Promise<PutResult> {
    const parent = dirname(file);
    // A layer's objects are written once, under a name that nobody else knows.
    const isContested = how.ifVersion !== undefined || parent === folder;
    await makeFolder(parent);
    const written = await withDraft(parent, bytes, (draft) =>
      isContested ? oneAtATime(() => replaceAlone(file, draft, how)) : replace(file, draft, how),
    );
    return written ? { written, version: contentVersion(bytes) } : { written };
  }

  async function remove(files: string[], signal: AbortSignal | undefined): Promise<void> {
    await forEach(files, DELETES_AT_ONCE, async (file) => {
      throwIfAborted(signal);
      await rm(file, { force: true });
    });
    // Tidying may fail: a folder stays if it holds anything else.
    const layers = new Set(files.map((file) => dirname(file)));
    layers.delete(folder);
    for (const layer of layers) {
      await removeAbandonedDrafts(layer).catch(() => undefined);
      await rmdir(layer).catch(() => undefined);
    }
    await removeAbandonedDrafts(folder).catch(() => undefined);
  }

  return {
    id: pathToFileURL(join(folder, "/")).href,
    skipProbe: true,
    get: (name, how) => call(how.signal, () => readObject(fileOf(name), how)),
    put: (name, bytes, how) => call(how.signal, () => write(fileOf(name), bytes, how)),
    list: ({ signal }) => call(signal, () => listObjects(folder, signal)),
    delete: (names, { signal }) => call(signal, () => remove(names.map(fileOf), signal)),
  };
}

function absolutePath(path: string | URL): string {
  if (path instanceof URL && path.protocol === "file:") return resolve(fileURLToPath(path));
  if (typeof path === "string" && !NO_PATH.test(path)) return resolve(path);
  throw badInput("folderStore takes a path or a file: URL");
}

/** Puts `draft` in the place of `file`, and returns whether `ifVersion` allowed that. */
async function replace(
  file: string,
  draft: string,
  { ifVersion, signal }: PutOptions,
): Promise<boolean> {
  throwIfAborted(signal);
  if (!(await holds(ifVersion, file))) return false;
  await dateAfter(draft, file);
  await rename(draft, file);
  try {
    await syncFolder(dirname(file));
  } catch (cause) {
    // Readers see the new object already. An object of a layer means nothing until a root names it.
    throw notDurable(file, cause, { inDoubt: ifVersion !== undefined });
  }
  return true;
}

async function holds(ifVersion: PutOptions["ifVersion"], file: string): Promise<boolean> {
  if (ifVersion === undefined) return true;
  if (ifVersion === null) {
    // A link to nowhere is somebody's too.
    const found = await lstat(file).catch(ifMissing);
    return found === undefined;
  }
  const current = await readFile(file).catch(ifMissing);
  return current !== undefined && contentVersion(current) === ifVersion;
}
