import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const userCache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "veil");

const UNUSED_LIFE_MS = 14 * 24 * 3600 * 1000;

/** Changes with the name or content of any of `files`, and with any of `facts`. */
export function fingerprint(files: string[], ...facts: string[]): string {
  const hash = createHash("sha256").update(JSON.stringify(facts));
  for (const file of files) {
    const content = readFileSync(file);
    hash.update(`${file}\0${content.length}\0`).update(content);
  }
  return hash.digest("hex").slice(0, 32);
}

/** Runs `build`, unless it last ran on these inputs and its outputs are as it left them. */
export async function whenChanged(
  step: string,
  inputs: string,
  outputs: () => string[],
  build: () => unknown,
): Promise<void> {
  const stamp = join(".cache/stamps", step);
  const state = () => fingerprint(outputs(), inputs);
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === state()) return;
  await build();
  mkdirSync(".cache/stamps", { recursive: true });
  writeFileSync(stamp, state());
}

/**
 * The folder that `build` fills for these inputs. It is kept per user, because a git install builds
 * in a new checkout each time.
 */
export async function cachedFolder(
  kind: string,
  inputs: string,
  build: (folder: string) => void | Promise<void>,
): Promise<string> {
  const kindFolder = join(userCache, kind);
  const folder = join(kindFolder, inputs);
  mkdirSync(kindFolder, { recursive: true });
  while (!existsSync(folder) && otherBuilderRuns(folder)) await sleep(500);
  if (!existsSync(folder)) {
    const partial = `${folder}.${process.pid}`;
    mkdirSync(partial, { recursive: true });
    try {
      await build(partial);
      if (!existsSync(folder)) renameSync(partial, folder);
    } finally {
      rmSync(partial, { recursive: true, force: true });
    }
    removeUnused(kindFolder);
  }
  utimesSync(folder, new Date(), new Date());
  return folder;
}

/** A build in progress is a folder named after the finished one and the builder's process id. */
function otherBuilderRuns(folder: string): boolean {
  const kindFolder = join(folder, "..");
  return readdirSync(kindFolder).some((name) => {
    const [inputs = "", pid] = name.split(".");
    if (join(kindFolder, inputs) !== folder || !pid || Number(pid) === process.pid) return false;
    try {
      // Signal 0 only asks whether the process exists, and throws if not.
      process.kill(Number(pid), 0);
      // The age limit covers a killed builder whose process id was given out again.
      return Date.now() - statSync(join(kindFolder, name)).mtimeMs < 15 * 60_000;
    } catch {
      return false;
    }
  });
}

function removeUnused(kindFolder: string): void {
  for (const name of readdirSync(kindFolder)) {
    const used = statSync(join(kindFolder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - used > UNUSED_LIFE_MS)
      rmSync(join(kindFolder, name), { recursive: true, force: true });
  }
}
