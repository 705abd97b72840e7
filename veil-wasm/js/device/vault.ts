// Bytes kept in IndexedDB, each under a key of its own that scripts can use but not read.
import { encodeText } from "../base/bytes.js";
import { asVeilError, VeilError } from "../base/errors.js";

const OBJECT_STORE = "secrets";

interface Sealed {
  key: CryptoKey;
  nonce: Uint8Array<ArrayBuffer>;
  sealed: ArrayBuffer;
  /** Milliseconds since 1970. */
  expires: number | null;
}

/** Whether there is a place for a vault: a browser, on HTTPS or localhost. */
export function hasVaults(): boolean {
  return typeof indexedDB !== "undefined" && globalThis.crypto?.subtle !== undefined;
}

/** Every call also erases all entries that have expired. */
export class Vault {
  readonly #database: string;

  /** `database` names an IndexedDB database that holds nothing else. */
  constructor(database: string) {
    this.#database = database;
  }

  /** On disk before it resolves. */
  async put(name: string, bytes: Uint8Array, expires: number | null): Promise<void> {
    if (!hasVaults())
      throw new VeilError("UNSUPPORTED", "remembering needs IndexedDB, on HTTPS or localhost");
    const usages: KeyUsage[] = ["encrypt", "decrypt"];
    const key = await crypto.subtle.generateKey({ name: "AES-GCM", length: 256 }, false, usages);
    const nonce = crypto.getRandomValues(new Uint8Array(12));
    const cipher = cipherOf(name, nonce, expires);
    const sealed = await crypto.subtle.encrypt(cipher, key, bytes as Uint8Array<ArrayBuffer>);
    await this.#sweep((entries) => entries.put({ key, nonce, sealed, expires }, name));
  }

  /** `undefined` too if the entry has been altered. */
  async get(name: string): Promise<Uint8Array | undefined> {
    const entry = (await this.#sweep()).get(name);
    if (!entry) return undefined;
    const cipher = cipherOf(name, entry.nonce, entry.expires);
    try {
      return new Uint8Array(await crypto.subtle.decrypt(cipher, entry.key, entry.sealed));
    } catch {
      return undefined;
    }
  }

  async delete(name: string): Promise<void> {
    await this.#sweep((entries) => entries.delete(name));
  }

  /** In ascending order. */
  async names(): Promise<string[]> {
    return [...(await this.#sweep()).keys()];
  }

  /** Makes `change`, erases what has expired, and resolves to the rest: all in one transaction. */
  async #sweep(change?: (entries: IDBObjectStore) => void): Promise<Map<string, Sealed>> {
    const live = new Map<string, Sealed>();
    if (!hasVaults()) return live;
    let connection: IDBDatabase | undefined;
    try {
      connection = await connect(this.#database);
      const transaction = connection.transaction(OBJECT_STORE, "readwrite", {
        durability: "strict",
      });
      const entries = transaction.objectStore(OBJECT_STORE);
      change?.(entries);
      const walk = entries.openCursor();
      walk.addEventListener("success", () => {
        const cursor = walk.result;
        if (!cursor) return;
        const entry = Object(cursor.value) as Sealed;
        if (entry.expires === null || entry.expires > Date.now())
          live.set(String(cursor.key), entry);
        else cursor.delete();
        cursor.continue();
      });
      await new Promise((resolve, reject) => {
        transaction.addEventListener("complete", resolve);
        transaction.addEventListener("abort", () => reject(transaction.error));
      });
      return live;
    } catch (error) {
      throw asVeilError(error, "UNSUPPORTED", "this browser's storage cannot be used");
    } finally {
      connection?.close();
    }
  }
}

/** Binds an entry to its name and its expiry. */
function cipherOf(name: string, iv: Sealed["nonce"], expires: number | null): AesGcmParams {
  const additionalData = encodeText(JSON.stringify([name, expires])) as Uint8Array<ArrayBuffer>;
  return { name: "AES-GCM", iv, additionalData };
}

function connect(database: string): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(database, 1);
    request.addEventListener("upgradeneeded", () => request.result.createObjectStore(OBJECT_STORE));
    request.addEventListener("success", () => resolve(request.result));
    request.addEventListener("error", () => reject(request.error));
  });
}
