export * from "./api.js";
export { init, type WasmSource } from "./wasm/loading.js";
