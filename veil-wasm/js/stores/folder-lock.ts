import { spawn } from "node:child_process";
import { constants } from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { VeilError } from "../base/errors.js";

/** Flags of `open` that Node passes on but does not name. */
const BSD_O_EXLOCK = 0x20;
const WINDOWS_O_EXLOCK = 0x10000000;

const LONGEST_WAIT_MS = 60_000;

/**
 * Takes `flock` on a folder, as the `veil` command and the server do. Closing the handle releases
 * it, and so does the death of the process, so no lock is ever left behind.
 */
export async function lockFolder(
  folder: string,
  signal: AbortSignal | undefined,
): Promise<FileHandle> {
  for (let waited = 0; waited < LONGEST_WAIT_MS;) {
    const handle = await tryLock(folder);
    if (handle) return handle;
    const pause = Math.min(1 + waited / 2, 100) * (0.5 + Math.random());
    await sleep(pause, undefined, { signal });
    waited += pause;
  }
  throw new VeilError("CONFLICT", `another process has kept ${folder} locked for a minute`);
}

async function tryLock(folder: string): Promise<FileHandle | undefined> {
  if (process.platform === "win32") {
    return open(
      join(folder, ".lock"),
      constants.O_CREAT | constants.O_RDWR | WINDOWS_O_EXLOCK,
    ).catch(unless("EBUSY"));
  }
  if (/darwin|bsd/.test(process.platform)) {
    return open(folder, constants.O_RDONLY | constants.O_NONBLOCK | BSD_O_EXLOCK).catch(
      unless("EAGAIN"),
    );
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
      reject(
        new VeilError(
          "UNSUPPORTED",
          `the flock command could not lock the folder (${why}); ${advice}`,
        ),
      );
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

/** A handler for `catch` that turns the given system errors into `undefined`. */
export function unless(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
    return undefined;
  };
}
