// What `veil-wasm` and `veil-wasm/slim` both export.
export * from "./common.js";
export { Veil } from "./write/veil.js";
