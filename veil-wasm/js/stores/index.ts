export { httpStore, type HttpStoreOptions } from "./http.js";
export { memoryStore } from "./memory.js";
export { s3Store, type S3StoreOptions } from "./s3.js";
export type { WritableStore } from "./objects.js";
export type { PresignRequest } from "./s3/signing.js";
export type { NetworkOptions } from "./web/transport.js";
