// `veil-wasm/slim` in Cloudflare Workers.
import { waitUntil } from "cloudflare:workers";
import { isolateRequests } from "./base/requests.js";

isolateRequests(waitUntil);

export * from "./slim.js";
