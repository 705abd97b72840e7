/** A store in this browser's IndexedDB, for a database that needs no host until it is published. */
import { type Store, VeilError } from "veil-wasm/slim";
import { resultOf, transact } from "./indexed-db.js";

interface KeptObject {
  bytes: Uint8Array;
  version: string;
  modified: number;
}

function keysOf(url: string): IDBKeyRange {
  // An array sorts after every string.
  return IDBKeyRange.bound([url], [url, []]);
}

async function withObjects<T>(
  mode: IDBTransactionMode,
  work: (objects: IDBObjectStore) => T | Promise<T>,
): Promise<T> {
  try {
    return await transact(mode, work);
  } catch (cause) {
    if (cause instanceof DOMException && cause.name === "QuotaExceededError")
      throw new VeilError("TOO_LARGE", "this browser's storage is full", { cause });
    const message = "this browser keeps no data, perhaps because this is a private window";
    throw new VeilError("UNSUPPORTED", message, { cause });
  }
}

function keptObject(bytes: Uint8Array): KeptObject {
  const version = crypto.getRandomValues(new Uint32Array(4)).join("-");
  // A view would be stored with all of its buffer.
  return { bytes: bytes.slice(), version, modified: Date.now() };
}

export function browserStore(url: string): Store {
  const read = (objects: IDBObjectStore, name: string) =>
    resultOf<KeptObject | undefined>(objects.get([url, name]));
  return {
    id: url,
    skipProbe: true,
    async get(name, { range }) {
      const object = await withObjects("readonly", (objects) => read(objects, name));
      if (!object || !range) return object;
      return { ...object, bytes: object.bytes.slice(range.offset, range.offset + range.length) };
    },
    put(name, bytes, { ifVersion }) {
      const object = keptObject(bytes);
      return withObjects("readwrite", async (objects) => {
        if (ifVersion !== undefined) {
          const present = await read(objects, name);
          if (ifVersion !== (present?.version ?? null)) return { written: false };
        }
        objects.put(object, [url, name]);
        return { written: true, version: object.version };
      });
    },
    list: () =>
      withObjects("readonly", async (objects) => {
        const listed = [];
        for (const key of await resultOf(objects.getAllKeys(keysOf(url)))) {
          const [, name] = key as [string, string];
          const object = await read(objects, name);
          if (object) listed.push({ name, bytes: object.bytes.length, modified: object.modified });
        }
        return listed;
      }),
    delete: (names) =>
      withObjects("readwrite", (objects) => {
        for (const name of names) objects.delete([url, name]);
      }),
  };
}

/** Stores all of `files` or none. False if there is something at `url` already. */
export function fillBrowserStore(url: string, files: Map<string, Uint8Array>): Promise<boolean> {
  return withObjects("readwrite", async (objects) => {
    if ((await resultOf(objects.count(keysOf(url)))) > 0) return false;
    for (const [name, bytes] of files) objects.put(keptObject(bytes), [url, name]);
    return true;
  });
}

export function eraseBrowserStore(url: string): Promise<void> {
  return withObjects("readwrite", (objects) => void objects.delete(keysOf(url)));
}
