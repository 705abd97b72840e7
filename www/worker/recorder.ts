import type { GetOptions, Store, StoredObject } from "veil-wasm/slim";

/** One read from the host. */
export interface HostRequest {
  name: string;
  /** Where in the object, for a ranged read. */
  offset: number | undefined;
  bytes: number;
}

/** A store that can tell which reads went through it, or keep a copy of what they read. */
export class Recorder {
  readonly store: Store;
  readonly #inner: Store;
  #requests: HostRequest[] | undefined;
  #copies: Map<string, Promise<StoredObject | undefined>> | undefined;

  constructor(inner: Store) {
    this.#inner = inner;
    this.store = {
      get: (name, options) => this.#get(name, options),
      ...(inner.id !== undefined && { id: inner.id }),
      ...(inner.skipProbe !== undefined && { skipProbe: inner.skipProbe }),
      ...(inner.put && { put: inner.put.bind(inner) }),
      ...(inner.list && { list: inner.list.bind(inner) }),
      ...(inner.delete && { delete: inner.delete.bind(inner) }),
    };
  }

  async #get(name: string, options: GetOptions): Promise<StoredObject | undefined> {
    if (this.#copies) return this.#getFromCopy(this.#copies, name, options);
    const request = { name, offset: options.range?.offset, bytes: 0 };
    // A look for changes goes by the clock, and is no part of the search that it falls into.
    if (!options.fresh) this.#requests?.push(request);
    const object = await this.#inner.get(name, options);
    request.bytes = object?.bytes.length ?? 0;
    return object;
  }

  async #getFromCopy(
    copies: Map<string, Promise<StoredObject | undefined>>,
    name: string,
    { range, ...options }: GetOptions,
  ): Promise<StoredObject | undefined> {
    if (!copies.has(name)) copies.set(name, this.#inner.get(name, options));
    const object = await copies.get(name);
    if (!object) return undefined;
    const { offset, length } = range ?? { offset: 0, length: object.bytes.length };
    return { ...object, bytes: object.bytes.slice(offset, offset + length) };
  }

  async during<T>(work: () => Promise<T>): Promise<[T, HostRequest[]]> {
    const requests: HostRequest[] = [];
    this.#requests = requests;
    try {
      return [await work(), requests];
    } finally {
      this.#requests = undefined;
    }
  }

  /** Every object that `work` reads, whole. Each is fetched once, so `work` sees just this copy. */
  async copy(work: () => Promise<unknown>): Promise<Map<string, Uint8Array>> {
    const copies = new Map<string, Promise<StoredObject | undefined>>();
    this.#copies = copies;
    try {
      await work();
    } finally {
      this.#copies = undefined;
    }
    const objects = new Map<string, Uint8Array>();
    for (const [name, copy] of copies) {
      const object = await copy;
      if (object) objects.set(name, object.bytes);
    }
    return objects;
  }
}
