/** The worker: it holds the open database and does all the work on it. */
import { init, VeilError } from "veil-wasm/slim";
import * as create from "./create.js";
import * as edit from "./edit.js";
import type { Call, FromWorker, ToWorker } from "./protocol.js";
import * as read from "./read.js";

const operations = { ...create, ...read, ...edit };
export type Operations = typeof operations;

const cancellers = new Map<number, AbortController>();
let wasm: Promise<unknown> | undefined;
// One operation at a time, so that the requests recorded during a search are that search's.
let queue = Promise.resolve();

function send(message: FromWorker): void {
  postMessage(message);
}

function loadWasm(): Promise<unknown> {
  wasm ??= init(new URL("veil.wasm", location.href)).catch((error: unknown) => {
    wasm = undefined;
    throw error;
  });
  return wasm;
}

async function perform(
  id: number,
  name: string,
  args: unknown[],
  signal: AbortSignal,
): Promise<void> {
  try {
    await loadWasm();
    if (signal.aborted) throw new VeilError("ABORTED", "cancelled");
    const operation = operations[name as keyof Operations] as (
      call: Call,
      ...args: unknown[]
    ) => unknown;
    const call: Call = {
      signal,
      onProgress: (progress) => send({ type: "progress", id, progress }),
    };
    send({ type: "done", id, value: await operation(call, ...args) });
  } catch (error) {
    const code = error instanceof VeilError ? error.code : undefined;
    send({
      type: "failed",
      id,
      code,
      message: error instanceof Error ? error.message : String(error),
    });
  } finally {
    cancellers.delete(id);
  }
}

addEventListener("message", ({ data }: MessageEvent<ToWorker>) => {
  if (data.type === "cancel") {
    cancellers.get(data.id)?.abort();
    return;
  }
  const canceller = new AbortController();
  cancellers.set(data.id, canceller);
  queue = queue.then(() => perform(data.id, data.operation, data.args, canceller.signal));
});
