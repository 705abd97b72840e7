import { hex } from "../base/bytes.js";

/** A random key of 64 hex digits. It opens a database at once, and cannot be guessed. */
export function generateKey(): string {
  return hex(crypto.getRandomValues(new Uint8Array(32)));
}
