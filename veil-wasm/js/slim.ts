import { fullWasm } from "./wasm/full.js";
import type { WasmSource } from "./wasm/instance.js";

export * from "./api.js";
export type { WasmSource };

/** Loads `veil-wasm/veil.wasm`. Call it once before anything else; later calls do nothing. */
export function init(source: WasmSource): Promise<void> {
  return fullWasm.init(source);
}
