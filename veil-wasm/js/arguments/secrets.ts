import { hex, isBytes, wellFormed } from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import type { Secret } from "../types/database.js";

export type CheckedSecret = { passphrase: string } | { key: string; passkey: boolean };

/** The secret alone, as text. */
export function checkSecret(secret: Secret): CheckedSecret {
  const { passphrase, key, passkey } = Object(secret) as Record<string, unknown>;
  if ((passphrase === undefined) === (key === undefined))
    throw badInput("give either a passphrase or a key");
  if (passphrase !== undefined) return { passphrase: wellFormed(passphrase, "the passphrase") };
  if (isBytes(key) && key.length === 32) return { key: hex(key), passkey: passkey === true };
  if (typeof key === "string") return { key, passkey: passkey === true };
  throw badInput("a key is 32 bytes, or the 64 hex digits that generateKey returns");
}
