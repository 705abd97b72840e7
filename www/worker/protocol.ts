/** The messages between the page and its worker. */
import type { ErrorCode, Progress } from "veil-wasm/slim";

/** What every operation gets before its own arguments. */
export interface Call {
  signal: AbortSignal;
  onProgress: (progress: Progress) => void;
}

export type ToWorker =
  { type: "call"; id: number; operation: string; args: unknown[] } | { type: "cancel"; id: number };

export type FromWorker =
  | { type: "progress"; id: number; progress: Progress }
  | { type: "done"; id: number; value: unknown }
  | {
      type: "failed";
      id: number;
      code: ErrorCode | undefined;
      message: string;
      option: string | undefined;
    }
  | { type: "warning"; message: string };

export function warn(message: string): void {
  postMessage({ type: "warning", message } satisfies FromWorker);
}
