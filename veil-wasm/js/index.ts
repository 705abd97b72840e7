import { fromBase64 } from "./base/base64.js";
import wasmBase64 from "./generated/full/inline.js";
import { fullWasm } from "./wasm/full.js";

fullWasm.defaultSource = () => fromBase64(wasmBase64);

export * from "./api.js";
