import { badInput } from "../base/errors.js";
import type { Store } from "../types/store.js";

/** A store with every method. */
export type WritableStore = Store & Required<Pick<Store, "put" | "list" | "delete">>;

export const ROOT = "root.veil";
/** How every object of a database starts. */
export const MAGIC = "VEIL";

const PLAIN_NAME = /^\w[\w.-]*(\/\w[\w.-]*)*$/;

/** Whether a name stays inside the store, and needs no escaping in a URL or a path. */
export function isPlainName(name: string): boolean {
  return PLAIN_NAME.test(name);
}

/** Returns the name if it is plain. */
export function checkName(name: string): string {
  if (!isPlainName(name)) throw badInput(`${JSON.stringify(name)} is not an object name`);
  return name;
}
