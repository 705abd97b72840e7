import { asVeilError, VeilError, type ErrorCode } from "../base/errors.js";
import instantiate, { start } from "../generated/veil_wasm.js";
import type { Stats } from "../types/database.js";

/** The package's `veil.wasm`: its URL, a response for it, its bytes, or the compiled module. */
export type WasmSource =
  string | URL | Response | Promise<Response> | BufferSource | WebAssembly.Module;

let defaultWasm: (() => WasmSource) | undefined;
let loading: Promise<void> | undefined;
const unsettled = new Set<(error: VeilError) => void>();

export const outOfMemory = (): VeilError =>
  new VeilError(
    "TOO_LARGE",
    "this is too much data for the memory here; the `veil` command line can handle it",
  );

export function setDefaultWasm(source: () => WasmSource): void {
  defaultWasm = source;
}

/** Loads the Wasm. With `veil-wasm/slim`, call it once before anything else; later calls do nothing. */
export function init(source: WasmSource): Promise<void> {
  loading ??= load(source).catch((error: unknown) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

export async function ready(): Promise<void> {
  if (loading) return loading;
  if (!defaultWasm)
    throw new VeilError("UNSUPPORTED", "veil-wasm/slim has no Wasm yet: call init(url) first");
  return init(defaultWasm());
}

async function load(source: WasmSource): Promise<void> {
  const module = await download(source).catch((error: unknown) => {
    throw asVeilError(error, "NETWORK", "the Wasm could not be fetched");
  });
  try {
    await instantiate({ module_or_path: module });
  } catch (error) {
    const needs =
      "it needs WebAssembly with SIMD and, under a Content Security Policy, 'wasm-unsafe-eval' in script-src";
    throw asVeilError(error, "UNSUPPORTED", `the Wasm could not be started (${needs})`);
  }
  start({
    error: (code: ErrorCode, message: string) => new VeilError(code, message),
    nfc: (text: string) => text.normalize("NFC"),
    // The format maps each character on its own; a sigma that ends a word is the one case where JS does not.
    foldCase: (text: string) => text.toLowerCase().toUpperCase().toLowerCase().replaceAll("ς", "σ"),
    outOfMemory() {
      for (const reject of unsettled) reject(outOfMemory());
    },
  });
}

/** As bytes, because many hosts send Wasm with a type that streaming compilation refuses. */
async function download(source: WasmSource): Promise<BufferSource | WebAssembly.Module> {
  const found = await (typeof source === "string" || source instanceof URL
    ? fetch(source)
    : source);
  if (!(found instanceof Response)) return found;
  if (!found.ok) throw new Error(`${found.url} answered ${found.status}`);
  return found.arrayBuffer();
}

/** Awaits a call into the Wasm, which would never settle if memory ran out under it. */
export function settle<T>(call: Promise<unknown>): Promise<T> {
  return new Promise((resolve, reject) => {
    unsettled.add(reject);
    call.then(resolve as (value: unknown) => void, reject).finally(() => unsettled.delete(reject));
  });
}

export const statsOf = (handle: { stats(): string }): Stats => JSON.parse(handle.stats()) as Stats;

/** Runs `use`, then frees the Wasm object. Failing to allocate is the one way the Wasm traps. */
export async function using<O extends { free(): void }, T>(
  object: O,
  use: (object: O) => Promise<T>,
): Promise<T> {
  let trapped = false;
  try {
    return await use(object);
  } catch (error) {
    trapped = error instanceof WebAssembly.RuntimeError;
    throw trapped ? outOfMemory() : error;
  } finally {
    // A trap leaves the object borrowed.
    if (!trapped) object.free();
  }
}
