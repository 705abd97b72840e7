import { createHash, randomUUID } from "node:crypto";
import {
  mkdir,
  open,
  readdir,
  readFile,
  rename,
  rm,
  rmdir,
  stat,
  utimes,
  type FileHandle,
} from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { badInput, throwIfAborted, tooLong, VeilError, type ErrorCode } from "../base/errors.js";
import { forEach } from "../base/parallel.js";
import type {
  GetOptions,
  ListedObject,
  PutOptions,
  PutResult,
  StoredObject,
} from "../types/store.js";
import { lockFolder, unless } from "./folder-lock.js";
import { checkName, isPlainName, type WritableStore } from "./objects.js";

/** The options of `folderStore`. */
export interface FolderStoreOptions {
  /**
   * Your promise that no other process writes at the same time, for systems where the folder cannot
   * be locked. If one does, changes can be lost.
   */
  singleWriter?: boolean | undefined;
}

/** Well under the usual limit on open files. */
const CALLS_AT_ONCE = 64;
/** Nothing, a URL given as text, or what no file system takes. */
// oxlint-disable-next-line no-control-regex
const NO_PATH = /^$|^\w{2,}:\/\/|\0/;
const DRAFT = /^\.draft-[\da-f-]{36}$/;
const ABANDONED_AFTER_MS = 24 * 3600 * 1000;

const CODES: Record<string, ErrorCode> = {
  EACCES: "DENIED",
  EPERM: "DENIED",
  EROFS: "READ_ONLY",
  ENOSPC: "TOO_LARGE",
  EDQUOT: "TOO_LARGE",
  EFBIG: "TOO_LARGE",
  EEXIST: "BAD_INPUT",
  EISDIR: "BAD_INPUT",
  ENOTDIR: "BAD_INPUT",
  ENAMETOOLONG: "BAD_INPUT",
};

const ifMissing = unless("ENOENT", "ENOTDIR");

/**
 * Keeps a database in a folder, which any static host can then serve. A write is atomic, and on the
 * disk before it resolves. Other processes on this machine may write too: on Linux and macOS, the
 * `veil` command and the server among them.
 */
export function folderStore(path: string | URL, options: FolderStoreOptions = {}): WritableStore {
  if (
    path instanceof URL ? path.protocol !== "file:" : typeof path !== "string" || NO_PATH.test(path)
  ) {
    throw badInput("folderStore takes a path or a file: URL");
  }
  const folder = resolve(path instanceof URL ? fileURLToPath(path) : path);
  const bounded = limiter(CALLS_AT_ONCE);
  const oneAtATime = limiter(1);

  async function call<T>(signal: AbortSignal | undefined, action: () => Promise<T>): Promise<T> {
    try {
      return await bounded(() => {
        throwIfAborted(signal);
        return action();
      });
    } catch (cause) {
      throwIfAborted(signal);
      if (cause instanceof VeilError) throw cause;
      const { code = "", message } = cause as NodeJS.ErrnoException;
      throw new VeilError(CODES[code] ?? "NETWORK", `${folder}: ${message}`, { cause });
    }
  }

  async function write(
    file: string,
    bytes: Uint8Array,
    { ifVersion, signal }: PutOptions,
  ): Promise<PutResult> {
    const parent = dirname(file);
    await makeFolder(parent);
    const draft = join(parent, `.draft-${randomUUID()}`);
    const commit = async (): Promise<boolean> => {
      throwIfAborted(signal);
      if (ifVersion !== undefined) {
        const current = await readFile(file).catch(ifMissing);
        if ((current ? versionOf(current) : null) !== ifVersion) return false;
      }
      await dateAfter(draft, file);
      await rename(draft, file);
      await syncFolder(parent);
      return true;
    };
    const commitLocked = async () =>
      options.singleWriter ? commit() : closing(await lockFolder(parent, signal), commit);
    try {
      await closing(await open(draft, "wx"), async (handle) => {
        await handle.writeFile(bytes);
        await handle.sync();
      });
      // A layer's objects are written once, under a name that nobody else knows.
      const contested = ifVersion !== undefined || parent === folder;
      const written = await (contested ? oneAtATime(commitLocked) : commit());
      return written ? { written, version: versionOf(bytes) } : { written };
    } finally {
      await rm(draft, { force: true });
    }
  }

  async function remove(names: string[], signal: AbortSignal | undefined): Promise<void> {
    const files = names.map((name) => join(folder, checkName(name)));
    await forEach(files, 8, async (file) => {
      throwIfAborted(signal);
      await rm(file, { force: true });
    });
    for (const parent of new Set(files.map((file) => dirname(file))).add(folder)) {
      await removeAbandonedDrafts(parent);
      if (parent !== folder) await rmdir(parent).catch(unless("ENOENT", "ENOTEMPTY", "EEXIST"));
    }
  }

  return {
    id: pathToFileURL(join(folder, "/")).href,
    skipProbe: true,
    get: (name, how) => call(how.signal, () => read(join(folder, checkName(name)), how)),
    put: (name, bytes, how) =>
      call(how.signal, () => write(join(folder, checkName(name)), bytes, how)),
    list: ({ signal }) => call(signal, () => list(folder, "", signal)),
    delete: (names, { signal }) => call(signal, () => remove(names, signal)),
  };
}

/** By content: sizes repeat, and so do times and inode numbers when writes come quickly. */
function versionOf(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

/** Hosts make ETags from a file's time, so each version must be later than the last, by a step the disk can keep. */
async function dateAfter(draft: string, file: string): Promise<void> {
  const last = (await stat(file).catch(ifMissing))?.mtimeMs;
  if (last === undefined) return;
  for (const stepMs of [1, 2000]) {
    if ((await stat(draft)).mtimeMs > last) return;
    await utimes(draft, new Date(), (last + stepMs) / 1000);
  }
}

async function read(
  file: string,
  { range, maxBytes, fresh }: GetOptions,
): Promise<StoredObject | undefined> {
  const handle = await open(file, "r").catch(ifMissing);
  if (!handle) return undefined;
  return closing(handle, async () => {
    const { size } = await handle.stat();
    if (!range && size > maxBytes) throw tooLong(file);
    const { offset, length } = range ?? { offset: 0, length: size };
    const buffer = new Uint8Array(Math.max(Math.min(length, size - offset), 0));
    let filled = 0;
    while (filled < buffer.length) {
      const { bytesRead } = await handle.read(
        buffer,
        filled,
        buffer.length - filled,
        offset + filled,
      );
      if (!bytesRead) break;
      filled += bytesRead;
    }
    const bytes = buffer.subarray(0, filled);
    return { bytes, version: fresh && !range ? versionOf(bytes) : undefined };
  });
}

/** Follows no links, so that gc cannot be led out of the folder. */
async function list(
  folder: string,
  prefix: string,
  signal: AbortSignal | undefined,
): Promise<ListedObject[]> {
  const found: ListedObject[][] = [];
  for (const entry of (await readdir(join(folder, prefix), { withFileTypes: true }).catch(
    ifMissing,
  )) ?? []) {
    throwIfAborted(signal);
    const name = prefix + entry.name;
    if (!isPlainName(name)) continue;
    if (entry.isDirectory()) found.push(await list(folder, `${name}/`, signal));
    const info = entry.isFile() ? await stat(join(folder, name)).catch(ifMissing) : undefined;
    if (info) found.push([{ name, bytes: info.size, modified: Math.floor(info.mtimeMs) }]);
  }
  return found.flat();
}

async function removeAbandonedDrafts(folder: string): Promise<void> {
  for (const name of (await readdir(folder).catch(ifMissing)) ?? []) {
    const info = DRAFT.test(name) ? await stat(join(folder, name)).catch(ifMissing) : undefined;
    if (info && Date.now() - info.mtimeMs > ABANDONED_AFTER_MS)
      await rm(join(folder, name), { force: true });
  }
}

/** A new folder lasts only once the folder that names it is synced. */
async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  if (!first) return;
  for (let made = folder; made.length >= first.length; made = dirname(made))
    await syncFolder(dirname(made));
}

async function syncFolder(folder: string): Promise<void> {
  if (process.platform === "win32") return; // A folder cannot be synced there.
  await closing(await open(folder, "r"), (handle) =>
    handle.sync().catch(unless("EINVAL", "ENOTSUP")),
  );
}

async function closing<T>(
  handle: FileHandle,
  action: (handle: FileHandle) => Promise<T>,
): Promise<T> {
  try {
    return await action(handle);
  } finally {
    await handle.close();
  }
}

/** Returns a function that runs at most `width` actions at once, first come first served. */
function limiter(width: number): <T>(action: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let running = 0;
  return async (action) => {
    if (running < width) running++;
    else await new Promise<void>((wake) => waiting.push(wake));
    try {
      return await action();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}
