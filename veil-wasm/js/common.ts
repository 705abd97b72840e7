// What every entry that can write exports, besides its `Veil`. None of it loads the Wasm's glue.
export { VeilError, type ErrorCode, type VeilErrorOptions } from "./base/errors.js";
export { forgetSecret, isRemembered } from "./device/remembered.js";
export { stringifyJson } from "./encoding/json.js";
export type { VeilReader } from "./read/veil-reader.js";
export * from "./stores/index.js";
export type { Column, RowShape } from "./types/columns.js";
export type * from "./types/database.js";
export type * from "./types/members.js";
export type * from "./types/rows.js";
export type * from "./types/search.js";
export type * from "./types/store.js";
export type * from "./types/watch.js";
export { generateKey } from "./write/generate-key.js";
export { generatePassphrase } from "./write/generate-passphrase.js";
