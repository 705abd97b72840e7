import { badInput } from "../base/errors.js";
import { warnOfUnknownOptions } from "../base/option-names.js";
import type { Store } from "../types/store.js";
import { locate } from "./web/place.js";
import { Reader } from "./web/reader.js";
import { Transport, type NetworkOptions } from "./web/transport.js";

/** The options of `httpStore`. */
export interface HttpStoreOptions extends NetworkOptions {
  /** Sent with every request. Across origins, each request then costs a preflight too. */
  headers?: Record<string, string> | undefined;
  /** Whether cookies are sent, as in `fetch`; `same-origin` by default. */
  credentials?: "omit" | "same-origin" | "include" | undefined;
}

const OPTIONS: Record<keyof HttpStoreOptions, true> = {
  headers: true,
  credentials: true,
  timeoutMs: true,
  retries: true,
  concurrency: true,
};

/**
 * Reads a database from any static host. `url` is the folder that holds `root.veil`; in a page or
 * worker it may be relative. A query, such as an access token, is sent with every request.
 */
export function httpStore(url: string | URL, options: HttpStoreOptions = {}): Store {
  warnOfUnknownOptions("httpStore", options, OPTIONS);
  const place = locate(url);
  const headers = checkHeaders(options.headers);
  const cookies = options.credentials;
  const hasCredentials =
    Object.keys(headers).length > 0 || place.query !== "" || cookies === "include";
  const transport = new Transport(options, { hasCredentials, cookies });
  const reader = new Reader(transport, {
    ...place,
    anonymous: !hasCredentials,
    versionHeader: "etag",
    authorize: (_name, target) => ({ url: target.url, headers: { ...headers, ...target.headers } }),
  });
  return { id: place.base, get: (name, how) => reader.get(name, how) };
}

/** Returns the headers with their names in lower case. */
function checkHeaders(given: Record<string, string> | undefined): Record<string, string> {
  const headers: Record<string, string> = {};
  if (!given) return headers;
  try {
    new Headers(given).forEach((value, name) => {
      headers[name] = value;
    });
  } catch {
    // The platform's error would repeat the value, which may be a token.
    throw badInput("headers holds a name or value that HTTP does not allow");
  }
  return headers;
}
