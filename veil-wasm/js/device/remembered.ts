// Staying unlocked: what stands in for a secret, kept under the id of its store.
import { checkStore, pick } from "../arguments/options.js";
import { badOption, VeilError } from "../base/errors.js";
import type { RememberOptions } from "../types/members.js";
import type { Store } from "../types/store.js";
import { Vault } from "./vault.js";

const vault = new Vault("veil-remembered");

/** Wipes `secret` when it is done. */
export async function rememberSecret(
  { id }: Store,
  secret: Uint8Array,
  options: RememberOptions,
): Promise<void> {
  try {
    const { seconds } = pick(options, { seconds: "a number" });
    if (seconds !== undefined && !(seconds > 0 && Number.isFinite(seconds * 1000)))
      throw badOption("seconds", "must be above 0, and finite");
    if (typeof id !== "string")
      throw new VeilError("UNSUPPORTED", "remembering needs a store with an id");
    await vault.put(id, secret, seconds === undefined ? null : Date.now() + seconds * 1000);
  } finally {
    secret.fill(0);
  }
}

export async function recallSecret({ id }: Store): Promise<Uint8Array | undefined> {
  return typeof id === "string" ? vault.get(id) : undefined;
}

/** Whether `remember` has kept a secret for this store that has not expired. The host is not asked. */
export async function isRemembered(store: Store): Promise<boolean> {
  const { id } = checkStore(store);
  // A browser that refuses its storage has kept nothing.
  const ids = await vault.names().catch((): string[] => []);
  return id !== undefined && ids.includes(id);
}

/** Erases what `remember` has kept for this store. Open handles stay open. */
export async function forgetSecret(store: Store): Promise<void> {
  const { id } = checkStore(store);
  if (typeof id === "string") await vault.delete(id);
}
