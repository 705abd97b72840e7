import { hex } from "./bytes.js";
import { asVeilError } from "./errors.js";

const TAG_BYTES = 16;
/** Below this, WebCrypto's cost per call outweighs its faster AES. */
const SMALLEST_CELL = 1024;
const CACHED_KEYS = 64;

/** AES-256-GCM of cells by WebCrypto: the same bytes as the Wasm's own, several times as fast. */
export class WebCipher {
  readonly #key: CryptoKey;

  constructor(key: CryptoKey) {
    this.#key = key;
  }

  /** Starts on all cells at once. Resolves to `undefined` if a cell is not authentic. */
  async run(sealing: boolean, ids: Uint32Array, size: number, view: Uint8Array): Promise<ArrayBuffer[] | undefined> {
    // Some runtimes read the input after they return, by when Wasm memory may have moved.
    const cells = view.slice();
    const results = Array.from(ids, (id, index) => {
      const algorithm = { name: "AES-GCM", iv: Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 0, id >>> 24, id >>> 16, id >>> 8, id) };
      const start = index * (size + TAG_BYTES);
      return sealing
        ? crypto.subtle.encrypt(algorithm, this.#key, cells.subarray(start, start + size))
        : crypto.subtle.decrypt(algorithm, this.#key, cells.subarray(start, start + size + TAG_BYTES));
    });
    try {
      return await Promise.all(results);
    } catch (error) {
      if (!sealing && (error as Error).name === "OperationError") return undefined;
      throw asVeilError(error, "UNSUPPORTED", "WebCrypto failed");
    }
  }

  copyBack(results: ArrayBuffer[], size: number, cells: Uint8Array): void {
    results.forEach((result, index) => cells.set(new Uint8Array(result), index * (size + TAG_BYTES)));
  }
}

/** One handle's layer keys, each imported once. */
export class WebCiphers {
  readonly #byKey = new Map<string, Promise<WebCipher>>();

  for(key: Uint8Array, cellBytes: number): Promise<WebCipher> | undefined {
    if (cellBytes < SMALLEST_CELL || !crypto.subtle) return undefined;
    const name = hex(key);
    let cipher = this.#byKey.get(name);
    if (!cipher) {
      if (this.#byKey.size >= CACHED_KEYS) this.clear();
      cipher = crypto.subtle.importKey("raw", key.slice(), "AES-GCM", false, ["encrypt", "decrypt"]).then(
        (imported) => new WebCipher(imported),
        (error: unknown) => Promise.reject(asVeilError(error, "UNSUPPORTED", "WebCrypto failed")),
      );
      this.#byKey.set(name, cipher);
    }
    return cipher;
  }

  clear(): void {
    this.#byKey.clear();
  }
}
