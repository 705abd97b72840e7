// What `veil-wasm` and `veil-wasm/slim` both export.
export { VeilError, type ErrorCode, type VeilErrorOptions } from "./base/errors.js";
export { stringifyJson } from "./encoding/json.js";
export type { VeilReader } from "./read/veil-reader.js";
export * from "./stores/index.js";
export type * from "./types/database.js";
export type * from "./types/search.js";
export type * from "./types/store.js";
export { generateKey } from "./write/generate-key.js";
export { Veil } from "./write/veil.js";
