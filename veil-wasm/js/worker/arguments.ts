// A call's arguments, made ready to cross to the worker.
import { isBytes } from "../base/bytes.js";
import { tell } from "../base/listeners.js";
import { isRecord, tagOf } from "../encoding/json.js";
import type { CallOptions } from "../types/database.js";
import type { Store } from "../types/store.js";
import { isSource, pullFrom } from "./pulling.js";
import { Iterated } from "./references.js";

/** Every store stays on the page, so an app's own works as the package's do, and so does `presign`. */
function lendStore(store: Store): Record<keyof Store, unknown> {
  return {
    id: store.id,
    skipProbe: store.skipProbe,
    get: store.get.bind(store),
    put: store.put?.bind(store),
    list: store.list?.bind(store),
    delete: store.delete?.bind(store),
  };
}

export function prepare(argument: unknown): unknown {
  if (Array.isArray(argument) || isBytes(argument)) return argument;
  if (isSource(argument)) return new Iterated(argument, pullFrom(argument));
  if (!isRecord(argument) || typeof argument.onWarning !== "function") return argument;
  const onWarning = argument.onWarning as (message: string) => void;
  return { ...argument, onWarning: (message: string) => tell(onWarning, message) };
}

/** A static call takes its store, if it has one, first. */
export function prepareStatic([first, ...others]: unknown[]): unknown[] {
  const isStore = typeof (first as Store | undefined)?.get === "function" && !isSource(first);
  return [isStore ? lendStore(first as Store) : prepare(first), ...others.map(prepare)];
}

export function signalAmong(args: unknown[]): AbortSignal | undefined {
  const signal = (args.at(-1) as CallOptions | undefined)?.signal;
  return tagOf(signal) === "AbortSignal" ? signal : undefined;
}
