// Writing files whole, and making them last.
import { randomUUID } from "node:crypto";
import { mkdir, open, readdir, rm, stat, utimes, type FileHandle } from "node:fs/promises";
import { dirname, join } from "node:path";
import { ifMissing, notDurable, unless } from "./errors.js";

/** As the `veil` command names them, so that each clears up after the other. */
const DRAFT = /^\.draft-[\da-f-]{36}$/;
const ABANDONED_AFTER_MS = 24 * 3600 * 1000;
/** Finest first. FAT keeps even seconds only. */
const TIME_STEPS_MS = [1, 2000];

/** Runs `action`, and closes the handle. What the action did stands even if closing fails. */
export async function closing<T>(
  handle: FileHandle,
  action: (handle: FileHandle) => Promise<T>,
): Promise<T> {
  try {
    return await action(handle);
  } finally {
    await handle.close().catch(() => undefined);
  }
}

/** Gives `action` a hidden, synced file of `bytes`, which is removed unless the action renames it. */
export async function withDraft<T>(
  folder: string,
  bytes: Uint8Array,
  action: (draft: string) => Promise<T>,
): Promise<T> {
  const draft = join(folder, `.draft-${randomUUID()}`);
  try {
    await closing(await open(draft, "wx"), async (handle) => {
      await handle.writeFile(bytes);
      await handle.sync();
    });
    return await action(draft);
  } finally {
    // Failing here would disown a write that was made. A later gc clears the draft.
    await rm(draft, { force: true }).catch(() => undefined);
  }
}

/** Hosts make ETags from a file's time, so each version must be later than the last. */
export async function dateAfter(draft: string, file: string): Promise<void> {
  const replaced = await stat(file).catch(ifMissing);
  if (!replaced) return;
  for (const stepMs of TIME_STEPS_MS) {
    const { mtimeMs } = await stat(draft);
    if (mtimeMs > replaced.mtimeMs) return;
    await utimes(draft, new Date(), (replaced.mtimeMs + stepMs) / 1000);
  }
}

export async function removeAbandonedDrafts(folder: string): Promise<void> {
  const names = await readdir(folder);
  for (const name of names.filter((each) => DRAFT.test(each))) {
    const draft = join(folder, name);
    const info = await stat(draft).catch(ifMissing);
    if (info && Date.now() - info.mtimeMs > ABANDONED_AFTER_MS) await rm(draft, { force: true });
  }
}

/** A new folder lasts only once the folder that names it is synced. */
export async function makeFolder(folder: string): Promise<void> {
  const topmostMade = await mkdir(folder, { recursive: true });
  if (!topmostMade) return;
  try {
    for (let made = folder; made.length >= topmostMade.length; made = dirname(made)) {
      await syncFolder(dirname(made));
    }
  } catch (cause) {
    throw notDurable(folder, cause);
  }
}

export async function syncFolder(folder: string): Promise<void> {
  // Windows cannot sync a folder, nor can some network file systems.
  if (process.platform === "win32") return;
  const handle = await open(folder, "r");
  await closing(handle, () => handle.sync().catch(unless("EINVAL", "ENOTSUP")));
}
