// `veil-wasm` in Cloudflare Workers.
import { waitUntil } from "cloudflare:workers";
import { isolateRequests } from "./base/requests.js";
import wasm from "./veil.wasm";
import { fullWasm } from "./wasm/full.js";

isolateRequests(waitUntil);
fullWasm.defaultSource = () => wasm;

export * from "./api.js";
