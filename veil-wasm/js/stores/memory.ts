import { throwIfAborted, tooLong } from "../base/errors.js";
import { checkName, type WritableStore } from "./objects.js";

/** A store that lives as long as the returned object: for tests, and for trying a shape. */
export function memoryStore(): WritableStore {
  const objects = new Map<string, { bytes: Uint8Array; version: string; modified: number }>();
  let writes = 0;
  const call = <T>(signal: AbortSignal | undefined, action: () => T): Promise<T> =>
    new Promise((resolve) => {
      throwIfAborted(signal);
      resolve(action());
    });

  return {
    skipProbe: true,
    get: (name, { range, maxBytes, signal }) =>
      call(signal, () => {
        const object = objects.get(checkName(name));
        if (!object) return undefined;
        if (!range && object.bytes.length > maxBytes) throw tooLong(name);
        const { offset, length } = range ?? { offset: 0, length: object.bytes.length };
        return { bytes: object.bytes.slice(offset, offset + length), version: object.version };
      }),
    put: (name, bytes, { ifVersion, signal }) =>
      call(signal, () => {
        const current = objects.get(checkName(name))?.version ?? null;
        if (ifVersion !== undefined && ifVersion !== current) return { written: false };
        writes++;
        const version = String(writes);
        // Not `slice`, which on a Node Buffer shares the caller's memory.
        objects.set(name, { bytes: new Uint8Array(bytes), version, modified: Date.now() });
        return { written: true, version };
      }),
    list: ({ signal }) =>
      call(signal, () =>
        Array.from(objects, ([name, { bytes, modified }]) => ({
          name,
          bytes: bytes.length,
          modified,
        })),
      ),
    delete: (names, { signal }) =>
      call(signal, () => {
        for (const name of names.map(checkName)) objects.delete(name);
      }),
  };
}
