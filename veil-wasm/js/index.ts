import wasmBase64 from "./generated/full/inline.js";
import { fullWasm } from "./wasm/full.js";

fullWasm.defaultSource = () => {
  const text = atob(wasmBase64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
};

export * from "./api.js";
