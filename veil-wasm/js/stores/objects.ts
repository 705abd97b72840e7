import { VeilError } from "../errors.js";
import type { Store } from "../store.js";

/** A store with every method. */
export type WritableStore = Store & Required<Pick<Store, "put" | "list" | "delete">>;

export const ROOT = "root.veil";

const PLAIN_NAME = /^\w[\w.-]*(\/\w[\w.-]*)*$/;

/** Whether a name stays inside the store, and needs no escaping in a URL or a path. */
export function isPlainName(name: string): boolean {
  return PLAIN_NAME.test(name);
}

/** Returns the name if it is plain. */
export function checkName(name: string): string {
  if (!isPlainName(name)) throw new VeilError("BAD_INPUT", `${JSON.stringify(name)} is not an object name`);
  return name;
}

/** The error for an object that is larger than `maxBytes`. */
export function tooLong(name: string): VeilError {
  return new VeilError("CORRUPT", `${name} is larger than it should be`);
}

/** Runs `action` on every item, `width` at a time. After a failure it starts no more, and waits for the rest. */
export async function forEach<T>(items: T[], width: number, action: (item: T) => Promise<void>): Promise<void> {
  const queue = items.values();
  const errors: unknown[] = [];
  const work = async () => {
    for (const item of queue) {
      await action(item).catch((error: unknown) => errors.push(error));
      if (errors.length) return;
    }
  };
  await Promise.all(Array.from({ length: width }, work));
  if (errors.length) throw errors[0];
}
