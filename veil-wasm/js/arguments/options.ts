// Checks the types of options; the Wasm checks their ranges.
import { badInput, badOption, throwIfAborted } from "../base/errors.js";
import { warnOnConsole, type Warn } from "../base/option-names.js";
import type { CallOptions, HandleOptions } from "../types/database.js";
import type { Store } from "../types/store.js";

const TYPES = {
  "a number": (value: unknown) => typeof value === "number",
  "a whole number": (value: unknown) => Number.isInteger(value) && (value as number) >= 0,
  "a string": (value: unknown) => typeof value === "string",
  "a name or a number": (value: unknown) => typeof value === "string" || Number.isInteger(value),
  "one character": (value: unknown) => typeof value === "string" && value.length === 1,
  "true or false": (value: unknown) => typeof value === "boolean",
  "an array": Array.isArray,
  "a function": (value: unknown) => typeof value === "function",
  "an AbortSignal": (value: unknown) =>
    typeof (value as AbortSignal | null)?.addEventListener === "function",
};

/** The named options alone, each of its type or undefined. */
export function pick<T extends object, K extends keyof T & string>(
  options: T,
  types: Record<K, keyof typeof TYPES>,
): Pick<T, K> {
  const given = Object(options) as T;
  const picked = {} as Pick<T, K>;
  for (const name of Object.keys(types) as K[]) {
    const value = given[name];
    if (value !== undefined && !TYPES[types[name]](value))
      throw badOption(name, `must be ${types[name]}`);
    picked[name] = value;
  }
  return picked;
}

/** Also throws `ABORTED` if the call has been cancelled already. */
export function checkCall(options: CallOptions | undefined): CallOptions {
  if (options === undefined) return {};
  const call = pick(options, { signal: "an AbortSignal", onProgress: "a function" });
  throwIfAborted(call.signal);
  return call;
}

/** A listener that throws must not break the work it was told about. */
export function checkOnWarning(options: Pick<HandleOptions, "onWarning">): Warn {
  const { onWarning = warnOnConsole } = pick(options, { onWarning: "a function" });
  return (message) => {
    try {
      onWarning(message);
    } catch (error) {
      console.error(error);
    }
  };
}

export function checkStore(store: Store): Store {
  if (typeof store?.get !== "function")
    throw badInput("the first argument must be a store, such as httpStore(url)");
  return store;
}
