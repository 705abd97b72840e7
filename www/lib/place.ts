/** Where a database is, and with which credentials it is reached. */
import { Failure } from "./failure.js";

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  region?: string;
}

/** Without credentials, a place is read-only. */
export interface Place {
  url: string;
  credentials: Credentials | undefined;
}

const NAME = /^[a-z0-9][a-z0-9_-]{0,62}$/;

/** The address of the database called `name` on the page's own server. */
export function urlOfName(name: string): string {
  if (!NAME.test(name)) {
    throw new Failure(
      "BAD_INPUT",
      "a name has up to 63 lower-case letters, digits and dashes, such as my-table",
    );
  }
  return new URL(`/veil/${name}`, location.origin).href;
}

/** A name for a database made from the file `fileName`. */
export function nameOfFile(fileName: string): string {
  const stem = fileName
    .replace(/\.[^.]*$/, "")
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .toLowerCase();
  return (stem.match(/[a-z0-9]+/g)?.join("-") ?? "table").slice(0, 63);
}

/** The address of a database's folder, from whatever address of it was pasted. */
export function urlOfAddress(address: string): string {
  const url = /^https?:\/\//i.test(address) ? parseUrl(address) : undefined;
  if (!url) throw new Failure("BAD_INPUT", "an address starts with https:// or http://");
  if (url.username || url.password || url.search) {
    throw new Failure(
      "BAD_INPUT",
      "give the address of the database's folder, with no password or “?” in it",
    );
  }
  const linked = new URLSearchParams(url.hash.slice(1)).get("open");
  if (linked) return urlOfAddress(linked);
  return url.origin + url.pathname.replace(/\/(index\.html|root\.veil)?$/, "");
}

function parseUrl(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}

export function urlOfNameOrAddress(text: string): string {
  return /[/.:]/.test(text) ? urlOfAddress(text) : urlOfName(text.toLowerCase());
}

/** The last part of an address. */
export function titleOf(url: string): string {
  const { pathname, host } = new URL(url);
  const last = pathname.split("/").findLast(Boolean) ?? host;
  try {
    return decodeURIComponent(last);
  } catch {
    return last;
  }
}
