// Where a host ignores Range, asking whether a part has changed costs less than reading it again.
import type { StoredObject } from "../../types/store.js";
import { isCrossOrigin } from "./diagnosis.js";
import type { Reply } from "./reply.js";

/** What was last read of an object, and the ETag that it came with. */
export interface KnownPart {
  etag: string;
  object: StoredObject;
}

/** An ETag of a file's time and size, as nginx and Apache make it, can repeat when the file changes. */
const HASH_ETAG = /^(W\/)?"[\da-f]{32,}"$/i;
/** A hash too may be of the time, and a file can change again within that time's last second. */
const SETTLED_AFTER_MS = 2000;

/** The reply's ETag, if it can be sent in `If-None-Match` and a 304 then be believed. */
export function trustedEtag(url: string, reply: Reply): string | undefined {
  // The header would need a preflight, which few static hosts answer.
  if (isCrossOrigin(url)) return undefined;
  const etag = reply.headers.get("etag") ?? "";
  if (!HASH_ETAG.test(etag)) return undefined;
  const modified = reply.headers.get("last-modified");
  if (modified === null) return etag;
  const ageMs = Date.parse(reply.headers.get("date") ?? "") - Date.parse(modified);
  return ageMs >= SETTLED_AFTER_MS ? etag : undefined;
}
