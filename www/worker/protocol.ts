/** The messages between the page and its worker. */
import { type ErrorCode, type Progress, type Stats, VeilError } from "veil-wasm/reader";

/** What every operation gets before its own arguments. */
export interface Call {
  signal: AbortSignal;
  onProgress: (progress: Progress) => void;
}

export type ToWorker =
  { type: "call"; id: number; operation: string; args: unknown[] } | { type: "cancel"; id: number };

/** An error, as it crosses to the page. */
export interface Fault {
  code: ErrorCode | undefined;
  message: string;
  option: string | undefined;
  inDoubt: boolean;
}

/** What the worker says unasked. */
export type News =
  | { type: "warning"; message: string }
  | { type: "changed"; stats: Stats }
  | ({ type: "outOfTouch" } & Fault);

export type FromWorker =
  | { type: "progress"; id: number; progress: Progress }
  | { type: "done"; id: number; value: unknown }
  | ({ type: "failed"; id: number } & Fault)
  | News;

export function send(message: FromWorker): void {
  postMessage(message);
}

export function warn(message: string): void {
  // The page challenges a weak passphrase before it is set.
  if (!message.startsWith("the passphrase is weak")) send({ type: "warning", message });
}

export function faultOf(error: unknown): Fault {
  if (!(error instanceof VeilError)) {
    const message = error instanceof Error ? error.message : String(error);
    return { code: undefined, message, option: undefined, inDoubt: false };
  }
  const { code, message, option, inDoubt } = error;
  return { code, message, option, inDoubt };
}
