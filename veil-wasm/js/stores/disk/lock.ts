import { spawn } from "node:child_process";
import { constants } from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { VeilError } from "../../base/errors.js";
import { unless } from "./errors.js";

/** Flags of `open` that Node passes on but does not name. */
const BSD_O_EXLOCK = 0x20;
const WINDOWS_O_EXLOCK = 0x10000000;

const LONGEST_PAUSE_MS = 100;

/**
 * Takes `flock` on a folder, as the `veil` command and the server do. Closing the handle releases
 * it, and so does the death of the process, so no lock is ever left behind.
 */
export async function lockFolder(
  folder: string,
  patienceMs: number,
  signal: AbortSignal | undefined,
): Promise<FileHandle> {
  const start = performance.now();
  let waitedMs = 0;
  while (waitedMs < patienceMs) {
    const handle = await tryLock(folder);
    if (handle) return handle;
    const pauseMs = Math.min(1 + waitedMs / 2, LONGEST_PAUSE_MS) * (0.5 + Math.random());
    await sleep(pauseMs, undefined, { signal });
    waitedMs = performance.now() - start;
  }
  const seconds = String(patienceMs / 1000);
  throw new VeilError("CONFLICT", `another process has kept ${folder} locked for ${seconds} s`);
}

async function tryLock(folder: string): Promise<FileHandle | undefined> {
  if (process.platform === "win32") {
    const flags = constants.O_CREAT | constants.O_RDWR | WINDOWS_O_EXLOCK;
    return open(join(folder, ".lock"), flags).catch(unless("EBUSY"));
  }
  if (/darwin|bsd/.test(process.platform)) {
    const flags = constants.O_RDONLY | constants.O_NONBLOCK | BSD_O_EXLOCK;
    return open(folder, flags).catch(unless("EAGAIN"));
  }
  const handle = await open(folder, "r");
  let locked = false;
  try {
    locked = await runFlock(handle.fd);
    return locked ? handle : undefined;
  } finally {
    if (!locked) await handle.close();
  }
}

/** Node has no `flock` on Linux. A lock belongs to the open file, so one that a child takes outlives the child. */
function runFlock(descriptor: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const fail = (why: string) => {
      const advice = "install util-linux, or set singleWriter if only one writer is ever at work";
      const message = `the flock command could not lock the folder (${why}); ${advice}`;
      reject(new VeilError("UNSUPPORTED", message));
    };
    const child = spawn("flock", ["-x", "-n", "3"], {
      stdio: ["ignore", "ignore", "ignore", descriptor],
      env: { PATH: process.env["PATH"] },
    });
    child.on("error", (error) => {
      fail(error.message);
    });
    child.on("exit", (status, signal) => {
      if (status === 0 || status === 1) resolve(status === 0);
      else fail(`it ended with ${String(status ?? signal)}`);
    });
  });
}
