import type { Store } from "veil-wasm";

export interface Traffic {
  requests: number;
  /** The longest chain of reads in which each began after the one before was answered. */
  roundTrips: number;
  downloadedBytes: number;
  uploadedBytes: number;
}

const noTraffic = (): Traffic => ({
  requests: 0,
  roundTrips: 0,
  downloadedBytes: 0,
  uploadedBytes: 0,
});

/** A store that can tell what went through it. */
export function metered(inner: Store) {
  let traffic = noTraffic();
  const get: Store["get"] = async (name, options) => {
    const depth = traffic.roundTrips + 1;
    traffic.requests += 1;
    const object = await inner.get(name, options);
    traffic.roundTrips = Math.max(traffic.roundTrips, depth);
    traffic.downloadedBytes += object?.bytes.length ?? 0;
    return object;
  };
  const put: Store["put"] = (name, bytes, options) => {
    if (!inner.put) throw new Error("the store cannot be written");
    traffic.requests += 1;
    traffic.uploadedBytes += bytes.length;
    return inner.put(name, bytes, options);
  };
  async function during<T>(work: () => Promise<T>): Promise<[T, Traffic]> {
    traffic = noTraffic();
    const outcome = await work();
    return [outcome, { ...traffic }];
  }
  return { store: { get, put } satisfies Store, during };
}
