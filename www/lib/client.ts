/** The page's side of the worker. */
import type { Operations } from "../worker/main.js";
import type { Call, FromWorker, News, ToWorker } from "../worker/protocol.js";
import { Failure } from "./failure.js";

interface Waiter {
  resolve: (value: never) => void;
  reject: (failure: Failure) => void;
  onProgress: Call["onProgress"] | undefined;
}

type ArgumentsOf<Name extends keyof Operations> = Operations[Name] extends (
  call: Call,
  ...args: infer Args
) => unknown
  ? Args
  : never;

const waiters = new Map<number, Waiter>();
let worker: Worker | undefined;
let nextId = 0;

/** What the worker says unasked, and `stopped` when it has been ended. */
export type WorkerEvent = News | { type: "stopped" };

const listeners = new Set<(event: WorkerEvent) => void>();

/** Returns what stops the listening. */
export function listenToWorker(listener: (event: WorkerEvent) => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function tell(event: WorkerEvent): void {
  for (const listener of listeners) listener(event);
}

function receive({ data }: MessageEvent<FromWorker>): void {
  if (!("id" in data)) {
    tell(data);
    return;
  }
  const waiter = waiters.get(data.id);
  if (data.type === "progress") {
    waiter?.onProgress?.(data.progress);
    return;
  }
  waiters.delete(data.id);
  if (data.type === "done") waiter?.resolve(data.value as never);
  else waiter?.reject(new Failure(data.code, data.message, data.option, data.inDoubt));
}

function start(): Worker {
  const started = new Worker(new URL("veil-page/worker.js", document.baseURI));
  started.addEventListener("message", receive);
  started.addEventListener("error", () => {
    if (worker === started)
      stopWorker(new Failure(undefined, "the page's worker could not run: reload the page"));
  });
  return started;
}

/** Ends the worker, and with it every secret and row in its memory. The next call starts another. */
export function stopWorker(reason = new Failure("ABORTED", "cancelled")): void {
  worker?.terminate();
  worker = undefined;
  for (const { reject } of waiters.values()) reject(reason);
  waiters.clear();
  tell({ type: "stopped" });
}

/** Runs an operation in the worker. */
export function ask<Name extends keyof Operations>(
  { signal, onProgress }: Partial<Call>,
  operation: Name,
  ...args: ArgumentsOf<Name>
): Promise<Awaited<ReturnType<Operations[Name]>>> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw new Failure("ABORTED", "cancelled");
    worker ??= start();
    const id = nextId;
    nextId += 1;
    waiters.set(id, { resolve, reject, onProgress });
    worker.postMessage({ type: "call", id, operation, args } satisfies ToWorker);
    signal?.addEventListener("abort", () =>
      worker?.postMessage({ type: "cancel", id } satisfies ToWorker),
    );
  });
}
