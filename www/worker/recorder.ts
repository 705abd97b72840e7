import type { Store } from "veil-wasm/slim";

/** One read from the host. */
export interface HostRequest {
  name: string;
  /** Where in the object, for a ranged read. */
  offset: number | undefined;
  bytes: number;
}

/** A store that can tell which reads went through it. */
export class Recorder {
  readonly store: Store;
  #requests: HostRequest[] | undefined;

  constructor(inner: Store) {
    const get: Store["get"] = async (name, options) => {
      const request = { name, offset: options.range?.offset, bytes: 0 };
      this.#requests?.push(request);
      const object = await inner.get(name, options);
      request.bytes = object?.bytes.length ?? 0;
      return object;
    };
    this.store = {
      get,
      ...(inner.id !== undefined && { id: inner.id }),
      ...(inner.skipProbe !== undefined && { skipProbe: inner.skipProbe }),
      ...(inner.put && { put: inner.put.bind(inner) }),
      ...(inner.list && { list: inner.list.bind(inner) }),
      ...(inner.delete && { delete: inner.delete.bind(inner) }),
    };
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
}
