import { AwsClient } from "aws4fetch";
import { s3Store, Veil } from "veil-wasm";
import { KEY_COLUMN } from "../lineitem.js";

interface Destination {
  url: string;
  accessKeyId: string;
  secretAccessKey: string;
}

const PACK_BYTES = 4 << 20;
const PACKS_IN_FLIGHT = 4;

/** The package keeps its instance to itself, so this catches it being made. */
function watchWasmMemory(): () => number {
  let memory: WebAssembly.Memory | undefined;
  const { instantiate } = WebAssembly;
  WebAssembly.instantiate = (async (source: WebAssembly.Module, imports: WebAssembly.Imports) => {
    // Release 1.0.0 passes bytes, and so gets the instance together with its module.
    const made: WebAssembly.Instance | WebAssembly.WebAssemblyInstantiatedSource =
      await instantiate(source, imports);
    const instance = "instance" in made ? (made.instance as WebAssembly.Instance) : made;
    memory = instance.exports.memory as WebAssembly.Memory;
    return made;
  }) as typeof instantiate;
  return () => memory?.buffer.byteLength ?? NaN;
}

/** From the chosen file. Must be the page's first use of the package; loading the Wasm is timed too. */
export async function createTable(
  destination: Destination,
  key: string,
  options: { compress?: false },
) {
  const file = document.querySelector("input")?.files?.[0] as File;
  const wasmBytes = watchWasmMemory();
  const start = performance.now();
  const database = await Veil.createTable(s3Store(destination), file, {
    key,
    header: false,
    index: { [KEY_COLUMN]: "exact" },
    ...options,
  });
  const time = performance.now() - start;
  const { records, storedBytes } = database.stats();
  await database.close();
  return { time, records, storedBytes, wasmBytes: wasmBytes() };
}

/** The least that a build must do. It reads no file and leaves the bodies unsigned. */
export async function encryptAndPut(
  { url, ...credentials }: Destination,
  bytes: number,
): Promise<number> {
  const client = new AwsClient({ ...credentials, service: "s3" });
  const key = await crypto.subtle.generateKey({ name: "AES-GCM", length: 256 }, false, ["encrypt"]);
  const pack = new Uint8Array(PACK_BYTES).fill(1);
  let next = 0;
  const send = async () => {
    while (next * PACK_BYTES < bytes) {
      const name = `${url}/${next}.veil`;
      const plain = pack.subarray(0, bytes - next * PACK_BYTES);
      next += 1;
      const iv = crypto.getRandomValues(new Uint8Array(12));
      const body = await crypto.subtle.encrypt({ name: "AES-GCM", iv }, key, plain);
      const { headers } = await client.sign(name, { method: "PUT" });
      const { status } = await fetch(name, { method: "PUT", headers, body });
      if (status !== 200) throw new Error(`PUT ${name}: ${status}`);
    }
  };
  const start = performance.now();
  await Promise.all(Array.from({ length: PACKS_IN_FLIGHT }, send));
  return performance.now() - start;
}
