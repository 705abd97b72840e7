import { badInput } from "../base/errors.js";
import type { Store } from "../types/store.js";
import { locate } from "./place.js";
import { reader } from "./reading.js";
import { Transport, type NetworkOptions } from "./transport.js";

/** The options of `httpStore`. */
export interface HttpStoreOptions extends NetworkOptions {
  /** Sent with every request. Across origins, each request then costs a preflight too. */
  headers?: Record<string, string> | undefined;
  /** Whether cookies are sent, as in `fetch`; `same-origin` by default. */
  credentials?: "omit" | "same-origin" | "include" | undefined;
}

/**
 * Reads a database from any static host. `url` is the folder that holds `root.veil`; in a page or
 * worker it may be relative. A query, such as an access token, is sent with every request.
 */
export function httpStore(url: string | URL, options: HttpStoreOptions = {}): Store {
  const place = locate(url);
  let headers: Record<string, string> | undefined;
  try {
    if (options.headers)
      new Headers(options.headers).forEach((value, name) => ((headers ??= {})[name] = value));
  } catch {
    // The platform's error would repeat the value, which may be a token.
    throw badInput("headers holds a name or value that HTTP does not allow");
  }
  return {
    id: place.base,
    get: reader(new Transport(options, options.credentials), {
      ...place,
      anonymous: !headers && !place.query && options.credentials !== "include",
      versionHeader: "etag",
      authorize: (_name, target) =>
        headers ? { ...target, headers: { ...headers, ...target.headers } } : target,
    }),
  };
}
