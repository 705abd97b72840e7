import instantiate, { start } from "../generated/full/veil_wasm.js";
import { WasmInstance } from "./instance.js";

/** The build that reads and writes. */
export const fullWasm = new WasmInstance({
  entry: "veil-wasm/slim",
  file: "veil.wasm",
  canWrite: true,
  instantiate,
  start,
});
