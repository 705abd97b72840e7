// `veil-wasm/reader` in Cloudflare Workers.
import { waitUntil } from "cloudflare:workers";
import { isolateRequests } from "./base/requests.js";

isolateRequests(waitUntil);

export * from "./reader.js";
