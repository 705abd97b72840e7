// The one IndexedDB database of an origin. docs/format.md describes its records.
import { asVeilError, VeilError } from "../../base/errors.js";

const TABLES = ["seen", "stashes", "unsent", "copies"] as const;
/** Safari has been known never to answer. */
const OPEN_TIMEOUT_MS = 15_000;

type Table = (typeof TABLES)[number];

let connection: Promise<IDBDatabase> | undefined;

/** False in Node, and where merely asking throws, as in a sandboxed frame. */
export function hasIndexedDb(): boolean {
  try {
    return Boolean(globalThis.indexedDB);
  } catch {
    return false;
  }
}

export function result<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.addEventListener("success", () => resolve(request.result));
    request.addEventListener("error", () => reject(request.error));
  });
}

function connect(): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open("veil", 1);
    const timer = setTimeout(() => reject(new Error("it does not answer")), OPEN_TIMEOUT_MS);
    request.addEventListener("upgradeneeded", () => {
      for (const table of TABLES) request.result.createObjectStore(table);
    });
    request.addEventListener("success", () => {
      // Lets the page delete or upgrade the database; the next use connects again.
      request.result.addEventListener("versionchange", () => request.result.close());
    });
    result(request)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

async function begin(
  tables: Table[],
  mode: IDBTransactionMode,
  options: IDBTransactionOptions,
): Promise<IDBTransaction> {
  for (let attempt = 0; ; attempt++) {
    const used = (connection ??= connect());
    try {
      return (await used).transaction(tables, mode, options);
    } catch (error) {
      // Connections close when site data is cleared, and iOS drops them.
      if (connection === used) connection = undefined;
      if (attempt > 0) throw error;
    }
  }
}

/**
 * Runs one transaction to its end. `work` may await only its own requests: anything else would let
 * the transaction commit half done. `durable` waits for the disk.
 */
export async function transact<const Tables extends Table[], T>(
  tables: Tables,
  mode: "read" | "write" | "durable",
  work: (...stores: { [At in keyof Tables]: IDBObjectStore }) => Promise<T> | T,
): Promise<T> {
  try {
    const transaction = await begin(tables, mode === "read" ? "readonly" : "readwrite", {
      durability: mode === "durable" ? "strict" : "default",
    });
    const ended = new Promise((resolve, reject) => {
      transaction.addEventListener("complete", resolve);
      transaction.addEventListener("abort", () =>
        reject(transaction.error ?? new Error("the transaction was aborted")),
      );
    });
    const working = (async () =>
      work(
        ...(tables.map((table) => transaction.objectStore(table)) as Parameters<typeof work>),
      ))();
    return (await Promise.all([working, ended]))[0];
  } catch (error) {
    if ((error as Error | undefined)?.name === "QuotaExceededError")
      throw new VeilError("TOO_LARGE", "this device's storage is full");
    throw asVeilError(error, "UNSUPPORTED", "IndexedDB is not available");
  }
}

/** All keys of the form `[location, ...]`. */
export const under = (location: string): IDBKeyRange =>
  IDBKeyRange.bound([location], [location, []]);
