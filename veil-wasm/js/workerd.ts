// `veil-wasm` in Cloudflare Workers.
import { waitUntil } from "cloudflare:workers";
import { isolateRequests } from "./base/requests.js";
import converter from "./veil-converter.wasm";
import wasm from "./veil.wasm";
import { converterWasm } from "./wasm/converter.js";
import { fullWasm } from "./wasm/full.js";

isolateRequests(waitUntil);
fullWasm.defaultSource = () => wasm;
converterWasm.defaultSource = () => converter;

export * from "./api.js";
