import { fromBase64 } from "./base/base64.js";
import wasmBase64 from "./generated/full/inline.js";
import { converterWasm } from "./wasm/converter.js";
import { fullWasm } from "./wasm/full.js";
import { importConverter } from "./wasm/inline-converter.js";

fullWasm.defaultSource = () => fromBase64(wasmBase64);
converterWasm.defaultSource = importConverter;

export * from "./api.js";
