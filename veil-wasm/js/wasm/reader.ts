import instantiate, { start } from "../generated/reader/veil_wasm.js";
import { WasmInstance } from "./instance.js";

/** The build that only reads. */
export const readerWasm = new WasmInstance({
  entry: "veil-wasm/reader",
  file: "veil-reader.wasm",
  canWrite: false,
  instantiate,
  start,
});
