export { VeilError, type ErrorCode } from "./base/errors.js";
export { stringifyJson } from "./encoding/json.js";
export { generateKey } from "./arguments/secrets.js";
export type * from "./types/store.js";
export * from "./stores/index.js";
export type * from "./types/database.js";
export { Veil } from "./database/veil.js";
