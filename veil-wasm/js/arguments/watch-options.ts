import { badInput, badOption } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import type { WatchOptions } from "../types/watch.js";
import { checkNames } from "./names.js";
import { pick } from "./options.js";

const WATCH = { call: "watch", takes: ["intervalMs", "onError", "signal"] };

export type CheckedWatch = WatchOptions & { intervalMs: number };

export function checkWatch(listener: unknown, options: WatchOptions, warn: Warn): CheckedWatch {
  if (typeof listener !== "function") throw badInput("watch takes a function");
  checkNames(WATCH, options, warn);
  const { intervalMs = 5000, ...others } = pick(options, {
    intervalMs: "a number",
    onError: "a function",
    signal: "an AbortSignal",
  });
  if (!(intervalMs > 0)) throw badOption("intervalMs", "must be above 0");
  return { intervalMs, ...others };
}
