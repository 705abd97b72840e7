// What the device keeps. The core decides it; this checks the options and passes them on.
import { CALL, checkNames } from "../arguments/names.js";
import { checkCall, checkStore } from "../arguments/options.js";
import { badOption } from "../base/errors.js";
import { warnOnConsole, type Warn } from "../base/option-names.js";
import { forgetSecret } from "../device/remembered.js";
import type { Handle } from "../generated/reader/veil_wasm.js";
import type { CallOptions, HandleOptions } from "../types/database.js";
import type { Store } from "../types/store.js";
import { Bridge, HandleContext } from "../wasm/bridge.js";
import { release, type WasmInstance } from "../wasm/instance.js";

export interface Keeping {
  /** 0 turns the cache off; `undefined` is the default. */
  maxBytes: number | undefined;
  signal: AbortSignal | undefined;
}

export function checkKeeping(options: HandleOptions & CallOptions, warn: Warn): Keeping {
  const { cache = true, signal } = Object(options) as typeof options;
  return { maxBytes: maxBytesOf(cache, warn), signal };
}

function maxBytesOf(cache: NonNullable<HandleOptions["cache"]>, warn: Warn): number | undefined {
  if (typeof cache === "boolean") return cache ? undefined : 0;
  if (typeof cache !== "object" || cache === null || Array.isArray(cache))
    throw badOption("cache", "must be true, false or { maxBytes }");
  checkNames({ call: "cache", takes: ["maxBytes"] }, cache, warn);
  const { maxBytes } = cache;
  if (maxBytes === undefined || maxBytes === Infinity) return maxBytes;
  if (!Number.isInteger(maxBytes) || maxBytes < 0)
    throw badOption("cache", "must have a whole number for maxBytes");
  return maxBytes;
}

/** The last step of opening or creating. If it fails, the handle is freed. */
export async function startKeeping(
  wasm: WasmInstance,
  context: HandleContext,
  handle: Handle,
  { maxBytes, signal }: Keeping,
  hasOfflineCopy = false,
): Promise<void> {
  const bridge = new Bridge(context, { signal });
  try {
    await wasm.read(() => handle.useCache(bridge, maxBytes, hasOfflineCopy));
  } catch (error) {
    context.ciphers.clear();
    release(handle);
    throw error;
  }
}

/** `forget` is `Handle.forget` of either build. */
export async function forgetDatabase(
  wasm: WasmInstance,
  forget: (bridge: Bridge) => Promise<void>,
  store: Store,
  options: CallOptions | undefined,
): Promise<void> {
  checkNames({ call: "forget", takes: CALL, deletes: true }, options, warnOnConsole);
  const bridge = new Bridge(
    new HandleContext(checkStore(store), warnOnConsole),
    checkCall(options),
  );
  await forgetSecret(store);
  await wasm.ready();
  await wasm.read(() => forget(bridge));
}
