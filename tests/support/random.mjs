import { createCipheriv, createHash } from "node:crypto";

/** A repeatable source of test data: the same `seed` (any text or number) gives the same values. */
export function seededRandom(seed) {
  const stream = createCipheriv("aes-256-ctr", createHash("sha256").update(String(seed)).digest(), Buffer.alloc(16));
  const draw = (length) => stream.update(Buffer.alloc(length));
  /** In [0, 1). */
  const float = () => draw(6).readUIntLE(0, 6) / 2 ** 48;
  /** In [0, below). */
  const int = (below) => Math.floor(float() * below);
  const pick = (items) => items[int(items.length)];
  return {
    float,
    int,
    pick,
    bytes: (length) => new Uint8Array(draw(length)),
    text: (length, alphabet = "abcdefghijklmnopqrstuvwxyz") => Array.from({ length }, () => pick([...alphabet])).join(""),
    /** A shuffled copy. */
    shuffle: (items) =>
      items
        .map((item) => [float(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item),
  };
}
