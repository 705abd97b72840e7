// AES-256-GCM of cells by the platform: the same bytes as the Wasm's own, many times as fast.
import type * as NodeCrypto from "node:crypto";
import { asVeilError } from "../base/errors.js";

const TAG_BYTES = 16;
const NONCE_BYTES = 12;
/** Below these, the platform's cost per call outweighs its faster AES. */
const SMALLEST_CELL = { node: 512, web: 1024 };
const CACHED_KEYS = 64;

/**
 * Seals or opens the cells in a view of Wasm memory, which is valid only until this returns. Resolves to
 * the results that `copyBack` has yet to write there, or to `undefined` if a cell is not authentic.
 */
type Run = (
  sealing: boolean,
  ids: Uint32Array,
  size: number,
  view: Uint8Array<ArrayBuffer>,
) => Promise<ArrayBuffer[] | undefined>;

export interface Cipher {
  run: Run;
  copyBack: typeof copyBack;
}

const webCryptoFailed = (error: unknown) =>
  Promise.reject(asVeilError(error, "UNSUPPORTED", "WebCrypto failed"));

/** Each id, big-endian. They share one buffer, because making a buffer costs as much as sealing a small cell. */
function noncesOf(ids: Uint32Array): Uint8Array<ArrayBuffer>[] {
  const all = new DataView(new ArrayBuffer(NONCE_BYTES * ids.length));
  const nonces: Uint8Array<ArrayBuffer>[] = [];
  ids.forEach((id, index) => {
    all.setUint32(NONCE_BYTES * (index + 1) - 4, id);
    nonces.push(new Uint8Array(all.buffer, NONCE_BYTES * index, NONCE_BYTES));
  });
  return nonces;
}

function copyBack(results: ArrayBuffer[], size: number, cells: Uint8Array): void {
  results.forEach((result, index) => cells.set(new Uint8Array(result), index * (size + TAG_BYTES)));
}

/** Starts on all cells at once. */
function webCipher(rawKey: Uint8Array<ArrayBuffer>): Run {
  let key: CryptoKey | undefined;
  const importing = crypto.subtle
    .importKey("raw", rawKey, "AES-GCM", false, ["encrypt", "decrypt"])
    .catch(webCryptoFailed);
  return async (sealing, ids, size, view) => {
    // Wasm memory can move at any pause. A browser takes its input without one; other runtimes may not.
    const cells = key && !sealing && !globalThis.process ? view : view.slice();
    const nonces = noncesOf(ids);
    key ??= await importing;
    const imported = key;
    const results = nonces.map((iv, index) => {
      const algorithm = { name: "AES-GCM", iv };
      const start = index * (size + TAG_BYTES);
      return sealing
        ? crypto.subtle.encrypt(algorithm, imported, cells.subarray(start, start + size))
        : crypto.subtle.decrypt(
            algorithm,
            imported,
            cells.subarray(start, start + size + TAG_BYTES),
          );
    });
    return Promise.all(results).catch((error: Error) =>
      !sealing && error.name === "OperationError" ? undefined : webCryptoFailed(error),
    );
  };
}

/** Works in place. A call to Node's WebCrypto costs more than twice as much. */
function nodeCipher(node: typeof NodeCrypto, rawKey: Uint8Array): Run {
  const key = node.createSecretKey(rawKey);
  return async (sealing, ids, size, cells) => {
    let start = 0;
    for (const nonce of noncesOf(ids)) {
      const text = cells.subarray(start, start + size);
      const tag = cells.subarray(start + size, start + size + TAG_BYTES);
      start += size + TAG_BYTES;
      const cipher = sealing
        ? node.createCipheriv("aes-256-gcm", key, nonce)
        : node.createDecipheriv("aes-256-gcm", key, nonce).setAuthTag(tag);
      text.set(cipher.update(text));
      try {
        cipher.final();
      } catch {
        return undefined;
      }
      if (sealing) tag.set((cipher as NodeCrypto.CipherGCM).getAuthTag());
    }
    return [];
  };
}

/** Only in Node itself: runtimes that imitate it have a good WebCrypto, and name themselves in `navigator`. */
function nodeCrypto(): typeof NodeCrypto | undefined {
  const isNode = (globalThis.navigator?.userAgent ?? "Node").startsWith("Node");
  return isNode ? globalThis.process?.getBuiltinModule?.("node:crypto") : undefined;
}

/** One handle's layer keys, each imported once. */
export class Ciphers {
  readonly #imported: (Cipher & { key: Uint8Array })[] = [];
  readonly #node = nodeCrypto();

  for(key: Uint8Array, cellBytes: number): Cipher | undefined {
    if (cellBytes < (this.#node ? SMALLEST_CELL.node : SMALLEST_CELL.web)) return undefined;
    const known = this.#imported.find((cipher) => cipher.key.every((byte, at) => byte === key[at]));
    return known ?? (crypto.subtle ? this.#import(key.slice()) : undefined);
  }

  #import(key: Uint8Array<ArrayBuffer>): Cipher {
    if (this.#imported.length >= CACHED_KEYS) this.#imported.shift()?.key.fill(0);
    const run = this.#node ? nodeCipher(this.#node, key) : webCipher(key);
    const cipher = { key, run, copyBack };
    this.#imported.push(cipher);
    return cipher;
  }

  clear(): void {
    for (const { key } of this.#imported.splice(0)) key.fill(0);
  }
}
