import wasmBase64 from "./generated/inline.js";
import { setDefaultWasm } from "./wasm/loading.js";

setDefaultWasm(() => {
  const text = atob(wasmBase64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
});

export * from "./api.js";
