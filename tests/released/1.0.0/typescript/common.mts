// Written against veil-wasm 1.0.0. The programs run in an empty folder of an app that has installed it.
import assert from "node:assert/strict";
import { VeilError } from "veil-wasm";
import type {
  ErrorCode,
  GetOptions,
  ListedObject,
  PutOptions,
  PutResult,
  Store,
  StoreCallOptions,
  StoredObject,
} from "veil-wasm";

/** A store of the app's own, with every member that 1.0.0 knows. */
export class MapStore implements Store {
  readonly id: string = `map:${crypto.randomUUID()}`;
  readonly skipProbe: boolean = false;
  objects = new Map<string, { bytes: Uint8Array; version: string; modified: number }>();

  async get(name: string, options: GetOptions): Promise<StoredObject | undefined> {
    const { range, maxBytes, fresh, signal } = options;
    signal?.throwIfAborted();
    const object = this.objects.get(name);
    if (!object) return undefined;
    if (object.bytes.length > maxBytes) throw new VeilError("CORRUPT", `${name} is too long`);
    const bytes = object.bytes.slice(range?.offset, range && range.offset + range.length);
    return { bytes, version: range && !fresh ? undefined : object.version };
  }

  async put(name: string, bytes: Uint8Array, { ifVersion }: PutOptions): Promise<PutResult> {
    // Apps' signing back ends check this pattern.
    assert.match(name, /^([0-9a-f]{32}\/)?[\w-]+\.veil$/);
    const current = this.objects.get(name)?.version ?? null;
    if (ifVersion !== undefined && ifVersion !== current) return { written: false };
    const version = crypto.randomUUID();
    this.objects.set(name, { bytes: new Uint8Array(bytes), version, modified: Date.now() - 60_000 });
    return { written: true, version };
  }

  async list(_options: StoreCallOptions): Promise<ListedObject[]> {
    return [...this.objects].map(([name, { bytes, modified }]) => ({ name, bytes: bytes.length, modified }));
  }

  async delete(names: string[], _options: StoreCallOptions): Promise<void> {
    for (const name of names) this.objects.delete(name);
  }
}

export function fails(code: ErrorCode, call: () => Promise<unknown>): Promise<void> {
  return assert.rejects(call, (error: unknown) => {
    assert.ok(error instanceof VeilError && error instanceof Error, String(error));
    const name: "VeilError" = error.name;
    assert.equal(name, "VeilError");
    assert.equal(error.code, code, error.message);
    return true;
  });
}

export async function all<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const gathered: Item[] = [];
  for await (const item of items) gathered.push(item);
  return gathered;
}
