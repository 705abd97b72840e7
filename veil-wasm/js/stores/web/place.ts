import { badInput } from "../../base/errors.js";

/** Where a database is on the web. */
export interface Place {
  /** The URL of its folder, ending in a slash. It has no query, so messages may show it. */
  base: string;
  /** The query that came with the URL, such as an access token, with its `?`. */
  query: string;
}

/** Resolves a URL as `fetch` would, and gives every spelling of one folder the same `base`. */
export function locate(given: string | URL): Place {
  const scope = globalThis as { document?: { baseURI: string }; location?: { href: string } };
  let url: URL | undefined;
  try {
    if (given) url = new URL(given, scope.document?.baseURI ?? scope.location?.href);
  } catch {
    // The parser's error would repeat the URL, which may hold a token.
  }
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw badInput("a store's URL must be http or https, with no user name or password");
  }
  // S3 reads a bare plus sign as a space.
  const path = url.pathname.replace(/\/(root\.veil)?$/, "").replaceAll("+", "%2B");
  return { base: `${url.origin}${path}/`, query: url.search };
}
