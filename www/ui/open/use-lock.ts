import { useState } from "preact/hooks";
import { stopWorker } from "../../lib/client.js";
import { forget } from "../../lib/remembered.js";
import type { Opened } from "../table/use-table.js";

/** `reason` says why, unless the user asked for it. */
export interface Locked {
  reason: string | undefined;
}

/** Which database is unlocked, if any, and why the last one was locked. */
export function useLock() {
  const [opened, setOpened] = useState<Opened>();
  const [locked, setLocked] = useState<Locked>();

  /** A database that stays unlocked on this device still does. */
  function close(): void {
    stopWorker();
    setOpened(undefined);
    setLocked(undefined);
  }

  function lock(reason?: string): void {
    if (opened) void forget(opened.summary.url);
    close();
    setLocked({ reason });
  }

  return { opened, setOpened, locked, close, lock };
}
