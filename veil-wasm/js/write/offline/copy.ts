import { VeilError } from "../../base/errors.js";
import { forEach } from "../../base/parallel.js";
import type { GetOptions, StoredObject } from "../../types/store.js";
import { result, transact, under } from "./idb.js";

const DOWNLOADS_AT_ONCE = 6;

/** The host's objects of cells, as they are, in IndexedDB. All are kept, so the host learns nothing from it. */
export class Copy {
  readonly #location: string;

  constructor(location: string) {
    this.#location = location;
  }

  async get(name: string, { range }: GetOptions): Promise<StoredObject | undefined> {
    const reading = transact(["copies"], "read", (copies) =>
      result<Uint8Array | undefined>(copies.get([this.#location, name])),
    );
    const bytes = await reading.catch(() => undefined);
    return (
      bytes && { bytes: range ? bytes.subarray(range.offset, range.offset + range.length) : bytes }
    );
  }

  /** Downloads those of `objects` that are missing, then drops all others. */
  async update(
    objects: [name: string, bytes: number][],
    download: (name: string, bytes: number) => Promise<Uint8Array | undefined>,
  ): Promise<void> {
    const keys = await transact(["copies"], "read", (copies) =>
      result(copies.getAllKeys(under(this.#location))),
    );
    const unwanted = new Set(keys.map((key) => (key as [string, string])[1]));
    const missing = objects.filter(([name]) => !unwanted.delete(name));
    await forEach(missing, DOWNLOADS_AT_ONCE, async ([name, size]) => {
      const bytes = await download(name, size);
      if (bytes?.length !== size)
        throw new VeilError("CORRUPT", `${name} is missing from the host, or cut short`);
      await transact(
        ["copies"],
        "write",
        (copies) => void copies.put(bytes.slice(), [this.#location, name]),
      );
    });
    await transact(["copies"], "write", (copies) => {
      for (const name of unwanted) copies.delete([this.#location, name]);
    });
  }
}
