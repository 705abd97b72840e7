// Loading one build of the Wasm, and calling into it. src/platform is the other side.
import { asVeilError, badInput, VeilError, type ErrorCode } from "../base/errors.js";
import { holdRequestForOthers } from "../base/requests.js";

/** A Wasm file of the package: its URL, a response for it, its bytes, or the compiled module. */
export type WasmSource =
  string | URL | Response | Promise<Response> | BufferSource | WebAssembly.Module;

/** One build of the Wasm, and its generated glue. */
export interface WasmBuild {
  /** The package's entry that takes this build through `init`. */
  entry: string;
  file: string;
  canWrite: boolean;
  instantiate(options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
  start(platform: object): void;
}

/** An export that only the build that can write has. */
const WRITING_EXPORT = "handle_write";

function errorOfCore(code: ErrorCode, cause: string, inDoubt: boolean, option?: string): VeilError {
  const advice = option === "memory" ? "; the `veil` command line can handle it" : "";
  return new VeilError(code, cause + advice, { inDoubt, option });
}

export function outOfMemory(inDoubt = false): VeilError {
  const doubt = inDoubt ? " (the write may have reached the host: look before repeating it)" : "";
  const cause = `this is too much data for the memory here${doubt}`;
  return errorOfCore("TOO_LARGE", cause, inDoubt, "memory");
}

/** Failing to allocate is the one way the Wasm traps. */
export const isTrap = (error: unknown): boolean => error instanceof WebAssembly.RuntimeError;

export class WasmInstance {
  /** What to load if `init` is never called. */
  defaultSource: (() => WasmSource) | undefined;
  readonly #build: WasmBuild;
  #loading: Promise<void> | undefined;
  /** For each call under way, what fails it if memory runs out. */
  readonly #underWay = new Set<() => void>();

  constructor(build: WasmBuild) {
    this.#build = build;
  }

  init(source: WasmSource): Promise<void> {
    this.#loading ??= this.#load(source).catch((error: unknown) => {
      this.#loading = undefined;
      throw error;
    });
    return this.#loading;
  }

  async ready(): Promise<void> {
    if (this.#loading) return this.#loading;
    if (this.defaultSource) return this.init(this.defaultSource());
    const message = `${this.#build.entry} has no Wasm yet: call init(url) first`;
    throw new VeilError("UNSUPPORTED", message);
  }

  /** Makes a call that leaves the database as it is. */
  read<T>(start: () => Promise<T>): Promise<T> {
    return holdRequestForOthers(this.#call(start, false), false);
  }

  /** Makes a call that commits. If memory runs out under it, nobody knows how far it has come. */
  change<T>(start: () => Promise<T>): Promise<T> {
    return holdRequestForOthers(this.#call(start, true), true);
  }

  /** The Wasm's own promise would never settle if memory ran out under it. */
  #call<T>(start: () => Promise<T>, commits: boolean): Promise<T> {
    return new Promise((resolve, reject) => {
      const fail = () => reject(outOfMemory(commits));
      try {
        const call = start();
        this.#underWay.add(fail);
        call.then(resolve, reject).finally(() => this.#underWay.delete(fail));
      } catch (error) {
        reject(isTrap(error) ? outOfMemory() : error);
      }
    });
  }

  async #load(source: WasmSource): Promise<void> {
    const { entry, file, canWrite, instantiate, start } = this.#build;
    const downloaded = await download(source).catch((error: unknown) => {
      throw asVeilError(error, "NETWORK", "the Wasm could not be fetched");
    });
    try {
      const module = await compile(downloaded);
      const exported = WebAssembly.Module.exports(module).map(({ name }) => name);
      if (exported.includes(WRITING_EXPORT) !== canWrite)
        throw badInput(`this is the wrong Wasm file: ${entry} takes veil-wasm/${file}`);
      await instantiate({ module_or_path: module });
    } catch (error) {
      const needs =
        "it needs WebAssembly with SIMD and, under a Content Security Policy, 'wasm-unsafe-eval' in script-src";
      throw asVeilError(error, "UNSUPPORTED", `the Wasm could not be started (${needs})`);
    }
    start({
      error: errorOfCore,
      nfc: (text: string) => text.normalize("NFC"),
      nfkd: (text: string) => text.normalize("NFKD"),
      foldCase,
      outOfMemory: () => this.#underWay.forEach((fail) => fail()),
    });
  }
}

/** The format maps each character on its own; a sigma that ends a word is the one case where JS does not. */
function foldCase(text: string): string {
  return text.toLowerCase().toUpperCase().toLowerCase().replaceAll("ς", "σ");
}

/** As bytes, because many hosts send Wasm with a type that streaming compilation refuses. */
export async function download(source: WasmSource): Promise<BufferSource | WebAssembly.Module> {
  const isUrl = typeof source === "string" || source instanceof URL;
  const found = await (isUrl ? fetch(source) : source);
  if (!isResponse(found)) return found;
  if (!found.ok) throw new Error(`${found.url} answered ${found.status}`);
  return found.arrayBuffer();
}

/** jsdom has no `Response` to compare with. */
function isResponse(value: object): value is Response {
  return typeof Response === "function" && value instanceof Response;
}

export async function compile(
  wasm: BufferSource | WebAssembly.Module,
): Promise<WebAssembly.Module> {
  return wasm instanceof WebAssembly.Module ? wasm : WebAssembly.compile(wasm);
}

/** Frees an object of the Wasm. One that a trap has left borrowed cannot be, and says so by throwing. */
export function release(object: { free(): void }): void {
  try {
    object.free();
  } catch {
    // The error that matters is the trap's, which is already on its way.
  }
}

/** Runs `use`, then frees the Wasm object. */
export async function using<O extends { free(): void }, T>(
  object: O,
  use: (object: O) => Promise<T>,
): Promise<T> {
  try {
    return await use(object);
  } catch (error) {
    throw isTrap(error) ? outOfMemory() : error;
  } finally {
    release(object);
  }
}
