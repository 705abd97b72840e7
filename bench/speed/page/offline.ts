import { generateKey, memoryStore, Veil, VeilError, type Store } from "veil-wasm";

/** Makes `count` writes while the host is out of reach, then sends them. Returns how many the host got. */
export async function writeOffline(count: number): Promise<number> {
  const key = generateKey();
  const memory = memoryStore();
  let isReachable = true;
  async function overNetwork<T>(call: () => Promise<T>): Promise<T> {
    if (!isReachable) throw new VeilError("NETWORK", "the host is out of reach");
    return call();
  }
  const store: Store = {
    id: `benchmark:${crypto.randomUUID()}`,
    get: (name, options) => overNetwork(() => memory.get(name, options)),
    put: (name, bytes, options) => overNetwork(() => memory.put(name, bytes, options)),
  };
  const database = await Veil.create(store, [], { key, offline: "writes", onWarning() {} });

  isReachable = false;
  for (let number = 0; number < count; number++) await database.add("key", number);
  isReachable = true;
  await database.sync();
  await database.close();

  const reader = await Veil.open(memory, { key });
  const values = await reader.get("key");
  return values.length;
}
