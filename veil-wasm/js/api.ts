export { VeilError, type ErrorCode } from "./errors.js";
export { stringifyJson } from "./json.js";
export { generateKey } from "./secrets.js";
export type * from "./store.js";
export * from "./stores/index.js";
export type * from "./types.js";
export { Veil } from "./veil.js";
