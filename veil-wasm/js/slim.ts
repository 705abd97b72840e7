import { converterWasm } from "./wasm/converter.js";
import { fullWasm } from "./wasm/full.js";
import { importConverter } from "./wasm/inline-converter.js";
import type { WasmSource } from "./wasm/instance.js";

export * from "./api.js";
export type { WasmSource };

/** What `init` takes beside the Wasm. */
export interface InitOptions {
  /**
   * `veil-wasm/veil-converter.wasm`, which reads workbooks, archives and legacy encodings. A URL is
   * fetched on first need. By default a script that holds it is imported then.
   */
  converter?: WasmSource | undefined;
}

/** Loads `veil-wasm/veil.wasm`. Call it once before anything else; later calls do nothing. */
export function init(source: WasmSource, options?: InitOptions): Promise<void> {
  const converter = options?.converter;
  if (converter) converterWasm.defaultSource = () => converter;
  converterWasm.defaultSource ??= importConverter;
  return fullWasm.init(source);
}
