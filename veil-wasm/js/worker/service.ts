// The worker's side: it holds the handles, and makes the page's calls on them.
import { fromBase64 } from "../base/base64.js";
import { badInput } from "../base/errors.js";
import { setPageHidden } from "../base/visibility.js";
import { isRecord } from "../encoding/json.js";
import { VeilReader } from "../read/veil-reader.js";
import type { CallOptions, EntriesOptions } from "../types/database.js";
import type { WatchEvent, WatchOptions } from "../types/watch.js";
import { converterWasm } from "../wasm/converter.js";
import { fullWasm } from "../wasm/full.js";
import { Veil } from "../write/veil.js";
import { MIRRORED, type Mirror, type Opener } from "./protocol.js";
import { pullFrom, type Pull } from "./pulling.js";

const handles = new Map<number, Veil>();
const exports = new Map<number, Pull>();

function handleOf(id: number): Veil {
  const handle = handles.get(id);
  if (!handle) throw badInput("the database has been closed");
  return handle;
}

function invoke(target: object, name: string, args: unknown[]): unknown {
  return Reflect.apply(Reflect.get(target, name), target, args.map(withProgressChecked));
}

/** An `onProgress` that throws cancels the call. From the page, its error comes a report late. */
function withProgressChecked<Argument>(options: Argument): Argument {
  if (!isRecord(options) || typeof options.onProgress !== "function") return options;
  const report = options.onProgress as (progress: unknown) => Promise<unknown>;
  const errors: unknown[] = [];
  const onProgress: CallOptions["onProgress"] = (progress) => {
    if (errors.length > 0) throw errors[0];
    report(progress).catch((error: unknown) => errors.push(error));
  };
  return { ...options, onProgress };
}

function mirrorOf(handle: Veil): Mirror {
  const answers = MIRRORED.map((name) => {
    try {
      return [name, { value: handle[name]() }];
    } catch (error) {
      return [name, { error }];
    }
  });
  return { ...Object.fromEntries(answers), unsent: handle.unsent };
}

/** Tells the page of the handle now, and after each change; so before the call that made it returns. */
function keepMirrored(handle: Veil, onMirror: (mirror: Mirror) => void): void {
  let told: string | undefined;
  const tellIfChanged = () => {
    const mirror = mirrorOf(handle);
    const text = JSON.stringify(mirror);
    if (text !== told) onMirror(mirror);
    told = text;
  };
  VeilReader.sessionOf(handle).observe(tellIfChanged);
  tellIfChanged();
}

export const service = {
  /** The page holds the Wasm, so that an app's bundle has one copy. Returns the names of a handle's methods. */
  start(wasmBase64: string, importConverter: () => Promise<BufferSource>): string[] {
    converterWasm.defaultSource = importConverter;
    fullWasm.defaultSource = () => fromBase64(wasmBase64);
    return [VeilReader, Veil].flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype));
  },

  setPageHidden,

  callStatic: (name: string, ...args: unknown[]) => invoke(Veil, name, args),

  async connect(id: number, onMirror: (mirror: Mirror) => void, name: Opener, ...args: unknown[]) {
    const handle = (await invoke(Veil, name, args)) as Veil;
    handles.set(id, handle);
    keepMirrored(handle, onMirror);
  },

  call: (id: number, name: string, ...args: unknown[]) => invoke(handleOf(id), name, args),

  /** Resolves to the number of writes that are left unsent. */
  async close(id: number): Promise<number> {
    const handle = handleOf(id);
    await handle.close();
    handles.delete(id);
    return handle.unsent;
  },

  watch(id: number, listener: (event: WatchEvent) => void, options: WatchOptions): void {
    handleOf(id).watch(listener, options);
  },

  beginExport(id: number, exportId: number, options: EntriesOptions): void {
    exports.set(exportId, pullFrom(handleOf(id).entries(withProgressChecked(options))));
  },

  async pullExport(exportId: number, stop: boolean) {
    const batch = await (exports.get(exportId) as Pull)(stop);
    if (batch.isLast) exports.delete(exportId);
    return batch;
  },
};

export type Service = typeof service;
