import type { WasmSource } from "./wasm/instance.js";
import { readerWasm } from "./wasm/reader.js";

export { VeilError, type ErrorCode, type VeilErrorOptions } from "./base/errors.js";
export { forgetSecret, isRemembered } from "./device/remembered.js";
export { stringifyJson } from "./encoding/json.js";
export { Veil } from "./read/veil.js";
export type { VeilReader } from "./read/veil-reader.js";
export { httpStore, type HttpStoreOptions } from "./stores/http.js";
export type { Column, RowShape } from "./types/columns.js";
export type * from "./types/database.js";
export type * from "./types/members.js";
export type { RowId } from "./types/rows.js";
export type * from "./types/search.js";
export type * from "./types/store.js";
export type * from "./types/watch.js";
export type { WasmSource };

/** Loads `veil-wasm/veil-reader.wasm`. Call it once before anything else; later calls do nothing. */
export function init(source: WasmSource): Promise<void> {
  return readerWasm.init(source);
}
