// What stands in for preconditions when the app has promised a single writer.
import type { GetOptions, StoredObject } from "../../types/store.js";
import type { Reader } from "../web/reader.js";
import { canHash, sha256 } from "./hashing.js";

/** Starts the versions that are made here, where the store gives none. */
const BY_CONTENT = "sha256:";
/** Above the largest root. */
const MAX_BYTES = 65 << 20;

/** A `get` whose fresh, whole objects have a version even if the store gives none. */
export async function getVersioned(
  reader: Reader,
  name: string,
  options: GetOptions,
): Promise<StoredObject | undefined> {
  const object = await reader.get(name, options);
  const needsVersion = options.fresh === true && !options.range;
  if (!object || object.version !== undefined || !needsVersion || !canHash()) return object;
  return { bytes: object.bytes, version: await ownVersion(object.bytes) };
}

/** Not atomic, but it stops a single writer with an old root from undoing what came since. */
export async function seemsToHold(
  reader: Reader,
  name: string,
  ifVersion: string | null,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  if (ifVersion?.startsWith(BY_CONTENT)) {
    const whole = await reader.get(name, { maxBytes: MAX_BYTES, fresh: true, signal });
    return whole !== undefined && (await ownVersion(whole.bytes)) === ifVersion;
  }
  const found = await reader.peek(name, signal);
  if (ifVersion === null) return found === undefined;
  if (found === undefined) return false;
  return found.version === undefined || unquoted(found.version) === unquoted(ifVersion);
}

async function ownVersion(bytes: Uint8Array): Promise<string> {
  return BY_CONTENT + (await sha256(bytes));
}

function unquoted(version: string): string {
  return version.replaceAll('"', "");
}
