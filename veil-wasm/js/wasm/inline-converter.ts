// The converter's Wasm as a script, since an `import()` is the one way to load it late that every bundler follows.
import { fromBase64 } from "../base/base64.js";
import { ByteWriter } from "../encoding/byte-writer.js";

export async function importConverter(): Promise<Uint8Array<ArrayBuffer>> {
  const { default: gzipBase64 } = await import("../generated/converter/veil-converter.js");
  return gunzip(fromBase64(gzipBase64));
}

/** With no `Blob` or `Response`, which jsdom lacks. */
async function gunzip(gzip: Uint8Array<ArrayBuffer>): Promise<Uint8Array<ArrayBuffer>> {
  const { readable, writable } = new DecompressionStream("gzip");
  const writer = writable.getWriter();
  // The reading fails with the same error.
  Promise.all([writer.write(gzip), writer.close()]).catch(() => undefined);
  const reader = readable.getReader();
  const wasm = new ByteWriter();
  for (let read = await reader.read(); !read.done; read = await reader.read()) wasm.raw(read.value);
  return wasm.take().slice();
}
